"""The steady speed that the electric brake alone can hold on a descent. `fall` is the gradient, positive downhill."""

from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ...common.units import KMH, PERMILLE, Array, G
from ..train import Curve, Resistance
from .roots import edge

TRAM_ENTRY_SPEED_M_S: Final = 16.6  # the highest at which a tram's electric brake may be applied
ADHESION: Final = 0.2
WEIGHT_UTILISATION: Final = 0.85
CURRENT_OVERLOAD: Final = 1.8  # over the one-hour current
_FASTEST_M_S: Final = 500 * KMH


def tram_resistance(mass_kg: float) -> Resistance:
    """4.3 + 0.0036·v² N/kN, with v in km/h."""
    weight = mass_kg * G * PERMILLE
    return Resistance(4.3 * weight, 0.0, 0.0036 * weight / KMH**2)


def surplus_n(speed_m_s: ArrayLike, mass_kg: float, resistance: Resistance, fall: float) -> Array:
    """What the brake must take: gravity less resistance."""
    return mass_kg * G * fall - resistance.at(speed_m_s)


def steepest_fall(speed_m_s: float, brake_n: float, mass_kg: float, resistance: Resistance) -> float:
    """The descent on which this brake force just holds this speed."""
    return (brake_n + float(resistance.at(speed_m_s))) / (mass_kg * G)


def power_limited_speed_m_s(power_w: float, mass_kg: float, resistance: Resistance, fall: float) -> float | None:
    """The lowest speed at which the surplus takes all the brake's power, or None if it never does.

    Above it the vehicle runs away, until air drag takes the surplus.

    >>> round(power_limited_speed_m_s(180e3, 23480, tram_resistance(23480), 0.080) / KMH, 1)
    40.3
    """
    speeds = np.linspace(0.0, _FASTEST_M_S, 10_000)
    over = np.flatnonzero(surplus_n(speeds, mass_kg, resistance, fall) * speeds > power_w)
    if not over.size:
        return None
    return edge(lambda v: bool(surplus_n(v, mass_kg, resistance, fall) * v <= power_w), 0.0, float(speeds[over[0]]))


def held_speeds_m_s(
    brake: Curve, mass_kg: float, resistance: Resistance, fall: float, top_m_s: float
) -> tuple[float, float] | None:
    """The highest band of speeds in which a tabulated brake holds the train, or None if there is none.

    There can be several, since the force dips where the motors change their grouping.
    """

    def holds(speed_m_s: float) -> bool:
        force = float(np.interp(speed_m_s, brake.speed_m_s, brake.effort_n, left=0.0, right=0.0))
        return force >= float(surplus_n(speed_m_s, mass_kg, resistance, fall))

    grid = [float(v) for v in np.union1d(np.linspace(0, top_m_s, 400), brake.speed_m_s[brake.speed_m_s < top_m_s])]
    grid.reverse()
    held = [holds(v) for v in grid]
    if True not in held:
        return None
    first = held.index(True)
    high = edge(holds, grid[first], grid[first - 1]) if first else top_m_s
    if False not in held[first:]:
        return 0.0, high
    below = held.index(False, first)
    return edge(holds, grid[below - 1], grid[below]), high


def adhesion_limit_n(braked_mass_kg: float, adhesion: float = ADHESION) -> float:
    return adhesion * WEIGHT_UTILISATION * braked_mass_kg * G


def current_limit_n(power_w: float, rated_speed_m_s: float) -> float:
    """The force at the highest permitted current, taking the flux as saturated."""
    return CURRENT_OVERLOAD * power_w / rated_speed_m_s
