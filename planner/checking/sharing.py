"""Cards on one sheet take power and shut it off at the same places, where that costs little."""

from collections.abc import Sequence
from itertools import pairwise

from ..card import Card
from ..card_record import Instruction
from ..planning.run import Run
from ..rows.places import brakes, is_clear, is_free, pause_m, pulls, with_start
from ..rows.surroundings import Surroundings
from .rehearsal import rehearse
from .trials import Trials

REACH_M = 600.0  # by which a place may move,
MOST_SHARE = 0.3  # and by no more than this share of a row beside it
DEARER, LATER = 0.005, 0.003  # that all the moves together may make the printed rows, as shares


def in_step_with(card: Card, model: Card, run: Run) -> Card:
    """`card` with its places moved to those of `model`. It stays as it is unless it then passes its rehearsal."""
    trials, around, rows = Trials(run), Surroundings(card, run.train), list(card.instructions)
    places = [(row.from_m, turn) for before, row in pairwise(model.instructions) if (turn := _turn(before, row))]
    own = trials.drive(rows)[0].samples[-1]
    for index in range(1, len(rows)):
        alike = (at_m for at_m, turn in places if turn == _turn(rows[index - 1], rows[index]))
        at_m = min(alike, key=lambda place: abs(place - rows[index].from_m), default=None)
        if at_m is not None and _may_move(around, rows, index, at_m):
            done, faults = trials.drive(moved := with_start(rows, index, at_m))
            end = done.samples[-1]
            cheap = end.used - own.used <= DEARER * abs(own.used) and abs(end.time / own.time - 1) <= LATER
            rows = moved if cheap and not faults else rows
    if rows == list(card.instructions):
        return card
    result = rehearse(card, run, rows)
    return result.card if result.holds else card


def _turn(before: Instruction, row: Instruction) -> tuple[bool, bool] | None:
    """Whether there is power before and after a place that may be shared. A brake's place is never moved."""
    fixed = before.ends in ("speed", "stop") or before.releases or brakes(before) or brakes(row) or row.purpose
    return None if fixed or not (pulls(before) or pulls(row)) else (pulls(before), pulls(row))


def _may_move(around: Surroundings, rows: Sequence[Instruction], index: int, at_m: float) -> bool:
    before, row = rows[index - 1], rows[index]
    cut, (near_m, far_m) = before if at_m < row.from_m else row, sorted((at_m, row.from_m))
    return (
        0 < far_m - near_m <= min(REACH_M, MOST_SHARE * (cut.to_m - cut.from_m))
        and row.to_m - at_m >= pause_m(around, rows, index)
        and not any(near_m <= (proviso.at_m or -1.0) <= far_m for proviso in cut.provisos)
        and is_free(around, at_m)
        and is_clear(around, near_m - around.card.route.train_length_m, far_m)
    )
