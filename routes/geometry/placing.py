"""A line with its track, from whatever file holds that."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Final, TypeAlias

import numpy as np

from ...common.errors import InputError
from ...common.files import Source, SourceLike, accounting, read_table, shown
from ...common.units import KILO, Array
from ..line import Line
from ..readers.coordinates import COLUMNS, table_anchors
from . import earth
from .anchoring import ANCHOR_OFF_M, SPARSE, through, tie
from .columns import degrees, read_coordinates
from .drawing import Drawing, Label, Way, check_size
from .formats import is_nmea, read_drawing
from .nearness import Nearness
from .network import Network
from .paths import chained, cleaned, without_repeats
from .track import Anchor, Track

Via: TypeAlias = str | Sequence[str | tuple[float, float]]

MOST_VIA: Final = 200
REVERSAL_RAD: Final = np.radians(120)
CURVE_WINDOW_M: Final = 200.0
_POST = re.compile(r"(?:km|км)\.? ?(-?\d+(?:[.,]\d+)?)|(-?\d+(?:[.,]\d+)?) ?(?:km|км)|(\d+\+\d{3})", re.IGNORECASE)


def with_track(line: Line, track: SourceLike, via: Via = ()) -> Line:
    """The line on the map. `via` gives points in running order, as "LAT,LON" or "STATION=LAT,LON", or "km 12=…".

    They choose the way through a network, or the part of a longer track. Raises `InputError` for another line's track.
    """
    source, notes = Source.of(track), [note for note in line.notes if not note.endswith(SPARSE)]
    name, given = source.name, _via(via, line)
    drawing, anchors = _read(source, line, notes)
    notes += drawing.notes
    own = [anchor for label in given if (anchor := _anchor(label, line))]
    own += line.track.anchors if line.track else ()
    found = _anchors(drawing, line, name, notes)
    ways = [Way(points, way.tags) for way in drawing.ways if len(points := without_repeats(way.points)) > 1]
    if not ways:
        if len(anchors := [*anchors, *own, *found]) < 2:
            raise InputError(f"{name}: it holds no track, and no two stations or kilometre posts of this line.")
        placed = through(anchors, line.length_m, name, notes)
    else:
        # An area has many lines, each with its own km 12, so there only stations may choose the way.
        guides = [*own, *(a for a in found if drawing.kind != "network" or not a.name.startswith("km "))]
        path = _path(replace(drawing, ways=ways), given or _labels(guides), bool(given), name)
        if drawing.kind == "network":
            found = _beside(path, found)
        placed = tie(path, [*anchors, *own, *found], line.length_m, name, notes)
        notes += _curve_doubts(line, placed)
    return replace(line, track=placed, notes=tuple(dict.fromkeys(notes)))


def _read(source: Source, line: Line, notes: list[str]) -> tuple[Drawing, list[Anchor]]:
    if is_nmea(source) or not source.is_table:
        return read_drawing(source), []
    with accounting() as account:
        table = read_table(source, COLUMNS)
        check_size(len(table), 0, source.name)
        anchors = table_anchors(table, line, notes)
    notes += account.notes
    if anchors is not None and len(anchors) > len(table) / 2:
        return Drawing("drawn", []), anchors
    points = earth.to_points(*read_coordinates(table))
    points = points[np.isfinite(points).all(axis=1)]
    return Drawing("recorded" if "time" in table else "drawn", [Way(points)] if len(points) else []), anchors or []


def _via(via: Via, line: Line) -> list[Label]:
    labels: list[Label] = []
    texts = [via] if isinstance(via, str) else [p if isinstance(p, str) else ",".join(map(str, p)) for p in via]
    for text in (part.strip() for each in texts for part in re.split(r"[;\n]", each) if part.strip()):
        place, _, pair = text.rpartition("=")
        angles = [
            degrees(part) for part in (pair.split(",") if pair.count(",") == 1 else re.split(r",? +", pair.strip()))
        ]
        if len(angles) != 2 or angles[0] is None or angles[1] is None or abs(angles[0]) > 90 or abs(angles[1]) > 180:
            raise InputError(
                f"The point {shown(text)} is not understood. Write 48.2082,15.6245 or Name=48.2082,15.6245."
            )
        labels.append(Label(angles[0], angles[1], (place.strip(),) if place.strip() else ()))
        if labels[-1].names and _anchor(labels[-1], line) is None:
            line.station(place.strip())  # says which names there are
    if len(labels) > MOST_VIA:
        raise InputError(f"More than the limit of {MOST_VIA} points are given for the track.")
    return labels


def _anchor(label: Label, line: Line) -> Anchor | None:
    """The label as an anchor, if it names a station of the line or one place of its chainage."""
    km = label.km
    for name in label.names:
        if post := _POST.fullmatch(name.strip()):
            km = float((post[1] or post[2] or post[3]).replace(",", ".").replace("+", "."))
        elif line.stations:
            with suppress(InputError):
                station = line.station(name)
                return Anchor(station.name, station.position_m, label.latitude, label.longitude)
    positions = [] if km is None else line.chainage.positions(km)
    if label.position_m is not None:
        positions = [(label.position_m - line.file_metres[0]) * line.file_metres[1]]
    if len(positions) == 1 and -KILO <= positions[0] <= line.length_m + KILO:
        return Anchor(line.chainage.label(positions[0]), positions[0], label.latitude, label.longitude)
    return None


def _anchors(drawing: Drawing, line: Line, name: str, notes: list[str]) -> list[Anchor]:
    found = [(label, _anchor(label, line)) for label in drawing.labels]
    unused = [label for label, anchor in found if anchor is None]
    if unused and drawing.kind != "network":
        first = f", such as {shown(unused[0].names[0])}," if unused[0].names else ""
        notes.append(f"{name}: {len(unused)} of its points{first} name no station or kilometre of the line.")
    return [anchor for _, anchor in found if anchor]


def _labels(anchors: list[Anchor]) -> list[Label]:
    distinct = {round(anchor.position_m): anchor for anchor in reversed(anchors)}
    labels = [Label(a.latitude, a.longitude, (a.name,)) for _, a in sorted(distinct.items())]
    return [labels[i] for i in np.unique(np.linspace(0, len(labels) - 1, min(len(labels), MOST_VIA)).astype(int))]


def _beside(path: Array, anchors: list[Anchor]) -> list[Anchor]:
    """Those of an area's stations and posts that belong to this path."""
    nearness = Nearness(earth.distances_m(path), path)
    reach_m = [15.0 if anchor.name.startswith("km ") else ANCHOR_OFF_M for anchor in anchors]
    return [
        a for a, m in zip(anchors, reach_m, strict=True) if nearness.within(earth.to_points(a.latitude, a.longitude), m)
    ]


