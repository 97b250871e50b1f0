"""Putting a log's samples in order of time, whatever its recorder's clock did."""

from dataclasses import replace

import numpy as np

from ....common.errors import InputError
from ....common.units import HOUR, Array
from .log import Fault, Indices, Log
from .speeds import HARDEST_STOP_M_S2, ground_track_m

_DAY_S = 24 * HOUR
_LONGEST_S = 60 * _DAY_S
_FIRST_DATE_S = 3e8  # 1979: a later time is a date, and no count of seconds
_MOVING_M_S = 3.0
_SHUFFLED = 0.1  # with more than this share of steps backward, the rows were sorted by something else


def in_time_order(log: Log) -> Log:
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
    overnight = 2 * HOUR if time.min() > 0 and time.max() < _DAY_S else _DAY_S - HOUR
    steps[(steps < -overnight) & (steps > -_DAY_S)] += _DAY_S  # midnight
    log, started = log.taken(rows), float(time[0]) if time[0] > _FIRST_DATE_S else log.started
    forward = [(i, float(steps[i] - real_s)) for i, real_s in _set_forward(log, steps, usual_s)]
    for i, leap_s in forward:
        steps[i] -= leap_s
    set_back = np.flatnonzero(steps < 0)
    amounts = -steps[set_back]
    steps[set_back] = usual_s
    time = _spread(np.r_[0.0, np.cumsum(steps)], usual_s)
    if not time[-1] < _LONGEST_S:
        raise InputError(
            f"{log.name}: the log spans {time[-1] / _DAY_S:.3g} days. Check the unit of its time, or split the file."
        )
    _require_samples(log, time.size)
    faults = [
        Fault("clock", float(at), float(at), "a row's time is out of sequence; the row was left out")
        for at in time[np.minimum(stray_before, time.size - 1)]
    ] + [
        Fault("clock", float(time[i]), float(time[i + 1]), f"the clock went back {back:.0f} s; time was counted on")
        for i, back in zip(set_back, amounts, strict=True)
    ]
    faults += [
        Fault("clock", float(time[i]), float(time[i + 1]), f"the clock went forward {leap:.0f} s; time was counted on")
        for i, leap in forward
    ]
    return replace(log, time_s=time, started=started, faults=(*log.faults, *faults))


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


def _set_forward(log: Log, steps_s: Array, usual_s: float) -> list[tuple[int, float]]:
    """Each step that is long only on the clock, with the time that it really took.

    A train at speed cannot have stopped and started again within the few metres that it moved. Where the log has no
    position, or the train stands, only a leap of a whole hour is taken for the clock's.
    """
    found, east_north = [], ground_track_m(log)
    for i in np.flatnonzero(steps_s > max(2.5 * usual_s, usual_s + 2)).tolist():
        speeds = [_speed_beside(log, east_north, steps_s, i, side) for side in (-1, 1)]
        moved = np.nan if east_north is None else float(np.hypot(*(east_north[i + 1] - east_north[i])))
        slowest, mean = min(speeds), sum(speeds) / 2
        whole_hour = abs(steps_s[i] - usual_s - HOUR) <= 1.0
        if slowest > _MOVING_M_S and moved > 0.3 * slowest * usual_s:
            room_to_stop = max(slowest**2 / HARDEST_STOP_M_S2, 1.5 * slowest * usual_s)
            if moved < min(room_to_stop, 0.5 * slowest * steps_s[i]):
                found.append((i, usual_s * max(round(moved / mean / usual_s), 1)))
        elif whole_hour and abs(speeds[1] - speeds[0]) < 1 + 0.5 * usual_s and not moved > 30 + 2 * mean * usual_s:
            found.append((i, usual_s))
    return found


def _speed_beside(log: Log, east_north: Array | None, steps_s: Array, step: int, side: int) -> float:
    if log.speed_m_s is not None and np.isfinite(speed := log.speed_m_s[step + (side > 0)]):
        return abs(float(speed))
    near = np.arange(step + side, step + 4 * side, side)
    near = near[(near >= 0) & (near < steps_s.size)]
    if east_north is None or not near.size:
        return 0.0
    moved = np.hypot(*(east_north[near + 1] - east_north[near]).T)
    return float(np.median(np.nan_to_num(moved / np.maximum(steps_s[near], 1e-3))))
