"""An extended Kalman filter for where a train is, how fast it goes, and how it differs from the declared one.

It takes the driver to follow the orders. When the fixes say otherwise it is in doubt: it forgets what it learned in
the last seconds, learns nothing more, and tracks the unexplained acceleration until that has gone.
"""

import math

import numpy as np

from ...common.units import Array
from ..formulation.layout import AIR, COAST, PREPARE, Records
from ..formulation.motion import warmed
from ..jit import bare_kernel, part, routine
from .motion import Belief, Rig, effort, locate, moved, response

X, V, PULL, DRAG, BRAKE, PUSH = range(6)
SIZE = 6
PRIOR = (0.08, 0.15, 0.025)  # standard deviations of pull, drag, and the brake apart from the mass
BRAKE_WITH_MASS = 0.5  # halfway between a brake of fixed force and one that follows the load
LOWEST, HIGHEST = (0.6, 0.4, 0.5), (1.8, 2.2, 1.5)
DRIFT = (1e-7, 1e-6, 1e-7)  # variance per second
CALM_PUSH, DOUBT_PUSH = 0.0015, 0.2  # m/s², standard deviations
PUSH_MEMORY_S = 100.0
ODOMETER_SLIP = 0.02  # of the speed, per √s
TIMING_S = 0.7  # how far a driver is from the assumed reaction time
WALKING_M_S = 1.5  # below it a start is too irregular to learn from
ALARM = 1.6  # on the running mean of the speed's normalised innovations: four of its standard deviations
SNAPSHOT_S = 10.0
OLDER, NEWER = range(2)
AGREEMENT_S = 10.0
LEAST_NOISE = (0.5, 0.03)  # m, m/s
FIRST_NOISE = (6.0, 0.2)

FILTER = np.dtype(
    [
        ("z", "f8", (SIZE,)),
        ("p", "f8", (SIZE, SIZE)),
        ("noise", "f8", (2,)),  # variances of a fix's position and speed, as learned
        ("last", "f8", (3,)),  # the last fix's position, speed and speed innovation
        ("saved", "f8", (2, 4, 3)),  # two ages of the learned values and their covariance
        ("work", "f8", (SIZE,)),
        ("t", "f8"),
        ("rise", "f8"),
        ("voltage", "f8"),
        ("drift", "f8"),
        ("saved_at", "f8"),
        ("doubt_until", "f8"),
        ("count", "f8"),
        ("node", "i8"),
    ]
)

# orders[i] = (when it acts, mode, target speed), oldest first.
WHEN, MODE, TARGET = range(3)


def new_filter(rise_c: float) -> Records:
    """An array of one `FILTER`, which knows only the declared train."""
    state = np.zeros(1, FILTER)
    mixing = np.diag(PRIOR)
    mixing[2, 0] = BRAKE_WITH_MASS * PRIOR[0]
    state["z"][0, PULL:PUSH], state["p"][0, PULL:PUSH, PULL:PUSH] = 1.0, mixing @ mixing.T
    state["saved"][0, :, 0], state["saved"][0, :, 1:] = 1.0, mixing @ mixing.T
    state["noise"], state["rise"], state["voltage"], state["doubt_until"] = np.square(FIRST_NOISE), rise_c, 1.0, -np.inf
    return state


@part
def believed(f: Records) -> Belief:
    return Belief(f.z[PULL], f.z[DRAG], f.z[BRAKE], f.voltage, f.z[PUSH])


@part
def order_at(orders: Array, t: float) -> tuple[int, float]:
    """The order in force, and the time until the next."""
    i = len(orders) - 1
    while i > 0 and orders[i, WHEN] > t + 1e-6:
        i -= 1
    return i, orders[i + 1, WHEN] - t if i + 1 < len(orders) else math.inf


@part
def _forget(f: Records, i: int, variance: float) -> None:
    for j in range(SIZE):
        f.p[i, j] = f.p[j, i] = 0.0
    f.p[i, i] = variance


@bare_kernel
def seat(state: Records, grid: Records, t: float, x: float, v: float) -> None:
    """Puts the train at a fix, keeping what has been learned about it."""
    f = state[0]
    f.t, f.z[X], f.z[V], f.z[PUSH], f.drift, f.saved_at = t, x, v, 0.0, 0.0, t
    f.last[0], f.last[1], f.last[2] = x, v, 0.0
    f.node = locate(grid, f.node, x)
    _forget(f, X, f.noise[0])
    _forget(f, V, f.noise[1])
    _forget(f, PUSH, CALM_PUSH**2)


