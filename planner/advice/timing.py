"""The times that a trip has to keep, as the rollouts read them, and when it will then arrive."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solvers.advisory.cost_to_go import MIDDLES, CostToGo, running_times
from ...solvers.advisory.course import nearest_stages
from ...solvers.advisory.dynamics import NEVER, Belief
from .guide import Call, Guide

UNNOTICED_S = 1.0


class Forecast(NamedTuple):
    next_stop_s: float | None  # the arrival there
    arrival_s: float
    unrecoverable_s: float


class Timing:
    """For one list of calls and one set of tables. The arrays are by stage node, as in `Aim`."""

    def __init__(self, guide: Guide, tables: CostToGo, calls: Sequence[Call], dearest: float) -> None:
        self._guide, self._tables, self._dearest, x = guide, tables, dearest, guide.course.stages["x"]
        at_m = np.array([call.position_m for call in calls])
        nodes = np.where([c.stops for c in calls], x.searchsorted(at_m + 0.5) - 1, nearest_stages(guide.course, at_m))
        self._nodes = dict(zip(at_m.tolist(), nodes.tolist(), strict=True))
        self.due_s, self.dwell_s = np.full(len(x), NEVER), np.zeros(len(x))
        np.add.at(self.dwell_s, nodes, [call.dwell_s for call in calls])
        self._timed = [(node, call) for node, call in zip(nodes.tolist(), calls, strict=True) if call.due_s is not None]
        for node, call in self._timed:
            self.due_s[node] = call.due_s
        timed, dwelt = np.flatnonzero(self.due_s < NEVER), np.cumsum(self.dwell_s)
        self._goal = timed[np.minimum(timed.searchsorted(np.arange(len(x)), "right"), len(timed) - 1)]
        self._fixed_s = np.maximum(dwelt[self._goal - 1] - dwelt, 0.0) + guide.added_s - guide.added_s[self._goal]
        self.allowed_s = self.due_s[self._goal] - self._fixed_s
        self._legs = [self._onward(Belief(), k, self._speed(k, call), dearest) for k, call in self._timed[:-1]]

    def _speed(self, node: int, call: Call) -> float:
        return 0.0 if call.stops else float(self._guide.card_m_s[node])

    def _onward(self, belief: Belief, node: int, v: float, price: float) -> tuple[float, float]:
        """Seconds from leaving a node to the next time to keep: at a price, and at full speed."""
        running, fixed = running_times(self._guide.model, self._tables, belief, node, v), self._fixed_s.item(node)
        return float(np.interp(price, MIDDLES, running)) + fixed, running.item(-1) + fixed

    def forecast(self, belief: Belief, node: int, v: float, t: float, price: float, stop: Call | None) -> Forecast:
        """From a rollout that reaches a node at time t."""
        stop_node, goal, expected, earliest = self._nodes[stop.position_m] if stop else -1, node, t, t
        stop_s = t if stop_node == node else None
        if self.due_s.item(node) == NEVER:
            goal, leaves = self._goal.item(node), t + self.dwell_s.item(node)
            usual, fastest = self._onward(belief, node, v, price)
            earliest, due_s = leaves + fastest, self.due_s.item(goal)
            expected = max(leaves + usual, due_s) if price >= self._dearest or price == 0 else max(due_s, earliest)
            expected = min(expected, leaves + usual) if price == 0 else expected
            if node < stop_node < goal:
                stop_s = leaves + max(usual - self._onward(belief, stop_node, 0.0, price)[0], 0.0) - stop.dwell_s  # pyright: ignore[reportOptionalMemberAccess]
        stop_s = expected if stop_node == goal else stop_s
        for (before, call), (after, following), leg in zip(self._timed, self._timed[1:], self._legs, strict=False):
            if before >= goal:  # later legs are driven to time where they can be
                waits = self.due_s.item(before) if call.stops else -NEVER
                earliest = max(earliest, waits) + call.dwell_s + leg[1]
                expected = max(max(expected, waits) + call.dwell_s + leg[0], following.due_s or 0.0)
                stop_s = expected if stop_s is None and stop_node <= after else stop_s
        lost = earliest - self.due_s.item(-1)
        return Forecast(stop_s if stop else None, expected, lost if lost >= UNNOTICED_S else 0.0)
