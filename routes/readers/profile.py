"""The profile table, which lays the line out: its length, direction, chainage and gradients."""

import math
import re
from dataclasses import replace

import numpy as np

from ...common.files import Table, together
from ...common.units import KILO, PERMILLE, Array
from ..chainage import SLACK_M, Chainage, Pickets
from ..line import Steps
from .checks import MAX_GRADIENT, TOO_STEEP, check_length
from .places import SHORTEST_M, Places, Ruler
from .posts import read_chainage
from .rows import Layout, Rows, and_more, no_places, positive
from .vocabulary import OBJECTS

MAX_GAP_M = 5_000.0  # a longer hole in the profile is a slip or a jump in the chainage, and too much to fill in

_ONE_IN = re.compile(
    r"([-+]?) ?(?:1 ?(?:in|:|/) ?|(?=[\d.]+ ?[rf]$))([-+]?)([1-9]\d{0,2},\d{3}|\d{1,6}(?:\.\d{1,6})?)"
    r" ?(r|rise|rising|up|f|fall|falling|down)?",
    re.ASCII,
)


def lay_out(layout: Layout, posts: list[Layout], pickets: Pickets | None, notes: list[str]) -> tuple[Rows, Ruler]:
    """The profile's rows on the line, and the ruler for the other tables."""
    table = layout.table
    layout = replace(layout, start=_with_unit(layout.start, layout, notes), end=_with_unit(layout.end, layout, []))
    if "length" in table and (layout.start is None or layout.start.distance is None):
        rows, ruler = _by_length(layout, pickets, notes)
    elif layout.start is None:
        raise no_places(table)
    elif layout.start.distance is not None:
        rows, ruler = _by_distance(layout, layout.start, pickets, notes)
    else:
        return _by_chainage(layout, layout.start, posts, pickets, notes)
    check_length(ruler.length_m, table.name)
    if posts:
        ruler = replace(ruler, chainage=read_chainage(posts, ruler.chainage, pickets, ruler.file_metres))
    return rows, ruler


def _with_unit(places: Places | None, layout: Layout, notes: list[str]) -> Places | None:
    """Where a header names no unit, the size of the elements tells: none is under 20 m or over 20 km as a rule."""
    if places is None or places.unit_known or places.distance is None or layout.start is None:
        return places
    known = np.asarray(layout.start.distance if layout.start.distance is not None else places.distance)
    steps = np.abs(np.diff(known[np.isfinite(known)]))
    in_km = bool(len(steps) and np.median(steps) < SHORTEST_M and np.sum(steps) < 1000)
    notes.append(
        f"{places.table.where(None, places.key)}: no unit is named, so it is read as {'km' if in_km else 'm'}."
    )
    return replace(places, distance=places.distance * (KILO if in_km else 1.0), unit_known=True)


def _by_length(layout: Layout, pickets: Pickets | None, notes: list[str]) -> tuple[Rows, Ruler]:
    """Lengths are true distance, and any km beside them only labels."""
    table = layout.table
    lengths = positive(table, "length", empty=math.nan)
    given = lengths[lengths > 0]
    if table.unit_factor("length") is None and len(given) and np.median(given) < SHORTEST_M and given.sum() < KILO:
        lengths = lengths * KILO
        notes.append(f"{table.where(None, 'length')}: no unit is named, so it is read as km.")
    if len(lengths) > 3 and lengths[0] == 0 and np.all(np.diff(lengths) > 0):
        raise table.error(
            None, "length", "these look like positions, not lengths. If so, name the column 'position_m'."
        )
    slopes = grades(table)
    sloped = ~np.isnan(slopes) & ~(np.r_[False, slopes[1:] == slopes[:-1]] & _has_curve(table))  # or a second curve
    table.check("length", ~(sloped & np.isnan(lengths))[:-1], "must give the element's length.")
    lengths = np.nan_to_num(lengths)
    if len(lengths) > 2 and not sloped[-1] and "gradient" in table and abs(lengths[-1] - lengths[:-1].sum()) < SLACK_M:
        lengths[-1] = 0.0
        notes.append(f"{table.where(len(table) - 1)}: this length is the total of the others, and is left out.")
    if sloped[-1] and not table.peek("length")[-1] and not table.peek("station")[-1]:
        raise table.error(len(table) - 1, "length", "the cell is empty. Give the element's length.")
    edges = np.round(np.r_[0.0, np.cumsum(lengths)], 6)
    rows = Rows(table, edges[:-1], edges[1:], True)
    return rows, Ruler(_labels(layout, rows, pickets, notes) or Chainage(), float(edges[-1]), pickets=pickets)


def _has_curve(table: Table) -> np.ndarray:
    return (table.numbers("curve_length", empty=0.0) > 0) | (table.numbers("curve_angle", empty=0.0) != 0)


