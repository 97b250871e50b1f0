"""A trip of a few hundred metres that touches every kernel of the advisor and none of the planner."""

import numpy as np

from ...models.train import Brakes, Curve, Resistance, Train
from ...routes.line import Line, Steps
from ...solvers.advisory.course import course_of, model_of
from ...solvers.advisory.estimator import update
from ...solvers.advisory.local_search import decide
from ...solvers.formulation.pose import NO_MARGINS, pose
from ...solvers.jit import is_cached
from ..card import Card, Route, Summary, Trace
from .advisor import Advisor
from .guide import prepare
from .messages import Fix, NewRestriction


def _line_and_train() -> tuple[Line, Train]:
    level, speeds, drag = Steps(np.zeros(1), np.zeros(1)), np.array([0.0, 20.0]), Resistance(1e3, 0.0, 5.0)
    line = Line("", 300.0, level, level, Steps(np.zeros(1), np.array([10.0])))
    envelope = Curve(speeds, np.full(2, 5e4), speeds * 6e4, np.zeros(2))
    train = Train("", 1e5, 0.0, 1e5, 0.0, 20.0, drag, drag, (envelope,), Brakes(speeds, np.full(2, 5e4)), stepless=True)
    return line, train


def is_warm() -> bool:
    return is_cached(decide) and is_cached(update)


def warm_up() -> None:
    """Loads or compiles every kernel that a trip uses, so that no fix has to wait for it."""
    trace = Trace([0.0, 300.0], [0.0, 60.0], [0.0, 0.0], [0.0, 0.0])
    route = Route("", 0.0, [(0.0, 36.0)], [], [], [], [])
    card = Card("", Summary(60.0, 60.0, 50.0, 300.0, 100.0, 0.0, 0), [], trace, [], route, None)
    advisor = Advisor(prepare(*_line_and_train(), card))
    for second in range(3):
        advisor.advise(Fix(second, second**2, 3.6 * second))
    advisor.report(NewRestriction(100.0, 200.0, 20.0))


def warm_up_filter() -> None:
    """Compiles the filter, which `warm_up` comes to last. Run beside it, this fills the cache in time."""
    from ...solvers.advisory import estimator, watch
    from ...solvers.advisory.dynamics import Belief, new_states

    problem = pose(*_line_and_train())
    model = model_of(problem, NO_MARGINS, None)
    grid, estimate, orders = course_of(problem, model).grid, estimator.new_estimate(0.0), new_states(2)
    estimator.seat(estimate, grid, 0.0, 0.0, 0.0)
    update(model, grid, estimate, orders, (1.0, 0.0, 0.0), 0.0, True)
    watch.look(model, grid, estimate, orders, watch.new_watch(0.0), 1.0, 0.0)
    estimator.foresee(model, grid, Belief(), estimate, orders, 0.0, 4.0, new_states(1), new_states(1))
