"""The train as it was on the day: its running resistance, its mass and what it drew, against its file.

A coasting train shows its resistance, and so the wind and the state of the wagons. The efforts of its notches show its
mass. The meter shows what the locomotive drew for that work. None of the three is the driver's doing.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Resistance, Train
from .draw import cost_per_joule, draw_for
from .driven import Driven
from .forces import Forces, infer_forces
from .logs.log import Mask
from .logs.series import midpoints, running_mean, running_total, weighted_median

_COASTING = 0.7  # of the resistance: a greater force either way is power or a brake
_LEAST_EVIDENCE_S = 40.0
_SLOWEST_M_S = 5.0
_SAME_RESISTANCE = 0.03  # a smaller difference is within what a log can tell,
_SAME_MASS = 0.015  # and so is this
_MASSES = np.exp(np.linspace(-0.15, 0.15, 61))
_EFFORT_SCATTER = 0.03  # of a notch's effort, as found from the motion
_WINDOW_S = 40.0
_USUAL = np.array([0.2, 0.03])  # by how much a resistance and a draw commonly differ from the file's


@dataclass(frozen=True)
class Day:
    """Factors on the train file's own values."""

    resistance: float = 1.0  # for each tonne
    mass: float = 1.0
    draw: float | None = None  # the meter over what the tables give for the same work; None without a meter

    @property
    def moves_as_filed(self) -> bool:
        return self.resistance == 1 and self.mass == 1


def on_the_day(driven: Driven) -> tuple[Day, Driven]:
    """The day's factors, and the trip with its forces and its modelled consumption worked out for that train."""
    raw = _forces(driven, driven.train, find_coasting=False)
    resistance = _by_coasting(driven, raw) or _by_meter(driven, raw)
    resistance = 1.0 if abs(resistance - 1) < _SAME_RESISTANCE else resistance
    mass = _by_notches(driven, raw, resistance)
    day = Day(resistance, 1.0 if abs(mass - 1) < _SAME_MASS else mass)
    redone = _redone(driven, day)
    draw = _draw_factor(redone)
    # A driver who always uses nine tenths of the effort looks like a heavier train, but not to the meter.
    if draw is not None and driven.consumption.notches is None and abs(draw - 1) > abs(draw * day.mass - 1) + 0.03:
        day = Day(resistance)
        redone = _redone(driven, day)
        draw = _draw_factor(redone)
    return replace(day, draw=draw), redone


def _scaled(train: Train, day: Day) -> Train:
    def scaled(own: Resistance) -> Resistance:
        k = day.resistance * day.mass
        return replace(own, a_n=k * own.a_n, b_n_s_m=k * own.b_n_s_m, c_n_s2_m2=k * own.c_n_s2_m2)

    return replace(
        train,
        mass_kg=day.mass * train.mass_kg,
        inertia_kg=day.mass * train.inertia_kg,
        powered_resistance=scaled(train.powered_resistance),
        coasting_resistance=scaled(train.coasting_resistance),
        brakes=replace(train.brakes, force_n=day.mass * train.brakes.force_n),
        with_banker=train.with_banker and _scaled(train.with_banker, day),
    )


def _forces(driven: Driven, train: Train, *, find_coasting: bool = True) -> Forces:
    motion, position = driven.motion, driven.forces.position_m
    samples = motion.time_s, position, motion.speed_m_s, motion.noise_m_s, motion.resolution_m_s
    return infer_forces(driven.line, train, *samples, find_coasting=find_coasting)


def _redone(driven: Driven, day: Day) -> Driven:
    if day.moves_as_filed:
        return driven
    train, spent = _scaled(driven.train, day), driven.consumption
    forces = spent.brakes.applied_to(_forces(driven, train), train)
    draw = spent.draw if spent.by_motors else draw_for(forces, notches=spent.notches)
    return replace(driven, train=train, forces=forces, consumption=replace(spent, draw=draw))


def _sound(driven: Driven, forces: Forces) -> Mask:
    sound = forces.mean_speed_m_s > _SLOWEST_M_S
    for fault in driven.faults:
        if fault.kind in ("gap", "frozen", "meter"):
            sound &= (forces.time_s[1:] <= fault.from_s) | (forces.time_s[:-1] >= fault.to_s)
    return sound


def _by_coasting(driven: Driven, forces: Forces) -> float | None:
    spent, speed = driven.consumption, forces.mean_speed_m_s
    extra = -forces.wheel_n / np.maximum(forces.resistance_n, 1.0)
    coasts = _sound(driven, forces) & (abs(extra) < _COASTING) & ~spent.brakes.on(extra.size)
    coasts &= speed < midpoints(driven.limit_m_s) - 1.5 * KMH  # a light brake may be holding the limit
    if spent.notches is not None:
        coasts &= sum(spent.notches.on.values(), 0 * speed) == 0
    elif spent.is_read_often:
        above_idle = running_mean(spent.used - spent.draw.auxiliaries + spent.draw.regenerated, 21)
        coasts &= above_idle < 0.25 * cost_per_joule(driven.train) * running_mean(
            forces.resistance_n * forces.step_m, 21
        )
    if driven.train.stepless:  # it can hold a speed with any small force
        gain = running_mean(np.diff(forces.speed_m_s) / forces.step_s, 21)
        coasts &= abs(gain) > 0.25 * forces.resistance_n / forces.inertia_kg
    weights = forces.step_s * coasts
    if weights.sum() < _LEAST_EVIDENCE_S:
        return None
    agreeing = weights * (abs(extra - weighted_median(extra, weights)) < 0.3)
    slowing_m_s = float(agreeing @ (forces.resistance_n / forces.inertia_kg))
    if agreeing.sum() < max(_LEAST_EVIDENCE_S, 0.6 * weights.sum()) or slowing_m_s < 8 * driven.motion.noise_m_s:
        return None
    return 1 + float(np.average(extra, weights=agreeing * forces.resistance_n * speed))


