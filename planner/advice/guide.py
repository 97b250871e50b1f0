"""All that advice needs and that depends on the plan alone. It is made once, and every trip of the plan shares it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...common.errors import InputError
from ...common.units import KMH, TONNE, Array
from ...models.margins import Margins
from ...models.train import Train
from ...routes.line import Line, Mark, Restriction, Station, Steps
from ...routes.timetable import Timetable
from ...solvers.advisory.cost_to_go import CostToGo, work_out
from ...solvers.advisory.course import Course, course_of, model_of
from ...solvers.advisory.dynamics import NEVER, Model
from ...solvers.formulation import layout as at
from ...solvers.formulation.limits import MOST_MARGIN, head_limits
from ...solvers.formulation.pose import NO_MARGINS, pose
from ...solvers.formulation.problem import Problem
from ...solvers.records import with_columns
from ..card import Card
from ..planning.pins import mode_of
from ..planning.settings import Settings
from .wording import Setting, setting_of

STOP_LOSS_S = 3.0  # that a real stop takes beyond the tables' ideal one, with twice the brake's preparation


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
    margins: Margins  # as far as the card keeps them
    model: Model
    settings: tuple[Setting, ...]  # by mode
    course: Course
    head_limit: Steps  # the lowest under the train, without margins
    tables: CostToGo
    wishes: Array  # the card as a programme
    added_s: Array  # by stage node: what the stops ahead add to the tables' time,
    warmest_c: Array  # the highest rise that leaves room for the climbs ahead,
    height_m: Array  # the height of the train's centre,
    card_m_s: Array  # and the card's speed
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
    margins = train.margins.scaled(card.summary.margins_share or 0.0)
    problem = _posed(line, train, card, calls, margins, settings)
    lowest_m_s = float(line.limit_for(train.categories).values.min())
    sure = replace(margins, speed_m_s=min(margins.speed_m_s, MOST_MARGIN * lowest_m_s))
    model = model_of(
        problem, sure, None if settings.change_cost is None else settings.change_cost * train.energy.per_unit
    )
    course, trace = course_of(problem, model), card.trace
    nodes, card_m, card_s = course.stages["x"], np.array(trace.position_m, float), np.array(trace.time_s, float)
    card_m_s = np.interp(nodes, card_m, trace.speed_kmh) * KMH * ~course.stages["stop"]

    timed = np.r_[0, problem.timed_nodes(course.stages)]
    running_s = np.r_[0, np.cumsum(np.diff(card_s) * (np.diff(card_m) > 0))]
    tables = work_out(
        model, course.stages, course.tops, timed, np.interp(nodes[timed], card_m, running_s), card_m_s[timed]
    )
    rise = np.zeros_like(card_m)
    if trace.temperature_rise_c and train.heating:
        rise = np.array(trace.temperature_rise_c) / train.heating.factor
    warmest, wishes = (
        _warmest(np.interp(nodes, card_m, card_s), np.interp(nodes, card_m, rise), problem),
        _wishes(card, train, model),
    )
    modes = with_columns(model.modes)
    stops = course.stages["stop"]
    top = Steps(np.zeros(1), np.array([train.max_speed_m_s]))
    return Guide(
        *(card, line, train, calls, margins, model),
        settings=tuple(setting_of(train, modes[mode]) for mode in range(len(modes))),
        course=course,
        head_limit=top.capped(head_limits(line, train, NO_MARGINS), line.length_m),
        tables=tables,
        wishes=wishes,
        added_s=(STOP_LOSS_S + 2 * train.brakes.preparation_s) * (np.cumsum(stops[::-1])[::-1] - stops),
        warmest_c=warmest,
        height_m=line.gradient.integral(nodes, train.length_m),
        card_m_s=card_m_s,
        card_m=card_m,
        card_s=card_s,
        card_rise_c=rise,
    )


def _posed(
    line: Line, train: Train, card: Card, calls: Sequence[Call], margins: Margins, settings: Settings
) -> Problem:
    """On the card's own terms, which may have given way here and there."""
    trace, stops = card.trace, [call.position_m for call in calls if call.stops]
    entry_kmh = np.interp(np.subtract(stops, margins.approach_m), trace.position_m, trace.speed_kmh)
    return pose(
        line,
        train,
        min_time_s=settings.fixed_min_time_s,
        timed_m=[call.position_m for call in calls[:-1] if call.due_s is not None],
        start_m_s=trace.speed_kmh[0] * KMH,
        end_m_s=trace.speed_kmh[-1] * KMH,
        margins=margins,
        halts_m=[segment.to_m for segment in card.segments if segment.purpose == "recharge"],
        brisk_m=[x for x, kmh in zip(stops, entry_kmh, strict=True) if kmh * KMH > margins.approach_m_s + 0.1],
    )


