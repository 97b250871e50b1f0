"""Drives orders from end to end. Nothing is enforced: the samples say what happened."""

import math
from typing import NamedTuple

import numpy as np

from ....common.units import KMH, Array
from ...formulation.layout import BRAKE_TEST, NEUTRAL
from ...formulation.motion import warmed
from ...jit import bare_kernel, part, routine
from . import layout as at
from .judgement import BRAKING_HORIZON_S, LOOK_S, attend, brake_down_to, consider_deeper, wait_for_stop_s
from .layout import Case, Course, Order, Orders, Sample, Samples, State, States
from .response import air_share, braked, foresee, motor, move_handle, resisting, rolling

LONGEST_STEP_S = 1.7
SPEED_STEP_M_S = 0.12
SETTLING_S = 2.0  # in which a hold makes up a difference of speed
STALLED_S = 10.0  # at rest for no reason
DRAWING_UP_M_S = 10 * KMH  # to the mark, from a stop that fell short
POWER_BAND_M_S = 10 * KMH  # what he gains once he has had to take power
NEAR_M_S = 0.1 * KMH
SAMPLE_M = 8.0  # seldom less, on average
MOST_SAMPLES = 2_000_000  # a train that needs more is only creeping
_PLACE, _ABOVE, _DOWN_TO = range(3)  # columns of the checkpoints


class Drive(NamedTuple):
    samples: Samples
    entries: States  # as each order begins, to drive on from there; the time is infinite for one never reached
    stalled: bool


@part
def _begin(state: State, orders: Orders, entries: States, index: int) -> None:
    order = orders[index]
    state.order, state.switch_at, state.turn_at, state.look_at = index, math.inf, math.inf, state.time
    state.working, state.early_m = order.high > 0 and order.action == at.POWER, 0.0
    if order.action == at.AIR and not order.high and not order.stops:
        state.brake_to = -1.0  # the row takes over an application that is under way
    entries[index] = state


@part
def _has_ended(case: Case, state: State, order: Order, begun: bool) -> bool:
    braking = order.action >= at.ELECTRIC and not order.high
    if order.stops:
        return False
    if state.x >= order.to_m + case.misjudged_m - 1e-6 or (braking and state.v <= 0 and begun):
        return True
    felt = order.action != at.AIR or (state.time >= state.air_from if begun else order.needless)
    return felt and order.sense != 0 and order.sense * (state.v - order.until) >= -1e-6


@routine
def _follow(course: Course, case: Case, state: State, orders: Orders, entries: States, mark_m: float) -> None:
    """Goes on to the next order in the driver's own time, past any that is over before it begins."""
    index = state.order
    if state.switch_at == math.inf and _has_ended(case, state, orders[index], True):
        state.switch_at = state.time + case.late_s + orders[index].wait_s
    while state.time >= state.switch_at and index + 1 < len(orders) and orders[index + 1].from_m < mark_m - 1e-3:
        if orders[index].high and orders[index].action == at.AIR and state.working:
            brake_down_to(state, orders[index].low, orders[index].step, 0.0)  # he finishes a sawtooth's application
        index += 1
        _begin(state, orders, entries, index)
        if _has_ended(case, state, orders[index], False):
            state.switch_at = state.time


@routine
def _watch(course: Course, case: Case, state: State, order: Order, checkpoints: Array) -> None:
    """The speeds that a row tells him to watch for."""
    v, time = state.v, state.time
    if order.high:
        slowing = state.working == (order.action != at.POWER)
        felt = order.action != at.AIR or time >= state.air_from
        if state.turn_at == math.inf and (v <= order.low and felt if slowing else v >= order.high):
            state.turn_at = time + case.late_s
        if time >= state.turn_at:
            state.working, state.turn_at = not state.working, math.inf
    if order.brake_above and v >= order.brake_above:
        brake_down_to(state, order.brake_to, 1, case.late_s)
    while state.checkpoint < len(checkpoints) and state.x >= checkpoints[state.checkpoint, _PLACE] + case.misjudged_m:
        if v - case.misread_m_s > checkpoints[state.checkpoint, _ABOVE]:
            brake_down_to(state, checkpoints[state.checkpoint, _DOWN_TO], 1, case.late_s)
        state.checkpoint += 1
    testing = course.grid[state.node].rule == BRAKE_TEST
    if order.attentive and testing and not state.tested:
        drop_to = max(v - course.test_drop_m_s - NEAR_M_S, 0.0)
        state.brake_to = min(state.brake_to, drop_to)
        brake_down_to(state, drop_to, 1, 0.0)
    state.tested = testing

    if 0 < state.brake_to >= v and time >= state.air_from and state.release_at == math.inf:
        state.release_at = time + case.late_s
    if time >= state.release_at:
        state.brake_to, state.release_at = -1.0, math.inf
    if v <= state.electric_to:
        state.electric_to = -1.0
    floor = min(order.power_below, course.aims[state.node] / 2)
    if not floor or v >= min(floor + POWER_BAND_M_S, 1.6 * floor):
        state.power_at = math.inf
    elif v <= floor and state.power_at == math.inf:
        state.power_at = time + case.late_s


