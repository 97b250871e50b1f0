"""Why a run is impossible, in railway terms."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...common.errors import ImpossibleRunError, OutOfTimeError
from ...common.files.wording import shown
from ...common.units import KILO, KMH, PERMILLE, Array
from ...routes.line import Line
from ...solvers.failures import DeadEndError, DeadlineError, RunawayError, StallError, TooFastError, UnsolvedError
from ...solvers.formulation import layout as at
from ...solvers.formulation.grid import node_at
from ...solvers.formulation.limits import head_spans
from ...solvers.formulation.pose import NO_MARGINS
from ...solvers.formulation.problem import Problem
from ..output.words import duration
from .run import SAME_PLACE_M, Run
from .settings import Settings
from .terms import Terms, pose_run

NEARBY_M = 400.0
TIME_SLACK_S = 0.5  # a time this much under the fastest is only its rounding
END_SLACK_M_S = 0.5 * KMH  # an end speed this much over the limit is taken as the limit
RULES = {
    "neutral": "the neutral section",
    "brake_test": "the brake test",
    "unpowered": "the track with no current",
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
def explained(run: Run, settings: Settings) -> Iterator[None]:
    """Turns the solvers' failures into the errors that users see."""
    problem = pose_run(run, settings, Terms())
    check_starts(run, problem)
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
    except UnsolvedError as unsolved:
        grade, _ = _grade(problem, int(node_at(problem.grid, np.array(unsolved.position_m))))
        raise ImpossibleRunError(
            f"No way of driving was found that keeps the rule '{unsolved.rule}' at "
            f"{place(run.line, unsolved.position_m)}, on {grade:.1f} ‰ with curves. "
            "The train is at the edge of what it can do there: try a lighter one."
        ) from None
    except DeadlineError:
        raise OutOfTimeError(
            f"No card was found within the deadline of {settings.deadline_s:g} s. Allow more time."
        ) from None


def _grade(problem: Problem, node: int) -> tuple[float, float]:
    """The grade under the train with its curves, in per mille, and its force in N."""
    step = problem.grid[node]
    train = problem.trains[step.zone]
    return step.grade * train.inertia_kg / train.weight_n / PERMILLE, step.grade * train.inertia_kg


