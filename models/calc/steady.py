"""The steady-speed estimate: each profile element is run at the speed where effort and resistance balance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...common.units import MINUTE, Array
from .roots import edge

Force = Callable[[Array], Array]  # N against m/s

DC_VOLTAGE_V: Final = 3000.0
AC_VOLTAGE_V: Final = 25000.0
AC_TOTAL_OVER_ACTIVE: Final = 1.15
NETWORK_EFFICIENCY: Final = 0.89
SUBSTATION_EFFICIENCY: Final = 0.96
HAULED_ALLOWANCE_S: Final = 3 * MINUTE  # for one start and one stop
MULTIPLE_UNIT_ALLOWANCE_S: Final = 0.9 * MINUTE


@dataclass(frozen=True)
class Running:
    """One element at one speed."""

    length_m: float
    speed_m_s: float
    effort_n: float

    @property
    def time_s(self) -> float:
        return self.length_m / self.speed_m_s

    @property
    def power_w(self) -> float:
        return self.effort_n * self.speed_m_s

    @property
    def work_j(self) -> float:
        return self.effort_n * self.length_m


def balance(length_m: float, effort: Force, resistance: Force, lowest_m_s: float, top_m_s: float) -> Running | None:
    """The element at the highest speed that the effort can keep, or None if it can keep none.

    `resistance` includes gradient and curves. At `top_m_s`, the limit, the train takes only what it needs.
    """

    def keeps(speed_m_s: Array) -> Array:
        available = effort(speed_m_s)
        return np.asarray(available >= resistance(speed_m_s), float)

    # Notches make a saw-tooth with several roots, so scan for the last one before bisecting.
    grid = np.linspace(min(lowest_m_s, top_m_s), top_m_s, 400)
    kept = np.flatnonzero((keeps(grid) > 0) & (grid > 0))
    if not kept.size:
        return None
    speed = top_m_s
    if kept[-1] < grid.size - 1:
        speed = edge(lambda v: bool(keeps(np.array(v))), float(grid[kept[-1]]), float(grid[kept[-1] + 1]))
    return Running(length_m, speed, max(float(resistance(np.array(speed))), 0.0))


def dc_current_a(drawn_w: float) -> float:
    return drawn_w / DC_VOLTAGE_V


def ac_current_a(drawn_w: float) -> float:
    """The total current, which loads the supply. Times the voltage it overstates the energy."""
    return AC_TOTAL_OVER_ACTIVE * drawn_w / AC_VOLTAGE_V
