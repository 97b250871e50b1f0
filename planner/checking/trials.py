"""One run made ready for driving rows over it, and the faults that no card may have."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...common.units import KMH, Array
from ...solvers.formulation.pose import pose
from ...solvers.simulation.rehearsal.course import course_of
from ...solvers.simulation.rehearsal.driver import Drive, departure, drive
from ...solvers.simulation.rehearsal.layout import Case, Orders
from ..card_record import Instruction
from ..planning.run import Run
from .orders import OrderWriter, checkpoints

OVERSPEED_KMH = 0.5  # by which a limit may be passed
NOTICED_KMH, CREEPING_M_S = 0.2, 3 * KMH  # a near miss of a limit, and of a stall
OVERRUN_M = 2.0
OVERHEAT_C = 0.1  # the rounding of the tables

PLANNED = Case()


@dataclass(frozen=True)
class Fault:
    kind: Literal["limit", "overrun", "stall", "heating"]
    position_m: float  # where it begins
    size: float  # km/h, m or °C too many; 0 for a stall
    row: int
    bound: float = 0.0  # the limit, in km/h or °C
    case: Case = PLANNED


class Trials:
    """With `attentive_under_m_s` the driver keeps that far under the limits by his own judgement, whatever the rows."""

    def __init__(self, run: Run, attentive_under_m_s: float | None = None) -> None:
        problem = pose(run.line, run.train, start_m_s=run.start_m_s, end_m_s=run.end_m_s)
        self.run, self.course = run, course_of(problem, attentive_under_m_s or 0.0)
        self.start = departure(run.start_m_s, problem.initial_rise_c)
        self._writer = OrderWriter(run.train, self.course.service_step, attentive=attentive_under_m_s is not None)

    def written(self, rows: Sequence[Instruction]) -> tuple[Orders, Array]:
        return self._writer.orders(rows), checkpoints(rows)

    def drive(self, rows: Sequence[Instruction], case: Case = PLANNED) -> tuple[Drive, list[Fault]]:
        orders, points = self.written(rows)
        done = drive(self.course, case, orders, points, self.start)
        return done, self.faults(done, orders, case)

    def first_faults(self, rows: Sequence[Instruction], cases: Sequence[Case]) -> list[Fault]:
        """Those of the first case that has any."""
        orders, points = self.written(rows)
        found = (self.faults(drive(self.course, case, orders, points, self.start), orders, case) for case in cases)
        return next(filter(None, found), [])

    def faults(self, done: Drive, orders: Orders, case: Case, *, narrowly: bool = False) -> list[Fault]:
        """In running order. Each spell over a limit is one. `narrowly` also counts those that were nearly made."""
        samples, heating, found = np.asarray(done.samples), self.run.train.heating, list[Fault]()
        orders_of = np.asarray(orders)
        x, order = samples["x"], samples["order"]

        def add(kind: Literal["limit", "overrun", "stall", "heating"], index: int, size: float, bound: float) -> None:
            found.append(Fault(kind, float(x[index]), float(size), int(orders["row"][order[index]]), bound, case))

        excess = samples["excess"] / KMH
        for first, end in spells(excess > (NOTICED_KMH if narrowly else OVERSPEED_KMH)):
            worst = first + int(excess[first:end].argmax())
            add("limit", first, excess[worst], float(self.course.limits[samples["node"][worst]] / KMH))
        for index in np.flatnonzero(samples["beyond_m"] > OVERRUN_M).tolist():
            add("overrun", index, samples["beyond_m"][index], 0.0)
        if heating is not None:
            over = samples["rise"] * heating.factor - max(heating.limit_c, heating.initial_rise_c * heating.factor)
            for first, end in spells(over > OVERHEAT_C):
                add("heating", first, over[first:end].max(), heating.limit_c)
        if done.stalled:
            add("stall", len(x) - 1, 0.0, math.nan)
        elif narrowly and len(slow := np.flatnonzero(samples["v"][1:] < np.minimum(samples["v"][:-1], CREEPING_M_S))):
            given = orders_of[order[slow]]
            for index in slow[~given["stops"] & (given["wait_s"] + given["power_below"] == 0)][:1].tolist():
                add("stall", index, 0.0, math.nan)
        return sorted(found, key=lambda fault: fault.position_m)


def spells(flags: np.ndarray) -> list[tuple[int, int]]:
    """The first index and the end of each unbroken run of true values."""
    if not flags.any():
        return []
    turns = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(turns[::2], turns[1::2], strict=True))
