"""From logs and trip sheets to a comparison."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from ...common.errors import InputError
from ...common.files import Source, SourceLike
from ...models.train import Train
from ...routes.line import Line, Restriction
from ..output.files import FilePath, check_writable, write_atomically
from ..planning.settings import Settings
from ..studies.depot_norms import read_norms
from . import trip_list
from .assessment import Worked, entered, worked_out
from .driven import Recording
from .jobs import Job, Loader
from .kept import worked_out_once
from .logs import reader
from .logs.headers import Headers, headers_of
from .logs.log import Log
from .logs.motors import Drive
from .norms import COLD_PERCENT, Accounting
from .period import Period, read_period
from .report import SUFFIXES, render
from .summary import Summary, label_titles, summarise
from .trip import Trip

Logs = SourceLike | Log | Sequence[SourceLike | Log]


@dataclass(frozen=True)
class Comparison(Summary):
    def save(self, path: FilePath, language: str = "en") -> None:
        """Writes the report as HTML or XLSX, a CSV row for each trip, or JSON, by the path's suffix."""
        check_writable(path, SUFFIXES)
        write_atomically(path, render(self, Path(path).suffix, language))


def compare(
    line: SourceLike | Line | None = None,
    train: SourceLike | Train | None = None,
    logs: Logs = (),
    *,
    trips: SourceLike | None = None,
    group_by: Sequence[str] | None = None,
    mass_t: float | None = None,
    restrictions: SourceLike | Sequence[Restriction] | None = None,
    from_station: str | None = None,
    to_station: str | None = None,
    start_m: float = 0.0,
    speed_unit: str | None = None,
    power_factor: float = 1.0,
    motors: SourceLike | None = None,
    tariff: float | None = None,
    supply_efficiency: float | None = None,
    norms: SourceLike | None = None,
    section: str | None = None,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
    period: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    track: SourceLike | None = None,
    antenna_m: float = 0.0,
    cold_percent: float = COLD_PERCENT,
    keep: FilePath | None = None,
) -> Comparison:
    """Each trip of the logs, or of the trip list `trips`, against the best card at its own time and stops.

    The line "level" is straight and level track. `columns` maps our names to a file's own headers, as in
    `{"speed_kmh": "Vact"}`. A trip that cannot be read is listed in `failures`; if no trip can, InputError is raised.
    `keep` is a folder for each trip's result, so that the same trip is not worked out twice.
    """
    accounting = accounting_of(tariff, supply_efficiency, norms, cold_percent)
    recording = recording_of(start_m, from_station, to_station, power_factor, motors, antenna_m)
    days, loader = None if period is None else read_period(period), Loader()
    defaults = Job(line or "", train or "", None, None, mass_t, restrictions, speed_unit, recording)
    jobs = gather(loader, replace(defaults, section=section, headers=headers_for(columns), track=track), logs, trips)
    group_by = [group_by] if isinstance(group_by, str) else group_by
    label_titles([title for job in jobs for title in job.entry.labels], group_by or ())  # refused before any work

    work = worked_out if keep is None else partial(worked_out_once, Path(keep))

    def results() -> Iterable[Worked]:
        for number, job in enumerate(jobs, 1):
            if progress is not None:
                progress(f"comparing {job.title}" + (f" ({number} of {len(jobs)})" if len(jobs) > 1 else ""))
            yield entered(work(loader, job, settings, has_norms=norms is not None), job, accounting)

    return comparison_of(list(results()), accounting, loader.notes, group_by, days)


def comparison_of(
    results: Sequence[Worked],
    accounting: Accounting,
    notes: Sequence[str] = (),
    group_by: Sequence[str] | None = None,
    period: Period | None = None,
) -> Comparison:
    trips = [trip for result in results for trip in result.trips]
    failures = [failure for result in results for failure in result.failures]
    if not trips:
        raise InputError("\n".join(list(dict.fromkeys(failure.error for failure in failures))[:10]))
    notes = [
        *notes,
        *(n for result in results for n in result.notes),
        *(accounting.norms.notes if accounting.norms else ()),
    ]
    notes = list(dict.fromkeys(notes))
    return summarise(Comparison, trips, group_by=group_by, period=period, failures=failures, notes=notes)


def compare_trip(
    line: SourceLike | Line | None,
    train: SourceLike | Train,
    log: SourceLike | Log,
    *,
    name: str | None = None,
    mass_t: float | None = None,
    restrictions: SourceLike | Sequence[Restriction] | None = None,
    start_m: float = 0.0,
    settings: Settings | None = None,
) -> Trip:
    """A log's first trip. Only bad input raises: a trip for which no card can be made is reported without one."""
    job = Job(line, train, log, name, mass_t, restrictions, recording=recording_of(start_m))
    result = entered(worked_out(Loader(), job, settings), job, Accounting())
    if not result.trips:
        raise InputError(result.failures[0].error)
    return replace(result.trips[0], notes=result.trips[0].notes + result.notes)


def accounting_of(
    tariff: float | None = None,
    supply_efficiency: float | None = None,
    norms: SourceLike | None = None,
    cold_percent: float = COLD_PERCENT,
) -> Accounting:
    _within("tariff", tariff, 0, 1e9)
    _within("supply efficiency", supply_efficiency, 0.5, 1)
    _within("allowance for a degree of cold", cold_percent, 0, 5)
    return Accounting(tariff, supply_efficiency, None if norms is None else read_norms(norms), cold_percent)


def recording_of(
    start_m: float = 0.0,
    from_station: str | None = None,
    to_station: str | None = None,
    power_factor: float = 1.0,
    motors: SourceLike | None = None,
    antenna_m: float = 0.0,
) -> Recording:
    _within("start", start_m, 0, 1e8)
    _within("power factor", power_factor, 0.3, 1)
    _within("antenna's distance from the head", antenna_m, 0, 5000)
    drive = Drive() if motors is None else reader.read_drive(motors)
    return Recording(start_m, from_station, to_station, power_factor=power_factor, drive=drive, antenna_m=antenna_m)


def headers_for(columns: Mapping[str, str] | Sequence[str] | None) -> Headers:
    return headers_of(columns, (*reader.COLUMNS, *trip_list.COLUMNS))


def gather(loader: Loader, defaults: Job, logs: Logs, trips: SourceLike | None) -> list[Job]:
    """A job for each log and each row of the trip list. In `defaults`, "" is a line or train that was not given."""
    logs = [logs] if isinstance(logs, str | PathLike | Source | Log) else list(logs)
    if (logs and "" in (defaults.line, defaults.train)) or not (logs or trips):
        raise InputError("give a line, a train and one or more logs, or a trip list.")
    if defaults.line != "":  # a fault in a file that all share is told once, and at once
        loader.line(defaults.line, defaults.track)
    if defaults.train != "":
        loader.train(defaults.train)
    jobs = [replace(defaults, log=log) for log in logs]
    if trips is not None:
        listed, notes = trip_list.read_trip_list(trips, defaults)
        jobs += listed
        loader.note(notes)
    return distinctly_named(jobs)


def distinctly_named(jobs: Sequence[Job]) -> list[Job]:
    seen: dict[str, int] = {}
    named = []
    for job in jobs:
        seen[job.title] = count = seen.get(job.title, 0) + 1
        named.append(job if count == 1 else replace(job, name=f"{job.title} ({count})"))
    return named


def _within(what: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"the {what} is {value:g}. It must be from {low:g} to {high:g}.")
