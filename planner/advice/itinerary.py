"""Where a trip is in its list of stops and timing points."""

import math
from dataclasses import replace

from ...common.units import Array
from ...solvers.advisory.cost_to_go import Future
from ...solvers.advisory.motion import Belief
from .fixes import Sample
from .guide import Call, Guide
from .messages import Reason
from .notices import Notices
from .timing import Forecast, Timing
from .tracking import Tracker

SURELY_STANDING_S = 1.0  # foreseen at rest for this long before the next order could act
RUN_THROUGH_M = 100.0  # a driver who does not brake and is this far past a stop has left it out
UNDER_WAY_M_S = 2.0
LAST_METRE_M_S2 = 0.1
SAME_PLACE_M = 1.0


class Itinerary:
    def __init__(self, guide: Guide) -> None:
        self._guide, self._tolerance_m = guide, guide.rig.stop_tolerance_m
        self.due_s = guide.card.summary.scheduled_time_s
        self.served_m = 0.0  # calls up to here are behind
        self.leaves_s = 0.0  # the earliest departure from the last stop
        self.cannot_draw_up = False  # the train stands too near the stop to move nearer
        self._arrived_s: float | None = None
        self._came_s, self._unplanned = 0.0, False  # to the last stop
        self._dangers: list[float] = []
        self._timing = Timing(guide, guide.calls)
        self._next = 0

    @property
    def next_stop(self) -> Call | None:
        calls = self._timing.calls
        return next((calls[i] for i in range(self._next, len(calls)) if calls[i].stops), None)

    @property
    def stop_m(self) -> float:
        """The next place that the train may not pass: a stop, or a signal at danger."""
        stop = self.next_stop
        ahead = (at for at in self._dangers if at >= self.served_m)
        return min(math.inf if stop is None else stop.position_m, min(ahead, default=math.inf))

    def revise(self, notices: Notices, due_s: float | None = None) -> None:
        """Takes new stops, signals or a new arrival time. An unplanned stop at a station lengthens its dwell."""
        self.due_s = self.due_s if due_s is None else due_s
        *calls, end = self._guide.calls
        for at, dwell in notices.stops.items():
            same = next((c for c in calls if abs(c.position_m - at) < SAME_PLACE_M), None)
            if same is not None:
                calls[calls.index(same)] = replace(same, stops=True, dwell_s=max(same.dwell_s, dwell))
            elif at < end.position_m - SAME_PLACE_M:
                calls.append(Call("", at, True, dwell))
        calls = [*sorted(calls, key=lambda call: call.position_m), replace(end, due_s=self.due_s)]
        here = next((c for c in calls[:-1] if abs(c.position_m - self.served_m) < SAME_PLACE_M), None)
        if self.served_m > 0 and self.leaves_s > -math.inf:  # the stop at which the train stands may have changed
            self.leaves_s = -math.inf if here is None else self._departure_s(here)
        self._timing = Timing(self._guide, calls)
        self._dangers = [at for at, speed in notices.signals.items() if speed == 0]
        self._serve(self.served_m)

    def take_up(self, sample: Sample) -> None:
        """After a gap, the calls behind the fix are taken as made, and those ahead as not."""
        if abs(sample.x - self.served_m) > self._tolerance_m:
            reach_m = sample.x - (self._tolerance_m if sample.v < UNDER_WAY_M_S else 0.0)
            behind = [call.position_m for call in self._timing.calls[:-1] if call.position_m < reach_m]
            self._serve(max(behind, default=0.0))
            self._dangers = [at for at in self._dangers if at > sample.x - RUN_THROUGH_M]
            self.leaves_s, self._arrived_s = -math.inf, None

    def follow(self, tracker: Tracker, t: float, x: float, stood_s: float, *, braked: bool) -> bool:
        """Ticks off calls, given the train as it will be at time t. Returns whether it has just made a stop."""
        calls, end = self._timing.calls, len(self._timing.calls) - 1
        if tracker.v > UNDER_WAY_M_S and tracker.x > self.served_m + self._tolerance_m:
            self.leaves_s, self.cannot_draw_up = -math.inf, False
        if self._dangers:
            self._dangers = [at for at in self._dangers if at > tracker.x - RUN_THROUGH_M]
        while self._next < end:
            call = calls[self._next]
            if not (
                tracker.x > call.position_m + RUN_THROUGH_M and tracker.doubts if call.stops else x > call.position_m
            ):
                break
            self._serve(call.position_m)
        call = calls[self._next] if self._next == end else self.next_stop
        if call is None or self._arrived_s is not None:
            return False
        if not call.stops:
            self._arrived_s = tracker.t if tracker.x >= call.position_m else None
            return False
        near = x > call.position_m - self._tolerance_m or self.cannot_draw_up
        last = call is calls[end]
        if not near or self.stop_m < call.position_m or t < self.leaves_s:
            return False
        if not (tracker.standing or (not last and braked and stood_s >= SURELY_STANDING_S)):
            return False
        self.cannot_draw_up = False
        if last:
            self._arrived_s = tracker.t
            return False
        # A train is taken to stand a moment before it does, and its dwell must not be the shorter for that.
        rolling_s = min(tracker.v / LAST_METRE_M_S2, 2.0) if tracker.standing else 0.0
        self._came_s, self._unplanned = t - stood_s + rolling_s, not call.name and call not in self._guide.calls
        self.leaves_s = self._departure_s(call)
        self._serve(call.position_m)
        return True

    def stopping(self, x: float, v: float) -> bool:
        """Whether the train will be at rest at its next stop, so that all that is left is to keep the brake on."""
        return v <= 0 and x > self.stop_m - self._tolerance_m

    def waiting(self, t: float) -> Reason | None:
        if self._arrived_s is not None:
            return "arrived"
        return None if t >= self.leaves_s else "held" if self._unplanned else "dwell"

    def forecast(self, future: Future, belief: Belief, x: float, v: float, t: float, left_s: Array) -> Forecast:
        if self._arrived_s is not None:
            return Forecast(0.0, 0.0, 0, 0.0, None, self._arrived_s, max(self._arrived_s - self.due_s, 0.0))
        return self._timing.forecast(future, belief, self._next, x, v, max(t, self.leaves_s), left_s)

    def delay_s(self, tracker: Tracker) -> float:
        """How late the train would be if it kept to the card from here."""
        guide = self._guide
        if self._arrived_s is not None:
            return self._arrived_s - self.due_s
        t, x = tracker.t, min(tracker.x, self.stop_m - 0.01)
        if x <= self.served_m + 0.01 or (tracker.standing and x < self.served_m + self._tolerance_m):
            t, x = max(t, self.leaves_s), self.served_m
        i = min(max(int(guide.card_m.searchsorted(x + 1e-3, "right")), 1), len(guide.card_m) - 1)
        (x0, x1), (t0, t1) = guide.card_m[i - 1 : i + 1].tolist(), guide.card_s[i - 1 : i + 1].tolist()
        on_card = t0 + (t1 - t0) * min(max((x - x0) / max(x1 - x0, 1e-6), 0.0), 1.0)
        return t - on_card - (self.due_s - guide.card.summary.scheduled_time_s)

    def _departure_s(self, call: Call) -> float:
        planned = next((c.dwell_s for c in self._guide.calls if c.position_m == call.position_m), 0.0)
        return max(self._came_s + call.dwell_s, -math.inf if call.due_s is None else call.due_s + planned)

    def _serve(self, position_m: float) -> None:
        calls = self._timing.calls
        self.served_m = position_m
        self._next = next((i for i, call in enumerate(calls) if call.position_m > position_m), len(calls) - 1)
