"""A card as one table for CSV or XLSX: a row for each segment, with the instruction that it belongs to."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from ..card_record import CardRecord
from .files import table_bytes
from .instructions import chainage_of, instructions, text

_SEGMENT_KEYS = (
    "from_m", "to_m", "regime", "notch", "effort_percent", "from_kmh", "to_kmh", "from_s", "to_s", "held_by", "purpose",
)  # fmt: skip
_BRAKE_KEYS = ("brake_step", "reduction_kpa", "release_m", "release_kmh")
_HEADER = (
    *_SEGMENT_KEYS, "min_current_a", "max_current_a", "from_km", "to_km", "mass_t", "instruction", "text",
    *_BRAKE_KEYS, "pin", "planned_to_m",
)  # fmt: skip


def spreadsheet(cards: Sequence[CardRecord], suffix: str, language: str) -> bytes:
    return table_bytes(_HEADER, (row for card in cards for row in _rows(card, language)), suffix)


def _rows(card: CardRecord, language: str) -> Iterator[list[object]]:
    chainage = chainage_of(card)
    steps = instructions(card)
    starts_s = [step.from_s for step in steps]
    for segment in card.segments:
        index = max(bisect_right(starts_s, segment.from_s + 1e-3), 1)
        row = [
            *(getattr(segment, key) for key in _SEGMENT_KEYS),
            *(segment.motor_current_a or (None, None)),
            chainage.km(segment.from_m),
            chainage.km(segment.to_m),
            card.summary.consist_mass_t,
            index,
            text(steps[index - 1], language, card),
            *(getattr(segment, key) for key in _BRAKE_KEYS),
            None,
            segment.to_m,  # tells `check` which of the cells that give a place has been edited
        ]
        yield [round(cell, 3) + 0.0 if isinstance(cell, float) else cell for cell in row]
