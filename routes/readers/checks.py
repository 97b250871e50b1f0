"""What no line can be, and warnings of what a line is unlikely to be."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Final

import numpy as np

from ...common.errors import InputError
from ...common.files import limits, shown
from ...common.units import HOUR, KILO, KMH, PERMILLE
from ..chainage import SLACK_M
from ..joins import join_marks, split_supplies
from ..line import Line, Station

MAX_LENGTH_M: Final = 10_000 * KILO
MIN_LENGTH_M: Final = 10.0
MAX_GRADIENT: Final = 200 * PERMILLE
MIN_RADIUS_M: Final = 10.0
MIN_SPEED_M_S: Final = 1 * KMH
MAX_SPEED_M_S: Final = 600 * KMH
MAX_DWELL_S: Final = 24 * HOUR

TOO_STEEP: Final = "is steeper than any adhesion railway (200 ‰). Check the value and the unit."
TOO_TIGHT: Final = "makes a curve tighter than any track (10 m). Check the value and the unit; straight track is 0."
NO_SPEED: Final = "is not a possible speed limit. Give one between 1 and 600 km/h."


def check_length(length_m: float, name: str) -> None:
    if not MIN_LENGTH_M <= length_m <= MAX_LENGTH_M:
        raise InputError(
            f"{name}: the line is {length_m:g} m long, and must be between {MIN_LENGTH_M:g} m and "
            f"{MAX_LENGTH_M / KILO:,.0f} km. Check the positions and their unit."
        )


def finished(line: Line, name: str) -> Line:
    """The line with its stations in order and its warnings, whatever format it came from."""
    check_length(line.length_m, name)
    if len(line.stations) > limits.STATIONS:
        raise InputError(f"{name}: more than the limit of {limits.STATIONS:,} stations.")
    stations: list[Station] = []
    notes = list(line.notes)
    for station in sorted(line.stations, key=lambda s: s.position_m):
        last = stations[-1] if stations else None
        same_place = (
            last and station.position_m - last.position_m <= SLACK_M and last.train_share == station.train_share
        )
        if last and same_place:  # one station listed twice, or under two names
            names = dict.fromkeys((*last.aliases, station.name, *station.aliases))
            dwell_s = max((s.dwell_s for s in (last, station) if s.dwell_s is not None), default=None)
            if None not in (last.dwell_s, station.dwell_s) and last.dwell_s != station.dwell_s:
                notes.append(f"{name}: {shown(last.name)} is given two dwell times. The longer holds.")
            stations[-1] = replace(last, dwell_s=dwell_s, aliases=tuple(n for n in names if n != last.name))
        else:
            stations.append(station)
    unwired, supplies = split_supplies(line.supplies)
    line = replace(line, stations=tuple(stations), marks=join_marks([*line.marks, *unwired]), supplies=supplies)
    warnings = (f"{name}: {warning}" for warning in _unlikely(line))
    return replace(line, notes=tuple(dict.fromkeys((*notes, *warnings))))


def _unlikely(line: Line) -> Iterator[str]:
    label, grades = line.chainage.label, line.gradient.values / PERMILLE
    steepest, sloped = float(np.abs(grades).max()), np.count_nonzero(grades)
    widths = np.diff(np.r_[line.gradient.starts, line.length_m])
    if line.length_m < 200:
        yield f"the line is only {line.length_m:g} m long. If the positions are in km, say so in the header."
    if 0 < steepest < 0.1:
        yield f"no gradient is over {steepest:.2g} ‰. If these are ratios, name the column 'gradient_ratio'."
    elif steepest < 2.5 and sloped >= 3:
        yield f"no gradient is over {steepest:.2g} ‰. If these are percent, name the column 'gradient_percent'."
    if (steep := (np.abs(grades) > 45) & (widths >= 100)).any():
        i = int(np.argmax(np.abs(grades) * steep))
        yield (
            f"{grades[i]:+.4g} ‰ from {label(line.gradient.starts[i])} is unlikely on a railway. "
            "Check for a lost decimal mark, or per mille under a header that says percent."
        )
    if sloped >= 8 and grades.min() >= 0:
        yield "the line never falls. If the gradients were copied without their signs, add them."
    if line.curvature.values.max() > 1 / 60:
        i = int(np.argmax(line.curvature.values))
        radius_m, at = 1 / line.curvature.values[i], line.curvature.starts[i]
        yield f"a radius of {radius_m:.0f} m at {label(at)} suits only a tramway."
    starts = np.union1d(line.curvature.starts, line.limit.starts)
    sideways = line.limit.at(starts) ** 2 * line.curvature.at(starts)  # m/s², before cant
    if sideways.max() > 4:
        at = float(starts[np.argmax(sideways)])
        yield (
            f"{line.limit.at(at) / KMH:.0f} km/h in the curve of {1 / line.curvature.at(at):.0f} m at {label(at)} is "
            "more than track allows. Check the limit and the radius."
        )
    if line.limit.values.max() > 400 * KMH:
        yield f"a limit of {line.limit.values.max() / KMH:.0f} km/h is unlikely. Check the value and the unit."
    if line.limit.values.max() < 24 * KMH and line.length_m > 5 * KILO:
        yield f"no limit is over {line.limit.values.max() / KMH:.3g} km/h. If these are m/s, say so in the header."
    seen: set[str] = set()
    for station in line.stations:
        if station.name in seen:
            yield f"two stations are called {shown(station.name)}. A run takes the first that it comes to."
        seen.add(station.name)
    if brief := next((s for s in line.stops if 0 < (s.dwell_s or 0) < 10), None):
        yield f"the stop at {shown(brief.name)} lasts {brief.dwell_s:g} s. For minutes, name the column 'dwell_min'."
