"""Economy's wish: the cheapest drivable way over the next few kilometres, with the tables for all beyond.

The work is fixed by the numbers of stages and modes. Nothing here iterates to convergence.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import KMH, Array
from ..formulation.layout import AIR, AIR_BRAKING, COAST, FIRST_NOTCH, FREE, HOLD_PULL, NODE, PULLING, Records
from ..formulation.motion import rung, speed_of
from ..jit import bare_kernel, part, routine
from .aim import (
    FROZEN,
    HASTE,
    SURPRISE,
    WARM_COST,
    Aim,
    Scene,
    firmness,
    overheating,
    price_below,
    relative_price,
    rest_of_run,
)
from .cost_to_go import COST, SPEEDS, TIME, Future, column, corner
from .cycle import begins_cycle, release_at, see_through
from .guard import FOR_STOP, Care, approach, cruising, wait_for
from .motion import Belief, Rig, locate, plain, preparation, recharges
from .script import FROM_M, WISH, WISH_SPEED, new_scripts
from .stage import Ceilings, begins_test, brake_test, cross

DEPTH, STOP_DEPTH = 28, 14  # stages, and how many more to see braking for a stop through
NEAR_STAGES = 8  # beyond these, a way may change its mode at every other node
WIDTH = 14
PER_MODE = 3
BRANCHING = 3  # only the best few ways may change their mode at a node,
TRIALS = 8  # and all but the best only while fewer changes than this have been tried there
LEAST_STEP_M = 8.0
STOP_SNAP_M = 400.0  # an unplanned stop stands in the tables at the node before it
RAISE_M_S = 3 * KMH  # a hold may begin a little above the present speed
HOPELESS = 7.0  # costs of a change behind the best
FEE_WITH_PRICE = 0.6  # how the fee for a change grows with the price: near a limit, one change tends to bring another
CLOSE_ENOUGH_S = 2.0

WAY = np.dtype(
    [
        ("e", "f8"),
        ("t", "f8"),  # from now
        ("cost", "f8"),
        ("score", "f8"),
        ("rise", "f8"),
        ("asked", "f8"),  # the e of a hold at the start of the stage
        ("goal", "f8"),  # and at its end
        ("free_at", "f8"),  # when the mode has lasted long enough
        ("power_at", "f8"),  # when the pause before power is over
        ("brake_at", "f8"),  # and when the air brake has recharged; while it is on, when it acts
        ("chosen", "i4"),  # the mode at the start of the stage
        ("mode", "i4"),  # and at its end
        ("parent", "i4"),
        ("foreseen", "?"),  # the score covers the pause that the way is in
    ],
    align=True,
)


class Stage(NamedTuple):
    """What all the ways across one stage have in common."""

    length: float
    ceilings: Ceilings
    row: int  # the node whose tables hold at its end
    release: float  # above this e at its start, an application of the air brake may pay
    testing: bool  # it begins with a brake test
    price: float
    stern: float  # penalties grow with the price of time, so that haste cannot buy them off
    change_cost: float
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
    ways = np.zeros((DEPTH + STOP_DEPTH + 1, WIDTH), WAY)
    return Desk(ways, np.zeros(1, WAY), np.zeros((2, SPEEDS)), np.zeros(1, NODE), new_scripts())


@routine
def _blend(future: Future, belief: Belief, price: float, k: int, v: float, out: Array) -> float:
    """Mixes a node's tables for this train and price. Returns what the next price up would gain in time, at v."""
    row = (future.shared if future.rows[k] >= 0 else future.own)[future.rows[k]]
    p = price_below(price)
    dearer, give, at = price - p, 0.0, column(future.tops[k], v)[0]
    for j in range(SPEEDS):
        out[COST, j] = out[TIME, j] = 0.0
    for c in range(4):
        variant, weight = corner(belief, c)
        for q in range(p, p + 2):
            share = weight * (dearer if q > p else 1 - dearer)
            bulk, shift = future.shifts[k, variant, COST, q], future.shifts[k, variant, TIME, q]
            give += weight * (row[variant, TIME, q, at] + shift) * (-1 if q > p else 1)
            for j in range(SPEEDS):
                out[COST, j] += share * (row[variant, COST, q, j] + bulk)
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
def _change_cost(rig: Rig, way: Records, mode: int, frozen: bool) -> float:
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
    return cost


