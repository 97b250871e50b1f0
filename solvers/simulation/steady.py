"""The steady driver: full power up to one cruising speed, none above it, and brakes only for limits and stops.

He keeps the card's limits, margins, pauses and brake delays, and uses the electric brake before the air brake. Minimum
times make him saw under a limit, so on average he runs a little below it. With none of these habits this is the fastest
that physics allows, which finds stalls before any search starts.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..failures import StallError
from ..formulation import layout as at
from ..formulation.ceilings import ceiling_of, exit_ceilings
from ..formulation.grid import stopping
from ..formulation.layout import AIR_BRAKING, BRAKE_TEST, PULLING, Grid, Modes, Node, RuleBook
from ..formulation.motion import permitted, speed_of, stride
from ..formulation.problem import Problem
from ..formulation.rules import least_s, pause_s, tested_down_to
from ..jit import bare_kernel, part

SLOWEST_RELEASE = 1.1  # J/kg, a walking pace
ENOUGH_M_S2 = 0.07  # he slows for a limit with the first step where it gives this much


@dataclass(frozen=True, eq=False)
class SteadyRun:
    node_e: Array
    node_time: Array
    cost: float


class Habits(NamedTuple):
    ceiling: Array  # by node
    power_under: Array  # the e above which power is shut off, to leave the pause before braking
    notches: np.ndarray
    brakes: np.ndarray  # coast first, and then in the order in which he tries them
    cruise: float
    cycles: bool  # his air brake cannot hold a speed
    lagging: Array  # by node, m/s: what the brake takes off while it releases


@part
def _towards(
    tables: Array, modes: Modes, choices: np.ndarray, node: Node, e: float, coasting: float, target: float
) -> tuple[int, float, float, float]:
    """The strongest notch, or the first brake that is enough, with its e, seconds and cost; -1 if there is none."""
    chosen, best, seconds, cost = -1, coasting, 0.0, 0.0
    for mode in choices:
        if modes[mode].offered and e <= modes[mode].high and (permitted(modes, mode, node.rule) or modes[mode].step):
            after, dt, spent, _, _ = stride(tables, modes, mode, e, node.length, node)
            if dt < math.inf and (after > best if coasting < target else best > target):
                chosen, best, seconds, cost = mode, after, dt, spent
    return chosen, best, seconds, cost


@bare_kernel
def _cruise(tables: Array, modes: Modes, grid: Grid, book: RuleBook, habits: Habits, run: Array) -> int:
    """Fills run[node] = (e, time, cost) from run[0], and returns the last node reached.

    To keep a speed, coasting and one other way to drive are mixed in a step.
    """
    rules, coast, electric, release, power_at = book[0], habits.brakes[0], habits.brakes[1:2], math.inf, 0.0
    for k in range(len(grid) - 1):
        node, e, time, ceiling = grid[k], run[k, 0], run[k, 1], habits.ceiling[k + 1]
        if node.rule == BRAKE_TEST:
            drop = max(rules.test_drop, rules.test_drop * rules.strict_test + habits.lagging[k])
            release = max(tested_down_to(e, drop), SLOWEST_RELEASE)
        elif e <= release + 1e-9 or node.stop:
            release = math.inf
        end, seconds, cost, _, _ = stride(tables, modes, coast, e, node.length, node)
        if seconds == math.inf:
            end = -1.0
        if habits.cycles and end > e and release == math.inf:
            mode, held, dt, spent = _towards(tables, modes, electric, node, e, end, e)
            if mode >= 0 and held > e > habits.power_under[k] / 2:  # it cannot hold him, so it stays on throughout
                end, seconds, cost = held, dt, spent
            if held > node.top > e - 1e-6:  # the air brake takes off what the recharge will put back
                regained = (held - e) / node.length * pause_s(rules, AIR_BRAKING, AIR_BRAKING, node.pace)
                release = max(tested_down_to(e, max(rules.test_drop, habits.lagging[k], regained)), SLOWEST_RELEASE)
        highest = min(ceiling, release)
        wanted = min(highest, habits.cruise, habits.power_under[k + 1]) if time >= power_at or node.stop else 0.0
        wanted = min(max(wanted, grid[k + 1].floor), highest)
        target = wanted if end < wanted else highest
        choices = habits.notches if end < wanted else habits.brakes[1:] if end > highest else habits.brakes[:0]
        mode, best, best_seconds, best_cost = _towards(tables, modes, choices, node, e, end, target)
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
        if habits.cycles and mode >= 0 and modes[mode].air:
            power_at = 0.0 if grid[k + 1].stop else run[k + 1, 1] + pause_s(rules, AIR_BRAKING, PULLING, node.pace)
    return len(grid) - 1


def _habits(problem: Problem, ceiling: Array) -> Habits:
    modes = problem.modes
    notches = np.flatnonzero(modes.offered & modes.pulls & ~modes.holds)
    brakes = np.array([at.COAST, at.ELECTRIC, at.FIRST_STEP, at.AIR])
    return Habits(ceiling, ceiling, notches, brakes, math.inf, False, np.zeros(len(ceiling)))


def _mean_under_limit(problem: Problem, grid: Grid, gains: Array) -> Array:
    """The e about which he saws between the two settings that come nearest to holding the limit.

    `gains` are accelerations at the limit, by node and mode.
    """
    modes, speed, top = problem.modes, np.sqrt(2 * grid.top), grid.top[:, None]
    usable = modes.offered & modes.pulls & (modes.low <= top) & (top <= modes.high)
    usable[:, at.COAST] = True
    seconds = least_s(modes[at.FULL_POWER], grid.pace) * (not modes.offered[at.HOLD_PULL])
    up, down = (np.where(usable & (a > 0), a, np.inf).min(axis=1) for a in (gains, -gains))
    swing = np.nan_to_num(np.maximum(up, down), posinf=0.0) * seconds
    return np.maximum(speed - swing / 2, (speed + np.sqrt(2 * grid.floor)) / 2) ** 2 / 2


def _drive(problem: Problem, grid: Grid, habits: Habits) -> SteadyRun:
    run = np.zeros((len(grid), 3))
    run[0, 0] = problem.start
    if (reached := _cruise(problem.tables, problem.modes, grid, problem.rules, habits, run)) < len(grid) - 1:
        raise StallError(float(grid.x[reached]))
    return SteadyRun(run[:, 0], run[:, 1], float(run[-1, 2]))


def flat_out(problem: Problem, grid: Grid, ceiling: Array) -> SteadyRun:
    return _drive(problem, grid, _habits(problem, ceiling))


def steady_run(problem: Problem, grid: Grid, time_s: float) -> SteadyRun | None:
    """The run at the cruising speed that takes this time; None if no such speed exists."""
    modes, rows = problem.modes, (np.sqrt(2 * grid.top) / at.SPEED_STEP).astype(int)
    gains, rules = problem.tables[grid.zone, :, rows, at.ACCELERATION] - grid.grade[:, None], problem.rules[0]
    slowing = -gains[:, at.FIRST_STEP]
    gentle = (slowing > ENOUGH_M_S2) & ~stopping(grid) & (grid.x > 0 if problem.start == 0 else grid.x > 3000)
    ceiling = ceiling_of(problem, grid, np.where(gentle, at.FIRST_STEP, at.AIR))
    habits = _habits(problem, ceiling)._replace(
        power_under=np.minimum(
            exit_ceilings(problem, grid, ceiling)[:, PULLING], _mean_under_limit(problem, grid, gains)
        ),
        cycles=not (modes.air & modes.holds).any(),
        lagging=np.maximum(slowing, 0.0) * rules.lag_s,
    )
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
