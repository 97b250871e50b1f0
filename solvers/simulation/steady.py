"""The steady driver: full power up to one cruising speed, none above it, and brakes only for limits and stops.

He is nowhere faster than the fastest card, and so loses what it loses to the margins, the pauses, the minimum times and
the brakes' delays. He uses the electric brake before the air brake. With no such card to follow and no cruising speed,
this is the fastest that physics allows, which finds stalls before any search starts.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..failures import StallError
from ..formulation import layout as at
from ..formulation.grid import brake_test_nodes
from ..formulation.layout import AIR_BRAKING, BRAKE_TEST, FIRST_STEP, PULLING, Grid, Modes, Node, RuleBook
from ..formulation.motion import acceleration, permitted, speed_of, stride
from ..formulation.problem import Problem
from ..formulation.rules import pause_s, tested_down_to
from ..jit import bare_kernel, part
from .replay import Replay

SLOWEST_RELEASE = 1.1  # J/kg, a walking pace
LEAST_GAIN = 0.02  # m/s² in a run-up, which on a climb would otherwise have no beginning


@dataclass(frozen=True, eq=False)
class SteadyRun:
    node_e: Array
    node_time: Array
    cost: float


class Habits(NamedTuple):
    ceiling: Array  # by node
    floor: Array
    notches: np.ndarray
    brakes: np.ndarray  # coast first, and then in the order in which he tries them
    cruise: float
    delayed: bool  # after a brake test he bears the release's lag, and the pause before power


@part
def _towards(
    tables: Array, modes: Modes, choices: np.ndarray, node: Node, e: float, coasting: float, target: float
) -> tuple[float, float, float]:
    """The e, seconds and cost of the strongest notch, or of the first brake that is enough."""
    best, seconds, cost = coasting, 0.0, 0.0
    for mode in choices:
        if modes[mode].offered and e <= modes[mode].high and (permitted(modes, mode, node.rule) or modes[mode].step):
            after, dt, spent, _, _ = stride(tables, modes, mode, e, node.length, node)
            if dt < math.inf and (after > best if coasting < target else best > target):
                best, seconds, cost = after, dt, spent
    return best, seconds, cost


@bare_kernel
def _cruise(tables: Array, modes: Modes, grid: Grid, book: RuleBook, habits: Habits, run: Array) -> int:
    """Fills run[node] = (e, time, cost) from run[0], and returns the last node reached.

    To keep a speed, coasting and one other way to drive are mixed in a step.
    """
    rules, coast, release, power_at = book[0], habits.brakes[0], math.inf, 0.0
    for k in range(len(grid) - 1):
        node, e, time, ceiling = grid[k], run[k, 0], run[k, 1], habits.ceiling[k + 1]
        if node.rule == BRAKE_TEST:
            lagging = -rules.lag_s * acceleration(tables, modes, node.zone, FIRST_STEP, speed_of(e), node.grade)
            drop = max(rules.test_drop, rules.test_drop * rules.strict_test + lagging * habits.delayed)
            release = max(tested_down_to(e, drop), SLOWEST_RELEASE)
        elif node.stop:
            release, power_at = math.inf, 0.0
        elif e <= release + 1e-9 < math.inf:
            release, power_at = math.inf, time + habits.delayed * pause_s(rules, AIR_BRAKING, PULLING, node.pace)
        end, seconds, cost, _, _ = stride(tables, modes, coast, e, node.length, node)
        if seconds == math.inf:
            end = -1.0
        highest = min(ceiling, release)
        wanted = min(max(habits.cruise if time >= power_at else 0.0, habits.floor[k + 1]), highest)
        target = wanted if end < wanted else highest
        choices = habits.notches if end < wanted else habits.brakes[1:] if end > highest else habits.brakes[:0]
        best, best_seconds, best_cost = _towards(tables, modes, choices, node, e, end, target)
        share = min((target - end) / (best - end), 1.0) if best != end else 0.0
        following = end + share * (best - end)
        if following <= 0 and not grid[k + 1].stop:
            return k
        following = min(max(following, 0.0), ceiling)
        dt = seconds if share == 0 else best_seconds
        if 0 < share < 1:
            dt = 2 * node.length / (speed_of(e) + speed_of(following))
        run[k + 1, 0], run[k + 1, 1] = following, time + node.dwell + dt
        run[k + 1, 2] = run[k, 2] + cost + share * (best_cost - cost)
    return len(grid) - 1


def _habits(problem: Problem, grid: Grid, ceiling: Array) -> Habits:
    modes = problem.modes
    notches = np.flatnonzero(modes.offered & modes.pulls & ~modes.holds)
    brakes = np.array([at.COAST, at.ELECTRIC, at.FIRST_STEP, at.AIR])
    return Habits(ceiling, grid.floor.copy(), notches, brakes, math.inf, False)


def _run_up_to_tests(problem: Problem, grid: Grid, habits: Habits) -> None:
    """Raises his floor, so that he comes to each brake test at the speed that it asks."""
    for node in brake_test_nodes(grid):
        e, notches = grid.floor[node], problem.modes[habits.notches]
        usable, before = habits.notches[(notches.low <= e) & (e <= notches.high)], grid[:node]
        gain = problem.tables[0, usable, int(math.sqrt(2 * e) / at.SPEED_STEP), at.ACCELERATION].max(initial=0.0)
        needed = e - np.cumsum((np.maximum(gain - before.grade, LEAST_GAIN) * before.length)[::-1])[::-1]
        habits.floor[:node] = np.maximum(habits.floor[:node], needed)


def _drive(problem: Problem, grid: Grid, habits: Habits) -> SteadyRun:
    run = np.zeros((len(grid), 3))
    run[0, 0] = problem.start
    if (reached := _cruise(problem.tables, problem.modes, grid, problem.rules, habits, run)) < len(grid) - 1:
        raise StallError(float(grid.x[reached]))
    return SteadyRun(run[:, 0], run[:, 1], float(run[-1, 2]))


def flat_out(problem: Problem, grid: Grid, ceiling: Array) -> SteadyRun:
    return _drive(problem, grid, _habits(problem, grid, ceiling))


def steady_run(problem: Problem, grid: Grid, fastest: Replay, time_s: float) -> SteadyRun | None:
    """The run at the cruising speed that takes this time; None if no such speed exists."""
    ceiling = np.clip(np.interp(grid.x, fastest.samples.x, fastest.samples.e), 0.0, grid.limit)
    habits = _habits(problem, grid, ceiling)._replace(delayed=True)
    _run_up_to_tests(problem, grid, habits)
    with suppress(StallError):  # the grid cuts the corners of that card, which is no gain of his
        time_s += min(_drive(problem, grid, habits).node_time[-1] - fastest.time_s, 0.0)
    slow, fast, found = 0.5, float(np.sqrt(2 * ceiling.max())), None
    nearest = max(1.0, 3e-3 * time_s)  # brake cycles make time jump with the speed
    for _ in range(20):
        speed = (slow + fast) / 2
        try:
            run = _drive(problem, grid, habits._replace(cruise=speed**2 / 2))
        except StallError:
            slow = speed
            continue
        late = run.node_time[-1] - time_s
        if abs(late) < nearest and run.node_e[-1] >= 0.98 * grid.limit[-1]:
            found, nearest = run, abs(late)
        if abs(late) < max(0.1, 5e-5 * time_s):
            break
        slow, fast = (speed, fast) if late > 0 else (slow, speed)
    return found
