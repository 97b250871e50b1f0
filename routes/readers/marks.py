"""Places with a rule of their own, and the supply system."""

import math
import re
from typing import cast

import numpy as np

from ...common.files import Table, each, fold, nearest, shown
from ...common.files.wording import listed
from ...common.units import KILO
from ..line import Direction, Mark, MarkKind, Supply
from .places import Ruler
from .profile import names_a_point
from .rows import Rows, and_more
from .vital import binds
from .vocabulary import MARKS, OBJECTS, SUPPLY_WORDS, flags, meaning, object_in

_AT_POINTS = ("brake_test", "no_change")
_SYSTEMS_V = {
    "dc": (600.0, 750.0, 1500.0, 3000.0),
    "ac": (11_000.0, 15_000.0, 25_000.0),
    "wired": (),
    "unwired": (0.0,),
}
_VOLTAGE = re.compile(r"(\d+(?: \d{3})?(?:[.,]\d+)?) ?(kv|кв|v|в)?")
_ABOUT_VOLTAGE = re.compile(
    r"\d\d(?:[.,]\d+| 2/3)? ?(?:hz|гц)|\b2 ?[x×х] ?(?=25)"
    r"|\b(?:[ad]c|ole|overhead|third rail|пост\w*|перем\w*|змінн\w*|тока?|струм\w*)\b\.?"
    r"|(?<=[vв])[ad]c\b"
)


def mark_words(text: str) -> list[str]:
    """The marks and objects that one cell names."""
    return [part.strip() for part in re.split(r"[+/;,]", text) if fold(part)]


def read_marks(
    rows: Rows, scopes: list[tuple[str, Direction]], ruler: Ruler, in_profile: bool, notes: list[str]
) -> list[Mark]:
    table = rows.table
    factors = table.numbers("tunnel_factor", empty=math.nan)
    table.check("tunnel_factor", ~((factors < 1) | (factors > 10)), "must be between 1 and 10.")
    kinds = mark_kinds(table, in_profile, notes)
    for kind in MARKS:
        for index in np.flatnonzero([bool(flag) for flag in flags(table, kind)]) if kind in table else ():
            kinds[index].add(kind)
    for index in np.flatnonzero(factors >= 1):
        kinds[index].add("tunnel")
    # In one table, a row that only places a station does not end the mark above it.
    point = np.flatnonzero(~(names_a_point(rows) & np.array([not found for found in kinds])))
    reach_m = rows.to_m.copy()
    if in_profile and not rows.bounded:
        reach_m[point] = rows.to_m[np.r_[point[1:], len(table)] - 1]

    def read(index: int) -> list[Mark]:
        marks = []
        for kind in sorted(kinds[index]):
            from_m = float(rows.from_m[index])
            at_point = (kind == "brake_test" and in_profile) or not (in_profile or rows.bounded)
            to_m = from_m if at_point else float(rows.to_m[index] if kind in _AT_POINTS else reach_m[index])
            if to_m == from_m and kind not in _AT_POINTS:
                if in_profile and from_m >= ruler.length_m:
                    notes.append(
                        f"{table.where(index)}: the row ends the line, so its {MARKS[kind][0]} mark is left out."
                    )
                    continue
                raise table.error(index, None, f"a {MARKS[kind][0]} mark needs a start and an end, or a 'length_m'.")
            factor = float(np.nan_to_num(factors[index], nan=1.0)) if kind == "tunnel" else 1.0
            if kind == "tunnel" and math.isnan(factors[index]):
                notes.append(f"{table.name}: a tunnel without a 'tunnel_factor' adds no resistance.")
            if to_m >= 0 and from_m <= ruler.length_m:
                marks.append(Mark(kind, max(from_m, 0.0), min(to_m, ruler.length_m), factor, *scopes[index]))
        return marks

    return [mark for found in each(read, (i for i, found in enumerate(kinds) if found)) for mark in found]


