"""Whether an order is safe: after it, could the train still keep every limit, stop and handling rule?

The test drives the order, and then the way out: the pauses that the rules ask for, and the air brake.
"""

from typing import NamedTuple

from ...common.units import KMH
from ..formulation.layout import AIR_BRAKING, BRAKE_TEST, COAST
from ..formulation.motion import warmed
from ..formulation.rules import allows
from ..jit import part, routine
from .curves import RESERVE, Scene, curve_at, curve_near, planned_curve
from .dynamics import ORDER_S, State, effort, give, locate, mean_grade, moved, pace, plain, wait_s

# Why the guard departs from a wish.
WISHED, FOR_STOP, FOR_LIMIT, FOR_TEST, FOR_NEUTRAL, FOR_PAUSE, FOR_HEAT, FOR_RANGE = range(8)

HEAT_MARGIN_C = 0.5
NOISE_M_S = 0.8 * KMH  # a hold that seems this far over its speed is at it
OVER_M_S, BRAKED_OVER_M_S = 0.1, 1.5  # a slowing train may be this far over the real limit; under the brake, this far


class Margin(NamedTuple):
    limit_m_s: float  # under the grid's limits; negative where it eats into the card's own margin
    stop_m_s: float  # under the curve down to a stop
    position_m: float


@part
def full_margin(scene: Scene, spare_m_s: float) -> Margin:
    """The noise of the fixes has room inside the card's margin, where there is one."""
    care = scene.care
    limit = max(care.speed_m_s - scene.model.margin_m_s, 0.0)
    return Margin(limit + spare_m_s, care.speed_m_s / 2 + spare_m_s, care.position_m)


@part
def slim_margin(scene: Scene) -> Margin:
    """Before an order is cut short or the brake is deepened, half the margin is used up."""
    care = scene.care
    return Margin(care.speed_m_s / 2 - scene.model.margin_m_s, care.speed_m_s / 4, care.position_m / 2)


@routine
def stopgap(scene: Scene, s: State) -> int:
    """What can slow the train without the air brake: the electric brake, the locomotive's own, or only coasting."""
    model = scene.model
    for mode in (model.electric_brake, model.locomotive_brake):
        row = model.modes[max(mode, 0)]
        exists = mode >= 0 and row.low <= s.v**2 / 2 <= row.high and allows(row, scene.grid[s.node].rule)
        if exists and wait_s(model, s, row.family) <= 0:
            return mode
    return plain(COAST)


@routine
def _drive(scene: Scene, u: State, seconds: float, margin: Margin, from_m: float) -> int:
    """Drives the wary train on under the controls of u, and returns what it offends against. It began at `from_m`."""
    model, grid, wary, row = scene.model, scene.grid, scene.care.wary, scene.model.modes[u.mode]
    end_t, slack_m = u.t + seconds, margin.position_m
    while u.t < end_t - 1e-6:
        dt = min(end_t - u.t, u.acts - u.t if u.acts > u.t + 1e-6 else 3.0 if row.pulls else 6.0)
        grade, zone = mean_grade(grid, u.node, u.x, u.x + u.v * dt + 0.1), grid[u.node].zone
        a = pace(model, wary, zone, grade, u, u.t + dt / 2, u.v, dt)
        if abs(a) * dt > 0.5 and not row.holds:
            a = pace(model, wary, zone, grade, u, u.t + dt / 2, max(u.v + a * dt / 2, 0.0), dt)
        ahead, after = moved(u.x, u.v, a, dt)
        kept = row.holds and max(u.v, after) <= u.target + 1e-6  # the speed to hold has its own margin
        under = min(margin.limit_m_s, -1e-3) if kept else margin.limit_m_s
        over = model.margin_m_s + (BRAKED_OVER_M_S if row.air else OVER_M_S)
        for k in range(locate(grid, u.node, u.x - slack_m), locate(grid, u.node, ahead + slack_m) + 1):
            node = grid[k]
            if node.rule != BRAKE_TEST and not allows(row, node.rule):
                return FOR_NEUTRAL
            at = min(grid[k + 1].x + slack_m, ahead) if a > 0 else max(node.x - slack_m, u.x)
            e = max(u.v**2 / 2 + a * (at - u.x), 0.0)
            entering = k > 0 and node.top < grid[k - 1].top and node.x > from_m
            gap = under if a > 0 or entering else -over
            if e + gap * (max(u.v, after) + gap / 2) > node.top:
                return FOR_LIMIT
        u.t, u.x, u.v, u.node = u.t + dt, ahead, after, locate(grid, u.node, ahead)
        if after <= 0:
            break
    return WISHED


