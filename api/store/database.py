"""The database file: opening, migrating and flushing it.

Every write is committed before it is acknowledged, so it outlives the process. Waiting for the disk would hold up
advice, so a thread flushes the write-ahead log instead: a power cut can lose the last seconds, never the database.
"""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ...common.errors import InputError
from .depot import LineTable, RunTable, TrainTable
from .plans import PlanTable
from .rows import Digest, has_words
from .sessions import SessionTable
from .tablets import TabletTable
from .trips import TripTable
from .warnings import WarningTable

APPLICATION_ID = 0x436F5074  # "CoPt"
FLUSH_EVERY_S = 2.0

# The nth script by name takes a database from version n - 1 to n.
MIGRATIONS = tuple(file.read_text("utf-8") for file in sorted(Path(__file__).with_name("migrations").glob("*.sql")))


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, check_same_thread=False)
    connection.execute("PRAGMA foreign_keys = ON")
    connection.create_aggregate("digest", 1, Digest)  # pyright: ignore[reportArgumentType]
    connection.create_function("has_words", 2, has_words, deterministic=True)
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
            f"BEGIN; {script}\n; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number}; COMMIT;"
        )


def _write_nothing(connection: sqlite3.Connection) -> None:
    """A real write that changes nothing. SQLite opens a read-only file without a word."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    connection.execute(f"PRAGMA user_version = {version}")


def _sync(path: str) -> None:
    """SQLite keeps no lock on its log, so a second handle on it does no harm."""
    with suppress(FileNotFoundError), open(path, "r+b", buffering=0) as log:
        os.fsync(log.fileno())


def _hold_alone(path: Path) -> sqlite3.Connection:
    """Lock out a second service, whose trips would diverge from ours. The lock goes when the process does."""
    lock = sqlite3.connect(f"{path}-lock", timeout=0, check_same_thread=False)
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        raise InputError(f"{path}: another service is using it. Stop that one, or give --db another file.") from None
    return lock


class Store:
    """The service's one writing connection. It is used from the event loop alone."""

    def __init__(self, path: Path, migrations: Sequence[str] = MIGRATIONS) -> None:
        self.path = path.resolve()
        try:
            with ExitStack() as opened:
                self.db = opened.enter_context(closing(_connect(self.path)))
                opened.enter_context(closing(_hold_alone(self.path)))
                _migrate(self.db, path, migrations)
                _write_nothing(self.db)
                # The automatic checkpoint stays as a backstop, for a log that never goes quiet for the thread.
                self.db.executescript("PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 20000")
                self._opened = opened.pop_all()
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be used as the database ({error}). Give --db another file.") from None
        self.plans, self.trips = PlanTable(self.db), TripTable(self.db)
        self.lines, self.trains, self.runs = LineTable(self.db), TrainTable(self.db), RunTable(self.db)
        self.warnings, self.sessions = WarningTable(self.db), SessionTable(self.db)
        self.tablets = TabletTable(self.db)
        self.synced = time.time()  # when the log last reached the disk
        self._closing = threading.Event()
        self._flusher = threading.Thread(target=self._flush, name="flush", daemon=True)
        self._flusher.start()

    def _flush(self) -> None:
        with closing(_connect(self.path)) as connection:
            while not self._closing.wait(FLUSH_EVERY_S):
                try:
                    _sync(f"{self.path}-wal")  # a checkpoint syncs nothing while a reader holds it back
                    self.synced = time.time()
                    connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                except (OSError, sqlite3.Error) as error:
                    logging.getLogger(__name__).warning("%s: cannot be flushed to disk: %s", self.path, error)

    def is_writable(self) -> bool:
        try:
            _write_nothing(self.db)
        except sqlite3.Error:
            return False
        return True

    def close(self) -> None:
        self._closing.set()
        self._flusher.join()
        self._opened.close()
