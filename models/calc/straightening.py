"""Profile straightening: neighbouring elements become one that takes the same work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...common.units import PERMILLE

HEIGHT_TOLERANCE_M: Final = 2.0  # the rule's 2000 m·‰: how far an element may rise or fall against its group's mean
SIMILAR_GRADES: Final = 3 * PERMILLE  # the rule asks for "similar" grades and gives no figure
_ROUNDING: Final = 1e-9


@dataclass(frozen=True)
class Element:
    length_m: float
    gradient: float
    turn_rad: float = 0.0  # its curves' central angles together: the sum of length over radius
    station: bool = False


@dataclass(frozen=True)
class Group:
    elements: tuple[Element, ...]

    @property
    def length_m(self) -> float:
        return sum(e.length_m for e in self.elements)

    @property
    def gradient(self) -> float:
        return sum(e.gradient * e.length_m for e in self.elements) / self.length_m

    def curve_gradient(self, curve_constant_m: float = 0.7) -> float:
        """The climb that takes the same work as the curves, in either direction."""
        return curve_constant_m * sum(e.turn_rad for e in self.elements) / self.length_m

    @property
    def departures_m(self) -> list[float]:
        """The check, for each element: its length times its difference from the mean gradient, curves left out."""
        mean = self.gradient
        return [e.length_m * abs(e.gradient - mean) for e in self.elements]

    @property
    def longest_permitted_m(self) -> list[float]:
        differences = np.array(self.departures_m) / [e.length_m for e in self.elements]
        return [HEIGHT_TOLERANCE_M / float(d) if d > _ROUNDING else math.inf for d in differences]

    @property
    def refusal(self) -> str | None:
        """Why these elements may not be merged, or None if they may."""
        gradients = [e.gradient for e in self.elements]
        if len(self.elements) > 1 and any(e.station for e in self.elements):
            return "holds a station"
        if min(gradients) < 0 < max(gradients):
            return "both rises and falls"
        if max(self.departures_m) > HEIGHT_TOLERANCE_M + _ROUNDING:
            return "fails the length check"
        return None


def fewest_groups(elements: Sequence[Element], spread: float = SIMILAR_GRADES) -> list[range]:
    """The legal grouping with the fewest groups; among those, the one that changes the gradients least.

    Gradients in a group differ by `spread` at most. Short elements pass the check at any gradient, so without this
    a finely surveyed climb would become one group.
    """
    length = np.array([e.length_m for e in elements])
    gradient = np.array([e.gradient for e in elements])
    slack = (HEIGHT_TOLERANCE_M + _ROUNDING) / length
    count, distortion = np.zeros(len(elements) + 1), np.zeros(len(elements) + 1)
    first = [0] * (len(elements) + 1)
    reach = 0  # no group that ends here or later can begin before this element
    for last, element in enumerate(elements):
        if element.station or (last and elements[last - 1].station):
            reach = last
        back = np.arange(last, reach - 1, -1)
        low, high = np.minimum.accumulate(gradient[back]), np.maximum.accumulate(gradient[back])
        back = back[(high - low <= spread + _ROUNDING) & (low * high >= 0)]
        reach = int(back[-1])
        s, i = length[back], gradient[back]
        mean = np.cumsum(s * i) / np.cumsum(s)
        passes = (np.maximum.accumulate(i - slack[back]) <= mean) & (mean <= np.minimum.accumulate(i + slack[back]))
        total = distortion[back] + np.cumsum(s * i**2) - np.cumsum(s) * mean**2
        groups = np.where(passes, count[back] + 1, np.inf)
        best = int(np.argmin(np.where(groups == groups.min(), total, np.inf)))
        count[last + 1], distortion[last + 1], first[last + 1] = groups[best], total[best], int(back[best])
    found, end = [], len(elements)
    while end:
        found.append(range(first[end], end))
        end = first[end]
    return found[::-1]
