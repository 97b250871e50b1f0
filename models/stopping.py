"""The rule that an emergency application must stop the train within a permitted distance."""

from dataclasses import dataclass
from typing import Final, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import KMH, PERMILLE, Array
from .braking import Shoes
from .calc.braking import Braking, stopping_distances_m

STEEP_PERMILLE: Final = 6.0  # from this descent on, the longer distance is permitted
_GRADES_PERMILLE: Final = np.union1d(
    np.r_[np.arange(-200.0, -40, 1), np.arange(-40, 10, 0.25), np.arange(10.0, 61, 1)],
    [-STEEP_PERMILLE + 1e-6],  # the steepest descent with the shorter distance, where the speed is lowest
)
_SPEED_STEP_M_S: Final = 0.5 * KMH


class Permitted(NamedTuple):
    """For speeds above those of the row before. The last row holds for all higher speeds too."""

    up_to_m_s: float
    distance_m: float
    steep_distance_m: float


Distances: TypeAlias = tuple[Permitted, ...]

# Estimates of the operating norms.
_FREIGHT: Final = (Permitted(80 * KMH, 1000, 1200), Permitted(90 * KMH, 1300, 1500))
_PASSENGER: Final = (
    Permitted(100 * KMH, 1000, 1200),
    Permitted(140 * KMH, 1200, 1300),
    Permitted(160 * KMH, 1600, 1700),
)


def usual_distances(top_m_s: float, *, freight: bool) -> Distances:
    """The norms end at 160 km/h. A faster train gets the same mean deceleration from its own top speed."""
    last = _PASSENGER[-1]
    if freight or top_m_s <= last.up_to_m_s:
        return _FREIGHT if freight else _PASSENGER
    growth = (top_m_s / last.up_to_m_s) ** 2
    return *_PASSENGER, Permitted(top_m_s, last.distance_m * growth, last.steep_distance_m * growth)


@dataclass(frozen=True)
class StoppingRule:
    ratio: float
    shoes: Shoes
    distances: Distances


@dataclass(frozen=True, eq=False)
class StoppingSpeeds:
    """The permitted speed at each of `_GRADES_PERMILLE`."""

    speed_m_s: Array

    @classmethod
    def of(cls, brake: Braking, distances: Distances, top_m_s: float) -> Self:
        """A speed is permitted only if all lower ones are: a faster row's longer distance excuses no slower one."""
        ends, gentle, steep = np.array(distances).T
        speed = np.union1d(np.arange(0.0, top_m_s, _SPEED_STEP_M_S), [*ends[ends < top_m_s], top_m_s])
        row = np.minimum(np.searchsorted(ends, speed[1:] - 1e-9), len(ends) - 1)  # of each step between two speeds
        allowed = np.where(_GRADES_PERMILLE[:, None] <= -STEEP_PERMILLE, steep[row], gentle[row])
        needed = np.minimum(stopping_distances_m(brake, speed, _GRADES_PERMILLE * PERMILLE), 1e12)
        over = needed[:, 1:] > allowed
        grades, step = np.arange(len(over)), over.argmax(axis=1)
        low, high = needed[grades, step], needed[grades, step + 1]
        part = np.clip((allowed[grades, step] - low) / np.maximum(high - low, 1e-9), 0, 1)
        exact = speed[step] + part * np.diff(speed)[step]
        return cls(np.where(over.any(axis=1), np.floor(exact / KMH * 10 + 1e-6) / 10 * KMH, np.inf))

    def at(self, gradient: ArrayLike) -> Array:
        """Between two grades of the table, the lower of their speeds: the distances jump, so a mean could be unsafe."""
        grade = np.clip(np.round(np.asarray(gradient, float) / PERMILLE, 6), *_GRADES_PERMILLE[[0, -1]])
        below, above = np.searchsorted(_GRADES_PERMILLE, grade, "right") - 1, np.searchsorted(_GRADES_PERMILLE, grade)
        return np.minimum(self.speed_m_s[below], self.speed_m_s[above])
