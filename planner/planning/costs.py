"""What the margins and each temporary restriction cost: the run is solved again without them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.units import KMH
from ...solvers.failures import DeadEndError, DeadlineError, UnsolvedError
from ...solvers.optimiser import Optimiser, Solution
from ..card import RestrictionCost
from .attempt import Attempt
from .card_writer import by_unit, in_units, used_by
from .settings import Settings
from .terms import optimiser_on

WHOLE_PLANS_UP_TO_M = 1_000_000.0  # planned again in all; a tenth of it with heating or many times to keep
SHORT_LINE_M = 60_000.0


def margin_cost(made: Attempt, settings: Settings) -> dict[str, float | None]:
    """An estimate, as a second plan would double the wait: the time flat out, and the energy from one more search."""
    run, footing, best, given = made.run, made.footing, made.best, made.footing.optimiser
    if footing.terms.share == 0:
        return {}
    with suppress(DeadlineError, DeadEndError):
        bare = optimiser_on(run, settings, replace(footing.terms, share=0.0), given.deadline)
        used = None if best is footing.fastest else max(_saved(given, bare, best), 0.0)
        seconds = max(float(given.flat_out_s[-1] - bare.flat_out_s[-1]), 0.0)
        return {"margins_time_s": seconds, **by_unit(run.train, margins=used)}
    return {}


def restriction_costs(
    made: Attempt, settings: Settings, report: Callable[[str], None]
) -> tuple[list[RestrictionCost], list[str]]:
    """With notes on the costs that are estimates or could not be worked out."""
    run, footing, best = made.run, made.footing, made.best
    line, given, terms, costs, late, failed = run.line, footing.optimiser, footing.terms, [], 0, 0
    binding = [r for r in line.restrictions if r.temporary and r.binds(run.train.categories)]
    work_m = len(binding) * line.length_m * (10 if best.tariff.heat or len(run.timings) > 3 else 1)
    # The fastest run's price of time says nothing of what a second is worth once there are some to spare.
    whole = line.length_m <= SHORT_LINE_M or work_m <= WHOLE_PLANS_UP_TO_M or best is footing.fastest
    measure = _by_plans if whole else _by_drafts
    for number, restriction in enumerate(binding, 1):
        report(f"costing restriction {number} of {len(binding)}")
        without = replace(
            run, line=replace(line, restrictions=tuple(r for r in line.restrictions if r is not restriction))
        )
        span = restriction.from_m - 200, restriction.to_m + run.train.length_m + 200
        halts = tuple(x for x in terms.halts if not span[0] <= x <= span[1])
        try:
            lifted = optimiser_on(without, settings, replace(terms, halts=halts), given.deadline)
            same = abs(lifted.flat_out_s[-1] - given.flat_out_s[-1]) < 0.05
            seconds, used = (0.0, 0.0) if same else measure(given, lifted, footing.fastest, best)
        except DeadlineError:
            late += 1
        except (DeadEndError, UnsolvedError):
            failed += 1
        else:
            where = float(restriction.from_m), float(restriction.to_m), restriction.speed_m_s / KMH
            costs.append(RestrictionCost(*where, max(seconds, 0.0), max(in_units(run.train, used), 0.0)))
    notes = (
        (costs and not whole, "The costs of the restrictions are estimates: the line was not planned again for each."),
        (late, f"The cost of {late} restriction(s) could not be worked out in time."),
        (failed, f"The cost of {failed} restriction(s) is missing: no card to compare with was found."),
    )
    return costs, [note for applies, note in notes if applies]


def _by_plans(_: Optimiser, lifted: Optimiser, fastest: Solution, best: Solution) -> tuple[float, float]:
    quickest = lifted.fastest()
    cheapest = lifted.on_time(best.run.arrivals_s(lifted.problem.timed_m), quickest)
    if lifted.cut_short:
        raise DeadlineError
    if not cheapest.on_time:
        raise UnsolvedError("time", float(lifted.problem.timed_m[-1]))
    return fastest.run.time_s - quickest.run.time_s, used_by(best.run) - used_by(cheapest.run)


def _by_drafts(given: Optimiser, lifted: Optimiser, fastest: Solution, best: Solution) -> tuple[float, float]:
    with_it, without = (optimiser.redraft(fastest) for optimiser in (given, lifted))
    return float(with_it.node_time[-1] - without.node_time[-1]), _saved(given, lifted, best)


def _saved(given: Optimiser, lifted: Optimiser, best: Solution) -> float:
    """An estimate from two searches at the same prices, which a small change to the run hardly moves."""
    worth = []
    for optimiser in (given, lifted):
        draft = optimiser.redraft(best)
        worth.append(draft.cost + best.price @ np.diff(draft.node_time[optimiser.drafter.timed], prepend=0))
    return float(worth[0] - worth[1]) * given.problem.cost_unit
