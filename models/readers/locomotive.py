"""The `[locomotive]` table of a train file."""

from dataclasses import replace
from typing import Any, Final, get_args

import numpy as np

from ...common.files import each
from ...common.files.wording import shown, suggestion
from ...common.units import HOUR, KILO, KMH, MINUTE, TONNE, Array
from .. import adhesion, library, traction
from .. import characteristic as curves
from ..curve import BySpeed, Curve
from ..energy import DIESEL_J_PER_KG, EnergySource
from ..grouping import Grouping
from ..heating import Heating, Winding
from ..makeup import Locomotive
from ..resistance import Track, Triple, locomotive_coefficients
from .section import Section

TOP_KMH: Final = 600.0
MOST_KN: Final = 20_000.0
_AXLE_LOAD_KG: Final = {False: 23 * TONNE, True: 14 * TONNE}  # usual for a locomotive, and for a multiple unit
KEYS: Final = (
    "class", "name", "count", "mass_t", "length_m", "max_speed_kmh", "multiple_unit", "stepless", "smooth",
    "auxiliary_kw", "idle_fuel_kg_h", "engine", "voltage_v", "rated_speed_kmh", "rated_effort_kn",
    "resistance_n_per_kn", "coasting_resistance_n_per_kn", "adhesion", "adhesive_mass_t", "current_exponent",
    "motor_voltage_v", "motor_resistance_ohm", "notches", "electric_brake", "heating", "notes", "file", "tables",
    "axles", "other_voltages_v", "groupings", "brake_groupings",
)  # fmt: skip
_CURVE_KEYS: Final = ("speed_kmh", "effort_kn", "power_kw", "efficiency", "motor_current_a", "estimated")
_NOTCH_KEYS: Final = (
    "name", *_CURVE_KEYS, "fuel_kg_h", "running", "heat_factor", "from_rest", "like", "voltage_share", "power_share",
)  # fmt: skip
_HEATING_KEYS: Final = (
    "time_constant_min", "initial_rise_c", "limit_c", "current_a", "steady_rise_c", "winding",
)  # fmt: skip


def names_a_class(written: Section) -> bool:
    """Whether the table points into the library rather than writing a locomotive out."""
    return "class" in written or "notches" not in written


def with_library(written: Section) -> Section:
    """The library's entry with the file's own keys laid over it."""
    if not names_a_class(written):
        return written
    name = written.text("class" if "class" in written else "name", "")
    if not name:
        known = ", ".join(library.locomotive_names())
        raise written.error("", f"has neither a class nor notches; name one of {known}, or write the notches out")
    entry = library.locomotive(name)
    if entry is None:
        hint = suggestion(library.class_key(name), library.locomotive_names())
        raise written.error("", f"{shown(name)} is not in the library. {hint} For your own, give its tables or notches")
    merged = overlaid(entry, written)
    if "class" not in written:  # the name only pointed to the entry
        merged["name"] = entry["name"]
    if "mass_t" in written and "adhesive_mass_t" not in written and "adhesive_mass_t" in entry:
        merged["adhesive_mass_t"] *= written.number("mass_t", 1, 20_000) / entry["mass_t"]
    return Section(merged, written.file, written.path, KEYS)


def overlaid(entry: dict[str, Any], written: Section) -> dict[str, Any]:
    """A locomotive from elsewhere, with the train file's own keys laid over it."""
    merged = entry | {key: value for key, value in written.values.items() if key not in ("class", "file", "tables")}
    if "notes" in entry and "notes" in written:
        merged["notes"] = [*Section(entry, written.file).texts("notes"), *written.texts("notes")]
    if "groupings" not in written and ("notches" in written or not written.flag("stepless", True)):
        merged.pop("groupings", None)
    for key, keys in (("heating", _HEATING_KEYS), ("electric_brake", _CURVE_KEYS)):
        if key not in entry or key not in written or written.switch(key) is False:
            continue
        own = {} if written.switch(key) else written.table(key, keys).values
        if "speed_kmh" not in own and isinstance(entry[key], dict):
            replaced = ("power_kw", "efficiency") if own.keys() & {"power_kw", "efficiency"} else ()
            merged[key] = {k: v for k, v in entry[key].items() if k not in replaced} | own
    return merged


