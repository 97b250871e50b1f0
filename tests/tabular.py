"""Tables written as people and their programs write them."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl
from hypothesis import strategies as st

from coastpoint.common.files import Source

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp866")


def text(content, name="table.csv"):
    return Source(name, content.encode())


def files(**tables):
    return [text(content, f"{name}.csv") for name, content in tables.items()]


def workbook(prepare=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if prepare:
        prepare(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return Source("book.xlsx", buffer.getvalue())


@dataclass(frozen=True)
class Form:
    """One way to save a table. None of them changes its meaning."""

    encoding: str = "utf-8"  # or "xlsx"
    delimiter: str = ","
    decimal_comma: bool = False
    thousands: str = ""
    case: str = "as written"
    title: bool = False
    gaps: bool = False
    total: bool = False
    signature: bool = False
    backward: bool = False
    quote_all: bool = False
    line_end: str = "\n"

    def write(self, header, rows):
        header = [getattr(name, self.case, lambda name=name: name)() for name in header]
        table = [header, *map(list, rows)]
        if self.backward:
            table = [row[::-1] for row in table]
        width = len(header)
        if self.gaps:
            table.insert(2, [None] * width)
        if self.total:
            table.append(["Итого", *[None] * (width - 2), 12345])
        if self.signature:
            table += [[], ["Составил: инженер депо"]]
        if self.title:
            table = [["Продольный профиль, участок 12"], [], *table]
        if self.encoding == "xlsx":
            return workbook(Лист1=table)
        buffer = io.StringIO()
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        writer = csv.writer(buffer, delimiter=self.delimiter, lineterminator=self.line_end, quoting=quoting)
        writer.writerows([self._cell(cell) for cell in row] for row in table)
        content = buffer.getvalue()
        if self.encoding == "cp866":  # it has no Ukrainian і
            content = content.replace("і", "i").replace("І", "I")
        return Source("table.csv", content.encode(self.encoding, "replace"))

    def _cell(self, cell):
        if not isinstance(cell, int | float):
            return cell
        written = f"{cell:,.10g}".replace(",", self.thousands)
        return written.replace(".", ",") if self.decimal_comma else written


forms = st.builds(
    Form,
    st.sampled_from((*ENCODINGS, "xlsx")),
    st.sampled_from(",;\t"),
    st.booleans(),
    st.sampled_from(("", " ", "\xa0")),
    st.sampled_from(("as written", "upper", "lower", "title")),
    *[st.booleans()] * 6,
    st.sampled_from(("\n", "\r\n", "\r")),
)


def assert_same_track(line, other):
    assert abs(line.length_m - other.length_m) < 1e-6
    for name in ("gradient", "curvature", "limit"):
        ours, theirs = getattr(line, name), getattr(other, name)
        np.testing.assert_allclose(ours.starts, theirs.starts, atol=1e-6, err_msg=name)
        np.testing.assert_allclose(ours.values, theirs.values, atol=1e-9, err_msg=name)
