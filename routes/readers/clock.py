"""The times of a timetable's table, in the ways that people and spreadsheets write them."""

import math
import re

import numpy as np

from ...common.files import Table, each, shown
from ...common.files.cells import BLANKS
from ...common.files.dates import DAY_S, SERIAL_DAYS, Stamp, day_comes_first, from_serial, parse_stamp, read_date
from ...common.units import Array

TIMES = ("arrival", "passing", "departure")

_DECIMAL = re.compile(r"(\d{1,5})(?:[.,](\d+))?", re.ASCII)


def read_clock(table: Table, notes: list[str]) -> tuple[Array, int | None]:
    """Arrival, passing and departure for each row, counted on across midnight; and the zone of the first, if named.

    With dates they are seconds after 1970, and with a zone they are UTC.
    """
    times = np.full((len(table), len(TIMES)), math.nan)
    for column, key in enumerate(TIMES):
        if table.unit_factor(key) is not None:
            times[:, column] = table.times(key, empty=math.nan)
    stamps = _stamps(table, notes)
    dated = [place for place, stamp in stamps.items() if stamp.day]
    if dated and (bare := [place for place, stamp in stamps.items() if not stamp.day]):
        raise table.error(bare[0][0], TIMES[bare[0][1]], "other times have a date, and this one has none. Add it.")
    zones = list(dict.fromkeys(stamp.zone_s for stamp in stamps.values() if stamp.zone_s is not None))
    if len(zones) > 1:
        notes.append(f"{table.name}: the times are in several zones, and the card shows them all in the first.")
    days = {} if dated else _days(table)
    zone_s, last = next(iter(zones), None), -math.inf
    late: list[tuple[int, int]] = []
    for index, column in np.ndindex(times.shape):
        time = float(times[index, column])
        if stamp := stamps.get((index, column)):
            zone_s = zone_s if stamp.zone_s is None else stamp.zone_s
            day = days.pop(index, None)  # a row's date is that of its first time
            stamp = Stamp(stamp.day or (day and day.day), stamp.clock_s, zone_s)
            time = stamp.seconds if stamp.day else _next_such(stamp.seconds, last)
        elif time < last and ":" in table.peek(TIMES[column])[index]:
            time = _next_such(time, last)
        if time < last:
            late.append((index, column))
        elif not math.isnan(time):
            times[index, column] = last = time
    each(lambda place: _refuse_early(table, *place), late)
    return times, next(iter(zones), None)


def _next_such(clock_s: float, last: float) -> float:
    """The time on the day of the last one or the next. A step back by less than 12 hours is a slip, not midnight."""
    if clock_s >= last:
        return clock_s
    time = clock_s + DAY_S * math.ceil((last - clock_s) / DAY_S)
    same_day = last > 1000 * DAY_S and time // DAY_S == last // DAY_S
    return time if same_day or time - last < DAY_S / 2 else clock_s


def _refuse_early(table: Table, index: int, column: int) -> None:
    text = table.peek(TIMES[column])[index]
    raise table.error(index, TIMES[column], f"{shown(text)} is earlier than the time before it.")


def _stamps(table: Table, notes: list[str]) -> dict[tuple[int, int], Stamp]:
    """By row and column, in running order."""
    columns = {column: table.texts(key) for column, key in enumerate(TIMES) if table.unit_factor(key) is None}
    cells = {(i, c): t[i] for i in range(len(table)) for c, t in columns.items() if t[i].lower() not in BLANKS}
    decimals = [found for text in cells.values() if (found := _DECIMAL.fullmatch(text))]
    places = max((len(found[2] or "") for found in decimals), default=0)
    day_first = day_comes_first(" ".join(cells.values()))
    if day_first is None and len({text.split()[0] for text in cells.values()}) == 1:
        notes.append(f"{table.name}: the date is read with the day first.")
        day_first = True

    def read(place: tuple[int, int]) -> Stamp:
        text = cells[place]
        found = _DECIMAL.fullmatch(text)
        stamp = _from_number(found, places) if found else parse_stamp(text, day_first, loose=True)
        if stamp is None or stamp.clock_s is None:
            doubt = (
                "may be day/month or month/day" if stamp is None and parse_stamp(text, True) else "is not a clock time"
            )
            raise table.error(
                place[0], TIMES[place[1]], f"{shown(text)} {doubt}. Write 14:05, 14:05:30 or 2024-03-01 14:05."
            )
        return stamp

    return dict(zip(cells, each(read, cells), strict=True))


def _from_number(found: re.Match[str], places: int) -> Stamp | None:
    """A spreadsheet's date number or share of a day, or 23.52. Beside such a time, 10.3 is 10:30 without its zero."""
    number = float(found[0].replace(",", "."))
    if SERIAL_DAYS[0] <= number <= SERIAL_DAYS[1]:
        stamp = from_serial(number)
        return stamp._replace(clock_s=stamp.clock_s or 0.0)
    if places > 2:
        return Stamp(None, float(round(number * DAY_S))) if number < 2 else None
    return parse_stamp(f"{found[1]}:{found[2] or '':0<2}") if places == 2 else None


def _days(table: Table) -> dict[int, Stamp]:
    """From a column of dates, by row."""
    texts = table.texts("date")
    day_first = day_comes_first(" ".join(texts))

    def read(index: int) -> Stamp:
        if (stamp := read_date(texts[index], day_first)) is None or stamp.day is None or stamp.clock_s:
            raise table.error(index, "date", f"{shown(texts[index])} is not a date. Write 2024-03-01.")
        return stamp

    rows = [index for index, text in enumerate(texts) if text.lower() not in BLANKS]
    if rows and rows[0]:
        raise table.error(0, "date", "later rows have a date, and this one has none. Add it.")
    return dict(zip(rows, each(read, rows), strict=True))
