"""A train as modes and tables over speed."""

import numpy as np

from ...common.units import Array
from ...models.train import Curve, Train
from . import layout as at
from .layout import Mode, Modes
from .rules import allowances, pauses, starting_m_s2

SHARES_OFFERED = (2, 4, 6, 8)  # of the fan: a stepless card asks for 25, 50, 75 or 100 % of the effort
LIVELY = 0.4  # m/s²; a train that starts faster than this also gets 12.5 %, or small steps of speed would be bursts
RANGE_SLACK = 0.03 / 3.6  # m/s; notches whose ranges only touch must overlap for a change between them to exist
LADDER_EFFORT = 0.7  # a running notch with this share of the best effort is a better step up than the rheostat
MIN_BRAKING_S = 3.0  # of an ideal brake; a freight train's takes longer to be worth applying


def energy_of(speed_m_s: float) -> float:
    return speed_m_s**2 / 2


def describe_modes(train: Train, min_time_s: float) -> Modes:
    """What the driver can do with this train, by the rows of `layout`."""
    modes = Modes.zeros(at.FIRST_NOTCH + (0 if train.stepless else len(train.notches)))
    modes.high[:] = modes.cap[:] = modes.longest_s[:] = np.inf
    modes.below[:] = modes.notch[:] = modes.tail[:] = -1
    modes.running[:], modes.min_s[:], modes.family[:] = True, min_time_s, at.PULLING
    modes.family[at.COAST], modes.min_s[at.COAST], modes.offered[at.COAST] = at.FREE, min_time_s / 2, True
    braking = slice(at.AIR, at.PULL_FAN)
    modes.min_s[braking] = min(MIN_BRAKING_S, min_time_s) if train.brakes.holds_speed else min_time_s / 2
    _describe_air_brake(modes, train)
    _describe_electric_brake(modes, train)
    _describe_holds(modes, train)
    _describe_traction(modes, train)
    modes.allowed = allowances(modes, [])
    return modes


def _describe_air_brake(modes: Modes, train: Train) -> None:
    brakes, applied, tails = train.brakes, [at.AIR, at.FIRST_STEP], [at.RELEASE, at.FIRST_RELEASE]
    graded = bool(brakes.steps) and brakes.steps[0].share < 1
    for rows in (applied, tails):
        modes.family[rows], modes.cap[rows] = at.AIR_BRAKING, brakes.max_deceleration_m_s2
        modes.air[rows], modes.share[rows] = True, 1.0
        modes.step[rows] = 1 + sum(step.share < 1 for step in brakes.steps), 1
        modes.strength[rows] = 1.0, brakes.steps[0].share if graded else 1.0
    modes.offered[applied], modes.stops[applied], modes.reserve[at.AIR] = (True, graded), True, graded
    modes.longest_s[applied] = brakes.longest_step_s - brakes.preparation_s
    modes.family[at.PREPARE], modes.lags[[at.PREPARE, *tails]] = at.FREE, True
    modes.min_s[at.PREPARE] = modes.longest_s[at.PREPARE] = brakes.preparation_s
    modes.min_s[tails] = modes.longest_s[tails] = release_lag_s(train)
    if release_lag_s(train):
        modes.tail[applied], modes.min_s[applied] = tails, np.minimum(modes.min_s[applied], MIN_BRAKING_S)
    own = modes[at.LOCOMOTIVE]
    own.family, own.makeshift = at.LOCOMOTIVE_BRAKING, True
    own.offered = brakes.locomotive_n is not None and not brakes.holds_speed
    own.high, own.longest_s = energy_of(brakes.locomotive_top_m_s), brakes.locomotive_longest_s


def release_lag_s(train: Train) -> float:
    """A force that fades evenly over the release slows the train as the whole force does in half that time."""
    return 0.0 if train.brakes.holds_speed else train.brakes.release_s / 2


def _describe_electric_brake(modes: Modes, train: Train) -> None:
    fan, full = slice(at.BRAKE_FAN, at.ELECTRIC + 1), modes[at.ELECTRIC]
    modes.family[fan], modes.share[fan] = at.REGENERATING, np.linspace(0, 1, at.FAN + 1)
    full.cap = train.brakes.max_deceleration_m_s2
    if (brake := train.electric_brake) is not None and brake.effort_n.any():
        full.offered = full.electric = full.stops = True
        full.low = energy_of(float(brake.speed_m_s[max(int(np.flatnonzero(brake.effort_n)[0]) - 1, 0)]))
        full.high = energy_of(brake.speed_m_s[-1] + RANGE_SLACK)


