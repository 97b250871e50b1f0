"""The legs between timing points, and what each uses against its running time."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...models.train import Train
from ...routes.errors import ImpossibleRunError, OutOfTimeError
from ...routes.line import Line, Restriction
from ..card import Card, Passing
from ..planning import Settings, plan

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
            f"the search for a timetable ran out of time after {self.deadline_s:g} s. A timetable may still exist. "
            "Allow more time with --deadline, or take a larger --step."
        )

    def card(self, *, entry_rise_c: float | None = None, **options: Any) -> Card:
        """`plan` with these options, and with the motors at `entry_rise_c` as cards show it."""
        train, heating = self.train, self.train.heating
        if heating and entry_rise_c is not None:
            rise = min(entry_rise_c, heating.limit_c - _HEAT_MARGIN_C) / heating.factor
            train = replace(train, heating=replace(heating, initial_rise_c=rise))
        if self.time_left_s <= 0:
            raise self.out_of_time()
        settings = Settings(deadline_s=self.time_left_s)
        try:
            return plan(self.line, train, restrictions=self.restrictions or None, settings=settings, **options)
        except OutOfTimeError:
            raise self.out_of_time() from None


@dataclass
class Leg:
    """The run from one timing point to the next. Running times are in steps."""

    planner: Planner
    start: Passing
    end: Passing
    step_s: int
    entry: dict[str, Any]  # the options of `Planner.card` that cut this leg out of the run
    used: dict[int, float] = field(default_factory=dict)  # kWh or kg, by running time
    refused: set[int] = field(default_factory=set)
    fastest_s: float = field(init=False)

    def __post_init__(self) -> None:
        self.planner.progress(f"planning {self.name}")
        self.fastest_s = self.planner.card(fastest=True, **self.entry).summary.time_s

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
            try:
                self.used[count] = self.planner.card(time_s=count * self.step_s, **self.entry).summary.used
            except ImpossibleRunError:
                self.refused.add(count)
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


def cut_legs(planner: Planner, run: Card, timed: Collection[str], step_s: int) -> list[Leg]:
    """The legs between the run's ends, its stops and the `timed` stations.

    A leg takes from the run the heat that the motors bring into it, and the speed at a station passed.
    """
    first, *between, last = run.stations
    points = [first, *(station for station in between if station.stops or station.name in timed), last]
    trace = run.trace

    def passing_kmh(station: Passing) -> float:
        if station.stops or station in (first, last):
            return 0.0
        return max(float(np.interp(station.position_m, trace.position_m, trace.speed_kmh)) - _PASSING_MARGIN_KMH, 0.0)

    legs = []
    for start, end in pairwise(points):
        entry = {
            "from_station": start.name,
            "to_station": end.name,
            "start_kmh": passing_kmh(start),
            "end_kmh": passing_kmh(end),
        }
        if trace.temperature_rise_c is not None:
            entry["entry_rise_c"] = float(np.interp(start.departure_s, trace.time_s, trace.temperature_rise_c))
        legs.append(Leg(planner, start, end, step_s, entry))
    return legs
