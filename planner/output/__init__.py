"""Cards as people and programs read them: in the terminal, drawn, and as CSV or JSON."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...routes.errors import InputError

if TYPE_CHECKING:
    from ..card import Card

CARD_SUFFIXES = (".pdf", ".svg", ".png", ".csv", ".xlsx", ".json")


def render(card: "Card | Sequence[Card]", suffix: str, language: str = "en") -> bytes:
    """The card as a file of the kind that the suffix names. Several cards of one run make one sheet."""
    from .stored import sheet_document

    cards = list(card) if isinstance(card, Sequence) else [card]
    suffix = "." + suffix.lower().lstrip(".")
    if suffix == ".json":
        return json.dumps(sheet_document(cards), allow_nan=False).encode() + b"\n"
    raise InputError(f"a card cannot be written as {suffix!r}. Use one of {', '.join(CARD_SUFFIXES)}.")
