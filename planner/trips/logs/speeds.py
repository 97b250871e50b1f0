"""Believable speed samples, from a speed channel or from positions alone."""

from dataclasses import dataclass, replace

import numpy as np

from ....common.units import KMH, Array
from .log import Fault, Log, Mask
from .series import (
    fresh,
    joined_runs,
    midpoints,
    noise_sigma,
    robust_sigma,
    running_mean,
    running_median,
    running_total,
    runs,
)

HARDEST_STOP_M_S2 = 2.0  # beyond the emergency brake of a train

_TOP_SPEED_M_S = 600 * KMH
_HARDEST_M_S2 = 3.5  # beyond a tram's track brake
LONGEST_DROPOUT_S = 120.0
_SMALLEST_JUMP_M = 5.0
_SETTLING_S = 5.0
RECEIVER_NOISE_M_S = 0.1  # a receiver's errors wander slowly, and look like driving
_QUIET_M_S = 0.15
_WGS84_RADIUS_M = 6378137.0
_WGS84_ECCENTRICITY2 = 6.69437999e-3


@dataclass(frozen=True, eq=False)
class Speeds:
    time_s: Array
    speed_m_s: Array
    faults: list[Fault]
    odometer: tuple[Array, Array] | None = None  # times and distances run, which tell what happened in a gap
    least_noise_m_s: float = 0.0  # what the samples no longer show, after filtering


def longest_step_s(time_s: Array) -> float:
    """A longer pause between samples is a gap."""
    return max(10.0, 5 * float(np.median(np.diff(time_s))))


def from_speedometer(time_s: Array, speed_m_s: Array) -> Speeds:
    """Leaves out spikes and dropouts."""
    known = np.isfinite(speed_m_s)
    time, speed = time_s[known], speed_m_s[known]
    if time.size < 3:
        return Speeds(time, speed, [])
    if np.percentile(speed, 10) < -np.percentile(speed, 90):
        speed = -speed  # a recorder that signs the direction
    wild = abs(speed) > _TOP_SPEED_M_S
    speed = np.where(wild, -_TOP_SPEED_M_S, speed)
    steps_s = np.diff(time)
    scatter = 6 * noise_sigma(time, speed) + 1.0
    reach_s = np.maximum(np.r_[2 * steps_s[0], steps_s], np.r_[steps_s, 2 * steps_s[-1]])
    wild |= abs(speed - running_median(speed, 5)) > scatter + _HARDEST_M_S2 / 3 * reach_s

    # A leap that a second one undoes is a dropout or a slipping wheel, however many samples lie between.
    sound = np.flatnonzero(~wild)
    change = np.diff(speed[sound])
    leaps = np.flatnonzero(abs(change) > scatter + _HARDEST_M_S2 * np.diff(time[sound])).tolist()[::-1]
    faults = []
    while leaps:
        out = leaps.pop()
        left, right = sound[out], sound[out + 1]
        if leaps and change[out] * change[leaps[-1]] < 0 and time[sound[leaps[-1]]] - time[left] < LONGEST_DROPOUT_S:
            wild[right : sound[leaps.pop() + 1]] = True
        else:
            text = f"the speed leaps from {speed[left] / KMH:.0f} to {speed[right] / KMH:.0f} km/h and stays there"
            faults.append(Fault("jump", float(time[left]), float(time[right]), text))
    faults += [
        Fault("jump", float(time[a]), float(time[b - 1]), "the speed leaps and returns; those samples were left out")
        for a, b in joined_runs(wild, time, 3.0)
    ]
    return Speeds(time[~wild], speed[~wild], faults)


def ground_steps_m(latitude_deg: Array, longitude_deg: Array) -> tuple[Array, Array]:
    """Metres east and north from each fix to the next, on the WGS 84 ellipsoid."""
    latitude = np.radians(midpoints(latitude_deg))
    flattened = 1 - _WGS84_ECCENTRICITY2 * np.sin(latitude) ** 2
    across = _WGS84_RADIUS_M / np.sqrt(flattened)
    along = across * (1 - _WGS84_ECCENTRICITY2) / flattened
    east = np.radians((np.diff(longitude_deg) + 180) % 360 - 180) * across * np.cos(latitude)
    return east, np.radians(np.diff(latitude_deg)) * along


def is_fix(latitude_deg: Array, longitude_deg: Array) -> Mask:
    """A receiver without a fix writes 0, 0."""
    return (abs(latitude_deg) <= 90) & (abs(longitude_deg) <= 360) & ((latitude_deg != 0) | (longitude_deg != 0))


def ground_track_m(log: Log) -> Array | None:
    """Two coordinates in metres for each row, from whichever kind of position the log has; NaN where it has none."""
    along = log.position_m if log.position_m is not None or log.chainage_km is None else 1000 * log.chainage_km
    if along is not None:
        return np.column_stack([along, 0 * along])
    if log.latitude_deg is None or log.longitude_deg is None:
        return None
    known, track = is_fix(log.latitude_deg, log.longitude_deg), np.full((log.time_s.size, 2), np.nan)
    if known.any():
        steps = ground_steps_m(log.latitude_deg[known], log.longitude_deg[known])
        track[known] = np.column_stack([running_total(step) for step in steps])
    return track


