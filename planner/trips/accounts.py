"""The figures of a driven trip: its balance, and its excess over a card."""

from dataclasses import replace

import numpy as np

from ...common.units import KMH, KWH, TONNE, Array
from ...models import energy
from ...models.train import Train
from ...routes.line import Line
from .causes import Verdict
from .draw import Draw, cost_per_joule
from .driven import Driven, moment_of
from .forces import Forces
from .logs.series import running_total
from .losses import Losses, losses, percentage_base, replayed
from .optimum import Optimum
from .trip import Balance, Profile, Stock, Stop, Trip

_PLOT_POINTS = 600
_USUAL_SPEED_M_S = 60 * KMH  # from which a stop is costed for the norm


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


def stock_of(train: Train, filed: Train) -> Stock:
    axles = sum(group.count * group.axles for group in train.makeup.wagons) if train.makeup else 0
    speed = min(_USUAL_SPEED_M_S, 0.75 * train.max_speed_m_s)
    return Stock(
        locomotive_class=train.locomotive,
        axle_load_t=train.consist_mass_kg / TONNE / axles if axles else None,
        locomotive_mass_t=train.locomotive_mass_kg / TONNE,
        filed_mass_t=filed.consist_mass_kg / TONNE,
        supply=train.energy.supply,
        stop_cost=cost_per_joule(train) * train.inertia_kg * speed**2 / 2 / train.energy.per_unit,
    )


def section_of(line: Line, from_m: float, to_m: float) -> str:
    """By the stations at which a trip began and ended, or else by its line."""
    ends = [min(line.stations, key=lambda s, x=x: abs(s.position_m - x), default=None) for x in (from_m, to_m)]
    first, last = ends
    return f"{first.name}–{last.name}" if first and last and first is not last else line.name


def trip_figures(driven: Driven, name: str, filed: Train | None = None) -> Trip:
    """All that needs no card. `filed` is the train before the trip's own mass was put in."""
    train, spent, unit, log = driven.train, driven.consumption, driven.train.energy.per_unit, driven.log
    used, distance_m = float(spent.used.sum()) / unit, driven.to_m - driven.from_m
    return Trip(
        name=name,
        line=driven.line.name,
        train=train.name,
        unit=train.energy.unit,
        source=spent.source,
        time_s=driven.time_s,
        waiting_s=driven.waiting_s,
        from_m=driven.from_m,
        distance_m=distance_m,
        top_speed_kmh=float(driven.forces.speed_m_s.max()) / KMH,
        consist_mass_t=train.consist_mass_kg / TONNE,
        used=used,
        per_10k_tkm=energy.per_10k_tkm(used, train.consist_mass_kg, distance_m) if train.consist_mass_kg > 0 else None,
        traction_kwh=float(spent.draw.traction_j.sum()) / KWH,
        balance=balance(driven.forces, spent.draw, used * unit, train.energy.joules),
        estimates={source: amount / unit for source, amount in spent.estimates.items()},
        stops=[Stop(stop.name, stop.position_m, stop.dwell_s or 0.0) for stop in driven.stops],
        faults=driven.faults,
        notes=list(driven.notes),
        profile=_profile(driven),
        motors=spent.imbalance,
        date=None if log.started is None else moment_of(log.started).date().isoformat(),
        driver="" if log.driver is None else log.driver_names[log.driver[log.driver.size // 2]],
        section=section_of(driven.line, driven.from_m, driven.to_m),
        from_km=driven.line.chainage.km(driven.from_m),
        to_km=driven.line.chainage.km(driven.to_m),
        unplanned_stops=sum(not driven.is_booked(stop) for stop in driven.stops),
        stock=stock_of(train, filed or train),
    )


def against_card(trip: Trip, driven: Driven, optimum: Optimum) -> Trip:
    card, train, unit = optimum.card, driven.train, driven.train.energy.per_unit
    if card is None or trip.profile is None:
        return replace(trip, optimum_note=optimum.note, unranked="no_card")
    standing = (train.auxiliary_rate + train.idle_rate) * driven.waiting_s
    optimal = card.summary.used + standing / unit
    forces, draw = replayed(driven, card)
    lost = losses(driven, card, forces, draw)
    draw.auxiliaries[0] += standing
    base = percentage_base(train, optimal * unit, forces, draw) / unit
    return replace(
        trip,
        optimum=optimum.kind,
        optimum_note=optimum.note,
        optimal=optimal,
        optimal_time_s=card.summary.time_s + driven.waiting_s,
        optimal_traction_kwh=float(draw.traction_j.sum()) / KWH,
        optimal_balance=balance(forces, draw, optimal * unit, train.energy.joules),
        excess=trip.used - optimal,
        excess_percent=100 * (trip.used - optimal) / base,
        excess_base=base,
        unranked="too_fast" if optimum.kind == "fastest" else None,
        profile=_with_card(trip.profile, driven, lost),
    )


def with_verdict(trip: Trip, verdict: Verdict) -> Trip:
    driving, ranked = verdict.causes.driving, verdict.unranked is None
    return replace(
        trip,
        causes=verdict.causes,
        driving_percent=100 * driving / verdict.driving_base if ranked else None,
        driving_base=verdict.driving_base if ranked else None,
        unranked=verdict.unranked,
        avoidable=max(driving, 0.0) if ranked else None,
        day=verdict.day,
        findings=verdict.findings,
        disturbances=verdict.disturbances,
        notes=[*trip.notes, *verdict.notes],
    )


def with_layover(trip: Trip, amount: float) -> Trip:
    """What was metered between trips counts in the total. The card is given the same, so it is nobody's excess."""
    if abs(amount) < 1e-6:
        return trip
    used, kwh = trip.used + amount, amount * (1.0 if trip.unit == "kWh" else energy.DIESEL_J_PER_KG / KWH)

    def raised(own: Balance | None) -> Balance | None:
        return own and replace(own, auxiliaries=own.auxiliaries + kwh, total=own.total + kwh)

    return replace(
        trip,
        used=used,
        layover=trip.layover + amount,
        per_10k_tkm=used / trip.work_10k_tkm if trip.work_10k_tkm else None,
        balance=raised(trip.balance),
        optimal=None if trip.optimal is None else trip.optimal + amount,
        optimal_balance=raised(trip.optimal_balance),
        causes=trip.causes and replace(trip.causes, base=trip.causes.base + amount),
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
    at, unit = np.array(profile.position_m), driven.train.energy.per_unit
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
