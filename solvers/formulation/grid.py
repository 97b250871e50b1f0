"""A line as one train meets it: nodes and steps, with all that depends on the train's length worked in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ...models.margins import Margins
from ...models.train import Train
from ...routes.line import Line
from . import layout as at
from .layout import Grid
from .limits import Limit, Span, head_spans, with_track_behind
from .rules import GENTLEST_START, GENTLEST_STOP, starting_m_s2
from .tables import energy_of

FINE_STEP_M = 24.9  # a card's trace has a sample every 25 m, also where one next to an edge is left out
STEPS_PER_LEG, COARSE_STEPS_PER_LEG = 40, 20  # at least, however short the leg
BRISK = 0.6  # m/s²; under a very low limit, no step is longer than it takes to reach that limit at this rate
FIRST_SHARE = 0.6  # of the way to the limit, on the level
SHORT_TRAIN_M = 100.0  # a shorter train feels each change of grade as a step
ADHESION_STEP = 0.02  # curves are put in classes, rounding the adhesion down
SLOW_APPROACH_M, STOPPING_M_S2 = 500.0, 0.2
SECONDS_PER_STEP = 5.0  # of a coarse step at the limit, so that slow places get short steps
# By rising precedence, where marks overlap.
RULES = {
    "no_regeneration": at.NO_REGENERATION,
    "unpowered": at.NEUTRAL,
    "neutral": at.NEUTRAL,
    "brake_test": at.BRAKE_TEST,
}


class Place(NamedTuple):
    """What sets a zone's tables."""

    adhesion: float
    tunnel: float
    banked: bool
    no_electric_brake: bool


def lay_grid(
    line: Line,
    train: Train,
    margins: Margins,
    limits: list[Limit],
    keep_m: Array,
    pinned: Sequence[Span],
    ends_m_s: tuple[float, float],
    crawl_m_s: float,
) -> tuple[Grid, list[Place]]:
    """The fine grid, and the places that its zones stand for. `keep_m` are further positions that need a node."""
    spans = {kind: head_spans(line, train, kind, margins) for kind in (*RULES, "no_change", "tunnel")}
    if train.electric_brake is None or train.electric_brake.rate.min() >= 0:  # a rheostat gives nothing back
        spans["no_regeneration"] = []
    adhesion = np.floor(train.adhesion_factor(line.curvature.values) / ADHESION_STEP + 1e-9) * ADHESION_STEP
    stops = np.array([stop.position_m for stop in line.stops])
    keys = np.concatenate(
        [
            np.ravel([limit[:2] for limit in limits]),
            *(np.ravel(some) for some in (*spans.values(), train.banked_m, pinned)),
            line.curvature.starts[1:][np.diff(adhesion) != 0],
            stops,
            _first_steps(np.r_[0.0, stops], limits, train),
            keep_m,
        ]
    )
    breaks = np.r_[line.gradient.starts, line.curvature.starts] if train.length_m < SHORT_TRAIN_M else np.zeros(0)
    grid = _nodes(line.length_m, stops, keys, np.r_[breaks, breaks + train.length_m], limits)
    middle = grid.x + grid.length / 2

    def steps(span: Span) -> slice:
        return slice(*np.searchsorted(middle[:-1], span))

    grid.top[:] = np.inf
    for start, end, speed in limits:
        grid.top[steps((start, end))] = np.minimum(grid.top[steps((start, end))], energy_of(speed))
    grid.top[-1] = grid.top[-2]
    grid.limit = np.minimum(grid.top, np.r_[np.inf, grid.top[:-1]])
    calls = node_at(grid, stops)
    grid.stop[calls], grid.dwell[calls] = True, [stop.dwell_s for stop in line.stops]
    grid.stop[[0, -1]] = np.equal(ends_m_s, 0)

    places = np.zeros((len(grid), len(Place._fields)))
    places[:, 0], places[:, 1] = adhesion[np.searchsorted(line.curvature.starts, middle, "right") - 1], 1.0
    for span, mark in zip(spans["tunnel"], (m for m in line.marks if m.kind == "tunnel"), strict=True):
        places[steps(span), 1] = mark.factor
    for span in train.banked_m:
        places[steps(span), 2] = True
    for rule, span in enumerate(pinned, at.FIRST_PIN):
        grid.rule[steps(span)] = rule
    for rule, span in ((rule, span) for kind, rule in RULES.items() for span in spans[kind]):
        grid.rule[steps(span)] = rule
        places[steps(span), 3] += rule != at.BRAKE_TEST
    for span in spans["no_change"]:
        grid.frozen[steps(span)] = True
    fresh = np.r_[True, np.diff(places, axis=0).any(axis=1)]
    kinds, zones = np.unique(places[fresh], axis=0, return_inverse=True)
    grid.zone = zones.ravel()[np.cumsum(fresh) - 1]

    grid.floor[:] = energy_of(crawl_m_s)
    _ease_floors(grid, *ends_m_s, crawl_m_s)
    grid.release[:] = energy_of(train.brakes.min_release_speed_m_s)
    return grid, [Place(float(a), float(t), bool(b), bool(n)) for a, t, b, n in kinds]


def _first_steps(rests_m: Array, limits: list[Limit], train: Train) -> list[float]:
    """A node at which a lively train can shut off before it passes a low limit, as it keeps one regime from rest."""
    lowest = (min((v for start, end, v in limits if start <= x < end), default=np.inf) for x in rests_m)
    rooms_m = (energy_of(v) / starting_m_s2(train) for v in lowest)
    return [x + FIRST_SHARE * room_m for x, room_m in zip(rests_m, rooms_m, strict=True) if room_m < FINE_STEP_M]


