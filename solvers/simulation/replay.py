"""Drives a sequence from end to end and checks every rule. A run with a fault never becomes a card."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.units import KMH, Array
from ..formulation import layout as at
from ..formulation.layout import Records
from ..formulation.problem import Problem
from .simulator import AT_REST, Sequence, simulate

SPEED_TOLERANCE = 0.01 * KMH
RANGE_TOLERANCE = 0.1 * KMH  # of a notch's speed range, a release speed and a brake test's drop
HOLD_TOLERANCE = 5e-4  # m/s²
RISE_TOLERANCE = 0.005
PAUSE_TOLERANCE_S = 0.05


@dataclass(frozen=True, eq=False)
class Replay:
    problem: Problem
    sequence: Sequence
    samples: Records

    @cached_property
    def first(self) -> np.ndarray:
        """Each segment's first sample."""
        return np.searchsorted(self.samples.segment, np.arange(len(self.sequence.modes)))

    @cached_property
    def last(self) -> np.ndarray:
        return np.r_[self.first[1:], len(self.samples)] - 1

    @cached_property
    def speed(self) -> Array:
        return np.sqrt(2 * np.maximum(self.samples.e, 0))

    @property
    def seconds(self) -> Array:
        """Each segment's duration."""
        return self.samples.time[self.last] - self.samples.time[self.first]

    @property
    def time_s(self) -> float:
        return float(self.samples.time[-1])

    @property
    def cost(self) -> float:
        return float(self.samples.cost[-1])

    def arrivals_s(self, position_m: Array) -> Array:
        """When the head first reaches positions."""
        x, time = self.samples.x, self.samples.time
        after = np.clip(np.searchsorted(x, position_m - 1e-3), 1, len(x) - 1)
        share = np.clip((position_m - x[after - 1]) / np.maximum(x[after] - x[after - 1], 1e-9), 0, 1)
        return time[after - 1] + np.where(abs(x[after] - position_m) <= 1e-3, 1, share) * (
            time[after] - time[after - 1]
        )

    @cached_property
    def drivability(self) -> tuple[int, int]:
        """How many instructions the driver gets, and how many are bursts of power too short to follow."""
        modes, order = self.problem.modes, self.sequence.modes
        powered = modes.pulls[order] & ~modes.holds[order]
        instructions, bursts, just_left = -int((order == at.PREPARE).sum()), 0, set[int]()
        for j, seconds in enumerate(self.seconds):
            short = powered[j] and seconds < at.PASSING_S
            more_power = j + 1 < len(order) and powered[j + 1]
            passed = short and more_power and order[j + 1] not in just_left
            instructions += not passed
            if seconds < modes.min_s[order[j]] - 0.5:
                bursts += short and not passed and more_power
            just_left = (just_left if short else set()) | ({order[j]} if powered[j] else set())
        clock = np.r_[0, np.cumsum(self.seconds)]
        bursts += sum(
            clock[end] - clock[start] < least - 0.5 for start, end, least in power_spells(self.problem, self.sequence)
        )
        return int(instructions), int(bursts)

    @cached_property
    def faults(self) -> dict[str, float]:
        """The broken rules by name, each with the first place where it is broken."""
        return {name: float(places[0]) for name, places in _check(self) if len(places)}


def replay(problem: Problem, sequence: Sequence) -> Replay:
    return Replay(problem, sequence, simulate(problem, sequence))


def power_spells(problem: Problem, sequence: Sequence) -> list[tuple[int, int, float]]:
    """(from edge, to edge, least seconds) for each unbroken spell of traction."""
    modes = problem.modes[sequence.modes]
    turns = np.flatnonzero(np.diff(np.r_[False, modes.pulls & ~modes.holds, False])).tolist()
    return [(start, end, float(modes.min_s[start])) for start, end in zip(turns[::2], turns[1::2], strict=True)]


