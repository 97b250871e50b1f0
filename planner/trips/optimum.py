"""The best card for the stretch, time, stops and end speeds of a driven trip."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...common.errors import CoastpointError, ImpossibleRunError
from ...common.units import KMH
from ...models.train import Train
from ...routes.line import Line, Steps
from ..card import Card
from ..planning.plan import plan
from ..planning.settings import Settings
from .driven import REST_M_S, Driven

OptimumKind = Literal["same_time", "fastest", "none"]

_SAME_TIME = 0.005  # a trip this much under the fastest card is as fast, within what a log can tell
_SPEED_DOUBT_KMH = 1.5
_SLIVER_M = 0.01


@dataclass(frozen=True)
class Optimum:
    kind: OptimumKind
    card: Card | None = None
    note: str | None = None


def best_card(driven: Driven, settings: Settings | None = None) -> Optimum:
    line, train = _own_run(driven)
    time_s = driven.time_s - driven.waiting_s
    speeds = driven.forces.speed_m_s[[0, -1]]
    ends_kmh = np.where(speeds < REST_M_S, 0.0, np.minimum(speeds, driven.limit_m_s[[0, -1]])) / KMH

    def planned(ends_kmh: np.ndarray) -> Optimum:
        start, end = ends_kmh.tolist()
        try:
            return Optimum(
                "same_time", plan(line, train, time_s=time_s, start_kmh=start, end_kmh=end, settings=settings)
            )
        except ImpossibleRunError:
            card = plan(line, train, fastest=True, start_kmh=start, end_kmh=end, settings=settings)
            spare_s = time_s - card.summary.time_s
            if abs(spare_s) <= 1 + _SAME_TIME * time_s:
                return Optimum("same_time", card, "The trip was as fast as the fastest card, and is compared with it.")
            if spare_s > 0:
                raise
        return Optimum(
            "fastest",
            card,
            f"The trip was {-spare_s:.0f} s faster than the fastest card within the limits. It is shown against that "
            "card, which is no fair yardstick, and is not ranked.",
        )

    try:
        try:
            return planned(ends_kmh)
        except ImpossibleRunError:
            if not ends_kmh.any():
                raise
            # A log that begins in full braking or ends at full power is on the edge of the possible.
            return planned(np.maximum(ends_kmh - _SPEED_DOUBT_KMH, 0.0))
    except CoastpointError as error:
        return Optimum("none", note=f"No card could be made for this trip: {error}")


def _own_run(driven: Driven) -> tuple[Line, Train]:
    """The stretch that was driven, from 0, with the trip's stops for the line's."""
    whole, train, from_m = driven.line, driven.train, driven.from_m
    line = whole.stretch(from_m, driven.to_m)
    stops = [replace(stop, position_m=stop.position_m - from_m) for stop in driven.stops]
    taken = {stop.name for stop in stops}
    passed = [replace(station, dwell_s=None) for station in line.stations if station.name not in taken]
    line = replace(line, stations=tuple(sorted(stops + passed, key=lambda station: station.position_m)))
    if from_m > 0 and train.length_m > 0:
        line = replace(
            line,
            gradient=_with_track_behind(line.gradient, whole.gradient, from_m, train.length_m),
            curvature=_with_track_behind(line.curvature, whole.curvature, from_m, train.length_m),
        )
    banked = tuple((a - from_m, b - from_m) for a, b in train.banked_m if b > from_m and a < driven.to_m)
    return line, replace(train, banked_m=banked)


def _with_track_behind(cut: Steps, whole: Steps, from_m: float, train_length_m: float) -> Steps:
    """A line's first value continues behind its start: a sliver there puts the train at the height it really had."""
    behind = 2 * float(whole.integral(from_m) - whole.integral(from_m, train_length_m)) / train_length_m
    if whole.values.min() >= 0:
        behind = max(behind, 0.0)  # rounding must not make a curvature negative
    later = cut.starts > _SLIVER_M
    return Steps(np.r_[0.0, _SLIVER_M, cut.starts[later]], np.r_[behind, cut.at(_SLIVER_M), cut.values[later]])
