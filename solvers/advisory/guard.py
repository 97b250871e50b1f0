"""The guard: lets economy have its wish only if that is safe and can last, and otherwise gives the nearest order.

It reads only the track and the train, never a cost table, so an event binds it at once.
"""

from typing import NamedTuple

from ..formulation.layout import AIR_BRAKING, COAST, FULL_POWER
from ..formulation.motion import rung, speed_of
from ..formulation.rules import CRAWL_M_S, tested_down_to
from ..jit import part, routine
from .curves import Scene, curve_near, hold_speed
from .dynamics import NEVER, ORDER_S, State, can_start, coasting, give, is_order, locate, net, plain, response, wait_s
from .hazard import (
    FOR_LIMIT,
    FOR_PAUSE,
    FOR_RANGE,
    FOR_STOP,
    FOR_TEST,
    WISHED,
    full_margin,
    hazard,
    slim_margin,
    stopgap,
)

ADMISSION_M_S = 0.08  # a new order needs this much more room than one in force, so that noise does not end it early
NEAR_M_S = 0.7  # to the speed of a hold
ROLLING_OFF = 0.06  # m/s²; a standing train that gains less by itself is given power
BURST_S = 2.0  # a train that would otherwise halt may get power for no longer than this
LEAST_BRAKING_S = 2.0  # after the brake has built up
WORTH_ROLLING_M = 40.0  # on the way to a stop, a release must bring the train this much nearer
HANDOVER_S = 2.5  # of braking, from where a hold can take the train down to a limit
TEST_REACH_S = 4.0  # an application this soon before the place of a brake test is the test


class Order(NamedTuple):
    mode: int  # -1: none was found
    target: float
    why: int


@part
def is_young(s: State) -> bool:
    return s.t - s.since < ORDER_S - 1e-6


@part
def _cap(scene: Scene, s: State) -> float:
    """The speed to hold at the limit under the train."""
    grid, slack_m = scene.grid, scene.care.position_m
    top = min(grid[locate(grid, s.node, s.x - slack_m)].top, grid[locate(grid, s.node, s.x + slack_m)].top)
    return hold_speed(scene.model, speed_of(min(top, grid[s.node].top)))


@routine
def _objection(scene: Scene, s: State, mode: int, target: float, spare_m_s: float) -> int:
    """Why an order may not be given now, or WISHED. A new one must be able to last."""
    if is_order(s, mode, target):
        return hazard(scene, s, mode, s.target, 0.0, full_margin(scene, spare_m_s))
    releases = scene.model.modes[s.mode].step > 0 and scene.model.release_s > 0  # which cannot be taken back
    return hazard(scene, s, mode, target, ORDER_S, full_margin(scene, spare_m_s + ADMISSION_M_S * (1 + 1.5 * releases)))


@routine
def notch_towards(scene: Scene, s: State, wish: int) -> int:
    """The notch to order on the way up to a wished one. One that would be passed within an order's time is left out."""
    modes, node, voltage = scene.model.modes, scene.grid[s.node], scene.belief.voltage
    now = plain(rung(modes, wish, (s.v / voltage) ** 2 / 2)[0])
    if now == s.mode or (now == wish and s.wish != wish):
        return now
    gain = max(response(scene.model, scene.belief, node.zone, now, s.v, node.grade, 0.0), 0.0) * ORDER_S
    soon = ((s.v + 0.9 * gain + 0.1) / voltage) ** 2 / 2
    coming = s.wish == wish and modes[s.mode].notch >= 0 and modes[now].low < modes[s.mode].low <= soon
    return s.mode if coming else plain(rung(modes, wish, soon)[0])


@part
def _exists(scene: Scene, s: State, mode: int) -> bool:
    """Whether the speed is not beyond a mode's range, and the mode would move a train that stands."""
    row, node, e = scene.model.modes[mode], scene.grid[s.node], s.v**2 / 2
    if s.v <= 0 and response(scene.model, scene.belief, node.zone, mode, 0.0, node.grade, 1.0) <= 0.01:
        return False
    return e / scene.belief.voltage**2 <= row.high if row.pulls else row.low <= e <= row.high


@part
def _within_reach(scene: Scene, s: State) -> float:
    """The highest speed that a hold on the brakes can be said to keep."""
    node = scene.grid[s.node]
    return s.v + NEAR_M_S + ORDER_S * max(coasting(scene.model, scene.belief, node.zone, s.v, node.grade), 0.0)


