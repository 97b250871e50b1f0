"""The pipeline: prices, notch search, polish and replay, for the fastest run and for a run on time."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..routes.units import Array
from . import layout as at
from .failures import DeadEndError, Deadline, DeadlineError, RunawayError, StallError, TooFastError, UnsolvedError
from .grid import coarsen
from .polish import Goal, polish
from .problem import Problem
from .replay import Replay, replay
from .search import Draft, Effort, narrow, new_prices, search
from .steady import ceiling_of, cruise
from .tuning import Secant

HURRY = 300.0  # the price of a second in the fastest run, J/kg: so high that energy only breaks ties
LOWEST_PRICE = 0.004  # below it time is free, and only a lower top speed makes a run slower
CHANGE_COST = {True: 0.25, False: 1.9}  # J/kg, by whether the train is stepless
CHANGE_SECONDS = {True: 0.05, False: 0.4}  # what a change must gain where time is dear
ON_TIME_S = 0.5
MOST_PASSES = 8


@dataclass(frozen=True, eq=False)
class Solution:
    run: Replay
    draft: Draft
    price: Array  # of a second, in each timed section
    on_time: bool = True


@dataclass(eq=False)
class Optimiser:
    """`budget` is the most instructions that a card should have; None leaves them to the cost of a change."""

    problem: Problem
    deadline: Deadline
    budget: int | None = None
    change_cost: float | None = None
    cut_short: bool = False  # by the deadline
    unpriced: bool = False  # heating binds, and the continuous optimum gave no price for it

    def __post_init__(self) -> None:
        problem, length = self.problem, self.problem.grid.x[-1]
        self.grid = coarsen(problem.grid, float(np.clip(length / 400, 50, 100)))
        self.ceiling = ceiling_of(problem, self.grid)
        self.flat_out = cruise(problem, self.grid, self.ceiling)
        self.timed = problem.timed_nodes(self.grid)
        self.section = np.minimum(np.searchsorted(self.timed, np.arange(len(self.grid)), "right"), len(self.timed) - 1)
        self.stepless = bool(problem.modes.offered[at.HOLD_PULL])
        self.ruled = bool(problem.pauses[at.AIR_BRAKING].any() or self.grid.frozen.any() or self.grid.rule.any())
        self.efforts = [Effort(4, 120), Effort(12, 500), Effort(90, 3000)][self.ruled :]
        self.heat: tuple[Array, Array] | None = None  # price and expected rise at each node, once heating binds
        self.reluctance = 1.0  # on the cost of a change, to keep within the budget
        self._set_test_speeds()

    def _set_test_speeds(self) -> None:
        """A brake test needs some speed, as far as the limit and the distance from the start allow."""
        tests = np.flatnonzero(self.grid.rule == at.BRAKE_TEST)
        wanted = self.problem.trains[0].brakes.test_speed_m_s ** 2 / 2
        floors = np.maximum(self.grid.floor[tests], np.minimum(wanted, 0.7 * self.flat_out.node_e[tests]))
        self.grid.floor[tests] = self.problem.grid.floor[np.searchsorted(self.problem.grid.x, self.grid.x[tests])] = (
            floors
        )

    def _change(self, price: Array) -> Array:
        usual = CHANGE_COST[self.stepless] if self.change_cost is None else max(self.change_cost, 0.02)
        return self.reluctance * np.maximum(usual, price * CHANGE_SECONDS[self.stepless])

    def _search(self, price: Array, top: Array | None = None, near: Draft | None = None) -> Draft:
        """One pass at a price, and under a top speed as e, for each timed section."""
        self.deadline.check()
        grid, ceiling = self.grid, self.ceiling
        if top is not None and top.min() < ceiling.max():
            grid = grid.copy()
            easing = self.problem.start - 0.02 * grid.x, grid.limit[-1] - 0.02 * (grid.x[-1] - grid.x)
            cap = np.maximum(np.maximum(top[self.section], 1.5 * grid.floor), np.maximum(*easing))
            grid.limit = np.minimum(grid.limit, cap)
            grid.top = np.minimum(grid.top, np.maximum(cap, np.r_[cap[1:], 0]))
            ceiling = ceiling_of(self.problem, grid)
        prices = new_prices(ceiling, grid)
        prices.second = price[self.section]
        prices.change = self._change(prices.second)
        if self.heat is not None:
            prices.heat, prices.rise = self.heat
        efforts = [Effort(effort.margin * self._leeway(price), effort.width) for effort in self.efforts]
        if near is not None:
            corridor = prices.copy()
            narrow(corridor, grid, near.node_e)
            with suppress(DeadEndError):
                return search(self.problem, grid, corridor, efforts[:1], self.heat is not None)
        return search(self.problem, grid, prices, efforts, self.heat is not None)

    def _leeway(self, price: Array) -> float:
        """The value tables know no pauses, so under such rules a sound candidate can lag far behind a doomed one."""
        if not self.ruled:
            return 1.0
        return max(1.0, float(((2.0 + price) / self._change(price)).max()))

    def _price_heat(self, targets_s: Array | None) -> Array | None:
        """Takes the price of a degree from the continuous optimum, and returns its prices of a second."""
        from .continuous import continuous_optimum

        best = continuous_optimum(self.problem, targets_s, deadline_s=self.deadline.left_s / 3)
        if best.status not in ("solved", "off_time"):
            self.heat, self.unpriced = (np.zeros(len(self.grid)), np.zeros(len(self.grid))), True
            return None
        scale = (HURRY if targets_s is None else 1.0) / self.problem.time_constant_s
        self.heat = (
            scale * np.interp(self.grid.x, best.x, best.degree_prices),
            np.interp(self.grid.x, best.x, best.rise_c),
        )
        return np.clip(best.second_prices, LOWEST_PRICE, HURRY)

    def _finish(self, draft: Draft, goal: Goal, price: Array) -> Solution | None:
        for polished in polish(self.problem, draft, goal, self.deadline):
            run = replay(self.problem, polished.sequence)
            if not run.faults:
                late = (
                    0.0 if goal.targets_s is None else abs(run.arrivals_s(self.problem.timed_m) - goal.targets_s).max()
                )
                return Solution(run, polished, price, bool(late <= ON_TIME_S))
        return None

    def _excess(self, run: Replay) -> float:
        """Instructions over the budget, as a factor."""
        return run.drivability[0] / self.budget if self.budget else 0.0

    def _is_hot(self, draft: Draft) -> bool:
        return draft.peak_rise > 0.97 * self.problem.rise_limit_c

    def fastest(self) -> Solution:
        price, found, draft = np.full(len(self.timed), HURRY), [], None
        for attempt in range(7):
            try:
                draft = self._search(price, near=draft)
            except DeadEndError:
                if self.heat is not None or math.isinf(self.problem.rise_limit_c):
                    raise
                draft = None
            if self.heat is None and (draft is None or self._is_hot(draft)):
                self._price_heat(None)
                draft = self._search(price)
            assert draft is not None
            excess = _drafted_instructions(draft) / self.budget if self.budget else 0.0
            if excess <= 1 or attempt >= 5:
                solution = self._finish(draft, Goal(None, HURRY), price)
                if solution:
                    found.append(solution)
                    excess = self._excess(solution.run)
                    if excess <= 1 and not solution.run.drivability[1]:
                        break
            self.reluctance *= min(max(excess, 1.2) ** 3, 6.0)
        if not found:
            raise UnsolvedError
        return min(found, key=lambda s: (s.run.drivability[1], max(self._excess(s.run), 1), s.run.time_s))

    def on_time(self, targets_s: Array, fastest: Solution, first_price: Array | None = None) -> Solution:
        """The cheapest run that keeps the times, or failing that the nearest that is not late."""
        found: list[Solution] = []
        self.reluctance = 1.0
        try:
            price = self._first_prices(targets_s) if first_price is None else first_price
            for _ in range(4):
                self._attempt(targets_s, fastest, price, found)
                best = self._best(found, targets_s, fastest)
                if self._excess(best.run) <= 1 and not best.run.drivability[1]:
                    break
                self.reluctance *= min(max(self._excess(best.run), 1.2) ** 3, 6.0)
                price = best.price if best.on_time and best.price.max() < HURRY else price
        except DeadlineError:
            self.cut_short = True
        return self._best(found, targets_s, fastest)

    def _best(self, found: list[Solution], targets_s: Array, fastest: Solution) -> Solution:
        def late(solution: Solution) -> Array:
            return solution.run.arrivals_s(self.problem.timed_m) - targets_s

        def rank(solution: Solution) -> tuple[float, ...]:
            run, miss = solution.run, 0.0 if solution.on_time else float(abs(late(solution)).max())
            effort = run.drivability[0] * float(self._change(solution.price).min()) / self.reluctance
            return miss, run.drivability[1], max(self._excess(run), 1), run.cost + effort / 2

        hurried = Solution(fastest.run, fastest.draft, fastest.price, bool(abs(late(fastest)).max() <= ON_TIME_S))
        return min([hurried, *(s for s in found if late(s).max() <= ON_TIME_S)], key=rank)

    def _attempt(self, targets_s: Array, fastest: Solution, first_price: Array, found: list[Solution]) -> None:
        """Polishes the drafts nearest to the time, and looks further only while none of them keeps it."""
        known = len(found)
        for drafts in self._drafts(targets_s, fastest, first_price):
            for draft, price in drafts:
                if solution := self._finish(draft, Goal(targets_s, float(price.max())), price):
                    found.append(solution)
            if any(solution.on_time for solution in found[known:]):
                break

    def _drafts(self, targets_s: Array, fastest: Solution, price: Array) -> Iterator[list[tuple[Draft, Array]]]:
        """Batches of drafts with their prices, the most promising first."""
        wanted = np.diff(targets_s, prepend=0)
        shortest = np.minimum(np.diff(self.flat_out.node_time[self.timed], prepend=0), wanted - 0.5)
        near_enough = np.clip(0.04 * (wanted - shortest), 1.0, np.maximum(0.004 * wanted, 1.0))
        top = self.ceiling.max()
        tried: list[tuple[float, float, Draft, Array]] = []

        def miss(draft: Draft, price: Array) -> Array:
            late = np.diff(draft.node_time[self.timed], prepend=0) - wanted
            tried.append((float(abs(late / near_enough).max()), float(late.sum()), draft, price))
            return late

        def nearest() -> list[tuple[Draft, Array]]:
            """The nearest draft, and unless that is near, the nearest on the other side of the time."""
            tried.sort(key=lambda entry: entry[0])
            other = next((entry for entry in tried if entry[1] * tried[0][1] < 0), None)
            chosen = tried[:1] + ([other] if other and tried[0][0] > 1 else [])
            tried[:] = [entry for entry in tried if all(entry is not c for c in chosen)]
            return [entry[2:] for entry in chosen]

        # One dial per section: the logarithm of the price, and below the lowest price, of the top speed too.
        lowest = math.log(LOWEST_PRICE)
        dials, draft = [Secant(math.log(p), math.log(HURRY), slope=-0.7) for p in price], None
        for _ in range(MOST_PASSES):
            turned = np.array([dial.value for dial in dials])
            price = np.exp(np.maximum(turned, lowest))
            try:
                draft = self._search(price, top * np.exp(np.minimum(turned - lowest, 0)), draft)
                if self.heat is None and self._is_hot(draft):
                    self._price_heat(targets_s)
            except (DeadEndError, RunawayError, TooFastError):
                draft = None
                for dial in dials:
                    dial.observe(math.inf)
                continue
            late = miss(draft, price)
            if tried[-1][0] <= 1:
                break
            for dial, off, slack, near in zip(dials, late, wanted - shortest, near_enough, strict=True):
                if abs(off) > near:
                    dial.observe(math.log(max(1 + off / slack, 0.05)))
            if all(abs(dial.value - was) < 0.01 for dial, was in zip(dials, turned, strict=True)):
                break
            if abs(late / wanted).max() > 0.08:
                draft = None
        early = min((entry for entry in tried if entry[1] < 0), key=lambda entry: entry[0], default=None)
        for _ in range(2):
            if tried:
                yield nearest()
        yield [(fastest.draft, price)]

        # Time jumps with the price, but follows a top speed closely.
        price = early[3] if early else fastest.price
        dials = [Secant(math.log(top) - 0.3, math.log(top), slope=-0.3) for _ in wanted]
        tried.clear()
        for turn in range(2 * MOST_PASSES):
            try:
                late = miss(self._search(price, np.exp([dial.value for dial in dials])), price)
            except (DeadEndError, RunawayError, TooFastError, StallError):
                late = np.full(len(dials), np.inf)
            for dial, off, seconds in zip(dials, late, wanted, strict=True):
                dial.observe(math.log(1 + off / seconds))
            if tried and (min(entry[0] for entry in tried) <= 2 or turn % 4 == 3):
                yield nearest()

    def _first_prices(self, targets_s: Array) -> Array:
        """A first guess: what a second is worth to the steady driver at about these times."""
        if self.heat is not None and (price := self._price_heat(targets_s)) is not None:
            return price
        wanted, top = np.diff(targets_s, prepend=0), math.sqrt(2 * self.ceiling.max())
        length = np.diff(self.grid.x[self.timed], prepend=0)
        slack = np.maximum(wanted / np.diff(self.flat_out.node_time[self.timed], prepend=0) - 1, 0.003)
        speed = np.minimum(length / wanted, top)
        drag = -self.problem.tables[0, at.COAST, :, at.ACCELERATION]
        row = np.minimum((speed / at.SPEED_STEP).astype(int), len(drag) - 11)
        holding = speed**2 * np.maximum(drag[row + 10] - drag[row], 1e-5) / (10 * at.SPEED_STEP)
        return np.clip(holding * (1 + 0.25 / slack**0.8), LOWEST_PRICE, HURRY)


def _drafted_instructions(draft: Draft) -> int:
    """At least this many instructions will be left after the polish."""
    return int(((draft.least_s > 0) & (draft.sequence.modes != at.PREPARE)).sum() + (draft.e[1:] == 0).sum())
