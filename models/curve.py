"""Quantities against speed, and the force-speed curve of a notch. SI units."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import Array
from .adhesion import BRAKING_SHARE


@dataclass(frozen=True, eq=False)
class BySpeed:
    """A quantity against speed: linear in between, constant beyond the ends."""

    speed_m_s: Array
    values: Array

    def at(self, speed_m_s: ArrayLike) -> Array:
        return np.interp(np.asarray(speed_m_s, float), self.speed_m_s, self.values)

    def scaled(self, factor: float) -> Self:
        return replace(self, values=self.values * factor)


@dataclass(frozen=True, eq=False)
class Curve:
    """Force at the wheel against speed, and what it takes. It exists between its first and last speed only."""

    speed_m_s: Array  # strictly rising; values in between are linear
    effort_n: Array  # never negative, in braking too
    rate: Array  # W at the pantograph (negative when regenerating) or kg/s of fuel, without auxiliaries
    current_a: Array  # of one motor
    name: str = ""
    running: bool = True  # False: passed through while gaining speed, never held
    heat_factor: float = 1.0  # on the steady rise, where a notch gives less cooling air
    current_exponent: float = 1.0  # at part effort the current goes as the share to this power
    rheostatic: bool = False  # the draw follows the motor current, whatever the speed
    estimated: bool = False  # derived by a rule, not published or measured

    def eased(self, share: float) -> Self:
        """The curve at a share of its effort, for a stepless drive or an electric brake."""
        current = self.current_a * share**self.current_exponent
        return replace(self, effort_n=self.effort_n * share, rate=self.rate * share, current_a=current)

    def held_to(self, most_n: Array, idle_rate: float = 0.0) -> Self:
        """The curve with the driver easing off wherever its effort is above `most_n`, given at its own speeds.

        A rheostat burns what the motors do not take, so the draw falls no faster than the current.
        """
        share = np.minimum(most_n / np.maximum(self.effort_n, 1e-9), 1.0)
        current_share = share**self.current_exponent
        rate = idle_rate + (self.rate - idle_rate) * (current_share if self.rheostatic else share)
        return replace(self, effort_n=self.effort_n * share, rate=rate, current_a=self.current_a * current_share)

    def braking_on(self, adhesion: float, adhesion_n: BySpeed) -> Self:
        """An electric brake where only this share of the usual adhesion is left."""
        return self.held_to(adhesion * np.maximum(self.effort_n, BRAKING_SHARE * adhesion_n.at(self.speed_m_s)))