def read_locomotive(fields: Section, track: Track) -> Locomotive:
    diesel = "idle_fuel_kg_h" in fields
    if diesel and fields.number("auxiliary_kw", 0, 1e4, 0.0):
        raise fields.error("auxiliary_kw", "a diesel's auxiliaries are part of its fuel rates; remove this key")
    energy = EnergySource(diesel, () if diesel else _voltages_v(fields))
    mass_kg, top_m_s = fields.number("mass_t", 1, 20_000) * TONNE, fields.number("max_speed_kmh", 5, TOP_KMH) * KMH
    stepless, multiple_unit = fields.flag("stepless"), fields.flag("multiple_unit")
    idle = fields.number("idle_fuel_kg_h", 0, 5000, 0.0) / HOUR
    exponent = fields.number("current_exponent", 0, 2, 1.0 if stepless else traction.SERIES_CURRENT_EXPONENT)
    none = np.empty(0)
    blank = Curve(none, none, none, none, current_exponent=exponent, rheostatic=energy.supply == "dc" and not stepless)
    notches = _notches(fields, blank, idle if diesel else None)
    heating, winding = _heating(fields)
    if ("rated_speed_kmh" in fields) != ("rated_effort_kn" in fields):
        raise fields.error("", "rated_speed_kmh and rated_effort_kn go together; give both or neither")
    notes = list(fields.texts("notes"))
    idle_keys = {
        "adhesive_mass_t": not isinstance(fields.values.get("adhesion"), str),
        "motor_voltage_v": "motor_resistance_ohm" not in fields,
        "voltage_v": diesel,
        "other_voltages_v": diesel,
        "engine": not diesel,
    }
    notes += [f"The locomotive's {key} has no effect here." for key, so in idle_keys.items() if so and key in fields]
    if heating is not None and not any(notch.current_a.any() for notch in notches):
        notes.append("No notch has motor_current_a, so the motors never heat.")
    if not stepless and (reach := max(notch.speed_m_s[-1] for notch in notches)) < top_m_s - 0.01:
        notes.append(f"No notch reaches above {reach / KMH:.4g} km/h; the train can only coast faster than that.")

    def resistance(key: str, *, powered: bool) -> Triple:
        if key not in fields:
            return locomotive_coefficients(track, powered=powered, multiple_unit=multiple_unit)
        return read_triple(fields, key)

    coasting_key = "coasting_resistance_n_per_kn" if "coasting_resistance_n_per_kn" in fields else "resistance_n_per_kn"
    return Locomotive(
        name=fields.text("name", "locomotive"),
        mass_kg=mass_kg,
        length_m=fields.number("length_m", 0, 5000),
        max_speed_m_s=top_m_s,
        powered_resistance=resistance("resistance_n_per_kn", powered=True),
        coasting_resistance=resistance(coasting_key, powered=False),
        notches=notches,
        axles=fields.whole("axles", 2, 200, 2 * max(round(mass_kg / (2 * _AXLE_LOAD_KG[multiple_unit])), 1)),
        energy=energy,
        stepless=stepless,
        multiple_unit=multiple_unit,
        adhesion_n=_adhesion(fields, mass_kg, top_m_s),
        electric_brake=_electric_brake(fields, replace(blank, rheostatic=False), diesel=diesel),
        heating=heating,
        winding=winding,
        auxiliary_w=fields.number("auxiliary_kw", 0, 1e4, 0.0) * KILO,
        idle_kg_s=idle,
        engine=fields.choice("engine", traction.ENGINES) if "engine" in fields and diesel else None,
        rated_speed_m_s=fields.optional("rated_speed_kmh", 1, TOP_KMH, KMH),
        rated_effort_n=fields.optional("rated_effort_kn", 0.1, MOST_KN, KILO),
        groupings=_groupings(fields, "groupings"),
        brake_groupings=_groupings(fields, "brake_groupings"),
        notes=tuple(notes),
    )


def _voltages_v(fields: Section) -> tuple[float, ...]:
    if "other_voltages_v" in fields:
        return fields.number("voltage_v", 100, 60_000), *fields.numbers("other_voltages_v", 100, 60_000).tolist()
    return (fields.number("voltage_v", 100, 60_000),) if "voltage_v" in fields else ()


def _groupings(fields: Section, key: str) -> tuple[Grouping, ...]:
    """Each holds from its own speed up to that of the next."""
    tables = fields.tables(key, ("name", "from_kmh"), most=20)
    if tables and key == "groupings" and not fields.flag("stepless"):
        raise fields.error(key, "are for a stepless drive; a notched one has the grouping in each notch's name")
    speeds = [table.number("from_kmh", 0, TOP_KMH, None if i else 0.0) * KMH for i, table in enumerate(tables)]
    if speeds and (speeds[0] > 0 or (np.diff(speeds) <= 0).any()):
        raise fields.error(key, "must begin at 0 km/h, and each from_kmh must be above the one before")
    ends = [*speeds[1:], np.inf]
    return tuple(Grouping(table.text("name"), speeds[i], ends[i]) for i, table in enumerate(tables))


