"""The windows that a user sets, in steps, and the reason when they leave no timetable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from ...common.errors import ImpossibleRunError
from ..output.words import clock, duration
from .legs import Leg

DAY_S = 86400

Window = tuple[float | None, float | None]  # least and most; None is open


@dataclass(frozen=True)
class Room:
    """What one leg may do, in steps."""

    running: range
    elapsed: range  # the running times summed up to its end


def find_room(
    legs: Sequence[Leg],
    total: int,
    running_s: Mapping[str, Window],
    arrival_clock_s: Mapping[str, Window],
    start_clock_s: float,
) -> list[Room]:
    """Narrows each leg to the times that can be part of a timetable. Windows go by the station that ends the leg."""
    step_s = legs[0].step_s
    standing_s = [0, *accumulate(leg.dwell_s for leg in legs[:-1])]
    running = [_running(leg, running_s.get(leg.end.name, (None, None))) for leg in legs]

    reach: list[tuple[float, float]] = [(0, 0)]
    for leg, (fewest, most), stood_s in zip(legs, running, standing_s, strict=True):
        soonest, latest = reach[-1][0] + fewest, reach[-1][1] + most
        window = arrival_clock_s.get(leg.end.name, (None, None))
        first, last = (_since_departure(moment, start_clock_s, leg.end.arrival_s) for moment in window)
        opens, closes = _in_steps((first, last), step_s, stood_s)
        place = f"the window at {leg.end.name}"
        if opens > closes:
            raise _infeasible(f"{place} holds no arrival in whole steps of {step_s} s. Widen it.")
        if soonest > closes:
            arrival = clock(soonest * step_s + stood_s, start_clock_s)
            raise _infeasible(f"{place} closes before {arrival}, the soonest arrival in whole steps. Make it later.")
        if latest < opens:
            arrival = clock(latest * step_s + stood_s, start_clock_s)
            raise _infeasible(f"{place} opens after {arrival}, the latest that the other windows allow. Widen them.")
        reach.append((max(soonest, opens), min(latest, closes)))

    asked, shortest, longest = (count * step_s + standing_s[-1] for count in (total, *reach[-1]))
    if asked < shortest:
        within = " within the windows" if running_s or arrival_clock_s else ""
        raise _infeasible(
            f"in whole steps of {step_s} s{within} the run takes at least {duration(shortest)}, and the total is "
            f"{duration(asked)}. Allow more time, or take a smaller --step."
        )
    if asked > longest:
        raise _infeasible(
            f"the windows allow at most {duration(longest)}, and the total is {duration(asked)}. "
            "Widen them, or ask for less time."
        )

    rooms, (soonest, latest) = [], (total, total)
    for (fewest, most), before in zip(reversed(running), reversed(reach[:-1]), strict=True):
        start = max(before[0], soonest - most), min(before[1], latest - fewest)
        times = range(int(max(fewest, soonest - start[1])), int(min(most, latest - start[0])) + 1)
        rooms.append(Room(times, range(int(soonest), int(latest) + 1)))
        soonest, latest = start
    return rooms[::-1]


def _running(leg: Leg, window: Window) -> tuple[float, float]:
    fewest, most = _in_steps(window, leg.step_s)
    if fewest > most:
        raise _infeasible(f"the window of {leg.name} holds no whole step of {leg.step_s} s. Widen it.")
    if most < leg.fewest_steps:
        raise _infeasible(
            f"{leg.name} takes at least {duration(leg.fastest_s)}, or {duration(leg.fewest_steps * leg.step_s)} in "
            f"whole steps, and its window ends at {duration(window[1] or 0)}. Widen it."
        )
    return max(fewest, leg.fewest_steps), most


def _in_steps(window: Window, step_s: int, stood_s: float = 0) -> tuple[float, float]:
    least, most = window
    return (
        -math.inf if least is None else math.ceil(round((least - stood_s) / step_s, 6)),
        math.inf if most is None else math.floor(round((most - stood_s) / step_s, 6)),
    )


def _since_departure(clock_s: float | None, start_clock_s: float, expected_s: float) -> float | None:
    """A time of day, taken on the day that brings it nearest to when the train is expected."""
    if clock_s is None:
        return None
    since_s = clock_s - start_clock_s
    return since_s + DAY_S * round((expected_s - since_s) / DAY_S)


def _infeasible(reason: str) -> ImpossibleRunError:
    return ImpossibleRunError(f"No timetable fits: {reason}")