@routine
def _under_power(scene: Scene, s: State, wish: int, target: float, spare_m_s: float) -> Order:
    """The wish. For a wish to pull, failing that: the power that is on, a hold at the limit, or a short burst."""
    model, cap, node = scene.model, _cap(scene, s), scene.grid[s.node]
    if wish == model.pulling_hold:  # far from its speed, a hold is in truth power or coasting
        gain = net(model, scene.belief, node.zone, FULL_POWER, s.v, node.grade) * (
            ORDER_S if s.mode != FULL_POWER else 1.5
        )
        if not is_order(s, wish, min(target, cap)) and min(target, cap) - s.v > max(gain, NEAR_M_S):
            wish = plain(FULL_POWER)
        elif s.v - target > NEAR_M_S and not model.modes[wish].air:
            return Order(-1, 0.0, WISHED)
    elif wish == model.braking_hold and min(target, cap) > _within_reach(scene, s) + NEAR_M_S * (s.mode == wish):
        return Order(-1, 0.0, WISHED)
    mode = notch_towards(scene, s, wish) if model.modes[wish].notch >= 0 else wish
    target = min(target, cap) if model.modes[mode].holds else 0.0
    why = _objection(scene, s, mode, target, spare_m_s) if _exists(scene, s, mode) else FOR_RANGE
    if why == WISHED or not model.modes[mode].pulls:
        return Order(mode if why == WISHED else -1, target, why)
    present, hold = model.modes[s.mode], model.pulling_hold
    under_power = present.pulls and mode != s.mode and _exists(scene, s, s.mode)
    if under_power and _objection(scene, s, s.mode, s.target, spare_m_s) == WISHED:
        return Order(s.mode, s.target, s.why)
    if hold >= 0 and why == FOR_LIMIT:
        holdable = net(model, scene.belief, node.zone, FULL_POWER, s.v, node.grade) > 0
        if holdable and _objection(scene, s, hold, cap, spare_m_s) == WISHED:
            return Order(hold, cap, why)
    halting = s.v < max(CRAWL_M_S, cap / 3) and not present.pulls and why != FOR_PAUSE and why != FOR_RANGE
    if halting and hazard(scene, s, mode, target, BURST_S * (s.v > 0), full_margin(scene, spare_m_s)) == WISHED:
        return Order(mode, target, WISHED)
    return Order(-1, 0.0, why)


@part
def _hold_down(scene: Scene, s: State, within_s: float) -> float:
    """The speed to hold for the limit ahead, if a hold can brake down to it within some seconds; otherwise 0."""
    model, node, binding = scene.model, scene.grid[s.node], curve_near(scene, s.node, s.x).binding
    speed = min(hold_speed(model, binding), _cap(scene, s))
    slowing = -response(model, scene.belief, node.zone, model.braking_hold, s.v, node.grade, -NEVER)
    return speed if speed > 0 and s.v - speed < within_s * slowing else 0.0


@part
def _can_wait(scene: Scene, s: State, mode: int) -> bool:
    """Whether a recharge that looks too long can go on for now. It may yet run its course."""
    released = s.left[AIR_BRAKING]
    s.left[AIR_BRAKING] = -NEVER
    safe = scene.model.modes[s.mode].step == 0 and hazard(scene, s, mode, 0.0, 0.0, full_margin(scene, 0.0)) == WISHED
    s.left[AIR_BRAKING] = released
    return safe


@routine
def _without_air(scene: Scene, s: State, why: int, spare_m_s: float) -> Order:
    """Coasting, a hold or the electric brake, whichever is the first to be safe. `why` the wish was not."""
    model, node, hold = scene.model, scene.grid[s.node], scene.model.braking_hold
    present, coast = model.modes[s.mode], plain(COAST)
    rolls_away = coasting(model, scene.belief, node.zone, s.v, node.grade) > 0
    needed = s.mode == hold and s.why != WISHED and (rolls_away or s.v > s.target + 0.3)
    fault = s.why if needed else _objection(scene, s, coast, 0.0, spare_m_s)
    if fault == WISHED:
        return Order(coast, 0.0, s.why if why == WISHED and s.mode == coast else why)
    if hold >= 0:
        lower = _hold_down(scene, s, HANDOVER_S if present.step > 0 else ORDER_S)
        cap, level, kept = _cap(scene, s), hold_speed(model, s.v + 0.3), s.target * (s.mode == hold)
        highest, braked = min(cap, max(_within_reach(scene, s), kept)), present.step > 0 or rolls_away
        for speed in (cap * rolls_away * (not is_young(s) or kept == 0), kept, lower * braked, level * braked):
            if 0 < speed <= highest and _objection(scene, s, hold, speed, spare_m_s) == WISHED:
                return Order(hold, speed, FOR_LIMIT)
    if needed and _objection(scene, s, coast, 0.0, spare_m_s) == WISHED:
        return Order(coast, 0.0, why)
    other, recharging = stopgap(scene, s), wait_s(model, s, plain(AIR_BRAKING)) > 0
    welcome = recharging or other == s.mode or (fault == FOR_LIMIT and model.modes[other].electric)
    if other != coast and welcome and _objection(scene, s, other, 0.0, spare_m_s) == WISHED:
        return Order(other, 0.0, fault)
    if recharging:  # a pause is cut short only if the train would pass a limit, not if it would use up a margin
        for mode in (coast, other):
            if hazard(scene, s, mode, 0.0, 0.0, slim_margin(scene)) in (WISHED, FOR_TEST):
                return Order(mode, 0.0, fault)
        if _can_wait(scene, s, other):
            return Order(other, 0.0, fault)
    return Order(-1, 0.0, _objection(scene, s, coast, 0.0, spare_m_s) if needed else fault)


