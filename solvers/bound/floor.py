"""A floor under the cost of any driving that keeps the times. Units are those of `layout`.

Put a price on a second, on kinetic energy (linear along each interval) and on heat. Whatever the prices, no driving
costs less than one that may pick, at every place, the operating point that is cheapest at those prices, and then pays
for the grades, the time and the heat that the run implies. A linear programme finds the prices that make this highest.
Its rows say "no point is cheaper than this", and are added as they are found to bind.

The floor is worked out afresh from the prices over every point of the tables. So it does not rest on the solver's
tolerances, and it holds, though lower, if the deadline ends the search early.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ...common.units import Array
from ..formulation import layout as at
from ..formulation.problem import Problem
from ..highs import Session, pyo
from .bands import Bands, Points, lay_bands, operating_points

GAP = 5e-4  # share of the cost at which better prices are no longer worth seeking
ROUNDING = 1e-6  # a run that needs no power meets its floor exactly, and the sums must not tip over it
HIGHEST_PRICE = 1e3  # keeps the programme bounded while it has too few rows
_FIRST_SPEEDS = (0.5, 0.9, 1.0, 1.1, 2.0)  # the first rows, as shares of the speed that the caller expects
_ROWS_AT_ONCE = 128


@dataclass(frozen=True)
class Floor:
    """`cost` is a true floor with any status; it is −∞ if no prices were found at all."""

    status: Literal["converged", "out_of_time", "failed"]
    cost: float
    rounds: int


class _Prices(NamedTuple):
    second: Array  # by section
    kinetic: Array  # [interval, end]
    tilt: Array  # by interval, on e per metre: the band's price less the slope of `kinetic`
    heat: Array  # by interval, at its start


@dataclass(frozen=True)
class _Run:
    problem: Problem
    bands: Bands
    moving_s: Array  # by section
    families: list[tuple[np.ndarray, Points]]  # each with the intervals that may use it
    heated: bool

    @property
    def heat_growth(self) -> Array:
        """[interval, end]: the price of heat over that at the start, for the least time that the interval takes."""
        shortest_s = self.bands.length / np.sqrt(2 * self.bands.top)
        return np.c_[np.ones_like(shortest_s), 1 + shortest_s / self.problem.time_constant_s]

    @property
    def heat_kept(self) -> Array:
        """Through the dwell before each interval."""
        return np.exp(-self.bands.dwell_s / self.problem.time_constant_s)

    @property
    def heat_granted(self) -> Array:
        """The °C that each interval gets for nothing: the first one's margin, and cooling at stops."""
        if not self.heated:
            return np.zeros_like(self.bands.top)
        granted = self.problem.highest_rise_c * (1 - self.heat_kept)
        granted[0] = self.problem.highest_rise_c - self.problem.initial_rise_c
        return granted

    @property
    def node_range(self) -> Array:
        """[node, (lowest, highest e)]."""
        ranges = np.c_[np.zeros_like(self.bands.node_top), self.bands.node_top]
        ranges[0], ranges[-1, 0] = self.problem.start, min(self.problem.grid.floor[-1], ranges[-1, 1])
        return ranges


def cost_floor(
    problem: Problem,
    times_s: ArrayLike,
    near: tuple[Array, Array],
    *,
    heated: bool = False,
    step_m: float | None = None,
    deadline_s: float = 60.0,
) -> Floor:
    """The floor for arrivals `times_s` at `problem.timed_m`.

    `near` is some good run as (x, e); it only speeds the search. `heated` makes use of the heating limit, which
    raises the floor where that binds, and takes longer.
    """
    ends_at = time.monotonic() + deadline_s
    run = _pose(problem, np.atleast_1d(np.asarray(times_s, float)), step_m, heated=heated)
    model = _programme(run)
    session = Session(model)
    rows, best, rounds = _first_rows(run, near), -np.inf, 0
    while time.monotonic() < ends_at:
        session.add([_add_row(model, run, *row) for row in rows])
        outcome = session.solve(ends_at - time.monotonic())
        if outcome != "optimal":
            return Floor("out_of_time" if outcome in ("unproven", "out_of_time") else "failed", best, rounds)
        prices, believed = _read_prices(model, run)
        cheapest, rows = _cheapest_points(run, prices, believed)
        best, rounds = max(best, _floor_at(run, prices, cheapest) - ROUNDING), rounds + 1
        hoped = _floor_at(run, prices, believed)
        if not rows or hoped - best <= GAP * max(abs(hoped), 1.0):
            return Floor("converged", best, rounds)
    return Floor("out_of_time", best, rounds)


