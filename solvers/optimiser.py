"""The pipeline: prices, notch search, polish and replay, for the fastest run and for a run on time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..routes.units import Array
from . import layout as at
from .drafting import HURRY, LOWEST_PRICE, Drafter, Schedule, Tariff, Trial, is_ruled
from .failures import DeadEndError, Deadline, DeadlineError, RunawayError, UnsolvedError
from .polish import Goal, polish
from .problem import Problem
from .replay import Replay, replay
from .search import Draft, Effort
from .simplify import simplified
from .steady import cruise
from .tuning import Secant

# By whether the train is stepless. A hold makes changes rare, so such a train can afford each that saves a little.
CHANGE_COST = {True: 0.25, False: 2.8}  # J/kg: 2.7 kWh for a train of 3300 t
CHANGE_SECONDS = {True: 0.05, False: 0.4}
EFFORTS = [Effort(4, 100), Effort(12, 500), Effort(90, 3000)]
ROWS = 90  # of speed in the value tables
ON_TIME_S = 0.5
HOT = 0.97  # of the heating limit


@dataclass(frozen=True, eq=False)
class Solution:
    run: Replay
    draft: Draft
    price: Array  # of a second, in each timed section
    on_time: bool = True


class Optimiser:
    """`budget` is the most instructions that a card should have; None leaves them to the cost of a change."""

    def __init__(
        self, problem: Problem, deadline: Deadline, budget: int | None = None, change_cost: float | None = None
    ) -> None:
        self.problem, self.deadline, self.budget = problem, deadline, budget
        self.cut_short = False  # by the deadline
        self.unpriced = False  # heating binds, and the continuous optimum gave no price for it
        self.stepless = bool(problem.modes.offered[at.HOLD_PULL])
        change = CHANGE_COST[self.stepless] if change_cost is None else max(change_cost, 0.02)
        self.tariff = Tariff(change, CHANGE_SECONDS[self.stepless])
        self.step_m = float(np.clip(problem.grid.x[-1] / 400, 50, 100))
        self.drafter = Drafter(problem, self.tariff, deadline, self.step_m, ROWS, EFFORTS[is_ruled(problem) :])
        self.grid, self.ceiling = self.drafter.grid, self.drafter.ceiling
        self.flat_out = cruise(problem, self.grid, self.ceiling)
        self._set_test_speeds()

    def _set_test_speeds(self) -> None:
        """A brake test needs some speed, as far as the limit and the distance from the start allow."""
        grid, fine = self.grid, self.problem.grid
        tests = np.flatnonzero(np.diff((grid.rule == at.BRAKE_TEST).astype(int), prepend=0) > 0)
        wanted = np.minimum(self.problem.trains[0].brakes.test_speed_m_s ** 2 / 2, 0.7 * self.flat_out.node_e[tests])
        grid.floor[tests] = fine.floor[np.searchsorted(fine.x, grid.x[tests])] = np.maximum(grid.floor[tests], wanted)

    def _price_heat(self, targets_s: Array | None) -> Array | None:
        """Takes the price of a degree from the continuous optimum, and returns its prices of a second."""
        from .continuous import continuous_optimum

        best = continuous_optimum(self.problem, targets_s, deadline_s=self.deadline.left_s / 3)
        if best.status not in ("solved", "off_time"):
            self.tariff.heat, self.unpriced = (np.zeros(1), np.zeros(1), np.zeros(1)), True
            return None
        scale = (HURRY if targets_s is None else 1.0) / self.problem.time_constant_s
        self.tariff.heat = best.x, scale * best.degree_prices, best.rise_c
        return np.clip(best.second_prices, LOWEST_PRICE, HURRY)

    def _turns_hot(self, draft: Draft | None) -> bool:
        limit = self.problem.rise_limit_c
        return self.tariff.heat is None and math.isfinite(limit) and (draft is None or draft.peak_rise > HOT * limit)

    def _finish(self, draft: Draft, goal: Goal, price: Array) -> Iterator[Solution]:
        """The draft's polished forms that pass the replay."""
        problem = self.problem
        for thorough in (None, False, True):
            if thorough is not None:
                if thorough and self._excess(replay(problem, draft.sequence).drivability[0]) == 1:
                    return
                if (simpler := simplified(problem, draft, thorough)) is None:
                    continue
                draft = simpler
            draft = polish(problem, draft, goal, self.deadline)
            run = replay(problem, draft.sequence)
            if not run.faults:
                late = 0.0 if goal.targets_s is None else run.arrivals_s(problem.timed_m) - goal.targets_s
                yield Solution(run, draft, price, bool(np.max(abs(late)) <= ON_TIME_S))

    def _excess(self, instructions: int) -> float:
        """Instructions over the budget, as a factor; 1 within it."""
        return max(instructions / self.budget, 1.0) if self.budget else 1.0

    def _drivable(self, run: Replay) -> bool:
        return self._excess(run.drivability[0]) == 1 and not run.drivability[1]

    def _discourage_changes(self, instructions: int) -> None:
        self.tariff.reluctance *= min(max(self._excess(instructions), 1.2) ** 3, 6.0)

    def fastest(self) -> Solution:
        price, found, near = np.full(len(self.problem.timed_m), HURRY), [], (self.grid.x, self.flat_out.node_e)
        if self.budget and not self.stepless:
            # Notches keep to a limit by a sawtooth, whose loss of time goes with the square of its period.
            at_limit_s = np.diff(self.flat_out.node_time)[self.flat_out.node_e[1:] >= self.grid.top[:-1] - 1e-6].sum()
            self.tariff.change_s = max(self.tariff.change_s, 5e-4 * min(at_limit_s / self.budget, 80) ** 2)
        try:
            for attempt in range(7):
                draft = self._fastest_draft(price, near)
                instructions = _fewest_instructions(draft)
                if self._excess(instructions) < 1.05 or attempt >= 5:
                    polished = list(self._finish(draft, Goal(None, HURRY), price))
                    found += polished
                    if any(self._drivable(solution.run) for solution in polished):
                        break
                self._discourage_changes(instructions)
        except DeadlineError:
            if not found:
                raise
            self.cut_short = True
        if not found:
            raise UnsolvedError

        def rank(solution: Solution) -> tuple[float, ...]:
            instructions, bursts = solution.run.drivability
            return bursts, self._excess(instructions), solution.run.time_s + self.tariff.change_s * instructions / 2

        return min(found, key=rank)

    def _fastest_draft(self, price: Array, near: tuple[Array, Array]) -> Draft:
        try:
            draft = self.drafter.draft(price, near=None if self.tariff.heat else near)
        except DeadEndError:
            if not self._turns_hot(None):
                raise
            draft = None
        if draft is None or self._turns_hot(draft):
            self._price_heat(None)
            return self.drafter.draft(price)
        return draft

    def on_time(self, targets_s: Array, fallback: Solution, first_price: Array | None = None) -> Solution:
        """The cheapest run that keeps the times, or failing that the nearest. `fallback` is any sound run in time."""
        schedule = Schedule(targets_s, self.flat_out.node_time[self.drafter.timed])
        late = fallback.run.arrivals_s(self.problem.timed_m) - targets_s
        found = [Solution(fallback.run, fallback.draft, fallback.price, bool(abs(late).max() <= ON_TIME_S))]
        self.tariff.reluctance, self.tariff.change_s = 1.0, CHANGE_SECONDS[self.stepless]
        try:
            price = self._price_heat(targets_s) if self.tariff.heat else first_price
            price = self._first_prices(schedule) if price is None else price
            for attempt in range(5):
                tried = self._attempt(schedule, fallback, price, found, rough=attempt == 0)
                if not tried or any(self._drivable(solution.run) for solution in tried):
                    break
                self._discourage_changes(min(solution.run.drivability[0] for solution in tried))
                price = tried[0].price
        except DeadlineError:
            self.cut_short = True
        self.tariff.reluctance = 1.0

        def rank(solution: Solution) -> tuple[float, ...]:
            run, (instructions, bursts) = solution.run, solution.run.drivability
            late = np.zeros(1) if solution.on_time else run.arrivals_s(self.problem.timed_m) - targets_s
            miss = float(np.maximum(10 * late, -late).max())
            return miss, bursts, self._excess(instructions), run.cost + instructions * self.tariff.change / 2

        return min(found, key=rank)

    def _attempt(
        self, schedule: Schedule, fallback: Solution, price: Array, found: list[Solution], rough: bool
    ) -> list[Solution]:
        """Polishes ever less promising drafts until one keeps the times. Adds all to `found`, and returns those."""
        known = len(found)
        for batch in self._candidates(schedule, fallback, price, rough):
            for draft, at_price in batch:
                found.extend(self._finish(draft, Goal(schedule.targets_s, float(at_price.max())), at_price))
            if punctual := [solution for solution in found[known:] if solution.on_time]:
                return punctual
        return []

    def _candidates(
        self, schedule: Schedule, fallback: Solution, price: Array, rough: bool
    ) -> Iterator[list[tuple[Draft, Array]]]:
        dials, near = [Secant(math.log(p), math.log(HURRY), slope=-1.3) for p in price], None
        if rough:
            dials, near = self._rough_dials(schedule, dials)
        trials = list(self.drafter.by_price(schedule, dials, 3 + 2 * (len(dials) > 1) + 3 * (near is None), near))
        if trials and self._turns_hot(trials[-1].draft) and (repriced := self._price_heat(schedule.targets_s)) is not None:
            dials = [Secant(math.log(p), math.log(HURRY), slope=-1.3) for p in repriced]
            trials += self.drafter.by_price(schedule, dials, 6, None)
        early = [trial for trial in trials if trial.late_s.sum() < 0]
        yield _take_nearest(trials)
        trials += self.drafter.by_price(schedule, dials, 5, None)
        yield _take_nearest(trials)
        yield [(fallback.draft, price)]
        price, trials = min(early, key=lambda trial: trial.miss).price if early else np.minimum(4 * price, HURRY), []
        for turn, trial in enumerate(self.drafter.by_top_speed(schedule, price, 16)):
            trials.append(trial)
            if trial.miss <= 2 or turn % 4 == 3:
                yield _take_nearest(trials)

    def _rough_dials(self, schedule: Schedule, dials: list[Secant]) -> tuple[list[Secant], Draft | None]:
        """Finds the prices roughly, on a grid where a pass costs a tenth as much."""
        efforts = [Effort(effort.margin, effort.width // 3) for effort in self.drafter.efforts[:2]]
        try:
            rough = Drafter(self.problem, self.tariff, self.deadline, 3.5 * self.step_m, ROWS // 2, efforts)
        except RunawayError:
            return dials, None
        first = [dial.value for dial in dials]
        trials = list(rough.by_price(schedule, dials, 8, None))
        if not trials:
            return [Secant(value, dial.highest, dial.slope) for value, dial in zip(first, dials, strict=True)], None
        return [dial.afresh() for dial in dials], min(trials, key=lambda trial: trial.miss).draft

    def _first_prices(self, schedule: Schedule) -> Array:
        """A guess. Holding a speed v makes a second worth v² R'(v), and slack is dearer the less there is."""
        speed = np.diff(self.problem.timed_m, prepend=0) / schedule.wanted_s
        drag = -self.problem.tables[0, at.COAST, :, at.ACCELERATION]
        row = np.minimum((speed / at.SPEED_STEP).astype(int), len(drag) - 11)
        holding = speed**2 * np.maximum(drag[row + 10] - drag[row], 1e-5) / (10 * at.SPEED_STEP)
        gained = np.maximum(np.diff(self.flat_out.node_e), 0).sum() / schedule.slack_s.sum()
        return np.clip(1.2 * holding + 0.12 * gained, LOWEST_PRICE, HURRY)


def _take_nearest(trials: list[Trial]) -> list[tuple[Draft, Array]]:
    """Takes out the trial nearest to the time, and unless that is near, the nearest on the other side too."""
    trials.sort(key=lambda trial: trial.miss)
    chosen = trials[:1]
    if chosen and chosen[0].miss > 1:
        chosen += [trial for trial in trials if trial.late_s.sum() * chosen[0].late_s.sum() < 0][:1]
    trials[:] = [trial for trial in trials if trial not in chosen]
    return [(trial.draft, trial.price) for trial in chosen]


def _fewest_instructions(draft: Draft) -> int:
    """About how many instructions will be left after the polish."""
    return int(((draft.least_s > 0) & (draft.sequence.modes != at.PREPARE)).sum() + (draft.e[1:] == 0).sum())
