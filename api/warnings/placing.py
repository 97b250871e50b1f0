"""Where a warning lies on a version of its line, and which runs it concerns."""

from collections.abc import Collection
from dataclasses import dataclass

from ...models.train import Train
from ...routes.chainage import Chainage
from ...routes.line import Direction, Line, Restriction
from ...routes.validity import Occasion
from ..store.warnings import WarningRow, posts_of

Span = tuple[float, float]

UNDER_HEAD_M = 1.0  # where a warning behind the start is put, so that it binds until the tail has passed


def locate(warning: WarningRow, chainage: Chainage, length_m: float, version: int | None) -> Span | None:
    """Its ends in metres of a version of the line, or None if that version has no such kilometres."""
    if version == warning.version:
        return warning.from_m, warning.to_m
    ends = []
    for (post, metres), before_m in zip(posts_of(warning), (warning.from_m, warning.to_m), strict=True):
        if not (found := chainage.positions(post, metres)):
            return None
        ends.append(min(found, key=lambda position: abs(position - before_m)))  # after a jump a km may come twice
    from_m, to_m = max(min(ends), 0.0), min(max(ends), length_m)
    return (from_m, to_m) if from_m < to_m else None


@dataclass(frozen=True)
class Passage:
    """One train's way over a line: all that decides whether a warning concerns it."""

    chainage: Chainage  # of the whole line
    length_m: float  # likewise
    start_m: float  # on the whole line; beyond `end_m` for a run the other way
    end_m: float
    train_m: float
    categories: Collection[str]
    track: str = ""  # these two as the railway names them. What is not known excludes no warning
    direction: Direction = "both"

    @staticmethod
    def of(whole: Line, stretch: Line, train: Train, track: str, direction: Direction) -> "Passage":
        (origin, sense), (start, onward) = whole.file_metres, stretch.file_metres
        start_m = (start - origin) * sense
        end_m = start_m + stretch.length_m * onward * sense
        return Passage(
            whole.chainage, whole.length_m, start_m, end_m, train.length_m, sorted(train.categories), track, direction
        )

    def on_line(self, warning: WarningRow, version: int | None) -> Span | None:
        """Its ends on the whole line, if it concerns this train."""
        if (span := locate(warning, self.chainage, self.length_m, version)) is None:
            return None
        way = warning.direction
        if way in ("rising", "falling"):
            rising = self.chainage.rising(sum(span) / 2) == (self.end_m > self.start_m)
            way = "forward" if rising == (way == "rising") else "backward"
        laid = Restriction(*span, 1.0, warning.applies_to, track=warning.track, direction=way)
        if not laid.binds(self.categories) or Occasion(track=self.track, direction=self.direction).misses(laid):
            return None
        from_m, to_m = self.run_m(span)
        return span if from_m < abs(self.end_m - self.start_m) and to_m + self.train_m > 0 else None

    def on_run(self, warning: WarningRow, version: int | None) -> Span | None:
        """The same in metres from the start of the run."""
        if (span := self.on_line(warning, version)) is None:
            return None
        from_m, to_m = self.run_m(span)
        return max(from_m, 0.0), max(to_m, UNDER_HEAD_M)

    def run_m(self, span: Span) -> Span:
        sense = 1 if self.end_m > self.start_m else -1
        from_m, to_m = sorted(round(sense * (end - self.start_m), 3) for end in span)
        return from_m, to_m
