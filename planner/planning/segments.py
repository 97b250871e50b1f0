"""A replayed sequence of modes as the segments of a card."""

import numpy as np

from ...common.units import KMH, Array
from ...solvers.formulation import layout as at
from ...solvers.formulation.tables import curve_of
from ...solvers.simulation.replay import Replay
from ..card import HeldBy, Regime, Segment

LADDER_S = 45.0  # a notch held no longer while the train gains speed is part of notching up
AIR_SHARE_M_S2 = 0.002  # less is only the rounding of the tables


def speed_kmh(replay: Replay) -> Array:
    grid = replay.problem.grid
    return np.where(np.isin(replay.samples.x, grid.x[grid.stop]), 0.0, replay.speed / KMH)


def segments_of(replay: Replay) -> list[Segment]:
    problem, samples, order, kmh = replay.problem, replay.samples, replay.sequence.modes, speed_kmh(replay)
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
