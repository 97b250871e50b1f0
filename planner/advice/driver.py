"""A simulated driver, who does as advised a little late, and may have faults. He is the demo's and the tests'."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.units import KMH
from ...models.train import Train
from ...routes.line import Line
from .guide import Guide
from .messages import Advice, Fix
from .plant import Controls, Plant, real_train

STEP_S = 0.5
SIGNAL_SHORT_M, SIGNAL_CAUTION = 30.0, 0.6  # his own braking aims short, and trusts this share of the brake
PATIENCE_S = 20.0  # standing with no advice and no cause, after which he drives off by himself
STANDING_REASONS = ("arrived", "dwell", "held", "overrun")
COAST, STAND = Controls("coast"), Controls("air_brake", step=2)


class Aspect(NamedTuple):
    """A signal that only the driver sees."""

    position_m: float
    speed_kmh: float  # 0: red, until he has stood for `wait_s`
    wait_s: float = 30.0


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
    brake_factor: float = 1.0  # the share of each step that he takes
    notch_less: bool = False  # than advised; with a stepless drive, a sixth less effort
    deaf_s: tuple[float, float] | None = None  # between these times he coasts, or keeps the brake that he has on
    aspects: tuple[Aspect, ...] = ()


class Move(NamedTuple):
    """A change of the controls."""

    time_s: float
    position_m: float
    speed_m_s: float
    regime: str
    notch: str | None


class SimulatedDriver(Plant):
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
        self.conditions = given = conditions or Conditions()
        real = real_train(train or guide.train, given.mass_factor, given.resistance_factor)
        super().__init__(line or guide.line, real, given.brake_factor, given.notch_less)
        self.time_s = max(given.late_s - given.reaction_s, 0.0)
        self.speed_m_s = guide.card.trace.speed_kmh[0] * KMH
        self.arrived = False
        self.moves: list[Move] = []
        self.own_braking_since: float | None = None  # when a brake that he applied unadvised began to act
        self._random = np.random.default_rng(given.seed)
        self._heard: deque[tuple[float, Advice]] = deque()
        self._advice, self._told, self._own = Advice(None, reason="dwell"), STAND, COAST
        self._aspects, self._heeding, self._free_since = sorted(given.aspects), False, self.time_s
        self.set(COAST if self.speed_m_s else STAND)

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
                self._hear(self._heard.popleft()[1])
            self._act()
            self.step(min(end_s, self.time_s + STEP_S, self._heard[0][0] if self._heard else end_s) - self.time_s)
        self.time_s = end_s
        ended = self.speed_m_s == 0 or self.position_m >= self.line.length_m
        self.arrived = self.position_m > self.line.length_m + 500 or (advice.reason == "arrived" and ended)

    def _hear(self, advice: Advice) -> None:
        deaf = self.conditions.deaf_s
        if deaf and deaf[0] <= self.time_s < deaf[1]:
            self._told = self._told if self._told.regime == "air_brake" else COAST
            return
        if advice.regime is not None:
            own_brake = advice.purpose == "locomotive_brake"
            hold_m_s = (advice.target_speed_kmh or 0.0) * KMH * (advice.regime == "hold")
            share, step = (
                (advice.effort_percent or 100) / 100,
                (advice.brake_step or 2) * (advice.regime == "air_brake" and not own_brake),
            )
            self._told = Controls(
                "locomotive_brake" if own_brake else advice.regime, advice.notch, share, hold_m_s, step
            )
        elif advice.reason in STANDING_REASONS:
            self._told = STAND
        elif advice.reason in ("driver", "signal", "stalled", "uncertain"):
            self._told = COAST
        else:
            return  # carry on
        self._advice = advice

    def _act(self) -> None:
        advice, own = self._advice, self._for_signals()
        if own is None and advice.regime is None and advice.reason in ("driver", "stalled", "uncertain"):
            own = self._unadvised()
        elif own is None:
            self._free_since, self._own = self.time_s, COAST
        wanted = self._told if own is None or self._told.step > own.step else own
        if own is not None and own.regime == "coast" and self._told.regime in ("electric_brake", "locomotive_brake"):
            wanted = self._told
        if not (wanted.step and own and own.step and self.brake_acts):
            self.own_braking_since = None
        elif self.own_braking_since is None:
            self.own_braking_since = self.time_s
        if wanted[:2] != self.controls[:2]:
            self.moves.append(Move(self.time_s, self.position_m, self.speed_m_s, wanted.regime, wanted.notch))
        self.set(wanted)

    def _for_signals(self) -> Controls | None:
        """What a signal ahead makes him do, if anything."""
        aspect, v, brakes = self._aspects[0] if self._aspects else None, self.speed_m_s, self.train.brakes
        if self._advice.reason == "signal":
            aspect = Aspect((self._advice.position_m or 0.0) + (self._advice.signal_in_m or 0.0), 0.0, math.inf)
        if aspect is None:
            self._heeding = False
            return None
        allowed = aspect.speed_kmh * KMH
        waited = v == 0 and self._heeding and self.time_s - self.stood_s > aspect.wait_s
        if self._aspects and aspect is self._aspects[0] and (waited or self.position_m > aspect.position_m):
            self._aspects.pop(0)
            self._heeding, self._free_since = False, self.time_s - PATIENCE_S
            return None
        room_m = aspect.position_m - SIGNAL_SHORT_M - self.position_m - v * (brakes.preparation_s + 2)
        must = v > allowed and v * v - allowed**2 >= 2 * SIGNAL_CAUTION * self.service_m_s2() * room_m
        self._heeding |= must
        if not self._heeding:
            return COAST if aspect.wait_s == math.inf else None
        released = allowed > 0 and v < allowed + self.service_m_s2() * brakes.release_s / 2
        return STAND if not released and (self.controls.step or must) else COAST if v > allowed / 2 else None

    def _unadvised(self) -> Controls:
        """With no advice he coasts, brakes for the limits, and takes power from a stand or at a crawl."""
        v, limit = self.speed_m_s, self.safe_speed_m_s()
        if (
            v > limit
            or (self._own.step and v > max(limit - 3.0, 0.0))
            or (v == 0 and self.time_s - self._free_since < PATIENCE_S)
        ):
            self._own = STAND
        elif v < min(limit / 2, 3.0) or (self._own.regime == "traction" and v < limit - 2.0):
            self._own = Controls("traction", self.strongest_notch())
        else:
            self._own = COAST
        return self._own


def with_faults(conditions: Conditions, fault: str, length_m: float, time_s: float) -> Conditions:
    """One of `FAULTS`, at a place and a time that go by the seed."""
    where, when, wait = np.random.default_rng([conditions.seed, 1]).uniform((0.2, 0.1, 10), (0.8, 0.7, 90)).tolist()
    changes = {
        "obedient": {},
        "late": {"reaction_s": 5.0},
        "gentle": {"brake_factor": 0.7},
        "a notch off": {"notch_less": True},
        "deaf": {"deaf_s": (conditions.late_s + when * time_s, conditions.late_s + when * time_s + 60)},
        "yellow": {"aspects": (Aspect(where * length_m, 25.0),)},
        "red": {"aspects": (Aspect(where * length_m, 0.0, wait),)},
    }
    return replace(conditions, **changes[fault])


FAULTS = ("obedient", "late", "gentle", "a notch off", "deaf", "yellow", "red")
