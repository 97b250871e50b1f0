"""All that a report says, as figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from ...common.errors import InputError
from ...common.files import fold
from ...common.files.columns import recognise
from .patterns import AdviceEffect, Drift, Place, advice_effect, drifts, places
from .period import Period, step_start
from .ranking import Group, TrendPoint, gathered, in_order, summed, with_ranks
from .trip import Failure, Trip, rounded
from .trip_list import COLUMNS

FORMAT = 1
ROLES = ("driver", "locomotive", "section")

Kind = TypeVar("Kind", bound="Summary")


@dataclass(frozen=True)
class Summary:
    trips: list[Trip]  # in the order given, of any period
    groups: list[Group] = field(default_factory=list)  # for each label that was asked for, the best driving first
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    period: Period | None = None
    totals: list[Group] = field(default_factory=list)  # one for each unit
    by_role: dict[str, list[Group]] = field(default_factory=dict)  # by driver, locomotive and section
    places: list[Place] = field(default_factory=list)
    drifts: list[Drift] = field(default_factory=list)
    advice: AdviceEffect | None = None

    @property
    def ranked(self) -> list[Trip]:
        """The period's trips: the best driving first, and last those that are not ranked."""
        trips = [trip for trip in self.trips if _counts(trip, self.period)]
        return sorted(trips, key=lambda trip: trip.rank or len(self.trips) + 1)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "trips": [trip.to_dict() for trip in self.trips],
            "groups": rounded(self.groups),
            "failures": rounded(self.failures),
            "notes": self.notes,
            "period": self.period and self.period.to_dict(),
            "totals": rounded(self.totals),
            "sections": rounded(self.by_role.get("section", [])),
            "places": rounded(self.places),
            "drifts": rounded(self.drifts),
            "advice": rounded(self.advice),
        }


def _counts(trip: Trip, period: Period | None) -> bool:
    return period is None or trip.date is None or period.holds(trip.date)


def role_of(title: str) -> str | None:
    match = recognise(title, COLUMNS)
    return match.column.key if match and match.column.key in ROLES else None


def label_titles(titles: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The trip list's own headers for the columns to group by. A driver is a driver in any language."""
    known = {role: role for role in ROLES} | {role_of(title) or "": title for title in reversed(titles)}
    known = {fold(role): title for role, title in known.items() if role} | {fold(title): title for title in titles}
    found = []
    for name in wanted:
        if (title := known.get(fold(name)) or known.get(fold(role_of(name) or ""))) is None:
            choices = ", ".join(dict.fromkeys(titles))
            advice = f"The trip list has: {choices}." if choices else "Groups come from the columns of a trip list."
            raise InputError(f"there is no column {name!r} to group by. {advice}")
        found.append(title)
    return list(dict.fromkeys(found))


def summarise(
    kind: type[Kind],
    trips: Sequence[Trip],
    *,
    group_by: Sequence[str] | None = None,
    period: Period | None = None,
    failures: Sequence[Failure] = (),
    notes: Sequence[str] = (),
) -> Kind:
    """Without `group_by`, the groups are the drivers and the locomotives."""
    trips = with_ranks(trips, lambda trip: _counts(trip, period))
    now = [trip for trip in trips if _counts(trip, period)]
    before = [trip for trip in trips if period and period.before.holds(trip.date)]
    if not now and period:
        days = sorted(trip.date or "" for trip in trips)
        raise InputError(
            f"no trip lies between {period.first} and {period.last}. They run from {days[0]} to {days[-1]}."
        )
    days = [date.fromisoformat(trip.date) for trip in (*before, *now) if trip.date]
    span_days = (max(days) - min(days)).days if days else 0

    def grouped(by: str, label: Callable[[Trip], str]) -> list[Group]:
        members, earlier = gathered(now, label), gathered(before, label)
        groups = [
            _with_past(summed(by, label(own[0]), own), own, earlier.get(k, []), span_days) for k, own in members.items()
        ]
        return in_order(groups, list(members.values()))

    by_role = {
        role: grouped(role, lambda trip, role=role: getattr(trip, role))
        for role in ROLES
        if any(getattr(trip, role) for trip in now)
    }
    wanted = [role for role in ROLES[:2] if role in by_role] if group_by is None else group_by
    groups = []
    for by in label_titles(list(dict.fromkeys(title for trip in trips for title in trip.labels)), wanted):
        same = by_role.get(role_of(by) or "")
        groups += [replace(g, by=by) for g in same] if same else grouped(by, lambda t, by=by: t.labels.get(by, ""))
    notes = [*notes, *_period_notes(trips, now, before, period)]
    totals = grouped("", lambda _: "")
    patterns = places(now), drifts([*before, *now]), advice_effect(now)
    return kind(trips, groups, list(failures), notes, period, totals, by_role, *patterns)


def _with_past(group: Group, own: list[Trip], earlier: list[Trip], span_days: int) -> Group:
    steps: dict[str, list[Trip]] = {}
    for trip in (*earlier, *own):
        if trip.date:
            steps.setdefault(step_start(trip.date, span_days), []).append(trip)
    sums = {start: summed("", "", steps[start]) for start in sorted(steps)}
    past = summed("", "", earlier) if earlier else None
    return replace(
        group,
        before_per_10k_tkm=past and past.per_10k_tkm,
        before_driving_percent=past and past.driving_percent,
        trend=[TrendPoint(start, step.trips, step.per_10k_tkm, step.driving_percent) for start, step in sums.items()],
    )


def _period_notes(trips: list[Trip], now: list[Trip], before: list[Trip], period: Period | None) -> list[str]:
    notes = []
    if period and (undated := sum(trip.date is None for trip in now)):
        notes.append(f"Trips without a date are counted in the period: {undated}.")
    if others := len(trips) - len(now) - len(before):
        notes.append(f"Trips that lie neither in the period nor in the one before are left out: {others}.")
    return notes
