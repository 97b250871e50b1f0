"""Shoe friction, braking ratio and preparation time by the PTR. Specific forces are shares of weight."""

from typing import Final, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import KILO, KMH, TONNE, Array, G

Shoes: TypeAlias = Literal["cast iron", "phosphorous", "composite"]
BrakeKind: TypeAlias = Literal["freight", "passenger", "electro-pneumatic"]

SERVICE_SHARE: Final[dict[BrakeKind, float]] = {"freight": 0.5, "passenger": 0.6, "electro-pneumatic": 0.6}
FULL_SERVICE_SHARE: Final = 0.8
LEAST_FREIGHT_RATIO: Final = 0.33  # for 90 km/h on descents up to 10 ‰


def _fade(speed_m_s: ArrayLike, shoes: Shoes) -> Array:
    v = np.asarray(speed_m_s, float) / KMH
    return (v + 150) / (2 * v + 150) if shoes == "composite" else (v + 100) / (5 * v + 100)


def shoe_friction(speed_m_s: ArrayLike, shoe_force_n: float, shoes: Shoes = "cast iron") -> Array:
    """The actual friction of one shoe, which falls with speed and with the force on it."""
    k = shoe_force_n / KILO
    at_rest = {
        "cast iron": 0.6 * (1.63 * k + 100) / (8.15 * k + 100),
        "phosphorous": 0.5 * (1.63 * k + 100) / (5.3 * k + 100),
        "composite": 0.44 * (0.1 * k + 20) / (0.41 * k + 20),
    }
    return at_rest[shoes] * _fade(speed_m_s, shoes)


def calculated_friction(speed_m_s: ArrayLike, shoes: Shoes = "cast iron") -> Array:
    """The friction that goes with calculated shoe forces.

    Cast-iron-equivalent forces, which are the usual ones, go with cast iron whatever shoes are fitted.
    """
    return (0.36 if shoes == "composite" else 0.27) * _fade(speed_m_s, shoes)


def wagon_axle_force_n(payload_per_axle_kg: float, shoes: Shoes = "cast iron") -> float:
    """Cast-iron-equivalent shoe force of a freight axle, in the brake mode that its payload calls for."""
    payload_t = payload_per_axle_kg / TONNE
    if shoes == "composite":
        return (69 if payload_t > 6 else 34) * KILO
    return (69 if payload_t > 6 else 49 if payload_t >= 3 else 34) * KILO


def coach_axle_force_n(tare_kg: float) -> float:
    """Cast-iron-equivalent shoe force of an all-metal coach's axle."""
    return (98 if tare_kg >= 53 * TONNE else 88 if tare_kg >= 48 * TONNE else 78) * KILO


def braking_ratio(shoe_force_n: float, mass_kg: float) -> float:
    """All calculated shoe forces over the weight: 0.33 is "33 tf per 100 t"."""
    return shoe_force_n / (mass_kg * G)


def least_passenger_ratio(top_m_s: float) -> float:
    """What the rules ask of a passenger train with this top speed; their table ends at 160 km/h."""
    return next((ratio for kmh, ratio in ((120, 0.6), (130, 0.68), (140, 0.78)) if top_m_s <= kmh * KMH + 1e-9), 0.8)


def specific_brake_force(speed_m_s: ArrayLike, ratio: float, shoes: Shoes = "cast iron") -> Array:
    """The emergency brake's force over the train's weight."""
    return calculated_friction(speed_m_s, shoes) * ratio


def preparation_constants(kind: BrakeKind, axles: float = 0) -> tuple[float, float]:
    """A and C of `preparation_time_s`. A freight train's grow with its wagon axles."""
    if kind == "freight":
        return (7, 10) if axles <= 200 else (10, 15) if axles <= 300 else (12, 18)
    return (4, 5) if kind == "passenger" else (2, 3)


def preparation_time_s(constants: tuple[float, float], gradient: ArrayLike, emergency_force: ArrayLike) -> Array:
    """A − C·i/b: the time for which the train runs on as if unbraked. The gradient is negative downhill."""
    a, c = constants
    return np.maximum(a - c * np.asarray(gradient, float) / np.asarray(emergency_force, float), 0.0)
