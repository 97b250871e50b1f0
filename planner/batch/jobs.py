"""The table of jobs. A fault in one row spoils that job alone."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files import Column, Source, SourceLike, Table, read_table, shown
from ...common.files.cells import BLANKS, could_group, parse_moment, parse_number
from ...common.files.columns import fold
from ...common.files.quantities import DURATION, MASS, PERCENT
from ...common.units import TONNE, Array
from ..trips import jobs, trip_list
from ..trips.comparison import headers_for

_FILES = {
    "line": ("линия", "участок", "лінія", "дільниця"),
    "train": ("поезд", "поїзд"),
    "log": ("запись", "запис"),
    "timetable": ("расписание", "розклад"),
    "restrictions": ("ограничения", "предупреждения", "обмеження", "попередження"),
}
_STATIONS = {"from": ("from_station", "от", "від"), "to": ("to_station", "до")}
_NUMBERS = {  # the argument of `plan`, its column, and its unit in SI
    "time_s": (Column("time", ("running time", "время", "время хода", "час ходу"), DURATION, "s"), 1.0),
    "supplement_percent": (Column("supplement", ("запас", "резерв"), PERCENT, "%"), 0.01),
    "mass_t": (Column("mass", ("масса", "маса", "вес", "вага"), MASS, "t"), TONNE),
}
_COLUMNS = (
    Column("name", ("job", "имя", "название", "задание", "назва", "завдання"), required=True),
    *(Column(key, aliases, required=key in ("line", "train")) for key, aliases in _FILES.items()),
    *(Column(key, aliases) for key, aliases in _STATIONS.items()),
    *(column for column, _ in _NUMBERS.values()),
)
# What would leave the folder, hide the file, or fail on Windows.
_UNSAFE_NAME = re.compile(r'[/\\:*?"<>|]|^\.|\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
_NAME_BYTES = 200


@dataclass(frozen=True)
class Job:
    name: str
    files: dict[str, Path] = field(default_factory=dict)  # by column
    options: dict[str, float | str] = field(default_factory=dict)  # by the argument of `plan`
    fault: str | None = None  # why it cannot run
    named: bool = True  # False: the name is unusable, so no file in the folder is this job's
    trip: jobs.Job | None = None  # what to compare, in place of a run to plan
    has_norms: bool = False


def read_jobs(
    given: SourceLike,
    line: str | None = None,
    train: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    has_norms: bool = False,
) -> tuple[list[Job], list[str]]:
    """The jobs, and what the user should hear about the table. The other arguments are for a trip list."""
    source = Source.of(given)
    table = read_table(source, [replace(column, required=False) for column in _COLUMNS])
    is_table_of_jobs = all(key in table for key in ("name", "line", "train"))
    timed = any(key in table and any(table.peek(key)) for key in ("supplement", "timetable", "time"))
    logs_alone = "log" in table and all(table.peek("log")) and not timed
    sheets = any(key in read_table(source, trip_list.COLUMNS) for key in trip_list.READINGS)
    if not (line or train or columns or sheets or (logs_alone and (table.unknown_headers or not is_table_of_jobs))):
        return _plans_and_logs(source)
    own = [f"{key}={table.header(key)}" for key in ("name", "line", "train") if is_table_of_jobs]
    defaults = jobs.Job(line or "", train or "", None, headers=headers_for([*own, *(columns or ())]))
    rows, notes = trip_list.read_rows(source, defaults)
    listed, taken = [], set[str]()
    for title, row in rows:
        stem = _UNSAFE_NAME.sub("_", title)[:80] or "trip"
        name = next(n for i in count(1) if not _name_fault(n := stem + f" ({i})" * (i > 1), taken))
        if isinstance(row, InputError):
            listed.append(Job(name, fault=str(row)))
        else:
            files = {str(number): file for number, file in enumerate(row.files)}
            listed.append(
                Job(name, files, trip=replace(row, name=title + name.removeprefix(stem)), has_norms=has_norms)
            )
    return listed, list(notes)


def _plans_and_logs(source: Source) -> tuple[list[Job], list[str]]:
    table = read_table(source, _COLUMNS)
    cells = {column.key: table.texts(column.key) for column in _COLUMNS}
    columns = {column.key: _whole_column(table, column) for column, _ in _NUMBERS.values()}
    folder = source.path.parent if source.path else Path()
    listed, taken = [], set()
    for index, name in enumerate(cells["name"]):
        row = {key: texts[index] for key, texts in cells.items() if texts[index].lower() not in BLANKS}
        files = {key: _located(row[key], folder) for key in _FILES if key in row}
        if fault := _name_fault(name, taken):
            listed.append(Job(name, files, fault=f"{table.where(index, 'name')}: {fault}", named=False))
            continue
        try:
            options = _options(table, index, row, columns)
            listed.append(Job(name, files, options, trip=_trip(name, files, options) if "log" in files else None))
        except InputError as error:
            listed.append(Job(name, files, fault=str(error)))
    ignored = [title for title in map(shown, table.unknown_headers) if not any(title in n for n in table.notes)]
    return listed, [*table.notes, *(f"{table.name}: column {title} is ignored." for title in ignored)]


def _trip(name: str, files: dict[str, Path], options: dict[str, Any]) -> jobs.Job:
    return jobs.Job(files["line"], files["train"], files["log"], name, options.get("mass_t"), files.get("restrictions"))


def _located(text: str, folder: Path) -> Path:
    return folder / text.replace("\\", "/")


def _name_fault(name: str, taken: set[str]) -> str | None:
    if not name:
        return "the job has no name. Give it one."
    if _UNSAFE_NAME.search(name) or len(name.encode()) > _NAME_BYTES:
        return f"{shown(name)} cannot be a file's name. Use letters, digits, spaces, - and _, 100 at most."
    key = unicodedata.normalize("NFC", name).casefold()  # as the file systems of Windows and macOS see it
    if key in taken:
        return f"an earlier job is also called {shown(name)}, and both would write one file. Rename one."
    taken.add(key)
    return None


def _whole_column(table: Table, column: Column) -> Array | None:
    """None if a cell is not a plain number. The cells are then read one by one, so that it spoils only its own job."""
    try:
        return table.numbers(column.key, empty=0.0)
    except InputError as error:
        if str(error).startswith(table.where(None, column.key)):  # the header's fault
            raise
        return None


def _options(table: Table, index: int, row: dict[str, str], columns: dict[str, Array | None]) -> dict[str, float | str]:
    for key in ("line", "train"):
        if key not in row:
            raise table.error(index, key, "the cell is empty. Name the file.")
    if len(timings := [key for key in ("time", "supplement", "timetable", "log") if key in row]) > 1:
        raise table.error(index, timings[1], f"both this and '{timings[0]}' set the running time. Leave one empty.")
    if "log" in row and (stations := [key for key in _STATIONS if key in row]):
        raise table.error(index, stations[0], "a log says itself where the train ran. Leave this empty.")
    options: dict[str, float | str] = {f"{key}_station": row[key] for key in _STATIONS if key in row}
    for argument, (column, unit) in _NUMBERS.items():
        if (text := row.get(column.key)) is None:
            continue
        values = columns[column.key]
        value = _number(table, index, column, text) if values is None else float(values[index])
        if not 0 <= value < 1e9 or (value == 0 and column.key != "supplement"):
            raise table.error(index, column.key, f"{shown(text)} must be above 0, and of a likely size.")
        options[argument] = round(value / unit, 9)
    return options


def _number(table: Table, index: int, column: Column, text: str) -> float:
    if column.key == "time" and ":" in text:
        value = parse_moment(text) if re.fullmatch(r"\d+:\d\d:[\d.,]+", text) else None
        if not value:
            raise table.error(index, "time", f"{shown(text)} is not a running time. Write seconds, or h:mm:ss.")
        return value
    value, unit = parse_number(text) or (None, "")
    factor = column.factors.get(fold(unit)) if unit else table.unit_factor(column.key) or column.default_factor
    if value is None or factor is None:
        raise table.error(index, column.key, f"{shown(text)} is not a number. Write it like 1200 or 7.5.")
    if could_group(text, ",") or could_group(text, "."):
        raise table.error(index, column.key, f"{shown(text)} can be read in two ways. Do not separate thousands.")
    return value * factor
