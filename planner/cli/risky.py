"""`coastpoint risky`."""

from typing import Annotated

import typer

from ..output.figures import FIGURE_SUFFIXES
from ..output.files import TABLE_SUFFIXES, check_writable, write_table
from . import run_options as shared
from .common import JsonFlag, parse_number, print_json, print_table, progress, tell
from .exits import ending_on_interrupt
from .run_options import Given, option


def risky(
    line: Annotated[str, typer.Argument(metavar="LINE", help="The line's file or folder.")],
    train: Annotated[str, typer.Argument(metavar="TRAIN", help="The train's file.")],
    mass: Annotated[Given, option("--mass", "T", "Gross mass without locomotives.")] = None,
    origin: shared.Origin = None,
    destination: shared.Destination = None,
    out: Annotated[
        list[str] | None, option("--out", "FILE", "Write .csv or .xlsx, or draw .pdf, .svg or .png.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the places where a change of regime would snatch this train.

    `plan --avoid-risky` treats them as no-change places.
    """
    paths = [check_writable(name, (*TABLE_SUFFIXES, *FIGURE_SUFFIXES), (line, train)) for name in out or ()]
    with ending_on_interrupt(), progress("trying a change of regime at each place"):
        from ..couplers.risky import SNATCH_N, survey
        from ..output.figures import save_figure
        from ..output.risky_plot import risky_plot
        from ..planning.run import read_run

        mass_t = None if mass is None else parse_number(mass, "--mass")
        run = read_run(line, train, mass_t=mass_t, from_station=origin, to_station=destination)
        found = survey(run.line, run.train)
    header, km = ("from_m", "to_m", "km_start", "km_end", "snatch_kn"), run.line.chainage.km
    rows = [(p.from_m, p.to_m, round(km(p.from_m), 3), round(km(p.to_m), 3), round(p.snatch_kn)) for p in found.places]
    for path in paths:
        if path.suffix.lower() in TABLE_SUFFIXES:
            write_table(path, header, rows)
        else:
            spans = [(p.from_m, p.to_m) for p in found.places]
            save_figure(path, risky_plot(run.line, found.position_m, found.snatch_kn, spans, SNATCH_N / 1e3))
        tell(f"wrote {path}")
    if as_json:
        print_json({"places": [dict(zip(header, row, strict=True)) for row in rows]})
    elif rows:
        shown = [(f"{row[2]:.2f}", f"{row[3]:.2f}", row[4]) for row in rows]
        print_table(("head from km", "to km", "snatch, kN"), shown, f"Risky places for {run.train.name}")
    else:
        print(f"No risky place was found for {run.train.name}.")
