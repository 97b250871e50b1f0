"""The small changes to printed rows that may cure a fault of the rehearsal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.units import KMH
from ...solvers.simulation.rehearsal.layout import Samples
from ..card_record import Instruction, Proviso
from ..rows.currents import range_around
from ..rows.places import brakes, has_current, is_clear, is_free, pause_m, pulls, with_start
from ..rows.surroundings import Surroundings, floor_kmh
from .trials import Fault

ROWS_BACK = 4  # so many rows before the faulty one may be changed
PROVISO_S = 5.0  # a proviso is one more thing to read, and must save this much time over a plain change
BRAKING_DROP_KMH = 5.0  # that a proviso asks for
LOOKS_BEFORE_S = (10.0, 20.0, 30.0, 45.0, 70.0, 100.0)
LONG_M = 1000.0  # a shorter row is not made into a speed to hold
IN_SIGHT_M = 1000.0  # so near a stop, the driver may be left to make it by eye
MOST_PROVISOS = 2  # of one row
CAPS_UNDER_A = (25, 50, 75, 100, 125, 175)  # the most that a row at full power draws
TAKING_POWER_KMH = (5.0, 10.0, 20.0)


class Amendment(NamedTuple):
    rows: list[Instruction]
    burden_s: float = 0.0


def amendments(
    around: Surroundings, rows: Sequence[Instruction], fault: Fault, planned: Samples
) -> Iterator[Amendment]:
    """`planned` is the undisturbed drive by these rows, which a proviso should leave alone."""
    first = max(fault.row - ROWS_BACK, 0)
    first = max((i + 1 for i in range(first, fault.row) if rows[i].ends == "stop"), default=first)
    for index in range(first, fault.row + 1):
        if rows[index].ends == "either" and rows[index].regime != "coast":  # its speed may end it too soon
            yield Amendment(_changed(rows, index, ends="place"))
        yield from map(Amendment, _held(around, rows, index))
    if fault.kind == "heating":  # a slow climb is a hot one, so the train is given more speed at its foot
        for index in range(first, fault.row + 1):
            yield from map(Amendment, _other_currents(rows, index, (-25, 25, 50, 100)))
            yield from map(Amendment, _capped(rows, index))
            if index > first and pulls(rows[index]) and _may_pull_sooner(around, rows, index):
                yield from map(Amendment, _earlier(around, rows, index, (2, 5, 10)))
    elif fault.kind == "stall":
        for index in range(max(first, fault.row - 2), fault.row + 1):
            yield from map(Amendment, _other_currents(rows, index, (25, 50, 100)))
            yield from map(Amendment, _other_speeds(rows, index, (1, 2, 4)) if brakes(rows[index]) else ())
        row = rows[fault.row]
        for kmh in (kmh for kmh in TAKING_POWER_KMH if kmh > (row.power_below_kmh or 0)):
            kmh = min(kmh, floor_kmh(around.limit_kmh(row.from_m, row.to_m) / 2))
            yield Amendment(_changed(rows, fault.row, power_below_kmh=kmh), PROVISO_S + kmh / 10)
    else:
        stop = next((i for i in range(fault.row, len(rows)) if rows[i].ends == "stop"), fault.row)
        for index in range(first, stop + 1 if fault.kind == "overrun" else min(fault.row + 2, len(rows))):
            if index > first and rows[index].ends == "stop":
                for in_hand in _stop_in_hand(around, rows, index, first):
                    yield Amendment(in_hand)
                    if fault.kind == "overrun" and in_hand[index].releases:
                        yield from map(Amendment, _application_earlier(around, in_hand, first, index))
            elif index > first and brakes(rows[index]):
                yield from map(Amendment, _earlier(around, rows, index, (1, 2, 3, 5)))
            elif index > first and pulls(rows[index - 1]) and not pulls(rows[index]):
                yield from map(Amendment, _earlier(around, rows, index, (1, 2)))
            elif index > first and _eases_off(rows[index - 1], rows[index]):
                yield from map(Amendment, _later(around, rows, index, (1, 2, 3)))
            yield from map(Amendment, _other_speeds(rows, index, (-1, -2, -4)))
        for amended in _with_provisos(around, rows, fault, planned, first):
            yield Amendment(amended, PROVISO_S)


def _changed(rows: Sequence[Instruction], index: int, **changes: object) -> list[Instruction]:
    return [*rows[:index], replace(rows[index], **changes), *rows[index + 1 :]]


def _may_pull_sooner(around: Surroundings, rows: Sequence[Instruction], index: int) -> bool:
    """Not into a marked place, nor into the pause after a brake."""
    before, row = rows[index - 1], rows[index]
    marked = not is_clear(around, before.from_m, row.from_m)
    return not (marked or before.releases or brakes(before) or (index > 1 and brakes(rows[index - 2])))


def _earlier(
    around: Surroundings, rows: Sequence[Instruction], index: int, steps: Sequence[int]
) -> Iterator[list[Instruction]]:
    """A row begun so many pickets sooner. The pause before a brake goes back with it, and a brake test stays."""
    row, step_m = rows[index], around.step_m(rows[index].from_m)
    if (row.purpose == "brake_test" and row.ends != "stop") or rows[index - 1].ends == "speed":
        return
    for count in steps:
        # A fast train on a short leg needs tens of metres, too.
        at_m = around.around(row.from_m - count * max(step_m, row.from_kmh // 20 * 10) + step_m / 2, step_m)[0]
        moved, places = with_start(rows, index, at_m), [at_m]
        if (needed_m := pause_m(around, rows, index - 1)) and at_m - needed_m < rows[index - 1].from_m:
            places.append(around.around(at_m - needed_m, step_m)[0])
            moved = with_start(moved, index - 1, places[-1])
        elif rows[index - 1].regime == "coast" and index > 1 and rows[index - 2].ends == "speed":
            moved = with_start(moved, index - 1, min(rows[index - 1].from_m, at_m - step_m / 10))  # only expected there
        ordered = all(r.from_m < r.to_m for r in moved[max(index - 2, 0) : index])
        if ordered and all(is_free(around, x) for x in places) and has_current(around, row, at_m):
            yield moved


def _held(around: Surroundings, rows: Sequence[Instruction], index: int) -> Iterator[list[Instruction]]:
    """A long spell at part power, or on the electric brake, as a speed to hold. At a set effort other trains drift."""
    row = rows[index]
    braking, part_power = row.regime == "electric_brake", row.regime == "traction" and row.effort_percent is not None
    if not (braking or part_power) or row.ends == "stop" or row.between_kmh or row.to_m - row.from_m < LONG_M:
        return
    kmh, up_to = around.passage(row.from_m, row.to_m)[2], (0.0, row.current_a[1]) if braking and row.current_a else None
    for speed in dict.fromkeys(map(floor_kmh, np.linspace(kmh[-1], np.median(kmh), 3).tolist())):
        held = {"hold_kmh": speed, "to_kmh": speed, "held_by": "electric_brake" if braking else "power"}
        if speed <= around.limit_kmh(row.from_m, row.to_m) - 1:
            yield _changed(rows, index, regime="hold", ends="place", effort_percent=None, current_a=up_to, **held)


def _eases_off(before: Instruction, row: Instruction) -> bool:
    """Whether the row ends the electric brake, or a coast, at a place."""
    return before.ends == "place" and (before.regime == "electric_brake" or (before.regime == "coast" and pulls(row)))


def _later(
    around: Surroundings, rows: Sequence[Instruction], index: int, steps: Sequence[int]
) -> Iterator[list[Instruction]]:
    """A row begun so many pickets later. A coast keeps half its length, which may be a pause."""
    row, step_m = rows[index], around.step_m(rows[index].from_m)
    for count in steps:
        at_m = around.around(row.from_m + (count + 0.5) * step_m, step_m)[0]
        if at_m <= (row.from_m + row.to_m) / 2 and is_free(around, at_m) and row.purpose != "neutral":
            yield with_start(rows, index, at_m)


def _application_earlier(
    around: Surroundings, rows: list[Instruction], first: int, stop: int
) -> Iterator[list[Instruction]]:
    """Every step of the last application before a stop's row, begun sooner."""
    last = max((i for i in range(first + 1, stop) if rows[i].brake_step), default=first)
    begun = next(i for i in range(last, first - 1, -1) if i == first or not rows[i].brake_step) + 1
    for count in (2, 4, 7) if last > first else ():
        moved = rows
        for index in range(begun, last + 1):
            moved = next(_earlier(around, moved, index, (count,)), moved)
        yield moved