def _nodes(length_m: float, stops: Array, keys: Array, breaks: Array, limits: list[Limit]) -> Grid:
    def inside(positions: Array) -> Array:
        return np.unique(np.round(np.clip(np.r_[0.0, positions, length_m], 0, length_m), 3))

    keys, legs = inside(keys), inside(stops)
    knots = np.union1d(keys, inside(breaks))
    leg_length = np.diff(legs)[np.searchsorted(legs, knots[:-1], "right") - 1]
    longest = np.minimum(FINE_STEP_M, leg_length / STEPS_PER_LEG)
    middles = (knots[1:] + knots[:-1]) / 2
    for start, end, speed in limits:
        within = slice(*np.searchsorted(middles, (start, end)))
        longest[within] = np.minimum(longest[within], max(energy_of(speed) / BRISK, 1.0))
    counts = np.ceil(np.diff(knots) / longest - 1e-9)
    index = np.r_[0, np.cumsum(counts)]
    grid = Grid.zeros(int(index[-1]) + 1)
    grid.x = np.interp(np.arange(len(grid)), index, knots)
    grid.length[:-1] = np.diff(grid.x)
    grid.key[node_at(grid, keys)] = True
    return grid


def node_at(grid: Grid, position_m: Array) -> np.ndarray:
    """The nearest nodes."""
    return np.searchsorted(grid["x"][:-1] + grid["length"][:-1] / 2, position_m)


def _ease_floors(grid: Grid, start_m_s: float, end_m_s: float, crawl_m_s: float) -> None:
    """The lowest speeds give way to low limits, to starts and to stops."""
    behind, ahead = distances_to_rest(grid)
    near_rest = np.minimum(GENTLEST_START * behind, GENTLEST_STOP * ahead)
    grid.floor = np.minimum(np.minimum(grid.floor, grid.limit / 4), near_rest)
    grid.floor[0] = min(grid.floor[0], energy_of(start_m_s))
    if start_m_s < crawl_m_s:
        grid.floor = np.minimum(grid.floor, energy_of(start_m_s) + GENTLEST_START * grid.x)
    grid.limit[grid.stop] = 0.0
    grid.limit[-1] = min(grid.limit[-1], energy_of(end_m_s))
    grid.floor[-1] = grid.limit[-1]


def distances_to_rest(grid: Grid) -> tuple[Array, Array]:
    """From each node to the stop behind it, and to the stop ahead."""
    rests = np.r_[-np.inf, grid.x[grid.stop], np.inf]
    return grid.x - rests[np.searchsorted(rests, grid.x, "right") - 1], rests[np.searchsorted(rests, grid.x)] - grid.x


def set_grades(grid: Grid, line: Line, train: Train, weight_over_inertia: Array) -> None:
    """Fills in each step's deceleration by gradient and curves. `weight_over_inertia` is by zone, in m/s²."""
    height = with_track_behind(line, "gradient").integral(grid.x, train.length_m)
    height += train.curve_constant_m * with_track_behind(line, "curvature").integral(grid.x, train.length_m)
    grade = np.diff(height) / grid.length[:-1]
    grid.grade = grid.steepest = grid.easiest = np.r_[grade, grade[-1]] * weight_over_inertia[grid.zone]


def coarsen(fine: Grid, step_m: float) -> Grid:
    """A grid on some of the fine one's nodes, with steps of about `step_m`, and shorter ones where it is slow."""
    wanted = np.minimum(step_m, SECONDS_PER_STEP * step_m / 100 * np.sqrt(2 * fine.top))
    wanted = np.minimum(wanted, fine.top / BRISK * max(step_m / 100, 1.0))
    behind, ahead = distances_to_rest(fine)
    wanted = np.minimum(wanted, np.maximum((behind + ahead) / COARSE_STEPS_PER_LEG, fine.length + 1e-9))
    wanted = np.minimum(wanted, step_m / 4 + np.minimum(behind, ahead) / 4)
    progress = np.r_[0, np.cumsum(np.minimum(fine.length / wanted, 1.0))[:-1]]
    keys = progress[fine.key]
    whole_steps = np.r_[0, np.cumsum(np.maximum(np.round(np.diff(keys)), 1))]
    marks = np.interp(np.arange(whole_steps[-1] + 1), whole_steps, keys)
    nearest = np.round(np.interp(marks, progress, np.arange(len(fine)))).astype(int)
    kept = np.union1d(nearest, np.flatnonzero(fine.key))
    grid = fine[kept].copy()
    grid.length[:-1] = np.diff(grid.x)
    grid.grade[:-1] = np.add.reduceat(fine.grade * fine.length, kept)[:-1] / grid.length[:-1]
    grid.pace = np.maximum.reduceat(fine.pace, kept)
    grid.steepest = np.maximum.reduceat(fine.steepest, kept)
    grid.easiest = np.minimum.reduceat(fine.easiest, kept)
    return grid


def brake_test_nodes(grid: Grid) -> np.ndarray:
    return np.flatnonzero(np.diff((grid.rule == at.BRAKE_TEST).astype(int), prepend=0) > 0)


def stopping(grid: Grid) -> np.ndarray:
    """By node: whether braking there is braking for the next stop."""
    return distances_to_rest(grid)[1] < SLOW_APPROACH_M + grid.top / STOPPING_M_S2
