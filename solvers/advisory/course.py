"""The train and the track as the guard and the tables see them, and how new limits and stops are laid over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...common.units import KMH, Array
from ...models.margins import Margins
from ..formulation import layout as at
from ..formulation.grid import coarsen, node_at
from ..formulation.layout import Grid, Modes
from ..formulation.problem import Problem
from ..formulation.tables import energy_of, tabulate
from .curves import HOLD_MARGIN_M_S, PLANNED, TRIED_BRAKE, Care, Scene, draw_curves, new_curves
from .dynamics import NEVER, Belief, Model, new_states

STAGE_M, FAST_STAGE_M, FAST_M_S = 150.0, 200.0, 110 * KMH
RELEASE_BEFORE_M = 1500.0
NOTCH_COST, LEVER_COST = 1.4, 0.7  # J/kg that a change must save; 1 is about 1 kWh for 3500 t
USUAL_CARE = Care(
    Belief(1.03, 0.93, TRIED_BRAKE, 0.9, 1.0, 0.0), 0.2, 6.0, 1.0, 0.9, NEVER
)  # once train and driver are known


@dataclass(frozen=True, eq=False)
class Course:
    grid: Grid  # fine, with a node exactly at every limit and stop
    stages: Grid  # coarse; its nodes never move, so tables can be shared
    tops: Array  # by stage node: the highest speed


def model_of(problem: Problem, margins: Margins, change_cost: float | None) -> Model:
    """`change_cost` is in J, or kg of fuel."""
    train, (modes, tables) = problem.trains[0], _with_reserve(problem)
    brakes, air = train.brakes, np.flatnonzero(modes.offered & (modes.step > 0))
    steps = air[np.argsort(modes.step[air])]

    def first(chosen: np.ndarray) -> int:
        return int(np.argmax(chosen)) if (chosen := chosen & modes.offered).any() else -1

    descent, top_m_s = 0.01, np.sqrt(2 * problem.grid.top.max())
    longer_s = float(brakes.preparation_on(-descent, top_m_s)) - brakes.preparation_s
    usual_cost = LEVER_COST if train.stepless else NOTCH_COST
    return Model(
        tables=tables,
        modes=_bare(modes),
        rules=_bare(problem.rules),
        choices=np.flatnonzero(modes.offered & (modes.step <= 1) & ~modes.makeshift),
        steps=steps,
        planned_step=int(modes.step[at.AIR]),
        starting_notch=int(np.argmax(modes.offered * (modes.low == 0) * tables[0, :, 0, at.FORCE])),
        pulling_hold=first(modes.holds & modes.pulls),
        braking_hold=first(modes.holds & (modes.electric | modes.air)),
        electric_brake=first(modes.electric & ~modes.holds),
        locomotive_brake=first(modes.makeshift),
        preparation_slope=longer_s / (descent * train.weight_n / train.inertia_kg),
        release_s=float(brakes.release_s),
        restart_s=float(max(brakes.restart_wait_s, brakes.release_to_power_s)),
        breakaway=train.starting_resistance_n / train.inertia_kg,
        margin_m_s=float(margins.speed_m_s),
        # A train that needs long to brake again cannot draw up so finely.
        stop_tolerance_m=60.0 + min(3.0 * (brakes.recharge_s + brakes.preparation_s), 200.0),
        change_cost=usual_cost if change_cost is None else change_cost / problem.cost_unit,
        top_rate=float(tables[..., at.RATE].max()),
    )


def _with_reserve(problem: Problem) -> tuple[Modes, Array]:
    """The modes and tables, with one more for the full service brake, which a card never plans on."""
    steps = problem.trains[0].brakes.steps
    if not steps or steps[-1].share <= 1:
        return problem.modes, problem.tables
    reserve = problem.modes[[at.AIR]]
    reserve.step[0], reserve.strength[0] = len(steps), steps[-1].share
    top_m_s = (problem.tables.shape[2] - 1.5) * at.SPEED_STEP
    rows = np.stack([tabulate(train, reserve, top_m_s, problem.cost_unit) for train in problem.trains])
    modes = Modes.zeros(len(problem.modes) + 1)
    modes[:-1], modes[-1:] = problem.modes, reserve
    return modes, np.concatenate([problem.tables, rows], axis=1)


def course_of(problem: Problem, model: Model) -> Course:
    fine = problem.grid.copy()
    # A change of zone alone needs no node: on a winding line it would double the tables.
    fine.key = np.r_[True, (np.diff(fine.top) != 0) | (np.diff(fine.rule) != 0)] | fine.stop
    fine.key[problem.timed_nodes(fine)] = True
    stages = coarsen(fine, FAST_STAGE_M if np.median(fine.top) > energy_of(FAST_M_S) else STAGE_M)
    return _with_tops(model, _bare(fine), _bare(stages))


def overlaid(
    model: Model, base: Course, limits: Sequence[tuple[float, float, float]], stops: Sequence[float]
) -> Course:
    """The course with more limits (from, to, m/s, for the head) and more stops."""
    grid = _split(base.grid, np.array([*(edge for limit in limits for edge in limit[:2]), *stops]))
    middle = grid["x"] + grid["length"] / 2
    for start, end, speed in limits:
        steps = slice(*np.searchsorted(middle, (start, end)))
        grid["top"][steps] = np.minimum(grid["top"][steps], energy_of(speed))
        grid["floor"][steps] = np.minimum(grid["floor"][steps], energy_of(speed) / 4)
        near = slice(*np.searchsorted(middle, (start - RELEASE_BEFORE_M, end)))  # the brake must come off for it
        grid["release"][near] = np.minimum(grid["release"][near], energy_of(speed) / 3)
    stages = base.stages.copy()
    stages["stop"][np.searchsorted(stages["x"], np.add(stops, 0.5)) - 1] = True
    return _with_tops(model, grid, stages)


def reopened(grid: Grid, from_m: float, to_m: float, tops: Callable[[Array], Array]) -> Grid:
    """A copy without the slow approach to a stop that has been made: a train that stood short of it need not crawl."""
    grid, within = grid.copy(), slice(*np.searchsorted(grid["x"], (from_m, to_m - 1e-3)))
    grid["top"][within] = np.maximum(grid["top"][within], tops(grid["x"][within]))
    return grid


def nearest_stages(course: Course, position_m: Array) -> np.ndarray:
    return node_at(course.stages, position_m)


def _bare(records: Any) -> Any:
    """Kernels take a plain array much faster than a record array."""
    return records.view(np.dtype((np.void, records.dtype)), np.ndarray)


def _split(grid: Grid, positions: Array) -> Grid:
    """A copy with nodes at the positions."""
    positions = np.unique(np.round(positions, 3))
    positions = positions[(positions > 0) & (positions < grid["x"][-1])]
    steps = np.searchsorted(grid["x"], positions, "right") - 1
    fresh = np.minimum(positions - grid["x"][steps], grid["x"][steps + 1] - positions) > 4e-4
    added: Any = grid[steps[fresh]]
    added["x"], added["stop"] = positions[fresh], False
    split: Any = np.insert(np.asarray(grid), steps[fresh] + 1, added)
    split["length"][:-1] = np.diff(split["x"])
    return split


def _with_tops(model: Model, grid: Grid, stages: Grid) -> Course:
    """Each stage node's top is the lowest of the limits on either side and the braking curve."""
    nodes = np.minimum(np.searchsorted(grid["x"], stages["x"] - 1e-3), len(grid) - 1)
    within = np.sqrt(2 * np.minimum.reduceat(grid["top"], nodes)) - max(HOLD_MARGIN_M_S - model.margin_m_s, 0.0)
    tops, curves = np.minimum(within, np.r_[np.inf, within[:-1]]), new_curves(grid)
    for first, last in pairwise(np.union1d(np.flatnonzero(stages["stop"]), [0, len(stages) - 1]).tolist()):
        care = USUAL_CARE._replace(stop_m=float(stages["x"][last]) if stages["stop"][last] else NEVER)
        draw_curves(Scene(model, grid, curves, Belief(), care, new_states(1)), int(nodes[first]), NEVER, NEVER)
        leg = slice(first, last + 1)
        tops[leg] = np.minimum(tops[leg], np.sqrt(2 * curves["ceiling"][nodes[leg], PLANNED]))
    tops[stages["stop"]] = 0.0
    return Course(grid, stages, tops)
