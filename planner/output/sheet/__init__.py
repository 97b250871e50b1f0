"""The card as a depot prints it: A4 landscape strips along the line, and its tables."""

import math
from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from ...card_record import CardRecord
from .. import tables
from ..figures import drawing
from ..instructions import instructions, label
from ..summary import summary_table
from ..words import say
from . import margins
from .band import Band
from .columns import Column, flow
from .driving import Speed, Stations, Temperature
from .margins import BODY_BOTTOM, BODY_TOP, KEY_HEIGHT
from .page import Page
from .patterns import CURVE_PENS
from .plots import coupler_plots, optimum_plots
from .regimes import Regimes
from .strip import LENGTH, Strip, spread
from .track import Curves, Grades, Heights, Kilometres, Lineside, Marks

_SCALES_M_PER_MM = (100, 80, 70, 60, 50, 40, 35, 30, 25, 20, 15, 12.5, 10, 8, 6, 5, 4, 3, 2.5, 2, 1.5, 1, 0.5)
_FARTHEST_MM, _USUAL_MM = 32.0, 7.0  # labels moved further from their points are hard to trace back
_ROOMY_MM = 20.0  # what the plots must get beyond their least, before tables may share their page
_BODY = BODY_BOTTOM - BODY_TOP


def draw(cards: Sequence[CardRecord], language: str) -> list[Figure]:
    """The pages. More trains than one sheet holds are dealt evenly among several."""
    with drawing():
        for sheets in range(math.ceil(len(cards) / len(CURVE_PENS)), len(cards) + 1):
            size = math.ceil(len(cards) / sheets)
            groups = [cards[start : start + size] for start in range(0, len(cards), size)]
            stacks = [_bands(group, language) for group in groups]
            if size == 1 or all(_spare(bands) >= 0 for bands in stacks):
                return [
                    page for group, bands in zip(groups, stacks, strict=True) for page in _sheet(group, bands, language)
                ]
    return []


def _bands(cards: Sequence[CardRecord], language: str) -> list[Band]:
    bands = [
        Stations(cards, language),
        Speed(cards, language),
        Kilometres(cards, language),
        *(Regimes(cards, language, index) for index in range(len(cards))),
        Lineside(cards, language),
        *(Marks(cards, language, kind, colour) for kind, colour in Marks.STYLES),
        *(band(cards, language) for band in (Temperature, Heights, Grades, Curves)),
        *coupler_plots(cards, language),
        *optimum_plots(cards, language),
    ]
    return [band for band in bands if band.height]


def _spare(bands: Sequence[Band]) -> float:
    return _BODY - KEY_HEIGHT - sum(band.gap + band.height for band in bands)


def _sheet(cards: Sequence[CardRecord], bands: Sequence[Band], language: str) -> Iterator[Figure]:
    strips = choose_strips(bands)
    below = _tables_below(cards, language, _spare(bands) - _ROOMY_MM) if len(strips) == 1 else []
    after = [] if below else flow(_tables(cards, language), _BODY, 7.5, say("continued", language))
    count = len(strips) + math.ceil(len(after) / 2)
    for index in range(count):
        page = Page()
        strip = strips[index] if index < len(strips) else None
        margins.head(page, cards, language, signed=index == 0)
        margins.foot(page, language, index + 1, count, strip.m_per_mm if strip else None)
        top, columns = BODY_TOP, after[2 * (index - len(strips)) :][:2]
        if strip:
            top = _stack(page, strip, bands, _spare(bands) - max((column.height + 2 for column in below), default=0))
            margins.key(page, cards, language, top, _remarks(cards, bands, strip))
            top, columns = top + KEY_HEIGHT + 1, below
        for side, column in enumerate(columns):
            column.draw(page, side, top)
        yield page.finished()


def _stack(page: Page, strip: Strip, bands: Sequence[Band], spare: float) -> float:
    """Draws the bands from the top down, sharing the spare height among the plots. Returns where they end."""
    wishes = [max(band.most_height - band.height, 0) for band in bands]
    share, top = min(spare / sum(wishes), 1), BODY_TOP
    for band, wish in zip(bands, wishes, strict=True):
        box = strip.box(top + band.gap, band.height + share * wish)
        band.draw(page, strip, box)
        top = box.bottom
    return top


def _remarks(cards: Sequence[CardRecord], bands: Sequence[Band], strip: Strip) -> list[str]:
    grades = (element for band in bands if isinstance(band, Grades) for element in band.shown(strip.m_per_mm))
    rows = [row for card in cards for row in instructions(card)]
    needed = {
        "legend_up": any(row.notches_up for row in rows),
        "legend_until": any(row.ends == "either" for row in rows),
        "legend_then_hold": any(row.regime == "traction" and row.hold_kmh for row in rows),
        "legend_saw": any(row.between_kmh for row in rows),
        "legend_reduction": any(row.reduction_kpa for row in rows),
        "legend_more": any(label(row, "en").endswith("*") for row in rows),
        "legend_couplers": any(card.couplers for card in cards),
        "legend_optimum": any(card.optimum for card in cards),
        "legend_mean": any(element.mean and strip.span(element.from_m, element.to_m) for element in grades),
    }
    return [key for key, wanted in needed.items() if wanted]


def _tables(cards: Sequence[CardRecord], language: str) -> list[tables.Table]:
    shared = (
        summary_table,
        tables.restriction_table,
        tables.no_stop_table,
        tables.note_table,
        tables.section_table,
        tables.station_table,
    )
    own = (tables.instruction_table(card, language, name_mass=len(cards) > 1) for card in cards)
    return [*(table(cards, language) for table in shared), *own]


def _tables_below(cards: Sequence[CardRecord], language: str, room: float) -> list[Column]:
    """The two shortest columns that hold the tables under the strip, if any do. The strip shows the stations."""
    every = _tables(cards, language)
    shared, steps = every[: -len(cards) - 1], every[-len(cards) :]
    for height in range(20, int(room) + 1, 2):
        columns = flow([*steps, *shared], height, 6.5, say("continued", language))
        if len(columns) <= 2 and max(column.height for column in columns) <= height:
            return columns
    return []


def choose_strips(bands: Sequence[Band]) -> list[Strip]:
    """The fewest pages on which every label stays near its point, at no less than 1 cm to the km.

    A crowded place is worth half as many pages again. More are spent only to keep the labels at their full size.
    """
    length_m = bands[0].length_m
    # Of the scales that give the same number of pages, the last fills them best.
    by_pages = {max(math.ceil(length_m / (LENGTH * scale) - 1e-4), 1): scale for scale in _SCALES_M_PER_MM}
    fewest, choices = min(by_pages), []
    for pages, scale in by_pages.items():
        if pages > 8 * fewest + 8:
            break
        page_mm = min(10 * math.ceil(length_m / scale / pages / 10), LENGTH)  # so that the last page is no sliver
        if length_m / scale - (pages - 1) * page_mm < 0.25 * page_mm:
            page_mm = length_m / scale / pages
        edges = [*(page_mm * scale * index for index in range(pages)), length_m]
        strips = [Strip(edges[index], edges[index + 1], scale, index == pages - 1) for index in range(pages)]
        rows = [spread(row) for strip in strips for band in bands for row in band.labels(strip)]
        choices.append(strips)
        moved = sorted(way for row in rows for way in row.moved) or [0.0]
        near = moved[-1] <= _FARTHEST_MM and moved[len(moved) * 3 // 4] <= _USUAL_MM
        if all(row.scale == 1 for row in rows) and (near or pages > 1.5 * fewest + 2):
            break
    return choices[-1]
