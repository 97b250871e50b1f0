"""One trip in memory: its advisor, its place in the journal, its warnings, and those who listen to it.

All of it runs on the event loop and never yields in mid-change, so it needs no lock.
"""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from ...planner.advice.messages import NO_ORDER, Advice, Event, Fix, NewRestriction, OdometerCorrection
from ...routes.chainage import Chainage
from ..errors import BusyError, ConflictError
from ..limits import Allowance, Limits
from ..plans.guides import Shared
from ..store.database import Store
from ..store.trips import Delivery, Entry, Snapshot, TripRow
from ..store.warnings import WarningRow
from . import deliveries
from .journal import to_entry
from .recovery import Tally, state_of
from .schemas import FixBody
from .sensing import Sensing, is_sure
from .streams import Listener, plan_changed

if TYPE_CHECKING:
    from ...planner.advice.advisor import Advisor
    from ...planner.advice.refresh import Refreshed, RefreshJob

SNAPSHOT_EVERY = 20  # fixes; an event always has one


class Trip:
    def __init__(
        self, row: TripRow, shared: Shared, advisor: "Advisor", tally: Tally, store: Store, limits: Limits
    ) -> None:
        self.id, self.row, self.shared, self.advisor, self.tally = row.id, row, shared, advisor, tally
        self._store, self._limits = store, limits
        self.refresh_job: RefreshJob | None = advisor.refresh_job()  # one at a time; events meanwhile go into the next
        self.warnings = {each.warning_id: each for each in store.trips.deliveries_to(row.id)}
        self.advice = advisor.advice
        self.sensing = Sensing(advisor, row.settings.get("antenna_m", 0.0), row.settings.get("departure"))
        self.used = time.monotonic()
        self.listeners: set[Listener] = set()
        self.closed = False
        self.comparison: tuple[int, bytes, bytes] | None = None  # the entries that it covers, JSON and HTML
        self._fix_rate = Allowance(limits.fixes_per_s, limits.burst)
        self._event_rate = Allowance(limits.events_per_s, limits.burst)
        self._saved = 0  # the entries that the last snapshot covers
        # On the monotonic clock, so that setting the system's cannot make old advice fresh.
        self._fixed_at = tally.fixed_at and time.monotonic() - abs(time.time() - tally.fixed_at)

    def _tell(self, message: Fix | Event, received: float) -> Advice:
        advisor = self.advisor
        advice = advisor.advise(message, received_at=received) if isinstance(message, Fix) else advisor.report(message)
        self.refresh_job = self.refresh_job or advisor.refresh_job()
        return advice

    def _admit(self, rate: Allowance, what: str) -> None:
        if self.tally.rows >= self._limits.entries_per_trip:
            raise ConflictError(f"This trip has its limit of {self.tally.rows:,} fixes and events. Start a new one.")
        if not rate.take():
            raise BusyError(f"A trip takes at most {what} for each second of its own clock, the fixes' time_s.")

    def progress(self) -> dict[str, Any]:
        """Where the train is and how late, for lists."""
        advice = self.advisor.advice
        if advice.position_m is None:
            return {}
        shown = {name: getattr(advice, name) for name in ("position_m", "speed_kmh", "delay_s")}
        place = self.shared.guide.line.chainage.label(advice.position_m)
        return shown | {"place": place, "length_m": self.shared.guide.line.length_m}

    def _record(self, entries: Sequence[Entry], changed: Sequence[Delivery] = (), *, snapshot: bool = True) -> None:
        tally, first = self.tally, self.tally.rows + 1
        tally.rows += len(entries)
        if tally.arrived is None and self.advisor.advice.reason == "arrived":
            tally.arrived, snapshot = time.time(), True
        try:
            saved = None
            if snapshot:
                state, self._saved = state_of(self.advisor, tally), tally.rows
                saved = Snapshot(tally.rows, state, tally.heard, tally.arrived, json.dumps(self.progress()))
            self._store.trips.append(self.id, first, entries, saved, changed)
        except Exception:
            self.close()  # the advisor knows what the journal does not: the next request rebuilds it
            raise
        self.warnings |= {each.warning_id: each for each in changed}

    def save(self) -> None:
        """Before the trip leaves memory."""
        if not self.closed and self._saved < self.tally.rows:
            self._record([])

    def take_reading(self, body: FixBody, zone_s: float | None) -> Advice:
        known = self.sensing.departure
        fix = self.sensing.fix(body, zone_s)
        if known is None and self.sensing.departure is not None:
            self._store.trips.set_departure(self.id, self.sensing.departure)
        if fix is None:
            return replace(self.advice, reason="off_line", **NO_ORDER)
        if body.time_s is not None or self.sensing.departure is not None or (is_sure(fix) and not self.tally.fixes):
            return self.take_fix(fix)
        # The trip's clock has not begun, so there is nothing to log. The order to depart stays fresh.
        self.tally.heard, self._fixed_at = time.time(), time.monotonic()
        advice = self.advisor.advice
        self.publish(advice if is_sure(fix) else replace(advice, reason="uncertain", **NO_ORDER), redraw=False)
        return self.advice

    def take_fix(self, fix: Fix) -> Advice:
        self._fix_rate.advance(fix.time_s)
        self._event_rate.advance(fix.time_s)
        self._admit(self._fix_rate, f"{self._limits.fixes_per_s:g} fixes")
        now, tally, before = time.time(), self.tally, self.advisor.advice
        advice, fixed_at = self._tell(fix, now), tally.fixed_at
        tally.note(fix, before, advice, now)
        tally.fixes += 1
        answered = None if advice.reason in ("old_fix", "late_fix") else now
        changed = list(deliveries.followed(self.warnings.values(), advice, self.shared.guide.train.length_m, answered))
        self._record(
            [to_entry(fix, now, advice.reason)], changed, snapshot=tally.rows + 1 - self._saved >= SNAPSHOT_EVERY
        )
        if tally.fixed_at is not None and tally.fixed_at != fixed_at:
            self._fixed_at = time.monotonic() - (now - tally.fixed_at)
        if advice.reason != "late_fix":  # an overtaken fix says nothing against the advice on the display
            self.publish(advice, redraw=plan_changed(self.advice, advice))
        return advice

    def take_event(self, event: Event) -> Advice:
        self._admit(self._event_rate, f"{self._limits.events_per_s:g} event")
        if isinstance(event, NewRestriction) and any(
            (each.from_m, each.to_m) == (event.from_m, event.to_m) and deliveries.is_laid(each)
            for each in self.warnings.values()
        ):
            raise ConflictError("These are the ends of one of the line's warnings, which only the office can lift.")
        now, before_m = time.time(), self.advisor.advice.position_m
        advice = self._tell(event, now)
        shift_m = 0.0
        if isinstance(event, OdometerCorrection) and before_m is not None and advice.position_m is not None:
            shift_m = advice.position_m - before_m
        self._record([to_entry(event, now, advice.reason, shift_m)])
        self.publish(advice, redraw=True)
        return advice

    def take_warnings(self, current: Sequence[WarningRow]) -> None:
        """Brings the advice in line with the warnings that its line now has. No rate limit holds these back."""
        if self.closed or self.advisor.advice.reason == "arrived":
            return
        now, entries, changed = time.time(), list[Entry](), dict[str, Delivery]()
        at_m = self.advisor.advice.position_m or 0.0
        for each in deliveries.due(self.id, self.shared, at_m, self.warnings, current, now):
            event = NewRestriction(each.from_m, each.to_m, None if each.withdrawn else each.speed_limit_kmh)
            try:
                entries.append(to_entry(event, now, self.advisor.report(event).reason))
            except InputError:
                if not each.withdrawn and each.warning_id in self.warnings:
                    continue  # refused again
                each = replace(each, trouble="refused")
            changed[each.warning_id] = each
        if changed:
            advice, train_m = self.advisor.advice, self.shared.guide.train.length_m
            changed |= {each.warning_id: each for each in deliveries.followed(changed.values(), advice, train_m)}
            self.refresh_job = self.refresh_job or self.advisor.refresh_job()
            self._record(entries, list(changed.values()))
            self.publish(advice, redraw=True)

    def take_refresh(self, refreshed: "Refreshed") -> None:
        advice, self.refresh_job = self.advisor.adopt(refreshed), self.advisor.refresh_job()
        self.publish(advice, redraw=True)

    def publish(self, advice: Advice, *, redraw: bool) -> None:
        self.advice = advice
        for listener in self.listeners:
            listener.hear(advice, self._fixed_at, redraw=redraw)

    def close(self) -> None:
        self.closed = True
        for listener in self.listeners:
            listener.end()

    def _picket(self, advice: Advice) -> tuple[int, int] | None:
        """The kilometre and picket, on a line whose own tables count in them."""
        route = self.shared.guide.card.route
        if route.pickets is None or advice.position_m is None:
            return None
        return Chainage(tuple(route.chainage), route.pickets).picket(advice.position_m)

    def _extras(self, advice: Advice) -> dict[str, Any]:
        return {"picket": self._picket(advice), "reckoned": self.sensing.reckons}

    def stream(self, *, outlook: bool) -> Listener:
        """The advice as it stands and then each new one, with comments as heartbeats."""
        if len(self.listeners) >= self._limits.streams_per_trip:
            raise BusyError(f"A trip has at most {self._limits.streams_per_trip} event streams. Close one first.")
        listener = Listener(self.listeners, self._extras, self.advisor.outlook if outlook else None)
        if self.tally.fixes:
            listener.hear(self.advice, self._fixed_at, redraw=True)
        return listener
