"""Operations on force-speed curves. Each returns a new curve."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Final

import numpy as np

from ..common.units import KMH, Array
from .curve import BySpeed, Curve
from .traction import SERIES_CURRENT_EXPONENT, speed_at_voltage

SAME_SPEED_M_S: Final = 1e-6
_STEP: Final = 1.03  # between the speeds of a filled-in curve; a straight line then stays within 0.2 % of it
_CREEP_M_S: Final = 2 * KMH  # below it a diesel's current limit, not its power, sets the effort


def columns(curve: Curve) -> tuple[Array, Array, Array]:
    return curve.effort_n, curve.rate, curve.current_a


def with_columns(curve: Curve, speed_m_s: Array, values: Sequence[Array]) -> Curve:
    return replace(curve, speed_m_s=speed_m_s, effort_n=values[0], rate=values[1], current_a=values[2])


def speed_grid(first: float, last: float, *inner: Array) -> Array:
    """The two ends, and those of the other speeds that lie between them."""
    between = np.unique(np.concatenate([np.empty(0), *inner]))
    between = between[(between > first + SAME_SPEED_M_S) & (between < last - SAME_SPEED_M_S)]
    return np.r_[first, between[np.diff(between, prepend=-np.inf) > SAME_SPEED_M_S], last]


def geometric_speeds(first: float, last: float, step: float = _STEP) -> Array:
    return np.geomspace(first, last, int(np.ceil(np.log(last / first) / np.log(step))) + 1)


def resampled(curve: Curve, speed_m_s: Array) -> Curve:
    return with_columns(curve, speed_m_s, [np.interp(speed_m_s, curve.speed_m_s, c) for c in columns(curve)])


def filled_in(curve: Curve) -> Curve:
    """Points added along a power law between the given ones: a motor's curve is convex, and chords overstate it."""
    v = curve.speed_m_s
    pieces = [geometric_speeds(a, b) for a, b in pairwise(v) if a > 0]
    grid = speed_grid(v[0], v[-1], v, *pieces)
    i = np.clip(np.searchsorted(v, grid, "right") - 1, 0, len(v) - 2)

    def fill(values: Array) -> Array:
        low, high = values[i], values[i + 1]
        with np.errstate(all="ignore"):
            along = low * (high / low) ** (np.log(grid / v[i]) / np.log(v[i + 1] / v[i]))
        return np.where((v[i] > 0) & (low * high > 0), along, np.interp(grid, v, values))

    return with_columns(curve, grid, [fill(c) for c in columns(curve)])


def extended_to(curve: Curve, top_m_s: float) -> Curve:
    """The curve carried on to a higher speed, falling as it did at its end and at least as fast as 1/v."""
    v = curve.speed_m_s
    if v[-1] >= top_m_s - SAME_SPEED_M_S:
        return curve
    more = geometric_speeds(v[-1], top_m_s)[1:]
    before, last = curve.effort_n[-2:]
    slope = np.log(last / before) / np.log(v[-1] / v[-2]) if min(before, last, v[-2]) > 0 else -1.0
    fall = (more / v[-1]) ** min(slope, -1.0)
    shares = (fall, fall * more / v[-1], fall**curve.current_exponent)  # the efficiency stays
    values = [np.r_[c, c[-1] * share] for c, share in zip(columns(curve), shares, strict=True)]
    return with_columns(curve, np.r_[v, more], values)


def from_rest(curve: Curve) -> Curve:
    """A diesel notch carried down to rest at constant power. Adhesion has yet to be applied to it."""
    first = curve.speed_m_s[0]
    if first == 0:
        return curve
    lower = np.r_[0.0, geometric_speeds(_CREEP_M_S, first, 1.06)[:-1]] if first > _CREEP_M_S else np.zeros(1)
    gain = np.maximum(first / np.maximum(lower, _CREEP_M_S), 1.0)
    shares = (gain, np.ones_like(gain), gain**SERIES_CURRENT_EXPONENT)
    values = [np.r_[c[0] * share, c] for c, share in zip(columns(curve), shares, strict=True)]
    return with_columns(curve, np.r_[lower, curve.speed_m_s], values)


def at_voltage(curve: Curve, share: float, drop_per_a: float = 0.0) -> Curve:
    """The curve at a share of its motor voltage. `drop_per_a` is the windings' resistance over that full voltage."""
    speed = speed_at_voltage(curve.speed_m_s, share, drop_per_a * curve.current_a)
    return replace(curve, speed_m_s=speed, rate=curve.rate * share)


