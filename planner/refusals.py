"""Why a run is impossible, in railway terms."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..routes.errors import ImpossibleRunError, OutOfTimeError
from ..routes.files.wording import shown
from ..routes.line import Line
from ..routes.units import KILO, KMH, PERMILLE, Array
from ..solvers import layout as at
from ..solvers.failures import DeadEndError, DeadlineError, RunawayError, StallError, TooFastError, UnsolvedError
from ..solvers.grid import head_spans, node_at
from ..solvers.problem import Problem
from .output.words import duration
from .run import Run

NEARBY_M = 400.0
TIME_SLACK_S = 0.5  # a time this much under the fastest is only its rounding
RULES = {
    "neutral": "the neutral section",
    "brake_test": "the brake test",
    "no_change": "the place where the regime must not change",
}


def place(line: Line, position_m: float) -> str:
    """Such as "km 12.4 (after 'B')"."""
    passed = [station for station in line.stations if station.position_m <= position_m + 1 and station.name]
    where = f"km {line.chainage.km(position_m):.1f}"
    if not passed:
        return where
    return f"{where} ({'at' if position_m - passed[-1].position_m < 50 else 'after'} {shown(passed[-1].name)})"


@contextmanager
def explained(run: Run, problem: Problem, deadline_s: float) -> Iterator[None]:
    """Turns the solvers' failures into the errors that users see."""
    try:
        yield
    except StallError as stall:
        raise ImpossibleRunError(_stall(run, problem, stall.position_m)) from None
    except RunawayError as runaway:
        raise ImpossibleRunError(_runaway(run, problem, runaway)) from None
    except TooFastError as too_fast:
        raise ImpossibleRunError(
            f"The train cannot start at {run.start_m_s / KMH:.0f} km/h: the limits and stops ahead allow at most "
            f"{math.floor(too_fast.highest_m_s / KMH * 10) / 10:g} km/h there."
        ) from None
    except DeadEndError as dead_end:
        raise ImpossibleRunError(_dead_end(run, problem, dead_end.position_m)) from None
    except UnsolvedError:
        raise ImpossibleRunError(
            "The optimiser found no card that passes the replay: the train is at the very edge of what it can do on "
            "this line. Try a lighter train or a shorter minimum time on a notch."
        ) from None
    except DeadlineError:
        raise OutOfTimeError(f"No card was found within the deadline of {deadline_s:g} s. Allow more time.") from None


def _grade(problem: Problem, node: int) -> tuple[float, float]:
    """The grade under the train with its curves, in per mille, and its force in N."""
    step = problem.grid[node]
    train = problem.trains[step.zone]
    return step.grade * train.inertia_kg / train.weight_n / PERMILLE, step.grade * train.inertia_kg


def _rule_near(run: Run, position_m: float) -> str | None:
    spans = (
        (max(start - position_m, position_m - end, 0), f"{name} at {place(run.line, start)}")
        for kind, name in RULES.items()
        for start, end in head_spans(run.line, run.train, kind)
    )
    distance, words = min(spans, default=(math.inf, ""))
    return words if distance < NEARBY_M else None


def _stall(run: Run, problem: Problem, position_m: float) -> str:
    grid = problem.grid
    node = int(node_at(grid, np.array(position_m)))
    starting = bool(grid.stop[node])
    if not starting:
        node += int(np.argmax(grid.grade[node : node + 5]))
    grade, grade_n = _grade(problem, node)
    where = f"{place(run.line, position_m)}, on {grade:.1f} ‰ with curves"
    if grid.rule[node] == at.NEUTRAL:
        return (
            f"The train comes to a stand in {_rule_near(run, grid.x[node])}, on {grade:.1f} ‰ with curves: even at "
            "full power before it, it cannot carry enough speed to coast through. "
            "Lighten it, or lift a limit or stop ahead of it."
        )
    train = problem.trains[grid.zone[node]]
    usable = [
        notch for notch in train.notches if (notch.speed_m_s[0] == 0 if starting else notch.running)
    ] or train.notches
    surplus = [
        (effort - float(train.resistance_n(speed, powered=True)), effort)
        for notch in usable
        for speed, effort in list(zip(notch.speed_m_s, notch.effort_n, strict=True))[: 1 if starting else None]
    ]
    spare, effort = max(surplus)
    missing, rule = grade_n - spare, _rule_near(run, position_m)
    cause = f" after {rule}" if rule else ""
    if missing <= 0:
        return (
            f"The train stalls at {where}{cause}: at the speed that it has left there, its notches cannot hold the "
            f"{(grade_n + effort - spare) / KILO:.0f} kN that the climb takes. Lighten the train or add a banker."
        )
    failure = "cannot start" if starting else "stalls"
    return f"The train {failure} at {where}{cause}: {_lacking(effort + missing, effort)}. Lighten it or add a banker."


