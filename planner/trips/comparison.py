"""From logs to trips against their best cards."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike

from ...common.errors import InputError
from ...common.files import Source, SourceLike
from ...models.train import Train
from ...routes.line import Line, Restriction
from ..planning.settings import Settings
from ..studies.depot_norms import read_norms
from .accounts import Accounting, against_card, trip_figures
from .driven import Recording
from .jobs import Job, Loader, label_titles, read_trip_list
from .logs.log import Log
from .logs.motors import Drive
from .logs.reader import read_drive
from .optimum import best_card
from .ranking import Comparison, Failure, rank
from .trip import Trip

Logs = SourceLike | Log | Sequence[SourceLike | Log]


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
) -> Comparison:
    """Each log, or each row of the trip list `trips`, against the best card at its own time and stops.

    The line "level" is straight and level track. A trip that cannot be read is listed in `failures`;
    if no trip can, InputError is raised.
    """
    _within("tariff", tariff, 0, 1e9)
    _within("supply efficiency", supply_efficiency, 0.5, 1)
    accounting = Accounting(tariff, supply_efficiency, None if norms is None else read_norms(norms))
    recording = recording_of(start_m, from_station, to_station, power_factor, motors)
    loader = Loader()
    defaults = Job(line or "", train or "", "", None, mass_t, restrictions, speed_unit, recording, section=section)
    jobs = gather(loader, defaults, logs, trips)
    titles = label_titles(jobs, [group_by] if isinstance(group_by, str) else group_by)

    done, failures = [], []
    for number, job in enumerate(jobs, 1):
        if progress is not None:
            progress(f"comparing {job.title}" + (f" ({number} of {len(jobs)})" if len(jobs) > 1 else ""))
        try:
            done.append(_compared(loader, job, accounting, settings))
        except InputError as error:
            failures.append(Failure(job.title, str(error)))
    if not done:
        raise InputError("\n".join(list(dict.fromkeys(failure.error for failure in failures))[:10]))
    notes = loader.notes + list(accounting.norms.notes if accounting.norms else ())
    return replace(rank(done, titles), failures=failures, notes=notes)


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
    """One trip. Only bad input raises: a trip for which no card can be made is reported without one."""
    job = Job(line, train, log, name, mass_t, restrictions, recording=recording_of(start_m))
    loader = Loader()
    trip = _compared(loader, job, Accounting(), settings)
    return replace(trip, notes=trip.notes + loader.notes)


def _compared(loader: Loader, job: Job, accounting: Accounting, settings: Settings | None) -> Trip:
    driven = loader.driven(job)
    accounting = replace(accounting, section=job.section)
    trip = replace(trip_figures(driven, job.title, accounting), labels=job.labels)
    return against_card(trip, driven, best_card(driven, settings), accounting)


def recording_of(
    start_m: float = 0.0,
    from_station: str | None = None,
    to_station: str | None = None,
    power_factor: float = 1.0,
    motors: SourceLike | None = None,
) -> Recording:
    _within("start", start_m, 0, 1e8)
    _within("power factor", power_factor, 0.3, 1)
    drive = Drive() if motors is None else read_drive(motors)
    return Recording(start_m, from_station, to_station, power_factor=power_factor, drive=drive)


def gather(loader: Loader, defaults: Job, logs: Logs, trips: SourceLike | None) -> list[Job]:
    """A job for each log and each row of the trip list. In `defaults`, "" is a line or train that was not given."""
    logs = [logs] if isinstance(logs, str | PathLike | Source | Log) else list(logs)
    if (logs and "" in (defaults.line, defaults.train)) or not (logs or trips):
        raise InputError("give a line, a train and one or more logs, or a trip list.")
    if defaults.line != "":  # a fault in a file that all share is told once, and at once
        loader.line(defaults.line)
    if defaults.train != "":
        loader.train(defaults.train)
    jobs = [replace(defaults, log=log) for log in logs]
    if trips is not None:
        listed, notes = read_trip_list(trips, defaults)
        jobs += listed
        loader.notes += notes
    return _distinctly_named(jobs)


def _distinctly_named(jobs: list[Job]) -> list[Job]:
    seen: dict[str, int] = {}
    named = []
    for job in jobs:
        seen[job.title] = count = seen.get(job.title, 0) + 1
        named.append(job if count == 1 else replace(job, name=f"{job.title} ({count})"))
    return named


def _within(what: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"the {what} is {value:g}. It must be from {low:g} to {high:g}.")
