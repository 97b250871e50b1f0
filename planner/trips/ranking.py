"""Many trips: ranked by the excess over each one's own optimum, and grouped by any label."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..output.files import FilePath, check_writable, write_atomically
from .trip import Trip, rounded

FORMAT = 1
SUFFIXES = (".html", ".csv", ".xlsx", ".json")


@dataclass(frozen=True)
class Group:
    """The ranked trips that share a label. Those in kWh and those in kg are never added together."""

    by: str
    name: str
    unit: str
    trips: int
    used: float
    optimal: float
    excess: float
    excess_percent: float
    avoidable: float
    per_10k_tkm: float | None
    over_norm_percent: float | None


@dataclass(frozen=True)
class Failure:
    """A trip whose files could not be used."""

    name: str
    error: str


@dataclass(frozen=True)
class Comparison:
    trips: list[Trip]  # in the order given
    groups: list[Group] = field(default_factory=list)  # for each label, the least excess first
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def ranked(self) -> list[Trip]:
        """The best first, and last those that have no fair optimum."""
        return sorted(self.trips, key=lambda trip: trip.rank or len(self.trips) + 1)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "trips": [trip.to_dict() for trip in self.trips],
            "groups": [rounded(asdict(group)) for group in self.groups],
            "failures": [asdict(failure) for failure in self.failures],
            "notes": self.notes,
        }

    def save(self, path: FilePath) -> None:
        """Writes the HTML report, a CSV or XLSX table, or JSON, by the path's suffix."""
        from .report import render

        check_writable(path, SUFFIXES)
        write_atomically(path, render(self, Path(path).suffix))


def rank(trips: Sequence[Trip], group_by: Sequence[str] = ()) -> Comparison:
    fair = [i for i, trip in enumerate(trips) if trip.optimum == "same_time"]
    order = sorted(fair, key=lambda i: trips[i].excess_percent or 0.0)
    places = {index: place for place, index in enumerate(order, 1)}
    ranked = [replace(trip, rank=places.get(index)) for index, trip in enumerate(trips)]
    return Comparison(ranked, [group for by in group_by for group in _groups([ranked[i] for i in order], by)])


def _groups(trips: list[Trip], by: str) -> list[Group]:
    members: dict[tuple[str, str], list[Trip]] = {}
    for trip in trips:
        members.setdefault((trip.labels.get(by, "").casefold(), trip.unit), []).append(trip)
    return sorted((_group(by, alike) for alike in members.values()), key=lambda group: group.excess_percent)


def _group(by: str, trips: list[Trip]) -> Group:
    """Percentages are of the totals, so a long trip counts for more than a short one."""
    used, excess = sum(trip.used for trip in trips), sum(trip.excess or 0.0 for trip in trips)
    base = sum(trip.excess_base or 0.0 for trip in trips)
    work = sum(trip.work_10k_tkm for trip in trips)
    normed = [trip for trip in trips if trip.norm_per_10k_tkm is not None]
    allowed = sum((trip.norm_per_10k_tkm or 0.0) * trip.work_10k_tkm for trip in normed)
    return Group(
        by=by,
        name=trips[0].labels.get(by, ""),
        unit=trips[0].unit,
        trips=len(trips),
        used=used,
        optimal=used - excess,
        excess=excess,
        excess_percent=100 * excess / base,
        avoidable=sum(trip.avoidable or 0.0 for trip in trips),
        per_10k_tkm=sum(trip.used for trip in trips if trip.work_10k_tkm) / work if work else None,
        over_norm_percent=100 * sum(trip.over_norm or 0.0 for trip in normed) / allowed if allowed else None,
    )
