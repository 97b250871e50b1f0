"""`coastpoint card`, and the showing and saving of cards that it shares with `coastpoint plan`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..output import CARD_SUFFIXES, render
from ..output.files import check_writable, write_atomically
from ..output.words import check_language
from .common import JsonFlag, LanguageOption, console, print_json, progress, tell

if TYPE_CHECKING:
    from ..card_record import CardRecord

OutOption = Annotated[
    list[str] | None,
    typer.Option("--out", "-o", metavar="FILE", help="Write .pdf, .svg, .png, .csv, .xlsx or .json. May be repeated."),
]
PicketsFlag = Annotated[bool, typer.Option("--pickets", help="Write places as km and picket, on any line.")]


def card(
    files: Annotated[list[str], typer.Argument(metavar="CARD.json...", help="Cards that `plan` wrote as JSON.")],
    out: OutOption = None,
    language: LanguageOption = "en",
    pickets: PicketsFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Print or draw a stored card again.

    Several cards of the same run go on one sheet. The line and train files are not needed.
    """
    from ..output.stored import read_cards

    language, paths = check_language(language), checked_outputs(out, files)
    deliver([card for file in files for card in read_cards(file)], paths, language, as_json=as_json, pickets=pickets)


def checked_outputs(names: Sequence[str] | None, inputs: Iterable[str | None]) -> list[Path]:
    inputs = list(inputs)
    return [check_writable(Path(name), CARD_SUFFIXES, inputs) for name in dict.fromkeys(names or ())]


def deliver(
    cards: "Sequence[CardRecord]", paths: Sequence[Path], language: str, *, as_json: bool, pickets: bool
) -> None:
    """The files are written first, so that a reader who closes the pipe early still gets them."""
    from ..output.instructions import in_pickets
    from ..output.stored import sheet_document
    from ..output.terminal import print_cards

    cards = [in_pickets(card) for card in cards] if pickets else cards
    if paths:
        with progress("drawing the card"):
            contents = [render(cards, path.suffix, language) for path in paths]
        for path, content in zip(paths, contents, strict=True):
            write_atomically(path, content)
    if as_json:
        print_json(sheet_document(cards))
    else:
        print_cards(console(), cards, language)
    for path in paths:
        tell(f"wrote {path}")