def _path(drawing: Drawing, points: list[Label], asked: bool, name: str) -> Array:
    """`asked`: the user gave the points, so the path runs from the first to the last."""
    pieces = [way.points for way in drawing.ways]
    path = cleaned(np.concatenate(pieces)) if drawing.kind == "recorded" else chained(pieces)
    if path is not None and len(path := without_repeats(path)) < 2:
        raise InputError(f"{name}: the track stays at one place.")
    if len(points) > 1 and (path is None or asked):
        stops = [
            (
                p.names[0] if p.names else f"the point {p.latitude:.5f},{p.longitude:.5f}",
                earth.to_points(p.latitude, p.longitude),
            )
            for p in points
        ]
        network = Network(drawing if path is None else Drawing("drawn", [Way(path)]))
        if len(path := without_repeats(network.route(stops, name))) < 2:
            raise InputError(f"{name}: the points given for the track are all at one place.")
    if path is None:
        raise InputError(
            f"{name}: its {len(pieces):,} tracks branch or do not meet. Give the start and the end of the line as "
            "points to go by (--via LAT,LON), or the coordinates of its stations."
        )
    shape = path[earth.corners(path, 5.0)]
    if len(shape) > 2 and (turns := np.abs(earth.turns_rad(shape))).max() > REVERSAL_RAD:
        latitude, longitude = earth.to_degrees(shape[1 + int(np.argmax(turns > REVERSAL_RAD))])
        raise InputError(
            f"{name}: the track turns back at {latitude:.5f},{longitude:.5f}. Remove the stray point there, or keep "
            "just one direction of the ride."
        )
    return path


def _curve_doubts(line: Line, track: Track) -> list[str]:
    """The line's curves are the only other witness, and the only one to the direction of a track without anchors."""
    edges = np.linspace(0.0, line.length_m, min(math.ceil(line.length_m / CURVE_WINDOW_M), 20_000) + 1)
    if len(edges) < 12 or len(track.anchors) > 1:
        return []
    drawn = np.abs(earth.turns_rad(earth.to_points(*track.coordinates(edges))))
    stated = np.diff(line.curvature.integral((edges[1:] + edges[:-1]) / 2))
    if stated.std() < 0.005:
        return []
    forward, backward = (np.corrcoef(stated, way)[0, 1] if way.std() > 1e-6 else 0.0 for way in (drawn, drawn[::-1]))
    if backward > max(forward + 0.3, 0.7):
        raise InputError(
            f"{track.source}: by its curves the track is drawn from the other end of the line. Give the line's start "
            "and end as points to go by (--via LAT,LON), or mark two stations on it."
        )
    return [f"{track.source}: its curves are not where the line has them. Check that it is this line."] * bool(
        forward < 0.3
    )
