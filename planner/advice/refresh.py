"""The work that follows an event: tables for the changed track, made apart from the advisor."""

from dataclasses import dataclass

from ...solvers.advisory.cost_to_go import CostToGo, patch
from ...solvers.advisory.course import Course
from ...solvers.advisory.dynamics import Model


@dataclass(frozen=True, eq=False)
class Refreshed:
    course: Course
    tables: CostToGo
    version: int


@dataclass(frozen=True, eq=False)
class RefreshJob:
    """Brings the tables in line with the trip's events. It touches no advisor, and releases the GIL."""

    model: Model
    base: Refreshed
    course: Course
    passed_m: float  # the track behind needs no tables
    version: int

    def __call__(self) -> Refreshed:
        stages, tops = self.course.stages, self.course.tops
        changed = (abs(tops - self.base.course.tops) > 1e-3) & (stages["x"] >= self.passed_m)
        return Refreshed(self.course, patch(self.model, stages, self.base.tables, tops, changed), self.version)
