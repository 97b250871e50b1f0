"""Whole columns at once: what their points and commas mean, and the fast ways for long logs.

A column is its cells joined by `SEPARATOR`.
"""

import re
import warnings

import numpy as np

from ..units import Array
from .cells import BLANKS, SEPARATOR, parse_moment

_PLAIN = b"0123456789+-.eE \x00"


def has_decimals(column: str, mark: str) -> bool:
    """Whether the mark occurs where it cannot be separating thousands."""
    rest = r"(?:\d\d?|\d{4,})(?![\d.,:])|(?<=\d{4}.)\d|(?<=[ \xa0]\d{3}.)\d|(?<=0.)(?<!\d0.)\d"
    return re.search(rf"\{mark}(?:{rest})", column) is not None


def first_grouped(column: str, mark: str) -> int | None:
    """The first row in which the mark could be separating thousands."""
    found = re.search(rf"(?<![\d.,])[1-9]\d{{0,2}}\{mark}\d{{3}}(?![\d.,])", column)
    return column.count(SEPARATOR, 0, found.start()) if found else None


def hints_at_thousands(column: str, mark: str) -> bool:
    """Whether it runs like 800, 1.200, 12.500: bare hundreds beside numbers that would all be small as decimals."""
    cells = SEPARATOR + column + SEPARATOR
    bare_hundreds = re.search(r"\x00 *[1-9]\d\d *\x00", cells)
    return bool(bare_hundreds) and not re.search(rf"\d{{4}}|\d{{3}}\{mark}", column)


def plain_numbers(column: str) -> Array | None:
    """For a column of bare numbers and empty cells."""
    column = column.replace(",", ".")
    if column.encode(errors="replace").translate(None, _PLAIN):
        return None
    cells = column.split(SEPARATOR)
    try:
        return np.fromiter(map(float, [cell or "nan" for cell in cells] if "" in cells else cells), float, len(cells))
    except ValueError:
        return None


def moments(column: str) -> tuple[Array, int | None]:
    """Seconds, with NaN for an empty cell; and the first row that is no time, if any."""
    cells = column.split(SEPARATOR)
    if (values := _iso_moments(cells)) is not None:
        return values, None
    day_first, seconds = _day_first(column), []
    minutes: dict[str, float] = {}  # a log repeats each minute many times, and each second of a minute
    parts: dict[str, float] = {}
    for index, cell in enumerate(cells):
        minute, _, second = cell.rpartition(":")
        if minute in minutes and second in parts:
            seconds.append(minutes[minute] + parts[second])
            continue
        value = np.nan if cell.strip().lower() in BLANKS else parse_moment(cell, day_first)
        if value is None:
            return np.empty(0), index
        seconds.append(value)
        if ":" in minute and re.fullmatch(r"[0-5][0-9]([.,][0-9]+)?", second) and not re.search(r":.*[-+]", minute):
            parts[second] = float(second.replace(",", "."))
            minutes[minute] = round(value - parts[second])
    return np.array(seconds), None


def _iso_moments(cells: list[str]) -> Array | None:
    if not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", cells[0]) or min(map(len, cells)) < 16:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a time zone is turned into UTC, which is what is wanted
            stamps = np.array([cell.removesuffix("Z") for cell in cells], "datetime64[us]")
    except (ValueError, OverflowError):
        return None
    return None if np.isnat(stamps).any() else stamps.astype(np.int64) / 1e6


def _day_first(column: str) -> bool | None:
    """Whether 01/02/2024 is in February, as far as the column's dates tell. All on one day, it does not matter."""
    found = set(re.findall(r"\x00 *(\d\d?)[/-](\d\d?)[/-]\d\d", SEPARATOR + column))
    dates = {(int(first), int(second)) for first, second in found}
    if any(second > 12 for _, second in dates):
        return False
    return True if len(dates) == 1 or any(first > 12 for first, _ in dates) else None
