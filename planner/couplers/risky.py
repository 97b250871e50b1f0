"""The places where a change of regime would snatch, because the grades leave the train part bunched, part stretched."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ...common.units import KILO, KMH, Array
from ...models.train import Train
from ...routes.line import Line, Mark
from ...solvers.simulation.chain import layout as at
from ...solvers.simulation.chain.assembly import chain_of, road_of, usual_rate_n_s
from ...solvers.simulation.chain.dynamics import blank_record, drive, setting_off, steady_forces
from ...solvers.simulation.chain.layout import Commands, Road
from ..checking.trials import spells
from ..planning.run import Run
from .forces import NO_COUPLERS, has_couplers

SPACING_M = 100.0
SPEED_M_S = 60 * KMH  # where the limit allows
SETTLING_S, WATCHED_S = 8.0, 17.0  # before the change, and after it
UNEVEN_N = 20 * KILO  # where the grades put less on every coupler, the track is as good as even
SNATCH_N = 150 * KILO  # beyond what the same change gives on level track. An estimate


@dataclass(frozen=True)
class RiskyPlace:
    """Between two places of the head."""

    from_m: float
    to_m: float
    snatch_kn: float


@dataclass(frozen=True, eq=False)
class Survey:
    position_m: Array
    snatch_kn: Array
    places: list[RiskyPlace]


def survey(line: Line, train: Train) -> Survey:
    """At each place the train takes full power from coasting, and shuts it off again. The worse of the two counts."""
    if not has_couplers(train):
        raise InputError(NO_COUPLERS)
    chain, road, rate = chain_of(train), road_of(line, train), usual_rate_n_s(train)
    level = Road(np.zeros(1), 0.0)
    x = np.arange(SPACING_M, line.length_m, SPACING_M)
    speeds = np.minimum(line.limit_for(train.categories).at(x), min(SPEED_M_S, train.max_speed_m_s))

    def jerks_n(some: Road, at_m: float, speed: float) -> Array:
        effort = max(float(np.interp(speed, n.speed_m_s, n.effort_n, 0, 0)) for n in train.notches)
        found = []
        for before, after in ((0.0, effort), (effort, 0.0)):
            commands, from_m = Commands.zeros(2), at_m - speed * SETTLING_S
            commands.to_m[:], commands.motor[:] = (at_m, np.inf), (before, after)
            commands.speed[:], commands.rate[:] = -1.0, rate
            motion = setting_off(chain, from_m, speed, steady_forces(chain, some, from_m, speed, before))
            motion.head[at.EFFORT], record = before, blank_record(chain, 0.0, 1.0, 1e9)
            drive(chain, some, commands, motion, record, SETTLING_S + WATCHED_S)
            found.append(record.sharpest[:, [0, 2]].max(axis=0))
        return np.array(found)

    usual = {speed: jerks_n(level, 0.0, speed) for speed in np.unique(speeds).tolist()}

    def snatch_n(at_m: float, speed: float) -> float:
        by_grades = steady_forces(chain, road, at_m, speed, 0.0) - steady_forces(chain, level, at_m, speed, 0.0)
        return (
            0.0 if abs(by_grades).max() < UNEVEN_N else max(float((jerks_n(road, at_m, speed) - usual[speed]).max()), 0)
        )

    with ThreadPoolExecutor() as pool:
        snatch = np.array(list(pool.map(snatch_n, x.tolist(), speeds.tolist())))
    risky = snatch > SNATCH_N
    risky[1:-1] |= risky[:-2] & risky[2:]
    places = [
        RiskyPlace(float(x[a] - SPACING_M / 2), float(x[b - 1] + SPACING_M / 2), float(snatch[a:b].max() / KILO))
        for a, b in spells(risky)
    ]
    return Survey(x, snatch / KILO, places)


def as_mark(risky: RiskyPlace, train: Train) -> Mark:
    """A no-change place binds until the tail has left it, so on the track it is shorter by a train's length."""
    return Mark("no_change", risky.from_m, max(risky.to_m - train.length_m, risky.from_m))


def with_risky_places(run: Run) -> Run:
    line = run.line
    marks = [as_mark(risky, run.train) for risky in survey(line, run.train).places]
    note = f"{len(marks)} risky place(s) were found for this train, and are kept as no-change places."
    return replace(run, line=replace(line, marks=(*line.marks, *marks), notes=(*line.notes, note)))
