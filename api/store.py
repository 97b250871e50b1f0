"""Plans, trips and each trip's journal of fixes and events, in SQLite.

Every write is committed before it is acknowledged, so it outlives the process. Waiting for the disk would hold up
advice, so a thread flushes the write-ahead log instead: a power cut can lose the last seconds, never the database.
"""

import json
import logging
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..common.errors import InputError
from .errors import ConflictError, NotFoundError

Status = Literal["queued", "solving", "ready", "failed"]

APPLICATION_ID = 0x436F5074  # "CoPt"
FLUSH_EVERY_S = 2.0

# Append only: script n takes a database from version n to n + 1.
MIGRATIONS: tuple[str, ...] = (
    """
    CREATE TABLE plans (
        id TEXT PRIMARY KEY,
        created REAL NOT NULL,
        status TEXT NOT NULL CHECK (status IN ('queued', 'solving', 'ready', 'failed')),
        title TEXT NOT NULL,
        options TEXT NOT NULL,
        error TEXT
    );
    CREATE TABLE cards (plan_id TEXT PRIMARY KEY REFERENCES plans ON DELETE CASCADE, json BLOB NOT NULL);
    CREATE TABLE uploads (
        plan_id TEXT NOT NULL REFERENCES plans ON DELETE CASCADE,
        field TEXT NOT NULL,
        name TEXT NOT NULL,
        data BLOB NOT NULL
    );
    CREATE INDEX uploads_by_plan ON uploads (plan_id);
    CREATE TABLE trips (
        id TEXT PRIMARY KEY,
        plan_id TEXT NOT NULL REFERENCES plans,
        created REAL NOT NULL,
        name TEXT NOT NULL,
        options TEXT NOT NULL
    );
    CREATE INDEX trips_by_plan ON trips (plan_id);
    CREATE TABLE journal (
        trip_id TEXT NOT NULL REFERENCES trips ON DELETE CASCADE,
        number INTEGER NOT NULL,
        received REAL NOT NULL,
        kind TEXT NOT NULL,
        body TEXT NOT NULL,
        reason TEXT,
        shift_m REAL NOT NULL,
        PRIMARY KEY (trip_id, number)
    ) WITHOUT ROWID;
    """,
)


class Upload(NamedTuple):
    field: str  # line, train, timetable or restrictions
    name: str
    data: bytes


class Entry(NamedTuple):
    """A fix or an event as it was acknowledged."""

    received: float  # Unix time
    kind: str
    body: str  # JSON
    reason: str | None = None  # why it got no advice
    shift_m: float = 0.0  # how far an odometer correction moved the train


@dataclass(frozen=True)
class PlanRow:
    id: str
    created: float
    status: Status
    title: str
    options: str  # JSON
    error: str | None


@dataclass(frozen=True)
class TripRow:
    id: str
    plan_id: str
    created: float
    name: str
    options: str  # JSON


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, check_same_thread=False)
    connection.execute("PRAGMA foreign_keys = ON")
    return connection


def _migrate(connection: sqlite3.Connection, path: Path, migrations: Sequence[str]) -> None:
    (owner,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if owner != APPLICATION_ID and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path}: this database belongs to another program. Give --db a file of its own.")
    if version > len(migrations):
        raise InputError(
            f"{path}: the database has version {version}, and this coastpoint knows up to {len(migrations)}. "
            "Upgrade coastpoint, or give --db another file."
        )
    connection.execute("PRAGMA journal_mode = WAL")
    for number, script in enumerate(migrations[version:], version + 1):
        connection.executescript(
            f"BEGIN; {script}; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number}; COMMIT;"
        )


def _hold_alone(path: Path) -> sqlite3.Connection:
    """Lock out a second service, whose trips would diverge from ours. The lock goes when the process does."""
    lock = sqlite3.connect(f"{path}-lock", timeout=0, check_same_thread=False)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        raise InputError(f"{path}: another service is using it. Stop that one, or give --db another file.") from None
    return lock


def read_journal(path: Path, trip_id: str) -> Iterator[Entry]:
    """A trip's journal through a connection of its own, so that a worker or a thread can read a long one."""
    with closing(_connect(path)) as connection:
        query = "SELECT received, kind, body, reason, shift_m FROM journal WHERE trip_id = ? ORDER BY number"
        yield from map(Entry._make, connection.execute(query, (trip_id,)))


