"""The bands that say how to drive: stations and times, limits, speed and motor temperature."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....common.units import Array
from ....models.notch_names import notch_name
from ...card_record import CardRecord
from ...rows.surroundings import Surroundings
from ..instructions import instructions, whole_limit
from ..tables import mass_label, passing_time
from ..words import number, say
from .band import FRAME, GRID, SMALL, Band, grid, name_band, steps
from .page import GREY, RED, Box, Font, Page, Pen
from .patterns import CURVE_PENS, paint
from .strip import LEADER, START, Label, Strip, write_labels

LIMIT_PEN = Pen(1.0, RED, layer=4)
TAIL_PEN = Pen(0.7, RED, (1, 1.5), 4)
CAP_PEN = Pen(1.1, RED, (3, 1, 1, 1), 4)
_OTHER_LIMIT_PEN = Pen(0.9, RED, (5, 2), 4)
_NAME_WIDTH = 36.0


class Stations(Band):
    _NAME, _TIME = Font(7.5), Font(6.5)

    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        super().__init__(cards, language)
        times = [[passing_time(card, station) for station in card.stations] for card in cards]
        self._shared = all(row == times[0] for row in times)
        self._labels = []
        for index, station in enumerate(self.card.stations):
            font = replace(self._NAME, bold=station.stops)
            lines = [(line, font) for line in font.wrapped(station.name, _NAME_WIDTH, 3)]
            lines += [(row[index], self._TIME) for row in times[: 1 if self._shared else None]]
            self._labels.append((station.position_m, Label(0, tuple(lines))))
        self.height = max((label.height + LEADER for _, label in self._labels), default=0)

    def labels(self, strip: Strip) -> list[list[Label]]:
        return [[replace(label, x=strip.x(at)) for at, label in self._labels if strip.holds(at)]]

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        write_labels(page, self.labels(strip)[0], box.bottom)
        names = [say("time", self.language)] if self._shared else [mass_label(c, self.language) for c in self.cards]
        for index, name in enumerate(reversed(names)):
            name_band(page, box.bottom - LEADER - (index + 0.5) * self._TIME.height, name, SMALL, room=23)


def braking_caps(cards: Sequence[CardRecord]) -> list[tuple[float, float, float]]:
    """(from, to, km/h) where the emergency stopping distance of any of the trains allows less than the line does."""
    length_m, lowest = cards[0].trace.position_m[-1], list[tuple[float, float]]()
    routes = [card.route for card in cards if card.route.braking_limits_kmh]

    def at(values: Sequence[tuple[float, float]], position_m: float) -> float:
        return values[max(bisect_right(values, (position_m, math.inf)) - 1, 0)][1] if values else math.inf

    for edge_m in sorted({at_m for route in routes for at_m, _ in (*route.braking_limits_kmh, *route.limits_kmh)}):
        caps = ((at(route.braking_limits_kmh, edge_m), at(route.limits_kmh, edge_m)) for route in routes)
        lowest.append((edge_m, min((cap for cap, limit in caps if cap < limit - 0.01), default=0.0)))
    return [step for step in steps(lowest, length_m) if step[2]]


class Speed(Band):
    """The limits as figures, a row for each set of them, over the plot of speed."""

    height = 26.0
    most_height = 110.0
    _LIMIT, _LIMIT_ROW = Font(7, True, RED), 4.4

    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        super().__init__(cards, language)
        self._limits: dict[tuple[tuple[float, float, float], ...], list[CardRecord]] = {}
        for card in cards:
            if card.route.limits_kmh:
                self._limits.setdefault(tuple(steps(card.route.limits_kmh, self.length_m)), []).append(card)
        self.height += self._LIMIT_ROW * len(self._limits)
        self._caps = braking_caps(cards)
        self.height += self._LIMIT_ROW * bool(self._caps)
        driven = max(max(card.trace.speed_kmh) for card in cards)
        allowed = max((limit for limits in self._limits for _, _, limit in limits), default=0)
        # A line built for far more than this train does must not squash its curve.
        self._top_kmh = 10 * math.ceil(max(driven, min(allowed, 1.5 * driven)) * 1.04 / 10 + 0.3)

    def labels(self, strip: Strip) -> list[list[Label]]:
        return [
            [
                Label(sum(span) / 2, ((whole_limit(limit), self._LIMIT),), reach=max((span[1] - span[0]) / 2 - 2.5, 0))
                for from_m, to_m, limit in limits
                if (span := strip.span(from_m, to_m))
            ]
            for limits in (*self._limits, *[self._caps] * bool(self._caps))
        ]

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        top = box.top
        rows = [*self._limits.items(), *[(self._caps, [])] * bool(self._caps)]
        for (limits, cards), labels in zip(rows, self.labels(strip), strict=True):
            top += self._LIMIT_ROW
            write_labels(page, labels, top, 1.2)
            page.line([(box.left, top), (box.right, top)], FRAME)
            for x in (strip.x(at_m) for limit in limits for at_m in limit[:2] if strip.holds(at_m)):
                page.line([(x, top - 1.1), (x, top)], Pen(0.7, RED))
            whose = (
                ""
                if len(self._limits) == 1 or not cards
                else " " + ", ".join(mass_label(c, self.language) for c in cards)
            )
            name = say("limit_band" if cards else "cap_band", self.language)
            name_band(page, top - 2.75, name.split(",")[0] + whose if whose else name, Font(colour=RED), room=25)
        plot = box._replace(top=top)
        page.line([(box.left, box.top), (box.right, box.top)], FRAME)
        self._draw_scale(page, strip, plot)
        self._draw_places(page, strip, plot)
        for index, (limits, cards) in enumerate(self._limits.items()):
            self._draw_limits(page, strip, plot, limits, _OTHER_LIMIT_PEN if index else LIMIT_PEN)
            if index == 0:
                self._draw_tail(page, strip, plot, limits, max(card.route.train_length_m for card in cards))
        for from_m, to_m, cap in self._caps:
            if span := strip.span(from_m, to_m):
                page.line([(x, float(self._y(plot, cap))) for x in span], CAP_PEN, keep_clear=True)
        for card, pen in zip(self.cards, CURVE_PENS, strict=False):
            x, speed_kmh = strip.curve(card.trace.position_m, card.trace.speed_kmh)
            page.line(np.column_stack([x, self._y(plot, speed_kmh)]), pen, keep_clear=True)
        if len(self.cards) == 1:
            self._draw_speeds(page, strip, plot)

    def _y(self, plot: Box, speed_kmh: float | Array) -> Array:
        return plot.bottom - (plot.bottom - plot.top) * np.minimum(np.asarray(speed_kmh) / self._top_kmh, 1)

    def _draw_scale(self, page: Page, strip: Strip, plot: Box) -> None:
        grid(page, strip, plot, self.card)
        mm_per_kmh = (plot.bottom - plot.top) / self._top_kmh
        step = next((step for step in (10, 20, 50, 100) if step * mm_per_kmh >= 4), 200)
        for speed_kmh in range(step, self._top_kmh, step):
            y = float(self._y(plot, speed_kmh))
            page.line([(plot.left, y), (plot.right, y)], GRID)
            if y > plot.top + 1:
                page.text(START - 1, y, str(speed_kmh), SMALL, "right")
        words = say("speed_band", self.language).split(" ")
        for index, word in enumerate(words):
            name_band(page, (plot.top + plot.bottom) / 2 + 3 * index - 1.5, word)

    def _draw_places(self, page: Page, strip: Strip, plot: Box) -> None:
        for station in self.card.stations:
            if strip.holds(station.position_m):
                x = strip.x(station.position_m)
                page.line(
                    [(x, plot.top), (x, plot.bottom)],
                    Pen(0.6, GREY, () if station.stops else (6, 3), 2),
                    keep_clear=True,
                )
        for kind, from_m, to_m in self.card.route.marks:
            if kind in ("neutral", "unpowered") and (span := strip.span(from_m, to_m)):
                paint(page, plot._replace(left=span[0], right=max(span[1], span[0] + 0.4)), "neutral")

    def _draw_limits(
        self, page: Page, strip: Strip, plot: Box, limits: Sequence[tuple[float, float, float]], pen: Pen
    ) -> None:
        points = []
        for from_m, to_m, limit in limits:
            if span := strip.span(from_m, to_m):
                y = float(self._y(plot, limit))
                points += [(span[0], y), (span[1], y)]
                if pen is LIMIT_PEN:
                    page.fill(Box(span[0], plot.top, span[1], y), "#f8e9e9", 0)
                    paint(page, Box(span[0], max(y - 1.2, plot.top), span[1], y), "limit")
        page.line(points, pen, keep_clear=True)

    def _draw_tail(
        self, page: Page, strip: Strip, plot: Box, limits: Sequence[tuple[float, float, float]], train_m: float
    ) -> None:
        """The limit as the head meets it: a lower one holds on for the train's length."""
        if not train_m:
            return
        starts, ends, speeds = np.array(limits).T
        edges = np.unique(np.clip(np.r_[starts, ends + train_m], strip.from_m, strip.to_m))
        points = []
        for left, right in pairwise(edges):
            middle = (left + right) / 2
            y = float(self._y(plot, speeds[(starts <= middle) & (middle < ends + train_m)].min(initial=self._top_kmh)))
            points += [(strip.x(left), y), (strip.x(right), y)]
        page.line(points, TAIL_PEN, keep_clear=True)

    def _draw_speeds(self, page: Page, strip: Strip, plot: Box) -> None:
        """The speed at each instruction and where notching up ends; then, fainter, at the crests and dips between."""

        def note(position_m: float, speed_kmh: float, font: Font, prefix: str = "") -> None:
            if strip.holds(position_m) and speed_kmh >= 0.5:
                x, y, text = (
                    strip.x(position_m),
                    float(self._y(plot, speed_kmh)),
                    prefix + number(around.whole_kmh(speed_kmh, position_m)),
                )
                aside = font.width(text) / 2 + 0.8
                places = [(x + dx, y + dy) for dx in (0, aside, -aside) for dy in (2.4, -2.4)]
                page.text_if_room(places, text, font, plot)
                if font is not SMALL:
                    page.dot(x, y, 0.6 if font.bold else 0.45)

        steps, around = instructions(self.card), Surroundings(self.card, None)
        for step in steps:
            note(step.from_m, step.from_kmh, Font(bold=True))
        for below, reached in pairwise(self.card.segments):
            if below.leads_on and not reached.leads_on and reached.notch:
                note(reached.from_m, reached.from_kmh, Font(6), f"{notch_name(reached.notch, self.language)}: ")
        x, speed_kmh = strip.curve(self.card.trace.position_m, self.card.trace.speed_kmh)
        position_m, reach = strip.from_m + (x - START) * strip.m_per_mm, 12
        slope = np.sign(np.diff(speed_kmh))
        switches = np.array([strip.x(step.from_m) for step in steps])
        for turn in np.flatnonzero(slope[:-1] * slope[1:] < 0) + 1:
            near = speed_kmh[abs(x - x[turn]) < reach]
            if speed_kmh[turn] in (near.min(), near.max()) and abs(switches - x[turn]).min() > reach / 2:
                note(position_m[turn], speed_kmh[turn], SMALL)


