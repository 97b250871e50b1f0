"""The track as the guard and the tables see it, and how new limits and stops are laid over it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Train
from ..formulation import layout as at
from ..formulation.grid import RELEASE_LOOKAHEAD_M, coarsen, node_at
from ..formulation.layout import Records
from ..formulation.problem import Problem
from ..formulation.rules import pauses
from ..formulation.tables import energy_of
from .cost_to_go import PASSING_SHARE
from .guard import Care, stage_ceilings
from .motion import Belief, Rig

STAGE_M, FAST_STAGE_M, FAST_M_S = 150.0, 200.0, 110 * KMH
NOTCH_COST, LEVER_COST = 0.9, 0.7  # J/kg that a change must save; 1 is about 1 kWh for 3500 t
USUAL_CARE = Care(Belief(1.02, 0.93, 0.94), 0.2, 7.0, 1.3, 0.0)  # once the train is known, with a fix a second
CURVE_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class Course:
    grid: Records  # fine, with a node exactly at every limit and stop
    stages: Records  # coarse; its nodes never move, so tables can be shared. Its keys are the timing points passed
    limits: Array  # by stage node: the highest speed within its stage,
    tops: Array  # and at the node


def rig_of(problem: Problem, train: Train, change_cost: float | None) -> Rig:
    """`change_cost` is in J, or kg of fuel."""
    modes, brakes = problem.modes, train.brakes
    chosen = modes.offered.copy()
    chosen[at.AIR] = False
    chosen[at.PULL_FAN : at.FULL_POWER] = False
    chosen[at.PULL_FAN + at.FAN // 2] = train.stepless and train.heating is not None  # part effort only spares heat
    holds = [mode for mode in (at.HOLD_PULL, at.HOLD_BRAKE) if modes.offered[mode]]
    braked = [mode for mode in holds if modes.electric[mode] or modes.air[mode]]
    top_m_s, descent = np.sqrt(2 * problem.grid.top.max()), 0.01
    longer_s = float(brakes.preparation_on(-descent, top_m_s)) - brakes.preparation_s
    usual_cost = LEVER_COST if train.stepless else NOTCH_COST
    waits = pauses(replace(train, brakes=replace(brakes, preparation_s=0.0)), 0.0)
    return Rig(
        tables=problem.tables,
        modes=np.asarray(modes).view(at.MODE),
        choices=np.flatnonzero(chosen),
        pauses=waits,
        braked_hold=braked[0] if braked else -1,
        preparation_s=float(brakes.preparation_s),
        preparation_slope=longer_s / (descent * train.weight_n / train.inertia_kg),
        test_drop_m_s=float(brakes.test_drop_m_s),
        test_speed_m_s=float(brakes.test_speed_m_s),
        rise_limit_c=float(problem.rise_limit_c),
        time_constant_s=float(problem.time_constant_s),
        change_cost=usual_cost if change_cost is None else change_cost / problem.cost_unit,
        # A train that needs long to brake again cannot draw up so finely.
        stop_tolerance_m=60.0 + min(3 * float(waits[at.AIR_BRAKING].max() + brakes.preparation_s), 200.0),
        top_rate=float(problem.tables[..., at.RATE].max()),
    )


def course_of(problem: Problem, rig: Rig, passing_m: Array, passing_m_s: Array) -> Course:
    """`passing_m` are the timing points without a stop, and `passing_m_s` the card's speeds there."""
    fine = problem.grid.copy()
    # A change of zone alone needs no node: on a winding line it would halve the reach of the look-ahead.
    differs = (np.diff(fine.top) != 0) | (np.diff(fine.rule) != 0) | (fine.frozen[1:] != fine.frozen[:-1])
    fine.key = np.r_[True, differs] | fine.stop
    fine.key[problem.timed_nodes(fine)] = True
    stages = coarsen(fine, FAST_STAGE_M if np.median(fine.top) > energy_of(FAST_M_S) else STAGE_M)
    passing = node_at(stages, passing_m)
    stages.key[:] = False
    stages.key[passing], stages.floor[passing] = True, (PASSING_SHARE * passing_m_s) ** 2 / 2
    return _with_ceilings(rig, _plain(fine), _plain(stages))


def overlaid(rig: Rig, base: Course, limits: Sequence[tuple[float, float, float]], stops_m: Sequence[float]) -> Course:
    """The course with more limits (from, to, m/s, for the head) and more stops."""
    grid = _split(base.grid, np.array([*(edge for limit in limits for edge in limit[:2]), *stops_m]))
    middle = grid["x"] + grid["length"] / 2
    for start, end, speed in limits:
        steps = slice(*np.searchsorted(middle, (start, end)))
        grid["top"][steps] = np.minimum(grid["top"][steps], energy_of(speed))
        near = slice(*np.searchsorted(middle, (start - RELEASE_LOOKAHEAD_M, end)))  # the brake must come off for it
        grid["release"][near] = np.minimum(grid["release"][near], energy_of(speed) / 3)
    grid["limit"] = np.minimum(grid["limit"], np.minimum(grid["top"], np.r_[np.inf, grid["top"][:-1]]))
    stages = base.stages.copy()
    nodes = np.searchsorted(stages["x"], stops_m, "right") - 1
    stages["stop"][nodes], stages["limit"][nodes] = True, 0.0
    return _with_ceilings(rig, grid, stages)


def differing(course: Course, base: Course) -> np.ndarray:
    """The stages whose ceilings are not those of the base."""
    moved = (abs(course.limits - base.limits) > 0.02) | (abs(course.tops - base.tops) > 0.02)
    return moved | (course.stages["stop"] != base.stages["stop"])


def nearest_stages(course: Course, position_m: Array) -> np.ndarray:
    return node_at(course.stages.view(np.recarray), position_m)


def new_curves(course: Course) -> Array:
    return np.zeros((len(course.grid), CURVE_COLUMNS))


def _plain(grid: Records) -> Records:
    """Kernels take a plain array much faster than a record array."""
    return np.asarray(grid).view(at.NODE)


def _split(grid: Records, positions: Array) -> Records:
    """A copy with nodes at the positions."""
    positions = np.unique(np.round(positions, 3))
    positions = positions[(positions > 0) & (positions < grid["x"][-1])]
    steps = np.searchsorted(grid["x"], positions, "right") - 1
    fresh = np.minimum(positions - grid["x"][steps], grid["x"][steps + 1] - positions) > 4e-4
    added = grid[steps[fresh]]
    added["x"], added["limit"], added["stop"] = positions[fresh], added["top"], False
    grid = np.insert(grid, steps[fresh] + 1, added)
    grid["length"][:-1] = np.diff(grid["x"])
    return grid


def _with_ceilings(rig: Rig, grid: Records, stages: Records) -> Course:
    ceilings, curves = np.full((2, len(stages)), np.inf), np.zeros((len(grid), CURVE_COLUMNS))
    ends = np.union1d(np.flatnonzero(stages["stop"]), [0, len(stages) - 1]).tolist()
    for first, last in pairwise(ends):
        care = USUAL_CARE._replace(stop_m=float(stages["x"][last]) if stages["stop"][last] else np.inf)
        stage_ceilings(rig, grid, curves, care, stages, first, last, ceilings)
    ceilings[1, stages["stop"]], ceilings[0, -1] = 0.0, 0.0
    return Course(grid, stages, ceilings[0], ceilings[1])
