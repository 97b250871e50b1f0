"""What to compare: a log or a trip sheet with its line, its train and what else is known of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.files import Source, SourceLike
from ...common.units import HOUR, TONNE
from ...models.readers import read_train, revised, train_from_document
from ...models.train import Train
from ...routes.geometry.placing import with_track
from ...routes.line import Line, Restriction
from ...routes.readers import read_line, read_restrictions
from .driven import Driven, Recording, lay_on_line, moment_of, start_of
from .logs.cleaning import MOST_OVERRUN, cleaned
from .logs.dumps import split
from .logs.headers import Headers
from .logs.log import Log
from .logs.reader import read_log
from .logs.series import midpoints

LEVEL = "level"  # in place of a line's file


@dataclass(frozen=True)
class Entry:
    """What a trip list says of a trip that has no bearing on how it is worked out."""

    labels: dict[str, str] = field(default_factory=dict)  # the list's columns, by their own headers
    driver: str = ""
    locomotive: str = ""
    advised: bool | None = None
    temperature_c: float | None = None
    stops: int | None = None  # unplanned ones


@dataclass(frozen=True, eq=False)
class Job:
    line: SourceLike | Line | None
    train: SourceLike | Train
    log: SourceLike | Log | None  # None: a trip sheet
    name: str | None = None
    mass_t: float | None = None  # 0 is a light engine
    restrictions: SourceLike | Sequence[Restriction] | None = None
    speed_unit: str | None = None
    recording: Recording = field(default_factory=Recording)
    axle_load_t: float | None = None
    section: str | None = None
    entry: Entry = field(default_factory=Entry)
    headers: Headers = ()
    track: SourceLike | None = None
    departure_s: float | None = None  # picks one trip of a dump: after 1970
    distance_m: float | None = None  # these two for a trip sheet
    running_s: float | None = None

    @property
    def title(self) -> str:
        if self.name or self.log is None or isinstance(self.log, Log):
            return self.name or getattr(self.log, "name", "")
        return self.log.stem if isinstance(self.log, Source) else Path(self.log).stem

    @property
    def files(self) -> list[Path]:
        given = (self.line, self.train, self.log, self.restrictions, self.track)
        return [Path(item) for item in given if isinstance(item, str | Path) and item]


class Loader:
    """Reads each line and train once, however many trips share it."""

    def __init__(self) -> None:
        self._read: dict[tuple[Any, ...], Any] = {}
        self._dump: tuple[Any, list[Log]] = None, []  # the last one, since a list names it once for each of its trips
        self.notes: list[str] = []

    def line(self, given: SourceLike | Line | None, track: SourceLike | None = None) -> Line | None:
        if given is None or (given == LEVEL and not Path(LEVEL).exists()):
            if track is not None:
                raise InputError("a track needs a line's file.")
            return None
        line = given if isinstance(given, Line) else self._once(("line", given), lambda: read_line(given))
        return line if track is None else self._once(("track", line, track), lambda: with_track(line, track))

    def train(self, given: SourceLike | Train) -> Train:
        return given if isinstance(given, Train) else self._once(("train", given), lambda: read_train(given))

    def _once(self, key: tuple[Any, ...], read: Any) -> Any:
        if key not in self._read:
            self._read[key] = read()
            self.note(self._read[key].notes)
        return self._read[key]

    def note(self, notes: Sequence[str]) -> None:
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    def line_of(self, job: Job) -> Line | None:
        """With the job's track and restrictions."""
        line, given = self.line(job.line, job.track), job.restrictions
        if given is None:
            return line
        if line is None:
            raise InputError("restrictions need a line's file.")
        if isinstance(given, str | PathLike | Source):
            notes: list[str] = []
            given = read_restrictions(given, line, notes)
            self.note(notes)
        return line.with_restrictions(given)

    def train_of(self, job: Job) -> Train:
        """With the job's mass and axle load."""
        train = self.train(job.train)
        if job.mass_t == 0:
            return _light_engine(train)
        if job.mass_t is None and job.axle_load_t is None:
            return train
        return revised(train, mass_t=job.mass_t, axle_load_t=job.axle_load_t)

    def parts(self, job: Job) -> list[Job]:
        """A job for each trip in the job's log, with that trip's rows read and cleaned."""
        if job.log is None:
            return [job]
        line = self.line(job.line, job.track)
        if self._dump[0] != (key := (job.log, line, job.speed_unit, job.headers)):
            given = job.log
            log = given if isinstance(given, Log) else read_log(given, speed_unit=job.speed_unit, headers=job.headers)
            self._dump = key, split(cleaned(log, line), np.inf if line is None else line.length_m)
        logs = self._dump[1]
        recordings = _in_turn(logs, line, job.recording)
        parts = [
            replace(job, log=log, name=f"{job.title}, trip {n}", recording=recording, mass_t=_mass_t(job, log))
            for n, (log, recording) in enumerate(zip(logs, recordings, strict=True), 1)
        ]
        if len(parts) == 1 or job.departure_s is not None:
            chosen = parts[0 if len(parts) == 1 else _leaving_at(logs, job)]
            metered = {"metered_j": job.recording.metered_j, "metered_kg": job.recording.metered_kg}
            return [replace(chosen, name=job.title, recording=replace(chosen.recording, **metered))]
        return parts

    def driven(self, job: Job) -> Driven:
        """The job's log must hold one trip."""
        part, *others = [job] if isinstance(job.log, Log) and job.log.is_clean else self.parts(job)
        if others or not isinstance(part.log, Log):
            raise InputError(f"{job.title}: a log of one trip is needed here, and this has {len(others) + 1}.")
        return lay_on_line(self.line_of(part), self.train_of(part), part.log, part.recording)


