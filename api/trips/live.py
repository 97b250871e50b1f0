"""One trip in memory: its advisor, its place in the journal, and those who listen to it.

All of it runs on the event loop and never yields in mid-change, so it needs no lock.
"""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Sequence
from typing import TYPE_CHECKING, Any

from pydantic_core import to_json

from ...planner.advice.messages import Advice, Event, Fix, OdometerCorrection
from ...routes.chainage import Chainage
from ..errors import BusyError, ConflictError
from ..limits import Allowance, Limits
from ..plans.queue import Shared
from ..store.database import Store
from ..store.trips import Entry
from .journal import Adoption, to_entry, to_message

if TYPE_CHECKING:
    from ...planner.advice.advisor import Advisor
    from ...planner.advice.refresh import Refreshed, RefreshJob

HEARTBEAT_S = 2.0
OUTLOOK_EVERY_S = 5.0  # unless the plan changes: an outlook costs as much as a fix
REDRAW_M, REDRAW_SHARE = 50.0, 0.15  # how far the next change may move before the outlook is sent again
BACKLOG = 256  # a listener that falls further behind loses the oldest advice


def as_json(value: Any) -> bytes:
    return to_json(value, inf_nan_mode="null", fallback=lambda number: number.item())


def _plan_changed(old: Advice, new: Advice) -> bool:
    """Whether a display's picture of the way ahead would now contradict the advice beside it."""
    if (old.regime, old.notch) != (new.regime, new.notch):
        return True
    if old.next is None or new.next is None:
        return old.next is not new.next
    moved_m = (new.position_m or 0.0) + new.next.in_m - (old.position_m or 0.0) - old.next.in_m
    far = abs(moved_m) > max(REDRAW_M, REDRAW_SHARE * new.next.in_m)
    return far or (old.next.regime, old.next.notch) != (new.next.regime, new.next.notch)


class Listener:
    def __init__(self) -> None:
        self.waiting = deque[tuple[Advice, float | None]](maxlen=BACKLOG)
        self.woken = asyncio.Event()
        self.outlook_due = 0.0
        self.ended = False

    def end(self) -> None:
        self.ended = True
        self.woken.set()


