"""Run HiGHS on a Pyomo model, silently and under a deadline."""

import time
from typing import Any, Literal

from pyomo import environ
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

pyo: Any = environ  # its components are made at run time, so their types say nothing

Outcome = Literal["optimal", "unproven", "infeasible", "out_of_time", "failed"]


class Session:
    """One model in HiGHS. After rows are added, the next solve goes on from the last one's basis."""

    def __init__(self, model: Any, **options: float | str) -> None:
        self._model, self._options = model, options
        self._solver: Any = Highs()
        for check in list(self._solver.config.auto_updates):  # searching the model for changes is slow
            self._solver.config.auto_updates[check] = False
        self._solver.set_instance(model)
        self._spent_s = 0.0

    def add(self, constraints: list[Any]) -> None:
        """Passes on constraints that were added to the model."""
        self._solver.add_constraints(constraints)

    def solve(self, deadline_s: float) -> Outcome:
        """Loads the variables when the outcome is `optimal`, or `unproven`: the best found in the time."""
        began = time.monotonic()
        results = self._solver.solve(
            self._model,
            time_limit=self._spent_s + max(deadline_s, 1e-3),  # HiGHS counts the time of all its runs
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=self._options,
        )
        self._spent_s += time.monotonic() - began
        ending = results.termination_condition
        if ending in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return "infeasible"
        if results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
            results.solution_loader.load_vars()
            return "optimal" if ending == TerminationCondition.convergenceCriteriaSatisfied else "unproven"
        return "out_of_time" if ending == TerminationCondition.maxTimeLimit else "failed"
