"""What the commands that print a sheet share: bounded numbers, a line between two stations, and delivery."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import CoastpointError, InputError
from ..calc.result import SUFFIXES, Sheet
from ..output.files import check_writable, printable, write_atomically
from .common import console, parse_number, print_json, print_table, tell

if TYPE_CHECKING:
    from ...routes.line import Line

OutOption = Annotated[
    list[str] | None,
    typer.Option(
        "--out",
        "-o",
        metavar="FILE",
        help="Write .csv, .xlsx, .json, .html, or a plot: .png, .svg, .pdf. Repeatable.",
    ),
]
LineArgument = Annotated[str, typer.Argument(metavar="LINE", help="The line's file or folder.")]
TrainArgument = Annotated[str, typer.Argument(metavar="TRAIN", help="The train's file.")]
FromOption = Annotated[str | None, typer.Option("--from", metavar="STATION", help="Start here.")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="STATION", help="End here; it may lie behind the start.")]


def bounded(text: str, flag: str, low: float, high: float) -> float:
    """A number in a range, with a decimal point or comma. The range catches a wrong unit."""
    digits = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?(nan|inf|infinity)", digits, re.IGNORECASE):
        value = math.nan
    else:
        value = (-1 if digits[:1] == "-" else 1) * parse_number(digits.removeprefix("-"), flag, zero=True) + 0.0
    if not low <= value <= high:
        raise InputError(f"{flag} is {text}. It must lie between {low:g} and {high:g}; check its unit.")
    return value


def number(flag: str, low: float, high: float, text: str, metavar: str = "N") -> Any:
    """An option that takes a bounded number."""

    def parse(given: str | float) -> float:
        try:
            return bounded(given, flag, low, high) if isinstance(given, str) else given
        except InputError as error:
            raise _Refused(str(error)) from None

    return typer.Option(flag, parser=parse, metavar=metavar, help=text)


class _Refused(CoastpointError):
    """Not a ValueError, whose message typer would replace with its own."""


def scaled(value: float | None, unit: float) -> float | None:
    return None if value is None else value * unit


def read_stretch(file: str, origin: str | None, destination: str | None) -> "Line":
    from ...routes.readers import read_line

    line = read_line(file)
    return line if origin is None and destination is None else line.stretch(*ends_m(line, origin, destination))


def ends_m(line: "Line", origin: str | None, destination: str | None) -> tuple[float, float]:
    from ..planning.run import run_ends

    return run_ends(line, (), origin, destination)


def checked_outputs(names: Sequence[str] | None, inputs: Iterable[str | None] = (), *more: str) -> list[Path]:
    inputs = list(inputs)
    return [check_writable(name, (*SUFFIXES, *more), inputs) for name in dict.fromkeys(names or ())]


def deliver(sheet: Sheet, paths: Sequence[Path], *, as_json: bool) -> None:
    """Every file is made before any is written, so that a refusal leaves none."""
    for path, content in [(path, sheet.render(path.suffix)) for path in paths]:
        write_atomically(path, content)
    if as_json:
        print_json(sheet.to_dict())
    else:
        _print(sheet)
    for path in paths:
        tell(f"wrote {path}")


def _print(sheet: Sheet) -> None:
    out = console()
    out.print(printable(sheet.title), style="bold")
    figures, tables = sheet.shown()
    width = max((len(label) for label, _ in figures), default=0)
    for label, value in figures:
        out.print(f"  {label:<{width}}  {printable(value)}")
    for title, header, rows in tables:
        out.print()
        print_table(header, rows, title)
    if sheet.notes:
        out.print()
    for note in sheet.notes:
        out.print(printable(note))
