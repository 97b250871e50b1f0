"""The most that a set of notches gives at each speed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...routes.units import Array
from ..train import Curve


def strongest(curves: Sequence[Curve], speed_m_s: ArrayLike) -> tuple[Array, Array]:
    """The greatest effort at each speed, and the rate that it takes. Both are 0 where no curve exists."""
    speed = np.asarray(speed_m_s, float)
    effort, rate = np.zeros_like(speed), np.zeros_like(speed)
    for curve in curves:
        own = np.interp(speed, curve.speed_m_s, curve.effort_n, left=0.0, right=0.0)
        rate = np.where(own > effort, np.interp(speed, curve.speed_m_s, curve.rate), rate)
        effort = np.maximum(effort, own)
    return effort, rate
