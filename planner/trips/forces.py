"""Inverse dynamics: the force at the wheel that a motion implies.

The speed plus all that resistance and grade took from it is the impulse of traction and brakes per unit of inertia.
It is level while the train coasts and bends where the driver acts, so a broken line through it keeps the driving
and drops the noise.
"""

from dataclasses import dataclass

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Train
from ...routes.line import Line
from .logs.broken_line import find_corners, fit_corners
from .logs.log import Fault, Mask
from .logs.series import joined_runs, midpoints, running_total, runs

SLIGHT = 0.1  # of the resistance

_CLEAR_M_S2 = 0.004  # a smaller force may be no more than an error in the resistance
_CLEAR_SHARE = 0.3  # of the resistance, likewise
_SLOPE_PROOF = 3.0  # standard errors; a smaller force is coasting
_FAR_APART_S = 8.0
_UNSEEN_M_S2 = 0.02
_BEYOND = 1.1  # trains and their files differ by this much without anything being wrong
_BEYOND_M_S = 3 * KMH
_OVERSPEED_M_S = 2 * KMH


@dataclass(frozen=True, eq=False)
class Forces:
    """Time, position and speed at each sample; the rest for each step between two. Forces in N."""

    time_s: Array
    position_m: Array
    speed_m_s: Array  # smoothed
    wheel_n: Array  # traction if positive, braking if negative
    resistance_n: Array
    grade_n: Array
    curves_n: Array
    inertia_kg: Array
    zones: list[tuple[Mask, Train]]  # the train as it is in tunnels and with its banker; each step is in one

    @property
    def step_s(self) -> Array:
        return np.diff(self.time_s)

    @property
    def step_m(self) -> Array:
        return np.diff(self.position_m)

    @property
    def mean_speed_m_s(self) -> Array:
        return midpoints(self.speed_m_s)

    @property
    def kinetic_j(self) -> Array:
        return self.inertia_kg * np.diff(self.speed_m_s**2) / 2

    def between(self, first: int, last: int) -> "Forces":
        samples = (values[first : last + 1] for values in (self.time_s, self.position_m, self.speed_m_s))
        steps = (self.wheel_n, self.resistance_n, self.grade_n, self.curves_n, self.inertia_kg)
        zones = [(here[first:last], train) for here, train in self.zones]
        return Forces(*samples, *(values[first:last] for values in steps), zones)  # pyright: ignore[reportCallIssue]


def infer_forces(
    line: Line,
    train: Train,
    time_s: Array,
    position_m: Array,
    speed_m_s: Array,
    noise_m_s: float,
    resolution_m_s: float = 0.0,
    *,
    find_coasting: bool = True,
) -> Forces:
    """With `find_coasting`, a force too small for the noise to prove is exactly zero. No noise means no smoothing."""
    step_s, step_m, mean_speed = np.diff(time_s), np.diff(position_m), midpoints(speed_m_s)
    moving = step_m > 1e-6
    zones = _zones(line, train, midpoints(position_m))
    inertia, weight, coasting, powered = np.zeros((4, step_s.size))
    for here, local in zones:
        inertia[here], weight[here] = local.inertia_kg, local.weight_n
        coasting[here] = local.resistance_n(mean_speed[here], powered=False) * moving[here]
        powered[here] = local.resistance_n(mean_speed[here], powered=True) * moving[here]
    per_metre = np.where(moving, weight / np.maximum(step_m, 1e-6), 0.0)
    grade = np.diff(line.gradient.integral(position_m, train.length_m)) * per_metre
    curves = np.diff(line.curvature.integral(position_m, train.length_m)) * per_metre * train.curve_constant_m

    taken = running_total((coasting + grade + curves) / inertia * step_s)
    impulse = speed_m_s + taken
    if noise_m_s > 0:
        impulse = _smoothed(time_s, impulse, noise_m_s, resolution_m_s, find_coasting)
    wheel = np.where(moving, inertia * np.diff(impulse) / step_s, 0.0)
    if find_coasting and noise_m_s > 0:
        wheel = _without_unproven_braking(wheel, inertia, step_s, noise_m_s)
    # The locomotive runs more easily under power. A slight pull is more likely coasting with too high a resistance.
    relief = np.where(wheel > SLIGHT * coasting, np.minimum(coasting - powered, wheel), 0.0)
    speed = np.where(speed_m_s > 0, np.maximum(impulse - taken, 0.0), 0.0)
    return Forces(time_s, position_m, speed, wheel - relief, coasting - relief, grade, curves, inertia, zones)


def _zones(line: Line, train: Train, head_m: Array) -> list[tuple[Mask, Train]]:
    tunnel, banked = np.ones_like(head_m), np.zeros(head_m.size, bool)
    for mark in line.marks:
        if mark.kind == "tunnel":
            tunnel[(head_m >= mark.from_m) & (head_m < mark.to_m)] = mark.factor
    for from_m, to_m in train.banked_m:
        banked |= (head_m >= from_m) & (head_m < to_m)
    return [
        (here, train.local(tunnel=factor, banked=pushed))
        for factor in np.unique(tunnel).tolist()
        for pushed in (False, True)
        if (here := (tunnel == factor) & (banked == pushed)).any()
    ]


