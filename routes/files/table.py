"""The one table reader: CSV or XLSX in, the declared columns out, in SI units."""

import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..units import Array
from . import limits
from .cells import BLANKS, could_group, parse_moment, parse_number
from .columns import Column, Match, fold
from .grids import DITTO, grids
from .header import Header, find_header, missing_column, misspelt
from .source import Source, SourceLike
from .wording import listed, plain, shown

_TOTAL = re.compile(r"(?:(?:grand |sub)?totals?|sum|итого?|всего|сумма|разом|усього|всього|сума)(?![\w-])", re.I)
_DIGITS = frozenset("0123456789")
_SEPARATOR = "\x00"  # no text holds it
_NOT_PLAIN = re.compile(r"[^-+.\deE \x00]", re.ASCII)
_DECIMAL = {  # a mark that cannot be separating thousands
    mark: re.compile(
        rf"(?:^|\x00) *[-+−]?(?:[\d ]*[{mark}](?:\d\d?|\d{{4,}})|(?:0|[\d ]{{4,}})[{mark}]\d+) *(?:\x00|$)"
    )
    for mark in ".,"
}


def read_table(
    given: SourceLike, columns: Sequence[Column], *, sheets: Sequence[str] = (), may_be_empty: bool = False
) -> "Table":
    """The one table in a file. Among several sheets that fit, one with a name in `sheets` is taken."""
    source = Source.of(given)
    headers = [find_header(ways, columns) for ways in grids(source)]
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
    table.require(*(column.key for column in columns if column.required))
    if not best.matches:
        table.require(columns[0].key)
    if not len(table) and not may_be_empty:
        raise InputError(f"{table.name}: there are no rows under the header.")
    return table


