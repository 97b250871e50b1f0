"""The continuous optimum: speed, time and temperature over distance, with the prices of a second and of a degree.

The train may mix its levels of effort within a step. It may shed any speed for nothing, under a ceiling that is the
service brake's own curve; that is all that an air brake can do for it. Pauses and shortest spells are left out.
Units are those of `layout`.
"""

import time
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...common.units import Array
from ..formulation import layout as at
from ..formulation.ceilings import ceiling_of
from ..formulation.grid import coarsen, node_at
from ..formulation.layout import Grid
from ..formulation.problem import Problem
from ..formulation.reach import highest_reach
from .mixtures import Levels, mix_levels
from .staged import Ending, Stages, ca, evaluate, one_at_a_time, solve_stages

STEPS_WANTED = 90
STEP_RANGE_M = (100.0, 600.0)
MISS_PRICE = 300.0  # cost of a second off a timing point; far above any price of time short of the fastest run's
ON_TIME_S = 0.05
_SECOND_WHEN_FASTEST = 10.0  # keeps the objective on the scale of a cost
_COST_WHEN_FASTEST = 1e-3  # settles what the time alone leaves open
_DEGREES = 10.0  # per unit of the temperature variable, which puts it on the scale of a speed
_SLOWEST_M_S = 0.05
_RUN_UP_M_S2 = 0.04


@dataclass(frozen=True, eq=False)
class Optimum:
    """With `solved` the times are kept. With `off_time` this is the run that comes nearest to them, and the price in a
    section that cannot keep its time is ±`MISS_PRICE`. With any other status the curves and prices mean nothing.
    """

    status: Ending | Literal["off_time"]
    x: Array  # nodes, all of them on the fine grid
    e: Array
    time_s: Array  # of arrival, with earlier dwell
    rise_c: Array
    cost: float
    second_prices: Array  # by timed section: the cost that one more second there would save; ones for least time
    degree_prices: Array  # by node: what one more °C on arrival would add to the cost, or to the seconds
    iterations: int
    speed_prices: Array  # by node: the cost, or the seconds, that one more J/kg of e on arrival would save
    force: Array  # by step: of the motors, negative in electric braking
    air: Array  # by step: the deceleration that is left to the air brake


@one_at_a_time()
def continuous_optimum(
    problem: Problem,
    times_s: ArrayLike | None = None,
    *,
    step_m: float | None = None,
    deadline_s: float = 20.0,
    iterations: int = 200,
) -> Optimum:
    """Least cost with arrivals `times_s` at `problem.timed_m`, or least time without them.

    To a search that carries no temperature, a step's heat costs `degree_price * steady rise * dt / time constant`.
    """
    began = time.monotonic()
    grid, ceiling, reach = _coarse_grid(problem, step_m)
    sections = _Sections.of(problem, grid, times_s)
    heated = bool(problem.tables[..., at.HEAT].max() > problem.highest_rise_c)
    levels = mix_levels(problem, heated=heated)

    places = _Places.of(len(grid) - 1, levels.count, sections, heated=heated)
    stages, step_figures = _stages(problem, grid, levels, places, sections)
    bounds = _bounds(problem, grid, ceiling, reach, levels, places)
    guess = np.clip(_guess(problem, grid, reach, sections, places), *bounds)
    time_left_s = began + deadline_s - time.monotonic()
    answer = solve_stages(stages, guess, bounds, _row_bounds(places, sections), time_left_s, iterations)

    seconds, cost, steady, force, gained = evaluate(stages, step_figures, answer.x)
    status = answer.ending
    if status == "solved" and answer.x[places.miss].sum() > ON_TIME_S:
        status = "off_time"

    kept = np.exp(-(seconds + grid.dwell[:-1]) / problem.time_constant_s)
    degree_prices = np.zeros(len(grid))
    if heated:
        degree_prices[1:] = np.maximum(answer.multipliers[places.heating], 0) / _DEGREES
        degree_prices[0] = degree_prices[1] * kept[0]
    scale, e = 1.0 if sections else _SECOND_WHEN_FASTEST, answer.x[places.speed] ** 2 / 2
    speed_prices = np.maximum(answer.multipliers[places.motion], 0)
    return Optimum(
        status=status,
        x=grid.x,
        e=e,
        time_s=np.r_[0, np.cumsum(seconds + grid.dwell[:-1])],
        rise_c=_rises(problem, kept, steady * -np.expm1(-seconds / problem.time_constant_s)),
        cost=float(cost.sum()),
        second_prices=answer.multipliers[places.timing] if sections else np.ones(len(problem.timed_m)),
        degree_prices=degree_prices / scale,
        iterations=answer.iterations,
        speed_prices=np.r_[speed_prices[0], speed_prices] / scale,
        force=force,
        air=np.maximum(gained - np.diff(e) / grid.length[:-1], 0),
    )


def _rises(problem: Problem, kept: Array, added: Array) -> Array:
    rises = [problem.initial_rise_c]
    for share, more in zip(kept.tolist(), added.tolist(), strict=True):
        rises.append(rises[-1] * share + more)
    return np.array(rises)


