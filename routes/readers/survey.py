"""Once a line's tables have been refused: the other faults that can be told without laying the line out."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...common.errors import InputError
from ...common.files import Table
from .checks import MAX_GRADIENT, TOO_STEEP
from .features import dwells, radii
from .marks import mark_kinds
from .profile import grades
from .rows import Layout
from .speeds import limit_columns
from .vocabulary import MARKS, flags

_PLAIN_NUMBERS = (
    "length",
    "elevation",
    "elevation_start",
    "elevation_end",
    "curve_length",
    "curve_angle",
    "tunnel_factor",
)


def faults(tables: Sequence[Table]) -> Iterator[InputError]:
    for table in tables:
        for check in _checks(table):
            try:
                check()
            except InputError as error:
                yield error


def _checks(table: Table) -> Iterator[Callable[[], object]]:
    def inner() -> np.ndarray:
        """The last row may only mark the end, with any value."""
        return np.arange(len(table)) < len(table) - 1

    yield lambda: Layout.of(table)
    yield lambda: table.check("gradient", ~(inner() & (np.abs(grades(table)) > MAX_GRADIENT)), TOO_STEEP)
    yield lambda: limit_columns(table, inner(), [])
    yield lambda: radii(table)
    yield lambda: dwells(table)
    yield lambda: mark_kinds(table, True, [])
    for key in _PLAIN_NUMBERS:
        yield lambda key=key: table.numbers(key, empty=math.nan)
    for kind in MARKS:
        yield lambda kind=kind: flags(table, kind)
