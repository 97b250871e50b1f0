"""The regime card as users hold it: its contents, and the ways to store and draw them."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from .card_record import (
    FORMAT,
    Balance,
    CardRecord,
    HeldBy,
    Instruction,
    Passing,
    Proviso,
    Purpose,
    Regime,
    RestrictionCost,
    Route,
    SectionTime,
    Segment,
    Summary,
    Trace,
)

__all__ = [
    "FORMAT",
    "Balance",
    "Card",
    "HeldBy",
    "Instruction",
    "Passing",
    "Proviso",
    "Purpose",
    "Regime",
    "RestrictionCost",
    "Route",
    "SectionTime",
    "Segment",
    "Summary",
    "Trace",
]


@dataclass(frozen=True)
class Card(CardRecord):
    def to_dict(self) -> dict[str, Any]:
        """The card as its JSON document, with three decimals. Absent figures are left out."""
        from .output.stored import to_document

        return to_document(self)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Card":
        """The card of a JSON document. Raises `InputError` if it is damaged or of a newer format."""
        from .output.stored import from_document

        return Card(**vars(from_document(document)))

    def save(self, path: str | PathLike[str], language: str = "en", *, pickets: bool = False) -> None:
        """Writes PDF, SVG, PNG, CSV, XLSX or JSON, by the path's suffix. The language is "en", "ru" or "uk".

        With `pickets`, places are written as km and picket on any line.
        """
        from .output import CARD_SUFFIXES, render
        from .output.files import check_writable, write_atomically
        from .output.instructions import in_pickets

        card = in_pickets(self) if pickets else self
        write_atomically(path, render(card, check_writable(path, CARD_SUFFIXES).suffix, language))
