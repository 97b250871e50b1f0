"""The product's own train file, short or written out. The other formats are translated into it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Final, get_args

from ...common.errors import InputError
from ...common.units import KILO, KMH, PERMILLE, TONNE
from .. import braking, resistance
from ..assembly import assemble
from ..heating import Season
from ..makeup import AirBrake, Banker, Conditions, Locomotive, Makeup, WagonGroup
from ..train import Train
from . import locomotive as locomotives
from . import wagons
from .section import Section

FORMAT: Final = 1
KEYS: Final = (
    "format", "name", "locomotive", "wagons", "consist_mass_t", "max_speed_kmh", "rules", "distributed", "banker",
    "brakes", "conditions", "rotating_mass_factor", "curve_constant", "resistance_factor", "efficiency_factor",
    "categories", "notes",
)  # fmt: skip
BANKER_KEYS: Final = ("locomotive", "count", "from_m", "to_m")
_HANDLING: Final = {  # key: the field of Brakes, its unit, its range
    "max_deceleration_m_s2": ("max_deceleration_m_s2", 1.0, 0.01, 5),
    "preparation_s": ("preparation_s", 1.0, 0, 120),
    "recharge_s": ("recharge_s", 1.0, 0, 600),
    "release_to_power_s": ("release_to_power_s", 1.0, 0, 600),
    "power_to_brake_s": ("power_to_brake_s", 1.0, 0, 120),
    "min_release_speed_kmh": ("min_release_speed_m_s", KMH, 0, 60),
    "test_drop_kmh": ("test_drop_m_s", KMH, 1, 40),
    "test_speed_kmh": ("test_speed_m_s", KMH, 5, 200),
}
_BRAKE_KEYS: Final = (
    "service_deceleration_m_s2", "service_force_kn", "braking_ratio", "friction", "kind", "service_share",
    "holds_speed", *_HANDLING,
)  # fmt: skip
_CONDITION_KEYS: Final = (
    "track", "adhesion", "line_voltage_v", "regeneration_share", "season", "air_temperature_c", "air_pressure_hpa",
    "wind_m_s", "cold_factor", "wind_factor",
)  # fmt: skip
_LIGHT_ENGINE_RATIO: Final = 0.5  # an estimate, as is the next
_MULTIPLE_UNIT_RATIO: Final = 0.6


def top_fields(document: object, file: str) -> Section:
    """The version is looked at first: a newer file may have keys that are unknown here."""
    if (version := Section(document, file).whole("format", 1, 10**6, FORMAT)) > FORMAT:
        raise InputError(f"{file}: is in train format {version}, and this version reads {FORMAT}; upgrade coastpoint.")
    return Section(document, file, keys=KEYS)


def locomotive_fields(owner: Section) -> Section:
    """The `locomotive` key as a table. Plain text is short for its class, or for its file."""
    if isinstance(value := owner.required("locomotive"), str):
        key = "file" if value.strip().lower().endswith(".toml") else "class"
        return Section({key: value}, owner.file, owner.place("locomotive"))
    return owner.table("locomotive", locomotives.KEYS)


def train_from_document(document: Mapping[str, Any], file: str = "train") -> Train:
    """A train from a train file's content, which may name no other file."""
    makeup = _makeup(top_fields(dict(document), file))
    try:
        return assemble(makeup)
    except InputError as error:
        raise InputError(f"{file}, locomotive.notches: {error}.") from None


def _locomotive(written: Section, track: resistance.Track) -> Locomotive:
    if key := written.one_of("file", "tables"):
        raise written.error(key, "cannot be followed from here; write the locomotive out")
    return locomotives.read_locomotive(locomotives.with_library(written), track)


