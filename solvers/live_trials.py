"""Trial runs of the declared train at each price of time, driven as the advice would drive it.

The tables know nothing of margins, pauses or the cost of a change. The trials measure the time that these add.
"""

from dataclasses import dataclass

import numpy as np

from ..routes.units import Array
from .layout import AIR, AIR_BRAKING
from .live_course import USUAL_CARE, Course, new_curves
from .live_guard import new_state
from .live_lookahead import ANYTHING, LATE, Aim, new_desk
from .live_motion import Belief, Rig
from .live_rollout import STEP, preview, times_here, wish_and_govern
from .live_tables import PRICE_COUNT, Future

STAGES_PER_DECISION = 3
# Where the look-ahead itself means to be slower than the tables, that is a choice at low prices, which need not be
# made again. At the highest it is forced by the shortest spells and the pauses, and counts.
FORCED = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 1.0, 1.0)
USUAL = slice(2, 7)  # the prices at which trains are mostly run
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
    return 60.0 + min(3 * (float(rig.pauses[AIR_BRAKING].max()) + rig.preparation_s), 200.0)


def run_trials(rig: Rig, course: Course, future: Future, warmest: Array, start_m_s: float, rise_c: float) -> Trials:
    nodes = course.stages["x"]
    columns = []
    for price in range(PRICE_COUNT):
        x, lag, v, mode = _trial(rig, course, future, warmest, price, start_m_s, rise_c)
        in_force = np.maximum(np.searchsorted(x, nodes, "right") - 1, 0)
        columns.append((np.interp(nodes, x, lag), np.interp(nodes, x, v), mode[in_force].astype(np.int16)))
    lag, speed, mode = (np.column_stack(column) for column in zip(*columns, strict=True))
    # What the guard costs hardly depends on the price, and one unlucky trial must not tilt the choice of a price.
    usual = np.median(lag[:, USUAL], axis=1, keepdims=True)
    return Trials(usual + np.array(FORCED) * np.maximum(lag - usual, 0.0), speed, mode)


def _trial(
    rig: Rig, course: Course, future: Future, warmest: Array, price: int, start_m_s: float, rise_c: float
) -> tuple[Array, Array, Array, Array]:
    """Position, lag, speed and mode at each decision. A run that cannot go on has no lag beyond where it ended."""
    grid, stages, belief = course.grid, course.stages, Belief()
    state, desk, curves = new_state(), new_desk(), new_curves(course)
    steps, times, end_m = np.zeros(200, STEP), np.zeros(PRICE_COUNT), float(stages["x"][-1])
    stops = [*stages["x"][1:][stages["stop"][1:]].tolist(), np.inf]
    s, k, served, stuck, chosen_s, log = state[0], 0, 0.0, 0, 0.0, []
    s["v"], s["rise"] = start_m_s, rise_c
    while served < end_m and s["x"] < end_m and stuck < STUCK_DECISIONS:
        x, care = float(s["x"]), USUAL_CARE._replace(stop_m=stops[0])
        k = times_here(stages, future, belief, k, x, s["v"], served, times)
        aim = Aim(float(price), times[price], len(stages), 0.0, served, ANYTHING)
        rows = wish_and_govern(rig, grid, curves, stages, future, warmest, care, belief, aim, state, k, desk)
        log.append((max(x, served), s["t"] + times[price] - chosen_s, s["v"], s["mode"]))
        plan = desk.plan[: min(rows, STAGES_PER_DECISION + 1)]
        chosen_s += plan[-1, LATE] * (FORCED[price] == 0)
        if rows <= STAGES_PER_DECISION + 1 and stops[0] < np.inf:
            plan[-1, 0] = np.inf  # drive on to the standstill
        preview(rig, grid, curves, care, belief, plan, state, -1, steps)
        stuck = 0 if s["x"] > x + 0.1 else stuck + 1
        if s["v"] <= 0 and s["x"] > stops[0] - stop_tolerance_m(rig):
            served = stops.pop(0)
            s["mode"], s["left"], s["t"] = AIR, -np.inf, s["t"] + TURNAROUND_S * (served < end_m)
    if stuck < STUCK_DECISIONS:
        log.append((end_m, s["t"] - chosen_s, s["v"], s["mode"]))
    x, arrival, v, mode = np.array(log).T
    return x, arrival[-1] - arrival, v, mode