def from_fixes(time_s: Array, latitude_deg: Array, longitude_deg: Array) -> Speeds:
    known = is_fix(latitude_deg, longitude_deg)
    known &= fresh(latitude_deg) | fresh(longitude_deg) | _long_still(time_s, latitude_deg + longitude_deg)
    rows = _thinned(time_s, known)
    found = _from_steps(time_s[rows], *ground_steps_m(latitude_deg[rows], longitude_deg[rows]))
    return replace(found, least_noise_m_s=max(found.least_noise_m_s, RECEIVER_NOISE_M_S))


def from_positions(time_s: Array, position_m: Array) -> Speeds:
    rows = _thinned(time_s, fresh(position_m) | _long_still(time_s, position_m))
    steps = np.diff(position_m[rows])
    return _from_steps(time_s[rows], steps, np.zeros_like(steps))


def _long_still(time_s: Array, values: Array) -> Mask:
    """Samples that repeat a value for much longer than the channel usually takes to bring a new one."""
    new = np.flatnonzero(fresh(values))
    if new.size < 2:
        return np.isfinite(values)
    waits = np.diff(time_s[new])
    spell = np.clip(np.searchsorted(new, np.arange(values.size), "right") - 1, 0, waits.size - 1)
    return np.isfinite(values) & (waits[spell] > 4 * np.median(waits))


def _thinned(time_s: Array, known: Mask) -> np.ndarray:
    """At most four positions a second: closer ones add more noise to a speed than they add knowledge."""
    rows = np.flatnonzero(known)
    return rows[np.diff(np.floor(time_s[rows] * 4 + 1e-6), prepend=-1) > 0]


def _from_steps(time_s: Array, east_m: Array, north_m: Array) -> Speeds:
    """A step that disagrees with the steps around it is a jump of the position, and tells nothing of the speed."""
    if time_s.size < 4:
        return Speeds(np.empty(0), np.empty(0), [])
    steps_s, at_s = np.diff(time_s), midpoints(time_s)
    usual_s = float(np.median(steps_s))
    window = max(5, round(12 / usual_s))
    east, north = east_m / steps_s, north_m / steps_s
    trend_east, trend_north = running_median(east, window), running_median(north, window)
    off = np.hypot(east - trend_east, north - trend_north)
    gap = steps_s > longest_step_s(time_s)
    wild = (off > 6 * robust_sigma(off) + 1.5 + 0.8 * usual_s) | (np.hypot(east, north) > _TOP_SPEED_M_S)

    # Along the heading, noise averages out; in the length of a step it would always add.
    heading_east, heading_north = (
        running_mean(np.where(wild, trend, own), max(1, round(5 / usual_s)))
        for trend, own in ((trend_east, east), (trend_north, north))
    )
    speed = (east * heading_east + north * heading_north) / np.maximum(np.hypot(heading_east, heading_north), 1e-9)

    jump_m = np.where(wild & ~gap, off * steps_s, 0.0)
    faults = []
    for a, b in joined_runs(jump_m > _SMALLEST_JUMP_M, at_s, 3.0):
        count, most = int((jump_m[a:b] > _SMALLEST_JUMP_M).sum()), jump_m[a:b].max()
        what = f"by {most:.0f} m" if count == 1 else f"{count} times, by up to {most:.0f} m"
        text = f"the position jumps {what}; not counted as distance"
        faults.append(Fault("jump", float(time_s[a]), float(time_s[b]), text))
    # Between jumps in quick succession the receiver has not settled, and small slips hide among the large ones.
    for a, b in joined_runs(wild & ~gap, at_s, _SETTLING_S):
        wild[max(a - 1, 0) : b + 1] |= b - a > 1
    slips = speed - running_median(speed, 5)
    sound = ~wild & ~gap & (abs(slips) < 6 * noise_sigma(at_s, speed) + 0.8 * usual_s)
    if sound.sum() < 3:
        return Speeds(np.empty(0), np.empty(0), faults)
    speed = np.where(gap, np.hypot(east, north), np.interp(at_s, at_s[sound], speed[sound]))
    # A position's error enters two steps with opposite signs, so averaging over n steps divides it by n^1.5.
    noise = noise_sigma(at_s[sound], speed[sound])
    span = int(min((noise / _QUIET_M_S) ** (2 / 3), 20 / usual_s)) | 1
    # Where the position jumps, the noise comes in bursts, and its median says too little.
    unsettled = float(np.percentile(abs(slips[sound]), 95)) / span if faults else 0.0
    odometer = time_s, running_total(speed * steps_s)
    for a, b in runs(~gap):
        speed[a:b] = running_mean(running_mean(speed[a:b], span), span)
    # A step's speed is that of its middle; the log's ends and the edges of a gap take the nearest one.
    edges = np.unique(np.r_[0, np.flatnonzero(gap), np.flatnonzero(gap) + 1, gap.size])
    times = np.union1d(at_s[~gap], time_s[edges])
    speeds = np.interp(times, at_s[~gap], speed[~gap])
    for i in np.flatnonzero(gap):
        for edge, beside in ((i, i - 1), (i + 1, i + 1)):
            if 0 <= beside < gap.size and not gap[beside]:
                speeds[np.searchsorted(times, time_s[edge])] = speed[beside]
    return Speeds(times, speeds, faults, odometer, max(noise / span, unsettled))
