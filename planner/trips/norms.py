"""A trip's bill, and its norm with the corrections that depots make. Neither needs the log or a card again."""

from dataclasses import dataclass, replace

from ...common.errors import InputError
from ...models import energy
from ..studies.depot_norms import Norms
from .trip import NormParts, Stock, Trip

COLD_PERCENT = 0.3  # an estimate, for each degree below the next
MILD_C = 15.0


@dataclass(frozen=True)
class Accounting:
    tariff: float | None = None  # for a kWh at the substation or a kg of fuel
    supply_efficiency: float | None = None  # of the contact line and the substation together
    norms: Norms | None = None
    cold_percent: float = COLD_PERCENT


def billed(trip: Trip, accounting: Accounting) -> Trip:
    supply, notes, factor = trip.stock and trip.stock.supply, trip.notes, 1.0
    if trip.unit == "kWh" and accounting.supply_efficiency is not None:
        factor = 1 / accounting.supply_efficiency
    elif trip.unit == "kWh":
        factor = energy.at_substation(1.0, supply or "dc")
        notes = notes + ["The train file names no supply, so the substation figure assumes DC."] * (supply is None)
    price = None if accounting.tariff is None else accounting.tariff * factor
    return replace(
        trip,
        notes=notes,
        substation_kwh=trip.used * factor if trip.unit == "kWh" else None,
        standard_fuel_kg=energy.standard_fuel_kg(trip.used) if trip.unit == "kg" else None,
        cost=None if price is None else trip.used * price,
        avoidable_cost=None if price is None or trip.avoidable is None else trip.avoidable * price,
    )


def with_norm(trip: Trip, accounting: Accounting, temperature_c: float | None, section: str | None) -> Trip:
    """`section` is the one that the user named. A light engine does no work in t·km, and so has no norm."""
    if trip.stock is None or not trip.work_10k_tkm:
        return trip
    try:
        if (found := _base(trip, trip.stock, accounting.norms, section)) is None:
            return trip
    except InputError as error:
        return replace(trip, notes=[*trip.notes, f"No norm: {error}"])
    base, by_mass = found
    below = 0.0 if temperature_c is None else max(MILD_C - temperature_c, 0.0)
    stops = trip.unplanned_stops * trip.stock.stop_cost / trip.work_10k_tkm
    parts = NormParts(base, by_mass, stops, abs(base + by_mass) * below * accounting.cold_percent / 100)
    norm = sum(vars(parts).values())
    allowed = norm * trip.work_10k_tkm
    return replace(
        trip,
        norm_per_10k_tkm=norm,
        norm_parts=parts,
        over_norm=trip.used - allowed,
        over_norm_percent=100 * (trip.used - allowed) / allowed if allowed > 0 else None,
    )


def _base(trip: Trip, stock: Stock, norms: Norms | None, section: str | None) -> tuple[float, float] | None:
    """The norm for the section and the axle load, and what the trip's mass adds to it."""
    if norms is None:
        return None if stock.card_per_10k_tkm is None else (stock.card_per_10k_tkm, 0.0)
    if norms.unit not in (None, trip.unit):
        raise InputError(f"{norms.name}: the norms are in {norms.unit}, but {trip.train} takes {trip.unit}.")
    if stock.axle_load_t is None:
        raise InputError(f"{norms.name}: the norms go by axle load, and {trip.train} has no wagons.")
    if section is None and len({row.section for row in norms.rows}) > 1:
        section = trip.section
    mass_t = trip.consist_mass_t
    base = norms.norm(locomotive=stock.locomotive_class, axle_load_t=stock.axle_load_t, section=section, mass_t=mass_t)
    if any(row.mass_t for row in norms.rows) or not stock.filed_mass_t:
        return base, 0.0
    # The locomotive moves its own mass too, which the divisor leaves out.
    own, usual = (1 + stock.locomotive_mass_t / consist_t for consist_t in (mass_t, stock.filed_mass_t))
    return base, base * (own / usual - 1)
