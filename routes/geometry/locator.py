"""Where on its track a train is, from coordinates as they come. The cab's `locator.js` follows the same rules."""

import math
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from . import earth
from .kinematics import Motion
from .nearness import APART_M, Place
from .track import Track

USUAL_ACCURACY_M: Final = 7.5  # of a fix that states none
SIGMA_PER_ACCURACY: Final = 2 / 3  # receivers state a radius that holds 68 to 95 % of their fixes
LEAST_SIGMA_M: Final = 2.0
WORST_ACCURACY_M: Final = 150.0  # a place from a mast or a wireless network is no fix
CORRIDOR_M: Final = 25.0  # beside the drawn track: other tracks of the same line
TRACK_SPACING_M: Final = 5.0  # so much of a fix's distance from the track says nothing against it
SPEED_SIGMA_M_S, PACE_SIGMA_M_S = 0.3, 0.7  # as the receiver states it, and from the steps of fixes off the track
PACE_BASE_S: Final = 1.0
DRIFT: Final = 0.02  # of the distance run by speed alone
GATE: Final = 4.0  # standard deviations
GATE_M, GATE_M_S = 8.0, 1.5  # on top, for a hard brake that the filter has yet to see
HARDEST_M_S2: Final = 1.5
DISPUTE_FIXES, OUTVOTED_S = 3, 12.0  # fixes that agree on another place first cast doubt, and then win
STANDING_M_S: Final = 0.3
UNKNOWN_M_S: Final = 4.0
CATCH_UP_M_S: Final = (3.0, 20.0)  # the least and most rate at which the shown position closes on the estimate
RESTART_M: Final = 500.0  # beyond this it does not close in, but starts afresh
SET_BACK_M, SET_BACK_S = 20.0, 10.0  # a train that stands this far short of the shown position, for this long
LOST_M: Final = 1000.0  # dead reckoning ends at this uncertainty
LOST_S: Final = 180.0
KNOWN_START_M: Final = 500.0


class Location(NamedTuple):
    position_m: float  # of the head
    speed_m_s: float
    uncertainty_m: float  # along the track, about three standard deviations
    reckoned: bool  # no coordinates were believed this time


class Sighting(NamedTuple):
    """What was believed of one fix, each with its standard deviation. NaN where nothing was."""

    position_m: float = math.nan
    sigma_m: float = math.nan
    speed_m_s: float = math.nan
    sigma_m_s: float = math.nan


@dataclass(slots=True)
class _Guess:
    """One account of where the antenna is, with the fixes that bear it out."""

    motion: Motion
    since_s: float
    fixes: int = 1


