"""A way of driving as modes in order, and what the rules ask of its edges. The refinement and the replay share this."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...common.units import Array
from .grid import brake_test_nodes
from .problem import Problem
from .rules import least_s, pause_s

Wait: TypeAlias = tuple[int, int, float]  # from edge, to edge, seconds


@dataclass(frozen=True, eq=False)
class Sequence:
    """Segment j runs from `edges[j]` to `edges[j + 1]`; every stop is an edge."""

    modes: np.ndarray
    edges: Array


def at_rest(problem: Problem, sequence: Sequence) -> np.ndarray:
    """By edge."""
    return np.isin(sequence.edges, problem.grid.x[problem.grid.stop])


def _paces(problem: Problem, sequence: Sequence, slack_m: float) -> Array:
    """The lowest that each segment touches, or comes within `slack_m` of on its own leg."""
    grid, edges = problem.grid, sequence.edges
    rests = np.r_[-np.inf, grid.x[grid.stop], np.inf]
    leg = np.searchsorted(rests, edges[:-1], "right")
    span = np.maximum(edges[:-1] - slack_m, rests[leg - 1]), np.minimum(edges[1:] + slack_m, rests[leg] - 1e-3)
    first, last = np.clip(np.searchsorted(grid.x, span, "right") - 1, 0, len(grid) - 2)
    return np.minimum.reduceat(grid.pace, np.column_stack([first, last + 1]).ravel())[::2]


def least_times(problem: Problem, sequence: Sequence, slack_m: float = 0.0) -> Array:
    """By segment."""
    return least_s(problem.modes[sequence.modes], _paces(problem, sequence, slack_m))


def power_spells(problem: Problem, sequence: Sequence, slack_m: float = 0.0) -> list[Wait]:
    """Each unbroken spell of traction, with its minimum time."""
    modes, least = problem.modes[sequence.modes], least_times(problem, sequence, slack_m)
    turns = np.flatnonzero(np.diff(np.r_[False, modes.pulls & ~modes.holds, False])).tolist()
    return [(start, end, float(least[start:end].min())) for start, end in zip(turns[::2], turns[1::2], strict=True)]


def required_pauses(problem: Problem, sequence: Sequence, slack_m: float = 0.0) -> list[Wait]:
    """Each pause that the sequence must keep. A stop ends all pauses."""
    family, resting, rules = problem.modes.family[sequence.modes], at_rest(problem, sequence), problem.rules[0]
    pauses, left, paces = [], {}, _paces(problem, sequence, slack_m).tolist()
    for j in range(1, len(family)):
        if resting[j]:
            left = {}
        elif family[j] != family[j - 1]:
            left[family[j - 1]] = j
            for old, i in left.items():
                wait = float(pause_s(rules, old, family[j], min(paces[i : j + 1])))
                pauses += [(i, j, wait)] * (wait > 0)
    return pauses


def held_steps(problem: Problem, sequence: Sequence) -> list[Wait]:
    """Each step of a brake with its release, and the longest that it may act."""
    modes, following = problem.modes[sequence.modes], np.r_[sequence.modes[1:], -2]
    held = np.flatnonzero(np.isfinite(modes.longest_s) & ~modes.lags).tolist()
    return [(j, j + 1 + int(following[j] == modes.tail[j]), float(modes.longest_s[j])) for j in held]


def overlong(problem: Problem, sequence: Sequence, seconds: Array) -> list[int]:
    """The segments whose step is held for too long."""
    return [i for i, j, most in held_steps(problem, sequence) if seconds[i:j].sum() > most + 0.5]


def releases(problem: Problem, sequence: Sequence) -> np.ndarray:
    """The edges at which the air brake comes off while the train runs on."""
    applied = problem.modes.step[sequence.modes] > 0
    return np.flatnonzero(applied[:-1] & ~applied[1:] & ~at_rest(problem, sequence)[1:-1]) + 1


def brake_tests(problem: Problem, sequence: Sequence) -> tuple[Array, np.ndarray]:
    """The mark of each test that does not end in a stop, and the edge by which it must have taken off its drop.

    That is done on one step, before the brake is released or deepened.
    """
    grid, modes = problem.grid, problem.modes[sequence.modes]
    marks, applied = grid.x[brake_test_nodes(grid)], modes.step > 0
    deepened = np.flatnonzero(applied[:-1] & (modes.step[1:] > modes.step[:-1])) + 1
    ends = np.union1d(releases(problem, sequence), deepened)
    over = np.union1d(ends, np.flatnonzero(at_rest(problem, sequence)))
    over = np.r_[over, 0][np.searchsorted(sequence.edges[over], marks, "right")]
    released = np.isin(over, ends)
    marks, over = marks[released], over[released]
    return marks, over - (problem.strict_test & modes.lags[over - 1])
