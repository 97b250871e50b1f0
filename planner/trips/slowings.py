"""Where traffic, or something that the log does not show, took the run out of the driver's hands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...common.errors import InputError
from ...common.files import shown
from ...common.units import KMH, Array
from .driven import AT_STATION_M, Driven
from .forces import clear_force_n
from .logs.log import Mask
from .logs.series import joined_runs, runs
from .logs.words import yes_or_no

# `doubtful` might have been a signal. `timetable` is a booked stop, and `orders` a new arrival time.
Kind = Literal["signal", "excused", "stop", "doubtful", "gap", "orders", "timetable"]

_PRECEDENCE: tuple[Kind, ...] = ("stop", "signal", "excused", "gap", "doubtful", "orders", "timetable")
_SAME_BRAKING_M = 300.0
_LEAST_DROP_M_S = 5 * KMH
_SIGNAL_DROP_M_S = 10 * KMH
_SIGNAL_SPEED_M_S = 41 * KMH  # signals slow a train to 40 km/h or less for a turnout or a danger ahead
_SLOW_BAND_M_S = 5 * KMH
_LONGEST_SLOW_M = 5000.0
_LEAST_HELD_M = 200.0
_NEAR_M = 600.0
_APPROACH_M = 3000.0  # to a booked stop the signals are restrictive as a matter of course
_BLOCK_M = 1500.0
_LONG_GAP_S = 20.0


@dataclass(frozen=True)
class Window:
    """From one sample to another. The driver is judged before and after it, and not within it."""

    first: int
    last: int
    kind: Kind


@dataclass(frozen=True)
class Excuses:
    """A trip list's word on the slowings: those at some kilometres were for signals, or all, or none."""

    every: bool | None = None
    spans_km: tuple[tuple[float, float], ...] = ()


def excuses_of(cell: str) -> Excuses:
    """From "all", "none", or kilometres such as "16; 18.2-19"."""
    word = cell.strip().lower()
    if word in ("", "-", "–", "—"):
        return Excuses()
    every = {"all": True, "все": True, "усі": True, "всі": True, "none": False, "немає": False}.get(word)
    if every is not None or (not word[0].isdigit() and (every := yes_or_no(word)) is not None):
        return Excuses(every)
    spans = []
    for part in re.split(r"\s*;\s*|,\s+|\s+(?:and|и|і|та)\s+", re.sub(r"km|км", "", word).strip()):
        if not (found := re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)(?:\s*[-–]\s*(\d+(?:[.,]\d+)?))?\s*", part)):
            raise InputError(f"{shown(cell)} is not a place. Write kilometres like 16 or 15.5-17; 31, or all, or none.")
        ends = [float(text.replace(",", ".")) for text in found.groups(found[1])]
        spans.append((min(ends), max(ends)))
    return Excuses(None, tuple(spans))


def shows_signals(driven: Driven) -> bool:
    """Whether the log would have shown any signal. A column that only marks some does not."""
    log = driven.log
    return any(c is not None and np.isfinite(c).mean() > 0.8 for c in (log.restrictive, log.permitted_m_s))


def windows(driven: Driven, excuses: Excuses, notes: list[str]) -> list[Window]:
    """In running order, and apart from each other."""
    slowings = list(_slowings(driven))
    found = [*_stops(driven, slowings), *_signals(driven, slowings), *_gaps(driven), *_orders(driven)]
    found += _excused(driven, slowings, excuses, notes)
    if excuses.every is None and not shows_signals(driven):
        found += [Window(s.first, s.last, "doubtful") for s in slowings if s.like_a_signal]
    merged: list[Window] = []
    for window in sorted(found, key=lambda window: window.first):
        if merged and window.first <= merged[-1].last:
            kind = min(merged[-1].kind, window.kind, key=_PRECEDENCE.index)
            merged[-1] = replace(merged[-1], last=max(merged[-1].last, window.last), kind=kind)
        else:
            merged.append(window)
    return merged