def multiplied(curve: Curve, count: float) -> Curve:
    """Several like locomotives on the same notch."""
    return replace(curve, effort_n=curve.effort_n * count, rate=curve.rate * count)


def under_limit(curve: Curve, limit: BySpeed, idle_rate: float = 0.0) -> Curve:
    """The curve over its whole range, eased wherever it is above the limit."""
    v = curve.speed_m_s
    grid = speed_grid(v[0], v[-1], v, limit.speed_m_s)
    excess = np.interp(grid, v, curve.effort_n) - limit.at(grid)
    if excess.max() <= 1e-6:
        return curve
    i = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    crossings = grid[i] + np.diff(grid)[i] * excess[i] / (excess[i] - excess[i + 1])
    curve = resampled(curve, speed_grid(v[0], v[-1], v, grid[excess > 0], crossings))
    return curve.held_to(limit.at(curve.speed_m_s), idle_rate)


def within_current(curve: Curve, most_a: float | None) -> Curve:
    """A regulated drive's curve, eased wherever its motor current is above `most_a`."""
    if most_a is None or curve.current_a.max() <= most_a:
        return curve
    v = curve.speed_m_s
    curve = resampled(curve, speed_grid(v[0], v[-1], v, np.arange(v[0], v[-1], KMH)))
    share = (most_a / np.maximum(curve.current_a, most_a)) ** (1 / curve.current_exponent)
    return curve.held_to(curve.effort_n * share)


def begun_under(curve: Curve, limit: BySpeed) -> Curve | None:
    """The curve from the speed at which it drops under the limit; None if it never does."""
    v = curve.speed_m_s
    excess = curve.effort_n - limit.at(v)
    under = np.flatnonzero(excess <= 1e-6)
    if len(under) == 0:
        return None
    i = under[0]
    first = v[0] if i == 0 else v[i - 1] + (v[i] - v[i - 1]) * excess[i - 1] / (excess[i - 1] - excess[i])
    return resampled(curve, speed_grid(float(first), v[-1], v)) if first < v[-1] - 0.1 * KMH else None


def start_until(start: Curve, last_m_s: float) -> Curve:
    """A starting curve cut short, or carried on at its last effort and efficiency."""
    end = start.speed_m_s[-1]
    curve = resampled(start, speed_grid(start.speed_m_s[0], last_m_s, start.speed_m_s))
    return replace(curve, rate=curve.rate * np.maximum(curve.speed_m_s / end, 1.0))


def upper_envelope(curves: Sequence[Curve]) -> Curve:
    """At each speed, the strongest of the curves that exist there."""
    return _envelope(curves, 1.0)


def lower_envelope(curves: Sequence[Curve]) -> Curve:
    return _envelope(curves, -1.0)


def _envelope(curves: Sequence[Curve], sign: float) -> Curve:
    ends = np.array([c.speed_m_s[[0, -1]] for c in curves])
    edges = np.r_[ends[:, 0] - 0.01, ends[:, 1] + 0.01]  # keeps a step where a curve begins or ends
    grid = speed_grid(ends.min(), ends.max(), edges, *(c.speed_m_s for c in curves))
    values = np.array([columns(resampled(c, grid)) for c in curves])
    exists = (grid >= ends[:, :1] - SAME_SPEED_M_S) & (grid <= ends[:, 1:] + SAME_SPEED_M_S)
    covered = np.flatnonzero(exists.any(axis=0))
    best = np.where(exists, sign * values[:, 0], -np.inf).argmax(axis=0)[covered]
    return with_columns(curves[0], grid[covered], list(values[best, :, covered].T))


def efficiency(curve: Curve, joules_per_unit: float = 1.0) -> Array:
    """Power at the wheel over power drawn. `joules_per_unit` is 1 for watts, or the fuel's heat per kg."""
    return curve.effort_n * curve.speed_m_s / np.maximum(curve.rate * joules_per_unit, 1e-9)


def first_gap(notches: Sequence[Curve]) -> tuple[float, Curve] | None:
    """The speed up to which the notches reach from rest, and the next notch, if it begins higher than that."""
    reach = 0.0
    for notch in sorted(notches, key=lambda n: n.speed_m_s[0]):
        if notch.speed_m_s[0] > reach + SAME_SPEED_M_S:
            return reach, notch
        reach = max(reach, notch.speed_m_s[-1])
    return None
