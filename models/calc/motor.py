"""A series DC motor: its constants, and the tractive characteristic that follows from its nameplate.

In SI one machine constant serves both torque and speed. It is the handbooks' C_M; their C_n, for rpm, is C_M·2π/60.
"""

import math
from dataclasses import dataclass
from typing import Final, TypeVar

import numpy as np

from ...common.units import Array

Value = TypeVar("Value", float, Array)

RPM: Final = 2 * math.pi / 60  # rad/s
GEAR_EFFICIENCY: Final = 0.975
TORQUE_LOSS_FACTOR: Final = 0.97  # iron and friction losses, as a share of the electromagnetic torque left
RATED_EFFICIENCY: Final = 0.94
RATED_DROP: Final = 0.04  # resistive drop at rated current over rated voltage, where the maker gives no resistance

# The generic magnetisation curve, both axes over their rated values.
RELATIVE_CURRENT: Final = (0.25, 0.5, 0.75, 1.0, 1.5)
RELATIVE_FLUX: Final = (0.5, 0.76, 0.9, 1.0, 1.11)


def machine_constant(poles: int, parallel_paths: int, conductors: int) -> float:
    """C_M = pN/(2πa), in N·m/(Wb·A).

    >>> round(machine_constant(4, 4, 824), 2)
    131.14
    """
    return poles * conductors / (2 * math.pi * parallel_paths)


def shaft_torque_n_m(
    flux_wb: Value, current_a: Value, constant: float, loss_factor: float = TORQUE_LOSS_FACTOR
) -> Value:
    """M = C_M·Φ·I·η_m.

    >>> round(shaft_torque_n_m(0.1084, 351.9, 131.14))
    4852
    """
    return constant * flux_wb * current_a * loss_factor


def shaft_speed_rad_s(
    voltage_v: Value | float, current_a: Value, flux_wb: Value, constant: float, resistance_ohm: float
) -> Value:
    """ω = (U − I·r)/(C_M·Φ).

    >>> round(shaft_speed_rad_s(1500.0, 351.9, 0.1084, 131.14, 0.1365) / RPM)
    975
    """
    return (voltage_v - current_a * resistance_ohm) / (constant * flux_wb)


def rim_speed_m_s(shaft_rad_s: Value, wheel_diameter_m: Value | float, gear_ratio: float) -> Value:
    """v = ω·D/(2μ).

    >>> rim_speed_m_s(100.0, 1.25, 4.0)
    15.625
    """
    return shaft_rad_s * wheel_diameter_m / (2 * gear_ratio)


def rim_effort_n(
    torque_n_m: Value, wheel_diameter_m: Value | float, gear_ratio: float, gear_efficiency: float = GEAR_EFFICIENCY
) -> Value:
    """F = 2·M·μ·η_g/D, for one motor.

    >>> rim_effort_n(5000.0, 1.25, 4.0)
    31200.0
    """
    return 2 * torque_n_m * gear_ratio * gear_efficiency / wheel_diameter_m


@dataclass(frozen=True)
class Nameplate:
    """One motor at its rating, and the drive that it sits in."""

    power_w: float  # at the shaft
    voltage_v: float
    speed_rad_s: float
    gear_ratio: float
    wheel_diameter_m: float = 1.25
    motors: int = 8
    efficiency: float = RATED_EFFICIENCY
    gear_efficiency: float = GEAR_EFFICIENCY
    winding_ohm: float | None = None
    constant: float = 1.0  # C_M. It sets the scale of the flux, and cancels out of speed and effort

    @property
    def current_a(self) -> float:
        return self.power_w / (self.voltage_v * self.efficiency)

    @property
    def resistance_ohm(self) -> float:
        return RATED_DROP * self.voltage_v / self.current_a if self.winding_ohm is None else self.winding_ohm

    @property
    def flux_wb(self) -> float:
        return (self.voltage_v - self.current_a * self.resistance_ohm) / (self.constant * self.speed_rad_s)


@dataclass(frozen=True, eq=False)
class Characteristic:
    """Operating points by rising current, and so by falling speed."""

    current_a: Array
    flux_wb: Array
    shaft_rad_s: Array
    speed_m_s: Array
    motor_effort_n: Array
    effort_n: Array  # all motors
    power_w: Array  # drawn by all motors


def relative_flux(relative_current: Array) -> Array:
    """The magnetisation curve between its points. A monotone cubic, because chords would put kinks in the effort."""
    from scipy.interpolate import PchipInterpolator

    return np.asarray(PchipInterpolator((0.0, *RELATIVE_CURRENT), (0.0, *RELATIVE_FLUX))(relative_current), float)


def characteristic(
    plate: Nameplate, relative_current: Array | None = None, *, voltage_share: float = 1.0, field: float = 1.0
) -> Characteristic:
    """Speed and effort at these armature currents, at a share of rated voltage and a field ratio β."""
    relative = np.array(RELATIVE_CURRENT) if relative_current is None else relative_current
    current, voltage = plate.current_a * relative, plate.voltage_v * voltage_share
    flux = plate.flux_wb * relative_flux(relative * field)
    shaft = shaft_speed_rad_s(voltage, current, flux, plate.constant, plate.resistance_ohm)
    torque = shaft_torque_n_m(flux, current, plate.constant)
    effort = rim_effort_n(torque, plate.wheel_diameter_m, plate.gear_ratio, plate.gear_efficiency)
    speed = rim_speed_m_s(shaft, plate.wheel_diameter_m, plate.gear_ratio)
    return Characteristic(current, flux, shaft, speed, effort, plate.motors * effort, plate.motors * voltage * current)