def _coarse_grid(problem: Problem, step_m: float | None) -> tuple[Grid, Array, Array]:
    """The grid, with the braking ceiling and the highest e that can be reached at its nodes.

    It has a node at each corner of the fastest run, and several in even the shortest leg.
    """
    fine = problem.grid.copy()
    ceiling = ceiling_of(problem, fine)
    reach = np.minimum(highest_reach(problem, fine), ceiling)
    braking, capped = ceiling < fine.limit - 1e-9, reach >= ceiling
    fine.key[:-1] |= braking[1:] & ~braking[:-1]
    fine.key[1:] |= capped[1:] & ~capped[:-1]
    rests = np.union1d(fine.x[fine.stop], fine.x[[0, -1]])
    fine.key[node_at(fine, np.linspace(rests[:-1], rests[1:], 5).ravel())] = True
    grid = coarsen(fine, step_m or float(np.clip(fine.x[-1] / STEPS_WANTED, *STEP_RANGE_M)))
    kept = node_at(fine, grid.x)
    return grid, ceiling[kept], reach[kept]


@dataclass(frozen=True)
class _Sections:
    """The stretches between timing points."""

    ends: np.ndarray  # nodes
    of_step: np.ndarray
    moving_s: Array  # without dwell

    @classmethod
    def of(cls, problem: Problem, grid: Grid, times_s: ArrayLike | None) -> "_Sections | None":
        if times_s is None:
            return None
        ends, times = problem.timed_nodes(grid), np.atleast_1d(np.asarray(times_s, float))
        if times.shape != ends.shape or not np.isfinite(times).all() or (np.diff(ends, prepend=0) <= 0).any():
            raise ValueError("each timing point needs a place of its own and one finite time")
        moving_s = np.diff(times - np.cumsum(grid.dwell)[ends - 1], prepend=0.0)
        return cls(ends, np.searchsorted(ends, np.arange(len(grid) - 1), "right"), moving_s)


@dataclass(frozen=True)
class _Places:
    """Where each variable and each constraint stands in the programme."""

    speed: np.ndarray  # by node
    rise: np.ndarray  # by node; empty if the motors cannot overheat
    share: np.ndarray  # [step, level]
    miss: np.ndarray  # [section, (late, early)]
    size: int
    motion: np.ndarray  # by step
    mixture: np.ndarray
    heating: np.ndarray
    timing: np.ndarray  # by section
    row_count: int

    @classmethod
    def of(cls, steps: int, levels: int, sections: _Sections | None, *, heated: bool) -> "_Places":
        def blocks(*sizes: int) -> tuple[list[np.ndarray], int]:
            return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), sum(sizes)

        timed = len(sections.ends) if sections else 0
        (speed, rise, share, miss), size = blocks(steps + 1, (steps + 1) * heated, steps * levels, 2 * timed)
        (motion, mixture, heating, timing), rows = blocks(steps, steps, steps * heated, timed)
        return cls(
            speed, rise, share.reshape(steps, -1), miss.reshape(-1, 2), size, motion, mixture, heating, timing, rows
        )


def _stages(
    problem: Problem, grid: Grid, levels: Levels, places: _Places, sections: _Sections | None
) -> tuple[Stages, Any]:
    """The programme, and a step's seconds, cost, steady rise, force, and acceleration without the air brake."""
    v, rise, miss = (ca.SX.sym(name, 2) for name in ("v", "rise", "miss"))
    share, step = ca.SX.sym("share", levels.count), ca.SX.sym("step", 5)
    cell, cubics = ca.SX.sym("cell"), ca.SX.sym("cubics", 4, 3 * (levels.count + 1))
    length, grade, cooled, test_drop, ends_section = ca.vertsplit(step)

    mean = (v[0] + v[1]) / 2
    into = mean / levels.cell_m_s - cell
    values = ((cubics[3, :] * into + cubics[2, :]) * into + cubics[1, :]) * into + cubics[0, :]
    a, loss, steady = ca.vertsplit(ca.mtimes(ca.reshape(values, 3, -1), ca.vertcat(1, share)))
    rate = loss + (a - values[0]) * mean
    seconds = length / mean
    entry = v[0] * (1 - test_drop / (v[0] + test_drop + 1e-9))  # after a brake test; smooth, and never negative

    unknowns = [(v, np.c_[places.speed[:-1], places.speed[1:]]), (share, places.share)]
    constraints = [
        ((v[1] ** 2 - entry**2) / 2 - (a - grade) * length, places.motion),
        (ca.sum1(share), places.mixture),
    ]
    if places.rise.size:
        kept = ca.exp(-seconds / problem.time_constant_s)
        unknowns.append((rise, np.c_[places.rise[:-1], places.rise[1:]]))
        constraints.append((rise[0] * cooled * kept + steady / _DEGREES * (1 - kept) - rise[1], places.heating))
    objective = _SECOND_WHEN_FASTEST * seconds + _COST_WHEN_FASTEST * rate * seconds
    if sections:
        unknowns.append((miss, places.miss[sections.of_step]))
        constraints.append((seconds + ends_section * (miss[1] - miss[0]), places.timing[sections.of_step]))
        objective = rate * seconds + ends_section * MISS_PRICE * (miss[0] + miss[1])

    stages = Stages(
        unknowns=ca.vertcat(*(symbol for symbol, _ in unknowns)),
        data=ca.vertcat(step, cell, ca.vec(cubics)),
        objective=objective,
        constraints=ca.vertcat(*(expression for expression, _ in constraints)),
        columns=np.column_stack([columns for _, columns in unknowns]),
        rows=np.column_stack([rows for _, rows in constraints]),
        data_of=_step_data(problem, grid, levels, sections),
    )
    return stages, ca.vertcat(seconds, rate * seconds, steady, a - values[0], a - grade)


