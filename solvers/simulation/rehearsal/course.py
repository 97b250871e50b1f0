"""A posed run as the tables that a card's driver needs: by motor current, and by step of the brake."""

import numpy as np

from ....common.units import Array
from ....models.curve import Curve
from ....models.train import Train
from ...formulation import layout as modes
from ...formulation.problem import Problem
from ...formulation.tables import release_lag_s
from . import layout as at
from .layout import Course

OVERSPEED_M_S = 15.0  # the tables reach this far above the highest limit
FIRST_NAMED = 2  # the curve of the first notch or grouping


def curve_names(train: Train) -> tuple[list[str], list[str]]:
    """The names of the curves for power and for the electric brake, which follow `FIRST_NAMED` in that order."""
    pulling = train.groupings if train.stepless else train.notches
    return [curve.name for curve in pulling], [grouping.name for grouping in train.brake_groupings]


def course_of(problem: Problem, under_m_s: float = 0.0) -> Course:
    """`problem` is posed without margins. An attentive driver keeps `under_m_s` below the limits."""
    grid, train = problem.grid, problem.trains[0]
    brakes, limits = train.brakes, np.sqrt(2 * grid.top)
    v = np.arange(0.0, limits.max() + OVERSPEED_M_S, at.SPEED_STEP)
    below = (problem.modes.below[modes.FIRST_NOTCH :] - modes.FIRST_NOTCH).tolist()
    motors = np.stack([_motors(local, below, v) for local in problem.trains])
    shares = [step.share for step in brakes.steps] or [1.0]
    amperes = np.arange(motors[..., at.CURRENT].max() + 2)
    return Course(
        grid=grid,
        limits=limits,
        aims=np.maximum(limits - under_m_s, limits / 2),
        motors=motors,
        drag=np.stack([_drag(local, v) for local in problem.trains]),
        standing_rate=np.array([local.auxiliary_rate + local.idle_rate for local in problem.trains], float),
        steady_rise=train.heating.steady(amperes) if train.heating else np.zeros(len(amperes)),
        steps=np.array([0.0, *shares]),
        service_step=1 + sum(share < 1 for share in shares),
        preparation_s=float(brakes.preparation_s),
        release_lag_s=float(release_lag_s(train)),
        power_to_brake_s=float(brakes.power_to_brake_s),
        release_to_power_s=float(max(brakes.release_to_power_s, brakes.power_to_brake_s)),
        recharge_s=float(brakes.recharge_s),
        test_drop_m_s=float(brakes.test_drop_m_s),
        most_deceleration=float(brakes.max_deceleration_m_s2),
        time_constant_s=float(train.heating.time_constant_s) if train.heating else 1.0,
        regenerates=bool(motors[:, at.FULL_ELECTRIC, :, at.EFFORT].any()),
    )


def _drag(train: Train, v: Array) -> Array:
    own = train.brakes.locomotive_n
    forces = train.resistance_n(v, powered=True), train.resistance_n(v, powered=False), train.brakes.at(v)
    return np.column_stack([*forces, np.zeros(len(v)) if own is None else own.at(v)]) / train.inertia_kg


def _motors(train: Train, below: list[int], v: Array) -> Array:
    def table(curve: Curve | None, idle_rate: float = 0.0) -> Array:
        """Nothing outside the curve's own speeds."""
        rows = np.zeros((len(v), 5))
        rows[:, [at.EXPONENT, at.HEAT_FACTOR]] = (curve.current_exponent, curve.heat_factor) if curve else 1.0
        if curve is not None:
            exists = (v > curve.speed_m_s[0] - at.SPEED_STEP) & (v < curve.speed_m_s[-1] + at.SPEED_STEP)
            columns = curve.effort_n / train.inertia_kg, curve.rate - idle_rate, curve.current_a
            for column, values in zip((at.EFFORT, at.RATE, at.CURRENT), columns, strict=True):
                rows[exists, column] = np.interp(v[exists], curve.speed_m_s, values)
        return rows

    notches, brake = np.stack([table(notch, train.idle_rate) for notch in train.notches]), train.electric_brake
    if train.stepless:
        named = [table(grouping.curve(train.notches[0]), train.idle_rate) for grouping in train.groupings]
    else:
        named = [_on_the_way(train, notches, below, number, v) for number in range(len(notches))]
    braking = [table(brake and grouping.curve(brake)) for grouping in train.brake_groupings]
    return np.stack([_strongest(notches, np.inf), table(brake), *named, *braking])


def _strongest(notches: Array, most: float) -> Array:
    effort = notches[..., at.EFFORT]
    best = np.where(effort <= most, effort, -1.0).argmax(axis=0), np.arange(effort.shape[1])
    return np.where((effort[best] <= most)[:, None], notches[best], [0.0, 0.0, 0.0, 1.0, 1.0])


def _on_the_way(train: Train, notches: Array, below: list[int], number: int, v: Array) -> Array:
    """A notch as a driver takes it: by way of the lower ones, and past its last speed on the next that is as gentle."""
    rows, notch = notches[number].copy(), train.notches[number]
    beyond = v >= notch.speed_m_s[-1] + at.SPEED_STEP
    rows[beyond] = _strongest(notches[:, beyond], 1.05 * notch.effort_n[-1] / train.inertia_kg)
    while below[number] >= 0:
        slower, number = v < train.notches[number].speed_m_s[0], below[number]
        rows[slower] = notches[number, slower]
    return rows
