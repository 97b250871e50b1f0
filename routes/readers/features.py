"""What lies along the profile: curves, speed limits, stations and marks. Any table may carry any of them."""

import math
import re
from dataclasses import replace
from typing import cast

import numpy as np

from ...common.files import Table, fold, nearest, shown
from ...common.files.cells import BLANKS
from ...common.files.wording import listed, suggestion
from ...common.units import Array
from ..chainage import SLACK_M
from ..line import SERVICES, Mark, MarkKind, Restriction, Station, Steps
from .checks import MAX_DWELL_S, MAX_SPEED_M_S, MIN_RADIUS_M, MIN_SPEED_M_S, NO_SPEED, TOO_TIGHT
from .places import Ruler
from .profile import names_a_point
from .rows import Rows, and_more, positive
from .vocabulary import CATEGORIES, LIMIT_KEYS, MARKS, flags, meaning


def read_curvature(rows: Rows, length_m: float, in_profile: bool, notes: list[str]) -> Steps:
    table = rows.table
    radius = np.abs(table.numbers("curve_radius", empty=math.nan, infinite=True))
    table.check("curve_radius", ~((radius > 0) & (radius < MIN_RADIUS_M)), TOO_TIGHT)
    curvature = np.divide(1.0, radius, out=np.zeros(len(table)), where=radius > 0)
    angle = np.abs(table.numbers("curve_angle", empty=0.0))
    own_length = positive(table, "curve_length", empty=0.0) * in_profile
    if not in_profile and rows.bounded and (blank := np.isnan(radius) & (angle == 0)).any():
        notes.append(
            f"{table.where(int(np.argmax(blank)))}: the curve has no radius{and_more(blank)}; taken as straight."
        )
    keep = (rows.lengths_m > 0) & ~names_a_point(rows)
    turn = np.where(curvature > 0, curvature * own_length, angle)
    if turn.any():  # only the turn of a curve is known, not its place: it is spread over its element
        element = np.maximum.accumulate(np.where(keep, np.arange(len(table)), 0))
        total = np.bincount(element, turn, len(table))
        curvature = np.where(keep & (total > 0), total / np.where(keep, rows.lengths_m, 1.0), curvature)
        table.check("curve_length" if own_length.any() else "curve_angle", curvature <= 1 / MIN_RADIUS_M, TOO_TIGHT)
        if (long := keep & (np.bincount(element, own_length, len(table)) > rows.lengths_m + SLACK_M)).any():
            notes.append(f"{table.where(int(np.argmax(long)))}: the curve is longer than its element{and_more(long)}.")
    if in_profile or not rows.bounded:
        order = np.flatnonzero(keep)[np.argsort(rows.from_m[keep], kind="stable")]
        return Steps.of(np.r_[-math.inf, rows.from_m[order]], np.r_[0.0, curvature[order]], length_m)
    table.check("curve_radius", keep | (curvature == 0), "belongs to a curve without a length. Give its end.")
    _note_overlaps(rows, keep & (curvature > 0), "curves", "tighter", notes)
    spans = np.transpose([rows.from_m, rows.to_m, -curvature])[keep].tolist()
    tightest = Steps(np.zeros(1), np.zeros(1)).capped(spans, length_m)
    return Steps(tightest.starts, np.abs(tightest.values))


def _note_overlaps(rows: Rows, used: np.ndarray, what: str, winner: str, notes: list[str]) -> None:
    order = np.flatnonzero(used)[np.argsort(rows.from_m[used], kind="stable")]
    reach = np.minimum(np.maximum.accumulate(rows.to_m[order])[:-1], rows.to_m[order][1:])
    if (found := reach - rows.from_m[order][1:] > rows.slack_m).any():
        where = rows.table.where(int(order[1:][np.argmax(found)]))
        notes.append(f"{where}: {what} overlap here{and_more(found)}. The {winner} one holds.")


def speeds(table: Table, key: str, used: np.ndarray) -> Array:
    values = table.numbers(key, empty=math.nan)
    impossible = (values < MIN_SPEED_M_S) | (values > MAX_SPEED_M_S)
    table.check(key, ~(used & impossible), NO_SPEED)
    return np.where(impossible, math.nan, values)  # such as the 0 in the row that marks the end


def categories(table: Table, in_profile: bool = False) -> list[str]:
    """The trains that each row applies to."""
    texts = table.texts("applies_to")
    known = {text: meaning(text, CATEGORIES) if fold(text) else "all" for text in set(texts)}
    if in_profile and not any(known[text] for text in known if fold(text)):
        return ["all"] * len(texts)  # some other category, such as the track's
    for index, text in enumerate(texts):
        if known[text] is None:
            raise table.error(index, "applies_to", f"{shown(text)} is no kind of train. {suggestion(text, CATEGORIES)}")
    return [known[text] or "all" for text in texts]


