"""How a real train answers an order. It differs from the declared one, whose tables are read.

Units are those of `layout`, per kilogram of the declared inertia.
"""

import math
from typing import Annotated, Any, Generic, NamedTuple, TypeAlias

import numpy as np

from ...common.units import Array
from ..formulation.layout import (
    ACCELERATION,
    AIR,
    AIR_BRAKING,
    COAST,
    ELECTRIC,
    FORCE,
    FREE,
    FULL_POWER,
    HEAT,
    RATE,
    Grid,
    Modes,
    Node,
    RuleBook,
)
from ..formulation.motion import look_up, motors, rung, warmed
from ..formulation.rules import allows, pause_s
from ..jit import bare_kernel, part, routine
from ..records import F, Ints, Table, W, dtype_of

ORDER_S = 10.0  # an order lasts this long, unless safety needs otherwise
SETTLING_S = 1.8  # in a hold, the driver closes a gap to the speed in about this time
SAME_SPEED_M_S = 0.2  # holds that differ by less are one order
IDLE_M_S, IDLE_M_S2 = 0.25, 0.01  # a hold may not be braking this far under its speed, or where coasting gains less
NEVER = 1e9  # as a time, place or speed; unlike infinity it can be stored as JSON


class Model(NamedTuple):
    """The declared train, and how it may be driven. A mode that it lacks is -1."""

    tables: Array
    modes: Modes
    rules: RuleBook
    choices: Ints  # the modes that economy chooses among
    steps: Ints  # the air brake's, lightest first; the last may be a reserve that no plan counts on
    planned_step: int  # the deepest that a plan counts on, from 1
    starting_notch: int
    pulling_hold: int
    braking_hold: int
    electric_brake: int
    locomotive_brake: int
    preparation_slope: float  # s more for each m/s² by which the grade helps the train on
    release_s: float  # over which a released brake fades
    restart_s: float  # standing, to recharge after a halt on the way
    breakaway: float  # the resistance of a train at rest
    margin_m_s: float  # by which the grid's limits lie under the real ones
    stop_tolerance_m: float  # a train that stands this near a stop has made it
    change_cost: float
    top_rate: float  # cost per second at full power: the scale for prices of time


class Belief(NamedTuple):
    """How the real train and its driver differ, as factors."""

    pull: float = 1.0  # on the motors' traction: the declared mass over the real, times the share that he takes
    drag: float = 1.0  # on the resistance per tonne
    brake: float = 1.0  # on what the air brake adds to coasting
    retard: float = 1.0  # on the electric brake and the locomotive's own
    voltage: float = 1.0
    push: float = 0.0  # m/s² that nothing explains


class _State(Generic[F, W]):
    """The train and its controls. Times are those at which a driver with the usual reaction acts."""

    t: F
    x: F
    v: F
    rise: F
    node: W
    mode: W  # the order
    target: F  # its speed, if it is a hold
    since: F
    wish: W  # the notch that the mode leads up to, or the mode itself
    why: W  # the guard's reason, if the order is the guard's
    prior: W  # the mode that acts until
    acts: F  # the air brake has built up
    released: F  # when it last went to release,
    fading: F  # and from what strength
    left: Annotated[Array, (FREE + 1,)]  # when each family's force last ended
    tested: F  # brake tests up to this position are done
    test_end: F  # the speed down to which the present one lasts
    braked_s: F  # for how long the air brake has acted since the rollout began
    cost: F  # since then, fees included


State: TypeAlias = _State[float, int]
STATE = dtype_of(_State)


class States(_State[Array, Ints], Table[State]): ...


def new_states(count: int, mode: int = COAST) -> States:
    """At rest at the start, with no pause to wait out."""
    states: Any = np.zeros(count, STATE)
    for name in ("since", "acts", "released", "left", "tested"):
        states[name] = -NEVER
    states["mode"], states["wish"], states["test_end"] = mode, mode, NEVER
    return states


@part
def plain(number: int) -> int:
    """As a 64-bit variable: numba compiles a kernel anew for each literal or narrower integer."""
    return number + 0


@part
def locate(grid: Grid, k: int, x: float) -> int:
    """The step that holds x, found by walking from step k."""
    while k < len(grid) - 2 and grid[k + 1].x <= x:
        k += 1
    while k > 0 and grid[k].x > x:
        k -= 1
    return k


@part
def coasting(model: Model, belief: Belief, zone: int, v: float, grade: float) -> float:
    return belief.drag * look_up(model.tables, zone, COAST, v, ACCELERATION) - grade + belief.push


