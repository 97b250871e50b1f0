"""Keeps a draft's sequence of regimes, and moves its switching points until time, limits and heating are met exactly.

Sequential linear programming on the simulator itself, so what converges here also passes the replay.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...common.units import Array
from ..failures import Deadline
from ..formulation import layout as at
from ..formulation.layout import Grid, Modes
from ..formulation.motion import hold_shortfall, permitted, speed_of
from ..formulation.problem import Problem
from ..formulation.rules import allows
from ..formulation.sequence import Sequence, Wait, held_steps, power_spells, required_pauses
from ..jit import bare_kernel
from ..simulation.draft import Draft
from .linearise import Linearised

INSET_M = 0.004  # keeps an edge clear of a node, where slopes jump, and of a forbidden step after rounding
FIRST_REACH_M, MOST_REACH_M = 60.0, 3000.0
FRICTION = 3e-5  # of the objective per metre moved: an edge that gains less stays put
SETTLED = 1.5e-4  # of the objective: two steps in a row that gain less are the last
FREE_STEPS = 8  # after these, idle edges are reined in too, so that small moves cannot go round in a circle
IMPROVING_STEPS, CLOSING_STEPS = 40, 12


@dataclass(frozen=True, eq=False)
class Goal:
    """Least energy at the given times, or with none, least time. `price` is about what a second is worth."""

    targets_s: Array | None
    price: float


@bare_kernel
def _freedom(
    tables: Array, modes: Modes, grid: Grid, order: np.ndarray, nodes: np.ndarray, e: Array, span: Array
) -> None:
    """Narrows span[edge] = (from, to), so that no segment grows into a step where it is not allowed."""
    for j in range(1, len(order)):
        for side in range(2):
            mode, k = order[j - side], nodes[j]
            while 0 <= k < len(grid) - 1 and grid[k + 1].x > span[j, 0] and grid[k].x < span[j, 1]:
                node = grid[k]
                barred = node.frozen or not permitted(modes, mode, node.rule)
                if k != nodes[j] and modes[mode].holds:
                    barred = barred or hold_shortfall(tables, modes, mode, speed_of(e[j]), node) > 0
                if barred:
                    span[j, side] = node.x - INSET_M if side else grid[k + 1].x + INSET_M
                    break
                k += 2 * side - 1


def _off_nodes(problem: Problem, sequence: Sequence) -> Array:
    """The edges, each moved off a node that it sits on, to a side where the rules allow it to be."""
    grid, modes, edges = problem.grid, problem.modes[sequence.modes], sequence.edges.copy()
    nodes = np.clip(np.searchsorted(grid.x, edges[1:-1] - INSET_M / 2), 1, len(grid) - 2)
    on_node = abs(grid.x[nodes] - edges[1:-1]) <= INSET_M / 2

    def objection(node: np.ndarray, grown: slice) -> np.ndarray:
        return 2 * (grid.frozen[node] | ~allows(modes[grown], grid.rule[node])) + modes.holds[grown]

    forward = objection(nodes, slice(None, -1)) <= objection(nodes - 1, slice(1, None))
    moved = grid.x[nodes] + np.where(grid.stop[nodes], 0, np.where(forward, INSET_M, -INSET_M))
    edges[1:-1] = np.where(on_node, moved, edges[1:-1])
    return edges


def _linearise(
    problem: Problem, draft: Draft, goal: Goal, waits: tuple[list[Wait], list[Wait]], reach: Array
) -> Linearised:
    model = Linearised(problem, draft.sequence, draft.e)
    model.define_motion()
    model.define_speeds(reach)
    model.define_holds()
    model.define_heating()
    model.define_spells(draft.least_s, *waits)
    model.define_releases()
    if goal.targets_s is not None:
        model.define_timing(goal.targets_s)
    edges = draft.sequence.edges
    span = np.column_stack([edges - reach, edges + reach])
    order = draft.sequence.modes.astype(np.int64)
    _freedom(problem.tables, problem.modes, problem.grid, order, model.edge_node, draft.e, span)
    span[:, 0] = np.minimum(span[:, 0], span[:, 1])
    # A brake test that begins at its mark stays there.
    ahead = problem.grid[np.minimum(model.edge_node + 1, len(problem.grid) - 1)]
    fixed = model.stops | ((ahead.rule == at.BRAKE_TEST) & (ahead.x - edges < 2 * INSET_M))
    fixed[[0, -1]] = True
    model.programme.lower[: model.size], model.programme.upper[: model.size] = np.where(fixed, 0, span.T - edges)
    return model


def polish(problem: Problem, draft: Draft, goal: Goal, deadline: Deadline) -> Draft:
    """The draft with its edges moved. Whether it is sound is for the replay to say."""
    size, weight = len(draft.e), 1 / (goal.price + 0.2)
    spells = [s for s in power_spells(problem, draft.sequence) if draft.seconds[s[0] : s[1]].sum() > 0.9 * s[2]]
    held = held_steps(problem, draft.sequence)
    longest = [(i, j, most) for i, j, most in held if draft.seconds[i:j].sum() < 1.03 * most]
    waits = required_pauses(problem, draft.sequence) + spells, longest
    draft = replace(draft, sequence=Sequence(draft.sequence.modes, _off_nodes(problem, draft.sequence)))
    lengths = np.diff(draft.sequence.edges)
    reach = np.clip((np.r_[0, lengths] + np.r_[lengths, 0]) / 8, 1.0, FIRST_REACH_M)
    previous, calm, closing, off_time = np.zeros(size), 0, 0, np.inf
    best, least = None, np.inf
    for step in range(IMPROVING_STEPS + CLOSING_STEPS):
        deadline.check()
        model = _linearise(problem, draft, goal, waits, reach)
        programme, draft = model.programme, replace(draft, seconds=model.seconds)
        was_off, off_time = off_time, programme.violations.pop("timing", 0.0)
        stuck = abs(off_time - was_off) < 0.003 * off_time  # this sequence can come no nearer to the time
        sound = max(programme.violations.values()) <= 1
        aim = model.clock[-1] if goal.targets_s is None else model.cost
        if sound and off_time <= 1 and aim < least:
            best, least = draft, aim
        if closing and (
            (max(programme.violations.values()) <= 1 and (off_time <= 1 or stuck)) or closing > CLOSING_STEPS
        ):
            break
        if not closing:  # once closing, the only aim is the smallest move that meets the constraints
            model.define_objective(weight, float(goal.targets_s is None))
        move = programme.solve(size, 1e-3 if closing else FRICTION, deadline.left_s)
        if move is None:
            break
        shift = np.clip(move[:size], programme.lower[:size], programme.upper[:size])
        edges = np.maximum.accumulate(draft.sequence.edges + shift)
        e = draft.e + move[size : 2 * size]
        e[1:-1] = np.where(model.stops[1:-1], 0.0, np.maximum(e[1:-1], draft.e[1:-1] / 4))
        draft = replace(draft, sequence=Sequence(draft.sequence.modes, edges), e=e)

        # An edge that turns back has passed its best place; one that keeps pushing may go faster.
        shift = np.where(abs(shift) > 0.25 * reach, shift, 0.0)  # a smaller move only mends the last step's error
        pushing = (abs(shift) > 0.99 * reach) & (shift * previous >= 0)
        reach = np.minimum(
            reach * np.where(shift * previous < 0, 0.4, np.where(pushing, 1.7, 1.0 if step < FREE_STEPS else 0.7)),
            MOST_REACH_M,
        )
        previous = np.where(shift != 0, shift, previous)
        worth = model.clock[-1] if goal.targets_s is None else max(weight * abs(model.cost), 0.05 * model.clock[-1])
        calm = calm + 1 if abs(programme.objective @ move) < SETTLED * worth and (off_time < 50 or stuck) else 0
        if closing or calm == 2 or step + 1 >= IMPROVING_STEPS or not move[:size].any():
            closing += 1
            reach = np.maximum(reach, 2.0)
    return best or draft
