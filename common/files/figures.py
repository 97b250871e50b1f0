"""A column's cells as numbers: what its points and commas mean, units in cells, and cells that are no number."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..units import Array
from . import bulk
from .cells import BLANKS, SEPARATOR, parse_number
from .columns import Column, fold
from .faults import MOST_FAULTS, refusal
from .wording import plain, shown


@dataclass(frozen=True)
class Figures:
    """The cells of one column, joined by `SEPARATOR`. The numbers come out in the column's own unit."""

    cells: str
    column: Column
    factor: float
    error: Callable[[int, str], InputError]  # for a row's index and a message
    notes: list[str]

    def grouping(self, delimiter: str, table_marks: Callable[[], set[str]]) -> str:
        """The mark that separates thousands in this column, if any. 1,200 alone does not say, but the table may."""
        column = self.cells
        for mark, other in (",.", ".,"):
            if mark not in column or (mark == "." and delimiter == ",") or bulk.has_decimals(column, mark):
                continue
            if (index := bulk.first_grouped(column, mark)) is None:
                continue
            if re.search(rf"\{mark}\d{{3}}[.,]\d", column):  # 1,200.5 or 1,200,000
                return mark
            marks = table_marks() or {"," if delimiter == ";" and mark == "," else "."}
            if marks == {mark} and not bulk.hints_at_thousands(column, mark):
                continue
            if mark == "," and table_marks() == {other} and delimiter not in (";", ""):
                return mark
            text = column.split(SEPARATOR)[index].strip()
            raise self.error(
                index,
                f"{shown(text)} may be thousands or a number with three decimals. "
                "Write thousands without a separator, or add a fourth decimal.",
            )
        return ""

    def one_by_one(self, grouping: str, *, infinite: bool, lenient: bool) -> Array:
        """The slow way, for a column that has more in it than bare numbers."""
        cells = self.cells.split(SEPARATOR)
        parsed: dict[str, float] = {}
        unreadable: dict[str, InputError] = {}
        most_unreadable = len(cells) // 20 if lenient else 0
        for index, cell in enumerate(cells):
            if cell in parsed:
                continue
            word = cell.strip().lower()
            if (infinite and word in ("∞", "inf", "infinity")) or (lenient and word == "nan"):
                parsed[cell] = np.nan
                continue
            try:
                parsed[cell] = self._number(index, cell, grouping)
            except InputError as error:
                parsed[cell], unreadable[cell] = np.nan, error
                if len(unreadable) > max(most_unreadable, MOST_FAULTS):
                    break
        if unreadable:
            count, first = sum(cell in unreadable for cell in cells), next(iter(unreadable.values()))
            if count > most_unreadable:
                raise refusal(unreadable.values())
            self.notes.append(f"{first} It is left out, with {count - 1} more such in this column.")
        return np.fromiter(map(parsed.__getitem__, cells), float, len(cells))

    def _number(self, index: int, cell: str, grouping: str) -> float:
        if not grouping and cell.isascii() and cell.replace(".", "", 1).isdigit():
            return float(cell)
        text = plain(cell)
        if text.lower() in BLANKS:
            return np.nan
        value, unit = parse_number(text, grouping) or (None, "")
        own = self.column.factors.get(fold(unit)) if unit else self.factor
        if value is None or own is None or (unit and not fold(unit)):
            date = (
                " A spreadsheet may have turned it into a date." if re.match(r"\d{4}-\d\d-|\d\d\.\w{3}$", text) else ""
            )
            raise self.error(index, f"{shown(text)} is not a number.{date} Write it like 12.5 or 12,5.")
        return value if own == self.factor else value * own / self.factor

    def note_mixed_units(self, default_unit: str) -> None:
        """Under a header without a unit, "40" after "60 mph" may be meant in mph too."""
        bare, other = None, None
        for index, cell in enumerate(self.cells.split(SEPARATOR)):
            value, unit = parse_number(plain(cell)) or (0.0, "")
            if unit and self.column.factors.get(fold(unit), self.factor) != self.factor:
                other = other or cell
            elif value and not unit and bare is None:
                bare = index, cell
        if bare and other:
            doubt = f"{shown(bare[1])} is read in {default_unit}, though another cell is {shown(other)}."
            self.notes.append(f"{self.error(bare[0], doubt)} Name the unit in the header.")
