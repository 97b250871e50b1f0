"""Temporary speed restrictions, placed in metres or by the railway's own chainage."""

import math
import re
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...common.files import SourceLike, Table, accounting, each, fold, limits, read_tables, shown, together
from ...common.files.cells import BLANKS
from ...common.files.wording import listed
from ...common.units import KMH, Array
from ..chainage import PICKET_M
from ..line import Line, Restriction
from . import scope, vital
from .places import SHORTEST_M, Places, Ruler, Written, picket_counting
from .rows import Layout, positive
from .speeds import categories, has_limits, limit_columns
from .typed import POINT_M, parse_stretch
from .vocabulary import RESTRICTION_COLUMNS, words

_SHEETS = words("restrictions|предупреждения|временные ограничения|попередження|тимчасові обмеження")
_ORDER = re.compile(r"pantograph|no regen|токопри[её]мник|струмоприймач|рекуперац", re.IGNORECASE)


def read_restrictions(given: SourceLike, line: Line, notes: list[str] | None = None) -> tuple[Restriction, ...]:
    """In running order on `line`. What the reader assumed or left out is added to `notes`."""
    said: list[str] = []
    with accounting(vital.of_a_line) as account:
        tables = _lists(read_tables(given, RESTRICTION_COLUMNS))
        found = [r for some in each(lambda table: restrictions_in(table, line, said), tables) for r in some]
    if notes is not None:
        notes += dict.fromkeys((*said, *account.notes))
    return tuple(sorted(found, key=lambda restriction: restriction.from_m))


def _lists(tables: list[Table]) -> list[Table]:
    """Every sheet with limits, as each track or month may have its own. In a line's workbook, only those so named."""
    if not tables:
        raise InputError("The workbook of restrictions has no visible sheet.")
    lists = [table for table in tables if has_limits(table)]
    named = [table for table in lists if fold(table.label) in map(fold, _SHEETS)]
    if named and any("gradient" in table for table in tables):
        return named
    for table in tables:
        if table not in lists and (not lists or any(map(vital.about_limits, table.unknown_headers))):
            max([table] if lists else tables, key=lambda t: len(t.unknown_headers)).require("speed_limit")
    return lists


def restrictions_in(table: Table, line: Line, notes: list[str]) -> list[Restriction]:
    if not len(table):
        return []
    table.at_most(limits.LIST_ROWS)
    scope.settle_words(table)
    (from_m, to_m), columns, kinds, (tracks, periods) = together(
        lambda: _spans(table, line, notes),
        lambda: limit_columns(table, np.ones(len(table), bool), notes),
        lambda: categories(table),
        lambda: together(lambda: scope.tracks(table), lambda: scope.periods(table, notes)),
    )
    lowest = np.fmin.reduce([column.values for column in columns])
    table.check(columns[0].key, ~np.isnan(lowest), "must give the limit.")
    ways = scope.directions(table, from_m, to_m, line.chainage, line.stations, notes)
    reasons = _reasons(table, lowest)
    if any(kind != "all" for kind in kinds) and any(column.trains != "all" for column in columns):
        notes.append(f"{table.where(None, 'applies_to')}: it narrows only the limits that name no kind of train.")
    return [
        Restriction(
            float(from_m[i]),
            float(to_m[i]),
            float(column.values[i]),
            kinds[i] if column.trains == "all" else column.trains,
            True,
            tracks[i],
            ways[i],
            periods[i][0],
            periods[i][1],
            reasons[i],
        )
        for i in range(len(table))
        for column in columns
        if not math.isnan(column.values[i])
    ]


def _reasons(table: Table, lowest_m_s: Array) -> list[str]:
    """They are printed and not obeyed, so one that gives an order of its own is refused."""
    keys = [key for name in ("reason", "remark") for key in table.each_of(name)]
    columns = [table.texts(key) for key in keys]

    def read(index: int) -> str:
        for key, text in ((key, cells[index]) for key, cells in zip(keys, columns, strict=True) if cells[index]):
            figures = [float(figure) for figure, _ in re.findall(vital.FIGURE_OF_SPEED, text.lower())]
            if min(figures, default=math.inf) * KMH < lowest_m_s[index] - 1e-6 or _ORDER.search(text):
                raise table.error(
                    index,
                    key,
                    f"{shown(text)} may be a lower limit or a prohibition. Give it a row or a mark of its own.",
                )
        return "; ".join(cells[index] for cells in columns if cells[index].lower() not in BLANKS)[:200]

    return each(read, range(len(table)))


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
        from_m, to_m = _by_length(table, start, ruler, from_m, to_m, notes)
    elif end is None and not start.whole_pickets(pickets).all():
        raise table.error(None, start.key, "a restriction needs its end too. Add 'km_end' or 'length_m'.")
    tiny = (to_m > from_m) & (to_m - from_m < SHORTEST_M) & (start.distance is not None and start.distance % 1 > 0)
    together(
        lambda: table.check(start.key, ~np.isnan(from_m), "gives no single place on the line."),
        lambda: table.check(
            (end or start).key, ~np.isnan(to_m) | np.isnan(from_m), "gives no single place on the line."
        ),
        lambda: table.check(
            start.key, ~((to_m < 0) | (from_m > line.length_m)), f"is off the line, which runs from {ruler.extent}."
        ),
        lambda: table.check(
            start.key,
            ~tiny,
            "begins a restriction under 20 m long. If it is in km, name the columns 'km_start' and 'km_end'.",
        ),
    )
    if end is not None and "length" in table:
        longer = table.numbers("length", empty=0.0) > to_m - from_m + 2 * PICKET_M
        table.check("length", ~longer, "is more than lies between the start and the end. Correct one of them.")
        table.give_back("length")
    if beyond := np.flatnonzero((from_m < 0) | (to_m > line.length_m)).tolist():
        rows = listed(table.where(index).rpartition(" ")[2] for index in beyond)
        notes.append(f"{table.name}: a restriction reaches beyond the line, and is cut at its end (row {rows}).")
    from_m = np.clip(from_m, 0.0, line.length_m - POINT_M)
    return from_m, np.clip(to_m, from_m + POINT_M, line.length_m)


def _by_length(
    table: Table, start: Places, ruler: Ruler, from_m: Array, to_m: Array, notes: list[str]
) -> tuple[Array, Array]:
    """A length runs along the line. Where its kilometres fall it may have been meant the other way, which is noted."""
    length = positive(table, "length")
    if table.unit_factor("length") is None:
        table.check(
            "length", (length == 0) | (length >= SHORTEST_M), "may be in m or in km. Put the unit in the header."
        )
    if start.distance is None and not all(map(ruler.chainage.rising, np.nan_to_num(from_m).tolist())):
        notes.append(f"{table.where(None, 'length')}: measured the way that the line runs, towards the lower km.")
    return from_m, np.maximum(from_m + length, to_m)


def _from_text(table: Table) -> Layout:
    """Places as a warning form words them: "2140 км 3 пк – 2138 км 5 пк", or "125 км 3-5 пк"."""
    texts = table.texts("place")

    def read(index: int) -> tuple[Written, Written]:
        if (found := parse_stretch(texts[index])) is None:
            raise table.error(
                index,
                "place",
                f"{shown(texts[index])} is not an exact stretch of line. Write 125 км 3 пк - 126 км 1 пк, or "
                "km 124.2 - 125.1.",
            )
        return found

    ends = each(read, range(len(table)))
    start = Places(table, "place", written=[first for first, _ in ends])
    return Layout(table, start, replace(start, written=[last for _, last in ends]))
