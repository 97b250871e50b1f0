"""The bands that show the line: kilometres, signals, marked places, profile and curves."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...card_record import CardRecord
from ..instructions import chainage_of, km_at
from ..words import number, say
from .band import FRAME, GRID, SMALL, Band, grid, name_band, post_spacing_km, posts, steps
from .page import BLUE, GREY, INK, PALE, RED, RIGHT, WIDTH, Box, Font, Page, Pen
from .strip import START, Label, Strip, write_labels

_FIGURE = Font(6)
_THIN = Pen(0.35)


class Kilometres(Band):
    height = 4.8

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        every_km, y = post_spacing_km(strip), box.top + 3.2
        name_band(page, y, say("km", self.language), room=10)
        for x, _ in posts(self.card, strip, 0.1 if strip.m_per_mm <= 80 else 0.5):
            page.line([(x, box.top), (x, box.top + 0.8)], _THIN)
        for at_m, _, _ in chainage_of(self.card).jumps():
            if strip.holds(at_m):
                page.text_if_room([(strip.x(at_m), y)], "‖", Font(bold=True), box._replace(left=0, right=WIDTH))
        decimals = 0 if every_km == 1 else 1 if every_km >= 0.1 else 2
        for x, km in posts(self.card, strip, every_km):
            page.line([(x, box.top), (x, box.top + 1.6)], FRAME)
            room = box._replace(left=START - 6, right=RIGHT + 3.5)
            page.text_if_room([(x, y)], number(km, decimals, self.language), Font(), room)


class Lineside(Band):
    """Signals, crossings, detectors and other objects: a sign at each one's place, and its name above it."""

    _SIGNS, _NAME = 3.6, Font(6)

    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        super().__init__(cards, language)
        self._objects = sorted({thing for card in cards for thing in card.route.objects}, key=lambda o: (o[2], o))
        named = any(name for _, name, _ in self._objects)
        self.height = self._SIGNS + named * (self._NAME.height + 1.4) if self._objects else 0.0

    def labels(self, strip: Strip) -> list[list[Label]]:
        return [
            [
                Label(strip.x(at_m), ((self._NAME.cut(name, 22), self._NAME),), reach=0.6)
                for _, name, at_m in self._objects
                if name and strip.holds(at_m)
            ]
        ]

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        name_band(page, box.bottom - 2, say("lineside_band", self.language), _FIGURE, room=26)
        page.line([(box.left, box.bottom), (box.right, box.bottom)], GRID)
        write_labels(page, self.labels(strip)[0], box.bottom - self._SIGNS, 0.9)
        for kind, _, at_m in self._objects:
            if strip.holds(at_m):
                draw_sign(page, kind, strip.x(at_m), box.bottom)


def draw_sign(page: Page, kind: str, x: float, foot: float) -> None:
    """A lamp, a cross, a triangle or a square on a post."""
    y, size = foot - 2.4, 0.9
    page.line([(x, foot), (x, y)], _THIN)
    if kind == "signal":
        page.dot(x, y, size)
    elif kind == "crossing":
        for side in (-size, size):
            page.line([(x - side, y - size), (x + side, y + size)], Pen(0.8))
    elif kind == "detector":
        page.shape([(x - size, y + size), (x, y - size), (x + size, y + size)], BLUE, 6)
    else:
        page.fill(Box(x - 0.7, y - 0.7, x + 0.7, y + 0.7), GREY, 6)


class Marks(Band):
    """A lane for one kind of marked place, so that kinds can overlap and need no key."""

    STYLES = (
        ("restriction", RED),
        ("neutral", INK),
        ("unpowered", INK),
        ("no_regeneration", BLUE),
        ("brake_test", BLUE),
        ("no_change", INK),
        ("no_stop", RED),
        ("tunnel", GREY),
        ("banker", GREY),
    )

    def __init__(self, cards: Sequence[CardRecord], language: str, kind: str, colour: str) -> None:
        super().__init__(cards, language)
        self._kind, self._colour = kind, colour
        self._marks = sorted({(a, b) for card in cards for k, a, b in card.route.marks if k == kind})
        if kind == "no_stop":  # a heavier train's places take in a lighter one's
            every = self._marks
            self._marks = [(a, b) for a, b in every if sum(c <= a and b <= d for c, d in every) == 1]
        self.height = 3.3 if self._marks else 0.0

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        y = (box.top + box.bottom) / 2
        name_band(page, y, say(self._kind, self.language), _FIGURE, room=26)
        page.line([(box.left, box.bottom), (box.right, box.bottom)], GRID)
        shown = [(span, mark) for mark in self._marks if (span := strip.span(*mark))]
        for (left, right), (from_m, to_m) in shown:
            if from_m == to_m:
                page.shape([(left - 1.1, y), (left, y - 1.3), (left + 1.1, y), (left, y + 1.3)], self._colour, 3)
            else:
                page.fill(Box(left, y - 0.6, right, y + 0.6), self._colour, 3)
                for x in (left, right):
                    page.line([(x, y - 1.3), (x, y + 1.3)], Pen(0.7, self._colour))
            page.reserve(Box(left - 1.1, y - 1, right + 1.1, y + 1))
        for (left, right), (from_m, to_m) in shown:
            text = " – ".join(
                dict.fromkeys(
                    km_at(self.card, at_m, self.language, 1 if self._kind == "no_stop" else 2)
                    for at_m in (from_m, to_m)
                )
            )
            aside = _FIGURE.width(text) / 2 + 1.6
            page.text_if_room([(right + aside, y), (left - aside, y)], text, _FIGURE, box._replace(right=RIGHT))


