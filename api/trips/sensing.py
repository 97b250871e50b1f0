"""A reading made into a fix. Its place may be metres, kilometres or coordinates, and its time a clock's."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.errors import InputError
from ...planner.advice.messages import Fix
from .schemas import FixBody

if TYPE_CHECKING:
    from ...planner.advice.advisor import Advisor
    from ...planner.advice.receiver import Receiver

UNDER_WAY_KMH = 5.4
AT_THE_START_M = 200.0
DAY_S = 86_400.0
TIMETABLED_WITHIN_S = 3 * 3600.0  # further from its timetable's departure, a train is taken to run on its own clock


def is_sure(fix: Fix) -> bool:
    """Whether the trip's clock may be set by it."""
    return (fix.accuracy_m or 0.0) < AT_THE_START_M / 2


class Sensing:
    """`departure` is the scheduled one in Unix seconds, once it is known."""

    def __init__(self, advisor: "Advisor", antenna_m: float, departure: float | None) -> None:
        self._advisor, self._antenna_m, self.departure = advisor, antenna_m, departure
        self._receiver: Receiver | None = None

    @property
    def reckons(self) -> bool:
        return self._receiver is not None and self._receiver.reckons

    def fix(self, body: FixBody, zone_s: float | None = None) -> Fix | None:
        """None if the train cannot be found. A train with no departure time has the time 0 until it moves."""
        if body.time_s is None and body.recorded_at is None:
            raise InputError("time_s: missing. Give it, or give recorded_at.")
        clock_s = body.recorded_at or 0.0 if body.time_s is None else body.time_s
        fix = self._placed(body, clock_s)
        if fix is None or body.time_s is not None:
            return fix
        self.departure = self._departure(fix, zone_s) if self.departure is None else self.departure
        return replace(fix, time_s=0.0 if self.departure is None else round(clock_s - self.departure, 3))

    def _placed(self, body: FixBody, clock_s: float) -> Fix | None:
        given: dict[str, Any] = vars(body) | {"time_s": clock_s}
        position_m, km = given.pop("position_m"), given.pop("km")
        if (body.latitude is None) != (body.longitude is None):
            raise InputError("latitude and longitude: give both, or neither.")
        if position_m is None and km is None:
            from ...planner.advice.receiver import Receiver

            self._receiver = self._receiver or Receiver(self._advisor, self._antenna_m)
            return self._receiver.fix(**given)
        if position_m is not None and km is not None:
            raise InputError("position_m and km: give only one.")
        if body.speed_kmh is None:
            raise InputError("speed_kmh: missing. Only a fix by coordinates can do without it.")
        if position_m is None:
            last_m, places = (
                self._advisor.advice.position_m or 0.0,
                self._advisor.guide.line.chainage.positions(km or 0.0),
            )
            position_m = min(places, key=lambda at_m: abs(at_m - last_m), default=None)
        return None if position_m is None else Fix(position_m=position_m, **given)

    def _departure(self, fix: Fix, zone_s: float | None) -> float | None:
        """By the timetable if that is near. Otherwise the train is on time where it is first seen under way."""
        guide = self._advisor.guide
        if guide.card.start_clock_s is not None and zone_s is not None:
            off_s = (guide.card.start_clock_s - fix.time_s - zone_s + DAY_S / 2) % DAY_S - DAY_S / 2
            if abs(off_s) < TIMETABLED_WITHIN_S:
                return round(fix.time_s + off_s, 3)
        if not is_sure(fix) or (fix.speed_kmh < UNDER_WAY_KMH and fix.position_m < AT_THE_START_M):
            return None
        return round(fix.time_s - max(float(np.interp(fix.position_m, guide.card_m, guide.card_s)), 1.0), 3)
