"""A train relaxed to mixtures of coasting and a few levels of effort, each a smooth function of speed.

At any one speed only a few notches are worth mixing: the strongest, the thriftiest and, where heat matters, the coolest
and one between. Which notch that is changes with speed; a spline blends one into the next.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...common.units import Array
from ..formulation import layout as at
from ..formulation.problem import Problem
from ..formulation.reach import exists, pulling_modes, table_speeds

NOTCHED_KNOT = 30  # table speeds from knot to knot: wide enough to smooth the teeth of a notch envelope
STEPLESS_KNOT = 12
_USEFUL_SHARE = 0.05  # of the strongest notch's effort; the ratios of a weaker one mean little

_COLUMNS = [at.ACCELERATION, at.RATE, at.HEAT]
_B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


@dataclass(frozen=True)
class Levels:
    """Level 0 is coasting; the others are what full use of a level adds to it."""

    cubics: Array  # [zone, cell, level, (acceleration, rate of loss, steady rise), power of the share of the cell]
    cell_m_s: float

    @property
    def count(self) -> int:
        return self.cubics.shape[2] - 1


def mix_levels(problem: Problem, *, heated: bool) -> Levels:
    knot = STEPLESS_KNOT if problem.trains[0].stepless else NOTCHED_KNOT
    # What lies above the highest limit must not be blended in: most notches end just there.
    speeds = int(np.sqrt(2 * problem.grid.top.max()) / at.SPEED_STEP) + 1
    tables = problem.tables[:, :, :speeds][..., _COLUMNS]
    coasting = tables[:, at.COAST]
    added = tables - coasting[:, None]

    modes = pulling_modes(problem)
    pulling = _pulling_levels(added[:, modes] * exists(problem, modes)[:, :speeds, None], problem, heated)
    braking = [at.BRAKE_FAN + at.FAN // 2, at.ELECTRIC] if heated else [at.ELECTRIC]
    braking = [added[:, mode] for mode in braking if problem.modes[at.ELECTRIC].offered]
    levels = np.stack([coasting, *pulling, *braking], axis=2)
    # Smoothing the losses, and not the whole rate, keeps the efficiency true where the effort falls steeply.
    levels[:, :, 1:, 1] -= levels[:, :, 1:, 0] * table_speeds(problem)[:speeds, None]
    return Levels(_spline(levels, knot), knot * at.SPEED_STEP)


def _pulling_levels(added: Array, problem: Problem, heated: bool) -> list[Array]:
    """Each as [zone, speed, column], from [zone, mode, speed, column]."""
    gain, rate, heat = np.moveaxis(added, -1, 0)
    most = gain.max(axis=1, keepdims=True)
    useful = (gain >= _USEFUL_SHARE * most) & (gain > 0)

    def least(score: Array) -> Array:
        best = np.where(useful, score, np.inf).argmin(axis=1)
        return np.take_along_axis(added, best[:, None, :, None], axis=1)[:, 0]

    def per_gain(column: Array) -> Array:  # of near equals, the strongest
        return column / np.maximum(gain, 1e-9) * (1 - 1e-3 * gain / np.maximum(most, 1e-9))

    levels = [strongest := least(-gain)]
    if not problem.trains[0].stepless:
        levels.append(least(per_gain(rate)))
    if heated:
        coolest = least(per_gain(heat))
        chord = (strongest - coolest)[:, None]
        levels += [coolest, least(heat - gain * chord[..., 2] / np.maximum(chord[..., 0], 1e-9))]
    return levels


def _spline(values: Array, knot: int) -> Array:
    """Cubics of the B-spline whose control points are local means of [zone, speed, ...]. It never overshoots."""
    rest = [(0, 0)] * (values.ndim - 2)
    values = np.pad(values, [(0, 0), (knot + knot // 2, 0), *rest], mode="reflect", reflect_type="odd")
    values = np.pad(values, [(0, 0), (0, 4 * knot), *rest], mode="edge")
    points = sliding_window_view(values, knot + 1, axis=1)[:, ::knot].mean(axis=-1)
    return sliding_window_view(points, 4, axis=1) @ _B_SPLINE.T
