"""Totals of trips that share a label, and a ranking on the driving alone that says what it cannot tell apart."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .causes import Causes
from .trip import Trip

CONFIDENCE = 0.95

_USUAL_SCATTER = 1.5  # points between the trips of one driver, until the trips themselves tell more
_BORROWED = 4  # degrees of freedom that a group takes from the scatter of all the others


@dataclass(frozen=True)
class TrendPoint:
    start: str  # of its day, week or month
    trips: int
    per_10k_tkm: float | None
    driving_percent: float | None


@dataclass(frozen=True)
class Group:
    """All the trips that share a label. Those in kWh and those in kg are never added together."""

    by: str
    name: str
    unit: str
    trips: int
    used: float
    optimal: float  # these three are of the trips that have a card at their own time
    excess: float
    excess_percent: float
    avoidable: float
    per_10k_tkm: float | None  # without light engines
    over_norm_percent: float | None  # of the norm
    measured: float = 0.0  # of `used`; the rest is estimated from the motion
    work_10k_tkm: float = 0.0
    light_engines: float = 0.0  # of `used`
    light_engine_km: float = 0.0
    norm_per_10k_tkm: float | None = None
    cost: float | None = None
    causes: Causes | None = None
    unsplit: float = 0.0  # what the trips without causes used: with the five of `causes` it makes `used`
    ranked_trips: int = 0
    driving_percent: float | None = None  # of the best cards for the day's own train and traffic
    margin: float | None = None  # half the width of its interval, in points
    rank: int | None = None
    rank_range: tuple[int, int] | None = None  # the places that the intervals allow
    alike: list[str] = field(default_factory=list)  # those that it cannot be told apart from
    doubtful_slowings: int = 0
    overspeeds: int = 0
    before_per_10k_tkm: float | None = None  # in the period before
    before_driving_percent: float | None = None
    trend: list[TrendPoint] = field(default_factory=list)


def with_ranks(trips: Sequence[Trip], counted: Callable[[Trip], bool] = lambda _: True) -> list[Trip]:
    fair = [i for i, trip in enumerate(trips) if trip.driving_percent is not None and counted(trip)]
    places = {i: place for place, i in enumerate(sorted(fair, key=lambda i: trips[i].driving_percent or 0.0), 1)}
    return [replace(trip, rank=places.get(i)) for i, trip in enumerate(trips)]


def gathered(trips: Sequence[Trip], label: Callable[[Trip], str]) -> dict[tuple[str, str], list[Trip]]:
    """By the label, in any letter case, and the unit."""
    members: dict[tuple[str, str], list[Trip]] = {}
    for trip in trips:
        members.setdefault((label(trip).casefold(), trip.unit), []).append(trip)
    return members


def scores(trips: Sequence[Trip]) -> tuple[np.ndarray, np.ndarray]:
    """The ranked trips' driving percentages, and their bases, by which they are weighted."""
    pairs = [(trip.driving_percent, trip.driving_base) for trip in trips if trip.driving_percent is not None]
    percent, base = np.array(pairs, float).reshape(-1, 2).T
    return percent, base


def summed(by: str, name: str, trips: Sequence[Trip]) -> Group:
    """Percentages are of the totals, so a long trip counts for more than a short one."""
    carded = [trip for trip in trips if trip.optimum == "same_time"]
    excess, base = sum(t.excess or 0.0 for t in carded), sum(t.excess_base or 0.0 for t in carded)
    light, work = [trip for trip in trips if not trip.work_10k_tkm], sum(trip.work_10k_tkm for trip in trips)
    normed = [trip for trip in trips if trip.norm_per_10k_tkm is not None]
    allowed = sum((trip.norm_per_10k_tkm or 0.0) * trip.work_10k_tkm for trip in normed)
    split = [list(vars(trip.causes).values()) for trip in trips if trip.causes]
    percent, weights = scores(trips)
    return Group(
        by=by,
        name=name,
        unit=trips[0].unit,
        trips=len(trips),
        used=math.fsum(trip.used for trip in trips),
        optimal=sum(trip.optimal or 0.0 for trip in carded),
        excess=excess,
        excess_percent=100 * excess / base if base else 0.0,
        avoidable=sum(trip.avoidable or 0.0 for trip in trips),
        per_10k_tkm=sum(trip.used for trip in trips if trip.work_10k_tkm) / work if work else None,
        over_norm_percent=100 * sum(trip.over_norm or 0.0 for trip in normed) / allowed if allowed > 0 else None,
        measured=math.fsum(trip.used for trip in trips if trip.is_measured),
        work_10k_tkm=work,
        light_engines=math.fsum(trip.used for trip in light),
        light_engine_km=sum(trip.distance_m for trip in light) / 1000,
        norm_per_10k_tkm=allowed / sum(trip.work_10k_tkm for trip in normed) if normed else None,
        cost=None if trips[0].cost is None else sum(trip.cost or 0.0 for trip in trips),
        causes=Causes(*np.sum(split, axis=0).tolist()) if split else None,
        unsplit=math.fsum(trip.used for trip in trips if trip.causes is None),
        ranked_trips=percent.size,
        driving_percent=float(np.average(percent, weights=weights)) if percent.size else None,
        doubtful_slowings=sum(d.kind == "doubtful" for trip in trips for d in trip.disturbances),
        overspeeds=sum(fault.kind == "overspeed" for trip in trips for fault in trip.faults),
    )


def t_value(freedom: float, confidence: float = CONFIDENCE) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))


def variances(samples: Sequence[Sequence[Trip]]) -> list[tuple[float, float] | None]:
    """The variance of each sample's mean score, and its degrees of freedom.

    A few trips say little of their own scatter, so each sample borrows from that of all.
    """
    found = [scores(trips) for trips in samples]
    squares = [
        percent.size * float(np.average((percent - np.average(percent, weights=w)) ** 2, weights=w)) if w.size else 0.0
        for percent, w in found
    ]
    freedom = [max(percent.size - 1, 0) for percent, _ in found]
    common = (sum(squares) + _BORROWED * _USUAL_SCATTER**2) / (sum(freedom) + _BORROWED)
    return [
        ((own + _BORROWED * common) / (n + _BORROWED) * float(w @ w / w.sum() ** 2), n + _BORROWED) if w.size else None
        for (_, w), own, n in zip(found, squares, freedom, strict=True)
    ]


def in_order(groups: Sequence[Group], members: Sequence[Sequence[Trip]]) -> list[Group]:
    """With their intervals and places, the best first. A group without a name or a ranked trip has no place."""
    groups = [
        replace(group, margin=spread and t_value(spread[1]) * math.sqrt(spread[0]))
        for group, spread in zip(groups, variances(members), strict=True)
    ]
    placed = sorted((g for g in groups if g.margin and g.name), key=lambda group: group.driving_percent or 0.0)
    score, margin = np.array([(group.driving_percent, group.margin) for group in placed], float).reshape(-1, 2).T
    ranked = []
    for i, group in enumerate(placed):
        apart = abs(score - score[i]) > np.hypot(margin, margin[i])
        places = 1 + int(apart[:i].sum()), len(placed) - int(apart[i:].sum())
        alike = [placed[other].name for other in np.flatnonzero(~apart) if other != i]
        ranked.append(replace(group, rank=i + 1, rank_range=places, alike=alike))
    return ranked + sorted((g for g in groups if not (g.margin and g.name)), key=lambda g: (not g.name, g.name))
