"""Chooses the order for a train in a known state. It keeps the programme, and the controls as last ordered."""

import numpy as np

from ...solvers.advisory import estimator as ekf
from ...solvers.advisory.cost_to_go import PRICES
from ...solvers.advisory.curves import Care, Scene, braking_speed, draw_curves, new_curves
from ...solvers.advisory.dynamics import NEVER, Belief, States, can_start_at, new_states
from ...solvers.advisory.local_search import decide, new_search
from ...solvers.advisory.rollout import Aim, horizon_of
from ...solvers.formulation.layout import AIR_BRAKING, COAST, Grid
from .guide import Guide
from .refresh import Refreshed
from .timing import Timing
from .tracking import Tracker

CURVES_M = 5000.0
CHANGE_S = 0.6  # that a change must gain, where time is dear


class Pilot:
    """`state`, `horizon` and the search's programme and memory last from fix to fix."""

    def __init__(self, guide: Guide) -> None:
        self._guide, self._model = guide, guide.model
        self.state, self.horizon, self.search = new_states(1), np.zeros(1, int), new_search(guide.wishes)
        self._scratch, self._costs = new_states(1), np.zeros(len(PRICES))
        self._stage_m = np.ascontiguousarray(guide.course.stages["x"])
        self.steps = self.search.kept[:0]  # of the last rollout, from its first order on
        self.lay(guide.course.grid)

    def lay(self, grid: Grid) -> None:
        self.grid, self._curves = grid, new_curves(grid)
        self.state["node"] = self.horizon[0] = 0

    def foresee(self, tracker: Tracker, standing: bool, until_s: float) -> None:
        """Puts into the state the train as it will be when the driver acts on an order given now."""
        v, until_s = 0.0 if standing else tracker.v, float(until_s)
        known = tracker.estimate, tracker.orders
        ekf.foresee(self._model, self.grid, tracker.belief, *known, v, until_s, self.state, self._scratch)

    def hand_over(self, mode: int, braked_s: float = -NEVER) -> None:
        """Takes the controls as the driver has them. He last had a brake on at `braked_s`."""
        state = self.state
        state["mode"] = state["wish"] = mode
        state["prior"], state["target"], state["why"], state["test_end"] = COAST, 0.0, 0, NEVER
        state["since"] = state["acts"] = state["released"] = state["left"] = -NEVER
        state["left"][0, AIR_BRAKING] = braked_s
        self.search.memory["next_mode"] = -1

    def decide(
        self, belief: Belief, care: Care, known: Refreshed, timing: Timing, prices: tuple[float, float], budget: int
    ) -> None:
        """Puts the order into the state. `prices` are the lowest and the highest of a second."""
        stages, x = known.course.stages, self.state["x"].item()
        k = min(max(int(self._stage_m.searchsorted(x + 0.5)) - 1, 0), len(stages) - 2)
        horizon, end_m = horizon_of(self._stage_m, x, stages["top"].item(k), care.stop_m, self.horizon.item())
        self.horizon[0] = horizon
        times = timing.due_s, timing.dwell_s, timing.allowed_s
        guide = self._guide
        aim = Aim(stages, known.tables, *times, guide.warmest_c, guide.wishes, *prices, k, horizon, end_m, self._costs)
        model, price = self._model, self.search.memory["price"].item()
        model = model._replace(change_cost=max(model.change_cost, CHANGE_S * price * model.top_rate))
        decide(self._scene(belief, care)._replace(model=model), aim, self.search, self.state, budget)
        self.steps = self.search.kept[1 : self.search.memory["last"].item() + 1]

    def rest(self, belief: Belief, care: Care) -> None:
        """With no order to choose, the braking curves are still wanted."""
        node = self.state["node"].item()
        draw_curves(self._scene(belief, care), node, self.state["x"].item() + CURVES_M, NEVER)
        self.steps = self.search.kept[:0]

    def braking_speed(self, care: Care, x: float) -> tuple[float, float]:
        """On the planned braking curve at x, and the speed that it leads down to."""
        return braking_speed(self._scene(Belief(), care), self.state["node"].item(), float(x))

    def can_start(self, belief: Belief, x: float) -> bool:
        """The benefit of the doubt goes to the train: as learned, or as declared."""
        node = self.state["node"].item()
        return any(can_start_at(self._model, some, self.grid, node, float(x)) for some in (belief, Belief()))

    def _scene(self, belief: Belief, care: Care) -> Scene:
        return Scene(self._model, self.grid, self._curves, belief, care, self._scratch)

    def ordered(self, before: States) -> bool:
        """Whether the state has another order than it had."""
        return self.state["since"].item() != before["since"].item()
