"""Segments, and rows that an instructor has pinned, as the solver's modes."""

from ...common.errors import InputError
from ...common.files.wording import shown, suggestion
from ...models.train import Train
from ...solvers.formulation import layout as at
from ...solvers.formulation.tables import shares_offered
from ..card import Segment
from .run import Pin, Run

MOST_PINS = 63 - at.FIRST_PIN


def pinned_modes(run: Run) -> list[tuple[float, float, int]]:
    if len(run.pins) > MOST_PINS:
        raise InputError(f"At most {MOST_PINS} rows can be pinned, not {len(run.pins)}.")
    return [(pin.from_m, pin.to_m, mode_of(pin, run.train)) for pin in run.pins]


def mode_of(pin: Pin | Segment, train: Train) -> int:
    if pin.regime == "traction" and not train.stepless:
        names = [notch.name for notch in train.notches]
        if pin.notch not in names:
            raise InputError(f"The train has no notch {shown(pin.notch)} to pin. {suggestion(pin.notch or '', names)}")
        return at.FIRST_NOTCH + names.index(pin.notch)
    return {
        "traction": at.PULL_FAN + _eighths(pin.effort_percent or 100, train),
        "hold": at.HOLD_PULL if train.stepless else at.HOLD_BRAKE,
        "coast": at.COAST,
        "electric_brake": at.ELECTRIC,
        "air_brake": at.FIRST_STEP if train.brakes.steps else at.AIR,
    }[pin.regime]


def _eighths(effort_percent: float, train: Train) -> int:
    return min(shares_offered(train), key=lambda share: abs(share / at.FAN - effort_percent / 100))
