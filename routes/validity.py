"""Which restrictions concern a run: by its direction, its track, and its date and time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Final

from ..common.files import fold
from ..common.units import KMH
from .chainage import Chainage
from .line import Directed, Direction, Line, Restriction, turned

_OPPOSITE: Final = {"odd": "even", "even": "odd", "up": "down", "down": "up"}
_NAMED: Final[dict[Direction, str]] = {
    "odd": r"odd|не[чп][её]т\w*|неч|непарн\w*",
    "even": r"even|ч[её]т|ч[её]тн\w*|парн\w*",
    "up": "up",
    "down": "down|dn",
}
_ROMAN: Final = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6"}
_FILLER: Final = r"tracks?|main|line|no|and|пут[ьи]|гл|главн\w+|кол[іi][яї]|гол|головн\w+|и|та|й|ый|ой|а|я"


def named_direction(text: str) -> Direction | None:
    """The railway's own name for a direction, if the text begins with one."""
    word = next(iter(re.findall(r"\w+", text.lower())), "")
    return next((name for name, pattern in _NAMED.items() if re.fullmatch(pattern, word)), None)


def track_numbers(text: str) -> frozenset[str]:
    """The numbers in "1", "II гл." or "1, 2"; none if the text says anything else, such as a range."""
    if re.search(r"\d\s*[-–]\s*\d", text):
        return frozenset()
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)\.0$", "", text.lower().replace("і", "i")))
    numbers = [_ROMAN.get(word) or word for word in words if not re.fullmatch(_FILLER, word)]
    return (
        frozenset(n.lstrip("0") for n in numbers) if all(n.isdigit() and n.strip("0") for n in numbers) else frozenset()
    )


@dataclass(frozen=True)
class Occasion:
    """What is known of a run. Whatever is not known excludes nothing."""

    start: datetime | None = None
    end: datetime | None = None  # None: the same as the start
    track: str = ""
    direction: Direction = "both"  # the railway's name for the way that the run goes

    def misses(self, item: Directed) -> str | None:
        """Why something does not concern a run that goes forward, or None if it does or may."""
        if item.direction == "backward" or _OPPOSITE.get(self.direction) == item.direction:
            return "for the other direction"
        if item.track and self.track and _other_track(item.track, self.track):
            return "for another track"
        return self.outside(item.valid_from, item.valid_until) if isinstance(item, Restriction) else None

    def outside(self, valid_from: datetime | None, valid_until: datetime | None) -> str | None:
        """How a period misses the run, or None if it does not."""
        if self.start is not None and valid_until is not None and earlier(valid_until, self.start):
            return "ended before the run"
        if self.start is not None and valid_from is not None and earlier(self.end or self.start, valid_from):
            return "begins after the run"
        return None


def _other_track(written: str, run: str) -> bool:
    """Only names of one kind can be told apart: track 1 may well be the odd one."""
    if (numbers := track_numbers(written)) and (own := track_numbers(run)):
        return numbers.isdisjoint(own)
    names = {named_direction(word) for word in re.findall(r"\w+", written)} - {None}
    return fold(written) != fold(run) and names == {_OPPOSITE.get(named_direction(run) or "")}


def earlier(one: datetime, other: datetime) -> bool:
    """A time without a zone is on the other's clock."""
    if (one.tzinfo is None) != (other.tzinfo is None):
        one, other = one.replace(tzinfo=None), other.replace(tzinfo=None)
    return one < other


def in_force(
    restrictions: Iterable[Restriction], occasion: Occasion, *, backward: bool = False
) -> tuple[Restriction, ...]:
    """Those that concern a run, unchanged. `backward`: it goes against the positions of their line."""
    return tuple(r for r in restrictions if occasion.misses(turned(r) if backward else r) is None)


def on_occasion(line: Line, occasion: Occasion) -> Line:
    """The line without what does not concern a run along it."""

    def kept(items: tuple[Directed, ...]) -> tuple[Directed, ...]:
        return tuple(item for item in items if occasion.misses(item) is None)

    return replace(
        line,
        restrictions=kept(line.restrictions),
        marks=kept(line.marks),
        objects=kept(line.objects),
        behind=line.behind and on_occasion(line.behind, occasion),
    )


def echo(restriction: Restriction, chainage: Chainage) -> str:
    """A restriction in the railway's own kilometres, such as `25 km/h from km 14 to km 14.4`."""
    first, last = chainage.label(restriction.from_m), chainage.label(restriction.to_m)
    return f"{restriction.speed_m_s / KMH:.4g} km/h from {first} to {last}"
