"""The days that a report covers."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from ...common.errors import InputError
from ...common.files import shown
from .logs.words import stamp_of

_DAY = timedelta(1)


@dataclass(frozen=True)
class Period:
    first: date
    last: date

    def holds(self, day: str | None) -> bool:
        return day is not None and self.first.isoformat() <= day <= self.last.isoformat()

    @property
    def before(self) -> "Period":
        """As many whole months, or else as many days, that end the day before."""
        if self.first.day == 1 and (self.last + _DAY).day == 1:
            months = 12 * (self.last.year - self.first.year) + self.last.month - self.first.month + 1
            return Period(_month_start(self.first, -months), self.first - _DAY)
        return Period(self.first - (self.last - self.first) - _DAY, self.first - _DAY)

    def to_dict(self) -> dict[str, str]:
        return {"first": self.first.isoformat(), "last": self.last.isoformat()}


def _month_start(day: date, later: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + later, 12)
    return date(year, month + 1, 1)


def read_period(text: str) -> Period:
    """A year, a month such as 2026-11 or 11.2026, a day, or two of those with ".." between them."""
    spans = [_span(part.strip()) for part in text.split("..")]
    first, last = spans[0], spans[-1]
    if len(spans) > 2 or first is None or last is None or first.first > last.last:
        raise InputError(f"{shown(text)} is not a period. Write a month like 2026-11, or 2026-11-01..2026-11-15.")
    return Period(first.first, last.last)


def _span(text: str) -> Period | None:
    if re.fullmatch(r"(19|20)\d\d", text):
        return Period(date(int(text), 1, 1), date(int(text), 12, 31))
    year, month = r"(?P<year>(?:19|20)\d\d)", r"(?P<month>0?[1-9]|1[0-2])"
    if found := re.fullmatch(f"{year}[-./]{month}", text) or re.fullmatch(f"{month}[-./]{year}", text):
        start = date(int(found["year"]), int(found["month"]), 1)
        return Period(start, _month_start(start, 1) - _DAY)
    stamp = stamp_of(text)
    return None if stamp is None or stamp.day is None else Period(stamp.day, stamp.day)


def step_start(day: str, span_days: int) -> str:
    """The day, week or month of a trend in which a day lies, by how many days the trend spans."""
    own = date.fromisoformat(day)
    return (
        own if span_days <= 14 else own - own.weekday() * _DAY if span_days <= 120 else own.replace(day=1)
    ).isoformat()
