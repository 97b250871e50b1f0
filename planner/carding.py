"""Writes a replayed run down as a card."""

from collections.abc import Iterator

import numpy as np

from ..models.energy import per_10k_tkm
from ..models.train import Train
from ..routes.line import Steps
from ..routes.units import KMH, KWH, PERMILLE, TONNE, Array
from ..solvers import layout as at
from ..solvers.balance import wheel_balance
from ..solvers.replay import Replay
from ..solvers.tables import curve_of
from .card import Balance, Card, HeldBy, Passing, Regime, Route, Segment, Summary, Trace
from .refusals import place
from .run import Run

LADDER_S = 45.0  # a notch held no longer while the train gains speed is part of notching up
AIR_SHARE_M_S2 = 0.002  # less is only the rounding of the tables
RELEASE_SLACK_KMH = 0.2
NOTABLE_PERCENT = 1.0  # a smaller loss against the steady driver needs no explaining
CLOSEST_SAMPLES_M = 0.02  # closer ones would be one after rounding


def in_units(train: Train, used: float) -> float:
    """Joules as kWh; kg of fuel as they are."""
    return float(used / KWH if train.source == "electric" else used)


def by_unit(train: Train, **figures: float | None) -> dict[str, float | None]:
    """Figures in joules or kg under the summary's names: `steady` becomes `steady_kwh` or `steady_kg`."""
    suffix = "kwh" if train.source == "electric" else "kg"
    return {f"{name}_{suffix}": None if used is None else in_units(train, used) for name, used in figures.items()}


def used_by(replay: Replay) -> float:
    return replay.problem.used(replay.cost, replay.time_s)


def write_card(run: Run, replay: Replay, fastest: Replay, scheduled_s: float, steady_used: float | None) -> Card:
    train, used, heating = run.train, used_by(replay), run.train.heating
    total = {"energy" if train.source == "electric" else "fuel": used}
    summary = Summary(
        time_s=replay.time_s,
        scheduled_time_s=float(scheduled_s),
        fastest_time_s=fastest.time_s,
        distance_m=float(run.line.length_m),
        consist_mass_t=train.consist_mass_kg / TONNE,
        per_10k_tkm=per_10k_tkm(in_units(train, used), train.consist_mass_kg or train.mass_kg, run.line.length_m),
        instructions=replay.drivability[0],
        peak_temperature_rise_c=float(replay.samples.rise.max() * heating.factor) if heating else None,
        temperature_limit_c=heating.limit_c if heating else None,
        # Where a train gives back more than it takes, a share of the net figure means nothing.
        saving_percent=100 * (1 - used / steady_used) if steady_used and min(steady_used, used) > 0 else None,
        **by_unit(train, **total, steady=steady_used, fastest=used_by(fastest)),
    )
    segments = _segments(replay)
    return Card(
        train=train.name,
        summary=summary,
        segments=segments,
        trace=_trace(train, replay),
        stations=_stations(run, replay),
        route=_route(run),
        balance=_balance(run, replay),
        start_clock_s=run.start_clock_s,
        notes=[*run.line.notes, *train.notes, *_cautions(run, summary, segments)],
    )


def _cautions(run: Run, summary: Summary, segments: list[Segment]) -> Iterator[str]:
    """What an instructor would query on a card that is sound."""
    lowest_kmh = run.train.brakes.min_release_speed_m_s / KMH
    slow = [s for s in segments[:-1] if s.regime == "air_brake" and 0 < s.to_kmh < lowest_kmh - RELEASE_SLACK_KMH]
    if slow:
        yield (
            f"The air brake is released under this train's lowest release speed of {lowest_kmh:g} km/h, as a low limit "
            f"or a slow brake test leaves no choice: at {', '.join(place(run.line, s.to_m) for s in slow)}."
        )
    if summary.saving_percent is not None and summary.saving_percent < -NOTABLE_PERCENT:
        yield (
            "The steady driver uses less than this card. That driver is idealised: notches change at will, with no "
            "minimum times, pauses, heating limit or times on the way."
        )


