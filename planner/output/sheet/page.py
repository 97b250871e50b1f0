"""An A4 landscape page to draw on, in millimetres from its top left corner. It knows where its text stands."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from ....common.units import Array
from ..files import printable

WIDTH, HEIGHT = 297.0, 210.0
LEFT, RIGHT, TOP, BOTTOM = 10.0, 287.0, 9.0, 201.0  # any printer reaches these
MM_PER_POINT = 25.4 / 72

# Colour only repeats what a pattern or a word already says, because cards are copied in black and white.
INK, GREY, RED, BLUE, PALE, WHITE = "#111111", "#555555", "#b3151b", "#174a9c", "#e4e4e4", "#ffffff"

Align = Literal["left", "center", "right"]
Point = tuple[float, float]


@dataclass(frozen=True)
class Font:
    size_pt: float = 6.5
    bold: bool = False
    colour: str = INK

    @property
    def height(self) -> float:
        """From one line to the next."""
        return 1.25 * self.size_pt * MM_PER_POINT

    def width(self, text: str) -> float:
        return _width_per_point(printable(text), self.bold) * self.size_pt

    def scaled(self, factor: float) -> "Font":
        return replace(self, size_pt=self.size_pt * factor)

    def cut(self, text: str, width: float) -> str:
        """The text, ending in an ellipsis if it is too long."""
        if len(text) < 1000 and self.width(text) <= width:
            return text
        return text[: self._letters_within(text, width - self.width("…"))].rstrip() + "…"

    def wrapped(self, text: str, width: float, most_lines: int = 12) -> list[str]:
        """Broken after spaces and hyphens, and inside a word only where it is longer than a line."""
        lines, rest = [], printable(text).strip()
        while len(lines) < most_lines - 1 and (len(rest) > 1000 or self.width(rest) > width + 1e-6):
            fits = max(self._letters_within(rest, width), 1)
            end = max(rest.rfind(" ", 0, fits + 1), rest.rfind("-", 0, fits)) + 1 or fits
            lines.append(rest[:end].rstrip())
            rest = rest[end:].lstrip()
        return [*lines, self.cut(rest, width + 1e-6)] if rest or not lines else lines

    def _letters_within(self, text: str, width: float) -> int:
        low, high = 0, min(len(text), 1000)
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self.width(text[:middle]) <= width else (low, middle - 1)
        return low


@lru_cache(maxsize=20_000)
def _width_per_point(text: str, bold: bool) -> float:
    font = FontProperties(family="DejaVu Sans", size=100, weight="bold" if bold else "normal")
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] * MM_PER_POINT / 100 if text else 0.0


@dataclass(frozen=True)
class Pen:
    width_pt: float = 0.5
    colour: str = INK
    dashes: tuple[float, ...] = ()  # in widths of the line
    layer: int = 3  # higher layers cover lower ones


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom

    def holds(self, other: "Box") -> bool:
        across = self.left <= other.left and other.right <= self.right
        return across and self.top <= other.top and other.bottom <= self.bottom


class Page:
    def __init__(self) -> None:
        self._figure = Figure(figsize=(WIDTH / 25.4, HEIGHT / 25.4), facecolor=WHITE)
        self._mm = Affine2D().scale(1 / WIDTH, -1 / HEIGHT).translate(0, 1) + self._figure.transFigure
        self._lines: dict[Pen, list[Array]] = defaultdict(list)
        self._shapes: dict[tuple[str, int], list[Array]] = defaultdict(list)
        self._taken: list[Box] = []
        self._avoided: Array = np.empty((0, 2))

    def line(self, points: ArrayLike, pen: Pen, *, keep_clear: bool = False) -> None:
        """With `keep_clear`, no optional text is put on the line."""
        path = np.asarray(points, float)
        if len(path) < 2:
            return
        self._lines[pen].append(path)
        if keep_clear:
            along = np.r_[0, np.cumsum(np.hypot(*np.diff(path, axis=0).T))]
            steps = np.arange(0, along[-1], 0.4)
            self._avoided = np.r_[self._avoided, np.column_stack([np.interp(steps, along, axis) for axis in path.T])]

    def shape(self, points: ArrayLike, colour: str, layer: int = 1) -> None:
        self._shapes[colour, layer].append(np.asarray(points, float))

    def fill(self, box: Box, colour: str, layer: int = 1) -> None:
        self.shape(_corners(box), colour, layer)

    def frame(self, box: Box, pen: Pen) -> None:
        self.line([*_corners(box), (box.left, box.top)], pen)

    def hatch(self, box: Box, pen: Pen, spacing: float, *, rising: bool = True) -> None:
        rise = box.bottom - box.top
        for start in np.arange(box.left - rise + spacing / 2, box.right, spacing):
            ends = (max(start, box.left), min(start + rise, box.right))
            self.line([(x, box.bottom - (x - start) if rising else box.top + (x - start)) for x in ends], pen)

    def dot(self, x: float, y: float, radius: float, colour: str = INK) -> None:
        angle = np.linspace(0, 2 * np.pi, 16, endpoint=False)
        self.shape(np.column_stack([x + radius * np.cos(angle), y + radius * np.sin(angle)]), colour, 6)

    def reserve(self, box: Box) -> None:
        """No optional text is put here."""
        self._taken.append(box)

    def text(self, x: float, y: float, text: str, font: Font, align: Align = "left", *, upright: bool = False) -> Box:
        """One line with its middle at height `y`. `upright` text reads upwards, and is centred on the point."""
        box = _box(x, y, text, font, align, upright)
        if text:
            drop = 0.35 * font.size_pt * MM_PER_POINT  # from the middle of a line to its baseline
            self._figure.text(
                x + drop if upright else x,
                y if upright else y + drop,
                printable(text),
                transform=self._mm,
                fontsize=font.size_pt,
                fontweight="bold" if font.bold else "normal",
                color=font.colour,
                ha=align,
                va="baseline",
                rotation=90 if upright else 0,
                rotation_mode="anchor",
                zorder=10,
            )
            self.reserve(box)
        return box

    def text_within(self, x: float, y: float, text: str, font: Font, width: float, align: Align = "left") -> Box:
        """Text that gives up a third of its size to fit the width, and is cut short only after that."""
        font = font.scaled(min(max(0.999 * width / (font.width(text[:1000]) or 1), 0.67), 1))
        return self.text(x, y, font.cut(text, width), font, align)

    def text_if_room(self, places: Iterable[Point], text: str, font: Font, within: Box) -> bool:
        """Optional text, centred on the first of the places that is free. Says whether there was one."""
        for x, y in places:
            box = _box(x, y, text, font, "center", False)
            padded = Box(box.left - 0.4, box.top, box.right + 0.4, box.bottom)
            on_line = ((self._avoided > padded[:2]) & (self._avoided < padded[2:])).all(axis=1).any()
            if within.holds(box) and not on_line and not any(padded.meets(other) for other in self._taken):
                self.text(x, y, text, font, "center")
                return True
        return False

    def finished(self) -> Figure:
        for (colour, layer), shapes in self._shapes.items():
            self._figure.add_artist(
                PolyCollection(shapes, facecolors=colour, linewidths=0, zorder=layer, transform=self._mm)
            )
        for pen, lines in self._lines.items():
            self._figure.add_artist(
                LineCollection(
                    lines,
                    colors=pen.colour,
                    linewidths=pen.width_pt,
                    linestyles=[(0, pen.dashes)] if pen.dashes else "solid",
                    zorder=pen.layer,
                    transform=self._mm,
                )
            )
        return self._figure


def _corners(box: Box) -> list[Point]:
    return [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)]


def _box(x: float, y: float, text: str, font: Font, align: Align, upright: bool) -> Box:
    width, height = font.width(text), font.height
    if upright:
        return Box(x - height / 2, y - width / 2, x + height / 2, y + width / 2)
    left = x - {"left": 0, "center": width / 2, "right": width}[align]
    return Box(left, y - height / 2, left + width, y + height / 2)
