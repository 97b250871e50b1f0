"""A trip and its card side by side along the line, and the loss that builds up between them.

Energy drawn is a poor guide to where it was wasted: a needless braking draws nothing until later. So the loss counts
what has been drawn, less the speed in hand at what it costs to gain, plus the time lost at what it costs to make up.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Train
from ..card import Card
from .draw import Draw, NotchShares, cost_per_joule, draw_for
from .driven import Driven
from .forces import Forces, clear_force_n, infer_forces
from .logs.log import Mask
from .logs.series import midpoints, running_total

_CELL_M = 10.0
_MOST_CELLS = 40_000
_LEAST_BASE = 0.25  # of what the card's resistance and brakes take: downhill, its net use can be zero or less


@dataclass(frozen=True, eq=False)
class Side:
    """At each grid point; amounts are sums from the start, while moving, in J at the pantograph or kg."""

    speed_m_s: Array
    time_s: Array
    used: Array
    braking: Array  # what it cost to gain the braked energy, less what came back
    resistance: Array
    drive: Array  # drawn beyond what a typical notch takes for the same work
    rheostat: Array
    pulls: Mask  # for each cell
    brakes: Mask


@dataclass(frozen=True, eq=False)
class Losses:
    position_m: Array  # on the line
    trip: Side
    card: Side
    lost: Array  # since the start
    time_price: float  # J or kg for a second


def replayed(driven: Driven, card: Card) -> tuple[Forces, Draw]:
    """The card's run, seen as a trip is, so that the two can be set side by side."""
    trace, train = card.trace, driven.train
    rows = np.r_[True, np.diff(trace.time_s) > 0]
    time, position, speed = (np.array(values)[rows] for values in (trace.time_s, trace.position_m, trace.speed_kmh))
    forces = infer_forces(driven.line, train, time, position + driven.from_m, speed * KMH, 0.0)
    segment = np.searchsorted([s.to_m for s in card.segments[:-1]], midpoints(position))
    coasts = np.array([s.regime == "coast" for s in card.segments])[segment]
    forces = replace(forces, wheel_n=np.where(coasts, 0.0, forces.wheel_n))
    if train.stepless:
        return forces, draw_for(forces)
    names = np.array([s.notch or "" for s in card.segments])[segment]
    on = {index: (names == notch.name) * (forces.step_m > 0) * 1.0 for index, notch in enumerate(train.notches)}
    return forces, draw_for(forces, notches=NotchShares(on, np.ones(segment.size)))


def percentage_base(train: Train, best: float, forces: Forces, draw: Draw) -> float:
    """What an excess is a percentage of: the card's own J or kg, unless that is next to nothing."""
    taken_j = (forces.resistance_n + forces.curves_n) @ forces.step_m + (
        draw.air_braking_j + draw.electric_braking_j
    ).sum()
    return max(best, _LEAST_BASE * float(taken_j) * cost_per_joule(train))


def losses(driven: Driven, card: Card, card_forces: Forces, card_draw: Draw) -> Losses:
    train, length_m = driven.train, driven.to_m - driven.from_m
    grid = np.linspace(driven.from_m, driven.to_m, int(np.clip(length_m / _CELL_M, 20, _MOST_CELLS)) + 1)
    cost = cost_per_joule(train)
    trip, best = _side(grid, driven.forces, driven.consumption.draw, cost), _side(grid, card_forces, card_draw, cost)
    in_hand = train.inertia_kg * (trip.speed_m_s**2 - best.speed_m_s**2) / 2
    price = _time_price(driven, card, cost)
    # Auxiliaries run on in lost time, which is in `used` already and is won back with the time.
    lost = trip.used - best.used - cost * (in_hand - in_hand[0]) + price * (trip.time_s - best.time_s)
    return Losses(grid, trip, best, lost, price)


def _side(grid: Array, forces: Forces, draw: Draw, cost: float) -> Side:
    moving = forces.step_m > 1e-6
    position = np.r_[forces.position_m[0], forces.position_m[1:][moving]]

    def along(steps: Array) -> Array:
        return np.interp(grid, position, running_total(steps[moving]))

    def cells(flags: Mask) -> Mask:
        return flags[moving][np.clip(np.searchsorted(position, midpoints(grid)) - 1, 0, moving.sum() - 1)]

    braked = draw.air_braking_j + draw.electric_braking_j
    clear_j = clear_force_n(forces) * forces.step_m
    speed = np.r_[forces.speed_m_s[0], forces.speed_m_s[1:][moving]]
    return Side(
        speed_m_s=np.sqrt(np.interp(grid, position, speed**2)),
        time_s=along(forces.step_s),
        used=along(draw.used),
        braking=along(cost * braked - draw.regenerated),
        resistance=along(cost * forces.resistance_n * forces.step_m),
        drive=along(draw.drawn - cost * draw.traction_j),
        rheostat=along(draw.rheostat),
        pulls=cells(draw.traction_j > clear_j),
        brakes=cells(braked > clear_j),
    )


def _time_price(driven: Driven, card: Card, cost: float) -> float:
    """What one more second would save the card."""
    train, summary = driven.train, card.summary
    # On level track the price is V²·R′(V) at the cruising speed; a tight timetable raises it, at most to the chord.
    speed = summary.distance_m / max(summary.time_s - sum(stop.dwell_s or 0.0 for stop in driven.stops), 1.0)
    slope = float(np.diff(train.resistance_n([speed, speed + 1.0], powered=True))[0])
    least = cost * speed**2 * slope
    fastest, spare_s = summary.fastest_kwh or summary.fastest_kg, summary.time_s - summary.fastest_time_s
    if fastest is None or spare_s < 1:
        return least
    chord = (fastest - summary.used) * train.energy.per_unit / spare_s
    return float(np.sqrt(least * max(chord, least)))
