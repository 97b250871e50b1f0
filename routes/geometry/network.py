"""The way along the rails between given points, as a train can run it without reversing."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Final

import numpy as np

from ...common.errors import InputError
from ...common.units import Array
from . import earth
from .drawing import Drawing

REACH_M: Final = 500.0  # of a given point from the rails
BESIDE_M: Final = 60.0  # tracks this much further from a point than the nearest still serve it
OFF_COST: Final = 3.0  # metres of route that a metre between a point and its track is worth
LOOK_ON_M: Final = 5000.0  # past the best way to a point, for ways that reach it on another track
PLAIN_TURN: Final = math.cos(math.radians(80))
SWITCH_TURN: Final = math.cos(math.radians(35))
SLIP_TURN: Final = math.cos(math.radians(14))  # tracks that cross more steeply have no slip between them
DETOURS: Final = {"crossover": 3.0, "siding": 1.5, "yard": 3.0, "spur": 3.0}  # by the tag `service`, on the length
WRONG_WAY: Final = 1.05  # against `railway:preferred_direction`


class Network:
    """Each leg between two nodes is two arcs: `2 * leg` as drawn, and `2 * leg + 1` against it."""

    def __init__(self, drawing: Drawing) -> None:
        ways = drawing.ways
        points = np.concatenate([way.points for way in ways])
        self._nodes, ids = np.unique(points.round(2), axis=0, return_inverse=True)
        owner, ids = np.repeat(np.arange(len(ways)), [len(way.points) for way in ways]), ids.ravel()
        legs = np.flatnonzero((owner[1:] == owner[:-1]) & (ids[1:] != ids[:-1]))
        legs = legs[np.unique(np.sort(np.c_[ids[legs], ids[legs + 1]]), axis=0, return_index=True)[1]]
        self._tails, self._heads = np.c_[ids[legs], ids[legs + 1]].ravel(), np.c_[ids[legs + 1], ids[legs]].ravel()
        self._vectors = self._nodes[self._heads] - self._nodes[self._tails]
        self._lengths = earth.lengths(self._vectors)
        factors = np.array([_factors(way.tags) for way in ways])[owner[legs]].ravel()
        self._costs: list[float] = (self._lengths * factors).tolist()
        self._headings: list[list[float]] = (self._vectors / self._lengths[:, None]).tolist()
        self._leaving: list[list[int]] = [[] for _ in self._nodes]
        for arc, tail in enumerate(self._tails.tolist()):
            self._leaving[tail].append(arc)
        self._crossings = {tuple(earth.to_points(c.latitude, c.longitude).round(2)) for c in drawing.crossings}

    def route(self, stops: Sequence[tuple[str, Array]], name: str) -> Array:
        """The points of the best way through the named points, in their order."""
        here = self._beside(*stops[0], name)
        costs = {arc: OFF_COST * off_m for arc, (_, off_m) in here.items()}
        first, stages = here, list[dict[int, list[int]]]()
        for (last, _), (label, point) in pairwise(stops):
            there = self._beside(label, point, name)
            costs, arcs = self._search(costs, here, there)
            if not costs:
                raise InputError(
                    f"{name}: no way along the rails leads from {last} to {label} without reversing. Check the points "
                    "and their order, and that the extract covers the whole line."
                )
            stages.append(arcs)
            here = there
        path = [min(costs, key=costs.__getitem__)]
        for arcs in reversed(stages):
            path = arcs[path[0]] + path[1:]
        start, end = (
            self._nodes[self._tails[a]] + at[a][0] * self._vectors[a] for a, at in ((path[0], first), (path[-1], here))
        )
        return np.vstack([start, self._nodes[self._heads[path[:-1]]], end])

    def _beside(self, label: str, point: Array, name: str) -> dict[int, tuple[float, float]]:
        """The arcs that serve a point, each with the share of it that lies before the point, and the distance."""
        offsets = point - self._nodes[self._tails]
        shares = np.clip(np.einsum("ij,ij->i", offsets, self._vectors) / self._lengths**2, 0, 1)
        off = earth.lengths(offsets - shares[:, None] * self._vectors)
        if not len(off) or off.min() > REACH_M:
            raise InputError(
                f"{name}: {label} lies {off.min(initial=1e8) / 1000:,.1f} km from the nearest rails. Give latitude "
                "first, then longitude, and check that the extract covers the place."
            )
        near = np.flatnonzero(off <= off.min() + BESIDE_M).tolist()
        # Only where a track comes closest, or the route would stop short of the point to save length.
        ends = {a: int(self._heads[a] if shares[a] == 1 else self._tails[a]) for a in near if shares[a] in (0, 1)}
        near = [a for a in near if a not in ends or off[self._leaving[ends[a]]].min() >= off[a] - 1e-6]
        return {arc: (float(shares[arc]), float(off[arc])) for arc in near}

    def _search(
        self, starts: dict[int, float], here: dict[int, tuple[float, float]], there: dict[int, tuple[float, float]]
    ) -> tuple[dict[int, float], dict[int, list[int]]]:
        """Dijkstra's search over arcs. Gives the cost and the way to each arc that serves the next point."""
        costs, paths = dict[int, float](), dict[int, list[int]]()
        before: dict[int, int] = {}  # ~arc stands for setting out on it, part of the way along
        queue = [(cost + (1 - here[arc][0]) * self._costs[arc], ~arc, ~arc) for arc, cost in starts.items()]
        heapq.heapify(queue)
        enough = math.inf
        while queue and queue[0][0] < enough:
            cost, step, previous = heapq.heappop(queue)
            if step in before:
                continue
            before[step], arc = previous, max(step, ~step)
            if arc in there and arc not in costs and (step >= 0 or there[arc][0] >= here[arc][0]):
                costs[arc] = cost - (1 - there[arc][0]) * self._costs[arc] + OFF_COST * there[arc][1]
                enough, trail = min(enough, cost + LOOK_ON_M), [step]
                while trail[-1] >= 0:
                    trail.append(before[trail[-1]])
                paths[arc] = [max(each, ~each) for each in reversed(trail)]
            for onward in self._onward(arc):
                if onward not in before:
                    heapq.heappush(queue, (cost + self._costs[onward], onward, step))
        return costs, paths

    def _onward(self, arc: int) -> Iterator[int]:
        node, (x, y, z) = self._heads[arc], self._headings[arc]
        others = [other for other in self._leaving[node] if other != arc ^ 1]
        straightness = [x * h[0] + y * h[1] + z * h[2] for h in (self._headings[other] for other in others)]
        least = PLAIN_TURN if len(others) == 1 else SWITCH_TURN
        if len(others) == 3 and sum(value > 0 for value in straightness) < 3 and min(straightness) < 0.1:
            slip = math.inf if tuple(self._nodes[node]) in self._crossings else SLIP_TURN
            least = max(least, min(slip, max(straightness)))
        return (other for other, value in zip(others, straightness, strict=True) if value >= least)


def _factors(tags: dict[str, object]) -> tuple[float, float]:
    """On the length of a way, along it and against it."""
    factor, preferred = DETOURS.get(str(tags.get("service")), 1.0), tags.get("railway:preferred_direction")
    return factor * (WRONG_WAY if preferred == "backward" else 1), factor * (WRONG_WAY if preferred == "forward" else 1)
