"""Economy's wish: the cheapest drivable way over the next few kilometres, with the tables for all beyond.

The work is fixed by the numbers of stages and modes. Nothing here iterates to convergence.
"""

import math
from typing import NamedTuple

import numpy as np

from ..routes.units import KMH, Array
from .jit import bare_kernel, part
from .layout import AIR, COAST, FIRST_NOTCH, FREE, HOLD_PULL, NODE, PULLING, Records
from .live_guard import Care, approach, cruising, wait_for
from .live_motion import Belief, Rig, locate, plain
from .live_stage import begins_test, brake_test, cross
from .live_tables import COST, PRICES, SPEEDS, TIME, Future, column, corner
from .motion import rung, speed_of

DEPTH = 28  # stages
NEAR_STAGES = 8  # beyond these, a way may change its mode at every other node
WIDTH = 14
PER_MODE = 3
BRANCHING = 3  # only the best few ways may change their mode at a node,
TRIALS = 8  # and all but the best only while fewer changes than this have been tried there
LEAD_S = 10.0  # a change should have been announced for this long
LEAST_STEP_M = 8.0
STOP_SNAP_M = 400.0  # an unplanned stop stands in the tables at the node before it
ANYTHING = -2  # as the promised mode: no change comes as a surprise
RAISE_M_S = 3 * KMH  # a hold may begin a little above the present speed
# In costs of a change:
SURPRISE, PROMISED, HASTE, FROZEN, HOPELESS = 2.0, 0.6, 8.0, 30.0, 5.0
CLOSE_ENOUGH_S = 2.0
FIRMEST_S = 3.0  # where nothing later can mend the time, missing it by twice this costs as much again as its price
OVERHEAT_COST, WARM_COST = 20.0, 4.0  # J/kg for a degree over the limit, and over what leaves room for the climbs ahead
HEAT_RESERVE_C = 1.5

WAY = np.dtype(
    [
        ("e", "f8"),
        ("t", "f8"),  # from now
        ("cost", "f8"),
        ("score", "f8"),
        ("late", "f8"),  # if the tables are followed from here
        ("rise", "f8"),
        ("asked", "f8"),  # the e of a hold at the start of the stage
        ("goal", "f8"),  # and at its end
        ("free_at", "f8"),  # when the mode has lasted long enough
        ("power_at", "f8"),  # when the pause before power is over
        ("chosen", "i4"),  # the mode at the start of the stage
        ("mode", "i4"),  # and at its end
        ("parent", "i4"),
    ],
    align=True,
)

FROM_M, WISH, WISH_SPEED, LATE = range(4)  # columns of a plan


class Aim(NamedTuple):
    """The price of time, and what the driver has been told."""

    price: float  # an index into PRICES, with a fraction
    time_s: float  # to take from here to the end, as the tables count
    goal: int  # the next node with a time to keep
    goal_give: float  # s by which the time from there falls, from this price to the next
    served_m: float  # stops up to here are behind
    promised: int  # the mode announced for the next seconds, or -1


class Stage(NamedTuple):
    """What all the ways across one stage have in common."""

    length: float
    ceilings: tuple[float, float, float]
    testing: bool  # it begins with a brake test
    price: float
    stern: float  # penalties grow with the price of time, so that haste cannot buy them off
    top: float  # the speed of the tables' last column at its end
    due_s: float
    firmness: float  # cost per s² of missing the time
    warmest: float


class Desk(NamedTuple):
    """Room to work in, so that a fix allocates nothing."""

    ways: Records
    trial: Records
    blend: Array
    scratch: Records
    plan: Array


def new_desk() -> Desk:
    ways = np.zeros((DEPTH + 1, WIDTH), WAY)
    return Desk(ways, np.zeros(1, WAY), np.zeros((2, SPEEDS)), np.zeros(1, NODE), np.zeros((DEPTH + 1, 4)))


@bare_kernel
def _blend(future: Future, belief: Belief, price: float, k: int, v: float, out: Array) -> float:
    """Mixes a node's tables for this train and price. Returns what the next price up would gain in time, at v."""
    row = (future.shared if future.rows[k] >= 0 else future.own)[future.rows[k]]
    p = min(int(price), len(PRICES) - 2)
    dearer, give, at = price - p, 0.0, column(future.tops[k], v)[0]
    for j in range(SPEEDS):
        out[COST, j] = out[TIME, j] = 0.0
    for c in range(4):
        variant, weight = corner(belief, c)
        for q in range(p, p + 2):
            share, shift = weight * (dearer if q > p else 1 - dearer), future.shifts[k, variant, q]
            give += weight * (row[variant, TIME, q, at] + shift) * (-1 if q > p else 1)
            for j in range(SPEEDS):
                out[COST, j] += share * row[variant, COST, q, j]
                out[TIME, j] += share * (row[variant, TIME, q, j] + shift)
    return give