@part
def _spread(f: Records, dt: float, keep: float) -> None:
    """P ← F P Fᵀ, where `work` holds the acceleration's derivatives and `keep` is what remains of the push."""
    for _ in range(2):
        for j in range(SIZE):
            gained = 0.0
            for i in range(V, SIZE):
                gained += f.work[i] * f.p[i, j] * dt
            f.p[X, j] += (f.p[V, j] + gained / 2) * dt
            f.p[V, j] += gained
            f.p[PUSH, j] *= keep
        for i in range(SIZE):
            for j in range(i):
                f.p[i, j], f.p[j, i] = f.p[j, i], f.p[i, j]


@routine
def _pace(rig: Rig, belief: Belief, node: Records, order: Array, v: float) -> float:
    return response(rig, belief, node, int(order[MODE]), order[TARGET], v, 0.0)


@routine
def _likeliest(rig: Rig, f: Records, node: Records, a: float) -> int:
    """The mode that best explains an acceleration."""
    plain, best, gap = Belief(f.z[PULL], f.z[DRAG], f.z[BRAKE], f.voltage, 0.0), COAST, math.inf
    for mode in rig.choices:
        miss = abs(response(rig, plain, node, mode, f.z[V], f.z[V], 0.0) - a)
        if miss < gap:
            best, gap = mode, miss
    return best


@routine
def _predict(rig: Rig, grid: Records, f: Records, orders: Array, until: float, standing: bool) -> float:
    """Moves the filter on in time. Returns the variance of the last acceleration that the learned values leave."""
    unsure = 0.0
    while f.t < until - 1e-6:
        i, lasts = order_at(orders, f.t)
        dt, v, b, doubt = min(until - f.t, lasts, 1.0), f.z[V], believed(f), f.t < f.doubt_until
        f.node = locate(grid, f.node, f.z[X] + v * dt / 2)
        node, order, mode = grid[f.node], orders[i], int(orders[i, MODE])
        a = _pace(rig, b, node, order, v)
        a = -v if standing else _pace(rig, b, node, order, max(v + a * dt / 2, 0.0))
        level, h = _pace(rig, b, node, order, v), 0.01
        f.work[V] = min(max((_pace(rig, b, node, order, v + h) - level) / h, -0.5), 0.0)
        f.work[PULL] = (_pace(rig, Belief(b.pull + h, b.drag, b.brake, b.voltage, b.push), node, order, v) - level) / h
        f.work[DRAG] = (_pace(rig, Belief(b.pull, b.drag + h, b.brake, b.voltage, b.push), node, order, v) - level) / h
        f.work[BRAKE] = (_pace(rig, Belief(b.pull, b.drag, b.brake + h, b.voltage, b.push), node, order, v) - level) / h
        f.work[PUSH] = (_pace(rig, Belief(b.pull, b.drag, b.brake, b.voltage, b.push + h), node, order, v) - level) / h
        unsure = 0.0
        for j in range(PULL, PUSH):
            unsure += f.work[j] ** 2 * f.p[j, j]
            if doubt or v < WALKING_M_S:
                f.work[j] = 0.0
            f.p[j, j] += DRIFT[j - PULL] * dt * (30.0 if doubt and f.p[j, j] < PRIOR[j - PULL] ** 2 else 1.0)
        if v < WALKING_M_S:
            f.work[PUSH] = f.z[PUSH] = 0.0
        keep = math.exp(-dt / PUSH_MEMORY_S)
        _spread(f, dt, keep)

        rough = 0.002  # m/s² of acceleration that is white over a second
        if v < WALKING_M_S:
            rough = 0.15
        elif rig.modes[mode].holds:
            rough = 0.1 if doubt else 0.03
        if i > 0 and f.t - order[WHEN] < 2 * TIMING_S + (0.2 * rig.preparation_s if mode == AIR else 0.0):
            rough += TIMING_S * abs(level - _pace(rig, b, node, orders[i - 1], v))
        if lasts < 2 * TIMING_S + (0.3 * rig.preparation_s if mode == PREPARE else 0.0):
            rough += TIMING_S * abs(level - _pace(rig, b, node, orders[i + 1], v))
        f.p[V, V] += rough**2 * dt
        f.p[X, X] += ((ODOMETER_SLIP * v) ** 2 + 0.01) * dt
        f.p[PUSH, PUSH] += (DOUBT_PUSH if doubt else CALM_PUSH) ** 2 * (1 - keep**2)

        working = COAST if standing else _likeliest(rig, f, node, a) if doubt else mode
        f.rise = warmed(f.rise, effort(rig, b, node, working, v, a)[1], dt, rig.time_constant_s)
        f.z[X], f.z[V] = moved(f.z[X], v, a, dt)
        f.z[PUSH] *= keep
        f.t += dt
    f.t = until
    return unsure


