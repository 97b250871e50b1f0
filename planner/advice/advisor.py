"""The advisor of one trip: fixes and events in, advice out."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

from ...common.errors import InputError
from ...common.files import SourceLike
from ...common.units import KMH, TONNE
from ...models.train import Train
from ...routes.line import Line
from ...solvers.advisory.cost_to_go import PRICES
from ...solvers.advisory.course import reopened
from ...solvers.advisory.curves import Care
from ...solvers.advisory.dynamics import NEVER
from ...solvers.advisory.hazard import FOR_PAUSE
from ...solvers.advisory.local_search import BUDGET, FRESH_BUDGET, KEPT, start_afresh
from ...solvers.formulation.layout import COAST
from ..planning.plan import plan_run
from ..planning.run import read_run
from ..planning.settings import Settings
from . import snapshot
from .conduct import STILL_BRAKING_S, Conduct, drives_himself
from .fixes import LONGEST_TRIP_S, Gate, Sample, accuracy_m, is_old
from .guide import Guide, prepare
from .itinerary import Itinerary, Progress
from .messages import (
    NO_ORDER,
    Advice,
    Change,
    Event,
    Fix,
    NewArrival,
    NewRestriction,
    NextStop,
    OdometerCorrection,
    Outlook,
    Reason,
    Signal,
    UnplannedStop,
)
from .notices import Limits, Notices, corrected_position_m, number
from .pilot import Pilot
from .refresh import Refreshed, RefreshJob
from .states import READY, Signs, following
from .timing import Forecast, Timing
from .tracking import Tracker
from .wording import Rollout, phases_of, rounded_down, steadied

LONGEST_REACTION_S = 15.0
USUAL_LATENESS_WEIGHT = 1.7
HOT_SHARE = 0.92  # of the temperature limit
SIGNAL_NOTICE_S, SIGNAL_NOTICE_M = 15.0, 150.0  # advice ends this long before braking for a signal must begin
SIGNAL_IN_SIGHT_M = 3000.0
ROUGHEST_M = 150.0  # of a position that advice can be given on
OVERRUN_M, OVERRUN_SHOWN_S = 10.0, 10.0
STARTING_M_S = 3.0
APPROACH_M = 700.0  # a braking that ends this near a stop is for that stop


class Advisor:
    """Advice for one trip. It lives on its fixes' clock, and gives the same advice for the same fixes and events.

    `lateness_weight` is the most that it spends to make up a second, in seconds at full power.
    With `background`, `report` leaves the tables to `refresh_job` and `adopt`. It is not thread-safe.
    """

    def __init__(
        self,
        guide: Guide,
        *,
        reaction_s: float = 3.0,
        background: bool = False,
        lateness_weight: float = USUAL_LATENESS_WEIGHT,
    ) -> None:
        self.guide, self.background = guide, background
        self.reaction_s = number(reaction_s, "reaction_s", 0, LONGEST_REACTION_S)
        self.lateness_weight = number(lateness_weight, "lateness_weight", 0.1, PRICES[-1])
        self.advice = Advice(None, reason="no_fix")  # the latest for a fix that was taken
        self._gate, self._notices, self._conduct = (
            Gate(guide.line.length_m, guide.train.max_speed_m_s),
            Notices(),
            Conduct(),
        )
        self._tracker, self._pilot = Tracker(guide), Pilot(guide)
        self._itinerary = Itinerary(guide, Progress(guide.card.summary.scheduled_time_s), self._notices)
        self._course, self._limits = guide.course, Limits(guide, self._notices)
        self._known, self._version, self._handed_out = Refreshed(guide.course, guide.tables, 0), 0, 0
        self._undecided = self._pilot.state.copy(), self._tracker.orders.copy()
        self._retime()

    @classmethod
    def plan(
        cls,
        line: SourceLike | Line | None = None,
        train: SourceLike | Train | None = None,
        *,
        reaction_s: float = 3.0,
        settings: Settings | None = None,
        **run: Any,
    ) -> Self:
        """Plans a run as `plan` does, and starts a trip on it. `Advisor(advisor.guide)` starts another at no cost."""
        number(reaction_s, "reaction_s", 0, LONGEST_REACTION_S)
        weight, asked = run.pop("lateness_weight", USUAL_LATENESS_WEIGHT), read_run(line, train, **run)
        card = plan_run(asked, settings=settings)
        guide = prepare(asked.line, asked.train, card, timed_m=asked.timed_m, settings=settings)
        return cls(guide, reaction_s=reaction_s, lateness_weight=weight)

    @classmethod
    def replay(cls, guide: Guide, entries: Iterable[Fix | Event], *, reaction_s: float = 3.0) -> Self:
        """The advisor after these fixes and events, in the order in which they came."""
        advisor = cls(guide, reaction_s=reaction_s)
        for entry in entries:
            advisor.advise(entry) if isinstance(entry, Fix) else advisor.report(entry)
        return advisor

    def advise(self, fix: Fix, *, received_at: float | None = None) -> Advice:
        """The advice for a fix. One that cannot be believed gets none, with the reason, and changes nothing.

        `received_at` is when it came, in Unix seconds; by default, now. It matters only with `recorded_at`.
        """
        if fix == self._gate.fix:
            return self.advice
        verdict = self._gate.judge(fix)
        if verdict not in ("afresh", "follows"):
            return replace(self.advice, reason=verdict, **NO_ORDER)
        sample, conduct, tracker = self._gate.sample(fix), self._conduct, self._tracker
        if verdict == "afresh":
            self._take_up(sample, fix)
        else:
            tracker.update(self._course.grid, sample, fix, led=conduct.withdrawn is None)
        conduct.standing = tracker.stands(sample, conduct.standing)
        self._undecided = self._pilot.state.copy(), tracker.orders.copy()
        return self._decide(old=is_old(fix, received_at))

    def report(self, event: Event) -> Advice:
        """Takes an event, and returns the advice as it now stands. Raises `InputError` for a senseless one."""
        if isinstance(event, NewArrival):
            self._itinerary.progress.due_s = number(event.arrival_s, "arrival_s", 1, LONGEST_TRIP_S)
            self._itinerary.revise(self._notices)
            self._retime()
        elif isinstance(event, OdometerCorrection):
            self._correct(event)
        elif isinstance(event, NewRestriction | Signal | UnplannedStop):  # pyright: ignore[reportUnnecessaryIsInstance]
            self._take_notices(self._notices.after(event, self.advice, self.guide.line.length_m))
        else:
            raise InputError(f"{type(event).__name__} is not an event that an advisor takes.")
        if not self.background and (job := self.refresh_job()) is not None:
            return self.adopt(job())
        return self._decide_again()

    def refresh_job(self) -> RefreshJob | None:
        """The work that the last events call for, once. Until it is adopted, advice is safe but not the best."""
        if self._handed_out == self._version:
            return None
        self._handed_out, guide = self._version, self.guide
        base = Refreshed(guide.course, guide.tables, 0)
        return RefreshJob(guide.model, base, self._course, self._tracker.x - 500, self._version)

    def adopt(self, refreshed: Refreshed) -> Advice:
        """Takes a job's result, unless a later one has been taken."""
        if refreshed.version <= self._known.version:
            return self.advice
        self._known = refreshed
        self._retime()
        return self._decide_again()

    def refresh(self) -> Advice:
        """Runs the refresh job here, if there is one."""
        job = self.refresh_job()
        return self.advice if job is None else self.adopt(job())

    def outlook(self) -> Outlook:
        """The next few kilometres as the advice would drive them."""
        guide, notices, shown = self.guide, self._notices, self.advice.regime is not None
        return Outlook(
            *(phases_of(guide.settings, self._pilot.steps) if shown else ([], [])),
            self._limits.on_track_kmh(),
            sorted((at, round(speed / KMH, 1)) for at, speed in notices.signals.items()),
            sorted([*notices.stops, *(call.position_m for call in guide.calls if call.stops)]),
        )

    def _expected_m_s2(self) -> float | None:
        """Under the orders that are acting now, for a receiver that has lost its signal. None without advice."""
        return None if self.advice.regime is None else self._tracker.expected_m_s2(self._course.grid)

    def _arrays(self) -> list[Any]:
        tracker, pilot = self._tracker, self._pilot
        search = pilot.search.programmes[KEPT], pilot.search.memory
        return [tracker.estimate, tracker.watch, tracker.orders, pilot.state, pilot.horizon, *search, *self._undecided]

    def _snapshot(self) -> str:
        """For the service, which goes on from it with `_restore`."""
        arrays, progress = self._arrays(), self._itinerary.progress
        shape = snapshot.shape_of(arrays, len(self.guide.settings))
        parts = self._gate, self._notices, progress, self._conduct, self.advice
        return snapshot.to_json(snapshot.Snapshot(shape, *parts, snapshot.packed(arrays)))

    def _restore(self, text: str) -> None:
        stored = snapshot.from_json(text, snapshot.shape_of(self._arrays(), len(self.guide.settings)))
        self._itinerary = Itinerary(self.guide, stored.progress, stored.notices)
        self._take_notices(stored.notices)
        self._lay()
        self._retime()
        snapshot.unpack(stored.arrays, self._arrays())
        self._gate, self._conduct, self.advice = stored.gate, stored.conduct, stored.advice
        self._tracker.sum_up()

    def _take_notices(self, notices: Notices) -> None:
        if notices != self._notices:
            self._notices, self._course, self._version = notices, notices.course(self.guide), self._version + 1
            self._limits = Limits(self.guide, notices)
            self._lay()
            self._itinerary.revise(notices)
            self._undecided[0]["node"] = self._tracker.estimate["node"] = 0
            self._retime()

    def _lay(self) -> None:
        grid, served_m, approach_m = self._course.grid, self._itinerary.progress.served_m, self.guide.margins.approach_m
        if approach_m and served_m and self._itinerary.stop_m(served_m) > served_m + approach_m:
            grid = reopened(grid, served_m - approach_m, served_m, self._limits.tops)
        self._pilot.lay(grid)

    def _retime(self) -> None:
        self._timing = Timing(self.guide, self._known.tables, self._itinerary.calls, self.lateness_weight)
        self._conduct.searched = False

    def _take_up(self, sample: Sample, fix: Fix) -> None:
        """At the first fix, and after a gap."""
        conduct, pilot, progress = self._conduct, self._pilot, self._itinerary.progress
        self._tracker.restart(self._course.grid, sample, fix)
        moving, tolerance_m = not self._tracker.stands(sample, True), self.guide.model.stop_tolerance_m
        if abs(sample.x - progress.served_m) > tolerance_m and (progress.arrived_s is None or moving):
            self._itinerary.take_up(sample.x - (0.0 if moving else tolerance_m), sample.t)
            conduct.state = "running"
        conduct.standing, conduct.searched, conduct.halt_advised = not moving, False, False
        conduct.withdrawn = conduct.signal_m = None
        pilot.hand_over(COAST)
        pilot.state["tested"], pilot.horizon[0] = sample.x - 1.0, 0
        start_afresh(pilot.search, self.guide.wishes, sample.x)

    def _correct(self, event: OdometerCorrection) -> None:
        gate, tracker = self._gate, self._tracker
        if event.reading_m is not None:
            reading = number(event.reading_m, "reading_m", -1e7, 1e7)
        elif gate.fix is not None:
            reading = gate.odometer.reading_m(tracker.x)  # filtered, so that one fix's noise is not built in
        else:
            raise InputError("No fix has come yet, so an odometer correction needs reading_m.")
        position = corrected_position_m(event, self.guide.line, gate.odometer.position_m(reading))
        now = gate.odometer.reading_m(tracker.x)
        gate.odometer.correct(reading, position)
        if gate.fix is not None:
            tracker.shift(gate.odometer.position_m(now) - tracker.x)
            self._pilot.horizon[0] = 0

    def _decide_again(self) -> Advice:
        """Decides once more for the last fix, from the controls as they were before it."""
        if self._gate.fix is None:
            return self.advice
        self._pilot.state[:], self._tracker.orders[:] = self._undecided
        return self._decide(old=self.advice.reason == "old_fix")

    def _decide(self, *, old: bool) -> Advice:
        tracker, pilot, conduct = self._tracker, self._pilot, self._conduct
        rough_m = accuracy_m(self._gate.fix) if self._gate.fix else 0.0
        pilot.foresee(tracker, conduct.standing, tracker.t + self.reaction_s)
        reason = self._follow("old_fix" if old else "uncertain" if rough_m > ROUGHEST_M else None, rough_m)
        care = tracker.care(self._gate.interval_s, self._itinerary.stop_m(tracker.x), min(rough_m, ROUGHEST_M))
        reason = self._choose(care, reason)
        if reason not in ("dwell", "held", "arrived", "old_fix") and self._near_signal(care):
            reason, conduct.state = "signal", "withdrawn" if conduct.state == "running" else conduct.state
        conduct.withdrawn = reason if conduct.state == "withdrawn" else None
        if reason is not None:
            self._leave_to_driver()
        elif pilot.ordered(self._undecided[0]):
            tracker.note(pilot.state)
        self.advice = self._put_in_words(care, "old_fix" if old and reason != "arrived" else reason)
        return self.advice

    def _follow(self, doubt: Reason | None, rough_m: float) -> Reason | None:
        """Moves the trip's state on. Returns why there is no advice, if there is none."""
        tracker, itinerary, conduct, model = self._tracker, self._itinerary, self._conduct, self.guide.model
        t, x, standing, progress = tracker.t, tracker.x, conduct.standing, itinerary.progress
        own = drives_himself(t, tracker.watch["braked"].item(), tracker.watch["pulled"].item())
        if not standing:
            itinerary.move(x, braking=own or not tracker.doubts)
        stop, end = itinerary.next_stop, itinerary.calls[-1]
        beyond_m = x - stop.position_m if stop and itinerary.stop_m(x) == stop.position_m else -math.inf
        near = rough_m <= ROUGHEST_M and beyond_m > -model.stop_tolerance_m - rough_m
        at_signal = conduct.signal_m in self._notices.signals
        signs = Signs(
            standing=standing,
            at_stop=near or at_signal or (conduct.halt_advised and conduct.state == "running"),
            past_stop=beyond_m > OVERRUN_M + rough_m,
            at_end=standing and near and stop is end if end.stops else not standing and x >= end.position_m,
            may_leave=t + self.reaction_s >= progress.leaves_s,
            can_start=not standing or self._pilot.can_start(tracker.belief, x),
            overruled=own or doubt is not None,
        )
        before = conduct.state
        state = conduct.state = following(before, signs)
        if standing and before in ("running", "withdrawn", "stalled") and (signs.at_stop or signs.past_stop):
            wait_s = (
                OVERRUN_SHOWN_S + self.reaction_s if signs.past_stop else 0.0 if near or at_signal else model.restart_s
            )
            itinerary.stand(t - self._gate.interval_s / 2, near, wait_s)
            self._lay()
            start_afresh(self._pilot.search, self.guide.wishes, max(x, progress.served_m + 0.1))
            self._pilot.hand_over(model.steps.item(0))  # the pauses have their time in the dwell
            conduct.searched = conduct.halt_advised = False
        if state == "arrived" and progress.arrived_s is None:
            progress.arrived_s = t
        if standing and state in ("withdrawn", "stalled"):
            tracker.watch["braked"] = t
        if state in READY:
            tracker.watch["braked"] = -NEVER
            return doubt if t + self.reaction_s >= progress.leaves_s else "dwell" if progress.planned else "held"
        return None if state == "running" else (doubt or "driver") if state == "withdrawn" else state  # pyright: ignore[reportReturnType]

    def _choose(self, care: Care, reason: Reason | None) -> Reason | None:
        """Puts the order into the pilot's state. Without advice it is still worked out, for the forecast."""
        tracker, pilot, conduct, state = self._tracker, self._pilot, self._conduct, self._pilot.state
        if reason is None and conduct.withdrawn:  # calmly: at first he is told to go on as he is
            self._hand_back()
        if conduct.state in ("arrived", "overrun") or (state["v"].item() <= 0 and not conduct.standing):
            pilot.rest(tracker.belief, care)
            return reason
        if reason in ("dwell", "held"):
            state["t"] = self._itinerary.progress.leaves_s
        hurried = care.stop_m not in self._notices.signals  # never urge a train on towards a signal at danger
        prices = (0.0, self.lateness_weight) if hurried else (conduct.unhurried, conduct.unhurried)
        applied = self.guide.settings[state["mode"].item()].applied
        budget = BUDGET if conduct.searched else FRESH_BUDGET
        pilot.decide(tracker.belief, care, self._known, self._timing, prices, budget)
        conduct.searched, conduct.unhurried = True, pilot.search.memory["price"].item() if hurried else prices[0]
        if not self.guide.settings[state["mode"].item()].applied:
            conduct.halt_advised = False
        elif reason is None and conduct.state in READY and state["why"].item() != FOR_PAUSE:
            return "driver"  # under a very low limit, a lively train can be started only by eye
        elif not applied:
            conduct.halt_advised = self._rollout(care).now().target_speed_kmh == 0
            if reason == "driver" and tracker.t - tracker.watch["braked"].item() > STILL_BRAKING_S:
                tracker.watch["braked"], conduct.state = -NEVER, "running"  # a brake that is due does not wait
                return None
        return reason

    def _hand_back(self) -> None:
        tracker, pilot, state = self._tracker, self._pilot, self._pilot.state
        braked_s, doing = tracker.watch["braked"].item(), tracker.estimate["likeliest"].item()
        model, pulled_s = self.guide.model, tracker.watch["pulled"].item()
        doing = (
            doing if model.modes["pulls"].item(doing) else model.starting_notch if tracker.v < STARTING_M_S else COAST
        )
        pilot.hand_over(doing if pulled_s > tracker.t - 5 else COAST, -NEVER if pulled_s > braked_s else braked_s)
        state["since"], self._conduct.searched = state["t"], False

    def _leave_to_driver(self) -> None:
        """The order that was worked out is not given. He coasts for all that is known, or stands on the brake."""
        tracker, pilot, conduct = self._tracker, self._pilot, self._conduct
        mode = self.guide.model.steps.item(0) if conduct.standing else COAST
        pilot.hand_over(mode, -NEVER if conduct.standing else tracker.watch["braked"].item())
        conduct.halt_advised = False
        if tracker.orders["mode"].item(-1) != mode:
            tracker.note(pilot.state)
            tracker.orders["since"][-1] = max(tracker.t, tracker.orders["since"].item(-2))

    def _near_signal(self, care: Care) -> bool:
        """Once withdrawn for a signal at danger, advice stays so until the signal clears or is behind."""
        conduct, x, v, brakes = self._conduct, self._tracker.x, self._tracker.v, self.guide.train.brakes
        if self._notices.signals.get(care.stop_m) != 0:
            return False
        if care.stop_m - x < 8000 and conduct.signal_m != care.stop_m:
            notice_m = SIGNAL_NOTICE_M + v * (SIGNAL_NOTICE_S + brakes.preparation_s + brakes.power_to_brake_s)
            curve, down_to = self._pilot.braking_speed(care, min(x + notice_m, care.stop_m))
            conduct.signal_m = care.stop_m if v >= curve and down_to == 0 else None
        return conduct.signal_m == care.stop_m

    def _rollout(self, care: Care) -> Rollout:
        search = self._pilot.search
        turns = (search.turns[: search.memory["turns"].item() + 1] - 1).tolist()
        return Rollout(self.guide.settings, self._pilot.steps, turns, care.stop_m - APPROACH_M)

    def _order(self, care: Care, permitted_kmh: float, down_to: float) -> dict[str, Any]:
        """The regime now, the speed at which it ends, and what follows it."""
        before, x = self.advice, self._tracker.x
        if not len(self._pilot.steps):  # the train is all but at rest, and the last order stands
            setting = self.guide.settings[self._pilot.state["mode"].item()]
            how = setting.effort_percent, 0.0, "stop" if setting.applied else None, setting.brake_step
            now, coming = Change(setting.regime, setting.notch, 0.0, 0.0, *how, setting.reduction_kpa), None
        else:
            rollout = self._rollout(care)
            now, coming = steadied(rollout.now(), before), rollout.following()
        told = coming is not None and self._pilot.search.memory["next_mode"].item() >= 0
        order = {name: getattr(now, name) for name in NO_ORDER if name != "next"}
        order["next"] = steadied(coming, before.next) if coming and told else None
        order["target_speed_kmh"] = min(now.target_speed_kmh or 0.0, permitted_kmh)
        signals = self._notices.signals.items()
        if self._conduct.standing and now.regime != "air_brake":
            order["purpose"] = "depart"
        elif now.purpose == "limit" and any(
            0 < at - x < SIGNAL_IN_SIGHT_M and 0 <= v - down_to < 1 for at, v in signals
        ):
            order["purpose"] = "signal"
        return order

    def _forecast(self) -> Forecast:
        pilot, progress, memory = self._pilot, self._itinerary.progress, self._pilot.search.memory
        if progress.arrived_s is not None:
            return Forecast(None, progress.arrived_s, max(progress.arrived_s - progress.due_s, 0.0))
        before = self.advice
        if not len(pilot.steps) and before.expected_arrival_s is not None:
            stop_s = before.next_stop and before.next_stop.arrival_s
            return Forecast(stop_s, before.expected_arrival_s, before.unrecoverable_s or 0.0)
        if not len(pilot.steps):
            return Forecast(None, max(self._tracker.t, progress.due_s), 0.0)
        reached = memory["node"].item(), pilot.steps["v"].item(-1), memory["t"].item(), memory["price"].item()
        return self._timing.forecast(self._tracker.belief, *reached, self._itinerary.next_stop)

    def _put_in_words(self, care: Care, reason: Reason | None) -> Advice:
        guide, tracker, itinerary, state = self.guide, self._tracker, self._itinerary, self._conduct.state
        x, heating, forecast = min(max(tracker.x, 0.0), guide.line.length_m), guide.train.heating, self._forecast()
        limit, (curve, down_to) = self._limits.under_train(x), self._pilot.braking_speed(care, x)
        permitted_kmh = rounded_down(min(limit, curve + guide.model.margin_m_s * (curve > 0)))
        order = self._order(care, permitted_kmh, down_to) if reason is None else dict(NO_ORDER)
        waits, stop, rise = reason in ("dwell", "held"), itinerary.next_stop, tracker.rise * guide.shown_rise
        if waits and len(self._pilot.steps):
            wait_s = round(itinerary.progress.leaves_s - tracker.t, 1)
            order["next"] = replace(self._rollout(care).now(), in_s=wait_s, purpose="depart")
        signals = [at - x for at in self._notices.signals if at >= x]
        return Advice(
            **order,
            reason=reason,
            state=state,
            limit_kmh=round(limit / KMH, 2),
            delay_s=round(itinerary.delay_s(tracker.t, x, state in READY), 1),
            time_s=tracker.t,
            position_m=round(x, 1),
            km=round(guide.line.chainage.km(x), 3),
            speed_kmh=0.0 if self._conduct.standing else round(tracker.v / KMH, 1),
            permitted_kmh=permitted_kmh,
            scheduled_arrival_s=itinerary.progress.due_s,
            expected_arrival_s=round(forecast.arrival_s, 1),
            unrecoverable_s=round(forecast.unrecoverable_s, 1),
            next_stop=None
            if stop is None or forecast.next_stop_s is None
            else NextStop(stop.name, round(max(stop.position_m - x, 0.0), 1), round(forecast.next_stop_s, 1)),
            departure_in_s=round(itinerary.progress.leaves_s - tracker.t, 1) if waits else None,
            departure_s=round(itinerary.progress.leaves_s, 1) if state in READY else None,
            station=itinerary.station() if state in (*READY, "arrived", "overrun") else None,
            signal_in_m=round(min(signals), 1) if signals else None,
            notices=self._notices.shown(guide, x, tracker.v, tracker.belief.brake, self.reaction_s),
            temperature_rise_c=round(rise, 1) if heating else None,
            temperature_limit_c=heating.limit_c if heating else None,
            hot=heating is not None and bool(rise >= HOT_SHARE * heating.limit_c),
            mass_t=round(guide.train.mass_kg / tracker.pull / TONNE, 1),
            resistance_factor=round(tracker.belief.drag, 3),
            brake_factor=round(tracker.belief.brake, 2),
            accuracy_m=round(accuracy_m(self._gate.fix)) or None if self._gate.fix else None,
        )