@part
def _place(ways: Records, count: int, mode: int, score: float) -> int:
    """Where a new way goes among those of its stage: a free place, that of a worse one, or -1."""
    alike, worst_alike, worst = 0, -1, 0
    for i in range(count):
        if ways[i].score > ways[worst].score:
            worst = i
        if ways[i].mode == mode:
            alike += 1
            if worst_alike < 0 or ways[i].score > ways[worst_alike].score:
                worst_alike = i
    if alike < PER_MODE and count < WIDTH:
        return count
    rival = worst_alike if alike >= PER_MODE else worst
    return rival if score < ways[rival].score else -1


@part
def _change_cost(rig: Rig, aim: Aim, way: Records, mode: int, frozen: bool) -> float:
    """In costs of a change; infinite where a pause forbids it."""
    old, new = rig.modes[way.mode], rig.modes[mode]
    if new.pulls and not old.pulls and way.t < way.power_at:
        return math.inf
    if (
        old.family != FREE
        and new.family != FREE
        and old.family != new.family
        and rig.pauses[old.family, new.family] > 0
    ):
        return math.inf
    if way.e <= 0:
        return 0.0
    shown = rung(rig.modes, mode, way.e)[0]
    cost = 1.0 + (FROZEN if frozen else 0.0)
    if way.t < way.free_at:
        cost += HASTE * (0.3 + (way.free_at - way.t) / max(old.min_s, 1.0))
    if shown == rung(rig.modes, way.mode, way.e)[0] and mode != way.mode:
        return 1.0  # the controls stay as they are for now
    if aim.promised == shown:
        return cost - (1 - PROMISED) * (way.t < 2 * LEAD_S)
    return cost + (SURPRISE if way.t < LEAD_S and aim.promised != ANYTHING else 0.0)


@bare_kernel
def _extend(
    rig: Rig, belief: Belief, node: Records, desk: Desk, stage: Stage, way: Records, mode: int, goal: float, fee: float
) -> bool:
    """Takes a way across a stage, into `desk.trial`; False if the mode cannot serve. With no change, `fee` is 0."""
    e, extra = brake_test(rig, way.e, stage.ceilings[0], stage.ceilings[2]) if stage.testing else (way.e, 0.0)
    after, dt, cost, heat, penalty, final = cross(
        rig, belief, node, desk.scratch[0], stage.length, mode, goal, e, stage.ceilings
    )
    if dt == math.inf:
        return False
    new, blend, final = desk.trial[0], desk.blend, AIR if stage.testing else final
    new.e, new.t, new.asked, new.goal, new.power_at = after, way.t + dt, goal, goal, way.power_at
    new.free_at = way.t + rig.modes[mode].min_s if mode != way.mode or fee > 0 else way.free_at
    if final != mode:  # the guard has stepped in
        if rig.modes[mode].pulls and not rig.modes[mode].holds:
            fee += 1.0 + HASTE / 2 * max(new.free_at - new.t, 0.0) / max(rig.modes[mode].min_s, 1.0)
        new.free_at, new.goal = new.t + (0.0 if final == AIR else rig.modes[final].min_s / 2), after
    family = rig.modes[final].family
    if family != FREE and family != PULLING:
        new.power_at = new.t + rig.pauses[family, PULLING]
    new.chosen, new.mode = mode, COAST if final == AIR else final
    new.rise = way.rise + (heat - way.rise * dt) / (rig.time_constant_s + dt / 2)
    if new.rise > way.rise:
        penalty += OVERHEAT_COST * max(new.rise - rig.rise_limit_c + HEAT_RESERVE_C, 0.0)
    new.cost = way.cost + cost + stage.price * dt + stage.stern * (penalty + extra + fee * rig.change_cost)

    j, share = column(stage.top, speed_of(after))
    new.late = new.t + blend[TIME, j] + share * (blend[TIME, j + 1] - blend[TIME, j]) - stage.due_s
    new.score = new.cost + blend[COST, j] + share * (blend[COST, j + 1] - blend[COST, j])
    new.score += stage.firmness * max(abs(new.late) - CLOSE_ENOUGH_S, 0.0) ** 2 / 2
    new.score += stage.stern * WARM_COST * max(new.rise - stage.warmest, 0.0)
    return True


@part
def _keep(desk: Desk, ways: Records, count: int, parent: int) -> int:
    """Files `desk.trial` among the ways of its stage, and returns how many there then are."""
    new = desk.trial[0]
    new.parent = parent
    place = _place(ways, count, new.mode, new.score)
    if place >= 0:
        ways[place] = new
    return max(count, place + 1)


