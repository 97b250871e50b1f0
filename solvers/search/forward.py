"""The notch search: at given prices, the best sequence of regimes that a driver can follow."""

from dataclasses import dataclass

import numpy as np

from ...common.units import Array
from ..failures import DeadEndError, Deadline
from ..formulation.layout import Records
from ..formulation.problem import Problem
from ..simulation.draft import Draft, draft_of
from .beam import LABEL, LOCK_CLASSES, RISE_CLASSES, RULES, TRAIL, search_forward
from .cost_to_go import PRICE, fill_values

BUCKETS_PER_ROW = 1.5
RISE_BUCKET = 0.012  # of the heating limit
STRETCH = 40  # steps
BACK = (1, 2, 8)  # stretches to go back at each retry
WIDEST_AGAINST_BURSTS = 3000
MOST_BURSTS_FOUGHT = 2  # after so many that no wider search avoids, the train is just too light for its notches


@dataclass(frozen=True)
class Effort:
    """How widely the forward search looks."""

    margin: float  # in changes
    width: int


def new_prices(ceiling: Array, grid: Records) -> Records:
    """Prices of nothing yet, over every speed that the grid allows."""
    prices = np.zeros(len(grid), PRICE).view(np.recarray)
    prices.ceiling = prices.high = ceiling
    prices.low = np.minimum(grid.floor, ceiling)
    drops = np.flatnonzero(np.diff(grid.top) < 0) + 1
    prices.level = np.r_[grid.top[drops], -np.inf][np.searchsorted(drops, np.arange(len(grid)), "right")]
    return prices


def narrow(prices: Records, grid: Records, node_e: Array, either_side_m_s: float) -> None:
    """Tabulates values only in a corridor around a run."""
    speed = np.sqrt(2 * node_e)
    prices.high = np.minimum(prices.ceiling, (speed + either_side_m_s) ** 2 / 2)
    prices.low = np.minimum(np.maximum(grid.floor, np.maximum(speed - either_side_m_s, 0) ** 2 / 2), prices.high)


def offered(problem: Problem) -> np.ndarray:
    return np.flatnonzero(problem.modes.offered)


def value_tables(problem: Problem, grid: Records, prices: Records, speed_step: float) -> np.ndarray:
    regimes = offered(problem)
    rows = int(np.sqrt(2 * prices.high.max()) / speed_step) + 2
    values = np.empty((len(grid), rows, len(regimes) + 1), np.float32)
    scratch = np.empty((3, len(regimes)))
    fill_values(
        problem.tables, problem.modes, grid, prices, regimes, speed_step, problem.test_drop_m_s, values, scratch
    )
    return values


def search(
    problem: Problem, grid: Records, prices: Records, rows: int, efforts: list[Effort], hot: bool, deadline: Deadline
) -> Draft:
    """Goes a stretch at a time, and where no candidate gets through, or only by a burst of power, goes back and looks
    more widely. `hot` keeps candidates apart that differ only in temperature.
    """
    speed_step = float(np.sqrt(2 * prices.ceiling.max())) / rows
    beam = _Beam(problem, grid, prices, value_tables(problem, grid, prices, speed_step), speed_step, efforts[-1], hot)
    bounds = [*range(0, len(grid) - 1, STRETCH), len(grid) - 1]
    levels, retries = np.zeros(len(bounds) - 1, int), np.zeros(len(bounds) - 1, int)
    states, bursts_borne = [beam.start()], 0
    against_bursts = sum(effort.width <= WIDEST_AGAINST_BURSTS for effort in efforts[1:])
    while (stretch := len(states) - 1) < len(levels):
        deadline.check()
        reached, state = beam.advance(states[-1], bounds[stretch], bounds[stretch + 1], efforts[levels[stretch]])
        died = reached < bounds[stretch + 1]
        burst = not died and state.best["rushed"] > states[-1].best["rushed"]
        patience = len(BACK) if died else against_bursts if burst and bursts_borne < MOST_BURSTS_FOUGHT else 0
        if (retry := retries[stretch]) < patience:
            back = max(stretch - BACK[retry], 0)
            retries[stretch] += 1
            wider = np.maximum(levels[back : stretch + 1], min(retry + 1, len(efforts) - 1))
            if (wider > levels[back : stretch + 1]).any():
                levels[back : stretch + 1] = wider
                del states[back + 1 :]
        elif died:
            raise DeadEndError(float(grid.x[reached]))
        else:
            bursts_borne += burst
            states.append(state)
    return draft_of(problem, grid, beam.path(states[-1]), float(states[-1].best["cost"]))


@dataclass(frozen=True)
class _State:
    labels: np.ndarray
    written: int  # entries of the trail

    @property
    def best(self) -> np.void:
        return self.labels[self.labels["score"].argmin()]


class _Beam:
    """The forward search's working space."""

    def __init__(
        self,
        problem: Problem,
        grid: Records,
        prices: Records,
        values: np.ndarray,
        speed_step: float,
        most: Effort,
        hot: bool,
    ) -> None:
        self.problem, self.steps = problem, len(grid) - 1
        regimes, bucket_speed = offered(problem), speed_step / BUCKETS_PER_ROW
        bucket_rise = problem.rise_limit_c * RISE_BUCKET if hot else np.inf
        limits = problem.test_drop_m_s, problem.rise_limit_c, problem.time_constant_s
        self.rules = np.array([(speed_step, bucket_speed, bucket_rise, 0, 0, *limits)], RULES)
        self.labels, self.trail = np.empty(most.width + 1, LABEL), np.empty(60 * len(grid), TRAIL)
        buckets = (int(np.sqrt(2 * prices.ceiling.max()) / bucket_speed) + 2) * LOCK_CLASSES * RISE_CLASSES
        slots = np.full((buckets, len(regimes) + 4), -1, np.int32)
        self.given = problem.tables, problem.modes, grid, prices, regimes, values, problem.pauses, self.rules
        self.space = self.labels, np.empty(12 * most.width + 500, LABEL), slots, np.empty(64, np.int64)

    def start(self) -> _State:
        label = np.zeros(1, LABEL)
        label["e"], label["rise"] = self.problem.start, self.problem.initial_rise_c
        return _State(label, 0)

    def advance(self, state: _State, first: int, last: int, effort: Effort) -> tuple[int, _State]:
        self.rules["margin"], self.rules["width"] = effort.margin, effort.width
        count = len(state.labels)
        self.labels[:count] = state.labels
        if (room := state.written + (last - first) * (effort.width + 1)) > len(self.trail):
            trail, self.trail = self.trail, np.empty(2 * room, TRAIL)
            self.trail[: state.written] = trail[: state.written]
        reached, count, written = search_forward(
            *self.given, *self.space, self.trail, first, last, count, state.written
        )
        return reached, _State(self.labels[:count].copy(), written)

    def path(self, end: _State) -> Records:
        """The best candidate's steps."""
        entries, parents = [int(end.best["trail"])], self.trail["parent"]
        for _ in range(self.steps - 1):
            entries.append(parents[entries[-1]])
        return self.trail[entries[::-1]].view(np.recarray)
