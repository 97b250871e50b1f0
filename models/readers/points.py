"""The points of a locomotive's table, gathered into one curve for each position."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Final

import numpy as np

from ...common.files import Table, each, shown
from ...common.files.wording import listed
from ...common.units import KMH, Array
from ..curve import Curve
from .form import Sheet, position_key
from .locomotive import TOP_KMH

_MOST_WEIGHT_SHARE: Final = {False: 0.6, True: 1.5}  # the form draws its notches on, far above the adhesion


def longest_rising(values: Sequence[float]) -> list[int]:
    """The indices of the most values that rise strictly, in their order.

    >>> longest_rising([10, 20, 300, 40, 50])
    [0, 1, 3, 4]
    """
    ends: list[int] = []
    before = [-1] * len(values)
    for i, value in enumerate(values):
        at = bisect_left(ends, value, key=values.__getitem__)
        if at == len(ends) or value < values[ends[at]]:
            before[i] = ends[at - 1] if at else -1
            ends[at : at + 1] = [i]
    kept = ends[-1:]
    while kept and before[kept[-1]] >= 0:
        kept.append(before[kept[-1]])
    return kept[::-1]


def set_aside(table: Table, faults: Sequence[tuple[int, str, str]], notes: list[str]) -> None:
    """Faulty points as (row, column, what is wrong). A plain table is refused; the form's are left out and named."""

    def refuse(fault: tuple[int, str, str]) -> None:
        raise table.error(*fault)

    if not isinstance(table, Sheet):
        each(refuse, faults)
    notes += [f"{table.error(*fault)} The point is left out." for fault in faults[:5]]
    if rest := [table.where(i, key).removeprefix(f"{table.name}, ") for i, key, _ in faults[5:]]:
        notes.append(f"{table.name}: these points are left out too: {listed(rest, 20)}.")


def read_curves(table: Table, rows: list[int], rates: Array, weight_n: float, notes: list[str]) -> list[Curve]:
    force_key = "braking_force" if "braking_force" in table else "force"
    table.require("speed", force_key)
    speed, force = table.numbers("speed", empty=math.nan), table.numbers(force_key, empty=math.nan)
    current, names = abs(table.numbers("motor_current", empty=0.0)), table.texts("position")
    if force_key == "braking_force" and not (force[rows] > 0).any():  # written with the sign of braking
        force = -force
    if 0 < np.nanmax(force[rows], initial=0) < 0.01 * weight_n:
        raise table.error(None, force_key, "no force reaches 1 % of the locomotive's weight. Check the column's unit.")
    most_n = _MOST_WEIGHT_SHARE[isinstance(table, Sheet)] * weight_n
    ranges = (("speed", speed, TOP_KMH * KMH), (force_key, force, most_n), ("motor_current", current, 20_000))
    positions: dict[str, tuple[str, list[int]]] = {}
    name, faults = "", []
    for i in rows:
        name = names[i] or name  # a name that is written once holds for the rows under it
        own = positions.setdefault(position_key(name), (name, []))[1]
        if (math.isnan(speed[i]) and math.isnan(force[i])) or (own and speed[i] == 0 and force[i] == 0):
            continue  # a heading, or an unused row of a form
        if wrong := [(key, values[i]) for key, values, most in ranges if not 0 <= values[i] <= most]:
            key, value = wrong[0]
            fault = "is empty" if math.isnan(value) else "is negative" if value < 0 else "is too large"
            faults.append((i, key, f"the value {fault}. Check it, the column's unit and the locomotive's mass."))
        else:
            own.append(i)
    if 4 * len(faults) > len(rows):  # no stray points, but a wrong unit
        raise table.error(*faults[0])
    found, gaps = [], []
    for name, own in positions.values():
        if not force[own].any():
            if speed[own].any():
                notes.append(f"{table.name}: position {shown(name)} has no force, and is left out.")
            continue
        own, v = _in_order(table, name, own, speed, faults)
        if len(own) < 2:
            faults.append((own[0], "position", f"{shown(name)} has one point only. Add another, or check the name."))
            continue
        measured = (current[own] > 0) | (force[own] == 0)  # zero stands for unknown
        if current[own].any() and not measured.all():
            gaps.append(shown(name))
        amperes = np.interp(v, v[measured], current[own][measured]) if measured.any() else 0 * v
        found.append(Curve(v, force[own], rates[own], amperes, name=name or "full"))
    set_aside(table, faults, notes)
    if gaps:
        notes.append(f"{table.name}: points of {listed(gaps)} have no motor current; it is taken from those nearby.")
    return found


def _in_order(
    table: Table, name: str, own: list[int], speed: Array, faults: list[tuple[int, str, str]]
) -> tuple[list[int], Array]:
    """One position's rows by rising speed, and their speeds."""
    if (np.diff(speed[own]) < 0).all():
        own = own[::-1]
    v = speed[own].copy()
    v[:-1] -= np.where((np.diff(v) == 0) & (v[:-1] > 0.01), 0.01 * KMH, 0.0)  # a speed given twice is a step
    kept = longest_rising(np.round(v / KMH, 3).tolist())
    if len(kept) < len(own):
        table.require("position")
        falls = np.flatnonzero(np.diff(v) < 1e-4) + 1
        blamed = sorted(set(range(len(own))) - set(kept)) if isinstance(table, Sheet) or not len(falls) else falls
        faults += [(own[i], "speed", f"the speeds of position {shown(name)} must rise.") for i in blamed]
    return [own[i] for i in kept], v[kept]
