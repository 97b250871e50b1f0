"""One pass of a run through the solvers: the fastest card, the terms that fit the times, the cheapest card on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...common.units import Array
from ...solvers.failures import Deadline
from ...solvers.optimiser import Solution
from ...solvers.simulation.steady import steady_run
from ..card import Card
from .card_writer import write_card
from .refusals import TIME_SLACK_S, check_times, explained
from .run import Run
from .settings import Settings
from .shortfalls import shortfalls
from .terms import Footing, Terms, find_footing, margin_rule, optimiser_on

SHARE_STEP = 0.1  # in which the margins give way to a time


@dataclass(frozen=True, eq=False)
class Attempt:
    run: Run
    footing: Footing
    best: Solution
    card: Card


def attempt(run: Run, settings: Settings, deadline: Deadline, report: Callable[[str], None], bare: bool) -> Attempt:
    rule = margin_rule(run, settings)
    with explained(run, settings):
        report("finding the fastest run")
        footing = find_footing(run, settings, Terms(share=float(rule != "none")), deadline)
        targets = _targets(run, _fastest_s(footing))
        if targets is not None:
            report("searching for the cheapest card")
            while rule == "standard" and footing.terms.share and not _fits(footing, targets):
                footing = find_footing(run, settings, _smaller(run, settings, footing, targets, deadline), deadline)
            if rule != "strict" and not _fits(footing, targets):
                footing = _with_prompt_brake(run, settings, footing, deadline)
            _check_reach(run, footing, targets)
        if settings.method == "casadi":
            return _by_casadi(run, settings, footing, targets, bare)
        best = footing.fastest if targets is None else footing.optimiser.on_time(targets, footing.fastest)
        return Attempt(run, footing, best, _card(run, settings, footing, best, targets, bare))


def _by_casadi(run: Run, settings: Settings, footing: Footing, targets: Array | None, bare: bool) -> Attempt:
    from ...solvers.casadi_method import CasadiMethod
    from .optimum import with_optimum

    finding = CasadiMethod(footing.optimiser, targets, footing.fastest).solve()
    best = finding.solution
    shown = replace(footing, fastest=best) if targets is None else footing
    card = with_optimum(_card(run, settings, shown, best, targets, bare), finding, fastest=targets is None)
    # What the margins cost a fastest run is found by the search.
    return Attempt(run, footing, footing.fastest if targets is None else best, card)


def _fastest_s(footing: Footing) -> Array:
    return footing.fastest.run.arrivals_s(footing.optimiser.problem.timed_m)


def _targets(run: Run, fastest_s: Array) -> Array | None:
    """The arrivals to keep. A free end gets the supplement on the running time from the last fixed point."""
    fixed = [timing.time_s for timing in run.timings]
    if len(fixed) == len(fastest_s):
        return np.array(fixed)
    if run.supplement_percent is None:
        return None
    last_s = np.diff(fastest_s, prepend=0)[-1]
    running_s = last_s - run.dwell_s(run.timed_m[-1] if fixed else 0.0, run.line.length_m)
    return np.array([*fixed, (fixed[-1] if fixed else 0.0) + last_s + running_s * run.supplement_percent / 100])


def _fits(footing: Footing, targets: Array) -> bool:
    return bool((np.diff(targets - _fastest_s(footing), prepend=0) >= -TIME_SLACK_S).all())


def _smaller(run: Run, settings: Settings, footing: Footing, targets: Array, deadline: Deadline) -> Terms:
    """The largest margins that promise to fit, going by how much they slow the run flat out."""
    lacking = np.diff(_fastest_s(footing) - targets, prepend=0)
    for share in np.round(np.arange(footing.terms.share - SHARE_STEP, 0.01, -SHARE_STEP), 2).tolist():
        terms = replace(footing.terms, share=share)
        gained = footing.optimiser.flat_out_s - optimiser_on(run, settings, terms, deadline).flat_out_s
        if (np.diff(gained, prepend=0) >= lacking).all():
            return terms
    return Terms()


def _with_prompt_brake(run: Run, settings: Settings, footing: Footing, deadline: Deadline) -> Footing:
    """The last resort for a time that does not fit."""
    if footing.terms.prompt_brake or not run.train.brakes.release_s:
        return footing
    prompt = find_footing(run, settings, Terms(crawl_m_s=footing.terms.crawl_m_s, prompt_brake=True), deadline)
    return min(footing, prompt, key=lambda some: some.fastest.run.time_s)


def _check_reach(run: Run, footing: Footing, targets: Array) -> None:
    """A section may beat its time in the fastest card, which is only fastest as a whole, but not flat out."""
    flat_out_s, fastest_s = footing.optimiser.flat_out_s, _fastest_s(footing)
    if targets[-1] < fastest_s[-1] or (np.diff(targets - flat_out_s, prepend=0) < 0).any():
        check_times(run, targets, fastest_s)


def _card(run: Run, settings: Settings, footing: Footing, best: Solution, targets: Array | None, bare: bool) -> Card:
    problem, terms, time_s = footing.optimiser.problem, footing.terms, best.run.time_s
    if targets is not None and (best.run.arrivals_s(problem.timed_m) - targets).max() > 1:
        check_times(run, targets, _fastest_s(footing))
    steady = None if bare else steady_run(problem, footing.optimiser.drafter.grid, footing.fastest.run, time_s)
    steady_used = problem.used(steady.cost, time_s) if steady else None
    scheduled_s = time_s if targets is None else targets[-1]
    card = write_card(run, best.run, footing.fastest.run, scheduled_s, steady_used, bare=bare)
    asked = margin_rule(run, settings) != "none"
    kept = asked and terms.share >= 1 and not terms.brisk
    summary = replace(
        card.summary, method=settings.method, margins_kept=kept, margins_share=terms.share if asked else None
    )
    return replace(card, summary=summary, notes=[*card.notes, *shortfalls(run, footing, best, targets, asked)])
