"""Where to stop and recharge the air brake, under a limit so low that no cycle of braking can keep it."""

import math

import numpy as np

from ..formulation import layout as at
from ..formulation.grid import node_at
from ..formulation.problem import Problem

BEHIND_M, AHEAD_M = 300.0, 2000.0  # of a dead end, where its cause may lie
CLEAR_M = 30.0  # between two stops at least
ROLLING = 0.002  # m/s²; a train that gains less by itself needs no brake


def slow_stretch(problem: Problem, dead_end_m: float) -> tuple[float, float]:
    """The lowest limit around a dead end, from end to end."""
    grid = problem.grid
    first, last = node_at(grid, np.array([dead_end_m - BEHIND_M, dead_end_m + AHEAD_M]))
    node = first + int(np.argmin(grid.top[first : last + 1]))
    faster = np.r_[-1, np.flatnonzero(grid.top > 1.01 * grid.top[node]), len(grid) - 1]
    after = int(np.searchsorted(faster[:-1], node))
    return float(grid.x[faster[after - 1] + 1]), float(grid.x[faster[after]])


def halts_within(problem: Problem, stretch: tuple[float, float], share: float) -> list[float]:
    """A stop where the limit begins or the train starts to run away, then one after `share` of each longest roll."""
    grid, halts, (x, end) = problem.grid, [], stretch
    rests = np.setdiff1d(grid.x[grid.stop], problem.halts_m)
    if grid.top[node_at(grid, np.array(x + 1))] < 1.5 * grid.release[0]:  # the brake cannot come off for this limit
        halts.append(x)
    while x < end:
        node = int(node_at(grid, np.array(x)))
        if _acceleration(problem, at.COAST, x, math.sqrt(2 * grid.top[node])) < ROLLING:
            x = float(grid.x[min(node + 1, len(grid) - 1)]) + 1e-3
            continue
        halts.append(x)
        x = min(x + max(share * _longest_roll_m(problem, x), CLEAR_M), rests[rests > x + CLEAR_M].min(initial=np.inf))
    halts = np.unique(np.round(halts))
    return [float(x) for x in halts if abs(np.r_[rests, 0.0] - x).min() >= CLEAR_M]


def _acceleration(problem: Problem, mode: int, x: float, v: float) -> float:
    node = problem.grid[int(node_at(problem.grid, np.array(x)))]
    return float(problem.tables[node.zone, mode, int(v / at.SPEED_STEP), at.ACCELERATION]) - node.grade


def _longest_roll_m(problem: Problem, start_m: float) -> float:
    """From rest up to the limit, held back on the way by the locomotive, and down to rest on the lightest step."""
    modes, x, v = problem.modes, start_m, 0.0
    top = math.sqrt(2 * problem.grid.top[int(node_at(problem.grid, np.array(start_m + 1)))])
    own = modes[at.LOCOMOTIVE]
    phases = (
        (at.COAST, 120.0, top / 3),
        (at.LOCOMOTIVE, own.longest_s if own.offered else 0.0, top / 2),
        (at.COAST, 120.0, top),
        (at.FIRST_STEP, min(modes.longest_s[at.FIRST_STEP], 120.0), math.inf),
    )
    for mode, seconds, until in phases:
        for _ in range(int(seconds)):
            if v >= until or (after := v + _acceleration(problem, mode, x, min(v, top))) < 0:
                break
            x, v = x + (v + after) / 2, after
    return x - start_m
