"""A rollout: the learned train follows a programme under the guard, up to a horizon. The tables price all beyond.

Its score is the energy, the cost of lateness, and fees for driving that is hard to follow.
"""

import math
from typing import NamedTuple

from ...common.units import Array
from ..formulation.layout import Grid
from ..formulation.motion import speed_of
from ..formulation.objective import MAKESHIFT, RESERVE
from ..jit import part, routine
from .cost_to_go import PRICES, SHORTFALL_COST, CostToGo, costs_from
from .curves import Scene, curve_near
from .dynamics import NEVER, ORDER_S, Model, State, States, advance, can_start, is_order, locate, pace, plain
from .guard import govern, is_young
from .hazard import FOR_STOP, FOR_TEST, WISHED
from .programme import FROM_M, MODE, SPEED, row_at

HORIZON_S = 220.0  # at the limit
MOST_STEPS = 200
STRIDE_S, STRIDE_M_S = 8.0, 1.8  # the most that a step may last, and change the speed
FINEST_S = 0.14  # how nearly the moment is found at which the guard steps in
SPARE_M_S, SPARE_AFTER_S = (
    0.15,
    40.0,
)  # kept in hand on a coast so far ahead, so that none wins by just missing the brake
GRACE_S = 8.0  # the price of time reaches its highest at this lateness
DRAWING_UP_M_S = 14.0
USUAL_PRICE = 0.2  # for fees that are given in seconds

# Fees, in units of `fee_unit`.
SHORT_ORDER, FROZEN, HALT, STRANDED = 12.0, 12.0, 200.0, 2000.0
SHORT_OF_STOP_M = 30.0  # costs one unit, and twice as far four
MISNAMED = 0.03  # for each second of a hold that is in truth power or coasting
TEST_COST = 3.0  # J/kg, for each that the train lacks at a brake test or at the end of the run
WARM_COST = 4.0  # J/kg for a degree over what leaves room for the climbs ahead


class Aim(NamedTuple):
    """The times to keep, and what keeping them is worth. Arrays are by stage node."""

    stages: Grid
    tables: CostToGo
    due_s: Array  # where the node has a time to keep, and otherwise `NEVER`
    dwell_s: Array
    allowed_s: Array  # a train that leaves the node at time t may take this less t, as the tables count
    warmest: Array  # the highest rise that leaves room for the climbs ahead
    wishes: Array  # the card's programme, which is not by node
    lowest_price: float  # as `PRICES`
    highest_price: float
    stage: int  # the train's
    horizon: int  # the node at which the tables take over,
    end_m: float  # and its position; `NEVER` if rollouts go on to the stop, which that node then stands for
    costs: Array  # room for one value for each price


def horizon_of(nodes: Array, x: float, top: float, stop_m: float, at_least: int) -> tuple[int, float]:
    """`Aim.horizon` and `Aim.end_m` for a train at x under a limit `top`. A stop that lies just beyond is taken in."""
    reach_m = min(max(HORIZON_S * math.sqrt(2 * top), 2000.0), 7000.0)
    k = min(max(int(nodes.searchsorted(x + reach_m)), at_least), len(nodes) - 1)
    if stop_m < nodes[k] + reach_m / 4:
        return int(nodes.searchsorted(stop_m + 0.5)) - 1, NEVER
    return k, float(nodes[k])


@part
def fee_unit(model: Model) -> float:
    """A change's cost, or, for a train whose seconds are dear, a part of a second at full power."""
    return max(model.change_cost, 0.4 * model.top_rate)


@routine
def priced(aim: Aim, top_rate: float, allowed_s: float) -> tuple[float, float]:
    """The least energy and lateness in the time allowed, given `aim.costs`, and the price of time that yields it.

    That is the highest of cost - price × time over the prices, here on a smooth curve through the tables' own.
    """
    costs, best, price, before, value = aim.costs, -math.inf, 0.0, math.nan, math.nan
    lower = upper = math.nan
    for p in range(len(PRICES)):
        at = min(max(PRICES[p], aim.lowest_price), aim.highest_price)
        if p + 1 < len(PRICES) and PRICES[p + 1] <= aim.lowest_price:
            continue
        q = min(p if at >= PRICES[p] else p - 1, len(PRICES) - 2)
        cost = costs[q] + (costs[q + 1] - costs[q]) * (at - PRICES[q]) / (PRICES[q + 1] - PRICES[q])
        before, value = value, cost - at * top_rate * (allowed_s + GRACE_S * at / max(aim.highest_price, 1.0) / 2)
        if value > best:
            best, price, lower, upper = value, at, before, math.nan
        elif before == best:
            upper = value
        if at >= aim.highest_price:
            break
    if math.isnan(lower) or math.isnan(upper):
        return best, price
    rise, fall = (best - lower) / 2, (best - upper) / 2
    return best - rise * fall / max(rise + fall, 1e-12), price * (1 + 0.25 * (rise - fall) / max(rise + fall, 1e-12))