def _pose(problem: Problem, times_s: Array, step_m: float | None, *, heated: bool) -> _Run:
    if times_s.shape != problem.timed_m.shape or not np.isfinite(times_s).all():
        raise ValueError("each timing point needs one finite time")
    bands, heated = lay_bands(problem, step_m), heated and bool(np.isfinite(problem.rise_limit_c))
    moving_s = np.diff(times_s, prepend=0.0) - np.bincount(bands.section, bands.dwell_s, len(times_s))
    families = [
        (np.flatnonzero((bands.zone == zone) & (bands.neutral == neutral)), points)
        for zone, neutral in sorted(set(zip(bands.zone.tolist(), bands.neutral.tolist(), strict=True)))
        for points in operating_points(problem, zone, neutral=neutral, heated=heated)
    ]
    return _Run(problem, bands, moving_s, families, heated)


def _floor_at(run: _Run, prices: _Prices, cheapest: Array) -> float:
    """The floor that these prices prove, given the cheapest point's value at each end of each interval.

    A point's value is linear along an interval, so the least of them is concave, and lies above its chord.
    """
    bands, kinetic = run.bands, prices.kinetic
    band = prices.tilt * bands.length + kinetic[:, 1] - kinetic[:, 0]
    jump = np.r_[0.0, kinetic[:, 1]] - np.r_[kinetic[:, 0], 0.0]
    return float(
        bands.length @ cheapest.mean(axis=1)
        + (kinetic * bands.climb).sum()
        - band @ bands.mean_top
        + (jump[:, None] * run.node_range).min(axis=1).sum()
        - prices.second @ run.moving_s
        - prices.heat @ run.heat_granted
    )


def _programme(run: _Run) -> Any:
    """`_floor_at` as a linear programme, with no operating point in it yet."""
    bands, count = run.bands, len(run.bands.top)
    length, mean_top, climb = bands.length.tolist(), bands.mean_top.tolist(), bands.climb.tolist()
    ranges, growth, kept = run.node_range.tolist(), run.heat_growth.tolist(), run.heat_kept.tolist()
    model: Any = pyo.ConcreteModel()
    model.intervals, model.ends, model.nodes = pyo.RangeSet(0, count - 1), pyo.RangeSet(0, 1), pyo.RangeSet(0, count)

    # Time can be lost at a crawl, and speed in the brakes, so neither has a price below 0.
    model.second = pyo.Var(range(len(run.moving_s)), bounds=(0, HIGHEST_PRICE))
    model.kinetic = pyo.Var(model.intervals, model.ends, bounds=(0, HIGHEST_PRICE))
    model.tilt = pyo.Var(model.intervals, bounds=(-HIGHEST_PRICE, HIGHEST_PRICE))
    model.heat = pyo.Var(model.intervals, bounds=(0, HIGHEST_PRICE * run.heated), initialize=0.0)
    model.cheapest = pyo.Var(model.intervals, model.ends)
    model.at_node = pyo.Var(model.nodes)

    def band(i: int) -> Any:
        return model.tilt[i] * length[i] + model.kinetic[i, 1] - model.kinetic[i, 0]

    def node_speed(m: Any, k: int, end: int) -> Any:
        jump = (m.kinetic[k - 1, 1] if k else 0) - (m.kinetic[k, 0] if k < count else 0)
        return m.at_node[k] <= jump * ranges[k][end]

    def heat_fades(m: Any, i: int) -> Any:
        return kept[i] * m.heat[i] <= growth[i - 1][1] * m.heat[i - 1] if i and run.heated else pyo.Constraint.Skip

    model.band_price = pyo.Constraint(model.intervals, rule=lambda _, i: band(i) >= 0)
    model.node_speed = pyo.Constraint(model.nodes, model.ends, rule=node_speed)
    model.heat_fades = pyo.Constraint(model.intervals, rule=heat_fades)
    model.no_cheaper_point = pyo.ConstraintList()
    model.floor = pyo.Objective(
        sense=pyo.maximize,
        expr=pyo.quicksum(
            length[i] / 2 * model.cheapest[i, end] + climb[i][end] * model.kinetic[i, end] for i, end in model.cheapest
        )
        - pyo.quicksum(mean_top[i] * band(i) for i in model.intervals)
        + pyo.quicksum(model.at_node.values())
        - pyo.quicksum(seconds * model.second[j] for j, seconds in enumerate(run.moving_s.tolist()))
        - pyo.quicksum(degrees * model.heat[i] for i, degrees in enumerate(run.heat_granted.tolist()) if degrees),
    )
    return model


