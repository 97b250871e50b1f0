"""Speed limits in tables: in one column or several, for all trains or for some."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...common.files import Table, each, fold, shown
from ...common.files.wording import listed, suggestion
from ...common.units import Array
from ..chainage import SLACK_M
from ..line import Direction, Restriction, Steps
from .checks import MAX_SPEED_M_S, MIN_SPEED_M_S, NO_SPEED
from .places import Ruler
from .profile import names_a_point
from .rows import Rows, and_more, note_overlaps
from .typed import POINT_M
from .vocabulary import CATEGORIES, FURTHER_LIMIT, LIMIT_KEYS, meaning

_PAIR = re.compile(r"\s*(\d{1,3})\s*[/\\]\s*(\d{1,3})(\s*[^\d\s/][^\d]*)?\s*")
_FREIGHT_FIRST = re.compile(r"(?:груз|вант|freight|goods).*(?:пас|pass)", re.IGNORECASE)


@dataclass(frozen=True)
class LimitColumn:
    key: str
    trains: str  # "all", unless the row says otherwise
    values: Array  # NaN where a row has none
    further: bool  # it only lowers another column's limit, and an empty cell in it says nothing


def has_limits(table: Table) -> bool:
    return any(key in table for key in (*LIMIT_KEYS.values(), FURTHER_LIMIT))


def limit_columns(table: Table, used: np.ndarray, notes: list[str]) -> list[LimitColumn]:
    """Every column of limits. A cell `60/40` is the passenger and the freight limit."""
    keys = [(key, trains) for trains, name in LIMIT_KEYS.items() for key in table.each_of(name)]
    keys += [(key, "all") for key in table.each_of(FURTHER_LIMIT)]
    first = {trains: key for key, trains in reversed(keys)}
    if len(keys) > len(first):
        titles = listed(shown(table.header(key)) for key, _ in keys)
        notes.append(f"{table.name}: the columns {titles} all give limits. The lowest holds.")

    def read(item: tuple[str, str]) -> list[LimitColumn]:
        key, trains = item
        further = key != first[trains] or (key == FURTHER_LIMIT and len(keys) > 1)
        return [LimitColumn(key, kind, values, further) for kind, values in _speeds(table, key, trains, used, notes)]

    return [column for found in each(read, keys) for column in found]


def _speeds(table: Table, key: str, trains: str, used: np.ndarray, notes: list[str]) -> list[tuple[str, Array]]:
    def half(number: int | None) -> Array:
        def rewrite(cell: str) -> str:
            found = _PAIR.fullmatch(cell)
            return cell if not found else found[number or 1] + (found[3] or "")

        values = table.numbers(key, empty=math.nan, rewrite=None if number is None else rewrite)
        impossible = (values < MIN_SPEED_M_S) | (values > MAX_SPEED_M_S)
        table.check(key, ~(used & impossible), NO_SPEED)
        return np.where(impossible, math.nan, values)  # such as the 0 in the row that marks the end

    if trains != "all" or not table.holds(key, r"\d\s*[/\\]\s*\d"):
        return [(trains, half(None))]
    paired, stated = np.array([bool(_PAIR.fullmatch(text)) for text in table.texts(key)]), table.header(key)
    passenger, freight = each(half, (2, 1) if _FREIGHT_FIRST.search(stated) else (1, 2))
    if not re.search("пас|pass", stated, re.IGNORECASE):
        table.check(key, ~(passenger < freight), "has the lower limit first. Write passenger/freight, or two columns.")
        notes.append(f"{table.where(int(np.argmax(paired)), key)}: two figures are read as passenger/freight.")
    return [
        ("all", np.where(paired, math.nan, passenger)),
        ("passenger", np.where(paired, passenger, math.nan)),
        ("freight", np.where(paired, freight, math.nan)),
    ]


def categories(table: Table, in_profile: bool = False) -> list[str]:
    """The trains that each row applies to."""
    texts = table.texts("applies_to")
    known = {text: meaning(text, CATEGORIES) if fold(text) else "all" for text in set(texts)}
    if in_profile and not any(known[text] for text in known if fold(text)):
        table.give_back("applies_to")  # some other category, such as the track's
        return ["all"] * len(texts)

    def read(index: int) -> str:
        if (kind := known[text := texts[index]]) is None:
            raise table.error(index, "applies_to", f"{shown(text)} is no kind of train. {suggestion(text, CATEGORIES)}")
        return kind

    return each(read, range(len(texts)))


def read_limits(
    rows: Rows, scopes: list[tuple[str, Direction]], in_profile: bool, notes: list[str]
) -> list[Restriction]:
    """Every limit in a table, the general ones included. `scopes` are the track and direction of each row."""
    table, kinds, wide = rows.table, categories(rows.table, in_profile), rows.lengths_m > 0
    general = np.array([kind == "all" and scope == ("", "both") for kind, scope in zip(kinds, scopes, strict=True)])
    if not in_profile and not rows.bounded and not general.all():
        key = "applies_to" if set(kinds) != {"all"} else "track" if any(t for t, _ in scopes) else "direction"
        raise table.error(None, key, "a limit for some trains needs its own start and end columns.")
    columns = limit_columns(table, wide, notes)
    if rows.bounded and not in_profile:
        blank = np.isnan([column.values for column in columns]).all(axis=0)
        table.check(columns[0].key, ~blank | _other_content(table), "must give the limit.")
        table.check(columns[0].key, blank | wide, "is a limit without a length. Give its end.")
        note_overlaps(
            rows, ~np.isnan(columns[0].values) & general & (columns[0].trains == "all"), "limits", "lower", notes
        )
        points = []
    else:
        points = [r for column in columns for r in _at_points(rows, column, columns, kinds, notes)]
        columns = _carried_down(rows, columns, in_profile, notes)
    found: list[Restriction] = []
    for column in columns:
        values, sorts = (
            column.values,
            [(k if column.trains == "all" else column.trains, *s) for k, s in zip(kinds, scopes, strict=True)],
        )
        codes = {sort: code for code, sort in enumerate(set(sorts))}
        used = np.flatnonzero(wide & ~np.isnan(values))
        joined = (rows.from_m[used][1:] == rows.to_m[used][:-1]) & (np.diff(values[used]) == 0)
        joined &= np.diff(np.array([codes[sort] for sort in sorts])[used]) == 0
        for i, j in zip(used[np.r_[True, ~joined][: len(used)]], used[np.r_[~joined, True][: len(used)]], strict=True):
            trains, track, direction = sorts[i]
            span = float(rows.from_m[i]), float(rows.to_m[j])
            found.append(Restriction(*span, float(values[i]), trains, False, track, direction))
    return found + points


def _carried_down(rows: Rows, columns: list[LimitColumn], in_profile: bool, notes: list[str]) -> list[LimitColumn]:
    """A row without any limit keeps those of the row above."""
    table, wide, key = rows.table, rows.lengths_m > 0, columns[0].key
    blank = np.isnan([column.values for column in columns if not column.further]).all(axis=0)
    if not blank.any() or blank.all():
        return columns
    if in_profile:
        table.check(key, ~(blank & wide & (np.cumsum(~blank) == 0)), "must give the limit.")
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
    named = names_a_point(rows)
    if (carried := blank & wide & ~named).any():
        notes.append(f"{table.where(int(np.argmax(carried)), key)}: empty{and_more(carried)}, so the one above holds.")
    before = np.maximum.accumulate(np.where(named, 0, np.arange(len(table))))  # a station leaves the track as it is
    return [replace(c, values=np.fmin(c.values, c.values[before if c.further else above])) for c in columns]


def _at_points(
    rows: Rows, column: LimitColumn, columns: list[LimitColumn], kinds: list[str], notes: list[str]
) -> list[Restriction]:
    """A row without a length usually repeats a limit beside it. A lower one holds at that point."""
    table, values, wide = rows.table, column.values, rows.lengths_m > 0
    given = np.flatnonzero(wide & ~np.isnan([c.values for c in columns if c.further == column.further]).all(axis=0))
    idle, found = np.zeros(len(table), bool), []
    for index in np.flatnonzero(~wide & ~np.isnan(values)).tolist():
        at = int(np.searchsorted(given, index))
        beside = values[given[max(at - 1, 0) : at + 1]]
        following = values[index + 1 : index + 2]
        if values[index] in beside or (
            np.isnan(following).all() and not column.further and wide[index + 1 : index + 2].any()
        ):
            continue
        if rows.from_m[index] < rows.to_m.max(initial=0) and not (beside <= values[index]).any():
            trains, from_m = kinds[index] if column.trains == "all" else column.trains, float(rows.from_m[index])
            found.append(Restriction(from_m, from_m + POINT_M, float(values[index]), trains, False))
        else:
            idle[index] = True
    if idle.any():
        where = table.where(int(np.argmax(idle)), column.key)
        notes.append(f"{where}: the row has no length{and_more(idle)}, so its limit holds nowhere.")
    return found


def _other_content(table: Table) -> np.ndarray:
    cells = zip(*(table.peek(key) for key in ("station", "mark", "curve_radius")), strict=True)
    return np.array([any(row) for row in cells])


def combine_limits(
    limits: list[Restriction], ruler: Ruler, name: str, notes: list[str]
) -> tuple[Steps, tuple[Restriction, ...]]:
    """The general limit along the whole line, and the lower ones for some trains."""
    length_m, endless, general = ruler.length_m, Steps(np.zeros(1), np.full(1, math.inf)), ("all", "", "both")
    spans: dict[tuple[str, str, str], list[tuple[float, float, float]]] = {general: []}
    for r in limits:
        if r.applies_to != "empty":
            spans.setdefault((r.applies_to, r.track, r.direction), []).append((r.from_m, r.to_m, r.speed_m_s))
    lowest = [endless.capped(some, length_m) for some in spans.values()]
    starts = np.unique(np.concatenate([steps.starts for steps in lowest]))
    for_all, *for_some = (np.nan_to_num(steps.at(starts), posinf=math.nan) for steps in lowest)
    # Where limits are given only for some trains, tracks or directions, the line allows the highest.
    highest = np.fmax.reduce([for_all, *for_some])
    steps = Steps.of(starts, np.nan_to_num(np.where(np.isnan(for_all), highest, for_all), nan=math.inf), length_m)
    values, gaps = steps.values.copy(), np.isinf(steps.values)
    around = np.minimum(np.r_[math.inf, values[:-1]], np.r_[values[1:], math.inf])
    values[gaps] = around[gaps]
    widths = np.diff(np.r_[steps.starts, length_m])
    if (wide := gaps & (widths > SLACK_M)).any():
        i = int(np.argmax(wide))
        notes.append(
            f"{name}: a gap of {widths[i]:.0f} m in the speed limits from {ruler.chainage.label(steps.starts[i])}"
            f"{and_more(wide)}. The lower of the limits beside it is used."
        )
    limit, special = Steps.of(steps.starts, values, length_m), []
    for r in sorted((r for r in limits if (r.applies_to, r.track, r.direction) != general), key=lambda r: r.from_m):
        r = replace(r, from_m=max(r.from_m, 0.0), to_m=min(r.to_m, length_m))
        if r.from_m < r.to_m:
            first, last = np.searchsorted(limit.starts, r.from_m, "right"), np.searchsorted(limit.starts, r.to_m)
            special.append((r, limit.values[first - 1 : last].max()))
    if higher := next((r for r, most in special if r.speed_m_s > most), None):
        kind = higher.applies_to if higher.applies_to != "all" else "track's or direction's"
        notes.append(
            f"{name}: the {kind} limit from {ruler.chainage.label(higher.from_m)} is above the general "
            "one, which still holds. To allow more, give freight and passenger limits and no general one."
        )
    return limit, tuple(r for r, most in special if r.speed_m_s < most)
