"""What the rest of a run costs and how long it takes, from any place and speed.

There is a table for each of several trains (mass and resistance) and prices of time. A change of regime is free in
them: the look-ahead adds that cost near the train, and trial runs measure the time that drivability adds.
"""

import math
from typing import NamedTuple

import numpy as np

from ..routes.units import Array
from .jit import bare_kernel, kernel, part
from .layout import AIR, AIR_BRAKING, PULLING, Records
from .live_motion import Belief, Rig, coasting, locate
from .live_stage import begins_test, brake_test, cross
from .motion import speed_of

MASSES = (0.8, 1.0, 1.1, 1.25)  # over the declared mass
DRAGS = (0.75, 1.25)
VARIANTS = len(MASSES) * len(DRAGS)
# Prices of a second, as shares of what a second at full power costs.
PRICES = (0.002, 0.012, 0.035, 0.075, 0.14, 0.25, 0.45, 0.9, 2.2, 10.0)
PRICE_COUNT = len(PRICES)
SPEEDS = 48  # from rest to the ceiling of each node
# Cost includes the price of the time, and counts from its lowest at the node. Time leaves out dwell.
COST, TIME = 0, 1
PASSING_SHARE = 0.93  # a timing point is passed at no less than this share of the card's speed
MEMORY_STAGES = 70  # this far behind a change of the line, the best way to drive no longer depends on it


class Future(NamedTuple):
    """Tables [row, variant, COST or TIME, price, speed]. A trip has its own rows only near its events."""

    shared: np.ndarray
    own: np.ndarray
    rows: np.ndarray  # by node: a shared row, or, if negative, an own row counted from the end
    tops: Array  # by node: the speed of the last column
    shifts: np.ndarray  # [node, variant, price], s to add to the row's times


def empty_rows(count: int) -> np.ndarray:
    return np.zeros((count, VARIANTS, 2, PRICE_COUNT, SPEEDS), np.float32)


@part
def column(top: float, v: float) -> tuple[int, float]:
    """The column under a speed, and the share of the next. Cost is nearly linear in v², so the share is taken in v²."""
    place = min(v / max(top, 1e-9) * (SPEEDS - 1), SPEEDS - 1.000001)
    j = int(place)
    return j, (place * place - j * j) / (2 * j + 1)


