"""Trial runs of the declared train at each price of time, driven as the advice would drive it.

The tables know nothing of margins, pauses or the cost of a change. The trials measure the time that these add.
"""

from dataclasses import dataclass

import numpy as np

from ...common.units import Array
from ..formulation.layout import AIR
from .aim import Aim, Scene
from .cost_to_go import PRICE_COUNT, Future
from .course import USUAL_CARE, Course, new_curves
from .guard import WINDOW_M, draw_curves, new_state
from .lookahead import look_ahead, new_desk
from .motion import Belief, Rig
from .readings import times_here
from .rollout import NOW, STEP, TALLY, new_saddle, ride

STAGES_PER_DECISION = 3
# The guard's margins cost much the same time at any price. It is measured at the high ones: at the low ones a trial
# may also choose to be slower than the tables, to spare a change.
MEASURED = slice(5, None)
TURNAROUND_S = 1.5  # lost at a stop, in making sure that the train stands
STUCK_DECISIONS = 200


@dataclass(frozen=True, eq=False)
class Trials:
    lag_s: Array  # by stage node: how much longer the rest of the run takes than the tables say
    speed_m_s: Array  # [stage node, price]
    mode: np.ndarray  # likewise


def run_trials(rig: Rig, course: Course, future: Future, warmest: Array, start_m_s: float, rise_c: float) -> Trials:
    nodes = course.stages["x"]
    columns = []
    for price in range(PRICE_COUNT):
        x, lag, v, mode = _trial(rig, course, future, warmest, price, start_m_s, rise_c)
        in_force = np.maximum(np.searchsorted(x, nodes, "right") - 1, 0)
        columns.append((np.interp(nodes, x, lag), np.interp(nodes, x, v), mode[in_force].astype(np.int16)))
    lag, speed, mode = (np.column_stack(column) for column in zip(*columns, strict=True))
    return Trials(np.median(lag[:, MEASURED], axis=1), speed, mode)


def _trial(
    rig: Rig, course: Course, future: Future, warmest: Array, price: int, start_m_s: float, rise_c: float
) -> tuple[Array, Array, Array, Array]:
    """Position, lag, speed and mode at each decision. A run that cannot go on has no lag beyond where it ended."""
    grid, stages, belief = course.grid, course.stages, Belief()
    saddle, desk, curves = new_saddle(), new_desk(), new_curves(course)
    saddle.states[:] = new_state()
    steps, times, end_m = np.zeros(200, STEP), np.zeros(PRICE_COUNT), float(stages["x"][-1])
    stops = [*stages["x"][1:][stages["stop"][1:]].tolist(), np.inf]
    s, k, served, stuck, log = saddle.states[NOW], 0, 0.0, 0, []
    scene = Scene(grid, curves, stages, future, warmest, np.zeros(len(stages)))
    tally = np.zeros(1, TALLY)[0]
    s["v"], s["rise"] = start_m_s, rise_c
    while served < end_m and s["x"] < end_m and stuck < STUCK_DECISIONS:
        x, care = float(s["x"]), USUAL_CARE._replace(stop_m=stops[0])
        k = times_here(stages, future, belief, k, x, s["v"], served, times)
        aim = Aim(float(price), times[price], len(stages), 0.0, served)
        draw_curves(rig, grid, care, int(s["node"]), WINDOW_M, float(s["tested"]), curves)
        rows, _ = look_ahead(rig, scene, care, belief, aim, s, k, desk)
        arrival_s, v = s["t"] + times[price], s["v"]
        plan = desk.plan[: min(rows, STAGES_PER_DECISION + 1)]
        ride(rig, scene, care, belief, plan, len(plan), np.inf, saddle, tally, steps)
        log.append((max(x, served), arrival_s, v, tally["first"]))
        stuck = 0 if s["x"] > x + 0.1 else stuck + 1
        if s["v"] <= 0 and s["x"] > stops[0] - rig.stop_tolerance_m:
            served = stops.pop(0)
            s["mode"], s["left"], s["t"] = AIR, -np.inf, s["t"] + TURNAROUND_S * (served < end_m)
    if stuck < STUCK_DECISIONS:
        log.append((end_m, s["t"], s["v"], s["mode"]))
    x, arrival, v, mode = np.array(log).T
    return x, arrival[-1] - arrival, v, mode
