"""The trip list: a row for each log or trip sheet. A fault in one row is that row's alone."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files import Column, Source, SourceLike, Table, accounting, fold, read_table, shown
from ...common.files.cells import BLANKS, could_group, parse_moment, parse_number
from ...common.files.dates import Stamp, day_comes_first, parse_stamp
from ...common.files.faults import refusal
from ...common.files.quantities import DURATION, ENERGY, LENGTH, MASS, NUMBER, TEMPERATURE_RISE
from ...common.units import TONNE, Array
from .jobs import LEVEL, Entry, Job
from .logs.headers import Headers, with_headers
from .logs.reader import METER_COLUMNS
from .logs.words import NO_DATE, stamp_of, yes_or_no
from .slowings import excuses_of


def _column(key: str, aliases: str, *unit: Any) -> Column:
    return Column(key, tuple(aliases.split("|")), *unit)


COLUMNS = (
    _column("log", "log file|file|запись|файл|журнал|запис"),
    _column("name", "trip|trip name|поездка|название|поїздка|назва"),
    _column("train", "train file|файл поезда|файл поїзда"),
    _column("line", "line file|файл линии|профиль|файл лінії|профіль"),
    _column("mass", "consist_mass|масса|масса состава|вес|вес поезда|маса|маса складу|вага", MASS, "t"),
    _column("axle_load", "нагрузка на ось|навантаження на вісь", MASS, "t"),
    _column("axles", "осей|оси|число осей|осі|кількість осей", NUMBER),
    _column("restrictions", "предупреждения|попередження"),
    _column("from", "from_station|откуда|звідки"),
    _column("to", "to_station|куда|куди"),
    _column("start", "start_position", LENGTH, "m"),
    _column("section", "участок|плечо|дільниця"),
    *METER_COLUMNS,
    _column(
        "meter_start", "meter before|start reading|счетчик начало|показание начальное|лічильник початок", ENERGY, "kWh"
    ),
    _column("meter_end", "meter after|end reading|счетчик конец|показание конечное|лічильник кінець", ENERGY, "kWh"),
    _column("regenerated", "regeneration|рекуперация|возврат|рекуперація", ENERGY, "kWh"),
    _column("fuel_start", "fuel before|топливо начало|паливо початок", MASS, "kg"),
    _column("fuel_end", "fuel after|топливо конец|паливо кінець", MASS, "kg"),
    _column("driver", "машинист|машиніст"),
    _column("locomotive", "loco|локомотив"),
    _column("date", "day|дата"),
    _column("departure", "отправление|відправлення"),
    _column("advised", "advice|с подсказкой|подсказка|з підказкою|підказка"),
    _column("excused", "excuse|signals|по сигналу|за сигналом"),
    _column("made_up", "нагон|нагін", DURATION),
    _column("temperature", "air temperature|температура", TEMPERATURE_RISE, "°C"),
    _column("stops", "unplanned stops|остановки|неграфиковые остановки|зупинки", NUMBER),
    _column("distance", "пробег|расстояние|пробіг|відстань", LENGTH, "km"),
    _column("running_time", "время хода|час ходу", DURATION),
)
READINGS = ("energy", "fuel", "meter_start", "meter_end", "fuel_start", "fuel_end")

_NOT_LABELS = {"log", "name", "restrictions", "start", "regenerated", *READINGS}
_LIGHT_ENGINE = {fold(word) for word in ("light", "light engine", "резерв", "резервом", "одиночный", "одиночний")}


def read_trip_list(given: SourceLike, defaults: Job) -> tuple[list[Job], tuple[str, ...]]:
    """The jobs and the reader's notes. In `defaults`, "" is a line or train that was not given."""
    rows, notes = read_rows(given, defaults)
    if faults := [row for _, row in rows if isinstance(row, InputError)]:
        raise refusal(faults)
    return [row for _, row in rows if isinstance(row, Job)], notes


def read_rows(given: SourceLike, defaults: Job) -> tuple[list[tuple[str, Job | InputError]], tuple[str, ...]]:
    """Each row's name, and its job or its fault."""
    source, found = Source.of(given), list[tuple[str, Job | InputError]]()
    columns = with_own_columns(source, COLUMNS, defaults.headers)
    with accounting() as account:
        table = read_table(source, columns)
        if not any(key in table for key in READINGS):
            table.require("log")
        table.require(*(key for key in ("line", "train") if getattr(defaults, key) == ""))
        rows = Rows(table, source, columns)
        for index in range(len(table)):
            try:
                found.append(((job := rows.job(index, defaults)).title, job))
            except InputError as error:
                found.append((rows.text(index, "name") or table.where(index).rpartition("/")[2], error))
    return found, (*account.notes, *rows.notes)


