"""The train vehicle by vehicle, and the couplings between them. SI units."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from ..common.units import KILO, KMH
from .curve import BySpeed
from .makeup import Makeup
from .resistance import Triple


@dataclass(frozen=True)
class Coupling:
    """Two SA-3 couplers with their friction draft gears. All but the limits are estimates, from simulators."""

    slack_m: float = 0.05  # free play, from taut to bunched
    travel_m: float = 0.09  # of the draft gear, each way
    loading_n_m: float = 2.0e7
    unloading_n_m: float = 5.0e6
    solid_n_m: float = 2.0e8  # beyond the travel
    preload_n: float = 5 * KILO
    starting_tension_n: float = 930 * KILO
    tension_n: float = 1275 * KILO
    compression_n: float | None = None  # None: each vehicle's own `compression_limit_n`


# What the first wagon's coupler may take from locomotives at the head: at rest, and once moving.
COUPLER_TENSION_N: Final = BySpeed(np.array([0, 5]) * KMH, np.array([Coupling.starting_tension_n, Coupling.tension_n]))


@dataclass(frozen=True)
class Vehicle:
    name: str
    mass_kg: float
    length_m: float
    axles: int
    locomotive: bool
    resistance: Triple  # a locomotive's is that when coasting
    shoe_force_n: float = 0.0  # calculated, of all a wagon's axles: its share of the air brake goes by this
    compression_limit_n: float = math.inf


def vehicles_in_order(makeup: Makeup) -> tuple[Vehicle, ...]:
    """Wagon groups keep the file's order. Where a count is fractional, its whole wagons share the group's mass."""
    head = makeup.locomotive
    unit = Vehicle(head.name, head.mass_kg, head.length_m, head.axles, True, head.coasting_resistance)
    wagons: list[Vehicle] = []
    for g in makeup.wagons:
        mass_kg, shoes_n = g.total_kg / g.whole_count, g.axle_force_n * g.axles
        one = Vehicle(g.name, mass_kg, g.length_m, g.axles, False, g.resistance, shoes_n, g.compression_limit_n)
        wagons += [one] * g.whole_count
    places = makeup.positions or ("head",) * makeup.locomotives
    ahead, amid, behind = ([unit] * places.count(place) for place in ("head", "middle", "tail"))
    half = len(wagons) // 2
    return (*ahead, *wagons[:half], *amid, *wagons[half:], *behind)
