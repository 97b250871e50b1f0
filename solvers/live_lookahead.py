"""Economy's wish: the cheapest drivable way over the next few kilometres, with the tables for all beyond.

The work is fixed by the numbers of stages and modes. Nothing here iterates to convergence.
"""

import math
from typing import NamedTuple

import numpy as np

from ..routes.units import KMH, Array
from .jit import bare_kernel, part
from .layout import AIR, COAST, FIRST_NOTCH, FREE, HOLD_PULL, NODE, PULLING, Records
from .live_guard import Care, cruising, curve_at, wait_for
from .live_motion import Belief, Rig, locate
from .live_stage import begins_test, brake_test, cross
from .live_tables import COST, PRICES, SPEEDS, TIME, Future, column, corner
from .motion import rung, speed_of

DEPTH = 32  # stages
WIDTH = 32
PER_MODE = 3
BRANCHING = 3  # only the best few ways may change their mode at a node
LEAD_S = 10.0  # a change should have been announced for this long
LEAST_STEP_M = 8.0
STOP_SNAP_M = 400.0  # an unplanned stop stands in the tables at the node before it
ANYTHING = -2  # as the promised mode: no change comes as a surprise
RAISE_M_S = 3 * KMH  # a hold may begin a little above the present speed
# In costs of a change:
SURPRISE, PROMISED, HASTE, FROZEN, HOPELESS = 2.0, 0.6, 8.0, 30.0, 5.0
FIRMEST_S = 2.0  # where no later choice can mend the time, missing it by twice this costs as much again as its price
OVERHEAT_COST, WARM_COST = 20.0, 4.0  # J/kg for a degree over the limit, and over what leaves room for the climbs ahead
HEAT_RESERVE_C = 1.5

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
        ("chosen", "i4"),  # the mode at the start of the stage
        ("mode", "i4"),  # and at its end
        ("parent", "i4"),
    ],
    align=True,
)

FROM_M, WISH, WISH_SPEED = range(3)  # columns of a plan


class Aim(NamedTuple):
    """The price of time, and what the driver has been told."""

    price: float  # an index into PRICES, with a fraction
    time_s: float  # what the tables give from here to the end at this price
    goal: int  # the next node with a time to keep
    goal_give: float  # s by which the time from there falls, from this price to the next
    served_m: float  # stops up to here are behind
    promised: int  # the mode announced for the next seconds, or -1


class Desk(NamedTuple):
    """Room to work in, so that a fix allocates nothing."""

    ways: Records
    ends: Array
    blend: Array
    scratch: Records
    plan: Array


