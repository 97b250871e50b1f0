"""Where along the line each limit and mark binds the train's head, with the margins worked in."""

from typing import Literal

import numpy as np

from ...common.units import KMH, Array
from ...models.margins import Margins
from ...models.train import Train
from ...routes.line import Line, Mark, Steps

Span = tuple[float, float]
Limit = tuple[float, float, float]  # from, to, m/s

TEST_STEP_M = 2.0
CAP_STEP_M, CAP_BLOCK_M = 100.0, 2000.0  # the emergency cap is sampled so finely, and changes about so seldom
STOPPING_M = 1000.0  # of track ahead, whose mean gradient an emergency stop meets
MOST_MARGIN = 0.2  # of a very low limit


def with_track_behind(line: Line, name: Literal["gradient", "curvature"]) -> Steps:
    """The steps, begun before 0 where the run starts within a line."""
    steps: Steps = getattr(line, name)
    if line.behind is None:
        return steps
    behind: Steps = getattr(line.behind, name)
    return Steps(np.r_[behind.starts - line.behind.length_m, steps.starts], np.r_[behind.values, steps.values])


def emergency_caps(line: Line, train: Train) -> list[Limit]:
    """Where the emergency stopping distance allows less than the line does, in whole km/h."""
    if train.stopping is None:
        return []
    edges = np.linspace(0, line.length_m, int(np.ceil(line.length_m / CAP_STEP_M)) + 1)
    gradient = with_track_behind(line, "gradient")

    def allowed(over_m: float) -> Array:
        ends = edges + over_m
        rise = gradient.integral(ends, train.length_m) - gradient.integral(edges, train.length_m)
        return train.stopping_speed_m_s(np.round(rise / over_m, 7))

    at_edges = allowed(STOPPING_M)
    cap = np.floor(np.minimum(at_edges[1:], at_edges[:-1]) / KMH + 1e-6) * KMH
    limit = line.limit_for(train.categories)
    highest = np.maximum(limit.at(edges[:-1]), limit.at(edges[1:] - 1e-3))
    binds = cap < np.minimum(highest, train.max_speed_m_s) - 1e-6
    turns, caps = np.flatnonzero(np.diff(np.r_[False, binds, False])), []
    for first, last in zip(turns[::2], turns[1::2], strict=True):
        blocks = max(round(float(edges[last] - edges[first]) / CAP_BLOCK_M), 1)
        for block in np.array_split(np.arange(first, last), blocks):
            caps.append((float(edges[block[0]]), float(edges[block[-1] + 1]), float(cap[block].min())))
    return caps


def head_limits(line: Line, train: Train, margins: Margins) -> list[Limit]:
    """Overlapping spans, of which the lowest holds. A limit binds until the tail has left it."""
    spans = emergency_caps(line, train)
    for part, offset_m in ((line, 0.0), *([(line.behind, -line.behind.length_m)] if line.behind else [])):
        limit = part.limit_for(train.categories)
        edges = np.r_[limit.starts, part.length_m] + offset_m
        speeds = np.minimum(limit.values, train.max_speed_m_s)
        spans += zip(edges[:-1].tolist(), (edges[1:] + train.length_m).tolist(), speeds.tolist(), strict=True)
    return [with_margins(span, margins) for span in spans if span[1] > 0]


def with_margins(limit: Limit, margins: Margins) -> Limit:
    start, end, v = limit
    return (
        start - margins.limit_before_m,
        end + margins.limit_after_m,
        max(v - margins.speed_m_s, v * (1 - MOST_MARGIN)),
    )


def approaches(stops_m: list[float], margins: Margins) -> list[Limit]:
    """The slow approach to each of these stops."""
    return [(x - margins.approach_m, x, margins.approach_m_s) for x in stops_m if margins.approach_m > 0]


def stands_astride(line: Line, train: Train, mark: Mark, room_m: float = 0.0) -> bool:
    """Whether the train stops or starts on a no-change place, whose rule then cannot be kept and is waived."""
    rests = (0.0, *(stop.position_m for stop in line.stops), line.length_m)
    within = (mark.from_m - room_m <= x <= mark.to_m + train.length_m + room_m for x in rests)
    return mark.kind == "no_change" and any(within)


def head_spans(line: Line, train: Train, kind: str, margins: Margins) -> list[Span]:
    """Where the head is while a kind of mark binds the train."""
    spans = []
    for mark in (mark for mark in line.marks if mark.kind == kind and not stands_astride(line, train, mark)):
        banked = any(a < mark.to_m + train.length_m and mark.from_m < b for a, b in train.banked_m)
        to_last_motor = train.length_m if banked else train.locomotive_length_m or train.length_m
        behind = {"tunnel": 0.0, "no_change": train.length_m}.get(kind, to_last_motor)
        end = mark.from_m if kind == "brake_test" else mark.to_m + behind
        roomy = kind == "no_change" and not stands_astride(line, train, mark, margins.no_change_m)
        room_m = margins.no_change_m * roomy
        spans.append((mark.from_m - room_m, max(end, mark.from_m + TEST_STEP_M) + room_m))
    return spans
