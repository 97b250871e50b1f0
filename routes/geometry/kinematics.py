"""A Kalman filter of a train's motion along its track: position, speed and a slowly changing acceleration."""

import math
from dataclasses import dataclass
from typing import Final

SPREAD_M_S2: Final = 0.45  # of the acceleration, when nothing is known of what the driver does
MEMORY_S: Final = 20.0  # how long an acceleration lasts
LED_SPREAD_M_S2: Final = 0.012  # about the expected acceleration, when the driver follows advice …
LED_SHARE: Final = 0.08  # … and this share of it on top


@dataclass(slots=True)
class Motion:
    """The estimate `x`, `v`, `a`, and the six terms of its covariance. A train never runs backward."""

    x: float
    v: float
    xx: float
    vv: float
    a: float = 0.0
    xv: float = 0.0
    xa: float = 0.0
    va: float = 0.0
    aa: float = SPREAD_M_S2**2

    def advance(self, seconds: float, expected_m_s2: float | None = None) -> None:
        count = max(math.ceil(seconds), 1)
        dt, spread = seconds / count, SPREAD_M_S2
        if expected_m_s2 is not None:
            spread = LED_SPREAD_M_S2 + LED_SHARE * abs(expected_m_s2)
            shrink = min(spread / math.sqrt(self.aa), 1.0)
            self.xa, self.va, self.aa = self.xa * shrink, self.va * shrink, spread**2
        half, fade = dt * dt / 2, math.exp(-dt / MEMORY_S)
        for _ in range(count):
            a = max(self.a if expected_m_s2 is None else expected_m_s2, -self.v / dt if dt else 0.0)
            self.x, self.v, self.a = self.x + self.v * dt + a * half, self.v + a * dt, a * fade
            xa, va = self.xa + dt * self.va + half * self.aa, self.va + dt * self.aa
            xv = self.xv + dt * self.vv + half * self.va
            self.xx += dt * self.xv + half * self.xa + dt * xv + half * xa
            self.xv, self.vv = xv + dt * xa, self.vv + dt * self.va + dt * va
            self.xa, self.va, self.aa = xa * fade, va * fade, self.aa * fade**2 + spread**2 * (1 - fade**2)

    def see_position(self, position_m: float, sigma_m: float) -> None:
        self._update(position_m - self.x, self.xx + sigma_m**2, self.xx, self.xv, self.xa)

    def see_speed(self, speed_m_s: float, sigma_m_s: float) -> None:
        self._update(speed_m_s - self.v, self.vv + sigma_m_s**2, self.xv, self.vv, self.va)

    def _update(self, surprise: float, variance: float, x: float, v: float, a: float) -> None:
        """`x`, `v` and `a` are the covariances with what was measured."""
        weight = surprise / variance
        self.x, self.v, self.a = self.x + x * weight, max(self.v + v * weight, 0.0), self.a + a * weight
        self.xx, self.xv, self.xa = self.xx - x * x / variance, self.xv - x * v / variance, self.xa - x * a / variance
        self.vv, self.va, self.aa = self.vv - v * v / variance, self.va - v * a / variance, self.aa - a * a / variance
