"""Writes a replayed run down as a card."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...common.units import KMH, KWH, PERMILLE, TONNE, Array
from ...models.energy import per_10k_tkm
from ...models.train import Train
from ...routes.line import Line, Restriction, Steps
from ...solvers.formulation.limits import emergency_caps
from ...solvers.simulation.balance import wheel_balance
from ...solvers.simulation.replay import Replay
from ..card import Balance, Card, Passing, Route, Segment, Summary, Trace
from ..card_record import TemporaryLimit
from ..output.instructions import with_text
from ..rows.drafting import draft_rows
from .refusals import place
from .restarts import no_restart_places
from .run import Run
from .sections import section_times
from .segments import segments_of, speed_kmh

RELEASE_SLACK_KMH = 0.2
NOTABLE_PERCENT = 1.0  # a smaller loss against the steady driver needs no explaining
CLOSEST_SAMPLES_M = 0.02  # closer ones would be one after rounding


def in_units(train: Train, used: float) -> float:
    """Joules as kWh; kg of fuel as they are."""
    return float(used / train.energy.per_unit)


def by_unit(train: Train, **figures: float | None) -> dict[str, Any]:
    """Figures in joules or kg under the summary's names: `steady` becomes `steady_kwh` or `steady_kg`."""
    suffix = train.energy.unit.lower()
    return {f"{name}_{suffix}": None if used is None else in_units(train, used) for name, used in figures.items()}


def used_by(replay: Replay) -> float:
    return replay.problem.used(replay.cost, replay.time_s)


def write_card(
    run: Run, replay: Replay, fastest: Replay, scheduled_s: float, steady_used: float | None, *, bare: bool
) -> Card:
    """A `bare` card goes without its printed rows, running times and places where the train must not stop."""
    train, used, heating = run.train, used_by(replay), run.train.heating
    total = {"fuel" if train.energy.diesel else "energy": used}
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
    segments = segments_of(replay)
    no_restart = [] if bare else no_restart_places(run)
    card = Card(
        train=train.name,
        summary=summary,
        segments=segments,
        trace=_trace(train, replay),
        stations=_stations(run, replay),
        route=route_of(run, no_restart),
        balance=_balance(run, replay),
        start_clock_s=run.start_clock_s,
        notes=[*run.line.notes, *train.notes, *_cautions(run, summary, segments)],
        sections=[] if bare else section_times(run, no_restart),
    )
    return card if bare else replace(card, instructions=with_text(card, draft_rows(card, train)))


def _cautions(run: Run, summary: Summary, segments: list[Segment]) -> Iterator[str]:
    """What an instructor would query on a card that is sound."""
    lowest_kmh = run.train.brakes.min_release_speed_m_s / KMH
    released = (s for s, after in pairwise(segments) if s.brake_step and not after.brake_step)
    slow = [s for s in released if 0 < s.to_kmh < lowest_kmh - RELEASE_SLACK_KMH]
    if slow:
        yield (
            f"The air brake is released under this train's lowest release speed of {lowest_kmh:g} km/h, as a low limit "
            f"or a slow brake test leaves no choice: at {', '.join(place(run.line, s.to_m) for s in slow)}."
        )
    if summary.saving_percent is not None and summary.saving_percent < -NOTABLE_PERCENT:
        yield (
            "The steady driver uses less than this card. He keeps the same limits, margins and pauses, but is "
            "idealised: he changes notches at will, with no minimum times, heating limit or times on the way."
        )


def _trace(train: Train, replay: Replay) -> Trace:
    samples, kmh = replay.samples, speed_kmh(replay)
    x = samples.x
    edge = np.zeros(len(x), bool)
    edge[replay.last] = edge[0] = edge[replay.first[kmh[replay.first] == 0]] = True
    crowded = np.diff(x, prepend=-1) < CLOSEST_SAMPLES_M
    crowded[:-1] |= (np.diff(x) < CLOSEST_SAMPLES_M) & edge[1:]
    kept = edge | ~crowded | ((kmh < 1) & (np.diff(x, prepend=-1) > 0.002) & (np.diff(x, append=np.inf) > 0.002))
    used = replay.problem.used(samples.cost[kept], samples.time[kept]) * in_units(train, 1.0)  # pyright: ignore[reportArgumentType]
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


def route_of(run: Run, no_restart: list[tuple[float, float]]) -> Route:
    def listed(steps: Steps, values: Array) -> list[tuple[float, float]]:
        changes = np.r_[True, np.diff(values) != 0]
        return list(zip(steps.starts[changes].tolist(), values[changes].tolist(), strict=True))

    line, train = run.line, run.train
    limit, curvature = line.limit_for(train.categories), line.curvature.values
    caps = emergency_caps(line, train)
    capped = Steps(np.zeros(1), np.array([train.max_speed_m_s])).capped(caps, line.length_m)
    temporary = [r for r in line.restrictions if r.temporary and r.binds(train.categories)]
    marks = [
        *((mark.kind, mark.from_m, mark.to_m) for mark in line.marks),
        *(("restriction", r.from_m, r.to_m) for r in temporary),
        *(("no_stop", *_outwards(line, *span)) for span in no_restart),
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
        braking_limits_kmh=listed(capped, capped.values / KMH) if caps else [],
        objects=[(thing.kind, thing.name, float(thing.position_m)) for thing in line.objects],
        restrictions=[_understood(restriction) for restriction in temporary],
    )


def _outwards(line: Line, from_m: float, to_m: float) -> tuple[float, float]:
    """A span widened to whole pickets."""
    start_m, end_m = line.chainage.around(from_m)[0], line.chainage.around(to_m)[1]
    return max(start_m, 0.0), min(end_m, line.length_m)


def _understood(r: Restriction) -> TemporaryLimit:
    period = (moment.isoformat(timespec="minutes") if moment else "" for moment in (r.valid_from, r.valid_until))
    return TemporaryLimit(float(r.from_m), float(r.to_m), r.speed_m_s / KMH, r.reason, r.track, *period)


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
