"""The rows under a header, without the blank ones, comments, repeated headers, totals, headings and signatures."""

import math
import re
from array import array
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, takewhile
from operator import itemgetter, methodcaller

from ..errors import InputError
from . import limits
from .account import LeftOut
from .cells import BLANKS, SEPARATOR, parse_number
from .columns import Column
from .grids import DITTO, UNCALCULATED, Row
from .header import Header
from .wording import plain

_TOTAL = re.compile(r"(?:(?:grand |sub)?totals?|sum|итого?|всего|сумма|разом|усього|всього|сума)(?![\w-])", re.I)
_VALUE = re.compile(r"(?:km|км|pk|пк|[-+−–])?\W*\d|nan$|[-+]?inf", re.IGNORECASE)
_LONG_TABLE = 5_000  # rows; more than anyone types
_SIGNATURE = re.compile(r":|__|^(?:составил|проверил|начальник|склав|перевірив|prepared|checked|signed)\b", re.I)
_DASHES = ("-", "–", "—")
_DIGITS = frozenset("0123456789")


class Body:
    """Each column is kept as one string, in a tenth of the memory that separate cells take."""

    def __init__(self, header: Header, wanted: dict[int, Column]) -> None:
        self.numbers = array("l")  # of the rows, as an editor shows them
        self.left_out: list[LeftOut] = []
        self.untitled: set[int] = set()  # the columns that hold something and have no header
        self._header, self._name, self._width = header, header.grid.name, len(header.titles)
        self._numeric = [at for at, match in header.matches.items() if match.column.units is not None]
        self._worded = [at for at, match in header.matches.items() if match.column.units is None]
        self._blank = [at for at, title in enumerate(header.titles) if not title]
        self._overlong: dict[int, list[int]] = {}  # by a row's length: the first such row, and how many there are
        parts = (self._split_at_once(wanted) or self._row_by_row(wanted)) if wanted else {}
        self.columns = {at: _unmerged(SEPARATOR.join(part), wanted[at].repeats) for at, part in parts.items()}
        for first, count in self._overlong.values():
            if count < len(self.numbers):  # on every row, it is only a separator at the end
                raise self._too_many_cells(first)
        self._drop_unfilled_rows()

    def _split_at_once(self, wanted: dict[int, Column]) -> dict[int, list[str]] | None:
        """The fast way, for a long log in which every row starts with a figure and has all its cells."""
        grid, width, skip, count = self._header.grid, self._width, self._header.number, 0
        parts: dict[int, list[str]] = {at: [] for at in wanted}
        for block in grid.blocks() if grid.blocks else ():
            lines, skip = block[skip:], max(skip - len(block), 0)
            if not lines:
                continue
            if set(map(methodcaller("count", grid.delimiter), lines)) != {width - 1}:
                return None
            cells = grid.delimiter.join(lines).split(grid.delimiter)
            if not "0" <= min(lines) <= max(lines) < ":" or (not count and cells[:2] == ["1", "2"]):
                return None
            for at in wanted:
                parts[at].append(SEPARATOR.join(cells[at::width]))
            self.untitled.update(at for at in self._blank if "".join(cells[at::width]).strip())
            count += len(lines)
        if count < _LONG_TABLE:
            return None
        for number, cells in takewhile(lambda row: row[0] <= self._header.number, grid.rows()):
            self._above(number, cells)
        self.numbers.extend(range(self._header.number + 1, self._header.number + 1 + count))
        return parts

    def _row_by_row(self, wanted: dict[int, Column]) -> dict[int, list[str]]:
        parts: dict[int, list[str]] = {at: [] for at in wanted}
        rows = self._rows()
        while block := list(islice(rows, 256)):
            for at in wanted:
                parts[at].append(SEPARATOR.join(map(itemgetter(at), block)))
        return parts

    def _rows(self) -> Iterator[list[str]]:
        header, width, numbers = self._header, self._width, self.numbers
        lead = self._numeric[0] if self._numeric else 0
        remarks: list[Row] = []  # they are a footer only if no data follows
        last = header.number
        for number, cells in header.grid.rows():
            if number <= header.number:
                self._above(number, cells)
                continue
            plainly_data = len(cells) == width and cells[lead][:1] in _DIGITS and numbers and not remarks
            if not plainly_data or (lead and cells[0][:1] not in _DIGITS and _TOTAL.match("".join(cells[:lead]))):
                filled = [text for cell in cells if cell and (text := plain(cell).strip(DITTO))]
                short, cells = len(cells) < width and header.grid.sheet is None, cells + [""] * (width - len(cells))
                if all(text in _DASHES for text in filled) or self._is_furniture(number, cells, filled):
                    continue
                apart = number > last + 1 or bool(remarks)
                if numbers and apart and UNCALCULATED not in cells and self._is_remark(cells, filled, short):
                    remarks.append((number, cells))
                    continue
                if len(cells) > width and header.grid.delimiter:
                    self._check_surplus(number, cells)
                for earlier, remark in remarks:
                    numbers.append(earlier)
                    yield remark
                remarks = []
            if self._blank or len(cells) > width:
                spare = (*self._blank, *range(width, len(cells)))
                self.untitled.update(at for at in spare if cells[at].strip(DITTO + " "))
            numbers.append(last := number)
            yield cells
        for number, cells in remarks:
            self._left_out(number, cells)

    def _above(self, number: int, cells: list[str]) -> None:
        """A row down to the header's last is a title, unless all of it went into the columns' names."""
        texts = [text for cell in cells if (text := plain(cell[:300]).strip(DITTO))]
        if any(cell.strip() for cell in cells[limits.COLUMNS :]):
            raise InputError(f"{self._name}, row {number}: more than the limit of {limits.COLUMNS} columns.")
        titles = SEPARATOR.join(self._header.titles)
        if not all(text in titles for text in texts) and not texts[0].lower().startswith("sep="):
            self._left_out(number, cells)

    def _is_furniture(self, number: int, cells: list[str], filled: list[str]) -> bool:
        """Whether the row is of a kind that is never data, wherever it stands."""
        if _TOTAL.match(filled[0]):
            furniture = self._is_total(number, cells, filled[0])
        elif UNCALCULATED in cells:
            furniture = False
        elif re.match(r"#(\s|$)", filled[0]) and cells[0].startswith("#"):
            furniture = not self._is_complete([cells[0].lstrip("# "), *cells[1:]])
        else:
            numbering = [str(n + 1) for n in range(sum(map(bool, self._header.titles)))] if not self.numbers else []
            alone = len(filled) == 1 and not _VALUE.match(filled[0]) and len(self._header.matches) > 1
            furniture = (
                any(filled == [cell for cell in row if cell] for row in self._header.rows)
                or (filled == numbering and len(filled) > 2)
                or (alone and not any(cells[at].strip() for at in self._worded))
            )
        if furniture:
            self._left_out(number, cells)
        return furniture

    def _values(self, cells: list[str]) -> list[int]:
        """The columns of numbers in which a row has one."""
        return [at for at in self._numeric if at < len(cells) and _VALUE.match(cells[at].strip())]

    def _is_complete(self, cells: list[str]) -> bool:
        """Whether the row gives as many numbers as some ordinary row does, and no words in their place."""
        values = self._values(cells)
        worded = any(plain(cells[at]).lower() not in BLANKS for at in self._numeric if at not in values)
        return bool(values) and not worded and len(values) >= self._survey[1]

    def _is_total(self, number: int, cells: list[str], label: str) -> bool:
        """A row that begins with such a word may still be data: a restriction for a "Total renewal"."""
        needed = [at for at in self._worded if self._header.matches[at].column.required]
        if len(needed) > 1 and all(cells[at].strip() for at in needed):  # such as a job that is called "total"
            return False
        values = self._values(cells)
        if not values or any(plain(cells[at]) == label for at in self._numeric):
            return True
        words = [(at, text) for at in self._worded if (text := plain(cells[at]))]
        if needed and words == [(needed[0], label)] and _TOTAL.fullmatch(label.rstrip(":. ")):
            return True  # the bare word stands where the row's name belongs
        sums = self._survey[0].get(number, ())
        if any(all(math.isclose(_number(cells[at]), one[at], abs_tol=0.051) for at in values) for one in sums):
            return True
        bare = _TOTAL.fullmatch(label.rstrip(":. ")) and not any(plain(cells[at]) == label for at in self._worded)
        return bool(bare) and not self._is_complete(cells)

    @cached_property
    def _survey(self) -> tuple[dict[int, list[dict[int, float]]], int]:
        """For each row that may be a total, the columns' sums above it: all the way, and since the last such row.

        And the fewest numbers in an ordinary row. The last, which may only mark a line's end, is not counted.
        """
        whole, part = dict.fromkeys(self._numeric, 0.0), dict.fromkeys(self._numeric, 0.0)
        sums: dict[int, list[dict[int, float]]] = {}
        counts = []
        for number, cells in self._header.grid.rows():
            first = next((text for cell in cells if (text := cell.strip())), "")
            if number <= self._header.number or first.startswith("#"):
                continue
            if _TOTAL.match(first):
                sums[number], part = [dict(whole), part], dict.fromkeys(self._numeric, 0.0)
            elif values := self._values(cells):
                counts.append(len(values))
                for at in values:
                    value = _number(cells[at])
                    whole[at], part[at] = whole[at] + value, part[at] + value
        return sums, min(counts[:-1] or counts, default=min(len(self._numeric), 2))

    def _is_remark(self, cells: list[str], filled: list[str], short: bool) -> bool:
        """Words where numbers belong, a line of text that was not written as a row, or a signature."""
        texts = [text for at in self._numeric if (text := cells[at].strip())]
        return bool(texts or short or _SIGNATURE.search(filled[0])) and not any(map(_VALUE.match, (*texts, filled[0])))

    def _check_surplus(self, number: int, cells: list[str]) -> None:
        """A decimal comma between commas shifts the cells after it, even if only empty ones fall off the end."""
        if any(cell.strip() for cell in cells[self._width :]):
            raise self._too_many_cells(number)
        if self._header.grid.delimiter == ",":
            self._overlong.setdefault(len(cells), [number, 0])[1] += 1

    def _too_many_cells(self, number: int) -> InputError:
        commas = self._header.grid.delimiter == ","
        return InputError(
            f"{self._name}, row {number}: more cells than the header's {self._width}. Remove the extra ones"
            + ("; a decimal comma needs quotes, or semicolons between the cells." if commas else ".")
        )

    def _left_out(self, number: int, cells: list[str]) -> None:
        text = " ".join(text for cell in cells if (text := cell.strip(DITTO + " ")))
        self.left_out.append(
            LeftOut(self._name, "row" if number > self._header.number else "title", text, number, lambda: cells)
        )

    def _drop_unfilled_rows(self) -> None:
        """A form's rows may be numbered further down than they are filled in."""
        tails = [text[len(text.rstrip(SEPARATOR + " ")) :] for text in self.columns.values()]
        spare = min((tail.count(SEPARATOR) for tail in tails), default=0)
        if spare:
            del self.numbers[-spare:]
            self.columns = {key: text.rsplit(SEPARATOR, spare)[0] for key, text in self.columns.items()}


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return (parse_number(cell) or (math.nan,))[0]


def _unmerged(joined: str, repeats: bool) -> str:
    if DITTO not in joined:
        return joined
    cells = joined.split(SEPARATOR)
    for index, cell in enumerate(cells):
        if cell == DITTO:
            cells[index] = cells[index - 1] if repeats and index else ""
    return SEPARATOR.join(cells)
