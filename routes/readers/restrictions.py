"""Temporary speed restrictions, placed in metres or by the railway's own chainage."""

import math
from dataclasses import replace

import numpy as np

from ...common.files import Column, SourceLike, Table, limits, read_table, shown
from ..line import Line, Restriction
from .features import categories, speeds
from .places import SHORTEST_M, Places, Ruler, Written, picket_counting
from .rows import Layout, positive
from .typed import POINT_M, parse_stretch
from .vocabulary import LIMIT_COLUMNS, LIMIT_KEYS, PLACE_COLUMNS, words

_PLACE = Column(
    "place", words("место|место действия|место действия предупреждения|місце|місце дії|місце дії попередження")
)
_COLUMNS = (*PLACE_COLUMNS, *LIMIT_COLUMNS, _PLACE)
_SHEETS = words("restrictions|предупреждения|временные ограничения|попередження|тимчасові обмеження")


def read_restrictions(given: SourceLike, line: Line, notes: list[str] | None = None) -> tuple[Restriction, ...]:
    """In running order on `line`. What the reader assumed is added to `notes`."""
    notes = [] if notes is None else notes
    table = read_table(given, _COLUMNS, sheets=_SHEETS, may_be_empty=True)
    keys = {name: key for name, key in LIMIT_KEYS.items() if key in table}
    if not keys:
        table.require("speed_limit")
    if not len(table):
        return ()
    table.at_most(limits.LIST_ROWS)
    notes += table.notes
    from_m, to_m = _spans(table, line, notes)
    everywhere = np.ones(len(table), bool)
    columns = {name: speeds(table, key, everywhere) for name, key in keys.items()}
    table.check(next(iter(keys.values())), ~np.isnan(list(columns.values())).all(axis=0), "must give the limit.")
    found = [
        Restriction(float(from_m[i]), float(to_m[i]), float(values[i]), kind if name == "all" else name)
        for i, kind in enumerate(categories(table))
        for name, values in columns.items()
        if not math.isnan(values[i])
    ]
    return tuple(sorted(found, key=lambda restriction: restriction.from_m))


def _spans(table: Table, line: Line, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    layout = Layout.of(table)
    if layout.start is None and "place" in table:
        layout = _from_text(table)
    start, end = layout.start, layout.end
    if start is None or (end is None and "length" not in table and start.written is None):
        raise table.error(None, None, "the columns 'from_m' and 'to_m', or 'km_start' and 'km_end', are needed.")
    pickets = picket_counting(layout.places, line.chainage.pickets, notes)
    ruler = Ruler(line.chainage, line.length_m, line.file_metres, pickets)
    from_m, to_m = ruler.spans(start, end or start, notes)
    if end is None and "length" in table:
        to_m = from_m + positive(table, "length")
    elif end is None and not start.whole_pickets(pickets).all():
        raise table.error(None, start.key, "a restriction needs its end too. Add 'km_end' or 'length_m'.")
    table.check(start.key, ~np.isnan(from_m), "gives no single place on the line.")
    table.check((end or start).key, ~np.isnan(to_m), "gives no single place on the line.")
    table.check(start.key, (to_m >= 0) & (from_m <= line.length_m), f"is off the line, which runs from {ruler.extent}.")
    tiny = (to_m > from_m) & (to_m - from_m < SHORTEST_M) & (start.distance is not None and start.distance % 1 > 0)
    table.check(
        start.key,
        ~tiny,
        "begins a restriction under 20 m long. If it is in km, name the columns 'km_start' and 'km_end'.",
    )
    from_m = np.clip(from_m, 0.0, line.length_m - POINT_M)
    return from_m, np.clip(to_m, from_m + POINT_M, line.length_m)


def _from_text(table: Table) -> Layout:
    """Places as a warning form words them: "2140 км 3 пк – 2138 км 5 пк", or "125 км 3-5 пк"."""
    starts: list[Written | None] = []
    ends: list[Written | None] = []
    for index, text in enumerate(table.texts("place")):
        if (found := parse_stretch(text)) is None:
            raise table.error(
                index,
                "place",
                f"{shown(text)} is not an exact stretch of line. Write 125 км 3 пк - 126 км 1 пк, or km 124.2 - 125.1.",
            )
        starts.append(found[0])
        ends.append(found[1])
    start = Places(table, "place", written=starts)
    return Layout(table, start, replace(start, written=ends))
