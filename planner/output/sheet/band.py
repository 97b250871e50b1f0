"""A band runs along the strip. A page is a stack of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import groupby

from ...card_record import CardRecord
from .page import GREY, LEFT, Box, Font, Page, Pen
from .strip import Label, Strip

FRAME = Pen(0.5)
GRID = Pen(0.3, "#c4c4c4", layer=1)
SMALL = Font(6, colour=GREY)
_NAME = Font()


class Band(ABC):
    height = 0.0  # the least that it needs, in mm; 0 leaves it off the sheet
    most_height = 0.0  # a band that can use more room says how much
    gap = 0.0  # above it

    def __init__(self, cards: Sequence[CardRecord], language: str) -> None:
        self.cards, self.card, self.language = cards, cards[0], language
        self.length_m = cards[0].trace.position_m[-1]

    def labels(self, strip: Strip) -> list[list[Label]]:
        """The rows of labels that must all be shown. The scale of the sheet is chosen so that they fit."""
        return []

    @abstractmethod
    def draw(self, page: Page, strip: Strip, box: Box) -> None: ...


def name_band(page: Page, y: float, name: str, font: Font = _NAME, room: float = 20.0) -> None:
    """The default room leaves space for the figures of a scale."""
    page.text_within(LEFT, y, name, font, room)


def steps(starts_and_values: Sequence[tuple[float, float]], length_m: float) -> list[tuple[float, float, float]]:
    """A step function as (from, to, value) within the run, with equal neighbours joined."""
    edges = [min(max(start, 0), length_m) for start, _ in starts_and_values] + [length_m]
    parts = [
        (edges[i], edges[i + 1], value) for i, (_, value) in enumerate(starts_and_values) if edges[i] < edges[i + 1]
    ]
    runs = (list(run) for _, run in groupby(parts, key=lambda part: round(part[2], 3)))
    return [(run[0][0], run[-1][1], run[0][2]) for run in runs]


def post_spacing_km(strip: Strip) -> float:
    """Between the numbered kilometre posts, or pickets on a large scale."""
    return next((km for km in (0.05, 0.1, 0.2, 0.5) if km * 1000 / strip.m_per_mm >= 12), 1.0)


def posts(card: CardRecord, strip: Strip, every_km: float) -> Iterator[tuple[float, float]]:
    """The x and km of each multiple of `every_km` in the chainage, which may fall, jump or have odd kilometres."""
    stretches = card.route.chainage
    edges = [-math.inf, *(start_m for start_m, _, _ in stretches[1:]), math.inf]
    for index, (start_m, start_km, km_per_m) in enumerate(stretches):
        from_m, to_m = max(edges[index], strip.from_m), min(edges[index + 1], strip.to_m)
        if from_m >= to_m or not 0 < abs(km_per_m) < 1:
            continue
        low, high = sorted((start_km + km_per_m * (at_m - start_m)) / every_km for at_m in (from_m, to_m))
        for count in range(math.ceil(low - 1e-6), math.floor(high + 1e-6) + 1):
            yield strip.x(start_m + (count * every_km - start_km) / km_per_m), count * every_km


def grid(page: Page, strip: Strip, box: Box, card: CardRecord) -> None:
    for x, _ in posts(card, strip, post_spacing_km(strip)):
        page.line([(x, box.top), (x, box.bottom)], GRID)
    page.frame(box, FRAME)
