"""Fitting a train's resistance and efficiency to logs that have a meter.

Over a stretch without braking, what the meter shows above the auxiliaries is the work at the wheel over the
efficiency, and that work is speed and height gained plus resistance. Accelerating and climbing tell the efficiency;
cruising and, best of all, coasting then tell the resistance. Steady running alone shows only their ratio.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from ...common.errors import InputError
from ...common.units import KMH, Array
from ...models.readers import revised, train_toml
from ...models.train import Train
from .draw import cost_per_joule, draw_for
from .driven import Driven
from .forces import SLIGHT, infer_forces
from .logs.log import Mask
from .logs.series import midpoints, running_mean, running_total, runs
from .trip import rounded

Parameter = Literal["resistance", "efficiency"]

FORMAT = 1
WIDEST = {"resistance": 0.10, "efficiency": 0.05}  # of a factor: with a wider margin it counts as not found

_ROUNDS = 4
_WINDOW_S = 45.0
_BRAKING = 0.5  # of the resistance: a greater retarding force is the brake, not an error in the file
_TABLE_ERROR = 0.015  # of what is drawn: no notch's curves are better than this
_PROFILE_ERROR = 0.03  # of the resistance's work: wind, and the profile's own error
_SMOOTHED_NOISE = 0.5  # of a sample's, in a speed on the fitted line
_OUTLIER = 2.5  # standard deviations at which a stretch has half its weight
_SIGMAS_95 = 1.96
_FACTOR_RANGE = (0.2, 5.0)


@dataclass(frozen=True)
class Estimate:
    """A factor on the train file's own values, with the half-width of its 95 % interval."""

    factor: float
    margin: float

    def within(self, share: float) -> bool:
        return self.margin <= share * self.factor


@dataclass(frozen=True)
class Calibration:
    separable: bool  # whether the logs tell the two factors apart
    resistance: Estimate | None  # None: held at the file's value, or not found
    efficiency: Estimate | None
    resistance_alone: Estimate  # each with the other held at the file's value
    efficiency_alone: Estimate
    trips: int
    stretches: int
    error_before_percent: float  # by which the file misses the meter on an average stretch
    error_after_percent: float | None
    verdict: str
    notes: list[str]
    train: Train | None  # None: nothing can be recommended

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **rounded(asdict(replace(self, train=None)))} | {
            "train": self.train and self.train.name
        }

    def toml(self) -> str:
        if self.train is None:
            raise InputError(f"no train file was written. {self.verdict}")
        margins = "".join(
            f"# {name}: {estimate.factor:.3f} ± {estimate.margin:.3f} (95 %) of the file that it came from\n"
            for name, estimate in (("Resistance", self.resistance), ("Efficiency", self.efficiency))
            if estimate is not None
        )
        return f"# Calibrated on {self.trips} metered trip(s).\n{margins}{train_toml(self.train)}"


