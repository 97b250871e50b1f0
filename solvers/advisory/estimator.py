"""An extended Kalman filter for where a train is, how fast it goes, and how it and its driver differ from the plan.

It takes the driver to follow the orders, a little late and perhaps not to the notch. When the fixes say otherwise it
is in doubt: it forgets what it learned in the last seconds, learns nothing more, and tracks the unexplained
acceleration until that has gone.
"""

import math
from typing import Annotated, Any, Generic, TypeAlias

import numpy as np

from ...common.units import Array
from ..formulation.layout import COAST, FREE, PULLING, Grid
from ..formulation.motion import warmed
from ..jit import bare_kernel, part, routine
from ..records import B, F, Flags, Ints, Table, W, dtype_of
from .dynamics import (
    NEVER,
    Belief,
    Model,
    State,
    States,
    acting,
    advance,
    effort,
    locate,
    moved,
    notch_in_use,
    pace,
    plain,
    response,
)

# PULL is the declared mass over the real. EFFORT is the share of an advised notch's force that the driver takes: only
# a starting notch and a reported one are beyond doubt. LAG is how much slower he is than the reaction time.
X, V, PULL, DRAG, BRAKE, EFFORT, LAG, PUSH = range(8)
SIZE, LEARNED = 8, PUSH - PULL
FIRST = (1.0, 1.0, 1.0, 1.0, 0.0)  # of the learned values,
PRIOR = (0.08, 0.15, 0.15, 0.15, 1.0)  # their standard deviations,
LOWEST, HIGHEST = (0.6, 0.4, 0.45, 0.4, -1.5), (1.8, 2.2, 1.4, 1.7, 5.0)
DRIFT = (1e-7, 1e-6, 1e-7, 1e-6, 2e-5)  # and their variance per second
CALM_PUSH, DOUBT_PUSH = 0.0015, 0.2  # m/s², standard deviations
PUSH_MEMORY_S = 100.0
ODOMETER_SLIP = 0.02  # of the speed, per √s
JITTER_S = 0.35  # of the driver's timing from one order to the next
WALKING_M_S = 1.5  # below it a start is too irregular to learn from
ALARM = 1.6  # on the running mean of the speed's normalised innovations: four of its standard deviations
SAVED_EVERY_S, AGREEMENT_S = 10.0, 10.0
OLDER, NEWER = range(2)
LEAST_NOISE, FIRST_NOISE = (0.5, 0.03), (6.0, 0.15)  # m, m/s


class _Estimate(Generic[F, W, B]):
    z: Annotated[Array, (SIZE,)]
    p: Annotated[Array, (SIZE, SIZE)]
    noise: Annotated[Array, (2,)]  # variances of a fix's position and speed, as learned
    last: Annotated[Array, (3,)]  # the last fix's position, speed and speed innovation
    saved: Annotated[Array, (2, LEARNED + 1, LEARNED)]  # two ages of the learned values and their covariance
    work: Annotated[Array, (SIZE,)]
    t: F
    node: W
    rise: F
    voltage: F
    drift: F
    saved_at: F
    doubt_until: F
    count: F
    switched: F  # the time of the last order that has begun to act
    likeliest: W  # while in doubt: the mode that best explains the motion
    seen: W  # what the cab reports in place of the order, or -1,
    share: F  # and at what share of its force
    reported: B  # the cab tells the notch or the effort


Estimate: TypeAlias = _Estimate[float, int, bool]
ESTIMATE = dtype_of(_Estimate)


class Estimates(_Estimate[Array, Ints, Flags], Table[Estimate]): ...


def new_estimate(rise_c: float) -> Estimates:
    """One record, which knows only the declared train."""
    f: Any = np.zeros(1, ESTIMATE)
    f["z"][0, PULL:PUSH], f["p"][0, PULL:PUSH, PULL:PUSH] = FIRST, np.diag(np.square(PRIOR))
    f["saved"][0, :, 0], f["saved"][0, :, 1:] = FIRST, np.diag(np.square(PRIOR))
    f["noise"], f["rise"], f["voltage"], f["doubt_until"], f["seen"] = np.square(FIRST_NOISE), rise_c, 1.0, -NEVER, -1
    return f


@part
def order_at(orders: States, t: float) -> int:
    """The one in force. They are the states in which they were given, oldest first."""
    i = len(orders) - 1
    while i > 0 and orders[i].since > t + 1e-6:
        i -= 1
    return i


@part
def _forget(f: Estimate, i: int, variance: float) -> None:
    for j in range(SIZE):
        f.p[i, j] = f.p[j, i] = 0.0
    f.p[i, i] = variance