def read_triple(fields: Section, key: str) -> Triple:
    a, b, c = (float(x) for x in fields.numbers(key, 0, 100, length=3))
    if b > 1 or c > 0.1:
        raise fields.error(key, "is too large for a + b·v + c·v² in N/kN with v in km/h; check the order and the unit")
    return a, b, c


def _notches(fields: Section, blank: Curve, idle_kg_s: float | None) -> tuple[Curve, ...]:
    """`idle_kg_s` is None for an electric locomotive."""
    tables = fields.tables("notches", _NOTCH_KEYS, most=100)
    if not tables:
        raise fields.error("notches", "is empty; give at least one")
    names = [table.text("name", "" if fields.flag("stepless") else None) for table in tables]
    for i, (table, name) in enumerate(zip(tables, names, strict=True)):
        if name in names[:i] or not (name or fields.flag("stepless")):
            raise table.error("name", f"{shown(name)} is empty or already taken; each notch needs a name of its own")
    tabulated = {name: table for table, name in zip(tables, names, strict=True) if "like" not in table}
    smooth = fields.flag("smooth")
    read = each(lambda table: _tabulated(table, blank, idle_kg_s, smooth=smooth), tabulated.values())
    own = dict(zip(tabulated, read, strict=True))
    drop_per_a = 0.0
    if "motor_resistance_ohm" in fields:
        drop_per_a = fields.number("motor_resistance_ohm", 0, 10) / fields.number("motor_voltage_v", 50, 30_000)
    notches = tuple(
        replace(
            _derived(table, own, drop_per_a, idle_kg_s) if "like" in table else own[name],
            name=name,
            running=table.flag("running", True),
            heat_factor=table.number("heat_factor", 0.1, 10, 1.0),
            estimated=table.flag("estimated", "like" in table),
        )
        for table, name in zip(tables, names, strict=True)
    )
    if not any(notch.running for notch in notches) and not fields.flag("stepless"):
        raise fields.error("notches", "none of them may be held; at least one must have running = true")
    return notches


def _points(table: Section) -> tuple[Array, Array, Array]:
    """Speed, effort and motor current."""
    speed = table.rising("speed_kmh", TOP_KMH) * KMH
    effort = table.numbers("effort_kn", 0, MOST_KN, len(speed)) * KILO
    if not effort.any():
        raise table.error("effort_kn", "is zero throughout; give the force at the wheel")
    has_current = "motor_current_a" in table and table.items("motor_current_a")
    return speed, effort, table.numbers("motor_current_a", 0, 20_000, len(speed)) if has_current else 0 * speed


def _each_or_all(table: Section, key: str, low: float, high: float, length: int) -> Array:
    """One value per speed, or a single one for all."""
    if isinstance(table.required(key), list | tuple):
        return table.numbers(key, low, high, length)
    return np.full(length, table.number(key, low, high))


def _by_efficiency(curve: Curve, factor: Array) -> Curve:
    """The rate as `factor` times the power at the wheel, with points added so that it stays so between them."""
    v = curve.speed_m_s
    sloping = [
        np.linspace(v[i], v[i + 1], min(int((v[i + 1] - v[i]) / KMH), 20) + 2)
        for i in np.flatnonzero(np.diff(curve.effort_n))
        if v[i + 1] > 1.02 * v[i]
    ]
    curve = curves.resampled(replace(curve, rate=factor), curves.speed_grid(v[0], v[-1], v, *sloping))
    return replace(curve, rate=curve.rate * curve.effort_n * curve.speed_m_s)


def _tabulated(table: Section, blank: Curve, idle_kg_s: float | None, *, smooth: bool) -> Curve:
    diesel = idle_kg_s is not None
    speed, effort, current = _points(table)
    wanted, other = ("fuel_kg_h", "power_kw") if diesel else ("power_kw", "fuel_kg_h")
    key = table.one_of(wanted, other, "efficiency")
    if key == other:
        remedy = "has idle_fuel_kg_h, so give fuel_kg_h" if diesel else "needs idle_fuel_kg_h to be a diesel"
        raise table.error(other, f"does not fit: the locomotive {remedy}")
    if key is None:
        raise table.error(wanted, "is missing; give it, or an efficiency")
    if key == "efficiency":
        rate = 1 / (_each_or_all(table, key, 0.01, 1, len(speed)) * (DIESEL_J_PER_KG if diesel else 1.0))
    else:
        rate = _each_or_all(table, key, 0, 1e5, len(speed)) * (1 / HOUR if diesel else KILO)
    curve = curves.with_columns(blank, speed, (effort, rate, current))
    if smooth and table.flag("running", True):
        curve = curves.filled_in(curve)
    if key == "efficiency":
        curve = _by_efficiency(curve, curve.rate)
        curve = replace(curve, rate=np.maximum(curve.rate, idle_kg_s or 0.0))
    return curves.from_rest(curve) if table.flag("from_rest") else curve


