"""A sparse linear programme, built in named groups of rows and solved by HiGHS."""

from typing import Any

import highspy
import numpy as np

from ...common.units import Array

LARGE = 3000  # rows; presolving pays only beyond this
_HIGHS = {"output_flag": False, "simplex_dual_edge_weight_strategy": 1}  # 1 is Devex, the quickest here


class Programme:
    """Minimise `objective @ x` within `lower`, `upper` and the rows. A row with a penalty may give, at that price."""

    def __init__(self, size: int) -> None:
        self.objective, self.lower, self.upper = np.zeros(size), np.full(size, -np.inf), np.full(size, np.inf)
        self.violations: dict[str, float] = {}  # at x = 0, in tolerances
        self._entries: list[tuple[np.ndarray, np.ndarray, Array]] = []
        self._bounds: list[tuple[Array, Array, Array]] = []
        self._rows = 0

    def require(
        self,
        name: str,
        columns: np.ndarray,
        values: Array | list[int] | float,
        low: Array | float = -np.inf,
        high: Array | float = np.inf,
        *,
        tolerance: float,
        penalty: float = np.inf,
    ) -> None:
        """One row for each row of `columns`: low ≤ Σ values · x[columns] ≤ high."""
        count, width = columns.shape
        if count == 0:
            return
        zero = np.zeros(count)
        low, high = zero + low, zero + high
        rows = np.repeat(np.arange(self._rows, self._rows + count), width)
        self._entries.append((rows, columns.ravel(), (np.zeros(columns.shape) + np.asarray(values, float)).ravel()))
        self._bounds.append((low, high, zero + penalty))
        self._rows += count
        self.violations[name] = max(self.violations.get(name, 0.0), low.max() / tolerance, -high.min() / tolerance)

    def solve(self, frictional: int, friction: float, time_limit_s: float) -> Array | None:
        """The best x, or None. Moving any of the first `frictional` variables costs `friction` a unit, either way."""
        size = len(self.objective)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        low, high, penalty = (np.concatenate(part) for part in zip(*self._bounds, strict=True))
        # Further columns: the backward half of each frictional variable, and a slack for each side that may give.
        back = columns < frictional
        under, over = (np.flatnonzero(np.isfinite(side) & np.isfinite(penalty)) for side in (low, high))
        slacks = size + frictional + np.arange(len(under) + len(over))
        rows = np.concatenate([rows, rows[back], under, over])
        columns = np.concatenate([columns, size + columns[back], slacks])
        values = np.concatenate([values, -values[back], np.ones(len(under)), -np.ones(len(over))])
        objective = np.concatenate(
            [self.objective, friction - self.objective[:frictional], penalty[under], penalty[over]]
        )
        objective[:frictional] += friction
        lower = np.concatenate([self.lower, np.maximum(-self.upper[:frictional], 0), np.zeros(len(slacks))])
        upper = np.concatenate([self.upper, np.maximum(-self.lower[:frictional], 0), np.full(len(slacks), np.inf)])
        lower[:frictional], upper[:frictional] = np.maximum(lower[:frictional], 0), np.maximum(upper[:frictional], 0)
        if not (np.isfinite(values).all() and np.isfinite(objective).all()) or np.isnan(low + 0 * (high < 0)).any():
            return None

        cells, cell = np.unique(columns * self._rows + rows, return_inverse=True)
        summed = np.bincount(cell, values)
        cells, summed = cells[abs(summed) > 1e-9], summed[abs(summed) > 1e-9]
        starts = np.searchsorted(cells // self._rows, np.arange(len(objective) + 1))
        solver: Any = highspy.Highs()
        options = _HIGHS | {"time_limit": max(time_limit_s, 0.01), "presolve": "on" if self._rows > LARGE else "off"}
        for option in options.items():
            solver.setOptionValue(*option)
        shape = len(objective), self._rows, len(summed), highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0
        matrix = starts.astype(np.int32), (cells % self._rows).astype(np.int32), summed
        solver.passModel(*shape, objective, lower, upper, low, high, *matrix, np.zeros(len(objective), np.int32))
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        x = np.array(solver.getSolution().col_value)
        x[:frictional] -= x[size : size + frictional]
        return x[:size]
