"""The product's own train file, short or written out. The other formats are translated into it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Final, get_args

from ...common.errors import InputError
from ...common.files import each, fold, together
from ...common.units import KILO, KMH, PERMILLE, TONNE
from .. import library, resistance
from ..assembly import assemble
from ..consist import Coupling
from ..heating import Season
from ..makeup import Banker, Conditions, Locomotive, Makeup, Position
from ..train import Train
from . import locomotive as locomotives
from . import wagons
from .brakes import FORCE_KEYS, read_air_brake
from .margins import read_margins
from .section import Section

FORMAT: Final = 1
KEYS: Final = (
    "format", "name", "locomotive", "wagons", "consist_mass_t", "max_speed_kmh", "rules", "distributed", "banker",
    "brakes", "conditions", "rotating_mass_factor", "curve_constant", "resistance_factor", "efficiency_factor",
    "categories", "notes", "margins", "couplings", "locomotive_positions", "max_current_a",
)  # fmt: skip
BANKER_KEYS: Final = ("locomotive", "count", "from_m", "to_m")
_COUPLING: Final = {  # key: the field of Coupling, its unit, its range
    "slack_mm": ("slack_m", 1e-3, 0, 300),
    "travel_mm": ("travel_m", 1e-3, 1, 1000),
    "loading_kn_per_mm": ("loading_n_m", 1e6, 0.1, 1e4),
    "unloading_kn_per_mm": ("unloading_n_m", 1e6, 0.01, 1e4),
    "solid_kn_per_mm": ("solid_n_m", 1e6, 1, 1e4),
    "preload_kn": ("preload_n", KILO, 0, 1000),
    "starting_tension_kn": ("starting_tension_n", KILO, 10, 1e4),
    "tension_kn": ("tension_n", KILO, 10, 1e4),
    "compression_kn": ("compression_n", KILO, 10, 1e4),
}
_FACTORS: Final = {  # the range, and the default
    "rotating_mass_factor": (1, 2, 1.06),
    "curve_constant": (0, 5000, 700.0),
    "resistance_factor": (0.1, 10, 1.0),
    "efficiency_factor": (0.1, 10, 1.0),
}
_CONDITION_KEYS: Final = (
    "track", "adhesion", "line_voltage_v", "regeneration_share", "season", "air_temperature_c", "air_pressure_hpa",
    "wind_m_s", "cold_factor", "wind_factor",
)  # fmt: skip


def top_fields(document: object, file: str) -> Section:
    """The version is looked at first: a newer file may have keys that are unknown here."""
    if (version := Section(document, file).whole("format", 1, 10**6, FORMAT)) > FORMAT:
        raise InputError(f"{file}: is in train format {version}, and this version reads {FORMAT}; upgrade coastpoint.")
    return Section(document, file, keys=KEYS)


def locomotive_fields(owner: Section) -> Section:
    """The `locomotive` key as a table. Plain text is short for its class, its file or its workbook."""
    if isinstance(value := owner.required("locomotive"), str):
        key = {"toml": "file", "xlsx": "tables"}.get(value.strip().lower().rpartition(".")[2], "class")
        return Section({key: value}, owner.file, owner.place("locomotive"))
    return owner.table("locomotive", locomotives.KEYS)


def track_of(top: Section) -> resistance.Track:
    """An unknown word is refused later, with the file's other errors."""
    return "welded" if fold(top.table("conditions").text("track", "")) == "welded" else "jointed"


def train_from_document(document: Mapping[str, Any], file: str = "train") -> Train:
    """A train from a train file's content, which may name no other file."""
    top = _with_class_defaults(top_fields(dict(document), file))
    makeup, _, coupling = together(
        lambda: _makeup(top), lambda: read_margins(top, freight=True), lambda: _coupling(top)
    )
    try:
        train = assemble(makeup)
    except InputError as error:
        raise InputError(f"{file}, locomotive.notches: {error}.") from None
    margins = read_margins(top, freight="passenger" not in makeup.categories)
    return replace(train, margins=margins, coupling=coupling)


def _with_class_defaults(top: Section) -> Section:
    written = locomotive_fields(top)
    if not locomotives.names_a_class(written):
        return top
    usual = library.train_defaults(written.text("class" if "class" in written else "name", ""))
    values = usual | top.values
    if "brakes" in usual and not any(key in top.table("brakes") for key in FORCE_KEYS):
        values["brakes"] = usual["brakes"] | top.table("brakes").values
    return Section(values, top.file, keys=KEYS) if usual else top


