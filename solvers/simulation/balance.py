"""Where the work at the wheel went. Each term comes from its own force, so that their sum checks the motion."""

import numpy as np

from ...routes.line import Line, Steps
from ..formulation.limits import with_track_behind
from ..formulation.tables import friction_n
from .replay import Replay


def wheel_balance(replay: Replay, line: Line) -> dict[str, float]:
    """Joules: traction = resistance + grade + curves + electric_braking + air_braking + kinetic."""
    problem, samples = replay.problem, replay.samples
    within = np.diff(samples.segment) == 0
    before, after = samples[:-1][within], samples[1:][within]
    length, speed = after.x - before.x, np.sqrt(np.maximum(before.e + after.e, 0))
    mode, zone = replay.sequence.modes[after.segment], problem.grid.zone[after.node]
    modes = problem.modes[mode]
    inertia, weight = np.array([(train.inertia_kg, train.weight_n) for train in problem.trains])[zone].T

    def rise(steps: Steps, factor: float) -> np.ndarray:
        return weight * factor * np.diff(steps.integral(samples.x, problem.trains[0].length_m))[within]

    grade = rise(with_track_behind(line, "gradient"), 1.0)
    curves = rise(with_track_behind(line, "curvature"), problem.trains[0].curve_constant_m)
    kinetic = inertia * (after.e - before.e)
    motors = inertia * length * np.where(modes.holds, after.force, (before.force + after.force) / 2)
    resistance, friction = np.zeros(len(length)), np.zeros(len(length))
    for number, train in enumerate(problem.trains):
        here = zone == number
        powered = np.logical_or(modes.pulls, modes.electric)[here]
        pulled, idle = (train.resistance_n(speed[here], powered=state) for state in (True, False))
        resistance[here] = np.where(powered, pulled, idle) * length[here]
        for used in np.unique(mode[here]):
            own = here & (mode == used)
            friction[own] = friction_n(train, problem.modes[used], speed[own]) * length[own]
    # In a hold, and at the cap on deceleration, the air brake gives only what is needed.
    needed = np.clip(motors - resistance - grade - curves - kinetic, 0, friction)
    air = np.where(~modes.holds & np.isinf(modes.cap), friction, needed)
    terms = {
        "traction": np.maximum(motors, 0),
        "resistance": resistance,
        "grade": grade,
        "curves": curves,
        "electric_braking": np.maximum(-motors, 0),
        "air_braking": air,
        "kinetic": kinetic,
    }
    return {name: float(joules.sum()) for name, joules in terms.items()}