def _light_engine(train: Train) -> Train:
    if train.makeup is None or not train.locomotive_mass_kg:
        raise InputError(f"{train.name} cannot run as a light engine. Give its mass.")
    wagons = ("name", "wagons", "consist_mass_t", "banker", "distributed", "locomotive_positions")
    alone = train_from_document({k: v for k, v in train.makeup.document.items() if k not in wagons}, train.name)
    return replace(alone, locomotive_mass_kg=alone.mass_kg)  # so that it does no work in t·km


def _mass_t(job: Job, log: Log) -> float | None:
    """The trip list's or the option's, and failing those what the driver entered in the recorder."""
    if job.mass_t is not None or log.mass_kg is None or not (known := log.mass_kg[np.isfinite(log.mass_kg)]).size:
        return job.mass_t
    return float(np.median(known)) / TONNE


def _in_turn(logs: list[Log], line: Line | None, recording: Recording) -> list[Recording]:
    """Without positions, each trip of a dump starts where the last one ended, and turns back at the line's end."""
    each = replace(recording, metered_j=None, metered_kg=None)
    if len(logs) == 1 or line is None:
        return [each] * len(logs)
    (at_m, backward), recordings = start_of(line, None, recording), []
    places = np.array([0.0, *(station.position_m for station in line.stations), line.length_m])
    for log in logs:
        recordings.append(replace(each, start_m=at_m, backward=backward, from_station=None, to_station=None))
        if log.speed_m_s is not None:
            run_m = float(np.nansum(abs(midpoints(log.speed_m_s)) * np.diff(log.time_s)))
        else:
            run_m = (
                line.length_m
                if log.position_m is None
                else float(np.nanmax(log.position_m) - np.nanmin(log.position_m))
            )
        at_m += -run_m if backward else run_m
        nearest = float(places[abs(places - at_m).argmin()])
        at_m = nearest if abs(nearest - at_m) < MOST_OVERRUN * run_m else float(np.clip(at_m, 0.0, line.length_m))
        backward = at_m == line.length_m or (backward and at_m > 0)
    return recordings


def _leaving_at(logs: list[Log], job: Job) -> int:
    starts = [log.started for log in logs if log.started is not None]
    if not starts or job.departure_s is None:
        raise InputError(f"{job.title}: a departure picks a trip only from a log whose times have dates.")
    misses = abs(np.array(starts) - job.departure_s)
    if misses.min() > HOUR:
        near = ", ".join(f"{moment_of(starts[i]):%Y-%m-%d %H:%M}" for i in np.sort(misses.argsort()[:4]))
        raise InputError(
            f"{job.title}: no trip of the log leaves within an hour of its departure. Some leave at {near}."
        )
    return int(misses.argmin())
