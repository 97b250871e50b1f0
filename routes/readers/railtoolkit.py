"""railtoolkit running paths: rows as lists (schema 2022.05) or with names (2024.07)."""

import numpy as np

from ...common.files import Fields, shown
from ...common.units import KILO, KMH, PERMILLE
from ..chainage import Chainage
from ..line import Line, Station, Steps
from . import values
from .checks import check_length

NEWEST_SCHEMA = "2024.07"


def read_path(document: Fields, stem: str) -> Line:
    version = document.text("schema_version", NEWEST_SCHEMA)
    if version > NEWEST_SCHEMA:
        raise document.error("schema_version", f"{shown(version)} is newer than {NEWEST_SCHEMA}, the last one known.")
    path, *others = document.tables("paths")
    path.no_slips("id", "name", "description", "UUID", "characteristic_sections", "points_of_interest")
    name = path.text("name", "") or path.text("id", "") or stem
    notes = [f"{document.name}: of its {len(others) + 1} paths the first, {shown(name)}, is used."] if others else []

    sections = _rows(path, "characteristic_sections", ("position", "speed", "resistance"))
    at = np.array([section.number("position") for section in sections])
    origin, sense = float(at[0]), (-1.0 if at[-1] < at[0] else 1.0)
    at = (at - origin) * sense
    if (back := np.diff(at) < 0).any():
        raise sections[int(np.argmax(back)) + 1].error("position", "the positions must all rise or all fall.")
    check_length(length_m := float(at[-1]), document.name)
    if sense < 0:
        notes.append(f"{document.name}: the positions fall. The run follows the rows, with the resistance as written.")

    # A value that a row leaves out goes on from the row above.
    sections[0].value("speed")
    limits = [
        (x, values.speed(s, "speed", s.get("speed"), KMH))
        for x, s in zip(at, sections[:-1], strict=False)
        if "speed" in s
    ]
    slopes = [(0.0, 0.0)] + [
        (x, values.gradient(s, "resistance", s.get("resistance"), PERMILLE))
        for x, s in zip(at, sections, strict=True)
        if "resistance" in s
    ]
    points = (
        _rows(path, "points_of_interest", ("position", "label", "measure")) if path.get("points_of_interest") else []
    )
    stations = [Station(point.text("label"), (point.number("position") - origin) * sense + 0.0) for point in points]
    return Line(
        name,
        length_m,
        Steps.of(*np.transpose(slopes), length_m=length_m),
        Steps(np.zeros(1), np.zeros(1)),  # the path's resistance includes its curves
        Steps.of(*np.transpose(limits), length_m=length_m),
        tuple(station for station in stations if 0 <= station.position_m <= length_m),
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
