"""Factors into SI: `80 * KMH` is in m/s, and `speed_m_s / KMH` is in km/h."""

from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

G: Final = 9.81  # m/s²
KMH: Final = 1 / 3.6
KWH: Final = 3.6e6
PERMILLE: Final = 1e-3
TONNE: Final = 1e3
KILO: Final = 1e3
MINUTE: Final = 60.0
HOUR: Final = 3600.0
YARD: Final = 0.9144
CHAIN: Final = 22 * YARD
MILE: Final = 1609.344  # 80 chains