def _windows(driven: Driven, good: Mask, *amounts: Array) -> list[Array]:
    """The amounts, summed between readings of the meter, over those stretches whose steps are all good."""
    time, readings = driven.forces.time_s, driven.consumption.readings_s
    readings = time[[0, -1]] if readings is None else readings
    wanted = np.arange(readings[0], readings[-1], _WINDOW_S)
    edges = np.unique(np.r_[readings[np.searchsorted(readings, wanted)], readings[-1]])
    bad, *sums = (np.diff(np.interp(edges, time, running_total(steps))) for steps in ((~good).astype(float), *amounts))
    return [values[bad < 0.5] for values in sums]


def _by_meter(driven: Driven, forces: Forces) -> float:
    """Without coasting, the resistance is what the meter shows beyond the speed and the height gained."""
    spent = driven.consumption
    if not spent.is_read_often:
        return 1.0
    draw = draw_for(forces, notches=spent.notches)
    per_newton = forces.step_m * draw.drawn / np.maximum(draw.traction_j, 1.0)
    pulls = _sound(driven, forces) & (forces.wheel_n > 0.3 * forces.resistance_n)
    amounts = spent.used - draw.auxiliaries, per_newton * forces.wheel_n, per_newton * forces.resistance_n
    shown, expected, by_resistance = _windows(driven, pulls, *amounts)
    if shown.size < 4:
        return 1.0
    sigma = 0.03 * expected + 0.1 * by_resistance + spent.reading_step + 1e-9
    rows = np.vstack([np.column_stack([by_resistance, expected]) / sigma[:, None], np.diag(1 / _USUAL)])
    extra = np.linalg.lstsq(rows, np.r_[(shown - expected) / sigma, 0.0, 0.0], rcond=None)[0][0]
    return 1 + float(np.clip(extra, -_COASTING / 2, _COASTING))


def _by_notches(driven: Driven, forces: Forces, resistance: float) -> float:
    """The mass at which the forces of the motion are most often the efforts of notches."""
    train, spent, speed = driven.train, driven.consumption, forces.mean_speed_m_s
    needed = forces.wheel_n + (resistance - 1) * forces.resistance_n
    plain = next((here for here, local in forces.zones if local.mass_kg == train.mass_kg), speed < 0)
    pulls = _sound(driven, forces) & plain & (needed > 1.5 * forces.resistance_n)
    weights = forces.step_s[pulls]
    if spent.by_motors or weights.sum() < _LEAST_EVIDENCE_S:
        return 1.0
    if spent.notches is not None:
        logged = (spent.draw.traction_j / np.maximum(forces.step_m, 1e-6))[pulls]
        ratio = weighted_median(logged / needed[pulls], weights * needed[pulls])
        return ratio if _MASSES[0] <= ratio <= _MASSES[-1] else 1.0
    rows = np.flatnonzero(pulls)[:: max(weights.size // 1000, 1)]
    efforts = np.array([np.interp(speed[rows], n.speed_m_s, n.effort_n, left=1.0, right=1.0) for n in train.notches])
    misses = np.log(np.maximum(efforts, 1.0) / needed[rows])[None] - np.log(_MASSES)[:, None, None]
    fits = np.exp(-((abs(misses).min(axis=1) / _EFFORT_SCATTER) ** 2) / 2).mean(axis=1)
    likely = fits * np.exp(-((np.log(_MASSES) / 0.15) ** 2) / 2)
    best = int(likely.argmax())
    proven = fits[best] * weights.sum() > _LEAST_EVIDENCE_S and fits[best] > 1.1 * fits[_MASSES.size // 2]
    return float(_MASSES[best]) if proven else 1.0


def _draw_factor(driven: Driven) -> float | None:
    spent, draw = driven.consumption, driven.consumption.draw
    if spent.readings_s is None:
        return None
    no_brake = draw.regenerated <= 0
    shown, drawn = _windows(driven, no_brake, spent.used - draw.auxiliaries, draw.drawn)
    if drawn.sum() < 0.3 * draw.drawn.sum():
        shown, drawn = np.array([[(spent.used - draw.used + draw.drawn).sum()], [draw.drawn.sum()]])
    if drawn.sum() <= 0:
        return None
    ratios = shown / np.maximum(drawn, 1e-9)
    usual = abs(ratios - weighted_median(ratios, drawn)) < 0.15
    return float(np.clip(shown[usual].sum() / drawn[usual].sum(), 0.8, 1.25))