def _labels(layout: Layout, rows: Rows, pickets: Pickets | None, notes: list[str]) -> Chainage | None:
    """The chainage that km columns give beside true distances."""
    points = [
        (x, i, side, km)
        for side, (places, at) in enumerate(((layout.start, rows.from_m), (layout.end, rows.to_m)))
        if places and places.written is not None
        for i, (x, km) in enumerate(zip(at.tolist(), places.decimal_km(pickets).tolist(), strict=True))
        if not math.isnan(km)
    ]
    if not points:
        return None
    chainage = Chainage.through((x, km) for x, _, _, km in sorted(points))
    if len(chainage.stretches) > 1:
        notes.append(
            f"{layout.table.name}: the km do not match the distances from {chainage.label(chainage.stretches[1][0])} "
            "on. The distances are used, with an irregular kilometre or a jump there. If there is none, a row is wrong "
            "or missing."
        )
    return chainage


def _by_distance(layout: Layout, start: Places, pickets: Pickets | None, notes: list[str]) -> tuple[Rows, Ruler]:
    table, starts = layout.table, np.asarray(start.distance)
    key = "from" if "from" in table else "position"
    ends = layout.end.distance if layout.end else None
    if layout.end and ends is None:
        raise table.error(None, layout.end.key, "the starts are distances, so the ends must be too.")
    origin, sense = _direction(table, key, starts, ends, notes)
    in_metres = table.unit_factor(key) != KILO
    if sense < 0 and in_metres and ends is None and starts[-1] == 0:
        raise table.error(1, key, "the positions fall to 0. Sort the rows in running order, or give them as 'km'.")
    from_m = np.round((starts - origin) * sense, 6) + 0.0
    if ends is not None:
        rows = _elements(table, key, from_m, np.round((ends - origin) * sense, 6), SLACK_M, notes)
        if (apart := np.abs(table.numbers("length", empty=math.nan) - np.abs(ends - starts)) > SLACK_M).any():
            where = table.where(int(np.argmax(apart)), "length")
            notes.append(f"{where}: differs from the start and end{and_more(apart)}, which are used.")
    elif (lengths := _own_lengths(table, from_m, starts[0])) is not None:
        rows = _elements(table, key, from_m, from_m + lengths, SLACK_M, notes)
    elif "length" in table and _are_ends(table, starts, starts[0]):
        return _by_length(Layout(table, None, None), pickets, notes)
    else:
        rows = _points(table, key, from_m)
        table.give_back("length")
        if sense > 0 and 0 < origin < from_m[-1] and start.written is None and not start.in_miles:
            notes.append(
                f"{table.where(0, key)}: the line begins here, and not at 0. If these are the elements' lengths, name "
                "the column 'length_m'."
            )
    chainage = _labels(layout, rows, pickets, notes) or Chainage.regular(origin / KILO, sense)
    chainage = replace(chainage, in_miles=start.in_miles and start.written is None)
    return rows, Ruler(chainage, float(rows.to_m.max()), (origin, sense) if in_metres else (0.0, 1.0), pickets)


def _own_lengths(table: Table, from_m: Array, first_m: float) -> Array | None:
    """The lengths beside the starts, if the last row is an element too and not the end of the line."""
    lengths = positive(table, "length", empty=0.0)
    return lengths if lengths[-1] > 0 and not _are_ends(table, from_m + lengths[0], first_m) else None


def _are_ends(table: Table, positions: Array, first_m: float) -> bool:
    """Whether the positions are the running total of the lengths, and so where the elements end."""
    lengths = table.numbers("length", empty=0.0)
    return bool(
        lengths[0] > 0
        and abs(first_m - lengths[0]) < SLACK_M
        and np.allclose(positions, np.cumsum(lengths), atol=SLACK_M)
    )


def _by_chainage(
    layout: Layout, start: Places, posts: list[Layout], pickets: Pickets | None, notes: list[str]
) -> tuple[Rows, Ruler]:
    table, end = layout.table, layout.end
    if end and end.written is None:
        raise table.error(None, end.key, "the starts are chainage, so the ends must be too. Put 'km' in the header.")
    ends = end.decimal_km(pickets) if end else None
    first_km, sense = _direction(table, start.key, start.decimal_km(pickets), ends, notes, jumps=bool(posts))
    chainage = Chainage.regular(first_km, sense)
    chainage = read_chainage(posts, chainage, pickets, (0.0, 1.0)) if posts else chainage
    endless = Ruler(chainage.seen_from(-1e9), math.inf, pickets=pickets)
    found = [x - 1e9 for x in endless.locate(*layout.places, notes=notes)]
    origin = float(found[0].min() if end else found[0][0])
    from_m, *to_m = (np.round(x - origin, 3) + 0.0 for x in found)
    slack_m = SLACK_M + float(start.whole_pickets(pickets).max())
    rows = _elements(table, start.key, from_m, to_m[0], slack_m, notes) if end else _points(table, start.key, from_m)
    check_length(length_m := float(rows.to_m.max()), table.name)
    return rows, Ruler(chainage.seen_from(origin), length_m, pickets=pickets)


