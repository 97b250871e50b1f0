"""Small plots under the card: the forces in the couplers, and the continuous optimum that it was rounded from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....common.units import Array
from ...card_record import CardRecord, CouplerForces
from ..words import number, say
from .band import FRAME, GRID, SMALL, Band, grid, name_band
from .page import BLUE, GREY, RED, Box, Font, Page, Pen
from .patterns import CURVE_PENS
from .strip import START, Strip

_CARD_PEN = Pen(0.5, GREY, (3, 2))
_NAME = Font(6)


class Curve(NamedTuple):
    position_m: Sequence[float] | Array
    values: Sequence[float] | Array
    pen: Pen


class Plot(Band):
    """Curves over one scale, which shows zero and the extremes. With no curves it takes no room."""

    def __init__(self, cards: Sequence[CardRecord], language: str, name: str, curves: Sequence[Curve]) -> None:
        super().__init__(cards, language)
        self.name, self.curves = name, curves
        values = np.concatenate([[0.0], *(curve.values for curve in curves)])
        self.low, self.high = float(values.min()), float(values.max())
        if self.high > self.low:
            self.height, self.most_height, self.gap = 8.5, 22.0, 1.0

    def y(self, box: Box, value: float | Array) -> Array:
        return box.bottom - 0.4 - (box.bottom - box.top - 0.8) * (np.asarray(value) - self.low) / (self.high - self.low)

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        grid(page, strip, box, self.card)
        lines = _NAME.wrapped(self.name, 18.0, 3)
        for index, line in enumerate(lines):
            name_band(page, (box.top + box.bottom + _NAME.height * (2 * index + 1 - len(lines))) / 2, line, _NAME, 18.5)
        page.line([(x, float(self.y(box, 0.0))) for x in (box.left, box.right)], GRID)
        for value, y in ((self.high, box.top + 1.2), (self.low, box.bottom - 1.2)):
            decimals = 2 * int(self.high - self.low < 10 and value != 0)
            page.text_within(START - 1, y, number(value, decimals, self.language), SMALL, 7.5, "right")
        for position_m, values, pen in self.curves:
            x, shown = strip.curve(position_m, values)
            page.line(np.column_stack([x, self.y(box, shown)]), pen, keep_clear=True)


class CouplerMap(Band):
    """The greater force by place and by coupler, with the head on top: red is tension, and blue compression."""

    _SHADES = (("#d3def1", "#86a3d6", BLUE), ("#f6d3d4", "#e6898c", RED))
    _FROM_KN = (100, 300, 600)

    def __init__(self, cards: Sequence[CardRecord], language: str, forces: CouplerForces) -> None:
        super().__init__(cards, language)
        self.forces, self.height, self.most_height, self.gap = forces, 8.5, 18.0, 1.0

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        name_band(page, (box.top + box.bottom) / 2, say("coupler_map", self.language), _NAME, 18.5)
        for coupler, y in ((1, box.top + 1.2), (self.forces.count, box.bottom - 1.2)):
            page.text_within(START - 1, y, str(coupler), SMALL, 7.5, "right")
        forces, bin_m = np.array(self.forces.by_coupler_kn).T, self.forces.bin_m
        tops = np.linspace(box.top, box.bottom, len(forces) + 1).tolist()
        for band, shades in enumerate(np.sign(forces) * np.digitize(abs(forces), self._FROM_KN)):
            for first, end in pairwise([0, *(np.flatnonzero(np.diff(shades)) + 1).tolist(), len(shades)]):
                if (shade := int(shades[first])) and (span := strip.span(first * bin_m, end * bin_m)):
                    colour = self._SHADES[shade > 0][abs(shade) - 1]
                    page.fill(Box(span[0], tops[band], span[1], tops[band + 1]), colour)
        page.frame(box, FRAME)


def coupler_plots(cards: Sequence[CardRecord], language: str) -> Iterator[Band]:
    """The map is that of the first card, which on a sheet is the heaviest."""
    found = [(card.couplers, pen) for card, pen in zip(cards, CURVE_PENS, strict=False) if card.couplers]
    curves = []
    for forces, pen in found:
        x = ((np.arange(len(forces.tension_kn)) + 0.5) * forces.bin_m).tolist()
        pens = (replace(pen, width_pt=0.6, colour=RED), _CARD_PEN, replace(pen, width_pt=0.6, colour=BLUE), _CARD_PEN)
        curves += [
            Curve(x, sign * np.array(kn), p) for kn, sign, p in zip(forces.curves, (1, 1, -1, -1), pens, strict=True)
        ]
    if found:
        yield Plot(cards, language, say("coupler_band", language), curves)
        yield CouplerMap(cards, language, found[0][0])


def optimum_plots(cards: Sequence[CardRecord], language: str) -> Iterator[Plot]:
    pens = (replace(pen, width_pt=0.7, colour=BLUE) for pen in CURVE_PENS)
    optima = [(card, card.optimum, pen) for card, pen in zip(cards, pens, strict=False) if card.optimum]
    if not optima:
        return

    def plot(key: str, curves: list[Curve]) -> Plot:
        unit = say({"Wh": "kwh", "g": "kg", "ms": "s"}[optima[0][1].price_unit], language)
        return Plot(cards, language, say(key, language, unit=unit), curves)

    def of(name: str, scale: float = 1.0) -> list[Curve]:
        return [Curve(o.position_m, scale * np.array(o.curves[name]), pen) for _, o, pen in optima if name in o.curves]

    def steps(position_m: list[float], values: Array, pen: Pen) -> Curve:
        return Curve(np.repeat(position_m, 2)[1:], np.repeat(values, 2)[:-1], pen)

    driven = [Curve(card.trace.position_m, card.trace.speed_kmh, _CARD_PEN) for card, _, _ in optima]
    yield plot("optimum_speed", [*driven, *of("speed_kmh")])
    yield plot("optimum_force", [steps(o.position_m, np.subtract(o.force_kn, o.air_brake_kn), p) for _, o, p in optima])
    yield plot("optimum_rise", of("temperature_rise_c"))
    yield plot("optimum_speed_price", of("speed_price", 1e-3))
    yield plot("optimum_heat_price", [curve for curve in of("heat_price", 1e-3) if np.max(curve.values) > 0.01])
