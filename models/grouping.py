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
        """Its full effort, carried on to the envelope's top speed: a driver may keep a low grouping at part effort."""
        v = envelope.speed_m_s
        own = v[(v >= self.from_m_s) & (v < self.to_m_s)]
        part = curves.resampled(envelope, own) if len(own) > 1 else envelope
        return replace(curves.extended_to(part, v[-1]), name=self.name)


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
