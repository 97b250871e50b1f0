"""Cards in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ..card_record import CardRecord
from . import check_same_run, tables
from .files import printable
from .instructions import instructions
from .notes import translated
from .summary import summary_table, warning
from .words import say

_COLOURS = {"traction": "red", "hold": "yellow", "coast": "green", "electric_brake": "cyan", "air_brake": "magenta"}


def print_cards(console: Console, cards: Sequence[CardRecord], language: str = "en") -> None:
    """The instructions come first, so that the summary is still on the screen at the end."""
    check_same_run(cards)
    console.print(Text(printable(tables.title(cards[0], language)), "bold"))
    console.print(Text(printable(tables.subtitle(cards, language))))
    for card in cards:
        colours = [_COLOURS[step.regime] for step in instructions(card)]
        print_table(console, tables.instruction_table(card, language, name_mass=len(cards) > 1), colours)
    if any(step.ends == "either" for card in cards for step in instructions(card)):
        console.print(Text(say("legend_ends", language), "dim"))
    for table in (
        tables.station_table,
        tables.section_table,
        tables.no_stop_table,
        tables.restriction_table,
        tables.note_table,
        summary_table,
    ):
        print_table(console, table(cards, language))
    if words := warning(cards, language):
        console.print(Text(f"\n{words}", "bold red"))


def print_verdict(console: Console, cards: Sequence[CardRecord], faults: Sequence[str], language: str = "en") -> None:
    """A checked card, then ours if there is one."""
    console.print(Text(printable(tables.title(cards[0], language)), "bold"))
    console.print(Text(printable(tables.subtitle(cards, language))))
    for table in (tables.note_table, summary_table):
        print_table(console, table(cards, language))
    rows = [["•", translated(fault, language)] for fault in faults]
    print_table(console, tables.Table(say("faults", language), [], rows, "ll"), ["red"] * len(rows))
    if not faults:
        console.print(Text(f"\n{say('no_faults', language)}", "bold green"))


def print_table(console: Console, table: tables.Table, colours: Sequence[str] = ()) -> None:
    """`colours` go on the words of each row. In a narrow terminal words wrap and figures stay whole."""
    if not table.rows:
        return
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, show_header=bool(table.header)
    )
    for index, side in enumerate(table.align):
        heading = Text(printable(table.header[index])) if table.header else ""
        grid.add_column(heading, justify="left" if side == "l" else "right", no_wrap=side == "r", overflow="fold")
    for index, row in enumerate(table.rows):
        colour = colours[index] if colours else ""
        cells = zip(row, table.align, strict=True)
        grid.add_row(*(Text(printable(cell), colour if side == "l" else "") for cell, side in cells))
    console.print()
    console.print(Text(printable(table.title), "bold"))
    console.print(grid)