def _speed_kmh(replay: Replay) -> Array:
    grid = replay.problem.grid
    return np.where(np.isin(replay.samples.x, grid.x[grid.stop]), 0.0, replay.speed / KMH)


def _segments(replay: Replay) -> list[Segment]:
    problem, samples, order, kmh = replay.problem, replay.samples, replay.sequence.modes, _speed_kmh(replay)
    powered = np.r_[(problem.modes.pulls & ~problem.modes.holds)[order], False]
    rules, x, time = problem.grid.rule[samples.node], samples.x, samples.time
    segments = []
    for j, mode in enumerate(order.tolist()):
        if mode == at.PREPARE:  # the instruction is to move the handle, so it is part of the braking that follows
            continue
        first, last = replay.first[j - 1 if j and order[j - 1] == at.PREPARE else j], replay.last[j]
        own = slice(replay.first[j], last + 1)
        curve = problem.trains[0].notches[mode - at.FIRST_NOTCH] if mode >= at.FIRST_NOTCH else None
        goes_up = (
            powered[j]
            and powered[j + 1]
            and (problem.modes.low[order[j + 1]] > problem.modes.low[mode] or not problem.modes.running[order[j + 1]])
        )
        purpose = (
            "brake_test"
            if (rules[own] == at.BRAKE_TEST).any()
            else "neutral"
            if (rules[own] == at.NEUTRAL).any()
            else None
        )
        segments.append(
            Segment(
                from_m=float(x[first]),
                to_m=float(x[last]),
                regime=_regime(replay, mode),
                from_kmh=float(kmh[first]),
                to_kmh=float(kmh[last]),
                from_s=float(time[first]),
                to_s=float(time[last]),
                notch=curve.name if curve else None,
                effort_percent=100 * (mode - at.PULL_FAN) / at.FAN if at.PULL_FAN < mode < at.FULL_POWER else None,
                motor_current_a=_currents(replay, mode, own),
                held_by=_held_by(replay, mode, own),
                leads_on=bool(
                    goes_up and curve and kmh[last] > kmh[first] and (replay.seconds[j] < LADDER_S or not curve.running)
                ),
                purpose="stop" if kmh[last] == 0 else purpose,
            )
        )
    return segments


def _regime(replay: Replay, mode: int) -> Regime:
    fixed: dict[int, Regime] = {at.COAST: "coast", at.AIR: "air_brake", at.ELECTRIC: "electric_brake"}
    return fixed.get(mode, "hold" if replay.problem.modes.holds[mode] else "traction")


def _held_by(replay: Replay, mode: int, own: slice) -> HeldBy | None:
    problem, samples = replay.problem, replay.samples[own]
    if not problem.modes.holds[mode]:
        return None
    pulling = samples.force > 0
    if pulling.any() or not (problem.modes.electric[mode] or problem.modes.air[mode]):
        return "both" if not pulling.all() and (problem.modes.electric[mode] or problem.modes.air[mode]) else "power"
    if not (problem.modes.electric[mode] and problem.modes.air[mode]):
        return "electric_brake" if problem.modes.electric[mode] else "air_brake"
    # Of a blended brake, the card names the air brake wherever the electric one is not enough.
    step, train = problem.grid[samples.node], problem.trains[0]
    left = samples.force - step.grade - train.resistance_n(replay.speed[own], powered=True) / train.inertia_kg
    return "air_brake" if left.max() > AIR_SHARE_M_S2 else "electric_brake"


def _currents(replay: Replay, mode: int, own: slice) -> tuple[float, float] | None:
    """The least and the most current of one motor, where the motors work and the train has such data."""
    problem, samples, speed = replay.problem, replay.samples[own], replay.speed[own]
    if mode in (at.COAST, at.AIR):
        return None
    zones, currents = problem.grid.zone[samples.node], [np.zeros(0)]
    for zone in np.unique(zones):
        train = problem.trains[zone]
        for sign, full in ((1, mode if mode >= at.FIRST_NOTCH else at.FULL_POWER), (-1, at.ELECTRIC)):
            here, curve = (zones == zone) & (sign * samples.force > 0), curve_of(train, full)
            if curve is not None and here.any():
                effort, current = (
                    np.interp(speed[here], curve.speed_m_s, v) for v in (curve.effort_n, curve.current_a)
                )
                share = np.minimum(abs(samples.force[here]) * train.inertia_kg / np.maximum(effort, 1.0), 1.0)
                currents.append(current * share**curve.current_exponent)
    amperes = np.concatenate(currents)
    return (float(amperes.min()), float(amperes.max())) if amperes.any() else None


