"""The backward dynamic programme: what the rest of the run costs from each node, speed and regime.

It knows the cost of a change but no clock, so minimum times, pauses and the heating limit are relaxed here.
The forward search keeps them exactly, and uses these values to rank its candidates.
"""

import math

import numpy as np

from ...common.units import Array
from ..formulation.layout import BRAKE_TEST, Records
from ..formulation.motion import permitted, speed_of, stride
from ..jit import bare_kernel, part

# What a step is charged, by node.
PRICE = np.dtype(
    [
        ("ceiling", "f8"),  # the braking curve, as e
        ("low", "f8"),  # values are tabulated from this e
        ("high", "f8"),  # up to this one
        ("level", "f8"),  # the e of the next lower limit, at which a slowing train may want to stay
        ("second", "f8"),
        ("change", "f8"),
        ("heat", "f8"),  # of a second with the steady rise one degree above `rise`
        ("rise", "f8"),
    ],
    align=True,
)

DEAD_END = 25.0  # in changes. Finite, since interpolation would smear infinity over speeds that are sound
OFF_TABLE = 3.0  # J/kg of cost for each J/kg of speed missing below the table
ON_CEILING = 1e-6


@part
def locate(price: Records, speed_step: float, e: float) -> tuple[int, float, float]:
    """The table row at or under e, the weight of the next row, and a surcharge where e is under the table."""
    inside = min(max(e, price.low), price.high)
    j = int(speed_of(inside) / speed_step)
    under, over = max((j * speed_step) ** 2 / 2, price.low), min(((j + 1) * speed_step) ** 2 / 2, price.high)
    weight = (inside - under) / (over - under) if over > under else 0.0
    return j, weight, OFF_TABLE * max(price.low - e, 0.0)


@part
def value_at(values: np.ndarray, k: int, price: Records, speed_step: float, e: float, column: int) -> float:
    j, weight, surcharge = locate(price, speed_step, e)
    return values[k, j, column] + weight * (values[k, j + 1, column] - values[k, j, column]) + surcharge


@part
def charge(price: Records, seconds: float, cost: float, heat: float) -> float:
    return cost + price.second * seconds + price.heat * (heat - price.rise * seconds)


@bare_kernel
def fill_values(
    tables: Array,
    modes: Records,
    grid: Records,
    prices: Records,
    regimes: np.ndarray,
    speed_step: float,
    test_drop: float,
    values: np.ndarray,
    scratch: Array,
) -> None:
    """Fills values[node, speed, regime], up to a constant for each node. The last column is the best regime's.

    `scratch` is [3, len(regimes)].
    """
    count = len(regimes)
    for j in range(values.shape[1]):
        for r in range(count + 1):
            values[-1, j, r] = 0.0
    for k in range(len(grid) - 2, -1, -1):
        node, price, ahead = grid[k], prices[k], prices[k + 1]
        may_change = not (k > 0 and node.frozen and grid[k - 1].frozen)
        dead_end = DEAD_END * max(price.change, 0.5 + 0.3 * price.second)
        offset = value_at(values, k + 1, ahead, speed_step, ahead.high, count)
        for j in range(int(speed_of(price.low) / speed_step), int(speed_of(price.high) / speed_step) + 2):
            e = min(max((j * speed_step) ** 2 / 2, price.low), price.high)
            best, overshot = math.inf, False
            for r in range(count):
                following, spent, total = -math.inf, math.inf, math.inf
                if e <= modes[regimes[r]].high and permitted(modes, regimes[r], node.rule):
                    following, seconds, cost, heat, _ = stride(tables, modes, regimes[r], e, node.length, node)
                    if seconds < math.inf:
                        spent = charge(price, seconds, cost, heat)
                        if following > ahead.ceiling + ON_CEILING:
                            overshot = True
                        elif following >= grid[k + 1].floor - ON_CEILING:
                            released = following
                            if node.rule == BRAKE_TEST:
                                released = max(speed_of(e) - test_drop, 0.0) ** 2 / 2
                            total = spent + value_at(values, k + 1, ahead, speed_step, released, r)
                scratch[0, r], scratch[1, r], scratch[2, r] = following, spent, total
                best = min(best, total)
            if overshot and not node.frozen:
                best = min(best, _land_on_ceiling(values, k, prices, speed_step, scratch))
            if best == math.inf:
                best = value_at(values, k + 1, ahead, speed_step, e, count) + dead_end
            way_out = best + (0.0 if node.stop else price.change if may_change else dead_end)
            for r in range(count):
                values[k, j, r] = min(scratch[2, r], way_out) - offset
            values[k, j, count] = best - offset


@part
def _land_on_ceiling(values: np.ndarray, k: int, prices: Records, speed_step: float, scratch: Array) -> float:
    """Lets each regime that would overshoot give way within the step, so that the train just meets the ceiling."""
    ahead, best = prices[k + 1], math.inf
    j, weight, _ = locate(ahead, speed_step, ahead.ceiling)
    for s in range(scratch.shape[1]):
        if scratch[1, s] < math.inf and scratch[0, s] <= ahead.ceiling + ON_CEILING:
            after = prices[k].change + values[k + 1, j, s] + weight * (values[k + 1, j + 1, s] - values[k + 1, j, s])
            for r in range(scratch.shape[1]):
                if scratch[1, r] < math.inf and scratch[0, r] > ahead.ceiling + ON_CEILING:
                    share = (ahead.ceiling - scratch[0, s]) / (scratch[0, r] - scratch[0, s])
                    total = share * scratch[1, r] + (1 - share) * scratch[1, s] + after
                    scratch[2, r], best = min(scratch[2, r], total), min(best, total)
    return best
