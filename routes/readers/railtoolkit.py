"""railtoolkit running paths: rows as lists (schema 2022.05) or with names (2024.07)."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ...common.files import Fields, each, shown, together
from ...common.units import KILO, KMH, PERMILLE
from ..chainage import Chainage
from ..line import MEASURES, Line, Station, Steps
from . import values
from .checks import check_length

NEWEST_SCHEMA = "2024.07"


def read_path(document: Fields, stem: str) -> Line:
    version = document.text("schema_version", NEWEST_SCHEMA)
    if version > NEWEST_SCHEMA:
        raise document.error("schema_version", f"{shown(version)} is newer than {NEWEST_SCHEMA}, the last one known.")
    document.get("schema")
    first, *others = [document.get("paths")] if isinstance(document.get("paths"), dict) else document.items("paths")
    path = Fields(first, document.name, "paths[1]")
    path.no_slips("id", "name", "description", "UUID", "characteristic_sections", "points_of_interest")
    name = path.text("name", "") or path.text("id", "") or stem
    notes = [f"{document.name}: of its {len(others) + 1} paths the first, {shown(name)}, is used."] if others else []

    sections = _rows(path, "characteristic_sections", ("position", "speed", "resistance"))
    at = np.array(each(lambda section: section.number("position"), sections))
    origin, sense = float(at[0]), (-1.0 if at[-1] < at[0] else 1.0)
    at = (at - origin) * sense
    if (back := np.diff(at) < 0).any():
        raise sections[int(np.argmax(back)) + 1].error("position", "the positions must all rise or all fall.")
    check_length(length_m := float(at[-1]), document.name)
    if sense < 0:
        notes.append(f"{document.name}: the positions fall. The run follows the rows, with the resistance as written.")

    # A value that a row leaves out goes on from the row above.
    sections[0].value("speed")

    def steps(key: str, read: Callable[[Fields, str, Any, float], float], unit: float) -> Steps:
        """The last row holds nowhere, so it may have any value. It is noted if it says something new."""
        given = [(x, s) for x, s in zip(at, sections, strict=True) if key in s]
        for (_, before), (x, section) in pairwise(given):
            if section.get(key) not in (0, before.get(key)) and x == length_m:
                notes.append(f"{section.where(key)}: left out, as this row only marks the end.")
        found = each(
            lambda row: (row[0], read(row[1], key, row[1].get(key), unit)), (r for r in given if r[0] < length_m)
        )
        return Steps.of(*np.transpose([(0.0, 0.0), *found]), length_m=length_m)

    def station(point: Fields) -> Station:
        position_m = (point.number("position") - origin) * sense + 0.0
        if not 0 <= position_m <= length_m:
            notes.append(f"{point.where()}: left out, as it lies off the path.")
        share = MEASURES[point.choice("measure", list(MEASURES), "front")]
        return Station(point.text("label"), position_m, train_share=share)

    points = (
        _rows(path, "points_of_interest", ("position", "label", "measure")) if path.get("points_of_interest") else []
    )
    gradient, limit, stations = together(
        lambda: steps("resistance", values.gradient, PERMILLE),
        lambda: steps("speed", values.speed, KMH),
        lambda: each(station, points),
    )
    return Line(
        name,
        length_m,
        gradient,
        Steps(np.zeros(1), np.zeros(1)),  # the path's resistance includes its curves
        limit,
        tuple(s for s in stations if 0 <= s.position_m <= length_m),
        chainage=Chainage.regular(origin / KILO, sense),
        notes=tuple(notes),
        file_metres=(origin, sense),
    )


def _rows(path: Fields, key: str, names: tuple[str, ...]) -> list[Fields]:
    rows = []
    for number, item in enumerate(path.items(key), 1):
        where = f"{key}[{number}]"
        named = item if isinstance(item, dict) else dict(zip(names, values.row(path, where, item, names), strict=True))
        rows.append(Fields(named, path.name, f"{path.path}.{where}").no_slips(*names))
    return rows
