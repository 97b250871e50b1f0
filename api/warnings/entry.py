"""Warnings as an instructor gives them, typed or on a form, made into rows of a line."""

import json
import time
from dataclasses import replace
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

from ...common.errors import InputError
from ...common.files import Source, shown
from ...common.units import KMH
from ...routes.line import Line, Restriction
from ...routes.readers import read_restrictions, span_of
from ..store.depot import LineRow
from ..store.rows import Upload, new_id
from ..store.warnings import Direction, WarningRow
from .schemas import FASTEST_KMH, SLOWEST_KMH, NewWarning

INSIDE_M = 0.01  # an end is named from just inside, so that one on a jump of the kilometres takes the right side


def zone_of(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise InputError(f"zone: {shown(name)} is not a time zone. Give one such as Europe/Kyiv.") from None


def _unix_s(moment: datetime | None, zone: tzinfo | None) -> float | None:
    return moment and (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def _row(kept: LineRow, line: Line, given: Restriction, direction: Direction, zone: tzinfo | None) -> WarningRow:
    chainage, ends = line.chainage, (given.from_m + INSIDE_M, given.to_m - INSIDE_M)
    # A place in pickets names the picket that it lies in; a decimal one is the same from either side.
    place = " – ".join(chainage.label(end) for end in ends)
    row = WarningRow(
        id=new_id(),
        line_id=kept.id,
        created=time.time(),
        version=kept.version,
        from_m=round(given.from_m, 3),
        to_m=round(given.to_m, 3),
        posts=json.dumps([chainage.post(end) for end in ends]),
        place=place,
        speed_limit_kmh=round(given.speed_m_s / KMH, 2),
        direction=direction,
        track=given.track,
        applies_to=given.applies_to,
        valid_from=_unix_s(given.valid_from, zone),
        valid_until=_unix_s(given.valid_until, zone),
        reason=given.reason[:300],
    )
    if not SLOWEST_KMH <= row.speed_limit_kmh <= FASTEST_KMH:
        raise InputError(
            f"{place}: a limit of {row.speed_limit_kmh:g} km/h cannot be advised. Give {SLOWEST_KMH} or more."
        )
    return row


def typed(kept: LineRow, line: Line, new: NewWarning) -> WarningRow:
    if new.valid_until and new.valid_from and new.valid_until <= new.valid_from:
        raise InputError("valid_until: the period ends before it begins.")
    if new.valid_until and new.valid_until.timestamp() <= time.time():
        raise InputError("valid_until: the period is already over.")
    more = new.model_dump(include={"track", "applies_to", "valid_from", "valid_until", "reason"})
    given = Restriction(*span_of(line, new.km_start, new.km_end), new.speed_limit_kmh * KMH, **more)
    return _row(kept, line, given, new.direction, None)


def from_form(kept: LineRow, line: Line, form: Upload, zone: str | None) -> tuple[list[WarningRow], list[str]]:
    """The rows of a form that are not over, and the reader's notes. It runs in a worker."""
    notes, rows = list[str](), []
    for given in read_restrictions(Source(form.name, form.data), line, notes):
        direction = given.direction
        if direction in ("forward", "backward"):
            rising = line.chainage.rising((given.from_m + given.to_m) / 2) == (direction == "forward")
            direction = "rising" if rising else "falling"
        row = _row(kept, line, given, direction, zone_of(zone))
        if row.state(time.time()) == "ended":
            notes.append(f"The warning at {row.place} is left out: its period is over.")
        else:
            rows.append(row)
    return rows, notes


def without_repeats(rows: list[WarningRow], current: list[WarningRow]) -> list[WarningRow]:
    """Each row, or the equal one that the line already has. A day's form repeats most of the day before's."""

    def content(row: WarningRow) -> WarningRow:
        return replace(row, id="", created=0.0, posts="", from_m=round(row.from_m), to_m=round(row.to_m))

    known = {content(row): row for row in current}
    return list(dict.fromkeys(known.setdefault(content(row), row) for row in rows))
