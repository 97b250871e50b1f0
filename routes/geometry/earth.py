"""Geodesy on WGS 84. Points are metres from the Earth's centre, so no line is too long and no meridian special."""

from functools import cache
from typing import TYPE_CHECKING, Final

import numpy as np
from numpy.typing import ArrayLike

from ...common.units import Array

if TYPE_CHECKING:
    from pyproj import Geod

EQUATOR_M: Final = 6_378_137.0
ECCENTRICITY_2: Final = 6.694_379_990_14e-3


@cache
def geod() -> "Geod":
    from pyproj import Geod

    return Geod(ellps="WGS84")


def to_points(latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """Degrees to (x, y, z) on the ellipsoid, along the last axis. Written out, as every fix goes through it."""
    north, east = np.radians(latitude), np.radians(longitude)
    sine = np.sin(north)
    radius = EQUATOR_M / np.sqrt(1 - ECCENTRICITY_2 * sine**2)
    ring = radius * np.cos(north)
    return np.array([ring * np.cos(east), ring * np.sin(east), radius * (1 - ECCENTRICITY_2) * sine]).T


def to_degrees(points: Array) -> tuple[Array, Array]:
    """Latitude and longitude of points on the ellipsoid or close to it."""
    x, y, z = points.T
    return np.degrees(np.arctan2(z, (1 - ECCENTRICITY_2) * np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def distances_m(points: Array) -> Array:
    """The distance from the first point to each, along the geodesics between them."""
    latitude, longitude = to_degrees(points)
    return np.r_[0.0, np.cumsum(geod().line_lengths(longitude, latitude))]


def between(at: ArrayLike, marks: Array, points: Array) -> Array:
    """The points at `at`, where `marks` say in rising order where each of `points` is."""
    return np.array([np.interp(np.asarray(at, float), marks, axis) for axis in points.T]).T


def turns_rad(points: Array) -> Array:
    """The change of heading at each inner point, positive to the left."""
    legs, up = np.diff(points, axis=0), points[1:-1] / lengths(points[1:-1])[:, None]
    return np.arctan2(
        np.einsum("ij,ij->i", np.cross(legs[:-1], legs[1:]), up), np.einsum("ij,ij->i", legs[:-1], legs[1:])
    )


def flattened(points: Array, centre: Array) -> Array:
    """Metres east and north of a centre, as seen from above it."""
    up = centre / lengths(centre)
    east = np.array([-up[1], up[0], 0.0]) / np.hypot(up[0], up[1])
    return (points - centre) @ np.array([east, np.cross(up, east)], float).T


def corners(points: Array, tolerance_m: float) -> np.ndarray:
    """The indices of the points that keep the shape to within the tolerance."""
    import shapely

    kept = [np.array([len(points) - 1])]
    for first in range(0, len(points) - 1, 500):  # piece by piece, so that each is flat and the time linear
        piece = points[first : first + 501]
        numbered = np.c_[flattened(piece, piece[0]), np.arange(first, first + len(piece))]
        simple = shapely.simplify(shapely.LineString(numbered), tolerance_m, preserve_topology=False)
        kept.append(shapely.get_coordinates(simple, include_z=True)[:, 2].astype(int))
    return np.unique(np.concatenate(kept))