@routine
def _set_controls(course: Course, case: Case, state: State, order: Order, mark_m: float, out: Sample) -> None:
    """Moves the brake's handle, and writes what else the driver does into the sample."""
    time, idle = state.time, (order.high > 0 or order.stops) and not state.working
    if time >= state.look_at:
        state.look_at = time + LOOK_S
        if order.stops and idle:
            wait_s = wait_for_stop_s(course, case, state, order, mark_m)
            state.look_at, state.working, idle = time + wait_s, wait_s == 0, wait_s > 0
        elif order.attentive:
            state.look_at = time + attend(course, case, state, order, mark_m)
        elif case.deepens and (state.handle or (not idle and (order.action >= at.ELECTRIC or order.electric))):
            consider_deeper(course, case, state, order, mark_m)

    action = at.COAST if idle else order.action
    step = order.step if action == at.AIR else 0
    if order.stops and idle:
        step = 0 if order.releases else min(state.handle, order.step)
    further = state.brake_to >= 0 and time >= state.brake_at
    step = max(step, state.brake_step) if further else step
    if step == 0:
        state.deepen_at = math.inf
    elif time >= state.deepen_at:
        step = min(step + 1, len(course.steps) - 1)
    move_handle(course, case, state, step)

    out.curve, out.share, out.current, out.step = order.curve, order.share, order.current, step
    slow = time >= state.power_at and air_share(state, time) == 0
    if step:
        action = at.AIR
    elif order.attentive and state.electric_to >= 0:
        action, out.curve, out.share, out.current = at.ELECTRIC, at.FULL_ELECTRIC, 1.0, 0.0
    elif slow and course.grid[state.node].rule != NEUTRAL:
        action, out.curve, out.share, out.current = at.POWER, at.FULL_POWER, 1.0, 0.0
    if order.attentive and action == at.POWER and time < state.no_power_until and state.v > 0:
        action = at.COAST
    if order.attentive and action == at.ELECTRIC and course.grid[state.node].rule == NEUTRAL:
        action = at.COAST
    out.action, out.unbidden = action, order.attentive and action != order.action


@routine
def _respond(course: Course, case: Case, state: State, order: Order, out: Sample, v: float) -> tuple[float, int, float]:
    """The acceleration at a speed under the sample's controls, and the curve and the share of it that are in use."""
    node, action, curve, share = state.node, out.action, out.curve, out.share
    air = air_share(state, state.time)
    if out.current:
        full = max(motor(course, node, curve, v, at.CURRENT), 1e-9)
        share = min(out.current / full, 1.0) ** (1 / max(motor(course, node, curve, v, at.EXPONENT), 0.1))
    if air > 0 or action == at.AIR:
        a, share = braked(course, case, node, v, air, at.FULL_ELECTRIC, 0.0)
        return a, at.FULL_ELECTRIC, share
    coasting, powered = rolling(course, case, node, v, at.COASTING), rolling(course, case, node, v, at.POWERED)
    if action == at.LOCOMOTIVE:
        return coasting - resisting(course, node, v, at.OWN_BRAKE) * case.brake / case.mass, at.FULL_POWER, 0.0

    kept = order.hold if action == at.HOLD else (course.aims if order.attentive else course.limits)[node]
    wanted = (kept - state.v) / SETTLING_S
    if action == at.POWER or (action == at.HOLD and order.pulls and wanted > coasting):
        full = motor(course, node, curve, v, at.EFFORT) / case.mass
        # He shuts off on reaching the limit. A card that only touches it keeps its full power.
        wanted = wanted if action == at.HOLD else (kept + NEAR_M_S - state.v) / (SETTLING_S / 4)
        share = min(share, max(wanted - powered, 0.0) / full) if full > 0 else 0.0
        return (powered + share * full if share > 0 else coasting), curve, share
    holds = (action == at.HOLD and (order.electric or order.air)) or (order.attentive and course.regenerates)
    if action == at.ELECTRIC:
        a, share = braked(course, case, node, v, 0.0, curve, share)
        if not holds or a <= wanted:
            return a, curve, share
    if not holds or wanted >= coasting:
        return coasting, at.FULL_POWER, 0.0
    full = motor(course, node, at.FULL_ELECTRIC, v, at.EFFORT) / case.mass * (order.electric or order.attentive)
    share = min(max(powered - wanted, 0.0) / full, 1.0) if full > 0 else 0.0
    a = powered - share * full if share > 0 else coasting
    if order.air and action == at.HOLD:
        a = max(wanted, a - resisting(course, node, v, at.SERVICE_BRAKE) * case.brake / case.mass)
    return a, at.FULL_ELECTRIC, share