def _makeup(top: Section) -> Makeup:
    written, weather = locomotive_fields(top), top.table("conditions", _CONDITION_KEYS)
    track = weather.choice("track", get_args(resistance.Track), "jointed")
    head, count = _locomotive(written, track), written.whole("count", 1, 8, 1)
    groups, notes = wagons.read_wagons(top, track)
    if not groups and "consist_mass_t" in top:
        if not head.multiple_unit:
            raise top.error("wagons", "are missing, so there is no consist to give a mass to; add them")
        head = _loaded(head, top.number("consist_mass_t", 1, wagons.MOST_CONSIST_T) * TONNE / count)
    short = locomotives.names_a_class(written) or any("type" in table for table in top.tables("wagons", wagons.KEYS))
    ptr = top.choice("rules", ("ptr", "none"), "ptr" if short else "none") == "ptr"
    passenger = all(group.coach for group in groups) if groups else head.multiple_unit
    categories = {word.lower() for word in top.texts("categories")}
    if "categories" not in top:
        categories = {"passenger" if passenger else "freight"} | {"empty" for group in groups if group.empty}
    hauled_t = sum(group.total_kg for group in groups) / TONNE
    name = (f"{count} × " if count > 1 else "") + head.name + (f" with {hauled_t:.0f} t" if groups else "")
    return Makeup(
        name=top.text("name", "") or name,
        locomotive=head,
        locomotives=count,
        wagons=groups,
        brake=_air_brake(top.table("brakes", _BRAKE_KEYS), head, groups, "passenger" in categories, ptr, notes),
        conditions=_conditions(weather, head, notes),
        document=top.values,
        ptr=ptr,
        distributed=top.flag("distributed"),
        banker=_banker(top.table("banker", BANKER_KEYS), head, track) if "banker" in top else None,
        rotating_mass_factor=top.number("rotating_mass_factor", 1, 2, 1.06),
        max_speed_m_s=top.optional("max_speed_kmh", 5, locomotives.TOP_KMH, KMH),
        curve_constant_m=top.number("curve_constant", 0, 5000, 700.0) * PERMILLE,
        resistance_factor=top.number("resistance_factor", 0.1, 10, 1.0),
        efficiency_factor=top.number("efficiency_factor", 0.1, 10, 1.0),
        categories=frozenset(categories),
        notes=(*top.texts("notes"), *dict.fromkeys(notes)),
    )


def _loaded(unit: Locomotive, mass_kg: float) -> Locomotive:
    """A multiple unit at another mass. Its air drag does not grow with the load."""

    def same_drag(triple: resistance.Triple) -> resistance.Triple:
        return triple[0], triple[1], triple[2] * unit.mass_kg / mass_kg

    powered, coasting = same_drag(unit.powered_resistance), same_drag(unit.coasting_resistance)
    return replace(unit, mass_kg=mass_kg, powered_resistance=powered, coasting_resistance=coasting)


def _air_brake(
    table: Section, head: Locomotive, groups: tuple[WagonGroup, ...], passenger: bool, ptr: bool, notes: list[str]
) -> AirBrake:
    handling: dict[str, Any] = {
        field: table.number(key, low, high) * unit
        for key, (field, unit, low, high) in _HANDLING.items()
        if key in table
    }
    if "holds_speed" in table:
        handling["holds_speed"] = table.flag("holds_speed")
    kind = table.choice("kind", get_args(braking.BrakeKind), "electro-pneumatic" if passenger else "freight")
    given = table.one_of("service_deceleration_m_s2", "service_force_kn", "braking_ratio")
    if given not in (None, "braking_ratio"):
        if idle := [key for key in ("friction", "service_share") if key in table]:
            raise table.error(idle[0], f"goes with a braking_ratio, and does nothing beside {given}; remove one")
        force = table.optional("service_force_kn", 0.1, 1e6, KILO)
        deceleration = table.optional("service_deceleration_m_s2", 0.001, 5)
        return AirBrake(kind, None, force_n=force, deceleration_m_s2=deceleration, handling=handling)
    if given is None and not ptr:
        raise table.error("", "needs service_deceleration_m_s2 (an ideal brake) or braking_ratio (a shoe brake)")
    if given is None and "friction" in table:
        raise table.error("friction", "says in whose terms braking_ratio is stated; give that too, or remove it")
    if given is not None:
        ratio = table.number("braking_ratio", 0.02, 1.5)
    elif groups:
        force_n = sum(group.count * group.axles * group.axle_force_n for group in groups)
        ratio = braking.braking_ratio(force_n, sum(group.total_kg for group in groups))
        if ratio < 0.02:
            raise table.error("braking_ratio", "is missing, and the wagons' own shoe forces give next to none")
        notes.append(f"The braking ratio {ratio:.2f} follows from the wagons' brake modes, with every axle braked.")
    else:
        ratio = _MULTIPLE_UNIT_RATIO if head.multiple_unit else _LIGHT_ENGINE_RATIO
        notes.append(f"The braking ratio is taken as {ratio}.")
    friction = table.choice("friction", get_args(braking.Shoes), "cast iron")
    if friction != "composite" and ratio < braking.LEAST_FREIGHT_RATIO - 0.005:
        notes.append(
            "The braking ratio is under 0.33, the least for 90 km/h: check the speed that the train may run at."
        )
    share = table.number("service_share", 0.05, 1, braking.SERVICE_SHARE[kind])
    return AirBrake(kind, ratio, friction, share, handling=handling)


