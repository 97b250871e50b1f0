"""Economy and the guard driving together: the next seconds for the display, and whole runs to measure the tables by."""

import numpy as np

from ..routes.units import Array
from .jit import bare_kernel, part
from .layout import AIR, PREPARE, Records
from .live_filter import MODE, TARGET, V, X, believed, order_at
from .live_guard import BINDING, WINDOW_M, Care, curve_at, draw_curves, govern, limit_over
from .live_lookahead import FROM_M, WISH, WISH_SPEED, Aim, Desk, look_ahead
from .live_motion import Belief, Rig, effort, locate, moved, plain, response
from .live_tables import PRICE_COUNT, TIME, Future, column, corner
from .motion import warmed

STEP = np.dtype([("t", "f8"), ("x", "f8"), ("v", "f8"), ("target", "f8"), ("mode", "i8"), ("why", "i8")])
NEAR_M = 300.0
FINE_STEPS = 25  # a preview goes by seconds at first, and then by two


@bare_kernel
def _advance(rig: Rig, grid: Records, belief: Belief, s: Records, mode: int, target: float, dt: float) -> None:
    s.node = locate(grid, s.node, s.x + s.v * dt / 2)
    node = grid[s.node]
    a = response(rig, belief, node, mode, target, s.v, dt)
    s.rise = warmed(s.rise, effort(rig, belief, node, mode, s.v, a)[1], dt, rig.time_constant_s)
    s.x, s.v = moved(s.x, s.v, a, dt)
    s.t += dt


@part
def _obey(rig: Rig, grid: Records, belief: Belief, s: Records, dt: float) -> None:
    waiting = min(max(s.acts - s.t, 0.0), dt) if s.mode == AIR else 0.0
    if waiting > 0:
        _advance(rig, grid, belief, s, plain(PREPARE), 0.0, waiting)
    if waiting < dt:
        _advance(rig, grid, belief, s, s.mode, s.target, dt - waiting)


@bare_kernel
def foresee(
    rig: Rig, grid: Records, estimate: Records, orders: Array, reaction_s: float, standing: bool, state: Records
) -> float:
    """Moves the state on to when an order given now is acted on. Returns how long the train will have stood."""
    f, s, stood = estimate[0], state[0], 0.0
    s.t, s.x, s.v, s.rise, s.node = f.t, f.z[X], 0.0 if standing else f.z[V], f.rise, f.node
    while s.t < f.t + reaction_s - 1e-6:
        i, lasts = order_at(orders, s.t)
        dt = min(f.t + reaction_s - s.t, lasts, 0.5 if s.v < 2 else 1.0)
        stood = stood + dt if s.v <= 0 else 0.0
        _advance(rig, grid, believed(f), s, int(orders[i, MODE]), orders[i, TARGET], dt)
    return stood if s.v <= 0 else 0.0


@bare_kernel
def preview(
    rig: Rig,
    grid: Records,
    curves: Array,
    care: Care,
    belief: Belief,
    plan: Array,
    state: Records,
    changes: int,
    steps: Records,
) -> int:
    """Drives the state along a plan, whose first order it has, until the plan ends, the train stops, `steps` is full
    or the mode has changed so many times. Returns the number of steps written."""
    s, row, count = state[0], 0, 0
    while True:
        step = steps[count]
        step.t, step.x, step.v, step.target, step.mode, step.why = s.t, s.x, s.v, s.target, s.mode, s.why
        count += 1
        changes -= count > 1 and s.mode != steps[count - 2].mode
        if changes == 0 or count == len(steps) or s.x >= plan[-1, FROM_M] or (s.v <= 0 and count > 1):
            return count
        dt = 1.0 if count <= FINE_STEPS else 2.0
        care = Care(care.wary, care.speed_m_s, care.position_m, max(care.interval_s, dt + 0.1), care.stop_m)
        _obey(rig, grid, belief, s, dt)
        while row < len(plan) - 2 and plan[row + 1, FROM_M] <= s.x:
            row += 1
        if s.v > 0:
            govern(rig, grid, curves, care, belief, s, int(plan[row, WISH]), plan[row, WISH_SPEED])


@bare_kernel
def bounds(grid: Records, curves: Array, care: Care, k: int, x: float) -> tuple[float, float, bool, float]:
    """The limit under the train, the braking curve, whether a neutral section is here or just ahead, and the speed
    that the curve leads down to."""
    k = locate(grid, k, min(x, care.stop_m - 1e-3))
    neutral = limit_over(grid, k, x, x + NEAR_M)[1]
    return limit_over(grid, k, x, x)[0], curve_at(grid, curves, care, k, x), neutral, curves[k, BINDING]


@bare_kernel
def times_here(
    stages: Records, future: Future, belief: Belief, k: int, x: float, v: float, served_m: float, out: Array
) -> int:
    """Writes the running time to the end at each price, and returns the stage, found by walking from stage k."""
    k = locate(stages, k, max(x, served_m))
    along = min(max((x - stages[k].x) / stages[k].length, 0.0), 1.0)
    if stages[k].stop and v > 0:
        along = 1.0 if stages[k].x <= served_m else 0.0  # a stop's row holds no speed but zero
    for p in range(PRICE_COUNT):
        out[p] = (stages[k + 1].x - x) / max(v, 5.0) if along == 1 and x < stages[k + 1].x else 0.0
    for node in range(k, k + 2):
        row = (future.shared if future.rows[node] >= 0 else future.own)[future.rows[node]]
        j, share = column(future.tops[node], v)
        for c in range(4):
            variant, weight = corner(belief, c)
            weight *= along if node > k else 1 - along
            for p in range(PRICE_COUNT):
                low, high = row[variant, TIME, p, j], row[variant, TIME, p, j + 1]
                out[p] += weight * (low + share * (high - low) + future.shifts[node, variant, p])
    return k


@bare_kernel
def wish_and_govern(
    rig: Rig,
    grid: Records,
    curves: Array,
    stages: Records,
    future: Future,
    warmest: Array,
    care: Care,
    belief: Belief,
    aim: Aim,
    state: Records,
    k: int,
    desk: Desk,
) -> int:
    """One decision. Puts the order into the state, and returns the rows of the plan."""
    s = state[0]
    s.node = locate(grid, s.node, min(s.x, care.stop_m - 1e-3))
    draw_curves(rig, grid, care, s.node, WINDOW_M, s.tested, curves)
    rows = look_ahead(rig, grid, curves, stages, future, warmest, care, belief, aim, s, k, desk)
    govern(rig, grid, curves, care, belief, s, int(desk.plan[0, WISH]), desk.plan[0, WISH_SPEED])
    return rows
