"""From a job to its trips. `worked_out` is the costly part, whose result can be kept; `entered` adds the rest."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ...common.errors import CoastpointError, InputError
from ...common.units import KWH, TONNE
from ...models import energy
from ...routes.line import Line
from ..planning.run import run_ends
from ..planning.settings import Settings
from .accounts import against_card, section_of, stock_of, trip_figures, with_layover, with_verdict
from .causes import judge
from .jobs import Job, Loader
from .norms import Accounting, billed, with_norm
from .optimum import best_card, booked_card
from .trip import Failure, Trip


@dataclass(frozen=True)
class Worked:
    """The trips of one job. Names are the endings that tell a dump's trips apart, as the job's own name may change."""

    trips: list[Trip]
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on the files


def worked_out(loader: Loader, job: Job, settings: Settings | None = None, *, has_norms: bool = False) -> Worked:
    trips, failures, known = [], [], len(loader.notes)
    try:
        parts = [] if job.log is None else loader.parts(job)
    except InputError as error:
        parts, failures = [], [Failure("", str(error))]
    for part in parts:
        ending = part.title.removeprefix(job.title)
        try:
            trips.append(replace(_logged(loader, part, settings), name=ending))
        except InputError as error:
            failures.append(Failure(ending, str(error)))
    metered = job.recording.metered_j is not None or job.recording.metered_kg is not None
    if metered and not trips:  # the readings count in the totals, whatever became of the log
        try:
            trips.append(_sheet(loader, job, settings, has_norms))
        except InputError as error:
            failures = failures or [Failure("", str(error))]
    elif metered and len(parts) > 1 and (total := _metered(job, trips[0].unit)) is not None:
        trips[-1] = with_layover(trips[-1], total - sum(trip.used for trip in trips))
    return Worked(trips, failures, loader.notes[known:])


def entered(worked: Worked, job: Job, accounting: Accounting) -> Worked:
    """With the job's name and labels, the bill and the norm."""
    entry, date, trips = job.entry, job.recording.date, []
    for trip in worked.trips:
        listed_day = date.day.isoformat() if date and date.day else None
        trip = replace(
            trip,
            name=job.title + trip.name,
            labels=entry.labels,
            date=(listed_day or trip.date) if len(worked.trips) == 1 else trip.date or listed_day,
            driver=entry.driver or trip.driver,
            locomotive=entry.locomotive,
            section=job.section if job.section and len(worked.trips) == 1 else trip.section,
            advised=entry.advised,
            unplanned_stops=trip.unplanned_stops if entry.stops is None else entry.stops,
        )
        section = job.section if len(worked.trips) == 1 else None
        trips.append(with_norm(billed(trip, accounting), accounting, entry.temperature_c, section))
    return Worked(trips, [replace(f, name=job.title + f.name) for f in worked.failures], worked.notes)


def _logged(loader: Loader, job: Job, settings: Settings | None) -> Trip:
    driven = loader.driven(job)
    optimum = best_card(driven, settings)
    trip = against_card(trip_figures(driven, "", loader.train(job.train)), driven, optimum)
    if optimum.card is not None and optimum.kind == "same_time":
        has_line = loader.line(job.line) is not None
        trip = with_verdict(trip, judge(driven, optimum.card, job.recording, settings, has_line=has_line))
    return with_layover(trip, driven.consumption.layover / driven.train.energy.per_unit)


def _metered(job: Job, unit: str) -> float | None:
    recording = job.recording
    return recording.metered_kg if unit == "kg" else None if recording.metered_j is None else recording.metered_j / KWH


def _sheet(loader: Loader, job: Job, settings: Settings | None, has_norms: bool) -> Trip:
    """A trip of which only the mass, the section and the meter are known."""
    line, train, notes = loader.line(job.line), loader.train_of(job), []
    if (used := _metered(job, train.energy.unit)) is None:
        raise InputError(
            f"{job.title}: {train.name} takes {train.energy.unit}, and the row's readings are not in that."
        )
    ends = None if line is None else _ends(line, job)
    if job.distance_m is None and ends is None:
        raise InputError(f"{job.title}: its length is not known. Give distance_km, or the stations 'from' and 'to'.")
    from_m, to_m = ends or (0.0, 0.0)
    distance_m, stock = job.distance_m or abs(to_m - from_m), stock_of(train, loader.train(job.train))
    if line is not None and ends is not None and not has_norms and train.consist_mass_kg > 0:
        try:
            card = booked_card(line, train, ends, job.running_s, settings)
            stock = replace(stock, card_per_10k_tkm=card.summary.per_10k_tkm)
            notes.append(
                "No norms were given, so this trip's norm is its best card, with nothing added for real driving."
            )
        except CoastpointError as error:
            notes.append(f"No norm: {error}")
    return Trip(
        name="",
        line="" if line is None else line.name,
        train=train.name,
        unit=train.energy.unit,
        source="sheet",
        time_s=job.running_s,
        waiting_s=0.0,
        from_m=from_m if line is None or to_m >= from_m else line.length_m - from_m,
        distance_m=distance_m,
        top_speed_kmh=None,
        consist_mass_t=train.consist_mass_kg / TONNE,
        used=used,
        per_10k_tkm=energy.per_10k_tkm(used, train.consist_mass_kg, distance_m) if train.consist_mass_kg > 0 else None,
        traction_kwh=None,
        balance=None,
        estimates={},
        stops=[],
        faults=[],
        notes=notes,
        profile=None,
        unranked="no_log",
        section="" if line is None or ends is None else section_of(line, *ends),
        stock=stock,
    )


def _ends(line: Line, job: Job) -> tuple[float, float] | None:
    """By the row's stations, or by a section called "A–C". Any other is the whole line, if nothing belies it."""
    first, last = job.recording.from_station, job.recording.to_station
    if first or last:
        return run_ends(line, (), first, last)
    for dash in re.finditer(r"\s*[-–—]+\s*", job.section or ""):
        with suppress(InputError):
            return run_ends(line, (), dash.string[: dash.start()], dash.string[dash.end() :])
    elsewhere = job.distance_m is not None and abs(job.distance_m / line.length_m - 1) > 0.05
    return None if elsewhere else (0.0, line.length_m)
