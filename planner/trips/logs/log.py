"""A trip log as recorded, in SI units, and the faults that can be found in one."""

from dataclasses import dataclass, fields, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....common.errors import InputError
from ....common.units import KMH, Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
FaultKind = Literal["gap", "jump", "clock", "frozen", "meter", "impossible", "overspeed", "motor"]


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


@dataclass(frozen=True)
class MeterShare:
    """A trip's share of the meter of a dump, in J or kg: from the end of the trip before to its own end."""

    advance: float  # if the column is a running counter
    summed: float  # if each cell holds its own interval's amount
    layover_s: float  # of that span, outside the trip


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
    power_w: Array | None = None  # at the pantograph, negative in regeneration
    accuracy_m: Array | None = None  # of a GNSS fix
    restrictive: Array | None = None  # 1 while the signal ahead restricts the train, 0 while it is clear
    permitted_m_s: Array | None = None  # by the cab signalling
    brake_pipe: Array | None = None  # its pressure, in any unit
    braking: Array | None = None  # 1 while any brake is on
    due_s: Array | None = None  # when the train is due at the end; it changes on orders
    mass_kg: Array | None = None  # of the consist, as the driver entered it
    driver: Indices | None = None  # into `driver_names`
    driver_names: tuple[str, ...] = ()
    started: float | None = None  # seconds after 1970 at the first sample, once the time counts from 0
    faults: tuple[Fault, ...] = ()  # found and mended so far
    is_clean: bool = False  # it has been through `cleaning.cleaned`
    meter_share: MeterShare | None = None  # only in a trip that was cut from a dump

    def taken(self, rows: Indices | slice) -> Self:
        """The log with only these rows of every channel."""

        def picked(record: "Log | MotorReadings") -> dict:
            values = {field.name: getattr(record, field.name) for field in fields(record)}
            return {name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)}

        return replace(self, **picked(self), motors=self.motors and replace(self.motors, **picked(self.motors)))

    @classmethod
    def from_fixes(cls, time_s: ArrayLike, position_m: ArrayLike, speed_kmh: ArrayLike, name: str = "trip") -> Self:
        time, position, speed = (np.asarray(values, float) for values in (time_s, position_m, speed_kmh))
        if not (time.ndim == 1 and time.shape == position.shape == speed.shape):
            raise InputError(f"{name}: there must be as many times as positions and speeds.")
        if time.size < 3:
            raise InputError(f"{name}: a trip needs at least 3 samples, and this has {time.size}.")
        return cls(name, time, speed * KMH, position)