def read_tables(given: SourceLike, columns: Sequence[Column]) -> "list[Table]":
    """A table for every visible sheet, with whichever of the columns it has. The rows are read at first use."""
    source = Source.of(given)
    return [Table(source, find_header(ways, columns), columns) for ways in grids(source)]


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

    def __contains__(self, key: str) -> bool:
        return key in self._found

    def __len__(self) -> int:
        return len(self._body[0])

    @property
    def unknown_headers(self) -> list[str]:
        return self._header.unknown

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should hear: a guessed code page, rows left out, and columns that look misspelt."""
        len(self)
        page = self._source.decoded[1] if self.sheet is None else None
        notes = [f"{self.name}: the text is not UTF-8, and was read as {page}."] if page else []
        for column in self._header.missing(list(self._columns.values())) if self._header.unknown else ():
            if title := misspelt(self._header, column):
                notes.append(f"{self.name}: column {shown(title)} is ignored. If it is '{column.title}', rename it.")
        return (*notes, *self._skipped)

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self:
                raise missing_column(self._header, self._columns[key], self.name)

    def header(self, key: str) -> str:
        """The column's header as the user wrote it."""
        return self._header.titles[self._found[key][0][0]] if key in self else self._columns[key].title

    def unit_factor(self, key: str) -> float | None:
        """The factor into SI of the unit that the header names, or None if it names none."""
        return self._found[key][0][1].factor if key in self else None

    def where(self, index: int | None = None, key: str | None = None) -> str:
        row = "" if index is None else f", row {self._body[0][index]}"
        return self.name + row + ("" if key is None else f", column {shown(self.header(key))}")

    def error(self, index: int | None, key: str | None, message: str) -> InputError:
        return InputError(f"{self.where(index, key)}: {message}")

    def check(self, key: str, good: ArrayLike, message: str) -> None:
        """Refuses the first row where `good` is false, quoting its cell before the message."""
        if len(bad := np.flatnonzero(~np.asarray(good, bool))):
            cell = self.texts(key)[bad[0]]
            raise self.error(int(bad[0]), key, f"{shown(cell) if cell else 'the empty cell'} {message}")

    def texts(self, key: str) -> list[str]:
        """The cells, trimmed. All are empty if the column is absent."""
        cells = self._cells(key)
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
    ) -> Array:
        """Finite numbers in SI units.

        An empty cell, a dash and an absent column give `empty` (say `math.nan`), and are refused if that is None.
        `unit` replaces the column's default unit. With `infinite`, ∞ counts as empty, as for the radius of a straight.
        `lenient` is for a recorder's channel: a few unreadable cells count as empty, with a note.
        """
        if key not in self and empty is not None:
            return np.full(len(self), empty, float)
        self.require(key)
        cells, factor = self._cells(key), self._factor(key, unit)
        grouping = self._grouping(key, cells)
        values = None if grouping else _plain_numbers(self._body[1][key], len(cells))
        if values is None:
            parsed: dict[str, float] = {}
            unreadable: dict[str, InputError] = {}
            most_unreadable = len(cells) // 20
            for index, cell in enumerate(cells):
                if cell not in parsed:
                    endless = infinite and cell.strip().lower() in ("∞", "inf", "infinity")
                    try:
                        parsed[cell] = np.nan if endless else self._number(index, key, cell, grouping, factor)
                    except InputError as error:
                        if not lenient or len(unreadable) > most_unreadable:
                            raise next(iter(unreadable.values()), error) from None
                        parsed[cell] = np.nan
                        if cell.strip().lower() != "nan":  # how programs write an empty cell
                            unreadable[cell] = error
            if unreadable:
                count, first = sum(cell in unreadable for cell in cells), next(iter(unreadable.values()))
                if count > most_unreadable:
                    raise first
                self._skipped.append(f"{first} It is left out, with {count - 1} more such in this column.")
            values = np.fromiter(map(parsed.__getitem__, cells), float, len(cells))
        self.check(key, ~(np.abs(values) > limits.MAGNITUDE), "is too large to be meant.")
        if empty is None and len(holes := np.flatnonzero(np.isnan(values))):
            raise self.error(int(holes[0]), key, "the cell is empty. Give a number.")
        return np.where(np.isnan(values), empty or 0.0, values * factor + 0.0)

    def times(self, key: str, *, empty: float | None = None) -> Array:
        """Seconds: after midnight for `h:mm[:ss]`, after 1970 with a date. A column of plain numbers is in its unit."""
        if key not in self or ":" not in self._body[1][key]:
            return self.numbers(key, empty=empty)
        cells = self._cells(key)
        if (values := _iso_moments(cells)) is not None:
            return values
        values, day_first = np.empty(len(cells)), _day_first(self._body[1][key])
        for index, cell in enumerate(cells):
            value = empty if cell.strip().lower() in BLANKS else parse_moment(cell, day_first)
            if value is None:
                doubt = "may be day/month or month/day" if parse_moment(cell, True) else "is not a time"
                raise self.error(index, key, f"{shown(cell)} {doubt}. Write 14:05, 14:05:30 or 2024-03-01 14:05:30.")
            values[index] = value
        return values

    def _cells(self, key: str) -> list[str]:
        if key not in self or not len(self):
            return [""] * len(self)
        (at, best), *others = self._found[key]
        for other, match in others:
            if match.rank == best.rank and (match.factor == best.factor or best.factor is None):
                titles = self._header.titles
                raise InputError(
                    f"{self.name}: the columns {shown(titles[at])} and {shown(titles[other])} both give "
                    f"'{best.column.title}'. Rename or remove one."
                )
        return self._body[1][key].split(_SEPARATOR)

    def _factor(self, key: str, unit: str | None) -> float:
        match = self._found[key][0][1]
        column = match.column
        factor = match.factor or (column.factors[fold(unit)] if unit else column.default_factor)
        if match.strange_unit or factor is None:
            fault = f"the unit {shown(match.strange_unit)} is not known" if match.strange_unit else "no unit is named"
            raise self.error(None, key, f"{fault}. Put one of these in the header: {column.unit_choices}.")
        return factor

    def _number(self, index: int, key: str, cell: str, grouping: str, factor: float) -> float:
        text = plain(cell.replace("\u200b", "").replace("\ufeff", ""))
        if text.lower() in BLANKS:
            return np.nan
        value, unit = parse_number(text, grouping) or (None, "")
        own = self._columns[key].factors.get(fold(unit)) if unit else factor
        if value is None or own is None or (unit and not fold(unit)):
            date = (
                " A spreadsheet may have turned it into a date." if re.match(r"\d{4}-\d\d-|\d\d\.\w{3}$", text) else ""
            )
            raise self.error(index, key, f"{shown(text)} is not a number.{date} Write it like 12.5 or 12,5.")
        return value if own == factor else value * own / factor

    def _grouping(self, key: str, cells: list[str]) -> str:
        """The mark that separates thousands in this column, if any. 1,200 alone does not say, but the table may."""
        joined, delimiter = self._body[1][key], self._header.grid.delimiter
        for mark, other in (",.", ".,"):
            if mark not in joined or _DECIMAL[mark].search(joined):
                continue
            if mark == "." and (delimiter == "," or "," not in self._decimal_marks):
                continue
            doubtful = [i for i, cell in enumerate(cells) if could_group(cell, mark)]
            if not doubtful:
                continue
            if re.search(rf"\d[{mark}]\d{{3}}[.,]\d", joined):
                return mark
            marks = self._decimal_marks or ({","} if delimiter == ";" else set())
            if marks == {mark}:
                continue
            if mark == "," and marks == {other} and delimiter != ";":
                return mark
            text = cells[doubtful[0]].strip()
            raise self.error(
                doubtful[0],
                key,
                f"{shown(text)} may mean {text.replace(mark, '')} or a number with three decimals. "
                f"Write thousands without a separator, or add a fourth decimal ({text}0).",
            )
        return ""

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = [text[:1_000_000] for key, text in self._body[1].items() if self._columns[key].units is not None]
        return {mark for mark in ".," if any(mark in text and _DECIMAL[mark].search(text) for text in numeric)}

    @cached_property
    def _body(self) -> "tuple[array[int], dict[str, str]]":
        """The row numbers, and each column as one string: a tenth of the memory that separate cells take."""
        numbers = array("l")
        parts: dict[str, list[str]] = {key: [] for key in self._found}
        rows = self._data_rows(numbers)
        while block := list(islice(rows, 256)):
            for key, found in self._found.items():
                parts[key].append(_SEPARATOR.join(map(itemgetter(found[0][0]), block)))
        columns = {key: _SEPARATOR.join(part) for key, part in parts.items()}
        return numbers, {key: _unmerged(text, self._columns[key].repeats) for key, text in columns.items()}

    def _data_rows(self, numbers: "array[int]") -> Iterator[list[str]]:
        """The rows without blank ones, comments, repeated headers, totals and the signatures under the table."""
        header = self._header
        width, delimiter = len(header.titles), header.grid.delimiter
        headings = [[cell for cell in row if cell] for row in header.rows]
        numeric = [at for at, match in header.matches.items() if match.column.units is not None]
        # A row that fills several required text columns is data, even if it is called "total".
        named = [at for at, match in header.matches.items() if match.column.required and match.column.units is None]
        remarks: list[tuple[int, list[str]]] = []  # they are a footer only if no data follows
        last = header.number
        for number, cells in header.grid.rows() if header.matches else ():
            if number <= header.number:
                continue
            if not (len(cells) == width and cells[0][:1] in _DIGITS and numbers and not remarks):
                filled = [text for cell in cells if (text := plain(cell).strip(DITTO))]
                if not filled or filled in headings or (cells[0].startswith("#") and len(cells) != width):
                    continue
                if (
                    not numbers
                    and len(filled) > 2
                    and filled == [str(n + 1) for n in range(len(filled))]
                    and (len(filled) == sum(map(bool, header.titles)))
                ):
                    self._skipped.append(f"{self.name}, row {number}: taken for the columns' numbers, and left out.")
                    continue
                if _TOTAL.match(filled[0]) and not (
                    len(named) > 1 and all("".join(cells[at : at + 1]) for at in named)
                ):
                    continue
                short, cells = len(cells) < width and bool(delimiter), cells + [""] * (width - len(cells))
                texts = [text for at in numeric if (text := cells[at].strip())]
                apart = number > last + 1 or bool(remarks)
                if (
                    numbers
                    and not any(re.match(r"[-+−]?[\d.,]", text) for text in (*texts, filled[0]))
                    and (texts or (short and apart))
                    and (apart or len(filled) == 1)
                ):
                    remarks.append((number, cells))
                    continue
                if delimiter and any(cell.strip() for cell in cells[width:]):
                    hint = "Decimal commas need quotes, or semicolons between cells" if delimiter == "," else "Check it"
                    raise InputError(f"{self.name}, row {number}: more cells than the header's {width}. {hint}.")
                for earlier, remark in remarks:
                    numbers.append(earlier)
                    yield remark
                remarks = []
            numbers.append(last := number)
            yield cells
        if remarks:
            text = " ".join(remarks[0][1])
            self._skipped.append(f"{self.name}, from row {remarks[0][0]}: {shown(text)} is not data, and is left out.")


