"""Tractive effort as the sum over unevenly loaded motors."""

from dataclasses import dataclass

import numpy as np

from ....common.errors import InputError
from ....common.units import KMH, Array
from ....models.calc import motor
from .log import Fault, MotorReadings
from .series import joined_runs

_LEAST_SPEED_M_S = 10 * KMH  # below it, power over speed says little of the effort
_LOADED = 0.2  # of the greatest effort; imbalance at a lighter load means little
_DISAGREEMENT = 0.1  # of the train's speed
_DISAGREEMENT_S = 3.0


@dataclass(frozen=True)
class Drive:
    """The motors' constants. Without the first three, or without flux readings, effort comes from power."""

    constant: float | None = None  # C_M
    gear_ratio: float | None = None
    resistance_ohm: float | None = None
    wheel_diameters_m: tuple[float, ...] = (1.25,)  # one for all, or one for each logged motor
    gear_efficiency: float = motor.GEAR_EFFICIENCY
    torque_loss_factor: float = motor.TORQUE_LOSS_FACTOR
    motor_efficiency: float = motor.RATED_EFFICIENCY
    count: int | None = None  # on the train, where the log has only some of them


@dataclass(frozen=True)
class Imbalance:
    """Under load. A motor's figure is also the error of scaling it up to stand for them all."""

    method: str
    effort_percent: dict[str, float]  # each motor's effort above the mean
    largest_current_spread_a: float


@dataclass(frozen=True, eq=False)
class MotorEfforts:
    each_n: Array  # one row a sample, one column a motor; NaN where the readings cannot tell
    total_n: Array
    implied_speed_m_s: Array | None
    method: str


def motor_efforts(readings: MotorReadings, drive: Drive, speed_m_s: Array) -> MotorEfforts:
    voltage, current, flux = readings.voltage_v, readings.current_a, readings.flux_wb
    logged, implied = len(readings.names), None
    if len(drive.wheel_diameters_m) not in (1, logged):
        raise InputError(
            f"the motor file has {len(drive.wheel_diameters_m)} wheel diameters and the log has {logged} motors. "
            "Give one diameter for all, or one for each."
        )
    if flux is None or drive.constant is None or drive.gear_ratio is None:
        method, efficiency = "power", drive.motor_efficiency * drive.gear_efficiency
        speed = np.where(speed_m_s >= _LEAST_SPEED_M_S, speed_m_s, np.nan)[:, None]
        each = abs(voltage) * current * np.where(current >= 0, efficiency, 1 / efficiency) / speed
    else:
        method, diameters, flux = "flux", np.array(drive.wheel_diameters_m), abs(flux)
        torque = motor.shaft_torque_n_m(flux, current, drive.constant, drive.torque_loss_factor)
        each = motor.rim_effort_n(torque, diameters, drive.gear_ratio, drive.gear_efficiency)
        # In braking the same losses add to the force at the rim.
        each = np.where(current >= 0, each, each / (drive.torque_loss_factor * drive.gear_efficiency) ** 2)
        if drive.resistance_ohm is not None:
            excited = np.where(flux > 0, flux, np.nan)
            shaft = motor.shaft_speed_rad_s(abs(voltage), current, excited, drive.constant, drive.resistance_ohm)
            implied = motor.rim_speed_m_s(shaft, diameters, drive.gear_ratio)
    return MotorEfforts(each, each.sum(axis=1) * (drive.count or logged) / logged, implied, method)


def imbalance(readings: MotorReadings, efforts: MotorEfforts) -> Imbalance | None:
    loaded = _loaded(efforts)
    if not loaded.any():
        return None
    mean = efforts.each_n[loaded].mean(axis=0)
    shares = (100 * (mean / mean.mean() - 1)).tolist()
    spread = float(np.ptp(readings.current_a[loaded], axis=1).max())
    return Imbalance(efforts.method, dict(zip(readings.names, shares, strict=True)), spread)


def disagreements(readings: MotorReadings, efforts: MotorEfforts, time_s: Array, speed_m_s: Array) -> list[Fault]:
    """Where a loaded motor turns at another speed than the train's: a slipping wheel or a bad sensor."""
    if efforts.implied_speed_m_s is None:
        return []
    faults, loaded = [], _loaded(efforts) & (speed_m_s > _LEAST_SPEED_M_S)
    for name, implied in zip(readings.names, efforts.implied_speed_m_s.T, strict=True):
        off = loaded & (abs(implied - speed_m_s) > _DISAGREEMENT * speed_m_s)
        for a, b in joined_runs(off, time_s, 10.0):
            if time_s[b - 1] - time_s[a] >= _DISAGREEMENT_S:
                own, train = (np.median(v[a:b][off[a:b]]) / KMH for v in (implied, speed_m_s))
                text = (
                    f"motor {name} turns as at {own:.0f} km/h and the train runs at {train:.0f}: slip or a bad sensor"
                )
                faults.append(Fault("motor", float(time_s[a]), float(time_s[b - 1]), text))
    return faults


def _loaded(efforts: MotorEfforts) -> np.ndarray:
    total = np.nan_to_num(efforts.total_n)
    return total > _LOADED * np.percentile(total[total > 0], 99) if (total > 0).any() else total > 0
