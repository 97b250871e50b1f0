"""Changes to a polished draft's sequence, for another polish: fewer segments, a briefer notch, a sound leg."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..formulation import layout as at
from ..formulation.problem import Problem
from ..formulation.sequence import Sequence
from ..simulation.draft import Draft
from .linearise import SHORTEST_M

VANISHED_S = 1.0
MOST_GRAFTED = 0.5  # of the run; beyond that, the sound draft may as well be taken whole
BRIEFEST_S = 3.0  # on the last notch of a ladder


def simplified(problem: Problem, draft: Draft) -> Draft | None:
    """Without the segments that have all but vanished or only make up for the grid; None if there are none."""
    order, edges, e = draft.sequence.modes, draft.sequence.edges, draft.e
    gone = (np.diff(edges) <= 1.01 * SHORTEST_M) | (draft.seconds < VANISHED_S)
    shortest = draft.seconds < draft.least_s + 0.2
    # The search changes regime at nodes, and gets a speed in between by a spell at part effort or a hold.
    modes, before, after = _with_neighbours(problem, draft)
    stronger = np.maximum(before.share * before.pulls, after.share * after.pulls) > modes.share
    gone |= shortest & modes.pulls & ~modes.holds & stronger
    blip = (np.roll(order, 1) == np.roll(order, -1)) & problem.trains[0].stepless
    gone |= (draft.seconds < 2 * draft.least_s) & modes.pulls & ~modes.holds & blip
    idle_hold = modes.holds & modes.pulls & (before.family == at.FREE) & ~after.pulls & ~after.holds
    gone |= shortest & idle_hold & ~_at_limit(problem, draft)
    gone &= _dispensable(problem, draft)
    if not gone.any():
        return None
    kept = np.flatnonzero(~gone)
    kept = kept[np.r_[True, (np.diff(order[kept]) != 0) | (e[kept[1:]] == 0)]]
    ends = np.r_[kept, len(order)]
    least = np.where(e[ends[1:]] == 0, 0.0, np.maximum.reduceat(draft.least_s * ~gone, kept))
    seconds = np.add.reduceat(draft.seconds, kept)
    return replace(draft, sequence=Sequence(order[kept], edges[ends]), e=e[ends], seconds=seconds, least_s=least)


def hastened(problem: Problem, draft: Draft) -> Draft | None:
    """With leave to shut off soon after notching up, for a time that falls between two ladders. None if it has that."""
    modes, before, after = _with_neighbours(problem, draft)
    last = modes.pulls & before.pulls & ~after.pulls & (modes.low > before.low)
    bound = last & (draft.least_s > BRIEFEST_S) & (draft.seconds < draft.least_s + 0.2)
    return replace(draft, least_s=np.where(bound, BRIEFEST_S, draft.least_s)) if bound.any() else None


def grafted(problem: Problem, draft: Draft, sound: Draft, faults_m: list[float]) -> Draft | None:
    """With the legs of a sound draft where this one has faults, and between stops to recharge, where it soon would."""
    rests, halts_m = problem.grid.x[problem.grid.stop], np.array(problem.halts_m)
    legs = np.searchsorted(rests, np.r_[np.subtract(faults_m, 0.01), halts_m[1:] - 0.01], "right")
    if np.diff(np.r_[0, rests, problem.grid.x[-1]])[np.unique(legs)].sum() > MOST_GRAFTED * problem.grid.x[-1]:
        return None
    parts = [
        (d, np.isin(np.searchsorted(rests, d.sequence.edges[:-1], "right"), legs) == (d is sound))
        for d in (draft, sound)
    ]
    order = np.argsort(np.concatenate([d.sequence.edges[:-1][kept] for d, kept in parts]), kind="stable")
    modes, edges, e, seconds, least = (
        np.concatenate([column(d)[: len(kept)][kept] for d, kept in parts])[order]
        for column in map(attrgetter, ("sequence.modes", "sequence.edges", "e", "seconds", "least_s"))
    )
    sequence = Sequence(modes, np.r_[edges, draft.sequence.edges[-1]])
    return replace(draft, sequence=sequence, e=np.r_[e, draft.e[-1]], seconds=seconds, least_s=least)


def _with_neighbours(problem: Problem, draft: Draft) -> list[at.Modes]:
    """By segment: its own mode, the one before it and the one after."""
    return [problem.modes[np.roll(draft.sequence.modes, shift)] for shift in (0, 1, -1)]


def _at_limit(problem: Problem, draft: Draft) -> np.ndarray:
    grid = problem.grid
    return draft.e[:-1] > 0.998 * grid.top[np.searchsorted(grid.x, draft.sequence.edges[1:]) - 1]


def _dispensable(problem: Problem, draft: Draft) -> np.ndarray:
    """A stop needs a brake, a start a notch that works from rest, a notch the one below it, and a pause its coast."""
    e, stopping = draft.e, draft.e[1:] == 0
    modes, before, after = _with_neighbours(problem, draft)
    waits = problem.pauses[before.family, after.family]
    joins = (before.high >= after.low) & ((before.family == after.family) | (waits == 0))
    spare = np.where(stopping, before.stops & (before.low == 0), joins)
    spare &= (e[:-1] > 0) & ~(modes.lags | before.lags | after.lags)
    spare[0] = False
    return spare
