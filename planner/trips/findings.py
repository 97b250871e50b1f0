"""The places where most was lost, in words that an instructor can pass on."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from ...common.units import KMH, Array
from ..card import Card
from .driven import Driven
from .logs.series import joined_runs, runs
from .losses import Losses

Kind = Literal["needless_braking", "late_coasting", "deep_braking", "too_fast", "too_slow", "rheostat", "notch"]

COUNT = 3

_MAYBE_SIGNAL = " The log shows no signals: if one called for this, excuse it in the trip list."
_CLOSE_SAMPLES_S = 5.0
_SMALLEST = 0.003  # of the gross consumption; less is within what a log can tell
_CLEAR = 0.02  # in a trip that lost this much in all, smaller places are worth naming too
_SAME_BRAKING_M = 200.0
_LONGEST_PLACE_M = 5000.0
_SLOWER_M_S = 3 * KMH
_NEAR_STATION_M = 1500.0


@dataclass(frozen=True)
class Finding:
    from_m: float
    to_m: float
    lost: float  # kWh or kg
    kind: Kind
    text: str
    from_km: float = 0.0
    to_km: float = 0.0
    maybe_signal: bool = False  # the log cannot rule a signal out


@dataclass(frozen=True)
class _Place:
    """From one grid point to another."""

    first: int
    last: int
    lost: float
    kind: Kind


def findings(driven: Driven, card: Card, losses: Losses, *, signals_known: bool = False) -> list[Finding]:
    places = [place for a, b in _sections(losses) for place in _places(losses, a, b)]
    if driven.consumption.notches is None:  # a notch that was only guessed is no ground for a reproach
        places = [place for place in places if place.kind not in ("notch", "rheostat")]
    places.sort(key=lambda place: -place.lost)
    gross, unit, x = driven.consumption.draw.gross, driven.train.energy.per_unit, losses.position_m
    smallest = gross * (_SMALLEST if losses.lost[-1] < _CLEAR * gross else _SMALLEST / 5)
    smallest = max(smallest, gross * _SMALLEST * driven.motion.usual_step_s / _CLOSE_SAMPLES_S)
    found = []
    for place in (place for place in places[:COUNT] if place.lost > smallest):
        ends = float(x[place.first]), float(x[place.last])
        maybe_signal = place.kind in ("needless_braking", "deep_braking") and not signals_known
        text = _Words(driven, card, losses, place).text() + _MAYBE_SIGNAL * maybe_signal
        from_km, to_km = map(driven.line.chainage.km, ends)
        found.append(Finding(*ends, place.lost / unit, place.kind, text, from_km, to_km, maybe_signal))
    return found


def _brakings(losses: Losses) -> list[tuple[int, int]]:
    return joined_runs(losses.trip.brakes, losses.position_m, _SAME_BRAKING_M)


def _sections(losses: Losses) -> Iterator[tuple[int, int]]:
    """Cuts the run only where the card is under power, since only there is speed worth all that it cost.

    No cut falls inside a braking or the recovery from it.
    """
    x, size = losses.position_m, losses.card.pulls.size
    whole = ~losses.card.pulls
    for a, b in _brakings(losses):
        whole[a : _recovered(losses, a, b, size)] = True
    cuts = {0, size, *(edge for run in runs(whole) for edge in run)}
    for a, b in runs(~whole):
        cuts.update(np.linspace(a, b, int((x[b] - x[a]) / _LONGEST_PLACE_M) + 2).astype(int).tolist())
    return pairwise(sorted(cuts))


def _recovered(losses: Losses, first: int, last: int, limit: int) -> int:
    """Where the trip is back at the card's speed after a braking, or as near to it as before."""
    behind = losses.card.speed_m_s - losses.trip.speed_m_s
    limit = min(limit, int(np.searchsorted(losses.position_m, losses.position_m[last] + _LONGEST_PLACE_M)))
    back = np.flatnonzero(behind[last:limit] <= max(behind[first], 0.0) + _SLOWER_M_S / 3)
    return last + int(back[0]) if back.size else max(limit, last)


