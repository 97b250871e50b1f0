"""The limits, signals and stops that a trip has been told of since its card was made."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ...common.errors import InputError
from ...common.units import KMH, Array, G
from ...routes.line import Line
from ...solvers.advisory.course import Course, overlaid
from ...solvers.formulation.grid import FINE_STEP_M
from ...solvers.formulation.limits import Limit, approaches
from .fixes import LONGEST_TRIP_S, OFF_LINE_M, is_number
from .guide import Guide
from .messages import Advice, NewRestriction, Notice, OdometerCorrection, Signal, UnplannedStop

SLOWEST_LIMIT_KMH = 5.0
FASTEST_LIMIT_KMH = 1000.0
MOST_NOTICES, MOST_SHOWN = 200, 12
BRAKING_SIGHT_M = 6000.0  # a restriction further off can always be met
KEPT_WITHIN_M_S = 0.5 * KMH


class Reported(NamedTuple):
    from_m: float
    to_m: float
    speed_m_s: float
    time_s: float | None


@dataclass(frozen=True)
class Notices:
    """Never changed in place, so that a refused event leaves no trace."""

    restrictions: tuple[Reported, ...] = ()  # the newest last
    signals: dict[float, float] = field(default_factory=dict)  # position: m/s, and 0 at danger
    stops: dict[float, float] = field(default_factory=dict)  # position: dwell

    def after(self, event: NewRestriction | Signal | UnplannedStop, last: Advice, length_m: float) -> Self:
        """`last` tells where the train is."""
        if isinstance(event, NewRestriction):
            return self._with_restriction(event, last.time_s, length_m)
        at_m, here_m = number(event.position_m, "position_m", 0, length_m), last.position_m or 0.0
        value = event.speed_kmh if isinstance(event, Signal) else event.dwell_s
        if value is not None and at_m < here_m - OFF_LINE_M * (last.speed_kmh == 0):
            raise InputError(f"position_m is {at_m:g}, behind the train at {here_m:.0f} m. Give a place ahead of it.")
        if isinstance(event, UnplannedStop):
            dwell = None if value is None else number(value, "dwell_s", 0, LONGEST_TRIP_S)
            return replace(self, stops=_set(self.stops, at_m, dwell, "unplanned stop at this position"))
        if value is None and at_m not in self.signals:
            return self  # a signal that was never restrictive may be reported clear
        speed = None if value is None else 0.0 if value == 0 else _speed(value, "speed_kmh")
        return replace(self, signals=_set(self.signals, at_m, speed, "signal at this position"))

    def _with_restriction(self, event: NewRestriction, time_s: float | None, length_m: float) -> Self:
        span = number(event.from_m, "from_m", 0, length_m), number(event.to_m, "to_m", 0, np.inf)
        if span[1] <= span[0]:
            raise InputError(f"to_m is {span[1]:g}: it must lie beyond from_m, {span[0]:g}.")
        new = None
        if event.speed_limit_kmh is not None:
            new = Reported(*span, _speed(event.speed_limit_kmh, "speed_limit_kmh"), time_s)
        known = {each[:2]: each for each in self.restrictions}
        if new and span in known and known[span].speed_m_s == new.speed_m_s:
            return self
        return replace(self, restrictions=tuple(_set(known, span, new, "restriction between these two ends").values()))

    def head_limits(self, train_m: float) -> list[Limit]:
        """A limit binds until the tail has left it."""
        at_signals = [(at, at + max(train_m, 1.0), speed) for at, speed in self.signals.items() if speed > 0]
        return [(each.from_m, each.to_m + train_m, each.speed_m_s) for each in self.restrictions] + at_signals

    def course(self, guide: Guide) -> Course:
        if not (self.restrictions or self.signals or self.stops):
            return guide.course
        margins, under = guide.margins, guide.model.margin_m_s
        limits = self.head_limits(guide.train.length_m)
        limits = [(a - margins.limit_before_m, b + margins.limit_after_m, v - under) for a, b, v in limits]
        stops = [*self.stops, *(at for at, speed in self.signals.items() if speed == 0)]
        return overlaid(guide.model, guide.course, limits + approaches(list(self.stops), margins), stops)

    def shown(self, guide: Guide, x: float, v: float, brake: float, reaction_s: float) -> tuple[Notice, ...]:
        """The newest restrictions that the tail has not left."""
        km, length_m = guide.line.chainage.km, guide.line.length_m
        return tuple(
            Notice(
                from_m=each.from_m,
                to_m=each.to_m,
                speed_limit_kmh=round(each.speed_m_s / KMH, 1),
                from_km=round(km(each.from_m), 3),
                to_km=round(km(min(each.to_m, length_m)), 3),
                in_m=round(max(each.from_m - x, 0.0), 1),
                can_meet=bool(_can_meet(guide, each, x, v, brake, reaction_s)),
                reported_s=each.time_s,
            )
            for each in [each for each in self.restrictions if x < each.to_m + guide.train.length_m][-MOST_SHOWN:]
        )


def _can_meet(guide: Guide, limit: Reported, x: float, v: float, brake: float, reaction_s: float) -> bool:
    """With the full service brake, as strong as it has been learned to be."""
    train, brakes, ahead_m = guide.train, guide.train.brakes, limit.from_m - x
    if v <= limit.speed_m_s + KEPT_WITHIN_M_S or not 0 < ahead_m < BRAKING_SIGHT_M:
        return v <= limit.speed_m_s + KEPT_WITHIN_M_S or ahead_m > 0
    mean, electric = (v + limit.speed_m_s) / 2, train.electric_brake
    force = float(brakes.at(mean)) * (brakes.steps[-1].share if brakes.steps else 1.0)
    force += float(np.interp(mean, electric.speed_m_s, electric.effort_n, 0, 0)) if electric else 0.0
    lift_m = np.diff(np.interp((x, limit.from_m), guide.course.stages["x"], guide.height_m)).item()
    room_m = ahead_m - v * (reaction_s + brakes.preparation_s)
    slowing = min(brake * force / train.inertia_kg, brakes.max_deceleration_m_s2)
    return (v**2 - limit.speed_m_s**2) / 2 <= slowing * room_m + lift_m * G * train.mass_kg / train.inertia_kg


class Limits:
    """The limits as the driver knows them: without margins."""

    def __init__(self, guide: Guide, notices: Notices) -> None:
        self._guide, self._notices = guide, notices
        self._steps = steps = guide.head_limit.capped(notices.head_limits(guide.train.length_m), guide.line.length_m)
        self._starts, self._speeds = steps.starts.tolist(), steps.values.tolist()
        self._on_track: list[tuple[float, float]] | None = None

    def under_train(self, x: float) -> float:
        return self._speeds[max(bisect_right(self._starts, x) - 1, 0)]

    def tops(self, x: Array) -> Array:
        """As `Node.top`, with the margins, for steps that begin at x."""
        margins = self._guide.margins
        around = np.linspace(-margins.limit_after_m, margins.limit_before_m + FINE_STEP_M, 9)
        return (self._steps.at(x[:, None] + around).min(axis=1) - self._guide.model.margin_m_s) ** 2 / 2

    def on_track_kmh(self) -> list[tuple[float, float]]:
        line, train = self._guide.line, self._guide.train
        if self._on_track is None:
            limit = line.limit_for(train.categories).capped((r[:3] for r in self._notices.restrictions), line.length_m)
            speeds = np.round(np.minimum(limit.values, train.max_speed_m_s) / KMH, 1)
            self._on_track = list(zip(limit.starts.tolist(), speeds.tolist(), strict=True))
        return list(self._on_track)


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


def _set(known: dict, key: object, value: object, what: str) -> dict:
    if value is None and key not in known:
        raise InputError(f"There is no {what} to lift. Give the position that it was reported with.")
    if value is not None and key not in known and len(known) >= MOST_NOTICES:
        raise InputError(
            f"A trip takes at most {MOST_NOTICES} of each kind of notice. Lift one that is behind the train."
        )
    return {k: v for k, v in known.items() if k != key} | ({} if value is None else {key: value})
