"""What a given card costs and which rules it breaks, beside our own card for the same running time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...common.errors import ImpossibleRunError
from ..card import Card
from ..planning.plan import plan_run
from ..planning.run import Run
from ..planning.settings import Settings
from ..planning.terms import margin_rule
from ..planning.timing_points import Timing
from .breaches import breaches
from .driven import card_of_drive
from .given import Given
from .rehearsal import rehearse_rows
from .trials import Trials


@dataclass(frozen=True)
class Verdict:
    checked: Card
    faults: list[str]
    ours: Card | None  # None: the checked card does not reach the end, or its pins leave no card

    @property
    def cards(self) -> list[Card]:
        return [replace(self.checked, label="checked"), *([replace(self.ours, label="ours")] if self.ours else [])]

    def to_dict(self) -> dict[str, Any]:
        def figures(card: Card) -> dict[str, Any]:
            return {key: value for key, value in card.to_dict()["summary"].items() if key != "fastest_time_s"}

        ours = {"ours": figures(self.ours)} if self.ours else {}
        return {**figures(self.checked), "faults": self.faults, "notes": self.checked.notes, **ours}


def check(run: Run, given: Given, settings: Settings, report: Callable[[str], None] = lambda stage: None) -> Verdict:
    """An attentive driver keeps the same speed under the limits as our card does."""
    report("driving the card")
    margin_m_s = run.train.margins.speed_m_s * (margin_rule(run, settings) != "none")
    trials = Trials(run, attentive_under_m_s=margin_m_s if given.attentive else None)
    done, faults = trials.drive(given.rows)
    rows = [replace(row, power_below_kmh=None) for row in given.rows] if given.attentive else given.rows
    checked = card_of_drive(run, rows, done.samples, trials.written(given.rows)[0]["row"])
    found = breaches(trials, done.samples, faults)
    if not given.attentive and not done.stalled:
        tried = rehearse_rows(checked, trials, given.rows).card.summary
        summary = replace(checked.summary, rehearsal_holds=tried.rehearsal_holds, mass_band_t=tried.mass_band_t)
        checked = replace(checked, summary=summary)
    if settings.couplers:
        from ..couplers.forces import overload_text, tried_on_couplers

        report("working out the forces in the couplers")
        checked, overloads = tried_on_couplers(checked, trials, given.rows)
        found += [overload_text(overload, run.line) for overload in overloads]

    time_s = given.time_s if given.pins and given.time_s else None if done.stalled else checked.summary.time_s
    ours, notes = (None, []) if time_s is None else _ours(replace(run, pins=given.pins), time_s, settings, report)
    return Verdict(replace(checked, notes=[*checked.notes, *notes]), found, ours)


def _ours(run: Run, time_s: float, settings: Settings, report: Callable[[str], None]) -> tuple[Card | None, list[str]]:
    try:
        timed = replace(run, timings=(Timing("", run.line.length_m, time_s),))
        return plan_run(timed, settings=settings, progress=report), []
    except ImpossibleRunError:
        pass
    try:
        fastest = plan_run(replace(run, timings=(), supplement_percent=None), settings=settings, progress=report)
    except ImpossibleRunError as error:
        return None, [f"There is no card of ours to set beside it: {error}"]
    return fastest, ["No card that keeps the rules is as fast, so ours is the fastest one."]
