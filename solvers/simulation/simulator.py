"""Drives a sequence of modes by position, in fine steps. Every figure on a card comes from here."""

from typing import Generic

import numpy as np

from ...common.units import Array
from ..formulation.layout import Grid, Modes
from ..formulation.motion import acceleration, gain, hold_shortfall, motors, speed_of, warmed
from ..formulation.problem import Problem
from ..formulation.sequence import Sequence
from ..jit import bare_kernel
from ..records import F, Ints, N, Table

LONGEST_STEP_S = 1.7
SPEED_STEP_M_S = 0.25
KINK = 0.03  # by which a step's gain may differ from that at its first acceleration
AT_REST = 0.02  # J/kg; a train that reaches a stop this slowly would roll on for a few centimetres


class _Sample(Generic[F, N]):
    x: F
    e: F  # negative once the train has stalled
    time: F
    cost: F
    rise: F
    a: F  # acceleration, force, rate and steady rise in this segment's mode, at this point
    force: F
    rate: F
    steady: F
    shortfall: F  # of a hold, over the step that ends here
    node: N  # whose step ends here, or begins here for a segment's first sample
    segment: N


class Samples(_Sample[Array, Ints], Table[_Sample[float, int]]): ...


@bare_kernel
def _drive(
    tables: Array,
    modes: Modes,
    grid: Grid,
    order: np.ndarray,
    edges: Array,
    starts: Array,
    time_constant_s: float,
    chained: bool,
    out: Samples,
) -> int:
    """Writes samples and returns how many there are, which may be more than `out` holds.

    Chained, the segments follow one another and every step is written. Otherwise each starts afresh from its own row
    of `starts` (e, rise), and only its ends and the nodes are written.
    """
    count, k = 0, 0
    e, rise, time, cost = starts[0, 0], starts[0, 1], 0.0, 0.0
    for j in range(len(order)):
        mode, x, end = order[j], edges[j], edges[j + 1]
        while k < len(grid) - 2 and grid[k + 1].x <= x:
            k += 1
        if not chained:
            e, rise, time, cost = starts[j, 0], starts[j, 1], 0.0, 0.0
        elif grid[k].stop and grid[k].x == x:
            e, time, rise = 0.0, time + grid[k].dwell, warmed(rise, 0.0, grid[k].dwell, time_constant_s)
        write = True
        while True:
            node, v = grid[k], speed_of(e)
            a = 0.0 if modes[mode].holds else acceleration(tables, modes, node.zone, mode, v, node.grade)
            force, rate, steady = motors(tables, modes, node.zone, mode, v, node.grade)
            if write:
                if count < len(out):
                    s = out[count]
                    s.x, s.e, s.time, s.cost, s.rise, s.node, s.segment = x, e, time, cost, rise, k, j
                    s.a, s.force, s.rate, s.steady = a, force, rate, steady
                    s.shortfall = hold_shortfall(tables, modes, mode, v, node) if modes[mode].holds else -1.0
                count, write = count + 1, False
            if x >= end:
                break
            if x >= grid[k + 1].x and k < len(grid) - 2:
                k += 1
                continue
            goal = min(grid[k + 1].x, end) if k < len(grid) - 2 else end
            dt = min(LONGEST_STEP_S, SPEED_STEP_M_S / abs(a))
            h = goal - x if e < 0 or v + a * dt <= 0 else min(goal - x, max((v + a * dt / 2) * dt, 1e-3))
            change = 0.0 if modes[mode].holds else gain(tables, modes, node.zone, mode, e, a, h, node.grade)
            if abs(change - a * h) > KINK * (abs(a * h) + 0.05) and h > 1:  # a curve of effort turns sharply here
                h /= 8
                change = gain(tables, modes, node.zone, mode, e, a, h, node.grade)
            after = speed_of(e + change)
            if v + after > 0:
                dt = 2 * h / (v + after) if min(e, e + change) >= 0 else (v + after) * h / abs(change)
                _, middle, steady = motors(tables, modes, node.zone, mode, (v + after) / 2, node.grade)
                last = motors(tables, modes, node.zone, mode, after, node.grade)[1]
                time, cost = time + dt, cost + (rate + 4 * middle + last) / 6 * dt
                rise = warmed(rise, steady, dt, time_constant_s)
            e, x = e + change, goal if h == goal - x else x + h
            write = chained or x == goal
    return count


def _run(problem: Problem, sequence: Sequence, starts: Array, chained: bool) -> Samples:
    room = len(problem.grid) * (2 if chained else 1) + 2 * len(sequence.modes)
    order, edges = sequence.modes.astype(np.int64), np.ascontiguousarray(sequence.edges, float)
    while True:
        out = Samples.blank(room)
        room = _drive(
            problem.tables, problem.modes, problem.grid, order, edges, starts, problem.time_constant_s, chained, out
        )
        if room <= len(out):
            return out[:room]


def simulate(problem: Problem, sequence: Sequence) -> Samples:
    """The run as samples, at most 25 m and 2 s apart. Each segment has its own first and last sample.

    Nothing is enforced: `replay.faults` says whether the run kept the rules. It leaves every stop from rest.
    """
    return _run(problem, sequence, np.array([[problem.start, problem.initial_rise_c]]), True)


def shoot(problem: Problem, sequence: Sequence, e: Array, rise: Array) -> Samples:
    """Each segment on its own from the given state, sampled at the nodes, with time and cost from its start."""
    return _run(problem, sequence, np.column_stack([e, rise]), False)
