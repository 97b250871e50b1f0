"""Background work by name: each piece runs once however many wait for it, and all ends with the service."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from typing import Any, Generic, TypeVar

from ...common.errors import CoastpointError
from ..errors import ConflictError

T = TypeVar("T")


class Tasks(Generic[T]):
    def __init__(self) -> None:
        self._running: dict[str, asyncio.Task[T]] = {}

    def __len__(self) -> int:
        return sum(not task.done() for task in self._running.values())

    def __contains__(self, name: str) -> bool:
        return name in self._running and not self._running[name].done()

    def start(self, name: str, work: Callable[[], Coroutine[Any, Any, T]]) -> asyncio.Task[T]:
        """The task of that name, started now unless it is running."""
        if name not in self:
            self._running[name] = asyncio.create_task(work(), name=name)
            self._running[name].add_done_callback(self._finished)
        return self._running[name]

    def _finished(self, task: asyncio.Task[T]) -> None:
        if self._running.get(task.get_name()) is task:
            del self._running[task.get_name()]
        if not task.cancelled() and (error := task.exception()) and not isinstance(error, CoastpointError):
            logging.getLogger(__name__).error("Background work on %s failed", task.get_name(), exc_info=error)

    async def join(self, name: str, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """The task's result. It goes on for the others if this caller leaves."""
        task = self.start(name, work)
        await asyncio.wait([task])
        if task.cancelled():
            raise ConflictError("The work was called off while this request waited for it.")
        return task.result()

    async def wait(self, name: str) -> None:
        if task := self._running.get(name):
            await asyncio.wait([task])

    def cancel(self, name: str) -> None:
        if task := self._running.get(name):
            task.cancel()

    async def close(self) -> None:
        tasks = list(self._running.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
