"""A line from tables: one that holds everything, or separate ones as sheets or files."""

import re
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...common.files import Table, limits, shown
from ...common.files.wording import listed
from ...common.units import KMH, PERMILLE
from ..line import Line, Mark, Restriction, Station, Steps
from . import features
from .coordinates import has_coordinates, with_own_track
from .places import picket_counting
from .posts import holds_chainage
from .profile import lay_out, read_gradient
from .rows import Layout, no_places, place_rows
from .vocabulary import AT, LIMIT_KEYS, MARKS, START

_PROFILE = ("gradient", "elevation", "elevation_start", "elevation_end")
_CURVES = ("curve_radius", "curve_angle")
_STATIONS = ("station", "dwell")
_MARKS = ("mark", "tunnel_factor", *MARKS)
_PLACES = (*AT[:3], *START[:3], "length")
_TRACK = (*_PROFILE, *_CURVES, *_MARKS, *LIMIT_KEYS.values(), "dwell")
_FOREIGN = {"regime": "a regime card", "time": "a trip log", "arrival": "a timetable", "departure": "a timetable"}
_MAY_MATTER = re.compile(
    r"curv|radi|крив|рад[иі]ус|dwell|stop|стоян|останов|limit|speed|скорост|огранич|швидк|обмеж|neutral|нейтрал",
    re.IGNORECASE,
)
_TEMPORARY = re.compile(r"restriction|temporary|предупрежд|временн|попереджен|тимчасов", re.IGNORECASE)


def _has(table: Table, keys: tuple[str, ...]) -> bool:
    return any(key in table for key in keys)


def _has_limits(table: Table) -> bool:
    return _has(table, tuple(LIMIT_KEYS.values()))


def line_from_tables(tables: list[Table], name: str, where: str) -> Line:
    notes: list[str] = []
    if len(tables) > 1:
        tables = [table for table in tables if _belongs(table, notes)] or tables[:1]
    if any(map(_about_stations, tables)):  # then a mere list of names is of signals, bridges or the like
        for table in [t for t in tables if "station" in t and not _about_stations(t) and not _has(t, _TRACK)]:
            tables.remove(table)
            notes.append(f"{table.name}: not used, as the stations are in another table.")
    profiles = [table for table in tables if _has(table, _PROFILE)]
    if not profiles:
        if len(tables) == 1:
            tables[0].require("gradient")
        raise InputError(f"{where}: no table has a 'gradient_permille' or an 'elevation_m' column. Add the profile.")
    merged = [table for table in profiles if _has_limits(table)]
    others = [table for table in tables if table not in profiles]
    if len(profiles) == 2 and len(merged) == 1 and any(map(_has_limits, others)):
        # The separate tables say more than a merged copy of them can, so they are the line.
        profiles.remove(merged[0])
        line = _assemble(profiles[0], others, name, notes)
        return replace(line, notes=(*line.notes, _compared(line, merged[0])))
    if len(profiles) > 1:
        raise InputError(
            f"{where}: {listed(shown(t.label) for t in profiles)} each hold a profile. Name the one file to use, or "
            "hide or move the others."
        )
    return _assemble(profiles[0], others, name, notes)


def _belongs(table: Table, notes: list[str]) -> bool:
    """Whether a table among several is part of the line. One that might be, but cannot be read, is refused."""
    foreign = next((what for key, what in _FOREIGN.items() if key in table), None)
    if foreign == "a timetable" and _has(table, _PLACES):
        foreign = None  # it is the list of stations too
    if _has(table, _PROFILE) and "regime" not in table:
        return True
    track = _has_limits(table) or _has(table, _CURVES) or holds_chainage(table)
    if foreign:
        notes.append(f"{table.name}: not used, as it looks like {foreign}.")
    elif _has_limits(table) and _TEMPORARY.search(table.label):
        notes.append(f"{table.name}: not used. Temporary restrictions are given with --restrictions.")
    elif track or has_coordinates(table) or (_has(table, _PLACES) and _has(table, (*_STATIONS, *_MARKS))):
        return True
    elif _has(table, _PLACES) and table.unknown_headers:
        raise table.error(
            None,
            None,
            f"the table has places, but what lies there is not understood ({listed(table.unknown_headers)}). "
            "Name the column gradient_permille, curve_radius_m, speed_limit_kmh, station or mark, or move the table.",
        )
    elif "station" in table and table.unknown_headers and re.search("station|станц", table.label, re.IGNORECASE):
        raise no_places(table)
    elif table.unknown_headers or "station" in table:
        notes.append(f"{table.name}: not used, as it has none of a line's columns.")
    return False


