"""Electric energy, fuel, and the figure per 10⁴ t·km."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import KILO, KWH, TONNE, Array

Supply: TypeAlias = Literal["dc", "ac"]

DIESEL_J_PER_KG: Final = 41.9e6
STANDARD_FUEL_J_PER_KG: Final = 29.3e6
SUPPLY_EFFICIENCY: Final[dict[Supply, float]] = {"dc": 0.91 * 0.93, "ac": 0.94 * 0.965}  # contact line × substation
LEAST_AC_V: Final = 6000.0  # every DC system lies below it, and every AC one above
_SAME_SYSTEM: Final = 1.2  # 3 and 3.3 kV are one system, as are 25 and 27.5 kV; 600 and 750 V are two


@dataclass(frozen=True)
class EnergySource:
    """Where a train's energy comes from. Its rates are in W or kg/s, so what it uses is in J or kg."""

    diesel: bool = False
    voltages_v: tuple[float, ...] = ()  # nominal, of the systems it runs under; its curves are for the first

    @property
    def kind(self) -> Literal["electric", "diesel"]:
        return "diesel" if self.diesel else "electric"

    @property
    def unit(self) -> Literal["kWh", "kg"]:
        """In which amounts are shown."""
        return "kg" if self.diesel else "kWh"

    @property
    def per_unit(self) -> float:
        """What is used, divided by this, is in `unit`."""
        return 1.0 if self.diesel else KWH

    @property
    def joules(self) -> float:
        """In one of what is used: the fuel's heat per kg, or 1."""
        return DIESEL_J_PER_KG if self.diesel else 1.0

    @property
    def voltage_v(self) -> float | None:
        return self.voltages_v[0] if self.voltages_v else None

    @property
    def supply(self) -> Supply | None:
        return None if self.voltage_v is None else "dc" if self.voltage_v < LEAST_AC_V else "ac"

    def runs_under(self, voltage_v: float) -> bool:
        """Whether it can take power under this nominal voltage; 0 is no wire. With none stated, any wire will do."""
        if self.diesel or voltage_v <= 0:
            return self.diesel
        return not self.voltages_v or any(1 / _SAME_SYSTEM < voltage_v / own < _SAME_SYSTEM for own in self.voltages_v)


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
