"""`coastpoint check`."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Annotated, Any

import typer

from ..output import render
from ..output.figures import FIGURE_SUFFIXES
from ..output.files import check_writable, write_atomically
from ..output.words import check_language
from . import run_options as shared
from .card import checked_outputs
from .common import JsonFlag, LanguageOption, console, parse_number, print_json, progress, tell
from .exits import IMPOSSIBLE, ending_on_interrupt
from .run_options import Given, option


def check(
    line: Annotated[str, typer.Argument(metavar="LINE", help="The line's file or folder.")],
    train: Annotated[str, typer.Argument(metavar="TRAIN", help="The train's file.")],
    card: Annotated[str, typer.Argument(metavar="CARD", help="A card as .json, or as a table in .csv or .xlsx.")],
    mass: Annotated[Given, option("--mass", "T", "Gross mass without locomotives. Default: the card's.")] = None,
    origin: shared.Origin = None,
    destination: shared.Destination = None,
    non_stop: shared.NonStop = False,
    restrictions: shared.Restrictions = None,
    date: shared.Date = None,
    on_track: shared.OnTrack = None,
    direction: shared.Direction = None,
    margins: shared.Margins = None,
    margins_file: shared.MarginsFile = None,
    couplers: shared.Couplers = False,
    out: Annotated[Given, option("--out", "FILE", "Draw it beside ours, as .pdf, .svg or .png.")] = None,
    ours: Annotated[list[str] | None, option("--ours", "FILE", "Write our card alone, as `plan --out` does.")] = None,
    language: LanguageOption = "en",
    as_json: JsonFlag = False,
) -> None:
    """Drive any card, and say what it costs and which rules it breaks.

    Our own card for the same running time is planned beside it, around the rows that are marked in a `pin` column.
    Exits with 3 if a rule is broken.
    """
    inputs = (line, train, card, restrictions, margins_file)
    language, paths = check_language(language), checked_outputs(ours, inputs)
    drawing = out and check_writable(out, FIGURE_SUFFIXES, inputs)
    asked_t = None if mass is None else parse_number(mass, "--mass")
    where: dict[str, Any] = {"from_station": origin, "to_station": destination, "non_stop": non_stop, "date": date}
    where |= {"restrictions": restrictions, "on_track": on_track, "direction": direction}

    with ending_on_interrupt(), progress("reading the files") as stage, redirect_stdout(sys.stderr):
        from ...common.units import TONNE
        from ..checking import verdict
        from ..checking.given import SAME_T, CardFile
        from ..planning.depot_margins import with_margins_file
        from ..planning.run import read_run
        from ..planning.settings import Settings

        file, run = CardFile(card), read_run(line, train, mass_t=asked_t, **where)
        train_t = run.train.consist_mass_kg / TONNE
        card_t = file.mass_t(asked_t, train_t)
        if asked_t is None and card_t and abs(card_t - train_t) > SAME_T:
            run = read_run(line, train, mass_t=card_t, **where)
        rule: Any = margins and margins.strip().lower()
        run, settings = with_margins_file(run, Settings(margins=rule, couplers=couplers), margins_file)
        found = verdict.check(run, file.given(run, card_t), settings, stage)
        found = replace(found, checked=replace(found.checked, notes=[*file.notes, *found.checked.notes]))
        stage("drawing the cards")
        files = [(drawing, render(found.cards, drawing.suffix, language))] if drawing else []
        files += [(path, render(found.ours, path.suffix, language)) for path in paths if found.ours]
    for path, content in files:
        write_atomically(path, content)
    if as_json:
        print_json(found.to_dict())
    else:
        from ..output.terminal import print_verdict

        print_verdict(console(), found.cards, found.faults, language)
    for path, _ in files:
        tell(f"wrote {path}")
    if paths and not found.ours:
        tell("--ours is not written: there is no card of ours")
    if found.faults:
        raise typer.Exit(IMPOSSIBLE)
