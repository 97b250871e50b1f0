"""What is known of one train: where it is, how it differs from the declared one, and what its driver is doing."""

import math

import numpy as np

from ...solvers.advisory import estimator as ekf
from ...solvers.advisory.curves import Care
from ...solvers.advisory.dynamics import NEVER, Belief, States, new_states
from ...solvers.advisory.watch import look, new_watch
from ...solvers.formulation import layout as at
from ...solvers.formulation.layout import Grid
from .fixes import Sample, accuracy_m, is_number
from .guide import Guide
from .messages import Fix

SIGMAS = 2.5  # how far towards danger the guard takes what has been learned
TIMING_S = 0.3  # a driver may be this much slower than he has been
NOMINAL_VOLTAGES_V = (600, 750, 1500, 3000, 15_000, 25_000)
VOLTAGE_RANGE = (0.65, 1.35)  # of the declared; outside it the pantograph is down or the meter is wrong
VOLTAGE_MEMORY_S = 15.0
KEPT_ORDERS = 6
WATCHED_M_S = 0.8  # slower than this, a train is starting or stopping, and its speed tells nothing of the brake


class Tracker:
    """`estimate`, `watch` and `orders` are all its state. The rest is read from them after each fix."""

    def __init__(self, guide: Guide) -> None:
        self._guide, train = guide, guide.train
        self.estimate = ekf.new_estimate(train.heating.initial_rise_c if train.heating else 0.0)
        self.watch, self.orders = new_watch(0.0), new_states(KEPT_ORDERS)
        self._declared_v = train.makeup and (train.makeup.conditions.line_voltage_v or train.energy.voltage_v)
        self._notches = {} if train.stepless else {n.name: i for i, n in enumerate(train.notches, at.FIRST_NOTCH)}
        self.sum_up()

    def restart(self, grid: Grid, sample: Sample, fix: Fix) -> None:
        """Takes the train up at a fix, with the card's temperature for the way that was not seen."""
        guide, f = self._guide, self.estimate
        seen, unseen = np.interp((self.x, sample.x), guide.card_m, guide.card_rise_c)
        fading = math.exp(-max(sample.t - self.t, 0.0) / guide.model.rules["time_constant"].item())
        if abs(sample.x - self.x) < 100:
            f["rise"] = self.rise * (fading if self.v > 0 or self.x > 100 else 1.0)
        else:
            f["rise"] = max(unseen + (self.rise - seen) * fading, 0.0)
        self.watch, self.orders = new_watch(sample.v), new_states(KEPT_ORDERS)
        ekf.seat(f, grid, *sample)
        self._read_meters(fix, math.inf)
        self.sum_up()
        self._read_controls(fix)

    def update(self, grid: Grid, sample: Sample, fix: Fix, *, led: bool) -> None:
        """`led` is False if the driver has had no advice to follow."""
        model, dt, watch = self._guide.model, sample.t - self.t, self.watch
        self._read_effort(fix)
        ekf.update(model, grid, self.estimate, self.orders, tuple(sample), accuracy_m(fix) / 2, led)  # pyright: ignore[reportArgumentType]
        self._read_meters(fix, dt)
        if max(sample.v, self.v) < WATCHED_M_S:
            watch["slowest"], watch["fastest"] = 0.0, sample.v + 0.1
        else:
            look(model, grid, self.estimate, self.orders, watch, dt, sample.v)
        self.sum_up()
        if abs(self.v - sample.v) > 3 * self.noise_m_s + 0.7:  # the filter has lost the train
            ekf.seat(self.estimate, grid, *sample)
            self.sum_up()
        self._read_controls(fix)

    def shift(self, by_m: float) -> None:
        self.estimate["z"][0, ekf.X] += by_m
        self.estimate["last"][0, 0] += by_m
        self.x += by_m

    def note(self, state: States) -> None:
        """Notes an order that has just been given."""
        self.orders[:-1] = self.orders[1:].copy()
        self.orders[-1:] = state

    def expected_m_s2(self, grid: Grid) -> float:
        """Over the next second. A train that comes to rest within it gets enough to be sure of that."""
        later, known = new_states(1), (self.estimate, self.orders)
        until_s = self.t - self.estimate["z"][0, ekf.LAG] + 1.0
        ekf.foresee(self._guide.model, grid, self.belief, *known, self.v, until_s, later, new_states(1))
        return later["v"].item() - self.v - 1.0 * (later["v"].item() <= 0)

    def care(self, interval_s: float, stop_m: float, rough_m: float) -> Care:
        position_m = 2.0 + max(3 * self._position_sd_m, rough_m)
        return Care(self._wary, self._speed_m_s, position_m, float(interval_s), self._late_s, min(stop_m, NEVER))

    def stands(self, sample: Sample, stood: bool) -> bool:
        """It takes more to end a stand than to begin one, so that noise does neither."""
        if stood:
            return min(self.v, sample.v) < 0.3 + 2 * self.noise_m_s
        return self.v < 0.1 + self.noise_m_s and sample.v < 0.05 + 2.5 * self.noise_m_s

    def _read_effort(self, fix: Fix) -> None:
        """What the cab reports overrules the order in force since the last fix."""
        f, effort, seen, share = self.estimate, fix.effort_percent, -1, 1.0
        modes, told = self._guide.model.modes, self.orders["mode"].item(-1)
        if isinstance(fix.notch, str) and self._notches:
            seen = self._notches.get(fix.notch, at.COAST if fix.notch in ("", "0") and modes["pulls"][told] else -1)
        elif effort is not None and is_number(effort) and self._guide.train.stepless and 0 <= effort <= 120:
            seen, share = at.FULL_POWER if effort > 0 or modes["notch"][told] >= 0 else -1, effort / 100
        f["seen"], f["share"], f["reported"] = seen, share, seen >= 0

    def _read_controls(self, fix: Fix) -> None:
        effort = fix.effort_percent if fix.effort_percent is not None and is_number(fix.effort_percent) else 0.0
        if fix.braking is True or effort < 0:
            if not self.watch["brake_advised"].item():
                self.watch["braked"] = self.t
        elif effort > 0 or (isinstance(fix.notch, str) and fix.notch in self._notches):
            self.watch["pulled"] = self.t

    def _read_meters(self, fix: Fix, dt: float) -> None:
        f, volts, rise = self.estimate, fix.line_voltage_v, fix.temperature_rise_c
        if rise is not None and is_number(rise) and 0 <= rise <= 400:
            f["rise"] = rise / self._guide.shown_rise
        if volts is not None and is_number(volts) and volts > 0 and not self._guide.train.energy.diesel:
            declared = self._declared_v or min(NOMINAL_VOLTAGES_V, key=lambda u: abs(math.log(u) - math.log(volts)))
            if VOLTAGE_RANGE[0] <= volts / declared <= VOLTAGE_RANGE[1]:
                f["voltage"] += (volts / declared - f["voltage"]) * (1 - math.exp(-dt / VOLTAGE_MEMORY_S))

    def sum_up(self) -> None:
        f = self.estimate
        self.x, self.v, self.pull, drag, brake, effort, _, push = f["z"][0].tolist()
        x_sd, v_sd, pull_sd, drag_sd, brake_sd, _, lag_sd, _ = np.sqrt(np.abs(f["p"][0].diagonal())).tolist()
        self.t, self.rise, voltage = f["t"].item(), f["rise"].item(), f["voltage"].item()
        self.noise_m_s, self.doubts = math.sqrt(f["noise"].item(1)), f["doubt_until"].item() > self.t
        self.belief = Belief(
            self.pull * (1.0 if f["reported"].item() else effort), drag, brake, self.pull, voltage, 0.0
        )
        self._wary = Belief(
            self.pull * max(effort, 1.0) + SIGMAS * pull_sd,
            max(drag - SIGMAS * drag_sd, 0.2),
            min(max(brake - 2 * brake_sd - 0.02 - max(1 - self.pull, 0.0) * brake_sd / ekf.PRIOR[2], 0.4), 1.15),
            max(self.pull - SIGMAS * pull_sd, 0.4),
            voltage,
            0.0,
        )
        self._speed_m_s, self._position_sd_m = 0.08 + 3 * v_sd + 2 * max(push, 0.0), x_sd
        self._late_s = TIMING_S + 2 * lag_sd
