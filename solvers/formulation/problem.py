"""One train on one line, as the arrays that every solver takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.units import Array
from ...models.train import Train
from ...routes.line import Line
from .grid import lay_grid, node_at, set_grades
from .layout import RATE, Records
from .tables import describe_modes, energy_of, pauses, tabulate

WORK_PER_FUEL = 13e6  # J at the wheel per kg, roughly; only puts a diesel's costs on the scale of an electric's
TABLE_MARGIN_M_S = 5.0  # tables reach this far above the highest limit


@dataclass(frozen=True, eq=False)
class Problem:
    """Units and array layouts are those of `layout`."""

    grid: Records  # fine: steps of at most 25 m; `grid.coarsen` makes others
    modes: Records
    tables: Array
    trains: tuple[Train, ...]  # the train in each zone
    pauses: Array  # [family left, family entered], s
    test_drop_m_s: float
    start: float  # e at the first node; at the last it is `grid.limit[-1]`
    cost_unit: float  # J, or kg of fuel, per unit of cost
    standing_rate: float  # W or kg/s that the train uses at all times, on top of the cost
    initial_rise_c: float
    rise_limit_c: float  # with the season and air factor taken out; infinite without heating data
    time_constant_s: float
    timed_m: Array  # positions with a time to keep; the last is the end of the run

    def used(self, cost: float, time_s: float) -> float:
        """Joules at the pantograph, or kg of fuel."""
        return cost * self.cost_unit + self.standing_rate * time_s

    def timed_nodes(self, grid: Records) -> np.ndarray:
        """The nodes of `timed_m`. Their times are arrivals, counted from the start with all earlier dwell."""
        return node_at(grid, self.timed_m)


def pose(
    line: Line,
    train: Train,
    *,
    min_time_s: float = 20.0,
    timed_m: Sequence[float] = (),
    start_m_s: float = 0.0,
    end_m_s: float = 0.0,
) -> Problem:
    """The run over the whole line, calling at its stops. `timed_m` are the timing points before the end."""
    timed = np.r_[np.asarray(timed_m, float), line.length_m]
    grid, places = lay_grid(line, train, timed, start_m_s, end_m_s)
    trains = []
    for place in places:
        local = train.local(adhesion=place.adhesion, tunnel=place.tunnel, banked=place.banked)
        trains.append(replace(local, electric_brake=None) if place.neutral else local)
    set_grades(grid, line, train, np.array([local.weight_n / local.inertia_kg for local in trains]))

    modes = describe_modes(train, min_time_s)
    cost_unit = train.inertia_kg / (WORK_PER_FUEL if train.source == "diesel" else 1.0)
    top_speed = np.sqrt(2 * grid.top.max()) + TABLE_MARGIN_M_S
    tables = np.stack([tabulate(local, len(modes), top_speed, cost_unit) for local in trains])
    standing = train.auxiliary_rate + train.idle_rate
    for table, local in zip(tables, trains, strict=True):  # a banker's own auxiliaries and idling
        table[..., RATE] += (local.auxiliary_rate + local.idle_rate - standing) / cost_unit
    heating = train.heating
    return Problem(
        grid=grid,
        modes=modes,
        tables=tables,
        trains=tuple(trains),
        pauses=pauses(train, min_time_s),
        test_drop_m_s=train.brakes.test_drop_m_s,
        start=energy_of(start_m_s),
        cost_unit=cost_unit,
        standing_rate=standing,
        initial_rise_c=heating.initial_rise_c if heating else 0.0,
        rise_limit_c=heating.limit_c / heating.factor if heating else np.inf,
        time_constant_s=heating.time_constant_s if heating else 1.0,
        timed_m=timed,
    )
