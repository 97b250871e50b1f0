"""The traction and braking tables of a locomotive: one curve for each controller position."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Final

import numpy as np

from ...common.files import Column, Table, fold, shown
from ...common.files import quantities as q
from ...common.units import HOUR, KILO, KMH, Array
from .. import characteristic as curves
from ..curve import Curve
from ..energy import DIESEL_J_PER_KG, LEAST_AC_V, line_power_w
from .form import Sheet
from .points import read_curves
from .section import Section

CURVE_COLUMNS: Final = (
    Column("position", ("curve", "notch", "позиция", "позиція", "название позиции", "назва позиції")),
    Column("speed", ("v", "скорость", "швидкість"), q.SPEED, "km/h"),
    Column("force", ("effort", "tractive_effort", "Fк", "F", "сила тяги", "сила"), q.FORCE),
    Column("braking_force", ("Bк", "Bт", "тормозная сила", "гальмівна сила"), q.FORCE),
    Column("motor_current", ("Iдв", "ток двигателя", "струм двигуна", "ток двигателя Iдв"), q.CURRENT, "A"),
    Column("line_current", ("Iэ", "Iэ (Id)", "Iе", "ток электровоза", "струм електровоза"), q.CURRENT, "A"),
    Column("active_line_current", ("active_current", "Ida", "активный ток", "активний струм"), q.CURRENT, "A"),
    Column("power", ("мощность", "потужність"), q.POWER, "kW"),
    Column("fuel", ("fuel_rate", "расход топлива", "витрата палива"), q.FUEL_RATE),
)
_LIMIT_WORDS: Final = ("огранич", "обмеж", "сцеплен", "зчеплен", "пуск", "limit", "envelope", "adhesion", "start")
_TOP_WORDS: Final = ("макс", "автомат", "max", "auto")
_POWER_FACTOR: Final = 0.82  # estimates, for what a table leaves out
_EFFICIENCY: Final = 0.9
_REGENERATION_VOLTAGE: Final = 1.1  # DC curves are drawn for 3300 V


def is_one_of(text: str, beginnings: Iterable[str]) -> bool:
    return fold(text).startswith(tuple(map(fold, beginnings)))


def traction(
    table: Table, rows: list[int], known: Section, weight_n: float, notes: list[str], *, induction: bool
) -> dict[str, Any]:
    """The keys `notches`, `adhesion`, `stepless` and `groupings`."""
    diesel = "idle_fuel_kg_h" in known
    if "fuel" in table and not diesel:
        raise known.error("idle_fuel_kg_h", f"is missing, and {table.name} gives fuel rates; add it")
    joules = DIESEL_J_PER_KG if diesel else 1.0
    if diesel:
        table.require("fuel")
    rates = table.numbers("fuel", empty=0.0) if diesel else _power_w(table, rows, known, 1.0, notes)
    given = read_curves(table, rows, rates, weight_n, notes)
    if not given:
        raise table.error(None, None, "no position has a tractive effort. Fill the table in.")
    found = _capped(_with_rates(given, joules, notes), joules, notes)
    limits = [curve for curve in found if is_one_of(curve.name, _LIMIT_WORDS)] or _unnamed_limit(found, notes)
    running = [curve for curve in found if curve not in limits]
    entry: dict[str, Any] = {}
    if "stepless" not in known and (induction or len(running) < 2 or any(map(_is_regulated, running))):
        entry["stepless"] = True
        notes.append("The tables show a regulated drive, so it is taken as stepless; stepless = false says otherwise.")
    if (
        known.flag("stepless", "stepless" in entry)
        and limits
        and (groupings := _groupings(given, limits[0], known, 1.0))
    ):
        entry["groupings"] = groupings
    limit = curves.lower_envelope(limits) if limits else None
    if isinstance(table, Sheet):
        limit, running = _chained(limit, running, notes)
    rate_key, unit = ("fuel_kg_h", 1 / HOUR) if diesel else ("power_kw", KILO)
    entry["notches"] = [{"name": curve.name} | _written(curve, rate_key, unit) for curve in running]
    if limit is not None:
        start = _written(limit, rate_key, unit)
        entry["notches"].insert(0, {"name": "start", "running": False} | start)
        grip = np.maximum(limit.effort_n / KILO, 0.1)
        entry["adhesion"] = {"speed_kmh": start["speed_kmh"], "effort_kn": grip.tolist()}
    return entry


def braking(
    table: Table, rows: list[int], known: Section, weight_n: float, top_m_s: float, notes: list[str]
) -> dict[str, Any]:
    """The keys `electric_brake`, which is its strongest position within its limits, and `brake_groupings`."""
    diesel = "idle_fuel_kg_h" in known
    returned = np.zeros(len(table)) if diesel else _power_w(table, rows, known, _REGENERATION_VOLTAGE, notes)
    if isinstance(table, Sheet) and (returned[rows] < 0).any() and not (returned[rows] > 0).any():
        returned = -returned
        notes.append(f"{table.name}: no line current is above zero, so the negative ones are taken as returned.")
    given = read_curves(table, rows, returned, weight_n, notes)
    if not given:
        return {}
    found = _capped_recovery(given, notes)
    limits = [curve for curve in found if is_one_of(curve.name, _LIMIT_WORDS)]
    positions = [curve for curve in found if curve not in limits]
    full = curves.lower_envelope([*limits, *([curves.upper_envelope(positions)] if positions else [])])
    if full.speed_m_s[0] < top_m_s < full.speed_m_s[-1]:
        full = curves.resampled(full, curves.speed_grid(full.speed_m_s[0], top_m_s, full.speed_m_s))
    written = _written(full, "power_kw", KILO)
    brake = written if full.rate.any() else {key: value for key, value in written.items() if key != "power_kw"}
    groupings = _groupings(given, limits[0], known, _REGENERATION_VOLTAGE) if limits else []
    return {"electric_brake": brake} | ({"brake_groupings": groupings} if groupings else {})


def _groupings(given: list[Curve], limit: Curve, known: Section, voltage_share: float) -> list[dict[str, Any]]:
    """On DC the line current is the motor current times the branches in parallel, and their number is the grouping."""
    curve = next(curve for curve in given if curve.name == limit.name)  # as written, with no efficiency capped
    voltage_v, live = known.optional("voltage_v", 100, 60_000), (curve.current_a > 0) & (curve.rate > 0)
    if voltage_v is None or voltage_v >= LEAST_AC_V or not live.any():
        return []
    ratio, v = curve.rate[live] / (voltage_v * voltage_share * curve.current_a[live]), curve.speed_m_s[live] / KMH
    steps = np.diff(np.round(ratio))
    changes = np.flatnonzero(steps)
    if (abs(ratio - np.round(ratio)) > 0.03 * ratio).any() or (steps < 0).any() or len(changes) not in (1, 2):
        return []
    speeds = [0.0, *((v[changes] + v[changes + 1]) / 2).tolist()]
    names = ("S", "SP", "P") if len(changes) == 2 else ("S", "P")
    return [{"name": name, "from_kmh": kmh} for name, kmh in zip(names, speeds, strict=True)]


def _chained(limit: Curve | None, running: list[Curve], notes: list[str]) -> tuple[Curve | None, list[Curve]]:
    """The form's curves need not begin at rest or meet, so the lowest is carried to rest, and the limit over gaps."""
    lowest = limit or min(running, key=lambda curve: curve.speed_m_s[0])
    v, first = lowest.speed_m_s, int(np.argmax(lowest.effort_n > 0))
    if v[first] > 0:
        notes.append(f"The tables give no effort at rest, so that at {v[first] / KMH:.4g} km/h is used down to it.")
        part = curves.resampled(lowest, np.r_[v[first], v[first:]])
        start = replace(part, speed_m_s=np.r_[0.0, v[first:]])
        limit, running = (start, running) if limit else (None, [start if c is lowest else c for c in running])
    while limit is not None and (gap := curves.first_gap([limit, *running])):
        reach, following = gap
        ends = f"{reach / KMH:.4g} to {following.speed_m_s[0] / KMH:.4g} km/h"
        notes.append(f"No curve covers {ends}, so the limit is carried on to position {shown(following.name)}.")
        joint = curves.resampled(following, following.speed_m_s[:1])
        joint = joint.held_to(limit.effort_n[-1:])
        values = [np.r_[a, b] for a, b in zip(curves.columns(limit), curves.columns(joint), strict=True)]
        limit = curves.with_columns(limit, np.r_[limit.speed_m_s, joint.speed_m_s], values)
    return limit, running


