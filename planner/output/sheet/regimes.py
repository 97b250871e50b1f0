"""The band that gives one train's rows along the line."""

from collections.abc import Sequence
from dataclasses import replace

from ...card_record import CardRecord
from ..instructions import instructions, label
from ..tables import mass_label, start_of
from ..words import say
from .band import FRAME, SMALL, Band, name_band
from .page import INK, LEFT, WHITE, Box, Font, Page, Pen
from .patterns import CURVE_PENS, paint, pattern_of
from .strip import LEADER, START, Label, Strip, write_labels


class Regimes(Band):
    """A pattern for each regime, and a flag at each row with the kilometre to act at."""

    _BAR, _SETTING, _PLACE = 3.8, Font(7, True), Font(6)
    _TOOTH = 1.6  # mm; a sawtooth's bar is dashed

    def __init__(self, cards: Sequence[CardRecord], language: str, index: int) -> None:
        super().__init__(cards, language)
        self.card, self._pen, self._rows = cards[index], CURVE_PENS[index], instructions(cards[index])
        self.height = 0.9 + self._SETTING.height + self._PLACE.height + LEADER + self._BAR

    def labels(self, strip: Strip) -> list[list[Label]]:
        labels = []
        for index, row in enumerate(self._rows):
            if span := strip.span(row.from_m, row.to_m):
                begins = strip.holds(row.from_m)  # else it was begun on the page before
                lines = (
                    (self._SETTING.cut(label(row, self.language), 42), self._SETTING),
                    (start_of(self.card, self._rows, index, self.language) if begins else "…", self._PLACE),
                )
                labels.append(Label(span[0], lines, centred=False))
        return [labels]

    def draw(self, page: Page, strip: Strip, box: Box) -> None:
        bar = box._replace(top=box.bottom - self._BAR)
        for row in self._rows:
            if span := strip.span(row.from_m, row.to_m):
                paint(page, bar._replace(left=span[0], right=span[1]), pattern_of(row))
                for tooth in range(1, int((span[1] - span[0]) / self._TOOTH) if row.between_kmh else 0, 2):
                    left = span[0] + tooth * self._TOOTH
                    page.fill(bar._replace(left=left, right=left + self._TOOTH), WHITE, 4)
        [labels] = self.labels(strip)
        for flag in labels:  # a white cut, so that a change of notch shows inside a black bar
            page.line([(flag.x, bar.top), (flag.x, bar.bottom)], Pen(1.5, WHITE, layer=4))
            page.line([(flag.x, bar.top), (flag.x, bar.bottom)], Pen(0.4, INK, layer=5))
        page.frame(bar, replace(FRAME, layer=6))
        write_labels(page, labels, bar.top)
        middle, several = (bar.top + bar.bottom) / 2, len(self.cards) > 1
        name = mass_label(self.card, self.language) if several else say("regime_band", self.language)
        name_band(page, middle, name, Font(8, True), room=15 if several else 25)
        name_band(page, bar.top - LEADER - self._PLACE.height / 2, say("from_km", self.language), SMALL)
        if several:
            page.line([(LEFT + 16, middle), (START - 1.5, middle)], self._pen)
