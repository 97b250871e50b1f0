"""Puts on a card the floor under any way of driving to the same times."""

import math
from dataclasses import replace

from ...models.train import Train
from ...solvers.bound.floor import cost_floor
from ...solvers.simulation.replay import Replay
from ..card import Card
from .card_writer import by_unit

HOT_C = 2.0  # a card this near the heating limit is held back by it, so the floor should be too

_SHORT_OF_BEST = {"out_of_time": "met its deadline", "failed": "failed"}


def certified(card: Card, train: Train, run: Replay, deadline_s: float) -> Card:
    problem, samples = run.problem, run.samples
    heated = bool(samples.rise.max() > problem.rise_limit_c - HOT_C)
    times_s = run.arrivals_s(problem.timed_m)
    floor = cost_floor(problem, times_s, (samples.x, samples.e), heated=heated, deadline_s=deadline_s)
    found, notes = math.isfinite(floor.cost), list(card.notes)
    if floor.status != "converged":
        outcome = "The floor holds, but a higher one may be provable." if found else "The card is not certified."
        notes.append(f"The search for a floor {_SHORT_OF_BEST[floor.status]}. {outcome}")
    figures = by_unit(train, floor=problem.used(floor.cost, run.time_s) if found else None)
    return replace(card, summary=replace(card.summary, **figures), notes=notes)
