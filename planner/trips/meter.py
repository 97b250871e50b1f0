"""A meter's column, or two readings taken by hand, shared out over the steps of a trip."""

from dataclasses import dataclass, field

import numpy as np

from ...common.units import Array
from ...models.train import Train
from .logs.log import Fault, Log
from .logs.series import fresh, resolution, running_total


@dataclass(frozen=True, eq=False)
class Metering:
    used: Array  # in each step, J or kg
    readings_s: Array  # the times at which `used` is tied to a measurement
    step: float  # the meter's resolution
    layover: float = 0.0  # what a dump's meter counted outside the trip
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def counter_of(log: Log, train: Train) -> Array | None:
    """Net of regeneration."""
    counter = log.fuel_kg if train.energy.diesel else log.energy_j
    if counter is not None and log.regenerated_j is not None and not train.energy.diesel:
        counter = counter - abs(log.regenerated_j)
    return counter if counter is not None and np.isfinite(counter).sum() > 1 else None


def by_hand(time_s: Array, estimate: Array, total: float) -> Metering:
    ends = time_s[[0, -1]]
    return Metering(_tied(time_s, estimate, ends, np.array([total - estimate.sum()])), ends, 0.0)


def by_column(log: Log, counter: Array, train: Train, time_s: Array, estimate: Array, gross: float) -> Metering | None:
    """`estimate` is what each step between `time_s` used by a weaker source. None: the meter outruns the train."""
    known, so_far, notes = np.isfinite(counter), running_total(estimate), []
    by_interval = _holds_intervals(counter[known], np.interp(log.time_s[known], time_s, so_far))
    if by_interval:
        counter = np.where(known, np.nancumsum(counter), np.nan)
        notes.append("The meter's cells were read as the amount of each interval, since they do not count up.")
        if (first := int(known.argmax())) > 0 and log.meter_share is None:  # the first interval began with the log
            counter[0], known[0] = 0.0, True
            counter[1:first] = np.nan
    step = resolution(counter[known])
    # A fine meter that repeats a value says that nothing was drawn. A coarse one says nothing.
    rows = known if step < 2 * gross / counter.size or by_interval else fresh(counter)
    time, counted = log.time_s[rows], np.diff(counter[rows])
    sense = -1.0 if train.energy.diesel and counted.sum() < 0 and np.median(counted) <= 0 else 1.0  # a tank's level
    counted = sense * counted

    # A reset or a misreading is a step that no power of this train could make in the time.
    most_rate = max(float(notch.rate.max()) for notch in train.notches) + train.auxiliary_rate
    leeway = 3 * most_rate * (np.diff(time) + 2) + 2 * min(step, 0.2 * gross)
    wrong = (abs(counted) > leeway) & (counted.size > 1)
    if wrong.sum() > max(3, 0.05 * wrong.size):
        return None
    used = _tied(time_s, estimate, time, np.where(wrong, 0.0, counted - np.diff(np.interp(time, time_s, so_far))))
    faults = [
        Fault("meter", float(time[i]), float(time[i + 1]), _leap(counted[i], train)) for i in np.flatnonzero(wrong)
    ]
    layover = 0.0
    if (share := log.meter_share) is not None:
        layover = sense * (share.summed if by_interval else share.advance) - counted[wrong].sum()
        layover -= float(used.sum() - np.diff(np.interp(time, time_s, running_total(used)))[wrong].sum())
        if not -0.5 * gross < layover < 0.5 * gross + 0.2 * most_rate * share.layover_s:
            faults.append(Fault("meter", 0.0, 0.0, _leap(layover, train, "between the trips; that is not counted")))
            layover = 0.0
    elif time[-1] - time[0] < 0.9 * (time_s[-1] - time_s[0]):
        notes.append(f"The meter was read only from {time[0]:.0f} to {time[-1]:.0f} s; the rest is estimated.")
    # A counter that ticks is right within a tick at every sample; one that is read now and then is right only then.
    ticks = step > 0 and counted.size > 3 and np.allclose(counted / step, np.round(counted / step), atol=0.01)
    return Metering(used, log.time_s[known] if ticks else time, step if ticks else 0.0, layover, faults, notes)


def _holds_intervals(cells: Array, expected: Array) -> bool:
    """Whether the cells' sum follows what the motion needs much better than the cells themselves do."""
    summed = np.cumsum(cells)
    if cells.size < 3 or (np.diff(cells) >= 0).all():
        return False
    as_intervals, as_counter = (np.mean(abs(c - c[0] - expected + expected[0])) for c in (summed, cells))
    return bool(as_intervals < 0.5 * as_counter)


def _tied(time_s: Array, estimate: Array, readings_s: Array, differences: Array) -> Array:
    """Between two readings, the difference is shared out as the consumption itself runs."""
    along = running_total(abs(estimate) + 1e-6 * (abs(estimate).mean() + 1e-9))
    total = np.interp(along, np.interp(readings_s, time_s, along), running_total(differences))
    total[[0, -1]] = 0.0, differences.sum()
    return estimate + np.diff(total)


def _leap(amount: float, train: Train, where: str = "") -> str:
    leap = f"the meter leaps by {amount / train.energy.per_unit:+.0f} {train.energy.unit}"
    return f"{leap} {where}" if where else f"{leap}; that step was estimated instead"
