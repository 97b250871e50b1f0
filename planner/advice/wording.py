"""The solvers' modes and reasons in the words of the card."""

from typing import Final

from ...models.train import Train
from ...solvers import layout as at
from ...solvers import live_guard as guard
from ..card import Regime
from .messages import Purpose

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


def setting_of(train: Train, mode: int) -> tuple[Regime, str | None, float | None]:
    """The regime, the notch, and a stepless train's effort in percent."""
    if mode in _REGIMES:
        return _REGIMES[mode], None, None
    if mode >= at.FIRST_NOTCH:
        return "traction", train.notches[mode - at.FIRST_NOTCH].name, None
    return "traction", None, 100.0 * (mode - at.PULL_FAN) / at.FAN
