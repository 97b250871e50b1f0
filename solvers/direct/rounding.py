"""Rounds the continuous optimum's mixtures to a sequence of regimes, window by window."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..failures import DeadEndError, Deadline
from ..formulation.problem import Problem
from ..simulation.draft import Draft, draft_of
from .corridor import Corridor
from .window import State, Window

WINDOW, KEPT = 26, 18  # steps: the rest of a window only looks ahead, and is solved again with the next


def round_to_regimes(problem: Problem, corridor: Corridor, deadline: Deadline) -> Draft:
    """Raises `DeadEndError` where no sequence within the corridor keeps the rules."""
    grid, states = corridor.grid, []
    rests = np.union1d(np.flatnonzero(grid.stop), [0, len(grid) - 1]).tolist()
    for node, end in pairwise(rests):
        rise = states[-1].rise if states else problem.initial_rise_c
        state = State(-1, float(corridor.high[node]), rise * math.exp(-grid.dwell[node] / problem.time_constant_s))
        while node < end:
            deadline.check()
            last = end if end - node < WINDOW + KEPT // 3 else node + WINDOW
            chosen = Window(problem, corridor, range(node, last), state).regimes_used(deadline.left_s)
            found = (
                Window(problem, corridor, range(node, last), state, chosen).solve(deadline.left_s) if chosen else None
            )
            if not found:
                raise DeadEndError(float(grid.x[node]))
            states += found if last == end else found[:KEPT]
            node, state = len(states), states[-1]
    records: Any = np.rec
    path = records.fromrecords(states, names=list(State._fields))
    steps = {
        "e": np.where(grid.stop[1:], 0.0, np.maximum(path.e, 0.0)),
        "time": np.cumsum(path.seconds + grid.dwell[:-1]),
        "rise": path.rise,
        "share": path.share,
        "change_e": np.maximum(path.change_e, 0.0),
        "mode": path["mode"],
    }
    return draft_of(problem, grid, records.fromarrays(list(steps.values()), names=list(steps)), float(path.cost.sum()))
