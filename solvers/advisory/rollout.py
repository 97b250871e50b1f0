"""A ride in thought: the learned train follows a script under the guard, and a tally is kept."""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..formulation.layout import ACCELERATION, AIR, COAST, NODE, PREPARE, Records
from ..formulation.motion import look_up, warmed
from ..jit import bare_kernel, part, routine
from .aim import FROZEN, HASTE, Scene, overheating
from .estimator import MODE, TARGET, V, X, believed, order_at
from .guard import FOR_HEAT, FOR_PAUSE, FOR_STOP, FOR_TEST, STATE, Care, govern, until_brake_acts
from .motion import Belief, Rig, effort, locate, moved, plain, response
from .script import FROM_M, WISH, WISH_SPEED, row_at
from .stage import SHORTFALL_COST, brake_test

MOST_STEPS = 260
STRIDE_S, STRIDE_M_S = 8.0, 1.2  # the most that a step may last, and change the speed
FINEST_S = 0.14  # how nearly the moment is found at which the guard steps in
NOW, LATER, ASKED = range(3)  # the state; a step on; and that with the guard's order
STAGE_S = 8.0  # penalties that the tables charge for a stage are charged for this long
DRIFT_SHARE = 0.5  # of the guard's doubt about the resistance, kept in hand over a long coast
SPARE_M_S, SPARE_AFTER_S = 0.2, 20.0  # and this, for a coast that begins a fix sooner or later than meant
IDLE_HOLD = 0.02  # as J/kg lacking: a hold that has nothing to brake is to be called a coast

STEP = np.dtype([("t", "f8"), ("x", "f8"), ("v", "f8"), ("target", "f8"), ("mode", "i8"), ("why", "i8")])
TALLY = np.dtype(
    [
        ("cost", "f8"),  # energy alone
        ("changes", "f8"),
        ("faults", "f8"),  # J/kg for broken rules
        ("goal_t", "f8"),  # when the goal was passed, if it was,
        ("goal_v", "f8"),  # and how fast
        ("change_t", "f8"),  # the first change after the present order
        ("change_to", "i8"),
        ("first", "i8"),  # the present order
        ("steps", "i8"),
        ("done", "?"),  # the script's end or the stop was reached
    ],
    align=True,
)


class Saddle(NamedTuple):
    """Room for a ride."""

    states: Records
    node: Records


def new_saddle() -> Saddle:
    return Saddle(np.zeros(3, STATE), np.zeros(1, NODE))


@bare_kernel
def _advance(
    rig: Rig, grid: Records, belief: Belief, s: Records, scratch: Records, mode: int, target: float, dt: float
) -> float:
    """Moves the state on by the midpoint rule, over the mean grade. Returns the cost."""
    k = locate(grid, s.node, s.x)
    a = response(rig, belief, grid[k], mode, target, s.v, dt)
    ahead, lift, x = max(moved(s.x, s.v, a, dt)[0], s.x + 1e-3), 0.0, s.x
    while k < len(grid) - 2 and grid[k + 1].x < ahead:
        lift, x, k = lift + grid[k].grade * (grid[k + 1].x - x), grid[k + 1].x, k + 1
    scratch.zone, scratch.grade = grid[k].zone, (lift + grid[k].grade * (ahead - x)) / (ahead - s.x)
    v = s.v if rig.modes[mode].holds else max(s.v + a * dt / 2, 0.0)
    a = response(rig, belief, scratch, mode, target, v, dt)
    rate, steady = effort(rig, belief, scratch, mode, max(s.v + a * dt / 2, 0.0), a)
    s.rise = warmed(s.rise, steady, dt, rig.time_constant_s)
    s.t += dt if s.v + a * dt >= 0 or s.v <= 0 or mode != AIR else s.v / -a
    s.x, s.v = moved(s.x, s.v, a, dt)
    s.node = k
    return rate * dt