class Store:
    """The service's one writing connection. It is used from the event loop alone."""

    def __init__(self, path: Path, migrations: Sequence[str] = MIGRATIONS) -> None:
        self.path = path.resolve()
        try:
            with ExitStack() as opened:
                self._db = opened.enter_context(closing(_connect(self.path)))
                opened.enter_context(closing(_hold_alone(self.path)))
                _migrate(self._db, path, migrations)
                # The automatic checkpoint stays as a backstop, for a log that never goes quiet for the thread.
                self._db.executescript("PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 20000")
                self._opened = opened.pop_all()
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be used as the database ({error}). Give --db another file.") from None
        self._closing = threading.Event()
        self._flusher = threading.Thread(target=self._flush, name="flush", daemon=True)
        self._flusher.start()

    def _flush(self) -> None:
        with closing(_connect(self.path)) as connection:
            while not self._closing.wait(FLUSH_EVERY_S):
                try:
                    connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                except sqlite3.Error as error:
                    logging.getLogger(__name__).warning("%s: cannot be flushed to disk: %s", self.path, error)

    def close(self) -> None:
        self._closing.set()
        self._flusher.join()
        self._opened.close()

    def add_plan(self, title: str, options: dict[str, Any], uploads: Sequence[Upload]) -> str:
        plan_id = secrets.token_hex(12)
        with self._db:
            row = (plan_id, time.time(), title, json.dumps(options))
            self._db.execute("INSERT INTO plans VALUES (?, ?, 'queued', ?, ?, NULL)", row)
            self._db.executemany("INSERT INTO uploads VALUES (?, ?, ?, ?)", [(plan_id, *u) for u in uploads])
        return plan_id

    def set_status(self, plan_id: str, status: Status, *, card: bytes | None = None, error: str | None = None) -> None:
        with self._db:
            found = self._db.execute("UPDATE plans SET status = ?, error = ? WHERE id = ?", (status, error, plan_id))
            if card is not None and found.rowcount:
                self._db.execute("INSERT INTO cards VALUES (?, ?)", (plan_id, card))

    def plan(self, plan_id: str) -> PlanRow:
        row = self._db.execute("SELECT * FROM plans WHERE id = ?", (plan_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such plan.")
        return PlanRow(*row)

    def plans(self, count: int, skip: int = 0) -> list[PlanRow]:
        rows = self._db.execute("SELECT * FROM plans ORDER BY rowid DESC LIMIT ? OFFSET ?", (count, skip))
        return [PlanRow(*row) for row in rows]

    def unsolved(self) -> list[str]:
        rows = self._db.execute("SELECT id FROM plans WHERE status IN ('queued', 'solving') ORDER BY rowid")
        return [plan_id for (plan_id,) in rows]

    def card(self, plan_id: str) -> bytes | None:
        row = self._db.execute("SELECT json FROM cards WHERE plan_id = ?", (plan_id,)).fetchone()
        return row[0] if row else None

    def uploads(self, plan_id: str) -> tuple[Upload, ...]:
        rows = self._db.execute("SELECT field, name, data FROM uploads WHERE plan_id = ? ORDER BY rowid", (plan_id,))
        return tuple(map(Upload._make, rows))

    def delete_plan(self, plan_id: str) -> None:
        try:
            with self._db:
                self._db.execute("DELETE FROM plans WHERE id = ?", (self.plan(plan_id).id,))
        except sqlite3.IntegrityError:
            raise ConflictError("This plan has trips. Delete them first.") from None

    def add_trip(self, plan_id: str, name: str, options: dict[str, Any]) -> TripRow:
        row = (secrets.token_hex(12), self.plan(plan_id).id, time.time(), name, json.dumps(options))
        with self._db:
            self._db.execute("INSERT INTO trips VALUES (?, ?, ?, ?, ?)", row)
        return TripRow(*row)

    def trip(self, trip_id: str) -> TripRow:
        row = self._db.execute("SELECT * FROM trips WHERE id = ?", (trip_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such trip.")
        return TripRow(*row)

    def trips(self, count: int, skip: int = 0) -> list[TripRow]:
        rows = self._db.execute("SELECT * FROM trips ORDER BY rowid DESC LIMIT ? OFFSET ?", (count, skip))
        return [TripRow(*row) for row in rows]

    def delete_trip(self, trip_id: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM trips WHERE id = ?", (self.trip(trip_id).id,))

    def append(self, trip_id: str, number: int, entry: Entry) -> None:
        with self._db:
            self._db.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)", (trip_id, number, *entry))

    def heard_since(self, since: float) -> list[str]:
        """The trips with an entry after a Unix time."""
        last = "SELECT received FROM journal WHERE trip_id = trips.id ORDER BY number DESC LIMIT 1"
        return [trip_id for (trip_id,) in self._db.execute(f"SELECT id FROM trips WHERE ({last}) > ?", (since,))]