class Trip:
    def __init__(
        self, trip_id: str, shared: Shared, advisor: "Advisor", journal: Sequence[Entry], store: Store, limits: Limits
    ) -> None:
        self.id, self.shared, self.advisor = trip_id, shared, advisor
        self._store, self._limits = store, limits
        self.refresh_job: RefreshJob | None = None  # one at a time; events meanwhile go into the next
        told = list(map(to_message, journal))
        for message in told:
            if not isinstance(message, Adoption):
                self._tell(message)
            elif self.refresh_job:
                self._adopt(self.refresh_job())
        self._rows = len(journal)
        self.entries = sum(not isinstance(message, Adoption) for message in told)
        self.fixes = sum(entry.kind == "fix" for entry in journal)
        self.used = time.monotonic()
        self.listeners: set[Listener] = set()
        self.closed = False
        self.comparison: tuple[int, bytes, bytes] | None = None  # the entries that it covers, JSON and HTML
        self._fix_rate = Allowance(limits.fixes_per_s, limits.burst)
        self._event_rate = Allowance(limits.events_per_s, limits.burst)
        self.advice = advisor.advice
        self._fixed_at: float | None = None  # on the monotonic clock, when the fix behind the advice came
        for entry, fix in zip(journal, told, strict=True):
            if isinstance(fix, Fix) and fix.time_s == self.advice.time_s:
                self._fixed_at = time.monotonic() - abs(time.time() - entry.received)
                break

    def _tell(self, message: Fix | Event) -> Advice:
        advice = self.advisor.advise(message) if isinstance(message, Fix) else self.advisor.report(message)
        self.refresh_job = self.refresh_job or self.advisor.refresh_job()
        return advice

    def _adopt(self, refreshed: "Refreshed") -> Advice:
        advice, self.refresh_job = self.advisor.adopt(refreshed), self.advisor.refresh_job()
        return advice

    def _admit(self, rate: Allowance, what: str) -> None:
        if self.entries >= self._limits.entries_per_trip:
            raise ConflictError(f"This trip has its limit of {self.entries:,} fixes and events. Start a new one.")
        if not rate.take():
            raise BusyError(f"A trip takes at most {what} for each second of its own clock, the fixes' time_s.")

    def _record(self, entry: Entry) -> None:
        try:
            self._store.trips.append(self.id, self._rows + 1, entry)
        except Exception:
            self.close()  # the advisor knows what the journal does not: the next request rebuilds it
            raise
        self._rows += 1

    def take_fix(self, fix: Fix) -> Advice:
        self._fix_rate.advance(fix.time_s)
        self._event_rate.advance(fix.time_s)
        self._admit(self._fix_rate, f"{self._limits.fixes_per_s:g} fixes")
        advice = self._tell(fix)
        self._record(to_entry(fix, time.time(), advice.reason))
        self.entries, self.fixes = self.entries + 1, self.fixes + 1
        if advice.reason != "late_fix":  # an overtaken fix says nothing against the advice on the display
            # A feed that repeats its last fix must go stale like a silent one.
            if advice.time_s == fix.time_s != self.advice.time_s:
                self._fixed_at = time.monotonic()
            self.publish(advice, redraw=_plan_changed(self.advice, advice))
        return advice

    def take_event(self, event: Event) -> Advice:
        self._admit(self._event_rate, f"{self._limits.events_per_s:g} event")
        before_m = self.advisor.advice.position_m
        advice = self._tell(event)
        shift_m = 0.0
        if isinstance(event, OdometerCorrection) and before_m is not None and advice.position_m is not None:
            shift_m = advice.position_m - before_m
        self._record(to_entry(event, time.time(), advice.reason, shift_m))
        self.entries += 1
        self.publish(advice, redraw=True)
        return advice

    def take_refresh(self, refreshed: "Refreshed") -> None:
        advice = self._adopt(refreshed)
        self._record(to_entry(Adoption(), time.time(), advice.reason))
        self.publish(advice, redraw=True)

    def publish(self, advice: Advice, *, redraw: bool) -> None:
        self.advice = advice
        for listener in self.listeners:
            listener.waiting.append((advice, self._fixed_at))
            if redraw:
                listener.outlook_due = 0.0
            listener.woken.set()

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

    def stream(self, *, outlook: bool) -> AsyncIterator[bytes]:
        """Server-sent events: the advice as it stands and then each new one, with comments as heartbeats."""
        if len(self.listeners) >= self._limits.streams_per_trip:
            raise BusyError(f"A trip has at most {self._limits.streams_per_trip} event streams. Close one first.")
        return self._events(outlook)

    async def _events(self, outlook: bool) -> AsyncIterator[bytes]:
        listener = Listener()
        if self.fixes:
            listener.waiting.append((self.advice, self._fixed_at))
        self.listeners.add(listener)
        try:
            moved = True
            while not (self.closed or listener.ended):
                listener.woken.clear()
                now, events = time.monotonic(), []
                moved = moved or bool(listener.waiting)
                if outlook and moved and now >= listener.outlook_due:
                    events.append(b"event: outlook\ndata: %b\n\n" % as_json(self.advisor.outlook()))
                    moved, listener.outlook_due = False, now + OUTLOOK_EVERY_S
                while listener.waiting:
                    advice, fixed_at = listener.waiting.popleft()
                    age_s = None if fixed_at is None else round(now - fixed_at, 3)
                    events.append(
                        b"data: %b\n\n" % as_json(vars(advice) | {"age_s": age_s, "picket": self._picket(advice)})
                    )
                yield b"".join(events) or b": alive\n\n"
                timer = asyncio.get_running_loop().call_later(HEARTBEAT_S, listener.woken.set)
                await listener.woken.wait()
                timer.cancel()
        finally:
            self.listeners.discard(listener)
