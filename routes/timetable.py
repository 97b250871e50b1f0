"""When a train is due at its stations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Call:
    """Seconds from the departure at the first call; None is free. At a station passed, both times are the same."""

    station: str
    position_m: float
    arrival_s: float | None
    departure_s: float | None
    stops: bool


@dataclass(frozen=True)
class Timetable:
    """Calls in running order, by position on the line that the timetable was read against."""

    calls: tuple[Call, ...]
    start_clock_s: float | None = None  # the first departure, in seconds after midnight
    notes: tuple[str, ...] = ()  # what the reader assumed
