"""From a run to a card that can be issued: planned, rehearsed, tried on its couplers, and costed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from ...common.errors import ImpossibleRunError, OutOfTimeError
from ...solvers.failures import Deadline
from ...solvers.jit import on_compile
from ..card import Card, RestrictionCost
from .attempt import Attempt, attempt
from .costs import margin_cost, restriction_costs
from .refusals import explained
from .run import SAME_PLACE_M, Run
from .settings import Settings
from .terms import margin_rule
from .timing_points import Timing


def solve(run: Run, settings: Settings, *, certify: bool, report: Callable[[str], None], bare: bool = False) -> Card:
    """`bare` leaves out the rehearsal, the steady driver and what the restrictions and margins cost."""
    deadline = Deadline(settings.deadline_s)
    with on_compile(lambda: report("compiling the solver (first run only)"), deadline.extend):
        if settings.avoid_risky:
            from ..couplers.risky import with_risky_places

            report("finding the risky places")
            run = with_risky_places(run)
        made = attempt(run, settings, deadline, report, bare)
        if not bare:
            made = _tried_and_costed(made, settings, deadline, report)
        if not certify:
            return made.card
        from .certificate import certified

        report("proving the floor")
        with explained(made.run, settings):
            return certified(made.card, made.run.train, made.best.run, deadline.left_s)


def _tried_and_costed(first: Attempt, settings: Settings, deadline: Deadline, report: Callable[[str], None]) -> Attempt:
    """Side by side: both spend their time in kernels, which leave Python free."""

    def costs(made: Attempt) -> tuple[dict[str, float | None], tuple[list[RestrictionCost], list[str]]]:
        with explained(made.run, settings):
            return margin_cost(made, settings), restriction_costs(made, settings, report)

    with ThreadPoolExecutor(1) as beside:
        costing = beside.submit(costs, first)
        if settings.method == "casadi":  # a card that is made again would use CasADi beside them
            costing.result()
        made = _tried(first, settings, deadline, report)
    figures, (restrictions, notes) = costing.result() if made.best is first.best else costs(made)
    card, summary = made.card, replace(made.card.summary, **figures)
    return replace(made, card=replace(card, summary=summary, restrictions=restrictions, notes=[*card.notes, *notes]))


def _tried(first: Attempt, settings: Settings, deadline: Deadline, report: Callable[[str], None]) -> Attempt:
    """A written-out train is rehearsed only where margins are asked for."""

    def again(run: Run) -> Attempt | None:
        return _on_the_same_times(first, run, settings, deadline, report)

    def signed(made: Attempt) -> Attempt:
        rule = margin_rule(made.run, settings)
        if rule == "none" and not made.run.train.follows_ptr:
            return made
        from ..checking.issuing import rehearsed

        report("rehearsing the card")
        return rehearsed(made, again, strict=rule == "strict")

    made = signed(first)
    if not settings.couplers:
        return made
    from ..couplers.mending import with_couplers

    report("working out the forces in the couplers")
    return with_couplers(made, lambda run: (other := again(run)) and signed(other))


def _on_the_same_times(
    first: Attempt, run: Run, settings: Settings, deadline: Deadline, report: Callable[[str], None]
) -> Attempt | None:
    """The run planned again with stricter terms. None if that card would be late, or would give up margins."""
    was, end_m = first.card.summary, run.line.length_m
    timed = bool(run.timings) or run.supplement_percent is not None
    if timed:
        on_the_way = (timing for timing in run.timings if timing.position_m < end_m - SAME_PLACE_M)
        run = replace(run, timings=(*on_the_way, Timing("", end_m, was.scheduled_time_s)))
    try:
        made = attempt(
            run, replace(settings, margins="strict") if was.margins_kept else settings, deadline, report, False
        )
    except (ImpossibleRunError, OutOfTimeError):
        return None
    summary = made.card.summary
    if not made.best.on_time or (summary.margins_share or 0.0) < (was.margins_share or 0.0):
        return None
    if timed:  # a supplement was taken on the first one's
        summary = replace(
            summary, fastest_time_s=was.fastest_time_s, fastest_kwh=was.fastest_kwh, fastest_kg=was.fastest_kg
        )
    return replace(made, card=replace(made.card, summary=summary))
