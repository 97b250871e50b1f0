"""The figures of a driven trip: its balance, its bill, its norm, and its excess over a card."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ...common.units import KMH, KWH, TONNE, Array
from ...models import energy
from ..studies.depot_norms import Norms
from .draw import Draw, cost_per_joule, joules_per_unit, shown_unit
from .driven import Driven
from .findings import findings
from .forces import Forces
from .logs.series import running_total
from .losses import Losses, losses, replayed
from .optimum import Optimum
from .trip import Balance, Profile, Stop, Trip

_PLOT_POINTS = 1500
_LEAST_BASE = 0.25  # of what the card's resistance and brakes take: downhill, its net use can be zero or less


@dataclass(frozen=True)
class Accounting:
    tariff: float | None = None  # for a kWh at the substation or a kg of fuel
    supply_efficiency: float | None = None  # of the contact line and the substation together
    norms: Norms | None = None
    section: str | None = None  # of the norms


def balance(forces: Forces, draw: Draw, used: float, joules: float) -> Balance:
    """`joules` turns what is drawn into J. Every item is worked out on its own, and the rest is `unexplained`."""

    def work(force_n: Array) -> float:
        return float(force_n @ forces.step_m)

    rheostat, total = joules * draw.rheostat.sum(), joules * used
    items = {
        "resistance": work(forces.resistance_n),
        "grade": work(forces.grade_n),
        "curves": work(forces.curves_n),
        "kinetic": forces.kinetic_j.sum(),
        "air_braking": draw.air_braking_j.sum(),
        "electric_braking": draw.electric_braking_j.sum(),
        "rheostat": rheostat,
        "drive": joules * draw.drawn.sum() - rheostat - draw.traction_j.sum(),
        "auxiliaries": joules * draw.auxiliaries.sum(),
        "regenerated": -joules * draw.regenerated.sum(),
    }
    items |= {"unexplained": total - sum(items.values()), "total": total}
    return Balance(**{key: float(value) / KWH for key, value in items.items()})


def trip_figures(driven: Driven, name: str, accounting: Accounting) -> Trip:
    """All that needs no card."""
    train, spent, unit = driven.train, driven.consumption, shown_unit(driven.train)
    used, distance_m = float(spent.used.sum()) / unit, driven.to_m - driven.from_m
    hauls = train.consist_mass_kg > 0
    trip = Trip(
        name=name,
        line=driven.line.name,
        train=train.name,
        unit="kWh" if train.source == "electric" else "kg",
        source=spent.source,
        time_s=driven.time_s,
        waiting_s=driven.waiting_s,
        from_m=driven.from_m,
        distance_m=distance_m,
        top_speed_kmh=float(driven.forces.speed_m_s.max()) / KMH,
        consist_mass_t=train.consist_mass_kg / TONNE,
        used=used,
        per_10k_tkm=energy.per_10k_tkm(used, train.consist_mass_kg, distance_m) if hauls else None,
        traction_kwh=float(spent.draw.traction_j.sum()) / KWH,
        balance=balance(driven.forces, spent.draw, used * unit, joules_per_unit(train)),
        estimates={source: amount / unit for source, amount in spent.estimates.items()},
        stops=[Stop(stop.name, stop.position_m, stop.dwell_s or 0.0) for stop in driven.stops],
        faults=driven.faults,
        notes=list(driven.notes),
        profile=_profile(driven),
        standard_fuel_kg=energy.standard_fuel_kg(used) if train.source == "diesel" else None,
        motors=spent.imbalance,
    )
    billed = used * _billed_per_used(driven, accounting)
    if train.source == "electric" and train.supply is None and accounting.supply_efficiency is None:
        trip.notes.append("The train file names no supply, so the substation figure assumes DC.")
    trip = replace(
        trip,
        substation_kwh=billed if train.source == "electric" else None,
        cost=None if accounting.tariff is None else billed * accounting.tariff,
    )
    return trip if accounting.norms is None else _with_norm(trip, driven, accounting, accounting.norms)


def _billed_per_used(driven: Driven, accounting: Accounting) -> float:
    if driven.train.source == "diesel":
        return 1.0
    if accounting.supply_efficiency is not None:
        return 1 / accounting.supply_efficiency
    return energy.at_substation(1.0, driven.train.supply or "dc")


def _with_norm(trip: Trip, driven: Driven, accounting: Accounting, norms: Norms) -> Trip:
    try:
        norm = norms.for_train(driven.train, accounting.section)
    except InputError as error:
        return replace(trip, notes=[*trip.notes, f"No norm: {error}"])
    allowed = norm * trip.work_10k_tkm
    over = trip.used - allowed
    return replace(trip, norm_per_10k_tkm=norm, over_norm=over, over_norm_percent=100 * over / allowed)


def against_card(trip: Trip, driven: Driven, optimum: Optimum, accounting: Accounting) -> Trip:
    card, train, unit = optimum.card, driven.train, shown_unit(driven.train)
    if card is None:
        return replace(trip, optimum_note=optimum.note)
    standing = (train.auxiliary_rate + train.idle_rate) * driven.waiting_s
    optimal = card.summary.used + standing / unit
    forces, draw = replayed(driven, card)
    lost = losses(driven, card, forces, draw)
    draw.auxiliaries[0] += standing
    excess = trip.used - optimal
    # A meter also shows wind, a wrong mass or a tired engine, which no driver can avoid.
    avoidable = max(min(excess, float(driven.consumption.draw.used.sum()) / unit - optimal), 0.0)
    taken_j = (forces.resistance_n + forces.curves_n) @ forces.step_m + draw.air_braking_j.sum()
    base = max(optimal, _LEAST_BASE * float(taken_j + draw.electric_braking_j.sum()) * cost_per_joule(train) / unit)
    price = None if accounting.tariff is None else accounting.tariff * _billed_per_used(driven, accounting)
    return replace(
        trip,
        optimum=optimum.kind,
        optimum_note=optimum.note,
        optimal=optimal,
        optimal_time_s=card.summary.time_s + driven.waiting_s,
        optimal_traction_kwh=float(draw.traction_j.sum()) / KWH,
        optimal_balance=balance(forces, draw, optimal * unit, joules_per_unit(train)),
        excess=excess,
        excess_percent=100 * excess / base,
        excess_base=base,
        avoidable=avoidable,
        avoidable_cost=None if price is None else avoidable * price,
        findings=findings(driven, card, lost),
        profile=_with_card(trip.profile, driven, lost),
    )


def _profile(driven: Driven) -> Profile:
    line, forces = driven.line, driven.forces
    stops = [stop.position_m for stop in driven.stops]
    at = np.union1d(np.linspace(driven.from_m, driven.to_m, _PLOT_POINTS), stops)
    height = line.gradient.integral(at)
    return Profile(
        position_m=at.tolist(),
        chainage_km=[line.chainage.km(x) for x in at.tolist()],
        height_m=(height - height[0]).tolist(),
        limit_kmh=(np.interp(at, forces.position_m, driven.limit_m_s) / KMH).tolist(),
        speed_kmh=(np.interp(at, forces.position_m, forces.speed_m_s) / KMH).tolist(),
        stations=[(s.name, s.position_m) for s in line.stations if driven.from_m <= s.position_m <= driven.to_m],
    )


def _with_card(profile: Profile, driven: Driven, lost: Losses) -> Profile:
    at, unit = np.array(profile.position_m), shown_unit(driven.train)
    stopped = np.isin(at, [stop.position_m for stop in driven.stops])
    # Both stand for as long at each stop, so the time in motion holds the whole difference.
    moving = driven.forces.step_m > 1e-6
    measured = running_total((driven.consumption.used - driven.consumption.draw.used * ~moving) / unit)
    excess = np.interp(at, driven.forces.position_m, measured) - np.interp(at, lost.position_m, lost.card.used) / unit
    return replace(
        profile,
        optimal_kmh=np.where(stopped, 0.0, np.interp(at, lost.position_m, lost.card.speed_m_s) / KMH).tolist(),
        excess=excess.tolist(),
        lost=(np.interp(at, lost.position_m, lost.lost) / unit).tolist(),
    )
