"""The equation of motion integrated in steps of speed, as the hand methods do it."""

from typing import Final

import numpy as np

from ...common.units import HOUR, KMH, PERMILLE, Array, G

HAULED_ROTATING_FACTOR: Final = G * PERMILLE * HOUR / KMH / 120  # the rules' ζ = 120 km/h² per N/kN


def speed_steps(speed_m_s: Array, acceleration_m_s2: Array) -> tuple[Array, Array]:
    """The time and the distance of each step between speeds, under the mean of its two end accelerations.

    >>> speed_steps(np.array([0.0, 10.0]), np.array([0.6, 0.4]))
    (array([20.]), array([100.]))
    """
    time = np.diff(speed_m_s) / ((acceleration_m_s2[..., 1:] + acceleration_m_s2[..., :-1]) / 2)
    return time, time * (speed_m_s[1:] + speed_m_s[:-1]) / 2