@bare_kernel
def _branch(
    rig: Rig, belief: Belief, aim: Aim, node: Records, desk: Desk, stage: Stage, depth: int, count: int, best: int
) -> int:
    """Takes each hopeful way on in its own mode, and the best few in every other. Returns the number of new ways."""
    now, then, found = desk.ways[depth], desk.ways[depth + 1], 0
    limit, tried = speed_of(stage.ceilings[0]), 0
    for turn in range(count):
        i = (best + turn) % count
        way, rank = now[i], 0
        if way.score > now[best].score + (HOPELESS + SURPRISE) * stage.stern * rig.change_cost:
            continue
        for j in range(count):
            rank += now[j].score < way.score
        goes_on = _extend(rig, belief, node, desk, stage, way, plain(way.mode), way.goal, 0.0)
        if goes_on:
            found = _keep(desk, then, found, i)
        if rank >= BRANCHING or (goes_on and (tried >= TRIALS or (depth >= NEAR_STAGES and (rank + depth) % 2))):
            continue
        for option in range(len(rig.choices) + 1):
            raised = option == len(rig.choices)
            mode = HOLD_PULL if raised else rig.choices[option]
            row, e = rig.modes[mode], way.e / belief.voltage**2
            if not row.offered or (mode == way.mode and not raised) or (row.pulls and e > row.high):
                continue
            if row.pulls and e < row.low and goes_on and rank > 0:
                continue  # going up through the notches is dear to work out
            fee = _change_cost(rig, aim, way, mode, node.frozen)
            fee = min(fee, 1.0 + SURPRISE) if fee < math.inf and not goes_on else fee
            speed = speed_of(way.e) + (RAISE_M_S if raised else 0.0)
            goal = (round(speed / KMH) * KMH if speed < limit - 2 * KMH else limit) ** 2 / 2
            tried += fee < math.inf
            if fee < math.inf and _extend(rig, belief, node, desk, stage, way, mode, goal, fee):
                found = _keep(desk, then, found, i)
    return found


@bare_kernel
def look_ahead(
    rig: Rig,
    grid: Records,
    curves: Array,
    stages: Records,
    future: Future,
    warmest: Array,
    care: Care,
    belief: Belief,
    aim: Aim,
    s: Records,
    k: int,
    desk: Desk,
) -> int:
    """Writes `desk.plan` from the state s in stage k. Returns its rows, the last of which only marks its end."""
    p = min(int(aim.price), len(PRICES) - 2)
    relative = PRICES[p] + (aim.price - p) * (PRICES[p + 1] - PRICES[p])
    price, step_up = relative * rig.top_rate, (PRICES[p + 1] - PRICES[p]) * rig.top_rate
    ways, plan, root = desk.ways, desk.plan, desk.ways[0, 0]
    root.e, root.t, root.cost, root.score, root.rise = s.v**2 / 2, 0.0, 0.0, 0.0, s.rise
    root.mode, root.goal = COAST if s.mode == AIR else s.wish if s.mode >= FIRST_NOTCH else s.mode, s.target**2 / 2
    root.free_at = 0.0 if s.mode == AIR else s.since + rig.modes[s.mode].min_s - s.t
    root.power_at = wait_for(rig, s, PULLING) if s.v > 0 else 0.0

    x, fine, count, best, depth = s.x, s.node, 1, 0, 0
    while depth < DEPTH and k < len(stages) - 1 and x < care.stop_m:
        while k < len(stages) - 2 and stages[k + 1].x <= min(max(x + LEAST_STEP_M, aim.served_m), care.stop_m - 1):
            if begins_test(stages, k) and stages[k].x > s.tested:
                break
            k += 1
        node, ahead = stages[k], stages[k + 1].x
        stops = ahead >= care.stop_m or (stages[k + 1].stop and care.stop_m - ahead < STOP_SNAP_M)
        ahead = care.stop_m if stops else ahead
        length = max(ahead - x, 1.0)
        limit = cruising(rig, grid[locate(grid, fine, x + length / 2)].top)
        fine = locate(grid, fine, ahead - 1e-3)
        end = min(limit, cruising(rig, grid[fine + 1].top), approach(rig, grid, curves, care, fine, ahead)) ** 2 / 2
        row = k if stops and node.stop and node.x > aim.served_m else k + 1
        give = _blend(future, belief, aim.price, row, speed_of(ways[depth, best].e), desk.blend) - aim.goal_give
        firmness = min(step_up / max(give, 1e-6), (price + 0.05 * rig.top_rate) / FIRMEST_S) * (row <= aim.goal)
        ceilings = (limit**2 / 2, end, min(stages[k + 1].floor, end))
        testing = begins_test(stages, k) and node.x > s.tested
        stage = Stage(
            length, ceilings, testing, price, 1 + relative, future.tops[row], aim.time_s, firmness, warmest[row]
        )
        found = _branch(rig, belief, aim, node, desk, stage, depth, count, best)
        if found == 0:
            break
        plan[depth, FROM_M] = x
        count, depth, k, x, best = found, depth + 1, k + 1, ahead, 0
        for i in range(count):
            best = i if ways[depth, i].score < ways[depth, best].score else best

    plan[depth, FROM_M], plan[depth, WISH], plan[depth, WISH_SPEED], plan[0, LATE] = x, COAST, 0.0, 0.0
    for d in range(depth, 0, -1):
        way = ways[d, best]
        plan[d - 1, WISH], plan[d - 1, WISH_SPEED], plan[d, LATE] = way.chosen, speed_of(way.asked), way.late
        best = way.parent
    return depth + 1
