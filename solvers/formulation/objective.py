"""What a card minimises: its energy, plus a fixed cost for each change of the controls, at the given times."""

from dataclasses import dataclass

import numpy as np

from ...common.units import Array
from .layout import Modes

# What a change must save, in J/kg and s. 1 J/kg is about 1 kWh for 3400 t.
SEAMLESS = (0.25, 0.05)  # one instruction holds a speed uphill and down, so there are few changes anyway
REGULATED = (7.0, 0.4)  # a stepless drive with a freight brake: its many currents differ little in cost
NOTCHED = (1.8, 0.4)
LEAST_CHANGE_COST = 0.1  # the search measures its margins in changes

# Surcharges on what a driver does only when he must, as (changes, seconds).
RESERVE = (4.0, 15.0)  # the second step of the brake, other than for a stop
MAKESHIFT = (8.0, 25.0)  # the locomotive's brake, a brake test begun before its mark, a step held too long
BURST = (40.0, 25.0)  # a spell of power under the minimum time
SHORT_LAST_NOTCH = (8.0, 0.0)  # a light train may reach the limit while it is still notching up
SHORT_OTHER = (3.0, 0.0)


@dataclass(frozen=True)
class Objective:
    """A change must save `change` J/kg. Where time is dear, as in the fastest run, it must gain `change_s` instead."""

    change: float
    change_s: float

    @staticmethod
    def of(modes: Modes, change: float | None = None) -> "Objective":
        holding = modes.offered & modes.holds & modes.pulls
        cost, seconds = SEAMLESS if (holding & modes.air).any() else REGULATED if holding.any() else NOTCHED
        return Objective(cost if change is None else max(change, LEAST_CHANGE_COST), seconds)

    @property
    def burst(self) -> tuple[float, float]:
        """What a burst of power counts as when whole runs are compared: in J/kg, and in the fastest run's seconds."""
        return BURST[0] * self.change, BURST[0] * self.change_s + BURST[1]

    def of_change(self, second: Array) -> Array:
        """The cost of a change where a second is worth this much."""
        return np.maximum(self.change, second * self.change_s)
