"""What the writing of a row looks up: the planned speeds, the limits, the marked places and the pickets."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Train
from ...routes.chainage import PICKET_M, Chainage
from ..card_record import CardRecord

FINE_M = 10.0  # the step of places where a picket is too coarse
SHORTEST_PICKETED_LEG_M = 2000.0
SAME_M = 0.01
DEAD_TRACK = ("neutral", "unpowered")
_SLACK_KMH = 0.05

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Surroundings:
    card: CardRecord
    train: Train | None  # None for a stored card: its rows then make do with what it holds

    @cached_property
    def _trace(self) -> Array:
        trace = self.card.trace
        return np.array([trace.position_m, trace.time_s, trace.speed_kmh])

    def passage(self, from_m: float, to_m: float) -> Array:
        """The positions, times and km/h of the trace between two places."""
        x = self._trace[0]
        first = min(max(int(np.searchsorted(x, from_m + SAME_M)) - 1, 0), len(x) - 1)
        return self._trace[:, first : max(int(np.searchsorted(x, to_m - SAME_M)), first) + 1]

    def limit_kmh(self, from_m: float, to_m: float) -> float:
        """The lowest limit that binds the train while its head is between two places."""
        route, lowest = self.card.route, math.inf
        for steps, behind_m in ((route.limits_kmh, route.train_length_m), (route.braking_limits_kmh, 0.0)):
            ends = [*(start for start, _ in steps[1:]), math.inf]
            binding = (v for (a, v), b in zip(steps, ends, strict=False) if a <= to_m and from_m < b + behind_m)
            lowest = min(lowest, *binding, math.inf)
        return lowest

    def whole_kmh(self, speed_kmh: float, at_m: float, *, up: bool = False) -> float:
        """To the nearest km/h or up to the next, but never rounded up into the margin under a limit."""
        margin = self.train.margins.speed_m_s / KMH * self.margins_share if self.train else 0.0
        whole = math.ceil(speed_kmh - _SLACK_KMH) if up else round(speed_kmh)
        if whole > self.limit_kmh(at_m - SAME_M, at_m - SAME_M) - margin + _SLACK_KMH:
            return floor_kmh(speed_kmh)
        return float(whole)

    @property
    def margins_share(self) -> float:
        return self.card.summary.margins_share or 0.0

    def marked(self, *kinds: str) -> list[Span]:
        return [(from_m, to_m) for kind, from_m, to_m in self.card.route.marks if kind in kinds]

    @cached_property
    def unchanging(self) -> list[Span]:
        """Where the head is while the regime must not change, margins included."""
        margin_m = self.train.margins.no_change_m * self.margins_share if self.train else 0.0
        behind_m = self.card.route.train_length_m + margin_m
        return [(from_m - margin_m, to_m + behind_m) for from_m, to_m in self.marked("no_change")]

    @cached_property
    def rests_m(self) -> list[float]:
        stops = (station.position_m for station in self.card.stations if station.stops)
        return sorted({0.0, *stops, self.card.segments[-1].to_m})

    def step_m(self, at_m: float) -> float:
        """A picket, but for a leg of a tram or a metro."""
        leg = min(max(int(np.searchsorted(self.rests_m, at_m)), 1), len(self.rests_m) - 1)
        return PICKET_M if self.rests_m[leg] - self.rests_m[leg - 1] >= SHORTEST_PICKETED_LEG_M else FINE_M

    @cached_property
    def _chainage(self) -> Chainage:
        return Chainage(tuple(self.card.route.chainage))

    def around(self, at_m: float, step_m: float) -> Span:
        return self._chainage.around(at_m, step_m)


def floor_kmh(speed_kmh: float) -> float:
    return float(math.floor(speed_kmh + _SLACK_KMH))