@bare_kernel
def seat(estimate: Estimates, grid: Grid, t: float, x: float, v: float) -> None:
    """Puts the train at a fix, keeping what has been learned about it."""
    f = estimate[0]
    f.t, f.z[X], f.z[V], f.z[PUSH], f.drift, f.saved_at, f.doubt_until = t, x, v, 0.0, 0.0, t, -NEVER
    f.last[0], f.last[1], f.last[2], f.node = x, v, 0.0, locate(grid, f.node, x)
    _forget(f, X, f.noise[0])
    _forget(f, V, f.noise[1])
    _forget(f, PUSH, CALM_PUSH**2)


@routine
def _spread(f: Estimate, dt: float, keep: float) -> None:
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


@part
def believed(f: Estimate, share: float) -> Belief:
    return Belief(f.z[PULL] * share, f.z[DRAG], f.z[BRAKE], f.z[PULL], f.voltage, f.z[PUSH])


@routine
def _pace(model: Model, grid: Grid, f: Estimate, order: State, t: float, v: float) -> float:
    """The acceleration under an order, or under what the cab reports in its place."""
    node = grid[f.node]
    if f.seen >= 0:
        return response(model, believed(f, f.share), plain(node.zone), f.seen, v, node.grade, 0.0)
    notch = notch_in_use(model, believed(f, 1.0), node.zone, order.mode, v)
    share = f.z[EFFORT] if model.modes[notch].running and not f.reported else 1.0
    return pace(model, believed(f, share), plain(node.zone), node.grade, order, t, v, 0.0)


@routine
def _begin_order(model: Model, grid: Grid, f: Estimate, orders: States, i: int, dt: float) -> float:
    """Allows for what a new order leaves open. Returns how the acceleration of this step depends on the lag."""
    order, row, v = orders[i], model.modes[orders[i].mode], f.z[V]
    step = _pace(model, grid, f, order, order.since, v) - _pace(model, grid, f, orders[i - 1], order.since, v)
    f.switched = order.since
    f.p[V, V] += (JITTER_S * step) ** 2
    if row.notch >= 0 and f.p[EFFORT, EFFORT] < PRIOR[3] ** 2:  # a notch less is another share at each notch
        f.p[EFFORT, EFFORT] += (0.01 + 0.6 * abs(f.z[EFFORT] - 1)) ** 2
    if row.step > 0 and f.p[BRAKE, BRAKE] < PRIOR[2] ** 2:
        f.p[BRAKE, BRAKE] += 0.015**2
    return -step / dt


@routine
def _roughness(model: Model, grid: Grid, f: Estimate, order: State, t: float) -> float:
    """In m/s² that are white over a second: a start, a hold, and a brake that builds up or fades are irregular."""
    v, row, building_s = f.z[V], model.modes[order.mode], order.acts - order.since
    if v < WALKING_M_S:
        return 0.15
    if building_s > 0 and t < order.acts + building_s / 2:
        step = _pace(model, grid, f, order, order.acts, v) - _pace(model, grid, f, order, order.since, v)
        return 0.003 + 0.4 * abs(step) * math.sqrt(building_s)
    irregular = row.holds or (row.step == 0 and t < order.released + model.release_s)
    return 0.04 if irregular else 0.03 if model.modes[order.mode].electric else 0.002


@routine
def _likeliest(model: Model, grid: Grid, f: Estimate, a: float) -> int:
    b, node, best, gap = believed(f, 1.0), grid[f.node], plain(COAST), math.inf
    for mode in model.choices:
        row = model.modes[mode]
        miss = abs(response(model, b, plain(node.zone), mode, f.z[V], node.grade, 0.0) - b.push - a)
        if miss < gap and not row.holds and row.low <= f.z[V] ** 2 / 2 <= row.high:
            best, gap = mode, miss
    return best