def _step_data(problem: Problem, grid: Grid, levels: Levels, sections: _Sections | None) -> Any:
    """A function that gives each step its constants, and the cubics of the cell in which its mean speed lies."""
    steps, testing = grid[:-1], grid.rule == at.BRAKE_TEST
    constants = [
        steps.length,
        steps.grade,
        np.exp(-steps.dwell / problem.time_constant_s),
        problem.test_drop_m_s * (testing & ~np.r_[False, testing[:-1]])[:-1],
        np.isin(np.arange(1, len(grid)), sections.ends if sections else []),
    ]
    cells, width = levels.cubics.shape[1], levels.cubics[0, 0].size
    fixed, table = ca.DM(np.array(constants, float)), ca.MX(ca.DM(levels.cubics.ravel()))
    first_cell, within = ca.DM(steps.zone * float(cells)).T, ca.MX(ca.DM(np.arange(width, dtype=float)))

    def data_of(unknowns: Any) -> Any:
        cell = ca.fmax(ca.fmin(ca.floor((unknowns[0, :] + unknowns[1, :]) / (2 * levels.cell_m_s)), cells - 1), 0)
        places = ca.repmat((first_cell + cell) * width, width, 1) + ca.repmat(within, 1, len(steps))
        return ca.vertcat(fixed, cell, ca.reshape(table.nz[places], width, len(steps)))

    return data_of


def _bounds(
    problem: Problem, grid: Grid, ceiling: Array, reach: Array, levels: Levels, places: _Places
) -> tuple[Array, Array]:
    lower, upper = np.zeros(places.size), np.full(places.size, np.inf)
    top = np.sqrt(2 * np.maximum(ceiling, 0))
    # Smoothing rounds off the peaks of the effort, so a speed that is only just reached is not insisted on.
    slowest = np.maximum(np.sqrt(2 * np.minimum(grid.floor, 0.9 * reach)), _SLOWEST_M_S)
    slowest[-1] = max(slowest[-1], np.sqrt(2 * min(grid.floor[-1], 0.97 * reach[-1])))
    top = np.where(grid.stop, 0.0, np.maximum(top, _SLOWEST_M_S))
    lower[places.speed], upper[places.speed] = np.minimum(slowest, top), top
    lower[places.speed[0]] = upper[places.speed[0]] = np.sqrt(2 * problem.start)
    if places.rise.size:
        lower[places.rise], upper[places.rise] = -np.inf, problem.highest_rise_c / _DEGREES
        lower[places.rise[0]] = upper[places.rise[0]] = problem.initial_rise_c / _DEGREES
    upper[places.share[grid.rule[:-1] == at.NEUTRAL]] = 0.0
    return lower, upper


def _row_bounds(places: _Places, sections: _Sections | None) -> tuple[Array, Array]:
    lower, upper = np.zeros(places.row_count), np.zeros(places.row_count)
    lower[places.motion] = lower[places.mixture] = -np.inf
    upper[places.mixture] = 1.0
    if sections:
        lower[places.timing] = upper[places.timing] = sections.moving_s
    return lower, upper


def _guess(problem: Problem, grid: Grid, reach: Array, sections: _Sections | None, places: _Places) -> Array:
    """A steady driver who keeps each section's time, and gathers speed for the next section before it begins."""
    v = np.where(grid.stop, 0.0, np.maximum(0.97 * np.sqrt(2 * reach), 1.0))
    if sections:
        cruising = np.geomspace(1.0, v.max() + 1.0, 60)
        spans, handed_on = list(zip(pairwise([0, *sections.ends]), sections.moving_s, strict=True)), 0.0
        for (first, last), wanted_s in reversed(spans):
            to_go = grid.x[last] - grid.x[first : last + 1]
            run_up = np.sqrt(np.maximum(handed_on**2 - 2 * _RUN_UP_M_S2 * to_go, 0))
            tried = np.minimum(v[first : last + 1], np.maximum(cruising[:, None], run_up))
            seconds = (2 * grid.length[first:last] / (tried[:, 1:] + tried[:, :-1])).sum(axis=1)
            best = tried[np.abs(seconds - wanted_s).argmin()]
            v[first + 1 : last + 1], handed_on = best[1:], best[0]
    guess = np.zeros(places.size)
    guess[places.speed], guess[places.share] = v, 0.5 / places.share.shape[1]
    guess[places.rise] = problem.initial_rise_c / _DEGREES
    return guess
