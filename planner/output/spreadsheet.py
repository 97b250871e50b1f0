"""A card as one table for CSV or XLSX: a row for each segment, with the instruction that it belongs to."""

from collections.abc import Iterator, Sequence

from ..card_record import CardRecord
from .files import table_bytes
from .instructions import instructions
from .tables import chainage_of

_SEGMENT_KEYS = (
    "from_m", "to_m", "regime", "notch", "effort_percent", "from_kmh", "to_kmh", "from_s", "to_s", "held_by", "purpose",
)  # fmt: skip
_HEADER = (*_SEGMENT_KEYS, "min_current_a", "max_current_a", "from_km", "to_km", "mass_t", "instruction", "text")


def spreadsheet(cards: Sequence[CardRecord], suffix: str, language: str) -> bytes:
    return table_bytes(_HEADER, (row for card in cards for row in _rows(card, language)), suffix)


def _rows(card: CardRecord, language: str) -> Iterator[list[object]]:
    chainage = chainage_of(card)
    for index, step in enumerate(instructions(card), 1):
        for segment in step.segments:
            row = [
                *(getattr(segment, key) for key in _SEGMENT_KEYS),
                *(segment.motor_current_a or (None, None)),
                chainage.km(segment.from_m),
                chainage.km(segment.to_m),
                card.summary.consist_mass_t,
                index,
                step.text(language),
            ]
            yield [round(cell, 3) + 0.0 if isinstance(cell, float) else cell for cell in row]
