"""TTOBench tracks. Every value carries its unit, and the last stop is the end of the track."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...common.files import Fields
from ...common.files.quantities import GRADIENT, LENGTH, SPEED, Units
from ...common.units import KILO
from ..chainage import Chainage
from ..line import Line, Station, Steps
from . import values
from .checks import check_length


def read_track(track: Fields, stem: str) -> Line:
    track.no_slips("metadata", "altitude", "stops", "speed limits", "gradients", "curvatures")
    stops = track.table("stops")
    at = stops.numbers("values") * stops.unit("unit", LENGTH)
    if len(at) < 2 or np.any(np.diff(at) <= 0):
        raise stops.error("values", "must list at least two positions, in rising order.")
    origin, length_m = float(at[0]), float(at[-1] - at[0])
    check_length(length_m, track.name)

    def steps(key: str, units: dict[str, Units], read: Callable[[Fields, str, Any, float], float]) -> Steps:
        """Of rows [position, value...]. Two radii are a clothoid, which acts as its mean curvature."""
        part = track.table(key)
        named = part.table("units")
        metre, factors = named.unit("position", LENGTH), [named.unit(name, unit) for name, unit in units.items()]
        starts, means = [], []
        for number, item in enumerate(part.items("values"), 1):
            position, *cells = values.row(part, where := f"values[{number}]", item, ("position", *units))
            starts.append(part.as_number(position, where) * metre - origin)
            means.append(sum(read(part, where, *pair) for pair in zip(cells, factors, strict=True)) / len(cells))
            if starts[-1] < (starts[-2] if number > 1 else starts[-1]) or starts[0] > 0:
                raise part.error(where, "the positions must begin at the first stop, and rise.")
        return Steps.of(starts, np.abs(means) if len(units) > 1 else means, length_m)

    level = Steps(np.zeros(1), np.zeros(1))
    radii = {"radius at start": LENGTH, "radius at end": LENGTH}
    return Line(
        track.table("metadata", required=False).text("id", stem) or stem,
        length_m,
        steps("gradients", {"slope": GRADIENT}, values.gradient) if "gradients" in track else level,
        steps("curvatures", radii, values.curvature) if "curvatures" in track else level,
        steps("speed limits", {"velocity": SPEED}, values.speed),
        tuple(Station(f"Stop {number}", float(x - origin), 0.0) for number, x in enumerate(at, 1)),
        chainage=Chainage.regular(origin / KILO, 1),
        file_metres=(origin, 1.0),
    )