def required_pauses(problem: Problem, sequence: Sequence) -> list[tuple[int, int, float]]:
    """(from edge, to edge, seconds) for each pause that the sequence must keep. A stop ends all pauses."""
    family = problem.modes.family[sequence.modes]
    at_rest = np.isin(sequence.edges, problem.grid.x[problem.grid.stop])
    pauses, left = [], {}
    for j in range(1, len(family)):
        if at_rest[j]:
            left = {}
        elif family[j] != family[j - 1]:
            if family[j - 1] != at.FREE:
                left[family[j - 1]] = j
            if family[j] != at.FREE:
                waits = ((edge, j, float(problem.pauses[old, family[j]])) for old, edge in left.items())
                pauses += [wait for wait in waits if wait[2] > 0]
    return pauses


def _check(run: Replay) -> Iterator[tuple[str, Array]]:
    problem, samples, speed = run.problem, run.samples, run.speed
    grid, order, edges, x = problem.grid, run.sequence.modes, run.sequence.edges, samples.x
    mode, step = problem.modes[order[samples.segment]], grid[samples.node]
    resting = np.isin(x, grid.x[grid.stop])

    yield "finite", x[~np.isfinite(samples.e + samples.time + samples.cost + samples.rise)]
    yield "order", edges[1:][np.diff(edges) <= 0.01]
    yield "stop", np.r_[np.setdiff1d(grid.x[grid.stop], edges), x[resting & (abs(samples.e) > AT_REST)]]
    yield "end speed", x[-1:][abs(samples.e[-1:] - grid.limit[-1]) > AT_REST]
    yield "stall", x[~resting & (samples.e <= 0)]
    limit = np.where(x == grid.x[samples.node + 1], np.minimum(step.top, grid.top[samples.node + 1]), step.top)
    yield "speed limit", x[speed > np.sqrt(2 * limit) + SPEED_TOLERANCE]
    lowest, highest = np.sqrt(2 * mode.low), np.sqrt(2 * mode.high)
    yield "notch range", x[(speed < lowest - RANGE_TOLERANCE) | (speed > highest + RANGE_TOLERANCE)]
    yield "starting notch", edges[:-1][~problem.modes.running[order] & (speed[run.last] < speed[run.first])]
    yield "hold", x[samples.shortfall > HOLD_TOLERANCE]
    yield "heating", x[samples.rise > max(problem.rise_limit_c, problem.initial_rise_c) + RISE_TOLERANCE]

    neutral, tested = step.rule == at.NEUTRAL, step.rule == at.BRAKE_TEST
    yield "neutral section", x[neutral & (mode.pulls | mode.electric)]
    yield "brake test", x[tested & (order[samples.segment] != at.AIR)]
    released = (order == at.AIR) & ~resting[run.last] & (edges[1:] < edges[-1])
    drop = speed[run.first] - speed[run.last]
    too_little = np.logical_or.reduceat(tested, run.first) & (drop < problem.test_drop_m_s - RANGE_TOLERANCE)
    yield "brake test drop", edges[1:][released & too_little]
    yield (
        "release speed",
        edges[1:][released & (speed[run.last] < np.sqrt(2 * step.release[run.last]) - RANGE_TOLERANCE)],
    )
    yield "no change", edges[1:-1][step.frozen[run.first[1:]] & step.frozen[run.last[:-1]]]

    clock = np.r_[samples.time[run.first], run.time_s]
    pauses = required_pauses(problem, run.sequence)
    yield "pause", np.array([edges[j] for i, j, wait in pauses if clock[j] - clock[i] < wait - PAUSE_TOLERANCE_S])
    if preparation_s := problem.modes.min_s[at.PREPARE]:
        air = problem.modes.family[order] == at.AIR_BRAKING
        ready = air | ((order == at.PREPARE) & (run.seconds > preparation_s - PAUSE_TOLERANCE_S))
        yield "brake preparation", edges[:-1][air & ~np.r_[False, ready[:-1]]]
