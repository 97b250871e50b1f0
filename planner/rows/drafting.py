"""Writes each spell of a card as a row: its setting, and the place or the speed at which it ends."""

from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Train
from ..card_record import CardRecord, Ending, Instruction, Segment
from .currents import current_of, grouping_of
from .places import brakes, pulls, rounded
from .spells import Spell, spells_of, turning_kmh
from .surroundings import Surroundings, floor_kmh

STARTING = "start"  # the way up through the starting notches, which is no position of the controller
AT_REST_KMH = 0.05
WAITING_KMH = 1.0  # a notch kept so far into the next one's range is kept on purpose
WAITING_S = 20.0  # the same, where the ranges are not known
TOUCHED_S = 1.0  # a notch left sooner is only passed
CLEAR_KMH, CLEAR_S = 1.0, 30.0  # a speed can end a row if the last seconds before it differ by this much
NEAR_MISS_KMH = 4.0  # and if another train would not reach it at an earlier turn of the speed


def draft_rows(card: CardRecord, train: Train | None = None) -> list[Instruction]:
    """The rows without their text. The rehearsal may yet amend them."""
    around = Surroundings(card, train)
    spells = spells_of(around)
    rows = [_setting(around, spell) for spell in spells]
    for index, spell in enumerate(spells):
        following = rows[index + 1] if index + 1 < len(rows) else None
        row = rows[index] = _ended(around, spell, rows[index], following)
        if following is None:
            break
        on_air = row.regime == "air_brake" or row.held_by == "air_brake"
        if row.purpose == "recharge":
            rows[index] = replace(row, wait_s=float(np.ceil((following.from_s - spell.last.to_s) / 10 - 1e-3) * 10))
        releases = on_air and row.ends != "stop" and not row.between_kmh and _is_off_the_train_brake(following)
        from_kmh = following.from_kmh if row.between_kmh else row.to_kmh
        rows[index + 1] = replace(following, from_m=row.to_m, from_kmh=from_kmh, releases=releases)
    return [_with_test_drop(around, row) for row in rounded(around, rows)]


def _is_off_the_train_brake(row: Instruction) -> bool:
    return row.regime != "air_brake" or row.purpose == "locomotive_brake"


def _setting(around: Surroundings, spell: Spell) -> Instruction:
    first, kept, last = spell.first, spell.kept, spell.last
    tests = kept.regime == "air_brake" and any(kept.from_m <= x < kept.to_m for x, _ in around.marked("brake_test"))
    return Instruction(
        from_m=first.from_m,
        to_m=last.to_m,
        regime=kept.regime,
        from_kmh=around.whole_kmh(first.from_kmh, first.from_m),
        to_kmh=around.whole_kmh(last.to_kmh, last.to_m),
        from_s=first.from_s,
        notch=kept.notch,
        notches_up=kept.notch is not None and first.leads_on and kept is not first and not spell.teeth,
        via=() if spell.teeth else _via(around, spell),
        effort_percent=kept.effort_percent,
        grouping=grouping_of(around, kept),
        current_a=current_of(around, kept),
        hold_kmh=around.whole_kmh(last.to_kmh, last.to_m) if last.regime == "hold" else None,
        held_by=last.held_by,
        brake_step=kept.brake_step,
        reduction_kpa=kept.reduction_kpa,
        purpose="brake_test" if tests and kept.purpose != "recharge" else kept.purpose,
    )


def _via(around: Surroundings, spell: Spell) -> tuple[tuple[str, float], ...]:
    """The notches that a driver would not take, or not keep so long, if he only notched up as the speed allows."""
    lowest = {n.name: float(n.speed_m_s[0]) / KMH for n in around.train.notches} if around.train else {}

    def matters(step: Segment, following: Segment) -> bool:
        if step.notch in (None, STARTING) or following.notch is None or step.to_s - step.from_s < TOUCHED_S:
            return False
        if following.notch == STARTING:
            return True
        if following.notch in lowest:
            return step.to_kmh > lowest[following.notch] + WAITING_KMH
        return step.to_s - step.from_s > WAITING_S

    steps = (step for step, following in pairwise(spell.segments) if matters(step, following))
    return tuple((step.notch or "", floor_kmh(step.to_kmh)) for step in steps)


