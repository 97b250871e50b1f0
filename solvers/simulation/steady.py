"""The steady driver: full power up to one cruising speed, none above it, and brakes only for limits and stops.

With no cruising speed this is the fastest that physics allows, which finds stalls before any search starts.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...common.units import Array
from ..failures import RunawayError, StallError, TooFastError
from ..formulation.layout import AIR, AIR_BRAKING, BRAKE_TEST, COAST, ELECTRIC, OPEN, PULLING, Records
from ..formulation.motion import braking_ceiling, speed_of, stride
from ..formulation.problem import Problem
from ..jit import bare_kernel

TEST_LENGTH_M = 500.0  # within which a slow brake test may be released under the usual lowest speed


@dataclass(frozen=True, eq=False)
class SteadyRun:
    node_e: Array
    node_time: Array
    cost: float


@bare_kernel
def _cruise(
    tables: Array,
    modes: Records,
    grid: Records,
    ceiling: Array,
    notches: np.ndarray,
    others: np.ndarray,
    cruise: float,
    test_drop: float,
    recharge_s: float,
    pause_s: float,
    run: Array,
) -> int:
    """Fills run[node] = (e, time, cost) from run[0], and returns the last node reached.

    `others` are coast, electric brake and air brake. To keep a speed, two of the ways to drive are mixed in a step.
    """
    release, power_at = math.inf, 0.0
    for k in range(len(grid) - 1):
        node, e = grid[k], run[k, 0]
        if node.rule == BRAKE_TEST:
            release = max(speed_of(e) - test_drop, 1.5) ** 2 / 2
        elif e <= release + 1e-9 or node.stop:
            release = math.inf
        end, seconds, cost, _, _ = stride(tables, modes, others[0], e, node.length, node)
        if recharge_s > 0 and release == math.inf and end > node.top > e - 1e-6 and end > e:
            electric = stride(tables, modes, others[1], e, node.length, node)[0] if modes[ELECTRIC].offered else end
            if electric > node.top:  # a brake that cannot hold a speed takes off what the recharge will put back
                release = max(speed_of(e) - max(test_drop, (end - e) / node.length * recharge_s), 1.5) ** 2 / 2
        power_at = 0.0 if node.stop else run[k, 1] + pause_s if release < math.inf else power_at
        highest = min(ceiling[k + 1], release)
        wanted = min(highest, cruise) if run[k, 1] >= power_at else min(highest, grid[k + 1].floor)
        if seconds == math.inf:
            end = -1.0
        choices = notches if end < wanted and node.rule == OPEN else others[1:] if end > highest else others[:0]
        target = wanted if end < wanted else highest
        best, best_seconds, best_cost = end, seconds, cost
        for mode in choices:
            if modes[mode].offered and e <= modes[mode].high and (node.rule == OPEN or mode == AIR):
                after, dt, spent, _, _ = stride(tables, modes, mode, e, node.length, node)
                if dt < math.inf and (after > best if end < wanted else best > target):
                    best, best_seconds, best_cost = after, dt, spent
        share = min((target - end) / (best - end), 1.0) if best != end else 1.0
        following = end + share * (best - end)
        if following <= 0 and not grid[k + 1].stop:
            return k
        following = min(max(following, 0.0), ceiling[k + 1])
        dt = best_seconds if share == 1 else 2 * node.length / (speed_of(e) + speed_of(following))
        run[k + 1, 0], run[k + 1, 1] = following, run[k, 1] + node.dwell + dt
        run[k + 1, 2] = run[k, 2] + cost + share * (best_cost - cost)
    return len(grid) - 1


def ceiling_of(problem: Problem, grid: Records) -> Array:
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


def cruise(problem: Problem, grid: Records, ceiling: Array, speed_m_s: float = math.inf) -> SteadyRun:
    cycles = speed_m_s < math.inf and not (problem.modes.air & problem.modes.holds).any()
    recharge_s = float(problem.pauses[AIR_BRAKING, AIR_BRAKING]) if cycles else 0.0
    pause_s = float(problem.pauses[AIR_BRAKING, PULLING]) if cycles else 0.0
    modes, run = problem.modes, np.zeros((len(grid), 3))
    notches = np.flatnonzero(modes.offered & modes.pulls & ~modes.holds)
    run[0, 0] = problem.start
    others = np.array([COAST, ELECTRIC, AIR])
    reached = _cruise(
        problem.tables,
        modes,
        grid,
        ceiling,
        notches,
        others,
        speed_m_s**2 / 2,
        problem.test_drop_m_s,
        recharge_s,
        pause_s,
        run,
    )
    if reached < len(grid) - 1:
        raise StallError(float(grid.x[reached]))
    return SteadyRun(run[:, 0], run[:, 1], float(run[-1, 2]))


def steady_run(problem: Problem, grid: Records, ceiling: Array, time_s: float) -> tuple[float, SteadyRun] | None:
    """The cruising speed that takes this time, and its run; None if no such speed exists."""
    slow, fast, found = 0.5, float(np.sqrt(2 * ceiling.max())), None
    nearest = max(1.0, 3e-3 * time_s)  # brake cycles make time jump with the speed
    for _ in range(20):
        speed = (slow + fast) / 2
        try:
            run = cruise(problem, grid, ceiling, speed)
        except StallError:
            slow = speed
            continue
        late = run.node_time[-1] - time_s
        if abs(late) < nearest and run.node_e[-1] >= 0.98 * grid.limit[-1]:
            found, nearest = (speed, run), abs(late)
        if abs(late) < max(0.1, 5e-5 * time_s):
            break
        slow, fast = (speed, fast) if late > 0 else (slow, speed)
    return found


def set_test_speeds(problem: Problem, grid: Records, flat_out: SteadyRun) -> None:
    """Raises the floor at each brake test, on this grid and the fine one, as far as the limit and the start allow."""
    for node in np.flatnonzero(np.diff((grid.rule == BRAKE_TEST).astype(int), prepend=0) > 0):
        speed = min(problem.trains[0].brakes.test_speed_m_s, 0.6 * math.sqrt(2 * flat_out.node_e[node]))
        released = max(speed - 1.5 * problem.test_drop_m_s, 0.0) ** 2 / 2
        for each in (grid, problem.grid):
            first, last = np.searchsorted(each.x, grid.x[node] + np.array([0.0, TEST_LENGTH_M]))
            each.floor[first] = max(each.floor[first], speed**2 / 2)
            each.release[first:last] = np.minimum(each.release[first:last], released)
