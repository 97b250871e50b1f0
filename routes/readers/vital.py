"""What must never be left out of a line, a timetable or a list of restrictions: limits, places and prohibitions."""

import re

from ...common.files import LeftOut, shown
from ...common.files.cells import parse_number
from ...common.files.columns import recognise
from .vocabulary import MARKS, REMARK, meaning

_LIMIT = r"limit|restrict|\bv ?max|\b[pte]sr\b|огранич|обмеж|предупрежд|попередж|не более|не більше"
_SPEED = r"speed|velocit|km ?/? ?h\b|kph|mph|geschwind|vitesse|скорост|швидк|км ?/ ?(?:ч|год)|^v\b"
_PLACE = r"\b(?:chains?|ch|yards?|yds?|pk|пк|pickets?|пикет\w*|пікет\w*)\b"
_BAN = (
    r"neutral sec|dead sec|prohibit|forbid|\bno (?:wire|regen|power|current)|unwired|brake test|pantograph"
    r"|нейтральн\w+ вст|запре[тщ]|заборон|проб\w+ (?:тормоз|гальм)|токоприемник|токоприёмник|струмоприймач"
)
_BAN_TITLE = rf"{_BAN}|neutral|нейтрал|electri[fs]|электриф|електриф|regen|рекупер"
_HARMLESS = (
    r"reason|cause|author|average|\bavg\b|\bmean\b|actual|measured|\bwind\b|number|\bno\b\.?$|\bid\b|date|time|source"
    r"|№|номер|причин|основани|підстав|средн|середн|фактич|техническ|участков|дата|время|\bчас\b|выдал|ветр"
)
FIGURE_OF_SPEED = r"(?<![\d.,])(\d{1,3}) ?(km ?/? ?h\b|kph|mph|км ?/ ?(?:ч|год))"
_FIGURE_OF_PLACE = r"(?:\bkm|\bкм|\bпк)\.? ?\d|\d ?(?:km|км|пк|m|м)\b(?! ?/)"

# SFERA's elements that bind a train, by name or by the look of it. The last are only advice, or about other things.
_BINDING = (
    r"speed|restrict|limit|inhibit|SwitchOffRegen|PermittedBraking|PowerConstraint|TractionTypeTrans|V_DIFF"
    r"|Stop\w*Signal"
)
_NOT_BINDING = (
    r"AdvisedSpeed|Wind|MaxSpeedAnnouncement|AlternativeItinerary|SegmentProfile$|TrainCharacteristics|TC_|RelatedTrain"
    r"|.*_Front$|.*NSP"
)


def _has(pattern: str, text: str) -> bool:
    return re.search(pattern, text[:2000].replace("_", " "), re.IGNORECASE) is not None


def binds(text: str) -> bool:
    """Whether free text seems to state a limit or a prohibition."""
    return _has(FIGURE_OF_SPEED, text) or _has(_BAN, text) or (_has(_LIMIT, text) and _has(r"\d", text))


def about_limits(title: str) -> bool:
    return (_has(_LIMIT, title) or _has(_SPEED, title)) and not _has(_HARMLESS, title)


def of_a_line(part: LeftOut) -> str | None:
    """For `accounting`: why a part of a line or of a list of restrictions cannot be left out."""
    if part.part == "column":
        return _column(part)
    if part.part in ("row", "title", "comment"):
        return _row(part)
    if part.part == "key" and about_limits(part.name.rpartition(".")[2]):
        return "this may be a limit, and the format has no such key. Write it as the format does, or remove it."
    if part.part in ("element", "attribute"):
        return _xml(part)
    return None


def of_a_timetable(part: LeftOut) -> str | None:
    """A timetable may well show places and mean speeds. It cannot set a limit."""
    if part.part != "column":
        return of_a_line(part)
    titled = _has(_LIMIT, part.name) and not _has(_HARMLESS, part.name)
    if any(binds(cell) or (titled and _has(r"\d", cell)) for cell in part.cells()):
        return "a timetable cannot set a limit or a prohibition. Give it as a restriction, and remove it here."
    return None


def _column(part: LeftOut) -> str | None:
    title, cells = part.name, part.cells()
    figures = any(_has(r"\d", cell) for cell in cells)
    if about_limits(title) and figures:
        return "this may be a speed limit, so it cannot be left out. Name it 'speed_limit_kmh', or remove it."
    if _has(_PLACE, title) and figures and not _has(_HARMLESS, title):
        return "this may be part of a place, and fits none of the other columns. Rename or remove it."
    if _has(_BAN_TITLE, title) and cells:
        return "this may be a prohibition, so it cannot be left out. Give it as a 'mark', or remove it."
    remarks = recognise(title, (REMARK,)) is not None  # a mark's bare name is read from there
    if cell := next((c for c in cells if binds(c) and not (remarks and meaning(c, MARKS))), None):
        return f"{shown(cell)} may be a limit or a prohibition. Give it in its own column, or remove it."
    return None


def _row(part: LeftOut) -> str | None:
    """A title may name a line's speed. With a place as well, or among the rows, it is more than a title."""
    filled = [cell for cell in part.cells() if cell.strip()]
    numbers = sum(bool((found := parse_number(cell)) and not found[1]) for cell in filled)
    if part.part == "title" and numbers >= min(max(len(filled), 2), 3):
        return f"{shown(part.name)} looks like data, and stands above the header. Move it below, or remove it."
    if part.part == "title":
        suspect = (_has(FIGURE_OF_SPEED, part.name) or _has(_BAN, part.name)) and _has(_FIGURE_OF_PLACE, part.name)
    else:
        suspect = _has(FIGURE_OF_SPEED, part.name) or _has(_BAN, part.name)
        suspect |= _has(_LIMIT, part.name) and _has(_FIGURE_OF_PLACE, part.name)
    return f"{shown(part.name)} may be a limit or a prohibition. Write it as a row, or remove it." if suspect else None


def _xml(part: LeftOut) -> str | None:
    names = [part.name.rpartition(".")[2], *part.cells()]
    if any(re.match(_NOT_BINDING, name) for name in (part.name, *names[:1])) or {"AdvisedSpeed", "Wind"} & {*names}:
        return None
    if name := next((n for n in names if re.search(_BINDING, n, re.I) and not re.match(_NOT_BINDING, n)), None):
        return (
            f"{shown(name)} may bind the train, and is not read in this form. Give it as a restriction, or remove it."
        )
    return None
