"""The best card for the stretch, time, stops and end speeds of a driven trip."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ...common.errors import CoastpointError, ImpossibleRunError
from ...common.units import KMH
from ...models.train import Train
from ...routes.line import Line
from ..card import Card
from ..planning.plan import plan_run
from ..planning.run import read_run
from ..planning.settings import Settings
from .driven import REST_M_S, Driven

OptimumKind = Literal["same_time", "fastest", "none"]

_SAME_TIME = 0.005  # a trip this much under the fastest card is as fast, within what a log can tell
_SPEED_DOUBT_KMH = 1.5


@dataclass(frozen=True)
class Optimum:
    kind: OptimumKind
    card: Card | None = None
    note: str | None = None


def _plan(line: Line, train: Train, settings: Settings | None, **asked: Any) -> Card:
    """The yardstick keeps no margins unless they are asked for: a trip that kept none would beat it."""
    settings = settings or Settings()
    return plan_run(
        read_run(line, train, **asked), settings=replace(settings, margins=settings.margins or "none"), bare=True
    )


def best_card(driven: Driven, settings: Settings | None = None) -> Optimum:
    line, train = _own_run(driven)
    time_s = driven.time_s - driven.waiting_s
    speeds = driven.forces.speed_m_s[[0, -1]]
    ends_kmh = np.where(speeds < REST_M_S, 0.0, np.minimum(speeds, driven.limit_m_s[[0, -1]])) / KMH

    def planned(ends_kmh: np.ndarray) -> Optimum:
        start, end = ends_kmh.tolist()
        try:
            return Optimum(
                "same_time", _plan(line, train, time_s=time_s, start_kmh=start, end_kmh=end, settings=settings)
            )
        except ImpossibleRunError:
            card = _plan(line, train, fastest=True, start_kmh=start, end_kmh=end, settings=settings)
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


def clear_card(driven: Driven, made_up_s: float, settings: Settings | None = None) -> float | None:
    """J or kg for the trip with no restriction, unplanned stop or order to hurry. None if it met none of them."""
    train, booked = driven.train, tuple(stop for stop in driven.stops if driven.is_booked(stop))
    met = [r for r in driven.line.restrictions if r.temporary and r.from_m < driven.to_m and r.to_m > driven.from_m]
    if not met and booked == driven.stops and not made_up_s:
        return None
    held_s = sum(stop.dwell_s or 0.0 for stop in driven.stops if stop not in booked)
    line = replace(driven.line, restrictions=tuple(r for r in driven.line.restrictions if r not in met))
    clear = replace(driven, line=line, stops=booked, waiting_s=driven.waiting_s + held_s - made_up_s)
    if (card := best_card(clear, settings).card) is None:
        return None
    return card.summary.used * train.energy.per_unit + (train.auxiliary_rate + train.idle_rate) * driven.waiting_s


def booked_card(
    line: Line, train: Train, ends_m: tuple[float, float], time_s: float | None, settings: Settings | None = None
) -> Card:
    """For a trip without a log: at its running time, or at the usual supplement."""
    whole = ends_m == (0.0, line.length_m)
    train = train if whole else replace(train, banked_m=())
    return _plan(line if whole else line.stretch(*ends_m), train, time_s=time_s, settings=settings)


def _own_run(driven: Driven) -> tuple[Line, Train]:
    """The stretch that was driven, from 0, with the trip's stops for the line's."""
    whole, train, from_m = driven.line, driven.train, driven.from_m
    line = whole.stretch(from_m, driven.to_m)
    stops = [replace(stop, position_m=stop.position_m - from_m) for stop in driven.stops]
    taken = {stop.name for stop in stops}
    passed = [replace(station, dwell_s=None) for station in line.stations if station.name not in taken]
    # As standing limits, since the cost of each would take a plan of its own.
    line = replace(line, restrictions=tuple(replace(r, temporary=False) for r in line.restrictions))
    line = replace(line, stations=tuple(sorted(stops + passed, key=lambda station: station.position_m)))
    banked = tuple((a - from_m, b - from_m) for a, b in train.banked_m if b > from_m and a < driven.to_m)
    return line, replace(train, banked_m=banked)
