"""The terms on which a run is planned, and how they give way where no card keeps them all."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...models.margins import Margins
from ...models.train import Train
from ...solvers.failures import DeadEndError, Deadline, RunawayError, StallError, TooFastError, UnsolvedError
from ...solvers.formulation.pose import pose
from ...solvers.formulation.problem import Problem
from ...solvers.formulation.rules import CRAWL_M_S
from ...solvers.optimiser import Optimiser, Solution
from ...solvers.search.halts import halts_within, slow_stretch
from .pins import pinned_modes
from .run import Run
from .settings import Settings

# Stops to recharge, from few to many: the share of the longest roll between two, and whether the first roll needs none.
HALTINGS = ((0.85, True), (0.8, False), (0.55, False), (0.3, False))
SMALLER_SHARES = (0.5, 0.0)
NEAR_STOP_M = 2000.0
HELPING_M = 800.0  # a stop to recharge that lies further behind a dead end is no cure for it
LOWEST_RELEASE = 0.55  # of a limit that is too low for the train's own release speed
Obstacle = DeadEndError | StallError | UnsolvedError | RunawayError | TooFastError


@dataclass(frozen=True)
class Terms:
    share: float = 0.0  # of the train's margins
    halts: tuple[float, ...] = ()  # stops that only recharge the air brake
    brisk: tuple[float, ...] = ()  # stops at which the brakes leave no room for a slow approach
    crawl_m_s: float = CRAWL_M_S  # the lowest speed between stops
    prompt_brake: bool = False  # the air brake is taken to release at once, and its second step is used freely

    def margins(self, run: Run) -> Margins:
        return run.train.margins.scaled(self.share)


@dataclass(frozen=True, eq=False)
class Footing:
    """Terms that can be kept, with the proof: the fastest card on them."""

    terms: Terms
    optimiser: Optimiser
    fastest: Solution


def margin_rule(run: Run, settings: Settings) -> str:
    return settings.margins or ("standard" if run.train.follows_ptr else "none")


def pose_run(run: Run, settings: Settings, terms: Terms) -> Problem:
    problem = pose(
        run.line,
        _with_prompt_brake(run) if terms.prompt_brake else run.train,
        min_time_s=settings.fixed_min_time_s,
        timed_m=run.timed_m,
        start_m_s=run.start_m_s,
        end_m_s=run.end_m_s,
        margins=terms.margins(run),
        halts_m=terms.halts,
        brisk_m=terms.brisk,
        crawl_m_s=terms.crawl_m_s,
        pins=pinned_modes(run),
    )
    problem.modes.reserve[:] &= not terms.prompt_brake
    return problem


def _with_prompt_brake(run: Run) -> Train:
    """A real release only slows the train more than such a card says, so it errs towards lateness."""
    brakes, lowest_m_s = run.train.brakes, float(run.line.limit_for(run.train.categories).values.min())
    release_m_s = min(brakes.min_release_speed_m_s, LOWEST_RELEASE * lowest_m_s)
    prompt = replace(brakes, release_s=0.0, longest_step_s=math.inf, min_release_speed_m_s=release_m_s)
    return replace(run.train, brakes=prompt)


def optimiser_on(run: Run, settings: Settings, terms: Terms, deadline: Deadline) -> Optimiser:
    problem, cost = pose_run(run, settings, terms), settings.change_cost
    return Optimiser(problem, deadline, None if cost is None else cost * run.train.energy.per_unit / problem.cost_unit)


def find_footing(run: Run, settings: Settings, terms: Terms, deadline: Deadline) -> Footing:
    """Starts from these terms, and at each obstacle gives up the least that may help. Raises the last obstacle."""
    tried, met = set[Terms](), Counter[tuple[float, int]]()
    while True:
        tried.add(terms)
        optimiser = None
        try:
            optimiser = optimiser_on(run, settings, terms, deadline)
            if not (slower := _crawl(terms, optimiser)):
                return Footing(terms, optimiser, optimiser.fastest())
            terms = slower
        except (DeadEndError, StallError, UnsolvedError, RunawayError, TooFastError) as obstacle:
            place = terms.share, round(getattr(obstacle, "position_m", 0.0) / HELPING_M)
            met[place] += 1  # stops to recharge shift a little from try to try, so `tried` alone would not end them
            halting = met[place] <= len(HALTINGS)
            remedies = _remedies(run, terms, obstacle, optimiser, margin_rule(run, settings) != "strict", halting)
            if (remedy := next((other for other in remedies if other not in tried), None)) is None:
                raise
            terms = remedy


def _crawl(terms: Terms, optimiser: Optimiser) -> Terms | None:
    """A lower floor for a train that balances under the usual one."""
    grid, e = optimiser.drafter.grid, optimiser.flat_out.node_e
    under = (e < 1.1 * grid.floor) & np.isclose(grid.floor, terms.crawl_m_s**2 / 2) & (terms.crawl_m_s == CRAWL_M_S)
    return replace(terms, crawl_m_s=0.6 * math.sqrt(2 * e[under].min())) if under.any() else None


def _remedies(
    run: Run, terms: Terms, obstacle: Obstacle, optimiser: Optimiser | None, yielding: bool, halting: bool
) -> Iterator[Terms]:
    if isinstance(obstacle, DeadEndError | UnsolvedError) and optimiser:
        where_m, stops = obstacle.position_m, (*(stop.position_m for stop in run.line.stops), run.line.length_m)
        stretch = slow_stretch(optimiser.problem, where_m)
        near = [x for x in stops if 0 <= x - where_m < NEAR_STOP_M and x not in terms.brisk]
        if yielding and near and terms.margins(run).approach_m:
            yield replace(terms, brisk=(*terms.brisk, near[0]))
        if not run.train.brakes.holds_speed:
            elsewhere = [x for x in terms.halts if not stretch[0] - 1 <= x <= stretch[1]]
            for share, rolls_in in HALTINGS * halting:
                halts = halts_within(optimiser.problem, stretch, share, rolls_in)
                if any(x > where_m - HELPING_M for x in halts):
                    yield replace(terms, halts=tuple(sorted([*elsewhere, *halts])))
            terms = replace(terms, halts=tuple(elsewhere))
    if yielding:
        yield from (replace(terms, share=share) for share in SMALLER_SHARES if share < terms.share)
        yield from [Terms(crawl_m_s=terms.crawl_m_s, prompt_brake=True)] if run.train.brakes.release_s else []