@routine
def _way_out(scene: Scene, u: State, margin: Margin, from_m: float) -> int:
    """From the order of u to the planned step acting; from that step, to the next deeper one."""
    model, row, why = scene.model, scene.model.modes[u.mode], plain(WISHED)
    wait = wait_s(model, u, plain(AIR_BRAKING))
    while wait > 0 and why == WISHED and u.v > 0:  # a brake that does not exist at this speed may come within reach
        between = stopgap(scene, u)
        if between != u.mode:
            wait = max(wait, ORDER_S)
            give(model, scene.grid[u.node], u, between, 0.0)
        lasting_s = min(wait, 6.0) if between == COAST and model.locomotive_brake >= 0 else wait
        wait -= lasting_s
        why = _drive(scene, u, lasting_s + scene.care.tick_s * (wait <= 0), margin, from_m)
    if why == WISHED and row.step == 0 and u.x >= curve_near(scene, u.node, from_m).test_m > u.tested:
        return FOR_TEST
    if why != WISHED or u.v <= 0:
        return why
    give(model, scene.grid[u.node], u, model.steps[min(row.step, len(model.steps) - 1)], 0.0)
    lighter = row.step == 0 and model.planned_step > 1  # the first step has its time before the second is ordered
    return _drive(scene, u, max(u.acts - u.t, 0.0) + ORDER_S * lighter, margin, from_m)


@routine
def hazard(scene: Scene, s: State, mode: int, target: float, lasting_s: float, margin: Margin) -> int:
    """Why an order could not last `lasting_s` and then until the next fix, or WISHED."""
    model, care, u, row = scene.model, scene.care, scene.scratch[0], scene.model.modes[mode]
    scene.scratch[0] = s
    node, run_s, rules = scene.grid[s.node], lasting_s + care.tick_s + care.late_s, model.rules[0]
    releases_first = row.notch >= 0 and model.modes[s.mode].step > 0 and s.v > 0
    if releases_first or wait_s(model, s, row.family) > 0:
        return FOR_PAUSE
    if (row.pulls or row.electric) and s.rise > 0.8 * rules.rise_limit:
        steady = effort(model, care.wary, node.zone, mode, max(s.v, 0.1), node.grade, 0.0)[1]
        if warmed(s.rise, steady, run_s, rules.time_constant) > max(rules.rise_limit - HEAT_MARGIN_C, s.rise):
            return FOR_HEAT
    give(model, node, u, mode, target)
    if row.holds and u.v < target + NOISE_M_S:
        u.v = min(u.v, target)
    why = _drive(scene, u, run_s, margin, s.x)
    speed = u.v
    why = _way_out(scene, u, margin, s.x) if why == WISHED else why
    if why != WISHED:
        return why
    x = u.x + margin.position_m
    curve = curve_near(scene, u.node, x)
    under = margin.stop_m_s if curve.binding == 0 else margin.limit_m_s
    if row.holds and speed <= target + 1e-6 and target < curve.binding:
        under = -1e-3
    ceiling = curve_at(scene, RESERVE if row.step >= model.planned_step else planned_curve(s), u.node, x)
    if (u.v > 0 and u.v + under > ceiling) or (s.v > 0 and x > care.stop_m):
        return FOR_STOP if curve.binding == 0 or x > care.stop_m else FOR_LIMIT
    return WISHED