class Locator:
    """Follows one train in the track's direction. `antenna_m` is how far behind the head the receiver is.

    `near_m` is where the train was last known to be. It decides between two tracks that lie side by side.
    """

    def __init__(self, track: Track, *, antenna_m: float = 0.0, near_m: float = 0.0) -> None:
        self._track, self._antenna_m, self._near_m = track, antenna_m, near_m - antenna_m
        self._slack = bool(track.slack_m.max() > 1)
        self.time_s = -math.inf
        self.location: Location | None = None
        self.sighting = Sighting()
        self._guess: _Guess | None = None
        self._rival: _Guess | None = None
        self._shown_m, self._short_s, self._floor_m, self._scatter_m = 0.0, 0.0, 0.0, 0.0
        self._last: tuple[float, float] | None = None
        self._frozen = False
        self._pace: tuple[float, list[float], float] = (-math.inf, [], math.nan)

    def locate(
        self,
        time_s: float,
        latitude: float | None = None,
        longitude: float | None = None,
        *,
        accuracy_m: float | None = None,
        speed_m_s: float | None = None,
        expected_m_s2: float | None = None,
    ) -> Location | None:
        """The train at this time, or None until a fix has lain on the track. An earlier time changes nothing.

        Without coordinates it reckons on: by the speed if given, else by the acceleration that the advice expects.
        """
        if time_s <= self.time_s:
            return self.location
        dt, self.time_s = time_s - self.time_s, time_s
        accuracy_m = accuracy_m or USUAL_ACCURACY_M
        point = None
        if latitude is not None and longitude is not None:
            if self._is_frozen((latitude, longitude), speed_m_s, dt) or accuracy_m > WORST_ACCURACY_M:
                speed_m_s = None
            else:
                point = earth.to_points(latitude, longitude)
        if self._guess and (dt > LOST_S or self._guess.motion.xx > (LOST_M / 3) ** 2):
            self._near_m, self._guess, self._rival = self._guess.motion.x, None, None
        blind = point is None and speed_m_s is None
        for guess in filter(None, (self._guess, self._rival)):
            guess.motion.advance(dt, expected_m_s2 if blind else None)

        sigma_m = max(accuracy_m * SIGMA_PER_ACCURACY, LEAST_SIGMA_M)
        places = [] if point is None else self._places(point, sigma_m)
        afresh = self._guess is None
        seen = self._match(places, sigma_m, speed_m_s)
        pace = math.nan if point is None else self._paced(point.tolist())
        self.sighting = Sighting()
        if self._guess is None:
            if self.location:
                self.location = self.location._replace(uncertainty_m=LOST_M, reckoned=True)
            return self.location
        speed, sigma_m_s = (pace if seen is None else math.nan, PACE_SIGMA_M_S)
        if speed_m_s is not None:
            speed, sigma_m_s = speed_m_s, SPEED_SIGMA_M_S
        motion = self._guess.motion
        if self._rival and speed_m_s is not None:
            _see_speed(self._rival.motion, speed, sigma_m_s)
        if not _see_speed(motion, speed, sigma_m_s):
            speed = math.nan
        elif seen is None:
            motion.xx = (math.sqrt(motion.xx) + DRIFT * motion.v * dt) ** 2
        position_m, sigma_m = seen or (math.nan, math.nan)
        self.sighting = Sighting(position_m + self._antenna_m, sigma_m, speed, sigma_m_s)
        self.location = self._shown(motion, dt, afresh, seen is not None, speed < STANDING_M_S)
        return self.location

    def _is_frozen(self, here: tuple[float, float], speed_m_s: float | None, dt: float) -> bool:
        """A receiver that repeats itself while the train cannot have stopped stays frozen until it says more."""
        if here != self._last:
            self._last, self._frozen = here, False
        elif not self._frozen:
            motion = self._guess.motion if self._guess else None
            least_m_s = motion.v - 3 * math.sqrt(motion.vv) - HARDEST_M_S2 * dt if motion else 0.0
            self._frozen = max(least_m_s, (speed_m_s or 0.0) - 1) > 1
        return self._frozen

    def _slack_m(self, position_m: float) -> float:
        return float(np.interp(position_m, self._track.position_m, self._track.slack_m)) if self._slack else 0.0

    def _places(self, point: np.ndarray, sigma_m: float) -> list[Place]:
        reach_m = CORRIDOR_M + 3 * sigma_m
        places = self._track.nearness.within(point, reach_m + (LOST_M if self._slack else 0.0))
        return [place for place in places if place.off_m <= reach_m + self._slack_m(place.position_m)]

    def _paced(self, point: list[float]) -> float:
        """The speed from step to step, if it is steady. A receiver that has drifted off the track still has that."""
        then_s, there, last = self._pace
        if (seconds := self.time_s - then_s) < PACE_BASE_S - 0.05:
            return math.nan
        pace = math.dist(point, there) / seconds if seconds <= 5 * PACE_BASE_S else math.nan
        self._pace = (self.time_s, point, pace)
        return pace if abs(pace - last) <= HARDEST_M_S2 * seconds else math.nan

    def _match(self, places: list[Place], sigma_m: float, speed_m_s: float | None) -> tuple[float, float] | None:
        """Gives the fix to the guess that can have got there. Returns its position and sigma if that is the train's."""
        if not places:
            return None
        # A fix is as far out along the track as across it, whatever accuracy it claims.
        stray_m = max(places[0].off_m - TRACK_SPACING_M - (slack_m := self._slack_m(places[0].position_m)), 0.0)
        self._scatter_m += (stray_m - self._scatter_m) * (0.5 if stray_m > self._scatter_m else 0.1)
        sigma_m = max(sigma_m, self._scatter_m)

        def begun(place: Place) -> _Guess:
            speed = Motion(place.position_m, speed_m_s or 0.0, sigma_m**2, 30.0**2 if speed_m_s is None else 2.0**2)
            return _Guess(speed, self.time_s)

        if self._guess is None:
            places = sorted(places, key=lambda place: abs(place.position_m - self._near_m))
            taken, self._guess = places[0], begun(places[0])
            known = abs(taken.position_m - self._near_m) < KNOWN_START_M
            self._rival = begun(places[1]) if len(places) > 1 and not known else None
        else:
            wide = self._guess.motion.xx > APART_M**2
            taken = _take(self._guess, places, sigma_m)
            others = [place for place in places if place is not taken]
            if taken and wide:  # after a tunnel the first fix may be a stray, or fit both sides of a horseshoe
                self._guess.fixes, self._rival = 1, begun(others[0]) if others else None
            elif self._rival is None or (won := _take(self._rival, others, sigma_m)) is None:
                self._rival = None if taken else begun(others[0])
            elif taken is None and self._outvotes(self._rival, self._guess):
                taken, self._guess, self._rival = won, self._rival, None
        if taken is None:
            return None
        self._floor_m = 2.5 * sigma_m + slack_m / 2  # errors of successive fixes are alike, and do not average out
        return taken.position_m, sigma_m

    def _outvotes(self, rival: _Guess, guess: _Guess) -> bool:
        settled = guess.fixes > rival.fixes and guess.fixes >= 2 * DISPUTE_FIXES
        return rival.fixes >= DISPUTE_FIXES and (not settled or self.time_s - rival.since_s >= OUTVOTED_S)

    def _shown(self, motion: Motion, dt: float, afresh: bool, seen: bool, still: bool) -> Location:
        """The estimate without its jumps: it is approached at a bounded rate, and the lag counts as uncertainty."""
        doubt_m_s = math.sqrt(motion.vv)
        speed_m_s = 0.0 if still or motion.v < min(max(STANDING_M_S, 1.5 * doubt_m_s), 2.0) else motion.v
        run_m = (speed_m_s + self.location.speed_m_s) / 2 * dt if self.location else 0.0
        lag_m = motion.x - self._shown_m - run_m
        self._short_s = self._short_s + dt if seen and speed_m_s < 1 and lag_m < -SET_BACK_M else 0.0
        lost = afresh and (self.location is None or dt > LOST_S)
        if lost or (seen and abs(lag_m) > RESTART_M) or self._short_s >= SET_BACK_S:
            self._shown_m = motion.x
        elif run_m or lag_m > self._floor_m / 2:  # noise must not creep a standing train forward
            most_m = min(CATCH_UP_M_S[0] + abs(lag_m), CATCH_UP_M_S[1]) * dt
            self._shown_m += max(run_m + min(max(lag_m, -most_m), most_m), 0.0)
        uncertainty_m = max(3 * math.sqrt(motion.xx), self._floor_m) + abs(motion.x - self._shown_m)
        if doubt_m_s > UNKNOWN_M_S:  # a place without a speed is no ground for advice
            uncertainty_m = max(uncertainty_m, 30 * doubt_m_s)
        rival, guess = self._rival, self._guess
        if rival and guess and (rival.fixes >= DISPUTE_FIXES or guess.fixes < DISPUTE_FIXES):
            uncertainty_m += abs(rival.motion.x - motion.x)
        return Location(self._shown_m + self._antenna_m, speed_m_s, min(uncertainty_m, LOST_M), not seen)


def _take(guess: _Guess, places: list[Place], sigma_m: float) -> Place | None:
    motion = guess.motion
    spread_m = math.sqrt(motion.xx + sigma_m**2)
    reachable = [place for place in places if abs(place.position_m - motion.x) <= GATE * spread_m + GATE_M]
    if not reachable:
        return None
    place = min(reachable, key=lambda p: ((p.position_m - motion.x) / spread_m) ** 2 + (p.off_m / CORRIDOR_M) ** 2)
    motion.see_position(place.position_m, sigma_m)
    guess.fixes += 1
    return place


def _see_speed(motion: Motion, speed_m_s: float, sigma_m_s: float) -> bool:
    believed = abs(speed_m_s - motion.v) <= GATE * math.sqrt(motion.vv + sigma_m_s**2) + GATE_M_S
    if believed:
        motion.see_speed(speed_m_s, sigma_m_s)
    return believed