@routine
def _predict(model: Model, grid: Grid, f: Estimate, orders: States, until: float, standing: bool) -> float:
    """Moves the filter on in time. Returns the variance of the last acceleration that the learned values leave."""
    unsure = 0.0
    while f.t < until - 1e-6:
        t, v, doubt = f.t - f.z[LAG], f.z[V], f.t < f.doubt_until
        i = order_at(orders, t)
        order, dt = orders[i], min(until - f.t, 1.0, orders[i + 1].since - t if i + 1 < len(orders) else 1.0)
        dt = order.acts - t if 1e-6 < order.acts - t < dt else dt
        t, f.node = t + dt / 2, locate(grid, f.node, f.z[X] + v * dt / 2)
        level, h = _pace(model, grid, f, order, t, v), 0.01
        a = -v if standing else _pace(model, grid, f, order, t, max(v + level * dt / 2, 0.0))
        for j in range(PULL, SIZE):
            f.z[j] -= h
            f.work[j] = (level - _pace(model, grid, f, order, t, v)) / h
            f.z[j] += h
        f.work[V] = min(max((_pace(model, grid, f, order, t, v + h) - level) / h, -0.5), 0.0)
        if i > 0 and order.since > f.switched:
            f.work[LAG] = _begin_order(model, grid, f, orders, i, dt)
        rough, unsure = _roughness(model, grid, f, order, t), 0.0
        retarded = model.modes[order.mode].family not in (PULLING, FREE) or t < order.released + model.release_s
        holds = model.modes[order.mode].holds
        for j in range(PULL, PUSH):
            unsure += f.work[j] ** 2 * f.p[j, j] * (j != LAG)
            # Nothing tells how much of a brake he takes, so braking says nothing of the mass or the resistance.
            # Nor does a hold tell how much of a step he takes.
            if doubt or v < WALKING_M_S or (retarded and j in (PULL, DRAG)) or (holds and j == BRAKE):
                f.work[j] = 0.0
            f.p[j, j] += DRIFT[j - PULL] * dt * (30.0 if doubt else 1.0) * (f.p[j, j] < PRIOR[j - PULL] ** 2)
        if v < WALKING_M_S:
            f.work[PUSH] = f.z[PUSH] = 0.0
        keep = math.exp(-dt / PUSH_MEMORY_S)
        _spread(f, dt, keep)
        f.p[V, V] += rough**2 * dt
        f.p[X, X] += ((ODOMETER_SLIP * v) ** 2 + 0.01) * dt
        f.p[PUSH, PUSH] += (DOUBT_PUSH if doubt else CALM_PUSH) ** 2 * (1 - keep**2)

        f.likeliest = f.seen if f.seen >= 0 else _likeliest(model, grid, f, a) if doubt else acting(order, t)
        node, working = grid[f.node], plain(COAST) if standing else f.likeliest
        steady = effort(model, believed(f, 1.0), plain(node.zone), working, v, node.grade, a)[1]
        f.rise = warmed(f.rise, steady, dt, model.rules[0].time_constant)
        f.z[X], f.z[V] = moved(f.z[X], v, a, dt)
        f.z[PUSH], f.t = f.z[PUSH] * keep, f.t + dt
    f.t = until
    return unsure


@routine
def _blur(model: Model, grid: Grid, f: Estimate, orders: States) -> float:
    """The variance of the speed that comes from not knowing on which side of a change of order this moment lies."""
    t, spread_s, variance = f.t - f.z[LAG], math.sqrt(f.p[LAG, LAG]) + JITTER_S, 0.0
    for i in range(1, len(orders)):
        since, v = orders[i].since, f.z[V]
        if abs(t - since) < 2 * spread_s:
            step = _pace(model, grid, f, orders[i], since, v) - _pace(model, grid, f, orders[i - 1], since, v)
            variance += (step * (2 * spread_s - abs(t - since))) ** 2
    return variance


@routine
def _correct(f: Estimate, i: int, measured: float, noise: float) -> None:
    spread, miss = f.p[i, i] + noise, measured - f.z[i]
    for j in range(SIZE):
        f.work[j] = f.p[j, i]
    for j in range(SIZE):
        f.z[j] += f.work[j] / spread * miss
        for m in range(SIZE):
            f.p[j, m] -= f.work[j] * f.work[m] / spread


@part
def _learn_noise(f: Estimate, dt: float, x: float, v: float) -> None:
    """From differences between successive fixes, which an error of the model hardly touches."""
    f.count += 1
    weight = max(1 / (f.count + 4), 0.02)
    jumps = (x - f.last[0] - (v + f.last[1]) / 2 * dt, v - f.z[V] - f.last[2])
    for i in range(2):
        sample = min(jumps[i] ** 2 / 2, 6 * f.noise[i])
        f.noise[i] = max(f.noise[i] + weight * (sample - f.noise[i]), LEAST_NOISE[i] ** 2)


@routine
def _save(f: Estimate) -> None:
    f.saved_at = f.t
    for i in range(LEARNED):
        for j in range(LEARNED + 1):
            f.saved[OLDER, j, i] = f.saved[NEWER, j, i]
            f.saved[NEWER, j, i] = f.z[PULL + i] if j == 0 else f.p[PULL + j - 1, PULL + i]


