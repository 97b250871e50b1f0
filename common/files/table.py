"""The one table reader: CSV or XLSX in, the declared columns out, in SI units."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..units import Array
from . import bulk, limits
from .account import LeftOut, named, open_account
from .body import Body
from .cells import BLANKS, SEPARATOR, parse_moment
from .columns import Column, Match, fold
from .faults import MOST_FAULTS, refusal
from .figures import Figures
from .grids import DITTO, UNCALCULATED, Grid, text_grids
from .header import Header, find_header, missing_column, misspelt
from .source import Source, SourceLike
from .wording import listed, plain, shown


def read_table(
    given: SourceLike, columns: Sequence[Column], *, sheets: Sequence[str] = (), may_be_empty: bool = False
) -> "Table":
    """The one table in a file. Among several sheets that fit, one with a name in `sheets` is taken."""
    source = Source.of(given)
    headers = [find_header(ways, columns) for ways in _grids(source)]
    if not headers:
        raise InputError(f"{source.name}: the workbook has no visible sheet.")
    fitting = [h for h in headers if h.matches and not any(c.required for c in h.missing(columns))]
    fitting = [h for h in fitting if fold(h.grid.sheet or "") in map(fold, sheets)] or fitting
    best = max(fitting or headers, key=lambda header: header.score[0])
    if len(rivals := [shown(h.grid.sheet) for h in fitting if h.score[0] == best.score[0]]) > 1:
        raise InputError(
            f"{source.name}: the sheets {listed(rivals)} all hold such a table. Hide or remove all but the one to use."
        )
    table = Table(source, best, columns)
    for header in headers:
        if header is not best:
            Table(source, header, columns).set_aside(f"the sheet {shown(table.sheet)} holds the table")
    table.require(*(column.key for column in columns if column.required))
    if not best.matches:
        table.require(columns[0].key)
    if not len(table) and not may_be_empty:
        raise InputError(f"{table.name}: there are no rows under the header.")
    return table


def read_tables(given: SourceLike, columns: Sequence[Column]) -> "list[Table]":
    """A table for every visible sheet, with whichever of the columns it has. The rows are read at first use."""
    source = Source.of(given)
    return [Table(source, find_header(ways, columns), columns) for ways in _grids(source)]


def _grids(source: Source) -> list[list[Grid]]:
    """For each sheet, the ways to split it into cells."""
    if source.kind != "xlsx":
        return [text_grids(source)]
    from .workbook import read_sheets

    return [[grid] for grid in read_sheets(source)]


class Table:
    """Rows under a header. `index` counts data rows from 0; messages give the row as an editor numbers it."""

    def __init__(self, source: Source, header: Header, columns: Sequence[Column]) -> None:
        self.name = header.grid.name
        self.sheet = header.grid.sheet
        self.label = self.sheet or source.stem  # what the user called this table
        self._source, self._header = source, header
        self._columns = {column.key: column for column in columns}
        self._skipped: list[str] = []
        self._found: dict[str, list[tuple[int, Match]]] = {}
        for at, match in sorted(header.matches.items(), key=lambda item: item[1].rank):
            self._found.setdefault(match.column.key, []).append((at, match))
        self._taken: set[str] = set()
        self._aside = ""
        account = open_account()
        account.inputs.append(self._left_out)
        account.unknown.append(lambda: self._unknown_parts() if self._is_used else ())
        account.remarks.append(lambda: self._remarks() if self._is_used else ())

    def __contains__(self, key: str) -> bool:
        return key in self._found

    def __len__(self) -> int:
        return len(self._body.numbers)

    @property
    def unknown_headers(self) -> list[str]:
        return self._header.unknown

    @property
    def notes(self) -> tuple[str, ...]:
        """What is known before any column is read. `accounting` tells all this, and what the reader passed over."""
        return (*self._remarks(), *named(self._unknown_parts()))

    def set_aside(self, reason: str) -> None:
        """Leaves the whole table out. The note reads "not used, as" and the reason."""
        self._aside = reason

    def settle(self, key: str, meaning: Callable[[str, list[str]], str]) -> None:
        """For a word with two meanings: each column of the key goes to the key that its header and cells stand for."""
        for at, match in self._found.pop(key, ()):
            cells = [plain(cell) for cell in self._body.columns[at].split(SEPARATOR)[: len(self)]]
            column = self._columns[meaning(self._header.titles[at], cells)]
            found = self._found.setdefault(column.key, [])
            found.append((at, replace(match, column=column, rank=match.rank if column.key == key else match.rank + 1)))
            found.sort(key=lambda item: item[1].rank)

    def each_of(self, key: str) -> list[str]:
        """A key for each of the columns that give one quantity, the likeliest first. They are no longer rivals."""
        for at, match in self._found.get(key, [])[1:]:
            self._found[f"{key}#{at}"], self._columns[f"{key}#{at}"] = [(at, match)], self._columns[key]
        if key in self:
            del self._found[key][1:]
        return [name for name in self._found if name.partition("#")[0] == key]

    def give_back(self, *keys: str) -> None:
        """For columns that were read and turned out to be of no use: they are named as left out."""
        self._taken.difference_update(keys)

    @property
    def _is_used(self) -> bool:
        return not self._aside and (bool(self._taken) or "_body" in vars(self))

    def _remarks(self) -> list[str]:
        """A guessed code page, columns that look misspelt, and cells that could not be read."""
        page = self._source.decoded[1] if self.sheet is None else None
        notes = [f"{self.name}: the text is not UTF-8, and was read as {page}."] if page else []
        for column in (c for key, c in self._columns.items() if key not in self and self._header.unknown):
            if title := misspelt(self._header, column):
                notes.append(f"{self.name}: column {shown(title)} is ignored. If it is '{column.title}', rename it.")
        return notes + list(dict.fromkeys(self._skipped))

    def _left_out(self) -> Iterator[LeftOut]:
        if not self._is_used:
            if any(self._header.titles):
                reason = self._aside or "nothing in it is needed"
                yield LeftOut(self.name, "table", reason, cells=lambda: self._header.titles)
            return
        yield from self._unknown_parts()
        for key, found in self._found.items():
            if key not in self._taken and self._body.columns[found[0][0]].strip(SEPARATOR + " "):
                yield self._whole_column(found[0][0])

    def _unknown_parts(self) -> Iterator[LeftOut]:
        """The rows that are not data, and the columns that no key stands for."""
        yield from self._body.left_out
        first = {found[0][0] for found in self._found.values()}
        titled = (at for at, title in enumerate(self._header.titles) if title and at not in first)
        yield from map(self._whole_column, (*titled, *sorted(self._body.untitled)))

    def _whole_column(self, at: int) -> LeftOut:
        title = "".join(self._header.titles[at : at + 1]) or f"no. {at + 1}, which has no header"
        return LeftOut(self.name, "column", title, cells=lambda: self._other_cells.get(at, []))

    @cached_property
    def _other_cells(self) -> dict[int, list[str]]:
        """The distinct cells of each column under the header."""
        found: dict[int, dict[str, None]] = {}
        data = set(self._body.numbers)
        for number, cells in self._header.grid.rows():
            for at, cell in enumerate(cells if number in data else ()):
                if cell:
                    found.setdefault(at, {})[cell] = None
        return {at: [c for c in cells if c.strip(DITTO + " ").lower() not in BLANKS] for at, cells in found.items()}

    def require(self, *keys: str) -> None:
        if missing := [key for key in keys if key not in self]:
            raise refusal(missing_column(self._header, self._columns[key], self.name) for key in missing)

    def at_most(self, rows: int) -> None:
        if len(self) > rows:
            raise self.error(None, None, f"more than the limit of {rows:,} rows for such a table.")

    def header(self, key: str) -> str:
        """The column's header as the user wrote it."""
        return self._header.titles[self._found[key][0][0]] if key in self else self._columns[key].title

    def unit_factor(self, key: str) -> float | None:
        """The factor into SI of the unit that the header names, or None if it names none."""
        return self._found[key][0][1].factor if key in self else None

    def where(self, index: int | None = None, key: str | None = None) -> str:
        row = "" if index is None else f", row {self._body.numbers[index]}"
        return self.name + row + ("" if key is None else f", column {shown(self.header(key))}")

    def error(self, index: int | None, key: str | None, message: str) -> InputError:
        return InputError(f"{self.where(index, key)}: {message}")

    def check(self, key: str, good: ArrayLike, message: str) -> None:
        """Refuses the rows where `good` is false, quoting each cell before the message."""
        if bad := np.flatnonzero(~np.asarray(good, bool))[: MOST_FAULTS + 1].tolist():
            cells = self.peek(key)
            raise refusal(
                self.error(i, key, f"{shown(cells[i]) if cells[i] else 'the empty cell'} {message}") for i in bad
            )

    def texts(self, key: str) -> list[str]:
        """The cells, trimmed. All are empty if the column is absent."""
        self._taken.add(key)
        return self.peek(key)

    def holds(self, key: str, pattern: str) -> bool:
        """Whether the pattern occurs in any cell, in any letter case. It does not count as use."""
        return key in self and re.search(pattern, self._column(key), re.IGNORECASE) is not None

    def peek(self, key: str) -> list[str]:
        """As `texts`, but the column does not count as used."""
        if key not in self:
            return [""] * len(self)
        cells = self._column(key).split(SEPARATOR)[: len(self)]
        cleaned = {cell: plain(cell) for cell in set(cells)}
        return [cleaned[cell] for cell in cells]

    def numbers(
        self,
        key: str,
        *,
        empty: float | None = None,
        unit: str | None = None,
        infinite: bool = False,
        lenient: bool = False,
        rewrite: Callable[[str], str] | None = None,
    ) -> Array:
        """Finite numbers in SI units.

        An empty cell, a dash and an absent column give `empty` (say `math.nan`), and are refused if that is None.
        `unit` replaces the column's default unit. With `infinite`, ∞ counts as empty, as for the radius of a straight.
        `lenient` is for a recorder's channel: a few unreadable cells count as empty, with a note.
        `rewrite` turns a cell in a notation of the reader's own, such as 1 in 200, into a number.
        """
        if key not in self and empty is not None:
            return np.full(len(self), empty, float)
        self.require(key)
        self._taken.add(key)
        column, factor = self._column(key), self._factor(key, unit)
        if rewrite is not None:
            column = SEPARATOR.join(map(cache(rewrite), column.split(SEPARATOR)))
        asked = self._columns[key]
        figures = Figures(column, asked, factor, lambda index, text: self.error(index, key, text), self._skipped)
        grouping = figures.grouping(self._header.grid.delimiter, lambda: self._decimal_marks)
        values = None if grouping else bulk.plain_numbers(column)
        if values is None:
            values = figures.one_by_one(grouping, infinite=infinite, lenient=lenient)
            if (
                self.unit_factor(key) is None
                and (usual := unit or asked.default_unit)
                and re.search(r"\d ?[^\W\d]", column)
            ):
                figures.note_mixed_units(usual)
        values = values[: len(self)]
        self.check(key, ~(np.abs(values) > limits.MAGNITUDE), "is too large to be meant.")
        if empty is None and len(holes := np.flatnonzero(np.isnan(values))):
            raise refusal(self.error(int(i), key, "the cell is empty. Give a number.") for i in holes)
        return np.where(np.isnan(values), empty or 0.0, values * factor + 0.0)

    def times(self, key: str, *, empty: float | None = None) -> Array:
        """Seconds: after midnight for `h:mm[:ss]`, after 1970 with a date. A column of plain numbers is in its unit."""
        if ":" not in (column := self._column(key)):
            return self.numbers(key, empty=empty)
        self._taken.add(key)
        values, wrong = bulk.moments(column)
        if wrong is not None:
            cell = column.split(SEPARATOR)[wrong]
            doubt = "may be day/month or month/day" if parse_moment(cell, True) else "is not a time"
            raise self.error(wrong, key, f"{shown(cell)} {doubt}. Write 14:05, 14:05:30 or 2024-03-01 14:05:30.")
        if empty is None:
            self.check(key, ~np.isnan(values), "must give a time.")
        return np.where(np.isnan(values), empty or 0.0, values)

    def _column(self, key: str) -> str:
        if key not in self:
            return SEPARATOR * (len(self) - 1)
        (at, best), *others = self._found[key]
        for other, match in others:
            if match.rank == best.rank and (match.factor == best.factor or best.factor is None):
                titles = self._header.titles
                raise InputError(
                    f"{self.name}: the columns {shown(titles[at])} and {shown(titles[other])} both give "
                    f"'{best.column.title}'. Rename or remove one."
                )
        if self.sheet is not None and UNCALCULATED in (column := self._body.columns[at]):
            rows = (i for i, cell in enumerate(column.split(SEPARATOR)) if cell == UNCALCULATED)
            fault = "a formula is saved without its result. Open the workbook in a spreadsheet program and save it."
            raise refusal(self.error(index, key, fault) for index in rows)
        return self._body.columns[at]

    def _factor(self, key: str, unit: str | None) -> float:
        match = self._found[key][0][1]
        column = match.column
        factor = match.factor or (column.factors[fold(unit)] if unit else column.default_factor)
        if match.strange_unit or factor is None:
            fault = f"{shown(match.strange_unit)} is not its unit" if match.strange_unit else "no unit is named"
            raise self.error(None, key, f"{fault}. Name just one of these in the header: {column.unit_choices}.")
        return factor

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those that the table's numbers show beyond doubt."""
        columns = (text for at, text in self._body.columns.items() if self._header.matches[at].column.units is not None)
        samples = [text[:100_000].rpartition(SEPARATOR)[0] if len(text) > 100_000 else text for text in columns]
        return {mark for mark in ".," if any(":" not in text and bulk.has_decimals(text, mark) for text in samples)}

    @cached_property
    def _body(self) -> Body:
        return Body(self._header, {at: match.column for at, match in self._header.matches.items()})
