"""Cures a card that overloads a coupler: by gentler handling or a new plan. Failing those, it says what would."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...models.makeup import Makeup
from ...routes.line import Mark
from ...solvers.simulation.chain.assembly import chain_of
from ..card import Instruction
from ..checking.trials import Trials
from ..output.instructions import with_text
from ..planning.attempt import Attempt
from ..planning.run import Run
from .forces import NO_COUPLERS, Overload, Ride, has_couplers, overload_text, overloads, ride, with_forces

RAMPS_S = (30.0, 60.0)
AFTER_A_CHANGE_M = 1000.0  # an overload so soon after a row begins is put down to that change
ELECTRIC_SHARES = (0.75, 0.5)  # of the highest force that the electric brake has
AROUND_M = 150.0  # of an overload, where a change is then forbidden
MOST_NOTED = 3


@dataclass(frozen=True, eq=False)
class _Handled:
    made: Attempt
    rows: list[Instruction]
    done: Ride
    note: str = ""

    @property
    def excess(self) -> float:
        return sum(o.peak.force_kn / o.peak.limit_kn - 1 for o in overloads(self.done))


def with_couplers(made: Attempt, again: Callable[[Run], Attempt | None]) -> Attempt:
    """`again` plans a changed run on the same times, if it can."""
    if not has_couplers(made.run.train):
        return replace(made, card=replace(made.card, notes=[*made.card.notes, NO_COUPLERS]))
    best = _handled(made)
    for run, note in _other_runs(best):
        if not best.excess:
            break
        other = again(run)
        if other and (other.card.summary.margins_kept or not made.card.summary.margins_kept):
            best = min(best, replace(_handled(other), note=note), key=lambda handled: handled.excess)
    line, left = best.made.run.line, overloads(best.done)
    worst = sorted(left, key=lambda overload: overload.peak.limit_kn / overload.peak.force_kn)[:MOST_NOTED]
    notes = [best.note] * bool(best.note) + [f"Warning: {overload_text(overload, line)}" for overload in worst]
    card = with_forces(best.made.card, best.done, line)
    notes += [_what_would_help(best)] if left else []
    return replace(best.made, card=replace(card, instructions=with_text(card, best.rows), notes=[*card.notes, *notes]))


def _handled(made: Attempt) -> _Handled:
    trials, rows = Trials(made.run), made.card.instructions
    best = _Handled(made, rows, ride(trials, rows))
    for ramp_s in RAMPS_S:
        if (rows := _gentler(best.rows, overloads(best.done), ramp_s)) != best.rows:
            best = min(best, _Handled(made, rows, ride(trials, rows)), key=lambda handled: handled.excess)
    return best


def _gentler(rows: Sequence[Instruction], found: Sequence[Overload], ramp_s: float) -> list[Instruction]:
    rows = list(rows)
    for overload in found:
        for index in range(max(overload.row - 1, 0), overload.row + 1):
            row, before = rows[index], rows[max(index - 1, 0)]
            if index < overload.row and overload.peak.position_m > row.from_m + AFTER_A_CHANGE_M:
                continue
            if row.regime == "air_brake":
                rows[index] = replace(row, bunches=overload.kind == "compression" or row.bunches)
            elif row.regime != "coast" or before.regime in ("traction", "hold", "electric_brake"):
                rows[index] = replace(row, ramp_s=ramp_s)
    return rows


def _other_runs(first: _Handled) -> Iterator[tuple[Run, str]]:
    run, found = first.made.run, overloads(first.done)
    brake = run.train.electric_brake
    if brake is not None and any(overload.kind == "compression" for overload in found):
        for share in ELECTRIC_SHARES:
            most_n = share * min(float(brake.effort_n.max()), *(1e3 * overload.peak.limit_kn for overload in found))
            capped = replace(run.train, electric_brake=brake.held_to(np.full_like(brake.effort_n, most_n)))
            yield (
                replace(run, train=capped),
                f"To spare the couplers, keep the electric brake under {most_n / 1e3:.0f} kN.",
            )
    changes = {first.rows[overload.row].from_m for overload in found}
    spans = ((x - AROUND_M, x + AROUND_M) for x in sorted(changes) if AROUND_M < x < run.line.length_m - AROUND_M)
    if marks := [Mark("no_change", *span) for span in spans]:
        moved = replace(run.line, marks=(*run.line.marks, *marks))
        yield replace(run, line=moved), f"To spare the couplers, {len(marks)} change(s) of regime have been moved."


def _marshallings(makeup: Makeup) -> Iterator[tuple[Makeup, str]]:
    loads_first = tuple(sorted(makeup.wagons, key=lambda group: -group.axle_load_kg))
    if loads_first != tuple(makeup.wagons):
        yield replace(makeup, wagons=loads_first), "marshal the lightest wagons at the rear"
    if makeup.locomotives > 1 and not makeup.distributed:
        places = ("head",) * (makeup.locomotives - 1) + ("middle",)
        yield replace(makeup, positions=places), "put one locomotive in the middle"


def _what_would_help(best: _Handled) -> str:
    """Each way of marshalling is tried on the same rows."""
    run = best.made.run
    for makeup, words in _marshallings(run.train.makeup) if run.train.makeup else ():
        other = replace(run, train=replace(run.train, makeup=makeup))
        if not overloads(ride(Trials(other), best.rows, chain_of(other.train))):
            return f"No way of driving keeps the couplers' limits. They are kept if you {words}."
    return (
        "No way of driving keeps the couplers' limits, and no other marshalling was found that does. Lighten the train."
    )