def _written(curve: Curve, rate_key: str, unit: float) -> dict[str, Any]:
    return {
        "speed_kmh": (curve.speed_m_s / KMH).tolist(),
        "effort_kn": (curve.effort_n / KILO).tolist(),
        rate_key: (curve.rate / unit).tolist(),
        "motor_current_a": curve.current_a.tolist(),
    }


def _power_w(table: Table, rows: list[int], known: Section, dc_voltage_share: float, notes: list[str]) -> Array:
    """At the pantograph, for every row; 0 where the table does not say."""
    if "power" in table:
        return table.numbers("power", empty=0.0)
    full, active = (table.numbers(key, empty=0.0) for key in ("line_current", "active_line_current"))
    if not (full[rows].any() or active[rows].any()):
        return np.zeros(len(table))
    voltage_v = known.number("voltage_v", 100, 60_000)
    if voltage_v < LEAST_AC_V:
        if full[rows].any() and active[rows].any():
            table.give_back("active_line_current")
        return line_power_w(voltage_v * dc_voltage_share, full if full[rows].any() else active)
    if active[rows].any():
        table.give_back("line_current")
        return line_power_w(voltage_v, active)
    notes.append(f"{table.label}: there is no active current, so it is taken as {_POWER_FACTOR} of the full current.")
    return line_power_w(voltage_v, full * _POWER_FACTOR)


