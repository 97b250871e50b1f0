"""What the run costs from any place and speed to the next time in the timetable, with time at a price.

There is a table for each of several trains (mass and resistance) and prices. Changes of regime are free in them, and
the brake is ideal: rollouts add what handling costs near the train.
How the cost rises with the price is the running time, so that needs no table of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..formulation.layout import BRAKE_TEST, Grid, Node
from ..formulation.motion import speed_of
from ..formulation.rules import allows, tested_down_to
from ..jit import bare_kernel, part, routine
from ..records import Ints
from .dynamics import Belief, Model, coasting, effort, plain, response

MASSES = (0.8, 1.0, 1.1, 1.3)  # over the declared mass
DRAGS = (0.75, 1.25)
VARIANTS = len(MASSES) * len(DRAGS)
# Prices of a second, as shares of what a second at full power costs.
PRICES = np.array([0.0, 0.006, 0.02, 0.05, 0.1, 0.18, 0.3, 0.47, 0.7, 1.05, 1.7, 3.0, 6.0, 14.0])
SPEEDS = 48  # from rest to the ceiling of each node
SHORTFALL_COST = 200.0  # for each J/kg that the train lacks to keep its lowest speed
AIR_WASTE = 0.8  # a brake that releases slowly takes off this much more than is needed
MEMORY_STAGES = 70  # this far behind a change of the line, the best way to drive no longer depends on it


class CostToGo(NamedTuple):
    """Tables [row, variant, price, speed]. A trip has its own rows only near its events."""

    shared: np.ndarray
    own: np.ndarray
    rows: Ints  # by node: a shared row, or, if negative, an own row counted from the end
    tops: Array  # by node: the speed of the last column
    shifts: Array  # [node, variant, price], to add to the row: the bulk of the cost, with the digits for it
    onward: Ints  # by node with a time to keep: the price that keeps the card's time beyond it; elsewhere -1


@part
def _column(top: float, v: float) -> tuple[int, float]:
    """The column under a speed, and the share of the next. Cost is nearly linear in v², so the share is taken in v²."""
    place = min(v / max(top, 1e-9) * (SPEEDS - 1), SPEEDS - 1.000001)
    j = int(place)
    return j, (place * place - j * j) / (2 * j + 1)


@part
def _entry(tables: CostToGo, k: int, variant: int, p: int, place: tuple[int, float]) -> float:
    rows, row = tables.shared if tables.rows[k] >= 0 else tables.own, tables.rows[k]
    low, high = rows[row, variant, p, place[0]], rows[row, variant, p, place[0] + 1]
    return low + place[1] * (high - low) + tables.shifts[k, variant, p]


@bare_kernel
def costs_from(tables: CostToGo, belief: Belief, k: int, v: float, out: Array) -> None:
    """The cost at each price from node k at speed v, between the four variants around a train."""
    mass, m, place = min(max(1 / belief.pull, MASSES[0]), MASSES[-1]), 0, _column(tables.tops[k], v)
    while m < len(MASSES) - 2 and mass > MASSES[m + 1]:
        m += 1
    heavier = (mass - MASSES[m]) / (MASSES[m + 1] - MASSES[m])
    stiffer = min(max((belief.drag - DRAGS[0]) / (DRAGS[1] - DRAGS[0]), 0.0), 1.0)
    for p in range(len(PRICES)):
        out[p] = 0.0
        for i in range(4):
            weight = (heavier if i // 2 else 1 - heavier) * (stiffer if i % 2 else 1 - stiffer)
            out[p] += weight * _entry(tables, k, 2 * m + i, p, place)


def running_times(model: Model, tables: CostToGo, belief: Belief, k: int, v: float) -> Array:
    """Seconds from node k to the next time to keep, at the prices of `MIDDLES`."""
    costs = np.empty(len(PRICES))
    costs_from(tables, belief, k, v, costs)
    return (costs[1:] - costs[:-1]) / (_GAPS * model.top_rate)


_GAPS, MIDDLES = np.diff(PRICES), (PRICES[1:] + PRICES[:-1]) / 2


@routine
def cross(model: Model, belief: Belief, node: Node, mode: int, e: float, ceiling: float) -> tuple[float, float, float]:
    """One stage in a mode, which is eased or braked as far as the ceiling at its end needs: e, seconds and cost."""
    zone, grade, v = plain(node.zone), node.grade, speed_of(e)
    a = response(model, belief, zone, mode, v, grade, 0.0)
    middle = (v + speed_of(min(e + a * node.length, ceiling))) / 2
    a = response(model, belief, zone, mode, middle, grade, 0.0)
    rate = effort(model, belief, zone, mode, middle, grade, a)[0]
    needed, free = (ceiling - e) / node.length, coasting(model, belief, zone, middle, grade)
    if a > needed >= free:
        rate *= (needed - free) / (a - free)
    elif a > needed:
        rate, brake, by_air = 0.0, model.electric_brake, free - needed
        if brake >= 0 and allows(model.modes[brake], node.rule):
            most = response(model, belief, zone, brake, middle, grade, 0.0)
            share = min((free - needed) / max(free - most, 1e-9), 1.0)
            rate, by_air = share * effort(model, belief, zone, brake, middle, grade, most)[0], max(most - needed, 0.0)
        rate += AIR_WASTE * by_air * middle * (model.release_s > 0)
    after = e + min(a, needed) * node.length
    seconds = 2 * node.length / max(v + speed_of(after), 0.5)
    return after, seconds, rate * (node.length / middle if middle > 0.25 else seconds)


@routine
def _fill_row(model: Model, stages: Grid, tables: CostToGo, k: int, variant: int, best: Array) -> None:
    """best[price, speed] from node k, given the row beyond it."""
    node, top, fixed = stages[k], tables.tops[k + 1], tables.onward[k + 1]
    pull = 1 / MASSES[variant // 2]
    belief = Belief(pull, DRAGS[variant % 2], 1.0, pull, 1.0, 0.0)
    floor, testing = min(stages[k + 1].floor, top**2 / 2), node.rule == BRAKE_TEST
    for j in range(SPEEDS):
        e = (tables.tops[k] * j / (SPEEDS - 1)) ** 2 / 2
        if testing and (k == 0 or stages[k - 1].rule != BRAKE_TEST):
            e = max(tested_down_to(e, model.rules[0].test_drop), floor)
        for p in range(len(PRICES)):
            best[p, j] = math.inf
        for mode in model.choices:
            row = model.modes[mode]
            if row.step > 0 or not row.low <= e <= row.high or not (testing or allows(row, node.rule)):
                continue
            after, seconds, cost = cross(model, belief, node, mode, e, top**2 / 2)
            cost += SHORTFALL_COST * max(floor - after, 0.0)
            place = _column(top, speed_of(max(after, floor)))
            for p in range(len(PRICES)):
                rest = _entry(tables, k + 1, variant, p if fixed < 0 else fixed, place)
                best[p, j] = min(best[p, j], cost + PRICES[p] * model.top_rate * seconds + rest)


@bare_kernel
def _fill(model: Model, stages: Grid, tables: CostToGo, best: Array, first: int, last: int) -> None:
    """Works out the rows of nodes last - 1 down to first."""
    for k in range(last - 1, first - 1, -1):
        rows, row = tables.shared if tables.rows[k] >= 0 else tables.own, tables.rows[k]
        for variant in range(VARIANTS):
            _fill_row(model, stages, tables, k, variant, best)
            for p in range(len(PRICES)):
                bulk = tables.shifts[k, variant, p] = best[p, SPEEDS // 2]
                for j in range(SPEEDS):
                    rows[row, variant, p, j] = best[p, j] - bulk


def _rows(count: int) -> np.ndarray:
    return np.zeros((count, VARIANTS, len(PRICES), SPEEDS), np.float32)


def work_out(model: Model, stages: Grid, tops: Array, timed: Ints, card_s: Array, card_m_s: Array) -> CostToGo:
    """The tables of a whole run. `timed` are the nodes with a time to keep, the first and the last among them.

    The card passes those after `card_s` seconds of running, and at `card_m_s`.
    """
    count, best = len(tops), np.zeros((len(PRICES), SPEEDS))
    shifts = np.zeros((count, VARIANTS, len(PRICES)))
    tables = CostToGo(_rows(count), _rows(0), np.arange(count), tops, shifts, np.full(count, -1))
    tables.onward[-1] = 0
    for i in range(len(timed) - 2, -1, -1):
        first = int(timed[i])
        _fill(model, stages, tables, best, first, int(timed[i + 1]))
        too_slow = running_times(model, tables, Belief(), first, float(card_m_s[i])) > card_s[i + 1] - card_s[i]
        tables.onward[first] = too_slow.sum()
    return tables


def patch(model: Model, stages: Grid, base: CostToGo, tops: Array, changed: np.ndarray) -> CostToGo:
    """The tables with other ceilings. Only the rows at and a little behind the changed stages are worked out again;
    further back, the costs move by what the change adds."""
    behind = np.convolve(changed, np.ones(MEMORY_STAGES + 1))[MEMORY_STAGES:] > 0
    behind[-1] = False
    rows = np.where(behind, -np.cumsum(behind.astype(int)), base.rows)
    tables = CostToGo(base.shared, _rows(int(behind.sum())), rows, tops, base.shifts.copy(), base.onward)
    edges = np.flatnonzero(np.diff(np.r_[False, behind, False])).reshape(-1, 2)
    for first, last in edges[::-1].tolist():
        _fill(model, stages, tables, np.zeros((len(PRICES), SPEEDS)), first, last)
        added = np.median((tables.own[rows[first]] - base.shared[first])[..., SPEEDS // 2 :], axis=-1)
        section = slice(np.flatnonzero(base.onward[: first + 1] >= 0)[-1], first)
        tables.shifts[section] = base.shifts[section] + added + tables.shifts[first] - base.shifts[first]
    return tables
