"""The tables of trips: each one's journal of fixes and events, its snapshot, and the warnings that it was given."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..errors import ConflictError, NotFoundError
from .rows import Table, Window, new_id

_ENTRY = "received, kind, body, reason, shift_m"


class Entry(NamedTuple):
    """A fix or an event as it was acknowledged."""

    received: float  # Unix time
    kind: str
    body: str  # JSON
    reason: str | None = None  # why it got no advice
    shift_m: float = 0.0  # how far an odometer correction moved the train


class Snapshot(NamedTuple):
    """A trip after so many entries of its journal."""

    number: int
    state: str  # JSON
    heard: float | None
    arrived: float | None
    progress: str  # JSON


@dataclass(frozen=True)
class TripRow:
    id: str
    plan_id: str
    created: float
    name: str
    options: str  # JSON
    heard: float | None = None  # Unix time of the last live fix. This and the rest are as of the last snapshot
    arrived: float | None = None
    progress: str = "{}"  # JSON: place, speed and delay

    @property
    def settings(self) -> dict[str, Any]:
        return json.loads(self.options)


# The advisor would not take it; it came too late to brake for; the train ran through it too fast.
Trouble = Literal["refused", "too_late", "exceeded"]


@dataclass(frozen=True)
class Delivery:
    """A warning as one trip was given it, in the trip's own metres."""

    trip_id: str
    warning_id: str
    from_m: float
    to_m: float
    speed_limit_kmh: float
    sent: float
    received: float | None = None  # when the cab was first answered with advice that has it
    withdrawn: float | None = None
    trouble: Trouble | None = None
    highest_kmh: float | None = None  # within it, where it was exceeded


def read_journal(path: Path, trip_id: str) -> Iterator[Entry]:
    """A trip's journal through a connection of its own, so that a worker or a thread can read a long one."""
    with closing(sqlite3.connect(path)) as connection:
        query = f"SELECT {_ENTRY} FROM journal WHERE trip_id = ? ORDER BY number"
        yield from map(Entry._make, connection.execute(query, (trip_id,)))


class JournalReader(Table):
    """The parts of one trip's journal that a restart needs. It has a connection of its own, for a thread."""

    def __init__(self, path: Path, trip_id: str) -> None:
        super().__init__(sqlite3.connect(path))
        self._trip_id = trip_id

    def close(self) -> None:
        self._db.close()

    def snapshot(self) -> tuple[int, str] | None:
        return self._db.execute("SELECT number, state FROM snapshots WHERE trip_id = ?", (self._trip_id,)).fetchone()

    def counts(self) -> dict[str, int]:
        """How many entries there are of each kind."""
        query = "SELECT kind, count(*) FROM journal WHERE trip_id = ? GROUP BY kind"
        return dict(self._db.execute(query, (self._trip_id,)))

    def after(self, number: int) -> list[Entry]:
        query = f"SELECT {_ENTRY} FROM journal WHERE trip_id = ? AND number > ? ORDER BY number"
        return list(map(Entry._make, self._db.execute(query, (self._trip_id, number))))

    def essentials(self, last: int, lead: int) -> list[Entry]:
        """Every event, the `lead` entries before each odometer correction, and the `last` fixes that were believed."""
        query = f"""WITH RECURSIVE back (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM back WHERE n < ?3)
            SELECT {_ENTRY} FROM journal WHERE trip_id = ?1 AND (kind != 'fix' OR number IN (
                SELECT number - n FROM journal, back WHERE trip_id = ?1 AND kind = 'odometer'
            ) OR number IN (
                SELECT number FROM journal WHERE trip_id = ?1 AND kind = 'fix'
                AND coalesce(reason, '') NOT IN ('bad_fix', 'late_fix', 'off_line', 'implausible_fix')
                ORDER BY number DESC LIMIT ?2
            )) ORDER BY number"""
        return list(map(Entry._make, self._db.execute(query, (self._trip_id, last, lead))))


