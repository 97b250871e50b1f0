"""What the tables of all subjects share."""

import json
import secrets
import sqlite3
import time
from collections.abc import Iterable
from hashlib import sha256
from typing import Any, NamedTuple


class Upload(NamedTuple):
    field: str  # line, track, train, timetable or restrictions
    name: str
    data: bytes


class Window(NamedTuple):
    """A page of a list, newest first, of the rows that hold all the words of `search`."""

    count: int = 100  # pyright: ignore[reportIncompatibleMethodOverride]
    skip: int = 0
    search: str = ""


EVERYTHING = Window(-1)


class Digest:
    """Of some files' content, whatever their names and order. It is also the SQL aggregate `digest`."""

    def __init__(self, files: Iterable[bytes] = ()) -> None:
        self._parts = [sha256(data).digest() for data in files]

    def step(self, data: bytes) -> None:
        self._parts.append(sha256(data).digest())

    def finalize(self) -> str:
        return sha256(b"".join(sorted(self._parts))).hexdigest()


def has_words(text: str, search: str) -> bool:
    """The SQL function `has_words`. SQLite's own LIKE knows the case of Latin letters only."""
    folded = text.casefold()
    return all(word in folded for word in search.casefold().split())


def new_id() -> str:
    return secrets.token_hex(12)


class Table:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def _page(self, columns: str, source: str, text: str, window: Window, *values: Any) -> tuple[list[Any], int]:
        """The rows of a window and how many there are in all. `source` names its table t, and ends in a WHERE."""
        if window.search.strip():
            source, values = f"{source} AND has_words({text}, ?)", (*values, window.search)
        query = f"SELECT {columns} FROM {source} ORDER BY t.rowid DESC LIMIT ? OFFSET ?"
        rows = self._db.execute(query, (*values, window.count, window.skip)).fetchall()
        return rows, self._db.execute(f"SELECT count(*) FROM {source}", values).fetchone()[0]

    def _note(self, action: str, line_id: str | None, subject: str, **details: Any) -> None:
        """Adds to the record of changes, in the caller's transaction."""
        row = (time.time(), action, line_id, subject, json.dumps(details, ensure_ascii=False))
        self._db.execute("INSERT INTO changes VALUES (?, ?, ?, ?, ?)", row)
