"""The rules that a drive breaks, in words, each with its place."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...common.units import KMH
from ...routes.line import Line
from ...solvers.formulation.grid import brake_test_nodes
from ...solvers.formulation.layout import NEUTRAL
from ...solvers.formulation.limits import stands_astride
from ...solvers.simulation.rehearsal import layout as at
from ...solvers.simulation.rehearsal.layout import Samples
from ..planning.refusals import place
from .trials import Fault, Trials, spells

SLACK_S, SLACK_M, SLACK_KMH = 3.0, 5.0, 1.0  # what the rounding of a printed row may take
TEST_WITHIN_M = 300.0  # of its mark, a brake test must be under way

Found = Iterator[tuple[float, str]]


def fault_text(fault: Fault, line: Line) -> str:
    where = place(line, fault.position_m)
    return {
        "limit": f"At {where} the limit of {fault.bound:.0f} km/h is passed by {fault.size:.1f} km/h.",
        "overrun": f"At {where} the stop is overrun by {fault.size:.0f} m.",
        "stall": f"At {where} the train comes to a stand.",
        "heating": f"At {where} the motors pass their limit of {fault.bound:.0f} °C by {fault.size:.1f} °C.",
    }[fault.kind]


def breaches(trials: Trials, samples: Samples, faults: Sequence[Fault]) -> list[str]:
    """In running order. When an attentive driver changes the regime of his own accord, the card is not to blame."""
    line = trials.run.line
    found = [(fault.position_m, fault_text(fault, line)) for fault in faults]
    for rule in (_dead_track, _no_change, _brake_tests, _pauses):
        found += [(at_m, f"At {place(line, at_m)} {words}.") for at_m, words in rule(trials, samples)]
    return list(dict.fromkeys(text for _, text in sorted(found)))


def _on_motors(samples: Samples) -> np.ndarray:
    return (samples["share"] > 0) & (samples["action"] != at.AIR) & (samples["action"] != at.COAST)


def _dead_track(trials: Trials, samples: Samples) -> Found:
    x = np.r_[0.0, samples["x"]]
    for first, end in spells(_on_motors(samples) & (trials.course.grid.rule[samples["node"]] == NEUTRAL)):
        if x[end] - x[first] > SLACK_M:
            yield float(x[first]), "the motors work where there is no current"


def _no_change(trials: Trials, samples: Samples) -> Found:
    line, train = trials.run.line, trials.run.train
    changed = (np.diff(samples["action"]) != 0) | (np.diff(samples["step"]) > 0)
    changes = samples["x"][:-1][changed & ~samples["unbidden"][1:] & ~samples["unbidden"][:-1]]
    for mark in (m for m in line.marks if m.kind == "no_change" and not stands_astride(line, train, m)):
        within = changes[(changes > mark.from_m + SLACK_M) & (changes < mark.to_m + train.length_m - SLACK_M)]
        if len(within):
            yield float(within[0]), "the regime changes where it must not"


def _brake_tests(trials: Trials, samples: Samples) -> Found:
    course, x, v = trials.course, samples["x"], samples["v"]
    applications = spells(samples["step"] > 0)
    for mark_m in course.grid.x[brake_test_nodes(course.grid)].tolist():
        near = [(a, b) for a, b in applications if x[a] < mark_m + TEST_WITHIN_M and x[b - 1] > mark_m - SLACK_M]
        if mark_m > x[-1]:
            break
        if not near:
            yield mark_m, "the brake test is not made"
            continue
        first, end = near[0]
        end = int(np.searchsorted(samples["time"], samples["time"][end - 1] + course.release_lag_s)) + 1
        drop = v[max(first - 1, 0) : end].max() - v[first:end].min()
        if drop < course.test_drop_m_s - SLACK_KMH * KMH and v[first:end].min() > 0:
            yield mark_m, f"the brake test takes off only {drop / KMH:.0f} km/h"


def _pauses(trials: Trials, samples: Samples) -> Found:
    course, time, x = trials.course, np.r_[0.0, samples["time"]], np.r_[0.0, samples["x"]]
    power, air = _on_motors(samples) & (samples["action"] == at.POWER), samples["step"] > 0
    at_rest = np.flatnonzero(samples["v"] <= 0)
    for before, after, needed_s, words in (
        (power, air, course.power_to_brake_s, "the air brake follows power after only {} s"),
        (air, air, course.recharge_s, "the air brake is applied again after only {} s of recharge"),
        (air, power, course.release_to_power_s, "power follows a release after only {} s"),
    ):
        ends = np.array([end for _, end in spells(before)], int)
        for first, _ in spells(after):
            if len(earlier := ends[ends <= first]) and not ((at_rest >= earlier[-1] - 1) & (at_rest < first)).any():
                waited_s = time[first] - time[earlier[-1]]
                if waited_s < needed_s - SLACK_S and not samples["unbidden"][[first, earlier[-1] - 1]].any():
                    yield float(x[first]), words.format(f"{waited_s:.0f}")