def calibrate(
    train: Train,
    trips: Sequence[Driven],
    only: Parameter | None = None,
    progress: Callable[[str], None] | None = None,
) -> Calibration:
    """`trips` were laid out with `train`, at any mass. With `only`, the other factor keeps the file's value."""
    metered = [trip for trip in trips if trip.consumption.readings_s is not None]
    if not metered:
        said = " ".join(dict.fromkeys(note for trip in trips for note in trip.consumption.notes if "ot used" in note))
        raise InputError(
            "calibration needs a meter, and no log has a usable one. Give a column energy_kwh or fuel_kg, or line "
            f"voltage and current, or each trip's total in a trip list. {said}".strip()
        )
    notes = [f"{len(trips) - len(metered)} of the logs have no meter, and were left out."] * (len(metered) < len(trips))
    fits = []
    for free in ((True, True), (True, False), (False, True)):
        if progress is not None:
            progress(f"fitting ({len(fits) + 1} of 3)")
        fits.append(_fit(metered, np.array(free)))
    (both, count), (by_resistance, _), (by_efficiency, _) = fits
    separable = both[0].within(WIDEST["resistance"]) and both[1].within(WIDEST["efficiency"])
    chosen = {"resistance": (by_resistance[0], None), "efficiency": (None, by_efficiency[1])}
    resistance, efficiency = chosen[only] if only else both if separable else (None, None)

    fitted, after = None, None
    if resistance or efficiency:
        factors = np.array([estimate.factor if estimate else 1.0 for estimate in (resistance, efficiency)])
        fitted, after = _scaled(train, factors), _error_percent(metered, factors)
        notes += [note for note in fitted.notes if note not in train.notes]
        if all(abs(estimate.factor - 1) < estimate.margin for estimate in (resistance, efficiency) if estimate):
            notes.append("The train file agrees with these logs within the margins, and needs no change.")
        if abs(factors[1] - 1) > 0.1 or abs(factors[0] - 1) > 0.5:
            notes.append("So large a correction more often means a wrong mass, profile or meter constant.")
    return Calibration(
        separable,
        resistance,
        efficiency,
        by_resistance[0],
        by_efficiency[1],
        len(metered),
        count,
        _error_percent(metered, np.ones(2)),
        after,
        _verdict(separable, only, by_resistance[0], by_efficiency[1]),
        notes,
        fitted,
    )


def _verdict(separable: bool, only: Parameter | None, resistance: Estimate, efficiency: Estimate) -> str:
    if only is not None:
        other = "efficiency" if only == "resistance" else "resistance"
        weak = not (resistance if only == "resistance" else efficiency).within(WIDEST[only])
        return f"Only the {only} was fitted; any error in the {other} is now part of it." + weak * (
            " Even so the logs say little about it: see its margin."
        )
    if separable:
        return "The logs separate resistance from efficiency."
    return (
        f"The logs cannot separate resistance from efficiency: a resistance of {resistance.factor:.2f} times the "
        f"file's explains the meter, and so does an efficiency of {efficiency.factor:.2f} times. Add logs with "
        "coasting, starts or climbs and frequent meter readings, or fit one of the two with --only."
    )


def _scaled(train: Train, factors: Array) -> Train:
    if train.makeup is None:
        raise InputError(f"{train.name} was not read from a file, so it cannot be calibrated.")
    return revised(
        train,
        resistance_factor=round(float(np.clip(train.makeup.resistance_factor * factors[0], 0.1, 10)), 4),
        efficiency_factor=round(float(np.clip(train.makeup.efficiency_factor * factors[1], 0.1, 10)), 4),
    )


def _error_percent(trips: Sequence[Driven], factors: Array) -> float:
    shown, expected, by_resistance, _ = np.vstack([_stretches(trip, factors) for trip in trips]).T
    return float(100 * abs(shown - expected).sum() / np.maximum(shown, by_resistance).sum())


def _fit(trips: Sequence[Driven], free: Mask) -> tuple[tuple[Estimate, Estimate], int]:
    """Gauss-Newton on the logarithms of the factors, with outlying stretches weighted down."""
    factors, margins, count = np.ones(2), np.zeros(2), 0
    for _ in range(_ROUNDS):
        rows = np.vstack([_stretches(trip, factors) for trip in trips])
        rows = rows[rows[:, 3] > 0]
        if not (count := len(rows)):
            raise InputError("the metered logs have no stretch to fit: the train brakes or stands all the time.")
        shown, expected, by_resistance, sigma = rows.T
        slopes = (np.column_stack([by_resistance, -expected]) / sigma[:, None])[:, free]
        misses = (shown - expected) / sigma
        weights, step = np.ones(count), np.zeros(free.sum())
        normal = np.eye(free.sum())
        for _ in range(20):
            # The faint pull towards the file's values only keeps an undetermined fit finite.
            normal = slopes.T @ (slopes * weights[:, None]) + np.eye(free.sum())
            step = np.linalg.solve(normal, slopes.T @ (weights * misses) - np.log(factors[free]))
            left = misses - slopes @ step
            weights = 1 / (1 + (left / (_OUTLIER * max(1.0, 1.5 * float(np.median(abs(left)))))) ** 2)
        scatter = float(weights @ (misses - slopes @ step) ** 2) / max(weights.sum() - free.sum(), 1.0)
        factors[free] = np.clip(factors[free] * np.exp(np.clip(step, -0.5, 0.5)), *_FACTOR_RANGE)
        margins[free] = _SIGMAS_95 * factors[free] * np.sqrt(np.diag(np.linalg.inv(normal)) * max(scatter, 1.0))
        if abs(step).max() < 0.002:
            break
    return (Estimate(float(factors[0]), float(margins[0])), Estimate(float(factors[1]), float(margins[1]))), count


