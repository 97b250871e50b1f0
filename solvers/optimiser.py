"""The pipeline: prices, notch search, refinement and replay, for the fastest run and for a run on time."""

import logging
import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..common.units import Array
from .failures import DeadEndError, Deadline, DeadlineError, UnsolvedError
from .formulation.objective import Objective
from .formulation.problem import Problem
from .refine.edits import grafted, hastened, simplified
from .refine.switching import Goal, polish
from .search.prices import HURRY, Schedule, Tariff
from .search.strategies import Guide, Miss, Strategies
from .simulation.draft import Draft
from .simulation.replay import Replay, replay

ON_TIME_S, ON_THE_WAY_S = 0.5, 0.95  # at the end, and at the other timing points
NEARLY_S = 5.0
GOOD_ENOUGH = 0.004  # of the traction's cost: a card this near to what its prices promise ends the search
TIGHT = 0.04  # where the grid loses this share of the spare time, drafts can be poor,
BELIED = 3.0  # as a card shows that is so many times as far under their promise
MOST_BATCHES, MOST_LONG_BATCHES = 5, 2  # that give a card on time. One that gives no better card counts twice
LONG = 1200  # steps

log = logging.getLogger("coastpoint.search")


@dataclass(frozen=True, eq=False)
class Solution:
    run: Replay
    draft: Draft
    price: Array  # of a second, in each timed section
    tariff: Tariff  # as it stood for this draft
    on_time: bool = True
    strategy: str = ""


def _is_on_time(late_s: Array) -> bool:
    return bool(abs(late_s).max() <= ON_THE_WAY_S and abs(late_s[-1]) <= ON_TIME_S)


