"""The `[margins]` table of a train file, and the file that holds them for a whole depot."""

import math
from dataclasses import replace
from typing import Any, Final

from ...common.errors import InputError
from ...common.files import Source, read_document
from ...common.units import KMH
from ..margins import FREIGHT, PASSENGER, Margins
from .section import Section

KEYS: Final = {  # key: the field of Margins, its unit, its range
    "speed_kmh": ("speed_m_s", KMH, 0, 20),
    "limit_before_m": ("limit_before_m", 1.0, 0, 1000),
    "limit_after_m": ("limit_after_m", 1.0, 0, 1000),
    "no_change_m": ("no_change_m", 1.0, 0, 1000),
    "heating_c": ("heating_c", 1.0, 0, 50),
    "approach_kmh": ("approach_m_s", KMH, 5, 200),
    "approach_m": ("approach_m", 1.0, 0, 3000),
}
_APPROACH: Final = ("approach_kmh", "approach_m")


def read_margins(top: Section, *, freight: bool) -> Margins:
    table = top.table("margins", KEYS)
    usual = FREIGHT if freight or any(key in table for key in _APPROACH) else PASSENGER
    margins = replace(usual, **table.given(KEYS))
    return margins if margins.approach_m else replace(margins, approach_m_s=math.inf)


def depot_margins(source: Source, *, freight: bool) -> dict[str, Any]:
    """The `[margins]` of one kind of train. The file's own `[freight]` and `[passenger]` outrank its plain keys."""
    if source.is_table:
        raise InputError(f"{source.name}: this is a table. Margins are keys in TOML, such as speed_kmh = 3.")
    top = Section(read_document(source), source.name)
    keys = (*KEYS, "freight", "passenger", "format")
    if "margins" in top:
        top = Section(top.values, source.name, keys=("margins", "format")).table("margins", keys)
    else:
        top = Section(top.values, source.name, keys=keys)
    top.whole("format", 1, 1, 1)
    kinds = {True: top.table("freight", KEYS), False: top.table("passenger", KEYS)}
    if not sum(len(table.given(KEYS)) for table in (top, *kinds.values())):  # each is checked, whichever is used
        raise top.error("", f"sets no margin; the keys are {', '.join(KEYS)}")
    plain = {key: value for key, value in top.values.items() if key in KEYS and (freight or key not in _APPROACH)}
    return plain | kinds[freight].values
