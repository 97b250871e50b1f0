"""railtoolkit rolling stock, with the conventions of TrainRuns.jl."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Final

from ...common.files.wording import listed, shown, suggestion
from ...common.units import KILO
from .assumed import drive
from .section import Section

_NEWEST: Final = "2024.07"
_TYPES: Final = ("traction unit", "multiple unit", "freight", "passenger")
_VEHICLE_KEYS: Final = (
    "name", "id", "UUID", "picture", "vehicle_type", "power_type", "length", "mass", "mass_traction", "load_limit",
    "speed_limit", "a_braking", "rotation_mass", "base_resistance", "rolling_resistance", "air_resistance",
    "tractive_effort",
)  # fmt: skip
_HEADWIND_KMH: Final = 15.0


def recognises(document: Mapping[str, Any]) -> bool:
    return "rolling-stock" in str(document.get("schema", "")) or "vehicles" in document


def translate(document: Mapping[str, Any], file: str) -> dict[str, Any]:
    top = Section(document, file)
    if top.text("schema_version", _NEWEST) > _NEWEST:
        raise top.error("schema_version", f"is newer than {_NEWEST}, the last that this version reads")
    top.text("schema", "")  # it told the format
    notes = ["Every vehicle carries its full load_limit."]
    name, formation = _formation(top, notes)
    motive = [(vehicle, n) for vehicle, n in formation if _type(vehicle) in _TYPES[:2]]
    hauled = [(vehicle, n) for vehicle, n in formation if _type(vehicle) in _TYPES[2:]]
    if len(motive) != 1:
        raise top.error("trains", f"the formation has {len(motive)} kinds of powered vehicle; it needs exactly one")
    unit, count = motive[0]
    passenger = any(_type(vehicle) in ("passenger", "multiple unit") for vehicle, _ in formation)
    if "a_braking" in unit:
        deceleration = abs(unit.number("a_braking", -5, 5))
        if deceleration < 0.01:
            raise unit.error("a_braking", "is next to nothing; give the deceleration in m/s²")
    else:
        deceleration = 0.375 if passenger else 0.225
        notes.append(f"The file has no a_braking; the train brakes at {deceleration} m/s².")
    limits = [vehicle.number("speed_limit", 5, 600) for vehicle, _ in formation if "speed_limit" in vehicle]
    speeds, efforts = _tractive_effort(unit)
    empty_t = [(vehicle.number("mass", 0.1, 20_000) * n, vehicle) for vehicle, n in formation]
    rotating_t = sum(t * v.number("rotation_mass", 1, 2, 1.09 if v is unit else 1.06) for t, v in empty_t)
    if any("rotation_mass" not in vehicle for vehicle, _ in formation):
        notes.append("Where rotation_mass is missing it is 1.09 for the powered vehicle and 1.06 for others.")
    if any("base_resistance" not in vehicle or "air_resistance" not in vehicle for vehicle, _ in formation):
        notes.append("A missing resistance coefficient counts as 0, which understates the energy.")
    if "power_type" not in unit:
        notes.append("The file has no power_type; the train is taken as electric.")
    diesel = unit.choice("power_type", ("electric", "diesel", "steam"), "electric") != "electric"
    return {
        "name": name,
        "rotating_mass_factor": rotating_t / sum(t for t, _ in empty_t),
        "categories": ["passenger" if passenger else "freight"],
        "brakes": {"service_deceleration_m_s2": deceleration + 1, "max_deceleration_m_s2": deceleration},
        "wagons": [_wagon(vehicle, n) for vehicle, n in hauled],
        "locomotive": {
            "name": unit.text("name", unit.text("id")),
            "count": count,
            "multiple_unit": _type(unit) == "multiple unit",
            "mass_t": _gross_t(unit),
            "length_m": unit.number("length", 0, 5000),
            "max_speed_kmh": min(limits, default=speeds[-1]),
            "resistance_n_per_kn": _unit_resistance(unit),
            **drive(speeds, efforts, min(limits, default=speeds[-1]), notes, diesel=diesel),
        },
        "notes": notes,
    }


def _formation(top: Section, notes: list[str]) -> tuple[str, list[tuple[Section, int]]]:
    vehicles = {vehicle.text("id"): vehicle.no_slips(*_VEHICLE_KEYS) for vehicle in top.tables("vehicles")}
    if not vehicles:
        raise top.error("vehicles", "are missing; the file must describe every vehicle of its formation")
    trains = top.tables("trains")
    if not trains:
        if len(vehicles) > 1:
            raise top.error("trains", "is missing; add a train with a formation of these vehicles")
        (vehicle,) = vehicles.values()
        return vehicle.text("name", ""), [(vehicle, 1)]
    train = trains[0]
    if len(trains) > 1:
        notes.append(f"The file has {len(trains)} trains, and the first is used.")
    counts = Counter(train.texts("formation"))
    if spare := [shown(key) for key in vehicles if key not in counts]:
        notes.append(f"Vehicles that are not in the formation are left out: {listed(spare)}.")
    for key in counts:
        if key not in vehicles:
            raise train.error("formation", f"{shown(key)} is not among the vehicles. {suggestion(key, vehicles)}")
    return train.text("name", ""), [(vehicles[key], n) for key, n in counts.items()]


def _type(vehicle: Section) -> str:
    return vehicle.choice("vehicle_type", _TYPES)


def _gross_t(vehicle: Section) -> float:
    return vehicle.number("mass", 0.1, 20_000) + vehicle.number("load_limit", 0, 20_000, 0.0)


def _coefficients(vehicle: Section) -> list[float]:
    return [vehicle.number(f"{kind}_resistance", 0, 100, 0.0) for kind in ("base", "rolling", "air")]


def _air_terms(air: float, headwind_kmh: float) -> list[float]:
    """air · ((v + headwind) / 100)² as a triple."""
    return [air * term / 1e4 for term in (headwind_kmh**2, 2 * headwind_kmh, 1)]


def _unit_resistance(unit: Section) -> list[float]:
    """The formula is in terms of the empty mass, and the triple in terms of the loaded one."""
    base, rolling, air = _coefficients(unit)
    empty_t = unit.number("mass", 0.1, 20_000)
    driven = unit.number("mass_traction", 0, empty_t, empty_t) / empty_t
    a, b, c = _air_terms(air, _HEADWIND_KMH)
    return [term * empty_t / _gross_t(unit) for term in (a + base * driven + rolling * (1 - driven), b, c)]


def _wagon(vehicle: Section, count: int) -> dict[str, Any]:
    base, rolling, air = _coefficients(vehicle)
    coach = _type(vehicle) == "passenger"
    a, b, c = _air_terms(air, _HEADWIND_KMH if coach else 0.0)
    return {
        "name": vehicle.text("name", vehicle.text("id")),
        "count": count,
        "mass_t": _gross_t(vehicle),
        "length_m": vehicle.number("length", 0, 5000),
        "resistance_n_per_kn": [a + base, b + coach * rolling / 100, c],
    }


def _tractive_effort(unit: Section) -> tuple[list[float], list[float]]:
    """Speeds in km/h and efforts in kN."""
    rows = {f"tractive_effort[{i}]": pair for i, pair in enumerate(unit.items("tractive_effort"), 1)}
    table = Section(rows, unit.file, unit.path)
    pairs = [table.numbers(key, 0, 2e7, length=2) for key in rows]
    speeds = Section({"tractive_effort": [pair[0] for pair in pairs]}, unit.file, unit.path)
    return list(speeds.rising("tractive_effort", 600)), [pair[1] / KILO for pair in pairs]
