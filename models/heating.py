"""Heating of a traction motor's limiting winding, taken as one body. Rises are above the outside air."""

from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import Array

Season: TypeAlias = Literal["summer", "winter"]
Winding: TypeAlias = Literal["armature", "poles"]

SEASON_FACTOR: Final[dict[Season, float]] = {"summer": 1.0, "winter": 1.1}  # snow guards cost cooling air
LEAST_DESIGN_AIR_C: Final[dict[Season, float]] = {"summer": 15.0, "winter": 0.0}
_AIR_C: Final = (0, 5, 10, 15, 20, 25, 30, 35)
_AIR_FACTOR: Final[dict[Winding, tuple[float, ...]]] = {
    "poles": (0.90, 0.92, 0.94, 0.96, 0.98, 1.00, 1.02, 1.04),
    "armature": (0.94, 0.95, 0.96, 0.98, 0.99, 1.00, 1.01, 1.02),
}


@dataclass(frozen=True, eq=False)
class Heating:
    """dθ/dt = (θ∞(I) − θ)/T. The rise times `factor` (season and air) must stay within `limit_c`."""

    time_constant_s: float
    initial_rise_c: float
    limit_c: float
    current_a: Array
    steady_rise_c: Array
    factor: float = 1.0

    def steady(self, current_a: ArrayLike) -> Array:
        return np.interp(np.asarray(current_a, float), self.current_a, self.steady_rise_c)


def rise_after_c(rise_c: ArrayLike, steady_rise_c: ArrayLike, duration_s: ArrayLike, time_constant_s: float) -> Array:
    """The exact solution of dθ/dt = (θ∞ − θ)/T over a spell at one current."""
    steady = np.asarray(steady_rise_c, float)
    return steady + (np.asarray(rise_c, float) - steady) * np.exp(-np.asarray(duration_s, float) / time_constant_s)


def air_factor(air_c: float, winding: Winding) -> float:
    return float(np.interp(air_c, _AIR_C, _AIR_FACTOR[winding]))


def design_factor(season: Season, air_c: float | None, winding: Winding) -> float:
    """What the rise is multiplied by before it is set against the limit."""
    air = 1.0 if air_c is None else air_factor(max(air_c, LEAST_DESIGN_AIR_C[season]), winding)
    return SEASON_FACTOR[season] * air


def permitted_rise_c(limit_c: float, air_c: float | None) -> float:
    """The limits hold for air up to 40 °C; any excess comes off them."""
    return limit_c - max((air_c or 0.0) - 40, 0.0)


def multiple_traction_factor(locomotives: int) -> float:
    """On the motor current: the trailing units run on cleaned rail and take more of the load."""
    return {1: 1.0, 2: 1.04}.get(locomotives, 1.02)
