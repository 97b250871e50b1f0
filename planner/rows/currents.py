"""A regulated drive's setting as a depot writes it: the motors' grouping, and a range of current in steps of 50 A."""

import math

import numpy as np

from ...common.units import KMH
from ...models.grouping import grouping_at
from ..card_record import Segment
from .surroundings import Surroundings

STEP_A = 50.0
WIDEST_A = 150.0
AMMETER_A = 10.0  # what can be read off one


def grouping_of(around: Surroundings, segment: Segment) -> str | None:
    """The highest grouping that the segment reaches; the lower ones lead up to it."""
    train = around.train
    if train is None or not train.stepless or segment.motor_current_a is None:
        return None
    braking = segment.regime == "electric_brake" or segment.held_by == "electric_brake"
    top_m_s = float(around.passage(segment.from_m, segment.to_m)[2].max()) * KMH
    grouping = grouping_at(train.brake_groupings if braking else train.groupings, top_m_s)
    return grouping and grouping.name


def current_of(around: Surroundings, segment: Segment) -> tuple[float, float] | None:
    """At part power the driver sets the middle of the range. Elsewhere it says what the ammeter will show.

    A range from 0 is read as "up to".
    """
    if segment.motor_current_a is None or segment.motor_current_a[1] < AMMETER_A / 2:
        return None
    least, most = segment.motor_current_a
    if segment.notch is not None:
        return _nearest(least, AMMETER_A), _nearest(most, AMMETER_A)
    if segment.regime == "traction" and segment.effort_percent is not None:
        return range_around(_same_work_a(around, segment) or (least + most) / 2)
    # The top of a full effort is rounded down, so that the row asks for no more than the drive's cap.
    top = max(STEP_A * (math.ceil(most / STEP_A - 0.1) if segment.regime == "hold" else (most + 5) // STEP_A), STEP_A)
    bottom = min(STEP_A * math.floor(least / STEP_A), top - STEP_A)
    return bottom if top - bottom <= WIDEST_A else 0.0 if segment.regime == "hold" else top - WIDEST_A, top


def range_around(amperes: float) -> tuple[float, float]:
    middle = max(_nearest(amperes, STEP_A / 2), STEP_A / 2)
    half = STEP_A / 2 if middle % STEP_A else STEP_A
    return middle - half, middle + half


def _nearest(amperes: float, step_a: float) -> float:
    return step_a * round(amperes / step_a)


def _same_work_a(around: Surroundings, segment: Segment) -> float | None:
    """The steady current that does the work which the planned share of the effort does."""
    if around.train is None or not (curve := around.train.notches[0]).current_exponent:
        return None
    x, _, kmh = around.passage(segment.from_m, segment.to_m)
    effort, full_a = (np.interp(kmh * KMH, curve.speed_m_s, values) for values in (curve.effort_n, curve.current_a))
    work = effort[1:] * np.diff(x)
    at_one_ampere = work @ np.maximum(full_a[1:], 1.0) ** (-1 / curve.current_exponent)
    share = (segment.effort_percent or 100) / 100
    return float((share * work.sum() / at_one_ampere) ** curve.current_exponent) if at_one_ampere > 0 else None
