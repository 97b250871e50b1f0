"""The tables of what a depot keeps: lines with their versions, trains, and runs."""

import json
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import ConflictError, NotFoundError
from .rows import EVERYTHING, Digest, Table, Upload, Window, new_id


@dataclass(frozen=True)
class LineRow:
    id: str
    created: float
    name: str
    version: int


@dataclass(frozen=True)
class TrainRow:
    id: str
    created: float
    name: str


@dataclass(frozen=True)
class RunRow:
    id: str
    created: float
    number: str
    line_id: str
    train_id: str  # the usual train
    from_station: str | None
    to_station: str | None
    departure_s: float | None  # after midnight
    time_s: float | None
    options: str  # JSON, as a plan's
    timetable_name: str | None
    line_name: str
    train_name: str

    @property
    def settings(self) -> dict[str, Any]:
        return json.loads(self.options)


def line_digest(uploads: Sequence[Upload]) -> str:
    return Digest(upload.data for upload in uploads if upload.field == "line").finalize()


class LineTable(Table):
    _COLUMNS = "id, created, name, version"

    def _add_version(self, line_id: str, version: int, uploads: Sequence[Upload], via: str | None) -> None:
        row = (line_id, version, time.time(), line_digest(uploads), via)
        self._db.execute("INSERT INTO line_versions VALUES (?, ?, ?, ?, ?)", row)
        files = [(line_id, version, *upload) for upload in uploads if upload.field in ("line", "track")]
        self._db.executemany("INSERT INTO line_files VALUES (?, ?, ?, ?, ?)", files)

    def add(self, name: str, uploads: Sequence[Upload], via: str | None = None, *, implicit: bool = False) -> LineRow:
        line = LineRow(new_id(), time.time(), name, 1)
        with self._db:
            self._db.execute("INSERT INTO lines VALUES (?, ?, ?, 1, ?)", (line.id, line.created, name, implicit))
            self._add_version(line.id, 1, uploads, via)
            self._note("line_added", line.id, name)
        return line

    def revise(
        self,
        line: LineRow,
        name: str,
        uploads: Sequence[Upload],
        via: str | None,
        moved: dict[str, tuple[float, float]],
    ) -> LineRow:
        """Adds a version. `moved` has the places on it of the warnings that still count."""
        if self.get(line.id) != line:
            raise ConflictError("The line was changed meanwhile. Look at it, and send the files again.")
        version = line.version + 1
        with self._db:
            self._add_version(line.id, version, uploads, via)
            query = "UPDATE lines SET version = ?, name = ?, implicit = 0 WHERE id = ?"
            self._db.execute(query, (version, name, line.id))
            query = "UPDATE warnings SET version = ?, from_m = ?, to_m = ? WHERE id = ?"
            self._db.executemany(query, [(version, *ends, warning_id) for warning_id, ends in moved.items()])
            self._note("line_changed", line.id, name, version=version)
        return self.get(line.id)

    def rename(self, line_id: str, name: str) -> LineRow:
        with self._db:
            self._db.execute("UPDATE lines SET name = ?, implicit = 0 WHERE id = ?", (name, line_id))
        return self.get(line_id)

    def get(self, line_id: str) -> LineRow:
        row = self._db.execute(f"SELECT {self._COLUMNS} FROM lines WHERE id = ?", (line_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such line.")
        return LineRow(*row)

    def page(self, window: Window) -> tuple[list[LineRow], int]:
        rows, total = self._page(self._COLUMNS, "lines t WHERE 1", "name", window)
        return [LineRow(*row) for row in rows], total

    def versions(self, line_id: str) -> list[tuple[int, float, str | None]]:
        """The number, the time and the track's `via` of each, oldest first."""
        query = "SELECT version, created, via FROM line_versions WHERE line_id = ? ORDER BY version"
        return self._db.execute(query, (line_id,)).fetchall()

    def via(self, line_id: str, version: int) -> str | None:
        return next((via for number, _, via in self.versions(line_id) if number == version), None)

    def files(self, line_id: str, version: int) -> tuple[Upload, ...]:
        query = "SELECT field, name, data FROM line_files WHERE line_id = ? AND version = ? ORDER BY rowid"
        return tuple(map(Upload._make, self._db.execute(query, (line_id, version))))

    def file_names(self, line_id: str) -> list[tuple[int, str]]:
        query = "SELECT version, name FROM line_files WHERE line_id = ? ORDER BY rowid"
        return self._db.execute(query, (line_id,)).fetchall()

    def matching(self, uploads: Sequence[Upload], *, implicit: bool = False) -> tuple[str, int] | None:
        """The line and version that has these files. A current version comes first, then a line kept on purpose."""
        query = """SELECT id, v.version FROM line_versions v JOIN lines ON id = line_id
            WHERE digest = ? AND implicit >= ? ORDER BY v.version = lines.version DESC, implicit, v.rowid DESC"""
        return self._db.execute(query, (line_digest(uploads), implicit)).fetchone()

    def delete(self, line_id: str) -> None:
        line = self.get(line_id)
        try:
            with self._db:
                self._db.execute("DELETE FROM lines WHERE id = ?", (line_id,))
                self._note("line_deleted", line_id, line.name)
        except sqlite3.IntegrityError:
            raise ConflictError("This line has cards or runs. Delete them first.") from None


class TrainTable(Table):
    def add(self, name: str, uploads: Sequence[Upload]) -> TrainRow:
        train = TrainRow(new_id(), time.time(), name)
        with self._db:
            self._db.execute("INSERT INTO trains VALUES (?, ?, ?)", (train.id, train.created, name))
            files = [(train.id, upload.name, upload.data) for upload in uploads]
            self._db.executemany("INSERT INTO train_files VALUES (?, ?, ?)", files)
            self._note("train_added", None, name)
        return train

    def get(self, train_id: str) -> TrainRow:
        row = self._db.execute("SELECT id, created, name FROM trains WHERE id = ?", (train_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such train.")
        return TrainRow(*row)

    def page(self, window: Window) -> tuple[list[TrainRow], int]:
        rows, total = self._page("id, created, name", "trains t WHERE 1", "name", window)
        return [TrainRow(*row) for row in rows], total

    def files(self, train_id: str) -> tuple[Upload, ...]:
        query = "SELECT 'train', name, data FROM train_files WHERE train_id = ? ORDER BY rowid"
        return tuple(map(Upload._make, self._db.execute(query, (self.get(train_id).id,))))

    def delete(self, train_id: str) -> None:
        train = self.get(train_id)
        try:
            with self._db:
                self._db.execute("DELETE FROM trains WHERE id = ?", (train_id,))
                self._note("train_deleted", None, train.name)
        except sqlite3.IntegrityError:
            raise ConflictError("This is the usual train of a run. Change or delete that run first.") from None


class RunTable(Table):
    _COLUMNS = """t.id, t.created, number, line_id, train_id, from_station, to_station, departure_s, time_s, options,
        timetable_name, lines.name, trains.name"""
    _SOURCE = "runs t JOIN lines ON lines.id = line_id JOIN trains ON trains.id = train_id"

    def put(
        self,
        run_id: str | None,
        number: str,
        line_id: str,
        train_id: str,
        shown: tuple[str | None, str | None, float | None, float | None],
        options: dict[str, Any],
        timetable: Upload | None,
    ) -> RunRow:
        """Adds a run, or replaces one. `shown` is its two ends, its departure and its running time."""
        action = "run_changed" if run_id else "run_added"
        run_id = self.get(run_id).id if run_id else new_id()
        columns = "number, line_id, train_id, from_station, to_station, departure_s, time_s, options"
        columns += ", timetable_name, timetable"
        row = (number, line_id, train_id, *shown, json.dumps(options), *(timetable[1:] if timetable else (None, None)))
        places = ", ".join("?" * len(row))
        query = f"""INSERT INTO runs (id, created, {columns}) VALUES (?, ?, {places})
            ON CONFLICT (id) DO UPDATE SET ({columns}) = ({places})"""
        try:
            with self._db:
                self._db.execute(query, (run_id, time.time(), *row, *row))
                self._note(action, line_id, number)
        except sqlite3.IntegrityError:
            raise ConflictError("The run's line or train was deleted meanwhile.") from None
        return self.get(run_id)

    def get(self, run_id: str) -> RunRow:
        row = self._db.execute(f"SELECT {self._COLUMNS} FROM {self._SOURCE} WHERE t.id = ?", (run_id,)).fetchone()
        if row is None:
            raise NotFoundError("There is no such run.")
        return RunRow(*row)

    def page(self, window: Window) -> tuple[list[RunRow], int]:
        text = "printf('%s %s %s %s %s', number, from_station, to_station, lines.name, trains.name)"
        rows, total = self._page(self._COLUMNS, f"{self._SOURCE} WHERE 1", text, window)
        return [RunRow(*row) for row in rows], total

    def newest(self) -> list[RunRow]:
        return self.page(EVERYTHING)[0]

    def timetable(self, run_id: str) -> Upload | None:
        query = "SELECT 'timetable', timetable_name, timetable FROM runs WHERE id = ? AND timetable IS NOT NULL"
        row = self._db.execute(query, (run_id,)).fetchone()
        return Upload(*row) if row else None

    def delete(self, run_id: str) -> None:
        run = self.get(run_id)
        with self._db:
            self._db.execute("DELETE FROM runs WHERE id = ?", (run_id,))
            self._note("run_deleted", run.line_id, run.number)