@bare_kernel
def foresee(
    rig: Rig,
    grid: Records,
    estimate: Records,
    orders: Array,
    reaction_s: float,
    standing: bool,
    state: Records,
    scratch: Records,
) -> float:
    """Moves the state on to when an order given now is acted on. Returns how long the train will have stood."""
    f, s, stood = estimate[0], state[0], 0.0
    s.t, s.x, s.v, s.rise, s.node = f.t, f.z[X], 0.0 if standing else f.z[V], f.rise, f.node
    while s.t < f.t + reaction_s - 1e-6:
        i, lasts = order_at(orders, s.t)
        dt = min(f.t + reaction_s - s.t, lasts, 0.5 if s.v < 2 else 1.0)
        stood = stood + dt if s.v <= 0 else 0.0
        _advance(rig, grid, believed(f), s, scratch[0], int(orders[i, MODE]), orders[i, TARGET], dt)
    return stood if s.v <= 0 else 0.0


@part
def tick_of(care: Care) -> float:
    """The seconds between fixes."""
    return min(max(care.interval_s - 0.3, 1.0), 5.0)


@part
def _charge(rig: Rig, node: Records, was: Records, s: Records, wish: int, tally: Records) -> None:
    """Books the fees for a new order. Going up through the notches is one order, and so is braking for a stop."""
    climbing = was.wish != was.mode and was.wish == wish
    stopping = s.why == FOR_STOP and (was.mode == AIR or s.mode == AIR)
    moves = s.mode != was.mode or (rig.modes[was.mode].holds and abs(s.target - was.target) > 0.3)
    if moves and s.v > 0 and not stopping and not (climbing and rig.modes[s.mode].pulls):
        cut = 0.0 if was.mode == AIR or climbing else 1 - (s.t - was.since) / rig.modes[was.mode].min_s
        tally.changes += 1.0
        tally.faults += rig.change_cost * (HASTE * min(max(3 * cut, 0.0), 1.0) + FROZEN * node.frozen)
    if s.tested != was.tested and s.why == FOR_TEST:
        tally.faults += brake_test(rig, s.v**2 / 2, node.top, 0.0)[1]


@routine
def _carry_on(rig: Rig, grid: Records, belief: Belief, saddle: Saddle, dt: float) -> float:
    """Follows the order in force from NOW, into LATER and ASKED. Returns the cost."""
    saddle.states[LATER] = saddle.states[NOW]
    s, cost = saddle.states[LATER], 0.0
    waiting = min(until_brake_acts(s), dt)
    if waiting > 0:
        cost += _advance(rig, grid, belief, s, saddle.node[0], plain(PREPARE), 0.0, waiting)
    if waiting < dt:
        cost += _advance(rig, grid, belief, s, saddle.node[0], s.mode, s.target, dt - waiting)
    saddle.states[ASKED] = s
    return cost


@part
def _steps_in(rig: Rig, s: Records, asked: Records) -> bool:
    """Whether the guard gives another order, other than the next notch up."""
    return asked.mode != s.mode and asked.v > 0 and not (asked.wish == s.wish and rig.modes[s.mode].pulls)


@part
def _stride_s(rig: Rig, belief: Belief, node: Records, s: Records) -> float:
    a = response(rig, belief, node, s.mode, s.target, s.v, STRIDE_S)
    return min(STRIDE_S, until_brake_acts(s) + STRIDE_M_S / max(abs(a), 1e-3))


@part
def _doubting(
    rig: Rig, care: Care, belief: Belief, node: Records, s: Records, ahead_s: float, coasted_s: float
) -> Care:
    """The guard's care with more in hand for a coast, so that no script wins by just missing the air brake."""
    drag = -look_up(rig.tables, node.zone, COAST, s.v, ACCELERATION) * (belief.drag - care.wary.drag)
    spare = DRIFT_SHARE * drag * coasted_s + SPARE_M_S * min(ahead_s / SPARE_AFTER_S, 1.0)
    return Care(care.wary, care.speed_m_s + spare * (s.mode == COAST), care.position_m, care.interval_s, care.stop_m)


@part
def _guard_moment(
    rig: Rig, scene: Scene, care: Care, belief: Belief, saddle: Saddle, wish: int, speed: float, within_s: float
) -> float:
    """How soon the guard steps in. It is found by halving: on a fixed beat, scripts would win by where a step ends."""
    span, dt, s, asked = within_s / 2, within_s / 2, saddle.states[NOW], saddle.states[ASKED]
    while span > FINEST_S:
        _carry_on(rig, scene.grid, belief, saddle, dt)
        govern(rig, scene.grid, scene.curves, care, belief, asked, wish, speed)
        span /= 2
        dt += -span if _steps_in(rig, s, asked) else span
    return dt


