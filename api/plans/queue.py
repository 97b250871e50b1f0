"""Plans from order to card."""

import asyncio
import json
import logging
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ...common.errors import CoastpointError, OutOfTimeError
from ...routes.chainage import Chainage
from ..errors import ConflictError
from ..limits import Limits
from ..store.database import Store
from ..store.depot import LineRow
from ..store.plans import PlanRow
from ..store.rows import Digest
from ..store.warnings import WarningRow
from ..warnings.placing import Passage
from ..workers.pool import Pool
from ..workers.tasks import Tasks
from . import jobs, names
from .guides import Guides, Shared
from .order import Order

T = TypeVar("T")

SHIFT_S = 12 * 3600.0  # a card has the warnings that hold at any time within this of its departure
STORE_AGAIN_S = 1.0

log = logging.getLogger(__name__)


def _no_card(plan: PlanRow) -> ConflictError:
    return ConflictError(f"This plan has no card: its status is '{plan.status}'.")


class Plans:
    def __init__(self, store: Store, limits: Limits, workers: int) -> None:
        self._store, self._limits = store, limits
        # With the guides' own, three pools: neither an upload's check nor a trip's return waits behind a long solve.
        self.solvers = Pool(workers, limits.waiting_jobs, niceness=15)
        self.readers = Pool(2, limits.waiting_jobs, niceness=9)
        self.guides = Guides(limits)
        self._solving = Tasks[None]()
        self.stages: dict[str, str] = {}  # what each plan in a worker is busy with

    def resume(self) -> None:
        for plan_id in self._store.plans.unsolved():
            self._store.plans.set_status(plan_id, "queued")
            self._solving.start(plan_id, partial(self._solve, plan_id))

    async def close(self) -> None:
        await self._solving.close()
        await self.guides.close()
        for pool in (self.solvers, self.readers):
            pool.close()

    @property
    def compiling(self) -> bool:
        return self.guides.kernels == "compiling" or any("compiling" in stage for stage in list(self.stages.values()))

    async def read(self, job: Callable[[], T]) -> T:
        """The result of a short job, such as reading or drawing."""
        self.readers.check_room()
        return await self.readers.run(job, self._limits.read_s)

    def _on_line(self, order: Order, line_id: str, version: int, name: str | None) -> Order:
        """The order with a kept line's files. A track of the order's own comes first."""
        own = {upload.field for upload in order.uploads}
        files = tuple(file for file in self._store.lines.files(line_id, version) if file.field not in own)
        via = None if "track" in own else self._store.lines.via(line_id, version)
        return Order(order.options | ({"via": via} if via else {}), order.uploads + files, name, order.warnings)

    def order(self, plan_id: str) -> Order:
        plan = self._store.plans.get(plan_id)
        facts, uploads = json.loads(plan.facts), self._store.plans.uploads(plan_id)
        order = Order(json.loads(plan.options), uploads, None, tuple(facts.get("warnings", ())))
        if plan.line_id is None or any(upload.field == "line" for upload in uploads):
            return order
        return self._on_line(order, plan.line_id, plan.line_version or 1, facts.get("line"))

    def card(self, plan_id: str) -> bytes:
        plan = self._store.plans.get(plan_id)
        if (card := self._store.plans.card(plan_id)) is None:
            raise _no_card(plan)
        return card

    def _warnings(self, line_id: str, departure: float | None) -> list[WarningRow]:
        leaves = max(departure or 0.0, time.time())
        current = self._store.warnings.current(line_id, leaves)
        return [warning for warning in current if (warning.valid_from or 0.0) <= leaves + SHIFT_S]

    async def check(self, order: Order, line: LineRow) -> dict[str, Any]:
        """The facts of a run on a kept line. Raises `InputError` if it cannot be read."""
        whole = self._on_line(order, line.id, line.version, line.name)
        return await self.read(partial(jobs.check, whole, self._limits.line_km))

    async def submit(self, order: Order, line: LineRow | None = None, *, reuse: bool = False) -> str:
        """Queues a plan on a kept line, or on the order's own. With `reuse`, one made from the same will do."""
        kept = (line.id, line.version) if line else self._store.lines.matching(order.uploads)
        warnings = self._warnings(kept[0], order.options.get("departure")) if kept else []
        inputs = [kept, order.options, [(u.field, Digest([u.data]).finalize()) for u in order.uploads]]
        digest = Digest([json.dumps([*inputs, [w.id for w in warnings]], sort_keys=True).encode()]).finalize()
        if reuse and (equal := self._store.plans.equal(digest)):
            return equal
        self.solvers.check_room()
        whole = self._on_line(order, line.id, line.version, line.name) if line else order
        facts = await self.read(partial(jobs.check, whole, self._limits.line_km, warnings, kept[1] if kept else 0))
        self.solvers.check_room()  # others may have come in meanwhile
        if line is None:
            kept = self._store.lines.matching(order.uploads) or self._keep_line(order, facts["line"])
        title = self._title(facts, order.options)
        plan_id = self._store.plans.add(title, order.options, order.uploads, kept, facts, digest)
        self._solving.start(plan_id, partial(self._solve, plan_id))
        await asyncio.sleep(0)  # it takes its place in the queue before the next request counts the room
        return plan_id

    def _keep_line(self, order: Order, name: str) -> tuple[str, int]:
        """Every plan is on a kept line, so that warnings can reach its trips."""
        return self._store.lines.add(name[:100], order.uploads, order.options.get("via"), implicit=True).id, 1

    def _title(self, facts: dict[str, Any], options: dict[str, Any], plan_id: str = "") -> str:
        """One that no other plan has. The number that it may take for that goes into `facts`."""
        facts.pop("copy", None)
        while self._store.plans.has_title(title := names.title(facts, options), but=plan_id):
            facts["copy"] = facts.get("copy", 1) + 1
        return title

    def outdated(self, plan: PlanRow, line: LineRow) -> str | None:
        """What has changed since the card was made, if anything: "line" or "warnings"."""
        if plan.line_version != line.version:
            return "line"
        facts = json.loads(plan.facts)
        warnings = self._warnings(line.id, json.loads(plan.options).get("departure"))
        if known := facts.get("passage"):  # a plan from before there were warnings has none, and any may concern it
            chainage = Chainage(tuple(map(tuple, known["chainage"]["stretches"])))
            passage = Passage(**known | {"chainage": chainage})
            warnings = [warning for warning in warnings if passage.on_line(warning, line.version)]
        return None if {w.id for w in warnings} == {w["id"] for w in facts.get("warnings", ())} else "warnings"

    async def again(self, plan_id: str) -> str:
        """Queues the same order on the line as it now is, with today's warnings."""
        plan = self._store.plans.get(plan_id)
        line = self._store.lines.get(plan.line_id or "")
        replaced = {"line", *(file.field for file in self._store.lines.files(line.id, line.version))}
        uploads = tuple(upload for upload in self._store.plans.uploads(plan_id) if upload.field not in replaced)
        return await self.submit(Order(json.loads(plan.options), uploads), line)

    async def wait(self, plan_id: str) -> None:
        await self._solving.wait(plan_id)

    def delete(self, plan_id: str) -> None:
        self._store.plans.delete(plan_id)
        self._solving.cancel(plan_id)

    async def _solve(self, plan_id: str) -> None:
        self.guides.warm_up()  # beside the solve: on a new install both have much to compile
        card = error = time_s = None
        try:
            order = self.order(plan_id)
            solved, time_s = await self._card_in_time(plan_id, order)
            card = solved
            self.stages[plan_id] = "preparing the advice"
            # "Ready" means that a trip can start at once. The card is sound without a guide, and a trip tries again.
            with suppress(CoastpointError):
                await self.guides.get(self._store.plans.get(plan_id), lambda: (order, solved))
        except CoastpointError as refusal:
            error = str(refusal)
        except Exception as fault:
            log.exception("Plan %s failed", plan_id)
            error = None if card else f"The service failed ({type(fault).__name__}). Send the plan again."
        finally:
            self.stages.pop(plan_id, None)
        await self._settle(plan_id, card, time_s, error)

    async def _settle(self, plan_id: str, card: bytes | None, time_s: float | None, error: str | None) -> None:
        """Stores the outcome, however long the disk is full."""
        while True:
            try:
                plan = self._store.plans.get(plan_id)
                if time_s is not None:
                    facts = json.loads(plan.facts) | {"time_s": time_s}
                    if "line" in facts:
                        self._store.plans.rename(plan_id, self._title(facts, json.loads(plan.options), plan_id), facts)
                self._store.plans.set_status(plan_id, "failed" if card is None else "ready", card=card, error=error)
            except sqlite3.Error as fault:
                if plan_id not in self.stages:
                    log.error("Plan %s cannot be stored, and will be tried again: %s", plan_id, fault)
                self.stages[plan_id] = "waiting for the disk"
                await asyncio.sleep(STORE_AGAIN_S)
            else:
                self.stages.pop(plan_id, None)
                return

    def _begin(self, plan_id: str) -> None:
        self.stages[plan_id] = "reading the files"
        with suppress(sqlite3.Error):  # the card is still wanted, and the disk may have room by then
            self._store.plans.set_status(plan_id, "solving")

    def _advance(self, plan_id: str, stage: str) -> None:
        if plan_id in self.stages:
            self.stages[plan_id] = stage

    async def _card_in_time(self, plan_id: str, order: Order) -> tuple[bytes, float]:
        deadline_s, was_warm = self._limits.solve_s, self.guides.kernels == "ready"
        job = partial(jobs.solve, order, deadline_s)
        solve = partial(
            self.solvers.run, job, deadline_s, partial(self._begin, plan_id), partial(self._advance, plan_id)
        )
        try:
            return await solve()
        except OutOfTimeError:
            compiled = "compiling" in self.stages.get(plan_id, "") or (self.guides.compiled_here and not was_warm)
            if not compiled:
                raise
        await self.guides.warmed()  # the time may have gone on compiling, which is no fault of the plan
        return await solve()

    async def draw(self, plan_ids: Sequence[str], suffix: str, language: str) -> bytes:
        return await self.read(partial(jobs.draw, [self.card(plan_id) for plan_id in plan_ids], suffix, language))

    async def shared(self, plan_id: str) -> Shared:
        plan = self._store.plans.get(plan_id)
        if plan.status != "ready":
            raise _no_card(plan)
        return await self.guides.get(plan, lambda: (self.order(plan_id), self.card(plan_id)))
