"""When a train is due at its stations."""

from dataclasses import dataclass
from datetime import date

from .line import Station


@dataclass(frozen=True)
class Entry:
    """A call as the file gives it, in seconds on the file's own clock."""

    where: str
    station: Station
    arrival_s: float | None
    departure_s: float | None
    stops: bool | None  # None: the times and the line tell
    early_s: float = 0.0


@dataclass(frozen=True)
class Call:
    """Seconds from the departure at the first call; None is free. At a station passed, both times are the same."""

    station: str
    position_m: float
    arrival_s: float | None
    departure_s: float | None
    stops: bool
    early_s: float = 0.0  # how much before its time the train may come
    dwell_s: float | None = None  # of a stop whose times do not tell it


@dataclass(frozen=True)
class Timetable:
    """Calls in running order, by position on the line that the timetable was read against."""

    calls: tuple[Call, ...]
    start_clock_s: float | None = None  # the first departure, in seconds after midnight
    notes: tuple[str, ...] = ()  # what the reader assumed
    start_day: date | None = None  # of the first departure, if the times have dates
    zone_s: int | None = None  # how far the timetable's clock is ahead of UTC, if it says
