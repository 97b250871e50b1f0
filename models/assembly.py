"""From a makeup to the `Train` that the solvers see."""

from dataclasses import replace

import numpy as np

from ..common.units import KMH, PERMILLE, Array, G
from . import characteristic as curves
from . import drive, heating, resistance
from .consist import COUPLER_TENSION_N
from .curve import BySpeed, Curve
from .handling import brakes_of
from .heating import Heating
from .makeup import Banker, Locomotive, Makeup
from .stopping import StoppingRule
from .train import Resistance, Train

Units = list[tuple[Locomotive, int]]


def assemble(makeup: Makeup) -> Train:
    """Raises InputError if the notches, as the conditions leave them, do not chain up from rest."""
    train = _train(makeup, [(makeup.locomotive, makeup.locomotives)])
    return train if makeup.banker is None else _with_banker(train, makeup, makeup.banker)


def _train(makeup: Makeup, units: Units) -> Train:
    """The mass, resistance and brakes are those of all `units`; the curves are those of the head alone."""
    head, count, conditions, brake = makeup.locomotive, makeup.locomotives, makeup.conditions, makeup.brake
    motive_kg = sum(unit.mass_kg * n for unit, n in units)
    mass_kg = motive_kg + makeup.wagons_kg
    top_m_s = min(makeup.max_speed_m_s or np.inf, *(unit.max_speed_m_s for unit, _ in units))
    notches, electric_brake, capped = _curves(makeup)
    adhesion = None if head.adhesion_n is None else head.adhesion_n.scaled(conditions.adhesion * count)
    starting = sum(group.starting_resistance * group.total_kg for group in makeup.wagons) / (makeup.wagons_kg or 1)
    return Train(
        name=makeup.name,
        mass_kg=mass_kg,
        locomotive_mass_kg=0.0 if head.multiple_unit or not makeup.wagons else motive_kg,
        inertia_kg=mass_kg * makeup.rotating_mass_factor,
        length_m=makeup.length_m,
        max_speed_m_s=top_m_s,
        powered_resistance=_resistance(makeup, units, top_m_s, powered=True),
        coasting_resistance=_resistance(makeup, units, top_m_s, powered=False),
        notches=notches,
        brakes=brakes_of(makeup, mass_kg, top_m_s),
        stepless=head.stepless,
        electric_brake=electric_brake,
        heating=_heating(makeup, [*notches, *filter(None, [electric_brake])]),
        energy=head.energy,
        auxiliary_rate=sum(unit.auxiliary_w * n for unit, n in units if unit.energy.diesel == head.energy.diesel),
        idle_rate=sum(unit.idle_kg_s * n for unit, n in units if unit.energy.diesel == head.energy.diesel),
        curve_constant_m=makeup.curve_constant_m,
        locomotive_length_m=head.length_m * count,
        starting_resistance_n=starting * mass_kg * G if makeup.ptr else 0.0,
        categories=makeup.categories,
        notes=(*makeup.notes, *head.notes, *capped),
        adhesion_n=adhesion,
        locomotive=head.name,
        axles=makeup.axles,
        rated_speed_m_s=head.rated_speed_m_s,
        rated_effort_n=_rated_effort(makeup, adhesion),
        makeup=makeup,
        follows_ptr=makeup.ptr,
        stopping=StoppingRule(brake.ratio, brake.friction, brake.distances)
        if brake.ratio and brake.distances
        else None,
        groupings=drive.on_the_line(head.groupings, head, conditions),
        brake_groupings=head.brake_groupings if electric_brake else (),
    )


