"""What economy aims at: the price of time, the time to keep, and the fees for driving that is hard to follow."""

from typing import NamedTuple

from ...common.units import Array
from ..formulation.layout import Records
from ..formulation.motion import speed_of
from ..jit import bare_kernel, part
from .cost_to_go import COST, PRICE_COUNT, PRICES, TIME, Future, column, corner, entry
from .motion import Belief, Rig

LEAD_S = 10.0  # a change should have been announced for this long
# In costs of a change: one that was not announced, cuts a spell short, or falls where the regime must not change.
SURPRISE, HASTE, FROZEN = 2.0, 5.0, 30.0
FIRMEST_S = 3.0  # where nothing later can mend the time, missing it by twice this costs as much again as its price
OVERHEAT_COST, WARM_COST = 20.0, 4.0  # J/kg for a degree over the limit, and over what leaves room for the climbs ahead
HEAT_RESERVE_C = 1.5


class Aim(NamedTuple):
    price: float  # an index into PRICES, with a fraction
    time_s: float  # to take from here to the end, as the tables count
    goal: int  # the next node with a time to keep
    goal_give: float  # s by which the time from there falls, from this price to the next
    served_m: float  # stops up to here are behind


class Scene(NamedTuple):
    """The track, and the tables for what lies beyond a script."""

    grid: Records
    curves: Array
    stages: Records
    future: Future
    warmest: Array  # by node: the highest rise that leaves room for the climbs ahead
    lag_s: Array  # by node: how much longer the rest of the run takes than the tables say


@part
def price_below(price: float) -> int:
    return min(int(price), PRICE_COUNT - 2)


@part
def relative_price(price: float) -> float:
    """As a share of what a second at full power costs."""
    p = price_below(price)
    return PRICES[p] + (price - p) * (PRICES[p + 1] - PRICES[p])


@part
def firmness(rig: Rig, price: float, give_s: float) -> float:
    """The cost per s² of missing the time, where the next price up would gain `give_s` over the rest of the way."""
    p = price_below(price)
    return rig.top_rate * min(
        (PRICES[p + 1] - PRICES[p]) / max(give_s, 1e-6), (relative_price(price) + 0.05) / FIRMEST_S
    )


@part
def overheating(rig: Rig, rise: float, before: float) -> float:
    return OVERHEAT_COST * max(rise - rig.rise_limit_c + HEAT_RESERVE_C, 0.0) if rise > before else 0.0


@bare_kernel
def rest_of_run(future: Future, belief: Belief, price: float, k: int, e: float) -> tuple[float, float, float]:
    """The cost and the time from node k, and the seconds that the next price up would gain."""
    place, p = column(future.tops[k], speed_of(e)), price_below(price)
    cost = seconds = give = 0.0
    for c in range(4):
        variant, weight = corner(belief, c)
        for q in range(p, p + 2):
            share, time = price - p if q > p else 1 - price + p, entry(future, k, variant, TIME, q, place)
            cost += weight * share * entry(future, k, variant, COST, q, place)
            seconds += weight * share * time
            give += weight * (-time if q > p else time)
    return cost, seconds, give
