"""Signals, crossings, detectors and whatever else a driver finds his place by."""

from ...common.files import Table
from ...common.files.cells import BLANKS
from ..line import Direction, LinesideObject, ObjectKind
from .marks import mark_words
from .rows import Rows
from .vocabulary import MARKS, OBJECTS, kind_of_list, meaning, object_in

_ONLY_THERE = ("yes", "да", "так", "+", "✓", "*", "x")  # say that there is one, and give no name


def lists_objects(table: Table) -> bool:
    """By a column of its own, or by the table's name."""
    return any(kind in table for kind in OBJECTS) or kind_of_list(table.label) is not None


def read_objects(
    rows: Rows, scopes: list[tuple[str, Direction]], length_m: float, *, in_profile: bool, a_list: bool
) -> list[LinesideObject]:
    """In `a_list`, every row that is no mark is an object, and a name is the object's and not a station's."""
    table, usual = rows.table, kind_of_list(rows.table.label) or "other"
    own: dict[ObjectKind, list[str]] = {kind: table.texts(kind) for kind in OBJECTS if kind in table}
    texts, names = table.texts("mark"), table.texts("station") if a_list else [""] * len(table)
    parts = {text: [part for part in mark_words(text) if not meaning(part, MARKS)] for text in set(texts)}
    objects = []
    for index, (text, name) in enumerate(zip(texts, names, strict=True)):
        found: list[tuple[ObjectKind, str]] = [
            (kind, "" if cells[index].lower() in _ONLY_THERE else cells[index])
            for kind, cells in own.items()
            if cells[index].lower() not in (*BLANKS, "no", "ні")
        ]
        described = [part for part in parts[text] if not object_in(part)]
        found += [known for part in parts[text] if (known := object_in(part))]
        if not found and not in_profile and (described or (a_list and (name or (not text and usual != "other")))):
            found = [(usual, "")]
        at_m, (track, direction) = float(rows.from_m[index]), scopes[index]
        for kind, label in found if 0 <= at_m <= length_m else ():
            words = dict.fromkeys(filter(None, (*([] if in_profile else described), label, name)))
            objects.append(LinesideObject(kind, " ".join(words)[:100], at_m, direction, track))
    return objects
