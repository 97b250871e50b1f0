"""The tables of plans, with their uploads and cards."""

import json
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..errors import ConflictError, NotFoundError
from .rows import Table, Upload, Window, new_id

Status = Literal["queued", "solving", "ready", "failed"]


@dataclass(frozen=True)
class PlanRow:
    id: str
    created: float
    status: Status
    title: str
    options: str  # JSON
    error: str | None
    line_id: str | None
    line_version: int | None
    facts: str  # JSON: what reading the order found
    digest: str | None  # of all that the card depends on


class PlanTable(Table):
    def add(
        self,
        title: str,
        options: dict[str, Any],
        uploads: Sequence[Upload],
        line: tuple[str, int] | None = None,
        facts: dict[str, Any] | None = None,
        digest: str | None = None,
    ) -> str:
        plan_id = new_id()
        row = (plan_id, time.time(), title, json.dumps(options), *(line or (None, None)), json.dumps(facts or {}))
        try:
            with self._db:
                self._db.execute("INSERT INTO plans VALUES (?, ?, 'queued', ?, ?, NULL, ?, ?, ?, ?)", (*row, digest))
                self._db.executemany("INSERT INTO uploads VALUES (?, ?, ?, ?)", [(plan_id, *u) for u in uploads])
        except sqlite3.IntegrityError:
            raise ConflictError("The plan's line was deleted meanwhile.") from None
        return plan_id

    def set_status(self, plan_id: str, status: Status, *, card: bytes | None = None, error: str | None = None) -> None:
        with self._db:
            found = self._db.execute("UPDATE plans SET status = ?, error = ? WHERE id = ?", (status, error, plan_id))
            if card is not None and found.rowcount:
                self._db.execute("INSERT INTO cards VALUES (?, ?)", (plan_id, card))

    def rename(self, plan_id: str, title: str, facts: dict[str, Any]) -> None:
        with self._db:
            self._db.execute("UPDATE plans SET title = ?, facts = ? WHERE id = ?", (title, json.dumps(facts), plan_id))

    def has_title(self, title: str, but: str = "") -> bool:
        return self._db.execute("SELECT 1 FROM plans WHERE title = ? AND id != ?", (title, but)).fetchone() is not None

    def get(self, plan_id: str) -> PlanRow:
        row = self._db.execute("SELECT * FROM plans WHERE id = ?", (plan_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such plan.")
        return PlanRow(*row)

    def page(self, window: Window, line_id: str | None = None) -> tuple[list[PlanRow], int]:
        source = "plans t LEFT JOIN lines ON lines.id = line_id WHERE (? IS NULL OR line_id = ?)"
        named = ", ".join(f"json_extract(facts, '$.{key}')" for key in ("from_station", "to_station"))
        text = f"printf('%s %s %s %s', title, lines.name, {named})"
        rows, total = self._page("t.*", source, text, window, line_id, line_id)
        return [PlanRow(*row) for row in rows], total

    def equal(self, digest: str) -> str | None:
        """A plan made from the same, unless it failed."""
        query = "SELECT id FROM plans WHERE digest = ? AND status != 'failed' ORDER BY rowid DESC"
        row = self._db.execute(query, (digest,)).fetchone()
        return row[0] if row else None

    def unsolved(self) -> list[str]:
        rows = self._db.execute("SELECT id FROM plans WHERE status IN ('queued', 'solving') ORDER BY rowid")
        return [plan_id for (plan_id,) in rows]

    def counts(self) -> dict[str, int]:
        return dict(self._db.execute("SELECT status, count(*) FROM plans GROUP BY status"))

    def card(self, plan_id: str) -> bytes | None:
        row = self._db.execute("SELECT json FROM cards WHERE plan_id = ?", (plan_id,)).fetchone()
        return row[0] if row else None

    def uploads(self, plan_id: str) -> tuple[Upload, ...]:
        rows = self._db.execute("SELECT field, name, data FROM uploads WHERE plan_id = ? ORDER BY rowid", (plan_id,))
        return tuple(map(Upload._make, rows))

    def delete(self, plan_id: str) -> None:
        plan = self.get(plan_id)
        unused = "id NOT IN (SELECT line_id FROM plans WHERE line_id = ?1 UNION SELECT line_id FROM runs)"
        try:
            with self._db:
                self._db.execute("DELETE FROM plans WHERE id = ?", (plan_id,))
                self._db.execute(f"DELETE FROM lines WHERE id = ?1 AND implicit AND {unused}", (plan.line_id,))
        except sqlite3.IntegrityError:
            raise ConflictError("This plan has trips. Delete them first.") from None
