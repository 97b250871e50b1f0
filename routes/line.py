"""A railway line in the direction of travel. Positions are metres from its start."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Final, Literal, TypeVar

import numpy as np

from ..common.errors import InputError
from ..common.files.columns import fold
from ..common.files.wording import shown, suggestion
from .chainage import Chainage
from .geometry.track import Track
from .steps import Steps

MarkKind = Literal["neutral", "brake_test", "no_change", "tunnel", "unpowered", "no_regeneration"]
ObjectKind = Literal["signal", "crossing", "detector", "other"]
# Forward is the way that the line's positions rise. The last four are a railway's own names, which a run may give.
Direction = Literal["both", "forward", "backward", "odd", "even", "up", "down"]

BEHIND_M: Final = 10_000.0  # of the track behind a part of a line; longer than any train
MEASURES: Final = {"front": 0.0, "middle": 0.5, "rear": 1.0}
SERVICES: Final = frozenset({"freight", "passenger"})


@dataclass(frozen=True)
class Station:
    name: str
    position_m: float
    dwell_s: float | None = None  # None: the train passes without stopping
    aliases: tuple[str, ...] = ()  # other names that find it, such as a Latin spelling
    train_share: float = 0.0  # of the train's length that is past the place at its time: 1 for the rear


@dataclass(frozen=True)
class Restriction:
    """A speed limit laid over the line's own: a temporary one, or one for some trains only."""

    from_m: float
    to_m: float
    speed_m_s: float
    applies_to: str = "all"  # or a word of `Train.categories`, such as "empty"
    temporary: bool = True
    track: str = ""  # as the railway names it; empty for every track
    direction: Direction = "both"
    valid_from: datetime | None = None  # without a zone, on the same clock as the run's date
    valid_until: datetime | None = None
    reason: str = ""

    def binds(self, categories: Collection[str]) -> bool:
        """A train that is not known to be freight or passenger keeps the limits of both. It runs forward."""
        if self.direction == "backward":
            return False
        unknown = self.applies_to in SERVICES and SERVICES.isdisjoint(categories)
        return self.applies_to == "all" or self.applies_to in categories or unknown


@dataclass(frozen=True)
class Mark:
    """A place with a rule of its own. A point has `from_m == to_m`."""

    kind: MarkKind
    from_m: float
    to_m: float
    factor: float = 1.0  # in a tunnel, on the v² term of the resistance
    track: str = ""
    direction: Direction = "both"


@dataclass(frozen=True)
class LinesideObject:
    """Something that a driver finds his place by. It has no bearing on the run."""

    kind: ObjectKind
    name: str
    position_m: float
    direction: Direction = "both"  # of the trains that it faces
    track: str = ""


@dataclass(frozen=True)
class Supply:
    """The contact line's nominal voltage on a stretch. One that can be switched has several."""

    from_m: float
    to_m: float
    voltages_v: tuple[float, ...]


