"""A simulated train with a driver who does as advised, a little late. It is the demo's train and the tests' plant.

It reads the train's own curves and steps in time, so it shares no kernel or table with the advice that it tests.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...common.units import KMH, KWH
from ...models.heating import rise_after_c
from ...models.train import Curve, Resistance, Train
from ...routes.line import Line
from ...solvers.formulation.grid import lay_grid, set_grades
from .guide import Guide
from .messages import Advice, Fix

STEP_S = 0.5
HOLD_S = 1.5  # the driver closes a gap to the speed to hold in about this time
SIGNAL_SHORT_M, SIGNAL_CAUTION = 30.0, 0.7  # the driver's own braking: aims short, and trusts this share of the curve
STANDING_REASONS = ("arrived", "dwell", "held", "stalled")


@dataclass(frozen=True)
class Conditions:
    """How the real trip differs from the plan."""

    late_s: float = 0.0  # when the train leaves; the first fix comes a reaction time before, but not before 0
    mass_factor: float = 1.0  # on the whole train; its brake keeps the declared force
    resistance_factor: float = 1.0  # per tonne
    reaction_s: float = 3.0
    position_noise_m: float = 3.0  # standard deviations
    speed_noise_kmh: float = 0.3
    seed: int = 0


def real_train(train: Train, conditions: Conditions) -> Train:
    """The train as it really is."""
    mass, drag = conditions.mass_factor, conditions.mass_factor * conditions.resistance_factor

    def scaled(r: Resistance) -> Resistance:
        return replace(r, a_n=r.a_n * drag, b_n_s_m=r.b_n_s_m * drag, c_n_s2_m2=r.c_n_s2_m2 * drag)

    return replace(
        train,
        mass_kg=train.mass_kg * mass,
        inertia_kg=train.inertia_kg * mass,
        powered_resistance=scaled(train.powered_resistance),
        coasting_resistance=scaled(train.coasting_resistance),
        with_banker=train.with_banker and real_train(train.with_banker, conditions),
    )


@dataclass(frozen=True)
class Move:
    """A change of the controls."""

    time_s: float
    position_m: float
    speed_m_s: float
    regime: str
    notch: str | None


class SimulatedDriver:
    """Call `fix`, give it to an advisor, and `follow` the advice for the time until the next fix.

    `line` and `train` are the real ones, where they differ from the guide's by more than the conditions say.
    """

    def __init__(
        self,
        guide: Guide,
        conditions: Conditions | None = None,
        *,
        line: Line | None = None,
        train: Train | None = None,
    ) -> None:
        self.conditions = conditions = conditions or Conditions()
        self.line, self.train = line or guide.line, real_train(train or guide.train, conditions)
        self.time_s, self.position_m = max(conditions.late_s - conditions.reaction_s, 0.0), 0.0
        self.speed_m_s = guide.card.trace.speed_kmh[0] * KMH
        self.arrived = False
        self.stood_s = 0.0  # when the train last came to rest
        self.overspeed_kmh = -math.inf  # the most by which it has been over a limit
        self.rise_c = self.peak_rise_c = self.train.heating.initial_rise_c if self.train.heating else 0.0
        self.moves: list[Move] = []
        self.stops: list[Move] = []
        self._used = self._used_at_rest = self._acts_s = 0.0
        self._random = np.random.default_rng(conditions.seed)
        self._heard: deque[tuple[float, Advice]] = deque()
        self._doing, self._own_braking = Advice("air_brake"), False

        grid, places = lay_grid(self.line, self.train, np.zeros(0), 0.0, 0.0)
        self._trains = [self.train.local(adhesion=p.adhesion, tunnel=p.tunnel, banked=p.banked) for p in places]
        set_grades(grid, self.line, self.train, np.array([t.weight_n / t.inertia_kg for t in self._trains]))
        self._nodes, self._grades, self._zones = grid.x.tolist(), grid.grade.tolist(), grid.zone.tolist()
        self._limits, self._dead = np.sqrt(2 * grid.top).tolist(), [place.neutral for place in places]
        self._speeds = np.arange(0, self.train.max_speed_m_s + 20, 0.25)
        self._drag = [[t.resistance_n(self._speeds, powered=on) for on in (False, True)] for t in self._trains]
        self._k = 0

    @property
    def used(self) -> float:
        """kWh, or kg of fuel, from the first fix; after the arrival, up to it."""
        return (self._used_at_rest if self.arrived else self._used) / (1.0 if self.train.source == "diesel" else KWH)

    def fix(self) -> Fix:
        position, speed = self._random.normal(size=2).tolist()
        speed_kmh = max(self.speed_m_s / KMH + speed * self.conditions.speed_noise_kmh, 0.0)
        return Fix(self.time_s, self.position_m + position * self.conditions.position_noise_m, speed_kmh)

    def follow(self, advice: Advice, seconds: float) -> None:
        """Hears the advice, and drives on."""
        self._heard.append((self.time_s + self.conditions.reaction_s, advice))
        end_s = self.time_s + seconds
        while self.time_s < end_s - 1e-9:
            while self._heard and self._heard[0][0] <= self.time_s + 1e-9:
                self._take_up(self._heard.popleft()[1])
            due = [
                when for when in (self._heard[0][0] if self._heard else 0.0, self._acts_s) if when > self.time_s + 1e-9
            ]
            self._step(min(end_s, self.time_s + STEP_S, *due) - self.time_s)
        self.time_s = end_s
        beyond = self.position_m > self.line.length_m + 100
        self.arrived = beyond or (
            advice.reason == "arrived" and (self.speed_m_s == 0 or self.position_m >= self.line.length_m)
        )

    def _take_up(self, advice: Advice) -> None:
        if advice.reason == "signal":
            advice = self._approach_signal(advice)
        elif advice.reason in STANDING_REASONS:
            advice = Advice("air_brake")
        elif advice.regime is None:
            return  # carry on
        else:
            self._own_braking = False
        before, self._doing = self._doing, advice
        if (advice.regime, advice.notch) != (before.regime, before.notch):
            self.moves.append(Move(self.time_s, self.position_m, self.speed_m_s, advice.regime or "", advice.notch))
            if advice.regime == "air_brake" and not (before.regime == "hold" and self.train.brakes.holds_speed):
                gradient = self._grades[self._k] * self.train.inertia_kg / self.train.weight_n
                self._acts_s = self.time_s + float(self.train.brakes.preparation_on(gradient, self.speed_m_s))

    def _approach_signal(self, advice: Advice) -> Advice:
        """With the advice withdrawn the driver coasts, and brakes to a stand well inside the permitted speed."""
        brakes, v = self.train.brakes, self.speed_m_s
        warning_s = self.conditions.reaction_s + brakes.preparation_s + 4
        room_m = (advice.signal_in_m or 0.0) - SIGNAL_SHORT_M - v * warning_s
        slowing = float(brakes.at(v)) / self.train.inertia_kg + min(self._grades[self._k], 0.0)
        slowing = SIGNAL_CAUTION * min(slowing, brakes.max_deceleration_m_s2)
        self._own_braking |= v * v >= 2 * slowing * room_m or v > ((advice.permitted_kmh or 0.0) - 2) * KMH
        return Advice("air_brake" if self._own_braking else "coast")

    def _step(self, dt: float) -> None:
        v = self.speed_m_s
        a, rate, heat = self._forces(v)
        a, rate, heat = self._forces(max(v + a * dt / 2, 0.0)) if v + a * dt > 0 else (a, rate, heat)
        moving_s = dt if v + a * dt >= 0 else v / -a
        self.position_m += (v + a * moving_s / 2) * moving_s
        self.speed_m_s, self._used = max(v + a * dt, 0.0), self._used + rate * dt
        if v > 0 and self.speed_m_s == 0:
            self.stood_s, self._used_at_rest = self.time_s + moving_s, self._used
            self.stops.append(Move(self.stood_s, self.position_m, 0.0, self._doing.regime or "", None))
        elif self.speed_m_s > 0:
            self.stood_s, self._used_at_rest = self.time_s + dt, self._used
        self.time_s += dt
        self.overspeed_kmh = (
            max(self.overspeed_kmh, (self.speed_m_s - self._limits[self._k]) / KMH)
            if self._nodes[self._k + 1] > self.position_m
            else self.overspeed_kmh
        )
        while self._k < len(self._nodes) - 2 and self._nodes[self._k + 1] <= self.position_m:
            self._k += 1
            entering = math.sqrt(max(self.speed_m_s**2 - 2 * a * (self.position_m - self._nodes[self._k]), 0.0))
            self.overspeed_kmh = max(
                self.overspeed_kmh, (entering - min(self._limits[self._k - 1 : self._k + 1])) / KMH
            )
        if (heating := self.train.heating) is not None:
            self.rise_c = float(rise_after_c(self.rise_c, heat, dt, heating.time_constant_s))
            self.peak_rise_c = max(self.peak_rise_c, self.rise_c)

    def _forces(self, v: float) -> tuple[float, float, float]:
        """The acceleration, the rate of use and the steady temperature rise under the present controls."""
        zone, doing = self._zones[self._k], self._doing
        train, grade = self._trains[zone], self._grades[self._k]
        regime, brakes = doing.regime, train.brakes
        if regime == "air_brake" and self.time_s < self._acts_s - 1e-9 and v > 0:
            regime = "coast"
        powered = regime in ("traction", "electric_brake") or (regime == "hold" and train.stepless)
        free = -float(np.interp(v, self._speeds, self._drag[zone][powered])) / train.inertia_kg - grade

        if regime == "hold":
            wanted = ((doing.target_speed_kmh or 0.0) * KMH - v) / HOLD_S - free
            wanted = max(wanted if train.stepless else min(wanted, 0.0), -brakes.max_deceleration_m_s2 - free)
        elif regime == "traction":
            wanted = math.inf
        else:
            wanted = 0.0 if regime == "coast" else min(-brakes.max_deceleration_m_s2 - free, 0.0)
        curve = (
            None if self._dead[zone] or wanted == 0 else self._notch(train, v) if wanted > 0 else train.electric_brake
        )
        force, rate, heat = 0.0, train.idle_rate, 0.0
        if curve is not None and (wanted > 0 or curve.speed_m_s[0] <= v <= curve.speed_m_s[-1]):
            full = float(np.interp(v, curve.speed_m_s, curve.effort_n)) / train.inertia_kg
            share = min(abs(wanted) / max(full, 1e-9), (doing.effort_percent or 100) / 100)
            force = math.copysign(full * share, wanted)
            rate += share * (
                float(np.interp(v, curve.speed_m_s, curve.rate)) - (train.idle_rate if wanted > 0 else 0.0)
            )
            if train.heating:
                current = float(np.interp(v, curve.speed_m_s, curve.current_a)) * share**curve.current_exponent
                heat = float(train.heating.steady(current)) * curve.heat_factor
        if wanted < force and (regime == "air_brake" or (regime == "hold" and brakes.holds_speed)):
            force = max(wanted, force - float(brakes.at(v)) / train.inertia_kg)
        return free + force, rate + train.auxiliary_rate, heat

    def _notch(self, train: Train, v: float) -> Curve | None:
        """The advised notch; outside its speed range, the one nearest in effort that exists at this speed."""
        advised = next((n for n in train.notches if n.name == self._doing.notch), train.notches[0])
        if advised.speed_m_s[0] <= v <= advised.speed_m_s[-1]:
            return advised
        effort = np.interp(v, advised.speed_m_s, advised.effort_n)
        usable = [n for n in train.notches if n.speed_m_s[0] <= v <= n.speed_m_s[-1]]
        return min(usable, key=lambda n: abs(float(np.interp(v, n.speed_m_s, n.effort_n) - effort)), default=None)
