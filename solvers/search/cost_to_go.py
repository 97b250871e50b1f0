"""The backward dynamic programme: what the rest of the run costs from each node, speed and regime.

It knows the cost of a change, and the speeds at which each regime may be left, but no clock. So minimum times, pauses
and the heating limit are relaxed here. The forward search keeps them exactly, and ranks its candidates by these values.
"""

import math
from typing import Annotated, Generic, NamedTuple, TypeAlias

import numpy as np

from ...common.units import Array
from ..formulation.layout import BRAKE_TEST, FREE, LOCOMOTIVE_BRAKING, Grid, Mode, Modes, RuleBook, Rules
from ..formulation.motion import permitted, speed_of, stride
from ..formulation.objective import MAKESHIFT, RESERVE
from ..formulation.rules import tested_down_to
from ..jit import bare_kernel, part
from ..records import B, F, Flags, Table

DEAD_END = 25.0  # in changes. Finite, since interpolation would smear infinity over speeds that are sound
OFF_TABLE = 3.0  # J/kg of cost for each J/kg of speed missing below the table
ON_CEILING = 1e-6


class _Price(Generic[F, B]):
    """What a step is charged, by node."""

    low: F  # values are tabulated from this e
    high: F  # up to this one
    level: F  # the e of the next lower limit, at which a slowing train may want to stay
    second: F
    change: F
    heat: F  # of a second with the steady rise one degree above `rise`
    rise: F
    exits: Annotated[Array, (FREE + 1,)]  # `exit_ceilings`
    stopping: B


Price: TypeAlias = _Price[float, bool]


class Prices(_Price[Array, Flags], Table[Price]): ...


class Pass(NamedTuple):
    """All that one pass of the search is given."""

    tables: Array
    modes: Modes
    grid: Grid
    ceiling: Array
    prices: Prices
    rules: RuleBook
    regimes: np.ndarray  # the modes on offer, and last the brake's preparation, which only the forward search takes
    speed_step: float
    values: np.ndarray  # [node, speed, regime], up to a constant for each node. The last column is the best regime's


@part
def value_at(given: Pass, k: int, e: float, column: int) -> float:
    price, step = given.prices[k], given.speed_step
    inside = min(max(e, price.low), price.high)
    j = int(speed_of(inside) / step)
    under, over = max((j * step) ** 2 / 2, price.low), min(((j + 1) * step) ** 2 / 2, price.high)
    weight = (inside - under) / (over - under) if over > under else 0.0
    value = given.values[k, j, column]
    return value + weight * (given.values[k, j + 1, column] - value) + OFF_TABLE * max(price.low - e, 0.0)


@part
def charge(price: Price, seconds: float, cost: float, heat: float) -> float:
    return cost + price.second * seconds + price.heat * (heat - price.rise * seconds)


@part
def surcharge(price: Price, rate: tuple[float, float]) -> float:
    return rate[0] * price.change + rate[1] * max(price.second, 0.0)


@part
def entry_fee(price: Price, mode: Mode) -> float:
    """What taking up a mode costs beyond a change."""
    if mode.makeshift:
        return surcharge(price, MAKESHIFT)
    return surcharge(price, RESERVE) if mode.reserve and not price.stopping else 0.0


@part
def _leads_to(rules: Rules, old: Mode, family: int, e: float, exit_e: float, release: float) -> bool:
    """Whether a family can be taken up straight from a mode."""
    if family == old.family:
        return True
    if rules.least_pauses[old.family, family] > 0 or (old.step > 0 and e < release):
        return False
    return e <= exit_e + ON_CEILING or family == LOCOMOTIVE_BRAKING


@part
def _try_regimes(given: Pass, k: int, e: float, tried: Array) -> bool:
    """Fills tried[:, regime] = (e at the next node, the step's charge, the total); True if one passed the ceiling."""
    node, modes, overshot = given.grid[k], given.modes, False
    for r in range(len(given.regimes) - 1):
        mode, following, spent, total = given.regimes[r], -math.inf, math.inf, math.inf
        if e <= modes[mode].high and permitted(modes, mode, node.rule):
            following, seconds, cost, heat, _ = stride(given.tables, modes, mode, e, node.length, node)
            if seconds < math.inf:
                spent = charge(given.prices[k], seconds, cost, heat)
                if following > given.ceiling[k + 1] + ON_CEILING:
                    overshot = True
                elif following >= given.grid[k + 1].floor - ON_CEILING:
                    after = tested_down_to(e, given.rules[0].test_drop) if node.rule == BRAKE_TEST else following
                    total = spent + value_at(given, k + 1, after, r)
        tried[0, r], tried[1, r], tried[2, r] = following, spent, total
    return overshot


@part
def _land_on_ceiling(given: Pass, k: int, tried: Array) -> None:
    """Lets each regime that would overshoot give way within the step, so that the train just meets the ceiling."""
    ceiling, price, exits = given.ceiling[k + 1], given.prices[k], given.prices[k + 1].exits
    for s in range(len(given.regimes) - 1):
        if tried[1, s] < math.inf and tried[0, s] <= ceiling + ON_CEILING:
            new = given.modes[given.regimes[s]]
            after = price.change + entry_fee(price, new) + value_at(given, k + 1, ceiling, s)
            for r in range(len(given.regimes) - 1):
                if tried[1, r] < math.inf and tried[0, r] > ceiling + ON_CEILING:
                    old = given.modes[given.regimes[r]]
                    if _leads_to(given.rules[0], old, new.family, ceiling, float(exits[old.family]), 0.0):
                        share = (ceiling - tried[0, s]) / (tried[0, r] - tried[0, s])
                        tried[2, r] = min(tried[2, r], share * tried[1, r] + (1 - share) * tried[1, s] + after)


@bare_kernel
def fill_values(given: Pass, tried: Array, cheapest: Array) -> None:
    """Fills in `given.values`. The working space is `tried[3, regime]` and `cheapest[family]`."""
    grid, values, step, count = given.grid, given.values, given.speed_step, len(given.regimes) - 1
    for j in range(values.shape[1]):
        for r in range(count + 1):
            values[-1, j, r] = 0.0
    for k in range(len(grid) - 2, -1, -1):
        node, price = grid[k], given.prices[k]
        dead_end = DEAD_END * max(price.change, 0.5 + 0.3 * price.second)
        change = dead_end if k > 0 and node.frozen and grid[k - 1].frozen else price.change
        offset = value_at(given, k + 1, given.prices[k + 1].high, count)
        for j in range(int(speed_of(price.low) / step), int(speed_of(price.high) / step) + 2):
            e = min(max((j * step) ** 2 / 2, price.low), price.high)
            if _try_regimes(given, k, e, tried) and not node.frozen:
                _land_on_ceiling(given, k, tried)
            best = math.inf
            for family in range(FREE + 1):
                cheapest[family] = math.inf
            for r in range(count):
                mode = given.modes[given.regimes[r]]
                cheapest[mode.family] = min(cheapest[mode.family], tried[2, r] + entry_fee(price, mode))
                best = min(best, cheapest[mode.family])
            if best == math.inf:
                best = value_at(given, k + 1, e, count) + dead_end
            for r in range(count):
                mode = given.modes[given.regimes[r]]
                value = min(tried[2, r], best + dead_end * (not node.stop))
                for family in range(FREE + 1):
                    if cheapest[family] + change < value and _leads_to(
                        given.rules[0], mode, family, e, float(price.exits[mode.family]), node.release
                    ):
                        value = cheapest[family] + change
                values[k, j, r] = value - offset
            values[k, j, count] = best - offset