def with_own_columns(source: Source, known: tuple[Column, ...], headers: Headers) -> tuple[Column, ...]:
    """Any other column is a label, by which trips can be grouped."""
    known = with_headers(known, headers)
    own = [title for title in read_table(source, known).unknown_headers if fold(title)]
    return (*known, *(Column(title) for title in dict.fromkeys(own) if title not in {c.key for c in known}))


class Rows:
    def __init__(self, table: Table, source: Source, columns: Sequence[Column]) -> None:
        self.table, self._source, self.notes = table, source, []
        self._columns = {column.key: column for column in columns if column.key in table}
        self._cells = {key: table.texts(key) for key in self._columns}
        self._labels = {table.header(k): cells for k, cells in self._cells.items() if k not in _NOT_LABELS}
        self._day_first = day_comes_first(" ".join(self._cells.get("date", []) + self._cells.get("departure", [])))
        self._numbers: dict[str, Array | None] = {}
        self._header_faults: dict[str, InputError] = {}

    def text(self, index: int, key: str) -> str:
        cell = self._cells[key][index] if key in self._cells else ""
        return "" if cell.lower() in BLANKS else cell

    def file(self, index: int, key: str) -> Path | Source | None:
        """Found from the list's own folder, or among the files that were uploaded with it."""
        if not (cell := self.text(index, key).replace("\\", "/")):
            return None
        if self._source.path is not None:
            return self._source.path.parent / cell
        try:
            return self._source.beside(cell)
        except InputError:
            raise self.table.error(
                index, key, f"{shown(cell)} is not among the files that came with the list."
            ) from None

    def number(self, index: int, key: str, low: float, high: float) -> float | None:
        """In SI units, within the bounds."""
        if not (text := self.text(index, key)):
            return None
        if key not in self._numbers:
            self._numbers[key] = self._whole_column(key)
        values = self._numbers[key]
        value = self._lone_number(index, key, text) if values is None else float(values[index])
        if key == "mass" and value < 100 * TONNE and re.fullmatch(r"[1-9]\d?[.,]\d{3}", text):
            raise self.table.error(index, key, f"{shown(text)} can be read in two ways. Write thousands like 3150.")
        if not low <= value <= high:
            least = "above 0" if low > 0 else "0 or more" if low == 0 else "a number"
            raise self.table.error(index, key, f"{shown(text)} must be {least}, and of a likely size.")
        return value

    def _whole_column(self, key: str) -> Array | None:
        """None if a cell is not a plain number. The cells are then read one by one."""
        try:
            return self.table.numbers(key, empty=0.0)
        except InputError as error:
            if str(error).startswith(self.table.where(None, key)):  # its unit is missing or strange
                self._header_faults[key] = error
            return None

    def _lone_number(self, index: int, key: str, text: str) -> float:
        column, table = self._columns[key], self.table
        if column.units is DURATION and ":" in text:
            value = parse_moment(text) if re.fullmatch(r"\d+:\d\d:[\d.,]+", text) else None
            if value is None:
                raise table.error(index, key, f"{shown(text)} is not a running time. Write seconds, or h:mm:ss.")
            return value
        value, unit = parse_number(text) or (None, "")
        if value is not None and not unit and key in self._header_faults:
            raise self._header_faults[key]
        factor = column.factors.get(fold(unit)) if unit else table.unit_factor(key) or column.default_factor
        if value is None or factor is None:
            raise table.error(index, key, f"{shown(text)} is not a number. Write it like 1200 or 7.5.")
        if could_group(text, ",") or could_group(text, "."):
            raise table.error(index, key, f"{shown(text)} can be read in two ways. Do not separate thousands.")
        return value * factor

    def _remark(self, index: int, key: str, low: float, high: float) -> float | None:
        """A figure that the trip can do without."""
        try:
            return self.number(index, key, low, high)
        except InputError as error:
            self.notes.append(f"{error} The cell is left out.")
            return None

    def is_trip(self, index: int) -> bool:
        return any(self.text(index, key) for key in ("log", *READINGS))

    def job(self, index: int, defaults: Job) -> Job:
        """An empty cell takes the default."""
        table, recording = self.table, defaults.recording
        if not self.is_trip(index):
            raise table.error(index, "log" if "log" in table else None, "the row has no log and no meter reading.")
        line = None if self.text(index, "line") == LEVEL else self.file(index, "line") or defaults.line
        train = self.file(index, "train") or defaults.train
        for key, given in (("line", line), ("train", train)):
            if given == "":
                raise table.error(index, key, f"the cell names no {key}. Give its file.")
        mass_t, axle_load_t = self._load(index)
        date, departure_s = self._when(index)
        log, start_m, stops = (
            self.file(index, "log"),
            self.number(index, "start", 0, 1e8),
            self._remark(index, "stops", 0, 1e3),
        )
        return replace(
            defaults,
            line=line,
            train=train,
            log=log,
            name=self.text(index, "name") or (None if log else table.where(index).rpartition("/")[2]),
            mass_t=defaults.mass_t if mass_t is None else mass_t,
            restrictions=self.file(index, "restrictions") or defaults.restrictions,
            recording=replace(
                recording,
                start_m=recording.start_m if start_m is None else start_m,
                from_station=self.text(index, "from") or recording.from_station,
                to_station=self.text(index, "to") or recording.to_station,
                metered_j=self._energy(index),
                metered_kg=self._fuel(index),
                date=date,
                made_up_s=self._remark(index, "made_up", 0, 86_400) or 0.0,
                excused=self._excused(index),
            ),
            axle_load_t=axle_load_t,
            section=self.text(index, "section") or defaults.section,
            entry=Entry(
                {title: cells[index] for title, cells in self._labels.items()},
                self.text(index, "driver"),
                self.text(index, "locomotive"),
                self._advised(index),
                self._remark(index, "temperature", -70, 60),
                None if stops is None else round(stops),
            ),
            departure_s=departure_s,
            distance_m=self._remark(index, "distance", 1, 1e7),
            running_s=self._remark(index, "running_time", 1, 1e6),
        )

    def _load(self, index: int) -> tuple[float | None, float | None]:
        """The mass and the axle load in tonnes."""
        mass = 0.0 if fold(self.text(index, "mass")) in _LIGHT_ENGINE else self.number(index, "mass", 0, 1e9)
        load, axles = self.number(index, "axle_load", 0 if mass == 0 else 1, 1e5), self._remark(index, "axles", 0, 1e4)
        if load is None and mass and axles:
            load = mass / axles
        return None if mass is None else round(mass / TONNE, 9), load / TONNE if load and mass != 0 else None

    def _between(self, index: int, start: str, end: str) -> float | None:
        first, last = (self.number(index, key, 0, 1e20) for key in (start, end))
        if (first is None) != (last is None):
            raise self.table.error(index, start if last is None else end, "there is only one reading. Give both.")
        return None if first is None or last is None else last - first

    def _energy(self, index: int) -> float | None:
        total, advance = self.number(index, "energy", -1e13, 1e13), self._between(index, "meter_start", "meter_end")
        if advance is not None and advance < 0 and total is None:
            raise self.table.error(
                index, "meter_end", "the meter went back. If it did, give the amount in 'energy_kwh'."
            )
        if total is not None and advance is not None and abs(total - advance) > 0.01 * abs(total):
            self.notes.append(
                f"{self.table.where(index, 'energy')}: the readings give another amount, and are left out."
            )
        drawn, returned = advance if total is None else total, self.number(index, "regenerated", -1e13, 1e13)
        if drawn is None and returned:
            self.notes.append(f"{self.table.where(index, 'regenerated')}: the row has no reading to take it from.")
        return None if drawn is None else drawn - abs(returned or 0.0)

    def _fuel(self, index: int) -> float | None:
        total, advance = self.number(index, "fuel", 1e-9, 1e6), self._between(index, "fuel_start", "fuel_end")
        return abs(advance) if total is None and advance is not None else total  # a tank's level falls

    def _when(self, index: int) -> tuple[Stamp | None, float | None]:
        """The date, and the departure in seconds after 1970."""
        cells = self.text(index, "date"), self.text(index, "departure")
        date, departure = (stamp_of(cell, self._day_first) if cell else None for cell in cells)
        if date and not departure and (clock := parse_stamp(cells[1], loose=True)):
            departure = clock._replace(day=date.day)
        for key, cell, read in zip(("date", "departure"), cells, (date, departure), strict=True):
            if cell and read is None:
                self.notes.append(f"{self.table.where(index, key)}: {shown(cell)} {NO_DATE} The cell is left out.")
        return departure or date, departure.seconds if departure and departure.clock_s is not None else None

    def _advised(self, index: int) -> bool | None:
        cell = self._cells["advised"][index] if "advised" in self._cells else ""
        if cell and yes_or_no(cell) is None:
            self.notes.append(f"{self.table.where(index, 'advised')}: {shown(cell)} is left out. Write yes or no.")
        return yes_or_no(cell) if cell else None

    def _excused(self, index: int) -> str:
        cell = self._cells["excused"][index] if "excused" in self._cells else ""
        try:
            excuses_of(cell)
        except InputError as error:
            raise self.table.error(index, "excused", str(error)) from None
        return cell
