"""States the problem: a line, a train and their margins become the arrays of `Problem`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.units import Array
from ...models.margins import Margins
from ...models.train import Train
from ...routes.line import Line, Station
from . import layout as at
from .grid import brake_test_nodes, distances_to_rest, lay_grid, node_at, set_grades
from .layout import Grid, Modes
from .limits import Span, approaches, head_limits, head_spans
from .problem import Problem
from .reach import highest_reach
from .rules import CRAWL_M_S, GENTLEST_STOP, NEUTRAL_M_S, allowances, leg_pace, pauses, saw_pace, usual_min_time_s
from .tables import describe_modes, energy_of, tabulate

WORK_PER_FUEL = 13e6  # J at the wheel per kg, roughly; only puts a diesel's costs on the scale of an electric's
TABLE_MARGIN_M_S = 5.0  # tables reach this far above the highest limit
TEST_LENGTH_M = 800.0  # within which a slow brake test may be released under the usual lowest speed
TEST_SHARE = 0.6  # of the highest speed that can be reached at a brake test: no more is asked for at its start
LOW_LIMIT_M_S = 17.0  # a higher one leaves any train room for its minimum times
NO_MARGINS = Margins()


def pose(
    line: Line,
    train: Train,
    *,
    min_time_s: float | None = None,
    timed_m: Sequence[float] = (),
    start_m_s: float = 0.0,
    end_m_s: float = 0.0,
    margins: Margins = NO_MARGINS,
    halts_m: Sequence[float] = (),
    brisk_m: Sequence[float] = (),
    crawl_m_s: float = CRAWL_M_S,
    pins: Sequence[tuple[float, float, int]] = (),
) -> Problem:
    """The run over the whole line, calling at its stops. `timed_m` are the timing points before the end.

    With no `min_time_s`, minimum times suit the train and each leg. A pin is (from, to, mode).
    `halts_m` are further stops, to recharge the air brake, and `brisk_m` the stops that get no slow approach.
    """
    timed = np.r_[np.asarray(timed_m, float), line.length_m]
    stops_m = [*(stop.position_m for stop in line.stops), *([] if end_m_s else [line.length_m])]
    limits = head_limits(line, train, margins) + approaches([x for x in stops_m if x not in brisk_m], margins)
    halts = (Station("", x, max(train.brakes.restart_wait_s, train.brakes.recharge_s)) for x in halts_m)
    line = replace(line, stations=tuple(sorted((*line.stations, *halts), key=lambda station: station.position_m)))
    spans, ends_m_s = [pin[:2] for pin in pins], (start_m_s, end_m_s)
    grid, places = lay_grid(line, train, margins, limits, timed, spans, ends_m_s, crawl_m_s)
    trains = []
    for place in places:
        local = train.local(adhesion=place.adhesion, tunnel=place.tunnel, banked=place.banked)
        trains.append(replace(local, electric_brake=None) if place.no_electric_brake else local)
    set_grades(grid, line, train, np.array([local.weight_n / local.inertia_kg for local in trains]))

    least_s = usual_min_time_s(train) if min_time_s is None else min_time_s
    modes = describe_modes(train, least_s)
    modes.allowed = allowances(modes, [pin[2] for pin in pins])
    cost_unit = train.inertia_kg / (WORK_PER_FUEL if train.energy.diesel else 1.0)
    top_speed = np.sqrt(2 * grid.top.max()) + TABLE_MARGIN_M_S
    tables = np.stack([tabulate(local, modes, top_speed, cost_unit) for local in trains])
    standing = train.auxiliary_rate + train.idle_rate
    for table, local in zip(tables, trains, strict=True):  # a banker's own auxiliaries and idling
        table[..., at.RATE] += (local.auxiliary_rate + local.idle_rate - standing) / cost_unit
    grid.pace[:] = _paces(grid, train, modes, tables, least_s) if min_time_s is None else 1.0
    heating = train.heating
    problem = Problem(
        grid=grid,
        modes=modes,
        tables=tables,
        trains=tuple(trains),
        pauses=pauses(train, least_s),
        test_drop_m_s=train.brakes.test_drop_m_s,
        start=energy_of(start_m_s),
        cost_unit=cost_unit,
        standing_rate=standing,
        initial_rise_c=heating.initial_rise_c if heating else 0.0,
        rise_limit_c=(heating.limit_c - margins.heating_c) / heating.factor if heating else np.inf,
        time_constant_s=heating.time_constant_s if heating else 1.0,
        timed_m=timed,
        halts_m=tuple(halts_m),
        strict_test=margins != NO_MARGINS,
    )
    _set_neutral_speeds(problem, head_spans(line, train, "neutral", margins))
    _set_test_speeds(problem)
    return problem


def _paces(grid: Grid, train: Train, modes: Modes, tables: Array, min_time_s: float) -> Array:
    starts = np.union1d(0, np.flatnonzero(grid.stop[:-1]))
    top_m_s = np.sqrt(2 * np.maximum.reduceat(grid.top, starts))
    by_leg = leg_pace(train, min_time_s, np.add.reduceat(grid.length, starts), top_m_s)
    paces = by_leg[np.searchsorted(starts, np.arange(len(grid)), "right") - 1]
    if not train.stepless:  # which holds a speed instead
        nodes = np.flatnonzero(grid.top < energy_of(LOW_LIMIT_M_S))
        settings, slow = np.r_[at.COAST, np.flatnonzero(modes.offered & modes.pulls)], grid[nodes]
        for e in (slow.top, slow.top / 3):
            rows = (np.sqrt(2 * e) / at.SPEED_STEP).astype(int)
            gains = tables[slow.zone, :, rows, at.ACCELERATION][:, settings] - slow.grade[:, None]
            gains[(e[:, None] < modes.low[settings]) | (e[:, None] > modes.high[settings])] = np.nan
            paces[nodes] = np.minimum(paces[nodes], saw_pace(min_time_s, np.sqrt(2 * slow.top), gains))
    return paces


def _set_neutral_speeds(problem: Problem, spans: list[Span]) -> None:
    """A neutral section is passed with speed in hand, as far as the limit, the start and the stop ahead allow."""
    grid = problem.grid
    if spans and not problem.trains[0].energy.diesel:
        room = np.minimum(highest_reach(problem, grid) / 2, GENTLEST_STOP * distances_to_rest(grid)[1])
        wanted = np.minimum(np.minimum(room, grid.limit / 4), energy_of(NEUTRAL_M_S))
        for first, last in node_at(grid, np.array(spans)):
            grid.floor[first : last + 1] = np.maximum(grid.floor, wanted)[first : last + 1]


def _set_test_speeds(problem: Problem) -> None:
    """A brake test is begun at a useful speed, and released at a safe one, as far as the limit and the start allow."""
    grid, nodes = problem.grid, brake_test_nodes(problem.grid)
    for node, reach_m_s in zip(
        nodes, np.sqrt(2 * highest_reach(problem, grid)[nodes]) if len(nodes) else (), strict=True
    ):
        grid.floor[node] = max(
            grid.floor[node], energy_of(min(problem.trains[0].brakes.test_speed_m_s, TEST_SHARE * reach_m_s))
        )
        slowing = grid.grade[node] - problem.tables[grid.zone[node], at.FIRST_STEP, :, at.ACCELERATION].mean()
        loss = 1.5 * problem.test_drop_m_s + max(slowing, 0.0) * problem.rules[0].lag_s
        within = slice(node, int(np.searchsorted(grid.x, grid.x[node] + TEST_LENGTH_M)))
        grid.release[within] = np.minimum(grid.release[within], energy_of(max(0.9 * reach_m_s - loss, 0.0)))