@routine
def _begin_doubt(f: Estimate, miss: float) -> None:
    for i in range(LEARNED):
        _forget(f, PULL + i, 0.0)
    for i in range(LEARNED):
        f.z[PULL + i] = f.saved[OLDER, 0, i]
        for j in range(LEARNED):
            f.p[PULL + i, PULL + j] = f.saved[OLDER, 1 + i, j]
    _save(f)
    _save(f)
    _forget(f, X, f.p[X, X] + f.noise[0])
    _forget(f, V, f.p[V, V] + miss**2)
    _forget(f, PUSH, (DOUBT_PUSH / 3) ** 2)


@bare_kernel
def update(
    model: Model,
    grid: Grid,
    estimate: Estimates,
    orders: States,
    fix: tuple[float, float, float],
    rough_m: float,
    led: bool,
) -> None:
    """Takes in a fix: its time, position and speed. `led` is False while the driver has had no advice to follow."""
    f, (t, x, v) = estimate[0], fix
    dt = t - f.t
    if not led and f.t >= f.doubt_until:
        _begin_doubt(f, 0.0)
        f.doubt_until = t + AGREEMENT_S
    doubted, standing = f.t < f.doubt_until, f.z[V] < WALKING_M_S / 3 and v < 0.05 + 2 * math.sqrt(f.noise[1])
    unsure = _predict(model, grid, f, orders, t, standing)
    miss, blur = v - f.z[V], 0.0 if doubted or v < WALKING_M_S else _blur(model, grid, f, orders)
    if v > WALKING_M_S and blur < f.noise[1]:
        _learn_noise(f, dt, x, v)
    f.last[0], f.last[1], f.last[2] = x, v, miss

    f.drift += (miss / math.sqrt(f.p[V, V] + f.noise[1] + blur) - f.drift) / 4
    alarmed, braking = abs(f.drift) > ALARM and v > WALKING_M_S, model.modes[f.likeliest].step > 0
    if alarmed and not doubted and braking and LOWEST[2] < f.z[BRAKE] < HIGHEST[2]:
        f.p[BRAKE, BRAKE], alarmed = max(f.p[BRAKE, BRAKE], 0.1**2), False  # he brakes, but not as he used to
    if alarmed and not doubted:
        _begin_doubt(f, miss)
    if alarmed or not led or (doubted and abs(f.z[PUSH]) > 0.015 + 2 * math.sqrt(unsure) + math.sqrt(f.p[PUSH, PUSH])):
        f.doubt_until = t + AGREEMENT_S
    elif doubted and t >= f.doubt_until:
        f.z[PUSH], f.saved_at = 0.0, t
        _forget(f, PUSH, CALM_PUSH**2)
    elif not doubted and t - f.saved_at > SAVED_EVERY_S:
        _save(f)
    if abs(f.drift) > ALARM:
        f.p[V, V], f.drift = f.p[V, V] + miss**2, 0.0

    noise_m2 = max(f.noise[0], rough_m**2)
    if abs(x - f.z[X]) > 5 * math.sqrt(f.p[X, X] + noise_m2):  # a slip of the odometer says nothing of the speed
        _forget(f, X, f.p[X, X] + (x - f.z[X]) ** 2 / 25)
    _correct(f, plain(V), v, f.noise[1] + blur)
    _correct(f, plain(X), x, noise_m2)
    f.z[V] = max(f.z[V], 0.0)
    for i in range(LEARNED):
        f.z[PULL + i] = min(max(f.z[PULL + i], LOWEST[i]), HIGHEST[i])


@bare_kernel
def foresee(
    model: Model,
    grid: Grid,
    belief: Belief,
    estimate: Estimates,
    orders: States,
    v: float,
    until: float,
    state: States,
    scratch: States,
) -> None:
    """Puts into the state the train, now at speed v, as it will be when the driver acts on an order given now."""
    f, s, u = estimate[0], state[0], scratch[0]
    t, s.x, s.v, s.rise, s.node, s.t, s.braked_s = f.t - f.z[LAG], f.z[X], v, f.rise, f.node, until, 0.0
    s.node = locate(grid, s.node, s.x)
    while t < until - 1e-6:
        i = order_at(orders, t)
        scratch[0], dt = orders[i], min(until - t, 1.0, orders[i + 1].since - t if i + 1 < len(orders) else 1.0)
        u.t, u.x, u.v, u.rise, u.node = t, s.x, s.v, s.rise, s.node
        advance(model, grid, belief, u, dt)
        t, s.x, s.v, s.rise, s.node = t + dt, u.x, u.v, u.rise, u.node
