"""Which fixes to believe, and where on the line the odometer's count lies."""

import math
import time
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...common.units import HOUR, KMH
from .messages import Fix, Reason

LONGEST_TRIP_S = 7 * 24 * HOUR
OFF_LINE_M = 60.0  # a fix may lie this far beyond either end, for its noise
OVERRUN_M = 1000.0  # and one that follows from the last, this far past the end
NOISE_M, NOISE_M_S = 60.0, 6 * KMH  # the most that noise may move a fix
HARDEST_M_S2 = 2.5  # no train gains or loses speed faster
OVERSPEED = 1.5  # over the train's top speed, beyond which a fix is nonsense
GAP_S = 30.0  # after a longer silence the track of the train is taken up afresh
OLD_S = 5.0  # a fix that took longer to come is not live
WITNESSES = 3  # refused fixes that agree with each other outvote the last one taken
WHEEL_WEAR = 0.05  # the most by which an odometer's scale can be out
SCALE_BASE_M = 2000.0  # between two corrections, for them to give the scale


class Sample(NamedTuple):
    """A fix in SI units, on the line."""

    t: float
    x: float
    v: float


@dataclass
class Odometer:
    """Turns the odometer's count into positions. Two corrections far enough apart give the wheel's wear too."""

    last: tuple[float, float] = (0.0, 0.0)  # a reading and its position
    scale: float = 1.0
    anchor: tuple[float, float] | None = None

    def position_m(self, reading_m: float) -> float:
        return self.last[1] + (reading_m - self.last[0]) * self.scale

    def reading_m(self, position_m: float) -> float:
        return self.last[0] + (position_m - self.last[1]) / self.scale

    def correct(self, reading_m: float, position_m: float) -> None:
        if self.anchor is not None and reading_m - self.anchor[0] >= SCALE_BASE_M:
            scale = (position_m - self.anchor[1]) / (reading_m - self.anchor[0])
            self.scale = scale if abs(scale - 1) <= WHEEL_WEAR else self.scale
            self.anchor = None
        self.anchor = self.anchor or (reading_m, position_m)
        self.last = reading_m, position_m


@dataclass
class Gate:
    """Judges each fix against the line and the last one taken."""

    length_m: float
    top_m_s: float
    odometer: Odometer = field(default_factory=Odometer)
    fix: Fix | None = None  # the last one taken
    strays: list[Sample] = field(default_factory=list)
    confirmed: bool = False
    gaps: list[float] = field(default_factory=lambda: [1.0, 1.0])

    @property
    def interval_s(self) -> float:
        """How long the next fix may be in coming. A single outage does not count."""
        return sorted(self.gaps)[-2]

    def sample(self, fix: Fix) -> Sample:
        return Sample(
            float(fix.time_s), self.odometer.position_m(float(fix.position_m)), max(float(fix.speed_kmh) * KMH, 0.0)
        )

    def judge(self, fix: Fix) -> Literal["follows", "afresh"] | Reason:
        """Takes the fix, as following the last or as a fresh start, or says why not."""
        if not self._is_sound(fix):
            return "bad_fix"
        new = self.sample(fix)
        overruns = self.fix is not None and self._reaches(self.sample(self.fix), new)
        if not -OFF_LINE_M <= new.x <= self.length_m + (OVERRUN_M if overruns else OFF_LINE_M):
            return "off_line"
        if self.fix is None:
            return self._take(fix, "afresh")
        last = self.sample(self.fix)
        if self._reaches(last, new, accuracy_m(self.fix) + accuracy_m(fix)):
            if new.t - last.t > GAP_S:
                return self._take(fix, "afresh")
            self.gaps = [*self.gaps[-19:], new.t - last.t]
            return self._take(fix, "follows")
        # A lone fix with a wild clock must not make all that follow it late; a delayed burst must not turn time back.
        if new.t > last.t or not self.confirmed:
            self.strays = [*self.strays, new] if self.strays and self._reaches(self.strays[-1], new) else [new]
            if len(self.strays) >= WITNESSES:
                return self._take(fix, "afresh")
        return "implausible_fix" if new.t > last.t else "late_fix"

    def _take(self, fix: Fix, verdict: Literal["follows", "afresh"]) -> Literal["follows", "afresh"]:
        self.fix, self.strays, self.confirmed = fix, [], verdict == "follows"
        return verdict

    def _is_sound(self, fix: Fix) -> bool:
        if not (is_number(fix.time_s) and is_number(fix.position_m) and is_number(fix.speed_kmh)):
            return False
        return abs(fix.time_s) <= LONGEST_TRIP_S and -NOISE_M_S / 2 <= fix.speed_kmh * KMH <= OVERSPEED * self.top_m_s

    def _reaches(self, last: Sample, new: Sample, rough_m: float = 0.0) -> bool:
        dt, noise_m = new.t - last.t, NOISE_M + rough_m
        if dt <= 0 or abs(new.v - last.v) > NOISE_M_S + HARDEST_M_S2 * dt + rough_m / 10:
            return False
        run, mean, leeway = new.x - last.x, (last.v + new.v) / 2 * dt, HARDEST_M_S2 * dt**2 / 4
        return max(mean - leeway, 0.0) - noise_m <= run <= min(mean + leeway, OVERSPEED * self.top_m_s * dt) + noise_m


def is_old(fix: Fix, received_at: float | None) -> bool:
    if fix.recorded_at is None or not is_number(fix.recorded_at):
        return False
    return (time.time() if received_at is None else received_at) - fix.recorded_at > OLD_S


def accuracy_m(fix: Fix) -> float:
    return max(float(fix.accuracy_m), 0.0) if fix.accuracy_m is not None and is_number(fix.accuracy_m) else 0.0


def is_number(value: object) -> bool:
    """Whether a value is a finite number."""
    try:
        return not isinstance(value, bool) and math.isfinite(value)  # pyright: ignore[reportArgumentType]
    except (TypeError, OverflowError):
        return False
