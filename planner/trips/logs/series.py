"""Small tools for sampled signals."""

import numpy as np

from ....common.units import Array
from .log import Indices, Mask

_SIGMA_PER_MEDIAN = 1.4826  # of the absolute values of normal noise


def running_total(steps: Array) -> Array:
    """Sums from 0, one longer than the steps."""
    return np.r_[0.0, np.cumsum(steps)]


def midpoints(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the end (exclusive) of each run of True.

    >>> runs(np.array([True, False, True, True]))
    [(0, 1), (2, 4)]
    """
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def joined_runs(mask: Mask, along: Array, within: float) -> list[tuple[int, int]]:
    """Runs of True, with those that lie no more than `within` apart taken as one."""
    joined: list[tuple[int, int]] = []
    for start, end in runs(mask):
        if joined and along[start] - along[joined[-1][1] - 1] <= within:
            joined[-1] = joined[-1][0], end
        else:
            joined.append((start, end))
    return joined


def running_median(values: Array, samples: int) -> Array:
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, size=min(samples, values.size) | 1, mode="mirror"), float)


def running_mean(values: Array, samples: int) -> Array:
    """Centred, over fewer samples near the ends."""
    index, total = np.arange(values.size), running_total(values)
    first, last = np.maximum(index - samples // 2, 0), np.minimum(index + samples // 2 + 1, values.size)
    return (total[last] - total[first]) / (last - first)


def group_means(groups: Indices, values: Array) -> Array:
    """The mean of each run of equal group numbers."""
    starts = np.flatnonzero(np.r_[True, np.diff(groups) != 0])
    return np.add.reduceat(values, starts) / np.diff(np.r_[starts, values.size])


def robust_sigma(errors: Array) -> float:
    return _SIGMA_PER_MEDIAN * float(np.median(abs(errors))) if errors.size else 0.0


def noise_sigma(time_s: Array, values: Array) -> float:
    """The scatter of a signal about the line through each sample's neighbours, which a steady slope leaves alone."""
    share = (time_s[1:-1] - time_s[:-2]) / (time_s[2:] - time_s[:-2])
    error = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return robust_sigma(error / np.sqrt(1 + share**2 + (1 - share) ** 2))


def resolution(values: Array) -> float:
    """The step of a signal that is recorded in whole steps and dwells on them; 0 for any other."""
    steps = abs(np.diff(values))
    changes = steps[steps > 1e-9]
    return float(np.percentile(changes, 10)) if 0 < changes.size < 0.7 * steps.size else 0.0


def fresh(values: Array) -> Mask:
    """The samples that bring a new value, where a slow channel repeats its last one, and the last sample."""
    known = np.flatnonzero(np.isfinite(values))
    mask = np.zeros(values.size, bool)
    if known.size:
        mask[known[np.r_[True, np.diff(values[known]) != 0]]] = True
        mask[known[-1]] = True
    return mask


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