@part
def corner(belief: Belief, i: int) -> tuple[int, float]:
    """One of the four variants around a train, and its weight."""
    mass = min(max(1 / belief.pull, MASSES[0]), MASSES[-1])
    m = 0
    while m < len(MASSES) - 2 and mass > MASSES[m + 1]:
        m += 1
    heavier = (mass - MASSES[m]) / (MASSES[m + 1] - MASSES[m])
    stiffer = min(max((belief.drag - DRAGS[0]) / (DRAGS[1] - DRAGS[0]), 0.0), 1.0)
    weight = (heavier if i // 2 else 1 - heavier) * (stiffer if i % 2 else 1 - stiffer)
    return 2 * m + i, weight


@bare_kernel
def times_from(future: Future, belief: Belief, nodes: np.ndarray, speeds: Array, out: Array) -> None:
    """out[i, price] is the running time to the end from nodes[i] at speeds[i, price]."""
    for i in range(len(nodes)):
        k = int(nodes[i])
        row = (future.shared if future.rows[k] >= 0 else future.own)[future.rows[k]]
        for p in range(PRICE_COUNT):
            out[i, p] = 0.0
        for c in range(4):
            variant, weight = corner(belief, c)
            for p in range(PRICE_COUNT):
                j, share = column(future.tops[k], speeds[i, p])
                low, high = row[variant, TIME, p, j], row[variant, TIME, p, j + 1]
                out[i, p] += weight * (low + share * (high - low) + future.shifts[k, variant, p])


@part
def _lost_to_pause(rig: Rig, belief: Belief, stages: Records, k: int, e: float) -> float:
    """Roughly the seconds lost by braking into a limit at node k, for a train that must then wait for power."""
    v, pause = speed_of(e), rig.pauses[AIR_BRAKING, PULLING]
    middle = stages[locate(stages, k, stages[k].x + v * pause / 2)]
    fall = max(-coasting(rig, belief, middle.zone, v, middle.grade), 0.0) * pause
    return pause * min(fall / v, 1.0) if v > 0 else 0.0


@kernel
def _fill(rig: Rig, stages: Records, scratch: Records, future: Future, limits: Array, first: int, last: int) -> None:
    """Works out the rows of nodes last - 1 down to first."""
    best, seconds = np.empty((PRICE_COUNT, SPEEDS)), np.empty((PRICE_COUNT, SPEEDS))
    for k in range(last - 1, first - 1, -1):
        node = stages[k]
        here = (future.shared if future.rows[k] >= 0 else future.own)[future.rows[k]]
        there = (future.shared if future.rows[k + 1] >= 0 else future.own)[future.rows[k + 1]]
        top, end = future.tops[k], future.tops[k + 1] ** 2 / 2
        floor = min(stages[k + 1].floor, end)
        ceilings = (limits[k], min(end, limits[k]), floor)
        for variant in range(VARIANTS):
            belief = Belief(1 / MASSES[variant // 2], DRAGS[variant % 2], 1.0, 1.0, 0.0)
            paused_s = _lost_to_pause(rig, belief, stages, k + 1, end) if 0 < limits[k + 1] < limits[k] else 0.0
            for j in range(SPEEDS):
                e, tested = (top * j / (SPEEDS - 1)) ** 2 / 2, 0.0
                if begins_test(stages, k):
                    e, tested = brake_test(rig, e, top**2 / 2, floor)
                for p in range(PRICE_COUNT):
                    best[p, j] = math.inf
                for mode in rig.choices:
                    after, dt, cost, _, penalty, final = cross(
                        rig, belief, node, scratch[0], node.length, mode, e, e, ceilings
                    )
                    if dt == math.inf:
                        continue
                    dt += paused_s * (final == AIR)
                    i, share = column(future.tops[k + 1], speed_of(after))
                    for p in range(PRICE_COUNT):
                        low, high = there[variant, COST, p, i], there[variant, COST, p, i + 1]
                        total = cost + PRICES[p] * rig.top_rate * dt + (1 + PRICES[p]) * (penalty + tested)
                        total += low + share * (high - low)
                        if total < best[p, j]:
                            low, high = there[variant, TIME, p, i], there[variant, TIME, p, i + 1]
                            best[p, j], seconds[p, j] = total, dt + low + share * (high - low)
            for p in range(PRICE_COUNT):
                least = best[p, 0]
                for j in range(SPEEDS):
                    least = min(least, best[p, j])
                for j in range(SPEEDS):
                    here[variant, COST, p, j] = best[p, j] - least
                    # At a timing point one time stands for all speeds, so that the time up to it is a plain difference.
                    i = column(top, speed_of(node.floor) / PASSING_SHARE)[0] if node.key else j
                    here[variant, TIME, p, j] = seconds[p, i] + future.shifts[k + 1, variant, p]


def work_out(rig: Rig, stages: Records, tops: Array, limits: Array) -> Future:
    """The tables of a whole run. `tops` are the ceiling speeds at the nodes, and `limits` those within the stages."""
    count = len(stages)
    shifts = np.zeros((count, VARIANTS, PRICE_COUNT), np.float32)
    future = Future(empty_rows(count), empty_rows(0), np.arange(count), tops, shifts)
    _fill(rig, stages, stages[:1].copy(), future, limits**2 / 2, 0, count - 1)
    return future


def patch(rig: Rig, stages: Records, base: Future, tops: Array, limits: Array, changed: np.ndarray) -> Future:
    """The tables with other ceilings. Only the rows at and a little behind the changed stages are worked out again;
    further back, the times move by what the change costs."""
    behind = np.convolve(changed, np.ones(MEMORY_STAGES + 1))[MEMORY_STAGES:] > 0
    behind[-1] = False
    rows = np.where(behind, -np.cumsum(behind.astype(int)), base.rows)
    future = Future(base.shared, empty_rows(int(behind.sum())), rows, tops, np.zeros_like(base.shifts))
    edges = np.flatnonzero(np.diff(np.r_[False, behind, False])).reshape(-1, 2)
    for first, last in edges[::-1].tolist():
        future.shifts[first:last] = 0.0
        _fill(rig, stages, stages[:1].copy(), future, limits**2 / 2, first, last)
        lost = future.own[rows[first], :, TIME] - base.shared[first, :, TIME]
        future.shifts[:first] = np.median(lost[..., SPEEDS // 2 :], axis=-1)
    return future
