"""What is asked for: a stretch of line with its stops and restrictions, a train, and the times to keep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from os import PathLike
from pathlib import Path

from ...common.errors import InputError
from ...common.files import Source, SourceLike
from ...common.files.dates import DAY_S, Stamp
from ...common.files.wording import shown
from ...common.units import KMH
from ...models.readers import read_train, revised
from ...models.train import Train
from ...routes.geometry.placing import with_track
from ...routes.line import Line, Restriction, Station
from ...routes.readers import read_line, read_restrictions, read_timetable
from ...routes.timetable import Call, Timetable
from .occasion import When, as_met, occasion_of, read_date
from .timing_points import Timing, at_the_head, within_windows

EXAMPLES = Path(__file__).parents[1] / "examples"
EXAMPLE_LINE, EXAMPLE_TRAIN = EXAMPLES / "depot-line.csv", EXAMPLES / "freight.toml"
TEXTBOOK_LINE, TEXTBOOK_TRAIN = EXAMPLES / "textbook-line.csv", EXAMPLES / "vl10-3150t.toml"
EXAMPLE_TRACK = EXAMPLES / "textbook-track.geojson"  # it fits both lines
DEFAULT_SUPPLEMENT_PERCENT = 7.0
SHORTEST_LEG_M = 5.0
LONGEST_TIME_S = 30 * 86400.0
SAME_PLACE_M = 0.01


@dataclass(frozen=True)
class Pin:
    """A row that the card must have, whatever it costs."""

    from_m: float
    to_m: float
    regime: str
    notch: str | None = None
    effort_percent: float | None = None


@dataclass(frozen=True, eq=False)
class Run:
    line: Line  # just the stretch that is run, from 0, in the direction of travel
    train: Train
    timings: tuple[Timing, ...] = ()  # in running order; may or may not include the end
    supplement_percent: float | None = None  # on the fastest time, where the end has no timing; None: the fastest run
    start_m_s: float = 0.0
    end_m_s: float = 0.0
    start_clock_s: float | None = None
    pins: tuple[Pin, ...] = ()

    def dwell_s(self, from_m: float, to_m: float) -> float:
        """At the stops from one place on, up to but without another."""
        stops = self.line.stops
        return sum(
            stop.dwell_s or 0.0 for stop in stops if from_m - SAME_PLACE_M <= stop.position_m < to_m - SAME_PLACE_M
        )

    @property
    def timed_m(self) -> list[float]:
        """The timing points before the end."""
        return [t.position_m for t in self.timings if t.position_m < self.line.length_m - SAME_PLACE_M]


def checked(name: str, value: object, *, zero: bool = False, most: float = math.inf) -> float:
    """A finite number above zero, or from zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {shown(value)}.")
    number = float(value)
    if number < 0 or (number == 0 and not zero):
        raise InputError(f"{name} must be {'0 or more' if zero else 'above 0'}, not {number:g}.")
    if number > most:
        raise InputError(f"{name} must be at most {most:,.0f}, not {number:g}.")
    return number