@part
def _seconds_to_cover(length_m: float, v: float, a: float) -> float:
    squared = v * v + 2 * a * length_m
    return 2 * length_m / (v + math.sqrt(squared)) if squared > 0 and length_m < math.inf else math.inf


@routine
def _advance(course: Course, case: Case, state: State, order: Order, out: Sample) -> None:
    """One step, by the midpoint rule. It ends at the next node, and wherever the driver or the brake is due to act."""
    v, time, node = state.v, state.time, state.node
    goal_m = course.grid[node + 1].x
    if state.x + 1e-6 < order.to_m + case.misjudged_m:
        goal_m = min(goal_m, order.to_m + case.misjudged_m)
    a = _respond(course, case, state, order, out, v)[0]
    dt = min(LONGEST_STEP_S, SPEED_STEP_M_S / abs(a)) if v > 0 or a > 0 else LONGEST_STEP_S
    aiming = state.look_at if order.attentive or (order.stops and not state.working) else math.inf
    for due in (state.air_from, state.old_until, state.switch_at, state.turn_at, state.brake_at, state.release_at):
        dt = min(dt, due - time + 1e-9) if due > time else dt
    dt = min(dt, aiming - time + 1e-9) if aiming > time else dt
    middle = max(v + a * min(dt, _seconds_to_cover(goal_m - state.x, v, a)) / 2, 0.0)
    a, curve, share = _respond(course, case, state, order, out, middle)
    if order.sense * (order.until - v) > 1e-6 and order.sense * a > 0:
        dt = min(dt, (order.until - v) / a)
    to_goal_s = _seconds_to_cover(goal_m - state.x, v, a)
    if v <= 0 and a <= 0:
        a = 0.0
    elif to_goal_s <= dt:
        dt, state.x = to_goal_s, goal_m
    else:
        dt = min(dt, v / -a) if a < 0 else dt
        state.x = min(state.x + (v + a * dt / 2) * dt, goal_m)

    current = motor(course, node, curve, middle, at.CURRENT) * share ** motor(course, node, curve, middle, at.EXPONENT)
    current = current if share > 0 else 0.0
    whole = int(current)
    steady = course.steady_rise[whole] + (current - whole) * (course.steady_rise[whole + 1] - course.steady_rise[whole])
    steady *= motor(course, node, curve, middle, at.HEAT_FACTOR) if share > 0 else 1.0
    rate = share * motor(course, node, curve, middle, at.RATE) + course.standing_rate[course.grid[node].zone]
    state.v, state.time, state.used = v + a * dt if v + a * dt > 1e-9 else 0.0, time + dt, state.used + rate * dt
    state.rise = warmed(state.rise, steady, dt, course.time_constant_s)
    out.curve, out.share, out.current = curve, share, current
    out.node, out.order, out.excess = node, state.order, max(v, state.v) - course.limits[node]
    if state.x >= course.grid[node + 1].x and node < len(course.grid) - 2:
        state.node = node + 1


