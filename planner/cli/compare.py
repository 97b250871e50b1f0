"""`coastpoint compare` and `coastpoint calibrate`."""

import os
import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from ...common.errors import InputError
from ..output.files import check_writable, write_atomically
from ..output.words import check_language
from .common import JsonFlag, parse_number, print_json, progress, tell
from .exits import BAD_INPUT, ending_on_interrupt

Given = str | None


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


LineArgument = Annotated[Given, typer.Argument(metavar="LINE", help="The line's file or folder, or the word 'level'.")]
TrainArgument = Annotated[Given, typer.Argument(metavar="TRAIN", help="The train's file.")]
LogArguments = Annotated[list[str] | None, typer.Argument(metavar="LOG...", help="Trip logs or recorder dumps.")]
Trips = Annotated[Given, _option("--trips", "FILE", "A list of trips: each one's log, train, driver and so on.")]
Mass = Annotated[Given, _option("--mass", "T", "Gross mass without locomotives, in place of the train file's.")]
Origin = Annotated[Given, _option("--from", "STATION", "Where a log without positions starts.")]
Destination = Annotated[Given, _option("--to", "STATION", "Where it ends; it may lie behind the start.")]
Start = Annotated[Given, _option("--start-m", "M", "Where it starts, in metres of the line. Default: 0.")]
SpeedUnit = Annotated[Given, _option("--speed-unit", "km/h|m/s|mph", "Of a speed column whose header names none.")]
PowerFactor = Annotated[Given, _option("--power-factor", "PF", "For an AC log of the full current. Default: 1.")]
Period = Annotated[Given, _option("--period", "2026-11", "The month, or FIRST..LAST, to report on.")]
Columns = Annotated[list[str] | None, _option("--column", "OURS=THEIRS", "As speed_kmh=Vact; repeatable.")]
Language = Annotated[str, typer.Option("--lang", metavar="en|ru|uk", help="Of the HTML and XLSX report.")]
Norms = Annotated[Given, _option("--norms", "FILE", "The depot's own norms.")]
Tariff = Annotated[Given, _option("--tariff", "PRICE", "Of a kWh at the substation, or of a kg of fuel.")]


def _number(text: Given, flag: str, *, zero: bool = False) -> float | None:
    return None if text is None else parse_number(text, flag, zero=zero)


