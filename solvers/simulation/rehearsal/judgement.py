"""What a driver decides for himself: when to begin a stop, when to brake deeper, and what to do in a card's gaps."""

import math

from ....common.units import KMH
from ...formulation.layout import BRAKE_TEST, NEUTRAL
from ...jit import part, routine
from . import layout as at
from .layout import Case, Course, Order, State
from .response import air_share, braked, foresee, rolling

LOOK_S = 2.0  # between two looks ahead
SHORT_OF_MARK_M = 0.5  # where he aims to stop
NOTICED_M_S = 0.2 * KMH  # over a limit
BRAKING_HORIZON_S = 400.0
COASTING_HORIZON_S = 90.0
ELECTRIC_HORIZON_S = 180.0
ROW_FORESIGHT_M = 500.0  # in a row of power he heeds the limits so far past its end
LEAST_COAST_S = 20.0
LEAST_DROP_M_S = 8 * KMH  # of an application that keeps a limit on a descent
GENTLEST_M_S2 = 0.03  # a first step that slows the train less is not enough


@part
def brake_down_to(state: State, speed: float, step: int, in_s: float) -> None:
    if state.brake_to < 0:
        state.brake_at, state.release_at, state.brake_to, state.brake_step = state.time + in_s, math.inf, speed, step


@routine
def wait_for_stop_s(course: Course, case: Case, state: State, order: Order, mark_m: float) -> float:
    """How long the braking for a stop can still be put off. A limit on the way puts an end to the waiting."""
    air, electric = course.steps[order.step], 1.0 * (order.action == at.ELECTRIC)
    in_s = course.preparation_s if state.handle == 0 else max(state.air_from - state.time, 0.0)
    rest_m = foresee(course, case, state, course.limits, air, in_s, electric, -1.0, math.inf, BRAKING_HORIZON_S)[2]
    spare_m = mark_m - SHORT_OF_MARK_M - rest_m
    state.early_m = max(state.early_m, spare_m if rest_m > -math.inf else 0.0)
    if not 0.1 < spare_m < math.inf or state.v <= 0:
        return 0.0
    wait_s = min(0.7 * spare_m / state.v, LOOK_S)
    later = foresee(course, case, state, course.limits, air, in_s + wait_s, electric, -1.0, mark_m, BRAKING_HORIZON_S)
    return 0.0 if later[0] > NOTICED_M_S else wait_s


@routine
def consider_deeper(course: Course, case: Case, state: State, order: Order, mark_m: float) -> None:
    """Once he feels that the printed brake will not keep a limit or make the stop, he goes one step deeper."""
    on_air = state.handle > 0
    if state.deepen_at < math.inf or (on_air and state.time < state.air_from):
        return
    until = state.brake_to if state.brake_to >= 0 else order.low if order.high else order.until
    stopping = order.stops and state.working
    end_m = math.inf if stopping or on_air else order.to_m + case.misjudged_m
    horizon_s = BRAKING_HORIZON_S if on_air or stopping else COASTING_HORIZON_S / 2
    excess, limit, rest_m = foresee(
        course, case, state, course.limits, 0.0, math.inf, 1.0, -1.0 if stopping else until, end_m, horizon_s
    )
    overruns = stopping and not -math.inf < rest_m <= mark_m + SHORT_OF_MARK_M
    if on_air and (excess > NOTICED_M_S or overruns):
        state.deepen_at = state.time + case.late_s + course.preparation_s / 2  # the cylinders have to fill further
    elif overruns or (excess > NOTICED_M_S and state.v > limit - LEAST_DROP_M_S / 2):
        brake_down_to(state, 0.0 if overruns else max(limit - LEAST_DROP_M_S, limit / 2), 1, case.late_s)


@part
def _rule_within(course: Course, state: State, rule: int, ahead_m: float) -> bool:
    node = state.node
    while node < len(course.grid) - 1 and course.grid[node].x <= state.x + ahead_m:
        if course.grid[node].rule == rule:
            return True
        node += 1
    return False


@part
def _misses(outlook: tuple[float, float, float], mark_m: float) -> bool:
    return outlook[0] > NOTICED_M_S or outlook[2] > mark_m - SHORT_OF_MARK_M


@routine
def attend(course: Course, case: Case, state: State, order: Order, mark_m: float) -> float:
    """An attentive driver's look ahead. Returns the seconds until the next.

    He shuts off in good time, slows down with the electric brake where there is one, and applies the air brake as
    late as its first step allows.
    """
    aims, v, lead_s = course.aims, state.v, course.preparation_s + LOOK_S
    first, service = course.steps[1], course.steps[course.service_step]
    pause_s = course.power_to_brake_s + LOOK_S
    if (
        _rule_within(course, state, BRAKE_TEST, v * pause_s)
        or _rule_within(course, state, NEUTRAL, 2 * v * LOOK_S)
        or _misses(
            foresee(course, case, state, aims, first, lead_s + pause_s, 0.0, -1.0, math.inf, BRAKING_HORIZON_S), mark_m
        )
        or foresee(
            course, case, state, aims, 0.0, math.inf, 0.0, -1.0, order.to_m + ROW_FORESIGHT_M, COASTING_HORIZON_S
        )[0]
        > 5 * NOTICED_M_S
    ) and v > 0:
        state.no_power_until = max(state.no_power_until, state.time + min(LEAST_COAST_S, 4 * v))
    if course.regenerates and state.electric_to < 0:
        excess, limit, _ = foresee(course, case, state, aims, 0.0, math.inf, 1.0, -1.0, mark_m, ELECTRIC_HORIZON_S)
        if excess > -2 * KMH and limit < min(v, aims[state.node]) - KMH:
            state.electric_to = limit
    if state.brake_to == 0 or v <= 0:
        return LOOK_S

    electric = 1.0 * (course.regenerates and (state.electric_to >= 0 or v > aims[state.node] - 2 * KMH))
    acting_in_s = max(state.air_from - state.time, 0.0) if state.handle else course.preparation_s
    weak = braked(course, case, state.node, v, first, at.FULL_ELECTRIC, 1.0)[0] > -GENTLEST_M_S2
    step = course.service_step if weak else 1
    rest_m = foresee(course, case, state, aims, service, acting_in_s, 0.0, -1.0, math.inf, BRAKING_HORIZON_S)[2]
    spare_s = (mark_m - SHORT_OF_MARK_M - rest_m) / v
    if spare_s < 0.02:
        state.brake_to = -1.0
        brake_down_to(state, 0.0, course.service_step, 0.0)
    elif state.brake_to < 0:
        excess, limit, _ = foresee(
            course, case, state, aims, course.steps[step], lead_s, electric, -1.0, mark_m, BRAKING_HORIZON_S
        )
        if excess > NOTICED_M_S:
            # On a descent he must lose what the train gains while the brake recharges.
            gain = rolling(course, case, state.node, v, at.COASTING) * course.recharge_s
            drop = max(gain, LEAST_DROP_M_S) if v < limit + KMH else 0.0
            slowing = -braked(course, case, state.node, limit, course.steps[step], at.FULL_ELECTRIC, 1.0)[0]
            lowest = max(limit - drop, limit / 2)
            if v > lowest or air_share(state, state.time) == 0:
                brake_down_to(state, lowest + max(slowing, 0.0) * course.release_lag_s, step, 0.0)
    return min(max(0.7 * spare_s, 0.01), LOOK_S)
