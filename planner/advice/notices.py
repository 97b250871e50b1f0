"""The limits, signals and stops that a trip has been told of since its card was made."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...common.errors import InputError
from ...common.units import KMH
from ...routes.line import Line, Restriction
from ...solvers.advisory.course import Course, overlaid
from .fixes import LONGEST_TRIP_S, is_number
from .guide import Guide
from .messages import NewRestriction, OdometerCorrection, Signal, UnplannedStop

SLOWEST_LIMIT_KMH = 5.0
FASTEST_LIMIT_KMH = 1000.0
MOST_NOTICES = 200


@dataclass(frozen=True)
class Notices:
    """Never changed in place, so that a refused event leaves no trace."""

    restrictions: dict[tuple[float, float], float] = field(default_factory=dict)  # (from, to): m/s
    signals: dict[float, float] = field(default_factory=dict)  # position: m/s, and 0 at danger
    stops: dict[float, float] = field(default_factory=dict)  # position: dwell

    def after(self, event: NewRestriction | Signal | UnplannedStop, here_m: float, length_m: float) -> Self:
        if isinstance(event, NewRestriction):
            span = number(event.from_m, "from_m", 0, length_m), number(event.to_m, "to_m", 0, np.inf)
            if span[1] <= span[0]:
                raise InputError(f"to_m is {span[1]:g}: it must lie beyond from_m, {span[0]:g}.")
            speed = None if event.speed_limit_kmh is None else _speed(event.speed_limit_kmh, "speed_limit_kmh")
            return replace(
                self, restrictions=_set(self.restrictions, span, speed, "restriction between these two ends")
            )
        at_m = number(event.position_m, "position_m", 0, length_m)
        value = event.speed_kmh if isinstance(event, Signal) else event.dwell_s
        if value is not None and at_m < here_m:
            raise InputError(f"position_m is {at_m:g}, behind the train at {here_m:.0f} m. Give a place ahead of it.")
        if isinstance(event, UnplannedStop):
            dwell = None if value is None else number(value, "dwell_s", 0, LONGEST_TRIP_S)
            return replace(self, stops=_set(self.stops, at_m, dwell, "unplanned stop at this position"))
        if value is None and at_m not in self.signals:
            return self  # a signal that was never restrictive may be reported clear
        speed = None if value is None else 0.0 if value == 0 else _speed(value, "speed_kmh")
        return replace(self, signals=_set(self.signals, at_m, speed, "signal at this position"))

    def course(self, guide: Guide) -> Course:
        """A limit binds until the tail has left it."""
        if not (self.restrictions or self.signals or self.stops):
            return guide.course
        tail = max(guide.train.length_m, 1.0)
        limits = [(start, end + guide.train.length_m, speed) for (start, end), speed in self.restrictions.items()]
        limits += [(at, at + tail, speed) for at, speed in self.signals.items() if speed > 0]
        stops = [*self.stops, *(at for at, speed in self.signals.items() if speed == 0)]
        return overlaid(guide.rig, guide.course, limits, stops)

    def laid_over(self, line: Line) -> Line:
        more = (Restriction(start, min(end, line.length_m), speed) for (start, end), speed in self.restrictions.items())
        return replace(line, restrictions=(*line.restrictions, *more))


def number(value: object, name: str, least: float, most: float) -> float:
    if not is_number(value) or not least <= value <= most:  # pyright: ignore[reportOperatorIssue]
        allowed = f"of at least {least:g}" if most == np.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} is {value!r:.40}: give a number {allowed}.")
    return float(value)  # pyright: ignore[reportArgumentType]


def corrected_position_m(event: OdometerCorrection, line: Line, near_m: float) -> float:
    """Where the correction puts the head. Of posts with the same kilometre, the nearest is meant."""
    if (event.km is None) == (event.position_m is None):
        raise InputError("An odometer correction needs either km or position_m, and not both.")
    if event.km is None:
        return number(event.position_m, "position_m", 0, line.length_m)
    km = number(event.km, "km", -1e5, 1e5)
    found = [position for position in line.chainage.positions(km) if -0.5 <= position <= line.length_m + 0.5]
    if not found:
        first, last = line.chainage.km(0), line.chainage.km(line.length_m)
        raise InputError(f"km is {km:g}, which is not on this trip, from km {first:.3f} to km {last:.3f}.")
    return min(found, key=lambda position: abs(position - near_m))


def _speed(value: object, name: str) -> float:
    return number(value, name, SLOWEST_LIMIT_KMH, FASTEST_LIMIT_KMH) * KMH


def _set(known: dict, key: object, value: float | None, what: str) -> dict:
    if value is None and key not in known:
        raise InputError(f"There is no {what} to lift. Give the position that it was reported with.")
    if value is not None and key not in known and len(known) >= MOST_NOTICES:
        raise InputError(
            f"A trip takes at most {MOST_NOTICES} of each kind of notice. Lift one that is behind the train."
        )
    return {k: v for k, v in {**known, key: value}.items() if v is not None}
