"""The motion of a train that differs from the declared one, read from the declared one's tables.

The `live_` modules serve advice on the move. Units are those of `layout`, per kilogram of the declared inertia.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..formulation.layout import (
    ACCELERATION,
    AIR,
    AIR_BRAKING,
    COAST,
    ELECTRIC,
    FIRST_NOTCH,
    FORCE,
    FULL_POWER,
    HEAT,
    PREPARE,
    RATE,
    Records,
)
from ..formulation.motion import look_up, motors, rung
from ..jit import part

SETTLING_S = 2.0  # in a hold, the driver closes a gap to the target speed in about this time


class Rig(NamedTuple):
    """The declared train, and the rules for driving it."""

    tables: Array
    modes: Records
    choices: np.ndarray  # the modes that economy chooses among; the air brake is the guard's
    pauses: Array  # [family left, family entered], s until the handle may move
    braked_hold: int  # the hold that keeps a speed downhill, or -1
    preparation_s: float
    preparation_slope: float  # s more for each m/s² by which the grade helps the train on
    test_drop_m_s: float
    test_speed_m_s: float
    rise_limit_c: float
    time_constant_s: float
    change_cost: float
    stop_tolerance_m: float  # a train that stands this near a stop has arrived
    top_rate: float  # cost per second at full power: the scale for prices of time


class Belief(NamedTuple):
    """How the real train differs."""

    pull: float = 1.0  # declared mass over real mass
    drag: float = 1.0  # on the resistance per tonne
    brake: float = 1.0  # on the service brake's deceleration
    voltage: float = 1.0  # over the declared voltage
    push: float = 0.0  # m/s² that nothing explains


@part
def plain(mode: int) -> int:
    """A mode or an index as a 64-bit variable: numba compiles a kernel anew for each literal or narrower integer."""
    return mode + 0


@part
def locate(grid: Records, k: int, x: float) -> int:
    """The step that holds x, found by walking from step k."""
    while k < len(grid) - 2 and grid[k + 1].x <= x:
        k += 1
    while k > 0 and grid[k].x > x:
        k -= 1
    return k


@part
def recharges(rig: Rig) -> bool:
    """Whether the air brake needs a pause between applications."""
    return rig.pauses[AIR_BRAKING, AIR_BRAKING] > 0


@part
def preparation(rig: Rig, grade: float) -> float:
    return max(rig.preparation_s - rig.preparation_slope * grade, 0.0)


@part
def coasting(rig: Rig, belief: Belief, zone: int, v: float, grade: float) -> float:
    return belief.drag * look_up(rig.tables, zone, COAST, v, ACCELERATION) - grade + belief.push


@part
def net(rig: Rig, belief: Belief, zone: int, mode: int, v: float, grade: float) -> float:
    """The acceleration in any mode but a hold. A lower voltage moves the effort curves to lower speeds."""
    free = coasting(rig, belief, zone, v, grade)
    if mode <= PREPARE:
        return free
    level = look_up(rig.tables, zone, mode, v, ACCELERATION)
    if mode == AIR:
        a = free + belief.brake * (level - look_up(rig.tables, zone, COAST, v, ACCELERATION))
    else:
        force = look_up(rig.tables, zone, mode, v, FORCE)
        resistance = force - level
        if belief.voltage != 1 and rig.modes[mode].pulls:
            force = look_up(rig.tables, zone, mode, v / belief.voltage, FORCE)
        a = belief.pull * force - belief.drag * resistance - grade + belief.push
    return max(a, min(-rig.modes[mode].cap, free))


@part
def declared_grade(rig: Rig, belief: Belief, zone: int, v: float, grade: float, voltage: float) -> float:
    """The grade on which the declared train, at v over the voltage, needs the force that the real one needs here."""
    return (
        look_up(rig.tables, zone, COAST, v / voltage, ACCELERATION)
        - coasting(rig, belief, zone, v, grade) / belief.pull
    )


@part
def hold_range(rig: Rig, belief: Belief, zone: int, mode: int, v: float, grade: float) -> tuple[float, float]:
    """The least and the most acceleration that a hold can give."""
    hold = rig.modes[mode]
    least = net(rig, belief, zone, AIR if hold.air else ELECTRIC if hold.electric else COAST, v, grade)
    return least, net(rig, belief, zone, FULL_POWER if hold.pulls else COAST, v, grade)


@part
def notch_in_use(rig: Rig, belief: Belief, zone: int, mode: int, v: float) -> int:
    """A notch outside its speed range gives way to the one that leads up to it, or else to the nearest in effort."""
    if mode < FIRST_NOTCH:
        return mode
    u = v / belief.voltage
    e = u * u / 2
    below = rung(rig.modes, mode, e)[0]
    if rig.modes[below].low <= e <= rig.modes[below].high:
        return below
    effort, nearest, gap = look_up(rig.tables, zone, mode, u, FORCE), COAST, math.inf
    for other in range(FIRST_NOTCH, len(rig.modes)):
        miss = abs(look_up(rig.tables, zone, other, u, FORCE) - effort)
        if rig.modes[other].low <= e <= rig.modes[other].high and miss < gap:
            nearest, gap = other, miss
    return nearest


@part
def response(rig: Rig, belief: Belief, node: Records, mode: int, target: float, v: float, dt: float) -> float:
    """The acceleration that an order gives over the next dt seconds."""
    if rig.modes[mode].holds:
        least, most = hold_range(rig, belief, node.zone, mode, v, node.grade)
        return min(max((target - v) / max(dt, SETTLING_S), least), most)
    return net(rig, belief, node.zone, notch_in_use(rig, belief, node.zone, mode, v), v, node.grade)


@part
def effort(rig: Rig, belief: Belief, node: Records, mode: int, v: float, a: float) -> tuple[float, float]:
    """The cost per second and the steady temperature rise while an order gives the acceleration a."""
    if rig.modes[mode].holds:
        grade = declared_grade(rig, belief, node.zone, v, node.grade + a, 1.0)
        return motors(rig.tables, rig.modes, node.zone, mode, v, grade)[1:]
    row = notch_in_use(rig, belief, node.zone, mode, v) if v > 0 else COAST
    share = belief.voltage if rig.modes[row].pulls else 1.0
    rate = share * look_up(rig.tables, node.zone, row, v / share, RATE)
    return rate, look_up(rig.tables, node.zone, row, v / share, HEAT)


@part
def moved(x: float, v: float, a: float, dt: float) -> tuple[float, float]:
    """Position and speed after dt at a constant acceleration. A train that stops stays stopped."""
    if v + a * dt < 0:
        return x - v * v / (2 * a), 0.0
    return x + (v + a * dt / 2) * dt, v + a * dt
