"""The curves that a locomotive really offers: at the day's voltage, in its air and on its rail."""

from dataclasses import replace

import numpy as np

from ..common.errors import InputError
from ..common.units import KMH
from . import characteristic as curves
from .characteristic import SAME_SPEED_M_S
from .curve import BySpeed, Curve
from .energy import DIESEL_J_PER_KG
from .grouping import Grouping
from .makeup import Conditions, Locomotive
from .traction import derating_factor


def engine_share(locomotive: Locomotive, conditions: Conditions) -> float:
    if locomotive.engine is None:
        return 1.0
    return derating_factor(locomotive.engine, conditions.air_c or 20.0, conditions.air_pa or 1013e2)


def traction_curves(locomotive: Locomotive, conditions: Conditions, limit: BySpeed | None) -> tuple[Curve, ...]:
    """One locomotive's notches under `limit`, or its single envelope if it is stepless."""
    built = locomotive.notches
    notches = [_on_the_day(notch, locomotive, conditions) for notch in built]
    if limit is not None:
        notches = _clipped(built, notches, limit, locomotive.idle_kg_s)
    _check_chain(notches)
    if not locomotive.stepless:
        return tuple(notches)
    envelope = curves.upper_envelope(notches) if len(notches) > 1 else notches[0]
    return (replace(curves.extended_to(envelope, locomotive.max_speed_m_s), name="", running=True),)


def electric_brake(locomotive: Locomotive, conditions: Conditions) -> Curve | None:
    """One locomotive's electric brake. On bad rail it keeps within its share of the adhesion that is left."""
    brake = locomotive.electric_brake
    if brake is None:
        return None
    if conditions.adhesion < 1 and locomotive.adhesion_n is not None:
        brake = brake.braking_on(conditions.adhesion, locomotive.adhesion_n)
    return replace(brake, rate=np.where(brake.rate < 0, brake.rate * conditions.regeneration_share, brake.rate))


def on_the_line(
    groupings: tuple[Grouping, ...], locomotive: Locomotive, conditions: Conditions
) -> tuple[Grouping, ...]:
    """The speeds at which the motors are regrouped move with the voltage, as their curves do."""
    if conditions.line_voltage_v is None or locomotive.energy.voltage_v is None:
        return groupings
    share = conditions.line_voltage_v / locomotive.energy.voltage_v
    return tuple(replace(g, from_m_s=g.from_m_s * share, to_m_s=g.to_m_s * share) for g in groupings)


def with_efficiency(notch: Curve, factor: float, *, diesel: bool) -> tuple[Curve, list[float]]:
    """The notch at `factor` times its efficiency but never above 1, and the speeds at which that cap binds."""
    least = notch.effort_n * notch.speed_m_s / (DIESEL_J_PER_KG if diesel else 1.0)
    rate = notch.rate / factor
    return replace(notch, rate=np.maximum(rate, least)), list(notch.speed_m_s[rate < least * (1 - 1e-6)])


def with_recovery(brake: Curve, factor: float) -> tuple[Curve, list[float]]:
    """The same for an electric brake, which cannot return more than the wheels give it."""
    least = -brake.effort_n * brake.speed_m_s
    rate = np.where(brake.rate < 0, brake.rate * factor, brake.rate)
    return replace(brake, rate=np.maximum(rate, least)), list(brake.speed_m_s[rate < least * (1 + 1e-6)])


def _on_the_day(notch: Curve, locomotive: Locomotive, conditions: Conditions) -> Curve:
    if notch.running and (share := engine_share(locomotive, conditions)) < 1:
        notch = notch.held_to(notch.effort_n * share, locomotive.idle_kg_s)
    if conditions.line_voltage_v is None or locomotive.energy.voltage_v is None:
        return notch
    moved = curves.at_voltage(notch, conditions.line_voltage_v / locomotive.energy.voltage_v)
    if not notch.running:  # adhesion and the current limit do not move with the voltage
        effort = np.minimum(np.interp(moved.speed_m_s, notch.speed_m_s, notch.effort_n), 1.05 * moved.effort_n)
        gain = effort / np.maximum(moved.effort_n, 1e-9)
        return replace(moved, effort_n=effort, rate=moved.rate * gain, current_a=moved.current_a * gain)
    reached_top = notch.speed_m_s[-1] >= locomotive.max_speed_m_s - SAME_SPEED_M_S
    return curves.extended_to(moved, locomotive.max_speed_m_s) if reached_top else moved


def _clipped(built: tuple[Curve, ...], notches: list[Curve], limit: BySpeed, idle_rate: float) -> list[Curve]:
    """A notch begins where it drops under the limit, and the start reaches as far as the notches that it leads to."""
    begun = [n if n.speed_m_s[0] == 0 or not n.running else curves.begun_under(n, limit) for n in notches]
    result = []
    for as_built, notch in zip(built, begun, strict=True):
        if notch is not None and not notch.running and notch.speed_m_s[0] == 0:
            entries = [
                other.speed_m_s[0]
                for original, other in zip(built, begun, strict=True)
                if other is not None
                and other is not notch
                and original.speed_m_s[0] <= as_built.speed_m_s[-1] + SAME_SPEED_M_S
            ]
            if entries:
                notch = curves.start_until(notch, max(entries)) if max(entries) > 0 else None
        if notch is not None:
            result.append(curves.under_limit(notch, limit, idle_rate))
    start = next((i for i, notch in enumerate(result) if not notch.running and notch.speed_m_s[0] == 0), None)
    while start is not None and curves.first_gap(built) is None and (gap := curves.first_gap(result)):
        longer = curves.start_until(result[start], gap[1].speed_m_s[0])  # over a gap that the clipping opened
        result[start] = curves.under_limit(longer, limit, idle_rate)
    return result


def _check_chain(notches: list[Curve]) -> None:
    if not notches:
        raise InputError("every notch lies above the adhesion limit; check the unit of the efforts")
    gap = curves.first_gap(notches)
    if gap is None:
        return
    reach, notch = gap
    begins = f"{notch.speed_m_s[0] / KMH:.4g} km/h"
    if reach == 0:
        raise InputError(
            f"no notch starts from rest: the lowest, '{notch.name}', begins at {begins}. "
            "Add a starting curve (running = false) from 0 km/h up to that speed"
        )
    raise InputError(
        f"no notch covers the speeds from {reach / KMH:.4g} km/h to {begins}, where '{notch.name}' begins. "
        "Carry a lower notch or the starting curve on to that speed"
    )
