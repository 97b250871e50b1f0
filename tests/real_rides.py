"""The real GNSS logs of lines near Brussels Airport (Infrabel, through Matdata-eu/tp-lib), with the truth for them."""

import csv
import json
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import shapely
from pyproj import Transformer

from coastpoint.common.files import Source
from coastpoint.routes.geometry.placing import with_track
from coastpoint.routes.readers import read_line

CLEAN, NOISY, TUNNEL = (28876, 29304), 29083, 28573
GRID = Transformer.from_crs(4326, "+proj=aeqd +lat_0=50.89 +lon_0=4.49 +ellps=WGS84", always_xy=True)


@dataclass
class RealRide:
    track: object
    time_s: np.ndarray
    east_m: np.ndarray
    north_m: np.ndarray
    along_m: np.ndarray  # each fix projected onto the track by shapely
    off_m: np.ndarray

    def degrees(self, east_m=None, north_m=None):
        given = (self.east_m, self.north_m) if east_m is None else (east_m, north_m)
        return GRID.transform(*given, direction="INVERSE")[::-1]

    def degraded(self, seed):
        """At 1 Hz with 5 m of noise on each axis, and 30 s of every 150 lost: times, the truth, latitude, longitude."""
        rng, times = np.random.default_rng(seed), np.arange(0.0, self.time_s[-1])
        east, north, truth = (np.interp(times, self.time_s, c) for c in (self.east_m, self.north_m, self.along_m))
        out = ((times - rng.uniform(20, 110)) % 150 < 30) & (times >= 20) & (times < times[-1] - 10)
        latitude, longitude = self.degrees(east + rng.normal(0, 5, len(times)), north + rng.normal(0, 5, len(times)))
        return times, truth, np.where(out, np.nan, latitude), np.where(out, np.nan, longitude)


def real_ride(folder, number):
    path = folder / f"tracks/track_{number}.geojson"
    pieces = [
        np.transpose(GRID.transform(*np.transpose(f["geometry"]["coordinates"])))
        for f in json.loads(path.read_text())["features"]
    ]
    rails = shapely.line_merge(shapely.MultiLineString([piece.round(1) for piece in pieces]))
    with next(folder.glob(f"log_{number}_*")).open() as file:
        rows = list(csv.DictReader(file))
    times = np.array([datetime.fromisoformat(row["timestamp"]).timestamp() for row in rows])
    east, north = GRID.transform(*(np.array([float(row[key]) for row in rows]) for key in ("longitude", "latitude")))
    points = shapely.points(east, north)
    rails = rails if rails.project(points[0]) < rails.project(points[-1]) else rails.reverse()
    table = f"position_m,gradient_permille,speed_limit_kmh\n0,0,140\n{rails.length:.1f},0,140\n"
    track = with_track(read_line(Source("line.csv", table.encode())), path).track
    return RealRide(track, times - times[0], east, north, rails.project(points), rails.distance(points))


def followed(locator, times, latitude, longitude):
    """Position, speed and uncertainty at each time, as the cab gets them."""
    rows = zip(times.tolist(), latitude.tolist(), longitude.tolist(), strict=True)
    found = [locator.locate(t, *((north, east) if north == north else ())) for t, north, east in rows]
    return np.array([(np.nan,) * 3 if location is None else location[:3] for location in found]).T
