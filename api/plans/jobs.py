"""The heavy calls that plans need, mostly made in workers. The solvers are imported when first needed."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from ...common.units import KILO, KMH, TONNE
from ...planner.card import Card
from ...planner.output import render
from ...planner.planning.plan import plan_run
from ...planner.planning.run import SAME_PLACE_M, Run
from ...routes.line import Line
from ..store.warnings import WarningRow
from ..warnings.placing import Passage
from ..workers.progress import report
from .order import Order, line_of, run_on

if TYPE_CHECKING:
    from ...planner.advice.guide import Guide

NEAR_END_M = 3000.0  # a line's table often begins a little before its first station


def _passage(whole: Line, run: Run, order: Order) -> Passage:
    return Passage.of(
        whole, run.line, run.train, order.options.get("on_track", ""), order.options.get("direction", "both")
    )


def _end_name(line: Line, end_m: float) -> str:
    near_m = max(min(0.02 * line.length_m, NEAR_END_M), 1.0)
    near = [station for station in line.stations if station.name and abs(station.position_m - end_m) < near_m]
    return min(near, key=lambda s: abs(s.position_m - end_m)).name if near else line.chainage.label(end_m)


def check(order: Order, line_km: float, warnings: Sequence[WarningRow] = (), version: int = 0) -> dict[str, Any]:
    """Refuses what can be refused without solving. Gives the facts of the run, with those warnings that concern it."""
    whole = line_of(order)
    run = run_on(whole, order)
    line, passage = run.line, _passage(whole, run, order)
    order.settings()
    if line.length_m > line_km * KILO:
        raise InputError(
            f"{line.name}: the run is {line.length_m / KILO:,.1f} km long, and the limit is {line_km:,g} km. "
            "Plan a part of it, between two stations."
        )
    spans = ((warning, passage.on_line(warning, version)) for warning in warnings)
    return {
        "line": line.name,
        "from_station": _end_name(line, 0.0),
        "to_station": _end_name(line, line.length_m),
        "train": order.options.get("train_name", run.train.name),
        "mass_t": run.train.consist_mass_kg / TONNE,
        "time_s": next((t.time_s for t in run.timings if t.position_m > line.length_m - SAME_PLACE_M), None),
        "departure_s": run.start_clock_s,
        "notes": list(dict.fromkeys((*line.notes, *run.train.notes))),
        "passage": asdict(passage),
        "warnings": [
            {key: getattr(warning, key) for key in ("id", "speed_limit_kmh", "reason")}
            | {"from_m": span[0], "to_m": span[1]}
            for warning, span in spans
            if span
        ],
    }


def solve(order: Order, deadline_s: float) -> tuple[bytes, float]:
    """The card, and the time that it keeps."""
    # The solver's own deadline comes first: it may have a card to show, or a better reason.
    settings = order.settings(deadline_s=0.75 * deadline_s)
    card = plan_run(run_on(line_of(order), order), settings=settings, progress=report)
    return render(card, ".json"), card.summary.scheduled_time_s


def prepare(order: Order, stored: bytes) -> tuple["Guide", Passage]:
    """The guide leaves the line's warnings out of its limits: what is built into it can never be lifted."""
    from ...planner.advice import guide

    whole, card = line_of(order), Card.from_dict(json.loads(stored))
    run, bare = run_on(whole, replace(order, warnings=())), card
    if order.warnings:
        limit = run.line.limit_for(run.train.categories)
        speeds = limit.values.clip(max=run.train.max_speed_m_s) / KMH
        limits = list(zip(limit.starts.tolist(), speeds.tolist(), strict=True))
        bare = replace(card, route=replace(card.route, limits_kmh=limits))
    made = guide.prepare(run.line, run.train, bare, timed_m=run.timed_m, settings=order.settings())
    return replace(made, card=card), _passage(whole, run, order)


def warm_up() -> None:
    from ...planner.advice import warm_up

    warm_up.warm_up()


def is_warm() -> bool:
    from ...planner.advice import warm_up

    return warm_up.is_warm()


def warm_up_filter() -> None:
    from ...planner.advice import warm_up

    warm_up.warm_up_filter()


def draw(cards: Sequence[bytes], suffix: str, language: str) -> bytes:
    return render([Card.from_dict(json.loads(card)) for card in cards], suffix, language)


def tabulate(stored: bytes, language: str) -> dict[str, Any]:
    """The tables of the printed card, made by the code that prints it."""
    from ...planner.output import tables
    from ...planner.output.instructions import instructions
    from ...planner.output.summary import summary_table, warning

    card = Card.from_dict(json.loads(stored))
    made = {
        "summary": summary_table([card], language),
        "instructions": tables.instruction_table(card, language),
        "stations": tables.station_table([card], language),
        "restrictions": tables.restriction_table([card], language),
        "notes": tables.note_table([card], language),
    }
    spans = [(row.from_m, row.to_m) for row in instructions(card)]
    return {name: asdict(table) for name, table in made.items()} | {
        "spans_m": spans,
        "warning": warning([card], language),
    }
