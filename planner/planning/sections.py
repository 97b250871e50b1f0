"""Running times from station to station at full power, and the allowances for starting and stopping.

The line is run twice, passing every station and stopping at every one. The allowances are the difference.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ...routes.line import Station
from ...solvers.failures import RunawayError, StallError, TooFastError
from ...solvers.formulation.ceilings import ceiling_of
from ...solvers.formulation.pose import pose
from ...solvers.simulation.steady import flat_out
from ..card_record import SectionTime
from .restarts import no_restart_places
from .run import SHORTEST_LEG_M, Run


class _Curve(NamedTuple):
    position_m: Array
    time_s: Array

    def at(self, position_m: Array) -> Array:
        return np.interp(position_m, self.position_m, self.time_s)


def section_times(run: Run, no_restart: list[tuple[float, float]] | None = None) -> list[SectionTime]:
    """For a train that passes the run's two ends at the limit. Empty if it cannot be driven through like that.

    A station at which the train must not stop has no allowances.
    """
    places = _stations(run)
    barred = no_restart_places(run) if no_restart is None else no_restart
    stops = [s.position_m for s in places[:-1] if not any(a <= s.position_m < b for a, b in barred)]
    stops.append(run.line.length_m)
    try:
        passing, stopping = _flat_out(run, places, []), _stopping(run, places, stops)
    except (StallError, RunawayError, TooFastError):
        return []
    sections = []
    for first, second in pairwise(places):
        x = np.linspace(first.position_m, second.position_m, 201)
        through = passing.at(x)
        lost = np.diff(stopping.at(x) - through)
        starts, ends = first.position_m in stops, second.position_m in stops
        # The start's loss ends, and the stop's begins, where the two runs are nearest in speed.
        nearest = int(np.argmin(lost / np.diff(through)))
        start_s, stop_s = (round(max(float(part.sum()), 0.0), 1) for part in (lost[:nearest], lost[nearest:]))
        span = (first.name, second.name, first.position_m, second.position_m, round(float(np.ptp(through)), 1))
        sections.append(SectionTime(*span, start_s if starts else None, stop_s if ends else None))
    return sections


def _stations(run: Run) -> list[Station]:
    """With the run's two ends, named or not. Of several at one place, the first stands for them all."""
    line = run.line
    first = next((s.name for s in line.stations if s.position_m < SHORTEST_LEG_M), "")
    last = next((s.name for s in line.stations if s.position_m > line.length_m - SHORTEST_LEG_M), "")
    places = [Station(first, 0.0)]
    for station in line.stations:
        if places[-1].position_m + SHORTEST_LEG_M <= station.position_m <= line.length_m - SHORTEST_LEG_M:
            places.append(station)
    return [*places, Station(last, line.length_m)]


def _stopping(run: Run, places: list[Station], stops: list[float]) -> _Curve:
    """The run that stops wherever it can. A stop after which the train stalls is taken out of `stops`."""
    while True:
        try:
            return _flat_out(run, places, stops)
        except StallError as stall:
            before = [x for x in stops if x <= stall.position_m]
            if not before:
                raise
            stops.remove(before[-1])


def _flat_out(run: Run, places: list[Station], stops: list[float]) -> _Curve:
    stations = tuple(replace(s, dwell_s=0.0 if s.position_m in stops else None) for s in places)
    line, top = replace(run.line, stations=stations), run.train.max_speed_m_s
    start, end = (0.0 if x in stops else top for x in (0.0, line.length_m))
    problem = pose(line, run.train, start_m_s=start, end_m_s=end)
    ceiling = ceiling_of(replace(problem, start=0.0), problem.grid)
    driven = flat_out(replace(problem, start=min(problem.start, ceiling[0])), problem.grid, ceiling)
    return _Curve(problem.grid.x, driven.node_time)
