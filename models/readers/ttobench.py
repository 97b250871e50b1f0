"""TTOBench trains. Every value carries its unit."""

import math
from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from ...common.files import each
from ...common.units import KILO, KMH, TONNE, G
from ..characteristic import geometric_speeds
from .assumed import per_weight
from .section import Section

_FORCE: Final = {"N": 1.0, "kN": KILO}
_POWER: Final = {"W": 1.0, "kW": KILO, "MW": 1e6}
_SHARE: Final = {"%": 0.01, "-": 1.0}
_SPEED: Final = {"km/h": KMH, "m/s": 1.0}
_DRAG: Final = {f"{f}/({s})^2": a / b**2 for f, a in _FORCE.items() for s, b in _SPEED.items()}
_ADHESION: Final = 0.3
_FREE_DECELERATION_M_S2: Final = 1.0
_KEYS: Final = {  # units, and the range in SI
    "mass": ({"kg": 1.0, "t": TONNE}, 1e3, 2e7),
    "length": ({"m": 1.0}, 0, 5000),
    "rho": (_SHARE, 0, 2),
    "max speed": (_SPEED, 5 * KMH, 600 * KMH),
    "max traction force": (_FORCE, 100, 2e7),
    "max traction power": (_POWER, 1e3, 1e8),
    "max reg braking force": (_FORCE, 0, 2e7),
    "max reg braking power": (_POWER, 0, 1e8),
    "max pn braking force": (_FORCE, 0, 1e8),
    "max deceleration": ({"m/s^2": 1.0}, 0.01, 5),
    "max acceleration": ({"m/s^2": 1.0}, 0.01, 5),
    "rolling resistance r0": (_FORCE, 0, 1e7),
    "rolling resistance r1": ({f"{f}/({s})": a / b for f, a in _FORCE.items() for s, b in _SPEED.items()}, 0, 1e6),
    "rolling resistance r2": (_DRAG | {"kg/m": 1.0, "t/m": TONNE}, 0, 1e5),
    "efficiency traction": (_SHARE, 0.01, 1),
    "efficiency reg brake": (_SHARE, 0, 1),
}


def recognises(document: Mapping[str, Any]) -> bool:
    return any(key in document for key in ("max traction force", "max traction power", "rolling resistance r0"))


def translate(document: Mapping[str, Any], file: str) -> dict[str, Any]:
    """A limit that the file leaves out is no limit. A figure is then put in its place, since a card needs one."""
    top, notes = Section(document, file).no_slips("metadata", *_KEYS), list[str]()
    needed = ("mass", "rho", "max speed", *(f"rolling resistance r{n}" for n in range(3)), "efficiency traction")
    keys = [key for key in _KEYS if key in top or key in needed]
    given = dict(zip(keys, each(lambda key: _value(top, key), keys), strict=True))
    mass_kg, top_m_s = given["mass"], given["max speed"]
    inertia_kg = mass_kg * (given["rho"] + (given["rho"] < 1))  # 6 %, 0.06 and 1.06 are one

    def envelope(what: str, efficiency: float, most_n: float = math.inf) -> dict[str, Any]:
        force_n, power_w = min(given.get(f"max {what} force", math.inf), most_n), given.get(f"max {what} power")
        if force_n == math.inf:
            force_n = _ADHESION * mass_kg * G
            notes.append(f"The file has no max {what} force; at low speed it is held to {_ADHESION} of the weight.")
        corner = (power_w or math.inf) / force_n
        speeds = np.r_[0.0, geometric_speeds(corner, top_m_s, 1.01) if corner < top_m_s else top_m_s]
        efforts = np.minimum(force_n, (power_w or math.inf) / np.maximum(speeds, 1e-9))
        return {"speed_kmh": (speeds / KMH).tolist(), "effort_kn": (efforts / KILO).tolist(), "efficiency": efficiency}

    if not given.keys() & {"max traction force", "max traction power", "max acceleration"}:
        raise top.error("", "has neither a max traction force nor a max traction power; give one")
    accelerating_n = inertia_kg * given.get("max acceleration", math.inf)
    if "max acceleration" in given:
        notes.append("The cap on acceleration is applied as a cap on the tractive effort.")
    name = top.table("metadata").text("id", "") or "TTOBench train"
    locomotive = {
        "name": name,
        "multiple_unit": True,
        "stepless": True,
        "mass_t": mass_kg / TONNE,
        "length_m": given.get("length", 0),
        "max_speed_kmh": top_m_s / KMH,
        "resistance_n_per_kn": per_weight(mass_kg, notes, *(given[f"rolling resistance r{n}"] for n in range(3))),
        "notches": [envelope("traction", given["efficiency traction"], accelerating_n)],
    }
    limits = [given[key] for key in ("max reg braking force", "max reg braking power") if key in given]
    if all(limits) and (limits or given.get("efficiency reg brake")):
        locomotive["electric_brake"] = envelope("reg braking", _value(top, "efficiency reg brake"))
    elif any(limits):
        notes.append("A limit of the regenerative brake is 0, so the train has none.")
    brakes = _brakes(given, inertia_kg, notes)
    if given.get("max pn braking force") == 0 and "electric_brake" not in locomotive:
        raise top.error("max pn braking force", "is 0, and there is no regenerative brake either; give one of them")
    return {
        "name": name,
        "rotating_mass_factor": inertia_kg / mass_kg,
        "notes": notes,
        "brakes": brakes,
        "locomotive": locomotive,
    }


def _value(top: Section, key: str) -> float:
    """In SI. Braking figures may be written with either sign."""
    top.required(key)
    table, (units, low, high) = top.table(key), _KEYS[key]
    written = table.text("unit")  # "%" and "-" differ only by signs that a loose match would drop
    unit = units[written] if written in units else units[table.choice("unit", units)]
    if ("braking" in key or "deceleration" in key) and table.number("value", -math.inf, math.inf) < 0:
        return -table.number("value", -high / unit, -low / unit) * unit
    return table.number("value", low / unit, high / unit) * unit


def _brakes(given: Mapping[str, float], inertia_kg: float, notes: list[str]) -> dict[str, float]:
    cap = given.get("max deceleration")
    if "max pn braking force" in given:
        brakes = {"service_force_kn": max(given["max pn braking force"] / KILO, 0.1)}
    else:
        deceleration = _FREE_DECELERATION_M_S2 + (cap or 0.0)
        brakes = {"service_force_kn": inertia_kg * deceleration / KILO}
        notes.append(f"The file has no max pn braking force; the air brake can give {deceleration:g} m/s².")
    return brakes if cap is None else brakes | {"max_deceleration_m_s2": cap}
