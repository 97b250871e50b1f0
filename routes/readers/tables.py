"""A line from tables: one that holds everything, or separate ones as sheets or files."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from ...common.errors import InputError
from ...common.files import Table, each, limits, shown, together
from ...common.files.faults import refusal
from ...common.files.wording import listed
from ...common.units import KMH, PERMILLE
from ..line import Direction, Line, LinesideObject, Mark, Restriction, Station, Steps, Supply
from . import features, scope, survey, vital
from .coordinates import has_coordinates, with_own_track
from .lineside import lists_objects, read_objects
from .marks import read_marks, read_supplies
from .places import Ruler, picket_counting
from .posts import holds_chainage
from .profile import lay_out, read_gradient
from .restrictions import restrictions_in
from .rows import Layout, Rows, no_places, place_rows
from .speeds import combine_limits, has_limits, read_limits
from .vocabulary import AT, MARKS, OBJECTS, START

_PROFILE = ("gradient", "gradient_1_in", "elevation", "elevation_start", "elevation_end")
_CURVES = ("curve_radius", "curve_angle")
_STATIONS = ("station", "dwell")
_MARKS = ("mark", "tunnel_factor", *MARKS)
_SUPPLY = ("electrified", "voltage")
_PLACES = (*AT[:3], *START[:3], "length", "way")
_CONTENT = (*_CURVES, *_STATIONS, *_MARKS, *_SUPPLY, *OBJECTS)
_FOREIGN = {"regime": "a regime card", "time": "a trip log", "arrival": "a timetable", "departure": "a timetable"}
_TEMPORARY = re.compile(r"restriction|temporary|warning|tsr|предупрежд|временн|попереджен|тимчасов", re.IGNORECASE)


def _has(table: Table, keys: tuple[str, ...]) -> bool:
    return any(key in table for key in keys)


def line_from_tables(tables: list[Table], name: str, where: str) -> Line:
    if len(tables) > 1:
        tables = [table for table, belongs in zip(tables, each(_belongs, tables), strict=True) if belongs] or tables[:1]
    profiles = [table for table in tables if _has(table, _PROFILE)]
    if not profiles:
        if len(tables) == 1:
            tables[0].require("gradient", *["speed_limit"] * (not has_limits(tables[0])))
        raise InputError(f"{where}: no table has a 'gradient_permille' or an 'elevation_m' column. Add the profile.")
    merged = [table for table in profiles if has_limits(table)]
    others = [table for table in tables if table not in profiles]
    copy = None
    if len(profiles) == 2 and len(merged) == 1 and any(has_limits(t) and not _is_temporary(t) for t in others):
        # The separate tables say more than a merged copy of them can, so they are the line.
        profiles.remove(copy := merged[0])
    if len(profiles) > 1:
        raise InputError(
            f"{where}: {listed(shown(t.label) for t in profiles)} each hold a profile. Name the one file to use, or "
            "hide or move the others."
        )
    profiles[0].at_most(limits.PROFILE_ROWS)
    each(lambda table: table.at_most(limits.LIST_ROWS), others)
    each(scope.settle_words, (*profiles, *others))
    temporary = [table for table in others if _is_temporary(table)]
    if not any(has_limits(table) for table in (*profiles, *others) if table not in temporary):
        temporary = []  # whatever their name, these are all the limits that the line has
    others = [table for table in others if table not in temporary]
    try:
        line = _assemble(profiles[0], others, name)
    except InputError as error:
        raise refusal(chain([error], survey.faults([profiles[0], *others]))) from None
    notes = [f"{table.name}: its rows are laid over the line as temporary restrictions." for table in temporary]
    laid = each(lambda table: restrictions_in(table, line, notes), temporary)
    notes += [] if copy is None else [_compared(line, copy)]
    return replace(line.with_restrictions(chain.from_iterable(laid)), notes=(*line.notes, *notes))


def _is_temporary(table: Table) -> bool:
    dated = _has(table, ("valid_from", "valid_until", "period"))
    return (
        has_limits(table) and not _has(table, (*_CURVES, *_MARKS)) and (dated or bool(_TEMPORARY.search(table.label)))
    )


def _belongs(table: Table) -> bool:
    """Whether a table among several is part of the line. One that might be, but cannot be read, is refused."""
    foreign = next((what for key, what in _FOREIGN.items() if key in table), None)
    if (foreign == "a timetable" and _has(table, _PLACES)) or _is_temporary(table):
        foreign = None  # it is the list of stations too; or the time is a restriction's
    if foreign == "a trip log" and _has(table, START[:3]) and has_limits(table):
        foreign = None  # a log has no stretches
    if _has(table, _PROFILE) and "regime" not in table:
        return True
    track = has_limits(table) or _has(table, _CURVES) or holds_chainage(table) or has_coordinates(table)
    strange = [*table.unknown_headers, *(table.header(key) for key in ("remark", "reason") if key in table)]
    if foreign:
        table.set_aside(f"it looks like {foreign}")
    elif track or (_has(table, _PLACES) and (_has(table, _CONTENT) or lists_objects(table))):
        return True
    elif strange and (_has(table, (*_PLACES, "place")) or any(map(vital.about_limits, strange))):
        raise table.error(
            None,
            None,
            f"the table has places or limits, but what they are is not understood ({listed(strange)}). Name the column "
            "gradient_permille, curve_radius_m, speed_limit_kmh, station, signal or mark, or move the table.",
        )
    elif (_has(table, (*MARKS, *_SUPPLY)) and _has(table, ("station", "place"))) or (
        "station" in table and strange and re.search("station|станц", table.label, re.IGNORECASE)
    ):
        raise no_places(table)
    else:
        table.set_aside("it has none of a line's columns")
    return False


@dataclass
class _Found:
    """What the tables hold, before it is put together."""

    curves: list[Steps] = field(default_factory=list)
    speeds: list[Restriction] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    objects: list[LinesideObject] = field(default_factory=list)
    supplies: list[Supply] = field(default_factory=list)


def _assemble(profile: Table, others: list[Table], name: str) -> Line:
    if not len(profile):
        raise profile.error(None, None, "there are no rows under the header.")
    notes: list[str] = []
    layouts = each(Layout.of, (table for table in (profile, *others) if len(table)))
    pickets = picket_counting([places for layout in layouts for places in layout.places], None, notes)
    bare = [x for x in layouts[1:] if not (_has(x.table, _CONTENT) or has_limits(x.table) or lists_objects(x.table))]
    posts = [layout for layout in bare if holds_chainage(layout.table) or not has_coordinates(layout.table)]
    first, ruler = lay_out(layouts[0], posts, pickets, notes)
    ruler = replace(ruler, chainage=replace(ruler.chainage, pickets=pickets))
    placed = [x for x in layouts[1:] if all(x is not y for y in bare) and (x.places or not has_coordinates(x.table))]
    gradient, side = together(
        lambda: read_gradient(first, ruler.length_m, notes),
        lambda: each(lambda layout: place_rows(layout, ruler, notes), placed),
    )
    found, named_apart = _Found(), any(map(_about_stations, (profile, *others)))
    stationed = [rows for rows in (first, *side) if _names_stations(rows.table, rows is first, named_apart)]
    for some in each(lambda rows: features.read_stations(rows, ruler, rows is first, notes), stationed):
        found.stations += some
    for rows in (first, *side):
        names_objects = rows is not first and all(rows is not other for other in stationed)
        _read_along(rows, ruler, found, notes, in_profile=rows is first, names_objects=names_objects)
    if not any(r.applies_to != "empty" and r.to_m > 0 and r.from_m < ruler.length_m for r in found.speeds):
        raise _no_limits(profile)
    limit, restrictions = combine_limits(found.speeds, ruler, name, notes)
    starts = np.unique(np.concatenate([[0.0], *(steps.starts for steps in found.curves)]))
    curvature = np.max([np.zeros(len(starts)), *(steps.at(starts) for steps in found.curves)], axis=0)
    line = Line(
        name,
        ruler.length_m,
        gradient,
        Steps.of(starts, curvature, ruler.length_m),
        limit,
        tuple(found.stations),
        restrictions,
        tuple(found.marks),
        ruler.chainage,
        tuple(notes),
        ruler.file_metres,
        tuple(sorted(found.objects, key=lambda thing: thing.position_m)),
        tuple(found.supplies),
    )
    return with_own_track(line, [profile, *others], first.from_m)


def _read_along(
    rows: Rows, ruler: Ruler, found: _Found, notes: list[str], *, in_profile: bool, names_objects: bool
) -> None:
    """Adds what one table holds besides its gradients and stations."""
    table, scopes = rows.table, _scopes(rows, ruler, found.stations, in_profile, notes)
    spans = has_limits(table) or _has(table, (*_CURVES, *_SUPPLY))
    steps: list[Callable[[], None]] = []
    if _has(table, _CURVES):
        steps.append(lambda: found.curves.append(features.read_curvature(rows, ruler.length_m, in_profile, notes)))
    if has_limits(table):
        steps.append(lambda: found.speeds.extend(read_limits(rows, scopes, in_profile, notes)))
    if _has(table, (*_MARKS, "remark")):
        steps.append(lambda: found.marks.extend(read_marks(rows, scopes, ruler, in_profile, notes)))
    if _has(table, _SUPPLY):
        steps.append(lambda: found.supplies.extend(read_supplies(rows, ruler.length_m, in_profile, notes)))
    together(*steps)
    if (a_list := names_objects and not spans) or _has(table, ("mark", *OBJECTS)):
        found.objects += read_objects(rows, scopes, ruler.length_m, in_profile=in_profile, a_list=a_list)


def _scopes(
    rows: Rows, ruler: Ruler, stations: list[Station], in_profile: bool, notes: list[str]
) -> list[tuple[str, Direction]]:
    """The track and direction of each row. They narrow limits, marks and objects; the profile is of one track."""
    table = rows.table
    for key in ("track", "direction") if in_profile and not _has(table, (*AT[:3], *START[:3])) else ():
        if len({text for text in table.peek(key) if text}) > 1 and not (key == "direction" and _has(table, _CURVES)):
            raise table.error(
                None, key, "the rows are of several tracks or directions, and would be laid end to end. Keep one."
            )
    if in_profile or _has(table, (*_CURVES, *_SUPPLY, "dwell")) or _about_stations(table):
        return [("", "both")] * len(table)
    tracks = scope.tracks(table)
    if has_limits(table) and len(set(tracks)) == 1:  # the line is that track
        table.give_back("track")
        tracks = [""] * len(table)
    ways = scope.directions(table, rows.from_m, rows.to_m, ruler.chainage, stations, notes)
    return list(zip(tracks, ways, strict=True))


def _about_stations(table: Table) -> bool:
    words = table.header("station") + table.label
    return "station" in table and re.search("station|stop|станц|пункт", words, re.IGNORECASE) is not None


def _names_stations(table: Table, in_profile: bool, named_apart: bool) -> bool:
    """In a table of curves, limits or marks, a name tells what the row is, or which station it lies in.

    `named_apart`: some table says that it holds the stations. A mere list of names is then of other things.
    """
    if in_profile or "dwell" in table:
        return _has(table, _STATIONS)
    spans = has_limits(table) or _has(table, (*_CURVES, *_SUPPLY))
    if lists_objects(table):
        return False
    return (
        "station" in table
        and not (spans and _has(table, START[:3]))
        and (_about_stations(table) or not (spans or named_apart or _has(table, _MARKS)))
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
        scope.settle_words(merged)
        other = _assemble(merged, [], line.name)
    except InputError:
        merged.set_aside("it could not be read")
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
