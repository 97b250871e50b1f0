"""The ways to a draft, from the most promising to the least. Each has a name, under which the log reports it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..failures import DeadEndError, Deadline, RunawayError, TooFastError
from ..formulation.objective import Objective
from ..formulation.problem import Problem
from ..simulation.draft import Draft
from ..simulation.steady import flat_out
from .forward import Effort
from .heat_price import HeatPricer, calibrate
from .prices import HURRY, LOWEST_PRICE, Drafter, Schedule, Tariff, Trial, first_prices, is_ruled, price_dials

EFFORTS = [Effort(4, 100), Effort(12, 220), Effort(90, 3000), Effort(5000, 9000)]
ROWS, RULED_ROWS = 90, 60  # of speed in the value tables. Fewer leave the beam more room for the brakes' clocks
ROUGHER = 3.5  # times the step, on the grid that finds the price of time
SMALL = 600  # steps; a run this short can afford the fine grid for everything
SHORT_M, SHORT_WIDTH = 40_000.0, 700  # on a short run one braking weighs more, and a wider beam costs little
GENTLER = (0.1, 0.01)  # of the fastest run's price of time, where its own draft cannot be made sound
HOT = 0.97  # of the heating limit
MOST_HURRIES, HURRIED = 4, 1.5  # times in a row that the price in a late section is raised, and by what factor
OTHER_PRICES = (1.05, 0.95, 1.12, 0.89, 1.2, 0.83, 1.3, 0.77, 1.45, 1.6, 1.8, 2.1)  # over that of the nearest draft
AIMS = {"aim late": 2.5, "aim early": -2.5, "aim earlier": -7.0}  # in multiples of `Schedule.near_s`

Batch = list[tuple[Draft, Array]]  # drafts to refine, each with its prices
Guide = tuple[Array, Array, Array]  # a run to search around: its prices of a second, its nodes and its e


class Miss(NamedTuple):
    """A refined draft that is off its times."""

    draft: Draft
    price: Array
    late_s: Array  # by section


class Strategies:
    def __init__(self, problem: Problem, objective: Objective, deadline: Deadline) -> None:
        self.problem, self.deadline, self.tariff = problem, deadline, Tariff(objective)
        self.heat = HeatPricer(problem, deadline)
        self.step_m = float(np.clip(problem.grid.x[-1] / 400, 50, 100))
        rows, efforts = (RULED_ROWS, EFFORTS[1:]) if is_ruled(problem) else (ROWS, EFFORTS[:-1])
        if is_ruled(problem) and problem.grid.x[-1] <= SHORT_M:
            efforts = [replace(efforts[0], width=SHORT_WIDTH), *efforts[1:]]
        self.drafter = Drafter(problem, self.tariff, deadline, self.step_m, rows, efforts)
        self.flat_out = flat_out(problem, self.drafter.grid, self.drafter.ceiling)
        self.fastest_s: Array | None = None
        self.promised = -math.inf  # the objective that the trials so far let one expect on time
        self.miss: Miss | None = None  # of the last batch, as the caller finds it
        self.wanting = True  # and whether it still has no card on time
        self._trials: list[Trial] = []
        self._seen: set[tuple[bytes, int]] = set()

    def for_fastest(self, price: Array) -> Iterator[tuple[str, Draft]]:
        try:
            draft = self.drafter.draft(price, near=(self.drafter.grid.x, self.flat_out.node_e))
        except DeadEndError as dead_end:
            if not self._turns_hot(dead_end.rise_c):
                raise
            draft = None
        if draft is None or self._turns_hot(draft.peak_rise):
            self._price_heat(None, price)
            draft = self.drafter.draft(price)
        yield "flat out", draft
        for share in GENTLER:
            yield "gentler", self.drafter.draft(price * share)

    def for_time(self, schedule: Schedule, fastest: Draft, guide: Guide | None = None) -> Iterator[tuple[str, Batch]]:
        """The caller refines each batch before it asks for the next."""
        self._trials, self._seen, self.promised = [], set(), -math.inf
        price = first_prices(self.problem, schedule, self.flat_out.node_e)
        price = self._price_heat(schedule.targets_s, price) if self.tariff.heat else price
        around = guide and replace(fastest, node_x=guide[1], node_e=guide[2])
        price, batch = self._by_price(schedule, schedule, guide[0] if guide else price, rough=not guide, near=around)
        near_fastest = schedule.targets_s[-1] < (1.05 if self.tariff.heat else 1.025) * fastest.node_time[-1]
        yield "price of time", batch + ([(fastest, price)] if near_fastest else [])
        if price.min() < 1.01 * LOWEST_PRICE:  # even the cheapest run is too quick
            price, batch = self._by_price(schedule, schedule, price, rewarding=True)
            yield "reward for time", batch
        yield from self._hurry_sections()
        # A sequence can be stretched or squeezed only so far, so aim early and late in turn.
        # Several sections must all come right, and a draft can always be slowed, so they begin early.
        for name, aim in sorted(AIMS.items(), key=lambda item: len(price) > 1 and item[1] > 0):
            price, batch = self._by_price(schedule, schedule.shifted(aim), price, rewarding=price.min() < LOWEST_PRICE)
            yield name, batch
            yield from self._hurry_sections()
        if not near_fastest:
            yield "stretch the fastest", [(fastest, price)]
        trials = []
        for turn, trial in enumerate(self.drafter.by_top_speed(schedule, np.maximum(price, LOWEST_PRICE), 9)):
            trials.append(trial)
            if trial.miss <= 2 or turn % 3 == 1:
                yield "top speed", self._nearest(trials)
        # Where effort dips with speed, most drafts cannot be refined, so more are tried.
        for factor in OTHER_PRICES:
            if not self.wanting or not self._trials:
                return
            price = min(self._trials, key=lambda trial: trial.miss).price * factor
            with suppress(DeadEndError):
                yield "other prices", [(self.drafter.draft(price), price)]

    def _hurry_sections(self) -> Iterator[tuple[str, Batch]]:
        """Makes time dearer just where the refinement could not gain enough of it."""
        for _ in range(MOST_HURRIES):
            if (miss := self.miss) is None or len(miss.price) == 1 or miss.late_s.max() < 1:
                return
            price = np.minimum(miss.price * np.where(miss.late_s > 0.3 * miss.late_s.max(), HURRIED, 1.0), HURRY)
            try:
                draft = self.drafter.draft(price, near=(miss.draft.node_x, miss.draft.node_e))
            except DeadEndError:
                return
            yield "hurry a section", [(draft, price)]

    def _by_price(
        self,
        schedule: Schedule,
        aim: Schedule,
        price: Array,
        rough: bool = False,
        rewarding: bool = False,
        near: Draft | None = None,
    ) -> tuple[Array, Batch]:
        """Homes in on the times of `aim`. Returns the prices that came nearest, and the drafts to refine."""
        dials = price_dials(price, rewarding)
        if rough and (guide := self._rough()) and (guesses := list(guide.by_price(aim, dials, 7, None, failures=1))):
            dials, near = [dial.afresh() for dial in dials], min(guesses, key=lambda trial: trial.miss).draft
        elif rough:
            dials = price_dials(price)
        passes = 3 + 2 * (len(dials) > 1) + 2 * (near is None) + 3 * rewarding
        trials = list(self.drafter.by_price(aim, dials, passes, near))
        if trials and self._turns_hot(trials[-1].draft.peak_rise):
            hot = self._price_heat(aim.targets_s, trials[-1].price)
            trials += self.drafter.by_price(aim, price_dials(hot), 5, None)
        self._trials += trials
        self.promised = self._promise(schedule)
        closest = min(trials, key=lambda trial: trial.miss, default=None)
        return closest.price if closest else np.minimum(3 * abs(price), HURRY), self._nearest(trials)

    def _promise(self, schedule: Schedule) -> float:
        """By weak duality: at any prices, no run on time beats the best run that pays for its lateness."""
        if not self._trials:
            return -math.inf
        drafts, change = [trial.draft for trial in self._trials], self.tariff.objective.change
        worth = np.array([draft.cost + change * draft.instructions(self.problem.modes) for draft in drafts])
        late = np.array([np.diff(d.node_time[self.drafter.timed], prepend=0) - schedule.wanted_s for d in drafts])
        return max(float((worth + late @ trial.price).min()) for trial in self._trials)

    def _nearest(self, trials: list[Trial]) -> Batch:
        """The new trial nearest to the time, and unless that is near, the nearest on the other side too."""
        new = sorted((t for t in trials if t.draft.signature not in self._seen), key=lambda trial: trial.miss)
        chosen = new[:1]
        if chosen and chosen[0].miss > 1.5:
            chosen += [trial for trial in new if trial.late_s.sum() * chosen[0].late_s.sum() < 0][:1]
        self._seen.update(trial.draft.signature for trial in chosen)
        return [(trial.draft, trial.price) for trial in chosen]

    def _rough(self) -> Drafter | None:
        """The search on a grid where a pass costs a fraction as much; None if that grid is too rough for the brakes."""
        efforts = [replace(effort, width=effort.width // 3) for effort in self.drafter.efforts[:2]]
        try:
            return Drafter(self.problem, self.tariff, self.deadline, ROUGHER * self.step_m, ROWS // 2, efforts)
        except (RunawayError, TooFastError):
            return None

    def _price_heat(self, targets_s: Array | None, guess: Array) -> Array:
        """Puts a price on heat, and returns the prices of a second that go with it."""
        self.tariff.heat, price = self.heat.price(targets_s, self.fastest_s)
        price = guess if price is None else price
        calibrate((self._rough() if len(self.drafter.grid) > SMALL else None) or self.drafter, price)
        return price

    def _turns_hot(self, rise_c: float) -> bool:
        return self.tariff.heat is None and rise_c > HOT * self.problem.rise_limit_c
