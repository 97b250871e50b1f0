"""OSRD rolling stock (RailJSON 3.2 and later). Its units are SI."""

from collections.abc import Mapping
from typing import Any, Final

from ...common.units import KILO, KMH, TONNE, G
from .assumed import drive, per_weight
from .section import Section

_NEWEST_MAJOR: Final = "3"


def recognises(document: Mapping[str, Any]) -> bool:
    return "effort_curves" in document


def translate(document: Mapping[str, Any], file: str) -> dict[str, Any]:
    top, notes = Section(document, file), []
    if top.text("railjson_version", _NEWEST_MAJOR).partition(".")[0] not in ("1", "2", _NEWEST_MAJOR):
        raise top.error("railjson_version", f"is newer than {_NEWEST_MAJOR}.x, the last that this version reads")
    mass_kg, top_kmh = top.number("mass", 1e3, 2e7), top.number("max_speed", 5 * KMH, 600 * KMH) / KMH
    modes = top.table("effort_curves").table("modes")
    if not modes.values:
        raise modes.error("", "is empty; the train needs an effort curve")
    mode_name = top.table("effort_curves").choice("default_mode", modes.values)
    mode = modes.table(mode_name)
    if len(modes.values) > 1 or ("curves" in mode and mode.required("curves")):
        notes.append(f"The default curve of mode {mode_name} is used throughout, with no power restrictions.")
    curve = mode.table("default_curve")
    speeds = curve.rising("speeds", 600 * KMH) / KMH
    efforts = curve.numbers("max_efforts", 0, 2e7, len(speeds)) / KILO
    name = top.text("name", "") or "OSRD train"
    notes.append("Start-up time and comfort acceleration are not used. No limit for a kind of train applies to it.")
    return {
        "name": name,
        "rotating_mass_factor": top.number("inertia_coefficient", 1, 2),
        "categories": [],
        "brakes": _brakes(top),
        "locomotive": {
            "name": name,
            "multiple_unit": True,
            "mass_t": mass_kg / TONNE,
            "length_m": top.number("length", 0, 5000),
            "max_speed_kmh": top_kmh,
            "resistance_n_per_kn": _resistance(top.table("rolling_resistance"), mass_kg, notes),
            **drive(list(speeds), list(efforts), top_kmh, notes, diesel=not mode.flag("is_electric", True)),
        },
        "notes": notes,
    }


def _brakes(top: Section) -> dict[str, float]:
    """A constant deceleration is a cap under an ample force. The type MAX is a force, with the grade on top."""
    gamma = top.table("gamma")
    deceleration = top.number("const_gamma", 0.01, 4) if "gamma" not in top else gamma.number("value", 0.01, 4)
    if gamma.choice("type", ("CONST", "MAX"), "CONST") == "MAX":
        return {"service_deceleration_m_s2": deceleration}
    return {"service_deceleration_m_s2": deceleration + 1, "max_deceleration_m_s2": deceleration}


def _resistance(table: Section, mass_kg: float, notes: list[str]) -> list[float]:
    """Later files give the coefficients per kilogram, and only their size tells."""
    table.choice("type", ("davis",), "davis")
    a, b, c = (table.number(key, 0, 1e7) for key in "ABC")
    if 0 < a < 0.05 * G:  # no train's whole resistance is this small
        notes.append("The resistance coefficients are read as per kilogram, going by their size.")
        a, b = a * mass_kg, b * mass_kg
        c *= mass_kg if c < 0.01 else 1.0
    if a > 0.05 * G * mass_kg:
        raise table.error("A", f"{a:g} N is over 5 % of the train's weight; check its unit and the mass in kg")
    return per_weight(mass_kg, notes, a, b, c)
