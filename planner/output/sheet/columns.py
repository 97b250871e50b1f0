"""Tables set in two columns, running on from page to page."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..tables import Table
from .page import GREY, LEFT, RIGHT, Box, Font, Page, Pen

_GUTTER, _PADDING = 8.0, 3.0
_WIDTH = (RIGHT - LEFT - _GUTTER) / 2
_BETWEEN_TABLES = 2.5


@dataclass(frozen=True)
class Row:
    cells: list[list[str]]  # the lines of each
    widths: Sequence[float]
    align: str
    font: Font
    rule: Pen | None = None  # below it
    shaded: bool = False

    @property
    def height(self) -> float:
        return max(len(lines) for lines in self.cells) * self.font.height + 0.45

    def draw(self, page: Page, left: float, top: float) -> None:
        if self.shaded:
            page.fill(Box(left, top, left + _WIDTH, top + self.height), "#f1f1f1")
        if self.rule:
            page.line([(left, top + self.height), (left + _WIDTH, top + self.height)], self.rule)
        x = left + 0.6
        for lines, width, side in zip(self.cells, self.widths, self.align, strict=True):
            for index, line in enumerate(lines):
                y = top + 0.25 + (index + 0.5) * self.font.height
                page.text(x if side == "l" else x + width, y, line, self.font, "left" if side == "l" else "right")
            x += width + _PADDING


@dataclass
class Column:
    rows: list[tuple[float, Row]] = field(default_factory=list)  # each with its distance from the column's top
    height: float = 0.0

    def add(self, rows: Sequence[Row], gap: float = 0.0) -> None:
        self.height += gap if self.rows else 0
        for row in rows:
            self.rows.append((self.height, row))
            self.height += row.height

    def draw(self, page: Page, side: int, top: float) -> None:
        for offset, row in self.rows:
            row.draw(page, LEFT + side * (_WIDTH + _GUTTER), top + offset)


def flow(tables: Sequence[Table], height: float, size_pt: float, continued: str) -> list[Column]:
    """Fills columns of a height in turn. A table that runs on repeats its heading."""
    columns = [Column()]
    for table in (table for table in tables if table.rows):
        header, body = _rows(table, size_pt)
        opening = [_heading(table.title, size_pt), *header]
        whole = sum(row.height for row in (*opening, *body))
        # A short table stays in one piece, and a long one leaves no lone rows behind.
        needed = whole if len(body) <= 14 and whole <= height else sum(row.height for row in (*opening, *body[:3]))
        if columns[-1].rows and columns[-1].height + _BETWEEN_TABLES + needed > height:
            columns.append(Column())
        columns[-1].add(opening, _BETWEEN_TABLES)
        for index, row in enumerate(body):
            if index and columns[-1].height + row.height > height:
                columns.append(Column())
                columns[-1].add([_heading(f"{table.title} ({continued})", size_pt), *header])
            columns[-1].add([row])
    return columns


def _heading(title: str, size_pt: float) -> Row:
    font = Font(size_pt + 1, bold=True)
    return Row([font.wrapped(title, _WIDTH - 1.2, 1)], [_WIDTH], "l", font, Pen(0.6))


def _rows(table: Table, size_pt: float) -> tuple[list[Row], list[Row]]:
    font, header_font = Font(size_pt), Font(size_pt, colour=GREY)
    cells = [table.header, *table.rows] if table.header else table.rows
    wanted = [max(font.width(row[index][:400]) for row in cells) for index in range(len(table.align))]
    widths = _shared_out(wanted, table.align)

    def row(texts: Sequence[str], font: Font, rule: Pen | None = None, shaded: bool = False) -> Row:
        lines = [font.wrapped(text, width) for text, width in zip(texts, widths, strict=True)]
        return Row(lines, widths, table.align, font, rule, shaded)

    header = [row(table.header, header_font, Pen(0.3, GREY))] if table.header else []
    return header, [row(texts, font, shaded=index % 2 == 1) for index, texts in enumerate(table.rows)]


def _shared_out(wanted: list[float], align: str) -> list[float]:
    """Narrow columns get what they want, and the widest share the rest. Spare room goes to the words."""
    room = _WIDTH - 1.2 - _PADDING * (len(wanted) - 1)
    widths = list(wanted)
    for done, index in enumerate(sorted(range(len(wanted)), key=lambda i: wanted[i])):
        widths[index] = min(wanted[index], room / (len(wanted) - done))
        room -= widths[index]
    if "r" in align and "l" in align:
        widths[align.index("l")] += room
        return widths
    return [width + min(room / len(widths), 0.3 * width) for width in widths]