@part
def _lateness(aim: Aim, top_rate: float, late_s: float) -> float:
    """The cost of passing a place with a time to keep."""
    ramp_s = GRACE_S * min(aim.highest_price, 1.0)
    share = late_s**2 / (2 * ramp_s) if late_s < ramp_s else late_s - ramp_s / 2
    return aim.highest_price * top_rate * share if late_s > 0 and aim.lowest_price < aim.highest_price else 0.0


@part
def _surcharge(model: Model, changes_and_seconds: tuple[float, float]) -> float:
    return changes_and_seconds[0] * model.change_cost + changes_and_seconds[1] * USUAL_PRICE * model.top_rate


@routine
def _order_fee(scene: Scene, was: State, s: State) -> float:
    """For a new order. Going up through the notches is one change."""
    model, node, fee = scene.model, scene.grid[s.node], 0.0
    old, new, lasted_s = model.modes[was.mode], model.modes[s.mode], s.t - was.since
    if s.tested != was.tested and s.why == FOR_TEST:
        fee += TEST_COST * max(scene.grid[locate(scene.grid, s.node, s.tested)].floor - s.v**2 / 2, 0.0)
    if is_order(was, s.mode, s.target) or s.v <= 0:
        return fee
    if was.wish == was.mode or not new.pulls:
        fee += model.change_cost * (1 + 2 * max(1 - lasted_s / max(old.min_s * node.pace, 1.0), 0.0) * old.pulls)
    fee += fee_unit(model) * (SHORT_ORDER * (lasted_s < ORDER_S - 1e-3) + FROZEN * node.frozen)
    if new.step > model.planned_step or new.makeshift:
        fee += _surcharge(model, MAKESHIFT)
    elif new.reserve and s.why != FOR_STOP:
        fee += _surcharge(model, RESERVE) / 2
    return fee


@routine
def _step_fee(scene: Scene, aim: Aim, s: State, later: State) -> float:
    """For being too slow, holding with nothing to hold, and passing a timing point early or late."""
    model, row, dt = scene.model, scene.model.modes[s.mode], later.t - s.t
    slowing = later.v <= s.v and row.step == 0
    fee = slowing * SHORTFALL_COST / 20 * (max(scene.grid[s.node].floor - later.v**2 / 2, 0.0) + (not row.running))
    fee += MISNAMED * fee_unit(model) * (row.holds and later.v < s.target - (2.0 if row.pulls else 0.4))
    fee *= dt
    k = aim.stage + 1
    while k < aim.horizon and aim.stages[k].x <= later.x:
        if aim.due_s[k] < NEVER and aim.stages[k].x > s.x and not aim.stages[k].stop:
            late_s = later.t - (later.x - aim.stages[k].x) / max(later.v, 0.5) - aim.due_s[k]
            fee += _lateness(aim, model.top_rate, max(late_s, -late_s - GRACE_S / 2))
        k += 1
    return fee


@routine
def _try(scene: Scene, steps: States, i: int, dt: float, wish: int, speed: float) -> bool:
    """Makes step i + 1, dt after step i. Returns whether the guard then gives another order."""
    steps[i + 1] = steps[i]
    s = steps[i + 1]
    advance(scene.model, scene.grid, scene.belief, s, dt)
    if s.v > 0:
        govern(scene, s, wish, speed, SPARE_M_S * min((s.t - steps[0].t) / SPARE_AFTER_S, 1.0))
    return not is_order(steps[i], s.mode, s.target)


@part
def _stride_s(scene: Scene, s: State) -> float:
    node = scene.grid[s.node]
    a = pace(scene.model, scene.belief, node.zone, node.grade, s, max(s.t, s.acts), s.v, 0.0)
    return min(STRIDE_S, max(s.acts - s.t, 0.0) + max(STRIDE_M_S / max(abs(a), 1e-3), 2.0))