def read_limits(rows: Rows, in_profile: bool, notes: list[str]) -> list[Restriction]:
    """Every limit in a table, the general ones included."""
    table, kinds = rows.table, np.array(categories(rows.table, in_profile))
    present = {name: key for name, key in LIMIT_KEYS.items() if key in table}
    if not in_profile and not rows.bounded and (kinds != "all").any():
        raise table.error(None, "applies_to", "a limit for some trains needs its own start and end columns.")
    wide = rows.lengths_m > 0
    columns = {name: speeds(table, key, wide) for name, key in present.items()}
    blank = np.isnan(list(columns.values())).all(axis=0)
    first_key = next(iter(present.values()))
    if rows.bounded and not in_profile:
        table.check(first_key, ~blank | _other_content(table), "must give the limit.")
        table.check(first_key, blank | wide, "is a limit without a length. Give its end.")
        _note_overlaps(rows, ~blank & (kinds == "all") & ("all" in present), "limits", "lower", notes)
    elif blank.any() and not blank.all():
        table.check(
            first_key,
            ~(blank & wide & (np.cumsum(~blank) == 0))[: len(table) if in_profile else 0],
            "must give the limit.",
        )
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
        columns = {name: values[above] for name, values in columns.items()}
        if (carried := blank & wide & ~names_a_point(rows)).any():
            notes.append(
                f"{table.where(int(np.argmax(carried)), first_key)}: empty{and_more(carried)}, so the one above holds."
            )
    found: list[Restriction] = []
    for name, values in columns.items():
        applies = kinds if name == "all" else np.full(len(table), name)
        used = np.flatnonzero(wide & ~np.isnan(values))
        joined = (rows.from_m[used][1:] == rows.to_m[used][:-1]) & (np.diff(values[used]) == 0)
        joined &= applies[used][1:] == applies[used][:-1]
        for i, j in zip(used[np.r_[True, ~joined][: len(used)]], used[np.r_[~joined, True][: len(used)]], strict=True):
            found.append(
                Restriction(float(rows.from_m[i]), float(rows.to_m[j]), float(values[i]), str(applies[i]), False)
            )
    return found


def _other_content(table: Table) -> np.ndarray:
    cells = zip(*(table.texts(key) for key in ("station", "mark", "curve_radius")), strict=True)
    return np.array([any(row) for row in cells])


def combine_limits(
    limits: list[Restriction], ruler: Ruler, name: str, notes: list[str]
) -> tuple[Steps, tuple[Restriction, ...]]:
    """The general limit along the whole line, and the lower ones for some trains."""
    length_m, endless = ruler.length_m, Steps(np.zeros(1), np.full(1, math.inf))
    lowest = {
        kind: endless.capped([(r.from_m, r.to_m, r.speed_m_s) for r in limits if r.applies_to == kind], length_m)
        for kind in ("all", *SERVICES)
    }
    starts = np.unique(np.concatenate([steps.starts for steps in lowest.values()]))
    general, *services = (np.nan_to_num(steps.at(starts), posinf=math.nan) for steps in lowest.values())
    # Where only freight and passenger limits are given, the track allows the higher.
    steps = Steps.of(
        starts, np.nan_to_num(np.where(np.isnan(general), np.fmax(*services), general), nan=math.inf), length_m
    )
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
    for r in sorted(limits, key=lambda r: r.from_m):
        r = replace(r, from_m=max(r.from_m, 0.0), to_m=min(r.to_m, length_m))
        if r.applies_to != "all" and r.from_m < r.to_m:
            first, last = np.searchsorted(limit.starts, r.from_m, "right"), np.searchsorted(limit.starts, r.to_m)
            special.append((r, limit.values[first - 1 : last].max()))
    if higher := next((r for r, most in special if r.speed_m_s > most), None):
        notes.append(
            f"{name}: the {higher.applies_to} limit from {ruler.chainage.label(higher.from_m)} is above the general "
            "one, which still holds. To allow more, give freight and passenger limits and no general one."
        )
    return limit, tuple(r for r, most in special if r.speed_m_s < most)


