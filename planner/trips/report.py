"""A comparison as a file: one HTML page that needs nothing else, a table, or JSON."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from ..output.figures import drawing, figure_bytes
from ..output.files import printable, table_bytes, workbook_bytes
from . import tables
from .ranking import Comparison, rank
from .trip import Trip

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DETAILED = 40  # trips with a section of their own; the ranking has them all


def render(comparison: Comparison, suffix: str) -> bytes:
    match suffix.lower():
        case ".html":
            return html_report(comparison)
        case ".json":
            return json.dumps(comparison.to_dict(), ensure_ascii=False, indent=1).encode()
        case ".xlsx":
            return workbook_bytes(tables.sheets(comparison))
    return table_bytes(*tables.trip_sheet(comparison), suffix)


def html_report(given: Comparison | Sequence[Trip]) -> bytes:
    comparison = given if isinstance(given, Comparison) else rank(given)
    ranked = comparison.ranked
    fair = [trip for trip in ranked if trip.rank]
    worst_first = [*fair[::-1], *ranked[len(fair) :]][:MOST_DETAILED]
    anchors = {id(trip): f"trip-{number}" for number, trip in enumerate(worst_first, 1)}

    parts = ["<h1>Trips against their best cards</h1>", _paragraph(tables.DIVISOR, "quiet")]
    parts += [_paragraph(f"Not compared: {f.name}. {f.error}", "warning") for f in comparison.failures]
    if len(ranked) > 1:
        parts += _overview(comparison, fair, {row: anchors[id(t)] for row, t in enumerate(ranked) if id(t) in anchors})
    if len(ranked) > MOST_DETAILED:
        parts.append(_paragraph(f"The {MOST_DETAILED} trips with the greatest excess follow.", "quiet"))
    parts += [_section(trip, anchors[id(trip)]) for trip in worst_first]
    parts.append(_list("Notes on the files", comparison.notes))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
        f"<title>Trips against their best cards</title><style>{Path(__file__).with_suffix('.css').read_text('utf-8')}"
        f"</style></head><body>{''.join(parts)}</body></html>\n"
    ).encode()


def _overview(comparison: Comparison, fair: list[Trip], links: Mapping[int, str]) -> list[str]:
    from .plots import ranking_figure

    parts = [
        "<h2>Ranking</h2>",
        _paragraph("By the excess over the best card for each trip's own train, time and stops.", "quiet"),
        _table(tables.ranking_table(comparison), links=links),
    ]
    if len(fair) > 1:
        with drawing():
            parts.append(_plot(ranking_figure(fair), "ranking", "Excess of each trip"))
    for by, table in tables.group_tables(comparison).items():
        parts += [f"<h2>By {_text(by)}</h2>", _table(table)]
    return parts


def _section(trip: Trip, anchor: str) -> str:
    from .plots import trip_figure

    with drawing():
        plot = _plot(trip_figure(trip), anchor, f"Speed and excess along the line for {trip.name}")
    labels = "; ".join(f"{title}: {text}" for title, text in trip.labels.items() if text)
    facts = "".join(f"<tr><th>{_text(name)}</th><td>{_text(text)}</td></tr>" for name, text in tables.facts(trip))
    return "".join(
        [
            f'<section id="{anchor}"><h2>{_text(trip.name)}</h2>',
            _paragraph(f"{tables.outline(trip)} {labels}", "quiet"),
            _paragraph(trip.optimum_note, "warning") if trip.optimum_note else "",
            _list("Where most was lost", [finding.text for finding in trip.findings], "ol"),
            plot,
            f'<div class="pair"><table><tbody>{facts}</tbody></table>',
            _table(tables.balance_table(trip), "totalled"),
            "</div>",
            _list("Faults in the log", tables.fault_lines(trip.faults)),
            _list("Notes", trip.notes),
            "</section>",
        ]
    )


def _text(text: object) -> str:
    return escape(printable(text))


def _paragraph(text: str, style: str) -> str:
    return f'<p class="{style}">{_text(text)}</p>'


def _list(title: str, items: Iterable[str], tag: str = "ul") -> str:
    body = "".join(f"<li>{_text(item)}</li>" for item in items)
    return body and f"<h3>{title}</h3><{tag}>{body}</{tag}>"


def _table(sheet: tables.Sheet, style: str = "", links: Mapping[int, str] | None = None) -> str:
    columns = range(len(sheet.header))
    figures = [all(re.fullmatch(r"[-+–\d.:]*", row[i]) for row in sheet.rows) for i in columns]
    classes = [' class="figure"' if figure else "" for figure in figures]

    def cell(row: int, column: int) -> str:
        text = _text(sheet.rows[row][column])
        linked = links is not None and row in links and sheet.header[column] == "Trip"
        return f'<a href="#{links[row]}">{text}</a>' if linked and links else text

    head = "".join(f"<th{classes[i]}>{_text(sheet.header[i])}</th>" for i in columns)
    body = "".join(
        f"<tr>{''.join(f'<td{classes[i]}>{cell(row, i)}</td>' for i in columns)}</tr>" for row in range(len(sheet.rows))
    )
    return (
        f'<div class="scroll"><table class="{style}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )


def _plot(figure: "Figure", prefix: str, description: str) -> str:
    svg = figure_bytes(figure, ".svg").decode()
    svg = re.sub(r"<!--.*?-->|<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    for opening in (' id="', 'href="#', "url(#"):  # an id must be unique in the whole page
        svg = svg.replace(opening, f"{opening}{prefix}-")
    return f'<figure role="img" aria-label="{_text(description)}">{svg}</figure>'
