"""The solvers' modes, reasons and previews in the words of the card."""

import math
from bisect import bisect_left
from itertools import groupby
from typing import Final, NamedTuple

import numpy as np

from ...common.units import KMH
from ...models.train import Train
from ...solvers.advisory import guard
from ...solvers.formulation import layout as at
from ..card import Regime
from .guide import Guide
from .messages import Advice, Change, Phase, Purpose

STEADY_KMH = 1.5  # the speed shown for the end of a regime moves only by more than this

PURPOSES: Final[dict[int, Purpose]] = {
    guard.FOR_STOP: "stop",
    guard.FOR_LIMIT: "limit",
    guard.FOR_TEST: "brake_test",
    guard.FOR_NEUTRAL: "neutral",
    guard.FOR_PAUSE: "pause",
    guard.FOR_HEAT: "heat",
}
_REGIMES: Final[dict[int, Regime]] = {
    at.COAST: "coast",
    at.AIR: "air_brake",
    at.ELECTRIC: "electric_brake",
    at.HOLD_PULL: "hold",
    at.HOLD_BRAKE: "hold",
}


class Step(NamedTuple):
    """A row of a preview."""

    t: float
    x: float
    v: float
    target: float
    mode: int
    why: int


class Order(NamedTuple):
    """The fields of an `Advice` that tell the driver what to do."""

    regime: Regime | None = None
    notch: str | None = None
    effort_percent: float | None = None
    target_speed_kmh: float | None = None
    next: Change | None = None
    purpose: Purpose | None = None


def setting_of(train: Train, mode: int) -> tuple[Regime, str | None, float | None]:
    """The regime, the notch, and a stepless train's effort in percent."""
    if mode in _REGIMES:
        return _REGIMES[mode], None, None
    if mode >= at.FIRST_NOTCH:
        return "traction", train.notches[mode - at.FIRST_NOTCH].name, None
    return "traction", None, 100.0 * (mode - at.PULL_FAN) / at.FAN


def rounded_down(speed_m_s: float) -> float:
    """In km/h, to a tenth."""
    return math.floor(speed_m_s / KMH * 10 + 1e-6) / 10


def turning_points(steps: np.ndarray) -> tuple[Step, Step, Step]:
    """The first step, and those at which the next two modes begin. The last step stands in for any that is missing."""
    modes = steps["mode"].tolist()
    turns = (i for i in range(1, len(modes)) if modes[i] != modes[i - 1])
    return Step(*steps.item(0)), Step(*steps.item(next(turns, -1))), Step(*steps.item(next(turns, -1)))


def end_kmh(start: Step, end: Step) -> float:
    """The speed to keep in a hold, 0 for a stop, and otherwise the speed at which the regime ends."""
    if start.mode in (at.HOLD_PULL, at.HOLD_BRAKE):
        return rounded_down(start.target)
    return 0.0 if start.mode == at.AIR and start.why == guard.FOR_STOP else rounded_down(end.v)


def steadied(regime: Regime, notch: str | None, target_kmh: float, before: Advice) -> float:
    """The target that the driver already has, while it is near enough. A release speed follows every fall."""
    if (regime, notch) != (before.regime, before.notch) or regime == "hold" or before.target_speed_kmh is None:
        return target_kmh
    near = (0 if regime == "air_brake" else -STEADY_KMH) < target_kmh - before.target_speed_kmh < STEADY_KMH
    return before.target_speed_kmh if near else target_kmh


def change_to(train: Train, start: Step, end: Step, in_m: float, in_s: float, purpose: Purpose | None) -> Change:
    regime, notch, effort = setting_of(train, start.mode)
    return Change(regime, notch, round(max(in_m, 0.0), 1), round(in_s, 1), effort, end_kmh(start, end), purpose)


def distant_change(guide: Guide, price: int, now: Step, last: Step, here_m: float, stop_m: float) -> Change | None:
    """Beyond the preview, the next change is taken from the trial run at the nearest price."""
    nodes, modes = guide.course.stages["x"], guide.trials.mode[:, price]
    k = next((i for i in range(bisect_left(nodes, last.x), len(nodes)) if modes.item(i) != now.mode), None)
    if last.x >= stop_m or now.mode == at.AIR or k is None:
        return None
    at_m, mode = (float(nodes[k]), int(modes[k])) if nodes[k] < stop_m else (stop_m, at.AIR)
    regime, notch, effort = setting_of(guide.train, mode)
    in_s = last.t - now.t + (at_m - last.x) / max(last.v, 5.0)
    return Change(regime, notch, round(max(at_m - here_m, 0.0), 1), round(in_s, 1), effort)


def phases_of(train: Train, steps: np.ndarray) -> tuple[list[Phase], list[tuple[float, float]]]:
    """A preview as spells of one regime, and as (position, speed)."""
    speeds = list(zip(np.round(steps["x"], 1).tolist(), np.round(steps["v"] / KMH, 1).tolist(), strict=True))
    phases, first = [], 0
    for mode, spell in groupby(steps["mode"].tolist()):
        last = min(first + len(list(spell)), len(steps) - 1)
        (from_m, from_kmh), (to_m, to_kmh) = speeds[first], speeds[last]
        if to_m > from_m:
            phases.append(Phase(from_m, to_m, *setting_of(train, mode)[:2], from_kmh, to_kmh))
        first = last
    return phases, speeds