def _stretches(trip: Driven, factors: Array) -> Array:
    """A row for each stretch between readings: drawn for traction by the meter, by the file, for resistance, and σ."""
    spent, motion = trip.consumption, trip.motion
    train = replace(_scaled(trip.train, factors), banked_m=trip.train.banked_m)
    samples = motion.time_s, trip.forces.position_m, motion.speed_m_s
    forces = infer_forces(trip.line, train, *samples, motion.noise_m_s, motion.resolution_m_s, find_coasting=False)
    draw, time, step_m = draw_for(forces, notches=spent.notches), forces.time_s, forces.step_m
    cost = cost_per_joule(train)
    pulls = draw.traction_j > SLIGHT * forces.resistance_n * step_m
    per_newton = step_m * np.where(pulls, draw.drawn / np.maximum(draw.traction_j, 1.0), cost)
    shown = spent.used - draw.auxiliaries + draw.regenerated

    braking = forces.wheel_n < -_BRAKING * forces.resistance_n
    # A light brake that holds the limit downhill would pass for resistance.
    no_power = running_mean(shown, 15) < 0.1 * running_mean(per_newton * forces.resistance_n, 15)
    held = no_power & (forces.mean_speed_m_s > midpoints(trip.limit_m_s) - 1.5 * KMH)
    doubtful = running_mean((braking | held).astype(float), 5) > 0
    for fault in trip.faults:
        if fault.kind in ("gap", "impossible", "meter"):
            doubtful |= (time[1:] > fault.from_s) & (time[:-1] < fault.to_s)

    readings = time if spent.readings_s is None else spent.readings_s
    windows = [w for a, b in runs(~doubtful) for w in _windows(readings[(readings >= time[a]) & (readings <= time[b])])]
    if len(windows) < 2:  # too few readings to go round the brakings, so those count as drawing nothing
        windows = _windows(readings)
    edges = np.array(windows).reshape(-1, 2)

    def over(steps: Array) -> Array:
        return np.diff(np.interp(edges, time, running_total(steps)))[:, 0]

    expected, by_resistance = (over(per_newton * force * ~braking) for force in (forces.wheel_n, forces.resistance_n))
    speed_error = _SMOOTHED_NOISE * max(trip.motion.noise_m_s, trip.motion.resolution_m_s / 2, 0.02)
    kinetic = cost * trip.train.inertia_kg * speed_error * np.hypot(*np.interp(edges, time, forces.speed_m_s).T)
    errors = (
        kinetic,
        _TABLE_ERROR * expected,
        _PROFILE_ERROR * by_resistance,
        0.1 * over(draw.regenerated),
        np.full(len(edges), 0.4 * spent.reading_step),
    )
    sigma = np.sqrt(np.sum(np.square(errors), axis=0)) * (by_resistance > 0)
    return np.column_stack([over(shown), expected, by_resistance, sigma])


def _windows(readings_s: Array) -> list[tuple[float, float]]:
    if readings_s.size < 2 or readings_s[-1] - readings_s[0] < _WINDOW_S / 3:
        return []
    wanted = np.linspace(readings_s[0], readings_s[-1], max(int((readings_s[-1] - readings_s[0]) / _WINDOW_S), 1) + 1)
    return list(pairwise(np.unique(readings_s[np.minimum(np.searchsorted(readings_s, wanted), readings_s.size - 1)])))
