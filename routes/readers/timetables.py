"""A timetable from a table of clock times, or from a SFERA journey profile."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...common.errors import InputError
from ...common.files import Column, SourceLike, Table, limits, read_table, shown
from ...common.files.cells import BLANKS
from ...common.files.quantities import DURATION
from ...common.units import HOUR, KMH, Array
from ..line import Line, Station
from ..timetable import Call, Entry, Timetable
from .features import dwells
from .lines import gather
from .vocabulary import ARRIVAL, DEPARTURE, DWELL, STATION, flags, words

DAY_S = 24 * HOUR

_COLUMNS = (
    replace(STATION, required=True),
    ARRIVAL,
    DEPARTURE,
    Column("passing", words("pass|passing time|time|проследование|проход|время|прослідування|прохід|час"), DURATION),
    Column("stop", words("stops|остановка")),
    DWELL,
)
_SHEETS = words("timetable|schedule|расписание|график|розклад|графік")
_TIMES = ("arrival", "passing", "departure")


def read_timetable(given: SourceLike | Sequence[SourceLike], line: Line) -> Timetable:
    """The stations may follow the line in either direction."""
    sources, _ = gather(given, ())
    if sources[0].kind == "xml":
        from .sfera import read_journey

        journey = read_journey(sources)
        entries = [replace(e, station=_same_station(line, e.station, e.where)) for e in journey.entries]
        return _timetable(entries, sources[0].name, journey.timetable_notes)
    table = read_table(sources[0], _COLUMNS, sheets=_SHEETS)
    table.at_most(limits.CALLS)
    if not any(key in table for key in _TIMES):
        table.require("arrival")
    return _timetable(_entries(table, line), table.name, table.notes)


def _station(line: Line, name: str, where: str) -> Station:
    try:
        return line.station(name)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _same_station(line: Line, station: Station, where: str) -> Station:
    exact = (s for s in line.stations if s.position_m == station.position_m and station.name in (s.name, *s.aliases))
    return next(exact, None) or _station(line, station.name, where)


def _entries(table: Table, line: Line) -> list[Entry]:
    names, stated, dwell = table.texts("station"), flags(table, "stop"), dwells(table)
    table.check("station", [bool(name) for name in names], "must name a station.")
    entries = []
    for index, (arrival, passing, departure) in enumerate(_clock(table).tolist()):
        stops = stated[index]
        if not math.isnan(passing):
            if any(abs(time - passing) > 0 for time in (arrival, departure)):
                raise table.error(index, "passing", "give a passing time, or an arrival and a departure, not both.")
            arrival = departure = passing
        if dwell[index] > 0 and 0 < index < len(table) - 1:
            stops = True
            arrival = departure - dwell[index] if math.isnan(arrival) else arrival
            departure = arrival + dwell[index] if math.isnan(departure) or not math.isnan(passing) else departure
        station = _station(line, names[index], table.where(index, "station"))
        times = [None if math.isnan(time) else float(time) for time in (arrival, departure)]
        entries.append(Entry(table.where(index), station, times[0], times[1], stops))
    return entries


def _clock(table: Table) -> Array:
    """Arrival, passing and departure for each row, counted on across midnight."""
    for key in _TIMES:
        if table.unit_factor(key) is None:
            timely = [":" in text or text.lower() in BLANKS for text in table.texts(key)]
            table.check(key, timely, "is not a clock time. Write 14:05 or 14:05:30, or leave the cell empty.")
    blank = {key: all(text.lower() in BLANKS for text in table.texts(key)) for key in _TIMES}
    times = np.transpose(
        [np.full(len(table), math.nan) if blank[k] else table.times(k, empty=math.nan) for k in _TIMES]
    )
    dated = times > 1000 * DAY_S
    if dated.any() and (bare := ~dated & ~np.isnan(times)).any():
        index, column = np.argwhere(bare)[0]
        raise table.error(int(index), _TIMES[column], "other times have a date, and this one has none. Add it.")
    last = -math.inf
    for index, column in np.argwhere(~np.isnan(times)):
        time = times[index, column]
        if time < last and not dated.any() and ":" in table.texts(_TIMES[column])[index]:
            next_day = time + DAY_S * math.ceil((last - time) / DAY_S)
            time = next_day if next_day - last < DAY_S / 2 else time  # otherwise it is a slip, not midnight
        if time < last:
            text = table.texts(_TIMES[column])[index]
            raise table.error(int(index), _TIMES[column], f"{shown(text)} is earlier than the time before it.")
        times[index, column] = last = time
    return times


def _timetable(entries: list[Entry], name: str, notes: tuple[str, ...]) -> Timetable:
    if len(entries) < 2:
        raise InputError(f"{name}: a timetable needs at least two stations.")
    sense = math.copysign(1, entries[-1].station.position_m - entries[0].station.position_m)
    for before, entry in pairwise(entries):
        if (entry.station.position_m - before.station.position_m) * sense <= 0:
            raise InputError(
                f"{entry.where}: {shown(entry.station.name)} does not lie beyond {shown(before.station.name)}. "
                "List each station once, in running order."
            )
    first, last = entries[0], entries[-1]
    start_s = first.arrival_s if first.departure_s is None else first.departure_s
    if start_s is None:
        raise InputError(f"{first.where}: the first station needs its departure time.")
    entries = [
        replace(first, arrival_s=None, departure_s=start_s, stops=True),
        *entries[1:-1],
        replace(
            last, arrival_s=last.departure_s if last.arrival_s is None else last.arrival_s, departure_s=None, stops=True
        ),
    ]
    calls = tuple(_call(entry, start_s) for entry in entries)
    _check_running_times(calls, entries)
    return Timetable(calls, start_s % DAY_S, notes)


def _call(entry: Entry, start_s: float) -> Call:
    """Two different times are a stop, and two equal ones a pass. With one or none, the line's own stops hold."""
    arrival, departure = (None if t is None else round(t - start_s, 3) for t in (entry.arrival_s, entry.departure_s))
    stops, station = entry.stops, entry.station
    if arrival is not None and departure is not None:
        if departure < arrival or (departure > arrival and stops is False):
            fault = "leaves before it arrives" if departure < arrival else "does not stop, but has two different times"
            raise InputError(f"{entry.where}: the train {fault} at {shown(station.name)}.")
        stops = (departure > arrival or station.dwell_s == 0) if stops is None else stops
    elif stops is None:
        stops = station.dwell_s is not None
    if not stops:
        arrival = departure = departure if arrival is None else arrival
    return Call(station.name, station.position_m, arrival, departure, stops)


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