def new_desk() -> Desk:
    ways = np.zeros((DEPTH + 1, WIDTH), WAY)
    return Desk(ways, np.zeros(DEPTH + 1), np.zeros((2, SPEEDS)), np.zeros(1, NODE), np.zeros((DEPTH + 1, 3)))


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
) -> tuple[int, float]:
    """Writes `desk.plan` from the state s in stage k. Returns its rows, the last of which only marks its end, and the
    seconds by which it is slower than the tables."""
    p = min(int(aim.price), len(PRICES) - 2)
    relative = PRICES[p] + (aim.price - p) * (PRICES[p + 1] - PRICES[p])
    price, step_up = relative * rig.top_rate, (PRICES[p + 1] - PRICES[p]) * rig.top_rate
    stern, change = 1 + relative, rig.change_cost * (1 + relative)
    ways, blend = desk.ways, desk.blend

    root = ways[0, 0]
    root.e, root.t, root.cost, root.score, root.rise = s.v**2 / 2, 0.0, 0.0, 0.0, s.rise
    root.mode, root.goal = COAST if s.mode == AIR else s.wish if s.mode >= FIRST_NOTCH else s.mode, s.target**2 / 2
    root.free_at = 0.0 if s.mode == AIR else s.since + rig.modes[s.mode].min_s - s.t
    root.power_at = wait_for(rig, s, PULLING) if s.v > 0 else 0.0

    x, fine, count, best, depth, slower = s.x, s.node, 1, 0, 0, 0.0
    desk.ends[0] = x
    start = curve_at(grid, curves, care, locate(grid, fine, min(x, care.stop_m - 1e-3)), x)
    while depth < DEPTH and k < len(stages) - 1 and x < care.stop_m:
        while (
            k < len(stages) - 2
            and stages[k + 1].x < care.stop_m
            and stages[k + 1].x <= max(x + LEAST_STEP_M, aim.served_m)
        ):
            if begins_test(stages, k) and stages[k].x > s.tested:
                break
            k += 1
        node, ahead = stages[k], min(stages[k + 1].x, care.stop_m)
        stops = ahead >= care.stop_m or (stages[k + 1].stop and care.stop_m - ahead < STOP_SNAP_M)
        ahead = care.stop_m if stops else ahead
        length = max(ahead - x, 1.0)
        flat = cruising(rig, grid[locate(grid, fine, x + length / 2)].top)
        fine = locate(grid, fine, ahead - 1e-3)
        end = curve_at(grid, curves, care, fine, ahead)
        lowest = min(flat, cruising(rig, grid[fine + 1].top), end) ** 2 / 2
        ceilings = (max(min(start, flat) ** 2 / 2, lowest), lowest, min(stages[k + 1].floor, lowest))
        row = k if stops and node.stop and node.x > aim.served_m else k + 1
        give = _blend(future, belief, aim.price, row, speed_of(ways[depth, best].e), blend) - aim.goal_give
        firmness = (price + 0.05 * rig.top_rate) / FIRMEST_S
        firmness = 0.0 if row > aim.goal else min(step_up / max(give, 1e-6), firmness)
        testing = begins_test(stages, k) and node.x > s.tested

        found, best_score, now, then = 0, math.inf, ways[depth], ways[depth + 1]
        for i in range(count):
            way, rank = now[i], 0
            if way.score > now[best].score + (HOPELESS + SURPRISE) * change:
                continue
            for j in range(count):
                rank += now[j].score < way.score
            e, extra = brake_test(rig, way.e, ceilings[0], ceilings[2]) if testing else (way.e, 0.0)
            for option in range(-1, len(rig.choices) + 1 if rank < BRANCHING else 0):
                mode = way.mode if option < 0 else rig.choices[option] if option < len(rig.choices) else HOLD_PULL
                goal, fee, holds = way.goal, 0.0, rig.modes[mode].holds
                if option >= 0:
                    raised = option == len(rig.choices)
                    if not rig.modes[mode].offered or (mode == way.mode and not raised):
                        continue
                    fee = _change_cost(rig, aim, way, mode, node.frozen)
                    if fee == math.inf:
                        continue
                    if holds:
                        speed = speed_of(e) + (RAISE_M_S if raised else 0.0)
                        goal = min(round(speed / KMH) * KMH if speed < flat - 2 * KMH else flat, flat) ** 2 / 2
                after, dt, cost, heat, penalty, final = cross(
                    rig, belief, node, desk.scratch[0], length, mode, goal, e, ceilings
                )
                if dt == math.inf:
                    continue
                t, final = way.t + dt, AIR if testing else final
                free_at = way.free_at if option < 0 else way.t + rig.modes[mode].min_s
                power_at, asked = way.power_at, goal
                if final != mode:
                    if rig.modes[mode].pulls and not (rig.modes[mode].holds and final == AIR):
                        fee += 1.0 + (HASTE / 2 * (free_at - t) / rig.modes[mode].min_s if t < free_at else 0.0)
                    free_at, goal = t + (0.0 if final == AIR else rig.modes[final].min_s / 2), after
                family = rig.modes[final].family
                if family != FREE and family != PULLING:
                    power_at = t + rig.pauses[family, PULLING]
                rise = way.rise + (heat - way.rise * dt) / (rig.time_constant_s + dt / 2)
                if rise > way.rise:
                    penalty += OVERHEAT_COST * max(rise - rig.rise_limit_c + HEAT_RESERVE_C, 0.0)
                cost += way.cost + price * dt + stern * (penalty + extra) + fee * change
                j, share = column(future.tops[row], speed_of(after))
                late = t + blend[TIME, j] + share * (blend[TIME, j + 1] - blend[TIME, j]) - aim.time_s
                score = cost + blend[COST, j] + share * (blend[COST, j + 1] - blend[COST, j]) + firmness * late**2 / 2
                score += stern * WARM_COST * max(rise - warmest[row], 0.0)
                final = COAST if final == AIR else final
                place = _place(then, found, final, score)
                if place >= 0:
                    new, found = then[place], max(found, place + 1)
                    new.e, new.t, new.cost, new.score, new.rise, new.goal = after, t, cost, score, rise, goal
                    new.free_at, new.power_at, new.chosen, new.mode, new.parent = free_at, power_at, mode, final, i
                    new.asked = asked
                    if score < best_score:
                        best_score, slower = score, late
        if found == 0:
            break
        count, depth, k, x, start, best = found, depth + 1, k + 1, ahead, end, 0
        desk.ends[depth] = x
        for i in range(count):
            best = i if then[i].score < then[best].score else best

    desk.plan[depth, FROM_M], desk.plan[depth, WISH], desk.plan[depth, WISH_SPEED] = x, COAST, 0.0
    for d in range(depth, 0, -1):
        way = ways[d, best]
        desk.plan[d - 1, FROM_M], desk.plan[d - 1, WISH] = desk.ends[d - 1], way.chosen
        desk.plan[d - 1, WISH_SPEED] = speed_of(way.asked)
        best = way.parent
    return depth + 1, slower