def _places(losses: Losses, a: int, b: int) -> list[_Place]:
    """Shares a section's loss among the brakings that caused it, or names its one other cause."""
    trip, card, lost = losses.trip, losses.card, float(losses.lost[b] - losses.lost[a])
    if lost <= 0:
        return []

    def more(own: Array, best: Array, first: int = a, last: int = b) -> float:
        return float(own[last] - own[first] - best[last] + best[first])

    brakings = [(max(i, a), min(j, b)) for i, j in _brakings(losses) if i < b and j > a]
    blamed = []
    for (first, last), following in zip(brakings, [*(i for i, _ in brakings[1:]), b], strict=False):
        kind, end = _kind_of_braking(losses, first, last), _recovered(losses, first, last, following)
        weight = more(trip.braking, card.braking, first, end)
        if kind != "late_coasting":
            weight += losses.time_price * max(more(trip.time_s, card.time_s, first, end), 0.0)
        if weight > 0:
            blamed.append((first, last, weight, kind))
    by_braking = sum(weight for _, _, weight, _ in blamed)

    by_speed = more(trip.resistance, card.resistance) + losses.time_price * more(trip.time_s, card.time_s)
    by_drive = more(trip.drive, card.drive)
    if by_braking >= 0.5 * lost:
        share = min(lost / by_braking, 1.0)
        return [_Place(first, last, weight * share, kind) for first, last, weight, kind in blamed]
    if by_drive > by_speed:
        if more(trip.rheostat, card.rheostat) <= max(by_drive / 2, 0.0):
            return [_Place(a, b, lost, "notch")]
        first, last = a + np.flatnonzero(np.diff(trip.rheostat[a : b + 1]) > 0)[[0, -1]]
        return [_Place(int(first), int(last) + 1, lost, "rheostat")]
    return [_Place(a, b, lost, "too_slow" if more(trip.time_s, card.time_s) > 0 else "too_fast")]


def _kind_of_braking(losses: Losses, first: int, last: int) -> Kind:
    trip, card = losses.trip, losses.card
    reach = int(_SAME_BRAKING_M / (losses.position_m[1] - losses.position_m[0]))
    near = slice(max(first - reach, 0), last + reach)
    slowest = trip.speed_m_s[first : last + 1].min()
    if slowest > card.speed_m_s[first : near.stop + 1].min() - _SLOWER_M_S:
        faster = trip.speed_m_s[first] > card.speed_m_s[first] + _SLOWER_M_S / 3
        return "late_coasting" if faster or card.brakes[near].any() else "needless_braking"
    return "deep_braking" if card.brakes[near].any() else "needless_braking"


