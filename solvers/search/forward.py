"""The notch search: at given prices, the best sequence of regimes that a driver can follow."""

from dataclasses import dataclass

import numpy as np

from ...common.units import Array
from ..failures import DeadEndError, Deadline
from ..formulation import layout as at
from ..formulation.ceilings import exit_ceilings
from ..formulation.grid import stopping
from ..formulation.layout import Grid
from ..formulation.limits import Span
from ..formulation.problem import Problem
from ..simulation.draft import Draft, Trail, draft_of
from .beam import LOCK_CLASSES, RISE_CLASSES, Beam, search_forward
from .cost_to_go import Pass, Prices, fill_values
from .labels import Label, Labels

BUCKETS_PER_ROW = 1.5
RISE_BUCKET = 0.012  # of the heating limit
STRETCH = 40  # steps
BACK = (1, 2, 6)  # stretches to go back at each retry
WIDEST_AGAINST_BURSTS = 3000
MOST_BURSTS_FOUGHT = 3  # after so many that no wider search avoids, the train is just too light for its notches


@dataclass(frozen=True)
class Effort:
    """How widely the forward search looks."""

    margin: float  # in changes
    width: int


def new_prices(problem: Problem, grid: Grid, ceiling: Array) -> Prices:
    """Prices of nothing yet, over every speed that the grid allows."""
    prices = Prices.zeros(len(grid))
    prices.low, prices.high = np.minimum(grid.floor, ceiling), ceiling
    prices.exits, prices.stopping = exit_ceilings(problem, grid, ceiling), stopping(grid)
    drops = np.flatnonzero(np.diff(grid.top) < 0) + 1
    prices.level = np.r_[grid.top[drops], -np.inf][np.searchsorted(drops, np.arange(len(grid)), "right")]
    return prices


def narrowed(prices: Prices, node_e: Array, either_side_m_s: float) -> Prices:
    """With values tabulated only in a corridor around a run."""
    corridor, speed = prices.copy(), np.sqrt(2 * node_e)
    corridor.high = np.minimum(prices.high, (speed + either_side_m_s) ** 2 / 2)
    corridor.low = np.minimum(np.maximum(prices.low, np.maximum(speed - either_side_m_s, 0) ** 2 / 2), corridor.high)
    return corridor


def value_tables(problem: Problem, grid: Grid, ceiling: Array, prices: Prices, rows: int) -> Pass:
    """The backward half of a pass, with this many rows of speed."""
    regimes, step = np.r_[np.flatnonzero(problem.modes.offered), at.PREPARE], float(np.sqrt(2 * ceiling.max())) / rows
    values = np.empty((len(grid), rows + 3, len(regimes)), np.float32)
    given = Pass(problem.tables, problem.modes, grid, ceiling, prices, problem.rules, regimes, step, values)
    fill_values(given, np.empty((3, len(regimes))), np.empty(at.FREE + 1))
    return given


def search(
    problem: Problem, given: Pass, efforts: list[Effort], hot: bool, deadline: Deadline, borne_m: list[Span]
) -> Draft:
    """Goes a stretch at a time, and where no candidate gets through, or only by a burst of power, goes back and looks
    more widely. `hot` keeps candidates apart that differ only in temperature. `borne_m` gathers, from pass to
    pass, the stretches in which no wider search avoided a burst.
    """
    grid, beam = given.grid, _Searcher(problem, given, efforts[-1], hot)
    bounds = [*range(0, len(grid) - 1, STRETCH), len(grid) - 1]
    levels, retries = np.zeros(len(bounds) - 1, int), np.zeros(len(bounds) - 1, int)
    states = [beam.start()]
    against_bursts = sum(effort.width <= WIDEST_AGAINST_BURSTS for effort in efforts[1:])
    while (stretch := len(states) - 1) < len(levels):
        deadline.check()
        reached, state = beam.advance(states[-1], bounds[stretch], bounds[stretch + 1], efforts[levels[stretch]])
        died = reached < bounds[stretch + 1]
        burst = not died and state.best.rushed > states[-1].best.rushed
        from_m, to_m = grid.x[bounds[stretch]], grid.x[bounds[stretch + 1]]
        fought = burst and len(borne_m) < MOST_BURSTS_FOUGHT and not any(a < to_m and from_m < b for a, b in borne_m)
        patience = (
            min(len(BACK), len(efforts) + (efforts[-1].width > WIDEST_AGAINST_BURSTS))
            if died
            else against_bursts * fought
        )
        if (retry := retries[stretch]) < patience:
            back = max(stretch - BACK[retry], 0)
            retries[stretch] += 1
            wider = np.maximum(levels[back : stretch + 1], min(retry + 1, len(efforts) - 1))
            if (wider > levels[back : stretch + 1]).any():
                levels[back : stretch + 1] = wider
                del states[back + 1 :]
        elif died:
            raise DeadEndError(float(grid.x[reached]), beam.hottest_c(states[-1], state))
        else:
            borne_m += [(from_m, to_m)] if fought else []
            states.append(state)
    return draft_of(problem, grid, beam.path(states[-1]), float(states[-1].best.cost))


@dataclass(frozen=True)
class _State:
    labels: Labels
    written: int  # entries of the trail

    @property
    def best(self) -> Label:
        return self.labels[self.labels.score.argmin()]


class _Searcher:
    """Keeps the forward search's working space from stretch to stretch."""

    def __init__(self, problem: Problem, given: Pass, most: Effort, hot: bool) -> None:
        self.problem, self.given, bucket_speed = problem, given, given.speed_step / BUCKETS_PER_ROW
        buckets = (int(np.sqrt(2 * given.ceiling.max()) / bucket_speed) + 2) * LOCK_CLASSES * RISE_CLASSES
        self.beam = Beam(
            margin=0.0,
            width=0,
            bucket_speed=bucket_speed,
            bucket_rise=float(problem.rise_limit_c * RISE_BUCKET if hot else np.inf),
            labels=Labels.blank(most.width + 1),
            fresh=Labels.blank(12 * most.width + 500),
            slots=np.full((buckets, len(given.regimes) + at.FREE + 1), -1, np.int32),
            histogram=np.empty(64, np.int64),
            trail=Trail.blank(60 * len(given.grid)),
        )

    def start(self) -> _State:
        label = Labels.zeros(1)
        label.e[0], label.rise[0] = self.problem.start, self.problem.initial_rise_c
        return _State(label, 0)

    def advance(self, state: _State, first: int, last: int, effort: Effort) -> tuple[int, _State]:
        trail, count = self.beam.trail, len(state.labels)
        if (room := state.written + (last - first) * (effort.width + 1)) > len(trail):
            trail = Trail.blank(2 * room)
            trail[: state.written] = self.beam.trail[: state.written]
        self.beam = beam = self.beam._replace(margin=float(effort.margin), width=effort.width, trail=trail)
        beam.labels[:count] = state.labels
        reached, count, written = search_forward(self.given, beam, first, last, count, state.written)
        return reached, _State(beam.labels[:count].copy(), written)

    def hottest_c(self, before: _State, after: _State) -> float:
        return float(self.beam.trail.rise[before.written : after.written].max(initial=before.labels.rise.max()))

    def path(self, end: _State) -> Trail:
        """The best candidate's steps."""
        entries, parents = [int(end.best.trail)], self.beam.trail.parent
        for _ in range(len(self.given.grid) - 2):
            entries.append(parents[entries[-1]])
        return self.beam.trail[entries[::-1]]
