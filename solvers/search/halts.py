"""Where to stop and recharge the air brake, under a limit so low that no cycle of braking can keep it."""

import math
from bisect import bisect_right

import numpy as np

from ..formulation import layout as at
from ..formulation.grid import node_at
from ..formulation.problem import Problem
from ..formulation.rules import CRAWL_M_S

BEHIND_M, AHEAD_M = 300.0, 2000.0  # of a dead end, where its cause may lie
CLEAR_M = 30.0  # between two stops at least
ROLLING = 0.002  # m/s²; a train that gains less by itself needs no brake
SLOWEST_M_S = 1.2 * CRAWL_M_S
HELD_FROM = (0.45, 0.6, 0.75)  # shares of the limit
SPARE_S = 4.0
HIGHEST_M_S = 12.5  # under a limit of more than 45 km/h, the cause of a dead end lies elsewhere


def slow_stretch(problem: Problem, dead_end_m: float) -> tuple[float, float]:
    """The lowest limit around a dead end, from end to end."""
    grid = problem.grid
    first, last = node_at(grid, np.array([dead_end_m - BEHIND_M, dead_end_m + AHEAD_M]))
    node = first + int(np.argmin(grid.top[first : last + 1]))
    faster = np.r_[-1, np.flatnonzero(grid.top > 1.01 * grid.top[node]), len(grid) - 1]
    after = int(np.searchsorted(faster[:-1], node))
    return float(grid.x[faster[after - 1] + 1]), float(grid.x[faster[after]])


def halts_within(problem: Problem, stretch: tuple[float, float], share: float, rolls_in: bool) -> list[float]:
    """A stop after `share` of each longest roll. Unless the train `rolls_in`, one too where it starts to run away."""
    grid, halts, (x, end) = problem.grid, [], stretch
    if grid.top[node_at(grid, np.array(x + 1))] > HIGHEST_M_S**2 / 2:
        return []
    rests = np.setdiff1d(grid.x[grid.stop], problem.halts_m)
    if grid.top[node_at(grid, np.array(x + 1))] < 1.5 * grid.release[0]:  # the brake cannot come off for this limit
        halts.append(x)
    while x < end:
        node = int(node_at(grid, np.array(x)))
        if _acceleration(problem, at.COAST, x, math.sqrt(2 * grid.top[node])) < ROLLING:
            x = float(grid.x[min(node + 1, len(grid) - 1)]) + 1e-3
            continue
        moving = rolls_in and not halts
        halts += [] if moving else [x]
        rolls = (_roll_m(problem, x, end, moving * SLOWEST_M_S, held) for held in HELD_FROM)
        x, rolls_in = min(x + max(share * max(rolls), CLEAR_M), rests[rests > x + CLEAR_M].min(initial=np.inf)), False
    halts = np.unique(np.round(halts))
    return [float(x) for x in halts if abs(np.r_[rests, 0.0] - x).min() >= CLEAR_M]


def _acceleration(problem: Problem, mode: int, x: float, v: float) -> float:
    node = problem.grid[max(bisect_right(problem.grid["x"], x) - 1, 0)]
    return float(problem.tables[node.zone, mode, int(v / at.SPEED_STEP), at.ACCELERATION]) - node.grade


def _roll_m(problem: Problem, start_m: float, end_m: float, v: float, held_from: float) -> float:
    """Up to the limit and down to rest, held back by the locomotive from this share of the limit on.

    It is infinite if the train gets to `end_m` with no need of the air brake.
    """
    x, own, rules = start_m, problem.modes[at.LOCOMOTIVE], problem.rules[0]
    top = math.sqrt(2 * problem.grid.top[int(node_at(problem.grid, np.array(start_m + 1)))])
    wait_s = rules.least_pauses[at.LOCOMOTIVE_BRAKING, at.AIR_BRAKING] + SPARE_S
    held_s = own.longest_s * own.offered
    while x < end_m and v + _acceleration(problem, at.COAST, x, v) * wait_s < top:
        holding = held_s > 0 and (held_s < own.longest_s or v > held_from * top)
        held_s = (held_s - 1) * (v >= SLOWEST_M_S) if holding else held_s
        v = max(v + _acceleration(problem, at.LOCOMOTIVE if holding else at.COAST, x, v), min(v + 0.01, SLOWEST_M_S))
        x += v
    if x + top * wait_s >= end_m:
        return math.inf
    return x - start_m + (v + top) / 2 * wait_s + top**2 / 2 / max(-_acceleration(problem, at.AIR, x, top), ROLLING)