def _curves(makeup: Makeup) -> tuple[tuple[Curve, ...], Curve | None, list[str]]:
    """The head's notches and electric brake, and a note for each curve whose efficiency had to be capped."""
    head, count = makeup.locomotive, makeup.locomotives
    notches, over = [], {}
    for notch in drive.traction_curves(head, makeup.conditions, _effort_limit(makeup)):
        notch, speeds = drive.with_efficiency(notch, makeup.efficiency_factor, diesel=head.energy.diesel)
        notches.append(curves.multiplied(curves.within_current(notch, makeup.max_current_a), count))
        over[f"notch {notch.name}" if notch.name else "the effort curve"] = speeds
    brake = drive.electric_brake(head, makeup.conditions)
    if brake is not None:
        brake, over["the electric brake"] = drive.with_recovery(brake, makeup.efficiency_factor)
        brake = curves.multiplied(curves.within_current(brake, makeup.max_current_a), count)
        if makeup.ptr and not makeup.distributed:
            brake = brake.held_to(np.full_like(brake.effort_n, makeup.compression_limit_n))
    notes = [
        f"The efficiency of {name} is above 1 at {_span(speeds)} km/h; it is capped at 1."
        for name, speeds in over.items()
        if speeds
    ]
    return tuple(notches), brake, notes


