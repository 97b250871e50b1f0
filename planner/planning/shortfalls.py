"""What a card must say on its face about the terms that gave way, and about where the search fell short."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...common.units import KMH, Array
from ...routes.line import Station
from ...solvers.formulation.grid import brake_test_nodes
from ...solvers.formulation.layout import NEUTRAL
from ...solvers.formulation.limits import stands_astride
from ...solvers.formulation.rules import CRAWL_M_S, NEUTRAL_M_S
from ...solvers.formulation.sequence import overlong
from ...solvers.optimiser import Solution
from ..output.words import duration
from .refusals import place
from .run import Run
from .terms import Footing, Terms


def shortfalls(run: Run, footing: Footing, best: Solution, targets: Array | None, margins_asked: bool) -> list[str]:
    of_margins = _of_margins(run, footing.terms) if margins_asked else ()
    return [*of_margins, *_of_handling(run, footing.terms, best), *_of_search(run, footing, best, targets)]


def _places(run: Run, positions_m: Iterable[float]) -> str:
    return ", ".join(dict.fromkeys(place(run.line, x) for x in positions_m))


def _of_margins(run: Run, terms: Terms) -> Iterator[str]:
    if terms.share == 0:
        yield "Warning: this card keeps no margins, as the run fits only without them. It rides at the limits."
    elif terms.share < 1:
        yield f"Warning: this card keeps only {100 * terms.share:.0f} % of the margins, as the run fits with no more."
    if terms.brisk and terms.share:
        yield f"Warning: the brakes leave no room for a slow approach to the stop at {_places(run, terms.brisk)}."


def _of_handling(run: Run, terms: Terms, best: Solution) -> Iterator[str]:
    replay, problem, edges = best.run, best.run.problem, best.run.sequence.edges
    if terms.halts:
        yield (
            f"No cycle of the air brake keeps the low limit, so the train stops {len(terms.halts)} time(s) "
            f"to recharge: at {_places(run, terms.halts)}."
        )
    if terms.prompt_brake:
        yield (
            "Warning: the run fits only if the air brake releases at once, and with its second step at every braking. "
            "A real release takes time, so release earlier than printed, or expect to be late."
        )
    if terms.crawl_m_s < CRAWL_M_S:
        yield f"Warning: even at full power the train slows to under {CRAWL_M_S / KMH:.0f} km/h. It may stall."
    dead = problem.grid.rule[replay.samples.node] == NEUTRAL
    if len(slow := replay.samples.x[dead & (replay.speed < NEUTRAL_M_S - 0.2 * KMH)]):
        yield f"The train is under {NEUTRAL_M_S / KMH:.0f} km/h where it has no current, from {_places(run, slow[:1])}."
    if held := overlong(problem, replay.sequence, replay.seconds):
        longest_s = run.train.brakes.longest_step_s
        yield f"Warning: one step of the air brake is held over {longest_s:.0f} s, from {_places(run, edges[held])}."
    marks = problem.grid.x[brake_test_nodes(problem.grid)]
    begun = np.searchsorted(edges, marks + 0.1) - 1
    prepared = problem.modes.lags[replay.sequence.modes[begun]] | (problem.rules[0].preparation_s == 0)
    if len(early := marks[~prepared | (edges[begun] < marks - 1)]):
        yield f"The brake test at {_places(run, early)} begins before its mark, as the train must brake by then."
    halting = replace(run.line, stations=(*run.line.stations, *(Station("", x, 1.0) for x in terms.halts)))
    for mark in (mark for mark in run.line.marks if stands_astride(halting, run.train, mark)):
        yield (
            f"The train stands astride the no-change place at {place(run.line, mark.from_m)}, so the card cannot keep "
            "the regime unchanged there. Brake and start with care."
        )


def _of_search(run: Run, footing: Footing, best: Solution, targets: Array | None) -> Iterator[str]:
    optimiser = footing.optimiser
    if not best.on_time and targets is not None:
        late = best.run.arrivals_s(optimiser.problem.timed_m) - targets
        worst = int(np.argmax(abs(late)))
        yield (
            f"The optimiser found no card that keeps the time. This is the nearest that passes the replay: it reaches "
            f"{place(run.line, optimiser.problem.timed_m[worst])} {duration(abs(late[worst]))} "
            f"{'late' if late[worst] > 0 else 'early'}."
        )
    if optimiser.cut_short:
        yield "The search stopped at its deadline. This is the best card found by then that passes the replay."
    if optimiser.strategies.heat.failed:
        yield "The continuous optimiser failed. The card keeps the heating limit, but may be further from the best."
    if bursts := best.run.drivability[1]:
        yield f"{bursts} spell(s) of power are under the minimum time: no card without them was found."