def compare(
    line: LineArgument = None,
    train: TrainArgument = None,
    logs: LogArguments = None,
    trips: Trips = None,
    group_by: Annotated[
        list[str] | None, _option("--group-by", "COLUMN", "Of the trip list; repeatable. Default: driver, locomotive.")
    ] = None,
    mass: Mass = None,
    restrictions: Annotated[Given, _option("--restrictions", "FILE", "Temporary speed limits on the day.")] = None,
    origin: Origin = None,
    destination: Destination = None,
    start: Start = None,
    speed_unit: SpeedUnit = None,
    power_factor: PowerFactor = None,
    motors: Annotated[Given, _option("--motors", "FILE", "The motors' constants, for a log with their flux.")] = None,
    tariff: Tariff = None,
    supply_efficiency: Annotated[
        Given, _option("--supply-efficiency", "SHARE", "Of contact line and substation. Default: DC 0.846, AC 0.907.")
    ] = None,
    norms: Norms = None,
    section: Annotated[Given, _option("--section", "NAME", "Which section of the norms applies.")] = None,
    period: Period = None,
    columns: Columns = None,
    track: Annotated[Given, _option("--track", "FILE", "The line's track, on which GNSS logs are placed.")] = None,
    antenna: Annotated[Given, _option("--antenna-m", "M", "How far the antenna is behind the head.")] = None,
    keep: Annotated[Given, _option("--keep", "DIR", "Keep each trip's result here, and use it next time.")] = None,
    language: Language = "en",
    out: Annotated[list[str] | None, _option("--out", "FILE", "Write .html, .csv, .xlsx or .json; repeatable.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare driven trips with the best card at each one's own time and stops.

    With --trips, LINE and TRAIN are the defaults for rows that name none. A trip that cannot be read is reported
    and makes the exit status 2; the others are still compared.
    """
    # Standard output is the result's alone, whatever a solver may print.
    with ending_on_interrupt(), progress("reading the files") as stage, redirect_stdout(sys.stderr):
        from ..trips import comparison
        from ..trips.report import SUFFIXES

        language = check_language(language)
        inputs = [
            line,
            train,
            *_expanded(logs),
            trips,
            restrictions,
            motors,
            norms,
            track,
            *_listed_files(trips, columns),
        ]
        paths = [check_writable(path, SUFFIXES, inputs) for path in out or ()]
        result = comparison.compare(
            line,
            train,
            _expanded(logs),
            trips=trips,
            group_by=group_by or None,
            mass_t=_number(mass, "--mass"),
            restrictions=restrictions,
            from_station=origin,
            to_station=destination,
            start_m=_number(start, "--start-m", zero=True) or 0.0,
            speed_unit=speed_unit,
            power_factor=_number(power_factor, "--power-factor") or 1.0,
            motors=motors,
            tariff=_number(tariff, "--tariff", zero=True),
            supply_efficiency=_number(supply_efficiency, "--supply-efficiency"),
            norms=norms,
            section=section,
            progress=stage,
            period=period,
            columns=columns,
            track=track,
            antenna_m=_number(antenna, "--antenna-m", zero=True) or 0.0,
            keep=keep,
        )
    with progress("writing") as stage:
        for path in paths:
            stage(f"writing {path}")
            result.save(path, language)
    if as_json:
        print_json(result.to_dict())
    else:
        from .trip_printing import print_comparison

        print_comparison(result)
    for path in paths:
        tell(f"Wrote {path}")
    for failure in result.failures:
        tell(f"coastpoint: {failure.name} was not compared. {failure.error}")
    if result.failures:
        raise typer.Exit(BAD_INPUT)


def calibrate(
    line: LineArgument = None,
    train: TrainArgument = None,
    logs: LogArguments = None,
    trips: Trips = None,
    only: Annotated[Given, _option("--only", "resistance|efficiency", "Fit one, and trust the file's other.")] = None,
    mass: Mass = None,
    origin: Origin = None,
    destination: Destination = None,
    start: Start = None,
    speed_unit: SpeedUnit = None,
    power_factor: PowerFactor = None,
    out: Annotated[Given, _option("--out", "FILE", "Write the calibrated train as .toml.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a train's resistance and efficiency to logs that have a meter.

    If the logs cannot separate the two, it says so, writes no file, and with --out exits with 2.
    """
    if only not in (None, "resistance", "efficiency"):
        raise InputError(f"--only {only}: write resistance or efficiency.")
    with ending_on_interrupt(), progress("reading the files") as stage:
        from ..trips import calibration
        from ..trips.comparison import gather, recording_of
        from ..trips.jobs import Job, Loader

        path = out and check_writable(out, (".toml",), [line, train, *(logs or ()), trips, *_listed_files(trips)])
        recording = recording_of(
            _number(start, "--start-m", zero=True) or 0.0,
            origin,
            destination,
            _number(power_factor, "--power-factor") or 1.0,
        )
        loader = Loader()
        defaults = Job(line or "", train or "", None, None, _number(mass, "--mass"), None, speed_unit, recording)
        jobs = gather(loader, defaults, _expanded(logs), trips)
        if len({os.path.realpath(str(job.train)) for job in jobs}) > 1:
            raise InputError("the trips name several train files. Calibrate one at a time; the masses may differ.")
        if any(loader.line(job.line) is None for job in jobs):
            raise InputError("calibration needs the line's own profile: a grade would pass for resistance.")
        driven = []
        for job in jobs:
            stage(f"reading {job.title}")
            driven.append(loader.driven(job))
        result = calibration.calibrate(loader.train(jobs[0].train), driven, only, stage)
    if path and result.train is not None:
        write_atomically(path, result.toml())
    if as_json:
        print_json(result.to_dict())
    else:
        from .trip_printing import print_calibration

        print_calibration(result)
    if path and result.train is None:
        raise InputError(f"{path} was not written, because the logs cannot separate the two factors. Try --only.")
    if path:
        tell(f"Wrote {path}")


def _expanded(logs: list[str] | None) -> list[str]:
    """Windows shells leave a pattern such as logs/*.csv to the program."""
    from glob import glob

    return [path for log in logs or () for path in ([log] if os.path.exists(log) else sorted(glob(log)) or [log])]


def _listed_files(trips: Given, columns: list[str] | None = None) -> list[Any]:
    """The files that a trip list names, none of which an output may replace."""
    from ..trips.comparison import headers_for
    from ..trips.jobs import Job
    from ..trips.trip_list import read_trip_list

    defaults = Job(None, ".", None, headers=headers_for(columns))
    return [] if trips is None else [file for job in read_trip_list(trips, defaults)[0] for file in job.files]
