"""A trip log as recorded, in SI units, and the faults that can be found in one."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....common.errors import InputError
from ....common.units import KMH, Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
FaultKind = Literal["gap", "jump", "clock", "meter", "impossible", "overspeed", "motor"]


@dataclass(frozen=True)
class Fault:
    """Something wrong in a log, and what was done about it. Times count from the log's first sample."""

    kind: FaultKind
    from_s: float
    to_s: float
    text: str


@dataclass(frozen=True, eq=False)
class MotorReadings:
    """One row a sample and one column a motor. The current is negative in electric braking."""

    names: tuple[str, ...]
    voltage_v: Array
    current_a: Array
    flux_wb: Array | None = None


@dataclass(frozen=True, eq=False)
class Log:
    """Every channel has one value a sample, NaN where none was recorded. A channel that the log lacks is None."""

    name: str
    time_s: Array
    speed_m_s: Array | None = None
    position_m: Array | None = None  # of the head, from the start of the line
    position_is_relative: bool = False  # an odometer, which does not tell where on the line
    chainage_km: Array | None = None
    latitude_deg: Array | None = None
    longitude_deg: Array | None = None
    notch: Indices | None = None  # into `notch_names`
    notch_names: tuple[str, ...] = ()
    line_voltage_v: Array | None = None
    line_current_a: Array | None = None
    energy_j: Array | None = None  # the three counters run on from any first reading
    regenerated_j: Array | None = None
    fuel_kg: Array | None = None
    motors: MotorReadings | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def from_fixes(cls, time_s: ArrayLike, position_m: ArrayLike, speed_kmh: ArrayLike, name: str = "trip") -> Self:
        time, position, speed = (np.asarray(values, float) for values in (time_s, position_m, speed_kmh))
        if not (time.ndim == 1 and time.shape == position.shape == speed.shape):
            raise InputError(f"{name}: there must be as many times as positions and speeds.")
        if time.size < 3:
            raise InputError(f"{name}: a trip needs at least 3 samples, and this has {time.size}.")
        return cls(name, time, speed * KMH, position)
