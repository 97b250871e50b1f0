"""Where a trip is in its list of stops and timing points."""

import math
from dataclasses import dataclass, replace

from .guide import Call, Guide
from .notices import Notices

RUN_THROUGH_M = 100.0  # a driver who does not brake and is this far past a stop has left it out
FARTHEST_OVERRUN_M = 1000.0
SAME_PLACE_M = 1.0


@dataclass
class Progress:
    due_s: float  # at the end
    served_m: float = 0.0  # calls up to here are behind
    came_s: float | None = None  # to the last stop
    leaves_s: float = 0.0  # the earliest departure from where the train stands
    planned: bool = True  # whether the card stops there too
    arrived_s: float | None = None


class Itinerary:
    def __init__(self, guide: Guide, progress: Progress, notices: Notices) -> None:
        self._guide, self.progress = guide, progress
        self.revise(notices)

    def revise(self, notices: Notices) -> None:
        """Takes new stops, signals or a new arrival time. An unplanned stop at a station lengthens its dwell."""
        *calls, end = self._guide.calls
        for at, dwell in notices.stops.items():
            same = next((c for c in calls if abs(c.position_m - at) < SAME_PLACE_M), None)
            if same is not None:
                calls[calls.index(same)] = replace(same, stops=True, dwell_s=max(same.dwell_s, dwell))
            elif at < end.position_m - SAME_PLACE_M:
                calls.append(Call("", at, True, dwell))
        progress = self.progress
        self.calls = [*sorted(calls, key=lambda call: call.position_m), replace(end, due_s=progress.due_s)]
        self._dangers = sorted(at for at, speed in notices.signals.items() if speed == 0)
        if progress.came_s is not None:  # the stop at which the train stands may have changed
            here = next((c for c in self.calls if abs(c.position_m - progress.served_m) < SAME_PLACE_M), None)
            progress.leaves_s = progress.came_s if here is None else self._departure_s(here, progress.came_s)
        self._serve(progress.served_m)

    def _serve(self, position_m: float) -> None:
        self.progress.served_m = position_m
        self.ahead = [call for call in self.calls[:-1] if call.position_m > position_m] + self.calls[-1:]
        self.next_stop = next((call for call in self.ahead if call.stops), None)

    def stop_m(self, x: float) -> float:
        """The next place that a train at x may not pass: a stop, or a signal at danger."""
        signal = next((at for at in self._dangers if at > max(x - RUN_THROUGH_M, self.progress.served_m)), math.inf)
        return min(self.next_stop.position_m if self.next_stop else math.inf, signal)

    def take_up(self, x: float, t: float) -> None:
        """After a gap, the calls behind x are taken as made, and those ahead as not."""
        self._serve(max((call.position_m for call in self.calls[:-1] if call.position_m < x), default=0.0))
        self.progress.came_s, self.progress.leaves_s, self.progress.arrived_s = None, t, None

    def move(self, x: float, braking: bool) -> None:
        """Ticks off the calls that a moving train has passed."""
        self.progress.came_s = None
        for call in self.ahead[:-1]:
            if x <= call.position_m + call.stops * (FARTHEST_OVERRUN_M if braking else RUN_THROUGH_M):
                break
            self._serve(call.position_m)

    def stand(self, t: float, at_stop: bool, wait_s: float) -> None:
        """Begins the dwell at the next stop, or a wait on the way."""
        progress, call = self.progress, self.next_stop
        if not at_stop or call is None:
            progress.leaves_s, progress.planned = t + wait_s, False
        elif call is self.calls[-1]:
            progress.arrived_s, progress.leaves_s = t, t + wait_s
        else:
            progress.came_s, progress.leaves_s = t, max(self._departure_s(call, t), t + wait_s)
            progress.planned = bool(call.name)
            self._serve(call.position_m)

    def _departure_s(self, call: Call, came_s: float) -> float:
        planned = next((c.dwell_s for c in self._guide.calls if c.position_m == call.position_m), 0.0)
        return max(came_s + call.dwell_s, came_s if call.due_s is None else call.due_s + planned)

    def station(self) -> str | None:
        """The one at which a train that waits, dwells or has arrived stands."""
        progress = self.progress
        at_m = self._guide.line.length_m if progress.arrived_s is not None else progress.served_m
        names = (s.name for s in self._guide.card.stations if abs(s.position_m - at_m) < SAME_PLACE_M)
        return next(names, None) if progress.planned or progress.arrived_s is not None else None

    def delay_s(self, t: float, x: float, ready: bool) -> float:
        """How late the train would be if it kept to the card from here. `ready`: it stands at a stop."""
        guide, progress = self._guide, self.progress
        if progress.arrived_s is not None:
            return progress.arrived_s - progress.due_s
        x = max(min(x, self.stop_m(x) - 0.01), progress.served_m)
        if ready:
            t, x = max(t, progress.leaves_s), progress.served_m if progress.planned else x
        i = min(max(int(guide.card_m.searchsorted(x + 1e-3, "right")), 1), len(guide.card_m) - 1)
        (x0, x1), (t0, t1) = guide.card_m[i - 1 : i + 1].tolist(), guide.card_s[i - 1 : i + 1].tolist()
        on_card = t0 + (t1 - t0) * min(max((x - x0) / max(x1 - x0, 1e-6), 0.0), 1.0)
        return t - on_card - (progress.due_s - guide.card.summary.scheduled_time_s)