def _derived(table: Section, own: dict[str, Curve], drop_per_a: float, idle_kg_s: float | None) -> Curve:
    """A notch like another, at a share of its motor voltage or of its engine's power."""
    like = table.text("like")
    if like not in own:
        raise table.error("like", f"names no notch with a table of its own. {suggestion(like, own)}")
    if extra := [key for key in (*_CURVE_KEYS[:-1], "from_rest") if key in table]:
        raise table.error(extra[0], "cannot go with 'like', which takes the whole table from another notch")
    key, curve = table.one_of("voltage_share", "power_share"), own[like]
    if key is None:
        raise table.error("like", "needs a voltage_share or a power_share")
    share = table.number(key, 0.01, 1.5)
    if key == "voltage_share":
        if drop_per_a * curve.current_a.max() < min(share, 1):
            curve = curves.at_voltage(curve, share, drop_per_a)
            if np.diff(curve.speed_m_s).min() > 0:
                return curve
        raise table.error(key, "is too low for this motor_resistance_ohm: the windings take most of the voltage")
    eased = curve.eased(share)
    if "fuel_kg_h" in table and idle_kg_s is not None:
        return replace(eased, rate=np.full_like(eased.rate, table.number("fuel_kg_h", 0, 1e5) / HOUR))
    return replace(eased, rate=eased.rate + (idle_kg_s or 0.0) * (1 - share))


def _electric_brake(fields: Section, blank: Curve, *, diesel: bool) -> Curve | None:
    if "electric_brake" not in fields or fields.switch("electric_brake") is False:
        return None
    if fields.switch("electric_brake"):
        raise fields.error("electric_brake", "this locomotive has none on record; give its table, or remove the key")
    table = fields.table("electric_brake", _CURVE_KEYS)
    speed, effort, current = _points(table)
    curve = curves.with_columns(blank, speed, (effort, 0 * speed, current))
    curve = replace(curve, estimated=table.flag("estimated"))
    key = table.one_of("efficiency", "power_kw")
    if key is not None and diesel:
        raise table.error(key, "a diesel's electric brake returns nothing; remove this key")
    if key == "efficiency":
        return _by_efficiency(curve, -_each_or_all(table, key, 0, 1, len(speed)))
    return curve if key is None else replace(curve, rate=-_each_or_all(table, key, -1e5, 1e5, len(speed)) * KILO)


def _adhesion(fields: Section, mass_kg: float, top_m_s: float) -> BySpeed | None:
    if "adhesion" not in fields or fields.switch("adhesion") is False:
        return None
    if isinstance(fields.values["adhesion"], dict):
        table = fields.table("adhesion", ("speed_kmh", "effort_kn"))
        speed = table.rising("speed_kmh", TOP_KMH) * KMH
        return BySpeed(speed, table.numbers("effort_kn", 0.1, MOST_KN, len(speed)) * KILO)
    speed = np.r_[0, 1, 2, 3.5, 5, 7.5, np.arange(10, min(top_m_s / KMH, 200) + 5, 5)] * KMH
    adhesive_kg = fields.optional("adhesive_mass_t", 1, mass_kg / TONNE, TONNE) or mass_kg
    return BySpeed(speed, adhesion.adhesion_limit_n(fields.choice("adhesion", adhesion.FAMILIES), adhesive_kg, speed))


def _heating(fields: Section) -> tuple[Heating | None, Winding]:
    if "heating" not in fields or fields.switch("heating") is False:
        return None, "armature"
    table = fields.table("heating", _HEATING_KEYS)
    current = table.rising("current_a", 20_000)
    heating = Heating(
        time_constant_s=table.number("time_constant_min", 0.1, 1000) * MINUTE,
        initial_rise_c=table.number("initial_rise_c", 0, 500, 15.0),
        limit_c=table.number("limit_c", 25, 2000),
        current_a=current,
        steady_rise_c=table.numbers("steady_rise_c", 0, 5000, len(current)),
    )
    if heating.initial_rise_c > heating.limit_c:
        raise table.error("initial_rise_c", f"is above the limit of {heating.limit_c:g} °C; let the motors cool first")
    return heating, table.choice("winding", get_args(Winding), "armature")
