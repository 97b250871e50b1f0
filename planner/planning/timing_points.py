"""A timetable's times as the solver takes them: exact, and for the head of the train."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...common.errors import InputError
from ...common.files.wording import listed, shown
from ...models.train import Train
from ...routes.line import Line

USUAL_ACCELERATION = 0.4  # m/s²; only for sharing a time out, never for planning


@dataclass(frozen=True)
class Timing:
    """A time at which the head must reach a place, counted from the departure."""

    name: str
    position_m: float
    time_s: float
    early_s: float = 0.0  # how much sooner the timetable would allow


def at_the_head(line: Line, timings: tuple[Timing, ...], train_length_m: float) -> tuple[Line, tuple[Timing, ...]]:
    """A point that counts the middle or the rear is reached when the head is that much beyond it."""
    inner = [s for s in line.stations if s.train_share and 0 < s.position_m < line.length_m]
    if not inner:
        return line, timings
    moved = {s: s.position_m + s.train_share * train_length_m for s in inner}
    stations = [replace(s, position_m=moved.get(s, s.position_m), train_share=0.0) for s in line.stations]
    notes = list(line.notes)
    if beyond := [shown(s.name) for s in inner if moved[s] >= line.length_m]:
        notes.append(f"The run ends before the train's middle or rear reaches {listed(beyond)}.")
    by_place = {(s.name, round(s.position_m, 2)): head_m for s, head_m in moved.items()}
    heads = [by_place.get((t.name, round(t.position_m, 2))) for t in timings]
    timings = tuple(
        t if head_m is None else replace(t, position_m=head_m)
        for t, head_m in zip(timings, heads, strict=True)
        if head_m is None or head_m < line.length_m
    )
    for one, other in pairwise(timings):
        if other.position_m <= one.position_m:
            raise InputError(
                f"This train's head passes {shown(other.name)} before its rear is at {shown(one.name)}, "
                "so their times cannot both be kept. Leave one of them free."
            )
    kept = (new for old, new in zip(line.stations, stations, strict=True) if moved.get(old, 0.0) < line.length_m)
    return replace(line, stations=tuple(sorted(kept, key=lambda s: s.position_m)), notes=tuple(notes)), timings


def within_windows(line: Line, timings: tuple[Timing, ...], train: Train) -> tuple[Timing, ...]:
    """A point that may be passed early gets the time in its window that is nearest to an even pace."""
    if not any(timing.early_s for timing in timings[:-1]):
        return timings
    at = np.array([0.0, *(timing.position_m for timing in timings)])
    running, standing = _least_times_s(line, train, at)
    latest = np.array([0.0, *(timing.time_s for timing in timings)]) - standing
    earliest = latest - np.array([0.0, *(timing.early_s for timing in timings[:-1]), 0.0])
    times, fixed = latest.copy(), earliest == latest
    while not fixed.all():  # a string drawn tight through the windows, pinned first where it strays most
        even = np.interp(running, running[fixed], times[fixed])
        times = np.where(fixed, times, np.clip(even, earliest, latest))
        if (strays := np.abs(times - even)).max() < 0.5:
            break
        fixed[np.argmax(strays)] = True
    found = (times + standing)[1:].round().clip((earliest + standing)[1:], (latest + standing)[1:]).tolist()
    return tuple(replace(t, time_s=time_s, early_s=0.0) for t, time_s in zip(timings, found, strict=True))


def _least_times_s(line: Line, train: Train, at_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roughly the running time to each place, at the limits with a loss for each start and stop; and the dwell."""
    limit = line.limit_for(train.categories)
    x = np.union1d(np.linspace(0.0, line.length_m, 2 + min(int(line.length_m / 20), 100_000)), at_m)
    middle, rests = (x[1:] + x[:-1]) / 2, np.array([0.0, *(stop.position_m for stop in line.stops), line.length_m])
    after = np.searchsorted(rests, middle).clip(1, len(rests) - 1)
    to_rest_m = np.minimum(middle - rests[after - 1], rests[after] - middle).clip(1e-3)
    speed = np.minimum(np.minimum(limit.at(middle), train.max_speed_m_s), np.sqrt(2 * USUAL_ACCELERATION * to_rest_m))
    dwell = np.r_[0.0, np.cumsum([stop.dwell_s or 0.0 for stop in line.stops])]
    standing = dwell[np.searchsorted(rests[1:-1], at_m - 0.01)]
    return np.interp(at_m, x, np.r_[0.0, np.cumsum(np.diff(x) / speed)]), standing
