"""Runs the notch search on one grid, and steers its price of time towards the times to keep."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...common.units import KMH, Array
from ..failures import DeadEndError, Deadline, RunawayError, TooFastError
from ..formulation import layout as at
from ..formulation.ceilings import ceiling_of
from ..formulation.grid import coarsen
from ..formulation.limits import Span
from ..formulation.objective import Objective
from ..formulation.problem import Problem
from ..simulation.draft import Draft
from .forward import Effort, narrowed, new_prices, search, value_tables
from .secant import Secant

HURRY = 300.0  # the price of a second in the fastest run, J/kg: so high that energy only breaks ties
LOWEST_PRICE = 0.01  # below it time is as good as free
HIGHEST_REWARD = 5.0  # for a second, where even the cheapest run is too quick
DIAL_UNIT = 0.04
TIME_PRICE_OFFSET = 0.5  # J/kg per s; keeps heat dear even where time is free
CORRIDOR_M_S = 12 * KMH  # either side of an earlier run
CAP_BRAKING, CAP_GAINING = 0.07, 0.02  # m/s²; a top speed gives way so fast to a run that starts or ends above it


@dataclass(frozen=True, eq=False)
class HeatPrice:
    """What warming the motors is charged along the line. It goes with the price of time, since heat buys speed."""

    x: Array
    seconds: Array  # that a degree is worth
    rise_c: Array  # expected

    def charge(self, x: Array, price: Array) -> Array:
        return np.interp(x, self.x, self.seconds) * (np.maximum(price, 0) + TIME_PRICE_OFFSET)


@dataclass
class Tariff:
    """What a search is charged besides energy and time."""

    objective: Objective
    heat: HeatPrice | None = None  # once heating binds


@dataclass(frozen=True, eq=False)
class Trial:
    draft: Draft
    price: Array  # of a second, by timed section
    late_s: Array
    miss: float  # the worst section's lateness or earliness; up to 1 is near enough to polish


class Drafter:
    def __init__(
        self, problem: Problem, tariff: Tariff, deadline: Deadline, step_m: float, rows: int, efforts: list[Effort]
    ) -> None:
        self.problem, self.tariff, self.deadline, self.rows, self.efforts = problem, tariff, deadline, rows, efforts
        self.grid = coarsen(problem.grid, step_m)
        self.ceiling = ceiling_of(problem, self.grid)
        self.unpriced = new_prices(problem, self.grid, self.ceiling)
        self._borne_m: list[Span] = []
        self.timed = problem.timed_nodes(self.grid)
        self.section = np.minimum(np.searchsorted(self.timed, np.arange(len(self.grid)), "right"), len(self.timed) - 1)

    def draft(self, price: Array, top: Array | None = None, near: tuple[Array, Array] | None = None) -> Draft:
        """One pass, with a price and perhaps a top e for each timed section. `near` is an earlier run as (x, e)."""
        problem, tariff, grid, ceiling = self.problem, self.tariff, self.grid, self.ceiling
        prices = self.unpriced.copy()
        if top is not None and top.min() < ceiling.max():
            grid = self._capped(top)
            ceiling = ceiling_of(problem, grid)
            prices = new_prices(problem, grid, ceiling)
        prices.second = price[self.section]
        prices.change = tariff.objective.of_change(prices.second)
        hot, ruled = tariff.heat is not None, is_ruled(problem)
        if tariff.heat:
            prices.heat = tariff.heat.charge(grid.x, prices.second) / problem.time_constant_s
            prices.rise = np.interp(grid.x, tariff.heat.x, tariff.heat.rise_c)
        # The value tables know no clock, so a sound candidate can lag behind a doomed one by many seconds' worth.
        leeway = ((0.3 + abs(price)) * (1.0 if ruled else 0.3) / tariff.objective.of_change(price)).max()
        efforts = [Effort(effort.margin * max(leeway, 1.0), effort.width) for effort in self.efforts]
        if near is not None:
            corridor = narrowed(prices, np.interp(grid.x, *near), CORRIDOR_M_S * (1 + ruled))
            given = value_tables(problem, grid, ceiling, corridor, self.rows)
            with suppress(DeadEndError):
                draft = search(problem, given, efforts[: 3 - ruled], hot, self.deadline, self._borne_m)
                hemmed_in = (draft.node_e > corridor.high + 0.01) | (draft.node_e < corridor.low - 0.01)
                if hemmed_in.mean() < 0.01:
                    return draft
        given = value_tables(problem, grid, ceiling, prices, self.rows)
        return search(problem, given, efforts, hot, self.deadline, self._borne_m)

    def _capped(self, top: Array) -> at.Grid:
        grid = self.grid.copy()
        ends = self.problem.start - CAP_BRAKING * grid.x, grid.limit[-1] - CAP_GAINING * (grid.x[-1] - grid.x)
        cap = np.maximum(np.maximum(top[self.section], 1.5 * grid.floor), np.maximum(*ends))
        grid.limit = np.minimum(grid.limit, cap)
        grid.top = np.minimum(grid.top, np.maximum(cap, np.r_[cap[1:], 0]))
        return grid

    def _trial(self, schedule: "Schedule", price: Array, top: Array | None, near: Draft | None) -> Trial | None:
        try:
            draft = self.draft(price, top, near and (near.node_x, near.node_e))
        except (DeadEndError, RunawayError, TooFastError):
            return None
        late = np.diff(draft.node_time[self.timed], prepend=0) - schedule.wanted_s
        return Trial(draft, price, late, float(abs(late / schedule.near_s).max()))

    def by_price(
        self, schedule: "Schedule", dials: list[Secant], passes: int, near: Draft | None, failures: float = math.inf
    ) -> Iterator[Trial]:
        """Trials that home in on the times. Each section has a dial for its price. So many passes may find nothing."""
        for _ in range(passes):
            turned = np.array([dial.value for dial in dials])
            trial = self._trial(schedule, _price_at(turned), None, near)
            late = trial.late_s if trial else np.full(len(dials), np.inf)
            if trial:
                yield trial
                if trial.miss <= 1:
                    return
            elif (failures := failures - 1) < 0:
                return
            for dial, off, slack, enough in zip(dials, late, schedule.slack_s, schedule.near_s, strict=True):
                if abs(off) > enough:
                    dial.observe(math.log(max(1 + off / slack, 0.05)))
            if all(abs(dial.value - was) < 0.04 for dial, was in zip(dials, turned, strict=True)):
                return
            near = trial.draft if trial and abs(late / schedule.wanted_s).max() < 0.04 else None

    def by_top_speed(self, schedule: "Schedule", price: Array, passes: int) -> Iterator[Trial]:
        """Time jumps with the price, but follows a top speed closely."""
        highest = math.log(self.ceiling.max())
        dials = [Secant(highest - 0.5, highest - 6, highest, slope=-0.3) for _ in price]
        for _ in range(passes):
            trial = self._trial(schedule, price, np.exp([dial.value for dial in dials]), None)
            late = trial.late_s if trial else np.full(len(dials), np.inf)
            for dial, off, seconds in zip(dials, late, schedule.wanted_s, strict=True):
                dial.observe(math.log(1 + off / seconds))
            if trial:
                yield trial


class Schedule:
    """The time of each timed section, dwell included."""

    def __init__(self, targets_s: Array, flat_out_s: Array) -> None:
        self.targets_s, self.wanted_s = targets_s, np.diff(targets_s, prepend=0)
        self.slack_s = np.maximum(self.wanted_s - np.diff(flat_out_s, prepend=0), 0.5)
        self.near_s = np.clip(0.1 * self.slack_s, 1.0, np.maximum(0.008 * self.wanted_s, 1.0))

    def shifted(self, by: float) -> "Schedule":
        """With each section longer by this many times what counts as near."""
        return Schedule(np.cumsum(self.wanted_s + by * self.near_s), np.cumsum(self.wanted_s - self.slack_s))


def price_dials(price: Array, rewarding: bool = False) -> list[Secant]:
    """A dial is about the logarithm of a price, but passes through zero: `rewarding` lets the price go negative."""
    lowest, highest, *values = np.arcsinh(
        np.r_[-HIGHEST_REWARD if rewarding else LOWEST_PRICE, HURRY, price] / DIAL_UNIT
    )
    return [Secant(float(value), float(lowest), float(highest), slope=-1.3) for value in values]


def _price_at(dials: Array) -> Array:
    return DIAL_UNIT * np.sinh(dials)


def is_ruled(problem: Problem) -> bool:
    """Whether the run has long pauses or forced regimes, which call for a wider search."""
    return bool(problem.has_pauses or problem.grid.frozen.any() or problem.grid.rule.any())


def first_prices(problem: Problem, schedule: Schedule, flat_out_e: Array) -> Array:
    """A guess. Holding a speed v makes a second worth v² R'(v), and slack is dearer the less of it there is."""
    speed = np.diff(problem.timed_m, prepend=0) / schedule.wanted_s
    drag = -problem.tables[0, at.COAST, :, at.ACCELERATION]
    row = np.minimum((speed / at.SPEED_STEP).astype(int), len(drag) - 11)
    holding = speed**2 * np.maximum(drag[row + 10] - drag[row], 1e-5) / (10 * at.SPEED_STEP)
    gained = np.maximum(np.diff(flat_out_e), 0).sum() / schedule.slack_s.sum()
    return np.clip(1.2 * holding + 0.12 * gained, LOWEST_PRICE, HURRY)
