"""An application of the air brake as economy sees it: braking until a release is safe, and the pause after it.

The guard releases as early as it safely can, so the place of the application settles all the rest.
"""

import math

import numpy as np

from ...common.units import Array
from ..formulation.layout import AIR, AIR_BRAKING, COAST, ELECTRIC, PULLING, Records
from ..formulation.motion import speed_of
from ..jit import bare_kernel, part
from .motion import Belief, Rig, coasting, net, plain, preparation, recharges
from .stage import Ceilings, cross

RELEASE_DRAGS = (0.5, 1.5)
WARY_DRAG = 0.06  # about this much less resistance is assumed by the guard
SPARE_S = 2.0  # and it wants this long in hand after a recharge
LONGEST_CYCLE = 30  # stages

# A node and its stage, in e.
BOUND = np.dtype(
    [
        ("inside", "f8"),  # the highest within the stage
        ("top", "f8"),  # and at the node
        ("release", "f8", (2,)),  # the highest at which the brake may come off, at each of RELEASE_DRAGS
        ("stopping", "?"),  # the top is a stop's braking curve
    ],
    align=True,
)


def bounds_of(rig: Rig, stages: Records, tops: Array, limits: Array) -> Records:
    """`tops` are the ceiling speeds at the nodes, and `limits` those within the stages."""
    bounds = np.zeros(len(stages), BOUND)
    bounds["inside"], bounds["top"] = limits**2 / 2, tops**2 / 2
    _mark_releases(rig, stages, bounds)
    return bounds


@part
def pauses_after_air(rig: Rig) -> bool:
    return rig.pauses[AIR_BRAKING, PULLING] > 0 or recharges(rig)


@part
def _recharges_safely(rig: Rig, belief: Belief, stages: Records, bounds: Records, k: int, e: float) -> bool:
    """Whether a train released at node k stays under its ceilings until the brake can act again."""
    left_s = rig.pauses[AIR_BRAKING, AIR_BRAKING] + preparation(rig, min(stages[k].grade, 0.0)) + SPARE_S
    electric = rig.modes[ELECTRIC]
    while left_s > 0 and e > 0 and k < len(stages) - 1:
        node, v = stages[k], speed_of(e)
        a = coasting(rig, belief, node.zone, v, node.grade)
        if electric.offered and electric.low <= e <= electric.high:
            a = net(rig, belief, node.zone, plain(ELECTRIC), v, node.grade)
        dt = 2 * node.length / (v + speed_of(e + a * node.length))
        share = min(left_s / dt, 1.0)
        e, left_s = e + a * node.length * share, left_s - dt
        if e > bounds[k].top + share * (bounds[k + 1].top - bounds[k].top):
            return False
        k += 1
    return True


@bare_kernel
def _mark_releases(rig: Rig, stages: Records, bounds: Records) -> None:
    for k in range(len(stages) - 1, -1, -1):
        here = bounds[k]
        on_curve = k < len(stages) - 1 and bounds[k + 1].stopping and here.top < here.inside - 1e-6
        here.stopping = stages[k].stop or on_curve
        for i in range(2):
            belief = Belief(1.0, RELEASE_DRAGS[i] - WARY_DRAG, 1.0, 1.0, 0.0)
            safe, unsafe, e = min(stages[k].floor, here.top), here.top, here.top
            while unsafe - safe > 0.05:
                safe, unsafe = (e, unsafe) if _recharges_safely(rig, belief, stages, bounds, k, e) else (safe, e)
                e = (safe + unsafe) / 2
            here.release[i] = safe


@part
def release_at(bound: Records, belief: Belief) -> float:
    share = min(max((belief.drag - RELEASE_DRAGS[0]) / (RELEASE_DRAGS[1] - RELEASE_DRAGS[0]), 0.0), 1.0)
    return bound.release[0] + share * (bound.release[1] - bound.release[0])


@part
def ceilings_of(stages: Records, bounds: Records, belief: Belief, k: int) -> Ceilings:
    inside, end = bounds[k].inside, bounds[k + 1].top
    return Ceilings(inside, min(end, inside), min(stages[k + 1].floor, end), release_at(bounds[k + 1], belief))


@part
def begins_cycle(rig: Rig, bound: Records, mode: int, e: float) -> bool:
    """Whether a train that reaches a node in this mode has a pause to come. Braking for a stop has none."""
    return mode == AIR and pauses_after_air(rig) and not (bound.stopping and e >= bound.top - 0.03 * bound.top)


@bare_kernel
def see_through(
    rig: Rig,
    belief: Belief,
    stages: Records,
    bounds: Records,
    scratch: Records,
    k: int,
    e: float,
    wait_s: float,
    idle_s: float,
) -> tuple[int, float, float, float, float]:
    """From node k to the node at which power may be taken again. `wait_s` is infinite while the brake is on, and
    `idle_s` is the time until it acts. Returns that node, e there, seconds, cost and penalty.
    """
    seconds, cost, penalty = 0.0, 0.0, 0.0
    for _ in range(LONGEST_CYCLE):
        if wait_s == math.inf and e <= release_at(bounds[k], belief) + 1e-6:
            wait_s = rig.pauses[AIR_BRAKING, PULLING]
        node = stages[k]
        if k == len(stages) - 1 or node.stop or wait_s * speed_of(e) < node.length / 2:
            break
        ceilings, mode = ceilings_of(stages, bounds, belief, k), plain(AIR if wait_s == math.inf else COAST)
        out = cross(
            rig, belief, node, scratch, node.length, mode, max(idle_s - seconds, 0.0) * speed_of(e), e, ceilings
        )
        if mode == COAST and out[5] == AIR and rig.modes[ELECTRIC].offered:
            gentler = cross(rig, belief, node, scratch, node.length, plain(ELECTRIC), 0.0, e, ceilings)
            out = gentler if gentler[1] < math.inf else out
        e, dt, spent, _, lacking, mode = out
        k, seconds, cost, penalty = k + 1, seconds + dt, cost + spent, penalty + lacking
        wait_s = math.inf if begins_cycle(rig, bounds[k], mode, e) else 0.0 if mode == AIR else wait_s - dt
    return k, e, seconds, cost, penalty