def _trace(train: Train, replay: Replay) -> Trace:
    samples, kmh = replay.samples, _speed_kmh(replay)
    x = samples.x
    edge = np.zeros(len(x), bool)
    edge[replay.last] = edge[0] = edge[replay.first[kmh[replay.first] == 0]] = True
    crowded = np.diff(x, prepend=-1) < CLOSEST_SAMPLES_M
    crowded[:-1] |= (np.diff(x) < CLOSEST_SAMPLES_M) & edge[1:]
    kept = edge | ~crowded | ((kmh < 1) & (np.diff(x, prepend=-1) > 0.002) & (np.diff(x, append=np.inf) > 0.002))
    used = replay.problem.used(samples.cost[kept], samples.time[kept]) * in_units(train, 1.0)
    return Trace(
        position_m=x[kept].tolist(),
        time_s=samples.time[kept].tolist(),
        speed_kmh=kmh[kept].tolist(),
        used=np.asarray(used).tolist(),
        temperature_rise_c=(samples.rise[kept] * train.heating.factor).tolist() if train.heating else None,
    )


def _stations(run: Run, replay: Replay) -> list[Passing]:
    line = run.line
    arrivals = replay.arrivals_s(np.array([station.position_m for station in line.stations]))
    passings = []
    for station, arrival in zip(line.stations, arrivals.tolist(), strict=True):
        at_rest = {0.0: run.start_m_s == 0, line.length_m: run.end_m_s == 0}.get(station.position_m)
        dwell = station.dwell_s or 0.0 if at_rest is None else 0.0
        stops = station.dwell_s is not None if at_rest is None else at_rest
        passings.append(Passing(station.name, float(station.position_m), arrival, arrival + dwell, stops))
    return passings


def _route(run: Run) -> Route:
    def listed(steps: Steps, values: Array) -> list[tuple[float, float]]:
        changes = np.r_[True, np.diff(values) != 0]
        return list(zip(steps.starts[changes].tolist(), values[changes].tolist(), strict=True))

    line, train = run.line, run.train
    limit, curvature = line.limit_for(train.categories), line.curvature.values
    marks = [
        *((mark.kind, mark.from_m, mark.to_m) for mark in line.marks),
        *(("restriction", r.from_m, r.to_m) for r in line.restrictions if r.temporary and r.binds(train.categories)),
        *(("banker", *span) for span in train.banked_m),
    ]
    return Route(
        name=line.name,
        train_length_m=float(train.length_m),
        limits_kmh=listed(limit, np.minimum(limit.values, train.max_speed_m_s) / KMH),
        gradients_permille=listed(line.gradient, line.gradient.values / PERMILLE),
        radii_m=listed(line.curvature, np.divide(1, curvature, out=np.zeros(len(curvature)), where=curvature > 0)),
        marks=sorted(((str(kind), float(start), float(end)) for kind, start, end in marks), key=lambda mark: mark[1]),
        chainage=[(float(a), float(b), float(c)) for a, b, c in line.chainage.stretches],
        pickets=line.chainage.pickets,
    )


def _balance(run: Run, replay: Replay) -> Balance:
    problem, train = replay.problem, run.train
    wheel = {name: joules / KWH for name, joules in wheel_balance(replay, run.line).items()}
    spent = np.diff(replay.samples.cost) * problem.cost_unit
    return Balance(
        **wheel,
        drawn=in_units(train, spent[spent > 0].sum()),
        auxiliaries=in_units(train, problem.standing_rate * replay.time_s),
        regenerated=in_units(train, abs(spent[spent < 0].sum())),
    )
