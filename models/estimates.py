"""Closed-form estimates that need no speed curve. Resistances and gradients are shares of weight."""

import math

from ..common.units import G


def steady_work_j(mass_kg: float, resistance: float, distance_m: float) -> float:
    """Work at the wheel against a constant resistance, gradient or curve."""
    return mass_kg * G * resistance * distance_m


def braking_loss_j(
    mass_kg: float, inertia_kg: float, speed_m_s: float, deceleration_m_s2: float, resistance: float
) -> float:
    """What the brakes take in a stop: the kinetic energy, less the part that the resistance takes meanwhile."""
    return inertia_kg * speed_m_s**2 / 2 - steady_work_j(mass_kg, resistance, speed_m_s**2 / (2 * deceleration_m_s2))


def starting_work_j(
    mass_kg: float, inertia_kg: float, speed_m_s: float, acceleration_m_s2: float, resistance: float
) -> float:
    """Work at the wheel in a start. Times `energy.rheostat_loss_coefficient`, it is a DC start's rheostat loss."""
    return inertia_kg * speed_m_s**2 / 2 + steady_work_j(mass_kg, resistance, speed_m_s**2 / (2 * acceleration_m_s2))


def slowing_loss_j(inertia_kg: float, from_m_s: float, to_m_s: float) -> float:
    """The kinetic energy that must be bought again after a restriction."""
    return inertia_kg * (from_m_s**2 - to_m_s**2) / 2


def stall_probability(
    mass_kg: float, effort_n: float, effort_sd_n: float, resistance: float, resistance_sd: float
) -> float:
    """The chance that the mass is too much, where adhesion and resistance scatter normally and independently."""
    margin = (effort_n - mass_kg * G * resistance) / math.hypot(effort_sd_n, mass_kg * G * resistance_sd)
    return math.erfc(margin / math.sqrt(2)) / 2
