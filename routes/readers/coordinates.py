"""Anchors from tables that have `latitude` and `longitude`: a line's own, or a table of posts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from ...common.errors import InputError
from ...common.files import Column, Table, shown
from ...common.units import Array
from ..geometry.anchoring import through
from ..geometry.columns import LATITUDE, LONGITUDE, read_coordinates
from ..geometry.track import Anchor
from ..line import Line
from .places import Ruler, picket_counting
from .rows import Layout
from .vocabulary import PLACE_COLUMNS, STATION

COLUMNS: Final = (
    replace(LATITUDE, required=True),
    replace(LONGITUDE, required=True),
    *PLACE_COLUMNS,
    STATION,
    Column("time", ("timestamp", "time s", "время", "час")),
)


def has_coordinates(table: Table) -> bool:
    return "latitude" in table and "longitude" in table


def table_anchors(table: Table, line: Line, notes: list[str], positions: Array | None = None) -> list[Anchor] | None:
    """An anchor for each row that has coordinates and a place, or None if no column gives places."""
    latitude, longitude = read_coordinates(table)
    names = table.texts("station")
    if positions is None:
        places = Layout.of(table).start
        if places is None and "station" not in table:
            return None
        positions = np.full(len(table), np.nan)
        if places is not None:
            pickets = picket_counting([places], line.chainage.pickets, notes)
            (positions,) = Ruler(line.chainage, line.length_m, line.file_metres, pickets).locate(places, notes=notes)
        for i in np.flatnonzero(np.isnan(positions) & ~np.isnan(latitude)).tolist():
            if names[i]:
                try:
                    positions[i] = line.station(names[i]).position_m
                except InputError:
                    notes.append(f"{table.where(i)}: {shown(names[i])} is no station of the line, and is no anchor.")
    rows = zip(names, positions.tolist(), latitude.tolist(), longitude.tolist(), strict=True)
    return [
        Anchor(name or line.chainage.label(at), at, north, east)
        for name, at, north, east in rows
        if at == at and north == north
    ]


def with_own_track(line: Line, tables: Sequence[Table], profile_m: Array) -> Line:
    """The line with the track that its tables give, the profile first. A fault costs only the track, with a note."""
    placed, notes = [table for table in tables if has_coordinates(table) and len(table)], list(line.notes)
    if not placed:
        return line
    try:
        found = (table_anchors(t, line, notes, profile_m if t is tables[0] else None) for t in placed)
        anchors = [anchor for some in found for anchor in some or ()]
        track = through(anchors, line.length_m, placed[0].name, notes) if anchors else None
    except InputError as error:
        return replace(line, notes=(*line.notes, f"{error} The line is read without its coordinates."))
    return replace(line, track=track, notes=tuple(notes))
