"""Plans from upload to card, and the guides that their trips share."""

import asyncio
import gc
import json
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from ...common.errors import CoastpointError, OutOfTimeError
from ..errors import ConflictError
from ..limits import Limits
from ..store.database import Store
from ..workers.pool import Pool
from ..workers.tasks import Tasks
from . import jobs

if TYPE_CHECKING:
    from ...planner.advice.guide import Guide

COMPILE_S = 900.0
RECENT_GUIDES = 3  # kept with no trip running, so that a trip on a new plan starts at once


@dataclass(frozen=True)
class Shared:
    """A plan's guide stays in memory for as long as anything holds this."""

    guide: "Guide"


class Plans:
    def __init__(self, store: Store, limits: Limits, workers: int) -> None:
        self._store, self._limits = store, limits
        # Three pools, so that neither an upload's check nor a trip's return waits behind a long solve.
        self.solvers = Pool(workers, limits.waiting_jobs, niceness=15)
        self._readers = Pool(2, limits.waiting_jobs, niceness=9)
        self._preparers = Pool(2, limits.waiting_jobs, niceness=8)
        self._solving, self._preparing, self._warming = Tasks[None](), Tasks[Shared](), Tasks[None]()
        self._warm = self._new_install = False
        self._guides = WeakValueDictionary[str, Shared]()
        self._recent = deque[Shared](maxlen=RECENT_GUIDES)

    def resume(self) -> None:
        for plan_id in self._store.plans.unsolved():
            self._store.plans.set_status(plan_id, "queued")
            self._solving.start(plan_id, partial(self._solve, plan_id))

    async def close(self) -> None:
        for tasks in (self._solving, self._preparing, self._warming):
            await tasks.close()
        for pool in (self.solvers, self._readers, self._preparers):
            pool.close()

    def order(self, plan_id: str) -> jobs.Order:
        return jobs.Order(json.loads(self._store.plans.get(plan_id).options), self._store.plans.uploads(plan_id))

    def card(self, plan_id: str) -> bytes:
        status = self._store.plans.get(plan_id).status
        if (card := self._store.plans.card(plan_id)) is None:
            raise ConflictError(f"This plan has no card: its status is '{status}'.")
        return card

    async def submit(self, order: jobs.Order) -> str:
        self.solvers.check_room()
        self._readers.check_room()
        title = await self._readers.run(partial(jobs.check, order, self._limits.line_km), self._limits.read_s)
        self.solvers.check_room()  # others may have come in meanwhile
        plan_id = self._store.plans.add(title, order.options, order.uploads)
        self._solving.start(plan_id, partial(self._solve, plan_id))
        await asyncio.sleep(0)  # it takes its place in the queue before the next request counts the room
        return plan_id

    async def wait(self, plan_id: str) -> None:
        await self._solving.wait(plan_id)

    def delete(self, plan_id: str) -> None:
        self._store.plans.delete(plan_id)
        self._solving.cancel(plan_id)

    async def _solve(self, plan_id: str) -> None:
        self._warming.start("", self._warm_up)  # beside the solve: on a new install both have much to compile
        try:
            card = await self._card_in_time(plan_id)
        except CoastpointError as error:
            return self._store.plans.set_status(plan_id, "failed", error=str(error))
        # "Ready" means that a trip can start at once. The card is sound without a guide, and a trip will try again.
        with suppress(CoastpointError):
            await self._prepare(plan_id, card)
        return self._store.plans.set_status(plan_id, "ready", card=card)

    async def _card_in_time(self, plan_id: str) -> bytes:
        deadline_s, was_warm = self._limits.solve_s, self._warm
        job = partial(jobs.solve, self.order(plan_id), deadline_s)
        solve = partial(self.solvers.run, job, deadline_s, partial(self._store.plans.set_status, plan_id, "solving"))
        try:
            return await solve()
        except OutOfTimeError:
            if was_warm or not self._new_install:
                raise
        await self._warming.wait("")  # the time may have gone on compiling, which is no fault of the plan
        return await solve()

    async def draw(self, plan_id: str, suffix: str, language: str) -> bytes:
        card = self.card(plan_id)
        self._readers.check_room()
        return await self._readers.run(partial(jobs.draw, card, suffix, language), self._limits.read_s)

    async def shared(self, plan_id: str) -> Shared:
        if shared := self._guides.get(plan_id):
            return shared
        return await self._preparing.join(plan_id, partial(self._prepare, plan_id, self.card(plan_id)))

    async def _prepare(self, plan_id: str, card: bytes) -> Shared:
        await self._warming.join("", self._warm_up)
        guide = await self._preparers.run(partial(jobs.prepare, self.order(plan_id), card), self._limits.solve_s)
        self._guides[plan_id] = shared = Shared(guide)
        self._recent.append(shared)
        return shared

    async def _warm_up(self) -> None:
        """Workers compile the advisor's kernels if need be, so that this process only has to load them."""
        if not self._warm:
            self._new_install = not await self._preparers.run(jobs.is_rehearsed, COMPILE_S)
            shares = [jobs.rehearse, jobs.rehearse_ahead] if self._new_install else [jobs.rehearse]
            await asyncio.gather(*(self._preparers.run(share, COMPILE_S) for share in shares))
            await asyncio.to_thread(jobs.rehearse)
            gc.freeze()  # or each full collection walks all that numba has loaded, and holds up the fixes
            self._warm = True
