"""The `casadi` method as the card tells it: the continuous optimum in users' units, and how the card came from it."""

from dataclasses import replace

import numpy as np

from ...common.units import KILO, KMH
from ...solvers.casadi_method import Finding, Outcome
from ...solvers.direct.continuous import Optimum
from ...solvers.formulation.problem import Problem
from ..card import Card
from ..card_record import ContinuousOptimum
from .card_writer import in_units

_NOTES: dict[Outcome, str] = {
    "completed": "The continuous optimum could not be rounded to a good card that keeps every rule of driving, "
    "so the search completed the sequence around it.",
    "unrounded": "The rounding of the continuous optimum ran out of time, "
    "so the search completed the sequence around it.",
    "slower": "No rounding of the continuous optimum kept every rule and was as fast as the search's card, "
    "so this is that card.",
    "unsolved": "IPOPT found no continuous optimum for this run, so this is the card of the search.",
}


def with_optimum(card: Card, finding: Finding, *, fastest: bool) -> Card:
    notes = [*card.notes, *filter(None, [_NOTES.get(finding.outcome)])]
    if finding.optimum is None:
        return replace(card, summary=replace(card.summary, method="search"), notes=notes)
    written = _written(finding.solution.run.problem, finding.optimum, finding.outcome, fastest)
    return replace(card, optimum=written, notes=notes)


def _written(problem: Problem, optimum: Optimum, outcome: Outcome, fastest: bool) -> ContinuousOptimum:
    train, speed = problem.trains[0], np.sqrt(2 * optimum.e)
    heating, inertia_t = train.heating, train.inertia_kg / KILO
    # Thousandths, since a stored card keeps three decimals and a tram's prices are small.
    price = KILO * (1.0 if fastest else in_units(train, problem.cost_unit))
    section = np.minimum(np.searchsorted(problem.timed_m, optimum.x + 1e-3), len(problem.timed_m) - 1)
    # The solver's cost leaves out what a standing train uses, which a second more adds.
    second = optimum.second_prices[section] - (0.0 if fastest else problem.standing_rate / problem.cost_unit)
    return ContinuousOptimum(
        rounded=outcome == "rounded",
        on_time=optimum.status == "solved",
        used=in_units(train, problem.used(optimum.cost, optimum.time_s[-1])),
        price_unit="ms" if fastest else "g" if train.energy.diesel else "Wh",
        position_m=optimum.x.tolist(),
        time_s=optimum.time_s.tolist(),
        speed_kmh=(speed / KMH).tolist(),
        force_kn=np.r_[optimum.force * inertia_t, 0.0].tolist(),
        air_brake_kn=np.r_[optimum.air * inertia_t, 0.0].tolist(),
        time_price=(price * second).tolist(),
        speed_price=(price * optimum.speed_prices * speed * KMH).tolist(),
        temperature_rise_c=(optimum.rise_c * heating.factor).tolist() if heating else None,
        heat_price=(price * optimum.degree_prices / heating.factor).tolist() if heating else None,
    )