def _stop_in_hand(
    around: Surroundings, rows: Sequence[Instruction], index: int, first: int
) -> Iterator[list[Instruction]]:
    """The stop's row begun sooner, in place of what stood there. The driver coasts in it until he has to brake.

    A row that it swallows is left with no length, so that the rows keep their numbers.
    """
    step_m = around.step_m(rows[index].from_m)
    shifts_m = (count * max(step_m, rows[index].from_kmh // 20 * 10, 30.0) for count in (1, 2, 3, 5))
    places = [around.around(rows[index].from_m - shift_m + step_m / 2, step_m)[0] for shift_m in shifts_m]
    places += [row.from_m for row in rows[first:index] if 0 < rows[index].to_m - row.from_m < IN_SIGHT_M]
    for at_m in dict.fromkeys(places):
        cut = [i for i in range(first, index) if rows[i].to_m > at_m]
        kept = all(rows[i].ends != "speed" or (rows[i].from_m >= at_m and not rows[i].brake_step) for i in cut)
        if kept and at_m > rows[first].from_m and is_free(around, at_m):
            releases = any(rows[i].releases for i in (*cut, index) if rows[i].from_m >= at_m)
            moved = _changed(rows, index, from_m=at_m, releases=releases)
            for i in cut:
                looks = tuple(proviso for proviso in rows[i].provisos if (proviso.at_m or 0.0) < at_m)
                moved[i] = replace(rows[i], from_m=min(rows[i].from_m, at_m), to_m=at_m, provisos=looks)
            yield moved


def _other_currents(rows: Sequence[Instruction], index: int, changes: Sequence[int]) -> Iterator[list[Instruction]]:
    """More current carries a heavier train over a climb."""
    row = rows[index]
    if row.regime == "traction" and row.current_a and row.effort_percent is not None and row.notch is None:
        for middle in (sum(row.current_a) / 2 + change for change in changes):
            yield _changed(rows, index, current_a=range_around(middle))


def _capped(rows: Sequence[Instruction], index: int) -> Iterator[list[Instruction]]:
    """Full power as a current to keep to. A slower train then draws no more, whatever its grouping."""
    row = rows[index]
    if row.regime == "traction" and row.current_a and row.effort_percent is None and row.notch is None:
        for middle in (row.current_a[1] - less for less in CAPS_UNDER_A):
            share = round(100 * middle / row.current_a[1])
            yield _changed(rows, index, current_a=range_around(middle), effort_percent=share, grouping=None)


def _other_speeds(rows: Sequence[Instruction], index: int, changes: Sequence[int]) -> Iterator[list[Instruction]]:
    """A row with the speed that it ends at, or keeps to, changed by so many km/h."""
    row = rows[index]
    for change in changes:
        if row.between_kmh:
            low, high = row.between_kmh
            if change > 0 and low + change < high:
                yield _changed(rows, index, between_kmh=(low + change, high))
            elif change < 0 and low + change >= 1:
                yield _changed(rows, index, between_kmh=(low + change, high + change))
                yield from [_changed(rows, index, between_kmh=(low, high + change))] * (low < high + change)
        elif row.to_kmh + change >= 1 and row.to_kmh and (row.hold_kmh or row.ends in ("speed", "either")):
            kmh = row.to_kmh + change
            if (change > 0 and row.purpose == "brake_test") or (row.regime == "coast" and kmh <= row.from_kmh + 1):
                continue
            amended = _changed(rows, index, to_kmh=kmh, hold_kmh=row.hold_kmh and kmh)
            follows = index + 1 < len(rows) and rows[index + 1].purpose != "brake_test"
            yield _changed(amended, index + 1, from_kmh=kmh) if follows else amended


def _with_provisos(
    around: Surroundings, rows: Sequence[Instruction], fault: Fault, planned: Samples, first: int
) -> Iterator[list[Instruction]]:
    def adding(index: int, above_kmh: float, at_m: float | None) -> Iterator[list[Instruction]]:
        row = rows[index]
        others = [proviso for proviso in row.provisos if proviso.at_m != at_m]
        if above_kmh > 2 and len(others) < MOST_PROVISOS and (row.regime != "air_brake" or row.between_kmh):
            to_kmh = max(above_kmh - BRAKING_DROP_KMH, math.ceil(0.7 * above_kmh))
            provisos = sorted((*others, Proviso(above_kmh, to_kmh, at_m)), key=lambda proviso: proviso.at_m or 0.0)
            yield _changed(rows, index, provisos=tuple(provisos))

    if fault.kind == "limit":
        for index in range(max(fault.row - 1, first), fault.row + 1):
            row = rows[index]
            # Under power, the planned train must never meet it.
            top_kmh = around.passage(row.from_m, row.to_m)[2].max() if pulls(row) else 0.0
            for below in (0, 1, 2, 3, 4, 6) if not row.between_kmh or pulls(row) else ():
                if (above_kmh := floor_kmh(fault.bound) - below) > top_kmh - 1:
                    yield from adding(index, above_kmh, None)
    x, time_s = planned["x"], planned["time"]
    looks_m = np.interp(np.interp(fault.position_m, x, time_s) - np.array(LOOKS_BEFORE_S), time_s, x).tolist()
    for at_m in dict.fromkeys(around.around(look_m, around.step_m(look_m))[0] for look_m in looks_m):
        index = next((i for i in range(first, fault.row + 1) if rows[i].from_m <= at_m < rows[i].to_m), None)
        if index is not None and is_free(around, at_m):
            usual_kmh = math.ceil(np.interp(at_m, x, planned["v"]) / KMH)
            for above_kmh in (usual_kmh + 2, usual_kmh + 1, usual_kmh):
                yield from adding(index, float(above_kmh), at_m)
