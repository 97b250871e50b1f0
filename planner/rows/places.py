"""Rounds the places of rows to the picket, on the safe side: power goes off early, and brakes go on early."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...common.units import KMH
from ..card_record import Instruction
from .surroundings import DEAD_TRACK, FINE_M, SAME_M, Surroundings

PAUSE_S = 10.0  # between power and a brake, where the train is not known
CLEARED_M = 200.0  # power that is taken so soon after a limit or a marked place is not taken any sooner
RELEASED_S = 120.0  # nor is power so soon after a release
LEAST_SHARE = 0.5  # of its length, which rounding leaves to a row that ends at a place


def pulls(row: Instruction) -> bool:
    return row.regime == "traction" or row.held_by in ("power", "both")


def brakes(row: Instruction) -> bool:
    return row.regime in ("air_brake", "electric_brake") or row.held_by in ("air_brake", "electric_brake")


def with_start(rows: Sequence[Instruction], index: int, from_m: float) -> list[Instruction]:
    """The rows with the place between one and the row before it moved."""
    moved = replace(rows[index - 1], to_m=from_m), replace(rows[index], from_m=from_m)
    return [*rows[: index - 1], *moved, *rows[index + 1 :]]


def pause_m(around: Surroundings, rows: Sequence[Instruction], index: int) -> float:
    """The length that a coast between power and a brake must keep; 0 for any other row."""
    row = rows[index]
    if not (0 < index < len(rows) - 1 and row.regime == "coast" and pulls(rows[index - 1]) and brakes(rows[index + 1])):
        return 0.0
    return row.from_kmh * KMH * (around.train.brakes.power_to_brake_s if around.train else PAUSE_S)


def is_free(around: Surroundings, at_m: float) -> bool:
    return not any(from_m + SAME_M < at_m < to_m - SAME_M for from_m, to_m in around.unchanging)


def rounded(around: Surroundings, exact: Sequence[Instruction]) -> list[Instruction]:
    """From the last row to the first, so that each place can leave room for the one after it."""
    rows = list(exact)
    for index in range(len(rows) - 1, 0, -1):
        before, row = exact[index - 1], exact[index]
        if before.ends == "stop":
            continue
        length_m = row.to_m - row.from_m
        room_m = max(min(pause_m(around, exact, index), length_m), LEAST_SHARE * length_m * pulls(row), SAME_M)
        latest_m = rows[index].to_m - room_m
        earliest_m = before.from_m + max(LEAST_SHARE * (before.to_m - before.from_m) * pulls(before), SAME_M)
        # A pause goes back with the brake that follows it.
        earliest_m = earliest_m - around.step_m(row.from_m) if pause_m(around, exact, index - 1) else earliest_m
        start_m = min(row.from_m, latest_m) if pause_m(around, exact, index) else row.from_m
        fitting = (
            at_m
            for at_m in _choices(around, exact, index, start_m)
            if earliest_m <= at_m <= latest_m and (is_free(around, at_m) or not is_free(around, row.from_m))
        )
        rows = with_start(rows, index, next(fitting, min(row.from_m, max(latest_m, before.from_m))))
    return rows


def _choices(around: Surroundings, rows: Sequence[Instruction], index: int, at_m: float) -> Iterator[float]:
    """Round places for the start of a row, the best first."""
    before, row = rows[index - 1], rows[index]
    for step_m in (around.step_m(at_m), FINE_M):
        earlier, later = around.around(at_m, step_m)
        waits = (pulls(row) and _has_just_cleared(around, before, row)) or not has_current(around, row, earlier)
        if waits or (row.purpose == "brake_test" and row.ends != "stop"):
            yield later
        elif before.ends == "either" and pulls(before) and is_clear(around, at_m, later + CLEARED_M):
            yield from (later, earlier)  # the speed ends the power, and an earlier place would cut it short
        elif before.ends == "speed" or (pulls(row) and pulls(before)):
            yield from sorted((earlier, later), key=lambda place: abs(place - at_m))
        elif pulls(row):  # as early as it will be shut off, so that the row keeps its length
            yield from (earlier, later)
        else:
            yield later if brakes(before) and row.regime == "coast" and row.purpose != "neutral" else earlier


def has_current(around: Surroundings, row: Instruction, at_m: float) -> bool:
    """Whether a row that is begun early, at this place, finds the current that it may need."""
    if not (pulls(row) or "electric_brake" in (row.regime, row.held_by)):
        return True
    motors_m = (around.train and around.train.locomotive_length_m) or around.card.route.train_length_m
    return not any(
        from_m < row.from_m and at_m < to_m + motors_m - SAME_M for from_m, to_m in around.marked(*DEAD_TRACK)
    )


def is_clear(around: Surroundings, from_m: float, to_m: float) -> bool:
    return not any(start_m < to_m and from_m < end_m for start_m, end_m in around.marked(*DEAD_TRACK, "brake_test"))


def _has_just_cleared(around: Surroundings, before: Instruction, row: Instruction) -> bool:
    at_m, behind_m = row.from_m, CLEARED_M + around.card.route.train_length_m
    return (
        around.limit_kmh(at_m - CLEARED_M, at_m) < around.limit_kmh(at_m + CLEARED_M, at_m + CLEARED_M)
        or any(at_m - behind_m < to_m <= at_m for _, to_m in around.marked(*DEAD_TRACK))
        or (before.releases and row.from_s - before.from_s < RELEASED_S)
    )
