"""Share a total running time between legs in whole steps, at least cost: a mixed-integer programme.

Each leg picks one of its running times, so its costs need not be convex or even falling.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .highs import Outcome, Session, pyo


@dataclass(frozen=True)
class LegChoices:
    """What a leg may do. Times are in steps."""

    costs: Mapping[int, float]  # by running time
    earliest: int | None = None  # window on the running times summed up to the end of this leg
    latest: int | None = None


@dataclass(frozen=True)
class Sharing:
    """`unproven` has the best sharing found by the deadline; `out_of_time` has none."""

    status: Outcome
    steps: tuple[int, ...] = ()
    cost: float = 0.0


def share_time(legs: Sequence[LegChoices], total: int, *, deadline_s: float = 60.0) -> Sharing:
    """The cheapest running times that add up to `total`."""
    if not all(leg.costs for leg in legs):
        return Sharing("infeasible")
    if deadline_s <= 0:
        return Sharing("out_of_time")
    model = _programme(legs, total)
    outcome = Session(model, mip_rel_gap=0.0, mip_abs_gap=1e-9).solve(deadline_s)
    if outcome not in ("optimal", "unproven"):
        return Sharing(outcome)
    steps = tuple(max(leg.costs, key=lambda n: model.takes[i, n].value) for i, leg in enumerate(legs))
    return Sharing(outcome, steps, sum(leg.costs[n] for leg, n in zip(legs, steps, strict=True)))


def _programme(legs: Sequence[LegChoices], total: int) -> Any:
    model: Any = pyo.ConcreteModel()
    model.legs = pyo.RangeSet(0, len(legs) - 1)
    model.takes = pyo.Var([(i, n) for i, leg in enumerate(legs) for n in leg.costs], domain=pyo.Binary)
    model.elapsed = pyo.Var(model.legs)

    def one_time_each(m: Any, i: int) -> Any:
        return pyo.quicksum(m.takes[i, n] for n in legs[i].costs) == 1

    def clock(m: Any, i: int) -> Any:
        running = pyo.quicksum(n * m.takes[i, n] for n in legs[i].costs)
        return m.elapsed[i] == (m.elapsed[i - 1] if i else 0) + running

    model.one_time_each = pyo.Constraint(model.legs, rule=one_time_each)
    model.clock = pyo.Constraint(model.legs, rule=clock)
    model.total = pyo.Constraint(expr=model.elapsed[len(legs) - 1] == total)
    model.windows = pyo.ConstraintList()
    for i, leg in enumerate(legs):
        if leg.earliest is not None:
            model.windows.add(model.elapsed[i] >= leg.earliest)
        if leg.latest is not None:
            model.windows.add(model.elapsed[i] <= leg.latest)
    model.cost = pyo.Objective(expr=pyo.quicksum(legs[i].costs[n] * model.takes[i, n] for i, n in model.takes))
    return model