def mark_kinds(table: Table, in_profile: bool, notes: list[str]) -> list[set[MarkKind]]:
    """The marks that each row names. Any other word is a lineside object, or in a profile perhaps a kind of track."""
    spellings, texts = [name for names in MARKS.values() for name in names], table.texts("mark")
    first = {text: index for index, text in reversed(list(enumerate(texts)))}
    ignored: dict[str, None] = {}
    strange: set[str] = set()

    def read(text: str) -> set[MarkKind]:
        found: set[MarkKind] = set()
        for part in mark_words(text):
            if kind := meaning(part, MARKS):
                found.add(cast(MarkKind, kind))
            elif binds(text):
                raise table.error(
                    first[text], "mark", f"{shown(text)} may be a limit or a prohibition, and is no known mark."
                )
            elif object_in(part):
                continue
            elif len(strange) > 1000:
                raise table.error(None, "mark", "these are not kinds of mark. Give the column another name.")
            elif close := nearest(part, spellings, 0.75):
                raise table.error(first[text], "mark", f"{shown(part)} is not known. Did you mean {shown(close)}?")
            else:
                strange.add(part)
                ignored.update([(part, None)] * in_profile)
        return found

    known = dict(zip(distinct := sorted(first, key=first.__getitem__), each(read, distinct), strict=True))
    if ignored:
        notes.append(
            f"{table.where(None, 'mark')}: ignored, as none of {listed([*MARKS, *OBJECTS])}: {listed(ignored, 20)}."
        )
    kinds = [set(known[text]) for text in texts]
    remarks = table.peek("remark")
    meant = {text: meaning(text, MARKS) for text in set(remarks)}
    if any(meant.values()) and all(kind for text, kind in meant.items() if text):
        table.texts("remark")  # all of it is used
    for index, text in enumerate(remarks):
        if meant[text]:
            kinds[index].add(cast(MarkKind, meant[text]))
            notes.append(f"{table.where(index, 'remark')}: {shown(text)} is read as a mark.")
    return kinds


def read_supplies(rows: Rows, length_m: float, in_profile: bool, notes: list[str]) -> list[Supply]:
    """A voltage of 0 is track without a wire. Where either of two columns says so, there is none."""
    table = rows.table
    wired, voltages = each(lambda key: _voltages(rows, key, in_profile, notes), ("electrified", "voltage"))
    supplies: list[Supply] = []
    for index, (one, other) in enumerate(zip(wired, voltages, strict=True)):
        if one is not None and other and (one == (0.0,)) != (other == (0.0,)):
            notes.append(f"{table.where(index)}: the two columns disagree on the wire, so there is taken to be none.")
        found = (0.0,) if (0.0,) in (one, other) else other or one
        from_m, to_m = max(float(rows.from_m[index]), 0.0), min(float(rows.to_m[index]), length_m)
        if found and from_m < to_m:
            supplies.append(Supply(from_m, to_m, found))
        elif found == (0.0,) and rows.bounded and not in_profile and rows.lengths_m[index] == 0:
            raise table.error(index, None, "unwired track needs a start and an end, or a 'length_m'.")
    return supplies


def _voltages(rows: Rows, key: str, in_profile: bool, notes: list[str]) -> list[tuple[float, ...] | None]:
    """None where a row says nothing. If the first row says something, an empty cell keeps the one above."""
    table, texts = rows.table, rows.table.texts(key)
    first = {text: index for index, text in reversed(list(enumerate(texts)))}

    def read(text: str) -> tuple[float, ...] | None:
        if not text:
            return None
        if (
            word := meaning(text, SUPPLY_WORDS)
            if fold(text)
            else {"+": "wired", "=": "dc", "~": "ac"}.get(text, "unwired")
        ):
            return _SYSTEMS_V[word]
        rest = _ABOUT_VOLTAGE.sub(" ", text.lower())
        found = tuple(
            float(number.replace(" ", "").replace(",", ".")) * (KILO if unit in ("kv", "кв") else 1.0)
            for number, unit in _VOLTAGE.findall(rest)
        )
        found = tuple(volts * KILO if volts < 100 else volts for volts in found)  # no system is under 100 V
        if not found or fold(_VOLTAGE.sub("", rest)) or not all(v == 0 or 400 <= v <= 60_000 for v in found):
            raise table.error(first[text], key, f"{shown(text)} is no supply system. Write 3000, 25 kV, yes or no.")
        return found

    known = dict(zip(first, each(read, first), strict=True))
    values = [known[text] for text in texts]
    if in_profile or not rows.bounded:
        named, kept = names_a_point(rows), np.zeros(len(table), bool)
        for index in range(1, len(table)):
            if values[index] is None and (texts[0] or named[index]):
                values[index], kept[index] = values[index - 1], not named[index] and rows.lengths_m[index] > 0
        if kept.any():
            notes.append(f"{table.where(int(np.argmax(kept)), key)}: empty{and_more(kept)}, so the one above holds.")
    return values