@routine
def may_release(scene: Scene, s: State) -> bool:
    """Whether the rules let the brake come off, and that would do any good."""
    model, node, care = scene.model, scene.grid[s.node], scene.care
    free = coasting(model, scene.belief, node.zone, s.v, node.grade)
    a = response(model, scene.belief, node.zone, s.mode, s.v, node.grade, 0.0)
    lowest = s.v + min(a * model.rules[0].lag_s, 0.0) + min(free, 0.0) * model.release_s / 2
    tested = (s.v if model.rules[0].strict_test else lowest) <= s.test_end
    if s.t < s.acts + LEAST_BRAKING_S or not tested or lowest < max(speed_of(node.release), CRAWL_M_S):
        return False
    halt_m = s.x + s.v**2 / max(-2 * a, 1e-6)
    if halt_m < care.stop_m - WORTH_ROLLING_M - care.position_m or (s.why != FOR_STOP and halt_m > care.stop_m):
        return True
    return halt_m < care.stop_m and not can_start(model, scene.belief, scene.grid[locate(scene.grid, s.node, halt_m)])


@routine
def _air_brake(scene: Scene, s: State, why: int) -> Order:
    """The first step, or a hold if an order's time of it would be too much. Once applied, a deeper step if need be."""
    model, step, hold = scene.model, scene.model.modes[s.mode].step, scene.model.braking_hold
    if step == 0:
        eases = why == FOR_LIMIT and hold >= 0 and model.modes[hold].air and s.v > 0
        speed = _hold_down(scene, s, 0.8 * ORDER_S) if eases else 0.0
        if speed > 0 and hazard(scene, s, hold, speed, 0.0, slim_margin(scene)) == WISHED:
            return Order(hold, speed, why)
        return Order(model.steps[0], 0.0, why)
    if step < len(model.steps) and s.v > 0:
        judged = model.steps[max(step, model.planned_step) - 1] if is_young(s) else s.mode
        fault = hazard(scene, s, judged, 0.0, 0.0, slim_margin(scene))
        if fault != WISHED:
            return Order(int(model.steps[step]), 0.0, FOR_STOP if fault == FOR_STOP else s.why)
    return Order(s.mode, 0.0, FOR_STOP if why == FOR_STOP and s.test_end == NEVER else s.why)


@routine
def choose(scene: Scene, s: State, wish: int, target: float, spare_m_s: float) -> Order:
    """The order to give for a wish. Coasting must keep `spare_m_s` more in hand."""
    model, why = scene.model, plain(WISHED)
    if s.v <= 0 and not model.modes[wish].pulls:
        node = scene.grid[s.node]
        rolls_off = coasting(model, scene.belief, node.zone, 0.0, node.grade) > ROLLING_OFF
        wish = plain(COAST) if rolls_off else model.starting_notch
    applied, wants_air = model.modes[s.mode].step > 0, model.modes[wish].step > 0
    if applied and s.v > 0 and (wants_air or is_young(s) or not may_release(scene, s)):
        return _air_brake(scene, s, why)
    must_last = is_young(s) and s.v > 0 and not applied and (s.v > CRAWL_M_S or model.modes[s.mode].pulls)
    if must_last and hazard(scene, s, s.mode, s.target, 0.0, slim_margin(scene)) == WISHED:
        return Order(s.mode, s.target, s.why)
    if wants_air and s.v > 0 and wait_s(model, s, plain(AIR_BRAKING)) <= 0:
        return Order(model.steps[0], 0.0, WISHED)
    if not wants_air and model.modes[wish].offered and (model.modes[wish].pulls or model.modes[wish].electric):
        order = _under_power(scene, s, wish, target, 0.0)
        if order.mode >= 0:
            return order
        why = order.why
    if s.v <= 0 and (why == FOR_PAUSE or not _exists(scene, s, plain(COAST))):
        return Order(s.mode if applied else model.steps[0], 0.0, why)
    order = _without_air(scene, s, why, spare_m_s)
    return order if order.mode >= 0 else _air_brake(scene, s, order.why)


@routine
def govern(scene: Scene, s: State, wish: int, target: float, spare_m_s: float) -> None:
    """Puts into the state the order to give, and begins a brake test if it is the place for one."""
    model, node, care = scene.model, scene.grid[s.node], scene.care
    mode, speed, why = choose(scene, s, wish, target, spare_m_s)
    give(model, node, s, mode, speed)
    s.why = why
    s.wish = (
        wish
        if why == WISHED and model.modes[mode].notch >= 0 and model.modes[mode].low < model.modes[wish].low
        else mode
    )
    test_m = curve_near(scene, s.node, s.x).test_m
    if model.modes[mode].step > 0 and s.tested < test_m < s.x + s.v * (care.tick_s + care.late_s + TEST_REACH_S):
        end = speed_of(tested_down_to(s.v**2 / 2, model.rules[0].test_drop + care.speed_m_s / 2))
        s.tested, s.test_end, s.why = test_m, max(end, CRAWL_M_S), FOR_STOP if why == FOR_STOP else FOR_TEST
