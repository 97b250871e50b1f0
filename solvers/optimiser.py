"""The pipeline: prices, notch search, polish and replay, for the fastest run and for a run on time."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..common.units import Array
from .failures import DeadEndError, Deadline, DeadlineError, RunawayError, TooFastError, UnsolvedError
from .formulation import layout as at
from .formulation.problem import Problem
from .refine.simplify import simplified
from .refine.switching import Goal, polish
from .search.forward import Effort
from .search.heat_price import COARSE_FACTOR, FINE_FACTOR, HeatPricer, calibrate
from .search.prices import HURRY, LOWEST_PRICE, Drafter, Schedule, Tariff, Trial, first_prices, is_ruled, price_dials
from .simulation.draft import Draft
from .simulation.replay import Replay, replay
from .simulation.steady import cruise, set_test_speeds

# By whether one instruction holds a speed uphill and down. Such a train has few changes, and can afford small savings.
CHANGE_COST = {True: 0.25, False: 3.1}  # J/kg: 3 kWh for a train of 3300 t
CHANGE_SECONDS = {True: 0.05, False: 0.4}
CHANGE_SHARE = 1.2e-3  # on a short run a change costs no more than this share of the fastest run's energy
EFFORTS = [Effort(4, 100), Effort(12, 500), Effort(90, 3000), Effort(5000, 9000)]
ROWS = 90  # of speed in the value tables
ROUGHER = 3.5  # times the step, on the grid that finds the price of time
SMALL = 600  # steps; a run this short can afford more passes
LONG, MOST_LONG_BATCHES = 1500, 4  # steps; with many timing points on such a run, later batches take minutes
ON_TIME_S = 0.5
MOST_TRIES = 5  # batches that keep the time, in search of one that is also drivable
NEARLY_S = 5.0
GENTLER = (0.1, 0.01, 0.003)  # of the fastest run's price of time, where its own draft cannot be made sound
HOT = 0.97  # of the heating limit

Batch = list[tuple[Draft, Array]]  # drafts to polish, each with its prices


@dataclass(frozen=True, eq=False)
class Solution:
    run: Replay
    draft: Draft
    price: Array  # of a second, in each timed section
    tariff: Tariff  # as it stood for this draft
    on_time: bool = True


class Optimiser:
    """`budget` is the most instructions that a card should have; None leaves them to the cost of a change."""

    def __init__(
        self, problem: Problem, deadline: Deadline, budget: int | None = None, change_cost: float | None = None
    ) -> None:
        self.problem, self.deadline, self.budget = problem, deadline, budget
        self.cut_short = False  # by the deadline
        self.heat = HeatPricer(problem, deadline)
        self.fastest_s: Array | None = None
        self._redrafts: dict[Solution, Draft] = {}
        self.seamless = bool(
            problem.modes.offered[at.HOLD_PULL]
            and not problem.modes.offered[at.HOLD_BRAKE]
            and problem.modes.air[at.HOLD_PULL]
        )
        self.tariff = Tariff(CHANGE_COST[self.seamless], CHANGE_SECONDS[self.seamless])
        self.step_m = float(np.clip(problem.grid.x[-1] / 400, 50, 100))
        self.drafter = Drafter(
            problem, self.tariff, deadline, self.step_m, ROWS, EFFORTS[1:] if is_ruled(problem) else EFFORTS[:-1]
        )
        self.grid, self.ceiling = self.drafter.grid, self.drafter.ceiling
        self.flat_out = cruise(problem, self.grid, self.ceiling)
        usual = min(self.tariff.change, max(CHANGE_SHARE * self.flat_out.cost, 0.3 * self.tariff.change))
        self.tariff.change = usual if change_cost is None else max(change_cost, 0.1)
        set_test_speeds(problem, self.grid, self.flat_out)

    def fastest(self) -> Solution:
        price, goal, found = np.full(len(self.problem.timed_m), HURRY), Goal(None, HURRY), []
        if self.budget and not self.problem.modes.offered[at.HOLD_PULL]:
            # Notches keep to a limit by a sawtooth, whose loss of time goes with the square of its period.
            at_limit_s = np.diff(self.flat_out.node_time)[self.flat_out.node_e[1:] >= self.grid.top[:-1] - 1e-6].sum()
            self.tariff.change_s = max(self.tariff.change_s, 7e-4 * min(at_limit_s / self.budget, 80) ** 2)
        drafts: list[Draft] = []
        try:
            for _ in range(7):
                draft = self._fastest_draft(price)
                if len(drafts) > 2 and draft.instructions >= drafts[-3].instructions:
                    break  # the line and the train leave no choice
                drafts.append(draft)
                if self._excess(draft.instructions) < 1.08:
                    found += self._finish(draft, goal, price)
                    if any(self._drivable(solution.run) for solution in found):
                        break
                self._discourage_changes(draft.instructions, price)
            if not any(self._drivable(solution.run) for solution in found):
                for draft in {d.signature: d for d in drafts if self._excess(d.instructions) >= 1.08}.values():
                    found += self._finish(draft, goal, price)
            for gentler in () if found else GENTLER:
                self.tariff.reluctance = 1.0
                if found := self._finish(self.drafter.draft(price * gentler), goal, price):
                    break
        except DeadlineError:
            if not found:
                raise
            self.cut_short = True
        if not found:
            raise UnsolvedError
        best = min(found, key=lambda s: (*self._discomfort(s.run), s.run.time_s + 0.02 * s.run.drivability[0]))
        self.fastest_s = best.run.arrivals_s(self.problem.timed_m)
        return best

    def on_time(self, targets_s: Array, fallback: Solution) -> Solution:
        """The cheapest run that keeps the times, or failing that the nearest. `fallback` is any sound run in time."""
        tariff, schedule = self.tariff, Schedule(targets_s, self.flat_out.node_time[self.drafter.timed])
        late = fallback.run.arrivals_s(self.problem.timed_m) - targets_s
        found = [replace(fallback, on_time=bool(abs(late).max() <= ON_TIME_S))]
        # Near the fastest time, changes must be as rare as they had to be in the fastest run.
        nearness = min(0.015 * targets_s[-1] / max(-late[-1], 1.0), 1.0)
        tariff.change_s = max(CHANGE_SECONDS[self.seamless], tariff.change_s * tariff.reluctance * nearness)
        tariff.reluctance = 1.0
        try:
            price = first_prices(self.problem, schedule, self.flat_out.node_e)
            price = self._price_heat(targets_s, price) if tariff.heat else price
            wanted, tries, bearable = 1, MOST_TRIES, self._discomfort(fallback.run)
            most = MOST_LONG_BATCHES if len(self.grid) > LONG and len(targets_s) > 1 else None
            for batch in islice(self._candidates(schedule, fallback, price, found), most):
                known = len(found)
                for draft, at_price in batch:
                    found += self._finish(draft, Goal(targets_s, float(abs(at_price).max())), at_price)
                wanted -= any(s.on_time and self._discomfort(s.run) <= bearable for s in found[known:])
                if len(found) > known and (tries := tries - any(s.on_time for s in found[known:])) == 0:
                    break
                if not wanted:
                    break
                if known == 1 and len(self.grid) <= SMALL:  # the first choice failed, so compare two others
                    wanted = 2
        except DeadlineError:
            self.cut_short = True

        def rank(solution: Solution) -> tuple[float, ...]:
            run = solution.run
            late = np.zeros(1) if solution.on_time else run.arrivals_s(self.problem.timed_m) - targets_s
            worth = run.cost + run.drivability[0] * tariff.change / 2
            return float(np.maximum(10 * late, -late).max()), *self._discomfort(run), worth

        return min(found, key=rank)

    def redraft(self, like: Solution) -> Draft:
        """One search at the prices that gave a solution, to this problem or to one much like it."""
        if like not in self._redrafts:
            drafter = copy(self.drafter)
            drafter.tariff = like.tariff
            self._redrafts[like] = drafter.draft(like.price)
        return self._redrafts[like]

    def _candidates(
        self, schedule: Schedule, fallback: Solution, price: Array, found: list[Solution]
    ) -> Iterator[Batch]:
        """Ever less promising drafts. The caller adds what comes of each batch to `found` before it asks for more."""
        seen: set[tuple[bytes, int]] = set()

        def nearest(trials: list[Trial]) -> Batch:
            """The new trial nearest to the time, and unless that is near, the nearest on the other side too."""
            new = sorted((trial for trial in trials if trial.draft.signature not in seen), key=lambda trial: trial.miss)
            chosen = new[:1]
            if chosen and chosen[0].miss > 1.5:
                chosen += [trial for trial in new if trial.late_s.sum() * chosen[0].late_s.sum() < 0][:1]
            seen.update(trial.draft.signature for trial in chosen)
            return [(trial.draft, trial.price) for trial in chosen]

        # A sequence can be stretched or squeezed only so far, so aim early and late in turn.
        aims, rewarding = [0.0, -2.5, 2.5, -7.0], False
        stretched = [(fallback.draft, price)]
        near_fastest = schedule.targets_s[-1] < (1.05 if self.tariff.heat else 1.025) * fallback.run.time_s
        for attempt in range(9):
            trials = self._home_in(schedule.shifted(aims[0]), price, attempt == 0, rewarding)
            closest, known = min(trials, key=lambda trial: trial.miss, default=None), len(found)
            price = closest.price if closest else np.minimum(3 * abs(price), HURRY)
            if closest and self._excess(closest.draft.instructions) > 1.12 and attempt < 4:
                self._discourage_changes(closest.draft.instructions, price)
                continue
            yield nearest(trials) + ([stretched.pop()] if stretched and near_fastest else [])
            if punctual := [solution.run.drivability[0] for solution in found[known:] if solution.on_time]:
                self._discourage_changes(min(punctual), price)
            elif price.min() < 1.01 * LOWEST_PRICE and not rewarding:
                rewarding = True
            elif not (aims := aims[1:]):
                break
        yield stretched
        price = np.maximum(price, LOWEST_PRICE)
        for _ in range(3):
            trials, known = [], len(found)
            for turn, trial in enumerate(self.drafter.by_top_speed(schedule, price, 9)):
                trials.append(trial)
                if trial.miss <= 2 or turn % 3 == 1:
                    yield nearest(trials)
                    if any(solution.on_time for solution in found[known:]):
                        break
            self._discourage_changes(min((s.run.drivability[0] for s in found[known:] if s.on_time), default=0), price)

    def _home_in(self, schedule: Schedule, price: Array, rough: bool, rewarding: bool) -> list[Trial]:
        dials, near = price_dials(price, rewarding), None
        guide = self._rough() if rough else None
        if guide and (guesses := list(guide.by_price(schedule, dials, 7, None))):
            dials, near = [dial.afresh() for dial in dials], min(guesses, key=lambda trial: trial.miss).draft
        elif rough:
            dials = price_dials(price)
        trials = list(
            self.drafter.by_price(schedule, dials, 3 + 2 * (len(dials) > 1) + 2 * (near is None) + 3 * rewarding, near)
        )
        if trials and self._turns_hot(trials[-1].draft):
            hot = self._price_heat(schedule.targets_s, trials[-1].price)
            trials += self.drafter.by_price(schedule, price_dials(hot), 5, None)
        return trials

    def _rough(self) -> Drafter | None:
        """The search on a grid where a pass costs a fraction as much; None if that grid is too rough for the brakes."""
        efforts = [Effort(effort.margin, effort.width // 3) for effort in self.drafter.efforts[:2]]
        try:
            return Drafter(self.problem, self.tariff, self.deadline, ROUGHER * self.step_m, ROWS // 2, efforts)
        except (RunawayError, TooFastError):
            return None

    def _fastest_draft(self, price: Array) -> Draft:
        try:
            draft = self.drafter.draft(price, near=None if self.tariff.heat else (self.grid.x, self.flat_out.node_e))
        except DeadEndError:
            if not self._turns_hot(None):
                raise
            draft = None
        if draft is None or self._turns_hot(draft):
            self._price_heat(None, price)
            return self.drafter.draft(price)
        return draft

    def _finish(self, draft: Draft, goal: Goal, price: Array) -> list[Solution]:
        """The draft polished, and then simplified, as far as each form passes the replay."""
        problem, sound, simpler = self.problem, [], draft
        for turn in range(4):
            draft = polish(problem, simpler, goal, self.deadline)
            run = replay(problem, draft.sequence)
            miss = 0.0 if goal.targets_s is None else abs(run.arrivals_s(problem.timed_m) - goal.targets_s).max()
            if not run.faults:
                sound.append(Solution(run, draft, price, replace(self.tariff), bool(miss <= ON_TIME_S)))
            elif sound:
                break
            if turn == 0 and (run.faults or miss > ON_TIME_S) and miss < NEARLY_S:  # it may only have run out of steps
                simpler = simplified(problem, draft, thorough=False) or draft
                continue
            if (simpler := simplified(problem, draft, thorough=self._excess(run.drivability[0]) > 1)) is None:
                break
        return sound

    def _price_heat(self, targets_s: Array | None, guess: Array) -> Array:
        """Puts a price on heat, and returns the prices of a second that go with it."""
        self.tariff.heat, price = self.heat.price(targets_s, self.fastest_s)
        price = guess if price is None else price
        self._calibrate(price, COARSE_FACTOR)
        return price

    def _calibrate(self, price: Array, factor: float) -> None:
        calibrate((self._rough() if len(self.grid) > SMALL else None) or self.drafter, price, factor)

    def _turns_hot(self, draft: Draft | None) -> bool:
        limit = self.problem.rise_limit_c
        return self.tariff.heat is None and math.isfinite(limit) and (draft is None or draft.peak_rise > HOT * limit)

    def _excess(self, instructions: int) -> float:
        """Instructions over the budget, as a factor; 1 within it."""
        return max(instructions / self.budget, 1.0) if self.budget else 1.0

    def _discomfort(self, run: Replay) -> tuple[int, float]:
        instructions, bursts = run.drivability
        return bursts, self._excess(instructions)

    def _drivable(self, run: Replay) -> bool:
        return self._discomfort(run) == (0, 1.0)

    def _discourage_changes(self, instructions: int, price: Array) -> None:
        """The number of changes goes about as the inverse cube root of their cost. Where that did not do, go faster."""
        self.tariff.reluctance *= min(max(1.1 * self._excess(instructions) ** 3, 1.5, self.tariff.reluctance**0.6), 6.0)
        if self.tariff.heat:  # heat priced too low is kept to its limit by change after change
            self._calibrate(price, FINE_FACTOR)
