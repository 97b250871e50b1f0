"""A train as modes and tables over speed."""

import numpy as np

from ...common.units import Array
from ...models.train import Curve, Train
from . import layout as at
from .layout import Records

SHARES_OFFERED = (2, 4, 6, 8)  # of the fan: a stepless card asks for 25, 50, 75 or 100 % of the effort
LIVELY = 0.4  # m/s²; a train that starts faster than this also gets 12.5 %, or small steps of speed would be bursts
RANGE_SLACK = 0.03 / 3.6  # m/s; notches whose ranges only touch must overlap for a change between them to exist
LADDER_EFFORT = 0.7  # a running notch with this share of the best effort is a better step up than the rheostat
MIN_BRAKING_S = 3.0  # of an ideal brake; a freight train's takes longer to be worth applying


def energy_of(speed_m_s: float) -> float:
    return speed_m_s**2 / 2


def describe_modes(train: Train, min_time_s: float) -> Records:
    """What the driver can do with this train, by the rows of `layout`."""
    notches = () if train.stepless else train.notches
    modes: Records = np.zeros(at.FIRST_NOTCH + len(notches), at.MODE).view(np.recarray)
    modes.high[:], modes.cap[:], modes.below[:], modes.running[:] = np.inf, np.inf, -1, True
    modes.min_s[:], modes.family[:] = min_time_s, at.PULLING

    modes.family[[at.COAST, at.PREPARE]] = at.FREE
    modes.min_s[[at.COAST, at.PREPARE]] = min_time_s / 2, train.brakes.preparation_s
    modes.offered[[at.COAST, at.AIR]] = True

    braking = [at.AIR, at.ELECTRIC]
    modes.family[braking] = at.AIR_BRAKING, at.REGENERATING
    modes.min_s[braking] = min(MIN_BRAKING_S, min_time_s) if train.brakes.holds_speed else min_time_s / 2
    modes.cap[braking] = train.brakes.max_deceleration_m_s2
    modes.air[at.AIR] = True
    if (brake := train.electric_brake) is not None and brake.effort_n.any():
        acting = np.flatnonzero(brake.effort_n)
        modes.offered[at.ELECTRIC] = modes.electric[at.ELECTRIC] = True
        modes.low[at.ELECTRIC] = energy_of(float(brake.speed_m_s[max(int(acting[0]) - 1, 0)]))
        modes.high[at.ELECTRIC] = energy_of(brake.speed_m_s[-1] + RANGE_SLACK)

    _describe_holds(modes, train)
    if train.stepless:
        lively = train.notches[0].effort_n.max() > LIVELY * train.inertia_kg
        shares = at.PULL_FAN + np.array((1, *SHARES_OFFERED) if lively else SHARES_OFFERED)
        modes.offered[shares] = modes.pulls[shares] = True
        modes.high[shares] = energy_of(train.notches[0].speed_m_s[-1] + RANGE_SLACK)
    for mode, notch in enumerate(notches, at.FIRST_NOTCH):
        modes.offered[mode] = modes.pulls[mode] = True
        modes.running[mode] = notch.running
        modes.low[mode] = energy_of(notch.speed_m_s[0])
        modes.high[mode] = energy_of(notch.speed_m_s[-1] + RANGE_SLACK)
        below = _notch_below(notches, notch)
        modes.below[mode] = -1 if below is None else at.FIRST_NOTCH + below
    return modes


def _describe_holds(modes: Records, train: Train) -> None:
    electric, air = bool(modes.offered[at.ELECTRIC]), train.brakes.holds_speed
    modes.holds[[at.HOLD_PULL, at.HOLD_BRAKE]] = True
    modes.offered[at.HOLD_PULL] = modes.pulls[at.HOLD_PULL] = train.stepless
    # With no pauses to keep, one instruction holds the speed uphill and down.
    seamless = train.stepless and air and not pauses(train, 0.0).any()
    braked = at.HOLD_PULL if seamless else at.HOLD_BRAKE
    modes.offered[at.HOLD_BRAKE] = not seamless and (electric or air)
    modes.electric[braked], modes.air[braked] = electric, air
    modes.family[at.HOLD_BRAKE] = at.AIR_BRAKING if air else at.REGENERATING


