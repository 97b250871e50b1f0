"""The sheets of an XLSX workbook as rows of text."""

import datetime
import io
import posixpath
import re
import warnings
import zipfile
from typing import Any

from ..errors import InputError
from . import limits
from .account import LeftOut, open_account
from .grids import DITTO, UNCALCULATED, Grid, Row
from .source import Source
from .wording import shown

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=\"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})\"")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_REFERENCE = re.compile(rb"\br=[\"']([A-Z]{1,3})(\d{1,7})")
_EXCEL_ROWS = 1_048_576


def read_sheets(source: Source) -> list[Grid]:
    """The visible sheets."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which carry no data
            _check_archive(archive, source.name)
            return _sheets(source, archive)
    except InputError:
        raise
    except Exception:  # openpyxl and zipfile report a damaged part with whatever error it happens to cause
        raise InputError(
            f"{source.name}: the workbook is damaged. Open it in a spreadsheet program and save it again."
        ) from None


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    """zipfile never unpacks more than a part's declared size, so the declared sizes can be trusted."""
    parts = archive.infolist()
    if len(parts) > limits.WORKBOOK_PARTS or sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name}: the workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB "
            f"or {limits.WORKBOOK_PARTS:,} parts. Save the table as CSV."
        )
    if not any(part.filename.endswith("workbook.xml") for part in parts):
        raise InputError(f"{name}: this archive is not an .xlsx workbook. Save the table as .xlsx or CSV.")
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise zipfile.BadZipFile
    texts = [archive.read(part) for part in parts if part.filename.endswith((".xml", ".rels"))]
    if sum(text.count(b"<") for text in texts) > 5 * limits.WORKBOOK_CELLS:  # a cell is four or five tags
        raise _too_many_cells(name)
    if any(b"<!DOCTYPE" in text for text in texts):
        raise InputError(f"{name}: the workbook declares XML entities, which are not read. Save it again.")


def _too_many_cells(name: str) -> InputError:
    return InputError(f"{name}: more than the limit of {limits.WORKBOOK_CELLS:,} cells. Save the table as CSV.")


def _sheets(source: Source, archive: zipfile.ZipFile) -> list[Grid]:
    import openpyxl

    book: Any = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False)
    found, budget, left = [], limits.WORKBOOK_CELLS, []
    parts, never_calculated = _sheet_parts(archive)
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            left.append(LeftOut(source.name, "hidden sheet", sheet.title))
            continue
        name = f"{source.name}, sheet {shown(sheet.title)}"
        sheet.reset_dimensions()  # some programs write wrong ones, which would cut the table short
        rows: dict[int, list[str]] = {}
        for number, cells in enumerate(sheet.iter_rows(), 1):
            budget -= min(len(cells), limits.COLUMNS) + len(cells) // 100
            if budget < 0 or number > _EXCEL_ROWS:
                raise _too_many_cells(name)
            if any(cell.value is not None for cell in cells[limits.COLUMNS :]):
                raise InputError(f"{name}, row {number}: more than the limit of {limits.COLUMNS} columns.")
            if any(texts := [_text(cell) for cell in cells[: limits.COLUMNS]]):
                rows[number] = texts
        # Read-only sheets tell neither of merged cells nor of formulas without a result; their XML does.
        _mark_special_cells(rows, archive.read(parts[sheet.title]), budget, never_calculated)
        numbered: list[Row] = sorted(rows.items())
        found.append(Grid(name, numbered.__iter__, sheet=sheet.title))
    left += [LeftOut(source.name, "comment", text) for text in _comments(archive)]
    open_account().inputs.append(lambda: left)
    return found


def _sheet_parts(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """Each sheet's part of the archive, and whether the program that wrote it left the formulas to be worked out."""
    from defusedxml.ElementTree import fromstring

    path = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
    folder, book = posixpath.dirname(path), fromstring(archive.read(path))
    links = fromstring(archive.read(posixpath.join(folder, "_rels", posixpath.basename(path) + ".rels")))
    targets = {link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target", ""))) for link in links}
    parts = {
        sheet.get("name", ""): targets[link].lstrip("/")
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    return parts, any(e.get("fullCalcOnLoad") in ("1", "true") for e in book.iterfind("{*}calcPr"))


def _comments(archive: zipfile.ZipFile) -> list[str]:
    from defusedxml.ElementTree import fromstring

    parts = [name for name in archive.namelist() if re.search(r"/comments?\d*\.xml$", name)]
    return ["".join(e.itertext()) for part in parts for e in fromstring(archive.read(part)).iterfind(".//{*}comment")]


def _mark_special_cells(rows: dict[int, list[str]], xml: bytes, budget: int, never_calculated: bool) -> None:
    from openpyxl.utils import column_index_from_string

    def put(letters: bytes, number: int, text: str) -> None:
        column = column_index_from_string(letters.decode())
        if number in rows and column <= limits.COLUMNS:
            rows[number] += [""] * (column - len(rows[number]))
            rows[number][column - 1] = text

    for attributes, result in _FORMULA.findall(xml) if b"<f" in xml or b":f" in xml else ():
        # Some programs write 0 for a result that they do not know. An empty text is a result.
        if (never_calculated and result == b"0") or not (result or re.search(rb"\bt=.str", attributes)):
            if not (cell := _REFERENCE.search(attributes)):
                raise zipfile.BadZipFile
            rows.setdefault(int(cell[2]), [])
            put(cell[1], int(cell[2]), UNCALCULATED)
    for letters, top, bottom in _MERGED.findall(xml):
        below = range(int(top) + 1, int(bottom) + 1)
        if (budget := budget - len(below)) < 0:
            raise zipfile.BadZipFile
        for number in below:
            put(letters, number, DITTO)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return str(value).replace("\x00", "")
    if isinstance(value, int | float):
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{value * 100:.15g}%"
        text = f"{value:.15g}"
        return text + "0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text  # 1.234 is no thousand here
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # a time of day past 24:00
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat()