class Temperature(Band):
    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        super().__init__(cards, language)
        self._peak_c = max(max(card.trace.temperature_rise_c or [0]) for card in cards)
        if self._peak_c > 0:
            self.height, self.most_height, self.gap = 9.0, 18.0, 1.5

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        limit_c = self.card.summary.temperature_limit_c or 0
        mm_per_c = (box.bottom - box.top) / (1.15 * max(self._peak_c, limit_c))
        grid(page, strip, box, self.card)
        name_band(page, (box.top + box.bottom) / 2, say("rise_band", self.language))
        page.text(START - 1, box.bottom - 1.3, "0", SMALL, "right")
        if limit_c:
            y = box.bottom - limit_c * mm_per_c
            page.line([(box.left, y), (box.right, y)], Pen(0.7, RED, (5, 2)), keep_clear=True)
            page.text(START - 1, min(y, box.top + 3), number(limit_c), Font(6, colour=RED), "right")
        peaks = []
        for card, pen in zip(self.cards, CURVE_PENS, strict=False):
            if card.trace.temperature_rise_c:
                x, rise_c = strip.curve(card.trace.position_m, card.trace.temperature_rise_c)
                y = box.bottom - np.maximum(rise_c, 0) * mm_per_c
                page.line(np.column_stack([x, y]), replace(pen, width_pt=0.8), keep_clear=True)
                peaks.append((rise_c.max(), x[rise_c.argmax()], y.min()))
        rise_c, x, y = max(peaks)
        page.dot(x, y, 0.45)
        places = [(x + dx, y + dy) for dy in (-1.8, 2, 3.5, 5) for dx in (0, -3, 3)]
        page.text_if_room(places, number(rise_c), Font(6, True), box)
