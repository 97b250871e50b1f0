"""The tables of a line's warnings, and the record of changes."""

import json
import time
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Literal

from ..errors import NotFoundError
from .rows import Table, Window

Direction = Literal["both", "rising", "falling", "odd", "even", "up", "down"]  # rising and falling: the kilometres

_COUNTS = "lifted IS NULL AND coalesce(valid_until > ?, 1)"


@dataclass(frozen=True)
class WarningRow:
    id: str
    line_id: str
    created: float
    version: int  # of the line, on which the next two are counted
    from_m: float
    to_m: float
    posts: str  # JSON: both ends as [km post, metres beyond it]
    place: str  # as the line's own tables write it
    speed_limit_kmh: float
    direction: Direction
    track: str
    applies_to: str
    valid_from: float | None  # Unix time, as are the rest
    valid_until: float | None
    reason: str
    lifted: float | None = None

    def state(self, now: float) -> Literal["in_force", "coming", "ended", "lifted"]:
        if self.lifted is not None:
            return "lifted"
        if self.valid_until is not None and self.valid_until <= now:
            return "ended"
        return "coming" if self.valid_from is not None and self.valid_from > now else "in_force"


@dataclass(frozen=True)
class ChangeRow:
    at: float
    action: str
    line_id: str | None
    subject: str  # the name of the line, train or run
    details: str  # JSON


class WarningTable(Table):
    def _note_warning(self, action: str, warning: WarningRow) -> None:
        (name,) = self._db.execute("SELECT name FROM lines WHERE id = ?", (warning.line_id,)).fetchone()
        told = ("id", "place", "speed_limit_kmh", "direction", "track", "applies_to", "valid_from", "valid_until")
        told += ("reason",)
        self._note(action, warning.line_id, name, **{key: getattr(warning, key) for key in told})

    def add(self, warnings: Sequence[WarningRow]) -> None:
        with self._db:
            for warning in warnings:
                row = astuple(warning)
                self._db.execute(f"INSERT INTO warnings VALUES ({', '.join('?' * len(row))})", row)
                self._db.execute("UPDATE lines SET implicit = 0 WHERE id = ?", (warning.line_id,))
                self._note_warning("warning_laid", warning)

    def lift(self, warning_id: str) -> WarningRow:
        """Lifting it twice changes nothing."""
        warning = self.get(warning_id)
        if warning.lifted is None:
            warning = replace(warning, lifted=time.time())
            with self._db:
                self._db.execute("UPDATE warnings SET lifted = ? WHERE id = ?", (warning.lifted, warning_id))
                self._note_warning("warning_lifted", warning)
        return warning

    def get(self, warning_id: str) -> WarningRow:
        row = self._db.execute("SELECT * FROM warnings WHERE id = ?", (warning_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such warning.")
        return WarningRow(*row)

    def current(self, line_id: str | None, now: float) -> list[WarningRow]:
        """Those of a line that are in force or coming, oldest first."""
        query = f"SELECT * FROM warnings WHERE line_id = ? AND {_COUNTS} ORDER BY rowid"
        return [WarningRow(*row) for row in self._db.execute(query, (line_id, now))]

    def page(self, window: Window, line_id: str | None, *, past: bool) -> tuple[list[WarningRow], int]:
        source = f"warnings t JOIN lines ON lines.id = line_id WHERE coalesce(line_id = ?, 1) AND ({_COUNTS}) != ?"
        text = "printf('%s %s %s %g', lines.name, place, reason, speed_limit_kmh)"
        rows, total = self._page("t.*", source, text, window, line_id, time.time(), past)
        return [WarningRow(*row) for row in rows], total

    def changes(self, window: Window, line_id: str | None) -> tuple[list[ChangeRow], int]:
        source, text = "changes t WHERE (? IS NULL OR line_id = ?)", "subject || ' ' || details"
        rows, total = self._page("*", source, text, window, line_id, line_id)
        return [ChangeRow(*row) for row in rows], total


def posts_of(warning: WarningRow) -> list[tuple[float, float]]:
    return [(post, metres) for post, metres in json.loads(warning.posts)]
