"""The three braking problems: distance, permitted speed and required braking ratio.

The brake builds up during a preparation run at constant speed, and then acts at once. Specific forces are shares of
the train's weight, and gradients are negative downhill.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from ...common.units import KMH, Array, G
from ..braking import Shoes, preparation_time_s, specific_brake_force
from .roots import edge
from .stepping import HAULED_ROTATING_FACTOR, speed_steps

HIGHEST_SPEED_M_S: Final = 400 * KMH
TRAIN_STOP_DELAY_S: Final = 14.0  # of an automatic train stop
HIGHEST_RATIO: Final = 3.0  # several times any real train's


@dataclass(frozen=True)
class Braking:
    """A train's brake on one gradient."""

    ratio: float  # calculated shoe force over weight
    resistance: Callable[[Array], Array]  # specific, when coasting
    preparation: tuple[float, float]  # the constants of `preparation_time_s`
    gradient: float = 0.0
    share: float = 1.0  # of the emergency force
    shoes: Shoes = "cast iron"
    delay_s: float = 0.0  # before the brake is applied at all
    rotating_factor: float = HAULED_ROTATING_FACTOR

    def emergency_force(self, speed_m_s: Array) -> Array:
        return specific_brake_force(speed_m_s, self.ratio, self.shoes)

    def retarding_force(self, speed_m_s: Array) -> Array:
        return self.share * self.emergency_force(speed_m_s) + self.resistance(speed_m_s) + self.gradient


@dataclass(frozen=True, eq=False)
class Stop:
    """One application. The curve begins at the handle, and its second point is where the brakes act."""

    position_m: Array
    time_s: Array
    speed_m_s: Array

    @property
    def distance_m(self) -> float:
        return float(self.position_m[-1])

    @property
    def preparation_m(self) -> float:
        return float(self.position_m[1])


def stop(brake: Braking, from_m_s: float, to_m_s: float = 0.0) -> Stop | None:
    """The run from one speed down to another, or None if the gradient outweighs the brake on the way."""
    speed = np.linspace(from_m_s, to_m_s, 401)
    force = brake.retarding_force(speed)
    if force.min() <= 0:
        return None
    build_up = preparation_time_s(brake.preparation, brake.gradient, brake.emergency_force(speed[0]))
    preparation = brake.delay_s + float(build_up)
    time, distance = speed_steps(speed, -force * G / brake.rotating_factor)
    return Stop(
        np.cumsum(np.r_[0.0, from_m_s * preparation, distance]),
        np.cumsum(np.r_[0.0, preparation, time]),
        np.r_[from_m_s, speed],
    )


def distance_m(brake: Braking, from_m_s: float, to_m_s: float = 0.0) -> float:
    """Infinite if the train cannot be slowed."""
    found = stop(brake, from_m_s, to_m_s)
    return found.distance_m if found else math.inf


def stopping_distances_m(brake: Braking, speed_m_s: Array, gradient: Array) -> Array:
    """`distance_m` by gradient (rows) and initial speed (columns) at once. The speeds rise from 0 in small steps."""
    slope = gradient[:, None]
    force = replace(brake, gradient=0.0).retarding_force(speed_m_s) + slope
    _, steps = speed_steps(speed_m_s, np.maximum(force, 1e-9) * G / brake.rotating_factor)
    preparation = brake.delay_s + preparation_time_s(brake.preparation, slope, brake.emergency_force(speed_m_s))
    distance = speed_m_s * preparation + np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    return np.where(np.minimum.accumulate(force, axis=1) > 0, distance, np.inf)


def permitted_speed_m_s(brake: Braking, within_m: float, to_m_s: float = 0.0) -> float | None:
    """The highest speed from which the distance is enough, up to `HIGHEST_SPEED_M_S`. None if there is none."""
    crawl = to_m_s + 0.1 * KMH
    if distance_m(brake, crawl, to_m_s) > within_m:
        return None
    return edge(lambda v: distance_m(brake, v, to_m_s) <= within_m, crawl, HIGHEST_SPEED_M_S)


def required_ratio(brake: Braking, within_m: float, from_m_s: float, to_m_s: float = 0.0) -> float | None:
    """The least ratio that makes the distance enough, whatever `brake.ratio` is. None if no real one does."""

    def enough(ratio: float) -> bool:
        return distance_m(replace(brake, ratio=ratio), from_m_s, to_m_s) <= within_m

    return edge(enough, HIGHEST_RATIO, 0.0) if enough(HIGHEST_RATIO) else None
