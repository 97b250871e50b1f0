"""A trip of a few hundred metres that touches every kernel of the advisor and none of the planner."""

import numpy as np

from ...models.train import Brakes, Curve, Resistance, Train
from ...routes.line import Line, Steps
from ...solvers.advisory import estimator as live_filter
from ...solvers.advisory.aim import Scene
from ...solvers.advisory.cost_to_go import blank_future
from ...solvers.advisory.course import USUAL_CARE, course_of, new_curves, rig_of
from ...solvers.advisory.cycle import BOUND
from ...solvers.advisory.decision import KEPT, decide, new_contest
from ...solvers.advisory.guard import new_state
from ...solvers.advisory.motion import Belief
from ...solvers.advisory.rollout import foresee, ride
from ...solvers.formulation.layout import AIR
from ...solvers.formulation.pose import pose
from ...solvers.jit import is_cached
from ..card import Card, Route, Summary, Trace
from .advisor import Advisor
from .fixes import Sample
from .guide import prepare
from .messages import Fix, NewRestriction


def _line_and_train() -> tuple[Line, Train]:
    level, speeds, drag = Steps(np.zeros(1), np.zeros(1)), np.array([0.0, 20.0]), Resistance(1e3, 0.0, 5.0)
    line = Line("", 300.0, level, level, Steps(np.zeros(1), np.array([10.0])))
    envelope = Curve(speeds, np.full(2, 5e4), speeds * 6e4, np.zeros(2))
    train = Train("", 1e5, 0.0, 1e5, 0.0, 20.0, drag, drag, (envelope,), Brakes(speeds, np.full(2, 5e4)), stepless=True)
    return line, train


def is_rehearsed() -> bool:
    return is_cached(decide)


def rehearse() -> None:
    """Loads or compiles every kernel that a trip uses, so that no fix has to wait for it."""
    trace = Trace([0.0, 300.0], [0.0, 60.0], [0.0, 0.0], [0.0, 0.0])
    route = Route("", 0.0, [(0.0, 36.0)], [], [], [], [])
    card = Card("", Summary(60.0, 60.0, 50.0, 300.0, 100.0, 0.0, 0), [], trace, [], route, None)
    advisor = Advisor(prepare(*_line_and_train(), card))
    advisor.advise(Fix(0.0, 0.0, 0.0))
    advisor.advise(Fix(1.0, 0.0, 0.0))
    advisor.report(NewRestriction(100.0, 200.0, 20.0))


def rehearse_ahead() -> None:
    """Compiles the ride and the filter, which `rehearse` comes to late. Run beside it, this fills the cache in time."""
    line, train = _line_and_train()
    problem = pose(line, train)
    rig = rig_of(problem, train, None)
    course, contest = course_of(problem, rig, np.zeros(0), np.zeros(0)), new_contest()
    grid, saddle, zeros = course.grid, contest.saddle, np.zeros(len(course.stages))
    future = blank_future(course.tops, np.zeros(len(zeros), BOUND))
    scene = Scene(grid, new_curves(course), course.stages, future, zeros, zeros)
    script, tally, steps = contest.scripts[KEPT], contest.tallies[KEPT], contest.steps[KEPT]
    ride(rig, scene, USUAL_CARE, Belief(), script, 2, np.inf, saddle, tally, steps)

    estimate, orders = live_filter.new_filter(0.0), np.array([[-np.inf, AIR, 0.0]])
    foresee(rig, grid, estimate, orders, 3.0, True, new_state(), saddle.node)
    live_filter.seat(estimate, grid, *Sample(0.0, 0.0, 0.0))
    live_filter.update(rig, grid, estimate, orders, *Sample(1.0, 0.0, 0.0), True)
