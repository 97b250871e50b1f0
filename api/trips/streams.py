"""A trip's advice as server-sent events."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from typing import Any

from pydantic_core import to_json
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from ...planner.advice.messages import Advice, Outlook

HEARTBEAT_S = 2.0
OUTLOOK_EVERY_S = 5.0  # unless the plan changes: an outlook costs as much as a fix
REDRAW_M, REDRAW_SHARE = 50.0, 0.15  # how far the next change may move before the outlook is sent again
BACKLOG = 256  # a listener that falls further behind loses the oldest advice


def as_json(value: Any) -> bytes:
    return to_json(value, inf_nan_mode="null", fallback=lambda number: number.item())


def plan_changed(old: Advice, new: Advice) -> bool:
    """Whether a display's picture of the way ahead would now contradict the advice beside it."""
    if (old.regime, old.notch) != (new.regime, new.notch):
        return True
    if old.next is None or new.next is None:
        return old.next is not new.next
    moved_m = (new.position_m or 0.0) + new.next.in_m - (old.position_m or 0.0) - old.next.in_m
    far = abs(moved_m) > max(REDRAW_M, REDRAW_SHARE * new.next.in_m)
    return far or (old.next.regime, old.next.notch) != (new.next.regime, new.next.notch)


class Listener(StreamingResponse):
    """It takes its place among `listeners` when it is made, so that streams opened at once are all counted."""

    def __init__(
        self,
        listeners: set["Listener"],
        extras: Callable[[Advice], dict[str, Any]],
        outlook: Callable[[], Outlook] | None,
    ) -> None:
        super().__init__(self._events(), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
        self._listeners, self._extras, self._outlook = listeners, extras, outlook
        self._waiting = deque[tuple[Advice, float | None]](maxlen=BACKLOG)
        self._woken, self._outlook_due, self._ended = asyncio.Event(), 0.0, False
        listeners.add(self)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._listeners.discard(self)

    def hear(self, advice: Advice, fixed_at: float | None, *, redraw: bool) -> None:
        """`fixed_at` is the time of the fix behind the advice, on the monotonic clock."""
        self._waiting.append((advice, fixed_at))
        if redraw:
            self._outlook_due = 0.0
        self._woken.set()

    def end(self) -> None:
        self._ended = True
        self._woken.set()

    async def _events(self) -> AsyncIterator[bytes]:
        moved = True
        while not self._ended:
            self._woken.clear()
            now, events = time.monotonic(), []
            moved = moved or bool(self._waiting)
            if self._outlook and moved and now >= self._outlook_due:
                events.append(b"event: outlook\ndata: %b\n\n" % as_json(self._outlook()))
                moved, self._outlook_due = False, now + OUTLOOK_EVERY_S
            while self._waiting:
                advice, fixed_at = self._waiting.popleft()
                age_s = None if fixed_at is None else round(now - fixed_at, 3)
                events.append(b"data: %b\n\n" % as_json(vars(advice) | {"age_s": age_s} | self._extras(advice)))
            yield b"".join(events) or b": alive\n\n"
            timer = asyncio.get_running_loop().call_later(HEARTBEAT_S, self._woken.set)
            await self._woken.wait()
            timer.cancel()
