"""Drives a sequence from end to end and checks every rule. A run with a fault never becomes a card."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.units import KMH, Array
from ..formulation import layout as at
from ..formulation.problem import Problem
from ..formulation.rules import allows, may_follow, tested_down_to
from ..formulation.sequence import (
    Sequence,
    at_rest,
    brake_tests,
    least_times,
    overlong,
    power_spells,
    releases,
    required_pauses,
)
from .simulator import AT_REST, Samples, simulate

SPEED_TOLERANCE = 0.01 * KMH
RANGE_TOLERANCE = 0.1 * KMH  # of a notch's speed range, a release speed and a brake test's drop
HOLD_TOLERANCE = 5e-4  # m/s²
RISE_TOLERANCE = 0.005
PAUSE_TOLERANCE_S = 0.1
PACE_SLACK_M = 150.0  # the refinement may move a change of regime just out of a low limit, with its shorter times
RULE_NAMES = {
    at.NEUTRAL: "neutral section",
    at.BRAKE_TEST: "brake test",
    at.NO_REGENERATION: "no regeneration",
    at.FIRST_PIN: "pinned row",
}


@dataclass(frozen=True, eq=False)
class Replay:
    problem: Problem
    sequence: Sequence
    samples: Samples

    @cached_property
    def first(self) -> np.ndarray:
        """Each segment's first sample."""
        return np.searchsorted(self.samples.segment, np.arange(len(self.sequence.modes)))

    @cached_property
    def last(self) -> np.ndarray:
        return np.r_[self.first[1:], len(self.samples)] - 1

    @cached_property
    def speed(self) -> Array:
        return np.sqrt(2 * np.maximum(self.samples.e, 0))

    @property
    def seconds(self) -> Array:
        """Each segment's duration."""
        return self.samples.time[self.last] - self.samples.time[self.first]

    @property
    def time_s(self) -> float:
        return float(self.samples.time[-1])

    @property
    def cost(self) -> float:
        return float(self.samples.cost[-1])

    def arrivals_s(self, position_m: Array) -> Array:
        """When the head first reaches positions."""
        x, time = self.samples.x, self.samples.time
        after = np.clip(np.searchsorted(x, position_m - 1e-3), 1, len(x) - 1)
        share = np.clip((position_m - x[after - 1]) / np.maximum(x[after] - x[after - 1], 1e-9), 0, 1)
        return time[after - 1] + np.where(abs(x[after] - position_m) <= 1e-3, 1, share) * (
            time[after] - time[after - 1]
        )

    @cached_property
    def drivability(self) -> tuple[int, int]:
        """How many instructions the driver gets, and how many are bursts of power too short to follow."""
        order, seconds = self.sequence.modes, self.seconds
        modes, least = self.problem.modes[order], least_times(self.problem, self.sequence, PACE_SLACK_M)
        powered = np.r_[modes.pulls & ~modes.holds, False]
        instructions, bursts, just_left = -int(modes.lags.sum()), 0, set[int]()
        for j in range(len(order)):
            short = powered[j] and seconds[j] < min(at.PASSING_S, least[j] - 0.5)
            passed = short and powered[j + 1] and order[j + 1] not in just_left
            instructions += not passed
            bursts += short and not passed and powered[j + 1]
            just_left = (just_left if short else set()) | ({order[j]} if powered[j] else set())
        clock = np.r_[0, np.cumsum(seconds)]
        spells = power_spells(self.problem, self.sequence, PACE_SLACK_M)
        bursts += sum(clock[j] - clock[i] < wait - 0.5 for i, j, wait in spells)
        return int(instructions), int(bursts)

    @cached_property
    def faults(self) -> dict[str, float]:
        """The broken rules by name, each with the first place where it is broken."""
        return {name: float(places[0]) for name, places in _check(self) if len(places)}


def replay(problem: Problem, sequence: Sequence) -> Replay:
    return Replay(problem, sequence, simulate(problem, sequence))


def _check(run: Replay) -> Iterator[tuple[str, Array]]:
    yield from _check_motion(run)
    yield from _check_controls(run)
    yield from _check_air_brake(run)


