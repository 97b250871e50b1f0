"""One stage of a run as economy sees it: a mode until the ceiling is met, and then whatever keeps to the ceiling."""

import math

from .jit import bare_kernel, part
from .layout import AIR, AIR_BRAKING, BRAKE_TEST, COAST, ELECTRIC, HOLD_PULL, NEUTRAL, Records
from .live_motion import Belief, Rig, coasting, declared_grade, effort, hold_range, net
from .motion import permitted, speed_of, stride

SHORTFALL_COST = 60.0  # for each J/kg that the train lacks to keep moving, at a low price of time
TEST_COST = 3.0  # and to begin a brake test fast enough
HOLD_TOLERANCE = 0.15  # m/s by which a hold may drift and still be one

Outcome = tuple[float, float, float, float, float, int]


@part
def _seconds(length: float, e: float, after: float) -> float:
    return 2 * length / max(speed_of(e) + speed_of(after), 0.5)


@part
def _hold(
    rig: Rig, belief: Belief, node: Records, length: float, mode: int, goal: float, e: float
) -> tuple[float, float, float, float]:
    v = speed_of(e)
    least, most = hold_range(rig, belief, node.zone, mode, v, node.grade)
    a = min(max((goal - e) / length, least), most)
    after = e + a * length
    drifts = abs(after - goal) > HOLD_TOLERANCE * v and (a > 0) == (after > goal)
    if after <= 0 or v < 1 or (drifts and (a > 0 or not rig.modes[mode].pulls)):
        return e, math.inf, 0.0, 0.0
    dt = _seconds(length, e, after)
    rate, steady = effort(rig, belief, node, mode, length / dt, a)
    return after, dt, rate * dt, steady * dt


@part
def _run(
    rig: Rig, belief: Belief, node: Records, scratch: Records, length: float, mode: int, e: float
) -> tuple[float, float, float, float]:
    """The real train moves as the declared one does on a scaled grade, over a scaled length."""
    u = belief.voltage if rig.modes[mode].pulls else 1.0
    scratch.zone, scratch.grade = node.zone, declared_grade(rig, belief, node.zone, speed_of(e), node.grade, u)
    after, dt, cost, heat, _ = stride(rig.tables, rig.modes, mode, e / u**2, length * belief.pull / u**2, scratch)
    slower = u / belief.pull
    return after * u**2, dt * slower, cost * slower * u, heat * slower


@bare_kernel
def cross(
    rig: Rig,
    belief: Belief,
    node: Records,
    scratch: Records,
    length: float,
    mode: int,
    goal: float,
    e: float,
    ceilings: tuple[float, float, float],
) -> Outcome:
    """Returns e, seconds, cost, the integral of the steady rise, the penalty, and the mode at the end.

    `ceilings` are e at the start, e at the end and the least e at the end; `goal` is the e of a hold.
    Seconds are infinite if the mode cannot be used; coasting always can.
    """
    start, end, floor = ceilings
    row = rig.modes[mode]
    if node.rule == NEUTRAL and not permitted(rig.modes, mode, NEUTRAL):
        return e, math.inf, 0.0, 0.0, 0.0, mode
    if row.holds:
        after, dt, cost, heat = _hold(rig, belief, node, length, mode, min(goal, start), e)
    else:
        after, dt, cost, heat = _run(rig, belief, node, scratch, length, mode, e)
        if mode == COAST and dt == math.inf:
            after, dt = e + coasting(rig, belief, node.zone, 0.0, node.grade) * length, 0.0
        scaled = min(after, end) / (belief.voltage**2 if row.pulls else 1.0)
        if scaled > row.high or (mode != COAST and scaled < row.low and after < e):
            dt = math.inf
    if dt == math.inf:
        return e, dt, 0.0, 0.0, 0.0, mode

    if after > end + 1e-9:
        share = min(max((start - e) / max(after - e + start - end, 1e-9), 0.0), 1.0)
        met, rest = e + share * (after - e), (1 - share) * length
        free_s = _seconds(share * length, e, met)
        cost, heat, v = cost * free_s / dt, heat * free_s / dt, (speed_of(met) + speed_of(end)) / 2
        a, free = (end - met) / max(rest, 1e-6), coasting(rig, belief, node.zone, v, node.grade)
        after, dt = end, _seconds(rest, met, end)
        if a > free and not (row.pulls and rig.modes[HOLD_PULL].offered):
            after, mode = met + free * rest, COAST
        elif a > free:
            mode = HOLD_PULL
        else:
            holding = rig.braked_hold >= 0 and end > start - 1e-6 and node.rule != NEUTRAL
            held = holding and hold_range(rig, belief, node.zone, rig.braked_hold, v, node.grade)[0] <= 0
            mode = rig.braked_hold if held else AIR
            if not held and end > start - 1e-6:  # a sawtooth, whose mean lies half a tooth under the limit
                dt *= v / max(
                    v - max(free, 0.0) * (rig.pauses[AIR_BRAKING, AIR_BRAKING] + rig.preparation_s) / 2, v / 2
                )
        if mode == AIR:  # the electric brake takes what it can
            most = free - net(rig, belief, node.zone, ELECTRIC, v, node.grade)
            rate, steady = effort(rig, belief, node, ELECTRIC, v, a)
            part_used = min((free - a) / most, 1.0) if most > 1e-3 else 0.0
            rate, steady = rate * part_used, steady * part_used
        else:
            rate, steady = effort(rig, belief, node, mode, v, a)
        dt, cost, heat = free_s + dt, cost + rate * dt, heat + steady * dt

    penalty = 0.0
    if after < floor:
        after, dt, penalty = floor, _seconds(length, e, floor), SHORTFALL_COST * (floor - after)
    return after, dt, cost, heat, penalty, mode


@part
def begins_test(stages: Records, k: int) -> bool:
    return stages[k].rule == BRAKE_TEST and (k == 0 or stages[k - 1].rule != BRAKE_TEST)


@part
def brake_test(rig: Rig, e: float, ceiling: float, floor: float) -> tuple[float, float]:
    """The e after a running brake test, taken as instant, and the penalty for coming to it too slowly."""
    lacking = max(min(rig.test_speed_m_s**2 / 2, 0.8 * ceiling) - e, 0.0)
    return max(max(speed_of(e) - rig.test_drop_m_s, 0.0) ** 2 / 2, floor), TEST_COST * lacking
