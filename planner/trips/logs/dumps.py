"""Cutting a recorder's dump, of many days and both directions, into trips."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....common.units import HOUR, Array
from .log import Log, MeterShare
from .series import midpoints, running_median, running_total, runs
from .speeds import ground_track_m, longest_step_s

_LAYOVER_S = 2 * HOUR  # a longer stand ends a trip
_MARGIN_S = 20.0  # of rest, kept at either end of a trip
_LEAST_MOVE_M = 100.0  # less tells no direction
_SHUNTING_M = 500.0  # a shorter piece is no trip
_HEADING_M = 300.0
_LEAP_M = 1000.0
_FASTEST_M_S = 90.0
_WHOLE_LINE = 0.97


@dataclass(frozen=True)
class _Move:
    """From one rest to the next."""

    first: int
    last: int
    length_m: float
    setting_off: Array  # headings, as vectors; zero where the log has no positions
    arriving: Array


def split(log: Log, line_length_m: float = np.inf) -> list[Log]:
    """The trips in a log that is in time order. A log of one trip comes back as it is.

    A trip ends at a rest after which the train turns back, is somewhere else, has another driver or has stood for
    two hours. Without positions, it also ends once it has covered the line.
    """
    track = ground_track_m(log)
    if track is not None and (known := np.isfinite(track[:, 0])).sum() > 2:
        track = np.column_stack([np.interp(log.time_s, log.time_s[known], axis[known]) for axis in track.T])
    else:
        track = None
    located = track is not None and not log.position_is_relative
    pieces: list[list[_Move]] = []
    for move in _moves(log, track):
        covered = not located and bool(pieces) and sum(m.length_m for m in pieces[-1]) > _WHOLE_LINE * line_length_m
        if not pieces or (covered and move.length_m > _SHUNTING_M) or _is_new_trip(log, track, pieces[-1][-1], move):
            pieces.append([])
        pieces[-1].append(move)
    lengths = [sum(move.length_m for move in piece) for piece in pieces]
    trips = [piece for piece, length in zip(pieces, lengths, strict=True) if length >= _SHUNTING_M]
    if len(pieces) < 2 or not trips:
        return [log]
    if shunted := [length for length in lengths if length < _SHUNTING_M]:
        note = (
            f"{log.name}: {len(shunted)} short move(s), {sum(shunted):.0f} m in all, count as layover and not as trips."
        )
        log = replace(log, notes=(*log.notes, note))
    return _cut(log, [_rows(log.time_s, piece[0].first, piece[-1].last) for piece in trips])


def _moves(log: Log, track: Array | None) -> list[_Move]:
    time, steps_s = log.time_s, np.diff(log.time_s)
    usual_s = float(np.median(steps_s))
    velocity = np.zeros((steps_s.size, 2))
    if track is not None:  # over some seconds, so that neither noise nor a slow channel looks like a turn
        ahead, behind = (np.column_stack([np.interp(time + s, time, axis) for axis in track.T]) for s in (5.0, -5.0))
        velocity = np.column_stack([midpoints(running_median(axis, 5)) for axis in (ahead - behind).T / 10])
    if log.speed_m_s is not None and (known := np.isfinite(log.speed_m_s)).sum() > 2:
        speed = running_median(np.interp(time, time[known], abs(log.speed_m_s[known])), 3 if usual_s < 5 else 1)
        speed, slowest = midpoints(speed), np.minimum(speed[1:], speed[:-1])
    else:
        speed = slowest = np.hypot(*velocity.T)
    moving = (slowest > np.clip(0.2 * usual_s, 1.5, 5.0)) & (steps_s < max(longest_step_s(time), 600.0))
    run = running_total(np.minimum(speed, _FASTEST_M_S) * steps_s * moving)
    direction = velocity / np.maximum(np.hypot(*velocity.T), 1e-9)[:, None] * np.diff(run)[:, None]
    moves = []
    for first, last in runs(moving):
        if (length := float(run[last] - run[first])) >= _LEAST_MOVE_M:
            early, late = np.searchsorted(run, [run[first] + _HEADING_M, run[last] - _HEADING_M])
            headings = direction[first : min(early + 1, last)].sum(0), direction[max(late - 1, first) : last].sum(0)
            moves.append(_Move(first, last, length, *headings))
    return moves


def _is_new_trip(log: Log, track: Array | None, before: _Move, after: _Move) -> bool:
    rest_s = float(log.time_s[after.first] - log.time_s[before.last])
    if rest_s >= _LAYOVER_S or before.arriving @ after.setting_off < 0:
        return True
    if log.driver is not None:
        names = [log.driver_names[log.driver[(move.first + move.last) // 2]] for move in (before, after)]
        if all(names) and names[0] != names[1]:
            return True
    if track is None:
        return False
    # Some samples into each move, clear of the leap itself and of any stray value.
    was, now = (np.median(track[rows], axis=0) for rows in (_inner(before, -1), _inner(after, 1)))
    leap = now - was
    return bool(np.hypot(*leap) > _LEAP_M and (leap @ before.arriving < 0 or np.hypot(*leap) > _LEAP_M + 45 * rest_s))


def _inner(move: _Move, end: int) -> slice:
    count = min(3, move.last - move.first)
    return slice(move.first, move.first + count) if end > 0 else slice(move.last - count + 1, move.last + 1)


def _rows(time: Array, first: int, last: int) -> tuple[int, int]:
    """A trip's first and last row: its moves, and the rest on either side as far as the recorder ran on."""
    longest_s = longest_step_s(time[first : last + 1])
    margin_s = _MARGIN_S + 2 * float(np.median(np.diff(time[first : last + 1])))
    start, end = first, last
    while start > 0 and time[first] - time[start - 1] <= margin_s and time[start] - time[start - 1] <= longest_s:
        start -= 1
    while end + 1 < time.size and time[end + 1] - time[last] <= margin_s and time[end + 1] - time[end] <= longest_s:
        end += 1
    return start, end