def _rule_near(run: Run, position_m: float) -> str | None:
    spans = (
        (max(start - position_m, position_m - end, 0), f"{name} at {place(run.line, start)}")
        for kind, name in RULES.items()
        for start, end in head_spans(run.line, run.train, kind, NO_MARGINS)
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
    if starting and grid.rule[node] in (at.NEUTRAL, at.BRAKE_TEST):
        kind = "neutral" if grid.rule[node] == at.NEUTRAL else "brake_test"
        remedy = {
            "neutral": "it stands in a neutral section, and can draw no current. Move the stop or the mark",
            "brake_test": "a running brake test is marked where it stands. Move the mark to where the train has speed",
        }
        return f"The train cannot start at {place(run.line, position_m)}: {remedy[kind]}."
    if grid.rule[node] == at.NEUTRAL:
        return (
            f"The train comes to a stand in {_rule_near(run, grid.x[node])}, on {grade:.1f} ‰ with curves: even at "
            "full power before it, it cannot carry enough speed to coast through. "
            "Lighten it, or take away a low limit or a stop before the section."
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
    """Breakaway takes more than running does, where the train file says how much. The end speed must be allowed."""
    grid = problem.grid
    if run.end_m_s > (allowed := math.sqrt(2 * grid.top[-1])) + END_SLACK_M_S:
        raise ImpossibleRunError(
            f"The train cannot be at {run.end_m_s / KMH:.0f} km/h at the end of the run: its limit there is "
            f"{math.floor(allowed / KMH + 1e-3)} km/h. Ask for a lower speed."
        )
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
    # The braking curve fails near the foot of the descent, but the descent is where it gets too steep.
    gentle = np.flatnonzero(-grid.grade[:node] * train.inertia_kg < held)
    from_m = min(runaway.from_m, float(grid.x[gentle[-1] + 1]) if len(gentle) else 0.0)
    return (
        f"The brakes cannot hold the train on the descent from {place(run.line, from_m)} to "
        f"{place(run.line, runaway.to_m)}: at {-grade:.1f} ‰ it pulls with {-grade_n / KILO:.0f} kN, against "
        f"{held / KILO:.0f} kN of brakes and resistance at {speed / KMH:.0f} km/h. The train needs stronger brakes."
    )


def _dead_end(run: Run, problem: Problem, position_m: float) -> str:
    """The search knows only where it ran out of ways, so a cause is named only where the figures bear it out."""
    grid = problem.grid
    node = int(node_at(grid, np.array(position_m)))
    where = f"{place(run.line, position_m)}, on {_grade(problem, node)[0]:.1f} ‰ with curves"
    if run.end_m_s and grid.x[-1] - position_m < NEARBY_M:
        return f"The train cannot be at {run.end_m_s / KMH:.0f} km/h at the end of the run. Ask for a lower speed."
    if run.start_m_s and position_m < run.start_m_s * (run.train.brakes.preparation_s + problem.modes.min_s[at.COAST]):
        return (
            f"The train cannot start at {run.start_m_s / KMH:.0f} km/h at {where}: no way of driving from there keeps "
            "the limits, with the time that its brakes take to act. Ask for a lower speed."
        )
    if pin := next((pin for pin in run.pins if pin.from_m - NEARBY_M < position_m < pin.to_m + 5 * NEARBY_M), None):
        return f"No way of driving keeps the row pinned at {place(run.line, pin.from_m)}: the last try ends at {where}."
    if rule := _rule_near(run, position_m):
        return (
            f"No way of driving gets the train through {rule} within the rules; the last try ends at {where}. "
            "Change the train's mass, or the limits and stops around it."
        )
    causes = (cause(run, problem, node) for cause in (_too_steep, _too_hot, _no_room))
    return next(filter(None, causes), None) or (
        f"No way of driving gets the train past {where}, within the limit, the pauses of its brakes and a minimum "
        f"time of {problem.modes.min_s[at.FULL_POWER]:g} s on a notch. Try a shorter minimum time or a lighter train."
    )


def _too_steep(run: Run, problem: Problem, node: int) -> str | None:
    """A descent on which a recharge puts back more speed than the brakes can have taken off."""
    grid = problem.grid
    train, top = problem.trains[grid.zone[node]], math.sqrt(2 * grid.top[node])
    grade, grade_n = _grade(problem, node)
    brakes = train.brakes
    pull = -grade_n - float(train.resistance_n(top, powered=False))
    gain = pull / train.inertia_kg * (brakes.recharge_s + brakes.preparation_s)
    if brakes.holds_speed or gain < (top - math.sqrt(2 * max(grid.release[node], grid.floor[node]))) / 2:
        return None
    return (
        f"The brakes cannot hold the train on the descent at {place(run.line, grid.x[node])}: at {-grade:.1f} ‰ it "
        f"gains {gain / KMH:.0f} km/h unbraked between a release and the next application, which the air brake cannot "
        f"make up for under the limit of {top / KMH:.0f} km/h. It needs stronger brakes, "
        f"{'' if train.electric_brake else 'an electric brake, '}or a shorter recharge."
    )


def _too_hot(run: Run, problem: Problem, node: int) -> str | None:
    """A climb that no running notch holds, or none without overheating."""
    grid = problem.grid
    train, (grade, grade_n) = problem.trains[grid.zone[node]], _grade(problem, node)
    spare, rises = [], []
    for notch in (notch for notch in train.notches if notch.running):
        speed = np.union1d(notch.speed_m_s, np.linspace(notch.speed_m_s[0], notch.speed_m_s[-1], 200))
        speed = speed[speed**2 / 2 <= grid.top[node]]
        effort, needed = np.interp(speed, notch.speed_m_s, notch.effort_n), train.resistance_n(speed, powered=True)
        needed = needed + grade_n
        spare += zip((effort - needed).tolist(), effort.tolist(), strict=True)
        if train.heating and grade > 0:
            share = needed / np.maximum(effort, 1.0) if train.stepless else 1.0
            current = np.interp(speed, notch.speed_m_s, notch.current_a) * share**notch.current_exponent
            rises += (train.heating.steady(current) * notch.heat_factor * train.heating.factor)[
                effort >= needed
            ].tolist()
    if grade <= 0 or not spare:
        return None
    climb = f"The train cannot get up the climb at {place(run.line, grid.x[node])}, on {grade:.1f} ‰ with curves"
    most, effort = max(spare)
    if most < 0:
        return f"{climb}: on its running notches {_lacking(effort - most, effort)}. Lighten it or add a banker."
    if train.heating and min(rises) > train.heating.limit_c:
        return (
            f"{climb}: the {(effort - most) / KILO:.0f} kN that it takes would heat the motors towards a rise of "
            f"{min(rises):.0f} °C, and they pass their limit of {train.heating.limit_c:g} °C before the top. "
            "Lighten the train or add a banker."
        )
    return None


def _no_room(run: Run, problem: Problem, node: int) -> str | None:
    """A stop too soon after the one before it, or after a braking."""
    grid = problem.grid
    position_m, rests = grid.x[node], grid.x[grid.stop]
    ahead, behind = rests[rests > position_m], rests[rests <= position_m]
    if not len(ahead) or ahead[0] - position_m > NEARBY_M:
        return None
    stop = place(run.line, ahead[0])
    if len(behind) and ahead[0] - behind[-1] < NEARBY_M:
        return (
            f"The {ahead[0] - behind[-1]:.0f} m before the stop at {stop} are too short to start, keep the minimum "
            "time on a notch and brake. Shorten the minimum time, or leave out one of the two stops."
        )
    grade, _ = _grade(problem, node)
    if run.train.brakes.holds_speed or grade >= 0:
        return None
    return (
        f"The train cannot both keep the limits before the stop at {stop}, on {grade:.1f} ‰ with curves, and stop "
        "there: there is no room to release and recharge the air brake in between. "
        "It needs an electric brake or a shorter recharge, or the lowest limit must begin earlier."
    )


def check_times(run: Run, targets_s: Array, fastest_s: Array) -> None:
    """Each section between fixed times must be at least as long as in the fastest run."""
    line = run.line
    ends_m = [0.0, *(timing.position_m for timing in run.timings), line.length_m]
    for i, (asked, least) in enumerate(zip(np.diff(targets_s, prepend=0), np.diff(fastest_s, prepend=0), strict=True)):
        if asked >= least - TIME_SLACK_S:
            continue
        start, end = ends_m[i : i + 2]
        # A timetable is read from the departure, so the dwell before it is no part of the section.
        within_s = run.dwell_s(start + 2 * SAME_PLACE_M, end)
        before_s = run.dwell_s(start, end) - within_s
        asked, least = asked - before_s, least - before_s
        stretch = "this run" if len(targets_s) == 1 else f"the run from {_called(line, start)} to {_called(line, end)}"
        stretch += f", with {within_s:.0f} s of dwell," if within_s else ""
        raise ImpossibleRunError(
            f"The shortest possible time for {stretch} is {duration(math.ceil(least))} "
            f"({math.ceil(least * 10) / 10:g} s), but only {duration(max(asked, 0))} ({max(asked, 0):g} s) is allowed. "
            f"Allow at least {math.ceil(least - asked)} s more."
        )


def _called(line: Line, position_m: float) -> str:
    names = (shown(s.name) for s in line.stations if s.name and abs(s.position_m - position_m) < SAME_PLACE_M)
    return next(names, place(line, position_m))