def _assemble(profile: Table, others: list[Table], name: str, notes: list[str]) -> Line:
    if not len(profile):
        raise profile.error(None, None, "there are no rows under the header.")
    profile.at_most(limits.PROFILE_ROWS)
    for table in others:
        table.at_most(limits.LIST_ROWS)
    layouts = [Layout.of(table) for table in (profile, *others) if len(table)]
    for layout in layouts:
        notes += layout.table.notes
        for title in filter(_MAY_MATTER.search, layout.table.unknown_headers):
            if not any(shown(title) in note for note in layout.table.notes):
                notes.append(f"{layout.table.name}: column {shown(title)} is not known, and is ignored.")
    pickets = picket_counting([places for layout in layouts for places in layout.places], None, notes)
    content = (*_CURVES, *_STATIONS, *_MARKS, *LIMIT_KEYS.values())
    posts = [layout for layout in layouts[1:] if not _has(layout.table, content)]
    posts = [layout for layout in posts if holds_chainage(layout.table) or not has_coordinates(layout.table)]
    first, ruler = lay_out(layouts[0], posts, pickets, notes)
    ruler = replace(ruler, chainage=replace(ruler.chainage, pickets=pickets))
    gradient = read_gradient(first, ruler.length_m, notes)

    curves: list[Steps] = []
    speeds: list[Restriction] = []
    stations: list[Station] = []
    marks: list[Mark] = []
    for layout in layouts:
        table, own = layout.table, layout is layouts[0]
        if not own and (not _has(table, content) or (has_coordinates(table) and not layout.places)):
            continue
        rows = first if own else place_rows(layout, ruler, notes)
        if _has(table, _CURVES):
            curves.append(features.read_curvature(rows, ruler.length_m, own, notes))
        if _has_limits(table):
            speeds += features.read_limits(rows, own, notes)
        if _names_stations(table, own):
            stations += features.read_stations(rows, ruler, own, notes)
        if _has(table, _MARKS):
            marks += features.read_marks(rows, ruler, own, notes)
    if not any(r.applies_to != "empty" and r.to_m > 0 and r.from_m < ruler.length_m for r in speeds):
        raise _no_limits(profile)
    limit, restrictions = features.combine_limits(speeds, ruler, name, notes)
    starts = np.unique(np.concatenate([[0.0], *(steps.starts for steps in curves)]))
    curvature = np.max([np.zeros(len(starts)), *(steps.at(starts) for steps in curves)], axis=0)
    line = Line(
        name,
        ruler.length_m,
        gradient,
        Steps.of(starts, curvature, ruler.length_m),
        limit,
        tuple(stations),
        restrictions,
        features.join_marks(marks),
        ruler.chainage,
        tuple(notes),
        ruler.file_metres,
    )
    return with_own_track(line, [profile, *others], first.from_m)


def _about_stations(table: Table) -> bool:
    words = table.header("station") + table.label
    return "station" in table and re.search("station|stop|станц|пункт", words, re.IGNORECASE) is not None


def _names_stations(table: Table, in_profile: bool) -> bool:
    """In a table of curves, limits or marks, a name tells what the row is, or which station it lies in."""
    if in_profile or "dwell" in table:
        return _has(table, _STATIONS)
    spans = _has_limits(table) or _has(table, _CURVES)
    return (
        "station" in table
        and not (spans and _has(table, START[:3]))
        and (_about_stations(table) or not (spans or _has(table, _MARKS)))
    )


def _no_limits(profile: Table) -> InputError:
    try:
        profile.require("speed_limit")
    except InputError as error:
        return InputError(f"{error} If the limits are in a file of their own, name the folder that holds both.")
    return profile.error(None, "speed_limit", "no speed limit is given. Fill the column in.")


def _compared(line: Line, merged: Table) -> str:
    """The note on a merged table that lies beside the separate ones."""
    try:
        other = _assemble(merged, [], line.name, [])
    except InputError:
        return f"{merged.name}: the separate tables are used in its place."
    stops = [[round(s.position_m) for s in each.stops] for each in (line, other)]
    differences = ["length"] * (abs(line.length_m - other.length_m) > 2) + ["stops"] * (stops[0] != stops[1])
    for what, ours, theirs, tolerance in (
        ("gradient", line.gradient, other.gradient, 0.05 * PERMILLE),
        ("speed limit", line.limit, other.limit, 0.5 * KMH),
        ("curves", line.curvature, other.curvature, 1e-5),
    ):
        starts = np.union1d(ours.starts, theirs.starts)
        apart = (np.abs(ours.at(starts) - theirs.at(starts)) > tolerance) & (np.diff(np.r_[starts, line.length_m]) > 2)
        if apart.any():
            differences.append(f"{what} at {line.chainage.label(starts[np.argmax(apart)])}")
    if differences:
        return f"{merged.name}: the separate tables are used in its place, and DIFFER from it ({listed(differences)})."
    return f"{merged.name}: the separate tables are used in its place, and agree with it."