@part
def net(model: Model, belief: Belief, zone: int, mode: int, v: float, grade: float) -> float:
    """The acceleration in any mode but a hold. A lower voltage moves the effort curves to lower speeds."""
    row, idle = model.modes[mode], look_up(model.tables, zone, COAST, v, ACCELERATION)
    level = look_up(model.tables, zone, mode, v, ACCELERATION)
    if row.notch >= 0:
        resistance = look_up(model.tables, zone, mode, v, FORCE) - level
        force = look_up(model.tables, zone, mode, v / belief.voltage, FORCE)
        return belief.pull * force - belief.drag * resistance - grade + belief.push
    added = max(level - idle, min(grade - idle - row.cap, 0.0))
    return belief.drag * idle - grade + belief.push + added * (belief.brake if row.air else belief.retard)


@part
def notch_in_use(model: Model, belief: Belief, zone: int, mode: int, v: float) -> int:
    """A notch outside its speed range gives way to the one that leads up to it, or else to the nearest in effort."""
    modes, u = model.modes, v / belief.voltage
    e = u * u / 2
    below = plain(rung(modes, mode, e)[0])
    if not modes[mode].pulls or modes[below].low <= e <= modes[below].high:
        return below
    effort, nearest, gap = look_up(model.tables, zone, mode, u, FORCE), plain(COAST), math.inf
    for other in model.choices:
        miss = abs(look_up(model.tables, zone, other, u, FORCE) - effort)
        if modes[other].notch >= 0 and modes[other].low <= e <= modes[other].high and miss < gap:
            nearest, gap = other, miss
    return nearest


@routine
def response(model: Model, belief: Belief, zone: int, mode: int, v: float, grade: float, wanted: float) -> float:
    """The acceleration in a mode. A hold comes as near to `wanted` as it can."""
    row = model.modes[mode]
    if row.holds:
        if wanted > coasting(model, belief, zone, v, grade):
            return min(wanted, net(model, belief, zone, FULL_POWER if row.pulls else COAST, v, grade))
        return max(wanted, net(model, belief, zone, AIR if row.air else ELECTRIC if row.electric else COAST, v, grade))
    return net(model, belief, zone, notch_in_use(model, belief, zone, mode, v), v, grade)


@part
def fade(model: Model, belief: Belief, zone: int, s: State, t: float, v: float) -> float:
    """The deceleration by what is left of a released brake."""
    if t >= s.released + model.release_s or (s.acts <= t and s.acts > s.released):
        return 0.0
    shoes = look_up(model.tables, zone, AIR, v, FORCE) - look_up(model.tables, zone, AIR, v, ACCELERATION)
    shoes += look_up(model.tables, zone, COAST, v, ACCELERATION)
    return belief.brake * s.fading * shoes * min(1 - (t - s.released) / max(model.release_s, 1e-6), 1.0)


@part
def acting(s: State, t: float) -> int:
    return s.mode if t >= s.acts else s.prior


@part
def pace(model: Model, belief: Belief, zone: int, grade: float, s: State, t: float, v: float, dt: float) -> float:
    """The acceleration under the controls of a state, at time t and over the next dt seconds."""
    wanted, left = (s.target - v) / max(dt, SETTLING_S), fade(model, belief, zone, s, t, v)
    return response(model, belief, zone, acting(s, t), v, grade + left, wanted)


@routine
def effort(model: Model, belief: Belief, zone: int, mode: int, v: float, grade: float, a: float) -> tuple[float, float]:
    """The cost per second and the steady temperature rise while a mode gives the acceleration a."""
    row = model.modes[mode]
    if row.notch < 0 or v <= 0:
        if row.holds:  # the grade on which the declared train needs the force that the real one needs here
            needed = (a - coasting(model, belief, zone, v, grade)) / belief.pull
            grade = look_up(model.tables, zone, COAST, v, ACCELERATION) + needed
        return motors(model.tables, model.modes, zone, mode if v > 0 else plain(COAST), v, grade)[1:]
    notch, u = notch_in_use(model, belief, zone, mode, v), v / belief.voltage
    return belief.voltage * look_up(model.tables, zone, notch, u, RATE), look_up(model.tables, zone, notch, u, HEAT)


@part
def moved(x: float, v: float, a: float, dt: float) -> tuple[float, float]:
    """Position and speed after dt at a constant acceleration. A train that stops stays stopped."""
    if v + a * dt < 0:
        return x - v * v / (2 * a), 0.0
    return x + (v + a * dt / 2) * dt, v + a * dt


@part
def mean_grade(grid: Grid, k: int, x: float, to_m: float) -> float:
    lift, from_m = 0.0, x
    while k < len(grid) - 2 and grid[k + 1].x < to_m:
        lift, x, k = lift + grid[k].grade * (grid[k + 1].x - x), grid[k + 1].x, k + 1
    return (lift + grid[k].grade * (to_m - x)) / (to_m - from_m)


