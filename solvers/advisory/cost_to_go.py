"""What the rest of a run costs and how long it takes, from any place and speed.

There is a table for each of several trains (mass and resistance) and prices of time. A change of regime is free in
them: the look-ahead adds that cost near the train, and trial runs measure the time that drivability adds.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..formulation.layout import AIR, COAST, Records
from ..formulation.motion import speed_of
from ..jit import bare_kernel, part, routine
from .cycle import begins_cycle, bounds_of, ceilings_of, pauses_after_air, release_at, see_through
from .motion import Belief, Rig, recharges
from .stage import begins_test, brake_test, cross

MASSES = (0.8, 1.0, 1.1, 1.25)  # over the declared mass
DRAGS = (0.75, 1.25)
VARIANTS = len(MASSES) * len(DRAGS)
# Prices of a second, as shares of what a second at full power costs.
PRICES = (0.002, 0.015, 0.05, 0.12, 0.25, 0.45, 0.75, 1.25, 2.4, 8.0)
PRICE_COUNT = len(PRICES)
SPEEDS = 48  # from rest to the ceiling of each node
# Cost includes the price of the time. Time leaves out dwell.
COST, TIME = 0, 1
PASSING_SHARE = 0.93  # a timing point is passed at no less than this share of the card's speed
MEMORY_STAGES = 70  # this far behind a change of the line, the best way to drive no longer depends on it


class Future(NamedTuple):
    """Tables [row, variant, COST or TIME, price, speed]. A trip has its own rows only near its events."""

    shared: np.ndarray
    own: np.ndarray
    rows: np.ndarray  # by node: a shared row, or, if negative, an own row counted from the end
    tops: Array  # by node: the speed of the last column
    bounds: Records  # by node
    shifts: np.ndarray  # [node, variant, COST or TIME, price], to add to the row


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


@part
def entry(future: Future, k: int, variant: int, kind: int, p: int, place: tuple[int, float]) -> float:
    """The cost or the time from node k, at a speed's `column`."""
    rows, row = future.shared if future.rows[k] >= 0 else future.own, future.rows[k]
    low, high = rows[row, variant, kind, p, place[0]], rows[row, variant, kind, p, place[0] + 1]
    return low + place[1] * (high - low) + future.shifts[k, variant, kind, p]


@bare_kernel
def times_from(future: Future, belief: Belief, nodes: np.ndarray, speeds: Array, out: Array) -> None:
    """out[i, price] is the running time to the end from nodes[i] at speeds[i, price]."""
    for i in range(len(nodes)):
        k = int(nodes[i])
        for p in range(PRICE_COUNT):
            out[i, p] = 0.0
        for c in range(4):
            variant, weight = corner(belief, c)
            for p in range(PRICE_COUNT):
                out[i, p] += weight * entry(future, k, variant, TIME, p, column(future.tops[k], speeds[i, p]))


