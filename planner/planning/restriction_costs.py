"""What each temporary restriction costs: the run is solved again without it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common.units import KMH
from ...routes.line import Restriction
from ...solvers.failures import DeadEndError, DeadlineError, UnsolvedError
from ...solvers.optimiser import Optimiser, Solution
from ..card import RestrictionCost
from .card_writer import in_units, used_by
from .run import Run

WHOLE_PLANS_UP_TO_M = 1_000_000.0  # planned again in all; a tenth of it with heating or many times to keep
SHORT_LINE_M = 60_000.0


def restriction_costs(
    run: Run,
    optimiser: Optimiser,
    fastest: Solution,
    best: Solution,
    optimiser_for: Callable[[Run], Optimiser],
    report: Callable[[str], None],
) -> tuple[list[RestrictionCost], list[str]]:
    """The costs, and notes on those that are estimates or could not be worked out."""
    line, costs, late, failed = run.line, [], 0, 0
    binding = [r for r in line.restrictions if r.temporary and r.binds(run.train.categories)]
    work_m = len(binding) * line.length_m * (10 if optimiser.tariff.heat or len(run.timings) > 3 else 1)
    # The fastest run's price of time says nothing of what a second is worth once there are some to spare.
    whole = line.length_m <= SHORT_LINE_M or work_m <= WHOLE_PLANS_UP_TO_M or best is fastest
    measure = _by_plans if whole else _by_drafts
    for number, restriction in enumerate(binding, 1):
        report(f"costing restriction {number} of {len(binding)}")
        others = tuple(r for r in line.restrictions if r is not restriction)
        try:
            lifted = optimiser_for(replace(run, line=replace(line, restrictions=others)))
            same = abs(lifted.flat_out.node_time[-1] - optimiser.flat_out.node_time[-1]) < 0.05
            seconds, used = (0.0, 0.0) if same else measure(optimiser, lifted, fastest, best)
        except DeadlineError:
            late += 1
        except (DeadEndError, UnsolvedError):
            failed += 1
        else:
            costs.append(_cost(restriction, seconds, in_units(run.train, used)))
    notes = (
        (costs and not whole, "The costs of the restrictions are estimates: the line was not planned again for each."),
        (late, f"The cost of {late} restriction(s) could not be worked out in time."),
        (failed, f"The cost of {failed} restriction(s) is missing: no card to compare with was found."),
    )
    return costs, [note for applies, note in notes if applies]


def _cost(restriction: Restriction, seconds: float, used: float) -> RestrictionCost:
    place = float(restriction.from_m), float(restriction.to_m)
    return RestrictionCost(*place, restriction.speed_m_s / KMH, max(seconds, 0.0), max(used, 0.0))


def _by_plans(_: Optimiser, lifted: Optimiser, fastest: Solution, best: Solution) -> tuple[float, float]:
    quickest = lifted.fastest()
    cheapest = lifted.on_time(best.run.arrivals_s(lifted.problem.timed_m), quickest)
    if lifted.cut_short:
        raise DeadlineError
    if not cheapest.on_time:
        raise UnsolvedError
    return fastest.run.time_s - quickest.run.time_s, used_by(best.run) - used_by(cheapest.run)


def _by_drafts(given: Optimiser, lifted: Optimiser, fastest: Solution, best: Solution) -> tuple[float, float]:
    """An estimate from two searches at the same prices: on a long line one restriction hardly moves them."""
    with_it, without = (optimiser.redraft(fastest) for optimiser in (given, lifted))
    seconds = with_it.node_time[-1] - without.node_time[-1]
    worth = []
    for optimiser in (given, lifted):
        draft = optimiser.redraft(best)
        worth.append(draft.cost + best.price @ np.diff(draft.node_time[optimiser.drafter.timed], prepend=0))
    return float(seconds), float(worth[0] - worth[1]) * given.problem.cost_unit
