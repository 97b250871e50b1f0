"""A trip's state as a snapshot, and its way back from one.

Nothing here needs old fixes to give the advice that they once gave. A snapshot that this version cannot read is
passed over, and the advisor is told the trip's events and its last fixes instead.
"""

import json
import logging
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from ...planner.advice.messages import Advice, Fix
from ..store.trips import Entry, JournalReader, TripRow
from .journal import Adoption, to_message

if TYPE_CHECKING:
    from ...planner.advice.advisor import Advisor
    from ...planner.advice.guide import Guide

FORMAT = 1
FUTURE_S = 3600.0
LAST_FIXES = 60  # without a snapshot: enough for the filter to settle
BEFORE_CORRECTION = 5  # fixes told before an odometer correction, which counts from the last of them


@dataclass
class Tally:
    """What the service knows of a trip, beside its advisor."""

    rows: int = 0  # of the journal
    fixes: int = 0
    fixed_at: float | None = None  # Unix time of the fix behind the advice
    heard: float | None = None  # when the last live fix came
    arrived: float | None = None
    recorded: float | None = None  # the latest `recorded_at` that is not in the future

    def note(self, fix: Fix, before: Advice, advice: Advice, received: float) -> None:
        if fix.recorded_at is not None and fix.recorded_at < received + FUTURE_S:
            self.recorded = max(self.recorded or fix.recorded_at, fix.recorded_at)
        # A feed that repeats its last fix must go stale like a silent one.
        if advice.time_s == fix.time_s != before.time_s:
            old = advice.reason == "old_fix" and fix.recorded_at is not None
            self.fixed_at = fix.recorded_at if old else received
            self.heard = self.heard if old else received


def new_advisor(guide: "Guide", row: TripRow) -> "Advisor":
    from ...planner.advice.advisor import Advisor

    options = row.settings
    given = {name: options[name] for name in ("reaction_s", "lateness_weight") if options.get(name) is not None}
    return Advisor(guide, background=True, **given)


def state_of(advisor: "Advisor", tally: Tally) -> str:
    return json.dumps({"format": FORMAT, "tally": vars(tally), "advisor": advisor._snapshot()})


def _restored(guide: "Guide", row: TripRow, state: dict[str, Any]) -> tuple["Advisor", Tally]:
    if state["format"] != FORMAT:
        raise InputError(f"the snapshot has format {state['format']}")
    advisor = new_advisor(guide, row)
    advisor._restore(state["advisor"])
    return advisor, Tally(**state["tally"])


def _retell(advisor: "Advisor", tally: Tally, entries: Iterable[Entry]) -> None:
    for entry in entries:
        message, before = to_message(entry), advisor.advice
        if isinstance(message, Fix):
            tally.note(message, before, advisor.advise(message, received_at=entry.received), entry.received)
        elif not isinstance(message, Adoption):
            with suppress(InputError):  # such as a signal that this version finds behind the train
                advisor.report(message)
        tally.arrived = tally.arrived or (entry.received if entry.reason == "arrived" else None)


def recover(path: Path, row: TripRow, guide: "Guide") -> tuple["Advisor", Tally]:
    """It takes a time that does not grow with the trip's length, given a snapshot. It runs in a thread."""
    with closing(JournalReader(path, row.id)) as journal:
        if stored := journal.snapshot():
            try:
                advisor, tally = _restored(guide, row, json.loads(stored[1]))
                since = journal.after(stored[0])
                _retell(advisor, tally, since)
            except Exception as error:
                logging.getLogger(__name__).info("Trip %s resumes without its snapshot: %r", row.id, error)
            else:
                tally.rows, tally.fixes = stored[0] + len(since), tally.fixes + sum(e.kind == "fix" for e in since)
                return advisor, tally
        counts = journal.counts()
        advisor = new_advisor(guide, row)
        tally = Tally(sum(counts.values()), counts.get("fix", 0), None, row.heard, row.arrived)
        _retell(advisor, tally, journal.essentials(LAST_FIXES, BEFORE_CORRECTION))
        return advisor, tally