def _notch_below(notches: tuple[Curve, ...], notch: Curve) -> int | None:
    """The notch from which a driver steps up to this one at its lowest speed."""
    speed = notch.speed_m_s[0]
    efforts = {
        i: float(np.interp(speed, other.speed_m_s, other.effort_n))
        for i, other in enumerate(notches)
        if other.speed_m_s[0] < speed <= other.speed_m_s[-1] + RANGE_SLACK
    }
    strong = [i for i in efforts if notches[i].running and efforts[i] >= LADDER_EFFORT * max(efforts.values())]
    return max(strong or efforts, key=efforts.__getitem__, default=None)


def pauses(train: Train, min_time_s: float) -> Array:
    """Seconds from leaving one family of modes [row] until another [column] may act."""
    brakes, wait = train.brakes, np.zeros((3, 3))
    wait[at.PULLING, at.PULLING] = 0.0 if train.stepless else min_time_s
    wait[at.PULLING, [at.REGENERATING, at.AIR_BRAKING]] = wait[at.REGENERATING, at.PULLING] = brakes.power_to_brake_s
    wait[at.AIR_BRAKING, at.PULLING] = max(brakes.release_to_power_s, brakes.power_to_brake_s)
    wait[at.AIR_BRAKING, at.AIR_BRAKING] = max(brakes.recharge_s, min_time_s / 2)
    wait[at.REGENERATING, at.REGENERATING] = min_time_s / 2
    if brakes.preparation_s:  # the train coasts while the brake builds up, and a coast has its own shortest spell
        wait[:, at.AIR_BRAKING] = np.maximum(wait[:, at.AIR_BRAKING], min_time_s / 2) + brakes.preparation_s
    return wait


def curve_of(train: Train, mode: int) -> Curve | None:
    """What the motors do in a mode; None where they are off, and in the holds."""
    if mode >= at.FIRST_NOTCH:
        return train.notches[mode - at.FIRST_NOTCH]
    if at.PULL_FAN <= mode <= at.FULL_POWER and train.stepless:
        return train.notches[0].eased((mode - at.PULL_FAN) / at.FAN)
    if at.AIR <= mode <= at.ELECTRIC and train.electric_brake is not None:
        return train.electric_brake.eased(1.0 if mode == at.AIR else (mode - at.BRAKE_FAN) / at.FAN)
    return None


def tabulate(train: Train, mode_count: int, top_speed_m_s: float, cost_unit: float) -> Array:
    """One zone's [mode, speed, column]. A notch keeps its end values beyond its range, which `MODE` enforces."""
    v = np.arange(int(top_speed_m_s / at.SPEED_STEP) + 2) * at.SPEED_STEP
    table = np.zeros((mode_count, len(v), 4))
    drag = {powered: train.resistance_n(v, powered=powered) / train.inertia_kg for powered in (False, True)}
    for mode, row in enumerate(table):
        curve = curve_of(train, mode)
        if curve is not None:
            pulling = mode >= at.PULL_FAN
            effort, rate, current = (
                np.interp(v, curve.speed_m_s, values) if pulling else np.interp(v, curve.speed_m_s, values, 0, 0)
                for values in (curve.effort_n, curve.rate, curve.current_a)
            )
            share = min((mode - at.PULL_FAN) / at.FAN, 1.0) if pulling else 0.0
            row[:, at.FORCE] = (effort if pulling else -effort) / train.inertia_kg
            row[:, at.RATE] = (rate - share * train.idle_rate) / cost_unit
            if train.heating:
                row[:, at.HEAT] = train.heating.steady(current) * curve.heat_factor
        elif train.heating:
            row[:, at.HEAT] = train.heating.steady(0.0)
        row[:, at.ACCELERATION] = row[:, at.FORCE] - drag[curve is not None and mode != at.AIR]
    table[at.AIR, :, at.ACCELERATION] -= train.brakes.at(v) / train.inertia_kg
    return table
