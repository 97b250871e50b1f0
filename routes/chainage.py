"""The railway's own kilometres, as labels on true distance."""

from bisect import bisect_right
from dataclasses import dataclass


@dataclass(frozen=True)
class Chainage:
    """Stretches of (position in m, km there, km per metre run). Each holds until the next."""

    stretches: tuple[tuple[float, float, float], ...] = ((0.0, 0.0, 1e-3),)

    def km(self, position_m: float) -> float:
        start, km, rate = self.stretches[max(bisect_right(self.stretches, position_m, key=lambda s: s[0]) - 1, 0)]
        return km + rate * (position_m - start)
