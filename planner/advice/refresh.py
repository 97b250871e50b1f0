"""The work that follows an event: tables for the changed track, made apart from the advisor."""

from dataclasses import dataclass

from ...solvers.advisory.cost_to_go import Future, patch
from ...solvers.advisory.course import Course, differing
from ...solvers.advisory.motion import Rig


@dataclass(frozen=True, eq=False)
class Refreshed:
    course: Course
    future: Future
    version: int


@dataclass(frozen=True, eq=False)
class RefreshJob:
    """Brings the tables in line with the trip's events. It touches no advisor, and releases the GIL."""

    rig: Rig
    base: Course
    tables: Future
    course: Course
    passed: int  # stages behind the train need no tables
    version: int

    def __call__(self) -> Refreshed:
        changed = differing(self.course, self.base)
        changed[: self.passed] = False
        course = self.course
        future = patch(self.rig, course.stages, self.tables, course.tops, course.limits, changed)
        return Refreshed(course, future, self.version)
