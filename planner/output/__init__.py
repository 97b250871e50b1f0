"""Cards as people and programs read them: in the terminal, drawn, and as a table or JSON."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...common.errors import InputError
from .figures import FIGURE_SUFFIXES, figure_bytes
from .files import TABLE_SUFFIXES
from .words import check_language

if TYPE_CHECKING:
    from ..card_record import CardRecord

CARD_SUFFIXES = (*FIGURE_SUFFIXES, *TABLE_SUFFIXES, ".json")


def render(card: "CardRecord | Sequence[CardRecord]", suffix: str, language: str = "en") -> bytes:
    """The card as a file of the kind that the suffix names. Several cards of one run make one sheet."""
    cards = list(card) if isinstance(card, Sequence) else [card]
    suffix, language = "." + suffix.lower().lstrip("."), check_language(language)
    check_same_run(cards)
    if suffix == ".json":
        from .stored import sheet_document

        return json.dumps(sheet_document(cards), allow_nan=False).encode() + b"\n"
    if suffix in TABLE_SUFFIXES:
        from .spreadsheet import spreadsheet

        return spreadsheet(cards, suffix, language)
    if suffix in FIGURE_SUFFIXES:
        from .sheet import draw

        return figure_bytes(draw(cards, language), suffix)
    raise InputError(f"a card cannot be written as {suffix!r}. Use one of {', '.join(CARD_SUFFIXES)}.")


def check_same_run(cards: "Sequence[CardRecord]") -> None:
    """A sheet draws the line once, so its cards must have it in common. Limits may differ between trains."""

    def line_of(card: "CardRecord") -> object:
        route = card.route
        steps = [[round(value, 3) for value in step] for step in (*route.gradients_permille, *route.chainage)]
        stations = [(s.name, round(s.position_m, 3), s.stops) for s in card.stations]
        return round(card.summary.distance_m), steps, stations, card.summary.energy_kwh is None

    for index, card in enumerate(cards[1:], 2):
        if line_of(card) != line_of(cards[0]):
            raise InputError(
                f"card {index} differs from the first in its line, direction, stops or kind of traction, "
                "so the two cannot share a sheet. Give them one at a time."
            )