def _check_motion(run: Replay) -> Iterator[tuple[str, Array]]:
    problem, samples, speed = run.problem, run.samples, run.speed
    grid, edges, x = problem.grid, run.sequence.edges, samples.x
    step, ahead, resting = grid[samples.node], grid[samples.node + 1], np.isin(x, grid.x[grid.stop])
    yield "finite", x[~np.isfinite(samples.e + samples.time + samples.cost + samples.rise)]
    yield "order", edges[1:][np.diff(edges) <= 0.01]
    yield "stop", np.r_[np.setdiff1d(grid.x[grid.stop], edges), x[resting & (abs(samples.e) > AT_REST)]]
    yield "end speed", x[-1:][abs(samples.e[-1:] - grid.limit[-1]) > AT_REST]
    yield "stall", x[~resting & (samples.e <= 0)]
    limit = np.where(x == ahead.x, np.minimum(step.top, ahead.top), step.top)
    yield "speed limit", x[speed > np.sqrt(2 * limit) + SPEED_TOLERANCE]
    floor = np.where(x == ahead.x, ahead.floor, np.minimum(step.floor, ahead.floor))
    slow = (speed < np.sqrt(2 * floor) - RANGE_TOLERANCE) & (x < edges[-1])
    yield "brake test speed", x[slow & (ahead.rule == at.BRAKE_TEST)]
    yield "lowest speed", x[slow & (ahead.rule != at.BRAKE_TEST)]
    yield "heating", x[samples.rise > problem.highest_rise_c + RISE_TOLERANCE]


def _check_controls(run: Replay) -> Iterator[tuple[str, Array]]:
    problem, samples, speed, edges = run.problem, run.samples, run.speed, run.sequence.edges
    modes, step, x = problem.modes[run.sequence.modes], problem.grid[samples.node], samples.x
    mode = modes[samples.segment]
    lowest, highest = np.sqrt(2 * mode.low), np.sqrt(2 * mode.high)
    yield "notch range", x[(speed < lowest - RANGE_TOLERANCE) | (speed > highest + RANGE_TOLERANCE)]
    yield "starting notch", edges[:-1][~modes.running & (speed[run.last] < speed[run.first])]
    yield "hold", x[samples.shortfall > HOLD_TOLERANCE]
    barred = ~allows(mode, step.rule)
    for rule, name in RULE_NAMES.items():
        yield name, x[barred & (np.minimum(step.rule, at.FIRST_PIN) == rule)]
    yield "no change", edges[1:-1][step.frozen[run.first[1:]] & step.frozen[run.last[:-1]]]
    clock = np.r_[samples.time[run.first], run.time_s]
    pauses = required_pauses(problem, run.sequence, PACE_SLACK_M)
    yield "pause", np.array([edges[j] for i, j, wait in pauses if clock[j] - clock[i] < wait - PAUSE_TOLERANCE_S])


def _check_air_brake(run: Replay) -> Iterator[tuple[str, Array]]:
    problem, sequence, samples, edges = run.problem, run.sequence, run.samples, run.sequence.edges
    grid, modes, rules = problem.grid, problem.modes[sequence.modes], problem.rules[0]
    end_speed, ends = run.speed[run.last], releases(problem, sequence)
    lowest = np.sqrt(2 * grid.release[samples.node[run.last]])
    yield "release speed", edges[ends][end_speed[ends - 1] < lowest[ends - 1] - RANGE_TOLERANCE]
    yield "brake release", edges[ends][modes.tail[ends - 1] >= 0]
    yield "brake delay", edges[:-1][modes.lags & (abs(run.seconds - modes.min_s) > 2 * PAUSE_TOLERANCE_S)]
    yield "brake eased", edges[1:-1][~may_follow(rules, modes[:-1], modes[1:]) & ~at_rest(problem, sequence)[1:-1]]
    held_long = [i for i in overlong(problem, sequence, run.seconds) if modes.strength[i] < 1]
    yield "longest step", edges[held_long]
    marks, released = brake_tests(problem, sequence)
    down_to = tested_down_to(np.interp(marks, samples.x, samples.e), rules.test_drop)
    yield "brake test drop", marks[end_speed[released - 1] > np.sqrt(2 * down_to) + RANGE_TOLERANCE]
    if rules.preparation_s:
        air = modes.family == at.AIR_BRAKING
        yield "brake preparation", edges[:-1][air & ~np.r_[False, (air | modes.lags)[:-1]]]