@part
def _faults(rig: Rig, node: Records, s: Records, later: Records) -> float:
    """Of a step: too slow to keep moving, too hot, or holding with nothing to hold."""
    row, slowing = rig.modes[s.mode], later.v <= s.v and s.mode != AIR
    lacking = slowing * (max(node.floor - later.v**2 / 2, 0.0) + (not row.running))
    lacking += IDLE_HOLD * (row.holds and not row.pulls and later.v < s.target - 0.4)
    return (SHORTFALL_COST * lacking + overheating(rig, later.rise, s.rise)) * (later.t - s.t) / STAGE_S


@bare_kernel
def ride(
    rig: Rig,
    scene: Scene,
    care: Care,
    belief: Belief,
    script: Array,
    rows: int,
    goal_m: float,
    saddle: Saddle,
    tally: Records,
    steps: Records,
) -> None:
    """Drives the state NOW until the script ends, the train stops or `steps` is full."""
    grid, states, tick, end_m = scene.grid, saddle.states, tick_of(care), script[rows - 1, FROM_M]
    s, later, asked = states[NOW], states[LATER], states[ASKED]
    began, steered, row, asked_row, early, stops = s.t, s.t, 0, -1, False, end_m >= care.stop_m
    tally.cost = tally.changes = tally.faults = 0.0
    tally.goal_t = tally.change_t = math.inf
    tally.change_to, tally.steps, tally.done = -1, 0, False
    while tally.steps < len(steps):
        first, node, steered = tally.steps == 0, grid[s.node], steered if s.mode == COAST else s.t
        row = row_at(script, rows, row, s.x + (s.v * tick / 2 if first else 0.5))
        wish, speed = int(script[row, WISH]), script[row, WISH_SPEED]
        wary = _doubting(rig, care, belief, node, s, s.t - began, s.t - steered)
        if row != asked_row:
            states[ASKED] = s
            govern(rig, grid, scene.curves, wary, belief, asked, wish, speed)
        _charge(rig, node, s, asked, wish, tally)
        early = early if asked.mode == s.mode else wish == asked.mode == AIR
        if asked.mode != s.mode and not first and tally.change_to < 0:
            tally.change_t, tally.change_to = s.t - began, asked.mode
        states[NOW], step = asked, steps[tally.steps]
        step.t, step.x, step.v, step.target, step.mode, step.why = s.t, s.x, s.v, s.target, s.mode, s.why
        tally.first, tally.steps = s.mode if first else tally.first, tally.steps + 1
        if s.v <= 0 and s.mode == AIR and s.why != FOR_PAUSE and s.why != FOR_HEAT:
            return

        turn_m = math.inf if stops and row == rows - 2 else script[row + 1, FROM_M]
        turn_s = max((turn_m - s.x) / max(s.v, 0.5), 0.02) if not first or row == rows - 2 else math.inf
        dt = min(tick if first else _stride_s(rig, belief, node, s), turn_s)
        cost, asked_row = _carry_on(rig, grid, belief, saddle, dt), row
        govern(rig, grid, scene.curves, wary, belief, asked, wish, speed)
        if not first and _steps_in(rig, s, asked):  # the order goes out with the next fix, half a tick later on average
            dt = min(_guard_moment(rig, scene, wary, belief, saddle, wish, speed, dt) + tick / 2, turn_s)
            cost, asked_row = _carry_on(rig, grid, belief, saddle, dt), -1

        tally.cost, tally.faults = tally.cost + cost, tally.faults + _faults(rig, node, s, later)
        if s.x < goal_m <= later.x:
            tally.goal_t, tally.goal_v = later.t - began - (later.x - goal_m) / max(later.v, 0.5), later.v
        halts, states[NOW] = later.v <= 0 < s.v, later
        if halts or (s.x >= end_m - 0.5 and not stops):
            at_stop = stops and not early and s.mode == AIR and s.x > care.stop_m - rig.stop_tolerance_m
            tally.done = s.v > 0 or at_stop
            return