_Row = tuple[int, int, list[float]]  # interval, end, and a point's terms with the heat's growth worked in


def _add_row(model: Any, run: _Run, i: int, end: int, terms: list[float]) -> Any:
    prices = model.second[int(run.bands.section[i])], model.kinetic[i, end], model.tilt[i], model.heat[i]
    pairs = [(-term, price) for term, price in zip(terms[1:], prices, strict=True) if abs(term) > 1e-9]
    value = LinearExpression([model.cheapest[i, end], *map(MonomialTermExpression, pairs)])
    return model.no_cheaper_point.add(value <= terms[0])


def _rows(run: _Run, intervals: np.ndarray, end: int, terms: Array) -> Iterator[_Row]:
    terms[:, -1] *= run.heat_growth[intervals, end]
    return ((i, end, row) for i, row in zip(intervals.tolist(), terms.tolist(), strict=True))


def _points_within(run: _Run, intervals: np.ndarray, points: Points) -> np.ndarray:
    """How many of the points each interval may use: those up to the first table speed above its band."""
    top_speed = (np.floor(np.sqrt(2 * run.bands.top[intervals]) / at.SPEED_STEP) + 1.5) * at.SPEED_STEP
    return np.searchsorted(points.e, top_speed**2 / 2)


def _first_rows(run: _Run, near: tuple[Array, Array]) -> list[_Row]:
    """Of each family, the strongest point at a few speeds around the expected one."""
    expected = np.interp(run.bands.x[:-1] + run.bands.length / 2, *near)
    rows = []
    for intervals, points in run.families:
        _, starts = np.unique(points.e, return_index=True)
        strongest = np.lexsort((-np.abs(points.terms[:, 0]), points.e))[starts]
        highest = np.searchsorted(starts, _points_within(run, intervals, points)) - 1
        wanted = np.searchsorted(points.e[starts], expected[intervals, None] * np.square(_FIRST_SPEEDS))
        pairs = np.c_[np.repeat(intervals, len(_FIRST_SPEEDS)), np.minimum(wanted, highest[:, None]).ravel()]
        interval, speed = np.unique(pairs[pairs[:, 1] >= 0], axis=0).T
        for end in (0, 1):
            rows += _rows(run, interval, end, points.terms[strongest[speed]])
    return rows


def _read_prices(model: Any, run: _Run) -> tuple[_Prices, Array]:
    """The prices, put exactly within the conditions of the proof, and what the programme takes to be cheapest."""

    def values(variable: Any) -> Array:
        return np.array([item.value or 0.0 for item in variable.values()], float)

    kinetic = np.maximum(values(model.kinetic), 0).reshape(-1, 2)
    tilt = np.maximum(values(model.tilt), (kinetic[:, 0] - kinetic[:, 1]) / run.bands.length)
    heat, growth, kept = np.maximum(values(model.heat), 0), run.heat_growth[:, 1], run.heat_kept
    for i in range(len(heat) - 1, 0, -1):
        heat[i - 1] = max(heat[i - 1], heat[i] * kept[i] / growth[i - 1])
    return _Prices(np.maximum(values(model.second), 0), kinetic, tilt, heat), values(model.cheapest).reshape(-1, 2)


def _cheapest_points(run: _Run, prices: _Prices, believed: Array) -> tuple[Array, list[_Row]]:
    """The least value of any point at each end of each interval, and rows for the points that the programme missed."""
    cheapest, rows = np.full_like(believed, np.inf), []
    slack = GAP / 100 * (np.abs(believed).mean() + 1e-3)
    second, growth = prices.second[run.bands.section], run.heat_growth
    for end in (0, 1):
        weights = np.c_[np.ones_like(second), second, prices.kinetic[:, end], prices.tilt, prices.heat * growth[:, end]]
        for intervals, points in run.families:
            for some in np.array_split(intervals, -(-len(intervals) // _ROWS_AT_ONCE)):
                values = weights[some] @ points.terms.T
                values[np.arange(len(points.e)) >= _points_within(run, some, points)[:, None]] = np.inf
                least = values.min(axis=1)
                cheapest[some, end] = np.minimum(cheapest[some, end], least)
                missed = least < believed[some, end] - slack
                rows += _rows(run, some[missed], end, points.terms[values[missed].argmin(axis=1)])
    return cheapest, rows
