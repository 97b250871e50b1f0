"""Tables of chainage: where the posts stand, which kilometres are irregular, and where the count jumps."""

import math
from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError
from ...common.files import Table
from ...common.units import KILO
from ..chainage import Chainage, Pickets
from .rows import Layout

MAX_ROWS = 2_000  # of irregular kilometres and jumps


@dataclass(frozen=True)
class _Break:
    """From one km to another in `length_m` of track, which is 0 for a jump."""

    from_km: float
    to_km: float
    length_m: float
    table: Table
    index: int


def holds_chainage(table: Table) -> bool:
    return "km_before" in table or ("km" in table and ("position" in table or "length" in table))


def read_chainage(
    layouts: list[Layout], regular: Chainage, pickets: Pickets | None, file_metres: tuple[float, float]
) -> Chainage:
    """`regular` is what the profile alone gives: the first km, and whether the count rises."""
    for layout in layouts:
        if layout.start and layout.start.distance is not None and layout.start.written is not None:
            if len(layouts) > 1:
                raise InputError(
                    f"{layouts[0].table.name} and {layouts[1].table.name} both give the chainage. Keep one."
                )
            table, km = layout.table, layout.start.decimal_km(pickets)
            at = (layout.start.distance - file_metres[0]) * file_metres[1]
            table.check("km", ~np.isnan(km), "must give the km at this position.")
            table.check("position", np.r_[~np.isnan(at[0]), np.diff(at) >= 0], "must not lie before the row above.")
            return Chainage.through(zip(at.tolist(), km.tolist(), strict=True))
    if sum(len(layout.table) for layout in layouts) > MAX_ROWS:
        raise layouts[0].table.error(None, None, f"more than the limit of {MAX_ROWS:,} irregular kilometres and jumps.")
    sense = 1.0 if regular.rising(0) else -1.0
    return _walk([found for layout in layouts for found in _breaks(layout.table, sense)], regular.km(0), sense)


def _breaks(table: Table, sense: float) -> list[_Break]:
    before, after, km, length = (table.numbers(k, empty=math.nan) for k in ("km_before", "km_after", "km", "length"))
    jump = ~np.isnan(before) | ~np.isnan(after)
    for key, values in (("km_before", before), ("km_after", after)):
        table.check(key, ~(jump & np.isnan(values)), "must give the km on this side of the jump.")
    table.check("km", jump | (km % 1 == 0), "must be the post at which the irregular kilometre begins.")
    table.check("length", jump | ((length >= 200) & (length <= 5000)), "must be between 200 and 5000 m.")
    first, last = (km, km + 1) if sense > 0 else (km + 1, km)
    columns = np.where(jump, before, first), np.where(jump, after, last), np.where(jump, 0.0, length)
    return [_Break(a, b, m, table, i) for i, (a, b, m) in enumerate(np.transpose(columns).tolist())]


def _walk(breaks: list[_Break], first_km: float, sense: float) -> Chainage:
    """Runs along the line from its first km, and takes each break as it comes."""
    km, position, stretches = first_km, 0.0, [(0.0, first_km, sense / KILO)]
    waiting = list(breaks)
    while ahead := [b for b in waiting if ((b.to_km if b.length_m else b.from_km) - km) * sense > 0]:
        step = min(ahead, key=lambda b: b.from_km * sense)
        waiting.remove(step)
        rate = sense / (step.length_m or KILO)
        before_km = (step.from_km - km) * sense  # negative if the line begins inside this kilometre
        position += before_km * (KILO if before_km > 0 else step.length_m)
        if position < stretches[-1][0]:
            if len(stretches) > 1:
                raise step.table.error(
                    step.index, None, "a jump lies inside this kilometre. Give 'position_m,km' pairs."
                )
            stretches = [(position, step.from_km, sense / KILO)]
        if step.length_m:
            stretches.append((position, step.from_km, rate))
        km, position = step.to_km, position + step.length_m
        stretches.append((position, km, sense / KILO))
    return Chainage(tuple(stretches))
