"""The notch search: at given prices, the best sequence of regimes that a driver can follow."""

from dataclasses import dataclass

import numpy as np

from ..routes.units import Array
from . import layout as at
from .beam import LABEL, LOCK_CLASSES, RISE_CLASSES, RULES, TRAIL, search_forward
from .failures import DeadEndError
from .layout import Records
from .problem import Problem
from .simulator import Sequence
from .values import PRICE, fill_values

BUCKETS_PER_ROW = 1.5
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
    peak_rise: float
    rushed: int  # spells of power under the minimum time

    @property
    def instructions(self) -> int:
        """About how many there will be after the polish."""
        return int(((self.least_s > 0) & (self.sequence.modes != at.PREPARE)).sum() + (self.e[1:] == 0).sum())

    @property
    def signature(self) -> tuple[bytes, int]:
        """Drafts that share it polish to the same run."""
        return self.sequence.modes.tobytes(), round(self.node_time[-1] / 5)


@dataclass(frozen=True)
class Effort:
    """How widely the forward search looks."""

    margin: float  # in changes
    width: int


def new_prices(ceiling: Array, grid: Records) -> Records:
    """Prices of nothing yet, over every speed that the grid allows."""
    prices = np.zeros(len(grid), PRICE).view(np.recarray)
    prices.ceiling = prices.high = ceiling
    prices.low = np.minimum(grid.floor, ceiling)
    drops = np.flatnonzero(np.diff(grid.top) < 0) + 1
    prices.level = np.r_[grid.top[drops], -np.inf][np.searchsorted(drops, np.arange(len(grid)), "right")]
    return prices


def narrow(prices: Records, grid: Records, node_e: Array, either_side_m_s: float) -> None:
    """Tabulates values only in a corridor around a run."""
    speed = np.sqrt(2 * node_e)
    prices.high = np.minimum(prices.ceiling, (speed + either_side_m_s) ** 2 / 2)
    prices.low = np.minimum(np.maximum(grid.floor, np.maximum(speed - either_side_m_s, 0) ** 2 / 2), prices.high)


def offered(problem: Problem) -> np.ndarray:
    return np.flatnonzero(problem.modes.offered)


def value_tables(problem: Problem, grid: Records, prices: Records, speed_step: float) -> np.ndarray:
    regimes = offered(problem)
    rows = int(np.sqrt(2 * prices.high.max()) / speed_step) + 2
    values = np.empty((len(grid), rows, len(regimes) + 1), np.float32)
    scratch = np.empty((3, len(regimes)))
    fill_values(
        problem.tables, problem.modes, grid, prices, regimes, speed_step, problem.test_drop_m_s, values, scratch
    )
    return values


def search(problem: Problem, grid: Records, prices: Records, rows: int, efforts: list[Effort], hot: bool) -> Draft:
    """Looks ever more widely until a run keeps every rule. `hot`: keep runs apart that differ only in temperature."""
    speed_step = float(np.sqrt(2 * prices.ceiling.max())) / rows
    values = value_tables(problem, grid, prices, speed_step)
    draft, reached = None, 0
    for effort in efforts:
        reached, path = _forward(problem, grid, prices, values, speed_step, effort, hot)
        if reached == len(grid) - 1:
            draft = _draft(problem, grid, path)
            if not draft.rushed:
                break
    if draft is None:
        raise DeadEndError(float(grid.x[reached]))
    return draft


def _forward(
    problem: Problem, grid: Records, prices: Records, values: np.ndarray, speed_step: float, effort: Effort, hot: bool
) -> tuple[int, Records]:
    def records(count: int, kind: np.dtype) -> Records:
        return np.empty(count, kind).view(np.recarray)

    regimes, rules, labels = offered(problem), records(1, RULES), records(effort.width + 1, LABEL)
    rules[0] = (
        speed_step,
        speed_step / BUCKETS_PER_ROW,
        problem.rise_limit_c / 120 if hot else np.inf,
        effort.margin,
        effort.width,
        problem.test_drop_m_s,
        problem.rise_limit_c,
        problem.time_constant_s,
    )
    labels[:1] = 0
    labels.e[0], labels.rise[0] = problem.start, problem.initial_rise_c
    buckets = (int(np.sqrt(2 * prices.ceiling.max()) / rules.bucket_speed[0]) + 2) * LOCK_CLASSES * RISE_CLASSES
    path = records(len(grid) - 1, TRAIL)
    reached = search_forward(
        problem.tables,
        problem.modes,
        grid,
        prices,
        regimes,
        values,
        problem.pauses,
        rules,
        labels,
        records(12 * effort.width + 500, LABEL),
        np.full((buckets, len(regimes) + 4), -1, np.int32),
        np.empty(64, np.int64),
        records(len(grid) * len(labels), TRAIL),
        path,
    )
    return reached, path


def _draft(problem: Problem, grid: Records, path: Records) -> Draft:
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
    for regime, first, last in zip(offered(problem)[path.regime[changes]], points, points[1:], strict=False):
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
    rushed = (seconds < 0.85 * least) & (order != at.PREPARE)
    least[rushed] = seconds[rushed]
    pulling = modes.pulls[order] & ~modes.holds[order]
    peak, bursts = float(path.rise.max()), int((rushed & pulling).sum())
    return Draft(Sequence(order, edges), edge_e, seconds, least, grid.x, node_e, node_time, peak, bursts)


def _rungs(modes: Records, regime: int, x: Array, e: Array) -> list[tuple[int, float, bool]]:
    """The notches that a regime passes through, each with its start and whether a higher one follows."""
    ladder = [regime]
    while e[0] < modes.low[ladder[0]] - 1e-4 and modes.below[ladder[0]] >= 0:
        ladder.insert(0, int(modes.below[ladder[0]]))
    gained = np.maximum.accumulate(e)
    ladder = ladder[:1] + [mode for mode in ladder[1:] if modes.low[mode] < gained[-1] - 1e-3]
    starts = [x[0], *np.interp(modes.low[ladder[1:]], gained, x)]
    return [(mode, float(start), mode != ladder[-1]) for mode, start in zip(ladder, starts, strict=True)]