def _ended(around: Surroundings, spell: Spell, row: Instruction, following: Instruction | None) -> Instruction:
    last = spell.last
    if last.to_kmh < AT_REST_KMH:
        return replace(row, ends="speed" if row.purpose == "recharge" else "stop")
    handle_m = last.to_m if last.release_m is None or following is None else last.release_m
    if spell.teeth:
        lows, highs = zip(*map(turning_kmh, spell.teeth), strict=True)
        high = around.whole_kmh(fmean(highs) if row.regime == "traction" else min(highs), last.from_m)
        low = max(min(float(round(fmean(lows))), high - (row.regime != "air_brake")), 1.0)
        return replace(row, to_m=handle_m, between_kmh=(low, high))
    _, time_s, kmh = around.passage(spell.first.from_m, last.to_m)
    if row.regime == "air_brake":
        release_kmh = last.to_kmh if last.release_kmh is None else last.release_kmh
        # A first step that hardly holds a heavier train might never reach the speed at which it is to be deepened.
        released = following and _is_off_the_train_brake(following)
        ends: Ending = "speed" if last.to_kmh < kmh.max() - CLEAR_KMH and released else "place"
        return replace(row, to_m=handle_m, ends=ends, to_kmh=max(floor_kmh(release_kmh), 1.0))
    if following is None or row.hold_kmh is not None or following.purpose == "brake_test":
        return row

    earlier = kmh[time_s <= max(time_s[-1] - CLEAR_S, time_s[0])]
    rises, falls = last.to_kmh >= earlier.max() + CLEAR_KMH, last.to_kmh <= earlier.min() - CLEAR_KMH
    rises, falls = rises and last.to_kmh > kmh.max() - 0.1, falls and last.to_kmh < kmh.min() + 0.1
    rises, falls = rises and (row.regime == "coast" or _is_first_reached(kmh)), falls and _is_first_reached(-kmh)
    rises &= last.to_kmh >= row.from_kmh + 2 * row.releases * CLEAR_KMH  # a release is ordered above the lowest speed
    reach_m = 2 * CLEAR_S * last.to_kmh * KMH
    if any(row.to_m - reach_m < to_m and from_m < row.to_m for from_m, to_m in around.unchanging):
        return row  # a speed could end it where the regime must not change
    stops_next = following.to_kmh == 0 and following.purpose != "recharge"
    if rises and (
        pulls(row) and not pulls(following) if row.regime != "coast" else brakes(following) and not stops_next
    ):
        return replace(row, ends="either", to_kmh=around.whole_kmh(last.to_kmh, last.to_m, up=pulls(row)))
    if falls and row.regime == "electric_brake" and following.regime != "air_brake":
        return replace(row, ends="either", to_kmh=max(floor_kmh(last.to_kmh), 1.0))
    return row


def _is_first_reached(kmh: Array) -> bool:
    """Whether every earlier peak stays well under the last speed."""
    peaks = np.maximum.accumulate(kmh)
    return bool(peaks[kmh < peaks - CLEAR_KMH / 2].max(initial=-np.inf) < kmh[-1] - NEAR_MISS_KMH)


def _with_test_drop(around: Surroundings, row: Instruction) -> Instruction:
    """Rounding must not take anything off a brake test's drop."""
    if row.purpose != "brake_test" or row.ends == "stop" or around.train is None or not around.train.brakes.steps:
        return row
    lowest_kmh = floor_kmh(row.from_kmh - around.train.brakes.test_drop_m_s / KMH)
    return replace(row, ends="speed", to_kmh=max(min(row.to_kmh, lowest_kmh), 1.0))
