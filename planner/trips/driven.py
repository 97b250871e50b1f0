"""A log laid on its line: the motion, the forces and the consumption of one trip, before any card is planned."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from ...common.errors import InputError
from ...common.files.dates import Stamp
from ...common.units import Array
from ...models.train import Train
from ...routes.line import Line, Station, Steps
from ...routes.validity import Occasion, on_occasion
from .brakes import brake_record
from .consumption import Consumption, consumption
from .forces import Forces, impossible_stretches, infer_forces, limit_m_s, overspeeds
from .logs.cleaning import MOST_OVERRUN, cleaned, on_the_map
from .logs.log import Fault, Log
from .logs.motion import Motion, reconstruct
from .logs.motors import Drive
from .logs.series import joined_runs

REST_M_S = 1.0  # a log that begins or ends slower than this does so at rest
AT_STATION_M = 300.0

_STOP_M_S = 0.6  # the slowest sample of a stop without dwell, at one sample a second
_CLEAR_M_S = 1.2
_HIDDEN_S = 6.0  # of motion, at most, that noise can pass off as standing
_SAME_STOP_M = 30.0
_SNAP = 0.01  # of the distance: a trip that ends this near a station ended there
_LAST_DATE_S = 3e10


@dataclass(frozen=True)
class Recording:
    """What is known of a log besides its rows."""

    start_m: float = 0.0  # these three place a log that has no positions
    from_station: str | None = None
    to_station: str | None = None
    metered_j: float | None = None  # between readings taken at the two ends
    metered_kg: float | None = None
    power_factor: float = 1.0
    drive: Drive = field(default_factory=Drive)
    backward: bool | None = None  # of a log without positions, where the trip before it in a dump tells
    date: Stamp | None = None  # for a log whose times have none
    antenna_m: float = 0.0  # behind the head
    made_up_s: float = 0.0  # on orders
    excused: str = ""  # the trip list's word on which slowings were for signals


@dataclass(frozen=True, eq=False)
class Driven:
    line: Line  # in the direction of travel
    train: Train
    motion: Motion
    forces: Forces
    consumption: Consumption
    limit_m_s: Array
    stops: tuple[Station, ...]  # on the way
    waiting_s: float  # at rest before the departure and after the arrival
    faults: list[Fault]
    notes: list[str]
    log: Log
    backward: bool  # against the direction of the line's file

    @property
    def time_s(self) -> float:
        return float(self.forces.time_s[-1] - self.forces.time_s[0])

    @property
    def from_m(self) -> float:
        return float(self.forces.position_m[0])

    @property
    def to_m(self) -> float:
        return float(self.forces.position_m[-1])

    def is_booked(self, stop: Station) -> bool:
        return any(abs(booked.position_m - stop.position_m) < AT_STATION_M for booked in self.line.stops)

    def between(self, first: int, last: int) -> "Driven":
        """The part from one sample to another, as a trip of its own."""
        forces, spent = self.forces.between(first, last), self.consumption
        spent = replace(spent, draw=spent.draw.between(first, last), used=spent.used[first:last])
        stops, waiting_s = _stops(self.line, forces)
        limit = self.limit_m_s[first : last + 1]
        return replace(self, forces=forces, consumption=spent, limit_m_s=limit, stops=stops, waiting_s=waiting_s)


def lay_on_line(line: Line | None, train: Train, log: Log, recording: Recording | None = None) -> Driven:
    """The log holds one trip. With no line, the track is taken as level and straight."""
    recording = recording or Recording()
    log = on_the_map(cleaned(log, line), line, recording.antenna_m)
    motion, backward = reconstruct(log), False
    notes = [*log.notes, *motion.notes]
    if line is None:
        line, position = _level_line(motion, train), motion.run_m
        notes.append("No line was given: the track was taken as level and straight, so the energy is only a guide.")
    else:
        start_m, backward = start_of(line, motion, recording)
        if backward:
            line, start_m = line.stretch(line.length_m, 0.0), line.length_m - start_m
            train = replace(train, banked_m=())
        line = on_occasion(line, _occasion(log, recording))
        motion, position = _fitted(line, motion, start_m, recording, log.name, notes)

    forces = infer_forces(
        line, train, motion.time_s, position, motion.speed_m_s, motion.noise_m_s, motion.resolution_m_s
    )
    brakes = brake_record(log, forces.time_s)
    forces = brakes.applied_to(forces, train)
    metered = recording.metered_kg if train.energy.diesel else recording.metered_j
    used = consumption(log, train, forces, brakes, recording.drive, recording.power_factor, metered)
    limit = limit_m_s(line, train, position)
    faults = [*log.faults, *motion.faults, *used.faults]
    faults += impossible_stretches(forces, motion.noise_m_s) + overspeeds(forces, limit, motion.noise_m_s)
    stops, waiting_s = _stops(line, forces)
    faults.sort(key=lambda fault: fault.from_s)
    return Driven(line, train, motion, forces, used, limit, stops, waiting_s, faults, notes + used.notes, log, backward)


def moment_of(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=min(seconds, _LAST_DATE_S))


def _occasion(log: Log, recording: Recording) -> Occasion:
    """A restriction that had ended before the trip, or began after it, does not bind."""
    date = recording.date
    start_s = log.started if log.started is not None else None if date is None else date.seconds
    if start_s is None:
        return Occasion()
    start = moment_of(start_s)
    any_hour = log.started is None and date is not None and date.clock_s is None
    return Occasion(start, start + timedelta(days=any_hour, seconds=float(log.time_s[-1])))


def _level_line(motion: Motion, train: Train) -> Line:
    def everywhere(value: float) -> Steps:
        return Steps(np.zeros(1), np.array([value]))

    return Line("level track", float(motion.run_m[-1]), everywhere(0), everywhere(0), everywhere(train.max_speed_m_s))


def start_of(line: Line, motion: Motion | None, recording: Recording) -> tuple[float, bool]:
    """Where on the line the log begins, and whether it runs against the line's direction."""
    if motion is not None and motion.start_m is not None:
        return motion.start_m, motion.backward
    if recording.backward is not None:
        return recording.start_m, recording.backward
    start_m = recording.start_m if recording.from_station is None else line.station(recording.from_station).position_m
    if recording.to_station is None:
        return start_m, start_m >= line.length_m
    end_m = line.station(recording.to_station).position_m
    if recording.from_station is None and end_m == start_m == 0:
        return line.length_m, True
    return start_m, end_m < start_m


