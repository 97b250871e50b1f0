"""TTOBench tracks. Every value carries its unit, and the last stop is the end of the track."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...common.files import Fields, each, together
from ...common.files.quantities import GRADIENT, LENGTH, SPEED, Units
from ...common.units import KILO
from ..chainage import Chainage
from ..line import Line, Station, Steps
from . import values
from .checks import check_length
from .rows import and_more


def mean_curvature(start: float, end: float) -> float:
    """The mean size of a curvature that changes evenly, through zero if its signs differ.

    >>> round(1 / mean_curvature(1 / 300, -1 / 300))
    600
    """
    if start * end >= 0:
        return abs(start + end) / 2
    return (start**2 + end**2) / (2 * abs(start - end))


def read_track(track: Fields, stem: str) -> Line:
    track.no_slips("metadata", "altitude", "stops", "speed limits", "gradients", "curvatures")
    stops = track.table("stops")
    at = stops.numbers("values") * stops.unit("unit", LENGTH)
    if len(at) < 2 or np.any(np.diff(at) <= 0):
        raise stops.error("values", "must list at least two positions, in rising order.")
    origin, length_m = float(at[0]), float(at[-1] - at[0])
    check_length(length_m, track.name)
    notes: list[str] = []

    def steps(key: str, units: dict[str, Units], read: Callable[[Fields, str, Any, float], float]) -> Steps:
        """Of rows [position, value...]. Two radii are a clothoid, which acts as its mean curvature."""
        part = track.table(key)
        named = part.table("units")
        metre, factors = named.unit("position", LENGTH), [named.unit(name, unit) for name, unit in units.items()]

        def row(numbered: tuple[int, Any]) -> tuple[float, float]:
            position, *cells = values.row(part, where := f"values[{numbered[0]}]", numbered[1], ("position", *units))
            ends = [read(part, where, *pair) for pair in zip(cells, factors, strict=True)]
            return part.as_number(position, where) * metre - origin, mean_curvature(*ends) if ends[1:] else ends[0]

        starts, means = np.transpose(each(row, enumerate(part.items("values"), 1)))
        if (wrong := np.r_[starts[0] > 0, np.diff(starts) < 0]).any():
            raise part.error(f"values[{np.argmax(wrong) + 1}]", "the positions must begin at the first stop, and rise.")
        if (idle := np.diff(np.clip(np.r_[starts, length_m], 0, length_m)) == 0).any():
            where = part.where(f"values[{np.argmax(idle) + 1}]")
            notes.append(f"{where}: left out{and_more(idle)}, as it holds nowhere between the first stop and the last.")
        return Steps.of(starts, means, length_m)

    level = Steps(np.zeros(1), np.zeros(1))
    radii = {"radius at start": LENGTH, "radius at end": LENGTH}
    gradient, curvature, limit = together(
        lambda: steps("gradients", {"slope": GRADIENT}, values.gradient) if "gradients" in track else level,
        lambda: steps("curvatures", radii, values.curvature) if "curvatures" in track else level,
        lambda: steps("speed limits", {"velocity": SPEED}, values.speed),
    )
    metadata = track.table("metadata", required=False)
    metadata.get("library version")  # it names the format
    return Line(
        metadata.text("id", stem) or stem,
        length_m,
        gradient,
        curvature,
        limit,
        tuple(Station(f"Stop {number}", float(x - origin), 0.0) for number, x in enumerate(at, 1)),
        chainage=Chainage.regular(origin / KILO, 1),
        notes=tuple(notes),
        file_metres=(origin, 1.0),
    )
