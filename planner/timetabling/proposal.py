"""Choose the running times, and prove them by planning the whole run to them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...common.errors import CoastpointError, ImpossibleRunError, InputError
from ...routes.line import Line
from ...routes.timetable import Call, Timetable
from ...solvers.slack import LegChoices, Sharing, share_time
from ..card import Card
from ..output.words import duration
from ..planning.card_writer import in_units
from ..planning.run import SAME_PLACE_M, Run
from .legs import ON_TIME_S, Leg, Planner, cut_legs
from .windows import Room, Window, find_room

PLAN_ALL_UP_TO = 30  # running times over all legs; a wider choice is sampled, then planned around the best
_TRIES = 12  # timetables offered to the planner before giving up
_TOTALS_SHOWN = 9
_PASSED = "Legs are compared with each station passed at the speed that it has when the times are free."


@dataclass(frozen=True)
class Request:
    """What the user asks for. Windows go by the station at which the leg ends."""

    time_s: float | None = None  # with dwell
    supplement_percent: float | None = None
    step_s: int = 60
    from_station: str | None = None
    to_station: str | None = None
    passing: bool = False  # time the stations passed as well as the stops
    start_clock_s: float = 0.0
    running_s: Mapping[str, Window] = field(default_factory=dict)
    arrival_clock_s: Mapping[str, Window] = field(default_factory=dict)


@dataclass(frozen=True)
class Proposal:
    legs: list[Leg]
    steps: tuple[int, ...]
    timetable: Timetable
    card: Card  # the whole run, planned to the timetable
    free: Card  # the whole run in the same total, with every time between its ends free
    by_total: list[tuple[float, float]]  # other totals in s, with the least that the legs' curves add up to
    notes: list[str]


def propose(planner: Planner, request: Request) -> Proposal:
    planner.progress("planning the whole run")
    ends, notes = _ends(planner, request)
    whole = planner.run(time_s=request.time_s, supplement_percent=request.supplement_percent, **ends)
    running_s, arrival_clock_s = (_named(planner, whole, w) for w in (request.running_s, request.arrival_clock_s))
    free = planner.card(whole)
    timed = {station.name for station in free.stations} if request.passing else {*running_s, *arrival_clock_s}
    legs = cut_legs(planner, whole, free, timed, request.step_s)
    total, rounded = _total_steps(legs, free.summary.scheduled_time_s, given=request.time_s is not None)
    passed = [] if all(leg.end.stops for leg in legs) else [_PASSED]
    try:
        rooms = find_room(legs, total, running_s, arrival_clock_s, request.start_clock_s)
    except ImpossibleRunError as error:
        raise ImpossibleRunError(" ".join([str(error), *passed])) from None

    for _ in range(_TRIES):
        if not (steps := _best_planned(planner, legs, rooms, total).steps):
            break
        timetable = _timetable(planner.line, legs, steps, request.start_clock_s)
        planner.progress("planning the whole run to the timetable")
        card, missed = _whole_run(planner, legs, timetable)
        if card is None:
            # The legs pass alone but not in turn. If no leg shows as the cause, the tightest gives way.
            leg, count = min(zip(legs, steps, strict=True), key=lambda p: (p[0] is not missed, p[1] / p[0].fastest_s))
            leg.refused.add(count)
            notes.append(f"{leg.name} in {duration(count * leg.step_s)} was left out: the whole run failed with it.")
            continue
        if abs(card.summary.scheduled_time_s - free.summary.scheduled_time_s) > 0.5:
            free = planner.card(planner.run(time_s=card.summary.scheduled_time_s, **ends))
        return Proposal(
            legs, steps, timetable, card, free, _by_total(planner, legs, total), notes + rounded + passed + card.notes
        )
    refused = [f"{leg.name} in {duration(count * leg.step_s)}" for leg in legs for count in sorted(leg.refused)]
    raise ImpossibleRunError(
        f"No timetable was found that can be driven: there is no card for {', '.join(refused[:5])}. "
        "Change the total, widen the windows, or take a smaller --step."
    )


def _whole_run(planner: Planner, legs: Sequence[Leg], timetable: Timetable) -> tuple[Card | None, Leg | None]:
    """The card that keeps the timetable; or else, if it is known, the first leg that misses its time."""
    try:
        card = planner.card(planner.run(timetable=timetable))
    except ImpossibleRunError:
        return None, None
    arrivals_s = {station.name: station.arrival_s for station in card.stations}
    for leg, call in zip(legs, timetable.calls[1:], strict=True):
        if abs(arrivals_s[call.station] - (call.arrival_s or 0.0)) > ON_TIME_S:
            return None, leg
    return card, None


def _ends(planner: Planner, request: Request) -> tuple[dict[str, str], list[str]]:
    """The run's outermost stations, since a timetable can name no other place."""
    line = planner.run(from_station=request.from_station, to_station=request.to_station).line
    if len(line.stations) < 2:
        raise InputError(f"{line.name}: a timetable needs two stations on the run. Name them in a 'station' column.")
    first, last = line.stations[0], line.stations[-1]
    beyond_m = first.position_m + line.length_m - last.position_m
    note = f"The run is from {first.name} to {last.name}, without the {beyond_m / 1000:.1f} km of line beyond them."
    return {"from_station": first.name, "to_station": last.name}, [note] if beyond_m > SAME_PLACE_M else []