@routine
def roll_out(scene: Scene, aim: Aim, programme: Array, steps: States, i: int) -> int:
    """Goes on from step i, and returns the last. Step 0 is the train before its order, and step 1 with it."""
    tick, end_m = scene.care.tick_s, aim.end_m
    if i == 0:
        row, steps[1], i = row_at(programme, steps[0].x + steps[0].v * tick / 2), steps[0], 1
        govern(scene, steps[1], int(programme[row, MODE]), programme[row, SPEED], 0.0)
        steps[1].cost += _order_fee(scene, steps[0], steps[1])
    while i < len(steps) - 1 and steps[i].x < end_m - 0.5:
        s, later = steps[i], steps[i + 1]
        if s.v <= 0 and (i > 1 or scene.model.modes[s.mode].step > 0):
            break
        row = row_at(programme, s.x + (s.v * tick if i == 1 else 0.5))
        turn_m, dt = min(programme[row + 1, FROM_M], end_m), tick if i == 1 else _stride_s(scene, s)
        test_m = curve_near(scene, s.node, s.x).test_m - 1.0  # a stride must not pass over a brake test
        turn_m = min(turn_m, test_m) if test_m > max(s.x + 0.5, s.tested) else turn_m
        if i > 1:
            a = pace(scene.model, scene.belief, scene.grid[s.node].zone, scene.grid[s.node].grade, s, s.t, s.v, dt)
            dt = min(dt, max(2 * (turn_m - s.x) / (s.v + speed_of(s.v**2 / 2 + a * (turn_m - s.x))), 0.02))
            dt = min(dt, s.since + ORDER_S - s.t) if is_young(s) and programme[row, MODE] != s.wish else dt
        wish, speed = int(programme[row, MODE]), programme[row, SPEED]
        if _try(scene, steps, i, dt, wish, speed) and i > 1 and abs(s.t + dt - s.since - ORDER_S) > 1e-6:
            # The moment is found by halving: on a fixed beat, programmes would win by where a step ends.
            low, high = 0.0, dt
            while high - low > FINEST_S:
                middle = (low + high) / 2
                low, high = (low, middle) if _try(scene, steps, i, middle, wish, speed) else (middle, high)
            _try(scene, steps, i, min(high + tick / 2, max(dt, high)), wish, speed)  # it goes out with the next fix
        elif later.v > 0 and later.x >= programme[row + 1, FROM_M] - 0.5 and is_order(s, later.mode, later.target):
            row = row_at(programme, later.x + 0.5)
            govern(scene, later, int(programme[row, MODE]), programme[row, SPEED], 0.0)
        later.cost += _order_fee(scene, s, later) + _step_fee(scene, aim, s, later)
        i += 1
    return i


class Ending(NamedTuple):
    score: float
    price: float
    node: int  # where the tables take over
    t: float  # when the train is there


@routine
def ending(scene: Scene, aim: Aim, s: State) -> Ending:
    """The score of a rollout whose last step is s."""
    model, stop_m, unit, score, t = scene.model, scene.care.stop_m, fee_unit(scene.model), s.cost, s.t
    k = min(locate(aim.stages, aim.stage, s.x + 0.6) + (s.x + 0.6 >= aim.stages[-1].x), aim.horizon)
    if s.v > 0:
        t += (aim.stages[k].x - s.x) / max(s.v, 3.0)
    elif s.x > stop_m - model.stop_tolerance_m:
        short_m, node = max(stop_m - s.x, 0.0), scene.grid[s.node]  # it gains neither time nor height by that
        score += unit * (short_m / SHORT_OF_STOP_M) ** 2 + short_m * max(node.grade, 0.0)
        k, t = aim.horizon, t + short_m / min(DRAWING_UP_M_S, speed_of(node.top))
    else:
        left_m = aim.stages[aim.horizon].x - s.x  # a train that must stall is kept going as far as it can
        score, t = (
            score + unit * (HALT * (1 + (s.why == WISHED and model.modes[s.mode].step > 0)) + left_m),
            t + model.restart_s,
        )
        k, t = aim.horizon, t + max(left_m, 0.0) / DRAWING_UP_M_S
    if (
        s.v <= 0
        and s.x < aim.stages[-1].x - model.stop_tolerance_m
        and not can_start(model, scene.belief, scene.grid[s.node])
    ):
        score += STRANDED * unit
    leaves = t
    if k > aim.stage or k == aim.horizon:
        if aim.due_s[k] < NEVER:
            score += _lateness(aim, model.top_rate, t - aim.due_s[k])
            leaves = max(t, aim.due_s[k]) if s.v <= 0 and aim.lowest_price < aim.highest_price else t
        leaves += aim.dwell_s[k]
    price = aim.lowest_price
    if k < len(aim.stages) - 1:
        costs_from(aim.tables, scene.belief, plain(k), s.v, aim.costs)
        rest, price = priced(aim, model.top_rate, aim.allowed_s[k] - leaves)
        score += rest + WARM_COST * max(s.rise - aim.warmest[k], 0.0)
    else:
        score += price * model.top_rate * t + TEST_COST * max(aim.stages[k].floor - s.v**2 / 2, 0.0)
    if aim.due_s[k] < NEVER:
        price = min(max((t - aim.due_s[k]) / GRACE_S * max(aim.highest_price, 1.0), 0.0), aim.highest_price)
    return Ending(score, price, k, t)
