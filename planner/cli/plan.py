"""`coastpoint plan`."""

import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import ImpossibleRunError, InputError, OutOfTimeError
from ..output.words import check_language
from .card import OutOption, checked_outputs, deliver
from .common import JsonFlag, LanguageOption, parse_number, parse_numbers, parse_time, progress
from .exits import ending_on_interrupt

if TYPE_CHECKING:
    from ..card import Card

Given = str | None


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def plan(
    line: Annotated[Given, typer.Argument(metavar="LINE", help="The line's file or folder.")] = None,
    train: Annotated[Given, typer.Argument(metavar="TRAIN", help="The train's file.")] = None,
    time: Annotated[Given, _option("--time", "S|H:MM:SS", "Running time, with the dwell at stops.")] = None,
    supplement: Annotated[Given, _option("--supplement", "PERCENT", "Time over the fastest run. Default: 7.")] = None,
    timetable: Annotated[Given, _option("--timetable", "FILE", "Table of station, arrival and departure.")] = None,
    fastest: Annotated[bool, typer.Option("--fastest", help="Drive as fast as the train and line allow.")] = False,
    origin: Annotated[Given, _option("--from", "STATION", "Start here.")] = None,
    destination: Annotated[Given, _option("--to", "STATION", "End here; it may lie behind the start.")] = None,
    non_stop: Annotated[bool, typer.Option("--non-stop", help="Pass the stops on the way.")] = False,
    restrictions: Annotated[Given, _option("--restrictions", "FILE", "Table of temporary speed limits.")] = None,
    date: Annotated[Given, _option("--date", "'DATE [TIME]'", "Of the departure; picks the restrictions.")] = None,
    on_track: Annotated[Given, _option("--on-track", "NAME", "The track run on; picks the restrictions.")] = None,
    direction: Annotated[Given, _option("--direction", "odd|even|up|down", "The railway's name for it.")] = None,
    mass: Annotated[
        list[str] | None,
        _option("--mass", "T[,T...]", "Gross mass without locomotives. Several, as 2500,4000, share one sheet."),
    ] = None,
    start_speed: Annotated[str, _option("--start-speed", "KMH", "Speed at the start. Default: 0.")] = "0",
    end_speed: Annotated[str, _option("--end-speed", "KMH", "Speed at the end. Default: 0.")] = "0",
    min_time: Annotated[Given, _option("--min-time", "S", "Shortest spell on a notch. Default: up to 20.")] = None,
    change_cost: Annotated[
        Given,
        _option("--change-cost", "KWH|KG", "What a change of regime must save. Default: scaled to the train."),
    ] = None,
    deadline: Annotated[Given, _option("--deadline", "S", "Time allowed to plan each card. Default: 120.")] = None,
    method: Annotated[Given, _option("--method", "search|casadi", "How the card is found. Default: search.")] = None,
    margins: Annotated[
        Given,
        _option("--margins", "standard|strict|none", "Default: standard for a PTR train, none for a written-out one."),
    ] = None,
    certify: Annotated[bool, typer.Option("--certify", help="Bound how far the card can be from the best.")] = False,
    out: OutOption = None,
    language: LanguageOption = "en",
    as_json: JsonFlag = False,
) -> None:
    """Plan the cheapest drivable run and print its regime card.

    With no files, plans the bundled example. Give at most one of --time, --supplement, --timetable and --fastest.

    Exits with 2 on bad input, 3 when the run is impossible and 4 when the deadline passes with no card.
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
        "certify": certify,
    }
    if time is not None:
        run["time_s"] = parse_time(time)
    if supplement is not None:
        run["supplement_percent"] = parse_number(supplement.strip().removesuffix("%"), "--supplement", zero=True)
    chosen = {"method": method, "margins": margins}
    settings: dict[str, Any] = {name: value.strip().lower() for name, value in chosen.items() if value is not None}
    if min_time is not None:
        settings["min_time_s"] = parse_time(min_time, "--min-time", zero=True)
    if change_cost is not None:
        settings["change_cost"] = parse_number(change_cost, "--change-cost", zero=True)
    if deadline is not None:
        settings["deadline_s"] = parse_time(deadline, "--deadline")
    masses_t = sorted(set(parse_numbers(mass or (), "--mass")), reverse=True)
    language, paths = check_language(language), checked_outputs(out, (line, train, timetable, restrictions))

    # Standard output is the card's alone, whatever a solver may print.
    with ending_on_interrupt(), progress("reading the files") as stage, redirect_stdout(sys.stderr):
        from ..planning import plan as planning

        run["settings"] = planning.Settings(**settings)
        if len(masses_t) > 1:
            cards = _plan_masses(run, masses_t, stage, share_time=given in ([], ["--supplement"]))
        else:
            cards = [planning.plan(**run, mass_t=masses_t[0] if masses_t else None, progress=stage)]
    deliver(cards, paths, language, as_json=as_json)


def _plan_masses(
    run: dict[str, Any], masses_t: Sequence[float], stage: Callable[[str], None], *, share_time: bool
) -> "list[Card]":
    """One card for each mass, heaviest first. Trains of a sheet keep one timetable, so the heaviest sets the time."""
    from ..planning import plan as planning

    def plan_one(mass_t: float, **changes: Any) -> "Card":
        try:
            return planning.plan(**run | changes, mass_t=mass_t, progress=lambda text: stage(f"{mass_t:g} t: {text}"))
        except (ImpossibleRunError, OutOfTimeError) as error:
            raise type(error)(f"with {mass_t:g} t: {error}") from error

    cards = [plan_one(masses_t[0])]
    for mass_t in masses_t[1:]:
        if not share_time:
            cards.append(plan_one(mass_t))
            continue
        try:
            card = plan_one(mass_t, time_s=cards[0].summary.scheduled_time_s, supplement_percent=None)
            note = f"The running time is that of the {masses_t[0]:g} t train."
        except ImpossibleRunError:  # a light train can be the slower one, under limits for empty wagons
            card = plan_one(mass_t)
            note = f"This train cannot keep the time of the {masses_t[0]:g} t train, and has its own."
        cards.append(replace(card, notes=[*card.notes, note]))
    return cards