def read_stations(rows: Rows, ruler: Ruler, in_profile: bool, notes: list[str]) -> list[Station]:
    table = rows.table
    names = ["" if name.lower() in BLANKS else name for name in table.texts("station")]
    aliases, dwell = table.texts("name_latin"), dwells(table)
    used = np.array([bool(name) for name in names]) | ~np.isnan(dwell)
    at = rows.from_m.copy()
    if rows.bounded and not in_profile:
        at = (rows.from_m + rows.to_m) / 2
    elif rows.bounded and used.any() and rows.lengths_m[last := int(np.argmax(at * (used | (rows.lengths_m > 0))))] > 0:
        at[last] = rows.to_m[last] if last else at[last]
        if (used & (at > 0) & (at < ruler.length_m)).any():
            notes.append(
                f"{table.name}: a station stands at the start of its element; one on the last, at the line's end."
            )
    return [
        Station(
            names[i] or ruler.chainage.label(at[i]),
            float(at[i]),
            None if math.isnan(dwell[i]) else float(dwell[i]),
            (aliases[i],) if aliases[i] else (),
        )
        for i in np.flatnonzero(used & (at >= 0) & (at <= ruler.length_m))
    ]


def dwells(table: Table) -> Array:
    texts = table.texts("dwell")
    if all(text.lower() in BLANKS for text in texts):
        return np.full(len(table), math.nan)
    table.check("dwell", [text.count(":") != 1 for text in texts], "may be h:mm or m:ss. Write h:mm:ss, or seconds.")
    dwell = table.times("dwell", empty=math.nan)
    table.check("dwell", ~((dwell < 0) | (dwell > MAX_DWELL_S)), "must be between 0 and 24 hours.")
    return dwell


def read_marks(rows: Rows, ruler: Ruler, in_profile: bool, notes: list[str]) -> list[Mark]:
    table = rows.table
    factors = table.numbers("tunnel_factor", empty=math.nan)
    table.check("tunnel_factor", ~((factors < 1) | (factors > 10)), "must be between 1 and 10.")
    kinds = _kinds(table, notes)
    for kind in MARKS:
        for index in np.flatnonzero([bool(flag) for flag in flags(table, kind)]) if kind in table else ():
            kinds[index].add(kind)
    marks: list[Mark] = []
    for index, found in enumerate(kinds):
        for kind in sorted(found or ({"tunnel"} if factors[index] > 1 else ())):
            from_m = float(rows.from_m[index])
            point = (kind == "brake_test" and in_profile) or not (in_profile or rows.bounded)
            to_m = from_m if point else float(rows.to_m[index])
            if to_m == from_m and kind in ("neutral", "tunnel"):
                if in_profile:
                    continue
                raise table.error(index, None, f"a {MARKS[kind][0]} mark needs a start and an end, or a 'length_m'.")
            factor = float(np.nan_to_num(factors[index], nan=1.0)) if kind == "tunnel" else 1.0
            if kind == "tunnel" and math.isnan(factors[index]):
                notes.append(f"{table.name}: a tunnel without a 'tunnel_factor' adds no resistance.")
            if to_m >= 0 and from_m <= ruler.length_m:
                marks.append(Mark(cast(MarkKind, kind), max(from_m, 0.0), min(to_m, ruler.length_m), factor))
    return marks


def _kinds(table: Table, notes: list[str]) -> list[set[str]]:
    """The marks that each row names. Cards show many lineside objects that do not bear on the run."""
    spellings, texts = [name for names in MARKS.values() for name in names], table.texts("mark")
    known: dict[str, set[str]] = {}
    ignored: dict[str, None] = {}
    for index, text in enumerate(texts):
        if text in known:
            continue
        known[text] = set()
        for part in filter(fold, re.split(r"[+/;,]", text)):
            if kind := meaning(part, MARKS):
                known[text].add(kind)
            elif len(ignored) > 1000:
                raise table.error(index, "mark", "these are not kinds of mark. Give the column another name.")
            elif close := nearest(part.strip(), spellings, 0.75):
                raise table.error(index, "mark", f"{shown(part)} is not known. Did you mean {shown(close)}?")
            else:
                ignored[part.strip()] = None
    if ignored:
        notes.append(f"{table.where(None, 'mark')}: ignored, as none of {listed(MARKS)}: {listed(ignored, 5)}.")
    return [set(known[text]) for text in texts]


def _sort_of(mark: Mark) -> tuple[str, float, str, str]:
    return mark.kind, mark.factor, mark.track, mark.direction


def join_marks(marks: list[Mark]) -> tuple[Mark, ...]:
    """By position, with touching marks of one kind as one."""
    joined: list[Mark] = []
    for mark in sorted(marks, key=lambda m: (_sort_of(m), m.from_m)):
        last = joined[-1] if joined else None
        if last and _sort_of(last) == _sort_of(mark) and mark.from_m <= last.to_m:
            joined[-1] = replace(last, to_m=max(last.to_m, mark.to_m))
        else:
            joined.append(mark)
    return tuple(sorted(joined, key=lambda m: m.from_m))
