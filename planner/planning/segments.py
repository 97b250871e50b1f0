"""A replayed sequence of modes as the segments of a card."""

from dataclasses import replace

import numpy as np

from ...common.units import KMH, Array
from ...solvers.formulation import layout as at
from ...solvers.formulation.layout import Mode
from ...solvers.simulation.replay import Replay
from ..card import HeldBy, Purpose, Regime, Segment

LADDER_S = 45.0  # a notch held no longer while the train gains speed is part of notching up
AIR_SHARE_M_S2 = 0.002  # less is only the rounding of the tables


def speed_kmh(replay: Replay) -> Array:
    grid = replay.problem.grid
    return np.where(np.isin(replay.samples.x, grid.x[grid.stop]), 0.0, replay.speed / KMH)


def segments_of(replay: Replay) -> list[Segment]:
    """The instruction is to move the handle, so a brake's preparation and its release are parts of its segment."""
    modes, count = replay.problem.modes[replay.sequence.modes], len(replay.sequence.modes)
    prepares, releases, kmh = modes.lags & ~modes.air, modes.lags & modes.air, speed_kmh(replay)
    segments: list[Segment] = []
    for j in np.flatnonzero(~modes.lags).tolist():
        ends = j + int(j + 1 < count and releases[j + 1])
        segment = _segment(replay, kmh, j, j - int(j > 0 and prepares[j - 1]), ends)
        if segment.held_by == "electric_brake" and prepares[j - 1]:  # it needs no preparation, so the coast goes on
            segment = _segment(replay, kmh, j, j, ends)
            segments[-1] = replace(segments[-1], to_m=segment.from_m, to_kmh=segment.from_kmh, to_s=segment.from_s)
        segments.append(segment)
    return segments


def _segment(replay: Replay, kmh: Array, j: int, begins: int, ends: int) -> Segment:
    problem, samples, train = replay.problem, replay.samples, replay.problem.trains[0]
    mode, first, last = problem.modes[replay.sequence.modes[j]], replay.first[begins], replay.last[ends]
    own, steps = slice(replay.first[j], replay.last[j] + 1), train.brakes.steps
    released = ends > j
    return Segment(
        from_m=float(samples.x[first]),
        to_m=float(samples.x[last]),
        regime=regime_of(mode),
        from_kmh=float(kmh[first]),
        to_kmh=float(kmh[last]),
        from_s=float(samples.time[first]),
        to_s=float(samples.time[last]),
        notch=train.notches[mode.notch].name if mode.notch >= 0 and not train.stepless else None,
        effort_percent=100 * float(mode.share) if mode.pulls and 0 < mode.share < 1 else None,
        motor_current_a=_currents(replay, mode, own),
        held_by=_held_by(replay, mode, own),
        leads_on=_leads_on(replay, j),
        purpose=_purpose(replay, mode, slice(first, last + 1), stops=kmh[last] == 0),
        brake_step=int(mode.step) if steps and mode.step else None,
        reduction_kpa=steps[mode.step - 1].reduction_kpa if steps and mode.step else None,
        release_m=float(samples.x[own.stop - 1]) if released else None,
        release_kmh=float(kmh[own.stop - 1]) if released else None,
    )


def regime_of(mode: Mode) -> Regime:
    by_family: tuple[Regime, ...] = ("traction", "electric_brake", "air_brake", "air_brake", "coast")
    return "hold" if mode.holds else by_family[mode.family]


def _leads_on(replay: Replay, j: int) -> bool:
    modes = replay.problem.modes[replay.sequence.modes[j : j + 2]]
    if len(modes) < 2 or (modes.notch < 0).any() or replay.problem.trains[0].stepless:
        return False
    goes_up = modes.low[1] > modes.low[0] or not modes.running[1]
    gains = replay.speed[replay.last[j]] > replay.speed[replay.first[j]]
    return bool(goes_up and gains and (replay.seconds[j] < LADDER_S or not modes.running[0]))


def _purpose(replay: Replay, mode: Mode, samples: slice, stops: bool) -> Purpose | None:
    rules = replay.problem.grid.rule[replay.samples.node[samples]]
    if stops:
        return "recharge" if replay.samples.x[samples][-1] in replay.problem.halts_m else "stop"
    if mode.family == at.LOCOMOTIVE_BRAKING:
        return "locomotive_brake"
    return "brake_test" if (rules == at.BRAKE_TEST).any() else "neutral" if (rules == at.NEUTRAL).any() else None


def _held_by(replay: Replay, mode: Mode, own: slice) -> HeldBy | None:
    problem, samples = replay.problem, replay.samples[own]
    if not mode.holds:
        return None
    pulling = samples.force > 0
    if pulling.any() or not (mode.electric or mode.air):
        return "both" if not pulling.all() and (mode.electric or mode.air) else "power"
    if not (mode.electric and mode.air):
        return "electric_brake" if mode.electric else "air_brake"
    # Of a blended brake, the card names the air brake wherever the electric one is not enough.
    step, train = problem.grid[samples.node], problem.trains[0]
    left = samples.force - step.grade - train.resistance_n(replay.speed[own], powered=True) / train.inertia_kg
    return "air_brake" if left.max() > AIR_SHARE_M_S2 else "electric_brake"


def _currents(replay: Replay, mode: Mode, own: slice) -> tuple[float, float] | None:
    """The least and the most current of one motor, where the motors work and the train has such data."""
    problem, samples, speed = replay.problem, replay.samples[own], replay.speed[own]
    if not (mode.pulls or mode.electric):
        return None
    zones, currents = problem.grid.zone[samples.node], [np.zeros(0)]
    for zone in np.unique(zones):
        train = problem.trains[zone]
        for sign, curve in ((1, train.notches[max(mode.notch, 0)]), (-1, train.electric_brake)):
            here = (zones == zone) & (sign * samples.force > 0)
            if curve is not None and here.any():
                effort, current = (
                    np.interp(speed[here], curve.speed_m_s, v) for v in (curve.effort_n, curve.current_a)
                )
                share = np.minimum(abs(samples.force[here]) * train.inertia_kg / np.maximum(effort, 1.0), 1.0)
                currents.append(current * share**curve.current_exponent)
    amperes = np.concatenate(currents)
    return (float(amperes.min()), float(amperes.max())) if amperes.any() else None