def _named(planner: Planner, run: Run, windows: Mapping[str, Window]) -> dict[str, Window]:
    """The windows by their stations' names as the line spells them."""
    reached = [station.name for station in run.line.stations[1:]]
    named = {}
    for typed, window in windows.items():
        name = planner.line.station(typed).name
        if name not in reached:
            raise InputError(f"The run does not arrive at {name}. A window can be set at: {', '.join(reached)}.")
        if name in named:
            raise InputError(f"{name} has two windows of one kind. Give one.")
        named[name] = window
    return named


def _total_steps(legs: Sequence[Leg], time_s: float, *, given: bool) -> tuple[int, list[str]]:
    """A time that the user gave is never passed; one from a supplement is rounded up."""
    step_s, standing_s = legs[0].step_s, sum(leg.dwell_s for leg in legs[:-1])
    exact = round((time_s - standing_s) / step_s, 6)
    total = math.floor(exact) if given else max(math.ceil(exact), sum(leg.fewest_steps for leg in legs))
    if total == exact:
        return total, []
    rounded = duration(total * step_s + standing_s)
    return total, [f"The total goes from {duration(time_s)} to {rounded}, so that the running times are whole steps."]


def _best_planned(planner: Planner, legs: Sequence[Leg], rooms: Sequence[Room], total: int) -> Sharing:
    """The best sharing, once its running times and their neighbours are planned and not merely interpolated."""
    few = sum(len(room.running) for room in rooms) <= PLAN_ALL_UP_TO
    for leg, room in zip(legs, rooms, strict=True):
        leg.measure(room.running if few else _first_samples(leg, room.running))
    while True:
        choices = [
            LegChoices(leg.curve(room.running), room.elapsed[0], room.elapsed[-1])
            for leg, room in zip(legs, rooms, strict=True)
        ]
        sharing = share_time(choices, total, deadline_s=planner.time_left_s)
        if sharing.status == "infeasible":
            return sharing
        if sharing.status == "failed":
            raise CoastpointError("HiGHS failed on the timetable's programme. Try another --step.")
        if sharing.status != "optimal":
            raise planner.out_of_time()
        planned_more = [
            leg.measure([n for n in (count - 1, count, count + 1) if n in room.running])
            for leg, room, count in zip(legs, rooms, sharing.steps, strict=True)
        ]
        if not any(planned_more):
            return sharing


def _first_samples(leg: Leg, times: range) -> list[int]:
    """The shortest time, and some around the one that the leg takes when the times are free."""
    free = round((leg.end.arrival_s - leg.start.departure_s) / leg.step_s)
    return np.clip([times[0], free - 1, free, free + 1, 2 * free - times[0]], times[0], times[-1]).tolist()


def _timetable(line: Line, legs: Sequence[Leg], steps: Sequence[int], start_clock_s: float) -> Timetable:
    def call(name: str, arrival_s: float | None, departure_s: float | None, *, stops: bool) -> Call:
        return Call(name, line.station(name).position_m, arrival_s, departure_s, stops)

    calls, now_s = [call(legs[0].start.name, None, 0.0, stops=True)], 0.0
    for leg, count in zip(legs, steps, strict=True):
        arrival_s, last = now_s + count * leg.step_s, leg is legs[-1]
        now_s = arrival_s + leg.dwell_s
        calls.append(call(leg.end.name, arrival_s, None if last else now_s, stops=last or leg.end.stops))
    return Timetable(tuple(calls), start_clock_s)


def _by_total(planner: Planner, legs: Sequence[Leg], total: int) -> list[tuple[float, float]]:
    """Energy against the total, without windows, as far as the planned running times reach."""
    spans = [range(min(leg.used), max(leg.used) + 1) for leg in legs]
    choices = [LegChoices(leg.curve(span)) for leg, span in zip(legs, spans, strict=True)]
    shortest, longest = sum(span[0] for span in spans), sum(span[-1] for span in spans)
    totals = np.linspace(shortest, min(longest, 2 * total - shortest + 1), _TOTALS_SHOWN).round().astype(int)
    standing_s = sum(leg.dwell_s for leg in legs[:-1])
    standing = in_units(planner.train, (planner.train.auxiliary_rate + planner.train.idle_rate) * standing_s)
    sharings = {n: share_time(choices, n, deadline_s=planner.time_left_s) for n in sorted({total, *totals.tolist()})}
    return [(n * legs[0].step_s + standing_s, s.cost + standing) for n, s in sharings.items() if s.status == "optimal"]
