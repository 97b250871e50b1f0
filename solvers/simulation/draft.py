"""What the notch search finds, as segments of one notch each."""

from dataclasses import dataclass
from typing import Generic, TypeAlias

import numpy as np

from ...common.units import Array
from ..formulation import layout as at
from ..formulation.layout import Grid, Modes
from ..formulation.problem import Problem
from ..formulation.sequence import Sequence, least_times
from ..records import F, Ints, N, Table

SLIVER_M = 0.05  # a regime shorter than this is an artefact of the grid

_Piece: TypeAlias = tuple[int, float, bool]  # mode, start, and whether it is only passed on the way up


class _Step(Generic[F, N]):
    """How a run came over a step, and its state at the end."""

    e: F
    time: F
    rise: F
    share: F  # of the step, run before a change; 1 if there was none
    change_e: F
    mode: N
    parent: N  # the entry of the step before


class Trail(_Step[Array, Ints], Table[_Step[float, int]]): ...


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

    def instructions(self, modes: Modes) -> int:
        """About how many there will be after the polish."""
        told = (self.least_s > 0) | (self.seconds >= at.PASSING_S) | (self.e[1:] == 0)
        return int((told & ~modes.lags[self.sequence.modes]).sum())

    @property
    def signature(self) -> tuple[bytes, int]:
        """Drafts that share it polish to the same run."""
        return self.sequence.modes.tobytes(), round(self.node_time[-1] / 5)


def draft_of(problem: Problem, grid: Grid, path: Trail, cost: float) -> Draft:
    """Turns the search's steps into segments of one notch each."""
    modes = problem.modes
    node_e, node_time = np.r_[problem.start, path.e], np.r_[0.0, path.time]
    changes = np.flatnonzero(path.share < 1)
    starts = grid.x[changes] + path.share[changes] * grid.length[changes]
    # The speed along the run, with the changes within steps put in.
    x, e = np.insert(grid.x, changes + 1, starts), np.insert(node_e, changes + 1, path.change_e[changes])
    speed = np.sqrt(2 * e)
    clock = np.r_[0, np.cumsum(2 * np.diff(x) / np.maximum(speed[1:] + speed[:-1], 1e-3))]
    points = np.r_[changes + 1 + np.arange(len(changes)), len(x) - 1]
    pieces: list[_Piece] = []

    def lag_before(start: float, mode: int) -> None:
        """Gives the end of the last piece to the brake's delay."""
        handle = np.interp(np.interp(start, x, clock) - modes.min_s[mode], clock, x)
        pieces.append((mode, max(float(handle), pieces[-1][1] + SLIVER_M), False))

    for regime, first, last in zip(path.mode[changes].tolist(), points, points[1:], strict=False):
        at_rest = speed[first] == 0
        if x[last] - x[first] < SLIVER_M and not at_rest and speed[last] > 0:
            continue
        for mode, start, passed in _rungs(modes, regime, x[first : last + 1], e[first : last + 1]):
            if pieces and not (at_rest and start == x[first]):
                old, new = modes[pieces[-1][0]], modes[mode]
                if pieces[-1][0] == mode:
                    pieces[-1] = (mode, pieces[-1][1], passed)
                    continue
                if new.family == at.AIR_BRAKING and old.family == at.FREE and modes.min_s[at.PREPARE] and not old.lags:
                    lag_before(start, at.PREPARE)
                elif old.tail >= 0 and not new.step:
                    lag_before(start, old.tail)
            pieces.append((mode, start, passed))

    order, begins, passing = (np.array(column) for column in zip(*pieces, strict=True))
    sequence = Sequence(order, np.r_[begins, grid.x[-1]])
    edge_e, seconds = np.interp(sequence.edges, x, e), np.diff(np.interp(sequence.edges, x, clock))
    least = np.where(passing | (edge_e[1:] == 0), 0.0, least_times(problem, sequence))
    rushed = (seconds < 0.9 * least) & ~modes.lags[order]
    least[rushed] = 0.7 * seconds[rushed]  # the search has shown that it cannot be much longer
    return Draft(sequence, edge_e, seconds, least, grid.x, node_e, node_time, cost, float(path.rise.max()))


def _rungs(modes: Modes, regime: int, x: Array, e: Array) -> list[_Piece]:
    """The notches that a regime passes through, each with its start and whether a higher one follows."""
    ladder = [regime]
    while e[0] < modes.low[ladder[0]] - 1e-4 and modes.below[ladder[0]] >= 0:
        ladder.insert(0, int(modes.below[ladder[0]]))
    gained = np.maximum.accumulate(e)
    ladder = ladder[:1] + [mode for mode in ladder[1:] if modes.low[mode] < gained[-1] - 1e-3]
    starts = [x[0], *np.interp(modes.low[ladder[1:]], gained, x)]
    return [(mode, float(start), mode != ladder[-1]) for mode, start in zip(ladder, starts, strict=True)]
