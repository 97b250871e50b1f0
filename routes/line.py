"""A railway line in the direction of travel. Positions are metres from its start."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Final, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from ..common.files.columns import fold
from ..common.files.wording import shown, suggestion
from ..common.units import Array
from .chainage import Chainage

MarkKind = Literal["neutral", "brake_test", "no_change", "tunnel"]

SERVICES: Final = frozenset({"freight", "passenger"})


@dataclass(frozen=True, eq=False)
class Steps:
    """A step function of position. `starts[0]` is 0, and the end values continue beyond the line."""

    starts: Array
    values: Array

    @staticmethod
    def of(starts: ArrayLike, values: ArrayLike, length_m: float) -> "Steps":
        """From starts in order, cut to the line, without repeated values. Of equal starts the last holds."""
        x, v = np.round(np.clip(np.asarray(starts, float), 0.0, length_m), 6), np.asarray(values, float) + 0.0
        wide = np.diff(np.r_[x, round(length_m, 6)]) > 0
        x, v = (x[wide], v[wide]) if wide.any() else (x[-1:], v[-1:])
        changes = np.r_[True, v[1:] != v[:-1]]
        return Steps(np.r_[0.0, x[changes][1:]], v[changes])

    def between(self, from_m: float, to_m: float) -> "Steps":
        """The part between two positions, measured from the first, whichever way that is."""
        if from_m <= to_m:
            return Steps.of(self.starts - from_m, self.values, to_m - from_m)
        return Steps.of((from_m - np.r_[self.starts[1:], np.inf])[::-1], self.values[::-1], from_m - to_m)

    def capped(self, spans: Iterable[tuple[float, float, float]], length_m: float) -> "Steps":
        """The lowest of this and of each (from, to, value)."""
        spans = list(spans)
        starts = np.union1d(self.starts, [edge for span in spans for edge in span[:2]])
        values = self.at(starts)
        for from_m, to_m, value in spans:
            part = values[np.searchsorted(starts, from_m) : np.searchsorted(starts, to_m)]
            np.minimum(part, value, out=part)
        return Steps.of(starts, values, length_m)

    def at(self, position_m: ArrayLike) -> Array:
        return self.values[np.maximum(np.searchsorted(self.starts, position_m, "right") - 1, 0)]

    def integral(self, position_m: ArrayLike, train_length_m: float = 0.0) -> Array:
        """The integral from 0, averaged under a train whose head is at the position.

        For the gradient this is the height of the train's centre of mass.
        """
        head = np.asarray(position_m, float)
        widths = np.diff(self.starts)
        first = np.r_[0.0, np.cumsum(self.values[:-1] * widths)]
        second = np.r_[0.0, np.cumsum((first[1:] + first[:-1]) / 2 * widths)]

        def integrals(x: Array) -> tuple[Array, Array]:
            i = np.maximum(np.searchsorted(self.starts, x, "right") - 1, 0)
            into = x - self.starts[i]
            return first[i] + self.values[i] * into, second[i] + (first[i] + self.values[i] * into / 2) * into

        if train_length_m == 0:
            return integrals(head)[0]
        return (integrals(head)[1] - integrals(head - train_length_m)[1]) / train_length_m


@dataclass(frozen=True)
class Station:
    name: str
    position_m: float
    dwell_s: float | None = None  # None: the train passes without stopping
    aliases: tuple[str, ...] = ()  # other names that find it, such as a Latin spelling


@dataclass(frozen=True)
class Restriction:
    """A speed limit laid over the line's own: a temporary one, or one for some trains only."""

    from_m: float
    to_m: float
    speed_m_s: float
    applies_to: str = "all"  # or a word of `Train.categories`, such as "empty"
    temporary: bool = True

    def binds(self, categories: Collection[str]) -> bool:
        """A train that is not known to be freight or passenger keeps the limits of both."""
        unknown = self.applies_to in SERVICES and SERVICES.isdisjoint(categories)
        return self.applies_to == "all" or self.applies_to in categories or unknown


