"""Finding the header of a table among title rows, and the columns in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from ..errors import InputError
from . import limits
from .cells import parse_number
from .columns import Column, Match, fold, recognise
from .grids import DITTO, Grid, Row
from .wording import listed, nearest, plain, shown

_HEADER_CELLS = 5_000  # looked at in the search, which bounds its time


@dataclass
class Header:
    grid: Grid
    number: int = 0  # of its last row
    titles: list[str] = field(default_factory=list)
    matches: dict[int, Match] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)  # as written, to know them again after a page break

    @property
    def score(self) -> tuple[int, int]:
        keys = {match.column.key for match in self.matches.values()}
        return len(keys), sum(match.factor is not None for match in self.matches.values())

    @property
    def unknown(self) -> list[str]:
        return [title for i, title in enumerate(self.titles) if title and i not in self.matches]

    def missing(self, columns: Sequence[Column]) -> list[Column]:
        found = {match.column.key for match in self.matches.values()}
        return [column for column in columns if column.key not in found]


def find_header(ways: Sequence[Grid], columns: Sequence[Column]) -> Header:
    """The row, or stack of rows, that names the most columns, under the delimiter that shows the most."""
    headers, failures = [], []
    for grid in ways:
        rows: list[Row] = []
        try:
            filled = (row for row in grid.rows() if any(cell.strip() for cell in row[1]))
            for row in islice(filled, limits.HEADER_ROWS):
                rows.append(row)  # the rows before a fault still count
        except InputError as error:  # may only be the wrong delimiter; if not, reading the rows raises it again
            failures.append(error)
        headers.append(_best_in(grid, rows, columns))
    best = max(headers, key=lambda header: (header.score, len(header.titles)))
    if failures and not best.matches:
        raise failures[0]
    return best


def _best_in(grid: Grid, rows: list[Row], columns: Sequence[Column]) -> Header:
    texts = [[plain(cell[:300]).strip(DITTO) for cell in cells[: limits.COLUMNS]] for _, cells in rows]
    wordy = [_is_wordy(cells) for cells in texts]
    budget = _HEADER_CELLS
    best = Header(grid, titles=max(texts[:5], key=lambda cells: sum(map(bool, cells)), default=[]))
    for i in (i for i in range(len(rows)) if wordy[i]):
        titles = texts[i]
        for j in range(i, min(i + 3, len(rows))):
            if j > i and not wordy[j]:
                break
            if (budget := budget - len(texts[j])) < 0:
                return best
            titles = _stacked(titles, texts[j], columns) if j > i else titles
            matches = {k: match for k, title in enumerate(titles) if (match := recognise(title, columns))}
            header = Header(grid, rows[j][0], titles, matches, texts[i : j + 1])
            only_units = j > i and best.number == rows[j - 1][0] and _names_units(texts[j], best)
            if header.score > best.score or only_units:
                best = header
            elif j == i and (header.number, header.score) == (best.number, best.score) and all(titles):
                header.rows, best = best.rows, header  # the rows above add nothing, and would garble unknown titles
        if best.score[0] >= 2 and not all(wordy[i : i + 2]):
            break  # the data has begun
    return best


def _is_wordy(cells: list[str]) -> bool:
    numbers = sum(cell[:1].isdigit() or parse_number(cell) is not None for cell in cells if cell and cell != "0/00")
    return 2 * numbers < sum(map(bool, cells))


def _names_units(cells: list[str], header: Header) -> bool:
    """Whether a row has nothing but units under the header's columns."""
    under = [(fold(cells[at]), match.column) for at, match in header.matches.items() if at < len(cells)]
    units = [
        unit in column.factors or unit in map(fold, column.key.split("_"))  # as "km" under km_start
        for unit, column in under
        if unit and column.units is not None
    ]
    return bool(units) and all(units)


def _stacked(upper: list[str], lower: list[str], columns: Sequence[Column]) -> list[str]:
    """Two header rows as one: units under names, or "km" and "picket" under a merged "Start"."""
    titles, spanning = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        spanning = top or (spanning if bottom else "")
        both = f"{spanning}, {bottom}" if spanning and bottom else top or bottom
        joined, alone = recognise(both, columns), recognise(bottom, columns)
        titles.append(bottom if alone and not (joined and joined.rank < 2) else both)
    return titles


def misspelt(header: Header, column: Column) -> str | None:
    """The unknown header that looks like a slip for this column, if there is one."""
    for title in header.unknown[:30]:
        text = fold(title)
        for unit in ("", *(unit for unit in column.factors if unit and text.endswith(unit))):
            letters = set(name := text.removesuffix(unit))
            close = [n + unit for n in column.names if abs(len(n) - len(name)) < 3 and len(letters ^ set(n)) < 4]
            if len(text) > 4 and close and nearest(text, close, 0.85):
                return title
        words = re.split(r"[\s_]+", title)
        if column.factors and len(words) > 1 and len(words[-1]) <= 4 and fold("".join(words[:-1])) in column.names:
            return title
    return None


def missing_column(header: Header, column: Column, name: str) -> InputError:
    close = misspelt(header, column)
    aliases = listed(column.aliases, 5)
    advice = f"Is {shown(close)} meant? Rename it." if close else f"Add it{f' (or: {aliases})' if aliases else ''}."
    seen = listed(title for title in header.titles if title)
    return InputError(f"{name}: there is no column '{column.title}'. {advice} The header reads: {seen or 'nothing'}.")
