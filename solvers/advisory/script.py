"""Scripts: what economy means to do, as rows of (from which position, wished mode, speed to hold).

The last row of a script only marks its end.
"""

import numpy as np

from ...common.units import Array
from ..jit import bare_kernel, part

FROM_M, WISH, WISH_SPEED = range(3)
ROWS = 64


def new_scripts(*shape: int) -> Array:
    return np.zeros((*shape, ROWS, 3))


@part
def row_at(script: Array, rows: int, row: int, x: float) -> int:
    """The row in force at x, found by walking on from `row`."""
    while row < rows - 2 and script[row + 1, FROM_M] <= x:
        row += 1
    return row


@part
def _append(script: Array, rows: int, from_m: float, wish: float, speed: float) -> int:
    """Adds a row, in place of those that begin no sooner, unless it only repeats the last. Returns the rows."""
    while rows > 0 and script[rows - 1, FROM_M] >= from_m:
        rows -= 1
    repeats = rows > 0 and script[rows - 1, WISH] == wish and abs(script[rows - 1, WISH_SPEED] - speed) < 0.05
    if repeats or rows == ROWS - 1:
        return rows
    script[rows, FROM_M], script[rows, WISH], script[rows, WISH_SPEED] = from_m, wish, speed
    return rows + 1


@bare_kernel
def splice(source: Array, count: int, from_m: float, script: Array, rows: int) -> int:
    """Continues a script's first `rows` with `source` from a position on, up to its end. Returns the rows."""
    for i in range(row_at(source, count, 0, from_m), count - 1):
        rows = _append(script, rows, max(source[i, FROM_M], from_m), source[i, WISH], source[i, WISH_SPEED])
    script[rows, FROM_M] = source[count - 1, FROM_M]
    return rows + 1


@part
def same_from(script: Array, rows: int, x: float, other: Array, count: int) -> bool:
    """Whether what is left of a script at x is another, which begins there."""
    first = row_at(script, rows, 0, x)
    if rows - first != count:
        return False
    for i in range(count - 1):
        row = first + i
        moved = abs(script[row + 1, FROM_M] - other[i + 1, FROM_M]) > 1
        if moved or script[row, WISH] != other[i, WISH] or script[row, WISH_SPEED] != other[i, WISH_SPEED]:
            return False
    return True
