"""How the train answers its controls, and what a driver who has felt that can foresee."""

import math

from ....common.units import Array
from ...jit import part, routine
from . import layout as at
from .layout import Case, Course, State

FORESIGHT_STEP_S = 1.0


@part
def motor(course: Course, node: int, curve: int, v: float, column: int) -> float:
    table, zone = course.motors, course.grid[node].zone
    place = min(max(v, 0.0) * (1 / at.SPEED_STEP), table.shape[2] - 1.000001)
    i = int(place)
    return table[zone, curve, i, column] + (place - i) * (
        table[zone, curve, i + 1, column] - table[zone, curve, i, column]
    )


@part
def resisting(course: Course, node: int, v: float, column: int) -> float:
    table, zone = course.drag, course.grid[node].zone
    place = min(max(v, 0.0) * (1 / at.SPEED_STEP), table.shape[1] - 1.000001)
    i = int(place)
    return table[zone, i, column] + (place - i) * (table[zone, i + 1, column] - table[zone, i, column])


@part
def rolling(course: Course, case: Case, node: int, v: float, column: int) -> float:
    """The acceleration by grade, curves and resistance alone. None of them depends on the load."""
    return -course.grid[node].grade - case.resistance * resisting(course, node, v, column)


@part
def air_share(state: State, time: float) -> float:
    """The brake acts after its preparation time, and goes on acting for a while after its release."""
    if time >= state.air_from:
        return state.new_share
    return state.old_share if time < state.old_until else 0.0


@part
def move_handle(course: Course, case: Case, state: State, step: int) -> None:
    if step == state.handle:
        return
    if step == 0 or state.handle == 0:
        if step == 0:
            state.old_share = case.fading * air_share(state, state.time)
            state.old_until = state.time + course.release_lag_s
            state.no_power_until = state.old_until + course.release_to_power_s
        state.air_from = state.time + course.preparation_s if step else math.inf
    state.handle, state.new_share = step, course.steps[step]


@routine
def braked(
    course: Course, case: Case, node: int, v: float, air: float, curve: int, share: float
) -> tuple[float, float]:
    """The acceleration under a share of the service brake and of an electric one, and the share of that one in use.

    The electric brake works in full with the air brake, and is the last to be eased at the cap on deceleration.
    """
    share = 1.0 if air > 0 else share
    full = motor(course, node, curve, v, at.EFFORT) / case.mass if share > 0 else 0.0
    free = rolling(course, case, node, v, at.POWERED if share > 0 and air == 0 else at.COASTING)
    force = share * full + air * resisting(course, node, v, at.SERVICE_BRAKE) * case.brake / case.mass
    force = min(force, max(course.most_deceleration * max(air, 1.0) * case.brake + free, 0.0))
    return free - force, min(share, force / full) if full > 0 else 0.0


@routine
def foresee(
    course: Course,
    case: Case,
    state: State,
    limits: Array,
    air: float,
    air_in_s: float,
    electric: float,
    until: float,
    end_m: float,
    horizon_s: float,
) -> tuple[float, float, float]:
    """With no power, a share of the electric brake, and a share of the air brake that acts from `air_in_s` on.

    He looks no further than the speed `until`. Returns the most by which a limit is passed, that limit, and where the
    train comes to rest: at minus infinity if it is still running where he stops looking.
    """
    x, v, node, gone_s = state.x, state.v, state.node, 0.0
    worst, limit = -math.inf, math.inf
    while gone_s < horizon_s and x < end_m:
        time, dt = state.time + gone_s, FORESIGHT_STEP_S
        share = air if gone_s >= air_in_s else air_share(state, time)
        for wait_s in (air_in_s - gone_s, state.air_from - time, state.old_until - time):
            dt = min(dt, wait_s + 1e-9) if wait_s > 0 else dt
        a = braked(course, case, node, v, share, at.FULL_ELECTRIC, electric)[0]
        middle, ahead = max(v + a * dt / 2, 0.0), node
        while ahead < len(limits) - 2 and course.grid[ahead + 1].x <= x + v * dt / 2:
            ahead += 1
        a = braked(course, case, ahead, middle, share, at.FULL_ELECTRIC, electric)[0]
        if v + a * dt <= 0:
            return worst, limit, x + (v * v / (-2 * a) if v > 0 else 0.0)
        start_m, start = x, v
        x, v, gone_s = x + (v + a * dt / 2) * dt, v + a * dt, gone_s + dt
        while node < len(limits) - 2 and course.grid[node + 1].x <= x:
            node += 1
            entering = start + (v - start) * (course.grid[node].x - start_m) / (x - start_m)
            if entering - limits[node] > worst:
                worst, limit = entering - limits[node], limits[node]
        if v - limits[node] > worst:
            worst, limit = v - limits[node], limits[node]
        if v <= until and (share > 0 or electric > 0):
            break
    return worst, limit, -math.inf
