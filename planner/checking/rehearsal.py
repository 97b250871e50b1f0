"""The rehearsal: a card's printed rows, driven late, in trains that are not quite the planned one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

from ...common.units import KMH, TONNE
from ...solvers.simulation.rehearsal.layout import Case
from ..card import Card
from ..card_record import Instruction
from ..output.instructions import with_text
from ..planning.run import Run
from ..rows.drafting import draft_rows
from ..rows.surroundings import Surroundings
from .mending import Mender, gravity
from .trials import Fault, Trials

DRIVER = Case(late_s=3.0, deepens=True)
DISTURBANCES = {"mass": (1.05, 0.95), "resistance": (0.9, 1.1), "brake": (0.85,), "misjudged_m": (50.0, -50.0)}
HARSHER = 1.35  # rows are amended for greater disturbances, so that none passes by a hair
# They are also amended for a driver who brakes no deeper than printed, as another may see the need later than ours.
FADING = 0.75  # Halfway through a release, a force that fades has done this share of what the plan counts on.
MISREAD_M_S = 0.5 * KMH  # no card may hang on a proviso that only just applies
SPARE_SHARE, SPARE_S = 0.01, 20.0  # of the running time, that the amendments may cost,
LAST_RESORT = 6  # and so many times as much for a card that would otherwise fail
MASS_PERCENTS = (1, 2, 3, 4, 5, 10, 15, 20, 25, 30)  # at which the band of masses is tried, each way


@dataclass(frozen=True)
class Rehearsal:
    card: Card  # with its rows, and with the result in its summary
    faults: tuple[Fault, ...]  # of every case, in running order

    @property
    def holds(self) -> bool:
        return not self.faults


def cases(at_once: int = 2, *, without: str = "") -> Iterator[Case]:
    """The driver alone, then with each disturbance, then with each pair."""
    names = [name for name in DISTURBANCES if name != without]
    for chosen in (chosen for count in range(at_once + 1) for chosen in combinations(names, count)):
        for values in product(*(DISTURBANCES[name] for name in chosen)):
            yield DRIVER._replace(**dict(zip(chosen, values, strict=True)))


def rehearse(card: Card, run: Run, draft: Sequence[Instruction] = ()) -> Rehearsal:
    """Amends the card's rows, or a `draft` of them, where that cures a fault, and rehearses what is then printed.

    A card with no margins has no room for a disturbed train, so its rows are amended for the planned one alone.
    """
    trials, around = Trials(run), Surroundings(card, run.train)
    tried = list(cases()) if around.margins_share else []
    harsher = [_scaled(case, HARSHER) for case in tried]
    unaided = [case._replace(deepens=False, fading=FADING, misread_m_s=MISREAD_M_S) for case in tried]
    spare_s = max(SPARE_SHARE * card.summary.time_s, SPARE_S)
    draft = draft or draft_rows(card, run.train)
    rows = Mender(trials, around, draft, [*harsher, *unaided], spare_s).mended()
    faults = _faults(trials, rows)
    for start in (draft, rows) if tried else ():  # what was done for the greater disturbances may be the cause
        if faults:
            again = Mender(trials, around, start, tried, LAST_RESORT * spare_s).mended()
            rows, faults = min((rows, faults), (again, _faults(trials, again)), key=lambda r: sum(map(gravity, r[1])))
    return rehearse_rows(card, trials, rows, faults)


def _scaled(case: Case, by: float) -> Case:
    mass, resistance, brake = (1 + by * (factor - 1) for factor in (case.mass, case.resistance, case.brake))
    return Case(mass, resistance, brake, by * case.misjudged_m, by * case.late_s, case.deepens)


def _faults(trials: Trials, rows: Sequence[Instruction]) -> list[Fault]:
    return sorted((f for case in cases() for f in trials.drive(rows, case)[1]), key=lambda fault: fault.position_m)


def rehearse_rows(
    card: Card, trials: Trials, rows: Sequence[Instruction], faults: Sequence[Fault] | None = None
) -> Rehearsal:
    """`faults` are those of these rows, if they are known."""
    faults = _faults(trials, rows) if faults is None else faults
    done, energy = trials.drive(rows)[0], trials.run.train.energy
    used = None if done.stalled else float(done.samples["used"][-1]) / energy.per_unit
    summary = replace(
        card.summary,
        rehearsal_holds=not faults,
        mass_band_t=_mass_band_t(trials, rows, faults),
        printed_time_s=None if done.stalled else float(done.samples["time"][-1]),
        printed_kwh=None if energy.diesel else used,
        printed_kg=used if energy.diesel else None,
    )
    return Rehearsal(replace(card, summary=summary, instructions=with_text(card, rows)), tuple(faults))


def _mass_band_t(trials: Trials, rows: Sequence[Instruction], faults: Sequence[Fault]) -> tuple[float, float] | None:
    """The masses that pass with each of the other disturbances, rounded inwards."""
    if any(fault.case.mass == 1 for fault in faults):
        return None
    train, ends_t = trials.run.train, list[float]()
    for sign in (-1, 1):
        known = 0 if any(sign * (fault.case.mass - 1) > 0 for fault in faults) else 5
        for percent in (percent for percent in MASS_PERCENTS if percent > known):
            mass = 1 + sign * percent / 100
            if trials.first_faults(rows, [case._replace(mass=mass) for case in cases(1, without="mass")]):
                break
            known = percent
        ends_t.append(max(train.consist_mass_kg + sign * known / 100 * train.mass_kg, 0.0) / TONNE)
    own_t = train.consist_mass_kg / TONNE
    step_t = 50 if own_t >= 2000 else 10 if own_t >= 400 else 1
    return min(step_t * math.ceil(ends_t[0] / step_t), own_t) + 0.0, max(step_t * (ends_t[1] // step_t), own_t) + 0.0