def _fitted(
    line: Line, motion: Motion, start_m: float, recording: Recording, name: str, notes: list[str]
) -> tuple[Motion, Array]:
    """Takes up the odometer's error, where the trip plainly ends at a station or at the end of the line."""
    run_m, located = float(motion.run_m[-1]), motion.start_m is not None
    end_m, leeway = start_m + run_m, _SAME_STOP_M + MOST_OVERRUN * min(run_m, line.length_m)
    if start_m < -leeway or end_m > line.length_m + leeway or start_m > line.length_m - _SAME_STOP_M / 2:
        advice = "Count its positions from the line's start" if located else "Check the speed's unit and the start"
        raise InputError(
            f"{name}: the log runs from {start_m:.0f} to {end_m:.0f} m, and the line {line.name} is "
            f"{line.length_m:.0f} m long. {advice}, or give the trip's own line."
        )
    if start_m < (_SAME_STOP_M / 3 if located else 0):
        start_m = 0.0
    ends = np.array([line.length_m, *(s.position_m for s in line.stations if s.position_m > start_m + _SAME_STOP_M)])
    nearest = float(ends[abs(ends - end_m).argmin()])
    if recording.to_station is not None and not located:
        target = line.station(recording.to_station).position_m
        if abs(target - end_m) > leeway:
            raise InputError(
                f"{name}: the log covers {run_m:.0f} m, and it is {target - start_m:.0f} m to {recording.to_station}. "
                "Check the stations and the speed's unit."
            )
        end_m = target
    elif end_m > line.length_m or (
        motion.speed_m_s[-1] < REST_M_S and abs(nearest - end_m) < _SAME_STOP_M / 3 + (0 if located else _SNAP * run_m)
    ):
        end_m = nearest
    elif not located and recording.from_station is None and not recording.start_m and recording.backward is None:
        notes.append(
            f"The log has no position, and was taken to run from {start_m:.0f} to {end_m:.0f} m of the line's "
            f"{line.length_m:.0f} m. If it began elsewhere, say where (--from or --start-m)."
        )
    factor = (end_m - start_m) / run_m
    if abs(factor - 1) > 0.005:
        notes.append(f"The log's distance was corrected by {100 * (factor - 1):+.1f} % to end at {end_m:.0f} m.")
    motion = motion.stretched(factor)
    return motion, np.minimum(start_m + motion.run_m, end_m)


def _stops(line: Line, forces: Forces) -> tuple[tuple[Station, ...], float]:
    position, speed = forces.position_m, forces.speed_m_s
    standing_s = np.r_[forces.step_s * (forces.step_m <= 1e-6), 0.0]
    slow = speed < _STOP_M_S * float(np.clip(np.median(forces.step_s), 1.0, 2.5))
    stops, waiting_s = [], 0.0
    for a, b in joined_runs(slow, position, _SAME_STOP_M):
        at_m = float(position[a + np.lexsort((speed[a:b], -standing_s[a:b]))[0]])
        dwell_s = _dwell_s(forces, a, b, at_m, float(standing_s[a:b].sum()))
        if min(at_m - position[0], position[-1] - at_m) < _SAME_STOP_M:
            waiting_s += dwell_s
            continue
        near = min(line.stations, key=lambda station: abs(station.position_m - at_m), default=None)
        at_station = near is not None and abs(near.position_m - at_m) < AT_STATION_M
        name = near.name if near and at_station else f"km {line.chainage.km(at_m):.2f}"
        if any(stop.name == name for stop in stops):
            name = f"{name} ({len(stops) + 1})"
        stops.append(Station(name, at_m, dwell_s))
    return tuple(stops), waiting_s


def _dwell_s(forces: Forces, first: int, last: int, at_m: float, standing_s: float) -> float:
    """Noise hides the last moments of braking and the first of starting, so both are drawn on from clear speeds."""
    time, position, speed = forces.time_s, forces.position_m, forces.speed_m_s
    clear = np.flatnonzero(speed > _CLEAR_M_S)
    before, after = clear[clear < first][-1:], clear[clear >= last][:1]
    arrival = time[before] + 2 * (at_m - position[before]) / speed[before] if before.size else time[:1]
    departure = time[after] - 2 * (position[after] - at_m) / speed[after] if after.size else time[-1:]
    step_s = float(np.median(forces.step_s))
    dwell_s = float(np.clip(departure - arrival, standing_s - _HIDDEN_S, standing_s + 2 * step_s)[0])
    return dwell_s if dwell_s >= 1 else 0.0
