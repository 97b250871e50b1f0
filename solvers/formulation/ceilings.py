"""The highest speeds from which the limits and stops ahead can still be kept."""

import math

import numpy as np

from ...common.units import Array
from ..failures import RunawayError, TooFastError
from ..jit import bare_kernel, routine
from .layout import AIR, AIR_BRAKING, BRAKE_TEST, COAST, ELECTRIC, FREE, LOCOMOTIVE, Grid, Modes, RuleBook, Rules
from .motion import acceleration, permitted, speed_of, stride
from .problem import Problem
from .rules import pause_s


@bare_kernel
def braking_ceiling(tables: Array, modes: Modes, grid: Grid, ceiling: Array) -> None:
    """Fills in the highest e at each node from which the deepest step keeps every limit and stop.

    It is negative where no speed is low enough: there the brakes cannot hold the train.
    """
    ceiling[-1] = grid[-1].limit
    for k in range(len(grid) - 2, -1, -1):
        node, target = grid[k], max(ceiling[k + 1], 0.0)
        e = target - acceleration(tables, modes, node.zone, AIR, speed_of(target), node.grade) * node.length
        for _ in range(30):
            if e <= 0 or e > 2 * node.limit + 50:
                break
            miss = stride(tables, modes, int(AIR), e, node.length, node)[0] - target
            e -= miss
            if abs(miss) < 1e-9:
                break
        ceiling[k] = min(e, node.limit)


def ceiling_of(problem: Problem, grid: Grid) -> Array:
    """The braking curve over the whole run."""
    ceiling = np.empty(len(grid))
    braking_ceiling(problem.tables, problem.modes, grid, ceiling)
    lost = np.flatnonzero((ceiling <= 0) & ~grid.stop | (ceiling < 0))
    if len(lost):
        ahead = lost[-1] + np.argmax(ceiling[lost[-1] :] >= grid.limit[lost[-1] :])
        raise RunawayError(float(grid.x[lost[-1]]), float(grid.x[ahead]))
    if problem.start > ceiling[0] + 1e-6:
        raise TooFastError(float(np.sqrt(2 * ceiling[0])))
    return ceiling


@routine
def outlasts(
    tables: Array,
    modes: Modes,
    grid: Grid,
    ceiling: Array,
    rules: Rules,
    k: int,
    e: float,
    air_s: float,
    electric_s: float,
    locomotive_s: float,
) -> bool:
    """Whether a train at node k stays under the ceiling until its air brake may act, in `air_s` seconds.

    Meanwhile it has the electric brake and the locomotive's own, each from its time on.
    """
    time = 0.0
    while time < air_s and k < len(grid) - 1 and e > 0:
        node, v = grid[k], speed_of(e)
        if node.rule == BRAKE_TEST and air_s - time > rules.preparation_s + 1.0:
            return False
        a = acceleration(tables, modes, node.zone, COAST, v, node.grade)
        for mode, ready_s in ((ELECTRIC, electric_s), (LOCOMOTIVE, locomotive_s)):
            soon = ready_s < time + node.length / v / 2
            if soon and modes[mode].offered and e <= modes[mode].high and permitted(modes, mode, node.rule):
                a = min(a, acceleration(tables, modes, node.zone, mode, v, node.grade))
        left_s = air_s - time
        share = min((v + a * left_s / 2) * left_s / node.length, 1.0) if v + a * left_s > 0 else 1.0
        after = e + a * share * node.length
        if after > min(node.top, ceiling[k] + share * (ceiling[k + 1] - ceiling[k])) + 1e-3 and share < 1:
            return False
        if share == 1 and after > ceiling[k + 1] + 1e-3:
            return False
        k, e, time = k + 1, after, time + 2 * node.length / (v + speed_of(after))
    return True


@bare_kernel
def _fill_exits(tables: Array, modes: Modes, grid: Grid, ceiling: Array, book: RuleBook, exits: Array) -> None:
    rules = book[0]
    for k in range(len(grid)):
        for family in range(FREE):
            air_s = pause_s(rules, family, AIR_BRAKING, grid[k].pace)
            electric_s = pause_s(rules, family, modes[ELECTRIC].family, grid[k].pace)
            low, high, e = 0.0, ceiling[k], ceiling[k]
            for _ in range(10):
                clear = outlasts(tables, modes, grid, ceiling, rules, k, e, air_s, electric_s, math.inf)
                low, high = (e, high) if clear else (low, e)
                if low == high:
                    break
                e = (speed_of(low) + speed_of(high)) ** 2 / 8
            exits[k, family] = low


def exit_ceilings(problem: Problem, grid: Grid, ceiling: Array) -> Array:
    """[node, family]: the highest e at which a family may be left, given the pause before the air brake can act."""
    exits = np.repeat(ceiling[:, None], FREE + 1, axis=1)
    if problem.has_pauses:
        _fill_exits(problem.tables, problem.modes, grid, ceiling, problem.rules, exits)
    return exits
