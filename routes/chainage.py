"""The railway's own kilometres, as labels on true distance."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Final, Literal, TypeAlias

import numpy as np

from ..common.units import CHAIN, KILO, Array

# "km 125 pk 3" starts at 124.2 where kilometres and pickets are counted from one, and at 125.3 where from zero.
Pickets: TypeAlias = Literal["1-10", "0-9"]
Stretch: TypeAlias = tuple[float, float, float]

PICKET_M: Final = 100.0
SLACK_M: Final = 1.5  # places written to the metre may miss each other by this much


@dataclass(frozen=True)
class Chainage:
    """Stretches of (position in m, km there, km per metre run). Each holds until the next.

    A decimal km divides an irregular kilometre evenly. Pickets and metres are measured from its post, so a long
    kilometre has a 124+1050.
    """

    stretches: tuple[Stretch, ...] = ((0.0, 0.0, 1e-3),)
    pickets: Pickets | None = None  # how the line's own tables count them, if they use them
    in_miles: bool = False  # its tables give miles, and so do its labels

    @staticmethod
    def regular(start_km: float, sense: float) -> "Chainage":
        return Chainage(((0.0, start_km, math.copysign(1 / KILO, sense)),))

    @staticmethod
    def through(points: Iterable[tuple[float, float]]) -> "Chainage":
        """From (position in m, km) pairs in running order. Two at one position are a jump."""
        points = list(points)
        legs = [(x0, k0, (k1 - k0) / (x1 - x0), x1 - x0) for (x0, k0), (x1, k1) in pairwise(points) if x1 > x0]
        rate = next((math.copysign(1 / KILO, r) for _, _, r, _ in legs if _could_be_kilometres(r)), 1 / KILO)
        stretches: list[Stretch] = [(points[0][0], points[0][1], rate)]
        for position, km, measured, length in [*legs, (*points[-1], 0.0, 0.0)]:
            if _could_be_kilometres(measured):
                rate = math.copysign(1 / KILO, measured)
            irregular = _could_be_kilometres(measured) and abs(measured - rate) * length * KILO > SLACK_M
            start, start_km, last_rate = stretches[-1]
            if irregular or last_rate != rate or abs(start_km + rate * (position - start) - km) * KILO > SLACK_M:
                stretches.append((position, km, measured if irregular else rate))
        return Chainage(tuple(stretches))

    @property
    def is_plain(self) -> bool:
        """Whether the kilometres only count the distance from the start."""
        return self.stretches == Chainage().stretches

    def km(self, position_m: float) -> float:
        start, km, rate = self.stretches[self._index(position_m)]
        return km + rate * (position_m - start)

    def rising(self, position_m: float) -> bool:
        return self.stretches[self._index(position_m)][2] > 0

    def post(self, position_m: float) -> tuple[int, float]:
        """The kilometre post below a position, and the metres from it."""
        index, km = self._index(position_m), self.km(position_m)
        whole = math.floor(km + 5e-7)
        anchor = max(whole, self._span(index)[0])
        return whole, max((anchor - whole) * KILO + (km - anchor) / abs(self.stretches[index][2]), 0.0)

    def picket(self, position_m: float) -> tuple[int, int]:
        """The kilometre and picket that a position lies in, counted from one unless the line counts from zero."""
        whole, metres = self.post(position_m)
        first = self.pickets != "0-9"
        return whole + first, int((metres + 1e-3) // PICKET_M) + first

    def around(self, position_m: float, step_m: float = PICKET_M) -> tuple[float, float]:
        """The round places just before and just after a position. Both are that position, if it is round."""
        past_m = self.post(position_m)[1] % step_m
        past_m = past_m if self.rising(position_m) else step_m - past_m
        if min(past_m, step_m - past_m) < 0.01:
            return round(position_m, 3), round(position_m, 3)
        return round(position_m - past_m, 3), round(position_m - past_m + step_m, 3)

    def label(self, position_m: float) -> str:
        """A place as the line's own tables write it: `km 2149.5`, `km 125 pk 3+40`, or `10 mi 40 ch`."""
        if self.in_miles and self.km(position_m) > -1e-6:
            miles, chains = divmod(round(self.km(position_m) * KILO / CHAIN, 1) + 0.0, 80)
            return f"{miles:.0f} mi {chains:.4g} ch"
        if self.pickets is None:
            return "km " + f"{round(self.km(position_m), 3) + 0.0:.3f}".rstrip("0").rstrip(".")
        km, picket = self.picket(position_m)
        beyond = int((self.post(position_m)[1] + 1e-3) % PICKET_M)
        return f"km {km} pk {picket}" + (f"+{beyond:02d}" if beyond else "")

    def positions(self, km: float, metres: float | None = None) -> list[float]:
        """Where a decimal km lies, or the place `metres` beyond the post `km`. After a jump: nowhere, or twice."""
        found: list[float] = []
        lows, highs = self._spans
        for index in np.flatnonzero((lows <= km + 1 + (metres or 0.0) / KILO) & (highs >= km - 1)).tolist():
            (start, start_km, rate), (low, high) = self.stretches[index], self._span(index)
            if metres is None or abs(rate) == 1 / KILO:
                target = km + (metres or 0.0) / KILO
                if target > km + 1 + 1e-9 and low >= km + 1 - 1e-9:  # 124+1050 is not beyond post 125
                    continue
            else:
                anchor = max(km, low)
                target = anchor + (metres - (anchor - km) * KILO) * abs(rate)
                if target > km + 1 + 1e-9:
                    continue
            position = start + (target - start_km) / rate
            if low - 1e-9 <= target <= high + 1e-9 and all(abs(position - other) > SLACK_M for other in found):
                found.append(position)
            if len(found) > 10:
                break
        return found

    def jumps(self) -> list[tuple[float, float, float]]:
        """(position, km before, km after) wherever the count breaks."""
        ends = ((b[0], a[1] + a[2] * (b[0] - a[0]), b[1]) for a, b in pairwise(self.stretches))
        return [jump for jump in ends if abs(jump[1] - jump[2]) * KILO > SLACK_M]

    def seen_from(self, origin_m: float, backward: bool = False) -> "Chainage":
        """The same labels for distances measured from another point, and perhaps the other way."""
        if backward:
            ends = [*(s[0] for s in self.stretches[1:]), max(origin_m, self.stretches[-1][0])]
            turned = [
                (origin_m - end, km + r * (end - x), -r) for (x, km, r), end in zip(self.stretches, ends, strict=True)
            ]
            return replace(self, stretches=tuple(reversed(turned)))
        return replace(self, stretches=tuple((x - origin_m, km, rate) for x, km, rate in self.stretches))

    def _index(self, position_m: float) -> int:
        return max(bisect_right(self.stretches, position_m, key=lambda s: s[0]) - 1, 0)

    @cached_property
    def _spans(self) -> Array:
        return np.transpose([self._span(index) for index in range(len(self.stretches))])

    def _span(self, index: int) -> tuple[float, float]:
        """The lowest and highest km of a stretch. The first and the last run on without end."""
        start, km, rate = self.stretches[index]
        first = km if index else -rate * math.inf
        last = km + rate * ((self.stretches[index + 1][0] if index + 1 < len(self.stretches) else math.inf) - start)
        return min(first, last), max(first, last)


def _could_be_kilometres(km_per_m: float) -> bool:
    """An irregular kilometre is between 200 and 5000 m long. Any other difference is a jump."""
    return 0.2 <= abs(km_per_m) * KILO <= 5
