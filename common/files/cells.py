"""Numbers and times as people write them."""

import re
import unicodedata
from typing import Final

from .dates import parse_stamp

SEPARATOR: Final = "\x00"  # between the cells of a column; no text holds it
BLANKS: Final = frozenset({"", "-", "--", "–", "—", "−", "n/a", "na", "null", "none", "#n/a", "н/д", "нет", "немає"})

_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "‑": "-", "’": " ", "'": " "})
_NUMBER = re.compile(r"([-+]?) ?([\d.,][\d., ]*?)(e[-+]?\d{1,3})? ?([^\d\s.,:+-][^\d]*)?", re.IGNORECASE | re.ASCII)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in " .,"}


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

    `day_first` tells how to read 01/02/2024. If it is None, a date that can be read both ways is no time.
    """
    stamp = parse_stamp(text, day_first)
    return None if stamp is None or stamp.clock_s is None else stamp.seconds
