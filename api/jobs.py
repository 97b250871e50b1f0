"""The heavy calls that the service makes, mostly in workers. Each imports what it needs when it first runs."""

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..planner.advice.messages import Event, Fix
from ..planner.card import Card
from ..planner.output import render
from ..routes.errors import InputError
from ..routes.files import Source
from ..routes.units import KILO
from .journal import restrictions_met, trip_log
from .store import Upload, read_journal

if TYPE_CHECKING:
    from ..planner.advice.advisor import Advisor
    from ..planner.advice.guide import Guide

Refresh: TypeAlias = Callable[[], Any]

EXAMPLES = Path(__file__).resolve().parents[1] / "planner" / "examples"
EXAMPLE = {"line": "textbook-line.csv", "train": "vl10-3150t.toml"}


@dataclass(frozen=True)
class Order:
    """All that a plan is made from. It is stored as it came, so a plan can be solved or resumed after a restart."""

    options: dict[str, Any]  # `plan`'s keywords
    uploads: tuple[Upload, ...]


def example_uploads() -> tuple[Upload, ...]:
    return tuple(Upload(field, name, (EXAMPLES / name).read_bytes()) for field, name in EXAMPLE.items())


def check(order: Order, line_km: float) -> str:
    """Refuses what can be refused without solving, and gives the plan a title."""
    run = _read(order)
    if run.line.length_m > line_km * KILO:
        raise InputError(
            f"{run.line.name}: the run is {run.line.length_m / KILO:,.1f} km long, and the limit is {line_km:,g} km. "
            "Plan a part of it with from_station and to_station."
        )
    return f"{run.line.name} · {run.train.name}"[:200]


def solve(order: Order, deadline_s: float) -> "tuple[bytes, Guide | None]":
    from ..planner.planning import Settings, plan

    # The solver's own deadline comes first: it may have a card to show, or a better reason.
    card = render(plan(**_arguments(order), settings=Settings(deadline_s=0.7 * deadline_s)), ".json")
    try:
        return card, prepare(order, card)
    except Exception:  # the card is sound without it, and a trip that tries again gets the error
        logging.getLogger(__name__).exception("No guide could be prepared for a plan")
        return card, None


def prepare(order: Order, card: bytes) -> "Guide":
    from ..planner.advice import guide

    run = _read(order)
    warm_up()  # any compiling happens here, and not in the service
    return guide.prepare(run.line, run.train, Card.from_dict(json.loads(card)), timetable=run.timetable)


def warm_up() -> None:
    from ..planner.advice import guide

    guide.warm_up()


def advisor(guide: "Guide", told: Sequence[Fix | Event], reaction_s: float) -> "Advisor":
    from ..planner.advice.advisor import Advisor

    return Advisor.replay(guide, told, reaction_s=reaction_s) if told else Advisor(guide, reaction_s=reaction_s)


def draw(card: bytes, suffix: str, language: str) -> bytes:
    return render(Card.from_dict(json.loads(card)), suffix, language)


def compare(order: Order, database: Path, trip_id: str, name: str) -> tuple[bytes, bytes]:
    from ..planner.trips.comparison import compare_trip
    from ..planner.trips.report import html_report

    run, journal = _read(order), list(read_journal(database, trip_id))
    log = Source("log.csv", trip_log(journal))
    trip = compare_trip(run.line, run.train, log, name=name, restrictions=restrictions_met(journal))
    return json.dumps({"format": 1, "trips": [trip.to_dict()]}, allow_nan=False).encode(), html_report([trip])
