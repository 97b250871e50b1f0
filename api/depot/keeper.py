"""Keeps lines, trains and runs: each is read before it is stored, and again when it is first needed."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ...common.errors import InputError
from ...routes.line import Line
from ..errors import ConflictError, NotFoundError
from ..limits import Limits
from ..plans.order import Order
from ..plans.queue import Plans
from ..store.database import Store
from ..store.depot import LineRow, RunRow, TrainRow, line_digest
from ..store.rows import Upload
from ..warnings.placing import locate
from . import reading

T = TypeVar("T")

REMEMBERED = 32  # lines and trains as they were read


class Depot:
    def __init__(self, store: Store, plans: Plans, limits: Limits) -> None:
        self._store, self._plans, self._limits = store, plans, limits
        self._read = OrderedDict[Hashable, Any]()

    def _remember(self, key: Hashable, value: T) -> T:
        self._read[key] = value
        self._read.move_to_end(key)
        if len(self._read) > REMEMBERED:
            self._read.popitem(last=False)
        return value

    async def _recall(self, key: Hashable, job: Callable[[], Callable[[], T]]) -> T:
        return self._remember(key, self._read[key] if key in self._read else await self._plans.read(job()))

    def _reading(self, uploads: tuple[Upload, ...], via: str | None, name: str | None) -> "partial[tuple[Line, dict]]":
        return partial(reading.read_line, Order({"via": via} if via else {}, uploads, name), self._limits.line_km)

    async def line(self, row: LineRow) -> tuple[Line, dict[str, Any]]:
        """A version of a line, and what was understood of it."""
        lines = self._store.lines
        line, described = await self._recall(
            (row.id, row.version),
            lambda: self._reading(lines.files(row.id, row.version), lines.via(row.id, row.version), row.name),
        )
        return line, described | {"name": row.name}

    async def add_line(self, name: str | None, uploads: tuple[Upload, ...], via: str | None) -> LineRow:
        read, lines = await self._plans.read(self._reading(uploads, via, name)), self._store.lines
        name = read[0].name[:100]
        # Plans may have brought these files already. Their trips are on this line, and its warnings must reach them.
        if brought := lines.matching(uploads, implicit=True):
            row = lines.rename(brought[0], name)
            if self._same(row, uploads, via):
                return row
            row = lines.revise(row, name, uploads, via, {})
        else:
            row = lines.add(name, uploads, via)
        self._remember((row.id, row.version), read)
        return row

    def _same(self, row: LineRow, uploads: tuple[Upload, ...], via: str | None) -> bool:
        def content(files: tuple[Upload, ...]) -> object:
            return line_digest(files), [file.data for file in files if file.field == "track"]

        kept = self._store.lines.files(row.id, row.version)
        return content(kept) == content(uploads) and via == self._store.lines.via(row.id, row.version)

    async def revise_line(
        self, line_id: str, name: str | None, uploads: tuple[Upload, ...], via: str | None
    ) -> LineRow:
        """New tables, a new track or both make a new version. What is not sent stays."""
        lines, fields = self._store.lines, {upload.field for upload in uploads}
        row = lines.get(line_id)
        uploads += tuple(file for file in lines.files(row.id, row.version) if file.field not in fields)
        via = via or (None if "track" in fields else lines.via(row.id, row.version))
        if self._same(row, uploads, via):
            return lines.rename(row.id, name or row.name)
        read = await self._plans.read(self._reading(uploads, via, name or row.name))
        moved = {}
        for warning in self._store.warnings.current(row.id, time.time()):
            if (span := locate(warning, read[0].chainage, read[0].length_m, None)) is None:
                raise ConflictError(
                    f"The warning at {warning.place} has no place on the changed line. Lift it first, or mend the file."
                )
            moved[warning.id] = span
        row = lines.revise(row, name or row.name, uploads, via, moved)
        self._remember((row.id, row.version), read)
        return row

    async def add_train(self, name: str | None, uploads: tuple[Upload, ...]) -> TrainRow:
        described = await self._plans.read(partial(reading.describe_train, Order({}, uploads)))
        row = self._store.trains.add(name or described["name"][:100], uploads)
        self._remember(row.id, described)
        return row

    async def compose_train(self, name: str | None, document: dict[str, Any]) -> TrainRow:
        data = await self._plans.read(partial(reading.compose, document))
        return await self.add_train(name, (Upload("train", "train.toml", data),))

    async def describe_train(self, train_id: str) -> dict[str, Any]:
        """As `coastpoint train --json` gives it."""
        trains = self._store.trains
        name = trains.get(train_id).name
        job = lambda: partial(reading.describe_train, Order({}, trains.files(train_id)))  # noqa: E731
        return await self._recall(train_id, job) | {"name": name}

    def uploads(self, line_id: str, train_id: str) -> tuple[Upload, ...]:
        """The files of a kept line's current version and of a kept train."""
        line = self._store.lines.get(line_id)
        return self._store.lines.files(line.id, line.version) + self._store.trains.files(train_id)

    async def put_run(
        self,
        run_id: str | None,
        number: str,
        line_id: str,
        train_id: str,
        order: Order,
        departure_s: float | None,
    ) -> tuple[RunRow, list[str]]:
        """Adds or replaces a run, and gives the readers' notes. `order` has its options and its timetable."""
        line = self._store.lines.get(line_id)
        facts = await self._plans.check(
            replace(order, uploads=order.uploads + self._store.trains.files(train_id)), line
        )
        if facts["departure_s"] is not None and departure_s not in (None, facts["departure_s"]):
            raise InputError("departure: the timetable has another time for it. Leave it out.")
        departure_s = facts["departure_s"] if departure_s is None else departure_s
        shown = (facts["from_station"], facts["to_station"], departure_s, facts["time_s"])
        timetable = next(iter(order.uploads), None)
        return self._store.runs.put(run_id, number, line_id, train_id, shown, order.options, timetable), facts["notes"]

    async def plan_run(
        self,
        run_id: str,
        *,
        mass_t: float | None = None,
        wagons: int | None = None,
        locomotive: str | None = None,
        train_id: str | None = None,
    ) -> str:
        """The id of a plan for a run with today's train and warnings. One that was made from the same will do.

        `train_id` takes another kept train whole. `locomotive` is a class of the library, or a kept train's id.
        """
        run, trains = self._store.runs.get(run_id), self._store.trains
        train = trains.get(train_id or run.train_id)
        options, files = run.settings, trains.files(train.id)
        if mass_t is not None:
            options["mass_t"] = mass_t
        if not locomotive:
            options["train_name"] = train.name
        if wagons is not None or locomotive:
            try:
                engine = Order({}, trains.files(locomotive)) if locomotive else None
            except NotFoundError:
                engine = locomotive
            job = partial(reading.remake, Order({}, files), options.pop("mass_t", None), wagons, engine)
            files = (Upload("train", "train.toml", await self._plans.read(job)),)
        timetable = self._store.runs.timetable(run_id)
        order = Order(options, (*files, timetable) if timetable else files)
        return await self._plans.submit(order, self._store.lines.get(run.line_id), reuse=True)
