"""What each regime does on each step, from a few speeds either side of the continuous optimum.

These moves are what the rounding chooses from. They come from the formulation's own equation of motion, and are
charged at the optimum's prices of time and heat.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...common.units import KMH, Array
from ..formulation.ceilings import ceiling_of
from ..formulation.grid import coarsen, node_at
from ..formulation.layout import FREE, Grid, Modes
from ..formulation.motion import permitted, speed_of, stride
from ..formulation.problem import Problem
from ..jit import bare_kernel
from .continuous import Optimum

STEPS_WANTED = 80
STEP_RANGE_M = (100.0, 400.0)
WIDTH_M_S = {True: 5 * KMH, False: 11 * KMH}  # either side, by whether the train can hold a speed under power
TRIED, KEPT = 25, 5  # speeds across the corridor
DOUBT = 0.03  # of the worth of speed, which comes from smoothed curves
IDLE_M_S2 = 0.004
BEFORE_STOP_M = (20.0, 50.0, 100.0)
NEARBY = 2  # steps

END, SECONDS, COST, HEAT = range(4)


class Moves(NamedTuple):
    """One regime over one step. A row is (e at the start, gain of e, seconds, cost, °C added, charge).

    The charge is the cost with time and heat at their prices.
    """

    sampled: Array  # from each of a few speeds
    usual: Array  # from the optimum's speed, or the nearest at which the regime works


@dataclass(frozen=True, eq=False)
class Corridor:
    grid: Grid
    low: Array  # e, by node
    high: Array
    clock: Array  # the optimum's, without dwell
    worth: Array  # of a J/kg of e, by node
    change: Array  # the cost of a change, by step
    moves: list[dict[int, Moves]]  # by step, then by mode


@bare_kernel
def _try_modes(tables: Array, modes: Modes, grid: Grid, regimes: np.ndarray, starts: Array, out: Array) -> None:
    """Fills out[step, regime, speed]. Seconds are infinite where the regime cannot run the whole step."""
    for k in range(len(grid) - 1):
        node = grid[k]
        for r in range(len(regimes)):
            mode = regimes[r]
            for s in range(starts.shape[1]):
                e = starts[k, s]
                end, seconds, cost, heat, renotched = stride(tables, modes, mode, e, node.length, node)
                in_range = max(e, end) <= modes[mode].high and not 0 < modes[mode].low <= e < modes[mode].low + e - end
                if not in_range or not permitted(modes, mode, node.rule) or (node.frozen and renotched < math.inf):
                    seconds = math.inf
                elif seconds < math.inf and (end <= 0 or grid[k + 1].stop):  # stopping short must not save time
                    seconds, cost = 2 * node.length / speed_of(e), cost * (e - min(end, 0.0)) / e
                out[k, r, s, END], out[k, r, s, SECONDS] = end, seconds
                out[k, r, s, COST], out[k, r, s, HEAT] = cost, heat


def corridor_around(
    problem: Problem, optimum: Optimum, second: Array, change: Array, scale: float = 1.0, fineness: float = 1.0
) -> Corridor:
    """`second` and `change` are prices by timed section. `scale` turns the optimum's other prices into costs."""
    grid = _grid(problem, optimum, fineness)
    ceiling = ceiling_of(problem, problem.grid)[node_at(problem.grid, grid.x)]
    speed = np.sqrt(2 * np.interp(grid.x, optimum.x, optimum.e))
    width = WIDTH_M_S[problem.trains[0].stepless]
    high = np.minimum((speed + width) ** 2 / 2, ceiling)
    low = np.minimum(np.maximum(np.maximum(speed - width, speed / 2) ** 2 / 2, grid.floor), high)
    low[0] = high[0] = problem.start
    starts = np.linspace(np.sqrt(low), np.sqrt(high), TRIED, axis=1)[:-1] ** 2
    regimes = np.flatnonzero(problem.modes.offered)
    tried = np.empty((len(starts), len(regimes), TRIED, 4))
    _try_modes(problem.tables, problem.modes, grid, regimes, np.ascontiguousarray(starts), tried)

    section = np.searchsorted(problem.timed_nodes(grid), np.arange(len(starts)), "right")
    worth, degree = (scale * np.interp(grid.x, optimum.x, p) for p in (optimum.speed_prices, optimum.degree_prices))
    end, seconds, cost, heat = np.moveaxis(tried, -1, 0)
    possible, heat = np.isfinite(seconds), heat / problem.time_constant_s
    charge = cost + second[section, None, None] * np.where(possible, seconds, 0) + degree[1:, None, None] * heat
    # The Hamiltonian: what a move is charged, less the worth of the speed that it gains.
    net = np.where(possible, charge - worth[1:, None, None] * end + (worth[:-1, None] * starts)[:, None], np.inf)
    doubt = DOUBT * worth[1:] * np.where(possible, abs(end - starts[:, None]), 0).max(axis=(1, 2))
    considered = _near_the_best(net.min(axis=2), change[section] + doubt)
    kinds, on_braking_curve = problem.modes[regimes], (high == ceiling) & (ceiling < grid.top)
    considered |= (kinds.family == FREE) | (kinds.air & ~kinds.holds & on_braking_curve[1:, None])

    moves: list[dict[int, Moves]] = [{} for _ in starts]
    for k, r in np.argwhere(considered & possible.any(axis=2)).tolist():
        some = np.flatnonzero(possible[k, r])[: 1 if low[k] == high[k] else None]
        start, gain = starts[k, some], end[k, r, some] - starts[k, some]
        nearest = int(abs(start - speed[k] ** 2 / 2).argmin())
        straight = _straightened(start, gain, nearest)
        paid = charge[k, r, some] + worth[k + 1] * (straight - gain)
        rows = np.column_stack([start, straight, *(values[k, r, some] for values in (seconds, cost, heat)), paid])
        kept = np.unique(np.linspace(0, len(some) - 1, KEPT).round().astype(int))
        moves[k][int(regimes[r])] = Moves(rows[kept], rows[nearest])
    clock = np.r_[0, np.cumsum(2 * grid.length[:-1] / np.maximum(speed[1:] + speed[:-1], 0.1))]
    return Corridor(grid, low, high, clock, worth, change[section], moves)