def _lacking(needed_n: float, effort_n: float) -> str:
    return (
        f"it needs {needed_n / KILO:.0f} kN and has at most {effort_n / KILO:.0f} kN, "
        f"so {math.ceil((needed_n - effort_n) / KILO)} kN are missing"
    )


def check_starts(run: Run, problem: Problem) -> None:
    """Breakaway takes more than running does, where the train file says how much."""
    grid = problem.grid
    for node in np.flatnonzero(grid.stop[:-1]):
        train = problem.trains[grid.zone[node]]
        grade, grade_n = _grade(problem, int(node))
        effort = max(notch.effort_n[0] for notch in train.notches if notch.speed_m_s[0] == 0)
        needed = grade_n + train.starting_resistance_n
        if train.starting_resistance_n and needed > effort:
            raise ImpossibleRunError(
                f"The train cannot break away at {place(run.line, grid.x[node])}, on {grade:.1f} ‰ with curves: "
                f"{_lacking(needed, effort)}. Lighten it, add a banker or pass without stopping."
            )


def _runaway(run: Run, problem: Problem, runaway: RunawayError) -> str:
    grid = problem.grid
    first, last = node_at(grid, np.array([runaway.from_m, runaway.to_m]))
    node = int(first + np.argmin(grid.grade[first : max(last, first + 1)]))
    grade, grade_n = _grade(problem, node)
    train = problem.trains[grid.zone[node]]
    speed = math.sqrt(2 * grid.top[node])
    held = float(train.brakes.at(speed) + train.resistance_n(speed, powered=False))
    if brake := train.electric_brake:
        held += float(np.interp(speed, brake.speed_m_s, brake.effort_n, 0, 0))
    return (
        f"The brakes cannot hold the train on the descent from {place(run.line, runaway.from_m)} to "
        f"{place(run.line, runaway.to_m)}: at {-grade:.1f} ‰ it pulls with {-grade_n / KILO:.0f} kN, against "
        f"{held / KILO:.0f} kN of brakes and resistance at {speed / KMH:.0f} km/h. The train needs stronger brakes."
    )


def _dead_end(run: Run, problem: Problem, position_m: float) -> str:
    grid = problem.grid
    node = int(node_at(grid, np.array(position_m)))
    grade, _ = _grade(problem, node)
    where = f"{place(run.line, position_m)}, on {grade:.1f} ‰ with curves"
    if run.end_m_s and grid.x[-1] - position_m < NEARBY_M:
        return f"The train cannot be at {run.end_m_s / KMH:.0f} km/h at the end of the run. Ask for a lower speed."
    if rule := _rule_near(run, position_m):
        return (
            f"No way of driving gets the train through {rule} within the rules; the last try ends at {where}. "
            "Lighten the train, or change the limits and stops around it."
        )
    ahead = grid.x[grid.stop & (grid.x > position_m) & (grid.x < position_m + NEARBY_M)]
    if len(ahead) and not run.train.brakes.holds_speed:
        return (
            f"The train cannot both keep the limits before the stop at {place(run.line, ahead[0])}, on {grade:.1f} ‰ "
            "with curves, and stop there: there is no room to release and recharge the air brake in between. "
            "It needs an electric brake or a shorter recharge, or the lowest limit must begin earlier."
        )
    if grade < 0 and not run.train.brakes.holds_speed:
        return (
            f"The brakes cannot hold the train on the descent at {where}: it gains more speed during each recharge "
            "than the limit allows. It needs an electric brake, or stronger air brakes."
        )
    if grade > 0 and run.train.heating:
        return (
            f"The train cannot get up the climb at {where}: every notch that keeps it moving takes the motors "
            f"over their limit of {run.train.heating.limit_c:g} °C before the top, or is only for starting. "
            "Lighten the train or add a banker."
        )
    return (
        f"No way of driving gets the train past {where}: none of its running notches and brakes keeps it moving "
        "within the limit there. Lighten the train or add a banker."
    )


def check_times(run: Run, targets_s: Array, fastest_s: Array) -> None:
    """Each section between fixed times must be at least as long as in the fastest run."""
    names = ["the start", *(shown(t.name) if t.name else "the end" for t in run.timings), "the end"]
    for i, (asked, least) in enumerate(zip(np.diff(targets_s, prepend=0), np.diff(fastest_s, prepend=0), strict=True)):
        if asked < least - TIME_SLACK_S:
            stretch = (
                "this run" if len(targets_s) == 1 else f"the run from {names[i]} to {names[i + 1]}, dwell included,"
            )
            shortest = math.ceil(least * 10) / 10
            raise ImpossibleRunError(
                f"The shortest possible time for {stretch} is {duration(math.ceil(least))} ({shortest:g} s), but only "
                f"{duration(max(asked, 0))} ({asked:g} s) is allowed. Allow at least {math.ceil(least - asked)} s more."
            )
