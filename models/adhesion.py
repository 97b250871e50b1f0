"""The design coefficient of adhesion by the PTR, and what curves take from it."""

from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import KMH, Array, G

FAMILIES: Final = {  # ψ = a + b / (c + d·v) − e·v, with v in km/h
    "dc": (0.28, 3, 50, 20, 0.0007),
    "ac_tap": (0.28, 4, 50, 6, 0.0006),
    "ac_thyristor": (0.30, 4.3, 50, 6, 0.0006),  # an estimate: the printed form misses the VL80R's own design efforts
    "diesel_te10": (0.118, 4, 22, 1, 0),
    "diesel_other": (0.118, 5, 27.5, 1, 0),
}
BRAKING_SHARE: Final = 0.8  # of the tractive adhesion, for an electric brake


def adhesion_coefficient(family: str, speed_m_s: ArrayLike) -> Array:
    a, b, c, d, e = FAMILIES[family]
    v = np.asarray(speed_m_s, float) / KMH
    return a + b / (c + d * v) - e * v


def adhesion_limit_n(family: str, adhesive_mass_kg: float, speed_m_s: ArrayLike) -> Array:
    """The mean effort that the driven axles can keep up on straight, sanded track."""
    return adhesion_coefficient(family, speed_m_s) * adhesive_mass_kg * G


def curve_factor(curvature_per_m: ArrayLike, *, diesel: bool = False) -> Array:
    """The share of adhesion left in a curve: under 1 below a radius of 500 m, or of 800 m for a diesel."""
    k = np.abs(np.asarray(curvature_per_m, float))
    if diesel:
        return np.where(k > 1 / 800, 3.5 / (400 * k + 3), 1.0)
    return np.where(k > 1 / 500, (250 * k + 1.55) / (500 * k + 1.1), 1.0)