def _direction(
    table: Table, key: str, starts: Array, ends: Array | None, notes: list[str], *, jumps: bool = False
) -> tuple[float, float]:
    """Where the line begins, and whether the numbers rise (1) or fall (-1) along it."""
    table.check(key, ~np.isnan(starts), "must say where the row lies.")
    if ends is not None and np.isnan(ends).any():
        raise table.error(int(np.argmax(np.isnan(ends))), None, "the element has no end. Give it one.")
    steps = np.sign(np.diff(starts) if ends is None else ends - starts)
    sense = -1.0 if steps.sum() < 0 or (steps.sum() == 0 and starts[-1] < starts[0]) else 1.0
    if ends is None or jumps:
        return float(starts[0]), sense
    if np.any(np.diff(starts) * sense < 0):
        notes.append(
            f"{table.name}: the rows are not in running order. Each is taken to run from its start to its end."
        )
    return float(sense * np.min(starts * sense)), sense


def _points(table: Table, key: str, from_m: Array) -> Rows:
    if len(from_m) < 2:
        raise table.error(0, key, "a line needs at least two rows: the last one marks its end.")
    table.check(key, np.r_[True, np.diff(from_m) >= 0], "lies before the row above. Put the rows in running order.")
    cells = table.peek(table.each_of("speed_limit")[0]) if "speed_limit" in table else []
    limits = np.array([float(cell) if cell.isascii() and cell.isdigit() else 0.0 for cell in cells])
    if len(limits) > 3 and limits[-1] > 0 and math.isclose(limits[-1], limits[:-1].sum()):
        raise table.error(len(limits) - 1, None, "this row adds up the others. Remove it, or write 'Total' in it.")
    return Rows(table, from_m, np.r_[from_m[1:], from_m[-1]], False)


def _elements(table: Table, key: str, from_m: Array, to_m: Array, slack_m: float, notes: list[str]) -> Rows:
    """Elements with their own ends, joined up: each is made to reach the start of the next."""
    table.check(key, to_m >= from_m, "lies beyond the element's end, against the other rows. Swap or correct them.")
    order = np.lexsort((to_m, from_m))
    gaps = from_m[order][1:] - to_m[order][:-1]
    inner = (to_m[order][1:] < to_m[order][:-1] - slack_m) & (to_m > from_m)[order][1:]
    if (wrong := (gaps > MAX_GAP_M) | inner).any():
        at = int(np.argmax(wrong))
        fault = "lies inside another" if inner[at] else f"starts {gaps[at]:.0f} m after the one before it ends"
        raise table.error(
            int(order[at + 1]),
            key,
            f"the element {fault}. Correct it; or, if the chainage jumps, add a 'length_m' column or a table of jumps.",
        )
    for found, what, remedy in (
        (gaps > slack_m, "a gap", "continued across it"),
        (gaps < -slack_m, "an overlap", "cut short"),
    ):
        if found.any():
            at = int(np.argmax(found))
            notes.append(
                f"{table.where(int(order[at + 1]))}: {what} of {abs(gaps[at]):.0f} m in the profile{and_more(found)}. "
                f"The element before is {remedy}."
            )
    joined = np.empty_like(to_m)
    joined[order] = np.r_[from_m[order][1:], to_m.max()]
    return Rows(table, from_m, joined, True, slack_m)


def grades(table: Table) -> Array:
    """NaN where a row has none. A cell may be "1 in 200", and a whole column may be the N of it."""
    if "gradient" not in table:
        one_in = table.numbers("gradient_1_in", empty=math.nan, rewrite=_run_of)
        return np.divide(1.0, one_in, out=one_in * 0.0, where=np.abs(one_in) > 1e-9)
    if not table.holds("gradient", r"[^\W\d]|[:/∞]"):
        return table.numbers("gradient", empty=math.nan)
    # Under a header in per mille, 1/200 is a profile's own way to write a gradient over a length.
    slashed = table.unit_factor("gradient") is None and table.header("gradient").isascii()

    def rewrite(cell: str) -> str:
        run = cell if "/" in cell and not slashed else _run_of(cell)
        return cell if run == cell else f"{1 / float(run):.12f} ratio" if float(run) else "0"

    return table.numbers("gradient", empty=math.nan, rewrite=rewrite)


