"""Where a train was and how fast it went, at about one sample a second, with no gap left open."""

from dataclasses import dataclass, replace

import numpy as np

from ....common.errors import InputError
from ....common.units import KMH, Array
from . import speeds
from .log import Fault, Log, Mask
from .series import (
    fresh,
    group_means,
    midpoints,
    noise_sigma,
    resolution,
    running_mean,
    running_median,
    running_total,
    runs,
    weighted_median,
)

_MOST_SAMPLES = 250_000  # a log of many days is averaged over more than a second
_LEAST_NOISE_M_S = 0.005
_COARSE_NOISE_M_S = 0.3 * KMH  # samples far apart cannot tell noise from driving
_CRAWL_M_S = 0.3  # however noisy the log, a train much faster than this is moving
_SHORTEST_TRIP_M = 20.0
_ANCHOR_M = 250.0  # the logged position corrects the reckoned one about this often
_MOST_SCALE_ERROR = 0.12  # a worn wheel explains less than this


@dataclass(frozen=True, eq=False)
class Motion:
    time_s: Array
    run_m: Array  # from the first sample
    speed_m_s: Array  # still noisy; exactly 0 at rest
    noise_m_s: float
    resolution_m_s: float
    faults: list[Fault]
    notes: list[str]
    start_m: float | None = None  # on the line, where the log has positions
    backward: bool = False
    usual_step_s: float = 1.0  # between the log's own samples, while the train moves

    def stretched(self, factor: float) -> "Motion":
        """The motion as a speedometer with another wheel diameter would have seen it."""
        return replace(self, run_m=self.run_m * factor, speed_m_s=self.speed_m_s * factor)


def reconstruct(log: Log) -> Motion:
    """From a log in time order, with any chainage already turned into positions."""
    samples = _speed_samples(log)
    if samples.time_s.size < 3:
        raise InputError(f"{log.name}: the log has fewer than 3 usable speeds or positions.")
    moving = samples.speed_m_s[samples.speed_m_s > 1.0]
    step = min(resolution(moving), 5 * KMH) if log.speed_m_s is not None else 0.0
    time, speed = _averaged(samples.time_s, samples.speed_m_s)
    noise = max(_noise(time, speed), samples.least_noise_m_s)
    usual_step_s = weighted_median(
        np.diff(time), np.minimum(np.diff(time), speeds.longest_step_s(time)) * (speed[1:] > 1)
    )
    time, speed, gaps = _bridged(time, speed, samples)
    speed = np.where(_at_rest(time, speed, min(noise, _CRAWL_M_S)), 0.0, np.maximum(speed, 0.0))
    run = running_total(midpoints(speed) * np.diff(time))
    if run[-1] < _SHORTEST_TRIP_M:
        raise InputError(f"{log.name}: the train moves only {run[-1]:.0f} m in this log, so there is no trip in it.")
    motion = Motion(time, run, speed, noise, step, samples.faults + gaps, [], usual_step_s=usual_step_s)
    if log.position_m is None:
        return motion
    motion = _anchored(motion, log, log.position_m)
    return replace(motion, start_m=None, backward=False) if log.position_is_relative else motion


def _speed_samples(log: Log) -> speeds.Speeds:
    by_position = None
    if log.position_m is not None:
        by_position = speeds.from_positions(log.time_s, log.position_m)
        if log.latitude_deg is not None:  # matched to a track, and so already smoothed
            by_position = replace(
                by_position, least_noise_m_s=max(by_position.least_noise_m_s, speeds.RECEIVER_NOISE_M_S)
            )
    elif log.latitude_deg is not None and log.longitude_deg is not None:
        by_position = speeds.from_fixes(log.time_s, log.latitude_deg, log.longitude_deg)
    if log.speed_m_s is not None:
        return replace(
            speeds.from_speedometer(log.time_s, log.speed_m_s), odometer=by_position and by_position.odometer
        )
    if by_position is None:
        raise InputError(f"{log.name}: the log needs a speed, a position, or latitude and longitude.")
    return by_position


