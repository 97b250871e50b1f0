"""The guides that a plan's trips share, and the advisor's kernels that they need."""

import asyncio
import gc
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Literal
from weakref import WeakValueDictionary

from ...common.errors import InputError
from ...routes.readers import span_of
from ..limits import Limits
from ..store.plans import PlanRow
from ..warnings.placing import Passage, Span
from ..workers.pool import Pool
from ..workers.tasks import Tasks
from . import jobs
from .order import Order

if TYPE_CHECKING:
    from ...planner.advice.guide import Guide

COMPILE_S = 900.0
RECENT_GUIDES = 3  # kept with no trip running, so that a trip on a new plan starts at once


@dataclass(frozen=True)
class Shared:
    """A plan's guide stays in memory for as long as anything holds this."""

    guide: "Guide"
    passage: Passage
    line_id: str | None
    line_version: int | None
    spans: dict[str, Span | None] = field(default_factory=dict)  # of the line's warnings on this run, by their ids

    def span_of(self, start: str | float, end: str | float) -> Span:
        """Two places in the railway's kilometres as metres of this run. One may lie off its ends."""
        passage, line = self.passage, self.guide.line
        from_m, to_m = passage.run_m(
            span_of(replace(line, chainage=passage.chainage, length_m=passage.length_m), start, end)
        )
        if to_m <= 0 or from_m >= line.length_m:
            first, last = line.chainage.label(0), line.chainage.label(line.length_m)
            raise InputError(f"km_start and km_end: that stretch is not on this trip, from {first} to {last}.")
        return max(from_m, 0.0), to_m


class Guides:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.pool = Pool(2, limits.waiting_jobs, niceness=8)
        self._preparing, self._warming = Tasks[Shared](), Tasks[None]()
        self._ready = WeakValueDictionary[str, Shared]()
        self._recent = deque[Shared](maxlen=RECENT_GUIDES)
        self.kernels: Literal["loading", "compiling", "ready"] = "loading"
        self.compiled_here = False

    async def close(self) -> None:
        for tasks in (self._preparing, self._warming):
            await tasks.close()
        self.pool.close()

    def warm_up(self) -> None:
        if self.kernels != "ready":
            self._warming.start("", self._warm_up)

    async def warmed(self) -> None:
        if self.kernels != "ready":
            await self._warming.join("", self._warm_up)

    async def _warm_up(self) -> None:
        """Workers compile the advisor's kernels if need be, so that this process only has to load them."""
        if not await asyncio.to_thread(jobs.is_warm):
            self.kernels, self.compiled_here = "compiling", True
            await asyncio.gather(*(self.pool.run(share, COMPILE_S) for share in (jobs.warm_up, jobs.warm_up_filter)))
        await asyncio.to_thread(jobs.warm_up)
        gc.freeze()  # or each full collection walks all that numba has loaded, and holds up the fixes
        self.kernels = "ready"

    async def get(self, plan: PlanRow, inputs: Callable[[], tuple[Order, bytes]]) -> Shared:
        """`inputs` gives the plan's order and card, and is called only if the guide must be made."""
        return self._ready.get(plan.id) or await self._preparing.join(plan.id, partial(self._prepare, plan, inputs))

    async def _prepare(self, plan: PlanRow, inputs: Callable[[], tuple[Order, bytes]]) -> Shared:
        await self.warmed()
        made = await self.pool.run(partial(jobs.prepare, *inputs()), self._limits.solve_s)
        self._ready[plan.id] = shared = Shared(*made, plan.line_id, plan.line_version)
        self._recent.append(shared)
        return shared
