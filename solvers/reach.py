"""What a train can do at all: its operating points, and the speeds that it can reach along the line."""

import math

import numpy as np

from ..routes.units import Array
from . import layout as at
from .layout import Records
from .problem import Problem


def table_speeds(problem: Problem) -> Array:
    return np.arange(problem.tables.shape[2]) * at.SPEED_STEP


def pulling_modes(problem: Problem) -> np.ndarray:
    """The notches, or every share of a stepless train's effort."""
    if problem.trains[0].stepless:
        return np.arange(at.PULL_FAN, at.FULL_POWER + 1)
    return np.arange(at.FIRST_NOTCH, len(problem.modes))


def exists(problem: Problem, modes: np.ndarray) -> np.ndarray:
    """[mode, speed]: whether a mode's range touches the table's cells on either side of a speed."""
    ranges = problem.modes[np.where((modes >= at.PULL_FAN) & (modes < at.FULL_POWER), at.FULL_POWER, modes)]
    v, reach = table_speeds(problem), 0.999 * at.SPEED_STEP
    return (v + reach >= np.sqrt(2 * ranges.low)[:, None]) & (v - reach <= np.sqrt(2 * ranges.high)[:, None])


def highest_reach(problem: Problem, grid: Records, ceiling: Array) -> Array:
    """The e at each node that no driving exceeds: the strongest effort under the ceiling, whatever the heat.

    Each step takes the greatest acceleration of any speed that it passes through, so the curve errs on the high side.
    """
    pulling, accelerations = pulling_modes(problem), problem.tables[..., at.ACCELERATION]
    coasting = accelerations[:, [at.COAST, at.BRAKE_FAN]].max(axis=1)
    pulled = np.where(exists(problem, pulling), accelerations[:, pulling], -np.inf).max(axis=1)
    # A slower train may have a stronger notch, but it cannot pass this one without first matching its speed.
    strongest = {False: np.maximum(coasting, pulled).tolist(), True: coasting.tolist()}

    def cell(e: float) -> int:
        return int(math.sqrt(2 * max(e, 0.0)) / at.SPEED_STEP)

    reach = [problem.start]
    steps = (grid.zone, grid.rule == at.NEUTRAL, grid.length, grid.grade, grid.top, np.maximum(ceiling[1:], 0.0))
    for zone, neutral, length, grade, top, allowed in zip(*(column.tolist() for column in steps), strict=False):
        table, e = strongest[neutral][zone], reach[-1]
        here = cell(e)
        a = max(table[here : here + 2]) - grade
        for _ in range(2):
            there = cell(min(e + a * length, top))
            a = max(table[min(here, there) : max(here, there) + 2]) - grade
        reach.append(min(max(e + a * length, 0.0), allowed))
    return np.array(reach)