@dataclass(frozen=True)
class _Slowing:
    """From the first touch of the brake until the train gathers speed again."""

    first: int
    last: int
    called_for: bool  # by a limit, a brake test, a descent or a stop
    like_a_signal: bool


def _slowings(driven: Driven) -> Iterator[_Slowing]:
    forces, train = driven.forces, driven.train
    x, speed, clear_n = forces.position_m, forces.speed_m_s, clear_force_n(forces)
    halts = np.array([*(stop.position_m for stop in driven.stops), driven.to_m if speed[-1] < 1 else np.inf])
    tests = np.array([mark.from_m for mark in driven.line.marks if mark.kind == "brake_test"])
    signals = np.array([item.position_m for item in driven.line.objects if item.kind == "signal"])
    for first, released in joined_runs(forces.wheel_n < -clear_n, x, _SAME_BRAKING_M):
        low = float(speed[first : released + 1].min())
        if speed[first] - low < _LEAST_DROP_M_S:
            continue
        last = _resumed(driven, released, low, forces.wheel_n > clear_n)
        near = slice(*np.searchsorted(x, [x[released] - _NEAR_M / 6, x[released] + _NEAR_M]))
        limit = float(driven.limit_m_s[near].min(initial=driven.limit_m_s[released]))
        runs_away = -forces.grade_n[first:released].mean() > forces.resistance_n[first:released].mean()
        called_for = bool(
            low > limit - _SIGNAL_DROP_M_S
            or ((halts >= x[first]) & (halts < x[released] + _BLOCK_M / 1.5)).any()
            or (abs(tests - x[first]) < _BLOCK_M).any()
            or (runs_away and not train.brakes.holds_speed and low > 0.7 * limit)
        )
        held_m = x[last] - x[released] - low * train.brakes.release_to_power_s
        held = held_m > max(_LEAST_HELD_M, train.length_m / 2) and low < 0.85 * limit
        by_a_signal = signals.size < 2 or ((signals > x[first]) & (signals < x[last] + _BLOCK_M)).any()
        marked = speed[first] - low > _SIGNAL_DROP_M_S and (held or low < _SIGNAL_SPEED_M_S) and by_a_signal
        yield _Slowing(first, last, called_for, bool(marked) and not called_for)


def _resumed(driven: Driven, released: int, low_m_s: float, pulls: Mask) -> int:
    """Where the slow running ends: at the start of the power that lifts the speed, or where a descent does."""
    x, speed = driven.forces.position_m, driven.forces.speed_m_s
    end = min(int(np.searchsorted(x, x[released] + _LONGEST_SLOW_M)), x.size - 1)
    faster = np.flatnonzero(speed[released:end] > low_m_s + _SLOW_BAND_M_S)
    if not faster.size:
        return min(int(np.searchsorted(x, x[released] + driven.train.length_m + _LEAST_HELD_M * 2)), x.size - 1)
    out = released + int(faster[0])
    slow = released + int(np.flatnonzero(np.r_[True, speed[released + 1 : out] < low_m_s + 0.4 * _SLOW_BAND_M_S])[-1])
    rising = pulls[released:slow] & (np.diff(speed[released : slow + 1]) > 0.01 * driven.forces.step_s[released:slow])
    return released + int(np.flatnonzero(np.r_[True, ~rising])[-1])