def read_run(
    line: SourceLike | Line | None = None,
    train: SourceLike | Train | None = None,
    *,
    time_s: float | None = None,
    supplement_percent: float | None = None,
    timetable: SourceLike | Timetable | None = None,
    fastest: bool = False,
    from_station: str | None = None,
    to_station: str | None = None,
    non_stop: bool = False,
    restrictions: SourceLike | Sequence[Restriction] | None = None,
    mass_t: float | None = None,
    start_kmh: float = 0.0,
    end_kmh: float = 0.0,
    date: When | None = None,
    on_track: str | None = None,
    direction: str | None = None,
    track: SourceLike | None = None,
    via: str | Sequence[str] = (),
) -> Run:
    """Reads and checks all that `plan` is given, and solves nothing."""
    if (line is None) != (train is None):
        raise InputError("Give both a line and a train, or neither for the bundled example.")
    asked = {
        "a time": time_s,
        "a supplement": supplement_percent,
        "a timetable": timetable,
        "the fastest run": fastest or None,
    }
    if len(given := [name for name, value in asked.items() if value is not None]) > 1:
        raise InputError(f"Ask for only one of {' and '.join(given)}.")
    if non_stop and timetable is not None:
        raise InputError("A timetable says where the train stops, so it cannot go with a non-stop run. Leave one out.")
    if time_s is not None:
        time_s = checked("The time in seconds", time_s, most=LONGEST_TIME_S)
    supplement = DEFAULT_SUPPLEMENT_PERCENT if supplement_percent is None else supplement_percent
    supplement = checked("The supplement in percent", supplement, zero=True, most=1000)
    start, end = (
        checked(f"The {n} speed", v, zero=True, most=1000) * KMH for n, v in (("start", start_kmh), ("end", end_kmh))
    )

    stamp = None if date is None else read_date(date)

    whole = line if isinstance(line, Line) else read_line(EXAMPLE_LINE if line is None else line)
    whole = whole if track is None else with_track(whole, track, via)
    stock = _train(EXAMPLE_TRAIN if train is None else train, mass_t)
    if restrictions is not None:
        notes = list(whole.notes)
        laid = (
            read_restrictions(restrictions, whole, notes)
            if isinstance(restrictions, str | PathLike | Source)
            else restrictions
        )
        whole = replace(whole.with_restrictions(laid), notes=tuple(notes))
    if timetable is not None and not isinstance(timetable, Timetable):
        timetable = read_timetable(timetable, whole)
    if non_stop:
        whole = replace(whole, stations=tuple(replace(station, dwell_s=None) for station in whole.stations))

    calls = timetable.calls if timetable else ()
    from_m, to_m = run_ends(whole, calls, from_station, to_station)
    timings, clock = (), None if stamp is None else stamp.clock_s
    if timetable:
        whole = replace(_calling(whole, calls), notes=(*whole.notes, *timetable.notes))
        timings, left_s = _timings(whole, calls, from_m, to_m)
        if timetable.start_clock_s is not None:
            clock, stamp = (timetable.start_clock_s + left_s) % DAY_S, _departure(timetable, left_s, stamp)
    stretch = whole if (from_m, to_m) == (0, whole.length_m) else whole.stretch(from_m, to_m)
    stretch, timings = at_the_head(stretch, timings, stock.length_m)
    timings = within_windows(stretch, timings, stock)
    due_s = next((t.time_s for t in timings if t.position_m > stretch.length_m - SAME_PLACE_M), time_s)
    stretch = as_met(stretch, stock, occasion_of(stretch, stamp, due_s, on_track, direction))
    stretch = _with_tail(stretch, stock)
    if time_s is not None:
        timings = (Timing("", stretch.length_m, time_s),)
    elif timetable and not any(timing.position_m > stretch.length_m - SAME_PLACE_M for timing in timings):
        free = (
            f"The timetable gives no time at the end, so the last section gets {supplement:g} % over its fastest time."
        )
        stretch = replace(stretch, notes=(*stretch.notes, free))
    _check_legs(stretch)
    stock = _shifted(stock, whole.length_m, from_m, to_m)
    return Run(stretch, stock, timings, None if fastest else supplement, start, end, clock)


def _departure(timetable: Timetable, left_s: float, asked: Stamp | None) -> Stamp | None:
    """When the run leaves: at the timetable's time, on the day asked for or else on the timetable's own."""
    day = timetable.start_day if asked is None else asked.day
    zone_s = timetable.zone_s if timetable.zone_s is not None or asked is None else asked.zone_s
    return None if day is None else Stamp(day, (timetable.start_clock_s or 0.0) + left_s, zone_s)


def _train(train: SourceLike | Train, mass_t: float | None) -> Train:
    mass_t = None if mass_t is None else checked("The mass in tonnes", mass_t)
    if not isinstance(train, Train):
        return read_train(train, mass_t=mass_t)
    return train if mass_t is None else revised(train, mass_t=mass_t)


def run_ends(line: Line, calls: Sequence[Call], start: str | None, end: str | None) -> tuple[float, float]:
    first, last = (calls[0].position_m, calls[-1].position_m) if calls else (0.0, line.length_m)
    sense = math.copysign(1, last - first)

    def first_met(name: str, after_m: float) -> float:
        """Of the places with a name, the first beyond another; or else the nearest behind it."""
        ahead = sorted((s.position_m - after_m) * sense for s in line.stations_called(name))
        nearest = next((d for d in ahead if d > 0), next((d for d in reversed(ahead) if d < 0), 0.0))
        return next(s.position_m for s in line.stations_called(name) if (s.position_m - after_m) * sense == nearest)

    from_m = first if start is None else first_met(start, first - sense * SAME_PLACE_M)
    to_m = last if end is None else first_met(end, from_m)
    if from_m == to_m and not calls and (start is None or end is None):
        # From the last station, or to the first, there is only one way to go.
        from_m, to_m = (from_m, first) if end is None else (last, to_m)
    if abs(from_m - to_m) < SHORTEST_LEG_M:
        raise InputError("The run starts and ends at the same place. Name two different stations.")
    if calls and (
        (to_m - from_m) * (last - first) < 0
        or not all(min(first, last) <= x <= max(first, last) for x in (from_m, to_m))
    ):
        raise InputError(
            f"The timetable runs from {shown(calls[0].station)} to {shown(calls[-1].station)}. "
            "Name stations between these, in that direction."
        )
    return from_m, to_m


