"""Specific resistance by the Rules of Traction Calculations (PTR), as a share of weight: 0.001 is 1 N/kN.

Coefficient triples keep the form in which they are published: a + b·v + c·v² in N/kN, with v in km/h.
"""

from typing import Final, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import KILO, KMH, PERMILLE, TONNE, Array

Triple: TypeAlias = tuple[float, float, float]
Track: TypeAlias = Literal["jointed", "welded"]
Bearings: TypeAlias = Literal["roller", "plain"]

FLOOR_M_S: Final = 10 * KMH  # below it every basic formula keeps its value at this speed
EMPTY_AXLE_LOAD_KG: Final = 6 * TONNE

_LOADED: Final[dict[str, dict[Track, Triple]]] = {  # w = 0.7 + (a + b·v + c·v²) / axle load
    "roller": {"jointed": (3, 0.1, 0.0025), "welded": (3, 0.09, 0.002)},
    "plain": {"jointed": (8, 0.1, 0.0025), "welded": (8, 0.08, 0.002)},
    "eight axles": {"jointed": (6, 0.038, 0.0021), "welded": (6, 0.026, 0.0017)},
    "coach": {"jointed": (8, 0.18, 0.003), "welded": (8, 0.16, 0.0023)},
}
_EMPTY: Final[dict[Bearings, dict[Track, Triple]]] = {
    "roller": {"jointed": (1.0, 0.044, 0.00024), "welded": (1.0, 0.042, 0.00016)},
    "plain": {"jointed": (1.5, 0.045, 0.00027), "welded": (1.5, 0.042, 0.00018)},
}
_MOTIVE: Final[dict[str, dict[Track, tuple[Triple, Triple]]]] = {  # under power, coasting
    "locomotive": {
        "jointed": ((1.9, 0.01, 0.0003), (2.4, 0.011, 0.00035)),
        "welded": ((1.9, 0.008, 0.00025), (2.4, 0.009, 0.00035)),
    },
    "multiple unit": {
        "jointed": ((1.1, 0.012, 0.000267), (1.24, 0.02, 0.000267)),
        "welded": ((1.1, 0.01, 0.000227), (1.24, 0.018, 0.000227)),
    },
}

# Both weather tables are estimates. A train file can replace them with a factor of its own.
_COLD_KMH: Final = (20, 40, 60, 80, 100, 120)
_COLD_C: Final = (-60, -50, -40, -30, -25)
_COLD_FREIGHT: Final = (
    (1.01, 1.06, 1.09, 1.12, 1.15, 1.17),
    (1.01, 1.05, 1.08, 1.11, 1.14, 1.16),
    (1.01, 1.04, 1.07, 1.09, 1.12, 1.13),
    (1.01, 1.03, 1.05, 1.07, 1.09, 1.11),
    (1.0,) * 6,
)
_COLD_PASSENGER: Final = (
    (1.01, 1.04, 1.07, 1.09, 1.11, 1.12),
    (1.01, 1.03, 1.06, 1.08, 1.10, 1.11),
    (1.01, 1.03, 1.04, 1.06, 1.07, 1.09),
    (1.01, 1.02, 1.03, 1.04, 1.05, 1.06),
    (1.0,) * 6,
)
WIND_KMH: Final = (10, 20, 40, 60, 80, 100, 120, 140, 160)
WIND_M_S: Final = (0, 6, 8, 10, 12)
_WIND: Final = (
    (1.0,) * 9,
    (1.12, 1.11, 1.09, 1.08, 1.07, 1.06, 1.05, 1.04, 1.03),
    (1.19, 1.17, 1.15, 1.13, 1.11, 1.09, 1.08, 1.07, 1.06),
    (1.31, 1.28, 1.24, 1.20, 1.16, 1.14, 1.12, 1.10, 1.09),
    (1.42, 1.38, 1.32, 1.27, 1.23, 1.19, 1.16, 1.14, 1.12),
)


def specific_resistance(coefficients: Triple, speed_m_s: ArrayLike, floor_m_s: float = FLOOR_M_S) -> Array:
    """A published triple at a speed, as a share of weight."""
    a, b, c = coefficients
    v = np.maximum(np.asarray(speed_m_s, float), floor_m_s) / KMH
    return (a + (b + c * v) * v) * PERMILLE


def wagon_coefficients(
    axle_load_kg: float, axles: int = 4, track: Track = "jointed", bearings: Bearings = "roller", coach: bool = False
) -> Triple:
    """The triple of a wagon. The axle load chooses between the loaded and the empty formula."""
    if axle_load_kg <= EMPTY_AXLE_LOAD_KG and not coach:
        return _EMPTY[bearings][track]
    family = "coach" if coach else "eight axles" if axles >= 8 else "plain" if axles == 6 else bearings
    a, b, c = _LOADED[family][track]
    q = axle_load_kg / TONNE
    return 0.7 + a / q, b / q, c / q


def locomotive_coefficients(track: Track = "jointed", *, powered: bool, multiple_unit: bool = False) -> Triple:
    """Coasting is the higher of the two: under power, the gear losses are inside the effort curve."""
    return _MOTIVE["multiple unit" if multiple_unit else "locomotive"][track][0 if powered else 1]


def starting_resistance(axle_load_kg: float, bearings: Bearings = "roller") -> float:
    """Breakaway from rest. It replaces the basic resistance; grade and curve come on top."""
    return (28 if bearings == "roller" else 142) / (axle_load_kg / TONNE + 7) * PERMILLE


def curve_resistance(radius_m: ArrayLike, constant_m: float = 0.7) -> Array:
    """700/R N/kN, for a train that is wholly inside the curve."""
    return constant_m / np.abs(np.asarray(radius_m, float))


def generator_resistance(power_w: float, axle_load_kg: float, speed_m_s: ArrayLike) -> Array:
    """Drag of a coach's axle generator, which cuts in at 20 km/h."""
    v = np.asarray(speed_m_s, float) / KMH
    return np.where(v >= 20, 136 * (power_w / KILO) / (axle_load_kg / TONNE * np.maximum(v, 20)), 0.0) * PERMILLE


def cold_factor(temperature_c: float, speed_m_s: ArrayLike, *, passenger: bool = False) -> Array:
    """Factor on the basic resistance; 1 at −25 °C and above."""
    columns = np.array(_COLD_PASSENGER if passenger else _COLD_FREIGHT).T
    row = [np.interp(temperature_c, _COLD_C, column) for column in columns]
    return np.interp(np.asarray(speed_m_s, float) / KMH, _COLD_KMH, row)


def wind_factor(wind_m_s: float, speed_m_s: ArrayLike) -> Array:
    """Factor on the basic resistance for head and side wind up to 12 m/s. Its excess over 1 adds to that of cold."""
    row = [np.interp(wind_m_s, WIND_M_S, column) for column in np.array(_WIND).T]
    return np.interp(np.asarray(speed_m_s, float) / KMH, WIND_KMH, row)
