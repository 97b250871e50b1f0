"""A run's constraints, as linear functions of small moves of its switching points.

Each segment is simulated from its own starting state (multiple shooting). The unknowns, for every edge, are the
changes of its position, e, time and temperature rise.
"""

import numpy as np

from ...common.units import Array
from ..formulation.problem import Problem
from ..formulation.rules import tested_down_to
from ..formulation.sequence import Sequence, Wait, at_rest, brake_tests, releases
from ..simulation.simulator import shoot
from .programme import Programme

X, E, TIME, RISE = range(4)

NUDGE = 1e-3  # of e, for the finite differences
SHORTEST_M = 0.5
E_TOLERANCE, TIME_TOLERANCE, RISE_TOLERANCE = 2e-4, 0.02, 0.005
RISE_MARGIN = 0.02
LEAST_MARGIN_S = 0.05  # added to minimum times and pauses, so that they hold after rounding
# Prices of breaking a row, against an objective in seconds or their worth in energy. Safety outranks punctuality.
LATE, RUSHED, UNSAFE = 1e2, 1e4, 1e5


class Linearised:
    def __init__(self, problem: Problem, sequence: Sequence, e: Array) -> None:
        self.problem, self.sequence, self.e = problem, sequence, e
        grid, count = problem.grid, len(sequence.modes)
        self.modes = problem.modes[sequence.modes]
        self.size = count + 1
        self.programme = Programme(4 * self.size)
        self.edge_node = np.clip(np.searchsorted(grid.x, sequence.edges, "right") - 1, 0, len(grid) - 1)
        self.stops = at_rest(problem, sequence)

        cold = np.zeros(count)
        self.run, self.nudged = (shoot(problem, sequence, e[:-1] + more, cold) for more in (0.0, NUDGE))
        self.segment = self.run.segment
        self.first = np.searchsorted(self.segment, np.arange(count))
        self.last = np.r_[self.first[1:], len(self.run)] - 1
        self.inner = np.ones(len(self.run), bool)
        self.inner[self.first] = self.inner[self.last] = False
        arrivals = self.last[self.stops[1:]]
        # Time to the standstill, wherever that is, is smooth where time to a place is not.
        for run in (self.run, self.nudged):
            run.time[arrivals] += np.sqrt(2 * np.maximum(run.e[arrivals], 0)) / np.maximum(-run.a[arrivals], 1e-3)
        self.dwell = np.where(self.stops, grid.dwell[self.edge_node], 0.0)[1:]
        self.seconds = self.run.time[self.last]
        self.clock = np.r_[0, np.cumsum(self.seconds + self.dwell)]
        self.cost = float(self.run.cost[self.last].sum())

    def column(self, kind: int, edges: np.ndarray) -> np.ndarray:
        return kind * self.size + edges

    def _form(self, samples: np.ndarray, name: str) -> tuple[np.ndarray, Array]:
        """Columns and coefficients of the change of a quantity at samples, time and cost from the segment's start.

        A later start on the same path changes nothing downstream, which gives the terms in position.
        """
        run, segments = self.run, self.segment[samples]
        start = self.first[segments]
        by_e = (self.nudged[name][samples] - run[name][samples]) / NUDGE
        at_start, here = self._slope(start, name), self._slope(samples, name)
        if name == "e":
            at_start = np.zeros(len(samples))
        elif name == "rise":
            decay = self._decay(samples)
            by_e += (
                self.rise[segments]
                * (np.exp(-self.nudged.time[samples] / self.problem.time_constant_s) - decay)
                / NUDGE
            )
            at_start *= decay
        by_e[self.stops[segments]] = 0.0
        ends = samples == self.last[segments]
        columns = np.column_stack([segments, segments + 1, self.column(E, segments)])
        return columns, np.column_stack([-at_start - by_e * run.a[start], here * ends, by_e])

    def _slope(self, samples: np.ndarray, name: str) -> Array:
        """The derivative by position."""
        run = self.run
        if name == "e":
            return run.a[samples]
        per_metre = 1 / np.sqrt(2 * np.maximum(run.e[samples], 0.01))
        if name == "rise":
            return (run.steady[samples] - self._rise_at(samples)) / self.problem.time_constant_s * per_metre
        return per_metre * (run.rate[samples] if name == "cost" else 1.0)

    def _decay(self, samples: np.ndarray) -> Array:
        return np.exp(-self.run.time[samples] / self.problem.time_constant_s)

    def _rise_at(self, samples: np.ndarray) -> Array:
        return self.run.rise[samples] + self.rise[self.segment[samples]] * self._decay(samples)

    def _with(
        self, form: tuple[np.ndarray, Array], *terms: tuple[np.ndarray, Array | float]
    ) -> tuple[np.ndarray, Array]:
        zero = np.zeros(len(form[0]))
        return np.column_stack([form[0], *(t[0] for t in terms)]), np.column_stack(
            [form[1], *(zero + t[1] for t in terms)]
        )

    def define_objective(self, cost_weight: float, time_weight: float) -> None:
        columns, values = self._form(self.last, "cost")
        np.add.at(self.programme.objective, columns, cost_weight * values)
        self.programme.objective[self.column(TIME, np.array(self.size - 1))] = time_weight

    def define_motion(self) -> None:
        """Each segment ends in the state that the next one starts from."""
        programme, edges = self.programme, np.arange(1, self.size)
        programme.lower[:: self.size] = programme.upper[:: self.size] = 0.0
        gap = self.e[1:] - self.run.e[self.last]
        fixed = self.stops[1:] | (edges == edges[-1])
        programme.lower[self.column(E, edges[fixed])] = programme.upper[self.column(E, edges[fixed])] = 0.0
        columns, values = self._with(self._form(self.last, "e"), (self.column(E, edges), -1.0))
        for name, rows, penalty in (("speed", ~fixed, np.inf), ("stop", fixed, UNSAFE)):
            programme.require(
                name, columns[rows], values[rows], gap[rows], gap[rows], tolerance=E_TOLERANCE, penalty=penalty
            )
        clocks = (self.column(TIME, edges - 1), 1.0), (self.column(TIME, edges), -1.0)
        programme.require("clock", *self._with(self._form(self.last, "time"), *clocks), 0, 0, tolerance=1)
        lengths = np.diff(self.sequence.edges)
        room = np.minimum(SHORTEST_M - lengths, 0)
        programme.require("order", np.column_stack([edges - 1, edges]), [-1, 1], room, tolerance=1)

    def define_speeds(self, reach: Array) -> None:
        """Limits, the lowest speeds, and each notch's range. `reach` is how far each edge may move."""
        grid, run, modes = self.problem.grid, self.run, self.modes
        here = run.node + self.inner
        free = np.flatnonzero(~self.stops[1:-1]) + 1
        node = self.edge_node[free]
        for sign, line, step, own in (
            (1, grid.limit[here], grid.top[node], modes.high),
            (-1, grid.floor[here], np.minimum(grid.floor[node], grid.floor[node + 1]), modes.low),
        ):
            bound = np.minimum(sign * line, sign * own[self.segment])
            room = bound - sign * run.e
            at_edge = np.minimum(sign * step, np.minimum(sign * own[free - 1], sign * own[free]))
            room[self.first] = room[self.last] = np.inf
            room[self.first[free]] = room[self.last[free - 1]] = at_edge - sign * self.e[free]
            tight = self._tightest(room, 3 + 0.2 * np.abs(bound, dtype=float))
            columns, values = self._form(tight, "e")
            self._safe("speed range", columns, sign * values, room[tight])
            self._safe("speed range", self.column(E, free)[:, None], sign, room[self.first[free]])
        self._define_limit_changes(free, reach)
        gaining = np.flatnonzero(~modes.running)
        gained = self.e[gaining + 1] - self.e[gaining]
        self._safe("starting notch", self.column(E, np.column_stack([gaining, gaining + 1])), [1, -1], gained)

    def _tightest(self, room: Array, within: Array | float) -> np.ndarray:
        """The samples inside segments at which the room has a local minimum, and is small."""
        before, after = np.r_[np.inf, room[:-1]], np.r_[room[1:], np.inf]
        lowest = (room <= before) & (room <= after) & ((room < before) | (room < after))
        return np.flatnonzero(self.inner & lowest & (room < within))

    def _safe(self, name: str, columns: np.ndarray, values: Array | list[int] | float, room: Array) -> None:
        self.programme.require(name, columns, values, high=room, tolerance=5 * E_TOLERANCE, penalty=UNSAFE)

    def _define_limit_changes(self, free: np.ndarray, reach: Array) -> None:
        """An edge may cross a change of limit in this step, so the segment beyond it must keep that limit too."""
        grid, x = self.problem.grid, self.sequence.edges
        changes = np.flatnonzero(grid.top[1:] != grid.top[:-1]) + 1
        before, after = self.run.a[self.last[free - 1]], self.run.a[self.first[free]]
        following = np.searchsorted(grid.x[changes], x[free])
        for index, slope in ((following - 1, after), (following, before)):
            known = (index >= 0) & (index < len(changes)) & (before < after)
            edges, nodes, slope = free[known], changes[index[known]], slope[known]
            away = grid.x[nodes] - x[edges]
            near = abs(away) <= reach[edges]
            room = grid.limit[nodes] - self.e[edges] - slope * away
            columns, values = np.column_stack([self.column(E, edges), edges]), np.column_stack([slope * 0 + 1, -slope])
            near &= room > -0.05 * self.e[edges]
            self._safe("limit change", columns[near], values[near], room[near])

    def define_holds(self) -> None:
        """A held speed is one that the motors or brakes can keep all along."""
        holds = np.flatnonzero(self.modes.holds)
        worst, nudged = (np.maximum.reduceat(run.shortfall, self.first)[holds] for run in (self.run, self.nudged))
        slope = (nudged - worst) / NUDGE
        self._safe("hold", self.column(E, holds)[:, None], 100 * slope[:, None], -100 * worst)

    def define_heating(self) -> None:
        problem, programme, edges = self.problem, self.programme, np.arange(1, self.size)
        rest = np.exp(-self.dwell / problem.time_constant_s)
        self.rise = np.full(self.size, problem.initial_rise_c)
        for j, (gained, kept) in enumerate(zip(self.run.rise[self.last], self._decay(self.last), strict=True)):
            self.rise[j + 1] = (gained + kept * self.rise[j]) * rest[j]
        room = max(problem.rise_limit_c - RISE_MARGIN, problem.initial_rise_c) - self._rise_at(np.arange(len(self.run)))
        near = 0.15 * problem.rise_limit_c
        if not room.min() < near:
            return

        def form(samples: np.ndarray) -> tuple[np.ndarray, Array]:
            return self._with(
                self._form(samples, "rise"), (self.column(RISE, self.segment[samples]), self._decay(samples))
            )

        columns, values = form(self.last)
        carried = self._with((columns, values * rest[:, None]), (self.column(RISE, edges), -1.0))
        programme.require("rise", *carried, 0, 0, tolerance=1)
        peaks = np.r_[self._tightest(room, near), self.last[room[self.last] < near]]
        programme.require("heating", *form(peaks), high=room[peaks], tolerance=RISE_TOLERANCE, penalty=UNSAFE)

    def define_spells(self, least_s: Array, pauses: list[Wait], longest: list[Wait]) -> None:
        """Minimum times, pauses, the brake's delays and the longest that a step is held."""
        timed = np.flatnonzero(least_s > 0)
        least = least_s[timed] + self.dwell[timed] + LEAST_MARGIN_S * ~self.modes.lags[timed]
        rows = [
            *zip(timed, timed + 1, least, np.where(self.modes.lags[timed], least, np.inf), strict=True),
            *((i, j, wait + LEAST_MARGIN_S, np.inf) for i, j, wait in pauses),
            *((i, j, -np.inf, most + self.dwell[j - 1] - LEAST_MARGIN_S) for i, j, most in longest),
        ]
        spans = np.array(rows).reshape(-1, 4)
        ends = spans[:, :2].astype(int)
        low, high = (spans[:, 2:] - np.diff(self.clock[ends])).T
        columns = self.column(TIME, ends)
        self.programme.require("spell", columns, [-1, 1], low, high, tolerance=TIME_TOLERANCE, penalty=RUSHED)

    def define_releases(self) -> None:
        """The air brake comes off neither at too low a speed nor before a brake test has taken off enough."""
        problem, ends = self.problem, releases(self.problem, self.sequence)
        lowest = problem.grid.release[self.edge_node[ends]]
        self._safe("release", self.column(E, ends)[:, None], -1, self.e[ends] - lowest)
        marks, released = brake_tests(problem, self.sequence)
        samples = np.searchsorted(self.run.x, marks)
        entry = np.maximum(self.run.e[samples], 0.01)
        down_to = tested_down_to(entry, problem.test_drop_m_s)
        columns, values = self._form(samples, "e")
        form = self._with((columns, -np.sqrt(down_to / entry)[:, None] * values), (self.column(E, released), 1.0))
        self._safe("brake test", *form, down_to - self.e[released] - 0.01)

    def define_timing(self, targets_s: Array) -> None:
        grid = self.problem.grid
        samples = np.searchsorted(self.run.x, grid.x[self.problem.timed_nodes(grid)])
        segments = self.segment[samples]
        early = targets_s - self.clock[segments] - self.run.time[samples]
        form = self._with(self._form(samples, "time"), (self.column(TIME, segments), 1.0))
        self.programme.require("timing", *form, early, early, tolerance=TIME_TOLERANCE, penalty=LATE)