class Heights(Band):
    """The profile above the start of the run, at nearly one vertical scale on all pages."""

    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        super().__init__(cards, language)
        elements = steps(self.card.route.gradients_permille, self.length_m)
        self._at_m = np.array([0.0, *(to_m for _, to_m, _ in elements)])
        self._height_m = np.cumsum([0.0, *((to_m - from_m) * grade / 1000 for from_m, to_m, grade in elements)])
        if elements:
            self.height, self.most_height, self.gap = 8.0, 20.0, 1.5

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        x, height_m = strip.curve(self._at_m, self._height_m)
        page_m = (RIGHT - START) * strip.m_per_mm
        pages = (Strip(at, min(at + page_m, self.length_m), 1, False) for at in np.arange(0, self.length_m, page_m))
        range_m = max(10.0, *(float(np.ptp(other.curve(self._at_m, self._height_m)[1])) for other in (strip, *pages)))
        y = box.bottom - 1.4 - (height_m - height_m.min()) / range_m * (box.bottom - box.top - 2.8)
        page.shape([*zip(x, y, strict=True), (box.right, box.bottom), (box.left, box.bottom)], PALE, 0)
        page.line(np.column_stack([x, y]), Pen(0.8))
        grid(page, strip, box, self.card)
        name_band(page, (box.top + box.bottom) / 2, say("height_band", self.language), room=18)
        for index in (height_m.argmin(), height_m.argmax()):
            text = number(height_m[index]).replace("-", "−")
            page.text_if_room([(START - 1 - SMALL.width(text) / 2, y[index])], text, SMALL, box._replace(left=0))


class _Element(NamedTuple):
    from_m: float
    to_m: float
    grade_permille: float
    mean: bool = False  # of several that are too short to show


class Grades(Band):
    """The depot's band of grades: a slant for each element, its grade above and its length below."""

    _NARROWEST, _MERGED = 2.8, 12.0  # mm

    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        super().__init__(cards, language)
        self._elements = [_Element(*step) for step in steps(self.card.route.gradients_permille, self.length_m)]
        self.height = 7.6 if self._elements else 0.0

    def shown(self, m_per_mm: float) -> Iterator[_Element]:
        """The elements, with each run of very short ones gathered into means."""
        group: list[_Element] = []
        for index, element in enumerate(self._elements, 1):
            group.append(element)
            following = self._elements[index] if index < len(self._elements) else None
            width = (element.to_m - group[0].from_m) / m_per_mm
            next_width = (following.to_m - following.from_m) / m_per_mm if following else np.inf
            alone = len(group) == 1 and width >= self._NARROWEST
            if (
                alone
                or width >= self._MERGED
                or next_width >= (self._NARROWEST if len(group) == 1 else self._MERGED / 2)
            ):
                rise = sum((e.to_m - e.from_m) * e.grade_permille for e in group)
                yield _Element(group[0].from_m, element.to_m, rise / (width * m_per_mm), len(group) > 1)
                group = []

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        page.frame(box, FRAME)
        name_band(page, box.top + 2, say("grade_band", self.language), room=25)
        name_band(page, box.bottom - 2, say("length_band", self.language), SMALL, room=25)
        for element in self.shown(strip.m_per_mm):
            if span := strip.span(element.from_m, element.to_m):
                self._draw_element(page, box._replace(left=span[0], right=span[1]), element)

    def _draw_element(self, page: Page, cell: Box, element: _Element) -> None:
        sign = int(np.sign(round(element.grade_permille, 1)))
        figure = number(abs(element.grade_permille), 1 if sign else 0, self.language)
        grade = "≈" * element.mean + ("", "+", "−")[sign] + figure
        x, y, width = (cell.left + cell.right) / 2, (cell.top + cell.bottom) / 2, cell.right - cell.left - 0.5
        page.line([(cell.left, cell.top), (cell.left, cell.bottom)], _THIN)
        if _FIGURE.width(grade) <= width:
            page.line([(cell.left, y + 1.2 * sign), (cell.right, y - 1.2 * sign)], Pen(0.6))
            page.text(x, cell.top + 1.5, grade, _FIGURE, "center")
            if SMALL.width(length := number(element.to_m - element.from_m)) <= width:
                page.text(x, cell.bottom - 1.4, length, SMALL, "center")
        elif width + 0.5 >= _FIGURE.height:
            font = _FIGURE.scaled(min(1, (cell.bottom - cell.top - 0.6) / _FIGURE.width(grade)))
            page.text(x, y, grade, font, "center", upright=True)


class Curves(Band):
    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        super().__init__(cards, language)
        self._curves = [curve for curve in steps(self.card.route.radii_m, self.length_m) if curve[2] > 0]
        self.height = 5.2 if self._curves else 0.0

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        page.frame(box, FRAME)
        name_band(page, (box.top + box.bottom) / 2, say("curve_band", self.language), room=25)
        for from_m, to_m, radius_m in sorted(self._curves, key=lambda curve: curve[2]):  # the sharpest get the room
            if span := strip.span(from_m, to_m):
                rise = min(max(900 / radius_m, 0.5), 2.0)
                page.fill(Box(span[0], box.bottom - rise, span[1], box.bottom), GREY)
                page.text_if_room([(sum(span) / 2, box.top + 1.7)], number(radius_m), _FIGURE, box)