def _conditions(table: Section, head: Locomotive, notes: list[str]) -> Conditions:
    if "adhesion" in table and head.adhesion_n is None:
        raise table.error("adhesion", 'needs the locomotive\'s own limit; add adhesion = "dc" or the like to it')
    if "line_voltage_v" in table and head.voltage_v is None:
        raise table.error("line_voltage_v", "needs an electric locomotive with its nominal voltage_v")
    nominal_v = head.voltage_v or 0.0
    conditions = Conditions(
        track=table.choice("track", get_args(resistance.Track), "jointed"),
        adhesion=table.number("adhesion", 0.3, 1.5, 1.0),
        line_voltage_v=table.optional("line_voltage_v", 0.6 * nominal_v, 1.4 * nominal_v),
        regeneration_share=table.number("regeneration_share", 0, 1, 1.0),
        season=table.choice("season", get_args(Season)) if "season" in table else None,
        air_c=table.optional("air_temperature_c", -70, 60),
        air_pa=table.optional("air_pressure_hpa", 500, 1100, 100.0),
        wind_m_s=table.number("wind_m_s", 0, 50, 0.0),
        cold_factor=table.optional("cold_factor", 1, 3),
        wind_factor=table.optional("wind_factor", 0.5, 5),
    )
    if conditions.wind_m_s > resistance.WIND_M_S[-1] and conditions.wind_factor is None:
        notes.append("The wind table ends at 12 m/s, and that row is used; give wind_factor for a stronger wind.")
    if (conditions.air_c or 0) < -60 and conditions.cold_factor is None:
        notes.append("The cold table ends at −60 °C, and that row is used; give cold_factor for a harder frost.")
    if head.diesel and head.engine is None and (conditions.air_pa or (conditions.air_c or 0) > 20):
        notes.append("The locomotive names no engine, so hot or thin air does not lower its power.")
    return conditions


def _banker(table: Section, head: Locomotive, track: resistance.Track) -> Banker:
    pusher, count = head, 1
    if "locomotive" in table:
        written = locomotive_fields(table)
        pusher, count = _locomotive(written, track), written.whole("count", 1, 4, 1)
    several = isinstance(table.required("from_m"), list)
    starts = list(table.numbers("from_m", 0, 1e8)) if several else [table.number("from_m", 0, 1e8)]
    ends = list(table.numbers("to_m", 0, 1e8, len(starts))) if several else [table.number("to_m", 0, 1e8)]
    stretches = sorted((float(a), float(b)) for a, b in zip(starts, ends, strict=True))
    edges = [edge for stretch in stretches for edge in stretch]
    if not edges or edges != sorted(edges) or any(a == b for a, b in stretches):
        raise table.error("to_m", "each stretch must end after it begins, and before the next one does")
    return Banker(pusher, table.whole("count", 1, 4, count), tuple(stretches))
