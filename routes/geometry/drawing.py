"""What a file of map data holds, whatever its format."""

from dataclasses import dataclass, field
from typing import Any, Final, Literal

import numpy as np

from ...common.errors import InputError
from ...common.units import Array
from . import earth

MOST_POINTS: Final = 500_000
MOST_LABELS: Final = 20_000


@dataclass(frozen=True, eq=False)
class Way:
    points: Array
    tags: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Label:
    """A point that may be a station or a post."""

    latitude: float
    longitude: float
    names: tuple[str, ...] = ()
    km: float | None = None
    position_m: float | None = None


@dataclass(frozen=True, eq=False)
class Drawing:
    kind: Literal["drawn", "recorded", "network"]  # a network is all the rails of an area
    ways: list[Way]
    labels: list[Label] = field(default_factory=list)
    crossings: list[Label] = field(default_factory=list)  # where two tracks cross with no way from one to the other
    notes: list[str] = field(default_factory=list)


def check_size(points: int, labels: int, name: str) -> None:
    if points > MOST_POINTS:
        raise InputError(f"{name}: more than the limit of {MOST_POINTS:,} points. Keep just this line, or thin it.")
    if labels > MOST_LABELS:
        raise InputError(f"{name}: more than the limit of {MOST_LABELS:,} named points. Keep just this line's.")


def checked_degrees(pairs: Any, where: str) -> Array:
    """An array of (latitude, longitude)."""
    try:
        degrees = np.array(pairs, float).reshape(len(pairs), 2)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{where}: every point needs a latitude and a longitude, as numbers.") from None
    if len(bad := np.flatnonzero(~(np.abs(degrees) <= (90, 180)).all(axis=1))):
        latitude, longitude = degrees[bad[0]]
        raise InputError(
            f"{where}, point {bad[0] + 1}: latitude {latitude:.8g} and longitude {longitude:.8g} are not on the "
            "Earth. Give both in degrees of WGS 84."
        )
    return degrees


def way_through(pairs: Any, where: str, tags: dict[str, Any] | None = None) -> Way:
    return Way(earth.to_points(*checked_degrees(pairs, where).T), tags or {})
