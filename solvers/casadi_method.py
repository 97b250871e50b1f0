"""The `casadi` method: the continuous optimum, its rounding to regimes, and the usual refinement and replay."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..common.units import Array
from .direct.continuous import Optimum, continuous_optimum
from .direct.corridor import corridor_around
from .direct.rounding import round_to_regimes
from .failures import DeadEndError, Deadline, DeadlineError
from .optimiser import Optimiser, Solution
from .refine.switching import Goal
from .search.prices import HURRY, LOWEST_PRICE

STEPS_WANTED, STEP_RANGE_M = 600, (25.0, 300.0)  # of the continuous optimum
FINENESS = (1.0, 1.6)  # of the rounding's grid, at each attempt
SHORT_M = 60_000.0  # a longer run is rounded again only if the first rounding fails
NEAR_THE_OPTIMUM = 0.002  # of the traction's cost: a card this near is not rounded again,
FAR_FROM_THE_OPTIMUM = 0.03  # and one this far has met a rule that the relaxed problem lacks
AS_FAST = 1.003  # times the time of the search's fastest run
ROUNDING_SHARE = 0.7  # of the time left; the rest is kept for the search, should it be needed

# rounded: by the mixed-integer programme alone. completed: by the search, where no rounding keeps the rules.
# unrounded: by the search, as the rounding ran out of time. unsolved: by the search, as IPOPT found no optimum.
# slower: the search's own fastest run, which no rounding matched.
Outcome: TypeAlias = Literal["rounded", "completed", "unrounded", "unsolved", "slower"]

log = logging.getLogger("coastpoint.search")


@dataclass(frozen=True, eq=False)
class Finding:
    solution: Solution
    optimum: Optimum | None
    outcome: Outcome


class CasadiMethod:
    """For arrivals `targets_s`, or without them for least time. `fastest` is the search's own, a sound run in time."""

    def __init__(self, optimiser: Optimiser, targets_s: Array | None, fastest: Solution) -> None:
        self.optimiser, self.problem, self.targets_s, self.fastest = optimiser, optimiser.problem, targets_s, fastest
        self.deadline = Deadline(ROUNDING_SHARE * optimiser.deadline.left_s)

    def solve(self) -> Finding:
        optimum = self._optimum(self.targets_s)
        if optimum is None:
            return Finding(self._searched(), None, "unsolved")
        found: list[Solution] = []
        with suppress(DeadlineError):
            for solutions in self._roundings(optimum):
                found += filter(self._is_sound, solutions)
                enough = NEAR_THE_OPTIMUM if self.problem.grid.x[-1] <= SHORT_M else np.inf
                if any(self._excess(solution, optimum) < enough for solution in found):
                    break
        best = min(found, key=self._worth, default=None)
        if self.targets_s is None:
            as_fast = best and best.run.time_s <= AS_FAST * self.fastest.run.time_s
            return Finding(best, optimum, "rounded") if best and as_fast else Finding(self.fastest, optimum, "slower")
        if best and self._excess(best, optimum) < FAR_FROM_THE_OPTIMUM:
            return Finding(best, optimum, "rounded")
        outcome = "unrounded" if self.deadline.left_s <= 0 and not found else "completed"
        searched = self._searched(optimum)
        best = min([*found, searched], key=lambda solution: (not self._is_sound(solution), self._worth(solution)))
        return Finding(best, optimum, outcome if best is searched else "rounded")

    def _optimum(self, targets_s: Array | None) -> Optimum | None:
        step_m = float(np.clip(self.problem.grid.x[-1] / STEPS_WANTED, *STEP_RANGE_M))
        for step in (step_m, None):  # on the coarser grid that prices heat, IPOPT converges more surely
            optimum = continuous_optimum(self.problem, targets_s, step_m=step, deadline_s=self.deadline.left_s / 3)
            log.info(
                "continuous optimum: %s in %d iterations, cost %.2f", optimum.status, optimum.iterations, optimum.cost
            )
            if optimum.status in ("solved", "off_time"):
                return optimum
        return None

    def _prices(self, optimum: Optimum) -> Array:
        return np.clip(optimum.second_prices * (HURRY if self.targets_s is None else 1), LOWEST_PRICE, HURRY)

    def _roundings(self, optimum: Optimum) -> Iterator[list[Solution]]:
        """Whole notches run slower or faster than their mixtures, so the second rounding aims off by as much."""
        problem, optimiser, targets = self.problem, self.optimiser, self.targets_s
        scale, late = HURRY if targets is None else 1.0, None
        for fineness in FINENESS:
            if targets is not None and late is not None:
                optimum = self._optimum(targets - late) or optimum
            price = self._prices(optimum)
            corridor = corridor_around(problem, optimum, price, optimiser.objective.of_change(price), scale, fineness)
            try:
                draft = round_to_regimes(problem, corridor, self.deadline)
            except DeadEndError as error:
                log.info("rounding: no sequence beyond %.0f m", error.position_m)
                return
            late = None if targets is None else np.interp(problem.timed_m, draft.node_x, draft.node_time) - targets
            yield optimiser.finish(draft, Goal(targets, float(price.max())), price, "rounding")

    def _searched(self, optimum: Optimum | None = None) -> Solution:
        if self.targets_s is None:
            return self.fastest
        guide = optimum and (self._prices(optimum), optimum.x, optimum.e)
        return self.optimiser.on_time(self.targets_s, self.fastest, guide)

    def _is_sound(self, solution: Solution) -> bool:
        """On time, and with no more bursts of power than the fastest run, which shows that so few will do."""
        return solution.on_time and solution.run.drivability[1] <= self.fastest.run.drivability[1]

    def _worth(self, solution: Solution) -> float:
        return solution.run.time_s if self.targets_s is None else self.optimiser.worth(solution.run)

    def _excess(self, solution: Solution, optimum: Optimum) -> float:
        """Over the optimum, as a share of the time or of the traction's cost."""
        run = solution.run
        if self.targets_s is None:
            return run.time_s / optimum.time_s[-1] - 1
        return (run.cost - optimum.cost) / max(float(np.maximum(np.diff(run.samples.cost), 0).sum()), 1e-9)
