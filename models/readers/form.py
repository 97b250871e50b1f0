"""The depots' locomotive workbook: a form whose sheets are not plain tables. Each is laid out anew as one.

A sheet is known by its content. Rows keep their numbers, so that a message points at the user's own cell.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Final

from ...common.files import Column, LeftOut, Source, Table, fold, shown
from ...common.files.account import open_account
from ...common.files.columns import recognise
from ...common.files.grids import DITTO, Grid, Row, text_grids
from ...common.files.header import Header, find_header
from ...common.files.wording import plain
from ...common.files.workbook import read_sheets

_HINT: Final = re.compile(r"«.*» (?:или|або) «", re.IGNORECASE)  # the blank form's own list of choices
_MOST_LABELS: Final = 200
TRACK_WORDS: Final = {"jointed": ("jointed", "звен", "ланк"), "welded": ("welded", "бесстык", "безстик", "cwr")}
MODE_WORDS: Final = {
    "power": ("power", "traction", "под ток", "під струм", "тяг"),
    "coast": ("coast", "на холост", "холост", "выбег", "вибіг"),
}


class Sheet(Table):
    """A sheet of the form. Its users' program takes any figures, so a stray point is set aside and not refused."""


class _Turned(Sheet):
    """Its headers stand down the first column, with their values to the right."""

    row_of: dict[str, int]

    def where(self, index: int | None = None, key: str | None = None) -> str:
        if key is None or (title := self.header(key)) not in self.row_of:
            return self.name
        return f"{self.name}, row {self.row_of[title]}, {shown(title)}" + (f", value {index + 1}" if index else "")


def position_key(name: str) -> str:
    """A position's name without its spelling."""
    return " ".join(map(fold, re.findall(r"\w+", name)))


def word_in(text: str, words: dict[str, tuple[str, ...]]) -> str | None:
    return next((key for key, stems in words.items() if any(fold(stem) in fold(text) for stem in stems)), None)


def tables_of(source: Source, columns: Sequence[Column]) -> list[Table]:
    """A table for every sheet, whether it is a plain one or the form's."""
    sheets = [[grid] for grid in read_sheets(source)] if source.kind == "xlsx" else [text_grids(source)]
    return [_table(source, find_header(ways, columns), columns) for ways in sheets]


def _table(source: Source, header: Header, columns: Sequence[Column]) -> Table:
    grid, keys = header.grid, {match.column.key for match in header.matches.values()}
    rows = [(n, texts) for n, cells in grid.rows() if any(texts := [plain(cell) for cell in cells])]
    left: list[LeftOut] = []
    open_account().inputs.append(lambda: left)

    def leave(number: int, cells: Sequence[str]) -> None:
        if text := " ".join(cell for cell in cells if cell.strip(DITTO) and not _HINT.match(cell)):
            left.append(LeftOut(grid.name, "row", text, number))

    def laid_out(new: list[Row]) -> Header:
        return find_header([_with_rows(grid, new)], columns)

    labels = [recognise(cells[0], columns) for _, cells in rows[:_MOST_LABELS]]
    if len({match.column.key for match in labels if match}) > max(len(keys), 1):
        named = [(n, cells) for n, cells in rows if recognise(cells[0], columns)]
        for number, cells in rows:
            if cells[0] and not recognise(cells[0], columns) and any(cells[1:]):
                left.append(LeftOut(grid.name, "key", cells[0]))
            elif not recognise(cells[0], columns) and not _is_numbering(cells):
                leave(number, cells)
        series = any(match and match.column.key == "steady_rise" for match in labels)
        for number, cells in () if series else named:
            leave(number, cells[2:])
        lines = zip_longest(*(cells if series else cells[:2] for _, cells in named), fillvalue="")
        table = _Turned(source, laid_out([(n, list(cells)) for n, cells in enumerate(lines, 1)]), columns)
        table.row_of = {cells[0]: number for number, cells in named}
        return table
    if not keys & {"mode", "speed"} and any(word_in(c[0], MODE_WORDS) and word_in(c[0], TRACK_WORDS) for _, c in rows):
        return Sheet(source, laid_out(list(_resistances(rows, leave))), columns)
    at = {match.column.key: i for i, match in header.matches.items()}
    if "position" in at and "speed" in at:
        width = len(header.titles)
        body = [(n, cells + [""] * (width - len(cells))) for n, cells in rows if n > header.number]
        if (blocks := _blocks(body, at["position"], at["speed"], leave)) is not None:
            above = [row for row in rows if row[0] <= header.number]
            return Sheet(source, replace(header, grid=_with_rows(grid, above + blocks)), columns)
    return Table(source, header, columns)


def _with_rows(grid: Grid, rows: list[Row]) -> Grid:
    return replace(grid, rows=lambda: iter(rows), blocks=None)


def _is_numbering(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return filled == [str(n + 1) for n in range(len(filled))]


def _resistances(rows: list[Row], leave: Callable[[int, Sequence[str]], None]) -> Iterator[Row]:
    """The form calls the three coefficients B, C and D, and names the track and the mode in one cell."""
    yield 0, ["track", "mode", "a", "b", "c"]
    for number, cells in rows:
        if mode := word_in(cells[0], MODE_WORDS):
            yield number, [word_in(cells[0], TRACK_WORDS) or "", mode, *[*cells, "", "", ""][1:4]]
            leave(number, cells[4:])
        elif [fold(cell) for cell in cells[1:] if cell] not in (["b", "c", "d"], ["a", "b", "c"]):
            leave(number, cells)


def _blocks(
    body: list[Row], name_at: int, speed_at: int, leave: Callable[[int, Sequence[str]], None]
) -> list[Row] | None:
    """Positions as a row with the name, and then rows numbered from 1. None if the sheet is not laid out so."""
    counters = {number: cells[name_at] for number, cells in body}
    heads = {n for n, cells in body if cells[name_at] and not cells[speed_at] and counters.get(n + 1) == "1"}
    heads = {number for number in heads if counters.get(number + 2) != "1"}  # a last row, above a position named 1
    if not any(counters.get(number + 2) == "2" for number in heads):
        return None
    rows: list[Row] = []
    name, seen = "", dict[str, int]()
    for number, cells in body:
        label, rest = cells[name_at], [*cells[:name_at], *cells[name_at + 1 :]]
        if number in heads or (label.strip(DITTO) and not label.isdigit()):
            count = seen[position_key(label)] = seen.get(position_key(label), 0) + 1
            name = label if count == 1 else f"{label} ({count})"
        elif label == "1" and number - 1 not in counters:  # a block without a name is not in use
            name = ""
        if name and cells[speed_at]:
            rows.append((number, [*cells[:name_at], name, *cells[name_at + 1 :]]))
        elif any(cell not in ("", "0") for cell in rest):
            leave(number, cells)
    return rows
