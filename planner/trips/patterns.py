"""What shows only over many trips: places where they lose, locomotives that drift, and what the advice is worth."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from .ranking import gathered, scores, t_value, variances
from .trip import Trip

_LEAST_TRIPS = 2
_LEAST_DRIFT_TRIPS, _LEAST_DRIFT_DAYS = 6, 5
_LEAST_DRIFT = 2.0  # points over the span
_DRIFT_CONFIDENCE = 0.99  # a depot has many locomotives, and one in twenty would drift by chance


@dataclass(frozen=True)
class Place:
    """A kilometre of a line, in one direction."""

    line: str
    rising: bool  # the kilometres, in the direction of travel
    from_km: float
    unit: str
    trips: int  # that lost here
    passed: int  # of the trips whose excess was split
    driving: float
    traffic: float  # doubtful slowings included
    usual: str  # the kind of finding or disturbance that cost most


@dataclass(frozen=True)
class Drift:
    """A locomotive's meter over what its work needs; or, from trip sheets, over its norm. In per cent."""

    locomotive: str
    against: str  # "work" or "norm"
    trips: int
    days: int
    level: float
    change: float  # from the first day to the last, along the fitted line
    margin: float
    drifts: bool
    points: list[tuple[str, float]] = field(default_factory=list)


@dataclass(frozen=True)
class AdviceEffect:
    """The driving percentage of advised trips less that of the others."""

    advised_trips: int
    unadvised_trips: int
    advised_percent: float
    unadvised_percent: float
    difference: float
    margin: float
    same_drivers: bool  # each driver is set against himself, so it does not matter who was given the advice


def places(trips: Sequence[Trip]) -> list[Place]:
    """Every kilometre at which several trips lose, the dearest first."""
    split = [trip for trip in trips if trip.causes]
    losers: dict[tuple[str, bool, int, str], dict[int, None]] = {}
    lost: dict[tuple[str, bool, int, str], Counter[tuple[bool, str]]] = {}
    for number, trip in enumerate(split):
        found = [(True, f.kind, (f.from_km + f.to_km) / 2, f.lost) for f in trip.findings if trip.unranked is None]
        found += [(False, d.kind, d.to_km, d.lost) for d in trip.disturbances if d.kind not in ("gap", "orders")]
        for by_driver, kind, km, amount in (item for item in found if item[3] > 0):
            key = trip.line, trip.to_km > trip.from_km, math.floor(km), trip.unit
            losers.setdefault(key, {})[number] = None
            lost.setdefault(key, Counter())[by_driver, kind] += amount  # pyright: ignore[reportArgumentType]
    runs = Counter(
        (t.line, t.to_km > t.from_km, t.unit, math.floor(min(t.from_km, t.to_km)), math.floor(max(t.from_km, t.to_km)))
        for t in split
    )
    result = []
    for (line, rising, km, unit), amounts in lost.items():
        if (count := len(losers[line, rising, km, unit])) >= _LEAST_TRIPS:
            passed = sum(n for run, n in runs.items() if run[:3] == (line, rising, unit) and run[3] <= km <= run[4])
            driving, traffic = (sum(a for (own, _), a in amounts.items() if own == side) for side in (True, False))
            usual = amounts.most_common(1)[0][0][1]
            result.append(Place(line, rising, km, unit, count, max(passed, count), driving, traffic, usual))
    return sorted(result, key=lambda place: -place.driving - place.traffic)


def drifts(trips: Sequence[Trip]) -> list[Drift]:
    """The draw is free of the wind, the mass and the driver, so it is used wherever there are enough logs."""
    found = []
    for own in gathered([t for t in trips if t.locomotive and t.date], lambda trip: trip.locomotive).values():
        by_work = [(t.date or "", 100 * (t.day.draw - 1)) for t in own if t.day and t.day.draw and not t.unranked]
        by_norm = [(t.date or "", t.over_norm_percent) for t in own if t.over_norm_percent is not None]
        against, points = ("work", by_work) if len(by_work) >= _LEAST_DRIFT_TRIPS else ("norm", by_norm)
        days = np.array([date.fromisoformat(day).toordinal() for day, _ in points], float)
        if len(points) < _LEAST_DRIFT_TRIPS or (span := float(np.ptp(days))) < _LEAST_DRIFT_DAYS:
            continue
        x, y = days - days.mean(), np.array([value for _, value in points])
        slope = float(x @ y / (x @ x))
        scatter = float(np.sum((y - y.mean() - slope * x) ** 2)) / (x.size - 2)
        margin = t_value(x.size - 2, _DRIFT_CONFIDENCE) * math.sqrt(scatter / float(x @ x)) * span
        change, level = slope * span, float(y.mean())
        clear = abs(change) > max(margin, _LEAST_DRIFT)
        found.append(
            Drift(own[0].locomotive, against, x.size, round(span), level, change, margin, clear, sorted(points))
        )
    return sorted(found, key=lambda drift: (not drift.drifts, -abs(drift.change)))


def advice_effect(trips: Sequence[Trip]) -> AdviceEffect | None:
    known = [trip for trip in trips if trip.advised is not None and trip.driving_percent is not None]

    def sides(some: Sequence[Trip]) -> list[list[Trip]]:
        return [[trip for trip in some if trip.advised is side] for side in (True, False)]

    def mean(some: Sequence[Trip]) -> float:
        percent, weights = scores(some)
        return float(np.average(percent, weights=weights))

    if not all(whole := sides(known)):
        return None
    by_driver = [sides(own) for (name, _), own in gathered(known, lambda trip: trip.driver).items() if name]
    pairs = [pair for pair in by_driver if all(pair)]
    same_drivers = sum(len(side) for pair in pairs for side in pair) >= len(known) / 2
    pairs = pairs if same_drivers else [whole]
    spread = np.array(variances([side for pair in pairs for side in pair]), float)[:, 0].reshape(-1, 2).sum(axis=1)
    weights = np.array([1 / (1 / len(advised) + 1 / len(others)) for advised, others in pairs])
    weights /= weights.sum()
    differences = np.array([mean(advised) - mean(others) for advised, others in pairs])
    freedom = max(sum(len(side) - 1 for pair in pairs for side in pair), 4)
    margin = t_value(freedom) * math.sqrt(float(weights**2 @ spread))
    advised, others = whole
    return AdviceEffect(
        len(advised), len(others), mean(advised), mean(others), float(weights @ differences), margin, same_drivers
    )
