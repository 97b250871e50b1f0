"""The line as one train meets it on one day: the restrictions in force, and where it can draw current."""

import datetime
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...common.files.dates import DAY_S, Stamp, parse_stamp
from ...common.files.wording import listed, plain, shown
from ...common.units import KILO, MINUTE
from ...models.train import Train
from ...routes.joins import join_marks
from ...routes.line import Line, Mark, Restriction, Supply
from ...routes.validity import Occasion, echo, named_direction, on_occasion

When = datetime.datetime | datetime.date | str

LATE_S = 15 * MINUTE  # a restriction that begins this soon after the arrival is kept too
SLOWEST_SHARE = 0.5  # of the limits: how slow a run is taken to be, before its time is known
_ELECTRIC = ("neutral", "unpowered", "no_regeneration")


def read_date(given: When) -> Stamp:
    text = given.isoformat() if isinstance(given, datetime.date) else given
    stamp = parse_stamp(text) if isinstance(text, str) else None  # pyright: ignore[reportUnnecessaryIsInstance]
    if stamp is None or stamp.day is None:
        raise InputError(f"The run's date {shown(given)} is not understood. Write 2026-03-01, or 2026-03-01 14:05.")
    return stamp


def occasion_of(
    line: Line, date: Stamp | None, time_s: float | None, track: str | None, direction: str | None
) -> Occasion:
    """A date without a time stands for any departure on that day."""
    named = "both" if direction is None else named_direction(str(direction))
    if named is None:
        raise InputError(f"The direction {shown(direction)} is not known. Write odd, even, up or down.")
    occasion = Occasion(track=plain(str(track or "")), direction=named)
    if date is None:
        return occasion
    if time_s is None:
        limit = line.limit_for()
        at_limits_s = float(np.sum(np.diff(np.r_[limit.starts, line.length_m]) / limit.values))
        time_s = at_limits_s / SLOWEST_SHARE + sum(stop.dwell_s or 0.0 for stop in line.stops)
    lasts = datetime.timedelta(seconds=time_s + LATE_S + DAY_S * (date.clock_s is None))
    return replace(occasion, start=date.moment, end=date.moment + lasts)


def as_met(line: Line, train: Train, occasion: Occasion) -> Line:
    """With only what concerns this run, and a note of each restriction that was set aside or kept in doubt."""
    notes = (*line.notes, *_restriction_notes(line, train, occasion), *_supply_notes(line, train))
    return replace(_supplied(on_occasion(line, occasion), train), notes=tuple(dict.fromkeys(notes)))


def _restriction_notes(line: Line, train: Train, occasion: Occasion) -> Iterator[str]:
    aside: dict[str, list[str]] = {}
    kept: list[Restriction] = []
    for r in line.restrictions:
        why = occasion.misses(r) or (None if r.binds(train.categories) else "for other trains")
        if why is None:
            kept.append(r)
        elif r.temporary:
            aside.setdefault(why, []).append(echo(r, line.chainage))
    for why, texts in aside.items():
        yield f"Restrictions not applied ({why}): {listed(texts)}."
    if occasion.start is None and any(r.valid_from or r.valid_until for r in kept):
        yield "The run has no date, so every restriction applies, whatever its period of validity."
    if not occasion.track and len(tracks := dict.fromkeys(r.track for r in kept if r.track)) > 1:
        yield f"The run names no track, so the limits of every track apply ({listed(tracks)})."
    if occasion.direction == "both" and any(r.direction not in ("both", "forward") for r in kept):
        yield "The run's direction is not named (odd, even, up or down), so the limits of both directions apply."


def _suits(supply: Supply, train: Train) -> bool:
    return any(map(train.energy.runs_under, supply.voltages_v))


def _supplied(line: Line, train: Train) -> Line:
    """Under the wrong system a train draws no current. A diesel draws none anywhere, so all of it is open line."""
    behind = line.behind and _supplied(line.behind, train)
    if train.energy.diesel:
        return replace(line, marks=tuple(mark for mark in line.marks if mark.kind not in _ELECTRIC), behind=behind)
    wrong = [Mark("unpowered", s.from_m, s.to_m) for s in line.supplies if not _suits(s, train)]
    marks = [replace(mark, track="", direction="both") for mark in line.marks]
    return replace(
        line, marks=join_marks([*marks, *wrong]) if wrong or marks != list(line.marks) else line.marks, behind=behind
    )


def _supply_notes(line: Line, train: Train) -> Iterator[str]:
    if train.energy.diesel:
        return

    def worded(s: Supply) -> str:
        return f"{s.voltages_v[0] / KILO:g} kV from {line.chainage.label(s.from_m)} to {line.chainage.label(s.to_m)}"

    if wrong := [s for s in line.supplies if not _suits(s, train)]:
        yield f"This train draws no current under another supply system: {listed(map(worded, wrong))}."
    elif len({s.voltages_v for s in line.supplies}) > 1 and train.energy.voltage_v is None:
        yield "The line has several supply systems, and the train names no voltage. It is taken to run under them all."
