"""One train on one line, as the arrays that every solver takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.units import Array
from ...models.train import Train
from . import layout as at
from .grid import node_at
from .layout import Grid, Modes, RuleBook
from .rules import pauses


@dataclass(frozen=True, eq=False)
class Problem:
    """Units and array layouts are those of `layout`."""

    grid: Grid  # fine: steps of at most 25 m; `grid.coarsen` makes others
    modes: Modes
    tables: Array
    trains: tuple[Train, ...]  # the train in each zone
    pauses: Array  # [family left, family entered], s
    test_drop_m_s: float
    start: float  # e at the first node; at the last it is `grid.limit[-1]`
    cost_unit: float  # J, or kg of fuel, per unit of cost
    standing_rate: float  # W or kg/s that the train uses at all times, on top of the cost
    initial_rise_c: float
    rise_limit_c: float  # with the season and air factor taken out; infinite without heating data
    time_constant_s: float
    timed_m: Array  # positions with a time to keep; the last is the end of the run
    halts_m: tuple[float, ...]  # the stops that only recharge the air brake
    strict_test: bool  # see `Rules`

    def used(self, cost: float, time_s: float) -> float:
        """Joules at the pantograph, or kg of fuel."""
        return cost * self.cost_unit + self.standing_rate * time_s

    def timed_nodes(self, grid: Grid) -> np.ndarray:
        """The nodes of `timed_m`. Their times are arrivals, counted from the start with all earlier dwell."""
        return node_at(grid, self.timed_m)

    @property
    def highest_rise_c(self) -> float:
        """Motors that start above their limit must get no hotter."""
        return max(self.rise_limit_c, self.initial_rise_c)

    @property
    def has_pauses(self) -> bool:
        """Whether the air brake itself makes the driver wait."""
        return bool(self.rules.least_pauses[0, :, at.AIR_BRAKING].any())

    @cached_property
    def rules(self) -> RuleBook:
        book, train = RuleBook.zeros(1), self.trains[0]
        book.pauses[0], book.least_pauses[0] = self.pauses, pauses(train, 0.0)
        book.preparation_s[0], book.lag_s[0] = self.modes.min_s[[at.PREPARE, at.RELEASE]]
        book.test_drop[0], book.eases[0], book.strict_test[0] = self.test_drop_m_s, train.brakes.eases, self.strict_test
        book.rise_limit[0], book.time_constant[0] = self.rise_limit_c, self.time_constant_s
        return book
