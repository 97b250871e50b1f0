"""Tying a path on the map to the line's own distances."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Final

import numpy as np

from ...common.errors import InputError
from ...common.units import KILO, Array
from . import earth
from .nearness import Nearness, Place
from .track import Anchor, Track

ENDS_AGREE: Final = 0.01  # without anchors, the lengths must agree this well
ANCHOR_OFF_M: Final = 300.0  # a station's point on a map is often its building
DOUBTED: Final = (0.01, 30.0)  # the misfit between two anchors that is warned of, as a share of the way and metres
REFUSED: Final = (0.03, 150.0)
SAME_ANCHOR_M: Final = 50.0
MOST_ANCHORS: Final = 2000
SHAPE_M: Final = 0.2  # points that add less than this to the shape are dropped
LONGEST_LEG_M: Final = 2000.0  # longer ones are divided, so that they follow the Earth's surface
SPARSE_SLACK_M: Final = 50.0
SPARSE: Final = "For advice from coordinates, give more points or a track file."


def tie(points: Array, anchors: Sequence[Anchor], length_m: float, name: str, notes: list[str]) -> Track:
    """The track along a path. Between anchors it is stretched evenly, and beyond them it keeps its own length."""
    along = earth.distances_m(points)
    if not anchors:
        if abs(along[-1] / length_m - 1) > ENDS_AGREE:
            raise InputError(
                f"{name}: the track is {along[-1] / KILO:,.3f} km long and the line {length_m / KILO:,.3f} km, which "
                f"differ by more than {ENDS_AGREE:.0%}. If it is this line, mark two stations or kilometre posts on it."
            )
        return _track(points, along, along[[0, -1]], np.array([0.0, length_m]), name, ())
    nearness = Nearness(along, points)
    passes = [(a, nearness.within(earth.to_points(a.latitude, a.longitude), ANCHOR_OFF_M)) for a in _distinct(anchors)]
    if far := [anchor for anchor, places in passes if not places]:
        off_m = nearness.nearest(earth.to_points(far[0].latitude, far[0].longitude)).off_m
        fault = f"{name}: {far[0].name} lies {off_m / KILO:,.1f} km from the track"
        fault += f" (and {len(far) - 1} more anchors are off it)" * (len(far) > 1)
        if len(passes) - len(far) < max(2, len(far)):
            raise InputError(f"{fault}, so this is not the line's track. Check the file and the coordinates.")
        notes.append(f"{fault}, and is not used.")
    passes = [(anchor, places) for anchor, places in passes if places]
    choices = [(*_best_passes(passes, sense, along[-1], length_m), sense) for sense in (1, -1)]
    _, places, sense = min(choices, key=lambda choice: choice[0])
    if sense < 0:
        points, along = points[::-1], along[-1] - along[::-1]
    knots = np.array([place.position_m if sense > 0 else along[-1] - place.position_m for place in places])
    positions = np.array([anchor.position_m for anchor, _ in passes])
    misfits = np.r_[0.0, np.diff(knots) - np.diff(positions)].tolist()
    fitted = [replace(a, off_m=p.off_m, misfit_m=m) for (a, _), p, m in zip(passes, places, misfits, strict=True)]
    _judge(fitted, name, notes)
    return _covering(_track(points, along, knots, positions, name, tuple(fitted)), length_m, notes)


def _distinct(anchors: Sequence[Anchor]) -> list[Anchor]:
    """In running order. Of anchors at one place the first given is kept."""
    kept: list[Anchor] = []
    apart_m = max(SAME_ANCHOR_M, float(np.ptp([anchor.position_m for anchor in anchors])) / MOST_ANCHORS)
    for anchor in sorted(anchors, key=lambda a: a.position_m):
        if not kept or anchor.position_m - kept[-1].position_m >= apart_m:
            kept.append(anchor)
    return kept


def _best_passes(
    passes: list[tuple[Anchor, list[Place]]], sense: int, path_m: float, length_m: float
) -> tuple[float, list[Place]]:
    """Where a path comes by an anchor twice, the passes that agree best with the line's distances, and how well."""

    def uncovered(anchor: Anchor, place: Place) -> float:
        start_m = anchor.position_m - (place.position_m if sense > 0 else path_m - place.position_m)
        return max(start_m, 0.0) + max(length_m - start_m - path_m, 0.0)

    lone = len(passes) == 1
    best = [(p.off_m + lone * max(uncovered(passes[0][0], p) - ENDS_AGREE * length_m, 0.0), [p]) for p in passes[0][1]]
    for (last, _), (anchor, places) in pairwise(passes):
        run_m, options = anchor.position_m - last.position_m, best
        best = []
        for place in places:
            costs = [cost + abs(sense * (place.position_m - way[-1].position_m) - run_m) for cost, way in options]
            best.append((min(costs) + place.off_m, [*options[costs.index(min(costs))][1], place]))
    return min(best)