def _run_of(cell: str) -> str:
    """The signed N of "1 in N", with 0 for level track. Any other cell stays as it is."""
    text = " ".join(cell.lower().replace("−", "-").replace("–", "-").split())
    if text in ("level", "l", "flat", "площадка", "площадка 0", "∞", "inf", "1 in ∞"):
        return "0"
    found = _ONE_IN.fullmatch(text)
    if not found or sum(map(bool, (found[1], found[2], found[4]))) > 1:
        return cell
    return ("-" if "-" in (found[1], found[2]) or found[4] in ("f", "fall", "falling", "down") else "") + found[
        3
    ].replace(",", "")


def read_gradient(rows: Rows, length_m: float, notes: list[str]) -> Steps:
    """From the grades if there are any, and otherwise from the elevations."""
    table, slopes = rows.table, grades(rows.table)
    key = "gradient" if "gradient" in table else "gradient_1_in"
    if key not in table or (np.isnan(slopes).all() and "elevation" in table):
        return _from_elevations(rows, length_m)
    wide = rows.lengths_m > 0
    together(
        lambda: table.check(
            key, ~(wide & np.isnan(slopes) & ~names_a_point(rows)), "must give the gradient: 0 for level."
        ),
        lambda: table.check(key, ~(wide & (np.abs(slopes) > MAX_GRADIENT)), TOO_STEEP),
    )
    given = np.flatnonzero(wide & ~np.isnan(slopes))
    given = given[np.argsort(rows.from_m[given], kind="stable")]
    hidden = ~wide & ~np.isnan(slopes) & (slopes != np.r_[slopes[1:], 0.0]) & (slopes != np.r_[math.nan, slopes[:-1]])
    if hidden.any():
        notes.append(f"{table.where(int(np.argmax(hidden)))}: the row has no length, so its gradient is not used.")
    gradient = Steps.of(rows.from_m[given], slopes[given], length_m)
    if "elevation" in table and not rows.bounded:
        _compare_with_elevations(rows, gradient, notes)
        table.give_back("elevation")
    return gradient


def names_a_point(rows: Rows) -> np.ndarray:
    """The rows that only place a station or an object, and leave the track as it is."""
    table = rows.table
    if rows.bounded or not (names := [table.peek(key) for key in ("station", *OBJECTS) if key in table]):
        return np.zeros(len(table), bool)
    keys = ("gradient", "gradient_1_in", *table.each_of("speed_limit"), "curve_radius", "elevation", "length")
    named = np.array([any(cells) for cells in zip(*names, strict=True)]) & (rows.from_m > 0)
    return named & ~np.array([any(cells) for cells in zip(*map(table.peek, keys), strict=True)])


def _from_elevations(rows: Rows, length_m: float) -> Steps:
    table = rows.table
    columns = {"elevation_start": rows.from_m, "elevation_end": rows.to_m}
    if "elevation" in table:
        if rows.bounded and rows.lengths_m[0] > 0 and rows.lengths_m[-1] > 0:
            raise table.error(
                None,
                "elevation",
                "this may be at each element's start or at its end, and one end of the line has none. Give "
                "'elevation_start_m' and 'elevation_end_m', or add a row without a length for that end.",
            )
        columns = {"elevation": rows.to_m if rows.bounded and rows.lengths_m[0] == 0 else rows.from_m}
    heights = np.concatenate([table.numbers(key, empty=math.nan) for key in columns])
    at, row = np.concatenate(list(columns.values())), np.tile(np.arange(len(table)), len(columns))
    known = np.flatnonzero(~np.isnan(heights))
    known = known[np.argsort(at[known], kind="stable")]
    at, heights, row, key = at[known], heights[known], row[known], next(iter(columns))
    if not len(at) or at[0] > 0 or at[-1] < length_m:
        raise table.error(None, key, "an elevation is needed at both ends of the line.")
    run, rise = np.diff(at), np.diff(heights)
    if (steep := np.abs(rise) > MAX_GRADIENT * run + 0.02).any():
        i = int(np.argmax(steep))
        raise table.error(int(row[i + 1]), key, f"a change of {rise[i]:+g} m in {run[i]:g} m {TOO_STEEP}")
    slopes = np.clip(rise[run > 0] / run[run > 0], -MAX_GRADIENT, MAX_GRADIENT)
    return Steps.of(at[:-1][run > 0], np.round(slopes, 12), length_m)


def _compare_with_elevations(rows: Rows, gradient: Steps, notes: list[str]) -> None:
    heights = rows.table.numbers("elevation", empty=math.nan)
    known = ~np.isnan(heights)
    given, worked_out = np.diff(heights[known]), np.diff(gradient.integral(rows.from_m[known]))
    if (apart := np.abs(given - worked_out) > 0.5 + 0.5 * PERMILLE * np.diff(rows.from_m[known])).any():
        i = int(np.argmax(apart))
        notes.append(
            f"{rows.table.where(int(np.flatnonzero(known)[i]))}: the gradient gives {worked_out[i]:+.1f} m, but the "
            f"elevations {given[i]:+.1f} m{and_more(apart)}. The gradients are used: check their sign and unit."
        )
