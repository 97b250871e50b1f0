"""What a train can do at all: its operating points, and the speeds that it can reach along the line."""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..jit import bare_kernel, part
from . import layout as at
from .layout import Grid
from .motion import speed_of
from .problem import Problem


def table_speeds(problem: Problem) -> Array:
    return np.arange(problem.tables.shape[2]) * at.SPEED_STEP


def pulling_modes(problem: Problem) -> np.ndarray:
    """The notches, or every share of a stepless train's effort."""
    return np.flatnonzero(problem.modes.notch >= 0)


def exists(problem: Problem, modes: np.ndarray) -> np.ndarray:
    """[mode, speed]: whether a mode's range touches the table's cells on either side of a speed."""
    ranges = problem.modes[
        np.where(problem.trains[0].stepless & (problem.modes.notch[modes] >= 0), at.FULL_POWER, modes)
    ]
    v, reach = table_speeds(problem), 0.999 * at.SPEED_STEP
    return (v + reach >= np.sqrt(2 * ranges.low)[:, None]) & (v - reach <= np.sqrt(2 * ranges.high)[:, None])


def highest_reach(problem: Problem, grid: Grid) -> Array:
    """The e at each node that no driving exceeds, whatever the heat.

    Each step takes the strongest effort, or brake, of any speed that it passes through, so it errs on the high side.
    """
    pulling, accelerations = pulling_modes(problem), problem.tables[..., at.ACCELERATION]
    coasting = accelerations[:, [at.COAST, at.BRAKE_FAN]]
    pulled = np.where(exists(problem, pulling), accelerations[:, pulling], -np.inf).max(axis=1)
    forward = np.concatenate([np.maximum(coasting.max(axis=1), pulled), coasting.max(axis=1)])
    steps = grid[:-1]

    # The brake eases off at its cap on the deceleration, which only the grade and the drag can pass.
    cap = np.maximum(problem.modes.cap[at.AIR], steps.grade - coasting.min())
    back = _Steps(steps.zone, steps.length, steps.grade, cap, steps.top, grid.limit[:-1])
    ceiling = _sweep(-accelerations[:, at.AIR], _Steps(*(column[::-1] for column in back)), grid.limit[-1])[::-1]

    rows = steps.zone + len(pulled) * (steps.rule == at.NEUTRAL)
    ahead = _Steps(rows, steps.length, -steps.grade, np.full(len(steps), np.inf), steps.top, ceiling[1:])
    return _sweep(forward, ahead, min(problem.start, ceiling[0]))


class _Steps(NamedTuple):
    row: np.ndarray  # of the table of gains
    length: Array
    helped: Array  # by the grade
    cap: Array  # on the gain
    top: Array
    allowed: Array  # at the step's far end


def _sweep(gains: Array, steps: _Steps, e: float) -> Array:
    """The highest e from step to step, where `gains[row, speed]` is the most that e can rise by in a metre."""
    highest = np.full(len(steps.row) + 1, float(e))
    _fill_highest(np.ascontiguousarray(gains), np.column_stack(steps).astype(float), highest)
    return highest


@part
def _best_gain(table: Array, from_e: float, to_e: float) -> float:
    best = -math.inf
    for cell in range(int(speed_of(from_e) / at.SPEED_STEP), min(int(speed_of(to_e) / at.SPEED_STEP) + 2, len(table))):
        best = max(best, table[cell])
    return best


@bare_kernel
def _fill_highest(gains: Array, steps: Array, highest: Array) -> None:
    for k in range(len(steps)):
        table, e = gains[int(steps[k, 0])], highest[k]
        length, helped, cap, top, allowed = steps[k, 1], steps[k, 2], steps[k, 3], steps[k, 4], steps[k, 5]
        gain = min(_best_gain(table, e, e) + helped, cap)
        for _ in range(2 if e < allowed or gain < 0 else 0):
            there = min(e + gain * length, top)
            gain = min(_best_gain(table, min(e, there), max(e, there)) + helped, cap)
        highest[k + 1] = min(max(e + gain * length, 0.0), allowed)
