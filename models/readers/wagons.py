"""The wagons of a train file."""

from dataclasses import replace
from typing import Final, get_args

from ...common.files import each
from ...common.units import KILO, TONNE
from .. import braking, library, resistance
from ..makeup import WagonGroup
from .locomotive import read_triple
from .section import Section

MOST_CONSIST_T: Final = 100_000.0
KEYS: Final = (
    "type", "name", "count", "share_percent", "mass_t", "axle_load_t", "empty", "tare_t", "length_m", "axles",
    "bearings", "shoes", "axle_force_kn", "generator_kw", "resistance_n_per_kn",
)  # fmt: skip
_LEAST_TARE_PER_AXLE_KG: Final = 5 * TONNE
_TARE_PER_AXLE_T: Final = 5.75  # of a wagon with no type, for its brake mode alone


def read_wagons(top: Section, track: resistance.Track) -> tuple[tuple[WagonGroup, ...], list[str]]:
    """The groups, scaled to `consist_mass_t` where it is given, and what was assumed."""
    tables = top.tables("wagons", KEYS)
    notes: list[str] = []
    groups = each(lambda table: _group(table, track, notes), tables)
    amounts = {table.one_of("count", "share_percent") for table in tables}
    wanted_kg = top.optional("consist_mass_t", 1, MOST_CONSIST_T, TONNE)
    if amounts <= {"count"}:
        counts = [float(table.whole("count", 0, 5000)) for table in tables]
    elif amounts == {"share_percent"} or len(tables) == 1:
        if wanted_kg is None:
            raise top.error("consist_mass_t", "is missing; wagons without a count need the mass of the consist")
        shares = [table.number("share_percent", 0, 100, 100.0) for table in tables]
        if abs(sum(shares) - 100) > 0.5:
            raise top.error("wagons", f"the shares add up to {sum(shares):g} %; make them 100")
        counts = [share / group.mass_kg for share, group in zip(shares, groups, strict=True)]
    else:
        raise top.error("wagons", "give every group a count, or every group a share_percent")
    total_kg = sum(count * group.mass_kg for count, group in zip(counts, groups, strict=True))
    scale = wanted_kg / total_kg if wanted_kg and total_kg else 1.0
    if total_kg * scale > MOST_CONSIST_T * TONNE * 1.001:
        raise top.error("wagons", f"weigh {total_kg / TONNE:.0f} t in all; mass_t is that of one wagon")
    lightest_kg = min((min(group.mass_kg, group.axles * _LEAST_TARE_PER_AXLE_KG) for group in groups), default=0.0)
    if wanted_kg and wanted_kg < lightest_kg:
        problem = f"{wanted_kg / TONNE:g} t is less than one wagon; write thousands without a point, as in 3350"
        raise top.error("consist_mass_t", problem)
    scaled = (replace(group, count=count * scale) for count, group in zip(counts, groups, strict=True) if count)
    return tuple(scaled), notes


def _group(table: Section, track: resistance.Track, notes: list[str]) -> WagonGroup:
    name = None
    if "type" in table:
        name = library.wagon_type(table.text("type")) or table.choice("type", library.wagon_types())
    if name is None and "resistance_n_per_kn" not in table and "axles" not in table:
        raise table.error("", f"needs a type ({', '.join(library.wagon_types())}) or its own resistance_n_per_kn")
    kind = library.wagon_types()[name] if name else {}
    axles, coach = table.whole("axles", 2, 32, kind.get("axles", 4)), kind.get("coach", False)
    tare_t = table.number("tare_t", 1, 500, kind.get("tare_t", _TARE_PER_AXLE_T * axles))
    if table.one_of("mass_t", "axle_load_t") == "axle_load_t":
        mass_t = table.number("axle_load_t", 1, 45) * axles
    elif "mass_t" in table or name is None:
        mass_t = table.number("mass_t", 0.1, MOST_CONSIST_T)
    elif table.flag("empty"):
        mass_t = tare_t
    else:
        mass_t = kind["loaded_t"]
        notes.append(f"Each {name} is taken at {mass_t:g} t gross; give mass_t or axle_load_t for the real figure.")
    axle_load_kg = mass_t * TONNE / axles
    bearings = table.choice("bearings", get_args(resistance.Bearings), "roller")
    if "resistance_n_per_kn" in table:
        triple = read_triple(table, "resistance_n_per_kn")
    elif not 1 <= mass_t / axles <= 45:
        raise table.error("mass_t", f"gives {mass_t / axles:.3g} t per axle; it is the gross mass of one wagon")
    else:
        triple = resistance.wagon_coefficients(axle_load_kg, axles, track, bearings, coach)
        if axles >= 8 and axle_load_kg <= resistance.EMPTY_AXLE_LOAD_KG:
            notes.append("The PTR has no formula for empty 8-axle wagons; that of empty 4-axle ones stands in.")
    if table.flag("empty") and mass_t > 1.2 * tare_t:
        raise table.error("empty", f"does not fit a gross mass of {mass_t:g} t; remove one of the two")
    shoes = table.choice("shoes", get_args(braking.Shoes), "cast iron")
    usual_force_n = (
        braking.coach_axle_force_n(tare_t * TONNE)
        if coach
        else braking.wagon_axle_force_n((mass_t - tare_t) * TONNE / axles, shoes)
    )
    return WagonGroup(
        name=table.text("name", name or "wagon"),
        count=0.0,
        mass_kg=mass_t * TONNE,
        length_m=table.number("length_m", 0, 10_000, kind.get("length_m")),
        axles=axles,
        resistance=triple,
        starting_resistance=resistance.starting_resistance(axle_load_kg, bearings),
        axle_force_n=table.number("axle_force_kn", 0, 300, usual_force_n / KILO) * KILO,
        coach=coach,
        generator_w=table.number("generator_kw", 0, 100, 0.0) * KILO,
    )
