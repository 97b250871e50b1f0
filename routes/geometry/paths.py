"""One path from the pieces of a drawing, or from the noisy points of a recording."""

from typing import Final

import numpy as np

from ...common.units import Array
from . import earth

JOINT_M: Final = 25.0  # pieces whose ends are this close are joined
STEP_M: Final = 30.0  # the points of a recording are averaged over this length
SHARPEST_RAD: Final = np.radians(50)  # between such steps; a tram's tightest curve is no sharper
ROUGH_RAD: Final = 0.03  # typical change of the turn from step to step, above which a recording is smoothed


def without_repeats(points: Array) -> Array:
    return points[np.r_[True, earth.lengths(np.diff(points, axis=0)) > 0.01]]


def chained(pieces: list[Array]) -> Array | None:
    """The pieces end to end, each either way round, in the file's order if that fits. None if they branch or part."""
    ends = np.array([piece[[0, -1]] for piece in pieces])
    return pieces[0] if len(pieces) == 1 else _joined(pieces, _in_order(ends) or _in_any_order(ends))


def _joined(pieces: list[Array], order: list[tuple[int, int]]) -> Array | None:
    """`order` holds each piece with the end that it is entered by. Where two do not quite meet, the later yields."""
    parts = [pieces[piece][:: -1 if end else 1] for piece, end in order]
    return np.concatenate([parts[0], *(part[1:] for part in parts[1:])]) if parts else None


def _in_order(ends: Array) -> list[tuple[int, int]]:
    order = [(0, int(earth.lengths(ends[1][:, None] - ends[0]).min(axis=0).argmax()))]
    for piece in range(1, len(ends)):
        gaps = earth.lengths(ends[piece] - ends[piece - 1, 1 - order[-1][1]])
        if gaps.min() > JOINT_M:
            return []
        order.append((piece, int(gaps.argmin())))
    return order


def _in_any_order(ends: Array) -> list[tuple[int, int]]:
    """The first piece keeps its direction."""
    from scipy.spatial import KDTree

    flat = ends.reshape(-1, 3)
    apart, nearest = np.asarray(KDTree(flat).query(flat, 3))
    if (apart[:, 2] < 1.0).any():
        return []
    partner = np.where(nearest[:, 0] == np.arange(len(flat)), nearest[:, 1], nearest[:, 0]).astype(int)
    joined = (apart[:, 1] <= JOINT_M) & (partner[partner] == np.arange(len(flat)))
    if np.count_nonzero(~joined) != 2:
        return []
    entries = [int(np.argmin(joined))]
    while joined[entries[-1] ^ 1]:
        entries.append(int(partner[entries[-1] ^ 1]))
    entries = entries if 0 in entries else [entry ^ 1 for entry in reversed(entries)]
    return [divmod(entry, 2) for entry in entries] if len(entries) == len(ends) else []


def cleaned(points: Array) -> Array:
    """A recording without the scatter at stops, the jumps and the noise that would make it longer than the line."""
    steps = _averaged(points)
    for _ in range(100):
        turns = np.abs(earth.turns_rad(steps)) if len(steps) > 2 else np.zeros(0)
        if not (turns > SHARPEST_RAD).any():
            break
        padded = np.r_[0.0, turns, 0.0]
        worst = (turns > SHARPEST_RAD) & (turns >= padded[:-2]) & (turns > padded[2:])
        steps = steps[np.r_[True, ~worst, True]]
    if len(steps) > 9 and np.median(np.abs(np.diff(earth.turns_rad(steps)))) > ROUGH_RAD:
        from scipy.signal import savgol_filter

        smooth = np.asarray(savgol_filter(steps - steps[0], 7, 2, axis=0)) + steps[0]
        steps = np.where((earth.lengths(smooth - steps) < STEP_M / 2)[:, None], smooth, steps)  # not across a gap
    return steps


def _averaged(points: Array) -> Array:
    """The mean of each run of points within a step of its first. The two ends stay where the train stood."""
    from math import dist

    rows, firsts = points.tolist(), [0]
    for i, row in enumerate(rows):
        if dist(row, rows[firsts[-1]]) > STEP_M:
            firsts.append(i)
    means = np.add.reduceat(points, firsts) / np.diff([*firsts, len(points)])[:, None]
    ends = [np.median(end[earth.lengths(end - end[0]) < STEP_M / 3], axis=0) for end in (points[:30], points[:-31:-1])]
    return np.vstack([ends[0], means[1:-1], ends[1]])
