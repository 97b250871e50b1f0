"""The solvers' modes, reasons and rollouts in the words of the card."""

import math
from dataclasses import replace
from itertools import groupby
from typing import Final, NamedTuple

import numpy as np

from ...common.units import KMH
from ...models.train import Train
from ...solvers.advisory import hazard
from ...solvers.advisory.dynamics import ORDER_S, States
from ...solvers.formulation.layout import FREE, Mode
from ..card import Regime
from ..planning.segments import regime_of
from .messages import Advice, Change, Phase, Purpose

RECENT_S = 60.0  # for which a braking can be the cause of a pause
STEADY_KMH = 1.5  # the speed shown for the end of a regime moves only by more than this

PURPOSES: Final[dict[int, Purpose]] = {
    hazard.FOR_STOP: "stop",
    hazard.FOR_LIMIT: "limit",
    hazard.FOR_TEST: "brake_test",
    hazard.FOR_NEUTRAL: "neutral",
    hazard.FOR_PAUSE: "pause",
    hazard.FOR_HEAT: "heat",
}


class Setting(NamedTuple):
    """A mode as the driver knows it."""

    regime: Regime
    notch: str | None
    effort_percent: float | None
    brake_step: int | None
    reduction_kpa: float | None
    applied: bool  # the train's air brake
    own_brake: bool  # the locomotive's


def setting_of(train: Train, mode: Mode) -> Setting:
    step = int(mode.step) if train.brakes.steps and mode.step else None
    return Setting(
        regime_of(mode),
        train.notches[mode.notch].name if mode.notch >= 0 and not train.stepless else None,
        100 * float(mode.share) if mode.notch >= 0 and train.stepless else None,
        step,
        train.brakes.steps[step - 1].reduction_kpa if step else None,
        bool(mode.step),
        bool(mode.makeshift),
    )


def rounded_down(speed_m_s: float) -> float:
    """In km/h, to a tenth."""
    return math.floor(speed_m_s / KMH * 10 + 1e-6) / 10


class Rollout:
    """The orders of a rollout. `turns` are the steps at which they begin, and then its last."""

    def __init__(self, settings: tuple[Setting, ...], steps: States, turns: list[int], stop_near_m: float) -> None:
        self._steps, self._turns, self._stop_near_m = steps, turns, stop_near_m
        self._settings = [settings[mode] for mode in steps["mode"][turns[:-1]].tolist()]

    def order(self, number: int, released: bool) -> Change:
        """`in_m` and `in_s` count from the first step. `released`: the order before it had the air brake on."""
        steps, setting, end = self._steps, self._settings[number], number + 1
        while end < len(self._settings) and setting.applied and self._settings[end].applied:
            end += 1  # a deeper step is the same application
        first, last = self._turns[number], self._turns[end]
        speed = steps["target"].item(first) if setting.regime == "hold" else steps["v"].item(last)
        purpose = "locomotive_brake" if setting.own_brake else PURPOSES.get(steps["why"].item(first))
        if setting.applied and purpose != "brake_test":
            near = steps["x"].item(last) > self._stop_near_m
            purpose = "stop" if speed <= 0 else "approach" if near or purpose == "stop" else "limit"
        elif purpose == "stop":
            purpose = "approach"
        elif purpose == "pause" and not any(s.regime.endswith("brake") for s in self._settings[number : end + 1]):
            purpose = purpose if steps["t"].item(first) - steps["left"][first, 1:FREE].max() < RECENT_S else None
        in_m, in_s = (round(steps[name].item(first) - steps[name].item(0), 1) for name in "xt")
        how = setting.effort_percent, rounded_down(speed), purpose, setting.brake_step, setting.reduction_kpa
        return Change(setting.regime, setting.notch, in_m, in_s, *how, release=released and not setting.applied)

    def now(self) -> Change:
        """An order is "Release" for as long as an order lasts."""
        steps = self._steps
        since = steps["since"].item(0)
        fresh = steps["released"].item(0) == since and steps["t"].item(0) - since < ORDER_S and steps["v"].item(0) > 0
        return self.order(0, fresh)

    def following(self) -> Change | None:
        return self.order(1, self._settings[0].applied) if len(self._settings) > 1 else None


def steadied(order: Change, before: Advice | Change | None) -> Change:
    """With the target that the driver already has, while it is near enough."""
    if before is None or (order.regime, order.notch) != (before.regime, before.notch) or order.regime == "hold":
        return order
    new, old = order.target_speed_kmh, before.target_speed_kmh
    return replace(order, target_speed_kmh=old) if new and old and abs(new - old) < STEADY_KMH else order


def phases_of(settings: tuple[Setting, ...], steps: States) -> tuple[list[Phase], list[tuple[float, float]]]:
    """A rollout as spells of one regime, and as (position, speed)."""
    speeds = list(zip(np.round(steps["x"], 1).tolist(), np.round(steps["v"] / KMH, 1).tolist(), strict=True))
    phases, first = [], 0
    for mode, spell in groupby(steps["mode"].tolist()):
        last = min(first + len(list(spell)), len(steps) - 1)
        (from_m, from_kmh), (to_m, to_kmh) = speeds[first], speeds[last]
        if to_m > from_m:
            phases.append(Phase(from_m, to_m, settings[mode].regime, settings[mode].notch, from_kmh, to_kmh))
        first = last
    return phases, speeds
