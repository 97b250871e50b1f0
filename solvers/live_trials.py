"""Trial runs of the declared train at each price of time, driven as the advice would drive it.

The tables know nothing of margins, pauses or the cost of a change. The trials measure the time that these add.
"""

from dataclasses import dataclass

import numpy as np

from ..routes.units import Array
from .layout import AIR
from .live_course import USUAL_CARE, Course, new_curves
from .live_guard import new_state
from .live_lookahead import ANYTHING, Aim, new_desk
from .live_motion import Belief, Rig
from .live_rollout import STEP, preview, times_here, wish_and_govern
from .live_tables import PRICE_COUNT, Future

STAGES_PER_DECISION = 3
TURNAROUND_S = 1.5  # lost at a stop, in making sure that the train stands
STUCK_DECISIONS = 200


@dataclass(frozen=True, eq=False)
class Trials:
    """Each is [stage node, price]."""

    lag_s: Array  # by which the rest of the run took longer than the tables say
    speed_m_s: Array
    mode: np.ndarray


def stop_tolerance_m(rig: Rig) -> float:
    """A train that stands this near a stop has arrived. One that needs long to brake again cannot draw up so finely."""
    return 50.0 + min(float(rig.pauses.max()) + rig.preparation_s, 100.0)


def run_trials(rig: Rig, course: Course, future: Future, warmest: Array, start_m_s: float, rise_c: float) -> Trials:
    nodes = course.stages["x"]
    columns = []
    for price in range(PRICE_COUNT):
        x, lag, v, mode = _trial(rig, course, future, warmest, price, start_m_s, rise_c)
        in_force = np.maximum(np.searchsorted(x, nodes, "right") - 1, 0)
        columns.append((np.interp(nodes, x, lag), np.interp(nodes, x, v), mode[in_force].astype(np.int16)))
    return Trials(*(np.column_stack(column) for column in zip(*columns, strict=True)))


def _trial(
    rig: Rig, course: Course, future: Future, warmest: Array, price: int, start_m_s: float, rise_c: float
) -> tuple[Array, Array, Array, Array]:
    """Position, lag, speed and mode at each decision. A run that cannot go on has no lag beyond where it ended."""
    grid, stages, belief = course.grid, course.stages, Belief()
    state, desk, curves = new_state(), new_desk(), new_curves(course)
    steps, times, end_m = np.zeros(60, STEP), np.zeros(PRICE_COUNT), float(stages["x"][-1])
    stops = [*stages["x"][1:][stages["stop"][1:]].tolist(), np.inf]
    s, k, served, stuck, log = state[0], 0, 0.0, 0, []
    s["v"], s["rise"] = start_m_s, rise_c
    while served < end_m and s["x"] < end_m and stuck < STUCK_DECISIONS:
        x, care = float(s["x"]), USUAL_CARE._replace(stop_m=stops[0])
        k = times_here(stages, future, belief, k, x, s["v"], served, times)
        aim = Aim(float(price), times[price], len(stages), 0.0, served, ANYTHING)
        rows, _ = wish_and_govern(rig, grid, curves, stages, future, warmest, care, belief, aim, state, k, desk)
        log.append((max(x, served), s["t"] + times[price], s["v"], s["mode"]))
        plan = desk.plan[: min(rows, STAGES_PER_DECISION + 1)]
        if rows <= STAGES_PER_DECISION + 1 and stops[0] < np.inf:
            plan[-1, 0] = np.inf  # drive on to the standstill
        preview(rig, grid, curves, care, belief, plan, state, -1, steps)
        stuck = 0 if s["x"] > x + 0.1 else stuck + 1
        if s["v"] <= 0 and s["x"] > stops[0] - stop_tolerance_m(rig):
            served = stops.pop(0)
            s["mode"], s["left"], s["t"] = AIR, -np.inf, s["t"] + TURNAROUND_S * (served < end_m)
    if stuck < STUCK_DECISIONS:
        log.append((end_m, s["t"], s["v"], s["mode"]))
    x, arrival, v, mode = np.array(log).T
    return x, arrival[-1] - arrival, v, mode