def _locomotive(written: Section, track: resistance.Track) -> Locomotive:
    if key := written.one_of("file", "tables"):
        raise written.error(key, "cannot be followed from here; write the locomotive out")
    return locomotives.read_locomotive(locomotives.with_library(written), track)


def _makeup(top: Section) -> Makeup:
    written, weather = locomotive_fields(top), top.table("conditions", _CONDITION_KEYS)
    track = track_of(top)
    (head, count), (groups, notes), factors, _ = together(
        lambda: (_locomotive(written, track), written.whole("count", 1, 8, 1)),
        lambda: wagons.read_wagons(top, track),
        lambda: dict(zip(_FACTORS, each(lambda key: top.number(key, *_FACTORS[key]), _FACTORS), strict=True)),
        lambda: weather.choice("track", get_args(resistance.Track), "jointed"),
    )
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
    positions = _positions(top, count)
    brake, conditions, banker, max_current_a = together(
        lambda: read_air_brake(top, head, groups, "passenger" in categories, ptr, notes),
        lambda: _conditions(weather, head, notes),
        lambda: _banker(top.table("banker", BANKER_KEYS), head, track) if "banker" in top else None,
        lambda: _current_cap(top, head),
    )
    return Makeup(
        name=top.text("name", "") or name,
        locomotive=head,
        locomotives=count,
        wagons=groups,
        brake=brake,
        conditions=conditions,
        document=top.values,
        ptr=ptr,
        distributed=any(position != "head" for position in positions) or top.flag("distributed"),
        positions=positions,
        max_current_a=max_current_a,
        banker=banker,
        rotating_mass_factor=factors["rotating_mass_factor"],
        max_speed_m_s=top.optional("max_speed_kmh", 5, locomotives.TOP_KMH, KMH),
        curve_constant_m=factors["curve_constant"] * PERMILLE,
        resistance_factor=factors["resistance_factor"],
        efficiency_factor=factors["efficiency_factor"],
        categories=frozenset(categories),
        notes=(*top.texts("notes"), *dict.fromkeys(notes)),
    )


def _positions(top: Section, count: int) -> tuple[Position, ...]:
    """Distributed locomotives with no places given: the second in the middle, and a third at the tail."""
    key = "locomotive_positions"
    if key not in top:
        spread: tuple[Position, ...] = ("head", "middle", "tail")
        return tuple(spread[i % 3] for i in range(count)) if top.flag("distributed") else ()
    words = [Section({key: word}, top.file).choice(key, get_args(Position)) for word in top.texts(key)]
    if len(words) != count or "head" not in words:
        raise top.error(key, f"needs one place for each of the {count} locomotives, and one of them at the head")
    return tuple(words)


def _current_cap(top: Section, head: Locomotive) -> float | None:
    if "max_current_a" not in top:
        return None
    if not head.stepless:
        raise top.error("max_current_a", "is for a regulated drive; on a fixed notch the speed sets the current")
    if not any(notch.current_a.any() and notch.current_exponent for notch in head.notches):
        raise top.error("max_current_a", "needs the locomotive's motor_current_a")
    return top.number("max_current_a", 10, 20_000)


def _coupling(top: Section) -> Coupling:
    table = top.table("couplings", _COUPLING)
    coupling = Coupling(**table.given(_COUPLING))
    if not coupling.unloading_n_m <= coupling.loading_n_m <= coupling.solid_n_m:
        raise table.error(
            "", "the stiffness must rise from unloading_kn_per_mm to loading_kn_per_mm to solid_kn_per_mm"
        )
    return coupling


def _loaded(unit: Locomotive, mass_kg: float) -> Locomotive:
    """A multiple unit at another mass. Its air drag does not grow with the load."""

    def same_drag(triple: resistance.Triple) -> resistance.Triple:
        return triple[0], triple[1], triple[2] * unit.mass_kg / mass_kg

    powered, coasting = same_drag(unit.powered_resistance), same_drag(unit.coasting_resistance)
    return replace(unit, mass_kg=mass_kg, powered_resistance=powered, coasting_resistance=coasting)


def _conditions(table: Section, head: Locomotive, notes: list[str]) -> Conditions:
    if "adhesion" in table and head.adhesion_n is None:
        raise table.error("adhesion", 'needs the locomotive\'s own limit; add adhesion = "dc" or the like to it')
    if "line_voltage_v" in table and head.energy.voltage_v is None:
        raise table.error("line_voltage_v", "needs an electric locomotive with its nominal voltage_v")
    nominal_v = head.energy.voltage_v or 0.0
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
    if head.energy.diesel and head.engine is None and (conditions.air_pa or (conditions.air_c or 0) > 20):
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
