"""Dates and clock times as people and spreadsheets write them."""

import re
from datetime import date, datetime, timedelta, timezone
from functools import cache
from typing import Final, NamedTuple

DAY_S: Final = 86_400
SERIAL_EPOCH: Final = 25_569  # a spreadsheet's number for 1 January 1970
SERIAL_DAYS: Final = (29_221, 73_051)  # its numbers for 1980 to 2100

_EPOCH = date(1970, 1, 1)
_LAST_DAY = date(9999, 6, 1)  # "until 31.12.9999" is a way to say for ever, and must leave room to add to
_MONTHS = (
    "jan|янв|січ",
    "feb|фев|лют",
    "mar|мар|бер",
    "apr|апр|кві",
    "may|май|мая|тра",
    "jun|июн|чер",
    "jul|июл|лип",
    "aug|авг|сер",
    "sep|сен|вер",
    "oct|окт|жов",
    "nov|ноя|лис",
    "dec|дек|гру",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split("|")}


class Stamp(NamedTuple):
    """A date, a clock time, or both, as written."""

    day: date | None
    clock_s: float | None  # may run past 24 hours
    zone_s: int | None = None  # ahead of UTC

    @property
    def seconds(self) -> float:
        """After midnight, or with a date after 1970; in UTC if it names a zone."""
        return (self.day - _EPOCH).days * DAY_S + self._within_day if self.day else self._within_day

    @property
    def _within_day(self) -> float:
        return (self.clock_s or 0.0) - (self.zone_s or 0)

    @property
    def moment(self) -> datetime:
        """Of a stamp with a date. A date alone is its midnight."""
        day, zone = self.day or _EPOCH, None if self.zone_s is None else timezone(timedelta(seconds=self.zone_s))
        day = min(day, _LAST_DAY)
        return datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(seconds=self.clock_s or 0.0)


@cache
def _patterns() -> tuple[re.Pattern[str], re.Pattern[str]]:
    name, year = r"[a-zа-яії]{3,9}", r"[0-9]{4}|[0-9]{2}"
    dates = (
        r"(?P<y1>[0-9]{4})[-/.](?P<m1>[0-9]{1,2})[-/.](?P<d1>[0-9]{1,2})",
        rf"(?P<first>[0-9]{{1,2}})(?P<mark>[./-])(?P<second>[0-9]{{1,2}})(?P=mark)(?P<y2>{year})",
        rf"(?P<d3>[0-9]{{1,2}})(?:st|nd|rd|th)?[ ./-]?(?P<m3>{name})\.?,?[ ./-]?(?P<y3>{year})",
        rf"(?P<m4>{name})\.? (?P<d4>[0-9]{{1,2}})(?:st|nd|rd|th)?,? (?P<y4>[0-9]{{4}})",
    )
    clock = (
        r"(\d{1,3})(:|[.-]| ?[hч]\.? ?| ?год\.? ?)(\d\d)(?:(?::|\2)(\d\d(?:[.,]\d+)?))?(?: ?(?:min|мин|хв)\.?)?"
        r"(?: ?([ap])\.?m\.?)? ?(z|utc|gmt|мск|msk)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?"
    )
    weekday = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    return re.compile(rf"{weekday}(?:{'|'.join(dates)})(?: ?[гр]\.?)?(?:t|,? |$)"), re.compile(clock, re.ASCII)


def parse_stamp(text: str, day_first: bool | None = None, *, loose: bool = False) -> Stamp | None:
    """None if the text is neither a date nor a time.

    `day_first` tells how to read 01/02/2024; if it is None, only a date that can be read one way is one.
    `loose` is for a cell known to hold a clock time, where 23.52 and 23-52 are 23:52.

    >>> parse_stamp("1 Mar 2024 23-52")
    Stamp(day=datetime.date(2024, 3, 1), clock_s=85920.0, zone_s=None)
    """
    dated, timed = _patterns()
    text, day = " ".join(text[:100].lower().split()), None
    found = dated.match(text)
    if found and not (loose and re.fullmatch(r"\d\d?([.-])\d\d\1\d\d", text)):
        if (day := _day(found, day_first)) is None:
            return None
        if not (text := text[found.end() :]):
            return Stamp(day, None)
    if not (found := timed.fullmatch(text)):
        return None
    hours, mark, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = found.groups("")
    hour, second = int(hours), float(seconds.replace(",", ".") or 0)
    if int(minutes) > 59 or second >= 61 or (half and not 1 <= hour <= 12) or int(zone_hours or 0) > 14:
        return None
    if (mark in ".-" and not (loose or day)) or int(zone_minutes or 0) > 59:
        return None
    zone_s = None
    if zone or sign:
        zone_s = (-1 if sign == "-" else 1) * (int(zone_hours or 0) * 3600 + int(zone_minutes or 0) * 60)
        zone_s += 3 * 3600 * (zone in ("мск", "msk"))
    return Stamp(day, 3600 * (hour % 12 + 12 * (half == "p") if half else hour) + 60 * int(minutes) + second, zone_s)


def _day(found: re.Match[str], day_first: bool | None) -> date | None:
    year = found["y1"] or found["y2"] or found["y3"] or found["y4"]
    if found["y1"]:
        month, day = int(found["m1"]), int(found["d1"])
    elif found["y2"]:
        day, month = int(found["first"]), int(found["second"])
        if found["mark"] != "." and day_first is None and day != month and max(day, month) <= 12:
            return None
        if found["mark"] != "." and (month > 12 if day_first is None else not day_first):
            day, month = month, day
    else:
        month, day = _MONTH.get((found["m3"] or found["m4"])[:3], 0), int(found["d3"] or found["d4"])
    try:
        result = date(int(year) + 2000 * (len(year) == 2), month, day)
    except ValueError:
        return None
    return result if result.year > 1800 else None


def from_serial(days: float) -> Stamp:
    """A spreadsheet's date number, to the second. A whole number is a date alone.

    >>> from_serial(45352.5)
    Stamp(day=datetime.date(2024, 3, 1), clock_s=43200.0, zone_s=None)
    """
    whole, clock_s = divmod(round(days * DAY_S), DAY_S)
    return Stamp(_EPOCH + timedelta(whole - SERIAL_EPOCH), float(clock_s) if days % 1 else None)


def read_date(text: str, day_first: bool | None) -> Stamp | None:
    """For a cell that is known to hold a date or a time, so that a large number is a spreadsheet's."""
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", text):
        number = float(text.replace(",", "."))
        return from_serial(number) if SERIAL_DAYS[0] <= number <= SERIAL_DAYS[1] else None
    return parse_stamp(text, day_first)


def stamp_at(seconds: float, zone_s: int | None) -> Stamp:
    """The reverse of `Stamp.seconds`. A time within the first thousand days has no date."""
    days, clock_s = divmod(seconds + (zone_s or 0), DAY_S)
    dated = 1000 < days <= (_LAST_DAY - _EPOCH).days
    return Stamp(_EPOCH + timedelta(days) if dated else None, clock_s, zone_s)


def day_comes_first(text: str) -> bool | None:
    """Whether 01/02/2024 is in February, as far as the dates in a text tell."""
    pairs = {(int(a), int(b)) for a, b in re.findall(r"(?<![\d/-])(\d\d?)[/-](\d\d?)[/-]\d\d", text)}
    if any(second > 12 for _, second in pairs):
        return False
    return True if any(first > 12 for first, _ in pairs) else None
