"""The simplest continuous broken line that explains a noisy signal.

A filter would round every corner and still leave ripples. Here a corner stays sharp if the data prove it,
and between corners all the samples are averaged.
"""

import numpy as np

from ....common.units import Array
from .log import Indices, Mask
from .series import running_total

_FIRST_PIECE = 64  # samples
_MOST_ROUNDS = 10
_PROOF = 16.0  # a corner must take this many noise variances off the squared error: four standard deviations


def find_corners(time: Array, values: Array, sigma: float, tolerance: float = 0.0) -> Indices:
    """Sample numbers of the corners, both ends included. A piece within `tolerance` of straight is never bent."""
    corners = np.unique(np.r_[np.arange(0, time.size - 1, _FIRST_PIECE), time.size - 1])
    needed = _PROOF * sigma**2
    for _ in range(_MOST_ROUNDS):
        before = corners
        for parity in (0, 1):  # every other corner moves to its best place between its neighbours, or goes
            fixed = np.unique(np.r_[corners[0], corners[parity::2], corners[-1]])
            place, gain = _best_corners(time, values, fixed, tolerance)
            corners = np.union1d(fixed, place[gain > needed])
        place, gain = _best_corners(time, values, corners, tolerance)
        corners = np.union1d(corners, place[gain > needed])
        if np.array_equal(corners, before):
            break
    return corners


def fit_corners(time: Array, values: Array, corners: Indices, level: Mask | None = None) -> Array:
    """The least-squares value at each corner. Pieces marked in `level` are held horizontal."""
    from scipy.linalg import solveh_banded

    piece = np.minimum(np.searchsorted(corners, np.arange(time.size), "right") - 1, corners.size - 2)
    sloping = np.ones(corners.size - 1, bool) if level is None else ~level
    unknown = np.r_[0, np.cumsum(sloping)]  # the two ends of a level piece share one
    right = (time - time[corners[piece]]) / np.diff(time[corners])[piece] * sloping[piece]
    left, first, count = 1 - right, unknown[piece], int(unknown[-1]) + 1

    def gathered(on_left: Array, on_right: Array) -> Array:
        sums = np.bincount(first, on_left, count + 1) + np.bincount(first + 1, on_right, count + 1)
        return np.asarray(sums[:count], float)

    diagonal, load = gathered(left**2, right**2), gathered(left * values, right * values)
    if count == 1:
        return np.full(corners.size, float(load[0] / diagonal[0]))
    return solveh_banded(np.array([gathered(0 * left, left * right), diagonal]), load)[unknown]


def _best_corners(time: Array, values: Array, edges: Indices, tolerance: float) -> tuple[Indices, Array]:
    """For each piece between edges: where one corner helps most, and the squared error that it removes."""
    sizes = np.diff(edges) + 1  # an edge belongs to both its pieces
    starts = np.r_[0, np.cumsum(sizes[:-1])]
    sample = np.arange(sizes.sum()) - np.repeat(starts - edges[:-1], sizes)

    def each(per_piece: Array | Indices) -> Array:
        return np.repeat(np.asarray(per_piece, float), sizes)

    def total(terms: Array) -> Array:
        return each(np.add.reduceat(terms, starts))

    def onward(terms: Array) -> Array:
        sums = running_total(terms)
        return each(sums[starts + sizes]) - sums[:-1]

    count = each(sizes)
    x = (time[sample] - each(time[edges[:-1]])) / each(np.diff(time[edges]))
    x -= total(x) / count
    spread = total(x * x)
    error = values[sample] - total(values[sample]) / count
    error -= x * total(x * error) / spread

    # A corner at a sample adds the hinge max(x − x_sample, 0); only its part that no straight line gives can help.
    later, later_x, later_xx = onward(np.ones_like(x)), onward(x), onward(x * x)
    hinge, hinge_x = later_x - x * later, later_xx - x * later_x
    novel = hinge_x - x * hinge - hinge**2 / count - hinge_x**2 / spread
    gain = (onward(x * error) - x * onward(error)) ** 2 / np.maximum(novel, 1e-8)
    gain[starts] = gain[starts + sizes - 1] = 0.0

    best = np.maximum.reduceat(gain, starts)
    place = np.maximum.reduceat(np.where(gain == each(best), sample, 0), starts)
    return place, np.where(np.maximum.reduceat(abs(error), starts) > tolerance, best, 0.0)
