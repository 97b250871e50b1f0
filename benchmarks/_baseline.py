"""The baseline for speed: a plain CasADi and IPOPT transcription of a stepless run on a 20 m grid.

It is what one would write first: one SX graph, IPOPT's default settings, a flat first guess. It takes a train with a
force limit, a power limit and constant efficiencies, as TTOBench has them, and it makes no card.
"""

import time
from typing import NamedTuple

import casadi as ca
import numpy as np

from coastpoint.common.units import KWH, Array, G
from coastpoint.models.train import Curve, Train
from coastpoint.routes.line import Line

STEP_M = 20.0


class BaselineRun(NamedTuple):
    seconds: float  # building and solving
    energy_kwh: float


def _grid(line: Line) -> Array:
    """Nodes at most STEP_M apart, with one at every stop and every change of limit."""
    edges = np.unique(np.r_[line.limit.starts, [stop.position_m for stop in line.stops], line.length_m])
    counts = np.ceil(np.diff(edges) / STEP_M).astype(int)
    parts = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(edges, edges[1:], counts, strict=False)]
    return np.r_[np.concatenate(parts), line.length_m]


def _ratings(curve: Curve) -> tuple[float, float, float]:
    """Greatest force, power at top speed, and the pantograph's energy for a unit at the wheel."""
    power = curve.effort_n[-1] * curve.speed_m_s[-1]
    return curve.effort_n.max(), power, curve.rate[-1] / power


def solve_baseline(line: Line, train: Train, time_s: float) -> BaselineRun:
    """The least energy from rest to rest in `time_s`. Raises RuntimeError if IPOPT does not converge."""
    if not train.stepless or train.electric_brake is None or train.length_m:
        raise ValueError("the baseline takes a stepless point train with an electric brake")
    start = time.perf_counter()
    x = _grid(line)
    ds, mass, drag = np.diff(x), train.inertia_kg, train.powered_resistance
    climb = np.diff(line.gradient.integral(x) + train.curve_constant_m * line.curvature.integral(x))
    limit = np.minimum(line.limit.at(x[:-1] + ds / 2), train.max_speed_m_s)
    top = np.r_[0, np.minimum(limit[1:], limit[:-1]), 0]
    top[np.isin(x, [stop.position_m for stop in line.stops])] = 0
    max_pull, max_pull_power, drawn = _ratings(train.notches[0])
    max_regen, max_regen_power, returned = _ratings(train.electric_brake)

    speed = ca.SX.sym("speed", len(x))
    pull, regen, friction = (ca.SX.sym(name, len(ds)) for name in ("pull", "regen", "friction"))  # over the mass
    mean = (speed[1:] + speed[:-1]) / 2
    acceleration = (speed[1:] ** 2 - speed[:-1] ** 2) / (2 * ds)
    resistance = (drag.a_n + drag.b_n_s_m * mean + drag.c_n_s2_m2 * mean**2 + train.mass_kg * G * climb / ds) / mass
    running_s = time_s - sum(stop.dwell_s or 0 for stop in line.stops)
    constraints = [
        (pull - regen - friction - resistance - acceleration, 0, 0),
        (acceleration, -train.brakes.max_deceleration_m_s2, np.inf),
        (pull * mean, -np.inf, max_pull_power / mass),
        (regen * mean, -np.inf, max_regen_power / mass),
        (ca.sum1(ds / mean), running_s, running_s),
    ]
    variables = [
        (speed, np.minimum(top, 0.1), top, np.minimum(top, line.length_m / running_s)),
        (pull, 0, max_pull / mass, 0),
        (regen, 0, max_regen / mass, 0),
        (friction, 0, train.brakes.force_n.min() / mass, 0),
    ]

    def stacked(rows: list, column: int) -> Array:
        return np.concatenate([np.broadcast_to(row[column], row[0].numel()) for row in rows])

    programme = {
        "x": ca.vertcat(*(row[0] for row in variables)),
        "g": ca.vertcat(*(row[0] for row in constraints)),
        "f": ca.dot(ds, drawn * pull + returned * regen) * mass / KWH,
    }
    solver = ca.nlpsol("baseline", "ipopt", programme, {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}})
    answer = solver(
        lbx=stacked(variables, 1),
        ubx=stacked(variables, 2),
        x0=stacked(variables, 3),
        lbg=stacked(constraints, 1),
        ubg=stacked(constraints, 2),
    )
    if not solver.stats()["success"]:
        raise RuntimeError(f"the baseline did not converge on {line.name}: {solver.stats()['return_status']}")
    return BaselineRun(time.perf_counter() - start, float(answer["f"]))