class Optimiser:
    """`change_cost` is in J/kg; None takes the train's usual one."""

    def __init__(self, problem: Problem, deadline: Deadline, change_cost: float | None = None) -> None:
        self.problem, self.deadline = problem, deadline
        self.objective = Objective.of(problem.modes, change_cost)
        self.strategies = Strategies(problem, self.objective, deadline)
        self.drafter, self.flat_out = self.strategies.drafter, self.strategies.flat_out
        self.flat_out_s = self.flat_out.node_time[self.drafter.timed]
        self.cut_short = False  # by the deadline
        self.broken: dict[str, float] = {}  # the faults of the first run that failed the replay
        self._redrafts: dict[Solution, Draft] = {}

    def fastest(self) -> Solution:
        price, found = np.full(len(self.problem.timed_m), HURRY), list[Solution]()
        try:
            for name, draft in self.strategies.for_fastest(price):
                found += self.finish(draft, Goal(None, HURRY), price, name)
                if any(not solution.run.drivability[1] for solution in found) or len(found) > 2:
                    break
        except (DeadlineError, DeadEndError) as error:
            if not found:
                raise
            self.cut_short = isinstance(error, DeadlineError)
        if not found:
            raise UnsolvedError(*next(iter(self.broken.items())))
        best = min(found, key=lambda s: s.run.time_s + np.dot(s.run.drivability, (0.02, self.objective.burst[1])))
        self.strategies.fastest_s = best.run.arrivals_s(self.problem.timed_m)
        log.info("fastest: %s wins", best.strategy)
        return best

    def on_time(self, targets_s: Array, fallback: Solution, guide: Guide | None = None) -> Solution:
        """The cheapest run that keeps the times, or failing that the nearest. `fallback` is any sound run in time."""
        late = fallback.run.arrivals_s(self.problem.timed_m) - targets_s
        found = [replace(fallback, on_time=_is_on_time(late))]
        batches = MOST_LONG_BATCHES if len(self.drafter.grid) > LONG else MOST_BATCHES
        aims_s = self._aims_s(targets_s, fallback)
        search = self.strategies.for_time(Schedule(aims_s, self.flat_out_s), fallback.draft, guide)
        tight = bool(aims_s[-1] - targets_s[-1] > TIGHT * -late[-1])
        try:
            for name, batch in search:
                fresh = [
                    solution
                    for draft, price in batch
                    for solution in self.finish(
                        draft, Goal(targets_s, float(abs(price).max())), price, name, fallback.draft
                    )
                ]
                found += fresh
                best = min(found, key=lambda solution: self._rank(solution, targets_s))
                self.strategies.wanting = not best.on_time
                self.strategies.miss = self._miss(fresh, targets_s) if not best.on_time or best is found[0] else None
                batches -= any(solution.on_time for solution in fresh) * (1 if best in fresh else 2)
                if batches <= 0 or self._is_good(best, fallback, tight):
                    break
        except DeadlineError:
            self.cut_short = True
        best = min(found, key=lambda solution: self._rank(solution, targets_s))
        log.info("on time: %s wins", best.strategy)
        return best

    def finish(
        self, draft: Draft, goal: Goal, price: Array, strategy: str, spare: Draft | None = None
    ) -> list[Solution]:
        """The draft refined, and then simplified, as far as each form passes the replay.

        Where a leg stays unsound, it is taken from the `spare` draft.
        """
        problem, sound, simpler = self.problem, [], draft
        for turn in range(4):
            draft = polish(problem, simpler, goal, self.deadline)
            run = replay(problem, draft.sequence)
            late = np.zeros(1) if goal.targets_s is None else run.arrivals_s(problem.timed_m) - goal.targets_s
            miss, on_time = abs(late).max(), _is_on_time(late)
            log.info(
                "%s: %.1f s, %.2f off, cost %.2f, %d instructions, %d bursts, faults %s",
                *(strategy, run.time_s, miss, run.cost, *run.drivability, run.faults or "none"),
            )
            if not run.faults:
                sound.append(Solution(run, draft, price, replace(self.drafter.tariff), on_time, strategy))
                if goal.targets_s is None and len(self.drafter.grid) > LONG:  # fewer changes make it no faster
                    break
            elif sound:
                break
            self.broken = self.broken or run.faults
            unfinished = turn == 0 and (run.faults or not on_time) and miss < NEARLY_S  # out of steps, perhaps
            simpler = simplified(problem, draft) or (None if on_time else hastened(problem, draft))
            if run.faults and spare and (turn or not (simpler or unfinished)):
                simpler = grafted(problem, draft, spare, list(run.faults.values()))
                spare = None if simpler is None or turn > 1 else spare
            if (simpler := simpler or (draft if unfinished else None)) is None:
                break
        return sound

    def redraft(self, like: Solution) -> Draft:
        """One search at the prices that gave a solution, to this problem or to one much like it."""
        if like not in self._redrafts:
            drafter = copy(self.drafter)
            drafter.tariff = like.tariff
            self._redrafts[like] = drafter.draft(like.price, near=(like.draft.node_x, like.draft.node_e))
        return self._redrafts[like]

    def worth(self, run: Replay) -> float:
        """The objective."""
        return run.cost + run.drivability[0] * self.objective.change

    def _aims_s(self, targets_s: Array, fastest: Solution) -> Array:
        """The drafts' times. The refinement finds seconds that their grid loses, which counts where few are spare."""
        drafted, refined = fastest.draft.node_time[self.drafter.timed], fastest.run.arrivals_s(self.problem.timed_m)
        found, spare = (np.maximum(np.diff(s - refined, prepend=0), 1e-6) for s in (drafted, targets_s))
        return targets_s + np.cumsum(found**2 / (found + spare / 4))

    def _miss(self, solutions: list[Solution], targets_s: Array) -> Miss | None:
        if (nearest := min(solutions, key=lambda solution: self._rank(solution, targets_s), default=None)) is None:
            return None
        late_s = np.diff(nearest.run.arrivals_s(self.problem.timed_m) - targets_s, prepend=0)
        return None if nearest.on_time else Miss(nearest.draft, nearest.price, late_s)

    def _rank(self, solution: Solution, targets_s: Array) -> tuple[float, float]:
        run = solution.run
        late = np.zeros(1) if solution.on_time else run.arrivals_s(self.problem.timed_m) - targets_s
        bursts = run.drivability[1] * self.objective.burst[0]
        return float(np.maximum(10 * late, -late).max()), self.worth(run) + bursts

    def _is_good(self, best: Solution, fastest: Solution, tight: bool) -> bool:
        promised, run = self.strategies.promised, best.run
        if not best.on_time or run.drivability[1] > fastest.run.drivability[1] or promised == -math.inf:
            return False
        drawn = np.maximum(np.diff(run.samples.cost), 0).sum()
        log.info("the prices promise %.2f, and the best card is worth %.2f", promised, self.worth(run))
        over, enough = self.worth(run) - promised, GOOD_ENOUGH * drawn + self.objective.change
        return over <= enough and not (tight and over < -BELIED * enough)