def _judge(anchors: list[Anchor], name: str, notes: list[str]) -> None:
    doubts: list[tuple[float, str]] = []
    for last, anchor in pairwise(anchors):
        run_m, misfit_m = anchor.position_m - last.position_m, anchor.misfit_m
        fault = (
            f"{name}: from {last.name} to {anchor.name} the track runs {run_m + misfit_m:,.0f} m and the line "
            f"{run_m:,.0f} m"
        )
        if abs(misfit_m) > min(REFUSED[0] * run_m + REFUSED[1], 0.9 * run_m):
            raise InputError(f"{fault}. This is not the line's track, or one of the two is misplaced.")
        if abs(misfit_m) > DOUBTED[0] * run_m + DOUBTED[1]:
            doubts.append((abs(misfit_m), fault))
    if doubts:
        more = f" ({len(doubts) - 1} more stretches fit badly)" * (len(doubts) > 1)
        notes.append(f"{max(doubts)[1]}{more}. Positions there may be out by the difference.")


def _track(
    points: Array, along: Array, knots: Array, positions: Array, name: str, anchors: tuple[Anchor, ...]
) -> Track:
    marks = np.concatenate([along[earth.corners(points, SHAPE_M)], knots, np.arange(0, along[-1], LONGEST_LEG_M)])
    marks = np.unique(marks.round(2))
    surface = earth.to_points(*earth.to_degrees(earth.between(marks, along, points)))
    misfits = np.abs([anchor.misfit_m for anchor in anchors] or [0.0, 0.0])
    slack_m = np.interp(marks, knots, np.maximum(misfits, np.r_[misfits[1:], 0.0]))
    scale = float(np.ptp(knots) / np.ptp(positions)) if len(knots) > 1 else 1.0
    slack_m = np.where(slack_m > DOUBTED[1] / 3, slack_m, 0.0)
    return Track(marks + np.interp(marks, knots, positions - knots), surface, slack_m, name, anchors, scale)


def _covering(track: Track, length_m: float, notes: list[str]) -> Track:
    first, last = max(float(track.position_m[0]), 0.0), min(float(track.position_m[-1]), length_m)
    part = track.between(0.0, length_m)
    if part is None:
        raise InputError(f"{track.source}: by its anchors the track lies beyond the ends of this line.")
    if max(first, length_m - last) > DOUBTED[0] * length_m + DOUBTED[1]:
        notes.append(
            f"{track.source}: the track covers only {first:,.0f} to {last:,.0f} m of the line's {length_m:,.0f} m. "
            "Elsewhere a train cannot be placed by its coordinates."
        )
    return replace(part, anchors=track.anchors)


def through(anchors: Sequence[Anchor], length_m: float, name: str, notes: list[str]) -> Track:
    """The track from anchors alone, such as kilometre posts: a smooth curve, with slack for what it cannot know."""
    from scipy.interpolate import CubicSpline

    ordered = sorted({round(a.position_m): a for a in reversed(anchors)}.values(), key=lambda a: a.position_m)
    if len(ordered) < 2:
        raise InputError(f"{name}: a track needs the coordinates of at least two places of the line.")
    positions = np.array([anchor.position_m for anchor in ordered])
    points = earth.to_points([a.latitude for a in ordered], [a.longitude for a in ordered])
    runs, chords = np.diff(positions), np.diff(earth.distances_m(points))
    wrong = (chords > runs * (1 + REFUSED[0]) + REFUSED[1]) | (chords < runs / 10 - DOUBTED[1])
    if wrong.any() or chords.sum() < runs.sum() / 3 or chords.sum() > runs.sum() * (1 + REFUSED[0]) + REFUSED[1]:
        i = int(np.argmax(wrong if wrong.any() else np.abs(chords - runs)))
        raise InputError(
            f"{name}: {ordered[i].name} and {ordered[i + 1].name} are {chords[i]:,.0f} m apart on the map, and "
            f"{runs[i]:,.0f} m on the line. Check their coordinates: latitude first, in degrees."
        )
    marks = np.union1d(positions, np.arange(positions[0], positions[-1], max(50.0, length_m / 50_000)).round(3))
    curve = earth.to_points(*earth.to_degrees(CubicSpline(positions, points)(marks)))
    along = earth.distances_m(curve)
    misfits = np.diff(np.interp(positions, marks, along)) - runs
    # An arc that is longer than its chord by d bulges by about sqrt(3·chord·d/8). The spline takes up most of that.
    bulges = (
        np.sqrt(3 / 8 * runs * np.maximum(-misfits - 1, 0)) + np.sqrt(3 / 8 * runs * np.maximum(runs - chords, 0)) / 4
    )
    slack_m = (bulges + np.abs(misfits))[np.clip(np.searchsorted(positions, marks) - 1, 0, len(runs) - 1)]
    if slack_m.max() > SPARSE_SLACK_M:
        i = int(np.argmax(bulges))
        notes.append(
            f"{name}: from {ordered[i].name} to {ordered[i + 1].name} the rails may lie {bulges[i]:,.0f} m from a "
            f"curve through the points. {SPARSE}"
        )
    fitted = tuple(replace(a, misfit_m=m) for a, m in zip(ordered, [0.0, *misfits.tolist()], strict=True))
    return _covering(Track(marks, curve, slack_m, name, fitted, float(along[-1] / runs.sum())), length_m, notes)
