"""What the notch search finds, as segments of one notch each."""

from dataclasses import dataclass

import numpy as np

from ...common.units import Array
from ..formulation import layout as at
from ..formulation.layout import Records
from ..formulation.problem import Problem
from .simulator import Sequence

SLIVER_M = 0.05  # a regime shorter than this is an artefact of the grid


@dataclass(frozen=True, eq=False)
class Draft:
    """A run on the coarse grid: near enough to the rules and the time for the polish to finish."""

    sequence: Sequence
    e: Array  # at the edges
    seconds: Array  # of each segment
    least_s: Array  # the shortest that each segment may become
    node_x: Array
    node_e: Array
    node_time: Array
    cost: float
    peak_rise: float

    @property
    def instructions(self) -> int:
        """About how many there will be after the polish."""
        told = (self.least_s > 0) | (self.seconds >= at.PASSING_S) | (self.e[1:] == 0)
        return int((told & (self.sequence.modes != at.PREPARE)).sum())

    @property
    def signature(self) -> tuple[bytes, int]:
        """Drafts that share it polish to the same run."""
        return self.sequence.modes.tobytes(), round(self.node_time[-1] / 5)


def draft_of(problem: Problem, grid: Records, path: Records, cost: float) -> Draft:
    """Turns the search's steps into segments of one notch each."""
    modes = problem.modes
    node_e, node_time = np.r_[problem.start, path.e.astype(float)], np.r_[0.0, path.time.astype(float)]
    changes = np.flatnonzero(path.share < 1)
    starts = grid.x[changes] + path.share[changes] * grid.length[changes]
    # The speed along the run, with the changes within steps put in.
    x, e = np.insert(grid.x, changes + 1, starts), np.insert(node_e, changes + 1, path.change_e[changes])
    speed = np.sqrt(2 * e)
    clock = np.r_[0, np.cumsum(2 * np.diff(x) / np.maximum(speed[1:] + speed[:-1], 1e-3))]
    points = np.r_[changes + 1 + np.arange(len(changes)), len(x) - 1]

    pieces: list[tuple[int, float, bool]] = []  # mode, start, and whether it is only passed on the way up
    for regime, first, last in zip(
        np.flatnonzero(modes.offered)[path.regime[changes]], points, points[1:], strict=False
    ):
        at_rest = speed[first] == 0
        if x[last] - x[first] < SLIVER_M and not at_rest and speed[last] > 0:
            continue
        for piece in _rungs(modes, int(regime), x[first : last + 1], e[first : last + 1]):
            mode, start, _ = piece
            if modes.family[mode] == at.AIR_BRAKING and modes.min_s[at.PREPARE] and pieces:
                handle = np.interp(np.interp(start, x, clock) - modes.min_s[at.PREPARE], clock, x)
                if modes.family[pieces[-1][0]] == at.FREE:
                    pieces.append((at.PREPARE, max(float(handle), pieces[-1][1] + SLIVER_M), False))
            if pieces and pieces[-1][0] == mode and not (at_rest and start == x[first]):
                pieces[-1] = (mode, pieces[-1][1], piece[2])
            else:
                pieces.append(piece)

    order, begins, passed = (np.array(column) for column in zip(*pieces, strict=True))
    edges = np.r_[begins, grid.x[-1]]
    edge_e = np.interp(edges, x, e)
    seconds, least = np.diff(np.interp(edges, x, clock)), np.where(passed, 0.0, modes.min_s[order])
    least[edge_e[1:] == 0] = 0.0
    rushed = (seconds < 0.9 * least) & (order != at.PREPARE)
    least[rushed] = 0.7 * seconds[rushed]  # the search has shown that it cannot be much longer
    return Draft(
        Sequence(order, edges), edge_e, seconds, least, grid.x, node_e, node_time, cost, float(path.rise.max())
    )


def _rungs(modes: Records, regime: int, x: Array, e: Array) -> list[tuple[int, float, bool]]:
    """The notches that a regime passes through, each with its start and whether a higher one follows."""
    ladder = [regime]
    while e[0] < modes.low[ladder[0]] - 1e-4 and modes.below[ladder[0]] >= 0:
        ladder.insert(0, int(modes.below[ladder[0]]))
    gained = np.maximum.accumulate(e)
    ladder = ladder[:1] + [mode for mode in ladder[1:] if modes.low[mode] < gained[-1] - 1e-3]
    starts = [x[0], *np.interp(modes.low[ladder[1:]], gained, x)]
    return [(mode, float(start), mode != ladder[-1]) for mode, start in zip(ladder, starts, strict=True)]