@routine
def advance(model: Model, grid: Grid, belief: Belief, s: State, dt: float) -> None:
    """Moves the state on by the midpoint rule, with its cost and temperature."""
    while dt > 1e-6:
        h = s.acts - s.t if 1e-6 < s.acts - s.t < dt else dt
        t, zone, mode = s.t + h / 2, grid[s.node].zone, acting(s, s.t + h / 2)
        a = pace(model, belief, zone, grid[s.node].grade, s, t, s.v, h)
        grade = mean_grade(grid, s.node, s.x, max(moved(s.x, s.v, a, h)[0], s.x + 1e-3))
        a = pace(model, belief, zone, grade, s, t, s.v if model.modes[mode].holds else max(s.v + a * h / 2, 0.0), h)
        dt, h = (0.0, s.v / -a) if s.v + a * h < 0 < s.v else (dt - h, h)
        rate, steady = effort(model, belief, zone, mode, max(s.v + a * h / 2, 0.0), grade, a)
        s.rise = warmed(s.rise, steady, h, model.rules[0].time_constant)
        s.x, s.v = moved(s.x, s.v, a, h + 1e-9)
        s.t, s.cost, s.node = s.t + h, s.cost + rate * h, locate(grid, s.node, s.x)
        s.braked_s += h * (model.modes[mode].step > 0)


@part
def preparation_s(model: Model, grade: float) -> float:
    return max(model.rules[0].preparation_s - model.preparation_slope * grade, 0.0)


@part
def is_order(s: State, mode: int, target: float) -> bool:
    return mode == s.mode and abs(target - s.target) < SAME_SPEED_M_S


@routine
def give(model: Model, node: Node, s: State, mode: int, target: float) -> None:
    """Puts an order into the state, with the delays and pauses that it begins."""
    if is_order(s, mode, target):
        return
    old, new, in_force = model.modes[s.mode], model.modes[mode], acting(s, s.t)
    if s.v > 0:
        s.left[old.family] = s.t + (model.rules[0].lag_s if old.step > 0 else 0.0)
    if old.step > 0 and new.step == 0:
        s.released, s.fading, s.test_end = s.t, model.modes[in_force].strength * (s.v > 0), NEVER
    # The electric brake stays on while the air brake builds up, and a hold on the air brake has it on already.
    gains = look_up(model.tables, node.zone, COAST, s.v, ACCELERATION) - node.grade
    idle = old.holds and (s.v < s.target - IDLE_M_S or gains < IDLE_M_S2)
    retarding = old.electric and not old.pulls and not idle
    s.prior = in_force if old.step > 0 else model.electric_brake if retarding else COAST
    builds_up = new.step > 0 and s.v > 0 and not (old.holds and old.air)
    acts = s.t + preparation_s(model, node.grade) if builds_up else -NEVER
    if builds_up and old.step > 0 and s.t < s.acts:  # two steps on their way count as one, with the same impulse
        done = model.modes[in_force].strength
        acts -= (acts - s.acts) * (old.strength - done) / max(new.strength - done, 1e-9)
    s.acts = acts
    s.mode, s.target, s.since = mode, target, s.t


@part
def wait_s(model: Model, s: State, family: int) -> float:
    """Until the rules let the handle of a family of modes be moved."""
    rules, present, wait = model.rules[0], model.modes[s.mode].family, 0.0
    if family != present:
        for other in range(FREE):
            ended = s.left[other]
            if other == present and s.v > 0:
                ended = s.t + (rules.lag_s if model.modes[s.mode].step > 0 else 0.0)
            pause = pause_s(rules, other, family, 0.0) - (rules.preparation_s if family == AIR_BRAKING else 0.0)
            wait = max(wait, ended + pause - s.t) if pause > 0 else wait
    return wait


@routine
def can_start(model: Model, belief: Belief, node: Node) -> bool:
    """Whether a train that stands here can move off, under power or by rolling."""
    sticking = max(model.breakaway + look_up(model.tables, node.zone, COAST, 0.0, ACCELERATION), 0.0)
    for mode in model.choices:
        row = model.modes[mode]
        usable = row.low <= 0 and not row.holds and allows(row, node.rule)
        if usable and response(model, belief, node.zone, mode, 0.0, node.grade, 0.0) > sticking:
            return True
    return False


@bare_kernel
def can_start_at(model: Model, belief: Belief, grid: Grid, near: int, x: float) -> bool:
    return can_start(model, belief, grid[locate(grid, near, x)])
