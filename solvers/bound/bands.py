"""The floor's view of a run: intervals with the speeds that can be reached in them, and the points of the tables."""

from dataclasses import dataclass

import numpy as np

from ...common.units import KMH, Array
from ..formulation import layout as at
from ..formulation.grid import coarsen, node_at
from ..formulation.layout import Grid
from ..formulation.problem import Problem
from ..formulation.reach import exists, highest_reach, pulling_modes, table_speeds

INTERVALS_WANTED = 400
INTERVAL_RANGE_M = (60.0, 500.0)
NEAREST_TO_REST_M = 0.05
GROWTH = 1.5  # of the intervals away from a stop, where the speed changes by a large share within each
SPEED_ALLOWANCE_M_S = 0.02 * KMH  # on top of every band, for the rounding in a replay


@dataclass(frozen=True, eq=False)
class Bands:
    """Arrays by interval, unless they say otherwise."""

    x: Array  # by node
    node_top: Array  # by node: the highest e
    top: Array  # the highest e anywhere within
    mean_top: Array  # the mean of the highest e
    climb: Array  # [interval, end]: the grade's integral, weighted to fall from 1 at that end to 0 at the other
    dwell_s: Array  # before the interval
    zone: np.ndarray
    neutral: np.ndarray
    section: np.ndarray  # between timing points

    @property
    def length(self) -> Array:
        return np.diff(self.x)


def lay_bands(problem: Problem, step_m: float | None = None) -> Bands:
    fine = _graded_towards_stops(problem.grid)
    highest = (np.sqrt(2 * highest_reach(problem, fine)) + SPEED_ALLOWANCE_M_S) ** 2 / 2
    limit = (np.sqrt(2 * fine.top[:-1]) + SPEED_ALLOWANCE_M_S) ** 2 / 2
    h = fine.length[:-1]

    # Where the curve bends down within a step it stands above its chord, by no more than its neighbours' slopes allow.
    slope = np.pad(np.diff(highest) / h, 1, "edge")
    bulge = h * np.maximum(np.minimum(slope[:-2] - slope[1:-1], slope[1:-1] - slope[2:]), 0)
    peak = np.minimum(np.maximum(highest[:-1], highest[1:]) + bulge, limit)
    mean = np.minimum((highest[:-1] + highest[1:] + bulge) / 2, limit)

    x = coarsen(fine, step_m or float(np.clip(fine.x[-1] / INTERVALS_WANTED, *INTERVAL_RANGE_M))).x
    first, length = node_at(fine, x)[:-1], np.diff(x)
    of_step = np.searchsorted(first, np.arange(len(h)), "right") - 1
    onward = (fine.x[:-1] + h / 2 - x[of_step]) / length[of_step]
    climb = (fine.grade[:-1] * h)[:, None] * np.c_[1 - onward, onward]
    return Bands(
        x=x,
        node_top=highest[node_at(fine, x)],
        top=np.maximum.reduceat(peak, first),
        mean_top=np.add.reduceat(mean * h, first) / length,
        climb=np.add.reduceat(climb, first),
        dwell_s=fine.dwell[first],
        zone=fine.zone[first],
        neutral=fine.rule[first] == at.NEUTRAL,
        section=np.searchsorted(problem.timed_nodes(fine), first, "right"),
    )


def _graded_towards_stops(grid: Grid) -> Grid:
    """The fine grid with key nodes added at distances from each stop that grow geometrically."""
    offsets = NEAREST_TO_REST_M * GROWTH ** np.arange(
        np.log(8 * grid.length.max() / NEAREST_TO_REST_M) / np.log(GROWTH)
    )
    added = (grid.x[grid.stop, None] + np.r_[-offsets, offsets]).ravel()
    added = added[(added > 0) & (added < grid.x[-1])]
    added = added[np.abs(added - grid.x[node_at(grid, added)]) > NEAREST_TO_REST_M / 2]
    x = np.union1d(grid.x, added.round(3))
    graded = grid[np.searchsorted(grid.x, x, "right") - 1].copy()
    new = graded.x != x
    graded.x, graded.length[:-1] = x, np.diff(x)
    graded.limit[new], graded.dwell[new], graded.stop[new], graded.key[new] = graded.top[new], 0.0, False, True
    return graded


@dataclass(frozen=True, eq=False)
class Points:
    """One family of operating points in one zone, by rising speed."""

    e: Array
    terms: Array  # [point, (cost, seconds, −acceleration, e, heating beyond the limit)], the sums being per metre


def operating_points(problem: Problem, zone: int, *, neutral: bool, heated: bool) -> list[Points]:
    """Coasting, pulling and electric braking, at every speed of the tables but rest.

    Part effort lies on the line between the ends of its fan, except in its heat.
    """
    every = 1 if heated else at.FAN
    pulling = pulling_modes(problem)[:: every if problem.trains[0].stepless else 1]
    families = [np.array([at.COAST])]
    if not neutral:
        families.append(pulling)
        if problem.trains[zone].electric_brake is not None:
            families.append(np.arange(at.BRAKE_FAN, at.ELECTRIC + 1, every))

    def points(modes: np.ndarray) -> Points:
        speed, mode = np.nonzero(exists(problem, modes).T[1:] | (modes < at.PULL_FAN))
        v, rows = table_speeds(problem)[speed + 1], problem.tables[zone, modes[mode], speed + 1]
        excess = (rows[:, at.HEAT] - problem.highest_rise_c) / problem.time_constant_s if heated else 0 * v
        return Points(v**2 / 2, np.c_[rows[:, at.RATE] / v, 1 / v, -rows[:, at.ACCELERATION], v**2 / 2, excess / v])

    return [points(modes) for modes in families]
