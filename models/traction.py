"""Relations of series motors and diesel engines."""

from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import Array

SERIES_CURRENT_EXPONENT: Final = 0.75  # a series motor's current goes about as its effort to this power

ENGINES: Final = {  # loss of power at 20, 25, 30, 35, 40 °C, and at 906, 933, 960, 986, 1013 hPa
    "5D49": ((0, 0.020, 0.040, 0.060, 0.080), (0.088, 0.066, 0.044, 0.022, 0)),
    "10D100": ((0, 0.025, 0.050, 0.075, 0.100), (0.115, 0.086, 0.057, 0.028, 0)),
    "2D100": ((0, 0.023, 0.045, 0.068, 0.090), (0.105, 0.078, 0.051, 0.025, 0)),
}
_AIR_C: Final = (20, 25, 30, 35, 40)
_AIR_PA: Final = (906e2, 933e2, 960e2, 986e2, 1013e2)


def speed_at_voltage(speed_m_s: ArrayLike, voltage_share: float, drop_share: ArrayLike = 0.0) -> Array:
    """Where a point of a motor's curve moves at another voltage; its effort and current stay.

    `drop_share` is the windings' drop I·r over the original voltage.
    """
    drop = np.asarray(drop_share, float)
    return np.asarray(speed_m_s, float) * (voltage_share - drop) / (1 - drop)


def weak_field_effort(full_field_effort: ArrayLike, field_ratio: float) -> Array:
    """Effort, or current, at the same speed on a weakened field. Good to 10 % except near top speed."""
    return np.asarray(full_field_effort, float) / field_ratio


def dc_line_current_a(motor_current_a: ArrayLike, branches: ArrayLike) -> Array:
    return np.asarray(motor_current_a, float) * np.asarray(branches, float)


def derating_factor(engine: str, air_c: float = 20.0, air_pa: float = 1013e2) -> float:
    """The share of its power that an engine keeps in hot, thin air. The two losses add; cold or dense air gains none.

    Beyond 40 °C and below 906 hPa the tables go on in a straight line.
    """
    by_heat, by_pressure = ENGINES[engine]
    heat = np.interp(air_c, _AIR_C, by_heat) * max((air_c - _AIR_C[0]) / (_AIR_C[-1] - _AIR_C[0]), 1)
    thin = np.interp(air_pa, _AIR_PA, by_pressure) * max((_AIR_PA[-1] - air_pa) / (_AIR_PA[-1] - _AIR_PA[0]), 1)
    return float(1 - heat - thin)
