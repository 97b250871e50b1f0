"""The equation of motion, de/dx = acceleration, for every kernel. Units are those of `layout`."""

import math

from ...common.units import Array
from ..jit import bare_kernel, part
from .layout import (
    ACCELERATION,
    AIR,
    BRAKE_FAN,
    COAST,
    ELECTRIC,
    FAN,
    FORCE,
    FULL_POWER,
    HEAT,
    PULL_FAN,
    RATE,
    SPEED_STEP,
    Modes,
    Node,
)
from .rules import allows

HOLD_SLACK = 2e-4  # m/s² that a hold may lack; a fiftieth of a per mille


@part
def speed_of(e: float) -> float:
    return math.sqrt(2 * max(e, 0.0))


@part
def look_up(tables: Array, zone: int, mode: int, v: float, column: int) -> float:
    place = min(v * (1 / SPEED_STEP), tables.shape[2] - 1.000001)
    i = int(place)
    low = tables[zone, mode, i, column]
    return low + (place - i) * (tables[zone, mode, i + 1, column] - low)


@part
def acceleration(tables: Array, modes: Modes, zone: int, mode: int, v: float, grade: float) -> float:
    """In any mode but a hold. The brakes ease off at their cap; the grade does not."""
    a = look_up(tables, zone, mode, v, ACCELERATION) - grade
    if a < -modes[mode].cap:
        return min(-modes[mode].cap, look_up(tables, zone, BRAKE_FAN, v, ACCELERATION) - grade)
    return a


@part
def motors(tables: Array, modes: Modes, zone: int, mode: int, v: float, grade: float) -> tuple[float, float, float]:
    """The motors' force, cost per second and steady rise. The electric brake works before the air brake does."""
    row, share = mode, 0.0
    if modes[mode].holds or modes[mode].cap < math.inf:
        # Part effort: find the place in a fan that gives the wanted acceleration.
        wanted = grade if modes[mode].holds else grade - modes[mode].cap
        row = PULL_FAN if modes[mode].pulls else BRAKE_FAN
        lacking = wanted - look_up(tables, zone, row, v, ACCELERATION)
        if lacking < 0 and row == PULL_FAN and modes[mode].electric:
            row = BRAKE_FAN
        full = look_up(tables, zone, row + FAN, v, FORCE)
        share = min(lacking / full, 1.0) * FAN if lacking * full > 0 else 0.0
        whole = min(int(share), FAN - 1)
        row, share = row + whole, share - whole
    force = look_up(tables, zone, row, v, FORCE)
    rate = look_up(tables, zone, row, v, RATE)
    heat = look_up(tables, zone, row, v, HEAT)
    if share > 0:
        force += share * (look_up(tables, zone, row + 1, v, FORCE) - force)
        rate += share * (look_up(tables, zone, row + 1, v, RATE) - rate)
        heat += share * (look_up(tables, zone, row + 1, v, HEAT) - heat)
    return force, rate, heat


@part
def hold_shortfall(tables: Array, modes: Modes, mode: int, v: float, node: Node) -> float:
    """The force that a hold lacks at the worst point of a step. At most 0 where the speed can be held."""
    uphill = FULL_POWER if modes[mode].pulls else BRAKE_FAN
    downhill = AIR if modes[mode].air else ELECTRIC if modes[mode].electric else COAST
    too_weak = node.steepest - look_up(tables, node.zone, uphill, v, ACCELERATION)
    runs_away = look_up(tables, node.zone, downhill, v, ACCELERATION) - node.easiest
    return max(too_weak, runs_away) - HOLD_SLACK


@part
def permitted(modes: Modes, mode: int, rule: int) -> bool:
    return allows(modes[mode], rule)


@part
def gain(tables: Array, modes: Modes, zone: int, mode: int, e: float, a: float, h: float, grade: float) -> float:
    """The change of e over a step of h metres that begins at acceleration a.

    The midpoint rule, made implicit where the effort falls with speed: a steep notch curve is a stiff equation.
    """
    middle = acceleration(tables, modes, zone, mode, speed_of(e + a * h / 2), grade)
    if (middle - a) * a >= 0:
        return middle * h
    fall = 1 - middle / a
    return a * h / max(1 + fall, 2 * fall)


@part
def warmed(rise: float, steady: float, dt: float, time_constant_s: float) -> float:
    """The temperature rise after dt seconds at a constant current."""
    return steady + (rise - steady) * math.exp(-dt / time_constant_s)


@part
def rung(modes: Modes, regime: int, e: float) -> tuple[int, float]:
    """The notch in use on the way up to `regime`, and the e at which the next one takes over."""
    mode, top = regime, math.inf
    while e < modes[mode].low and modes[mode].below >= 0:
        mode, top = modes[mode].below, modes[mode].low
    return mode, top


@bare_kernel
def stride(
    tables: Array, modes: Modes, regime: int, e: float, length: float, node: Node
) -> tuple[float, float, float, float, float]:
    """A coarse step of `length` metres within a node's step, notching up to `regime` if it is below its range.

    Returns e at the end (negative if the train stops short), seconds, cost, the integral of the steady rise over time,
    and the seconds since the notch last changed (infinite if it did not). Seconds are infinite if the regime cannot be
    used from here. Whether it leaves its speed range on the way is for the caller to see.
    """
    zone, grade, v = node.zone, node.grade, speed_of(e)
    if modes[regime].holds:
        if e <= 0 or hold_shortfall(tables, modes, regime, v, node) > 0:
            return e, math.inf, 0.0, 0.0, math.inf
        _, rate, steady = motors(tables, modes, zone, regime, v, grade)
        return e, length / v, rate * length / v, steady * length / v, math.inf
    seconds, cost, heat, fresh = 0.0, 0.0, 0.0, math.inf
    while length > 0:
        mode, top = rung(modes, regime, e)
        a = acceleration(tables, modes, zone, mode, v, grade)
        must_gain = mode != regime or not modes[mode].running or e <= 0
        if (must_gain and a <= 0) or (seconds == 0 and not modes[mode].low <= e <= modes[mode].high):
            return e, math.inf, 0.0, 0.0, math.inf
        h = min(length, (2.5 * v + 1.5) / abs(a))  # about 2.5 m/s at a time
        change = gain(tables, modes, zone, mode, e, a, h, grade)
        following = e + change
        if following > top:
            h, following = h * (top - e) / change, top
        elif following <= 0:
            return e + change * length / h, seconds + v * h / -change, cost, heat, fresh
        end = speed_of(following)
        dt, mean = 2 * h / (v + end), (v + end) / 2
        force, rate, steady = motors(tables, modes, zone, mode, mean, grade)
        if force > 0:  # pay for the work really done, so that no error of the step can pass for a saving
            rate *= 1 + ((following - e) / h + grade - look_up(tables, zone, mode, mean, ACCELERATION)) / force
        seconds, cost, heat = seconds + dt, cost + rate * dt, heat + steady * dt
        fresh = 0.0 if following == top else fresh + dt
        e, v, length = following, end, length - h
    return e, seconds, cost, heat, fresh
