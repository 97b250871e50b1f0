"""A card that fails its rehearsal is made again with wider margins. One that still fails says so, and where."""

from collections.abc import Callable
from dataclasses import replace

from ...common.errors import ImpossibleRunError
from ...common.units import KMH
from ...models.margins import Margins
from ..planning.attempt import Attempt
from ..planning.run import Run
from .breaches import fault_text
from .mending import HOPELESS_C
from .rehearsal import Rehearsal, rehearse

MOST_REMAKES, MOST_LONG_REMAKES, LONG_M = 2, 1, 60_000.0
WIDER_M_S, WIDER_M, COOLER_C = 2 * KMH, 50.0, 5.0  # at each
MOST_COOLER_C = 15.0  # more than this comes of braking for a limit before a climb, which wants room rather than cold


def rehearsed(first: Attempt, again: Callable[[Run], Attempt | None], *, strict: bool) -> Attempt:
    """`again` plans a changed run on the same times, if it can."""
    made, result = first, rehearse(first.card, first.run)
    if result.holds or not first.card.summary.margins_kept:
        return replace(first, card=result.card)
    failed = result
    for _ in range(MOST_LONG_REMAKES if first.run.line.length_m > LONG_M else MOST_REMAKES):
        wider = _widened(made.run.train.margins, result)
        remade = wider and again(replace(made.run, train=replace(made.run.train, margins=wider)))
        if not wider or not remade:
            break
        made, result = remade, rehearse(remade.card, remade.run)
        if result.holds:
            note = (
                f"To pass its rehearsal, this card keeps wider margins than usual: {wider.speed_m_s / KMH:g} km/h "
                f"under the limits and {wider.heating_c:.0f} °C under the heating limit."
            )
            return replace(made, card=replace(result.card, notes=[*result.card.notes, note]))
    return _disowned(first, failed, strict)


def _widened(margins: Margins, result: Rehearsal) -> Margins | None:
    """None where no margin is a cure."""
    faults, summary = result.faults, result.card.summary
    too_hot_c = max((fault.size for fault in faults if fault.kind == "heating"), default=0.0)
    if too_hot_c > HOPELESS_C:
        return None
    in_hand_c = (summary.temperature_limit_c or 0.0) - (summary.peak_temperature_rise_c or 0.0)
    cooler = replace(margins, heating_c=in_hand_c + min(too_hot_c, MOST_COOLER_C) + COOLER_C) if too_hot_c else margins
    if too_hot_c <= MOST_COOLER_C and all(fault.kind == "heating" for fault in faults):
        return cooler
    speed, before, after = margins.speed_m_s + WIDER_M_S, margins.limit_before_m + WIDER_M, margins.limit_after_m
    return replace(cooler, speed_m_s=speed, limit_before_m=before, limit_after_m=after + WIDER_M)


def _disowned(made: Attempt, result: Rehearsal, strict: bool) -> Attempt:
    """Margins that do not carry a card through its rehearsal do not count as kept."""
    worst = {
        kind: max((f for f in result.faults if f.kind == kind), key=lambda f: f.size)
        for kind in sorted({f.kind for f in result.faults})
    }
    found = [fault_text(fault, made.run.line) for fault in worst.values()]
    if strict:
        raise ImpossibleRunError(
            f"No card passes the rehearsal. With a slightly different train: {' '.join(found)} "
            "Allow more time or less mass, or use --margins standard for a card with a warning."
        )
    notes = [*result.card.notes, *(f"Warning: the rehearsal fails with a slightly different train. {f}" for f in found)]
    return replace(
        made, card=replace(result.card, summary=replace(result.card.summary, margins_kept=False), notes=notes)
    )
