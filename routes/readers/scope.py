"""Whom a row is for: which track, which direction and which period. What is not understood is for all."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from ...common.files import Table, each, fold, shown
from ...common.files.cells import BLANKS, parse_number
from ...common.files.dates import DAY_S, Stamp, day_comes_first, parse_stamp, read_date
from ...common.files.wording import listed
from ...common.units import Array
from ..chainage import Chainage
from ..line import Direction, Station
from ..validity import earlier, named_direction, track_numbers
from .places import parse_chainage
from .vocabulary import AT, DIRECTIONS, END, START, meaning

MOST_TRACKS = 50

_NO_LIMIT = (
    r"(?:до отмены|до скасування|до відміни|бессрочно|постоянно|постійно|until further notice|ufn|permanent\w*)\.?"
)


def settle_words(table: Table) -> None:
    """«Путь» is a track or a distance, and a start or an end is a place or a time. The cells tell which."""
    if "way" in table:
        table.settle("way", lambda title, cells: _way(table, title, [c for c in cells if c.lower() not in BLANKS]))
    for key, timed in ((START.distance, "valid_from"), (END.distance, "valid_until")):
        if key in table:
            table.settle(key, lambda _, cells, key=key, timed=timed: timed if _are_times(cells) else key)


def _are_times(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:50] if cell.lower() not in BLANKS]
    return bool(filled) and all(parse_stamp(c, True) or re.fullmatch(_NO_LIMIT, c.lower()) for c in filled)


def _way(table: Table, title: str, cells: list[str]) -> str:
    if re.search(r"(?:\W|_)(?:к?м|k?m|метр\w*)\W*$", title, re.IGNORECASE):
        return AT.distance
    if not any(parse_number(cell) or parse_chainage(cell) for cell in cells if not track_numbers(cell)):
        numbers = [min(map(int, track_numbers(cell)), default=0) for cell in cells]
        placed = any(key in table for key in (*AT[:3], *START[:3], "place"))
        rising = len(numbers) > 1 and all(a < b for a, b in pairwise(numbers))
        if max(numbers, default=0) <= MOST_TRACKS and (placed or not rising):
            return "track"
        if max(numbers) <= MOST_TRACKS or (placed and not rising):
            raise _two_meanings(table, title)
    elif AT.distance in table or START.distance in table:
        raise _two_meanings(table, title)
    return AT.distance


def _two_meanings(table: Table, title: str) -> Exception:
    return table.error(
        None,
        None,
        f"the column {shown(title)} may give the track's number or a distance. Name it '№ пути' (track), or "
        "'Путь, м' (position_m).",
    )


def tracks(table: Table) -> list[str]:
    """Empty where a row is for every track."""
    texts = table.texts("track")
    if len(distinct := set(texts)) > MOST_TRACKS:
        raise table.error(None, "track", f"more than the limit of {MOST_TRACKS} tracks.")
    every = {text for text in distinct if text.lower() in BLANKS or meaning(text, DIRECTIONS) == "both"}
    return ["" if text in every else text[:60] for text in texts]


def directions(
    table: Table, from_m: Array, to_m: Array, chainage: Chainage, stations: Sequence[Station], notes: list[str]
) -> list[Direction]:
    """As far as can be told without the run, relative to the line."""
    if "direction" not in table:
        return ["both"] * len(table)
    texts = table.texts("direction")
    words = {text: "both" if text.lower() in BLANKS else meaning(text, DIRECTIONS) for text in set(texts)}
    places: dict[str, list[float]] = {}
    for station in stations:
        for name in {fold(name) for name in (station.name, *station.aliases)}:
            places.setdefault(name, []).append(station.position_m)

    def read(index: int) -> Direction | None:
        text, word = texts[index], words[texts[index]]
        if word in ("rising", "falling"):
            return "forward" if chainage.rising(from_m[index]) == (word == "rising") else "backward"
        if word in ("both", "forward", "backward"):
            return word
        toward = re.fullmatch(
            r"(?:.*(?:→|->)|(?:from .+ )?to(?:wards?)?\b|на\b|в сторону|у бік) ?(?:ст\. ?)?(.+)", text[:200], re.I
        )
        if toward and len(found := places.get(fold(toward[1]), ())) == 1:
            return "forward" if found[0] > to_m[index] else "backward" if found[0] < from_m[index] else None
        named = {named_direction(part) for part in re.findall(r"\w+", text)} - {None}
        return "both" if len(named) > 1 else named_direction(text)

    found: list[Direction | None] = [read(index) for index in range(len(table))]
    if strange := dict.fromkeys(shown(text) for text, way in zip(texts, found, strict=True) if way is None):
        notes.append(f"{table.where(None, 'direction')}: not understood, so it holds both ways: {listed(strange, 5)}.")
    return [way or "both" for way in found]


def periods(table: Table, notes: list[str]) -> list[tuple[datetime | None, datetime | None]]:
    """From and until for each row. A last day counts whole, and an end that is not understood is left open."""
    if not any(key in table for key in ("valid_from", "valid_until", "period", "time_from", "time_until")):
        return [(None, None)] * len(table)
    starts, ends, whole, hours_from, hours_until = (
        table.texts(key) for key in ("valid_from", "valid_until", "period", "time_from", "time_until")
    )
    day_first = day_comes_first(" ".join((*starts, *ends, *whole)))
    strange: dict[str, None] = {}

    def dated(day: str, hour: str) -> Stamp | None:
        texts = [
            text for text in (day, hour) if text.lower() not in BLANKS and not re.fullmatch(_NO_LIMIT, text.lower())
        ]
        stamps = [read_date(text, day_first) for text in texts]
        first = next((stamp for stamp in stamps if stamp and stamp.day), None)
        clock = next((stamp for stamp in stamps if stamp and stamp.clock_s is not None and not stamp.day), None)
        if texts and (first is None or None in stamps or all(stamp and stamp.day for stamp in stamps[1:] or [None])):
            strange[shown(" ".join(texts))] = None
        return clock._replace(day=first.day) if first and clock else first

    def read(index: int) -> tuple[datetime | None, datetime | None]:
        given = starts[index], ends[index]
        if any(given) and whole[index]:
            strange[shown(whole[index])] = None
        first, last = given if any(given) else _ends_of(whole[index], day_first)
        start, end = dated(first, hours_from[index]), dated(last, hours_until[index])
        until = end and end.moment + timedelta(seconds=DAY_S * (end.clock_s is None))
        if start and until and not earlier(start.moment, until):
            raise table.error(index, None, "the period ends before it begins. Correct its dates.")
        return start and start.moment, until

    found = each(read, range(len(table)))
    if strange:
        notes.append(
            f"{table.name}: not understood as a date, so the restriction holds without it: {listed(strange, 5)}. "
            "Write 2026-03-01 08:00."
        )
    return found


def _ends_of(text: str, day_first: bool | None) -> tuple[str, str]:
    """The two ends of "с 01.03.2026 08:00 до 05.03.2026". One date alone may be either end, so it is neither."""
    text = text[:200].lower()
    if text in BLANKS or re.fullmatch(_NO_LIMIT, text):
        return "", ""
    opened = re.match(r"(?:from|с|з|от|від) ", text)
    rest = text[opened.end() :] if opened else text
    parts = re.split(
        r"(?:^| )(?=до отмены|до скасування|until further)|(?:^| )(?:to|until|till|до|по) | ?[–—] ?| - |\.\.",
        rest,
        maxsplit=1,
    )
    if len(parts) == 2:
        start, end = parse_stamp(parts[0], day_first), parse_stamp(parts[1], day_first)
        if start and start.day and end and not end.day and (end.clock_s or 0) > (start.clock_s or 0):
            return parts[0], f"{start.day} {parts[1]}"  # "01.03.2026 08:00 - 17:00"
        return parts[0], parts[1]
    return (rest, "") if opened else (f"({text})", "")
