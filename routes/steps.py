"""Quantities that hold from one position to the next: gradient, curvature and limit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import Array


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
