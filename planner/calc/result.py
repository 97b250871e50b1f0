"""The result of a calculation as figures, tables and a plot, from which every kind of output is made."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..output.figures import FIGURE_SUFFIXES, drawing, figure_bytes
from ..output.files import TABLE_SUFFIXES, printable, table_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
SUFFIXES = (".json", ".html", *TABLE_SUFFIXES, *FIGURE_SUFFIXES)

_UNLIMITED = "no limit"
_STYLE = (
    "body{font:15px/1.4 system-ui,sans-serif;max-width:62em;margin:2em auto;padding:0 1em}h1{font-size:1.4em}"
    "h2{font-size:1.1em}img{width:100%;margin-top:1em}table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "td,th{padding:.2em .7em;border-bottom:1px solid #ddd;text-align:right}tr>:first-child{text-align:left}"
)

Value = float | str | bool | None


@dataclass(frozen=True)
class Field:
    key: str  # in JSON and in a file's header
    label: str | None  # on the terminal, with its unit. None: left out there
    style: str = ".1f"

    def shown(self, value: Value) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if value is None or isinstance(value, str):
            return "–" if value is None else value
        return f"{value:{self.style.replace('.', 'z.')}}" if math.isfinite(value) else _UNLIMITED


@dataclass(frozen=True)
class Listing:
    key: str | None  # None: for the eye only, and left out of the JSON
    title: str
    fields: Sequence[Field]
    rows: Sequence[Sequence[Value]]

    def shown(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows for the terminal."""
        kept = [(i, field) for i, field in enumerate(self.fields) if field.label is not None]
        columns = [[field.label or "", *(field.shown(row[i]) for row in self.rows)] for i, field in kept]
        for column in columns:
            if _UNLIMITED in column:  # words among figures would set the column to the left
                width = max(map(len, column))
                column[:] = [cell.rjust(width) for cell in column]
        header, *rows = [list(row) for row in zip(*columns, strict=True)] or [[]]
        return header, rows


@dataclass(frozen=True)
class Sheet:
    title: str
    figures: Sequence[tuple[Field, Value]]
    listings: Sequence[Listing]  # the first is what a CSV or XLSX file holds
    draw: "Callable[[Figure], None]"
    notes: Sequence[str] = ()
    train_file: Callable[[], str] | None = None

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = {"format": FORMAT, "title": self.title}
        document |= {field.key: _stored(value) for field, value in self.figures}
        for listing in self.listings:
            keys = [field.key for field in listing.fields]
            if listing.key is not None:
                document[listing.key] = [dict(zip(keys, map(_stored, row), strict=True)) for row in listing.rows]
        return document | {"notes": list(self.notes)}

    def render(self, suffix: str) -> bytes:
        suffix = suffix.lower()
        if suffix == ".json":
            return json.dumps(self.to_dict(), indent=1, allow_nan=False).encode()
        if suffix == ".toml" and self.train_file is not None:
            return self.train_file().encode()
        if suffix in TABLE_SUFFIXES:
            first = self.listings[0]
            return table_bytes([f.key for f in first.fields], [list(map(_stored, row)) for row in first.rows], suffix)
        return self._page().encode(errors="replace") if suffix == ".html" else self._plot(suffix)

    def shown(self) -> tuple[list[tuple[str, str]], list[tuple[str, list[str], list[list[str]]]]]:
        """The figures and the tables as text: (label, value), and (title, header, rows)."""
        figures = [(field.label, field.shown(value)) for field, value in self.figures if field.label]
        tables = [(listing.title, *listing.shown()) for listing in self.listings]
        return figures, [(title, header, rows) for title, header, rows in tables if header and rows]

    def _page(self) -> str:
        from base64 import b64encode
        from html import escape

        def tag(name: str, *texts: str) -> str:
            return "".join(f"<{name}>{escape(printable(text))}</{name}>" for text in texts)

        def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
            return (
                f"<table><tr>{tag('th', *header)}</tr>{''.join('<tr>' + tag('td', *r) + '</tr>' for r in rows)}</table>"
            )

        figures, tables = self.shown()
        plot = b64encode(self._plot(".svg")).decode()
        parts = [
            f'<!doctype html><html lang="en"><meta charset="utf-8">{tag("title", self.title)}<style>{_STYLE}</style>',
            tag("h1", self.title) + table((), figures),
            f'<img alt="Plot of the tables below" src="data:image/svg+xml;base64,{plot}">',
            *(tag("h2", title) + table(header, rows) for title, header, rows in tables),
            tag("p", *self.notes) + "</html>",
        ]
        return "\n".join(parts)

    def _plot(self, suffix: str) -> bytes:
        from textwrap import fill

        from matplotlib.figure import Figure

        with drawing():
            figure = Figure(figsize=(9, 5.5), layout="constrained")
            figure.suptitle(fill(self.title, 85, max_lines=2))
            self.draw(figure)
            for axes in figure.axes:
                axes.set_axisbelow(True)
                axes.grid(color="0.9")
            return figure_bytes(figure, suffix)


def _stored(value: Value) -> Value:
    """Seven significant digits. "No limit" is null."""
    if isinstance(value, float):
        return float(f"{value:.7g}") + 0.0 if math.isfinite(value) else None
    return value
