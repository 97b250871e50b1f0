"""The places where this train must not stop, because it could not get going again."""

import math
from typing import Final

import numpy as np

from ...common.units import KMH, Array
from ...models.characteristic import upper_envelope
from ...models.train import Train
from ...solvers.formulation.layout import NEUTRAL
from ...solvers.formulation.pose import pose
from ...solvers.formulation.problem import Problem
from ...solvers.formulation.rules import CRAWL_M_S
from .run import Run

_SPEED_STEP_M_S: Final = 0.5 * KMH
_SHORTEST_GAP_M: Final = 100.0  # no driver can place a train in a shorter one


def no_restart_places(run: Run, problem: Problem | None = None) -> list[tuple[float, float]]:
    """Spans of the head's position. `problem` is the run as posed, if that is at hand.

    There the train cannot break away, has no current, or cannot gather speed for a climb or a dead section ahead.
    """
    problem = problem or pose(run.line, run.train)
    grid = problem.grid
    spare = np.array([_breakaway_m_s2(train) for train in problem.trains])
    stuck = (grid.grade > spare[grid.zone]) | (grid.rule == NEUTRAL) | (_least_energy(problem) > 0)
    edges = np.flatnonzero(np.diff(np.r_[False, stuck[:-1], False]))
    spans: list[tuple[float, float]] = []
    for start, end in grid.x[edges].reshape(-1, 2).tolist():
        if spans and start - spans[-1][1] < _SHORTEST_GAP_M:
            start = spans.pop()[0]
        spans.append((start, end))
    return spans


def _breakaway_m_s2(train: Train) -> float:
    effort = max(notch.effort_n[0] for notch in train.notches if notch.speed_m_s[0] == 0)
    return float(effort - (train.starting_resistance_n or train.resistance_n(0.0, powered=True))) / train.inertia_kg


def _accelerations(train: Train) -> tuple[list[float], list[float]]:
    """By speed on level track: under full power, and coasting. Effort that exists only below a crawl does not count."""
    speed = np.maximum(np.arange(0.0, train.max_speed_m_s + _SPEED_STEP_M_S, _SPEED_STEP_M_S), CRAWL_M_S)
    envelope = upper_envelope(train.notches)
    pulling = np.interp(speed, envelope.speed_m_s, envelope.effort_n, right=0) - train.resistance_n(speed, powered=True)
    return (pulling / train.inertia_kg).tolist(), (
        -train.resistance_n(speed, powered=False) / train.inertia_kg
    ).tolist()


def _least_energy(problem: Problem) -> Array:
    """At each node, the least v²/2 from which full power gets the train over all that lies ahead."""
    grid, tables = problem.grid, [_accelerations(train) for train in problem.trains]
    columns = (grid.zone, grid.rule == NEUTRAL, grid.grade, grid.length, grid.stop)
    least, e = [], 0.0
    for zone, dead, grade, length, stop in zip(*(column[::-1].tolist() for column in columns), strict=True):
        table = tables[zone][dead]
        e = max(e - (table[min(round(math.sqrt(2 * e) / _SPEED_STEP_M_S), len(table) - 1)] - grade) * length, 0.0)
        least.append(e)
        e = 0.0 if stop else e  # no speed is carried through a stop
    return np.array(least[::-1])
