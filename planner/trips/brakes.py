"""What a log itself tells of the brakes: by the brake pipe's pressure, or by a column that says when one is on."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.units import Array
from ...models.train import Train
from .forces import Forces, electric_brake_n
from .logs.log import Log, Mask
from .logs.series import midpoints

_APPLIED = 0.95  # of the charged pipe's pressure; the lightest step takes off about a tenth
_FILLING_S, _RELEASING_S = 5.0, 60.0  # by which the force may lead the record, and outlast it
_SURELY_BRAKING = 3.0  # times the resistance: such a force is a brake, whatever the column says


@dataclass(frozen=True, eq=False)
class BrakeRecord:
    """For each step of the motion. None where the log has no such column."""

    applied: Mask | None = None
    released: Mask | None = None  # for long enough to have no force left
    air_only: bool = False  # the record does not show the electric brake

    def on(self, steps: int) -> Mask:
        return np.zeros(steps, bool) if self.applied is None else self.applied

    def applied_to(self, forces: Forces, train: Train) -> Forces:
        """A retarding force with the brakes off is the wind or the wagons, and no braking."""
        if self.released is None:
            return forces
        possible = electric_brake_n(train, forces.mean_speed_m_s) * self.air_only
        drag = self.released & (forces.wheel_n > -_SURELY_BRAKING * forces.resistance_n - possible)
        return replace(forces, wheel_n=np.where(drag, np.maximum(forces.wheel_n, -possible), forces.wheel_n))


def brake_record(log: Log, time_s: Array) -> BrakeRecord:
    if log.braking is not None:
        known, applied = np.isfinite(log.braking), log.braking > 0
    elif log.brake_pipe is not None:
        known = np.isfinite(log.brake_pipe)
        applied = log.brake_pipe < _APPLIED * np.percentile(log.brake_pipe[known], 75)
    else:
        return BrakeRecord()
    middles, last = midpoints(time_s), log.time_s.size - 1
    row = np.clip(np.searchsorted(log.time_s, middles) - 1, 0, last)
    count = np.r_[0, np.cumsum(applied | ~known)]
    since, until = (np.searchsorted(log.time_s, middles + shift) for shift in (-_RELEASING_S, _FILLING_S))
    released = count[np.minimum(until, last) + 1] == count[np.maximum(since - 1, 0)]
    return BrakeRecord(applied[row], released, log.braking is None)