Spanning = TypeVar("Spanning", Restriction, Mark, Supply)
Directed = TypeVar("Directed", Restriction, Mark, LinesideObject)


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
    objects: tuple[LinesideObject, ...] = ()  # by position
    supplies: tuple[Supply, ...] = ()  # where none is given, any train can draw current
    behind: "Line | None" = None  # the track that leads up to the start, in the same direction; None if unknown
    track: Track | None = None  # its place on the map

    @property
    def stops(self) -> tuple[Station, ...]:
        """The stops on the way, without the two ends."""
        return tuple(s for s in self.stations if s.dwell_s is not None and 0 < s.position_m < self.length_m)

    def stations_called(self, name: str) -> list[Station]:
        """Those of that name, in any letter case and with or without "ст." before it."""
        for form in (str.strip, fold, _bare):
            if form(name) and (found := [s for s in self.stations if form(name) in map(form, (s.name, *s.aliases))]):
                return found
        names = [known for s in self.stations for known in (s.name, *s.aliases)]
        advice = suggestion(name, names) if names else "It names no stations: add a 'station' column."
        raise InputError(f"{self.name} has no station {shown(name)}. {advice}")

    def station(self, name: str) -> Station:
        """The one station of that name."""
        first, *others = self.stations_called(name)
        if others:
            places = " and ".join(self.chainage.label(s.position_m) for s in (first, others[0]))
            raise InputError(f"{self.name} has a station {shown(name)} at both {places}. Rename one of them.")
        return first

    def limit_for(self, categories: Collection[str] = ()) -> Steps:
        """The limit on the track for such a train, with the restrictions laid over it."""
        spans = [(r.from_m, r.to_m, r.speed_m_s) for r in self.restrictions if r.binds(categories)]
        return self.limit.capped(spans, self.length_m)

    def with_restrictions(self, more: Iterable[Restriction]) -> "Line":
        """With further restrictions. Those that begin before 0 reach the track behind."""
        more, behind = tuple(more), self.behind
        if behind is not None:
            behind = behind.with_restrictions(_laid_behind(r, behind.length_m) for r in more if r.from_m < 0)
        ahead = (replace(r, from_m=max(r.from_m, 0.0)) for r in more if r.to_m > 0)
        return replace(self, restrictions=tuple(dict.fromkeys((*self.restrictions, *ahead))), behind=behind)

    def stretch(self, from_m: float, to_m: float) -> "Line":
        """The part between two positions as a line of its own from 0, reversed if `from_m > to_m`."""
        low, high = sorted((from_m, to_m))
        if not (low >= -1e-6 and low < high <= self.length_m + 1e-6):
            raise InputError(
                f"A run from {from_m:g} m to {to_m:g} m needs two different places on {self.name}, "
                f"which is {self.length_m:g} m long."
            )
        forward = from_m < to_m
        far_m = max(from_m - BEHIND_M, 0.0) if forward else min(from_m + BEHIND_M, self.length_m)
        behind = self._cut(far_m, from_m) if abs(far_m - from_m) > 1e-3 else None
        if forward and far_m == 0 and self.behind is not None:
            behind = self.behind if behind is None else _joined(self.behind, behind)
        return replace(self._cut(from_m, to_m), behind=behind)

    def _cut(self, from_m: float, to_m: float) -> "Line":
        low, high = sorted((from_m, to_m))
        sense, length = (1.0 if from_m < to_m else -1.0), round(high - low, 6)

        def moved(position_m: float) -> float:
            return min(max(round(sense * (position_m - from_m), 6), 0.0), length) + 0.0

        def spans(items: Iterable[Spanning]) -> tuple[Spanning, ...]:
            found: list[Spanning] = []
            for item in items:
                if low <= item.from_m <= high if item.from_m == item.to_m else item.to_m > low and item.from_m < high:
                    a, b = sorted((moved(item.from_m), moved(item.to_m)))
                    found.append(replace(item, from_m=a, to_m=b))
            return tuple(sorted(found, key=lambda item: item.from_m))

        def facing(items: Iterable[Directed]) -> Iterable[Directed]:
            return items if sense > 0 else map(turned, items)

        gradient = self.gradient.between(from_m, to_m)
        stations = [replace(s, position_m=moved(s.position_m)) for s in self.stations if low <= s.position_m <= high]
        objects = [replace(o, position_m=moved(o.position_m)) for o in self.objects if low <= o.position_m <= high]
        return replace(
            self,
            length_m=length,
            gradient=Steps(gradient.starts, sense * gradient.values + 0.0),
            curvature=self.curvature.between(from_m, to_m),
            limit=self.limit.between(from_m, to_m),
            stations=tuple(sorted(stations, key=lambda s: s.position_m)),
            restrictions=spans(facing(self.restrictions)),
            marks=spans(facing(self.marks)),
            chainage=self.chainage.seen_from(from_m, sense < 0),
            file_metres=(self.file_metres[0] + self.file_metres[1] * from_m, self.file_metres[1] * sense),
            objects=tuple(sorted(facing(objects), key=lambda o: o.position_m)),
            supplies=spans(self.supplies),
            behind=None,
            track=self.track and self.track.between(from_m, to_m),
        )


def turned(item: Directed) -> Directed:
    """As a train that runs the other way sees its direction."""
    if item.direction not in ("forward", "backward"):
        return item
    return replace(item, direction="backward" if item.direction == "forward" else "forward")


def _laid_behind(restriction: Restriction, length_m: float) -> Restriction:
    return replace(restriction, from_m=restriction.from_m + length_m, to_m=min(restriction.to_m, 0.0) + length_m)


def _joined(first: Line, second: Line) -> Line:
    """Two pieces of the track behind as one, with what bears on a train that stands there."""
    joint_m, length_m = first.length_m, first.length_m + second.length_m

    def steps(a: Steps, b: Steps) -> Steps:
        return Steps.of(np.r_[a.starts, b.starts + joint_m], np.r_[a.values, b.values], length_m)

    def spans(a: tuple[Spanning, ...], b: tuple[Spanning, ...]) -> tuple[Spanning, ...]:
        return (*a, *(replace(item, from_m=item.from_m + joint_m, to_m=item.to_m + joint_m) for item in b))

    return replace(
        first,
        length_m=length_m,
        gradient=steps(first.gradient, second.gradient),
        curvature=steps(first.curvature, second.curvature),
        limit=steps(first.limit, second.limit),
        restrictions=spans(first.restrictions, second.restrictions),
        marks=spans(first.marks, second.marks),
        supplies=spans(first.supplies, second.supplies),
    )


def _bare(name: str) -> str:
    return fold(re.sub(r"^\s*(ст|станция|станція|рзд|разъезд|station)(\.|\s)", "", name, flags=re.IGNORECASE))