def _stops(driven: Driven, slowings: list[_Slowing]) -> Iterator[Window]:
    x, speed = driven.forces.position_m, driven.forces.speed_m_s
    for stop in driven.stops:
        there = np.flatnonzero(abs(x - stop.position_m) <= 1e-3)
        at = int(there[there.size // 2]) if there.size else int(abs(x - stop.position_m).argmin())
        if driven.is_booked(stop):
            yield Window(at, at, "timetable")
            continue
        # The driver runs up to a signal at danger in several steps.
        first = int(np.flatnonzero(np.r_[True, speed[1:at] > 3.0])[-1])
        for slowing in reversed([s for s in slowings if s.first <= first]):
            if slowing.last >= first or x[first] - x[slowing.last] < _SAME_BRAKING_M:
                first = slowing.first
        yield Window(first, at, "stop")


def _sample(driven: Driven, time_s: float) -> int:
    return min(int(np.searchsorted(driven.forces.time_s, time_s)), driven.forces.time_s.size - 1)


def _signals(driven: Driven, slowings: list[_Slowing]) -> Iterator[Window]:
    log, x, time = driven.log, driven.forces.position_m, driven.forces.time_s
    restrictive = np.zeros(log.time_s.size, bool) if log.restrictive is None else _held(log.restrictive) > 0
    if log.permitted_m_s is not None:
        # The cab signalling also leads down to the line's own limits.
        ahead = np.interp(
            np.interp(log.time_s, time, x) + np.array([[0.0], [_NEAR_M], [_BLOCK_M]]), x, driven.limit_m_s
        )
        restrictive |= _held(log.permitted_m_s) < ahead.min(axis=0) - _LEAST_DROP_M_S
    booked = np.array([*(stop.position_m for stop in driven.line.stops), driven.to_m])
    for a, b in runs(restrictive):
        first, last = _sample(driven, log.time_s[max(a - 1, 0)]), _sample(driven, log.time_s[b - 1])
        caused = [s for s in slowings if s.last >= first and time[s.first] <= time[last] + 10]
        to_a_stop = abs(booked - x[last]).min() < AT_STATION_M and x[last] - x[first] < _APPROACH_M
        if x[last] - x[first] > _LEAST_HELD_M / 4 and not to_a_stop and (caused or time[last] - time[first] > 30):
            yield Window(min([first, *(s.first for s in caused)]), max([last, *(s.last for s in caused)]), "signal")


def _held(values: Array) -> Array:
    """A recorder of events writes a value only when it changes. A column that only marks some rows is left alone."""
    known = np.isfinite(values)
    if known.mean() > 0.8 or np.unique(values[known]).size < 2:
        return values
    return values[np.maximum.accumulate(np.where(known, np.arange(values.size), 0))]


def _gaps(driven: Driven) -> Iterator[Window]:
    x = driven.forces.position_m
    for fault in driven.faults:
        first, last = _sample(driven, fault.from_s), _sample(driven, fault.to_s)
        if fault.kind == "gap" and fault.to_s - fault.from_s > _LONG_GAP_S and x[last] - x[first] > _LEAST_HELD_M:
            yield Window(first, last, "gap")


def _orders(driven: Driven) -> Iterator[Window]:
    due, time = driven.log.due_s, driven.log.time_s
    if due is not None:
        known = np.flatnonzero(np.isfinite(due))
        for row in known[1:][np.diff(due[known]) != 0]:
            yield Window(at := _sample(driven, float(time[row])), at, "orders")


def made_up_s(driven: Driven) -> float:
    """By how much orders on the way brought the arrival forward."""
    due = driven.log.due_s
    return 0.0 if due is None or not (known := due[np.isfinite(due)]).size else max(float(known[0] - known[-1]), 0.0)


def _excused(driven: Driven, slowings: list[_Slowing], excuses: Excuses, notes: list[str]) -> list[Window]:
    free = [s for s in slowings if not s.called_for]
    if excuses.every:
        return [Window(s.first, s.last, "excused") for s in free]
    found = []
    km = np.array([driven.line.chainage.km(x) for x in driven.forces.position_m.tolist()] if excuses.spans_km else [])
    for low, high in excuses.spans_km:
        near = (km >= low - _NEAR_M / 1000) & (km <= high + _NEAR_M / 1000)
        here = [Window(s.first, s.last, "excused") for s in slowings if near[s.first : s.last + 1].any()]
        if high > low and (inside := np.flatnonzero((km >= low) & (km <= high))).size:
            here.append(Window(int(inside[0]), int(inside[-1]), "excused"))
        if not here:
            notes.append(f"The trip list excuses a slowing at km {low:g}, and the log shows none there.")
        found += here
    return found
