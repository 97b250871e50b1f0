"""Electric energy, fuel, and the figure per 10⁴ t·km."""

from collections.abc import Sequence
from typing import Final, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import KILO, TONNE, Array

Supply: TypeAlias = Literal["dc", "ac"]

DIESEL_J_PER_KG: Final = 41.9e6
STANDARD_FUEL_J_PER_KG: Final = 29.3e6
SUPPLY_EFFICIENCY: Final[dict[Supply, float]] = {"dc": 0.91 * 0.93, "ac": 0.94 * 0.965}  # contact line × substation


def line_power_w(voltage_v: ArrayLike, current_a: ArrayLike) -> Array:
    """At the pantograph. On AC the current is the active part: the full current only loads the supply."""
    return np.asarray(voltage_v, float) * np.asarray(current_a, float)


def per_10k_tkm(amount: float, consist_mass_kg: float, distance_m: float) -> float:
    """kWh or kg per 10⁴ t·km. The mass is the consist's gross mass, without locomotives."""
    return 1e4 * amount / (consist_mass_kg / TONNE * distance_m / KILO)


def standard_fuel_kg(diesel_kg: float) -> float:
    return diesel_kg * DIESEL_J_PER_KG / STANDARD_FUEL_J_PER_KG


def at_substation(energy: float, supply: Supply) -> float:
    """Energy at the pantograph, referred to the substation's three-phase input."""
    return energy / SUPPLY_EFFICIENCY[supply]


def rheostat_loss_coefficient(voltage_shares: Sequence[float]) -> float:
    """Rheostat energy over the motors' energy in a DC start through groupings at these shares of full voltage.

    >>> rheostat_loss_coefficient([0.25, 0.5, 1.0])
    0.375
    """
    return float(np.sum(np.diff([0.0, *voltage_shares]) ** 2))