class TripTable(Table):
    def add(self, plan_id: str, name: str, options: dict[str, Any]) -> TripRow:
        row = (new_id(), plan_id, time.time(), name, json.dumps(options))
        try:
            with self._db:
                self._db.execute("INSERT INTO trips (id, plan_id, created, name, options) VALUES (?, ?, ?, ?, ?)", row)
        except sqlite3.IntegrityError:
            raise ConflictError("The trip's plan was deleted meanwhile.") from None
        return TripRow(*row)

    def set_departure(self, trip_id: str, departure: float) -> None:
        with self._db:
            query = "UPDATE trips SET options = json_set(options, '$.departure', json(?)) WHERE id = ?"
            self._db.execute(query, (repr(float(departure)), trip_id))

    def get(self, trip_id: str) -> TripRow:
        row = self._db.execute("SELECT * FROM trips WHERE id = ?", (trip_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such trip.")
        return TripRow(*row)

    def page(self, window: Window, *, arrived: bool | None = None) -> tuple[list[TripRow], int]:
        source = "trips t JOIN plans ON plans.id = plan_id WHERE coalesce((arrived IS NOT NULL) = ?, 1)"
        text = "printf('%s %s %s', name, title, json_extract(t.options, '$.driver'))"
        rows, total = self._page("t.*", source, text, window, arrived)
        return [TripRow(*row) for row in rows], total

    def finished(self, since: float, until: float) -> list[TripRow]:
        """The trips that arrived between two Unix times, in that order."""
        query = "SELECT * FROM trips WHERE arrived >= ? AND arrived < ? ORDER BY arrived"
        return [TripRow(*row) for row in self._db.execute(query, (since, until))]

    def under_way(self, line_id: str, since: float) -> list[str]:
        """The trips on a line that have not arrived, and were started or heard after a Unix time."""
        query = """SELECT trips.id FROM trips JOIN plans ON plans.id = plan_id
            WHERE line_id = ? AND arrived IS NULL AND coalesce(heard, trips.created) > ?"""
        return [trip_id for (trip_id,) in self._db.execute(query, (line_id, since))]

    def heard_since(self, since: float) -> list[str]:
        """The trips that have not arrived and have an entry after a Unix time."""
        last = "SELECT received FROM journal WHERE trip_id = trips.id ORDER BY number DESC LIMIT 1"
        query = f"SELECT id FROM trips WHERE arrived IS NULL AND ({last}) > ?"
        return [trip_id for (trip_id,) in self._db.execute(query, (since,))]

    def delete(self, trip_id: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM trips WHERE id = ?", (self.get(trip_id).id,))

    def append(
        self,
        trip_id: str,
        number: int,
        entries: Sequence[Entry],
        snapshot: Snapshot | None = None,
        deliveries: Iterable[Delivery] = (),
    ) -> None:
        """Stores all of it or none. `number` is that of the first entry."""
        with self._db:
            rows = [(trip_id, each, *entry) for each, entry in enumerate(entries, number)]
            self._db.executemany("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            for delivery in deliveries:
                self._db.execute("REPLACE INTO deliveries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(delivery))
            if snapshot:
                self._db.execute("REPLACE INTO snapshots VALUES (?, ?, ?)", (trip_id, *snapshot[:2]))
                query = "UPDATE trips SET heard = ?, arrived = ?, progress = ? WHERE id = ?"
                self._db.execute(query, (*snapshot[2:], trip_id))

    def deliveries_to(self, trip_id: str) -> list[Delivery]:
        return [Delivery(*row) for row in self._db.execute("SELECT * FROM deliveries WHERE trip_id = ?", (trip_id,))]

    def deliveries_of(self, warning_id: str) -> list[tuple[Delivery, str]]:
        """Each with its trip's name."""
        query = (
            "SELECT d.*, name FROM deliveries d JOIN trips ON id = trip_id WHERE warning_id = ? ORDER BY trips.rowid"
        )
        return [(Delivery(*row[:-1]), row[-1]) for row in self._db.execute(query, (warning_id,))]