def _grid(problem: Problem, optimum: Optimum, fineness: float) -> Grid:
    """Steps are long, since a regime may change anywhere in one, but short near a stop and where the optimum turns."""
    fine = problem.grid.copy()
    pushes = np.sign(np.where(abs(optimum.force) > IDLE_M_S2, optimum.force, 0)) - 2 * (optimum.air > IDLE_M_S2)
    turns = optimum.x[1:-1][np.diff(pushes) != 0]
    approaches = np.subtract.outer(fine.x[fine.stop], BEFORE_STOP_M).ravel()
    fine.key[node_at(fine, np.r_[turns, approaches])] = True
    return coarsen(fine, float(np.clip(fine.x[-1] / STEPS_WANTED, *STEP_RANGE_M)) / fineness)


def _straightened(start: Array, gain: Array, nearest: int) -> Array:
    """The gains on a line through that of the move nearest to the optimum.

    On a curve, the mean of a slow move and a fast one would gain more than the train does at the speed between.
    """
    away, more = start - start[nearest], gain - gain[nearest]
    return gain[nearest] + away * (np.sign(away) @ more) / max(abs(away).sum(), 1e-9)


def _near_the_best(net: Array, within: Array) -> np.ndarray:
    """[step, regime]: whether the regime comes near to the best one on this step or one nearby."""
    near = net <= net.min(axis=1, keepdims=True) + within[:, None]
    return np.asarray(
        sliding_window_view(np.pad(near, ((NEARBY, NEARBY), (0, 0))), 2 * NEARBY + 1, axis=0).any(axis=-1)
    )
