"""All that advice needs and that depends on the plan alone. It is made once, and every trip of the plan shares it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ...common.units import KMH, KWH, TONNE, Array
from ...models.train import Train
from ...routes.line import Line, Restriction, Station
from ...routes.timetable import Timetable
from ...solvers.advisory.cost_to_go import Future, work_out
from ...solvers.advisory.course import Course, course_of, rig_of
from ...solvers.advisory.motion import Rig
from ...solvers.advisory.trials import Trials, run_trials
from ...solvers.formulation.pose import pose
from ..card import Card
from ..planning.settings import Settings


@dataclass(frozen=True)
class Call:
    """A place where the train stops or has a time to keep."""

    name: str
    position_m: float
    stops: bool
    dwell_s: float = 0.0
    due_s: float | None = None  # the arrival, where it is not free


@dataclass(frozen=True, eq=False)
class Guide:
    """Never changed once made. It pickles, but only for the version of coastpoint that made it."""

    card: Card
    line: Line  # with the card's stops and limits
    train: Train
    calls: tuple[Call, ...]  # after the start; the last is the end
    rig: Rig
    course: Course
    future: Future
    trials: Trials
    warmest_c: Array  # by stage node: the highest rise that leaves room for the climbs ahead
    card_m: Array  # the card's trace
    card_s: Array
    card_rise_c: Array

    @property
    def shown_rise(self) -> float:
        """What a temperature rise is multiplied by before it is set against the limit."""
        return self.train.heating.factor if self.train.heating else 1.0


def prepare(
    line: Line,
    train: Train,
    card: Card,
    *,
    timetable: Timetable | None = None,
    timed_m: Sequence[float] = (),
    settings: Settings | None = None,
) -> Guide:
    """Works out the tables for a card's run. `line` is the stretch that the card covers.

    The end keeps the card's time, and so do the stations that have a time in `timetable` or lie at `timed_m`.
    """
    _check(line, train, card)
    settings = settings or Settings()
    line, calls = _as_on_card(line, train, card), _calls(card, float(line.length_m), timetable, timed_m)
    start_m_s, end_m_s = card.trace.speed_kmh[0] * KMH, card.trace.speed_kmh[-1] * KMH
    nodes_m = [call.position_m for call in calls[:-1]]
    problem = pose(line, train, min_time_s=settings.min_time_s, timed_m=nodes_m, start_m_s=start_m_s, end_m_s=end_m_s)
    unit = 1.0 if train.source == "diesel" else KWH
    rig = rig_of(problem, train, None if settings.change_cost is None else settings.change_cost * unit)
    card_m, card_s = np.array(card.trace.position_m, float), np.array(card.trace.time_s, float)
    passing_m = np.array([call.position_m for call in calls[:-1] if not call.stops])
    course = course_of(problem, rig, passing_m, np.interp(passing_m, card_m, card.trace.speed_kmh) * KMH)
    future = work_out(rig, course.stages, course.tops, course.limits)

    rise = np.zeros_like(card_m)
    if card.trace.temperature_rise_c and card.summary.temperature_limit_c and train.heating:
        rise = np.array(card.trace.temperature_rise_c) * problem.rise_limit_c / card.summary.temperature_limit_c
    nodes = course.stages["x"]
    warmest = _warmest(np.interp(nodes, card_m, card_s), np.interp(nodes, card_m, rise), rig)
    trials = run_trials(rig, course, future, warmest, start_m_s, problem.initial_rise_c)
    return Guide(card, line, train, calls, rig, course, future, trials, warmest, card_m, card_s, rise)


def _check(line: Line, train: Train, card: Card) -> None:
    if abs(line.length_m - card.summary.distance_m) > 1:
        raise InputError(
            f"The card covers {card.summary.distance_m:.0f} m and the line {line.length_m:.0f} m. "
            "Give the stretch of line that the card was planned for."
        )
    if abs(train.consist_mass_kg / TONNE - card.summary.consist_mass_t) > 1:
        raise InputError(
            f"The card is for {card.summary.consist_mass_t:.0f} t and the train has "
            f"{train.consist_mass_kg / TONNE:.0f} t. Give the train that the card was planned for."
        )


def _as_on_card(line: Line, train: Train, card: Card) -> Line:
    """The card's stops in place of the line's, and its limits on top, so that no restriction on it is ever lost."""
    stations = tuple(
        Station(s.name, s.position_m, s.departure_s - s.arrival_s if s.stops else None) for s in card.stations
    )
    starts, speeds = np.array(card.route.limits_kmh, float).T
    ends, known = np.r_[starts[1:], line.length_m], line.limit_for(train.categories)

    def highest(start: float, end: float) -> float:
        inside = known.starts[(known.starts > start + 0.01) & (known.starts < end - 0.01)]
        return min(float(known.at(np.r_[start + 0.01, inside]).max()), train.max_speed_m_s)

    lower = [
        Restriction(float(start), float(end), float(speed * KMH))
        for start, end, speed in zip(starts, ends, speeds, strict=True)
        if end > start and highest(start, end) > (speed + 0.01) * KMH
    ]
    return replace(line, stations=stations, restrictions=(*line.restrictions, *lower))


def _calls(card: Card, length_m: float, timetable: Timetable | None, timed_m: Sequence[float]) -> tuple[Call, ...]:
    calls = timetable.calls if timetable else ()
    named = {call.station for call in calls if call.arrival_s is not None or call.departure_s is not None}
    timed = [s for s in card.stations if s.name in named or any(abs(s.position_m - at) < 0.1 for at in timed_m)]
    on_the_way = [
        Call(s.name, s.position_m, s.stops, s.departure_s - s.arrival_s, s.arrival_s if s in timed else None)
        for s in card.stations
        if 1 < s.position_m < length_m - 1 and (s.stops or s in timed)
    ]
    name = next((s.name for s in card.stations if s.position_m >= length_m - 1), "")
    return (*on_the_way, Call(name, length_m, card.trace.speed_kmh[-1] == 0, 0.0, card.summary.scheduled_time_s))


def _warmest(time_s: Array, rise_c: Array, rig: Rig) -> Array:
    """An excess over the card's temperature dies away with the time constant, and must always fit under the limit."""
    room = np.maximum(rig.rise_limit_c - rise_c, 0.0)
    fading = np.exp(np.minimum(np.diff(time_s) / rig.time_constant_s, 50.0))
    for k in range(len(room) - 2, -1, -1):
        room[k] = min(room[k], room[k + 1] * fading[k])
    return rise_c + room
