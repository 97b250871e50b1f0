"""The mass that a locomotive can haul: the ruling grade, and the starting, siding and momentum-grade checks.

Masses are those of the consist, without locomotives. Specific resistances are shares of weight, and gradients are
reduced ones, with curves included.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...common.units import TONNE, Array, G
from .roots import edge
from .stepping import HAULED_ROTATING_FACTOR, speed_steps

STOPPING_ALLOWANCE_M: Final = 10.0
NORM_STEP_KG: Final = 50 * TONNE
HEAVIEST_KG: Final = 100_000 * TONNE  # beyond any train; a limit above it is no limit


@dataclass(frozen=True)
class Haulage:
    """Locomotives at their rated point, before wagons of any mass."""

    locomotive_mass_kg: float
    rated_effort_n: float
    rated_speed_m_s: float
    locomotive_resistance: Callable[[Array], Array]  # specific, under power
    consist_resistance: Callable[[Array], Array]
    full_effort_n: Callable[[Array], Array]
    rotating_factor: float = HAULED_ROTATING_FACTOR

    def acceleration_m_s2(self, mass_kg: Array | float, speed_m_s: Array, gradient: float, grip: float = 1.0) -> Array:
        """Under full power, never with more than the rated effort times `grip`, the adhesion left in a curve."""
        most = self.rated_effort_n * grip
        effort = np.where(speed_m_s > self.rated_speed_m_s, np.minimum(self.full_effort_n(speed_m_s), most), most)
        resisted = self.locomotive_mass_kg * self.locomotive_resistance(speed_m_s)
        resisted = resisted + mass_kg * self.consist_resistance(speed_m_s)
        return ((effort - resisted * G) / (mass_kg + self.locomotive_mass_kg) - gradient * G) / self.rotating_factor


@dataclass(frozen=True)
class WagonShare:
    share: float  # of the consist's mass
    mass_kg: float  # of one wagon
    length_m: float


def ruling_masses_kg(haulage: Haulage, gradient: Array, grip: Array | float = 1.0) -> Array:
    """The mass held at the rated speed. Negative if the locomotive cannot lift itself; infinite down a steep fall."""
    speed = np.array(haulage.rated_speed_m_s)
    wagons = (haulage.consist_resistance(speed) + gradient) * G
    own = (haulage.locomotive_resistance(speed) + gradient) * haulage.locomotive_mass_kg * G
    return np.where(wagons > 0, (haulage.rated_effort_n * grip - own) / np.maximum(wagons, 1e-12), np.inf)


def ruling_mass_kg(haulage: Haulage, gradient: float) -> float:
    return float(ruling_masses_kg(haulage, np.array(gradient)))


def rounded_kg(mass_kg: float) -> float:
    """To the nearest 50 t, as the rules have it, so the norm may balance just under the rated speed."""
    return math.floor(mass_kg / NORM_STEP_KG + 0.5) * NORM_STEP_KG


def starting_mass_kg(effort_n: float, locomotive_mass_kg: float, starting_resistance: float, gradient: float) -> float:
    """The most that breaks away from rest. The wagons' starting resistance applies to the locomotive too.

    >>> round(starting_mass_kg(614e3, 184e3, 1.1487e-3, 0.0) / TONNE, -2)
    54300.0
    """
    held = (starting_resistance + gradient) * G
    return effort_n / held - locomotive_mass_kg if held > 0 else math.inf


def wagon_counts(mass_kg: float, wagons: Sequence[WagonShare]) -> list[int]:
    return [math.floor(mass_kg * w.share / w.mass_kg + 0.5) for w in wagons]


def train_length_m(mass_kg: float, wagons: Sequence[WagonShare], locomotive_length_m: float) -> float:
    counts = wagon_counts(mass_kg, wagons)
    return locomotive_length_m + sum(count * w.length_m for count, w in zip(counts, wagons, strict=True))


def siding_mass_kg(siding_m: float, wagons: Sequence[WagonShare], locomotive_length_m: float) -> float:
    """The most whose whole wagons fit into the siding's useful length, with room to stop."""
    room = siding_m - STOPPING_ALLOWANCE_M
    return edge(lambda mass: train_length_m(mass, wagons, locomotive_length_m) <= room, 0.0, HEAVIEST_KG)


def momentum_run(haulage: Haulage, mass_kg: float, gradient: float, entry_m_s: float) -> tuple[Array, Array]:
    """Distances and speeds up a climb, from the entry down to the rated speed.

    If the speed settles above the rated one, the last distance is infinite.
    """
    speed = np.linspace(entry_m_s, haulage.rated_speed_m_s, 201)
    acceleration = haulage.acceleration_m_s2(mass_kg, speed, gradient)
    settled = np.flatnonzero(acceleration >= 0)
    if not settled.size:
        return np.cumsum(np.r_[0.0, speed_steps(speed, acceleration)[1]]), speed
    last = max(int(settled[0]), 1)
    distance = np.cumsum(np.r_[0.0, speed_steps(speed[:last], acceleration[:last])[1]])
    return np.r_[distance, math.inf], np.r_[speed[:last], speed[last - 1]]


def momentum_mass_kg(haulage: Haulage, gradient: float, length_m: float, entry_m_s: float) -> float:
    """The most that tops the climb at the rated speed or faster."""

    def tops(mass_kg: float) -> bool:
        return bool(momentum_run(haulage, mass_kg, gradient, entry_m_s)[0][-1] >= length_m)

    return math.inf if tops(HEAVIEST_KG) else edge(tops, 0.0, HEAVIEST_KG)


def rushed_masses_kg(
    haulage: Haulage, masses_kg: Array, step_m: Array, gradient: Array, grip: Array, ceiling_m_s: Array
) -> Array:
    """For each step of a line, the greatest of the rising `masses_kg` that gets over it under full power, or 0.

    The run starts from rest. `ceiling_m_s` caps the speed at the end of a step, and is 0 at a stop. A mass fails
    where it is down to the rated speed and still slowing. It then goes on from that speed, so that one hard climb
    does not condemn the line beyond it.
    """
    speed, best = np.zeros_like(masses_kg), np.empty_like(step_m)
    held_kg = ruling_masses_kg(haulage, gradient, grip)
    for k in range(step_m.size):
        squared = speed**2 + 2 * step_m[k] * haulage.acceleration_m_s2(masses_kg, speed, gradient[k], grip[k])
        least = np.minimum(speed, haulage.rated_speed_m_s)
        failed = (squared < least**2) & (masses_kg > held_kg[k])
        best[k] = np.r_[0.0, masses_kg][np.argmax(failed)] if failed.any() else masses_kg[-1]
        speed = np.minimum(np.sqrt(np.maximum(squared, least**2)), ceiling_m_s[k])
    return best
