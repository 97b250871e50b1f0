"""The tables of trips, and each trip's journal of fixes and events."""

import json
import secrets
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import NotFoundError


class Entry(NamedTuple):
    """A fix or an event as it was acknowledged."""

    received: float  # Unix time
    kind: str
    body: str  # JSON
    reason: str | None = None  # why it got no advice
    shift_m: float = 0.0  # how far an odometer correction moved the train


@dataclass(frozen=True)
class TripRow:
    id: str
    plan_id: str
    created: float
    name: str
    options: str  # JSON


def read_journal(path: Path, trip_id: str) -> Iterator[Entry]:
    """A trip's journal through a connection of its own, so that a worker or a thread can read a long one."""
    with closing(sqlite3.connect(path)) as connection:
        query = "SELECT received, kind, body, reason, shift_m FROM journal WHERE trip_id = ? ORDER BY number"
        yield from map(Entry._make, connection.execute(query, (trip_id,)))


class TripTable:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, plan_id: str, name: str, options: dict[str, Any]) -> TripRow:
        row = (secrets.token_hex(12), plan_id, time.time(), name, json.dumps(options))
        with self._db:
            self._db.execute("INSERT INTO trips VALUES (?, ?, ?, ?, ?)", row)
        return TripRow(*row)

    def get(self, trip_id: str) -> TripRow:
        row = self._db.execute("SELECT * FROM trips WHERE id = ?", (trip_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such trip.")
        return TripRow(*row)

    def newest(self, count: int, skip: int = 0) -> list[TripRow]:
        rows = self._db.execute("SELECT * FROM trips ORDER BY rowid DESC LIMIT ? OFFSET ?", (count, skip))
        return [TripRow(*row) for row in rows]

    def delete(self, trip_id: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM trips WHERE id = ?", (self.get(trip_id).id,))

    def append(self, trip_id: str, number: int, entry: Entry) -> None:
        with self._db:
            self._db.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)", (trip_id, number, *entry))

    def heard_since(self, since: float) -> list[str]:
        """The trips with an entry after a Unix time."""
        last = "SELECT received FROM journal WHERE trip_id = trips.id ORDER BY number DESC LIMIT 1"
        return [trip_id for (trip_id,) in self._db.execute(f"SELECT id FROM trips WHERE ({last}) > ?", (since,))]