def _averaged(time: Array, speed: Array) -> tuple[Array, Array]:
    step_s = max(1.0, float(np.median(np.diff(time))) * time.size / _MOST_SAMPLES)
    if np.median(np.diff(time)) > 0.7 * step_s or time[-1] - time[0] < 5 * step_s:
        return time, speed
    groups = np.r_[-1, (time[1:-1] // step_s).astype(np.intp), -2]  # the two ends keep their times
    return group_means(groups, time), group_means(groups, speed)


def _noise(time: Array, speed: Array) -> float:
    """One sample's standard deviation. An instrument that filters its output shows it only over longer spans."""
    moving = speed > 1.0
    if moving.sum() < 8:
        return _COARSE_NOISE_M_S
    time, speed = time[moving], speed[moving]
    sigma = noise_sigma(time, speed)
    if np.median(np.diff(time)) > 2.5:
        return float(np.clip(sigma, _LEAST_NOISE_M_S, _COARSE_NOISE_M_S))
    if time.size > 100:
        groups = np.arange(time.size) // 4
        slow = 2 * noise_sigma(group_means(groups, time), group_means(groups, speed))
        sigma = float(np.clip(slow, sigma, 2.5 * sigma))  # beyond that it is the driving that shows
    return max(sigma, _LEAST_NOISE_M_S)


def _bridged(time: Array, speed: Array, samples: speeds.Speeds) -> tuple[Array, Array, list[Fault]]:
    """Fills each gap with a steady change of speed, bent to cover the distance where that is known."""
    places, times, values, faults = [], [], [], []
    fastest = 1.5 * float(speed.max()) + 5.0
    for i in np.flatnonzero(np.diff(time) > speeds.longest_step_s(time)):
        span = time[i + 1] - time[i]
        share = np.linspace(0.0, 1.0, int(np.clip(span / 2, 4, 200)))
        filling, how = speed[i] + share * (speed[i + 1] - speed[i]), "a steady change of speed was assumed"
        if samples.odometer is not None and samples.odometer[0][0] <= time[i] + 1 < samples.odometer[0][-1] - span + 2:
            distance = float(np.diff(np.interp(time[i : i + 2], *samples.odometer))[0])
            if distance / span < fastest:
                filling = _bent(filling, share, distance / span, min(0.5, 60 / span))
                how = f"the speed was made up to cover its {distance:.0f} m"
        places.append(np.full(share.size - 2, i + 1))
        times.append(time[i] + span * share[1:-1])
        values.append(filling[1:-1])
        faults.append(Fault("gap", float(time[i]), float(time[i + 1]), f"no data for {span:.0f} s; {how}"))
    if not places:
        return time, speed, []
    at = np.concatenate(places)
    return np.insert(time, at, np.concatenate(times)), np.insert(speed, at, np.concatenate(values)), faults


def _bent(straight: Array, share: Array, mean_m_s: float, ramp: float) -> Array:
    bulge = np.minimum(np.minimum(share, 1 - share) / ramp, 1.0)
    low, high = -4 * straight.max() - 1.0, 4 * mean_m_s + 1.0
    bent = straight
    for _ in range(30):
        middle = (low + high) / 2
        bent = np.maximum(straight + middle * bulge, 0.0)
        low, high = (middle, high) if midpoints(bent).mean() < mean_m_s else (low, middle)
    return bent


def _at_rest(time: Array, speed: Array, noise_m_s: float) -> Mask:
    """Noise at rest would add up to a creep."""
    resting = np.zeros(speed.size, bool)
    slow = speed < 4 * noise_m_s + 0.02
    for a, b in runs(slow):
        if b - a >= 3 or a == 0 or b == speed.size:
            level = running_mean(speed[a:b], 5) < 1.5 * noise_m_s + 0.02
            quiet = np.flatnonzero(level | (speed[a:b] < noise_m_s))
            if quiet.size and (time[b - 1] - time[a] < 10 or level.mean() > 0.5):
                resting[a + quiet[0] : a + quiet[-1] + 1] = True
    return resting


def _anchored(motion: Motion, log: Log, position_m: Array) -> Motion:
    """Corrects the reckoned distance by the logged positions, leaving out their jumps."""
    rows = np.flatnonzero(fresh(position_m))
    if rows.size < 3:
        known = position_m[rows]
        note = "The log's position hardly changes, so only its first value was used."
        return replace(motion, start_m=float(known[0]), notes=[note]) if rows.size else motion
    time, logged = log.time_s[rows], position_m[rows]
    reckoned = np.interp(time, motion.time_s, motion.run_m)
    moved, counted = np.diff(logged), np.diff(reckoned)
    backward = bool(np.sign(moved) @ counted < 0)
    sign = -1.0 if backward else 1.0
    scale = _scale(log.name, sign * logged, reckoned)

    slip = sign * moved - scale * counted
    jump = abs(slip) > 15.0 + 3 * np.percentile(abs(slip), 80) + 0.1 * counted
    faults = list(motion.faults)
    if log.speed_m_s is not None:  # otherwise they were found with the speed
        faults += [
            Fault(
                "jump",
                float(time[a]),
                float(time[b]),
                f"the position jumps by {abs(slip[a:b]).max():.0f} m; the distance was taken from the speed",
            )
            for a, b in runs(jump)
        ]
    # The first stretch of some length without a jump says where the trip began.
    first = next((a for a, b in runs(~jump) if b - a >= 3), 0)
    drift = running_total(np.where(jump, 0.0, slip))
    origin = sign * logged[first] - scale * reckoned[first] - drift[first]
    groups = (reckoned // _ANCHOR_M).astype(np.intp)
    correction = np.interp(motion.run_m, group_means(groups, reckoned), group_means(groups, running_median(drift, 5)))
    run = np.maximum.accumulate(scale * motion.run_m + correction - correction[0])

    factor, notes = run[-1] / motion.run_m[-1], []
    if abs(factor - 1) > 0.01 and log.speed_m_s is not None:
        notes.append(f"The speed reads {100 * (1 / factor - 1):+.1f} % against the position, and was corrected.")
    start = sign * float(origin + correction[0])
    return replace(motion.stretched(factor), run_m=run, faults=faults, notes=notes, start_m=start, backward=backward)


def _scale(name: str, logged: Array, reckoned: Array) -> float:
    """Metres of position for a metre reckoned from the speed."""
    marks = np.unique(np.searchsorted(reckoned, np.linspace(reckoned[0], reckoned[-1], 16)))
    counted = np.diff(reckoned[marks])
    ratios = np.diff(logged[marks])[counted > 0] / counted[counted > 0]
    if not ratios.size:
        return 1.0
    if (abs(ratios + 1) < _MOST_SCALE_ERROR).any():
        raise InputError(f"{name}: the train turns back in this log. Give each direction a file of its own.")
    scale = float(np.median(ratios))
    if abs(scale - 1) > _MOST_SCALE_ERROR:
        raise InputError(
            f"{name}: the position advances {scale:.3g} times as fast as the speed says. "
            "Check the units of the time, speed and position columns, and name them in the headers."
        )
    return scale