def _unnamed_limit(found: list[Curve], notes: list[str]) -> list[Curve]:
    """The envelope by its shape: the only curve from rest, nearly level, with notches that reach above it."""
    from_rest = [curve for curve in found if curve.speed_m_s[0] == 0]
    if len(from_rest) == 1 and (limit := from_rest[0]).effort_n[-1] > 0.4 * limit.effort_n[0]:
        others = (curve for curve in found if curve is not limit)
        if any(c.effort_n[0] >= np.interp(c.speed_m_s[0], limit.speed_m_s, limit.effort_n) for c in others):
            notes.append(f"Position {shown(limit.name)} has the shape of a starting envelope, and is taken as that.")
            return from_rest
    if len(found) > 1:
        notes.append("No position is named as the limit, so no notch is clipped and each may be held.")
    return []


def _is_regulated(curve: Curve) -> bool:
    """Named as a top curve, or the effort falls while the current stays: a series motor on a fixed notch cannot."""
    held = (np.diff(curve.current_a) == 0) & (curve.current_a[1:] > 0) & (np.diff(curve.effort_n) < 0)
    return is_one_of(curve.name, _TOP_WORDS) or held.sum() >= 3


def _with_rates(found: list[Curve], joules: float, notes: list[str]) -> list[Curve]:
    """Where nothing is known of the draw, it follows from an assumed efficiency."""
    efficiency = 0.3 if joules > 1 else _EFFICIENCY
    unknown = [(curve.rate <= 0) & (curve.effort_n > 0) for curve in found]
    if names := [c.name for c, gaps in zip(found, unknown, strict=True) if (gaps & (c.speed_m_s > 0)).any()]:
        notes.append(
            f"Points of {', '.join(names[:8])} give no current or fuel rate, so an efficiency of {efficiency} is "
            "assumed there. That leaves out any rheostat loss."
        )
    return [
        replace(c, rate=np.where(gaps, c.effort_n * c.speed_m_s / (efficiency * joules), np.maximum(c.rate, 0.0)))
        for c, gaps in zip(found, unknown, strict=True)
    ]


def _typical(efficiencies: list[Array], fallback: float) -> float:
    """A faulty point gets the median of the sound ones: capped at 1, it would still be the optimiser's favourite."""
    every = np.concatenate(efficiencies)
    sound = every[(every > 0) & (every <= 1)]
    return float(np.median(sound)) if 2 * len(sound) > np.count_nonzero(every > 0) else fallback


def _report(found: list[Curve], efficiencies: list[Array], typical: float, what: str, notes: list[str]) -> None:
    points = [
        f"{curve.name} at {curve.speed_m_s[i] / KMH:.4g} km/h ({values[i]:.2f})"
        for curve, values in zip(found, efficiencies, strict=True)
        for i in np.flatnonzero(values > 1 + 1e-9)
    ]
    if points:
        more = f" and {len(points) - 8} more" if len(points) > 8 else ""
        notes.append(f"{what} is above 1, and is capped at {typical:.2f}, for {'; '.join(points[:8])}{more}.")


def _capped(found: list[Curve], joules: float, notes: list[str]) -> list[Curve]:
    efficiencies = [curves.efficiency(curve, joules) for curve in found]
    typical = _typical(efficiencies, 0.3 if joules > 1 else _EFFICIENCY)
    _report(found, efficiencies, typical, "The efficiency", notes)
    return [
        replace(curve, rate=np.where(values > 1, curve.rate * values / typical, curve.rate))
        for curve, values in zip(found, efficiencies, strict=True)
    ]


def _capped_recovery(found: list[Curve], notes: list[str]) -> list[Curve]:
    """Here a curve's rate is the power returned."""
    wheel = [curve.effort_n * curve.speed_m_s for curve in found]
    efficiencies = [np.minimum(c.rate / np.maximum(w, 1e-9), 99.0) for c, w in zip(found, wheel, strict=True)]
    typical = _typical(efficiencies, 0.8)
    _report(found, efficiencies, typical, "The efficiency of regeneration", notes)
    return [
        replace(curve, rate=np.where(values > 1, power * typical, curve.rate))
        for curve, power, values in zip(found, wheel, efficiencies, strict=True)
    ]