def _describe_holds(modes: Modes, train: Train) -> None:
    electric, air = bool(modes.offered[at.ELECTRIC]), train.brakes.holds_speed
    modes.holds[[at.HOLD_PULL, at.HOLD_BRAKE]] = True
    modes.offered[at.HOLD_PULL] = modes.pulls[at.HOLD_PULL] = train.stepless
    # With no pauses to keep, one instruction holds the speed uphill and down.
    seamless = train.stepless and air and not pauses(train, 0.0).any()
    braked = at.HOLD_PULL if seamless else at.HOLD_BRAKE
    modes.offered[at.HOLD_BRAKE] = not seamless and (electric or air)
    modes.electric[braked], modes.air[braked] = electric, air
    modes.family[at.HOLD_BRAKE] = at.AIR_BRAKING if air else at.REGENERATING


def shares_offered(train: Train) -> tuple[int, ...]:
    return (1, *SHARES_OFFERED) if starting_m_s2(train) > LIVELY else SHARES_OFFERED


def _describe_traction(modes: Modes, train: Train) -> None:
    if train.stepless:
        fan = slice(at.PULL_FAN, at.FULL_POWER + 1)
        modes.notch[fan], modes.share[fan] = 0, np.linspace(0, 1, at.FAN + 1)
        shares = at.PULL_FAN + np.array(shares_offered(train))
        modes.offered[shares] = modes.pulls[shares] = True
        modes.high[shares] = energy_of(train.notches[0].speed_m_s[-1] + RANGE_SLACK)
        return
    for number, notch in enumerate(train.notches):
        mode, below = modes[at.FIRST_NOTCH + number], _notch_below(train.notches, notch)
        mode.offered, mode.pulls, mode.running, mode.notch, mode.share = True, True, notch.running, number, 1.0
        mode.low, mode.high = energy_of(notch.speed_m_s[0]), energy_of(notch.speed_m_s[-1] + RANGE_SLACK)
        mode.below = -1 if below is None else at.FIRST_NOTCH + below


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


def curve_of(train: Train, mode: Mode) -> Curve | None:
    """What the motors do in a mode; None where they are off, and in the holds."""
    if mode.notch >= 0:
        return train.notches[mode.notch].eased(mode.share)
    braking = mode.family in (at.REGENERATING, at.AIR_BRAKING) and not mode.holds
    return train.electric_brake.eased(mode.share) if braking and train.electric_brake is not None else None


def friction_n(train: Train, mode: Mode, speed_m_s: Array) -> Array:
    """The force of the shoes in a mode; in a hold, the most that it may use."""
    if mode.family == at.LOCOMOTIVE_BRAKING and train.brakes.locomotive_n is not None:
        return train.brakes.locomotive_n.at(speed_m_s)
    return train.brakes.at(speed_m_s) * (mode.air if mode.holds else mode.strength)


def tabulate(train: Train, modes: Modes, top_speed_m_s: float, cost_unit: float) -> Array:
    """One zone's [mode, speed, column]. A notch keeps its end values beyond its range, which `Mode` enforces."""
    v = np.arange(int(top_speed_m_s / at.SPEED_STEP) + 2) * at.SPEED_STEP
    table = np.zeros((len(modes), len(v), 4))
    drag = {powered: train.resistance_n(v, powered=powered) / train.inertia_kg for powered in (False, True)}
    for number, row in enumerate(table):
        mode = modes[number]
        curve = curve_of(train, mode)
        if curve is not None:
            pulling = mode.notch >= 0
            effort, rate, current = (
                np.interp(v, curve.speed_m_s, values) if pulling else np.interp(v, curve.speed_m_s, values, 0, 0)
                for values in (curve.effort_n, curve.rate, curve.current_a)
            )
            row[:, at.FORCE] = (effort if pulling else -effort) / train.inertia_kg
            row[:, at.RATE] = (rate - pulling * mode.share * train.idle_rate) / cost_unit
            if train.heating:
                row[:, at.HEAT] = train.heating.steady(current) * curve.heat_factor
        elif train.heating:
            row[:, at.HEAT] = train.heating.steady(0.0)
        row[:, at.ACCELERATION] = row[:, at.FORCE] - drag[curve is not None and not mode.air]
        row[:, at.ACCELERATION] -= friction_n(train, mode, np.asarray(v, float)) / train.inertia_kg
    return table
