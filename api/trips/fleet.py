"""The trips in memory: starting them, bringing them back from their snapshots, refreshing them and letting them go."""

import asyncio
import json
import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, get_args

from ...common.errors import InputError
from ...planner.advice.messages import Advice, Event, Fix
from ..errors import BusyError, ConflictError
from ..limits import Limits
from ..plans.queue import Plans
from ..store.database import Store
from ..store.rows import EVERYTHING, Window
from ..store.trips import TripRow
from ..store.warnings import WarningRow
from ..workers.pool import lower_thread_priority
from ..workers.tasks import Tasks
from .comparison import compare
from .live import Trip
from .recovery import Tally, new_advisor, recover
from .schemas import FixBody, NewTrip, State

WARN_EVERY_S = 2.0  # how often the periods of warnings are looked at
UNDER_WAY_S = 12 * 3600.0  # a trip silent for longer is not brought back to be given a warning
WARNED_AT_ONCE = 10  # trips, between which fixes are answered
DEPARTED_M = 20.0


class Trips:
    def __init__(self, store: Store, plans: Plans, limits: Limits) -> None:
        self._store, self._plans, self._limits = store, plans, limits
        self._running: dict[str, Trip] = {}
        self._loading, self._comparing = Tasks[Trip](), Tasks[tuple[int, bytes, bytes]]()
        self._refreshing, self._driving, self._sweeping = Tasks[None](), Tasks[None](), Tasks[None]()
        # A refresh releases the interpreter's lock, so it runs beside the fixes. A recovery does not: one at a time.
        self._refreshers = ThreadPoolExecutor(2, "refresh", lower_thread_priority)
        self._replayer = ThreadPoolExecutor(1, "replay")

    def resume(self) -> None:
        """Brings back the trips that were under way. Requests are answered meanwhile, and wait for their own trip."""
        self._sweeping.start("idle", self._sweep)
        self._sweeping.start("warnings", self._follow_warnings)
        self._bring_back(self._store.trips.heard_since(time.time() - self._limits.idle_s))

    def _bring_back(self, trip_ids: Iterable[str]) -> None:
        for trip_id in trip_ids:
            if trip_id not in self._running and len(self._running) + len(self._loading) < self._limits.running_trips:
                self._loading.start(trip_id, partial(self._load, trip_id))

    @property
    def resuming(self) -> bool:
        return len(self._loading) > 0

    @property
    def streams(self) -> int:
        return sum(len(trip.listeners) for trip in self._running.values())

    def standing(self, row: TripRow) -> dict[str, Any]:
        """A trip's state, place and delay, whether or not it is in memory."""
        trip = self._running.get(row.id)
        known, progress = (trip.tally, trip.progress()) if trip else (row, json.loads(row.progress))
        if known.arrived is not None:
            state = "arrived"
        elif progress and time.time() - (known.heard or 0.0) > self._limits.silent_s:
            state = "out_of_coverage"
        else:
            state = "running" if progress.get("position_m", 0) > DEPARTED_M or progress.get("speed_kmh") else "waiting"
        return progress | {"state": state, "heard": known.heard}

    def counts(self) -> dict[str, int]:
        states = Counter(self.standing(trip.row)["state"] for trip in self._running.values())
        return {state: states[state] for state in get_args(State)}

    def page(self, window: Window, state: State | None) -> tuple[list[TripRow], int]:
        if state in (None, "arrived"):
            return self._store.trips.page(window, arrived=True if state else None)
        rows, _ = self._store.trips.page(EVERYTHING._replace(search=window.search), arrived=False)
        rows = [row for row in rows if self.standing(row)["state"] == state]
        return rows[window.skip : window.skip + window.count], len(rows)

    def _warn(self, trip: Trip, current: Sequence[WarningRow] | None = None) -> None:
        trip.take_warnings(
            self._store.warnings.current(trip.shared.line_id, time.time()) if current is None else current
        )

    async def _warn_running(self, line_id: str | None) -> None:
        """The refreshes wait until every trip has the warnings, since they would compete for the processor."""
        trips = [trip for trip in self._running.values() if trip.shared.line_id == line_id]
        for first in range(0, len(trips), WARNED_AT_ONCE):
            current = self._store.warnings.current(line_id, time.time())
            for trip in trips[first : first + WARNED_AT_ONCE]:
                with suppress(sqlite3.Error):  # the trip has closed, and is given them when it comes back
                    self._warn(trip, current)
            await asyncio.sleep(0)
        for trip in trips:
            self._keep_fresh(trip)

    async def warn(self, line_id: str) -> None:
        """Brings the trips on a line in line with its warnings."""
        await self._warn_running(line_id)
        self._bring_back(self._store.trips.under_way(line_id, time.time() - UNDER_WAY_S))

    async def _follow_warnings(self) -> None:
        while True:
            await asyncio.sleep(WARN_EVERY_S)
            for line_id in {trip.shared.line_id for trip in self._running.values()}:
                try:
                    await self._warn_running(line_id)
                except Exception:
                    logging.getLogger(__name__).exception("The warnings of line %s could not be followed", line_id)

    def end_streams(self, tablet: str | None = None) -> None:
        """Of all trips, or of one tablet's."""
        for trip in (t for t in self._running.values() if tablet in (None, t.row.settings.get("tablet"))):
            for listener in trip.listeners:
                listener.end()

    async def close(self) -> None:
        for tasks in (self._sweeping, self._driving, self._loading, self._comparing, self._refreshing):
            await tasks.close()
        for threads in (self._refreshers, self._replayer):
            threads.shutdown(cancel_futures=True)
        for trip_id in list(self._running):
            self._release(trip_id)

    def _release(self, trip_id: str) -> None:
        if trip := self._running.pop(trip_id, None):
            with suppress(sqlite3.Error):  # the journal is whole without it
                trip.save()
            trip.close()
        self._refreshing.cancel(trip_id)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(self._limits.idle_s / 10)
            self.release_idle(self._limits.idle_s)

    def release_idle(self, idle_s: float) -> None:
        for trip in list(self._running.values()):
            if not trip.listeners and time.monotonic() - trip.used > idle_s:
                self._release(trip.id)

    def _make_room(self) -> None:
        if len(self._running) + len(self._loading) >= self._limits.running_trips:
            ended = (trip for trip in self._running.values() if trip.advice.reason == "arrived" and not trip.listeners)
            if (trip := next(ended, None)) is None:
                raise BusyError(f"{self._limits.running_trips} trips are running, which is the limit. Try again later.")
            self._release(trip.id)

    async def start(self, new: NewTrip, tablet: str | None = None) -> TripRow:
        shared = await self._plans.shared(new.plan_id)
        self._make_room()
        name = new.name.strip() or self._store.plans.get(new.plan_id).title
        row = self._store.trips.add(new.plan_id, name, new.model_dump(exclude={"plan_id", "name"}) | {"tablet": tablet})
        self._take_in(Trip(row, shared, new_advisor(shared.guide, row), Tally(), self._store, self._limits))
        if new.simulated:
            self._driving.start(row.id, partial(self._drive, row.id))
        return row

    async def get(self, trip_id: str) -> Trip:
        while (trip := self._running.get(trip_id)) is None or trip.closed:
            self._store.trips.get(trip_id)
            self._release(trip_id)
            if trip_id not in self._loading:
                self._make_room()
            await self._loading.join(trip_id, partial(self._load, trip_id))
        trip.used = time.monotonic()
        return trip

    async def _load(self, trip_id: str) -> Trip:
        row = self._store.trips.get(trip_id)
        shared = await self._plans.shared(row.plan_id)
        recovered = await asyncio.wrap_future(self._replayer.submit(recover, self._store.path, row, shared.guide))
        return self._take_in(Trip(row, shared, *recovered, self._store, self._limits))

    def _take_in(self, trip: Trip) -> Trip:
        self._warn(trip)
        self._running[trip.id] = trip
        self._keep_fresh(trip)
        return trip

    def delete(self, trip_id: str) -> None:
        self._store.trips.delete(trip_id)
        for tasks in (self._driving, self._loading, self._comparing):
            tasks.cancel(trip_id)
        if trip := self._running.get(trip_id):
            trip.close()  # so that nothing more is saved
        self._release(trip_id)

    async def tell(self, trip_id: str, message: Fix | Event) -> Advice:
        """The advice after a fix or an event, which is in the journal by the time this returns."""
        trip = await self.get(trip_id)
        advice = trip.take_fix(message) if isinstance(message, Fix) else trip.take_event(message)
        self._keep_fresh(trip)
        return advice

    async def sense(self, trip_id: str, body: FixBody, zone_s: float | None = None) -> Advice:
        """As `tell`, for a fix in any of the forms in which it may be sent."""
        trip = await self.get(trip_id)
        advice = trip.take_reading(body, zone_s)
        self._keep_fresh(trip)
        return advice

    def _keep_fresh(self, trip: Trip) -> None:
        if trip.refresh_job and not trip.closed:
            self._refreshing.start(trip.id, partial(self._refresh, trip))

    async def _refresh(self, trip: Trip) -> None:
        while trip.refresh_job and not trip.closed:
            trip.take_refresh(await asyncio.wrap_future(self._refreshers.submit(trip.refresh_job)))

    async def _drive(self, trip_id: str) -> None:
        from ...planner.advice.driver import Conditions, SimulatedDriver

        # A little late and heavier than declared, so that the advice has something to put right.
        conditions = Conditions(late_s=25, mass_factor=1.04, seed=1)
        guide = (await self.get(trip_id)).shared.guide
        driver, track, due = SimulatedDriver(guide, conditions), guide.line.track, time.monotonic()

        def reading() -> FixBody:
            fix = driver.fix()
            if track is None:
                return FixBody(time_s=fix.time_s, position_m=fix.position_m, speed_kmh=fix.speed_kmh)
            latitude, longitude = map(float, track.coordinates(fix.position_m))
            return FixBody(time_s=fix.time_s, latitude=latitude, longitude=longitude, speed_kmh=fix.speed_kmh)

        while (advice := await self.sense(trip_id, reading())).reason != "arrived":
            driver.follow(advice, 1.0)
            due = max(due + 1.0, time.monotonic())
            await asyncio.sleep(due - time.monotonic())

    async def compare(self, trip_id: str) -> tuple[bytes, bytes]:
        """The trip against the best card at its own time, as JSON and as a page."""
        trip = await self.get(trip_id)
        if trip.comparison is None or trip.comparison[0] != trip.tally.rows:
            if trip_id not in self._comparing:
                self._plans.solvers.check_room()
            trip.comparison = await self._comparing.join(trip_id, partial(self._compare, trip))
        return trip.comparison[1:]

    async def _compare(self, trip: Trip) -> tuple[int, bytes, bytes]:
        row, entries = self._store.trips.get(trip.id), trip.tally.rows
        job = partial(compare, self._plans.order(row.plan_id), self._store.path, row)
        try:
            return entries, *await self._plans.solvers.run(job, self._limits.solve_s)
        except InputError as error:
            raise ConflictError(f"This trip cannot be compared yet: {error}") from None
