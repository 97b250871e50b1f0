"""`coastpoint plan`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import ImpossibleRunError, InputError, OutOfTimeError
from ..output.files import TABLE_SUFFIXES, check_writable, write_atomically
from ..output.words import check_language
from . import run_options as shared
from .card import OutOption, PicketsFlag, checked_outputs, deliver
from .common import JsonFlag, LanguageOption, parse_number, parse_numbers, parse_time, progress, tell
from .exits import ending_on_interrupt
from .run_options import Given, option

if TYPE_CHECKING:
    from ..card import Card


def plan(
    line: Annotated[Given, typer.Argument(metavar="LINE", help="The line's file or folder.")] = None,
    train: Annotated[Given, typer.Argument(metavar="TRAIN", help="The train's file.")] = None,
    time: Annotated[Given, option("--time", "S|H:MM:SS", "Running time, with the dwell at stops.")] = None,
    supplement: Annotated[Given, option("--supplement", "PERCENT", "Time over the fastest run. Default: 7.")] = None,
    timetable: Annotated[Given, option("--timetable", "FILE", "Table of station, arrival and departure.")] = None,
    fastest: Annotated[bool, typer.Option("--fastest", help="Drive as fast as the train and line allow.")] = False,
    origin: shared.Origin = None,
    destination: shared.Destination = None,
    non_stop: shared.NonStop = False,
    restrictions: shared.Restrictions = None,
    date: shared.Date = None,
    on_track: shared.OnTrack = None,
    direction: shared.Direction = None,
    mass: Annotated[
        list[str] | None,
        option("--mass", "T[,T...]", "Gross mass without locomotives. Several, as 2500,4000, share one sheet."),
    ] = None,
    start_speed: Annotated[str, option("--start-speed", "KMH", "Speed at the start. Default: 0.")] = "0",
    end_speed: Annotated[str, option("--end-speed", "KMH", "Speed at the end. Default: 0.")] = "0",
    min_time: Annotated[Given, option("--min-time", "S", "Shortest spell on a notch. Default: up to 20.")] = None,
    change_cost: Annotated[
        Given,
        option("--change-cost", "KWH|KG", "What a change of regime must save. Default: scaled to the train."),
    ] = None,
    deadline: Annotated[Given, option("--deadline", "S", "Time allowed to plan each card. Default: 120.")] = None,
    method: Annotated[Given, option("--method", "search|casadi", "How the card is found. Default: search.")] = None,
    optimum: Annotated[
        Given, option("--optimum", "FILE", "With --method casadi, write the continuous optimum as .csv or .xlsx.")
    ] = None,
    margins: shared.Margins = None,
    margins_file: shared.MarginsFile = None,
    couplers: shared.Couplers = False,
    avoid_risky: Annotated[
        bool, typer.Option("--avoid-risky", help="Change no regime where that would snatch.")
    ] = False,
    certify: Annotated[bool, typer.Option("--certify", help="Bound how far the card can be from the best.")] = False,
    out: OutOption = None,
    language: LanguageOption = "en",
    pickets: PicketsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Plan the cheapest drivable run and print its regime card.

    With no files, plans the bundled example. Give at most one of --time, --supplement, --timetable and --fastest.

    Exits with 2 on bad input, 3 when the run is impossible and 4 when the deadline passes with no card. Of several
    masses, those that have a card still get it.
    """
    if line is not None and train is None:
        raise InputError("the train's file is missing. Write `coastpoint plan LINE TRAIN`.")
    timings = {"--time": time, "--supplement": supplement, "--timetable": timetable, "--fastest": fastest or None}
    if len(given := [flag for flag, value in timings.items() if value is not None]) > 1:
        raise InputError(f"{' and '.join(given)} each set the running time. Give only one.")

    run: dict[str, Any] = {
        "line": line,
        "train": train,
        "timetable": timetable,
        "fastest": fastest,
        "from_station": origin,
        "to_station": destination,
        "non_stop": non_stop,
        "restrictions": restrictions,
        "date": date,
        "on_track": on_track,
        "direction": direction,
        "start_kmh": parse_number(start_speed, "--start-speed", zero=True),
        "end_kmh": parse_number(end_speed, "--end-speed", zero=True),
        "margins_file": margins_file,
    }
    if time is not None:
        run["time_s"] = parse_time(time)
    if supplement is not None:
        run["supplement_percent"] = parse_number(supplement.strip().removesuffix("%"), "--supplement", zero=True)
    chosen = {"method": method, "margins": margins}
    settings: dict[str, Any] = {name: value.strip().lower() for name, value in chosen.items() if value is not None}
    settings |= {"couplers": couplers, "avoid_risky": avoid_risky}
    if min_time is not None:
        settings["min_time_s"] = parse_time(min_time, "--min-time", zero=True)
    if change_cost is not None:
        settings["change_cost"] = parse_number(change_cost, "--change-cost", zero=True)
    if deadline is not None:
        settings["deadline_s"] = parse_time(deadline, "--deadline")
    masses_t = sorted(set(parse_numbers(mass or (), "--mass")), reverse=True)
    inputs = (line, train, timetable, restrictions, margins_file)
    language, paths = check_language(language), checked_outputs(out, inputs)
    if optimum is not None:
        if settings.get("method") != "casadi":
            raise InputError("--optimum needs --method casadi: the search finds no continuous optimum.")
        if check_writable(optimum, TABLE_SUFFIXES, inputs).resolve() in [path.resolve() for path in paths]:
            raise InputError(f"--optimum and --out both name {optimum}. Give each a file of its own.")

    # Standard output is the card's alone, whatever a solver may print.
    with ending_on_interrupt(), progress("reading the files") as stage, redirect_stdout(sys.stderr):
        from ..planning import plan as planning

        how = {"certify": certify, "settings": planning.Settings(**settings)}
        if len(masses_t) > 1:
            from ..planning.masses import plan_masses

            cards, refusals = plan_masses(run, how, masses_t, stage, share_time=given in ([], ["--supplement"]))
        else:
            cards, refusals = [planning.plan(**run, **how, mass_t=next(iter(masses_t), None), progress=stage)], []
    if cards:
        deliver(cards, paths, language, as_json=as_json, pickets=pickets)
    if cards and optimum is not None:
        _write_optimum(cards, Path(optimum))
    if refusals:
        impossible = any(isinstance(refusal, ImpossibleRunError) for refusal in refusals)
        raise (ImpossibleRunError if impossible else OutOfTimeError)("\n".join(map(str, refusals)))


def _write_optimum(cards: "Sequence[Card]", path: Path) -> None:
    from ..output.optimum_table import optimum_table

    if not any(card.optimum for card in cards):
        tell(f"{path} is not written: IPOPT found no continuous optimum")
        return
    write_atomically(path, optimum_table(cards, path.suffix.lower()))
    tell(f"wrote {path}")
