"""The continuous optimum as a table for CSV or XLSX: a row for each node of its grid."""

from collections.abc import Sequence

from ..card_record import CardRecord
from .files import table_bytes


def optimum_table(cards: Sequence[CardRecord], suffix: str) -> bytes:
    header, rows = list[str](), list[list[object]]()
    for card in cards:
        if card.optimum is None:
            continue
        unit, curves = card.optimum.price_unit.lower(), card.optimum.curves
        endings = {"time_price": f"_{unit}_per_s", "speed_price": f"_{unit}_per_kmh", "heat_price": f"_{unit}_per_c"}
        header = ["mass_t", *(name + endings.get(name, "") for name in curves)]
        nodes = zip(*curves.values(), strict=True)
        rows += [[round(value, 3) + 0.0 for value in (card.summary.consist_mass_t, *node)] for node in nodes]
    return table_bytes(header, rows, suffix)
