"""Tells from the speeds alone when a driver brakes, or takes power, of his own accord.

A shadow train slows as fast as following the advice could make it, and is pulled up to the real speed whenever it
falls behind. If the real train falls clearly under its shadow, a brake is on. A coasting shadow shows power.
"""

import math
from typing import Any, Generic, TypeAlias

import numpy as np

from ...common.units import Array
from ..formulation.layout import AIR, Grid
from ..jit import bare_kernel
from ..records import B, F, Flags, Table, dtype_of
from .dynamics import NEVER, Belief, Model, States, coasting, fade, plain, response
from .estimator import DRAG, LAG, Estimates, V, order_at

HARDER = 1.35  # than declared, that an advised brake may act
UNEXPLAINED_M_S2 = 0.02  # by errors of the profile, and by wind
HOLD_WANDER_M_S = 0.8
SIGMAS, SURE_SIGMAS = 2.8, 5.5  # of the speed's noise: in two fixes running, or in one


class _Watch(Generic[F, B]):
    slowest: F  # the shadows' speeds
    fastest: F
    under: B  # the last fix was beyond one
    over: B
    braked: F  # when he was last seen to brake unadvised,
    pulled: F  # and to be under power
    brake_advised: B  # an order that may still be acting uses a brake


Watch: TypeAlias = _Watch[float, bool]
WATCH = dtype_of(_Watch)


class Watches(_Watch[Array, Flags], Table[Watch]): ...


def new_watch(speed_m_s: float) -> Watches:
    watch: Any = np.zeros(1, WATCH)
    watch["slowest"], watch["fastest"], watch["braked"], watch["pulled"] = 0.0, speed_m_s + 1.0, -NEVER, -NEVER
    return watch


@bare_kernel
def look(model: Model, grid: Grid, estimate: Estimates, orders: States, watches: Watches, dt: float, v: float) -> None:
    """Takes the measured speed of the fix that the estimate has just taken, dt after the one before."""
    f, w, node = estimate[0], watches[0], grid[estimate[0].node]
    zone, t, belief = plain(node.zone), f.t - f.z[LAG], Belief(1.0, f.z[DRAG], HARDER, HARDER, 1.0, 0.0)
    speed, patience_s = max(f.z[V], w.slowest), dt + 1.0 + 2.5 * math.sqrt(f.p[LAG, LAG])
    free = coasting(model, belief, zone, speed, node.grade)
    doubt = UNEXPLAINED_M_S2 + abs(free + node.grade) * 2 * math.sqrt(f.p[DRAG, DRAG])
    least, w.brake_advised = free, False
    for i in range(order_at(orders, t - patience_s), order_at(orders, t + patience_s) + 1):
        order, row = orders[i], model.modes[orders[i].mode]
        a = free - fade(model, belief, zone, order, max(t - 0.3 * model.release_s - patience_s, order.released), speed)
        if row.holds:
            w.slowest = min(w.slowest, order.target - HOLD_WANDER_M_S)
        elif not row.pulls:
            mode = plain(AIR) if row.step == 1 else order.mode
            a = min(a, response(model, belief, zone, mode, speed, node.grade, 0.0))
        least = min(least, a, 0.0 if row.holds else a)
        w.brake_advised |= a < free or (row.holds and (row.electric or row.air) and (free > 0 or v > order.target))
    w.slowest += (least - doubt) * dt
    w.fastest += (free + doubt) * dt

    noise, spread = math.sqrt(f.noise[1]), math.sqrt(f.p[V, V])
    under, over = (w.slowest - v - 0.03) / noise, (v - w.fastest - 0.03) / noise
    if under > (SIGMAS if w.under else SURE_SIGMAS):
        w.braked, w.slowest = f.t, v
    if over > (SIGMAS if w.over else SURE_SIGMAS):
        w.pulled, w.fastest = f.t, v
    w.under, w.over = under > SIGMAS, over > SIGMAS
    w.slowest = max(w.slowest, min(f.z[V] - spread, v))
    w.fastest = min(max(w.fastest, 0.0), max(f.z[V] + spread, v))