@routine
def _extend(
    rig: Rig, belief: Belief, node: Records, desk: Desk, stage: Stage, way: Records, mode: int, goal: float, fee: float
) -> bool:
    """Takes a way across a stage, into `desk.trial`; False if the mode cannot serve. With no change, `fee` is 0."""
    e, extra = brake_test(rig, way.e, stage.ceilings.inside, stage.ceilings.floor) if stage.testing else (way.e, 0.0)
    new, acts_at = desk.trial[0], way.brake_at if way.mode == AIR else way.t + preparation(rig, node.grade)
    aimed = max(acts_at - way.t, 0.0) * speed_of(e) if mode == AIR else goal
    after, dt, cost, heat, penalty, final = cross(
        rig, belief, node, desk.scratch[0], stage.length, mode, aimed, e, stage.ceilings
    )
    if dt == math.inf:
        return False
    final = AIR if stage.testing else final
    new.e, new.t, new.asked, new.goal = after, way.t + dt, goal, goal
    new.power_at, new.brake_at = way.power_at, way.brake_at
    new.free_at = way.t + rig.modes[mode].min_s if mode != way.mode or fee > 0 else way.free_at
    if final != mode:  # the guard has stepped in
        if rig.modes[mode].pulls and not rig.modes[mode].holds:
            fee += 1.0 + HASTE / 2 * max(new.free_at - new.t, 0.0) / max(rig.modes[mode].min_s, 1.0)
        new.free_at, new.goal = new.t + (0.0 if final == AIR else rig.modes[final].min_s / 2), after
    family = rig.modes[final].family
    if family != FREE and family != PULLING:
        new.power_at = new.t + rig.pauses[family, PULLING]
    new.chosen, new.mode = mode, final
    if final == AIR:
        new.free_at, new.brake_at = new.t, acts_at if mode == AIR else new.t
    new.rise = way.rise + (heat - way.rise * dt) / (rig.time_constant_s + dt / 2)
    penalty += overheating(rig, new.rise, way.rise)
    new.cost = way.cost + cost + stage.price * dt + stage.stern * (penalty + extra) + fee * stage.change_cost
    return True


@routine
def _judge(
    rig: Rig, belief: Belief, aim: Aim, stages: Records, future: Future, desk: Desk, stage: Stage, way: Records
) -> None:
    """Scores `desk.trial`, which comes from `way`, and takes its air brake off if that is safe."""
    new, blend, bounds = desk.trial[0], desk.blend, future.bounds
    applied = begins_cycle(rig, bounds[stage.row], new.mode, new.e)
    wait_s = math.inf if applied else new.power_at - new.t if new.mode == COAST else 0.0
    if new.mode == AIR and (not applied or (new.e <= stage.ceilings.release + 1e-6 and new.brake_at <= new.t)):
        new.mode, new.brake_at = COAST, new.t + rig.pauses[AIR_BRAKING, AIR_BRAKING]
        wait_s = new.power_at - new.t if applied else 0.0
    new.foreseen = wait_s * speed_of(new.e) > stage.length
    if new.foreseen and way.foreseen and way.mode == new.chosen == COAST and not applied:
        new.score = way.score
        return
    if new.foreseen:
        k, e, idle_s = stage.row, new.e, max(new.brake_at - new.t, 0.0) * (new.mode == AIR)
        k, e, seconds, cost, penalty = see_through(rig, belief, stages, bounds, desk.scratch[0], k, e, wait_s, idle_s)
        rest, rest_s, _ = rest_of_run(future, belief, aim.price, k, e)
        rest, rest_s = rest + cost + stage.price * seconds + stage.stern * penalty, rest_s + seconds
    else:
        j, share = column(stage.top, speed_of(new.e))
        rest = blend[COST, j] + share * (blend[COST, j + 1] - blend[COST, j])
        rest_s = blend[TIME, j] + share * (blend[TIME, j + 1] - blend[TIME, j])
    late_s = new.t + rest_s - stage.due_s
    new.score = new.cost + rest + stage.firmness * max(abs(late_s) - CLOSE_ENOUGH_S, 0.0) ** 2 / 2
    new.score += stage.stern * WARM_COST * max(new.rise - stage.warmest, 0.0)


@part
def _keep(desk: Desk, ways: Records, count: int, parent: int) -> int:
    """Files `desk.trial` among the ways of its stage, and returns how many there then are."""
    new = desk.trial[0]
    new.parent = parent
    place = _place(ways, count, new.mode, new.score)
    if place >= 0:
        ways[place] = new
    return max(count, place + 1)


