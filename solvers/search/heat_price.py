"""Prices motor heating for the notch search, whose value tables carry no temperature."""

import math
from dataclasses import replace

import numpy as np

from ...common.units import Array
from ..failures import DeadEndError, Deadline
from ..formulation.problem import Problem
from .prices import HURRY, LOWEST_PRICE, TIME_PRICE_OFFSET, Drafter, HeatPrice

EASED_LIMITS = (1.05, 1.2)  # smoothing costs the continuous optimum a few degrees, which at the edge is too many
ITERATIONS = 70  # it mostly needs 40; where it wanders, a flat price does nearly as well
FACTOR = 2.5
MOST_SCALES = 5
BLIND_PRICE = 3.0  # s per °C, all along the line, where the continuous optimum fails


class HeatPricer:
    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self.problem, self.deadline = problem, deadline
        self.eased: tuple[float, ...] = EASED_LIMITS
        self.failed = False
        self.last: HeatPrice | None = None  # the fastest run's price, which will do for others at a pinch
        self.shortest_s: Array | None = None  # the continuous optimum's own, at the timing points

    def price(self, targets_s: Array | None, fastest_s: Array | None) -> tuple[HeatPrice, Array | None]:
        """The price of a degree from the continuous optimum, and with targets, its prices of a second."""
        from ..direct.continuous import continuous_optimum

        problem, last = self.problem, self.last
        if targets_s is not None and fastest_s is not None and self.shortest_s is not None:
            # The same supplement on its own fastest run, if that is the slower: it cannot price a time it cannot make.
            targets_s = targets_s + np.maximum.accumulate(np.maximum(self.shortest_s - fastest_s, 0))
        for eased in () if self.failed else self.eased:
            posed = replace(problem, rise_limit_c=eased * problem.rise_limit_c)
            best = continuous_optimum(posed, targets_s, deadline_s=self.deadline.left_s / 5, iterations=ITERATIONS)
            if best.status == "unfinished":
                break
            if best.status not in ("solved", "off_time"):
                continue
            self.eased = (eased,)
            if targets_s is None:
                self.shortest_s = np.interp(problem.timed_m, best.x, best.time_s)
                self.last = HeatPrice(best.x, best.degree_prices, best.rise_c)
                return self.last, None
            second = np.clip(best.second_prices, LOWEST_PRICE, HURRY)
            section = np.minimum(np.searchsorted(problem.timed_m, best.x), len(second) - 1)
            return HeatPrice(best.x, best.degree_prices / (second[section] + TIME_PRICE_OFFSET), best.rise_c), second
        if last:
            return last, None
        self.failed = True
        return HeatPrice(np.zeros(1), np.full(1, BLIND_PRICE), np.full(1, problem.rise_limit_c)), None


def calibrate(drafter: Drafter, price: Array) -> None:
    """Scales the tariff's price of heat by whichever power of `FACTOR` gives the best draft.

    Mixtures of notches are not notches, so the continuous optimum has the price's shape right rather than its size.
    Every draft keeps the limit whatever the price, so they compare fairly.
    """
    tariff, given = drafter.tariff, drafter.tariff.heat
    assert given is not None
    worth: dict[int, float] = {}

    def tried(power: int) -> float:
        if power not in worth:
            tariff.heat = replace(given, seconds=given.seconds * FACTOR**power)
            try:
                draft = drafter.draft(price)
                seconds = np.diff(draft.node_time[drafter.timed], prepend=0)
                changes = draft.instructions(drafter.problem.modes) * tariff.objective.of_change(price).max()
                worth[power] = draft.cost + price @ seconds + changes
            except DeadEndError:
                worth[power] = math.inf
        return worth[power]

    power = 0
    step = -1 if tried(0) < math.inf and tried(-1) < tried(0) else 1
    while len(worth) < MOST_SCALES and (tried(power) == math.inf or tried(power + step) < tried(power)):
        power += step
    best = min(worth, key=worth.__getitem__)
    tariff.heat = replace(given, seconds=given.seconds * FACTOR**best)
