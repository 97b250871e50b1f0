"""One run for several masses, whose cards share a sheet."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from ...common.errors import CoastpointError, ImpossibleRunError, OutOfTimeError
from ..card import Card
from . import plan as planning
from .run import read_run

AT_ONCE = 2  # the kernels leave Python free for about half of a plan's time


def plan_masses(
    run: dict[str, Any],
    how: dict[str, Any],
    masses_t: Sequence[float],
    stage: Callable[[str], None],
    *,
    share_time: bool,
) -> tuple[list[Card], list[CoastpointError]]:
    """A card for each mass that has one, heaviest first, and why the others have none.

    `run` and `how` are arguments of `plan`. Trains of a sheet keep one timetable, so the heaviest sets the time.
    """
    cards, refusals = dict[float, Card](), dict[float, CoastpointError]()

    def plan_one(mass_t: float, note: str = "", **changes: Any) -> Card:
        card = planning.plan(**run | how | changes, mass_t=mass_t, progress=lambda text: stage(f"{mass_t:g} t: {text}"))
        return replace(card, notes=[*card.notes, note]) if note else card

    def in_time_with(mass_t: float, first_t: float) -> Card:
        try:
            note = f"The running time is that of the {first_t:g} t train."
            return plan_one(mass_t, note, time_s=cards[first_t].summary.scheduled_time_s, supplement_percent=None)
        except ImpossibleRunError:  # a light train can be the slower one, under limits for empty wagons
            return plan_one(mass_t, f"This train cannot keep the time of the {first_t:g} t train, and has its own.")

    def add(mass_t: float, first_t: float | None = None) -> None:
        try:
            card = in_time_with(mass_t, first_t) if first_t is not None and share_time else plan_one(mass_t)
            cards[mass_t] = card if first_t is None else _in_step(card, cards[first_t], run, mass_t)
        except (ImpossibleRunError, OutOfTimeError) as error:
            refusals[mass_t] = type(error)(f"with {mass_t:g} t: {error}")

    waiting = list(masses_t)
    while waiting and not cards:
        add(waiting.pop(0))
    by_pyomo = how["certify"] or how["settings"].method == "casadi"  # which takes over the process's output
    with ThreadPoolExecutor(1 if by_pyomo else AT_ONCE) as pool:
        list(pool.map(add, waiting, [next(iter(cards), None)] * len(waiting)))
    left_out = [f"There is no card for {mass_t:g} t." for mass_t in masses_t if mass_t in refusals]
    return (
        [replace(cards[t], notes=[*cards[t].notes, *left_out]) for t in masses_t if t in cards],
        [refusals[t] for t in masses_t if t in refusals],
    )


def _in_step(card: Card, first: Card, run: dict[str, Any], mass_t: float) -> Card:
    """Rows that were tried on the couplers stay as they are."""
    if not card.summary.rehearsal_holds or card.summary.coupler_tension_kn is not None:
        return card
    from ..checking.sharing import in_step_with

    asked = {name: value for name, value in run.items() if name != "margins_file"}
    return in_step_with(card, first, read_run(**asked, mass_t=mass_t))