def _smoothed(time_s: Array, impulse: Array, noise: float, resolution: float, find_coasting: bool) -> Array:
    noise = max(noise, resolution / np.sqrt(12))
    corners = find_corners(time_s, impulse, noise, 0.7 * resolution)
    values = fit_corners(time_s, impulse, corners)
    if find_coasting:
        error = noise * np.sqrt(12 / (np.diff(corners) + 4))  # of the rise of a line fitted through a piece
        level = abs(np.diff(values)) < np.maximum(_SLOPE_PROOF * error, resolution / 2)
        values = fit_corners(time_s, impulse, corners, level)
    return np.interp(time_s, time_s[corners], values)


def _without_unproven_braking(wheel_n: Array, inertia_kg: Array, step_s: Array, noise_m_s: float) -> Array:
    """Between samples far apart the speed is not known, nor is the place: a slight braking may be neither's fault."""
    wheel_n = wheel_n.copy()
    for a, b in runs((wheel_n < 0) & (step_s > _FAR_APART_S)):
        taken_m_s = -float((wheel_n[a:b] / inertia_kg[a:b]) @ step_s[a:b])
        if taken_m_s < _SLOPE_PROOF * noise_m_s + _UNSEEN_M_S2 * step_s[a:b].max():
            wheel_n[a:b] = 0.0
    return wheel_n


def clear_force_n(forces: Forces) -> Array:
    """The least force at the wheel that is surely power or a brake."""
    return np.maximum(_CLEAR_M_S2 * forces.inertia_kg, _CLEAR_SHARE * forces.resistance_n)


def most_effort_n(train: Train, speed_m_s: Array) -> Array:
    """The strongest notch. A speed just outside a notch's range counts as inside, since a log's speed is inexact."""
    slack = 1.5 * KMH
    most = np.zeros_like(speed_m_s)
    for notch in train.notches:
        inside = (speed_m_s >= notch.speed_m_s[0] - slack) & (speed_m_s <= notch.speed_m_s[-1] + slack)
        most = np.maximum(most, inside * np.interp(speed_m_s, notch.speed_m_s, notch.effort_n))
    return most


def electric_brake_n(train: Train, speed_m_s: Array) -> Array:
    brake = train.electric_brake
    if brake is None:
        return np.zeros_like(speed_m_s)
    return np.interp(speed_m_s, brake.speed_m_s, brake.effort_n, left=0.0, right=0.0)


def impossible_stretches(forces: Forces, noise_m_s: float) -> list[Fault]:
    """Where the speed changes by more than this train's power or brakes allow."""
    speed, time = forces.mean_speed_m_s, forces.time_s
    pull, hold = np.zeros((2, speed.size))
    for here, local in forces.zones:
        pull[here] = most_effort_n(local, speed[here])
        hold[here] = local.brakes.at(speed[here]) + electric_brake_n(local, speed[here])
    faults = []
    for needed, most, what in ((forces.wheel_n, pull, "traction"), (-forces.wheel_n, hold, "service braking")):
        unexplained = np.maximum(needed - _BEYOND * most, 0.0) / forces.inertia_kg * forces.step_s
        for a, b in joined_runs(unexplained > 0, time, 10.0):
            if unexplained[a:b].sum() > _BEYOND_M_S + 4 * noise_m_s:
                weights = unexplained[a:b]
                need, have = (np.average(force[a:b], weights=weights) / 1e3 for force in (needed, most))
                text = (
                    f"this needs {need:.0f} kN of {what} and the train has {have:.0f} kN; "
                    "check the mass, the line and where the log starts"
                )
                faults.append(Fault("impossible", float(time[a]), float(time[b]), text))
    return faults


def limit_m_s(line: Line, train: Train, head_m: Array) -> Array:
    """The limit that binds the head at each of some rising positions: from its entering until the tail has left."""
    track = line.limit_for(train.categories)
    limit = np.full(head_m.size, train.max_speed_m_s)
    enter = np.searchsorted(head_m, np.r_[-np.inf, track.starts[1:]])
    leave = np.searchsorted(head_m, np.r_[track.starts[1:], np.inf] + train.length_m)
    for a, b, value in zip(enter, leave, track.values, strict=True):
        limit[a:b] = np.minimum(limit[a:b], value)
    return limit


def overspeeds(forces: Forces, limit: Array, noise_m_s: float) -> list[Fault]:
    over, time = forces.speed_m_s - limit, forces.time_s
    faults = []
    for a, b in joined_runs(over > _OVERSPEED_M_S + 2 * noise_m_s, time, 30.0):
        worst = a + int(over[a:b].argmax())
        text = f"{forces.speed_m_s[worst] / KMH:.0f} km/h where the limit is {limit[worst] / KMH:.0f}"
        faults.append(Fault("overspeed", float(time[a]), float(time[b - 1]), text))
    return faults
