"""Writing files safely: whole or not at all, and with users' text kept as text."""

import csv
import io
import math
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from ...common.errors import InputError

FilePath = str | PathLike[str]

TABLE_SUFFIXES = (".csv", ".xlsx")

# Control characters drive terminals and break XML; the overrides reorder what a reader sees.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SIGNED_NUMBER = re.compile(r"[+-]\d+([.,]\d+)?([eE][+-]?\d+)?")


def printable(text: object) -> str:
    """The text on one line, with a space for each control character."""
    return _UNPRINTABLE.sub(" ", str(text))


def check_writable(path: FilePath, suffixes: Collection[str] = (), inputs: Iterable[FilePath | None] = ()) -> Path:
    """Refuses, before any work is done, an output of an unknown kind, in a bad place, or on top of an input."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Name a file in it.")
        if suffixes and target.suffix.lower() not in suffixes:
            raise InputError(f"{target}: the name must end in one of {', '.join(suffixes)}.")
        if target.exists():
            if any(_is_read(target, source) for source in inputs if source is not None and os.path.exists(source)):
                raise InputError(f"{target} is also an input, and would be lost. Choose another name.")
            if not target.is_file():
                raise InputError(f"{target} is not an ordinary file. Choose another name.")
            if not os.access(target, os.W_OK):
                raise InputError(f"{target} is read-only. Choose another name.")
        probe = _beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _cannot_write(target, error) from None
    return target


def write_atomically(path: FilePath, data: bytes | str) -> None:
    """Replaces the file in one step, so that a failure leaves what was there. Text is written as UTF-8."""
    target = check_writable(path)
    draft = _beside(target)
    try:
        with open(draft, "xb") as file:
            file.write(data.encode("utf-8", "replace") if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, os.path.realpath(target))
    except OSError as error:
        raise _cannot_write(target, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _is_read(target: Path, source: FilePath) -> bool:
    """An input that is a folder stands for the tables in it."""
    return target.samefile(source) or (target.suffix.lower() in TABLE_SUFFIXES and target.parent.samefile(source))


def _beside(target: Path) -> Path:
    return Path(os.path.realpath(target)).parent / f".coastpoint-{secrets.token_hex(6)}.tmp"


def _cannot_write(target: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError) and not os.path.isdir(target.parent):
        return InputError(f"cannot write {target}: there is no folder {target.parent}. Create it or choose another.")
    return InputError(f"cannot write {target}: {(error.strerror or str(error)).lower()}. Choose another place.")


def table_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]], suffix: str = ".csv") -> bytes:
    """A CSV or XLSX table in which no cell can run as a formula. None, NaN and infinity are empty cells."""
    if suffix.lower() == ".xlsx":
        return workbook_bytes({"Sheet": (header, rows)})
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    if suffix.lower() != ".csv":
        raise InputError(f"a table cannot be written as {suffix!r}. Use {' or '.join(TABLE_SUFFIXES)}.")
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_defused(cell) if isinstance(cell, str) else cell for cell in row] for row in cells)
    text = buffer.getvalue()
    # Without the byte-order mark, Excel reads Cyrillic in the system's code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Writes CSV or XLSX, by the path's suffix."""
    write_atomically(path, table_bytes(header, rows, check_writable(path, TABLE_SUFFIXES).suffix))


def _cell(value: Any) -> str | float | None:
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else printable(value)


def _defused(text: str) -> str:
    # A spreadsheet set up for semicolons starts a new cell after each one, whatever the quoting.
    if _SIGNED_NUMBER.fullmatch(text.strip()):
        return text
    return re.sub(r'(^|;)(?=[\s"]*[=+@-])', r"\1'", text)


def workbook_bytes(sheets: Mapping[str, tuple[Sequence[str], Iterable[Sequence[Any]]]]) -> bytes:
    """An XLSX workbook with a header and rows under each sheet's title, as safe as `table_bytes`."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, (header, rows) in sheets.items():
        _fill(book.create_sheet(title), [[_cell(value) for value in row] for row in (header, *rows)])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill(sheet: Any, cells: list[list[str | float | None]]) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    widths: dict[int, int] = {}
    for r, row in enumerate(cells, 1):
        for c, value in enumerate(row, 1):
            cell = sheet.cell(r, c, value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl takes a leading "=" for a formula
            if r == 1:
                cell.font = Font(bold=True)
            widths[c] = max(widths.get(c, 8), len(value) if isinstance(value, str) else 0)
    for c, width in widths.items():
        sheet.column_dimensions[get_column_letter(c)].width = min(width + 2, 60)
    sheet.freeze_panes = "A2"
