"""The legs between timing points, and what each uses against its running time."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...common.errors import ImpossibleRunError, OutOfTimeError
from ...common.units import KMH
from ...models.train import Train
from ...routes.line import Line, Restriction
from ..card import Card, Passing
from ..planning.plan import plan_run
from ..planning.run import Run, Timing, read_run
from ..planning.settings import Settings

ON_TIME_S = 1.0
_EARLY_S = 10.0
_PASSING_MARGIN_KMH = 0.3  # a leg planned alone may just fail to reach the speed that the whole run has
_HEAT_MARGIN_C = 0.1


@dataclass(frozen=True)
class Planner:
    """Makes the cards of one train on one line, all under one deadline."""

    line: Line
    train: Train
    restrictions: tuple[Restriction, ...] = ()
    deadline_s: float = 600.0
    progress: Callable[[str], None] = lambda _: None
    began: float = field(default_factory=time.monotonic)

    @property
    def time_left_s(self) -> float:
        return self.began + self.deadline_s - time.monotonic()

    def out_of_time(self) -> OutOfTimeError:
        return OutOfTimeError(
            f"The search for a timetable ran out of time after {self.deadline_s:g} s. A timetable may still exist. "
            "Allow more time with --deadline, or take a larger --step."
        )

    def run(self, **options: Any) -> Run:
        """`read_run` with these options. No restriction is temporary, which spares each card the costing of them."""
        restrictions = tuple(replace(r, temporary=False) for r in (*self.line.restrictions, *self.restrictions))
        return read_run(replace(self.line, restrictions=restrictions), self.train, **options)

    def card(self, run: Run, bare: bool = False) -> Card:
        """A card that the deadline did not cut short."""
        if (left_s := self.time_left_s) <= 0:
            raise self.out_of_time()
        try:
            card = plan_run(run, settings=Settings(deadline_s=left_s), bare=bare)
        except OutOfTimeError:
            raise self.out_of_time() from None
        if self.time_left_s <= 0:
            raise self.out_of_time()
        return card


@dataclass
class Leg:
    """The run from one timing point to the next. Running times are in steps."""

    planner: Planner
    start: Passing
    end: Passing
    step_s: int
    run: Run  # the leg alone, as fast as it goes
    fastest_s: float
    used: dict[int, float] = field(default_factory=dict)  # kWh or kg, by running time
    refused: set[int] = field(default_factory=set)

    @property
    def name(self) -> str:
        return f"{self.start.name} – {self.end.name}"

    @property
    def dwell_s(self) -> int:
        """At the leg's end."""
        return round(self.end.departure_s - self.end.arrival_s)

    @property
    def fewest_steps(self) -> int:
        return math.ceil(round(self.fastest_s, 1) / self.step_s)

    def measure(self, steps: Collection[int]) -> bool:
        """Plans the running times not yet planned, and tells whether there were any."""
        wanted = sorted(set(steps) - self.used.keys() - self.refused)
        for count in wanted:
            self.planner.progress(f"planning {self.name}")
            timing = Timing(self.end.name, self.run.line.length_m, count * self.step_s)
            try:
                summary = self.planner.card(replace(self.run, timings=(timing,)), bare=True).summary
            except ImpossibleRunError:
                summary = None
            # A card that comes a little early still shows what the time costs at most.
            if summary is None or not -_EARLY_S <= summary.time_s - timing.time_s <= ON_TIME_S:
                self.refused.add(count)
            else:
                self.used[count] = summary.used
        return bool(wanted)

    def curve(self, steps: range) -> dict[int, float]:
        """What each running time uses: planned where it has been, interpolated between, level beyond."""
        from scipy.interpolate import PchipInterpolator

        known, allowed = sorted(self.used), [count for count in steps if count not in self.refused]
        if len(known) < 2:
            return dict.fromkeys(allowed, sum(self.used.values()))

        def slack(counts: Any) -> Any:  # energy falls as the root of the slack at first
            return np.sqrt(np.maximum(np.asarray(counts) * self.step_s - self.fastest_s + 1, 0))

        between = PchipInterpolator(slack(known), [self.used[count] for count in known])
        values = between(slack(np.clip(allowed, known[0], known[-1])))
        return {count: self.used.get(count, float(value)) for count, value in zip(allowed, values, strict=True)}


def cut_legs(planner: Planner, whole: Run, free: Card, timed: Collection[str], step_s: int) -> list[Leg]:
    """The legs between the run's ends, its stops and the `timed` stations.

    `free` is the whole run's card with no times on the way. A leg takes from it the heat that the motors bring into
    the leg, and the speed at a station passed.
    """
    fastest = planner.card(replace(whole, timings=(), supplement_percent=None), bare=True).stations
    points = [i for i, station in enumerate(free.stations) if station.stops or station.name in timed]
    legs = []
    for i, j in pairwise(points):
        start, end = free.stations[i], free.stations[j]
        planner.progress(f"planning {start.name} – {end.name}")
        run = _alone(planner.run(from_station=start.name, to_station=end.name, fastest=True), free, start, end)
        # A timetable is held to the whole run's fastest times, which hot motors can make longer than the leg's own.
        fastest_s = max(planner.card(run, bare=True).summary.time_s, fastest[j].arrival_s - fastest[i].departure_s)
        legs.append(Leg(planner, start, end, step_s, run, fastest_s))
    return legs


def _alone(leg: Run, free: Card, start: Passing, end: Passing) -> Run:
    """The leg with all that it inherits from the run before it."""
    trace, train = free.trace, leg.train

    def passing_m_s(station: Passing) -> float:
        kmh = float(np.interp(station.position_m, trace.position_m, trace.speed_kmh)) - _PASSING_MARGIN_KMH
        return 0.0 if station.stops else max(kmh, 0.0) * KMH

    if train.heating and trace.temperature_rise_c and start.position_m > 0:
        shown_c = float(np.interp(start.departure_s, trace.time_s, trace.temperature_rise_c))
        rise_c = min(shown_c, train.heating.limit_c - _HEAT_MARGIN_C) / train.heating.factor
        train = replace(train, heating=replace(train.heating, initial_rise_c=rise_c))
    return replace(leg, train=train, start_m_s=passing_m_s(start), end_m_s=passing_m_s(end))