@part
def _variant(i: int) -> Belief:
    return Belief(1 / MASSES[i // 2], DRAGS[i % 2], 1.0, 1.0, 0.0)


@routine
def _fill_row(rig: Rig, stages: Records, scratch: Records, future: Future, k: int, variant: int, best: Array) -> None:
    """best[COST or TIME, price, speed] from node k, given the rows beyond it."""
    node, bounds, belief, top = stages[k], future.bounds, _variant(variant), future.tops[k]
    ceilings, testing = ceilings_of(stages, bounds, belief, k), begins_test(stages, k)
    for j in range(SPEEDS):
        e, tested = (top * j / (SPEEDS - 1)) ** 2 / 2, 0.0
        if testing:
            e, tested = brake_test(rig, e, top**2 / 2, ceilings.floor)
        for p in range(PRICE_COUNT):
            best[COST, p, j] = math.inf
        may_apply = recharges(rig) and e > release_at(bounds[k], belief) + 1e-6
        for option in range(len(rig.choices) + may_apply):
            mode = rig.choices[option] if option < len(rig.choices) else AIR
            if testing and mode != COAST and pauses_after_air(rig):
                continue
            after, dt, cost, _, penalty, final = cross(
                rig, belief, node, scratch[0], node.length, mode, 0.0 if mode == AIR else e, e, ceilings
            )
            if dt == math.inf:
                continue
            onward = k + 1
            if begins_cycle(rig, bounds[onward], AIR if testing else final, after):
                onward, after, more_s, more, lacking = see_through(
                    rig, belief, stages, bounds, scratch[0], onward, after, math.inf, 0.0
                )
                dt, cost, penalty = dt + more_s, cost + more, penalty + lacking
            place = column(future.tops[onward], speed_of(after))
            for p in range(PRICE_COUNT):
                total = cost + PRICES[p] * rig.top_rate * dt + (1 + PRICES[p]) * (penalty + tested)
                total += entry(future, onward, variant, COST, p, place)
                if total < best[COST, p, j]:
                    best[COST, p, j], best[TIME, p, j] = total, dt + entry(future, onward, variant, TIME, p, place)


@bare_kernel
def _fill(rig: Rig, stages: Records, scratch: Records, future: Future, best: Array, first: int, last: int) -> None:
    """Works out the rows of nodes last - 1 down to first."""
    for k in range(last - 1, first - 1, -1):
        node, row = stages[k], (future.shared if future.rows[k] >= 0 else future.own)[future.rows[k]]
        passing = column(future.tops[k], speed_of(node.floor) / PASSING_SHARE)[0]
        for variant in range(VARIANTS):
            _fill_row(rig, stages, scratch, future, k, variant, best)
            for p in range(PRICE_COUNT):
                # The bulk of the cost goes into the shift, which has the digits for it.
                bulk = future.shifts[k, variant, COST, p] = best[COST, p, SPEEDS // 2]
                future.shifts[k, variant, TIME, p] = 0.0
                for j in range(SPEEDS):
                    row[variant, COST, p, j] = best[COST, p, j] - bulk
                    # At a timing point one time stands for all speeds, so that the time up to it is a plain difference.
                    row[variant, TIME, p, j] = best[TIME, p, passing if node.key else j]


def _fill_rows(rig: Rig, stages: Records, future: Future, first: int, last: int) -> None:
    _fill(rig, stages, stages[:1].copy(), future, np.zeros((2, PRICE_COUNT, SPEEDS)), first, last)


def blank_future(tops: Array, bounds: Records) -> Future:
    count = len(tops)
    shifts = np.zeros((count, VARIANTS, 2, PRICE_COUNT))
    return Future(empty_rows(count), empty_rows(0), np.arange(count), tops, bounds, shifts)


def work_out(rig: Rig, stages: Records, tops: Array, limits: Array) -> Future:
    """The tables of a whole run. `tops` are the ceiling speeds at the nodes, and `limits` those within the stages."""
    future = blank_future(tops, bounds_of(rig, stages, tops, limits))
    _fill_rows(rig, stages, future, 0, len(stages) - 1)
    return future


def patch(rig: Rig, stages: Records, base: Future, tops: Array, limits: Array, changed: np.ndarray) -> Future:
    """The tables with other ceilings. Only the rows at and a little behind the changed stages are worked out again;
    further back, the costs and times move by what the change adds."""
    behind = np.convolve(changed, np.ones(MEMORY_STAGES + 1))[MEMORY_STAGES:] > 0
    behind[-1] = False
    rows, bounds = np.where(behind, -np.cumsum(behind.astype(int)), base.rows), bounds_of(rig, stages, tops, limits)
    future = Future(base.shared, empty_rows(int(behind.sum())), rows, tops, bounds, base.shifts.copy())
    edges = np.flatnonzero(np.diff(np.r_[False, behind, False])).reshape(-1, 2)
    for first, last in edges[::-1].tolist():
        _fill_rows(rig, stages, future, first, last)
        added = np.median((future.own[rows[first]] - base.shared[first])[..., SPEEDS // 2 :], axis=-1)
        future.shifts[:first] = base.shifts[:first] + added + future.shifts[first] - base.shifts[first]
    return future
