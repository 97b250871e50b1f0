"""Programmes: what economy wishes, as rows of (from which position, mode, speed to hold). Each holds until the next."""

from ...common.units import Array
from ..jit import bare_kernel, part, routine
from .dynamics import NEVER

FROM_M, MODE, SPEED = range(3)
SHORTEST_M = 15.0  # a shorter row would be met by one rollout and stepped over by the next
ROWS = 40  # the last one in use begins at `NEVER`, and only marks the end


@part
def row_at(programme: Array, x: float) -> int:
    row = 0
    while programme[row + 1, FROM_M] <= x:
        row += 1
    return row


@part
def _append(programme: Array, rows: int, from_m: float, mode: float, speed: float) -> int:
    """Adds a row, unless it only repeats the last or there is no room. Returns the rows."""
    if rows > 1 and from_m - programme[rows - 1, FROM_M] < SHORTEST_M:
        rows, from_m = rows - 1, programme[rows - 1, FROM_M]
    if rows == ROWS - 1 or (rows > 0 and programme[rows - 1, MODE] == mode and programme[rows - 1, SPEED] == speed):
        return rows
    programme[rows, FROM_M], programme[rows, MODE], programme[rows, SPEED] = from_m if rows else -NEVER, mode, speed
    return rows + 1


@routine
def overwrite(source: Array, here_m: float, from_m: float, to_m: float, mode: int, speed: float, out: Array) -> None:
    """Copies what is left of a programme at `here_m`, with another wish between two positions."""
    row, rows, from_m = row_at(source, here_m), 0, max(from_m, here_m)
    while from_m > here_m and source[row, FROM_M] < from_m:
        rows, row = _append(out, rows, source[row, FROM_M], source[row, MODE], source[row, SPEED]), row + 1
    to_m = max(to_m, from_m)
    if to_m > from_m:
        rows = _append(out, rows, from_m, mode, speed)
    row = row_at(source, min(to_m, NEVER - 1))
    while max(source[row, FROM_M], to_m) < NEVER:
        rows, row = _append(out, rows, max(source[row, FROM_M], to_m), source[row, MODE], source[row, SPEED]), row + 1
    out[rows, FROM_M] = NEVER


@bare_kernel
def splice(source: Array, here_m: float, from_m: float, wishes: Array, out: Array) -> None:
    """Copies what is left of a programme at `here_m` up to `from_m`, and then as many of `wishes` as have room."""
    row, rows = row_at(source, here_m), 0
    while from_m > here_m and source[row, FROM_M] < from_m:
        rows, row = _append(out, rows, source[row, FROM_M], source[row, MODE], source[row, SPEED]), row + 1
    row = row_at(wishes, from_m)
    while wishes[row, FROM_M] < NEVER and rows < ROWS - 8:
        rows, row = _append(out, rows, max(wishes[row, FROM_M], from_m), wishes[row, MODE], wishes[row, SPEED]), row + 1
    out[rows, FROM_M] = NEVER
