"""A log laid on its line: the motion, the forces and the consumption of one trip, before any card is planned."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...common.errors import InputError
from ...common.units import KILO, Array
from ...models.train import Train
from ...routes.line import Line, Station, Steps
from .consumption import Consumption, consumption
from .forces import Forces, impossible_stretches, infer_forces, limit_m_s, overspeeds
from .logs.clock import in_time_order
from .logs.log import Fault, Log
from .logs.motion import Motion, reconstruct
from .logs.motors import Drive
from .logs.series import joined_runs

REST_M_S = 1.0  # a log that begins or ends slower than this does so at rest

_STOP_M_S = 0.6  # the slowest sample of a stop without dwell, at one sample a second
_CLEAR_M_S = 1.2
_HIDDEN_S = 6.0  # of motion, at most, that noise can pass off as standing
_SAME_STOP_M = 30.0
_AT_STATION_M = 300.0
_SNAP = 0.01  # of the distance: a trip that ends this near a station ended there
_MOST_OVERRUN = 0.05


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

    @property
    def time_s(self) -> float:
        return float(self.forces.time_s[-1] - self.forces.time_s[0])

    @property
    def from_m(self) -> float:
        return float(self.forces.position_m[0])

    @property
    def to_m(self) -> float:
        return float(self.forces.position_m[-1])


def lay_on_line(line: Line | None, train: Train, log: Log, recording: Recording | None = None) -> Driven:
    """With no line, the track is taken as level and straight."""
    recording = recording or Recording()
    log, faults = in_time_order(log)
    if log.position_m is None and log.chainage_km is not None:
        log = replace(log, position_m=_positions(line, log.name, log.chainage_km))
    motion = reconstruct(log)
    notes = [*log.notes, *motion.notes]
    if line is None:
        line, position = _level_line(motion, train), motion.run_m
        notes.append("No line was given: the track was taken as level and straight, so the energy is only a guide.")
    else:
        start_m, backward = _start(line, motion, recording)
        if backward:
            line, start_m = line.stretch(line.length_m, 0.0), line.length_m - start_m
            train = replace(train, banked_m=())
        motion, position = _fitted(line, motion, start_m, recording, log.name, notes)

    forces = infer_forces(
        line, train, motion.time_s, position, motion.speed_m_s, motion.noise_m_s, motion.resolution_m_s
    )
    metered = recording.metered_j if train.source == "electric" else recording.metered_kg
    used = consumption(log, train, forces, recording.drive, recording.power_factor, metered)
    limit = limit_m_s(line, train, position)
    faults += motion.faults + used.faults
    faults += impossible_stretches(forces, motion.noise_m_s) + overspeeds(forces, limit, motion.noise_m_s)
    stops, waiting_s = _stops(line, forces)
    faults.sort(key=lambda fault: fault.from_s)
    return Driven(line, train, motion, forces, used, limit, stops, waiting_s, faults, notes + used.notes)


def _positions(line: Line | None, name: str, chainage_km: Array) -> Array:
    """The railway's kilometres as metres of the line. A kilometre that the line lacks, or has twice, is unknown."""
    if line is None:
        return chainage_km * KILO
    stretches = line.chainage.stretches
    position, found = np.full(chainage_km.size, np.nan), np.zeros(chainage_km.size, int)
    margin = _MOST_OVERRUN * line.length_m
    edges = [-margin, *(stretch[0] for stretch in stretches[1:]), line.length_m + margin]
    for (at_m, km, rate), from_m, to_m in zip(stretches, edges, edges[1:], strict=False):
        here = at_m + (chainage_km - km) / rate
        inside = (here >= from_m) & (here < to_m)
        position[inside] = here[inside]
        found += inside
    if (found == 1).sum() < np.isfinite(chainage_km).sum() / 2:
        raise InputError(
            f"{name}: the log runs between km {np.nanmin(chainage_km):.1f} and {np.nanmax(chainage_km):.1f}, and the "
            f"line from km {line.chainage.km(0):.1f} to {line.chainage.km(line.length_m):.1f}. Give its own line."
        )
    return np.where(found == 1, position, np.nan)


def _level_line(motion: Motion, train: Train) -> Line:
    def everywhere(value: float) -> Steps:
        return Steps(np.zeros(1), np.array([value]))

    return Line("level track", float(motion.run_m[-1]), everywhere(0), everywhere(0), everywhere(train.max_speed_m_s))


def _start(line: Line, motion: Motion, recording: Recording) -> tuple[float, bool]:
    """Where on the line the log begins, and whether it runs against the line's direction."""
    if motion.start_m is not None:
        return motion.start_m, motion.backward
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
    end_m, leeway = start_m + run_m, _SAME_STOP_M + _MOST_OVERRUN * min(run_m, line.length_m)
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
    elif not located and recording.from_station is None and not recording.start_m:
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
        at_station = near is not None and abs(near.position_m - at_m) < _AT_STATION_M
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
