"""The price of time that keeps the timetable from where the train is, and when it will then arrive."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ...solvers.advisory.cost_to_go import PRICE_COUNT, Future, times_from
from ...solvers.advisory.course import nearest_stages
from ...solvers.advisory.motion import Belief
from .guide import Call, Guide

# The last seconds before the fastest run cost several times the usual, so at the highest prices a few are let go.
GRACE_S = (0.0, 0.0, 0.0, 0.7, 4.0, 6.5, 7.5, 8.0, 8.0, 8.0)
PASSING_S = 20.0  # this near a timing point nothing more can be done for it
UNNOTICED_S = 1.0
PRICE_MEMORY_S = 15.0
MOST_SPARE_S = 12.0


class Forecast(NamedTuple):
    price: float  # an index into the prices, with a fraction
    spare_s: float  # time in hand at that price
    goal: int  # the stage node of the next time to keep
    goal_give_s: float
    next_stop_s: float | None  # the arrival there
    arrival_s: float
    unrecoverable_s: float


class Timing:
    """For one list of calls. All tables are [call, price]."""

    def __init__(self, guide: Guide, calls: Sequence[Call]) -> None:
        self.calls = calls
        self._nodes = nearest_stages(guide.course, np.array([call.position_m for call in calls]))
        unplanned = [i for i, call in enumerate(calls) if call not in guide.calls and i < len(calls) - 1]
        for i in unplanned:  # these stand in the tables at the node before them
            self._nodes[i] = np.searchsorted(guide.course.stages["x"], calls[i].position_m, "right") - 1
        self._speeds, self._lags = guide.trials.speed_m_s[self._nodes], guide.trials.lag_s[self._nodes, None]
        self._times = np.zeros((len(calls), PRICE_COUNT))
        self._last = (-1, 0.0, 0.0)

    def forecast(
        self, future: Future, belief: Belief, first: int, x: float, v: float, t: float, left_s: Array
    ) -> Forecast:
        """`first` is the next call, the train is at x at time t, and `left_s` is the running time to the end."""
        times_from(future, belief, self._nodes, self._speeds, self._times)
        calls, to_end = self.calls, self._times + self._lags
        goal, dwell = first, 0.0
        while goal < len(calls) - 1 and (
            calls[goal].due_s is None or (not calls[goal].stops and calls[goal].position_m - x < PASSING_S * v)
        ):
            goal, dwell = goal + 1, dwell + calls[goal].dwell_s
        running = np.minimum.accumulate(np.maximum(left_s - to_end[goal], 0.0)).tolist()
        allowed_s = (calls[goal].due_s or 0.0) - t - dwell
        keeping = price_for(running, allowed_s)
        price = self._steadied(keeping, goal, t)
        spare_s = allowed_s + at_price(GRACE_S, price) - at_price(running, price)
        p = min(int(price), PRICE_COUNT - 2)

        stop = next((i for i in range(first, len(calls)) if calls[i].stops), None)
        expected = t + dwell + at_price(running, keeping)
        earliest, stop_s = t + dwell + running[-1], expected if stop == goal else None
        if stop is not None and stop < goal:
            stop_s = t + max(at_price((left_s - to_end[stop]).tolist(), price), 0.0)
        fastest = to_end[:, -1].tolist()
        for i in range(goal + 1, len(calls)):  # later legs are driven to time where they can be
            before, call = calls[i - 1], calls[i]
            leg = before.dwell_s + fastest[i - 1] - fastest[i]
            waits = before.due_s if before.stops and before.due_s is not None else -np.inf
            earliest = max(earliest, waits) + leg
            expected = max(max(expected, waits) + leg, -np.inf if call.due_s is None else call.due_s)
            stop_s = expected if i == stop else stop_s
        lost = earliest - (calls[-1].due_s or 0.0)
        give = float(self._times[goal, p] - self._times[goal, p + 1])
        spare_s = min(max(spare_s, -MOST_SPARE_S), MOST_SPARE_S)
        return Forecast(
            price, spare_s, int(self._nodes[goal]), give, stop_s, expected, lost if lost >= UNNOTICED_S else 0.0
        )

    def _steadied(self, price: float, goal: int, t: float) -> float:
        """Where the time hardly depends on the price, the price would jump with every fix."""
        last_goal, last_t, last_price = self._last
        if goal == last_goal and t >= last_t:
            price += (last_price - price) * math.exp((last_t - t) / PRICE_MEMORY_S)
        self._last = goal, t, price
        return price


def at_price(values: Sequence[float], price: float) -> float:
    p = min(int(price), PRICE_COUNT - 2)
    return values[p] + (price - p) * (values[p + 1] - values[p])


def price_for(running_s: Sequence[float], allowed_s: float) -> float:
    """The lowest price whose running time, which falls with the price, fits the time allowed."""
    over = [time - grace - allowed_s for time, grace in zip(running_s, GRACE_S, strict=True)]
    for p, late in enumerate(over):
        if late <= 0:
            return 0.0 if p == 0 else p - late / (late - over[p - 1])
    return PRICE_COUNT - 1.0
