"""Numbers and times as people write them."""

import datetime
import re
import unicodedata
from typing import Final

SEPARATOR: Final = "\x00"  # between the cells of a column; no text holds it
BLANKS: Final = frozenset({"", "-", "--", "–", "—", "−", "n/a", "na", "null", "none", "#n/a", "н/д", "нет", "немає"})

_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "‑": "-", "’": " ", "'": " "})
_NUMBER = re.compile(r"([-+]?) ?([\d.,][\d., ]*?)(e[-+]?\d{1,3})? ?([^\d\s.,:+-][^\d]*)?", re.IGNORECASE | re.ASCII)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in " .,"}
_CLOCK = r"(\d{1,3}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?"
_DATE = r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)([./-])(\d\d?)[./-](\d{4}|\d\d))(?:t|,? )"
_MOMENT = re.compile(rf"(?:{_DATE})?{_CLOCK} ?(z|utc|[-+]\d\d(?::?\d\d)?)?", re.ASCII)
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def could_group(text: str, mark: str) -> bool:
    """Whether the one mark in a number could separate thousands as well as decimals, as in 1,200."""
    digits = re.sub(r"^[^\d.,]+|[^\d]+$", "", text)
    return digits.count(mark) == 1 and _GROUPED[mark].fullmatch(digits) is not None


def parse_number(text: str, grouping: str = "") -> tuple[float, str] | None:
    """The number and the unit after it, or None. A lone point or comma is decimal unless it is `grouping`.

    >>> parse_number("−1 200,5 м")
    (-1200.5, 'м')
    """
    if len(text) > 100 or re.search("[²³¹]", text):
        return None
    found = _NUMBER.fullmatch(" ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split()))
    if not found:
        return None
    sign, digits, exponent, unit = found.groups("")
    marks = [c for c in digits if c in ".,"]
    whole, fraction = digits, ""
    if marks and marks.count(marks[-1]) == 1 and not (marks == [grouping] and could_group(digits, grouping)):
        whole, _, fraction = digits.rpartition(marks[-1])
    if any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdigit():
        return None
    return float(f"{sign}{whole}.{fraction}{exponent}"), unit


def parse_moment(text: str, day_first: bool | None = None) -> float | None:
    """Seconds for `h:mm[:ss]`: after midnight, or after 1970 if a date stands before it. None if it is no time.

    `day_first` tells how to read 01/02/2024. If it is None, such a date is no time.
    """
    found = _MOMENT.fullmatch(" ".join(text.lower().split()))
    if not found:
        return None
    year, month, day, first, mark, second, late_year, hours, minutes, seconds, half, zone = found.groups("")
    hour, second_of_minute = int(hours), float(seconds.replace(",", ".") or 0)
    if int(minutes) > 59 or second_of_minute >= 61 or (half and not 1 <= hour <= 12):
        return None
    total = 3600 * (hour % 12 + 12 * (half == "p") if half else hour) + 60 * int(minutes) + second_of_minute
    if zone[1:2].isdigit():
        total -= int(zone[:3]) * 3600 + int(zone[0] + (zone[3:].lstrip(":") or "0")) * 60
    if late_year:
        if mark != "." and day_first is None:
            return None
        day, month = (first, second) if mark == "." or day_first else (second, first)
        year = late_year if len(late_year) == 4 else "20" + late_year
    try:
        return total + (86400 * (datetime.date(int(year), int(month), int(day)).toordinal() - _EPOCH) if year else 0)
    except ValueError:
        return None
