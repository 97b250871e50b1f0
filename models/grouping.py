"""A regulated drive in the driver's terms: how its motors are grouped, and the current of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import characteristic as curves
from .curve import Curve


@dataclass(frozen=True)
class Grouping:
    """The drive's envelope is on this grouping from one speed up to the other. The last one has no upper end."""

    name: str
    from_m_s: float
    to_m_s: float

    def curve(self, envelope: Curve) -> Curve:
        """Its full effort over all the envelope's speeds, since a driver may keep a low grouping at part effort.

        Above its own range the regulator holds the last current and power. Below it, the envelope stands.
        """
        v = envelope.speed_m_s
        own = v[(v > 0) & (v < self.to_m_s)]
        if not len(own) or own[-1] >= v[-1]:
            return replace(envelope, name=self.name)
        above = curves.geometric_speeds(own[-1], v[-1])
        whole = curves.resampled(envelope, curves.speed_grid(v[0], v[-1], v, above))
        kept = curves.resampled(envelope, np.minimum(whole.speed_m_s, own[-1]))
        effort = kept.effort_n * own[-1] / np.maximum(whole.speed_m_s, own[-1])
        return replace(kept, speed_m_s=whole.speed_m_s, effort_n=effort, name=self.name).held_to(whole.effort_n)


def grouping_at(groupings: Sequence[Grouping], speed_m_s: float) -> Grouping | None:
    """The one on which a card's energy and heating are worked out."""
    return next((grouping for grouping in groupings if speed_m_s < grouping.to_m_s), None)


def motor_current_a(curve: Curve, speed_m_s: float, share: float) -> float:
    """At a share of the curve's effort."""
    return float(np.interp(speed_m_s, curve.speed_m_s, curve.current_a) * share**curve.current_exponent)


def share_at_current(curve: Curve, speed_m_s: float, current_a: float) -> float:
    """The share of the curve's effort that a motor current gives, up to 1."""
    full_a = motor_current_a(curve, speed_m_s, 1.0)
    return (
        1.0
        if current_a >= full_a or not curve.current_exponent
        else (current_a / full_a) ** (1 / curve.current_exponent)
    )
