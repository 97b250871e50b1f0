"""The table of tablets. It holds digests, never a code or a key."""

import time
from dataclasses import dataclass

from ..errors import NotFoundError
from .rows import Table, Window, new_id

CODE_S = 900.0  # for which a pairing code holds
_COLUMNS = "t.id, t.created, t.name, t.antenna_m, t.paired, t.revoked, t.trip_id"


@dataclass(frozen=True)
class TabletRow:
    id: str
    created: float
    name: str
    antenna_m: float
    paired: float | None = None
    revoked: float | None = None
    trip_id: str | None = None

    @property
    def state(self) -> str:
        if self.revoked or self.paired:
            return "revoked" if self.revoked else "paired"
        return "waiting" if time.time() - self.created < CODE_S else "expired"


class TabletTable(Table):
    def add(self, name: str, antenna_m: float, code: str) -> TabletRow:
        row = (new_id(), time.time(), name, antenna_m)
        with self._db:
            self._db.execute("UPDATE tablets SET code = NULL WHERE code = ? OR created < ?", (code, row[1] - CODE_S))
            self._db.execute(
                "INSERT INTO tablets (id, created, name, antenna_m, code) VALUES (?, ?, ?, ?, ?)", (*row, code)
            )
        return TabletRow(*row)

    def _one(self, condition: str, *values: object) -> TabletRow | None:
        row = self._db.execute(f"SELECT {_COLUMNS} FROM tablets t WHERE {condition}", values).fetchone()
        return row and TabletRow(*row)

    def get(self, tablet_id: str) -> TabletRow:
        if (row := self._one("id = ?", tablet_id)) is None:
            raise NotFoundError("There is no such tablet.")
        return row

    def holding(self, key: str) -> TabletRow | None:
        return self._one("key = ?", key)

    def pair(self, code: str, key: str) -> TabletRow | None:
        """A code works once."""
        if row := self._one("code = ? AND created >= ?", code, time.time() - CODE_S):
            with self._db:
                self._db.execute(
                    "UPDATE tablets SET code = NULL, key = ?, paired = ? WHERE id = ?", (key, time.time(), row.id)
                )
                self._note("tablet_paired", None, row.name)
        return row

    def revoke(self, tablet_id: str) -> None:
        if not (row := self.get(tablet_id)).revoked:
            with self._db:
                self._db.execute(
                    "UPDATE tablets SET code = NULL, key = NULL, revoked = ? WHERE id = ?", (time.time(), row.id)
                )
                self._note("tablet_revoked", None, row.name)

    def put_on(self, tablet_id: str, trip_id: str | None) -> None:
        with self._db:
            self._db.execute("UPDATE tablets SET trip_id = ? WHERE id = ?", (trip_id, tablet_id))

    def page(self, window: Window) -> tuple[list[TabletRow], int]:
        rows, total = self._page(_COLUMNS, "tablets t WHERE 1", "name", window)
        return [TabletRow(*row) for row in rows], total
