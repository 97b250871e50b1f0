"""Mass, rated power and limiting characteristic of a passenger electric locomotive, from its duty alone.

Specific forces are shares of the weight, so 0.001 is 1 N/kN.
"""

from dataclasses import dataclass
from typing import Final, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...common.units import KMH, Array, G
from ..resistance import Triple, specific_resistance

Drive = Literal["dc", "ac", "induction"]

STARTING_OVER_RATED_EFFORT: Final = 1.7
STARTING_OVER_RATED_SPEED: Final = 0.85
_MASS_FIT: Final = {
    "dc": (-0.061, 0.0022, 1.0146),
    "ac": (-0.044, 0.0019, 0.8171),
    "induction": (0.009, 0.0011, 0.5704),
}
_UNIVERSAL: Final = {"dc": (0.036, -1.42, 2.353), "ac": (1.852, -4.56, 3.703)}
_LOCOMOTIVE_ROTATING_FACTOR: Final = 1.2


@dataclass(frozen=True)
class Duty:
    drive: Drive
    consist_mass_kg: float
    starting_speed_m_s: float  # where constant effort ends
    acceleration_m_s2: float  # required at that speed
    max_speed_m_s: float
    locomotive_resistance: Triple
    coach_resistance: Triple  # axle generators included
    gradient: float = 0.0
    rotating_factor: float = 1.06
    min_field_ratio: float = 0.4  # commutator motors
    constant_power_end_m_s: float | None = None  # induction motors; None is the top speed


def fitted_mass_ratio(duty: Duty) -> float:
    """Locomotive over consist mass, by a fit that knows no gradient and turns negative for light duties."""
    b0, b1, b2 = _MASS_FIT[duty.drive]
    return b0 + b1 * duty.starting_speed_m_s / KMH + b2 * duty.acceleration_m_s2**2


def adhesion_mass_ratio(duty: Duty, adhesion: float) -> float | None:
    """The ratio at which the start uses all the adhesion. None if the locomotive cannot even move itself so."""
    speed, inertia = duty.starting_speed_m_s, duty.acceleration_m_s2 / G
    coaches = float(specific_resistance(duty.coach_resistance, speed)) + duty.gradient + duty.rotating_factor * inertia
    own = (
        float(specific_resistance(duty.locomotive_resistance, speed))
        + duty.gradient
        + _LOCOMOTIVE_ROTATING_FACTOR * inertia
    )
    return coaches / (adhesion - own) if adhesion > own else None


def universal_effort(drive: Drive, relative_speed: ArrayLike) -> Array:
    """Effort against speed at full field, both over the continuous rating. Meaningless below the starting speed."""
    c1, c2, c3 = _UNIVERSAL[drive]
    x = np.asarray(relative_speed, float)
    return 1 / (c1 + c2 * x + c3 * x**2)


@dataclass(frozen=True)
class Design:
    duty: Duty
    mass_ratio: float

    @property
    def locomotive_mass_kg(self) -> float:
        return self.mass_ratio * self.duty.consist_mass_kg

    @property
    def weight_n(self) -> float:
        return (self.locomotive_mass_kg + self.duty.consist_mass_kg) * G

    def resistance(self, speed_m_s: ArrayLike) -> Array:
        own = specific_resistance(self.duty.locomotive_resistance, speed_m_s)
        coaches = specific_resistance(self.duty.coach_resistance, speed_m_s)
        return (self.mass_ratio * own + coaches) / (1 + self.mass_ratio)

    @property
    def starting_specific_effort(self) -> float:
        duty = self.duty
        inertia = duty.rotating_factor * duty.acceleration_m_s2 / G
        return float(self.resistance(duty.starting_speed_m_s)) + duty.gradient + inertia

    @property
    def starting_effort_n(self) -> float:
        return self.starting_specific_effort * self.weight_n

    @property
    def rated_effort_n(self) -> float:
        return self.starting_effort_n / STARTING_OVER_RATED_EFFORT

    @property
    def rated_speed_m_s(self) -> float:
        return self.duty.starting_speed_m_s / STARTING_OVER_RATED_SPEED

    @property
    def rated_power_w(self) -> float:
        return self.rated_effort_n * self.rated_speed_m_s

    def specific_effort(self, speed_m_s: ArrayLike) -> Array:
        """The limiting characteristic: constant effort, then constant power, then the motors' natural curve."""
        duty, start = self.duty, self.duty.starting_speed_m_s
        speed = np.maximum(np.asarray(speed_m_s, float), start)
        if duty.drive == "induction":
            tail = start * (duty.constant_power_end_m_s or duty.max_speed_m_s) / speed**2
        else:
            full_field = universal_effort(duty.drive, speed / self.rated_speed_m_s)
            tail = full_field / (STARTING_OVER_RATED_EFFORT * duty.min_field_ratio)
        return self.starting_specific_effort * np.where(speed > start, np.minimum(start / speed, tail), 1.0)

    @property
    def residual_acceleration_m_s2(self) -> float:
        """On the level at the top speed."""
        top = self.duty.max_speed_m_s
        return float(self.specific_effort(top) - self.resistance(top)) * G / self.duty.rotating_factor
