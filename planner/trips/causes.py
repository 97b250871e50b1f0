"""A trip's excess, split by cause.

The driver is judged leg by leg: between the places where traffic took the run out of his hands, against the best card
for the day's own train with the speeds and the time that he really had. So he is not expected to foresee a signal, and
he neither gains nor loses by the wind. What is left is shared among the other causes.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...common.units import KMH
from ..card import Card
from ..planning.settings import Settings
from .day import Day, on_the_day
from .draw import cost_per_joule
from .driven import Driven, Recording
from .findings import COUNT, Finding, findings
from .forces import impossible_stretches
from .losses import losses, percentage_base, replayed
from .optimum import best_card, clear_card
from .slowings import Window, excuses_of, made_up_s, shows_signals, windows

Unranked = Literal["no_log", "no_line", "no_card", "too_fast", "sparse", "gaps", "unsound", "meter", "traffic"]
DisturbanceKind = Literal["signal", "excused", "stop", "doubtful", "gap", "orders", "restriction"]

_SPARSE_S = 15.0  # between samples
_NOISY_M_S = 1.5 * KMH
_MOST_GAPS = 0.25  # of the distance
_MOST_IMPOSSIBLE = 0.15  # of the time
_MOST_UNEXPLAINED = 0.15  # of the gross consumption
_LEAST_JUDGED = 0.4  # of the distance
_SHORTEST_LEG_M = 300.0
_UNTOLD = ("doubtful", "gap")


@dataclass(frozen=True)
class Causes:
    """In kWh or kg. The five add up to what the trip used."""

    base: float  # the best card on a clear line, for the train as its file has it
    driving: float
    traffic: float  # signals, unplanned stops, restrictions, and time made up on orders
    train: float  # and the weather
    unknown: float  # what the log cannot tell

    @property
    def excess(self) -> float:
        return self.driving + self.traffic + self.train + self.unknown


@dataclass(frozen=True)
class Disturbance:
    kind: DisturbanceKind
    from_m: float
    to_m: float
    from_km: float
    to_km: float
    from_kmh: float
    lowest_kmh: float
    lost: float  # its estimated share of `traffic`, or of `unknown` if it is doubtful or a gap


@dataclass(frozen=True, eq=False)
class Verdict:
    causes: Causes
    day: Day
    driving_base: float  # the best cards of the legs that were judged
    unranked: Unranked | None
    findings: list[Finding]
    disturbances: list[Disturbance]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Leg:
    """In J or kg."""

    length_m: float
    driving: float
    base: float
    time_price: float
    findings: list[Finding]


def judge(driven: Driven, card: Card, recording: Recording, settings: Settings | None, *, has_line: bool) -> Verdict:
    """`card` is the best one at the trip's own time, with its stops and restrictions, for the train as filed."""
    train, spent, notes = driven.train, driven.consumption, []
    unit, used = train.energy.per_unit, float(spent.used.sum())
    day, real = on_the_day(driven)
    cuts = windows(real, excuses := excuses_of(recording.excused), notes)
    unranked = _why_unsound(real, cuts) if has_line else "no_line"
    signals_known = shows_signals(real) or excuses.every is not None

    edges = [0, *(edge for cut in cuts for edge in (cut.first, cut.last)), real.forces.time_s.size - 1]
    if not cuts and day.moves_as_filed:
        legs = [_leg(real, card, signals_known)]
    else:
        parts = [real.between(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b - a > 3]
        planned = [(part, best_card(part, settings)) for part in parts if part.to_m - part.from_m > _SHORTEST_LEG_M]
        legs = [_leg(part, o.card, signals_known) for part, o in planned if o.card and o.kind == "same_time"]
    if sum(leg.length_m for leg in legs) < _LEAST_JUDGED * (driven.to_m - driven.from_m):
        unranked = unranked or "traffic"

    standing = (train.auxiliary_rate + train.idle_rate) * driven.waiting_s
    optimal, hurry_s = card.summary.used * unit + standing, recording.made_up_s or made_up_s(driven)
    clear = clear_card(driven, hurry_s, settings)
    base = optimal if clear is None else min(clear, optimal)
    driving, modelled = sum(leg.driving for leg in legs), real.consumption.draw
    # With no cut, all that parts the day's best card from the filed train's is the day's doing.
    surprise = float(modelled.used.sum()) - driving - optimal - _effect_of(day, driven, card) if cuts else 0.0
    price = max((leg.time_price for leg in legs), default=0.0)
    disturbances = _disturbances(real, cuts, optimal - base, surprise, price, hurry_s)
    untold = unit * sum(d.lost for d in disturbances if d.kind in _UNTOLD)

    unexplained = 0.0
    if day.draw is not None:
        unexplained = used - float(modelled.used.sum() + (day.draw - 1) * modelled.drawn.sum())
    if abs(unexplained) > _MOST_UNEXPLAINED * modelled.gross:
        unranked = unranked or "meter"
    traffic = optimal - base + surprise - untold
    unknown = untold + unexplained + (driving if unranked else 0.0)
    driving = 0.0 if unranked else driving
    parts = base, driving, traffic, used - base - driving - traffic - unknown, unknown
    found = sorted((finding for leg in legs for finding in leg.findings), key=lambda finding: -finding.lost)
    driving_base = sum(leg.base for leg in legs) / unit
    return Verdict(Causes(*(p / unit for p in parts)), day, driving_base, unranked, found[:COUNT], disturbances, notes)


def _why_unsound(driven: Driven, cuts: list[Window]) -> Unranked | None:
    x = driven.forces.position_m
    if driven.motion.usual_step_s > _SPARSE_S or driven.motion.noise_m_s > _NOISY_M_S:
        return "sparse"
    if sum(x[cut.last] - x[cut.first] for cut in cuts if cut.kind == "gap") > _MOST_GAPS * (x[-1] - x[0]):
        return "gaps"
    impossible_s = sum(
        fault.to_s - fault.from_s for fault in impossible_stretches(driven.forces, driven.motion.noise_m_s)
    )
    return "unsound" if impossible_s > _MOST_IMPOSSIBLE * (driven.time_s - driven.waiting_s) else None


def _leg(driven: Driven, card: Card, signals_known: bool) -> _Leg:
    train = driven.train
    forces, draw = replayed(driven, card)
    lost = losses(driven, card, forces, draw)
    standing = (train.auxiliary_rate + train.idle_rate) * driven.waiting_s
    # A card may begin or end a little slower than the trip, or miss its time by a second.
    gained, best_gained = (side.speed_m_s[-1] ** 2 - side.speed_m_s[0] ** 2 for side in (lost.trip, lost.card))
    in_hand = cost_per_joule(train) * train.inertia_kg * (gained - best_gained) / 2
    late = lost.time_price * (driven.time_s - driven.waiting_s - card.summary.time_s)
    best = card.summary.used * train.energy.per_unit
    driving = float(driven.consumption.draw.used.sum()) - standing - best - in_hand + late
    found = findings(driven, card, lost, signals_known=signals_known)
    return _Leg(
        driven.to_m - driven.from_m, driving, percentage_base(train, best, forces, draw), lost.time_price, found
    )


def _effect_of(day: Day, driven: Driven, card: Card) -> float:
    """What the day adds to a card, to the first order.

    More resistance costs its full price under power and nothing where the card brakes. Along a coast between the two,
    its price falls evenly.
    """
    if day.moves_as_filed:
        return 0.0
    forces, draw = replayed(driven, card)
    cost, braked = cost_per_joule(driven.train), draw.air_braking_j + draw.electric_braking_j
    known = (draw.traction_j > 0) | (braked > 0)
    if not known.any():
        return 0.0
    worth = np.where(draw.traction_j > 0, cost, draw.regenerated / np.maximum(braked, 1.0))
    worth = np.interp(forces.position_m[1:], forces.position_m[1:][known], worth[known])
    by_resistance = float(worth @ (forces.resistance_n * forces.step_m))
    return day.mass * (day.resistance - 1) * by_resistance + (day.mass - 1) * float(draw.drawn.sum())


def _disturbances(
    driven: Driven, cuts: list[Window], foreseen: float, surprise: float, time_price: float, hurry_s: float
) -> list[Disturbance]:
    """Shares out what the trip's own card already allows for, and what it does not, by the speed and time lost."""
    forces, train = driven.forces, driven.train
    x, speed, cost = forces.position_m, forces.speed_m_s, cost_per_joule(train)
    spans: list[tuple[DisturbanceKind, int, int]] = [
        (cut.kind, cut.first, cut.last) for cut in cuts if cut.kind not in ("timetable", "orders")
    ]
    for r in driven.line.restrictions:
        if r.temporary and r.binds(train.categories) and r.from_m < x[-1] and r.to_m > x[0]:
            first, last = np.minimum(np.searchsorted(x, [r.from_m, r.to_m]), x.size - 1).tolist()
            spans.append(("restriction", first, last))
    if hurry_s > 0:
        spans.append(("orders", next((cut.first for cut in cuts if cut.kind == "orders"), 0), x.size - 1))

    def weight(kind: DisturbanceKind, first: int, last: int) -> float:
        if kind == "orders":
            return time_price * hurry_s + 1e-6
        top = max(float(speed[np.searchsorted(x, x[first] - 2000.0 * (kind == "restriction")) : first + 1].max()), 1.0)
        moving_s = float(forces.step_s[first:last] @ (forces.step_m[first:last] > 0))
        slowed = cost * train.inertia_kg * (top**2 - speed[first : last + 1].min() ** 2) / 2
        return max(slowed + time_price * (moving_s - (x[last] - x[first]) / top), 0.0) + 1e-6

    weights, lost = np.array([weight(*span) for span in spans]), np.zeros(len(spans))
    kinds = [kind for kind, _, _ in spans]
    on_card, unforeseen = np.isin(kinds, ["stop", "restriction", "orders"]), ~np.isin(kinds, ["restriction"])
    for amount, sharing in ((foreseen, on_card), (surprise, unforeseen)):
        if sharing.any():
            lost += amount * weights * sharing / (weights @ sharing)
    km = driven.line.chainage.km
    found = [
        Disturbance(kind, x0 := float(x[a]), x1 := float(x[b]), km(x0), km(x1), float(speed[a]) / KMH,
                    float(speed[a : b + 1].min()) / KMH, float(amount) / train.energy.per_unit)
        for (kind, a, b), amount in zip(spans, lost, strict=True)
    ]  # fmt: skip
    return sorted(found, key=lambda disturbance: disturbance.from_m)