def _wishes(card: Card, train: Train, model: Model) -> Array:
    """Braking for limits and stops is left to the guard, which knows when the real train needs it."""
    rows, from_m = [], -NEVER
    for segment in (segment for segment in card.segments if not segment.leads_on):
        mode = mode_of(segment, train)
        if segment.regime == "air_brake":
            mode = at.ELECTRIC if rows and rows[-1][1] == at.ELECTRIC else at.COAST
        if segment.regime == "hold":
            pulls = segment.held_by in ("power", "both") or model.braking_hold < 0
            mode = model.pulling_hold if pulls else model.braking_hold
        rows.append((from_m, mode, round(segment.from_kmh) * KMH * (segment.regime == "hold")))
        from_m = segment.to_m
    return np.array([*(rows or [(-NEVER, model.choices[-1], 0.0)]), (NEVER, at.COAST, 0.0)], float)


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
    """The card's stops in place of the line's, and its limits and no-change places on top, so that none is lost."""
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
    marked = {(round(mark.from_m), round(mark.to_m)) for mark in line.marks if mark.kind == "no_change"}
    added = (
        Mark(kind, a, b)
        for kind, a, b in card.route.marks
        if kind == "no_change" and (round(a), round(b)) not in marked
    )
    return replace(line, stations=stations, restrictions=(*line.restrictions, *lower), marks=(*line.marks, *added))


def _calls(card: Card, length_m: float, timetable: Timetable | None, timed_m: Sequence[float]) -> tuple[Call, ...]:
    calls = timetable.calls if timetable else ()
    named = {call.station for call in calls if call.arrival_s is not None or call.departure_s is not None}
    timed = [s for s in card.stations if s.name in named or any(abs(s.position_m - at) < 0.1 for at in timed_m)]
    on_the_way = [
        Call(s.name, s.position_m, s.stops, s.departure_s - s.arrival_s, s.arrival_s if s in timed else None)
        for s in card.stations
        if 1 < s.position_m < length_m - 1 and (s.stops or s in timed)
    ]
    on_the_way += [
        Call("", halt.to_m, True, after.from_s - halt.to_s)
        for halt, after in pairwise(card.segments)
        if halt.purpose == "recharge"
    ]
    on_the_way.sort(key=lambda call: call.position_m)
    name = next((s.name for s in card.stations if s.position_m >= length_m - 1), "")
    return (*on_the_way, Call(name, length_m, card.trace.speed_kmh[-1] == 0, 0.0, card.summary.scheduled_time_s))


def _warmest(time_s: Array, rise_c: Array, problem: Problem) -> Array:
    """An excess over the card's temperature dies away with the time constant, and must always fit under the limit."""
    room = np.maximum(min(problem.rise_limit_c, NEVER) - rise_c, 0.0)
    fading = np.exp(np.minimum(np.diff(time_s) / problem.time_constant_s, 50.0))
    for k in range(len(room) - 2, -1, -1):
        room[k] = min(room[k], room[k + 1] * fading[k])
    return rise_c + room
