"""The air brake as the solvers see it: its force, its steps and the rules for handling it. SI units."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import Array
from .braking import preparation_time_s
from .curve import BySpeed


@dataclass(frozen=True)
class BrakeStep:
    share: float  # a multiple of `Brakes.force_n`
    reduction_kpa: float  # of the brake pipe's pressure


@dataclass(frozen=True, eq=False)
class Brakes:
    """The service air brake and the rules for handling it. The defaults are an ideal brake."""

    speed_m_s: Array
    force_n: Array  # of step 2; linear in between, constant beyond the ends
    max_deceleration_m_s2: float = math.inf  # cap on the net deceleration, grade and resistance included
    holds_speed: bool = True  # False: apply, release and recharge cycles
    preparation_s: float = 0.0  # from the handle to the force, on level track
    recharge_s: float = 0.0  # from a release to the next application
    release_to_power_s: float = 0.0
    power_to_brake_s: float = 0.0  # coasting between power and either brake, and from the electric brake to power
    min_release_speed_m_s: float = 0.0  # below it the train must stop rather than release
    test_drop_m_s: float = 10 / 3.6  # a running brake test takes off at least this,
    test_speed_m_s: float = 40 / 3.6  # from at least this speed where the limit allows
    preparation_grade_s: float = 0.0  # C in A − C·i/b, where A is `preparation_s`
    emergency: BySpeed | None = None  # b: the emergency force over the train's weight
    steps: tuple[BrakeStep, ...] = ()  # step 1, step 2 and full service, the reserve; empty: one strength
    eases: bool = True  # False: an application can be deepened, and otherwise only released altogether
    release_s: float = 0.0  # after a release the force fades linearly over this time
    longest_step_s: float = math.inf  # for which one step may be held
    restart_wait_s: float = 0.0  # standing, to release and recharge after a stop on a descent
    locomotive_n: BySpeed | None = None  # the locomotives' own brake, within the compression limit
    locomotive_top_m_s: float = 0.0  # the highest speed at which a card may use it,
    locomotive_longest_s: float = 0.0  # and for how long at a time

    def preparation_on(self, gradient: ArrayLike, speed_m_s: ArrayLike) -> Array:
        """The preparation time on a gradient (m/m): longer downhill."""
        emergency = np.ones_like(speed_m_s, float) if self.emergency is None else self.emergency.at(speed_m_s)
        return preparation_time_s((self.preparation_s, self.preparation_grade_s), gradient, emergency)

    def at(self, speed_m_s: ArrayLike) -> Array:
        return np.interp(np.asarray(speed_m_s, float), self.speed_m_s, self.force_n)