@part
def _stand(course: Course, state: State, seconds: float) -> None:
    state.time, state.used = (
        state.time + seconds,
        state.used + seconds * course.standing_rate[course.grid[state.node].zone],
    )
    state.rise = warmed(state.rise, 0.0, seconds, course.time_constant_s)


@part
def _note(state: State, out: Sample) -> None:
    out.x, out.v, out.time, out.used, out.rise = state.x, state.v, state.time, state.used, state.rise


@part
def _clear(state: State) -> None:
    """As at a departure: the brake is off and charged, and nothing is pending."""
    state.air_from = state.release_at = state.power_at = state.deepen_at = state.brake_at = math.inf
    state.brake_to = state.electric_to = -1.0
    state.old_until = state.no_power_until = -math.inf
    state.handle, state.moved_at = 0, state.time


@part
def _next_mark(course: Course, node: int) -> int:
    node += 1
    while node < len(course.grid) - 1 and not course.grid[node].stop:
        node += 1
    return node


@bare_kernel
def _drive(
    course: Course,
    case: Case,
    orders: Orders,
    checkpoints: Array,
    states: States,
    end_m: float,
    entries: States,
    samples: Samples,
) -> tuple[int, bool]:
    """Returns how many samples there are, and whether the train stalled. It gives up when `samples` is full."""
    state, grid, count = states[0], course.grid, 0
    if state.order < 0:
        _clear(state)
        _begin(state, orders, entries, 0)
    mark = _next_mark(course, state.node)
    while count < len(samples) - 1 and state.x < end_m:
        mark_m, out = grid[mark].x if grid[mark].stop else math.inf, samples[count]
        _follow(course, case, state, orders, entries, mark_m)
        order = orders[state.order]
        _watch(course, case, state, order, checkpoints)
        _set_controls(course, case, state, order, mark_m, out)
        _advance(course, case, state, order, out)
        _note(state, out)
        count, out.arrives, out.beyond_m, out.early_m = count + 1, False, 0.0, 0.0
        if state.v > 0 or state.time < max(state.old_until, state.switch_at if order.wait_s else 0.0):
            state.moved_at = state.time
        halted = state.v <= 0 and mark_m < math.inf and (order.stops or state.brake_to == 0)
        if halted or state.x >= mark_m:
            rest_m = foresee(
                course, case, state, course.limits, course.steps[max(state.handle, course.service_step)],
                max(min(state.air_from - state.time, course.preparation_s), 0.0), 0.0, -1.0, math.inf,
                BRAKING_HORIZON_S,
            )[2]  # fmt: skip
            out.arrives, out.early_m = True, state.early_m
            out.beyond_m = rest_m - mark_m if rest_m > -math.inf else state.v * BRAKING_HORIZON_S
            _stand(course, state, (mark_m - state.x) / DRAWING_UP_M_S)
            state.x, state.v, state.node = mark_m, 0.0, min(mark, len(grid) - 2)
            _note(state, out)
            if mark == len(grid) - 1:
                break
            _stand(course, state, grid[mark].dwell)
            _clear(state)
            index = state.order
            while index + 1 < len(orders) and orders[index].from_m < mark_m - 1e-3:
                index += 1
            _begin(state, orders, entries, index)
            mark = _next_mark(course, mark)
        elif state.x >= grid[-1].x:
            break
        elif state.time > state.moved_at + STALLED_S:
            return count, True
    return count, False


def departure(speed_m_s: float, rise_c: float) -> States:
    start = States.zeros(1)
    start.v[0], start.rise[0], start.order[0] = speed_m_s, rise_c, -1
    return start


def drive(
    course: Course, case: Case, orders: Orders, checkpoints: Array, start: States, end_m: float = math.inf
) -> Drive:
    """From a `departure`, or from one of an earlier drive's entries, to the end of the run or to `end_m`.

    `checkpoints` are rows of (place, speed, speed) in order: if faster than the first there, he brakes to the second.
    """
    room = int(max(min(end_m, course.grid[-1].x) - start[0].x, 0.0) / SAMPLE_M) + 1000
    while True:
        samples, entries = Samples.blank(room), States.zeros(len(orders))
        entries.time[:] = np.inf
        count, stalled = _drive(course, case, orders, checkpoints, start.copy(), end_m, entries, samples)
        if count < room - 1 or room > MOST_SAMPLES:
            return Drive(samples[:count], entries, stalled or count >= room - 1)
        room *= 4
