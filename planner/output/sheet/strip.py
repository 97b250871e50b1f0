"""One page's stretch of the line, and rows of labels along it that are moved apart until none overlaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ....common.units import Array
from .page import GREY, RIGHT, Box, Font, Page, Pen

LENGTH = 250.0  # mm: 25 km at the depots' scale of 1 cm to the km
START = RIGHT - LENGTH  # the names of the bands stand to the left of this
LEADER = 2.4  # mm between a row of labels and what they point at

_GAP = 1.6
_STAFF = 0.5
_LEADER_PEN = Pen(0.35, GREY)

Position = TypeVar("Position", float, Array)


@dataclass(frozen=True)
class Strip:
    from_m: float
    to_m: float
    m_per_mm: float
    last: bool

    def x(self, position_m: Position) -> Position:
        return START + (position_m - self.from_m) / self.m_per_mm

    def holds(self, position_m: float) -> bool:
        """Each point of the run is on exactly one strip."""
        return self.from_m <= position_m and (position_m < self.to_m or self.last)

    def span(self, from_m: float, to_m: float) -> tuple[float, float] | None:
        """The left and right end of the part of a stretch that is on this strip."""
        if not (self.holds(from_m) or from_m < self.from_m < to_m):
            return None
        return self.x(min(max(from_m, self.from_m), self.to_m)), self.x(min(to_m, self.to_m))

    def box(self, top: float, height: float) -> Box:
        return Box(START, top, self.x(self.to_m), top + height)

    def curve(self, position_m: Sequence[float] | Array, values: Sequence[float] | Array) -> tuple[Array, Array]:
        """The x and the values of a sampled curve, cut at the ends of the strip."""
        at, values = np.asarray(position_m, float), np.asarray(values, float)
        inside = (at > self.from_m) & (at < self.to_m)
        first, last = np.interp([self.from_m, self.to_m], at, values)
        return self.x(np.r_[self.from_m, at[inside], self.to_m]), np.r_[first, values[inside], last]


@dataclass(frozen=True)
class Label:
    """Lines of text that belong to the point `x`, and would like to be centred on it or to begin there."""

    x: float
    lines: tuple[tuple[str, Font], ...]
    centred: bool = True
    reach: float = 0.0  # so far from `x` it still stands over what it names, and needs no leader

    @property
    def width(self) -> float:
        return max(font.width(text) for text, font in self.lines)

    @property
    def height(self) -> float:
        return sum(font.height for _, font in self.lines)


class Spread(NamedTuple):
    lefts: list[float]
    scale: float  # under 1 where the labels had to shrink to fit the page
    moved: list[float]  # how far each is from where it would like to be


def spread(labels: Sequence[Label]) -> Spread:
    """The places nearest to the labels' wishes, in the least-squares sense, that keep their order and a gap."""
    if not labels:
        return Spread([], 1.0, [])
    widths = np.array([label.width for label in labels])
    scale = min(1.0, LENGTH / float(widths.sum() + _GAP * (len(labels) - 1) + 1e-9))
    widths, gap = widths * scale, _GAP * scale
    centred = np.array([label.centred for label in labels])
    wishes = np.array([label.x for label in labels]) + np.where(centred, -widths / 2, _STAFF * scale)
    # Less the room of the labels before it, each place need only be no smaller than the last: isotonic regression.
    before = np.cumsum(widths + gap) - widths - gap
    pools: list[tuple[float, int]] = []
    for wish in wishes - before:
        total, count = float(wish), 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            earlier_total, earlier_count = pools.pop()
            total, count = total + earlier_total, count + earlier_count
        pools.append((total, count))
    levels = np.repeat([total / count for total, count in pools], [count for _, count in pools])
    lefts = before + np.clip(levels, START, max(RIGHT - before[-1] - widths[-1], START))
    return Spread(lefts.tolist(), scale, abs(lefts - np.clip(wishes, START, RIGHT - widths)).tolist())


def write_labels(page: Page, labels: Sequence[Label], foot: float, leader: float = LEADER) -> None:
    """Writes a row of labels above the height `foot`, each with a leader down to its point there."""
    lefts, scale, _ = spread(labels)
    for label, left in zip(labels, lefts, strict=True):
        width, bottom = label.width * scale, foot - leader
        y = bottom - label.height * scale
        for text, font in label.lines:
            font = font.scaled(scale)
            line_width = font.width(text)  # a short line moves towards the point, within the label's room
            x = min(max(label.x - line_width / 2, left), left + width - line_width) if label.centred else left
            page.text(x, y + font.height / 2, text, font)
            y += font.height
        if not label.centred:  # a flagstaff along the label's left edge
            staff = left - _STAFF * scale
            page.line([(label.x, foot), (staff, bottom), (staff, bottom - label.height * scale + 0.4)], _LEADER_PEN)
        elif abs(left + width / 2 - label.x) > label.reach or not label.reach:
            page.line([(label.x, foot), (min(max(label.x, left), left + width), bottom)], _LEADER_PEN)
