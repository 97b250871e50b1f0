"""A card's printed rows driven through the chain of vehicles, and the couplers that they overload."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...common.units import KILO, KMH, Array
from ...models.train import Train
from ...routes.line import Line
from ...solvers.simulation.chain import layout as at
from ...solvers.simulation.chain.assembly import USUAL_RAMP_S, chain_of, commands_of, road_of
from ...solvers.simulation.chain.dynamics import blank_record, drive, setting_off
from ...solvers.simulation.chain.layout import Chain, Commands, Record
from ...solvers.simulation.rehearsal.layout import Samples
from ..card import Card, Instruction
from ..card_record import CouplerForces, CouplerPeak
from ..checking.trials import Trials, spells
from ..planning.refusals import place

BIN_M, MOST_BINS = 50.0, 1000
BANDS = 10  # of couplers, in the plot by place and coupler
STARTING_M_S = 5 * KMH
BUNCHING_S, BUNCHING_N = 15.0, 120 * KILO
BUNCHED_N = -1.0  # as a train stands after braking
NO_COUPLERS = "The train is not given vehicle by vehicle, so it has no couplers to work out."


@dataclass(frozen=True)
class Overload:
    kind: str  # tension or compression
    peak: CouplerPeak
    row: int


@dataclass(frozen=True, eq=False)
class Ride:
    record: Record
    tension_limits: Array  # [bin, coupler], N
    compression_limits: Array
    rows: np.ndarray  # by bin
    time_s: float
    traction_j: float
    stalled_m: float | None


def has_couplers(train: Train) -> bool:
    return any(not vehicle.locomotive for vehicle in train.vehicles)


def ride(trials: Trials, rows: Sequence[Instruction], chain: Chain | None = None, dt: float | None = None) -> Ride:
    run, train, samples = trials.run, trials.run.train, trials.drive(rows)[0].samples
    chain, road = chain or chain_of(train), road_of(run.line, train)
    row = trials.written(rows)[0]["row"][samples["order"]]
    commands = commands_of(train, chain, trials.course, samples, run.start_m_s)
    _as_handled(commands, samples, row, rows, train)
    length_m = run.line.length_m
    record = blank_record(chain, 0.0, length_m, BIN_M * np.ceil(length_m / BIN_M / MOST_BINS))

    moving = np.diff(samples["x"], prepend=0.0) > 0
    rests = np.flatnonzero(moving & (samples["v"] <= 0)) + 1
    time_s, work_j, stalled_m = 0.0, 0.0, None
    for first, end in pairwise(np.unique(np.r_[0, rests, len(samples)]).tolist()):
        kept = first + np.flatnonzero(moving[first:end])
        if not len(kept):
            continue
        leg, from_m = commands[kept], float(samples["x"][first - 1]) if first else 0.0
        if samples["v"][kept[-1]] <= 0:
            slowing = np.flatnonzero((leg.air == 0) & (leg.own == 0))
            leg.halts[min(int(slowing[-1]) + 1 if len(slowing) else 0, len(leg) - 1) :] = True
        speed = run.start_m_s * (first == 0)
        motion = setting_off(chain, from_m, speed, np.full(len(chain.inertia) - 1, BUNCHED_N * (speed == 0)))
        if not drive(chain, road, leg, motion, record, dt=dt):
            stalled_m = stalled_m or float(motion.head[at.PLACE])
        time_s, work_j = time_s + float(motion.head[at.TIME]), work_j + float(motion.head[at.WORK])

    edges_m = np.arange(len(record.tension) + 1) * record.bin_m
    steps = np.searchsorted(samples["x"], edges_m).clip(0, len(samples) - 1)
    starting = np.minimum.reduceat(np.r_[run.start_m_s, samples["v"]], steps[:-1]) < STARTING_M_S
    coupling, own = train.coupling, np.array([vehicle.compression_limit_n for vehicle in train.vehicles])
    pressed = np.minimum(np.minimum(own[1:], own[:-1]), coupling.tension_n)
    pressed = pressed if coupling.compression_n is None else np.full(len(pressed), coupling.compression_n)
    pulled = np.where(starting, coupling.starting_tension_n, coupling.tension_n)[:, None]
    pulled, pressed = (np.broadcast_to(limit, record.tension.shape) for limit in (pulled, pressed))
    return Ride(record, pulled, pressed, row[steps[1:]], time_s, work_j, stalled_m)


def _as_handled(
    commands: Commands, samples: Samples, row: np.ndarray, rows: Sequence[Instruction], train: Train
) -> None:
    """Applies what the rows say about taking power gently and about bunching the train."""
    for index, given in enumerate(rows):
        steps = np.flatnonzero(row == index)
        if given.ramp_s:
            commands.rate[steps] *= USUAL_RAMP_S / given.ramp_s
        if given.bunches and len(braked := steps[commands.air[steps] > 0]):
            for at_s in samples["time"][braked[np.diff(braked, prepend=-2) > 1] - 1].tolist():
                before = (samples["time"] > at_s - BUNCHING_S) & (samples["time"] <= at_s + train.brakes.preparation_s)
                commands.own[before & (commands.motor <= 0)] = BUNCHING_N


def _kinds(done: Ride) -> list[tuple[str, Array, Array, Array]]:
    record = done.record
    return [
        ("tension", record.tension, done.tension_limits, record.sharpest[:, 0]),
        ("compression", record.compression, done.compression_limits, record.sharpest[:, 2]),
    ]


def _peak(done: Ride, forces: Array, limits: Array, place: int, coupler: int, sharpest_n: float) -> CouplerPeak:
    force_kn, limit_kn = float(forces[place, coupler] / KILO), float(limits[place, coupler] / KILO)
    return CouplerPeak((place + 0.5) * done.record.bin_m, coupler + 1, force_kn, limit_kn, sharpest_n / KILO)


def overloads(done: Ride) -> list[Overload]:
    """The worst of each unbroken stretch, in running order."""
    found = []
    for kind, forces, limits, sharpest in _kinds(done):
        share = forces / limits
        for first, end in spells(share.max(axis=1) > 1):
            place, coupler = map(int, np.unravel_index(share[first:end].argmax(), share[first:end].shape))
            peak = _peak(done, forces, limits, first + place, coupler, float(sharpest[coupler]))
            found.append(Overload(kind, peak, int(done.rows[first])))
    return sorted(found, key=lambda overload: overload.peak.position_m)


def overload_text(overload: Overload, line: Line) -> str:
    peak = overload.peak
    return (
        f"At {place(line, peak.position_m)} coupler {peak.coupler} takes {peak.force_kn:.0f} kN of {overload.kind}, "
        f"over its limit of {peak.limit_kn:.0f} kN."
    )


def with_forces(card: Card, done: Ride, line: Line) -> Card:
    peaks, curves = {}, {}
    for kind, forces, limits, sharpest in _kinds(done):
        at_bin, coupler = map(int, np.unravel_index(forces.argmax(), forces.shape))
        peaks[kind] = _peak(done, forces, limits, at_bin, coupler, float(sharpest.max()))
        nearest = np.arange(len(forces)), (forces / limits).argmax(axis=1)  # to its limit
        curves |= {f"{kind}_kn": forces[nearest], f"{kind}_limit_kn": limits[nearest]}
    record = done.record
    groups = np.unique(np.linspace(0, record.tension.shape[1], BANDS + 1).astype(int)[:-1])
    pulled, pressed = (np.maximum.reduceat(forces, groups, axis=1) for forces in (record.tension, record.compression))
    forces = CouplerForces(
        bin_m=record.bin_m,
        count=record.tension.shape[1],
        by_coupler_kn=(np.where(pulled >= pressed, pulled, -pressed) / KILO).round().astype(int).tolist(),
        **peaks,
        **{name: (curve / KILO).round().tolist() for name, curve in curves.items()},
    )
    highest = {f"coupler_{kind}_kn": peak.force_kn for kind, peak in peaks.items()}
    notes = (
        []
        if done.stalled_m is None
        else [
            f"The chain of vehicles comes to a stand at {place(line, done.stalled_m)}; "
            "the rest of that leg is not worked out."
        ]
    )
    return replace(card, couplers=forces, summary=replace(card.summary, **highest), notes=[*card.notes, *notes])


def tried_on_couplers(card: Card, trials: Trials, rows: Sequence[Instruction]) -> tuple[Card, list[Overload]]:
    if not has_couplers(trials.run.train):
        return replace(card, notes=[*card.notes, NO_COUPLERS]), []
    done = ride(trials, rows)
    return with_forces(card, done, trials.run.line), overloads(done)
