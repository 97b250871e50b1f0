"""Takes a run through the solvers, and says on the card where they fell short."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common.units import Array
from ...solvers.failures import Deadline
from ...solvers.formulation.grid import head_limits, stands_astride
from ...solvers.formulation.problem import Problem, pose
from ...solvers.jit import on_compile
from ...solvers.optimiser import Optimiser, Solution
from ...solvers.simulation.steady import steady_run
from ..card import Card
from ..output.words import duration
from .card_writer import in_units, write_card
from .refusals import check_starts, check_times, explained, place
from .restriction_costs import restriction_costs
from .run import Run
from .settings import Settings


def pose_run(run: Run, min_time_s: float) -> Problem:
    return pose(
        run.line, run.train, min_time_s=min_time_s, timed_m=run.timed_m, start_m_s=run.start_m_s, end_m_s=run.end_m_s
    )


def instruction_budget(run: Run, problem: Problem) -> int:
    """The most instructions that a driver should get."""
    line, train, grid = run.line, run.train, problem.grid
    limit_changes = np.count_nonzero(np.diff([speed for _, _, speed in head_limits(line, train)]))
    forced = sum(mark.kind in ("neutral", "brake_test") for mark in line.marks) + len(run.timed_m)
    budget = 5 + 4 * line.length_m / 10_000 + 4 * len(line.stops) + limit_changes + 3 * forced
    if not train.brakes.holds_speed:  # a pause goes with each braking, and a descent takes the cycles that it takes
        pulls_away = -grid.grade * train.inertia_kg > train.resistance_n(np.sqrt(2 * grid.top), powered=False)
        cycles = grid.length[pulls_away] @ (1 / np.sqrt(2 * grid.top[pulls_away])) / max(train.brakes.recharge_s, 30.0)
        budget += 1 + len(line.stops) + limit_changes / 2 + cycles * (1.5 if train.electric_brake is None else 0.5)
    return int(budget)


def _optimiser(run: Run, problem: Problem, settings: Settings, deadline: Deadline) -> Optimiser:
    if settings.change_cost is None:
        return Optimiser(problem, deadline, budget=instruction_budget(run, problem))
    return Optimiser(problem, deadline, change_cost=settings.change_cost / in_units(run.train, problem.cost_unit))


def _targets(run: Run, fastest_s: Array) -> Array | None:
    """The arrivals to keep. A free end gets the supplement on the fastest time from the last fixed point."""
    fixed = [timing.time_s for timing in run.timings]
    if len(fixed) == len(fastest_s):
        return np.array(fixed)
    if run.supplement_percent is None:
        return None
    last = np.diff(fastest_s, prepend=0)[-1] * (1 + run.supplement_percent / 100)
    return np.array([*fixed, (fixed[-1] if fixed else 0.0) + last])


def _on_time(run: Run, optimiser: Optimiser, targets: Array, fastest: Solution) -> Solution:
    """A section may beat its time in the fastest card, which is only fastest as a whole, but not flat out."""
    timed_m, flat_out_s = optimiser.problem.timed_m, optimiser.flat_out.node_time[optimiser.drafter.timed]
    fastest_s = fastest.run.arrivals_s(timed_m)
    if targets[-1] < fastest_s[-1] or (np.diff(targets - flat_out_s, prepend=0) < 0).any():
        check_times(run, targets, fastest_s)
    best = optimiser.on_time(targets, fastest)
    if (best.run.arrivals_s(timed_m) - targets).max() > 1:
        check_times(run, targets, fastest_s)
    return best


def solve(run: Run, settings: Settings, *, certify: bool, report: Callable[[str], None]) -> Card:
    deadline, problem = Deadline(settings.deadline_s), pose_run(run, settings.min_time_s)
    check_starts(run, problem)

    def optimiser_for(other: Run) -> Optimiser:
        return _optimiser(other, pose_run(other, settings.min_time_s), settings, deadline)

    compiling = on_compile(lambda: report("compiling the solver (first run only)"), deadline.extend)
    with compiling, explained(run, problem, settings.deadline_s):
        report("finding the fastest run")
        optimiser = _optimiser(run, problem, settings, deadline)
        best = fastest = optimiser.fastest()
        fastest_s = fastest.run.arrivals_s(problem.timed_m)
        targets = _targets(run, fastest_s)
        if targets is None:
            targets = fastest_s
        else:
            report("searching for the cheapest card")
            best = _on_time(run, optimiser, targets, fastest)
        steady = steady_run(problem, optimiser.grid, optimiser.ceiling, best.run.time_s)
        steady_used = problem.used(steady[1].cost, best.run.time_s) if steady else None
        card = write_card(run, best.run, fastest.run, targets[-1], steady_used)
        card.notes.extend(_shortfalls(run, optimiser, best, targets))
        costs, notes = restriction_costs(run, optimiser, fastest, best, optimiser_for, report)
        card = replace(card, restrictions=costs, notes=[*card.notes, *notes])
        if certify:
            from .certificate import certified

            report("proving the floor")
            card = certified(card, run.train, best.run, deadline.left_s)
    return card


def _shortfalls(run: Run, optimiser: Optimiser, best: Solution, targets: Array) -> list[str]:
    notes, late = [], best.run.arrivals_s(optimiser.problem.timed_m) - targets
    if not best.on_time:
        worst = int(np.argmax(abs(late)))
        notes.append(
            f"The optimiser found no card that keeps the time. This is the nearest that passes the replay: it reaches "
            f"{place(run.line, optimiser.problem.timed_m[worst])} {duration(abs(late[worst]))} "
            f"{'late' if late[worst] > 0 else 'early'}."
        )
    for mark in (mark for mark in run.line.marks if stands_astride(run.line, run.train, mark)):
        notes.append(
            f"The train stands astride the no-change place at {place(run.line, mark.from_m)}, so the card cannot keep "
            "the regime unchanged there. Brake and start with care."
        )
    if optimiser.cut_short:
        notes.append("The search stopped at its deadline. This is the best card found by then that passes the replay.")
    if optimiser.heat.failed:
        notes.append(
            "The continuous optimiser failed. The card keeps the heating limit, but may be further from the best."
        )
    instructions, bursts = best.run.drivability
    if bursts:
        notes.append(f"{bursts} spell(s) of power are under the minimum time: no card without them was found.")
    if optimiser.budget and instructions > optimiser.budget:
        notes.append(f"The card has {instructions} instructions: none with {optimiser.budget} or fewer was found.")
    return notes
