"""Coordinates in tables."""

import math
import re
from typing import Final

import numpy as np

from ...common.files import Column, Table, shown
from ...common.files.cells import BLANKS
from ...common.files.quantities import LENGTH, spelt
from ...common.units import Array

_DEGREES = spelt((1.0, "deg|degrees|dd|wgs84|град|градусы|градуси"))
LATITUDE: Final = Column("latitude", ("lat", "gps lat", "gps latitude", "широта", "шир"), _DEGREES, "deg")
LONGITUDE: Final = Column(
    "longitude", ("lon", "lng", "long", "gps lon", "gps longitude", "долгота", "довгота", "долг"), _DEGREES, "deg"
)
ACCURACY: Final = Column("accuracy", ("horizontal accuracy", "hacc", "точность", "точність"), LENGTH, "m")

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"([-−NSEW])? ?{_PART} ?[°º]? ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|'')?)?)? ?([NSEWСЮВЗ])?")


def degrees(text: str) -> float | None:
    """An angle written as 50.45, 50,45, 50.45 N or 50°27′00″N."""
    found = _ANGLE.fullmatch(re.sub(r"\.? ?[ШД]\.?$", "", text.strip().upper()))
    if not found:
        return None
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[1:4])
    negative = any(mark and mark in "-−SWЮЗ" for mark in (found[1], found[5]))
    return None if max(minutes, seconds) >= 60 else (whole + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def read_coordinates(table: Table) -> tuple[Array, Array]:
    """Latitude and longitude in degrees, NaN in rows that have neither."""
    table.require("latitude", "longitude")
    latitude, longitude = _angles(table, "latitude"), _angles(table, "longitude")
    table.check("latitude", ~(np.abs(latitude) > 90), "is no latitude. Give degrees of WGS 84, from -90 to 90.")
    table.check("longitude", ~(np.abs(longitude) > 180), "is no longitude. Give degrees of WGS 84, from -180 to 180.")
    table.check("latitude", np.isnan(longitude) | ~np.isnan(latitude), "must give the latitude of this longitude.")
    table.check("longitude", np.isnan(latitude) | ~np.isnan(longitude), "must give the longitude of this latitude.")
    return latitude, longitude


def _angles(table: Table, key: str) -> Array:
    values = np.full(len(table), math.nan)
    for index, text in enumerate(table.texts(key)):
        if text.lower() in BLANKS:
            continue
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = degrees(text)
        if value is None:
            raise table.error(index, key, f"{shown(text)} is not an angle. Write it like 50.4501 or 50°27′00″N.")
        values[index] = value
    return values
