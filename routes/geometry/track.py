"""A line's place on the map."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ...common.units import Array
from . import earth
from .nearness import Nearness

KEPT_BEYOND_M: Final = 3000.0  # of a longer track, past each end: the antenna may be at the tail
RUN_ON_M: Final = 300.0  # the track is taken to go straight on this far past its last point


@dataclass(frozen=True)
class Anchor:
    """A place that is known both on the line and on the map."""

    name: str
    position_m: float
    latitude: float
    longitude: float
    off_m: float = 0.0  # from the track
    misfit_m: float = 0.0  # by how much the track from the anchor before is longer than the line


@dataclass(frozen=True, eq=False)
class Track:
    """Points in running order. They may reach beyond the line, or cover only a part of it."""

    position_m: Array  # on the line, rising
    points: Array  # as `earth.to_points` gives them
    slack_m: Array  # how far the rails may lie from the track as drawn, between points that are far apart
    source: str = ""
    anchors: tuple[Anchor, ...] = ()
    scale: float = 1.0  # the length on the map over that on the line

    def between(self, from_m: float, to_m: float) -> "Track | None":
        """The track of `Line.stretch`, or None if it lies elsewhere."""
        low, high = sorted((from_m, to_m))
        if self.position_m[0] >= high or self.position_m[-1] <= low:
            return None
        first, last = np.searchsorted(self.position_m, [low - KEPT_BEYOND_M, high + KEPT_BEYOND_M]).tolist()
        sense, part = 1 if from_m < to_m else -1, slice(max(first - 1, 0), last + 1)
        anchors = [a for a in self.anchors if low <= a.position_m <= high][::sense]
        return replace(
            self,
            position_m=sense * (self.position_m[part][::sense] - from_m),
            points=self.points[part][::sense],
            slack_m=self.slack_m[part][::sense],
            anchors=tuple(replace(a, position_m=sense * (a.position_m - from_m)) for a in anchors),
        )

    def coordinates(self, position_m: ArrayLike) -> tuple[Array, Array]:
        """Latitude and longitude in degrees."""
        return earth.to_degrees(earth.between(position_m, *self._run_on))

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """The nearest position to each point, and how far off it lies, with no regard to motion. NaN gives NaN."""
        points = earth.to_points(np.atleast_1d(latitude), np.atleast_1d(longitude))
        places = np.full((len(points), 2), np.nan)
        for i in np.flatnonzero(np.isfinite(points).all(axis=1)):
            places[i] = self.nearness.nearest(points[i])
        return places[:, 0], places[:, 1]

    def thinned(self, tolerance_m: float) -> list[tuple[float, float, float]]:
        """(position, latitude, longitude) of just enough points to keep the shape and the positions."""
        marks, points = self._run_on
        rates = np.diff(marks) / np.maximum(earth.lengths(np.diff(points, axis=0)), 1e-9)
        kept = np.union1d(earth.corners(points, tolerance_m), np.flatnonzero(np.abs(np.diff(rates)) > 1e-4) + 1)
        kept = np.union1d(kept, [1, len(marks) - 2])[1:-1]
        latitude, longitude = earth.to_degrees(points[kept])
        columns = marks[kept].round(1).tolist(), latitude.round(7).tolist(), longitude.round(7).tolist()
        return list(zip(*columns, strict=True))

    def with_slack(self, tolerance_m: float) -> list[tuple[float, float, float, float]]:
        """As `thinned`, with each point's slack."""
        points = self.thinned(tolerance_m)
        slack_m = np.interp([point[0] for point in points], self.position_m, self.slack_m).round(1).tolist()
        return [(*point, slack) for point, slack in zip(points, slack_m, strict=True)]

    @cached_property
    def nearness(self) -> Nearness:
        return Nearness(*self._run_on)

    @cached_property
    def _run_on(self) -> tuple[Array, Array]:
        marks, points = self.position_m, self.points
        outward = points[[0, -1]] - earth.between([marks[0] + 20, marks[-1] - 20], marks, points)
        before, after = points[[0, -1]] + outward * RUN_ON_M / np.maximum(earth.lengths(outward), 1e-9)[:, None]
        return np.r_[marks[0] - RUN_ON_M, marks, marks[-1] + RUN_ON_M], np.vstack([before, points, after])
