"""A trip of a few hundred metres that touches every kernel of the advisor and none of the planner."""

import numpy as np

from ...models.train import Brakes, Curve, Resistance, Train
from ...routes.line import Line, Steps
from ..card import Card, Route, Summary, Trace
from .advisor import Advisor
from .guide import prepare
from .messages import Fix, NewRestriction


def rehearse() -> None:
    level, speeds, drag = Steps(np.zeros(1), np.zeros(1)), np.array([0.0, 20.0]), Resistance(1e3, 0.0, 5.0)
    line = Line("", 300.0, level, level, Steps(np.zeros(1), np.array([10.0])))
    envelope = Curve(speeds, np.full(2, 5e4), speeds * 6e4, np.zeros(2))
    train = Train("", 1e5, 0.0, 1e5, 0.0, 20.0, drag, drag, (envelope,), Brakes(speeds, np.full(2, 5e4)), stepless=True)
    trace = Trace([0.0, 300.0], [0.0, 60.0], [0.0, 0.0], [0.0, 0.0])
    route = Route("", 0.0, [(0.0, 36.0)], [], [], [], [])
    card = Card("", Summary(60.0, 60.0, 50.0, 300.0, 100.0, 0.0, 0), [], trace, [], route, None)
    advisor = Advisor(prepare(line, train, card))
    advisor.advise(Fix(0.0, 0.0, 0.0))
    advisor.advise(Fix(1.0, 0.0, 0.0))
    advisor.report(NewRestriction(100.0, 200.0, 20.0))