@routine
def _branch(
    rig: Rig,
    belief: Belief,
    aim: Aim,
    stages: Records,
    future: Future,
    node: Records,
    desk: Desk,
    stage: Stage,
    depth: int,
    count: int,
    best: int,
) -> int:
    """Takes each hopeful way on in its own mode, and the best few in every other. Returns the number of new ways."""
    now, then, found = desk.ways[depth], desk.ways[depth + 1], 0
    limit, tried = speed_of(stage.ceilings.inside), 0
    for turn in range(count):
        i = (best + turn) % count
        way, rank = now[i], 0
        if way.score > now[best].score + HOPELESS * stage.stern * rig.change_cost:
            continue
        for j in range(count):
            rank += now[j].score < way.score
        goes_on = _extend(rig, belief, node, desk, stage, way, plain(way.mode), way.goal, 0.0)
        if goes_on:
            _judge(rig, belief, aim, stages, future, desk, stage, way)
            found = _keep(desk, then, found, i)
        if way.mode == AIR:
            continue
        if rank < BRANCHING and way.e > stage.release and way.t >= way.brake_at and not stage.testing:
            fee = _change_cost(rig, way, plain(AIR), node.frozen)
            if fee < math.inf and _extend(rig, belief, node, desk, stage, way, plain(AIR), 0.0, fee):
                _judge(rig, belief, aim, stages, future, desk, stage, way)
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
            fee = _change_cost(rig, way, mode, node.frozen)
            fee = min(fee, 1.0 + SURPRISE) if fee < math.inf and not goes_on else fee
            speed = speed_of(way.e) + (RAISE_M_S if raised else 0.0)
            goal = (round(speed / KMH) * KMH if speed < limit - 2 * KMH else limit) ** 2 / 2
            tried += fee < math.inf
            if fee < math.inf and _extend(rig, belief, node, desk, stage, way, mode, goal, fee):
                _judge(rig, belief, aim, stages, future, desk, stage, way)
                found = _keep(desk, then, found, i)
    return found


@part
def _set_out(rig: Rig, s: Records, root: Records) -> None:
    """The way that all others come from."""
    root.e, root.t, root.cost, root.score, root.rise = s.v**2 / 2, 0.0, 0.0, 0.0, s.rise
    root.mode, root.goal = COAST if s.mode == AIR else s.wish if s.mode >= FIRST_NOTCH else s.mode, s.target**2 / 2
    root.free_at = 0.0 if s.mode == AIR else s.since + rig.modes[s.mode].min_s - s.t
    root.power_at = wait_for(rig, s, PULLING) if s.v > 0 else 0.0
    root.brake_at, root.foreseen = wait_for(rig, s, AIR_BRAKING), False
    if s.mode == AIR and s.v > 0 and recharges(rig) and s.why != FOR_STOP:
        root.mode, root.brake_at = AIR, s.acts - s.t


@part
def _trace_back(rig: Rig, desk: Desk, depth: int, best: int) -> None:
    """Writes the wishes of the way that ends at `best` into the plan."""
    for d in range(depth, 0, -1):
        way = desk.ways[d, best]
        wish = COAST if desk.ways[d - 1, way.parent].mode == AIR else way.chosen  # the release is the guard's
        desk.plan[d - 1, WISH], desk.plan[d - 1, WISH_SPEED] = wish, speed_of(way.asked) * rig.modes[wish].holds
        best = way.parent


@bare_kernel
def look_ahead(
    rig: Rig, scene: Scene, care: Care, belief: Belief, aim: Aim, s: Records, k: int, desk: Desk
) -> tuple[int, int]:
    """Writes `desk.plan` from the state s in stage k. Returns its rows, and the node whose tables hold at its end."""
    grid, curves, stages, future = scene.grid, scene.curves, scene.stages, scene.future
    relative, ways, plan = relative_price(aim.price), desk.ways, desk.plan
    _set_out(rig, s, ways[0, 0])
    x, fine, count, best, depth, last = s.x, s.node, plain(1), plain(0), plain(0), k
    while depth < DEPTH + STOP_DEPTH * future.bounds[k].stopping and k < len(stages) - 1 and x < care.stop_m:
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
        firm = firmness(rig, aim.price, give) * (row <= aim.goal)
        ceilings = Ceilings(limit**2 / 2, end, min(stages[k + 1].floor, end), release_at(future.bounds[k + 1], belief))
        release = max(release_at(future.bounds[k], belief), ceilings.release) if recharges(rig) else math.inf
        testing = begins_test(stages, k) and node.x > s.tested
        stage = Stage(
            length,
            ceilings,
            row,
            release,
            testing,
            relative * rig.top_rate,
            1 + relative,
            (1 + FEE_WITH_PRICE * relative) * rig.change_cost,
            future.tops[row],
            aim.time_s,
            firm,
            scene.warmest[row],
        )
        found = _branch(rig, belief, aim, stages, future, node, desk, stage, depth, count, best)
        if found == 0:
            break
        plan[depth, FROM_M], last = x, row
        count, depth, k, x, best = found, depth + 1, k + 1, ahead, plain(0)
        for i in range(count):
            best = i if ways[depth, i].score < ways[depth, best].score else best

    plan[depth, FROM_M], plan[depth, WISH], plan[depth, WISH_SPEED] = x, COAST, 0.0
    _trace_back(rig, desk, depth, best)
    if depth == 0:
        plan[1, FROM_M] = x + 1.0
    return max(depth, 1) + 1, last