@part
def _correct(f: Records, i: int, measured: float) -> None:
    spread, miss = f.p[i, i] + f.noise[i], measured - f.z[i]
    for j in range(SIZE):
        f.work[j] = f.p[j, i]
    for j in range(SIZE):
        f.z[j] += f.work[j] / spread * miss
        for m in range(SIZE):
            f.p[j, m] -= f.work[j] * f.work[m] / spread


@part
def _learn_noise(f: Records, dt: float, x: float, v: float) -> None:
    """From differences between successive fixes, which an error of the model hardly touches."""
    f.count += 1
    weight = max(1 / (f.count + 4), 0.02)
    jumps = (x - f.last[0] - (v + f.last[1]) / 2 * dt, v - f.z[V] - f.last[2])
    for i in range(2):
        sample = min(jumps[i] ** 2 / 2, 16 * f.noise[i])
        f.noise[i] = max(f.noise[i] + weight * (sample - f.noise[i]), LEAST_NOISE[i] ** 2)


@part
def _copy_snapshot(f: Records, source: int, into: int) -> None:
    for row in range(4):
        for i in range(3):
            f.saved[into, row, i] = f.saved[source, row, i]


@part
def _begin_doubt(f: Records, miss: float) -> None:
    _copy_snapshot(f, OLDER, NEWER)
    for i in range(3):
        _forget(f, PULL + i, 0.0)
    for i in range(3):
        f.z[PULL + i] = f.saved[OLDER, 0, i]
        for j in range(3):
            f.p[PULL + i, PULL + j] = f.saved[OLDER, 1 + i, j]
    _forget(f, X, f.p[X, X] + f.noise[0])
    _forget(f, V, f.p[V, V] + miss**2)
    _forget(f, PUSH, (DOUBT_PUSH / 3) ** 2)


@part
def _save(f: Records) -> None:
    f.saved_at = f.t
    _copy_snapshot(f, NEWER, OLDER)
    for i in range(3):
        f.saved[NEWER, 0, i] = f.z[PULL + i]
        for j in range(3):
            f.saved[NEWER, 1 + i, j] = f.p[PULL + i, PULL + j]


@bare_kernel
def update(rig: Rig, grid: Records, state: Records, orders: Array, t: float, x: float, v: float, led: bool) -> None:
    """Takes in a fix. `led` is False while the driver has had no advice to follow."""
    f = state[0]
    dt, doubted = t - f.t, f.t < f.doubt_until
    standing = f.z[V] < WALKING_M_S / 3 and v < 0.05 + 2 * math.sqrt(f.noise[1])
    unsure = _predict(rig, grid, f, orders, t, standing)
    miss = v - f.z[V]
    if v > WALKING_M_S:
        _learn_noise(f, dt, x, v)
    f.last[0], f.last[1], f.last[2] = x, v, miss

    f.drift += (miss / math.sqrt(f.p[V, V] + f.noise[1]) - f.drift) / 4
    alarmed = abs(f.drift) > ALARM or not led
    if alarmed and not doubted:
        _begin_doubt(f, miss)
    if alarmed or (doubted and abs(f.z[PUSH]) > 0.015 + 2 * math.sqrt(unsure) + math.sqrt(f.p[PUSH, PUSH])):
        f.doubt_until = t + AGREEMENT_S
    elif doubted and t >= f.doubt_until:
        f.z[PUSH], f.saved_at = 0.0, t
        _forget(f, PUSH, CALM_PUSH**2)
    elif not doubted and t - f.saved_at > SNAPSHOT_S:
        _save(f)
    if abs(f.drift) > ALARM:
        f.p[V, V], f.drift = f.p[V, V] + miss**2, 0.0

    if abs(x - f.z[X]) > 5 * math.sqrt(f.p[X, X] + f.noise[0]):  # a slip of the odometer says nothing of the speed
        _forget(f, X, f.p[X, X] + (x - f.z[X]) ** 2 / 25)
    _correct(f, V, v)
    _correct(f, X, x)
    f.z[V] = max(f.z[V], 0.0)
    for i in range(3):
        f.z[PULL + i] = min(max(f.z[PULL + i], LOWEST[i]), HIGHEST[i])
