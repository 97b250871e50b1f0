"""Putting a log's samples in order of time, whatever its recorder's clock did."""

from dataclasses import fields, replace

import numpy as np

from ....common.errors import InputError
from ....common.units import HOUR, Array
from .log import Fault, Indices, Log, MotorReadings

_DAY_S = 24 * HOUR
_LONGEST_S = 60 * _DAY_S
_SHUFFLED = 0.1  # with more than this share of steps backward, the rows were sorted by something else


def in_time_order(log: Log) -> tuple[Log, list[Fault]]:
    """The log with its time counting from 0 and strictly rising."""
    rows = np.flatnonzero(np.isfinite(log.time_s))
    _require_samples(log, rows.size)
    steps = np.diff(log.time_s[rows])
    if (steps < 0).sum() > 9 * (steps > 0).sum():
        rows = rows[::-1]  # newest first
    elif (steps < 0).sum() > max(_SHUFFLED * steps.size, 3):
        rows = rows[np.argsort(log.time_s[rows], kind="stable")]
    rows = _without_repeats(log, rows)
    time = log.time_s[rows]
    _require_samples(log, np.unique(time).size)

    steps = np.diff(time)
    usual_s = float(np.median(abs(steps[steps != 0])))
    stray = _strays(time, usual_s)
    stray_before = np.flatnonzero(stray) - np.arange(stray.sum())
    rows, time = rows[~stray], time[~stray]

    steps = np.diff(time)
    steps[(steps < HOUR - _DAY_S) & (steps > -_DAY_S)] += _DAY_S  # midnight
    set_back = np.flatnonzero(steps < 0)
    amounts = -steps[set_back]
    steps[set_back] = usual_s
    time = _spread(np.r_[0.0, np.cumsum(steps)], usual_s)
    if not time[-1] < _LONGEST_S:
        raise InputError(
            f"{log.name}: the log spans {time[-1] / _DAY_S:.3g} days. Check the unit of its time, "
            "and give one trip in each file."
        )
    _require_samples(log, time.size)
    faults = [
        Fault("clock", float(at), float(at), "a row's time is out of sequence; the row was left out")
        for at in time[np.minimum(stray_before, time.size - 1)]
    ] + [
        Fault("clock", float(time[i]), float(time[i + 1]), f"the clock went back {back:.0f} s; time was counted on")
        for i, back in zip(set_back, amounts, strict=True)
    ]
    return replace(_taken(log, rows), time_s=time), faults


def _require_samples(log: Log, count: int) -> None:
    if count < 3:
        raise InputError(f"{log.name}: a trip needs samples at 3 or more different times, and this has {count}.")


def _without_repeats(log: Log, rows: Indices) -> Indices:
    """Drops a block that was written twice, as where two downloads overlap."""
    witness = next(
        (c for c in (log.speed_m_s, log.position_m, log.chainage_km, log.latitude_deg) if c is not None), None
    )
    time = log.time_s[rows]
    if witness is None or not (np.diff(time) < 0).any():
        return rows
    order = np.argsort(time, kind="stable")
    again = np.zeros(rows.size, bool)
    again[order[1:]] = (np.diff(time[order]) == 0) & (np.diff(witness[rows][order]) == 0)
    behind = np.r_[False, time[1:] <= np.maximum.accumulate(time)[:-1]]
    # A clock set back repeats times too, and then the values agree only here and there.
    return rows[~again] if again.sum() > 0.9 * behind.sum() else rows


def _strays(time: Array, usual_s: float) -> np.ndarray:
    """Single samples whose time lies outside that of their neighbours, which agree with each other."""
    before, own, after = time[:-2], time[1:-1], time[2:]
    inner = (before <= after) & ((own < before) | (own > after))
    first = time[0] > time[1] and time[1] <= time[2] and time[0] - time[1] < _DAY_S - HOUR
    last = time[-1] - time[-2] > max(_DAY_S, 100 * usual_s)
    return np.r_[first or time[1] - time[0] > max(_DAY_S, 100 * usual_s), inner, last]


def _spread(time: Array, usual_s: float) -> Array:
    """Samples that share a stamp are spaced out up to the next one: the clock is coarser than the recorder."""
    starts = np.flatnonzero(np.r_[True, np.diff(time) > 0])
    if starts.size == time.size:
        return time
    sizes = np.diff(np.r_[starts, time.size])
    room = np.minimum(np.diff(np.r_[time[starts], np.inf]), usual_s)
    return time + (np.arange(time.size) - np.repeat(starts, sizes)) * np.repeat(room / sizes, sizes)


def _taken(log: Log, rows: Indices) -> Log:
    def picked(record: Log | MotorReadings) -> dict:
        values = {field.name: getattr(record, field.name) for field in fields(record)}
        return {name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)}

    return replace(log, **picked(log), motors=log.motors and replace(log.motors, **picked(log.motors)))
