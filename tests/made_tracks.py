"""Made-up tracks, and a tablet's fixes on them. Only pyproj does the geodesy here, so the product is checked by it."""

import json
from dataclasses import dataclass

import numpy as np
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
STEP_M = 10.0


@dataclass
class Rails:
    position_m: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray

    def at(self, position_m, east_m=0.0, north_m=0.0):
        """Latitude and longitude, moved by so many metres."""
        east = np.interp(position_m, self.position_m, np.unwrap(self.longitude, period=360))
        north = np.interp(position_m, self.position_m, self.latitude)
        zero = np.zeros_like(east)
        east, north, _ = GEOD.fwd(
            east, north, np.degrees(np.arctan2(east_m, north_m)) + zero, np.hypot(east_m, north_m) + zero
        )
        return north, east

    @property
    def pairs(self):
        return np.c_[self.longitude, self.latitude].round(8).tolist()

    def geojson(self, names=None, pieces=None):
        """`names` maps a point's name to its position."""
        features = [feature("LineString", piece) for piece in pieces or [self.pairs]]
        features += [feature("Point", self.at(x)[::-1], name=name) for name, x in (names or {}).items()]
        return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def laid(pieces, start=(50.0, 30.0), azimuth=80.0):
    """Rails from (length, radius) pieces. A radius of 0 is straight, and a negative one turns left."""
    rows = [(0.0, *start)]
    for length_m, radius_m in pieces:
        count = max(round(length_m / STEP_M), 1)
        step_m = length_m / count
        half = np.degrees(step_m / radius_m) / 2 if radius_m else 0.0
        for _ in range(count):
            x, north, east = rows[-1]
            east, north, back = GEOD.fwd(east, north, azimuth + half, step_m)
            azimuth = back + 180 + half
            rows.append((x + step_m, north, east))
    return Rails(*np.array(rows).T)


def winding(length_m, seed=0, **where):
    """Straights and curves of 500 to 1,500 m in turn."""
    rng, pieces, left_m = np.random.default_rng(seed), [], length_m
    while left_m > 0:
        radius_m = 0 if len(pieces) % 2 == 0 else rng.uniform(500, 1500) * (1 if len(pieces) % 4 == 1 else -1)
        pieces.append((min(rng.uniform(300, 1200), left_m), radius_m))
        left_m -= pieces[-1][0]
    return laid(pieces, **where)


class Tablet:
    """A receiver with a wandering error of 4 m and a white one of 2 m on each axis, and a stray in every 200 fixes."""

    def __init__(self, rails, seed=0, tunnels=()):
        self.rails, self.tunnels, self._rng = rails, tunnels, np.random.default_rng(seed)
        self._wander = self._rng.normal(0, 4, 2)

    def read(self, position_m, speed_m_s):
        """The fields of a fix, once a second. In a tunnel there are none."""
        rng = self._rng
        self._wander = 0.97 * self._wander + rng.normal(0, 4 * np.sqrt(1 - 0.97**2), 2)
        if any(a <= position_m <= b for a, b in self.tunnels):
            return {}
        error = self._wander + rng.normal(0, 80 if rng.random() < 0.005 else 2, 2)
        latitude, longitude = self.rails.at(position_m, *error)
        speed_kmh = abs(speed_m_s + rng.normal(0, 0.15 if speed_m_s else 0.05)) * 3.6
        return {"latitude": latitude, "longitude": longitude, "accuracy_m": 8.0, "speed_kmh": speed_kmh}