def _cut(log: Log, spans: list[tuple[int, int]]) -> list[Log]:
    track, time = ground_track_m(log), log.time_s
    for i, ((start, end), (next_start, next_end)) in enumerate(pairwise(list(spans))):
        if end >= next_start:  # a quick turn: part them at a leap of the position, or else at the slowest sample
            rows = slice(next_start, end + 1)
            leaps = np.zeros(1) if track is None else np.nan_to_num(np.hypot(*np.diff(track[rows], axis=0).T))
            if leaps.max(initial=0.0) > _LEAP_M:
                end = next_start + int(leaps.argmax())
                next_start = end + 1
            elif log.speed_m_s is not None:
                end = next_start = next_start + int(np.nan_to_num(abs(log.speed_m_s[rows]), nan=np.inf).argmin())
            else:
                end = next_start = (next_start + end) // 2
            spans[i], spans[i + 1] = (max(start, spans[i][0]), end), (next_start, next_end)
    edges = [0, *(end for _, end in spans[:-1]), time.size - 1]
    trips = []
    for number, ((start, end), (since, until)) in enumerate(zip(spans, pairwise(edges), strict=True), 1):
        zero, own_s = float(time[start]), float(time[end] - time[start])
        faults = [fault for fault in log.faults if zero <= fault.from_s < zero + own_s]
        trips.append(
            replace(
                log.taken(slice(start, end + 1)),
                name=log.name if len(spans) == 1 else f"{log.name}, trip {number}",
                time_s=time[start : end + 1] - zero,
                started=None if log.started is None else log.started + zero,
                faults=tuple(replace(f, from_s=f.from_s - zero, to_s=f.to_s - zero) for f in faults),
                meter_share=_meter_share(log, since, until, float(time[until] - time[since]) - own_s),
            )
        )
    return trips


def _meter_share(log: Log, since: int, until: int, layover_s: float) -> MeterShare | None:
    counter = log.fuel_kg if log.energy_j is None else log.energy_j
    if counter is not None and counter is log.energy_j and log.regenerated_j is not None:
        counter = counter - abs(log.regenerated_j)
    if counter is None or not (known := np.flatnonzero(np.isfinite(counter))).size:
        return None
    first, last = known[np.maximum(np.searchsorted(known, [since, until], "right") - 1, 0)]
    summed = float(np.nansum(counter[since + 1 : until + 1]))
    return MeterShare(float(counter[last] - counter[first]), summed, layover_s)
