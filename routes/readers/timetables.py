"""A timetable from a table of clock times, or from a SFERA journey profile."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ...common.errors import InputError
from ...common.files import Column, Source, SourceLike, Table, accounting, each, limits, read_table, shown, together
from ...common.files.dates import stamp_at
from ...common.files.faults import refusal
from ...common.files.quantities import DURATION
from ...common.units import HOUR, KMH
from ..line import Line, Station
from ..timetable import Call, Entry, Timetable
from . import vital
from .clock import TIMES, read_clock
from .features import dwells
from .lines import gather, leave_out
from .vocabulary import ARRIVAL, DEPARTURE, DWELL, STATION, flags, words

_COLUMNS = (
    replace(STATION, required=True),
    ARRIVAL,
    DEPARTURE,
    Column("passing", words("pass|passing time|time|проследование|проход|время|прослідування|прохід|час"), DURATION),
    Column("stop", words("stops|остановка")),
    DWELL,
    Column("date", words("day|дата")),
)
_SHEETS = words("timetable|schedule|расписание|график|розклад|графік")


def read_timetable(given: SourceLike | Sequence[SourceLike], line: Line) -> Timetable:
    """The stations may follow the line in either direction."""
    with accounting(vital.of_a_timetable) as account:
        sources, _ = gather(given, ())
        timetable = _from_journey(sources, line) if sources[0].kind == "xml" else _from_table(sources, line)
    return replace(timetable, notes=tuple(dict.fromkeys((*timetable.notes, *account.notes))))


def _from_journey(sources: list[Source], line: Line) -> Timetable:
    from .sfera.journey import read_journey

    journey, name = read_journey(sources), sources[0].name
    bans = {mark.kind for mark in journey.line.marks} - {"tunnel"}
    if not ({*journey.line.restrictions} <= {*line.restrictions} and bans <= {mark.kind for mark in line.marks}):
        raise InputError(
            f"{name}: the journey has restrictions that {line.name} lacks, and they would be lost. "
            "Give the journey as the line too."
        )
    notes = list(journey.timetable_notes)
    places = {(s.position_m, known): s for s in line.stations for known in (s.name, *s.aliases)}
    choices = each(
        lambda e: (
            [s] if (s := places.get((e.station.position_m, e.station.name))) else _called(line, e.station.name, e.where)
        ),
        journey.entries,
    )
    entries = [replace(e, station=s) for e, s in zip(journey.entries, _in_order(choices, name, notes), strict=True)]
    return _timetable(entries, name, notes, journey.zone_s)


def _from_table(sources: list[Source], line: Line) -> Timetable:
    leave_out(sources[0].name, [source.name for source in sources[1:]])
    table = read_table(sources[0], _COLUMNS, sheets=_SHEETS)
    table.at_most(limits.CALLS)
    if not any(key in table for key in TIMES):
        table.require("arrival")
    notes: list[str] = []
    (times, zone_s), stations, stated, dwell = together(
        lambda: read_clock(table, notes),
        lambda: _stations(table, line, notes),
        lambda: flags(table, "stop"),
        lambda: dwells(table),
    )

    def entry(index: int) -> Entry:
        (arrival, passing, departure), stops = times[index].tolist(), stated[index]
        if not math.isnan(passing):
            if any(abs(time - passing) > 0 for time in (arrival, departure)):
                raise table.error(index, "passing", "give a passing time, or an arrival and a departure, not both.")
            arrival = departure = passing
        on_the_way = 0 < index < len(table) - 1
        if dwell[index] > 0 and on_the_way:
            stops = True
            arrival = departure - dwell[index] if math.isnan(arrival) else arrival
            departure = arrival + dwell[index] if math.isnan(departure) or not math.isnan(passing) else departure
        if abs(departure - arrival - dwell[index]) > 0.5 or (dwell[index] > 0 and not on_the_way):
            notes.append(f"{table.where(index, 'dwell')}: left out, as the times decide.")
        station = stations[index]
        if dwell[index] > 0 and math.isnan(arrival):  # a free stop, whose length alone is given
            station = replace(station, dwell_s=float(dwell[index]))
        came, left = (None if math.isnan(time) else float(time) for time in (arrival, departure))
        return Entry(table.where(index), station, came, left, stops)

    return _timetable(each(entry, range(len(table))), table.name, notes, zone_s)


def _called(line: Line, name: str, where: str) -> list[Station]:
    try:
        return line.stations_called(name)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _stations(table: Table, line: Line, notes: list[str]) -> list[Station]:
    names = table.texts("station")
    table.check("station", [bool(name) for name in names], "must name a station.")
    choices = each(lambda index: _called(line, names[index], table.where(index, "station")), range(len(table)))
    return _in_order(choices, table.name, notes)


def _in_order(choices: list[list[Station]], name: str, notes: list[str]) -> list[Station]:
    """One station for each call. Where a name stands at several places, the order of the calls tells which."""

    def walk(calls: list[list[Station]], sense: float) -> list[Station] | None:
        taken: list[Station] = []
        for number, stations in enumerate(calls):
            here = taken[-1].position_m * sense if taken else -math.inf
            again = len(stations) > 1 and number > 0 and calls[number - 1] == stations  # the name's next place
            ahead = [s for s in stations if s.position_m * sense > here or (s.position_m * sense == here and not again)]
            if not ahead:
                return None
            taken.append(min(ahead, key=lambda s: s.position_m * sense))
        return taken

    if all(len(stations) == 1 for stations in choices):
        return [stations[0] for stations in choices]
    ways = [(sense, found) for sense in (1.0, -1.0) if (found := walk(choices, sense))]
    if not ways:
        return [stations[0] for stations in choices]  # they are out of order, which is refused with the row
    sense, nearest = ways[0]
    for near, far in zip(nearest, reversed(walk(choices[::-1], -sense) or nearest[::-1]), strict=True):
        if near is not far:
            raise InputError(
                f"{name}: the line has two stations {shown(near.name)}, and the order does not tell which is meant. "
                "List a station between them, or rename one."
            )
    if len(ways) > 1:
        notes.append(f"{name}: the stations fit the line in both directions. The run follows the line's own.")
    return nearest


def _merged(entries: list[Entry]) -> list[Entry]:
    """Rows at one place, such as a station and its junction, are one call: from the first time to the last."""
    merged: list[Entry] = []
    for entry in entries:
        if not merged or merged[-1].station.position_m != entry.station.position_m:
            merged.append(entry)
            continue
        first = merged[-1]
        times = [t for e in (first, entry) for t in (e.arrival_s, e.departure_s) if t is not None]
        came, left = (
            (times[0], times[-1])
            if len(times) > 1
            else (first.arrival_s or entry.arrival_s, first.departure_s or entry.departure_s)
        )
        stops = first.stops or entry.stops or (False if False in (first.stops, entry.stops) and came == left else None)
        merged[-1] = replace(first, arrival_s=came, departure_s=left, stops=stops)
    return merged


def _timetable(entries: list[Entry], name: str, notes: list[str], zone_s: int | None) -> Timetable:
    entries = _merged(entries)
    if len(entries) < 2:
        raise InputError(f"{name}: a timetable needs at least two stations.")
    sense = math.copysign(1, entries[-1].station.position_m - entries[0].station.position_m)
    if back := [(a, b) for a, b in pairwise(entries) if (b.station.position_m - a.station.position_m) * sense <= 0]:
        raise refusal(
            InputError(
                f"{entry.where}: {shown(entry.station.name)} does not lie beyond {shown(before.station.name)}. "
                "List each station once, in running order."
            )
            for before, entry in back
        )
    first, last = entries[0], entries[-1]
    start_s = first.arrival_s if first.departure_s is None else first.departure_s
    if start_s is None:
        raise InputError(f"{first.where}: the first station needs its departure time.")
    for end, what in ((first, "arrival at the first"), (last, "departure from the last")):
        if None not in (end.arrival_s, end.departure_s) and end.arrival_s != end.departure_s:
            notes.append(f"{end.where}: the {what} station is left out, as it lies outside the run.")
        if end.stops is False:
            notes.append(f"{end.where}: a run starts and ends at rest, so the train stops here.")
    entries = [
        replace(first, arrival_s=None, departure_s=start_s, stops=True),
        *entries[1:-1],
        replace(
            last, arrival_s=last.departure_s if last.arrival_s is None else last.arrival_s, departure_s=None, stops=True
        ),
    ]
    calls = tuple(each(lambda entry: _call(entry, start_s, notes), entries))
    _check_running_times(calls, entries)
    start = stamp_at(start_s, zone_s)
    return Timetable(calls, start.clock_s, tuple(notes), start.day, zone_s)


def _call(entry: Entry, start_s: float, notes: list[str]) -> Call:
    """Two different times are a stop, and two equal ones a pass. With one or none, the line's own stops hold."""
    arrival, departure = (None if t is None else round(t - start_s, 3) for t in (entry.arrival_s, entry.departure_s))
    stops, station = entry.stops, entry.station
    if arrival is not None and departure is not None:
        if departure < arrival or (departure > arrival and stops is False):
            fault = "leaves before it arrives" if departure < arrival else "does not stop, but has two different times"
            raise InputError(f"{entry.where}: the train {fault} at {shown(station.name)}.")
        stops = (departure > arrival or station.dwell_s == 0) if stops is None else stops
        if not stops and entry.stops is None and station.dwell_s:
            notes.append(
                f"{entry.where}: the two times are equal, so the train passes {shown(station.name)}, "
                f"where the line has a stop of {station.dwell_s:g} s."
            )
    elif stops is None:
        stops = station.dwell_s is not None
    if not stops:
        arrival = departure = departure if arrival is None else arrival
    return Call(station.name, station.position_m, arrival, departure, stops, entry.early_s, station.dwell_s)


def _check_running_times(calls: tuple[Call, ...], entries: list[Entry]) -> None:
    left_s, left = 0.0, calls[0]
    for call, entry in zip(calls[1:], entries[1:], strict=True):
        times = [time for time in (call.arrival_s, call.departure_s) if time is not None]
        if not times:
            continue
        if times[0] <= left_s:
            raise InputError(
                f"{entry.where}: there is no running time from {shown(left.station)}. Make this time later."
            )
        if times[0] - left_s > 2 * HOUR and abs(call.position_m - left.position_m) / (times[0] - left_s) < 2 * KMH:
            raise InputError(
                f"{entry.where}: {(times[0] - left_s) / HOUR:.1f} hours from {shown(left.station)} is slower than "
                "walking. Times are h:mm or h:mm:ss, so twenty minutes are 0:20."
            )
        left_s, left = times[-1], call
