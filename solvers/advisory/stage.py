"""One stage of a run as economy sees it: a mode until the ceiling is met, and then whatever keeps to the ceiling."""

import math
from typing import NamedTuple

from ..formulation.layout import AIR, BRAKE_TEST, COAST, HOLD_PULL, NEUTRAL, Records
from ..formulation.motion import motors, permitted, speed_of, stride
from ..jit import bare_kernel, part, routine
from .motion import Belief, Rig, coasting, declared_grade, effort, hold_range, net

SHORTFALL_COST = 60.0  # for each J/kg that the train lacks to keep moving, at a low price of time
TEST_COST = 3.0  # and to begin a brake test fast enough
SHORTEST_APPLICATION_S = 2.5
HOLD_TOLERANCE = 0.15  # m/s by which a hold may drift and still be one

Outcome = tuple[float, float, float, float, float, int]


class Ceilings(NamedTuple):
    """Of one stage, in e."""

    inside: float
    end: float
    floor: float  # the lowest at the end
    release: float  # the air brake stays on until the train will end the stage under this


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


@routine
def _braked(
    rig: Rig, belief: Belief, node: Records, length: float, idle_m: float, e: float, release: float
) -> tuple[float, float, float, float]:
    """The air brake acts after `idle_m` of coasting, and comes off when the stage will end at the e of `release`."""
    v, idle_m = speed_of(e), min(idle_m, length)
    free = coasting(rig, belief, node.zone, v, node.grade)
    a = min(net(rig, belief, node.zone, AIR, v, node.grade), free - 1e-3)
    braked_m = min(max((e + free * length - release) / (free - a), SHORTEST_APPLICATION_S * v), length - idle_m)
    applied = e + free * idle_m
    released = applied + a * braked_m
    rest_m = length - idle_m - braked_m
    after, braked_s = released + free * rest_m, _seconds(braked_m, applied, released)
    rate, steady = motors(rig.tables, rig.modes, node.zone, AIR, v, node.grade)[1:]
    dt = _seconds(idle_m, e, applied) + braked_s + _seconds(rest_m, released, after)
    return after, dt, rate * braked_s, steady * braked_s


@part
def _at_limit(
    rig: Rig, belief: Belief, node: Records, length: float, mode: int, e: float, ceilings: Ceilings
) -> tuple[float, float, float, float, int]:
    """The rest of a stage after the limit is met: a hold if the train has one, else coasting or the air brake."""
    limit = ceilings.inside
    v, a = speed_of(limit), (limit - e) / max(length, 1e-6)
    free, dt = coasting(rig, belief, node.zone, v, node.grade), _seconds(length, e, limit)
    if a > free and rig.modes[mode].pulls and rig.modes[HOLD_PULL].offered:
        mode = HOLD_PULL
    elif a > free:
        mode, limit = COAST, e + free * length
    else:
        mode = rig.braked_hold if rig.braked_hold >= 0 and node.rule != NEUTRAL else AIR
        if mode == AIR or hold_range(rig, belief, node.zone, mode, v, node.grade)[0] > 0:
            after, dt, cost, heat = _braked(rig, belief, node, length, 0.0, e, min(ceilings.release, limit))
            return min(after, limit), dt, cost, heat, AIR
    rate, steady = effort(rig, belief, node, mode, v, a)
    return limit, dt, rate * dt, steady * dt, mode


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
    ceilings: Ceilings,
) -> Outcome:
    """Returns e, seconds, cost, the integral of the steady rise, the penalty, and the mode at the end.

    `goal` is the e of a hold, or the metres until the air brake acts.
    Seconds are infinite if the mode cannot be used; coasting always can.
    """
    limit, end, floor, release = ceilings
    row = rig.modes[mode]
    if node.rule == NEUTRAL and mode != AIR and not permitted(rig.modes, mode, NEUTRAL):
        return e, math.inf, 0.0, 0.0, 0.0, mode
    if mode == AIR:
        after, dt, cost, heat = _braked(rig, belief, node, length, goal, e, release)
        after = min(after, end)
    elif row.holds:
        after, dt, cost, heat = _hold(rig, belief, node, length, mode, min(goal, limit), e)
    else:
        after, dt, cost, heat = _run(rig, belief, node, scratch, length, mode, e)
        if mode == COAST and dt == math.inf:
            after, dt = e + coasting(rig, belief, node.zone, 0.0, node.grade) * length, 1e-6
        scaled = min(after, limit) / (belief.voltage**2 if row.pulls else 1.0)
        if scaled > row.high or (mode != COAST and scaled < row.low and after < e):
            dt = math.inf
    if dt == math.inf:
        return e, dt, 0.0, 0.0, 0.0, mode

    if after > limit + 1e-9:
        share = min(max((limit - e) / max(after - e, 1e-9), 0.0), 1.0)
        met = e + share * (after - e)
        free_s = _seconds(share * length, e, met)
        rest_m = (1 - share) * length
        after, rest_s, rest_cost, rest_heat, mode = _at_limit(rig, belief, node, rest_m, mode, met, ceilings)
        dt, cost, heat = free_s + rest_s, cost * free_s / dt + rest_cost, heat * free_s / dt + rest_heat
    if after > end + 1e-9:  # the air brake, as late as will do
        v, a = (speed_of(after) + speed_of(end)) / 2, (after - e) / length
        braked_m = min((after - end) / max(a - net(rig, belief, node.zone, AIR, v, node.grade), 1e-3), length)
        met = after - a * braked_m
        kept, braked_s = _seconds(length - braked_m, e, met) / _seconds(length, e, after), _seconds(braked_m, met, end)
        rate, steady = motors(rig.tables, rig.modes, node.zone, AIR, v, node.grade)[1:]
        dt, cost, heat = dt * kept + braked_s, cost * kept + rate * braked_s, heat * kept + steady * braked_s
        after, mode = end, AIR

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
