"""Braking curves: the highest speeds from which the air brake keeps the limits and the stop ahead."""

import math
from typing import Annotated, Any, Generic, NamedTuple, TypeAlias

import numpy as np

from ...common.units import KMH, Array
from ..formulation.layout import AIR, BRAKE_TEST, Grid
from ..formulation.motion import speed_of
from ..jit import bare_kernel, part, routine
from ..records import F, Table, dtype_of
from .dynamics import NEVER, Belief, Model, State, States, locate, net, plain

# The planned step with the brake as it is known now; the same once it has been tried; and the deepest step.
PLANNED, TRIED, RESERVE = range(3)
TRIED_BRAKE = 0.94  # of the estimate: what the guard trusts once the brake has acted
TRYING_S = 7.0  # for this long
RESERVE_COUNTED = 0.75  # of the deepest step: an untried brake is trusted this far, as the reserve can make up for it
HEADROOM_M_S = 5.0  # curves are drawn up to this far above the limit
BEHIND_M = 1500.0  # and back to where the train is now, however fast it and however slow its driver
EASING_S = 2.0  # a hold that brakes down to a limit comes to it gently, and so begins this much sooner
HOLD_MARGIN_M_S = 0.5 * KMH  # a driver keeps a speed by the cab's own speedometer


class _Curve(Generic[F]):
    """At a node."""

    ceiling: Annotated[Array, (3,)]  # in e, for a brake that acts at once
    slope: Annotated[Array, (3,)]  # how it rises backwards through the step
    binding: F  # the speed that the planned curve leads down to
    test_m: F  # the next brake test


Curve: TypeAlias = _Curve[float]
CURVE = dtype_of(_Curve)


class Curves(_Curve[Array], Table[Curve]): ...


class Care(NamedTuple):
    """What the guard allows for."""

    wary: Belief  # the train at its most dangerous: light, free-running and weakly braked
    speed_m_s: float
    position_m: float
    tick_s: float  # between fixes
    late_s: float  # by which the next order may come or be followed later than that
    stop_m: float  # the next stop; `NEVER` if the run ends on the move


class Scene(NamedTuple):
    """All that the guard reads."""

    model: Model
    grid: Grid
    curves: Curves
    belief: Belief
    care: Care
    scratch: States


def new_curves(grid: Grid) -> Curves:
    curves: Any = np.zeros(len(grid), CURVE)
    return curves


@part
def hold_speed(model: Model, limit_m_s: float) -> float:
    """The speed to hold under one of the grid's limits, in half km/h."""
    return math.floor((limit_m_s - max(HOLD_MARGIN_M_S - model.margin_m_s, 0.0)) / KMH * 2 + 1e-6) * KMH / 2


@routine
def _slowing(model: Model, wary: Belief, grid: Grid, k: int, mode: int, e: float) -> float:
    """The least deceleration in a step that ends at e."""
    node = grid[k]
    at_end = -net(model, wary, node.zone, mode, speed_of(e), node.grade)
    return min(at_end, -net(model, wary, node.zone, mode, speed_of(e + at_end * node.length), node.grade))


@bare_kernel
def draw_curves(scene: Scene, first: int, to_m: float, tested_m: float) -> None:
    """From a little behind node `first` to the next stop, or to `to_m` and on while the brake could not hold."""
    model, grid, curves, care, w = scene.model, scene.grid, scene.curves, scene.care, scene.care.wary
    last = locate(grid, first, min(care.stop_m - 1e-3, to_m)) + 1
    while last < len(grid) - 1 and grid[last].x < care.stop_m and _slowing(model, w, grid, last, plain(AIR), 0.0) < 0:
        last += 1
    end = 0.0 if grid[last].x >= care.stop_m - 1e-3 else grid[last].limit if last == len(grid) - 1 else grid[last].top
    eases = model.braking_hold >= 0 and model.modes[model.braking_hold].air and model.margin_m_s == 0
    tried = TRIED_BRAKE * min(scene.belief.brake, 1.0)
    backed = RESERVE_COUNTED * w.brake * model.modes[model.steps[len(model.steps) - 1]].strength
    for which in (RESERVE, TRIED, PLANNED):
        brake = w.brake if which == RESERVE else max(w.brake, tried if which == TRIED else min(tried, backed))
        wary = Belief(w.pull, w.drag, brake, w.retard, w.voltage, w.push)
        mode = model.steps[len(model.steps) - 1 if which == RESERVE else model.planned_step - 1]
        e, binding, binding_m, test_m = end, speed_of(end), grid[last].x, NEVER
        curves[last].ceiling[which] = e
        for k in range(last - 1, locate(grid, first, grid[min(first, last - 1)].x - BEHIND_M) - 1, -1):
            node, curve = grid[k], curves[k]
            slope = _slowing(model, wary, grid, k, mode, e)
            if which != RESERVE:  # where the planned step hardly holds the train, half of the reserve is counted on
                slope = max(slope, min(curve.slope[RESERVE], curve.slope[RESERVE] / 2))
            if eases and slope > 0:
                slope *= min(max((binding_m - EASING_S * binding - node.x) / node.length, 1e-3), 1.0)
            if node.rule == BRAKE_TEST and node.x > tested_m and (k == 0 or grid[k - 1].rule != BRAKE_TEST):
                test_m = node.x
            curve.slope[which], curve.binding, curve.test_m = slope, binding, test_m
            e = min(max(e + slope * node.length, 0.0), (speed_of(node.top) + HEADROOM_M_S) ** 2 / 2)
            if e > node.top and (slope <= 0 or (k > 0 and node.top < grid[k - 1].top)):
                e, binding, binding_m = node.top, speed_of(node.top), node.x
            curve.ceiling[which] = e


@part
def curve_at(scene: Scene, which: int, k: int, x: float) -> float:
    """A curve's speed at x, which lies in or near step k."""
    if x >= scene.care.stop_m:
        return 0.0
    k = locate(scene.grid, k, x)
    return speed_of(scene.curves[k + 1].ceiling[which] + scene.curves[k].slope[which] * max(scene.grid[k + 1].x - x, 0))


@part
def curve_near(scene: Scene, k: int, x: float) -> Curve:
    return scene.curves[locate(scene.grid, k, min(x, scene.care.stop_m - 1e-3))]


@part
def planned_curve(s: State) -> int:
    """A rollout foresees that its first application teaches how hard the train brakes."""
    return TRIED if s.braked_s > TRYING_S else PLANNED


@bare_kernel
def braking_speed(scene: Scene, k: int, x: float) -> tuple[float, float]:
    """The speed at x on the curve that a tried brake gives, and the speed that it leads down to."""
    return curve_at(scene, TRIED, k, x), curve_near(scene, k, x).binding
