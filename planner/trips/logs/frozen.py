"""Sensors that stick. A train does not stop dead and leap on, so such a spell is bridged and reported."""

from dataclasses import replace

import numpy as np

from ....common.units import KMH, Array
from .log import Fault, Log
from .series import midpoints, running_mean, runs
from .speeds import HARDEST_STOP_M_S2, LONGEST_DROPOUT_S, ground_track_m

_SHORTEST_S = 3.0
_MOVING_M_S = 3.0
_LEAP_M = 30.0
_PLACES = ("position_m", "chainage_km", "latitude_deg", "longitude_deg")


def thawed(log: Log) -> Log:
    """The log, in time order, without the values that a stuck receiver, odometer or speedometer only repeated."""
    copies = {name: values.copy() for name in (*_PLACES, "speed_m_s") if (values := getattr(log, name)) is not None}
    log = replace(log, **copies)
    faults = _thaw_position(log)
    return replace(log, faults=(*log.faults, *faults, *_thaw_speed(log)))


def _thaw_position(log: Log) -> list[Fault]:
    track, speed, faults = ground_track_m(log), log.speed_m_s, []
    if track is None or (known := np.flatnonzero(np.isfinite(track[:, 0]))).size < 8:
        return []
    # The rows that bring a new place, since a slow channel repeats its last one as a matter of course.
    new = known[np.r_[True, np.diff(track[known], axis=0).any(axis=1)]]
    if new.size < 6:
        return []
    waits, steps = np.diff(log.time_s[new]), np.hypot(*np.diff(track[new], axis=0).T)
    rates, usual_s = steps / waits, float(np.median(waits))
    for i in np.flatnonzero(waits > max(_SHORTEST_S, 4 * usual_s)).tolist():
        first, end = int(new[i]), int(new[i + 1])
        spell = slice(first + 1, end)
        if np.isfinite(track[spell, 0]).sum() < 2:
            continue  # a gap, in which nothing was repeated
        before, after = (float(min(near, default=0.0)) for near in (rates[max(i - 2, 0) : i], rates[i + 1 : i + 3]))
        too_fast_to_stop = max(_MOVING_M_S, 2 * HARDEST_STOP_M_S2 * usual_s)
        leaps = steps[i] > _LEAP_M + 3 * max(before, after) * usual_s and steps[i] < waits[i] * 1.5 * rates[
            waits < 2 * usual_s
        ].max(initial=0.0)
        resumes = min(before, after) > too_fast_to_stop
        live = speed is not None and np.unique(speed[spell][np.isfinite(speed[spell])]).size > 1
        counted = 0.0
        if speed is not None and live:
            counted = float(np.nansum(abs(midpoints(speed[first : end + 1])) * np.diff(log.time_s[first : end + 1])))
        if not (
            counted > 2 * _LEAP_M + 3 * np.median(steps) if live else resumes or (leaps and max(before, after) > 1)
        ):
            continue
        for name in _PLACES:
            if (values := getattr(log, name)) is not None:
                values[spell] = np.nan
        if speed is not None and not live:
            speed[spell] = np.nan
        how = "the train was taken to run on"
        along, per_metre = (log.position_m, 1.0) if log.position_m is not None else (log.chainage_km, 1e-3)
        if along is not None and not leaps and i > 0:  # an odometer never counts what it missed
            missed = (counted if live else (before + after) / 2 * waits[i]) - steps[i]
            along[end:] += np.sign(along[first] - along[new[max(i - 5, 0)]]) * missed * per_metre
            how += f", and the {missed:.0f} m that it missed were added"
        text = f"the position stands still for {waits[i]:.0f} s while the train moves; {how}"
        faults.append(Fault("frozen", float(log.time_s[first]), float(log.time_s[end]), text))
    return faults


def _thaw_speed(log: Log) -> list[Fault]:
    """A speed that keeps exactly one value, and then leaps or is belied by the position."""
    time, speed, track, faults = log.time_s, log.speed_m_s, ground_track_m(log), []
    if speed is None:
        return []
    for first, last in runs(np.diff(speed) == 0):
        span_s = time[last] - time[first]
        if span_s < 3 * _SHORTEST_S or last - first < 4 or last + 1 == speed.size:
            continue
        leaps_in, leaps_out = (
            i >= 0 and abs(speed[i + 1] - speed[i]) > 1.5 + HARDEST_STOP_M_S2 * (time[i + 1] - time[i])
            for i in (first - 1, last)
        )
        spell, own = slice(first, last + 1), None
        if track is not None and np.isfinite(track[spell]).all():
            own = running_mean(np.hypot(*(np.gradient(axis, time[spell]) for axis in track[spell].T)), 5)
        if speed[first] == 0:  # a short dropout is a jump, which the speed's own checks find
            stuck = leaps_in and leaps_out and span_s > LONGEST_DROPOUT_S - 10
        else:
            stuck = leaps_out or _belied(own, abs(speed[first]))
        if stuck:
            how = "it was bridged" if own is None else "it was taken from the position"
            text = f"the speed stays at {abs(speed[first]) / KMH:.0f} km/h for {span_s:.0f} s; {how}"
            speed[spell] = np.nan if own is None else np.copysign(own, speed[last + 1])
            faults.append(Fault("frozen", float(time[first]), float(time[last]), text))
    return faults


def _belied(by_position: Array | None, speed_m_s: float) -> bool:
    """The position tells another speed over a good part of the spell. A wrong unit shows otherwise."""
    if by_position is None or by_position.size < 20 or abs(np.median(by_position[:5]) / speed_m_s - 1) > 0.15:
        return False
    return bool(abs(np.median(by_position[-by_position.size // 4 :]) - speed_m_s) > 2 + 0.1 * speed_m_s)
