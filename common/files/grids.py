"""A table file as rows of text, before any meaning is given to them."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Final, TypeAlias

from ..errors import InputError
from . import limits
from .source import Source

Row: TypeAlias = tuple[int, list[str]]  # its number as an editor shows it, and its cells
DITTO: Final = "\u3003"  # stands in a cell that is merged with the one above
UNCALCULATED: Final = "=(a formula saved without its result)"

_BLOCK = 1 << 20


@dataclass(frozen=True)
class Grid:
    """A sheet, or a text file split at one of the possible delimiters."""

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    sheet: str | None = None
    blocks: Callable[[], Iterator[list[str]]] | None = None  # the lines of a text that has no quotation marks


def text_grids(source: Source) -> list[Grid]:
    """The ways to split a text into cells."""
    if source.kind != "csv":
        raise InputError(f"{source.name}: this is {source.kind.upper()}, and a table (CSV or .xlsx) is needed here.")
    text = source.text
    if text.count("\n") > limits.ROWS + limits.HEADER_ROWS:
        raise InputError(f"{source.name}: more than the limit of {limits.ROWS:,} rows. Split the file.")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiters = [declared[1]] if declared and declared[1] != '"' else [d for d in ",;\t|" if d in text[:_BLOCK]]
    blocks = None if '"' in text else lambda: _blocks(source)
    return [Grid(source.name, lambda d=d: _text_rows(source, d), d, blocks=blocks) for d in delimiters or ","]


def _blocks(source: Source) -> Iterator[list[str]]:
    """The lines, a megabyte at a time, so that a long log is never held as separate strings."""
    text, start = source.text, 0
    while start < len(text):
        end = text.find("\n", start + (_BLOCK if start else 4096))
        end = len(text) if end < 0 else end
        lines = (text[start:end] if end < len(text) - 1 else text[start:].rstrip("\n")).split("\n")
        if len(longest := max(lines, key=len)) > limits.LINE_CHARACTERS:
            number = text.count("\n", 0, start) + lines.index(longest) + 1
            raise InputError(
                f"{source.name}, row {number}: longer than the limit of {limits.LINE_CHARACTERS:,} characters."
            )
        yield [line + "\n" for line in lines] if '"' in text[start:end] else lines
        start = end + 1


def _text_rows(source: Source, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(chain.from_iterable(_blocks(source)), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            # An unclosed quote swallows the rows after it into one cell, and the table would just end early.
            if reader.line_num > first and any(_holds_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            yield first, cells
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{source.name}, row {first}: a quotation mark (") opens a cell and is never closed. Close or remove it.'
        ) from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(re.search(rf"\d{re.escape(delimiter)}[-\d{re.escape(delimiter)}]", s) for s in cell.split("\n")[1:])
