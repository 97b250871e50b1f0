"""Columns that are not numbers: signal aspects, yes or no, and dates."""

import numpy as np

from ....common.files import Table, fold, shown
from ....common.files.cells import BLANKS, parse_number
from ....common.files.dates import SERIAL_DAYS, Stamp, day_comes_first, from_serial, parse_stamp
from ....common.units import Array

NO_DATE = "is not a date, or can be read as two. Write it like 2026-03-01."

_CLEAR = "green|g|clear|proceed|з|зеленый|зелений|зел"
_RESTRICTIVE = (
    "yellow|y|double yellow|yy|flashing yellow|caution|approach|restrictive|restricting|red|r|danger|stop|red-yellow|"
    "yellow-red|ry|white|w|ж|жж|желтый|два желтых|кж|красно-желтый|к|красный|б|белый|жовтий|чж|ч|червоний|"
    "червоно-жовтий|білий"
)
_YES = "1|1.0|yes|y|true|on|x|+|да|так|вкл"
_NO = "0|0.0|no|n|false|off|-|нет|ні|выкл|вимк"


def _key(word: str) -> str:
    return fold(word) or word


def _meanings(zero: str, one: str) -> dict[str, float]:
    return {_key(word): value for value, words in ((0.0, zero), (1.0, one)) for word in words.split("|")}


_ASPECTS, _FLAGS = _meanings(_CLEAR, _RESTRICTIVE), _meanings(_NO, _YES)


def yes_or_no(cell: str) -> bool | None:
    return None if (value := _FLAGS.get(_key(cell))) is None else bool(value)


def aspects(table: Table, key: str, notes: list[str]) -> Array | None:
    """1 where the signal restricts the train, 0 where it is clear, and NaN where the cell does not say."""
    return _read(table, key, _ASPECTS, "green, yellow, red-yellow, red or white", notes)


def flags(table: Table, key: str, notes: list[str]) -> Array | None:
    return _read(table, key, _FLAGS, "yes or no", notes)


def stamp_of(cell: str, day_first: bool | None = None) -> Stamp | None:
    """A date, with or without a time, or a spreadsheet's number for one."""
    days, unit = parse_number(cell) or (0.0, "")
    stamp = from_serial(days) if not unit and SERIAL_DAYS[0] <= days <= SERIAL_DAYS[1] else parse_stamp(cell, day_first)
    return stamp if stamp is not None and stamp.day is not None else None


def stamps(table: Table, key: str) -> list[Stamp | None]:
    cells = table.texts(key)
    day_first = day_comes_first(" ".join(dict.fromkeys(cells)))
    known = {cell: stamp_of(cell, day_first) for cell in dict.fromkeys(cells)}
    table.check(key, [known[cell] is not None or cell.lower() in BLANKS for cell in cells], NO_DATE)
    return [known[cell] for cell in cells]


def _read(table: Table, key: str, meanings: dict[str, float], choices: str, notes: list[str]) -> Array | None:
    if key not in table:
        return None
    cells = table.texts(key)
    known = {cell: meanings.get(_key(cell), np.nan) for cell in dict.fromkeys(cells)}
    if strange := [shown(cell) for cell, value in known.items() if cell and np.isnan(value)]:
        notes.append(f"{table.where(None, key)}: cells such as {', '.join(strange[:3])} are left out. Write {choices}.")
    values = np.fromiter(map(known.__getitem__, cells), float, len(cells))
    return values if np.isfinite(values).any() else None
