"""What the commands share: printing, progress, and the reading of times and numbers. Imports nothing heavy."""

import json
import math
import os
import re
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import InputError
from ..output.files import printable

if TYPE_CHECKING:
    from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
LanguageOption = Annotated[str, typer.Option("--language", "--lang", metavar="en|ru|uk", help="Language of the text.")]

_PATIENCE_S = 1.0  # a log or pipe hears only of stages that last longer


def console(*, stderr: bool = False) -> "Console":
    """A console on which "[red]" and ":smile:" in users' text stay as typed. Style with `rich.text.Text`."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    # Below 80 columns a table would be squeezed to a letter a line. A file or pipe has no width to wrap to.
    width = max(shutil.get_terminal_size().columns, 80) if stream.isatty() else 160
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Prints ready-formatted cells. A column in which every cell starts with a figure is set to the right."""
    from rich import box
    from rich.table import Table

    cells = [["" if cell is None else printable(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        figures = all(re.match(r"[-+−–—]?(\d|$)", row[index]) for row in cells)
        table.add_column(printable(name), justify="right" if figures else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    out = console()
    if title:
        out.print(printable(title), style="bold")
    out.print(table)


def print_json(document: Any) -> None:
    """The one document of `--json`. It is ASCII, so that it survives any console's code page."""
    print(json.dumps(document, allow_nan=False, default=lambda array: array.tolist()))


def tell(message: str) -> None:
    """A line for the person at the terminal, kept off standard output."""
    print("\n".join(printable(line) for line in message.split("\n")), file=sys.stderr, flush=True)


@contextmanager
def progress(first: str = "working") -> Iterator[Callable[[str], None]]:
    """Yields a function that takes the name of the stage now running, and shows it on standard error.

    A terminal gets a spinner. Anything else gets one line for each stage that is slow.
    """
    if sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        terminal = Console(stderr=True)
        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        with Progress(*columns, console=terminal, transient=True, redirect_stdout=False, refresh_per_second=5) as bar:
            task = bar.add_task(printable(first), total=None)
            yield lambda stage: bar.update(task, description=printable(stage), refresh=True)
        return

    current = (first, time.monotonic())
    done = threading.Event()

    def enter(stage: str) -> None:
        nonlocal current
        current = (stage, time.monotonic())

    def watch() -> None:
        told, last_s = None, time.monotonic()
        while not done.wait(_PATIENCE_S / 4):
            stage, since_s = current
            now_s = time.monotonic()
            if stage != told and (now_s - since_s > _PATIENCE_S or now_s - last_s > 5 * _PATIENCE_S):
                tell(f"{stage} ...")
                told, last_s = stage, now_s

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield enter
    finally:
        done.set()
        watcher.join()


def parse_number(text: str, flag: str, *, zero: bool = False) -> float:
    """A finite number above zero (or from zero), with a decimal point or comma."""
    if re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", text):
        plain, decimal = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"{flag} {text} can be read in two ways. Write {plain} or {decimal}.")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a number. Write one such as 12.5, with no unit.") from None
    if not math.isfinite(value) or value < 0 or (value == 0 and not zero):
        raise InputError(f"{flag} is {text}. It must be a finite number, {'0 or more' if zero else 'above 0'}.")
    return value


def parse_time(text: str, flag: str = "--time", *, zero: bool = False) -> float:
    """Seconds, from "1200", "0:20:00", "20min" or "1h05m". "20:00" could be minutes or hours, and is refused."""
    figure = r"(\d+(?:[.,]\d+)?)"
    compact = text.strip().lower()
    if match := re.fullmatch(r"(\d+):([0-5]\d)", compact):
        first, second = int(match[1]), match[2]
        raise InputError(
            f"{flag} {text} could be minutes or hours. Write {first // 60}:{first % 60:02}:{second} for minutes "
            f"and seconds, or {first}:{second}:00 for hours and minutes."
        )
    match = re.fullmatch(r"(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)", compact) or re.fullmatch(
        rf"(?:{figure} ?h ?)?(?:{figure} ?m(?:in)? ?)?(?:{figure} ?s)?", compact
    )
    if match and compact:
        hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
        return parse_number(repr(hours * 3600 + minutes * 60 + seconds), flag, zero=zero)
    if not re.fullmatch(r"[-+]?([\d.,e+-]+|nan|inf|infinity)", compact):
        raise InputError(f"{flag}: {text!r} is not a time. Write seconds, such as 1200, or h:mm:ss, such as 0:20:00.")
    return parse_number(text, flag, zero=zero)


def parse_numbers(texts: Iterable[str], flag: str) -> list[float]:
    """Numbers above zero from a repeated flag, each of which may be a list such as "2500,6300,8000"."""
    values = []
    for text in texts:
        if re.search(r"\d{3},\d\d?(?!\d)|\d,(\d(?!\d)|0)", text) or re.fullmatch(r"\s*\d{1,2},\d{3}\s*", text):
            raise InputError(
                f"{flag} {text} can be read in two ways. A comma parts the values: write 2500,6300 for two, "
                "and 2500.5 for a fraction."
            )
        values += [parse_number(part, flag) for part in re.split(r"\s*[,;]\s*", text.strip())]
    return values
