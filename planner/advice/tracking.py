"""What is known of one train: where it is, how it differs from the declared one, and what its driver was told."""

import math

import numpy as np

from ...solvers.advisory import estimator as ekf
from ...solvers.advisory.guard import Care
from ...solvers.advisory.motion import Belief
from ...solvers.formulation.layout import AIR, COAST, FIRST_NOTCH, PREPARE, Records
from .fixes import Sample, is_number
from .guide import Guide
from .messages import Fix

SIGMAS = 2.5  # how far towards danger the guard takes what has been learned
TIMING_S = 0.3  # a driver may be this much slower than the reaction time
NOMINAL_VOLTAGES_V = (600, 750, 1500, 3000, 15_000, 25_000)
VOLTAGE_RANGE = (0.65, 1.35)  # of the declared; outside it the pantograph is down or the meter is wrong
VOLTAGE_MEMORY_S = 15.0
KEPT_ORDERS = 12


class Tracker:
    def __init__(self, guide: Guide) -> None:
        self._guide = guide
        self.estimate = ekf.new_filter(guide.train.heating.initial_rise_c if guide.train.heating else 0.0)
        self.orders = np.array([[-np.inf, AIR, 0.0]])
        self.t = self.x = self.v = self.rise = self.push = 0.0
        self.standing, self.doubts = True, False
        self.belief = self.wary = Belief()
        self._margins = (0.0, 0.0)
        makeup = guide.train.makeup
        self._declared_v = makeup and (makeup.conditions.line_voltage_v or makeup.locomotive.energy.voltage_v)
        self._notches = (
            {} if guide.train.stepless else {n.name: i for i, n in enumerate(guide.train.notches, FIRST_NOTCH)}
        )

    def restart(self, grid: Records, sample: Sample, fix: Fix) -> None:
        """Takes the train up at a fix, with the card's temperature for the way that was not seen."""
        guide, f = self._guide, self.estimate[0]
        seen, unseen = np.interp((self.x, sample.x), guide.card_m, guide.card_rise_c)
        fading = math.exp(-max(sample.t - self.t, 0.0) / guide.rig.time_constant_s)
        if abs(sample.x - self.x) < 100:
            f["rise"] *= fading if self.v > 0 or self.x > 100 else 1.0
        else:
            f["rise"] = max(unseen + (f["rise"] - seen) * fading, 0.0)
        self.orders = np.array([[-np.inf, COAST if sample.v > 1 else AIR, 0.0]])
        ekf.seat(self.estimate, grid, *sample)
        self._read_meters(fix, math.inf)
        self._sum_up(sample)

    def update(self, grid: Records, sample: Sample, fix: Fix, *, led: bool) -> None:
        self._read_notch(fix)
        ekf.update(self._guide.rig, grid, self.estimate, self.orders, *sample, led)
        self._read_meters(fix, sample.t - self.t)
        self._sum_up(sample)
        if abs(self.v - sample.v) > 3 * self._noise_m_s + 0.7:  # the filter has lost the train
            ekf.seat(self.estimate, grid, *sample)
            self._sum_up(sample)

    def shift(self, by_m: float) -> None:
        self.estimate["z"][0, ekf.X] += by_m
        self.estimate["last"][0, 0] += by_m
        self.x += by_m

    def order(self, when_s: float, mode: int, target: float, acts_s: float) -> None:
        """Notes what the driver will do from a time on. An air brake acts only from `acts_s`."""
        _, last_mode, last_target = self.orders[-1].tolist()
        if (mode, target) != (last_mode, last_target):
            kept = self.orders[self.orders[:, ekf.WHEN] < when_s][-KEPT_ORDERS:]
            preparing = [(when_s, PREPARE, 0.0)] if mode == AIR and acts_s > when_s else []
            self.orders = np.vstack([kept, *preparing, (acts_s if preparing else when_s, mode, target)])

    def care(self, interval_s: float, stop_m: float) -> Care:
        return Care(self.wary, *self._margins, interval_s + TIMING_S, stop_m)

    def _read_notch(self, fix: Fix) -> None:
        """A reported notch overrules the order in force since the last fix."""
        if not isinstance(fix.notch, str) or not self._notches:
            return
        past = self.orders[:, ekf.WHEN] <= fix.time_s
        told = int(self.orders[past][-1, ekf.MODE]) if past.any() else COAST
        mode = self._notches.get(fix.notch, told if told < FIRST_NOTCH or fix.notch not in ("", "0") else COAST)
        if mode != told:
            earlier = self.orders[self.orders[:, ekf.WHEN] < self.t][-KEPT_ORDERS:]
            self.orders = np.vstack([earlier, (self.t, mode, 0.0), self.orders[~past]])

    def _read_meters(self, fix: Fix, dt: float) -> None:
        f, volts, rise = self.estimate[0], fix.line_voltage_v, fix.temperature_rise_c
        if rise is not None and is_number(rise) and 0 <= rise <= 400:
            f["rise"] = rise / self._guide.shown_rise
        if volts is not None and is_number(volts) and volts > 0 and self._guide.train.source == "electric":
            declared = self._declared_v or min(NOMINAL_VOLTAGES_V, key=lambda u: abs(math.log(u) - math.log(volts)))
            if VOLTAGE_RANGE[0] <= volts / declared <= VOLTAGE_RANGE[1]:
                f["voltage"] += (volts / declared - f["voltage"]) * (1 - math.exp(-dt / VOLTAGE_MEMORY_S))

    def _sum_up(self, sample: Sample) -> None:
        f = self.estimate[0]
        self.x, self.v, pull, drag, brake, push = f["z"].tolist()
        x_sd, v_sd, pull_sd, drag_sd, brake_sd, _ = np.sqrt(np.abs(f["p"].diagonal())).tolist()
        self.t, self.rise, voltage = sample.t, float(f["rise"]), float(f["voltage"])
        self._noise_m_s, self.doubts = math.sqrt(f["noise"][1]), bool(f["doubt_until"] > sample.t)
        self.standing = self.v < 0.1 + self._noise_m_s and sample.v < 0.05 + 2.5 * self._noise_m_s
        self.belief, self.push = Belief(pull, drag, brake, voltage, 0.0), push
        self.wary = Belief(
            pull + SIGMAS * pull_sd,
            max(drag - SIGMAS * drag_sd, 0.2),
            min(max(brake - 2 * brake_sd - 0.005, 0.4), 1.15),
            voltage,
            0.0,
        )
        self._margins = (0.08 + 3 * v_sd + 2 * max(push, 0.0), 2.0 + 3 * x_sd)
