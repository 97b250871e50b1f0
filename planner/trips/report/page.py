"""The report as one HTML page with no script. Printed, each driver and each trip begins a new sheet."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...output.figures import drawing, figure_bytes
from ...output.files import printable
from ..ranking import Group, gathered
from ..summary import Summary, role_of
from ..trip import Trip
from .sheets import ROLES
from .tables import DIVISOR, DRIVING, Amount, Sheet, Tables, fault_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DETAILED = 10  # trips with a section of their own
MOST_LISTED = 60  # trips in the ranking, where each driver has his own list
MOST_FINDINGS = 5


def html_report(summary: Summary, language: str = "en") -> bytes:
    page = _Page(summary, language)
    style = Path(__file__).with_name("report.css").read_text("utf-8")
    return (
        f'<!doctype html>\n<html lang="{language}"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
        f"<title>{page.title}</title><style>{style}</style></head><body>{''.join(page.parts())}</body></html>\n"
    ).encode()


def _text(text: object) -> str:
    return escape(printable(text))


def _paragraph(text: str, style: str = "quiet") -> str:
    return f'<p class="{style}">{_text(text)}</p>'


class _Page(Tables):
    def __init__(self, summary: Summary, language: str) -> None:
        super().__init__(summary, language)
        period, ranked = summary.period, summary.ranked
        self.title = self.say("Energy report") + (f", {period.first} – {period.last}" if period else "")
        logged = sorted((t for t in ranked if t.profile), key=lambda trip: -(trip.rank or 0))
        self._detailed = logged[:MOST_DETAILED]
        self._drivers = [g for g in summary.by_role.get("driver", []) if g.name] * (len(ranked) > 1)
        self._trip_links = {trip.name: f"trip-{n}" for n, trip in enumerate(self._detailed, 1)}
        self._driver_links = {group.name: f"driver-{n}" for n, group in enumerate(self._drivers, 1)}
        self._plots = 0

    def parts(self) -> Iterator[str]:
        summary = self.summary
        yield f"<h1>{self.title}</h1>{_paragraph(self.say(DIVISOR))}"
        for failure in summary.failures:
            yield _paragraph(f"{self.say('Not compared:')} {failure.name}. {self.say(failure.error)}", "warning")
        if len(summary.ranked) > 1 or not self._detailed:
            yield from self._overview()
        members = gathered(summary.ranked, lambda trip: trip.driver)
        for group in self._drivers:
            yield self._driver(group, members[group.name.casefold(), group.unit])
        yield from map(self._trip, self._detailed)
        yield self._list("Notes on the files", map(self.say, summary.notes))

    def _heading(self, english: str, level: int = 2) -> str:
        return f"<h{level}>{_text(self.say(english))}</h{level}>"

    def _overview(self) -> Iterator[str]:
        from . import plots

        summary, ranked = self.summary, self.summary.ranked
        split = "".join(self._html(self.causes(total), "totalled") for total in summary.totals if total.causes)
        yield f'<div class="pair">{self._html(self.totals())}{split}</div>'
        for total in (total for total in summary.totals if len(total.trend) > 1):
            yield self._heading("Trend") + self._plot("Trend", plots.trend_figure, total)
        for role, groups in summary.by_role.items():
            title, name = ROLES[role]
            yield self._heading(title) + _paragraph(self.say(DRIVING)) * (role == "driver")
            yield self._html(self.groups(groups, self.say(name), ranked=role == "driver"), links=self._driver_links)
            if role == "driver" and sum(group.rank is not None for group in groups) > 1:
                yield self._plot(title, plots.ranking_figure, groups)
                yield _paragraph(self.say("The intervals hold with 95 % confidence. A range of places is a tie."))
            if role == "locomotive" and summary.drifts:
                yield self._heading("Drift", 3) + self._html(self.drifts())
                if drifting := [drift for drift in summary.drifts if drift.drifts]:
                    yield self._plot("Drift", plots.drift_figure, drifting)
        for by in dict.fromkeys(group.by for group in summary.groups if role_of(group.by) is None):
            yield f"<h2>{_text(by)}</h2>" + self._html(self.groups([g for g in summary.groups if g.by == by], by))
        if summary.places:
            yield self._heading("Where many trips lose") + self._plot("Places", plots.places_figure, summary.places)
            yield self._html(self.places())
        if sentences := self.advice():
            yield self._heading("Advised against unadvised trips") + _paragraph(" ".join(sentences), "")
        if len(ranked) <= MOST_LISTED or not self._drivers:
            yield self._heading("Trips") + _paragraph(self.say(DRIVING)) * (not self._drivers)
            yield self._html(self.trips(ranked), links=self._trip_links)

    def _driver(self, group: Group, trips: list[Trip]) -> str:
        found = sorted(((f, t) for t in trips if t.rank for f in t.findings), key=lambda pair: -pair[0].lost)
        findings = (f"{trip.name}. {self.finding(finding, trip.unit)}" for finding, trip in found[:MOST_FINDINGS])
        trend = self.trend([group])
        trend = Sheet(trend.header[1:], [row[1:] for row in trend.rows])
        by_date = sorted(trips, key=lambda trip: trip.date or "")
        return (
            f'<section id="{self._driver_links[group.name]}'
            f'{"-kg" * (group.unit == "kg" and len(self.summary.totals) > 1)}">'
            f"<h2>{_text(group.name)}</h2>{_paragraph(self.standing(group), '')}"
            f'<div class="pair">{self._html(self.causes(group), "totalled")}{self._html(trend)}</div>'
            f"{self._list('Where most was lost', findings, 'ol')}{self._heading('Trips', 3)}"
            f"{self._html(self.trips(by_date, drivers=False), links=self._trip_links)}</section>"
        )

    def _trip(self, trip: Trip) -> str:
        from .plots import trip_figure

        labels = "; ".join(f"{title}: {text}" for title, text in trip.labels.items() if text)
        facts = "".join(f"<tr><th>{_text(name)}</th><td>{_text(text)}</td></tr>" for name, text in self.facts(trip))
        parts = [
            f'<section id="{self._trip_links[trip.name]}"><h2>{_text(trip.name)}</h2>',
            _paragraph(" · ".join(filter(None, (self.outline(trip), labels)))),
            _paragraph(self.say(trip.optimum_note), "warning") if trip.optimum_note else "",
            self._list("Where most was lost", (self.finding(finding, trip.unit) for finding in trip.findings), "ol"),
            self._list("Not counted against the driver", self.disturbances(trip)),
            self._plot("Speed and excess along the line", trip_figure, trip),
            f'<div class="pair"><table><tbody>{facts}</tbody></table>'
            f"{self._html(self.balance(trip), 'totalled')}</div>",
            self._list("Faults in the log", map(self.say, fault_lines(trip.faults))),
            self._list("Notes", map(self.say, trip.notes)),
        ]
        return "".join(parts) + "</section>"

    def _list(self, title: str, items: Iterable[str], tag: str = "ul") -> str:
        body = "".join(f"<li>{_text(item)}</li>" for item in items)
        return body and f"{self._heading(title, 3)}<{tag}>{body}</{tag}>"

    def _html(self, sheet: Sheet, style: str = "", links: Mapping[str, str] | None = None) -> str:
        """The first cell of a row that names something in `links` leads to it."""
        columns, links = range(len(sheet.header)), links or {}
        classes = [' class="figure"' * any(isinstance(row[i], Amount) for row in sheet.rows) for i in columns]
        named = next((i for i in columns if not classes[i] and any(row[i] in links for row in sheet.rows)), None)

        def cell(text: str, i: int) -> str:
            linked = i == named and text in links
            text = text.replace("-", "‑") if re.fullmatch(r"\d{4}-\d\d-\d\d", text) and not linked else text  # no break
            return (
                f"<td{classes[i]}>"
                + (f'<a href="#{links[text]}">{_text(text)}</a>' if linked else _text(text))
                + "</td>"
            )

        head = "".join(f"<th{classes[i]}>{_text(sheet.header[i])}</th>" for i in columns)
        body = "".join(f"<tr>{''.join(map(cell, row, columns))}</tr>" for row in sheet.texts.rows)
        table = f'<table class="{style}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        return body and f'<div class="scroll">{table}</div>'

    def _plot(self, description: str, draw: "Callable[[Any, Tables], Figure]", subject: object) -> str:
        with drawing():
            svg = figure_bytes(draw(subject, self), ".svg").decode()
        svg = re.sub(r"<!--.*?-->|<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
        self._plots += 1
        for opening in (' id="', 'href="#', "url(#"):  # an id must be unique in the whole page
            svg = svg.replace(opening, f"{opening}plot{self._plots}-")
        return f'<figure role="img" aria-label="{_text(self.say(description))}">{svg}</figure>'
