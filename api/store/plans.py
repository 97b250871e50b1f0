"""The tables of plans, with their uploads and cards."""

import json
import secrets
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ..errors import ConflictError, NotFoundError

Status = Literal["queued", "solving", "ready", "failed"]


class Upload(NamedTuple):
    field: str  # line, train, timetable or restrictions
    name: str
    data: bytes


@dataclass(frozen=True)
class PlanRow:
    id: str
    created: float
    status: Status
    title: str
    options: str  # JSON
    error: str | None


class PlanTable:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, title: str, options: dict[str, Any], uploads: Sequence[Upload]) -> str:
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

    def get(self, plan_id: str) -> PlanRow:
        row = self._db.execute("SELECT * FROM plans WHERE id = ?", (plan_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such plan.")
        return PlanRow(*row)

    def newest(self, count: int, skip: int = 0) -> list[PlanRow]:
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

    def delete(self, plan_id: str) -> None:
        try:
            with self._db:
                self._db.execute("DELETE FROM plans WHERE id = ?", (self.get(plan_id).id,))
        except sqlite3.IntegrityError:
            raise ConflictError("This plan has trips. Delete them first.") from None
