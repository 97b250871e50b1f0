"""Takes out of a polished draft the segments that the polish would shorten further if it might."""

from dataclasses import replace

import numpy as np

from ..formulation import layout as at
from ..formulation.problem import Problem
from ..simulation.draft import Draft
from ..simulation.simulator import Sequence
from .linearise import SHORTEST_M

VANISHED_S = 1.0


def simplified(problem: Problem, draft: Draft, thorough: bool) -> Draft | None:
    """Without the segments that have all but vanished or only make up for the grid; None if there are none.

    `thorough` also takes out coasts and brakings at their minimum time, which may cost more than it saves.
    """
    order, edges, e = draft.sequence.modes, draft.sequence.edges, draft.e
    gone = (np.diff(edges) <= 1.01 * SHORTEST_M) | (draft.seconds < VANISHED_S)
    shortest, modes = draft.seconds < draft.least_s + 0.2, problem.modes[order]
    # The search changes regime at nodes, and gets a speed in between by a spell at part effort or a hold.
    before, after = np.roll(order, 1), np.roll(order, -1)
    part_effort = (order > at.PULL_FAN) & (order < at.FULL_POWER)
    gone |= (
        shortest
        & part_effort
        & ((before > order) & (before <= at.FULL_POWER) | (after > order) & (after <= at.FULL_POWER))
    )
    gone |= (
        shortest & (order == at.HOLD_PULL) & (before == at.COAST) & (after <= at.ELECTRIC) & ~_at_limit(problem, draft)
    )
    if thorough:
        gone |= shortest & ~(modes.pulls & ~modes.holds)
    gone &= _dispensable(problem, draft)
    if not gone.any():
        return None
    kept = np.flatnonzero(~gone)
    kept = kept[np.r_[True, (np.diff(order[kept]) != 0) | (e[kept[1:]] == 0)]]
    ends = np.r_[kept, len(order)]
    least = np.where(e[ends[1:]] == 0, 0.0, np.maximum.reduceat(draft.least_s * ~gone, kept))
    seconds = np.add.reduceat(draft.seconds, kept)
    return replace(draft, sequence=Sequence(order[kept], edges[ends]), e=e[ends], seconds=seconds, least_s=least)


def _at_limit(problem: Problem, draft: Draft) -> np.ndarray:
    grid = problem.grid
    return draft.e[:-1] > 0.998 * grid.top[np.searchsorted(grid.x, draft.sequence.edges[1:]) - 1]


def _dispensable(problem: Problem, draft: Draft) -> np.ndarray:
    """A stop needs a brake, a start a notch that works from rest, a notch the one below it, and a pause its coast."""
    order, e, modes = draft.sequence.modes, draft.e, problem.modes
    before, after, stopping = np.roll(order, 1), np.roll(order, -1), e[1:] == 0
    waits = np.pad(problem.pauses, (0, 1))[modes.family[before], modes.family[after]]
    joins = (modes.high[before] >= modes.low[after]) & ((modes.family[before] == modes.family[after]) | (waits == 0))
    spare = np.where(stopping, (before == at.ELECTRIC) & (modes.low[before] == 0), joins)
    spare &= (e[:-1] > 0) & (order != at.PREPARE) & (before != at.PREPARE) & (after != at.PREPARE)
    spare[0] = False
    return spare
