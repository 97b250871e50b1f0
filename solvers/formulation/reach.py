"""What a train can do at all: its operating points, and the speeds that it can reach along the line."""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from . import layout as at
from .layout import Grid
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

    def cell(e: float) -> int:
        return int(math.sqrt(2 * max(e, 0.0)) / at.SPEED_STEP)

    tables, highest = gains.tolist(), [e := float(e)]
    for row, length, helped, cap, top, allowed in zip(*(column.tolist() for column in steps), strict=True):
        table, here = tables[row], cell(e)
        gain = min(max(table[here : here + 2]) + helped, cap)
        for _ in range(2 if e < allowed or gain < 0 else 0):
            there = cell(min(e + gain * length, top))
            gain = min(max(table[min(here, there) : max(here, there) + 2]) + helped, cap)
        highest.append(e := min(max(e + gain * length, 0.0), allowed))
    return np.array(highest)