@dataclass(frozen=True)
class Mark:
    """A place with a rule of its own. A point has `from_m == to_m`."""

    kind: MarkKind
    from_m: float
    to_m: float
    factor: float = 1.0  # in a tunnel, on the v² term of the resistance


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    length_m: float
    gradient: Steps  # m/m, positive uphill
    curvature: Steps  # 1/m, never negative
    limit: Steps  # m/s
    stations: tuple[Station, ...] = ()  # by position
    restrictions: tuple[Restriction, ...] = ()
    marks: tuple[Mark, ...] = ()
    chainage: Chainage = field(default_factory=Chainage)
    notes: tuple[str, ...] = ()  # warnings, and what the reader assumed
    file_metres: tuple[float, float] = (0.0, 1.0)  # what the file's own metres read at the start, and their sense

    @property
    def stops(self) -> tuple[Station, ...]:
        """The stops on the way, without the two ends."""
        return tuple(s for s in self.stations if s.dwell_s is not None and 0 < s.position_m < self.length_m)

    def station(self, name: str) -> Station:
        """The station of that name, in any letter case and with or without "ст." before it."""
        for form in (str.strip, fold, _bare):
            found = [s for s in self.stations if form(name) and form(name) in map(form, (s.name, *s.aliases))]
            if len(found) == 1:
                return found[0]
            if found:
                places = " and ".join(self.chainage.label(s.position_m) for s in found[:2])
                raise InputError(f"{self.name} has a station {shown(name)} at both {places}. Rename one of them.")
        names = [known for s in self.stations for known in (s.name, *s.aliases)]
        advice = suggestion(name, names) if names else "It names no stations: add a 'station' column."
        raise InputError(f"{self.name} has no station {shown(name)}. {advice}")

    def limit_for(self, categories: Collection[str] = ()) -> Steps:
        """The limit on the track for such a train, with the restrictions laid over it."""
        spans = [(r.from_m, r.to_m, r.speed_m_s) for r in self.restrictions if r.binds(categories)]
        return self.limit.capped(spans, self.length_m)

    def stretch(self, from_m: float, to_m: float) -> "Line":
        """The part between two positions as a line of its own from 0, reversed if `from_m > to_m`."""
        low, high = sorted((from_m, to_m))
        if not (low >= -1e-6 and low < high <= self.length_m + 1e-6):
            raise InputError(
                f"A run from {from_m:g} m to {to_m:g} m needs two different places on {self.name}, "
                f"which is {self.length_m:g} m long."
            )
        sense, length = (1.0 if from_m < to_m else -1.0), round(high - low, 6)

        def moved(position_m: float) -> float:
            return min(max(round(sense * (position_m - from_m), 6), 0.0), length) + 0.0

        def span(item: Restriction | Mark) -> dict[str, float]:
            return dict(zip(("from_m", "to_m"), sorted((moved(item.from_m), moved(item.to_m))), strict=True))

        def inside(item: Restriction | Mark) -> bool:
            return low <= item.from_m <= high if item.from_m == item.to_m else item.to_m > low and item.from_m < high

        gradient = self.gradient.between(from_m, to_m)
        stations = [replace(s, position_m=moved(s.position_m)) for s in self.stations if low <= s.position_m <= high]
        restrictions = [replace(r, **span(r)) for r in self.restrictions if inside(r)]
        marks = [replace(m, **span(m)) for m in self.marks if inside(m)]
        return replace(
            self,
            length_m=length,
            gradient=Steps(gradient.starts, sense * gradient.values + 0.0),
            curvature=self.curvature.between(from_m, to_m),
            limit=self.limit.between(from_m, to_m),
            stations=tuple(sorted(stations, key=lambda s: s.position_m)),
            restrictions=tuple(sorted(restrictions, key=lambda r: r.from_m)),
            marks=tuple(sorted(marks, key=lambda m: m.from_m)),
            chainage=self.chainage.seen_from(from_m, sense < 0),
            file_metres=(self.file_metres[0] + self.file_metres[1] * from_m, self.file_metres[1] * sense),
        )


def _bare(name: str) -> str:
    return fold(re.sub(r"^\s*(ст|станция|станція|рзд|разъезд|station)(\.|\s)", "", name, flags=re.IGNORECASE))
