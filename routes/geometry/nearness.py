"""Which places of a path lie near a point. A horseshoe or a loop has several."""

from typing import Final, NamedTuple

import numpy as np

from ...common.units import Array
from .earth import lengths

GROUP: Final = 32  # legs under one bounding sphere
APART_M: Final = 60.0  # along the path: places closer than this are one place


class Place(NamedTuple):
    position_m: float
    off_m: float


class Nearness:
    """`marks` say in rising order where along the path each point is."""

    def __init__(self, marks: Array, points: Array) -> None:
        legs = np.minimum(np.arange(-(-(len(points) - 1) // GROUP) * GROUP), len(points) - 2).reshape(-1, GROUP)
        self._origin = points[0]
        self._starts, ends = points[legs] - self._origin, points[legs + 1] - self._origin
        self._legs = ends - self._starts
        self._squares = np.maximum(lengths(self._legs) ** 2, 1e-12)
        self._marks, self._spans = marks[legs], marks[legs + 1] - marks[legs]
        self._centres = (self._starts[:, 0] + ends[:, -1]) / 2
        self._radii = lengths(np.concatenate([self._starts, ends], axis=1) - self._centres[:, None]).max(axis=1)

    def within(self, point: Array, reach_m: float) -> list[Place]:
        """The closest place of each pass within reach of the point, the nearest first."""
        point = point - self._origin
        return self._passes(point, lengths(self._centres - point) - self._radii <= reach_m, reach_m)

    def nearest(self, point: Array) -> Place:
        point = point - self._origin
        apart = lengths(self._centres - point)
        return self._passes(point, apart - self._radii <= (apart + self._radii).min(), np.inf)[0]

    def _passes(self, point: Array, groups: np.ndarray, reach_m: float) -> list[Place]:
        chosen = groups.nonzero()[0]
        if not len(chosen):
            return []
        offsets, legs = point - self._starts[chosen], self._legs[chosen]
        share = np.minimum(np.maximum(np.einsum("gli,gli->gl", offsets, legs) / self._squares[chosen], 0.0), 1.0)
        off = lengths(offsets - share[..., None] * legs).ravel()
        least = off <= reach_m
        least[1:] &= off[1:] < off[:-1]
        least[:-1] &= off[:-1] <= off[1:]
        positions = (self._marks[chosen] + share * self._spans[chosen]).ravel()
        places: list[Place] = []
        for off_m, position_m in sorted(zip(off[least].tolist(), positions[least].tolist(), strict=True))[:50]:
            if all(abs(position_m - other.position_m) > APART_M for other in places):
                places.append(Place(position_m, off_m))
        return places
