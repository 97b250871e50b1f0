"""Closes connections that send nothing, or only part of a request. uvicorn itself waits for ever."""

import asyncio
from typing import Any, ClassVar

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

SLOWEST_BYTES_PER_S = 5000.0  # an upload that keeps this up is never cut off
LONGEST_HEAD = 65_536


class Connection(HttpToolsProtocol):
    """A request has `patience_s` to arrive, and more for each byte of its body, but never that long in silence."""

    patience_s: ClassVar[float]
    _timer: asyncio.TimerHandle | None = None
    _due = 0.0
    _head: int | None = 0  # bytes since the last request ended, until the next one's head is whole

    def _expect(self) -> None:
        self._due = self.loop.time() + self.patience_s
        self._timer = self.loop.call_at(self._due, self._check)

    def _check(self) -> None:
        if self.loop.time() < self._due:
            self._timer = self.loop.call_at(self._due, self._check)
        else:
            self.transport.abort()

    def _relax(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._expect()

    def connection_lost(self, exc: Exception | None) -> None:
        self._relax()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._timer is None:
            self._expect()
        if self._head is not None:
            self._head += len(data)
        super().data_received(data)
        if (self._head or 0) > LONGEST_HEAD:
            self.transport.abort()

    def on_message_begin(self) -> None:
        if self._timer is None:  # it came in one piece with the end of the request before
            self._expect()
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._head = None
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._due = min(self._due + len(body) / SLOWEST_BYTES_PER_S, self.loop.time() + self.patience_s)
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._relax()
        self._head = 0
        super().on_message_complete()


def connections(patience_s: float) -> type[Connection]:
    return type("Connection", (Connection,), {"patience_s": patience_s})