def _unmerged(joined: str, repeats: bool) -> str:
    if DITTO not in joined:
        return joined
    cells = joined.split(_SEPARATOR)
    for index, cell in enumerate(cells):
        if cell == DITTO:
            cells[index] = cells[index - 1] if repeats and index else ""
    return _SEPARATOR.join(cells)


def _plain_numbers(joined: str, count: int) -> Array | None:
    """The fast way, for a column of bare numbers and empty cells."""
    joined = joined.replace(",", ".")
    if not count or _NOT_PLAIN.search(joined):
        return None
    try:
        return np.array([cell or "nan" for cell in joined.split(_SEPARATOR)], float)
    except ValueError:
        return None


def _iso_moments(cells: list[str]) -> Array | None:
    """The fast way, for a column of ISO 8601 dates with times."""
    if not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", cells[0]) or min(map(len, cells)) < 16:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a time zone is turned into UTC, which is what is wanted
            moments = np.array([cell.removesuffix("Z") for cell in cells], "datetime64[us]")
    except (ValueError, OverflowError):
        return None
    return None if np.isnat(moments).any() else moments.astype(np.int64) / 1e6


def _day_first(joined: str) -> bool | None:
    """Whether 01/02/2024 is in February, as far as the column's dates tell. All on one day, it does not matter."""
    dates = {(int(a), int(b)) for a, b in re.findall(r"(?<![\d/-])(\d\d?)[/-](\d\d?)[/-]\d\d", joined)}
    if any(second > 12 for _, second in dates):
        return False
    return True if len(dates) == 1 or any(first > 12 for first, _ in dates) else None
