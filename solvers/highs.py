"""Run HiGHS on a Pyomo model, silently and under a deadline."""

from typing import Any, Literal

from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

Outcome = Literal["optimal", "unproven", "infeasible", "out_of_time", "failed"]


def solve_model(model: Any, deadline_s: float, **options: float | str) -> Outcome:
    """Solves, and loads the variables when the outcome is `optimal` or `unproven` (the best found in the time)."""
    results = Highs().solve(
        model,
        time_limit=max(deadline_s, 1e-3),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=options,
    )
    ending = results.termination_condition
    if ending in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
        return "infeasible"
    if results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
        results.solution_loader.load_vars()
        return "optimal" if ending == TerminationCondition.convergenceCriteriaSatisfied else "unproven"
    return "out_of_time" if ending == TerminationCondition.maxTimeLimit else "failed"
