"""The advisor of one trip: fixes and events in, advice out."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ...common.errors import InputError
from ...common.files import SourceLike
from ...common.units import KMH, TONNE
from ...models.train import Train
from ...routes.line import Line
from ...solvers.advisory.aim import Aim, Scene
from ...solvers.advisory.cost_to_go import PRICE_COUNT
from ...solvers.advisory.course import new_curves
from ...solvers.advisory.decision import decide, forget, new_contest, ridden
from ...solvers.advisory.guard import (
    BINDING,
    FOR_HEAT,
    FOR_LIMIT,
    FOR_PAUSE,
    FOR_STOP,
    WISHED,
    Care,
    draw_curves,
    new_state,
)
from ...solvers.advisory.lookahead import new_desk
from ...solvers.advisory.readings import bounds, times_here
from ...solvers.advisory.rollout import foresee
from ...solvers.formulation.layout import AIR, AIR_BRAKING, COAST
from ..planning.plan import plan_run
from ..planning.run import read_run
from ..planning.settings import Settings
from .fixes import LONGEST_TRIP_S, Gate, is_old
from .guide import Guide, prepare
from .itinerary import Itinerary
from .messages import (
    Advice,
    Event,
    Fix,
    NewArrival,
    NewRestriction,
    NextStop,
    OdometerCorrection,
    Outlook,
    Purpose,
    Reason,
    Signal,
    UnplannedStop,
)
from .notices import Notices, corrected_position_m, number
from .refresh import Refreshed, RefreshJob
from .timing import Forecast, at_price
from .tracking import Tracker
from .wording import (
    PURPOSES,
    Order,
    Step,
    change_to,
    distant_change,
    end_kmh,
    phases_of,
    rounded_down,
    setting_of,
    steadied,
    turning_points,
)

LONGEST_REACTION_S = 15.0
HOT_SHARE = 0.92  # of the temperature limit
SIGNAL_NOTICE_S, SIGNAL_NOTICE_M = 15.0, 150.0  # advice ends this long before braking for a signal must begin
OWN_BRAKING_M_S2 = 0.05  # slowing this much more than by coasting, an unadvised driver has the brake on


class Advisor:
    """Advice for one trip. It lives on its fixes' clock, and gives the same advice for the same fixes and events.

    With `background`, `report` leaves the tables to `refresh_job` and `adopt`. It is not thread-safe.
    """

    def __init__(self, guide: Guide, *, reaction_s: float = 3.0, background: bool = False) -> None:
        self.guide, self.background = guide, background
        self.reaction_s = number(reaction_s, "reaction_s", 0, LONGEST_REACTION_S)
        self.advice = Advice(None, reason="no_fix")  # the latest for a fix that was taken
        self._gate = Gate(guide.line.length_m, guide.train.max_speed_m_s)
        self._tracker, self._notices, self._itinerary = Tracker(guide), Notices(), Itinerary(guide)
        self._course, self._curves = guide.course, new_curves(guide.course)
        self._tables = Refreshed(guide.course, guide.future, 0)
        self._version = self._handed_out = self._stage = 0
        self._state, self._undecided, self._desk = new_state(), new_state(), new_desk()
        self._contest, self._left_s, self._led = new_contest(), np.zeros(PRICE_COUNT), True
        self._unhurried = PRICE_COUNT / 2  # the price of time before the last signal at danger
        self._withdrawn_for: float | None = None
        self._limits_kmh: list[tuple[float, float]] | None = None  # for the outlook, until the next notice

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
        asked = read_run(line, train, **run)
        card = plan_run(asked, settings=settings)
        guide = prepare(asked.line, asked.train, card, timed_m=asked.timed_m, settings=settings)
        return cls(guide, reaction_s=reaction_s)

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
        advice = self._advise(fix)
        if is_old(fix, received_at) and advice.time_s == fix.time_s:
            advice = self.advice = replace(advice, reason="old_fix", state="withdrawn", **Order()._asdict())
        return advice

    def _advise(self, fix: Fix) -> Advice:
        if fix == self._gate.fix:
            return self.advice
        verdict = self._gate.judge(fix)
        if verdict == "afresh":
            sample = self._gate.sample(fix)
            self._tracker.restart(self._course.grid, sample, fix)
            self._itinerary.take_up(sample)
            tested = min(self._state["tested"][0], sample.x)
            self._state, self._withdrawn_for = new_state(), None
            forget(self._contest)
            self._state["mode"], self._state["tested"] = COAST if sample.v > 1 else AIR, tested
        elif verdict == "follows":
            self._tracker.update(self._course.grid, self._gate.sample(fix), fix, led=self._led)
        else:
            return replace(self.advice, reason=verdict, **Order()._asdict())
        self._undecided[:] = self._state
        return self._decide()

    def report(self, event: Event) -> Advice:
        """Takes an event, and returns the advice as it now stands. Raises `InputError` for a senseless one."""
        guide, tracker, fix = self.guide, self._tracker, self._gate.fix
        if isinstance(event, NewArrival):
            self._itinerary.revise(self._notices, number(event.arrival_s, "arrival_s", 1, LONGEST_TRIP_S))
        elif isinstance(event, OdometerCorrection):
            self._correct(event)
        elif isinstance(event, NewRestriction | Signal | UnplannedStop):  # pyright: ignore[reportUnnecessaryIsInstance]
            notices = self._notices.after(event, tracker.x if fix else 0.0, guide.line.length_m)
            if notices != self._notices:
                self._notices, self._course, self._version = notices, notices.course(guide), self._version + 1
                self._curves, self._limits_kmh = new_curves(self._course), None
                self._itinerary.revise(notices)
                self._undecided["node"] = tracker.estimate["node"] = 0
        else:
            raise InputError(f"{type(event).__name__} is not an event that an advisor takes.")
        if not self.background and (job := self.refresh_job()) is not None:
            self._tables = job()
        return self._decide_again()

    def refresh_job(self) -> RefreshJob | None:
        """The work that the last events call for, once. Until it is adopted, advice is safe but not the best."""
        if self._handed_out == self._version:
            return None
        self._handed_out, guide = self._version, self.guide
        return RefreshJob(guide.rig, guide.course, guide.future, self._course, max(self._stage - 20, 0), self._version)

    def adopt(self, refreshed: Refreshed) -> Advice:
        """Takes a job's result, unless a later one has been taken."""
        if refreshed.version > self._tables.version:
            self._tables = refreshed
            return self._decide_again()
        return self.advice

    def refresh(self) -> Advice:
        """Runs the refresh job here, if there is one."""
        job = self.refresh_job()
        return self.advice if job is None else self.adopt(job())

    def outlook(self) -> Outlook:
        """The next few kilometres as the advice would drive them."""
        guide, phases, speeds = self.guide, [], []
        if self.advice.regime is not None:
            phases, speeds = phases_of(guide.train, ridden(self._contest))
        if self._limits_kmh is None:
            limit = self._notices.laid_over(guide.line).limit_for(guide.train.categories)
            limits = np.round(np.minimum(limit.values, guide.train.max_speed_m_s) / KMH, 1)
            self._limits_kmh = list(zip(limit.starts.tolist(), limits.tolist(), strict=True))
        return Outlook(
            phases,
            speeds,
            list(self._limits_kmh),
            sorted((at, round(speed / KMH, 1)) for at, speed in self._notices.signals.items()),
            sorted([*self._notices.stops, *(call.position_m for call in guide.calls if call.stops)]),
        )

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

    def _decide_again(self) -> Advice:
        """Decides once more for the last fix, from the controls as they were before it."""
        if self._gate.fix is None:
            return self.advice
        self._state[:] = self._undecided
        forget(self._contest)
        return self._decide()

    def _decide(self) -> Advice:
        guide, tracker, itinerary, state = self.guide, self._tracker, self._itinerary, self._state
        rig, grid, tables, s = guide.rig, self._course.grid, self._tables, state[0]
        known = (tracker.estimate, tracker.orders, self.reaction_s, tracker.standing)
        stood_s = foresee(rig, grid, *known, state, self._desk.scratch)
        t, x, v = float(s["t"]), float(s["x"]), float(s["v"])
        if itinerary.follow(tracker, t, x, stood_s, braked=bool(s["mode"] == AIR)):
            s["left"], s["why"] = -np.inf, WISHED  # the pauses have their time in the dwell
        care = tracker.care(self._gate.interval_s, itinerary.stop_m)

        stages, served_m, left_s = tables.course.stages, itinerary.served_m, self._left_s
        k = self._stage = times_here(stages, tables.future, tracker.belief, self._stage, x, v, served_m, left_s)
        lag_s = guide.trials.lag_s[k]
        forecast = itinerary.forecast(tables.future, tracker.belief, x, v, t, left_s + lag_s)
        reason = itinerary.waiting(t)
        if reason is not None or itinerary.stopping(x, v):
            forget(self._contest)
            s["mode"], s["target"], s["why"], s["acts"] = AIR, 0.0, FOR_STOP, min(s["acts"], t)
            s["node"] = min(s["node"], len(grid) - 2)
            draw_curves(rig, grid, care, int(s["node"]), 3000.0, math.inf, self._curves)
            reason = reason if tracker.standing or care.stop_m == math.inf else None
        else:
            price, spare_s = forecast.price, forecast.spare_s
            if care.stop_m not in self._notices.signals:
                self._unhurried = price
            elif price > self._unhurried:  # never urge a train on towards a signal at danger
                price, spare_s = self._unhurried, 0.0
            table_s = at_price(left_s.tolist(), price) + spare_s
            aim = Aim(price, table_s, forecast.goal, forecast.goal_give_s, served_m)
            self._choose(care, aim)
            if tracker.standing and s["mode"] == AIR and s["why"] not in (FOR_PAUSE, FOR_HEAT):
                itinerary.cannot_draw_up = bool(s["why"] == FOR_STOP)
                reason = None if itinerary.cannot_draw_up else "stalled"
        if self._near_signal(care, x, v) and reason not in ("arrived", "dwell", "held"):
            reason = "signal"
            s["mode"], s["target"] = AIR if tracker.standing else COAST, 0.0
            s["left"][AIR_BRAKING] = t if tracker.push < -OWN_BRAKING_M_S2 else self._undecided["left"][0, AIR_BRAKING]
        self._led = reason != "signal"
        tracker.order(t, int(s["mode"]), float(s["target"]), float(s["acts"]))
        self.advice = self._put_in_words(care, forecast, reason)
        return self.advice

    def _choose(self, care: Care, aim: Aim) -> None:
        """Puts the order into the state."""
        guide, tables = self.guide, self._tables
        track = (self._course.grid, self._curves, tables.course.stages)
        scene = Scene(*track, tables.future, guide.warmest_c, guide.trials.lag_s)
        decide(guide.rig, scene, care, self._tracker.belief, aim, self._state, self._stage, self._desk, self._contest)

    def _near_signal(self, care: Care, x: float, v: float) -> bool:
        """Once withdrawn for a signal at danger, advice stays so until the signal clears or is behind."""
        if self._notices.signals.get(care.stop_m) != 0:
            return False
        rig = self.guide.rig
        notice_m = SIGNAL_NOTICE_M + v * (SIGNAL_NOTICE_S + rig.preparation_s + float(rig.pauses[:, -1].max()))
        ahead = min(x + notice_m, care.stop_m)
        if care.stop_m - x < 8000 and self._withdrawn_for != care.stop_m:
            curve = bounds(self._course.grid, self._curves, care, int(self._state["node"][0]), ahead)
            if v >= curve[1] and curve[3] == 0:
                self._withdrawn_for = care.stop_m
        return self._withdrawn_for == care.stop_m

    def _put_in_words(self, care: Care, forecast: Forecast, reason: Reason | None) -> Advice:
        guide, tracker, itinerary, s = self.guide, self._tracker, self._itinerary, self._state[0]
        x, heating = min(max(tracker.x, 0.0), guide.line.length_m), guide.train.heating
        limit, curve, neutral, _ = bounds(self._course.grid, self._curves, care, int(s["node"]), x)
        permitted = min(limit, curve)
        order = self._order(care, forecast.price, permitted, neutral) if reason is None else Order()
        stop, rise = itinerary.next_stop, tracker.rise * guide.shown_rise
        signals = [at - x for at in self._notices.signals if at >= x]
        return Advice(
            **order._asdict(),
            reason=reason,
            limit_kmh=round(limit / KMH, 2),
            delay_s=round(itinerary.delay_s(tracker), 1),
            time_s=tracker.t,
            position_m=round(x, 1),
            km=round(guide.line.chainage.km(x), 3),
            speed_kmh=0.0 if tracker.standing else round(tracker.v / KMH, 1),
            permitted_kmh=rounded_down(permitted),
            scheduled_arrival_s=itinerary.due_s,
            expected_arrival_s=round(forecast.arrival_s, 1),
            unrecoverable_s=round(forecast.unrecoverable_s, 1),
            next_stop=None
            if stop is None or forecast.next_stop_s is None
            else NextStop(stop.name, round(max(stop.position_m - x, 0.0), 1), round(forecast.next_stop_s, 1)),
            departure_in_s=round(itinerary.leaves_s - tracker.t, 1) if reason in ("dwell", "held") else None,
            signal_in_m=round(min(signals), 1) if signals else None,
            temperature_rise_c=round(rise, 1) if heating else None,
            temperature_limit_c=heating.limit_c if heating else None,
            hot=heating is not None and rise >= HOT_SHARE * heating.limit_c,
            mass_t=round(guide.train.mass_kg / tracker.belief.pull / TONNE, 1),
            resistance_factor=round(tracker.belief.drag, 3),
        )

    def _order(self, care: Care, price: float, permitted: float, neutral: bool) -> Order:
        """The regime now, the speed at which it ends, and what follows it."""
        steps = ridden(self._contest)
        if not len(steps):
            return Order("air_brake", target_speed_kmh=0.0, purpose="stop")
        guide, tracker = self.guide, self._tracker
        now, then, last = turning_points(steps)
        if then.mode != now.mode:
            in_m = then.x - tracker.x - tracker.v * self.reaction_s  # to where the advice changes, not the controls
            change = change_to(guide.train, then, last, in_m, then.t - now.t, self._purpose(then))
        else:
            change = distant_change(guide, round(price), now, last, tracker.x, care.stop_m)
        regime, notch, effort = setting_of(guide.train, now.mode)
        target = min(steadied(regime, notch, end_kmh(now, then), self.advice), rounded_down(permitted))
        purpose = "neutral" if neutral and regime == "coast" else self._purpose(now)
        return Order(regime, notch, effort, target, change, purpose)

    def _purpose(self, step: Step) -> Purpose | None:
        signals = self._notices.signals
        if signals and step.why == FOR_STOP and self._itinerary.stop_m in signals:
            return "signal"
        if signals and step.why == FOR_LIMIT:
            binding = self._curves[int(self._state["node"][0]), BINDING]
            if any(at >= step.x and abs(speed - binding) < 0.01 for at, speed in signals.items()):
                return "signal"
        return PURPOSES.get(step.why)