class _Words:
    """One finding as a place, what was done, and what to do instead."""

    def __init__(self, driven: Driven, card: Card, losses: Losses, place: _Place) -> None:
        self.driven, self.card, self.losses, self.place = driven, card, losses, place
        self.span = slice(place.first, place.last + 1)

    def text(self) -> str:
        lost = self.place.lost / self.driven.train.energy.per_unit
        amount = f"{lost:.{0 if lost >= 10 else 1}f} {self.driven.train.energy.unit}"
        done, advice = {
            "needless_braking": self._needless_braking,
            "deep_braking": self._deep_braking,
            "late_coasting": self._late_coasting,
            "too_fast": self._pace,
            "too_slow": self._pace,
            "rheostat": self._rheostat,
            "notch": self._notch,
        }[self.place.kind]()
        doubt = " The log is unsound here, so check it first." if self._unsound() else ""
        return f"{self._where()}: {done}. That cost about {amount}. {advice}.{doubt}"

    def _unsound(self) -> bool:
        forces, (from_m, to_m) = self.driven.forces, self.losses.position_m[[self.place.first, self.place.last]]
        spans = [(f.from_s, f.to_s) for f in self.driven.faults if f.kind in ("gap", "frozen", "impossible")]
        places = np.interp(np.reshape(spans, (-1, 2)), forces.time_s, forces.position_m)
        return bool(((places[:, 0] < to_m) & (places[:, 1] > from_m)).any())

    def _km(self, index: int) -> str:
        return f"{self.driven.line.chainage.km(float(self.losses.position_m[index])):.1f}"

    def _where(self) -> str:
        first, last = self._km(self.place.first), self._km(self.place.last)
        where = f"At km {first}" if first == last else f"From km {first} to {last}"
        middle = self.losses.position_m[self.span].mean()
        near = min(self.driven.line.stations, key=lambda station: abs(station.position_m - middle), default=None)
        return f"{where}, near {near.name}" if near and abs(near.position_m - middle) < _NEAR_STATION_M else where

    def _braked(self) -> str:
        speed = self.losses.trip.speed_m_s[self.span] / KMH
        if speed.max() - speed.min() < 2:
            return f"held {speed.mean():.0f} km/h on the brakes"
        if speed[0] - speed.min() < 2 or (speed.argmin() < speed.argmax() and speed[-1] > speed[0]):
            return f"braked down the grade at {speed.min():.0f} to {speed.max():.0f} km/h"
        return f"braked from {speed[0]:.0f} " + ("km/h to a stop" if speed.min() < 4 else f"to {speed.min():.0f} km/h")

    def _card_kmh(self) -> float:
        return float(self.losses.card.speed_m_s[self.span].mean() / KMH)

    def _needless_braking(self) -> tuple[str, str]:
        return (
            f"{self._braked()} where the card runs through at about {self._card_kmh():.0f} km/h without braking",
            "Leave the brakes off here",
        )

    def _deep_braking(self) -> tuple[str, str]:
        least = self.losses.card.speed_m_s[self.span].min() / KMH
        return (
            f"{self._braked()} where the card stays at {least:.0f} km/h or more",
            "Brake later and take off less speed",
        )

    def _late_coasting(self) -> tuple[str, str]:
        trip, card, first = self.losses.trip, self.losses.card, self.place.first
        # The card's last cutting of power before this braking, and the driver's.
        best, own = (int(np.flatnonzero(np.r_[True, side.pulls[:first]])[-1]) for side in (card, trip))
        braking = np.flatnonzero(card.brakes[first : self.place.last])
        if braking.size:
            instead = f"where the card brakes from {card.speed_m_s[first + braking[0]] / KMH:.0f} km/h"
            if abs(card.speed_m_s[first + braking[0]] - trip.speed_m_s[first]) < _SLOWER_M_S / 3:
                instead = "and gave up more energy there than the card"
        else:
            instead = "where the card needs no brake"
        done = f"{self._braked()} {instead}"
        if self._km(best) != self._km(own) and best < own:
            return done, f"Coast from km {self._km(best)} as the card does; the power was on until km {self._km(own)}"
        return (
            done,
            f"Come up to it at {card.speed_m_s[first] / KMH:.0f} km/h, with less power before km {self._km(own)}",
        )

    def _pace(self) -> tuple[str, str]:
        x, first, last = self.losses.position_m, self.place.first, self.place.last
        own, best = (side.time_s[last] - side.time_s[first] for side in (self.losses.trip, self.losses.card))
        own_kmh, best_kmh = ((x[last] - x[first]) / max(time, 1e-3) / KMH for time in (own, best))
        if abs(own_kmh - best_kmh) < 1:
            return f"ran less evenly than the card, at the same mean of {own_kmh:.0f} km/h", "Keep to the card's speeds"
        done = f"averaged {own_kmh:.0f} km/h where the card averages {best_kmh:.0f}"
        if own > best:
            return f"{done}, and the {own - best:.0f} s had to be made up elsewhere", "Keep the speed up here"
        return done, f"Use less power here: the {best - own:.0f} s gained were not needed"

    def _rheostat(self) -> tuple[str, str]:
        return "ran with the rheostat in circuit for longer than the card", "Notch up briskly to a running notch"

    def _notch(self) -> tuple[str, str]:
        from_m, to_m = self.losses.position_m[[self.place.first, self.place.last]] - self.driven.from_m
        powered = [s for s in self.card.segments if s.notch and s.from_m < to_m and s.to_m > from_m]
        longest = max(powered, key=lambda s: min(s.to_m, to_m) - max(s.from_m, from_m), default=None)
        advice = f"The card runs mostly on {longest.notch} here" if longest else "Follow the card's regimes here"
        return "drew more than the card for the same work at the wheel", advice
