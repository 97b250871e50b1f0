"""What to compare: a log with its line, its train and what else is known of it, singly or from a trip list."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.files import Column, Source, SourceLike, Table, fold, read_table
from ...common.files.quantities import LENGTH, MASS
from ...common.units import TONNE
from ...models.readers import read_train, revised
from ...models.train import Train
from ...routes.line import Line, Restriction
from ...routes.readers import read_line, read_restrictions
from .driven import Driven, Recording, lay_on_line
from .logs.log import Log
from .logs.reader import METER_COLUMNS, read_log

LEVEL = "level"  # in place of a line's file

_COLUMNS = (
    Column("log", ("log file", "file", "запись", "файл", "журнал", "запис"), required=True),
    Column("name", ("trip", "trip name", "поездка", "название", "поїздка", "назва")),
    Column("train", ("train file", "файл поезда", "файл поїзда")),
    Column("line", ("line file", "файл линии", "профиль", "файл лінії", "профіль")),
    Column("mass", ("consist_mass", "масса", "масса состава", "вес поезда", "маса", "маса складу"), MASS, "t"),
    Column("axle_load", ("нагрузка на ось", "навантаження на вісь"), MASS, "t"),
    Column("restrictions", ("предупреждения", "попередження")),
    Column("from", ("from_station", "откуда", "звідки")),
    Column("to", ("to_station", "куда", "куди")),
    Column("start", ("start_position",), LENGTH, "m"),
    Column("section", ("участок", "дільниця")),
    *METER_COLUMNS,
)
_SAME_LABEL = (("driver", "машинист", "машиніст"), ("locomotive", "локомотив"))


@dataclass(frozen=True, eq=False)
class Job:
    line: SourceLike | Line | None
    train: SourceLike | Train
    log: SourceLike | Log
    name: str | None = None
    mass_t: float | None = None
    restrictions: SourceLike | Sequence[Restriction] | None = None
    speed_unit: str | None = None
    recording: Recording = field(default_factory=Recording)
    axle_load_t: float | None = None
    section: str | None = None
    labels: dict[str, str] = field(default_factory=dict)

    @property
    def title(self) -> str:
        if self.name or isinstance(self.log, Log):
            return self.name or getattr(self.log, "name", "")
        return self.log.stem if isinstance(self.log, Source) else Path(self.log).stem

    @property
    def files(self) -> list[Path]:
        given = (self.line, self.train, self.log, self.restrictions)
        return [Path(item) for item in given if isinstance(item, str | Path)]


class Loader:
    """Reads each line and train once, however many trips share it."""

    def __init__(self) -> None:
        self._read: dict[tuple[str, Any], Any] = {}
        self.notes: list[str] = []

    def line(self, given: SourceLike | Line | None) -> Line | None:
        if given is None or isinstance(given, Line):
            return given
        if given == LEVEL and not Path(LEVEL).exists():
            return None
        return self._once("line", given, read_line)

    def train(self, given: SourceLike | Train) -> Train:
        return given if isinstance(given, Train) else self._once("train", given, read_train)

    def _once(self, kind: str, given: SourceLike, reader: Any) -> Any:
        if (kind, given) not in self._read:
            self._read[kind, given] = read = reader(given)
            self.notes += [note for note in read.notes if note not in self.notes]
        return self._read[kind, given]

    def inputs(self, job: Job) -> tuple[Line | None, Train, Log]:
        line, train = self.line(job.line), self.train(job.train)
        if job.mass_t is not None or job.axle_load_t is not None:
            train = revised(train, mass_t=job.mass_t, axle_load_t=job.axle_load_t)
        if job.restrictions is not None:
            if line is None:
                raise InputError("restrictions need a line's file.")
            line = replace(line, restrictions=line.restrictions + self._restrictions(job.restrictions, line))
        return line, train, job.log if isinstance(job.log, Log) else read_log(job.log, speed_unit=job.speed_unit)

    def _restrictions(self, given: SourceLike | Sequence[Restriction], line: Line) -> tuple[Restriction, ...]:
        if not isinstance(given, str | PathLike | Source):
            return tuple(given)
        notes: list[str] = []
        restrictions = read_restrictions(given, line, notes)
        self.notes += [note for note in notes if note not in self.notes]
        return restrictions

    def driven(self, job: Job) -> Driven:
        return lay_on_line(*self.inputs(job), job.recording)


def read_trip_list(given: SourceLike, defaults: Job) -> tuple[list[Job], tuple[str, ...]]:
    """The jobs and the reader's notes. Files are found from the list's folder; an empty cell takes the default."""
    source = Source.of(given)
    if source.path is None:
        raise InputError(f"{source.name}: a trip list names other files, so it must be read from a folder.")
    folder = source.path.parent
    own = [title for title in read_table(source, _COLUMNS).unknown_headers if fold(title)]
    table = read_table(source, (*_COLUMNS, *(Column(title) for title in dict.fromkeys(own))))
    table.check("log", [bool(cell) for cell in table.texts("log")], "names no log. Give each row its log's file.")
    for key in ("line", "train"):
        if getattr(defaults, key) == "":
            table.require(key)
            table.check(key, [bool(cell) for cell in table.texts(key)], f"names no {key}. Give its file.")
    texts = {key: table.texts(key) for key in ("log", "name", "train", "line", "restrictions", "from", "to", "section")}
    labels = {title: table.texts(title) for title in own}
    labels |= {table.header(key): texts[key] for key in ("train", "line", "section", "from", "to") if key in table}
    labels |= {table.header(key): table.texts(key) for key in ("mass", "axle_load") if key in table}
    mass, axle_load = (_amounts(table, key, TONNE, positive=True) for key in ("mass", "axle_load"))
    start, energy, fuel = (_amounts(table, key, 1.0, positive=key == "fuel") for key in ("start", "energy", "fuel"))

    def job(i: int) -> Job:
        def file(key: str, default: Any) -> Any:
            cell = texts[key][i].replace("\\", "/")
            return default if not cell else None if key == "line" and cell == LEVEL else folder / cell

        recording = defaults.recording
        return replace(
            defaults,
            line=file("line", defaults.line),
            train=file("train", defaults.train),
            log=file("log", None),
            name=texts["name"][i] or None,
            mass_t=mass[i] or defaults.mass_t,
            restrictions=file("restrictions", defaults.restrictions),
            recording=replace(
                recording,
                start_m=recording.start_m if (start_m := start[i]) is None else start_m,
                from_station=texts["from"][i] or recording.from_station,
                to_station=texts["to"][i] or recording.to_station,
                metered_j=energy[i],
                metered_kg=fuel[i],
            ),
            axle_load_t=axle_load[i],
            section=texts["section"][i] or defaults.section,
            labels={title: cells[i] for title, cells in labels.items()},
        )

    return [job(i) for i in range(len(table))], table.notes


def _amounts(table: Table, key: str, unit: float, *, positive: bool) -> list[float | None]:
    values = table.numbers(key, empty=math.nan) / unit
    # Nobody weighs a train to the kilogram, so 3.150 t has more likely a separator of thousands.
    doubtful = [bool(re.fullmatch(r"[1-9]\d?[.,]\d{3}", cell)) for cell in table.texts(key)]
    table.check(key, ~(np.array(doubtful) & (values < 100) & (key == "mass")), "may mean thousands. Write it as 3150.")
    if positive:
        table.check(key, ~(values <= 0), "must be above 0, or empty.")
    return [None if math.isnan(value) else value for value in values.tolist()]


def label_titles(jobs: Sequence[Job], wanted: Sequence[str] | None) -> list[str]:
    """The trip list's columns to group by: those asked for, or else the driver and the locomotive."""
    titles = {fold(title): title for job in jobs for title in job.labels}
    for names in _SAME_LABEL:
        if found := next((titles[fold(name)] for name in names if fold(name) in titles), None):
            titles |= {fold(name): found for name in names if fold(name) not in titles}
    if wanted is None:
        return [titles[fold(names[0])] for names in _SAME_LABEL if fold(names[0]) in titles]
    for name in wanted:
        if fold(name) not in titles:
            choices = ", ".join(dict.fromkeys(titles.values()))
            advice = f"The trip list has: {choices}." if choices else "Groups come from the columns of a trip list."
            raise InputError(f"there is no column {name!r} to group by. {advice}")
    return list(dict.fromkeys(titles[fold(name)] for name in wanted))
