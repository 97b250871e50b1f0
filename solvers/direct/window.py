"""The mixed-integer programme that picks one regime at each node of a stretch of the corridor, in Pyomo.

The train is one unit of flow that carries its e from node to node. On a step it either stays in its regime, or leaves
it and enters another at any point of the step. Each variable weighs one move, so a mean of them interpolates between
speeds. A fraction of the train carries its own speed: it cannot mix two regimes without paying for changes, which
keeps the relaxation close to the answer and the branching short.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ...common.units import Array
from ..formulation.layout import FREE
from ..formulation.problem import Problem
from ..highs import Session, pyo
from .corridor import Corridor

# What is broken, at these prices, is left for the refinement to mend and the replay to judge.
SPEED_PENALTY = 10.0  # times the worth of speed
SHORT_PENALTY = 3.0  # changes for each second under a minimum time
HEAT_PENALTY = 5.0  # changes for each degree over the limit
GAP_CHANGES = 0.7  # the answer may be this far from the best
MOST_NODES = 60  # of branching; a count, not a time, so that a plan does not depend on the machine
USED = 0.02  # of the train: a regime that the relaxation gives less is left out of the rounding
# The relaxation is nearly whole, so HiGHS's heuristics and restarts cost more than the branching that they save.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_BRANCHING: dict[str, Any] = {f"mip_heuristic_run_{name}": False for name in _HEURISTICS} | {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": MOST_NODES,
}


class State(NamedTuple):
    """On arrival at a node, and how the train came over the step behind it."""

    mode: int  # -1 when setting off
    e: float
    rise: float
    held_s: float = 0.0
    seconds: float = 0.0
    cost: float = 0.0
    share: float = 1.0  # of the step that was run before a change
    change_e: float = 0.0


@dataclass(frozen=True)
class _Arc:
    weight: Any
    mode: int
    kind: str  # stay, leave or enter
    share: float  # of the step that the regime runs: all or none
    start: float
    end: float
    seconds: float = 0.0
    cost: float = 0.0
    heat: float = 0.0


class Window:
    """With `chosen`, the regimes to pick from on each step. Without, it is the relaxation, over all of them."""

    def __init__(
        self,
        problem: Problem,
        corridor: Corridor,
        steps: range,
        start: State,
        chosen: dict[int, set[int]] | None = None,
    ) -> None:
        self.problem, self.corridor, self.start, self.steps, self.chosen = problem, corridor, start, steps, chosen
        last = steps.stop
        self.ends_leg = bool(corridor.grid.stop[last]) or last == len(corridor.moves)
        self.model = model = pyo.ConcreteModel()
        model.weight, model.slack = (pyo.VarList(domain=pyo.NonNegativeReals) for _ in range(2))
        model.in_regime = pyo.VarList(domain=pyo.Binary)
        self.charges: list[tuple[float, Any]] = []
        self.arcs = {k: self._arcs(k) for k in self.steps}
        self.define_continuity()
        self.define_changes()
        if chosen:
            self.define_minimum_times()
        self.define_pauses()
        self.define_heating()
        model.objective = pyo.Objective(expr=_sum(self.charges))

    def _variable(self, charge: float, kind: str = "weight") -> Any:
        variable = getattr(self.model, kind).add()
        self.charges.append((charge, variable))
        return variable

    def _require(self, name: str, terms: list[tuple[float, Any]], low: float | None, high: float | None) -> None:
        if not hasattr(self.model, name):
            self.model.add_component(name, pyo.ConstraintList())
        getattr(self.model, name).add((low, _sum(terms), high))

    def _span(self, node: int, mode: int) -> list[float]:
        """The least and the most e at which a regime can be in force at a node."""
        own = self.problem.modes[mode]
        low = max(self.corridor.low[node], own.low if own.below < 0 else 0.0)
        high = min(self.corridor.high[node], own.high)
        return sorted({float(low), float(high)}) if low <= high else []

    def _arcs(self, k: int) -> list[_Arc]:
        """Of a step with a change, the old regime runs all or none, and the new one the rest.

        Only the old regime's arcs depend on the speed, and alike for all and none. Otherwise the train could pass for
        fast where it runs and for slow where it does not.
        """
        corridor, arcs = self.corridor, []
        usable = self.chosen[k] if self.chosen else range(len(self.problem.modes))
        here = {mode: moves for mode, moves in corridor.moves[k].items() if mode in usable}

        def add(mode: int, kind: str, share: float, start: float, figures: Array) -> None:
            gain, seconds, cost, heat, charge = figures.tolist()
            weight = self._variable(charge + (kind == "leave") * corridor.change[k])
            arcs.append(_Arc(weight, mode, kind, share, start, start + gain, seconds, cost, heat))

        if k == self.steps[0] and self.start.mode < 0:
            for mode, moves in here.items():
                add(mode, "enter", 1.0, self.start.e, moves.usual[1:])
            return arcs
        for mode, (sampled, usual) in here.items():
            for row in sampled:
                add(mode, "stay", 1.0, row[0], row[1:])
            if corridor.grid.frozen[k]:
                continue
            for row in sampled[:: 1 + len(sampled) % 2]:
                add(mode, "leave", 1.0, row[0], row[1:])
                add(mode, "leave", 0.0, row[0], row[1:] - usual[1:])
            for e in self._span(k, mode):
                add(mode, "enter", 1.0, e, usual[1:])
        if not corridor.grid.frozen[k]:
            for mode in (mode for mode in corridor.moves[min(k + 1, self.steps[-1])] if mode in usable):
                for e in self._span(k + 1, mode):
                    add(mode, "enter", 0.0, e, np.zeros(5))
        return arcs

    def define_continuity(self) -> None:
        """What arrives at a node in a regime goes on in it, with the same e. It is all of the train or none."""
        first, last = self.steps[0], self.steps[-1] + 1
        flows: dict[tuple[int, int], list[tuple[float, float, Any]]] = defaultdict(list)
        for k, arcs in self.arcs.items():
            for arc in arcs:
                if arc.kind != "enter":
                    flows[k, arc.mode].append((-1.0, -arc.start, arc.weight))
                if arc.kind != "leave":
                    flows[k + 1, arc.mode].append((1.0, arc.end, arc.weight))
        for (node, mode), flow in flows.items():
            if node == last:
                flow += [(-1.0, -e, self._variable(-self.corridor.worth[last] * e)) for e in self._last_speeds(mode)]
            given = -float(node == first and mode == self.start.mode)
            self._require("flow", [(sign, weight) for sign, _, weight in flow], given, given)
            self._require("speed", [(e, weight) for _, e, weight in flow], given * self.start.e, given * self.start.e)
            if self.chosen and (arriving := [(sign, weight) for sign, _, weight in flow if sign > 0]):
                self._require("one_regime", [*arriving, (-1.0, self.model.in_regime.add())], 0.0, 0.0)

    def _last_speeds(self, mode: int) -> list[float]:
        last, own = self.steps[-1] + 1, self.problem.modes[mode]
        brakes = (own.air or own.electric) and not own.holds
        return self._span(last, mode) if brakes or not self.corridor.grid.stop[last] else []

    def define_changes(self) -> None:
        """The new regime takes over at the place and the speed at which the old one ends."""
        for k, arcs in self.arcs.items():
            turning = [(1.0 if arc.kind == "leave" else -1.0, arc) for arc in arcs if arc.kind != "stay"]
            if not turning:
                continue
            given = -float(k == self.steps[0] and self.start.mode < 0)
            penalty = SPEED_PENALTY * (1 + float(self.corridor.worth[k : k + 2].max()))
            speeds = [(arc.end if sign > 0 else -arc.start, arc.weight) for sign, arc in turning]
            speeds += [(sign, self._variable(penalty, "slack")) for sign in (1.0, -1.0)]
            self._require("change", [(sign, arc.weight) for sign, arc in turning], given, given)
            self._require("change_speed", speeds, given * self.start.e, given * self.start.e)
            before = [(sign, arc.weight) for sign, arc in turning if (arc.share > 0) == (sign > 0)]
            if before:
                self._require("change_place", before, 0.0, 0.0)

    def define_minimum_times(self) -> None:
        """A regime that is entered runs for its minimum time, unless the leg ends first."""
        clock, least = self.corridor.clock, self.problem.modes.min_s
        running: dict[tuple[int, int], list[tuple[float, Any]]] = defaultdict(list)
        entering: dict[tuple[int, int], list[_Arc]] = defaultdict(list)
        for k, arcs in self.arcs.items():
            for arc in arcs:
                if arc.kind == "enter":
                    entering[k, arc.mode].append(arc)
                elif arc.share:
                    running[k, arc.mode].append((arc.seconds, arc.weight))

        def run_for(terms: list[tuple[float, Any]], mode: int, node: int, seconds: float, wanted: float) -> None:
            until = int(np.searchsorted(clock, clock[node] + 1.2 * seconds))
            if until <= self.steps[-1] + 1 or (self.ends_leg and self.problem.modes.pulls[mode]):
                terms += [term for k in range(node, until) for term in running[k, mode]]
                short = self._variable(SHORT_PENALTY * float(self.corridor.change[node - 1]), "slack")
                self._require("minimum_time", [*terms, (1.0, short)], wanted, None)

        for (k, mode), arcs in entering.items():
            run_for([(arc.seconds - least[mode], arc.weight) for arc in arcs], mode, k + 1, least[mode], 0.0)
        if self.start.mode >= 0 and (left := least[self.start.mode] - self.start.held_s) > 0:
            run_for([], self.start.mode, self.steps[0], left, left)

    def define_pauses(self) -> None:
        """Where a pause is due between two families of modes, a coast comes between. The refinement sets its length."""
        family = self.problem.modes.family
        pairs = [(old, new) for old, new in np.argwhere(self.problem.pauses > 0).tolist() if FREE not in (old, new)]
        for arcs in self.arcs.values():
            for old, new in pairs:
                leaving = [(1.0, a.weight) for a in arcs if a.kind == "leave" and family[a.mode] == old]
                entering = [(1.0, a.weight) for a in arcs if a.kind == "enter" and family[a.mode] == new]
                if old != new and leaving and entering:
                    others = [(-1.0, a.weight) for a in arcs if a.kind == "enter" and family[a.mode] != new]
                    self._require("pause", leaving + others, None, 0.0)

    def define_heating(self) -> None:
        most = self.problem.highest_rise_c
        if self.start.rise + sum(max(arc.heat for arc in arcs) for arcs in self.arcs.values()) <= most:
            return
        before = None
        for k, arcs in self.arcs.items():
            rise, kept = self._variable(0.0, "slack"), self._kept(self.corridor.clock[k + 1] - self.corridor.clock[k])
            added = [(-arc.heat * (1 + kept) / 2, arc.weight) for arc in arcs if arc.heat]
            given = kept * self.start.rise if before is None else 0.0
            self._require("heating", [(1.0, rise), *added, *([] if before is None else [(-kept, before)])], given, None)
            over = self._variable(HEAT_PENALTY * float(self.corridor.change[k]), "slack")
            self._require("heating_limit", [(1.0, rise), (-1.0, over)], None, most)
            before = rise

    def _kept(self, seconds: float) -> float:
        return math.exp(-seconds / self.problem.time_constant_s)

    def regimes_used(self, deadline_s: float) -> dict[int, set[int]] | None:
        """For each step, what the relaxation uses on it or next to it, and the coasts."""
        if Session(self.model, presolve="off", simplex_dual_edge_weight_strategy=1).solve(deadline_s) != "optimal":
            return None
        used = {k: {arc.mode for arc in arcs if arc.weight.value > USED} for k, arcs in self.arcs.items()}
        used[self.steps[0]].add(self.start.mode)
        free = np.flatnonzero(self.problem.modes.family == FREE).tolist()
        return {k: used[k].union(free, used.get(k - 1, ()), used.get(k + 1, ())) for k in used}

    def solve(self, deadline_s: float) -> list[State] | None:
        """The state at the end of each step; None if no sequence was found."""
        gap = GAP_CHANGES * float(self.corridor.change[self.steps[0]])
        session = Session(self.model, mip_abs_gap=gap, **_BRANCHING)
        if session.solve(deadline_s) not in ("optimal", "unproven"):
            return None
        states = [self.start]
        for arcs in self.arcs.values():
            states.append(self._after(states[-1], [(w, arc) for arc in arcs if (w := arc.weight.value) > 1e-9]))
        return states[1:]

    def _after(self, before: State, used: list[tuple[float, _Arc]]) -> State:
        def total(name: str, *kinds: str) -> float:
            return sum(weight * getattr(arc, name) for weight, arc in used if not kinds or arc.kind in kinds)

        mode = max((pair for pair in used if pair[1].kind != "leave"), key=lambda pair: pair[0])[1].mode
        seconds, kept = total("seconds"), self._kept(total("seconds"))
        rise = before.rise * kept + total("heat") * (1 + kept) / 2
        state = State(mode, total("end", "stay", "enter"), rise, before.held_s + seconds, seconds, total("cost"))
        if mode == before.mode:
            return state
        share = sum(weight for weight, arc in used if arc.kind == "leave" and arc.share)
        return state._replace(
            held_s=total("seconds", "enter"), share=min(share, 0.999), change_e=total("start", "enter")
        )


def _sum(terms: list[tuple[float, Any]]) -> Any:
    return LinearExpression([MonomialTermExpression((float(factor), variable)) for factor, variable in terms])