def _span(speeds: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{speed / KMH:.4g}" for speed in (speeds[0], speeds[-1])))


def _effort_limit(makeup: Makeup) -> BySpeed | None:
    """For one locomotive at the head: its adhesion, and its share of what the first coupler bears."""
    adhesion = makeup.locomotive.adhesion_n
    if adhesion is None:
        return None
    limit = adhesion.scaled(makeup.conditions.adhesion)
    if not makeup.ptr or makeup.distributed or not makeup.wagons:
        return limit
    speeds = np.union1d(limit.speed_m_s, COUPLER_TENSION_N.speed_m_s)
    return BySpeed(speeds, np.minimum(limit.at(speeds), COUPLER_TENSION_N.at(speeds) / makeup.locomotives))


def _rated_effort(makeup: Makeup, adhesion: BySpeed | None) -> float | None:
    head = makeup.locomotive
    if head.rated_effort_n is None or head.rated_speed_m_s is None:
        return None
    effort = head.rated_effort_n * makeup.locomotives * drive.engine_share(head, makeup.conditions)
    if adhesion is None or makeup.conditions.adhesion >= 1:
        return effort
    return min(effort, float(adhesion.at(head.rated_speed_m_s)))


def _resistance(makeup: Makeup, units: Units, top_m_s: float, *, powered: bool) -> Resistance:
    parts = [(group.total_kg, group.resistance) for group in makeup.wagons]
    parts += [(u.mass_kg * n, u.powered_resistance if powered else u.coasting_resistance) for u, n in units]
    a, b, c = np.sum([mass * np.array(triple) for mass, triple in parts], axis=0) * G * PERMILLE
    factor, weather = makeup.resistance_factor, makeup.conditions
    speeds = np.array(resistance.WIND_KMH, float) * KMH
    cold = resistance.cold_factor(weather.air_c or 0.0, speeds, passenger="passenger" in makeup.categories)
    wind = resistance.wind_factor(weather.wind_m_s, speeds)

    def added(table: Array, own: float | None) -> BySpeed | None:
        share = (table if own is None else np.full_like(table, own)) - 1
        return BySpeed(speeds, share) if share.any() else None

    return Resistance(
        float(a * factor),
        float(b * factor / KMH),
        float(c * factor / KMH**2),
        floor_m_s=resistance.FLOOR_M_S if makeup.ptr else 0.0,
        cold=added(cold, weather.cold_factor),
        wind=added(wind, weather.wind_factor),
        generators_n=_generators(makeup, top_m_s),
    )


def _generators(makeup: Makeup, top_m_s: float) -> BySpeed | None:
    groups = [group for group in makeup.wagons if group.generator_w]
    if not groups:
        return None
    speeds = np.r_[19 * KMH, curves.geometric_speeds(20.001 * KMH, max(top_m_s, 30 * KMH), 1.1)]
    drags = [resistance.generator_resistance(g.generator_w, g.axle_load_kg, speeds) * g.total_kg * G for g in groups]
    return BySpeed(speeds, np.sum(drags, axis=0))


def _heating(makeup: Makeup, used: list[Curve]) -> Heating | None:
    head, conditions = makeup.locomotive, makeup.conditions
    if head.heating is None:
        return None
    season = conditions.season or ("winter" if (conditions.air_c or 0.0) < 0 else "summer")
    sharing = 1.0 if head.energy.diesel or head.multiple_unit else heating.multiple_traction_factor(makeup.locomotives)
    current, rise = head.heating.current_a / sharing, head.heating.steady_rise_c
    most_a = max(curve.current_a.max() for curve in used)
    if makeup.ptr and most_a > current[-1]:  # a table that stops short must not make the highest currents free
        slope = max((rise[-1] - rise[-2]) / (current[-1] - current[-2]), 0.0)
        current, rise = np.r_[current, most_a], np.r_[rise, rise[-1] + slope * (most_a - current[-1])]
    return replace(
        head.heating,
        current_a=current,
        steady_rise_c=rise,
        limit_c=heating.permitted_rise_c(head.heating.limit_c, conditions.air_c),
        factor=heating.design_factor(season, conditions.air_c, head.winding),
    )


def _with_banker(train: Train, makeup: Makeup, banker: Banker) -> Train:
    """The banker takes the head's notch if it has it, and otherwise the same share of its own greatest effort."""
    pusher, conditions = banker.locomotive, makeup.conditions
    if pusher.energy.supply != makeup.locomotive.energy.supply:
        conditions = replace(conditions, line_voltage_v=None)
    grip = None if pusher.adhesion_n is None else pusher.adhesion_n.scaled(conditions.adhesion)
    own = {notch.name: notch for notch in drive.traction_curves(pusher, conditions, grip)}
    strongest, head_strongest = curves.upper_envelope(list(own.values())), curves.upper_envelope(train.notches)
    most_n = makeup.compression_limit_n / banker.count
    counted = pusher.energy.diesel == makeup.locomotive.energy.diesel

    def helped(notch: Curve) -> Curve:
        v = notch.speed_m_s
        if pusher.name == makeup.locomotive.name and notch.name in own:
            push = curves.resampled(own[notch.name], v)
        else:
            share = notch.effort_n / np.maximum(curves.resampled(head_strongest, v).effort_n, 1e-9)
            push = curves.resampled(curves.extended_to(strongest, v[-1]), v)
            push = replace(push, rheostatic=False).held_to(push.effort_n * share, pusher.idle_kg_s)
        push = push.held_to(np.full_like(v, most_n), pusher.idle_kg_s)
        push, _ = drive.with_efficiency(push, makeup.efficiency_factor, diesel=pusher.energy.diesel)
        push = curves.multiplied(push, banker.count)
        return replace(notch, effort_n=notch.effort_n + push.effort_n, rate=notch.rate + push.rate * counted)

    adhesion = train.adhesion_n
    if adhesion is not None:
        pushing = (
            curves.resampled(strongest, adhesion.speed_m_s).effort_n if grip is None else grip.at(adhesion.speed_m_s)
        )
        adhesion = replace(adhesion, values=adhesion.values + pushing * banker.count)
    whole = _train(makeup, [(makeup.locomotive, makeup.locomotives), (pusher, banker.count)])
    banked = replace(whole, notches=tuple(map(helped, train.notches)), adhesion_n=adhesion)
    notes = []
    if pusher.name != makeup.locomotive.name:
        notes.append(f"The banker {pusher.name} pushes in step with the head; its own heating is not checked.")
    if not counted:
        notes.append(f"The banker's {'fuel' if pusher.energy.diesel else 'energy'} is not in the figures.")
    return replace(
        train,
        with_banker=banked,
        banked_m=banker.stretches_m,
        max_speed_m_s=whole.max_speed_m_s,
        notes=(*train.notes, *notes),
    )
