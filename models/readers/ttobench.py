"""TTOBench trains. Every value carries its unit."""

import math
from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from ...common.units import KILO, KMH, PERMILLE, TONNE, G
from ..characteristic import geometric_speeds
from .section import Section

_FORCE: Final = {"N": 1.0, "kN": KILO}
_POWER: Final = {"W": 1.0, "kW": KILO, "MW": 1e6}
_SHARE: Final = {"%": 0.01, "-": 1.0}
_SPEED: Final = {"km/h": KMH, "m/s": 1.0}
_KEYS: Final = {  # units, and the range in SI
    "mass": ({"kg": 1.0, "t": TONNE}, 1e3, 2e7),
    "rho": (_SHARE, 0, 1),
    "max speed": (_SPEED, 5 * KMH, 600 * KMH),
    "max traction force": (_FORCE, 100, 2e7),
    "max traction power": (_POWER, 1e3, 1e8),
    "max reg braking force": (_FORCE, 0, 2e7),
    "max reg braking power": (_POWER, 0, 1e8),
    "max pn braking force": (_FORCE, 100, 1e8),
    "max deceleration": ({"m/s^2": 1.0}, 0.01, 5),
    "max acceleration": ({"m/s^2": 1.0}, 0.01, 5),
    "rolling resistance r0": (_FORCE, 0, 1e7),
    "rolling resistance r1": ({f"{f}/({s})": a / b for f, a in _FORCE.items() for s, b in _SPEED.items()}, 0, 1e6),
    "rolling resistance r2": ({f"{f}/({s})^2": a / b**2 for f, a in _FORCE.items() for s, b in _SPEED.items()}, 0, 1e5),
    "efficiency traction": (_SHARE, 0.01, 1),
    "efficiency reg brake": (_SHARE, 0, 1),
}


def recognises(document: Mapping[str, Any]) -> bool:
    return any(key in document for key in ("max traction force", "max traction power", "rolling resistance r0"))


def per_weight(mass_kg: float, a_n: float, b_n_s_m: float, c_n_s2_m2: float) -> list[float]:
    """Davis coefficients in SI as a train file's triple."""
    return [x / (mass_kg * G * PERMILLE) for x in (a_n, b_n_s_m * KMH, c_n_s2_m2 * KMH**2)]


def translate(document: Mapping[str, Any], file: str) -> dict[str, Any]:
    top = Section(document, file, keys=("metadata", *_KEYS))

    def value(key: str, default: float | None = None) -> float:
        if key not in top and default is not None:
            return default
        top.required(key)
        table, (units, low, high) = top.table(key), _KEYS[key]
        unit = units[table.choice("unit", units)]
        return table.number("value", low / unit, high / unit) * unit

    mass_kg, top_m_s = value("mass"), value("max speed")
    inertia_kg = mass_kg * (1 + value("rho"))

    def envelope(force_n: float, power_w: float, efficiency: float) -> dict[str, Any]:
        corner = power_w / force_n
        speeds = np.r_[0.0, geometric_speeds(corner, top_m_s, 1.01) if corner < top_m_s else top_m_s]
        efforts = np.minimum(force_n, power_w / np.maximum(speeds, 1e-9))
        return {"speed_kmh": (speeds / KMH).tolist(), "effort_kn": (efforts / KILO).tolist(), "efficiency": efficiency}

    notes, force_n = [], value("max traction force")
    if "max acceleration" in top and inertia_kg * value("max acceleration") < force_n:
        force_n = inertia_kg * value("max acceleration")
        notes.append("The cap on acceleration is applied as a cap on the tractive effort.")
    name = top.table("metadata").text("id", "") or "TTOBench train"
    locomotive = {
        "name": name,
        "multiple_unit": True,
        "stepless": True,
        "mass_t": mass_kg / TONNE,
        "length_m": 0,
        "max_speed_kmh": top_m_s / KMH,
        "resistance_n_per_kn": per_weight(mass_kg, *(value(f"rolling resistance r{n}") for n in range(3))),
        "notches": [envelope(force_n, value("max traction power", math.inf), value("efficiency traction"))],
    }
    braking = value("max reg braking force", 0.0), value("max reg braking power", math.inf)
    if all(braking):
        locomotive["electric_brake"] = envelope(*braking, value("efficiency reg brake"))
    brakes = {"service_force_kn": value("max pn braking force") / KILO}
    if "max deceleration" in top:
        brakes["max_deceleration_m_s2"] = value("max deceleration")
    return {
        "name": name,
        "rotating_mass_factor": inertia_kg / mass_kg,
        "notes": notes,
        "brakes": brakes,
        "locomotive": locomotive,
    }