def _calling(line: Line, calls: Sequence[Call]) -> Line:
    """The line with the timetable's stops and dwell in place of its own, at the stations that the timetable names."""
    stations = list(line.stations)
    for call in calls:
        same = [s for s in stations if abs(s.position_m - call.position_m) < SAME_PLACE_M]
        dwell = (call.dwell_s or max((s.dwell_s or 0.0 for s in same), default=0.0)) if call.stops else None
        if call.stops and call.arrival_s is not None and call.departure_s is not None:
            dwell = call.departure_s - call.arrival_s
        stations = [s for s in stations if s not in same]
        stations.append(
            replace(same[0] if same else Station(call.station, 0.0), position_m=call.position_m, dwell_s=dwell)
        )
    return replace(line, stations=tuple(sorted(stations, key=lambda station: station.position_m)))


def _timings(line: Line, calls: Sequence[Call], from_m: float, to_m: float) -> tuple[tuple[Timing, ...], float]:
    """The fixed arrivals of the run, and when it leaves on the timetable's clock."""
    dwell = {station.position_m: station.dwell_s or 0.0 for station in line.stations}
    origin = next((call for call in calls if abs(call.position_m - from_m) < SAME_PLACE_M), None)
    left_s = origin.departure_s if origin else None
    if origin and left_s is None:
        left_s = 0.0 if origin is calls[0] else origin.arrival_s and origin.arrival_s + dwell[origin.position_m]
    if left_s is None:
        names = (shown(s.name) for s in line.stations if abs(s.position_m - from_m) < SAME_PLACE_M)
        raise InputError(
            f"The timetable gives no departure at {next(names, 'the place')}, where the run starts. Give it one."
        )
    timings: list[Timing] = []
    for call in calls:
        ahead = (call.position_m - from_m) * math.copysign(1, to_m - from_m)
        due = call.arrival_s
        if due is None and call.departure_s is not None:
            due = call.departure_s - dwell[call.position_m]
        passed = timings[-1].position_m if timings else 0.0
        if due is not None and passed + SAME_PLACE_M < ahead < abs(to_m - from_m) + SAME_PLACE_M:
            timings.append(
                Timing(call.station, min(ahead, abs(to_m - from_m)), due - left_s, 0.0 if call.stops else call.early_s)
            )
    return tuple(timings), left_s


def _with_tail(stretch: Line, train: Train) -> Line:
    """Says so where the train starts with its tail under a lower limit than its head."""
    if stretch.behind is None or train.length_m < SAME_PLACE_M:
        return stretch
    end_m = stretch.behind.length_m
    behind = stretch.behind.stretch(max(end_m - train.length_m, 0.0), end_m)
    lowest = float(behind.limit_for(train.categories).values.min())
    if lowest >= min(float(stretch.limit_for(train.categories).values[0]), train.max_speed_m_s):
        return stretch
    note = f"The train starts with its tail under a limit of {lowest / KMH:g} km/h, which the card keeps."
    return replace(stretch, notes=(*stretch.notes, note))


def _check_legs(line: Line) -> None:
    places = [("the start", 0.0), *((shown(s.name), s.position_m) for s in line.stops), ("the end", line.length_m)]
    for (one, start), (other, end) in pairwise(places):
        if end - start < SHORTEST_LEG_M:
            raise InputError(
                f"{line.name}: the stops at {one} and {other} are only {end - start:.1f} m apart. "
                f"Keep one of them, or put them at least {SHORTEST_LEG_M:.0f} m apart."
            )


def _shifted(train: Train, length_m: float, from_m: float, to_m: float) -> Train:
    """Banking is given in metres of the line as written, and in its direction."""
    if not train.banked_m:
        return train
    if beyond := [start for start, _ in train.banked_m if start >= length_m]:
        note = f"The banker from {beyond[0]:.0f} m is left out: the line ends {length_m:.0f} m from its start."
        train = replace(train, notes=(*train.notes, note))
    if to_m < from_m:
        return replace(train, banked_m=(), notes=(*train.notes, "The banker is left out: this run goes the other way."))
    spans = ((max(start - from_m, 0.0), min(end, to_m) - from_m) for start, end in train.banked_m)
    return replace(train, banked_m=tuple(span for span in spans if span[0] < span[1]))
