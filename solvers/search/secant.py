"""Finds the root of a noisy, falling function, one costly evaluation at a time."""

import math

LONGEST_STEP = 2.5


class Secant:
    """Try `value`, pass the result to `observe`, and repeat."""

    def __init__(self, value: float, lowest: float, highest: float, slope: float) -> None:
        self.value, self.lowest, self.highest, self.slope = min(max(value, lowest), highest), lowest, highest, slope
        self._above: tuple[float, float] | None = None  # the latest point with a positive result
        self._below: tuple[float, float] | None = None

    def observe(self, result: float) -> None:
        last = self._above if result > 0 else self._below
        if result > 0:
            self._above = self.value, result
        else:
            self._below = self.value, result
        if self._above and self._below and self._above[0] < self._below[0]:
            (low, over), (high, under) = self._above, self._below
            share = 0.5 if math.isinf(over) else min(max(over / (over - under), 0.15), 0.85)
            self.value = low + share * (high - low)
            return
        if last and last[0] != self.value and math.isfinite(result - last[1]):
            measured = (result - last[1]) / (self.value - last[0])
            self.slope = min(max(measured, 3 * self.slope), self.slope / 3)
        step = min(max(-result / self.slope, -LONGEST_STEP), LONGEST_STEP)
        self.value = min(max(self.value + step, self.lowest), self.highest)

    def afresh(self) -> "Secant":
        """Starts again from here on a function much like this one."""
        slope = self.slope
        if self._above and self._below and self._below[0] - self._above[0] > 0.1 and math.isfinite(self._above[1]):
            slope = (self._below[1] - self._above[1]) / (self._below[0] - self._above[0])
        return Secant(self.value, self.lowest, self.highest, min(max(slope, -4.0), -0.3))
