"""A train, a line and a rigid drive, as the chain's arrays."""

import numpy as np

from ....common.units import KILO, KMH, Array, G
from ....models.train import Train
from ....routes.line import Line
from ..rehearsal import layout as rigid
from ..rehearsal.layout import Course, Samples
from . import layout as at
from .layout import Chain, Commands, Gear, Road

PIPE_M_S = 275.0  # at which an application travels along the train
DAMPING_N_S_M = 50 * KILO
SHORTEST_FILL_S = 1.0
USUAL_RAMP_S = 15.0  # from no effort to the starting effort, and back


def chain_of(train: Train) -> Chain:
    """The air brake's mean delay and its release are those of the rigid train."""
    vehicles, coupling = train.vehicles, train.coupling
    mass, length = np.array([v.mass_kg for v in vehicles]), np.array([v.length_m for v in vehicles])
    drives = np.array([v.locomotive for v in vehicles])
    behind = np.cumsum(length) - length / 2
    shoes = np.array([v.shoe_force_n for v in vehicles])
    shoes = np.where(drives, mass * shoes.sum() / mass[~drives].sum(), shoes) if shoes.any() else mass
    delay = abs(behind[:, None] - behind[drives]).min(axis=1) / PIPE_M_S  # each locomotive works the pipe
    brakes = train.brakes
    delay *= min(brakes.preparation_s / 2 / max(delay.mean(), 1e-9), 1.0)
    per_weight = np.array([v.resistance for v in vehicles]) / KILO / KMH ** np.arange(3)
    return Chain(
        inertia=mass * train.inertia_kg / train.mass_kg,
        weight=mass * G,
        behind_m=behind,
        davis=mass[:, None] * G * per_weight,
        motors=drives / drives.sum(),
        shoes=shoes / shoes.sum(),
        delay_s=delay,
        gear=Gear(
            *map(float, (coupling.slack_m / 2, coupling.travel_m, coupling.loading_n_m, coupling.unloading_n_m)),
            *map(float, (coupling.solid_n_m, coupling.preload_n, DAMPING_N_S_M, 0.0)),
        ),
        fill_s=max(
            2 * float(brakes.preparation_s - delay.mean()), SHORTEST_FILL_S if brakes.preparation_s else at.TICK_S
        ),
        release_s=max(float(brakes.release_s - 2 * delay.mean()), at.TICK_S),
    )


def road_of(line: Line, train: Train) -> Road:
    def slopes(some: Line, x: Array) -> Array:
        x = x.clip(0, some.length_m)
        return some.gradient.at(x) + train.curve_constant_m * abs(some.curvature.at(x))

    from_m = -at.TRACK_STEP_M * np.ceil(train.length_m / at.TRACK_STEP_M + 1)
    x = np.arange(from_m, line.length_m + at.TRACK_STEP_M, at.TRACK_STEP_M) + at.TRACK_STEP_M / 2
    found = slopes(line, x)
    if line.behind is not None:
        found[x < 0] = slopes(line.behind, x[x < 0] + line.behind.length_m)
    return Road(found, float(from_m))


def usual_rate_n_s(train: Train) -> float:
    return max(float(notch.effort_n.max()) for notch in train.notches) / USUAL_RAMP_S


def commands_of(train: Train, chain: Chain, course: Course, samples: Samples, start_m_s: float) -> Commands:
    """A command for each step of a rigid drive, with the forces that it had."""
    v = samples["v"]
    mean, zone = (v + np.r_[start_m_s, v[:-1]]) / 2, course.grid.zone[samples["node"]]
    cell = (mean / rigid.SPEED_STEP).round().astype(int).clip(0, course.drag.shape[1] - 1)
    curve, action, drag = samples["curve"], samples["action"], course.drag[zone, cell] * train.inertia_kg
    braking = (curve == rigid.FULL_ELECTRIC) | (action == rigid.ELECTRIC)
    effort = samples["share"] * course.motors[zone, curve, cell, rigid.EFFORT] * train.inertia_kg
    commands = Commands.zeros(len(samples))
    commands.to_m[:], commands.speed[:], commands.rate[:] = samples["x"], mean, usual_rate_n_s(train)
    commands.motor[:], commands.service[:] = np.where(braking, -effort, effort), drag[:, rigid.SERVICE_BRAKE]
    commands.air[:] = course.steps[samples["step"]]
    commands.own[:] = drag[:, rigid.OWN_BRAKE] * (action == rigid.LOCOMOTIVE)
    resisted = np.where((effort > 0) & (samples["step"] == 0), drag[:, rigid.POWERED], drag[:, rigid.COASTING])
    commands.drag[:] = resisted - np.polynomial.polynomial.polyval(mean, chain.davis.sum(axis=0))

    # A brake that can be eased holds a speed with whatever force that takes.
    gain = np.diff(np.r_[start_m_s, v]) / np.maximum(np.diff(samples["time"], prepend=0.0), 1e-6)
    unexplained = commands.motor - resisted - train.inertia_kg * (gain + course.grid.grade[samples["node"]])
    eased = (action == rigid.HOLD) & (unexplained > 0.02 * commands.service) & train.brakes.holds_speed
    commands.air[eased] = (unexplained / np.maximum(commands.service, 1.0))[eased].clip(0, 1)
    return commands
