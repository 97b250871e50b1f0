"""A whole recorded ride placed on its track. The locator says which fixes to believe, and hindsight smooths them."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ...common.units import KILO, Array
from .locator import CORRIDOR_M, Locator, Sighting
from .track import Track

JERK: Final = 0.05  # m²/s⁵: how freely the acceleration changes
LEAST_MATCHED: Final = 0.1  # of the fixes, for the ride to be on this track
NOTED_GAP_S: Final = 20.0


@dataclass(frozen=True, eq=False)
class Ride:
    """One value for each row of the log."""

    position_m: Array  # of the head on the line: never falling, or never rising if `backward`
    speed_m_s: Array
    uncertainty_m: Array
    matched: np.ndarray  # whether the row's coordinates were believed
    backward: bool
    notes: tuple[str, ...]


def locate_ride(
    track: Track,
    time_s: ArrayLike,
    latitude: ArrayLike,
    longitude: ArrayLike,
    *,
    accuracy_m: ArrayLike | None = None,
    speed_m_s: ArrayLike | None = None,
    antenna_m: float = 0.0,
) -> Ride:
    """A ride in one direction. NaN is an absent value. Raises `InputError` if it was not made on this track."""
    given = (time_s, latitude, longitude, *(np.nan if c is None else c for c in (accuracy_m, speed_m_s)))
    columns = np.array(np.broadcast_arrays(*given), float)
    times, first, rows = np.unique(columns[0], return_index=True, return_inverse=True)
    columns = columns[:, first]
    backward, start_m = _direction(track, columns[1], columns[2])
    end_m = float(track.position_m[-1])
    way = (track.between(end_m, float(track.position_m[0])) if backward else None) or track
    locator = Locator(way, antenna_m=antenna_m, near_m=end_m - start_m if backward else start_m)
    sightings, bounds = np.full((len(times), 4), np.nan), np.full(len(times), np.inf)
    for i, row in enumerate(columns.T.tolist()):
        north, east, accuracy, speed = (value if value == value else None for value in row[1:])
        if location := locator.locate(row[0], north, east, accuracy_m=accuracy, speed_m_s=speed):
            sightings[i], bounds[i] = locator.sighting, location.uncertainty_m
    matched = np.isfinite(sightings[:, 0])
    if matched.sum() < max(LEAST_MATCHED * np.isfinite(columns[1]).sum(), 2):
        raise InputError(f"only {matched.sum()} of its {len(times)} fixes follow the line's track. Check the track.")
    position, speed = _smoothed(times, sightings)
    for _ in range(2):  # a burst of strays that misled the locator stands out in hindsight
        strays = np.abs(sightings[:, 0] - position) > 4 * sightings[:, 1]
        if not strays.any() or (matched & ~strays).sum() < 2:
            break
        sightings[strays, :2], matched = np.nan, matched & ~strays
        position, speed = _smoothed(times, sightings)
    position = _rising(position)
    return Ride(
        (end_m - position if backward else position)[rows],
        np.maximum(speed, 0.0)[rows],
        bounds[rows],
        matched[rows],
        backward,
        _notes(times, matched, np.isfinite(columns[1])),
    )


def _direction(track: Track, latitude: Array, longitude: Array) -> tuple[bool, float]:
    """Whether most steps run against the track, and where the ride begins."""
    placed = np.flatnonzero(np.isfinite(latitude) & np.isfinite(longitude))
    if len(placed) < 2:
        raise InputError("it has fewer than two fixes with coordinates.")
    sample = placed[:: max(len(placed) // 400, 1)]
    position, off = track.project(latitude[sample], longitude[sample])
    position = position[off <= 2 * CORRIDOR_M + np.interp(position, track.position_m, track.slack_m)]
    if len(position) < 2:
        raise InputError(
            f"its fixes lie {np.median(off) / KILO:,.1f} km from the line's track. Check the track, and that latitude "
            "and longitude are not swapped."
        )
    steps = np.diff(position)
    most = 3 * np.percentile(np.abs(steps), 90)
    return bool(np.clip(steps, -most, most).sum() < 0), float(np.median(position[:3]))


def _smoothed(times: Array, sightings: Array) -> tuple[Array, Array]:
    """The least-squares position and speed, with jerk as white noise: a banded system in (x, v, a) at each time."""
    from scipy.linalg import solveh_banded

    # Longer and shorter steps would make the system singular in floating point; they are rare, and hardly matter.
    dt, count = np.clip(np.diff(times), 0.05, 3600.0), len(times)
    one, zero = np.ones_like(dt), np.zeros_like(dt)
    step = np.array(
        [[one, dt, dt**2 / 2, -one, zero, zero], [zero, one, dt, zero, -one, zero], [zero, zero, one, zero, zero, -one]]
    )
    precision = np.array(
        [
            [720 / dt**5, -360 / dt**4, 60 / dt**3],
            [-360 / dt**4, 192 / dt**3, -36 / dt**2],
            [60 / dt**3, -36 / dt**2, 9 / dt],
        ]
    )
    weighted = np.einsum("ijn,jkn->ikn", precision / JERK, step)
    bands, target = np.zeros((6, 3 * count)), np.zeros(3 * count)
    for row in range(6):
        for column in range(row + 1):
            bands[row - column, column::3][: count - 1] += np.einsum("in,in->n", step[:, row], weighted[:, column])
    seen = Sighting(*sightings.T)
    known = np.isfinite(seen.position_m)
    base = np.interp(times, times[known], sightings[known, 0])[0]
    for offset, values, sigmas in ((0, seen.position_m - base, seen.sigma_m), (1, seen.speed_m_s, seen.sigma_m_s)):
        weights = np.where(np.isfinite(values), 1 / np.square(sigmas), 0.0)
        bands[0, offset::3] += weights
        target[offset::3] = np.nan_to_num(values) * weights
    bands[0, 2::3] += np.gradient(times).clip(0.05, 60.0) / 20  # no acceleration lasts for ever
    solution = solveh_banded(bands, target, lower=True)
    return solution[0::3] + base, solution[1::3]


def _rising(values: Array) -> Array:
    """The closest series that never falls, so that noise at a stop is averaged and does not creep."""
    from scipy.optimize import isotonic_regression

    return np.asarray(isotonic_regression(values).x)


def _notes(times: Array, matched: np.ndarray, placed: np.ndarray) -> tuple[str, ...]:
    notes: list[str] = []
    if refused := int((placed & ~matched).sum()):
        notes.append(f"{refused} of {placed.sum()} fixes are left out: they lie off the track, jump or are frozen.")
    gaps = np.diff(np.r_[times[0], times[matched], times[-1]])
    if gaps.max() > max(NOTED_GAP_S, 3 * float(np.median(gaps))):
        notes.append(f"The position is reckoned for up to {gaps.max():.0f} s at a time, where there is no good fix.")
    return tuple(notes)
