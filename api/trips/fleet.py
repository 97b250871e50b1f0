"""The trips in memory: starting them, bringing them back from the journal, refreshing them and letting them go."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ...common.errors import InputError
from ...planner.advice.messages import Advice, Event, Fix
from ..errors import BusyError, ConflictError
from ..limits import Limits
from ..plans import jobs
from ..plans.queue import Plans, Shared
from ..store.database import Store
from ..store.trips import TripRow, read_journal
from ..workers.pool import lower_thread_priority
from ..workers.tasks import Tasks
from .comparison import compare
from .live import Trip
from .schemas import NewTrip

RESUME_WAIT_S = 10.0


class Trips:
    def __init__(self, store: Store, plans: Plans, limits: Limits) -> None:
        self._store, self._plans, self._limits = store, plans, limits
        self._running: dict[str, Trip] = {}
        self._loading, self._comparing = Tasks[Trip](), Tasks[tuple[int, bytes, bytes]]()
        self._refreshing, self._driving, self._sweeping = Tasks[None](), Tasks[None](), Tasks[None]()
        # A refresh releases the interpreter's lock, so it runs beside the fixes. A replay does not: one at a time.
        self._refreshers = ThreadPoolExecutor(2, "refresh", lower_thread_priority)
        self._replayer = ThreadPoolExecutor(1, "replay")

    async def resume(self) -> None:
        """Bring back the trips that were under way, without keeping new requests out for long."""
        self._sweeping.start("", self._sweep)
        recent = self._store.trips.heard_since(time.time() - self._limits.idle_s)[: self._limits.running_trips]
        if loads := [self._loading.start(trip_id, partial(self._load, trip_id)) for trip_id in recent]:
            await asyncio.wait(loads, timeout=RESUME_WAIT_S)

    def end_streams(self) -> None:
        for trip in self._running.values():
            for listener in trip.listeners:
                listener.end()

    async def close(self) -> None:
        for tasks in (self._sweeping, self._driving, self._loading, self._comparing, self._refreshing):
            await tasks.close()
        for threads in (self._refreshers, self._replayer):
            threads.shutdown(cancel_futures=True)

    def _release(self, trip_id: str) -> None:
        if trip := self._running.pop(trip_id, None):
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

    async def start(self, new: NewTrip) -> TripRow:
        shared = await self._plans.shared(new.plan_id)
        self._make_room()
        name = new.name.strip() or self._store.plans.get(new.plan_id).title
        advisor = jobs.advisor(shared.guide, new.reaction_s)
        row = self._store.trips.add(new.plan_id, name, new.model_dump(include={"reaction_s", "simulated"}))
        self._running[row.id] = Trip(row.id, shared, advisor, [], self._store, self._limits)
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
        trip = await asyncio.wrap_future(self._replayer.submit(self._replay, row, shared))
        self._running[trip_id] = trip
        self._keep_fresh(trip)
        return trip

    def _replay(self, row: TripRow, shared: Shared) -> Trip:
        journal = list(read_journal(self._store.path, row.id))
        advisor = jobs.advisor(shared.guide, json.loads(row.options)["reaction_s"])
        return Trip(row.id, shared, advisor, journal, self._store, self._limits)

    def delete(self, trip_id: str) -> None:
        self._store.trips.delete(trip_id)
        for tasks in (self._driving, self._loading, self._comparing):
            tasks.cancel(trip_id)
        self._release(trip_id)

    async def tell(self, trip_id: str, message: Fix | Event) -> Advice:
        """The advice after a fix or an event, which is in the journal by the time this returns."""
        trip = await self.get(trip_id)
        advice = trip.take_fix(message) if isinstance(message, Fix) else trip.take_event(message)
        self._keep_fresh(trip)
        return advice

    def _keep_fresh(self, trip: Trip) -> None:
        if trip.refresh_job:
            self._refreshing.start(trip.id, partial(self._refresh, trip))

    async def _refresh(self, trip: Trip) -> None:
        while trip.refresh_job and not trip.closed:
            trip.take_refresh(await asyncio.wrap_future(self._refreshers.submit(trip.refresh_job)))

    async def _drive(self, trip_id: str) -> None:
        from ...planner.advice.driver import Conditions, SimulatedDriver

        # A little late and heavier than declared, so that the advice has something to put right.
        conditions = Conditions(late_s=25, mass_factor=1.04, seed=1)
        driver = SimulatedDriver((await self.get(trip_id)).shared.guide, conditions)
        due = time.monotonic()
        while (advice := await self.tell(trip_id, driver.fix())).reason != "arrived":
            driver.follow(advice, 1.0)
            due = max(due + 1.0, time.monotonic())
            await asyncio.sleep(due - time.monotonic())

    async def compare(self, trip_id: str) -> tuple[bytes, bytes]:
        """The trip against the best card at its own time, as JSON and as a page."""
        trip = await self.get(trip_id)
        if trip.comparison is None or trip.comparison[0] != trip.entries:
            if trip_id not in self._comparing:
                self._plans.solvers.check_room()
            trip.comparison = await self._comparing.join(trip_id, partial(self._compare, trip))
        return trip.comparison[1:]

    async def _compare(self, trip: Trip) -> tuple[int, bytes, bytes]:
        row, entries = self._store.trips.get(trip.id), trip.entries
        job = partial(compare, self._plans.order(row.plan_id), self._store.path, row.id, row.name)
        try:
            return entries, *await self._plans.solvers.run(job, self._limits.solve_s)
        except InputError as error:
            raise ConflictError(f"This trip cannot be compared yet: {error}") from None
