"""The guard: lets economy have its wish only if every limit, stop and handling rule can still be kept afterwards.

It owns the air brake. It reads only the track and the train, never a cost table, so an event binds it at once.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import KMH, Array
from ..formulation.layout import (
    AIR,
    AIR_BRAKING,
    BRAKE_TEST,
    COAST,
    ELECTRIC,
    FREE,
    HOLD_PULL,
    NEUTRAL,
    PULLING,
    REGENERATING,
    Records,
)
from ..formulation.motion import speed_of, warmed
from ..jit import bare_kernel, part, routine
from .motion import Belief, Rig, effort, locate, moved, net, notch_in_use, plain, preparation, recharges, response

HOLD_MARGIN_M_S = 0.5 * KMH  # a driver keeps a speed by the cab's own speedometer
NOTCH_MARGIN_M_S = 0.8 * KMH  # about where the guard takes a notch off
APPROACH_M_S = 0.15  # kept under a braking curve; twice this where a touch of the brake costs a pause
HEADROOM_M_S = 5.0  # braking curves are drawn up to this far above the limit
WINDOW_M = 12_000.0
BEHIND_M = 1500.0  # curves reach back to where the train is now, however fast it and however slow its driver
POWER_OFF_S = 3.0  # the least coasting between power and the brake
WORTH_POWER_S = 6.0  # an order must be able to last this long to be given
WORTH_RELEASE_S = 5.0
WORTH_ROLLING_M = 30.0  # on the way to a stop, a release must bring the train this much nearer
WORTH_CREEPING_M, SLOW_M_S = 48.0, 4.0  # and more below this speed, where each metre takes long
LEAST_BRAKING_S = 3.0
CREEP_M_S = 1.5
SECOND_TRY_M_S = 3.0
TEST_REACH_S = 12.0  # an application that acts this soon before the place of a brake test serves as the test
HEAT_MARGIN_C = 0.5
NOISE_M_S = 0.4 * KMH

# Why the guard departs from the wish.
WISHED, FOR_STOP, FOR_LIMIT, FOR_TEST, FOR_NEUTRAL, FOR_PAUSE, FOR_HEAT = range(7)

# curves[node, column]
CEILING = 0  # the highest e from which the brake, acting at once, keeps all that lies ahead
SLOPE = 1  # how the ceiling rises backwards through the step
BINDING = 2  # the speed that the ceiling leads down to
TEST_AT = 3  # the position of the next brake test

# The train and its controls at the moment when an order would act.
STATE = np.dtype(
    [
        ("t", "f8"),
        ("x", "f8"),
        ("v", "f8"),
        ("rise", "f8"),
        ("target", "f8"),  # of a hold
        ("since", "f8"),  # when the mode began
        ("acts", "f8"),  # when the air brake begins to act
        ("left", "f8", (3,)),  # when each family of modes was last in use
        ("tested", "f8"),  # brake tests up to this position are done
        ("release", "f8"),  # a brake test lasts until this speed
        ("mode", "i8"),
        ("wish", "i8"),  # the notch that the mode leads up to, or the mode itself
        ("why", "i8"),
        ("node", "i8"),
    ]
)


class Care(NamedTuple):
    """What the guard allows for."""

    wary: Belief  # the train at its most dangerous: light, free-running and weakly braked
    speed_m_s: float
    position_m: float
    interval_s: float  # until the next chance to change the order
    stop_m: float  # the next stop; infinite if the run ends on the move


def new_state() -> Records:
    """An array of one `STATE`: standing with the brake on, and free to leave."""
    state = np.zeros(1, STATE)
    state["since"] = state["acts"] = state["left"] = state["tested"] = -np.inf
    state["mode"], state["release"] = AIR, np.inf
    return state


@bare_kernel
def draw_curves(rig: Rig, grid: Records, care: Care, first: int, reach_m: float, tested: float, curves: Array) -> None:
    """Fills in the braking curves from a little behind node `first` to the next stop, or for `reach_m` and further
    for as long as the brakes could not hold the train."""
    last = locate(grid, first, min(care.stop_m - 1e-3, grid[first].x + reach_m)) + 1
    while last < len(grid) - 1 and grid[last].x < care.stop_m:
        node = grid[last]
        if net(rig, care.wary, node.zone, AIR, speed_of(node.top), node.grade) < 0:
            break
        last += 1
    e = 0.0 if grid[last].x >= care.stop_m - 1e-3 else grid[last].limit if last == len(grid) - 1 else grid[last].top
    binding, test_at = speed_of(e), math.inf
    curves[last, CEILING] = e
    for k in range(last - 1, locate(grid, first, grid[min(first, last - 1)].x - BEHIND_M) - 1, -1):
        node = grid[k]
        slope = -net(rig, care.wary, node.zone, AIR, speed_of(e), node.grade)
        slope = min(slope, -net(rig, care.wary, node.zone, AIR, speed_of(e + slope * node.length), node.grade))
        if node.rule == BRAKE_TEST and node.x > tested:
            test_at = node.x if k == 0 or grid[k - 1].rule != BRAKE_TEST else test_at
        curves[k, SLOPE], curves[k, BINDING], curves[k, TEST_AT] = slope, binding, test_at
        e = min(max(e + slope * node.length, 0.0), (speed_of(node.top) + HEADROOM_M_S) ** 2 / 2)
        if e > node.top and (slope <= 0 or (k > 0 and node.top < grid[k - 1].top)):
            e, binding = node.top, speed_of(node.top)
        curves[k, CEILING] = e


@bare_kernel
def stage_ceilings(
    rig: Rig, grid: Records, curves: Array, care: Care, stages: Records, first: int, last: int, out: Array
) -> None:
    """For the stages of one leg, writes the highest speed within the stage [0] and at its node [1]."""
    k = locate(grid, 0, stages[first].x)
    draw_curves(rig, grid, care, k, math.inf, math.inf, curves)
    for i in range(first, last):
        node = stages[i]
        k = locate(grid, k, node.x)
        flat = cruising(rig, grid[locate(grid, k, node.x + node.length / 2)].top)
        out[0, i], out[1, i] = flat, min(out[1, i], flat, approach(rig, grid, curves, care, k, node.x))
        out[1, i + 1] = min(flat, speed_of(stages[i + 1].limit))


@part
def curve_at(grid: Records, curves: Array, care: Care, k: int, x: float) -> float:
    """The braking curve's speed at x, which lies in step k."""
    if x >= care.stop_m:
        return 0.0
    return speed_of(curves[k + 1, CEILING] + curves[k, SLOPE] * max(grid[k + 1].x - x, 0.0))


@part
def approach(rig: Rig, grid: Records, curves: Array, care: Care, k: int, x: float) -> float:
    """The highest speed at x, in step k, that the guard leaves alone."""
    if x >= care.stop_m:
        return 0.0
    curve = curve_at(grid, curves, care, k, x)
    if x >= grid[-1].x:
        return curve
    if k > 0 and x <= grid[k].x:
        curve = min(curve, speed_of(curves[k, CEILING]))
    spare = APPROACH_M_S * (2 if rig.pauses[AIR_BRAKING, PULLING] > 0 else 1)
    return max(curve - care.speed_m_s - spare, CREEP_M_S / 2)


@part
def limit_over(grid: Records, k: int, from_m: float, to_m: float) -> tuple[float, bool]:
    """The lowest limit on a stretch near step k, and whether a neutral section touches it."""
    k = locate(grid, k, from_m)
    top, neutral = grid[k].top, grid[k].rule == NEUTRAL
    while k < len(grid) - 2 and grid[k + 1].x <= to_m:
        k += 1
        top, neutral = min(top, grid[k].top), neutral or grid[k].rule == NEUTRAL
    return speed_of(top), neutral


@part
def hold_speed(limit: float) -> float:
    """The speed to hold under a limit, in half km/h."""
    return math.floor((limit - HOLD_MARGIN_M_S) / (KMH / 2) + 1e-6) * (KMH / 2)


@part
def cruising(rig: Rig, top: float) -> float:
    """The highest speed that the guard lets a train keep up where the highest e is `top`."""
    return hold_speed(speed_of(top)) if rig.modes[HOLD_PULL].offered else speed_of(top) - NOTCH_MARGIN_M_S


@part
def until_brake_acts(s: Records) -> float:
    """Seconds of preparation that are left, if the air brake is ordered."""
    return max(s.acts - s.t, 0.0) if s.mode == AIR else 0.0


@part
def wait_for(rig: Rig, s: Records, family: int) -> float:
    """Seconds until a family of modes may be taken up. Within one family there is no pause."""
    wait, present = 0.0, rig.modes[s.mode].family
    if family != FREE and family != present:
        for other in range(3):
            wait = max(wait, s.left[other] + rig.pauses[other, family] - s.t)
    return wait


@routine
def hazard(
    rig: Rig, grid: Records, curves: Array, care: Care, s: Records, mode: int, target: float, run_s: float
) -> int:
    """What goes wrong if an order runs for `run_s` and the brake is then applied as soon as the rules allow."""
    row, x, v, k = rig.modes[mode], s.x, s.v, s.node
    pause = 0.0
    if row.family != AIR_BRAKING:
        for other in range(3):  # the order to brake goes out with the first fix after the pause
            pause = max(pause, s.left[other] + rig.pauses[other, AIR_BRAKING] - s.t)
        if row.family != FREE:
            pause = max(pause, rig.pauses[row.family, AIR_BRAKING], POWER_OFF_S if row.pulls and not row.holds else 0.0)
    steepest = min(grid[k].grade, grid[locate(grid, k, x + v * (run_s + pause))].grade, 0.0)
    total = run_s + pause + preparation(rig, steepest)
    margin = min(care.speed_m_s, HOLD_MARGIN_M_S - 1e-3) if row.holds else care.speed_m_s
    limit, _ = limit_over(grid, k, x - care.position_m, x + care.position_m)
    wary = care.wary
    if row.family == REGENERATING:  # to an electric brake, it is a heavy train that is dangerous
        wary = Belief(min(wary.pull, wary.brake), wary.drag, wary.brake, wary.voltage, wary.push)
    # Power goes off for the pause. The electric brake stays on through it, but not while the air brake builds up.
    t, lasts = 0.0, total if row.family == AIR_BRAKING else run_s + pause if row.family == REGENERATING else run_s
    while t < total - 1e-6:
        running = t < lasts - 1e-6
        dt = min(lasts - t, 2.5 if row.pulls else 4.0) if running else min(total - t, 4.0)
        k = locate(grid, k, x + v * dt / 2)
        a = response(rig, wary, grid[k], mode if running else COAST, target, v, dt)
        if running and row.family == REGENERATING and not row.holds:  # an electric brake fades as the train slows
            a = max(a, response(rig, wary, grid[k], mode, target, max(v + a * dt, 0.0), dt))
        ahead, after = moved(x, v, a, dt)
        lowest, neutral = limit_over(grid, k, x - care.position_m, ahead + care.position_m)
        if neutral and running and (row.pulls or row.electric) and not (row.air and not row.pulls):
            return FOR_NEUTRAL
        kept = running and row.holds and after <= max(target, v) + 1e-6 and target + margin <= lowest
        if lowest < limit:
            entry = locate(grid, k, x + care.position_m)
            while speed_of(grid[entry].top) > lowest and entry < len(grid) - 2:
                entry += 1
            entering = speed_of(v * v / 2 + a * max(grid[entry].x - care.position_m - x, 0.0))
            settled = kept and s.v <= target + NOISE_M_S  # a driver eases down to a speed, and is slow to reach it
            if max(entering, after) + (0.0 if settled else margin) > lowest:
                return FOR_LIMIT
        elif after > lowest or (after > v and after + care.speed_m_s > lowest and not kept):
            return FOR_LIMIT
        x, v, t, limit = ahead, after, t + dt, lowest
    x += care.position_m
    k = locate(grid, k, min(x, care.stop_m - 1e-3))
    curve = curve_at(grid, curves, care, k, x)
    if curves[k, BINDING] == 0:
        margin /= 2  # on the long way down to a stop, the brake's own margin covers most of it
    v = min(v, target) if row.holds and v <= target + margin else v
    if (v > 0 and v + margin > curve) or (s.v > 0 and x > care.stop_m):
        return FOR_STOP if curves[k, BINDING] == 0 else FOR_LIMIT
    return FOR_TEST if x >= curves[s.node, TEST_AT] > s.tested else WISHED


@routine
def objection(
    rig: Rig, grid: Records, curves: Array, care: Care, s: Records, mode: int, target: float, extra_s: float
) -> int:
    """Why an order may not be given now, or WISHED. A new one must be able to last `extra_s` more."""
    row, present = rig.modes[mode], rig.modes[s.mode]
    if wait_for(rig, s, row.family) > 0:
        return FOR_PAUSE
    if row.pulls or row.electric:
        steady = effort(rig, care.wary, grid[s.node], mode, s.v, 0.0)[1]
        if warmed(s.rise, steady, care.interval_s + extra_s, rig.time_constant_s) > max(
            rig.rise_limit_c - HEAT_MARGIN_C, min(s.rise, rig.rise_limit_c)
        ):
            return FOR_HEAT
    if row.pulls and not present.pulls and s.v > CREEP_M_S and s.t - s.left[PULLING] < rig.modes[COAST].min_s:
        return FOR_PAUSE
    return hazard(rig, grid, curves, care, s, mode, target, care.interval_s + extra_s)


@part
def _must_go_on_braking(rig: Rig, grid: Records, s: Records) -> bool:
    if s.v <= 0:
        return False
    # A train that must wait long for power is not released so slowly that it might roll to a halt short of its stop.
    too_slow = s.v**2 / 2 < grid[s.node].release or (
        s.why == FOR_STOP and s.v < CREEP_M_S + rig.pauses[AIR_BRAKING, PULLING] / 10
    )
    return too_slow or s.t < s.acts + min(LEAST_BRAKING_S, 0.5 + rig.preparation_s) or s.v > s.release


@routine
def _choose(
    rig: Rig, grid: Records, curves: Array, care: Care, belief: Belief, s: Records, wish: int, target: float
) -> tuple[int, float, int]:
    """The wish if it is safe; else a hold at the limit, coasting or the air brake, whichever first is."""
    extra, binding = 0.0, curves[s.node, BINDING]
    if s.mode == AIR:
        if _must_go_on_braking(rig, grid, s):
            return AIR, 0.0, s.why
        # With a recharge to wait out there is no second try, so braking that is nearly done is finished.
        close = curve_at(grid, curves, care, s.node, s.x) < s.v + SECOND_TRY_M_S
        if close and s.v + care.speed_m_s > binding and s.v > 0 and recharges(rig):
            return AIR, 0.0, s.why
        extra = max(WORTH_RELEASE_S - rig.pauses[AIR_BRAKING, AIR_BRAKING], 1.0)
        if s.why == FOR_LIMIT and s.v > binding + CREEP_M_S:
            extra *= 2  # this would be a second application for the same limit
        if s.why == FOR_STOP and s.v > 0:
            rolling_m = care.position_m + WORTH_ROLLING_M if s.v > SLOW_M_S else WORTH_CREEPING_M
            further = min(s.x + rolling_m, care.stop_m)
            if s.v >= curve_at(grid, curves, care, locate(grid, s.node, further - 1e-3), further):
                return AIR, 0.0, s.why
    elif s.mode == ELECTRIC:
        extra = LEAST_BRAKING_S
    limit = limit_over(grid, s.node, s.x - care.position_m, s.x + care.position_m)[0]
    cap = hold_speed(limit)
    free = response(rig, care.wary, grid[s.node], COAST, 0.0, s.v, 0.0)
    near_cap = s.v > cap - care.speed_m_s - 1.0 - max(free, 0.0) * (care.interval_s + WORTH_RELEASE_S)
    pulling = rig.modes[wish].pulls

    if wish == AIR and s.mode != AIR and s.v > 0 and wait_for(rig, s, AIR_BRAKING) <= 0:
        return AIR, 0.0, FOR_LIMIT  # early, so that the pause after it falls where it costs least
    why = WISHED
    if wish != COAST and wish != AIR:
        target = min(target, cap) if rig.modes[wish].holds else 0.0
        lasting = 0.0 if wish == s.mode else max(extra, WORTH_POWER_S)
        if wish != s.mode and pulling and rig.modes[s.mode].pulls and not rig.modes[s.mode].holds:
            lasting = 0.0 if rig.modes[wish].holds else WORTH_POWER_S / 2
        why = objection(rig, grid, curves, care, s, wish, target, lasting)
        if why == WISHED:
            return wish, target, why
        if pulling and wish != s.mode and (rig.modes[s.mode].pulls or rig.modes[s.mode].holds):
            kept = min(s.target, cap)
            exists = notch_in_use(rig, belief, grid[s.node].zone, s.mode, s.v) == s.mode
            if exists and objection(rig, grid, curves, care, s, s.mode, kept, 0.0) == WISHED:
                return s.mode, kept, s.why  # too soon for the new one
    elif s.v <= 0 and free <= 0 and s.mode == AIR:
        return AIR, 0.0, s.why

    # A hold at the limit stands in for power that would pass it, and for coasting that would.
    hold = HOLD_PULL if pulling and rig.modes[HOLD_PULL].offered and free < 0 else rig.braked_hold
    coast_fault = objection(rig, grid, curves, care, s, plain(COAST), 0.0, max(extra, 0.0 if s.mode == COAST else 1.0))
    wanted = pulling and why == FOR_LIMIT and hold == HOLD_PULL
    needed = free > 0 and (coast_fault == FOR_LIMIT or (s.mode == hold and s.v > cap - 0.5))
    if hold >= 0 and (wanted or needed):
        lasting = 0.0 if s.mode == hold else max(extra, LEAST_BRAKING_S)
        if (near_cap or wanted) and objection(rig, grid, curves, care, s, hold, cap, lasting) == WISHED:
            return hold, cap, FOR_LIMIT
        # Else the speed held so far, the limit just ahead, or, to spare a freight train's air brake, the present speed.
        lower = s.target if s.mode == hold else hold_speed(binding)
        if s.mode != hold and not lower - 2.0 < s.v <= binding < limit:
            lower = 0.0 if rig.modes[hold].air or rig.modes[hold].pulls else hold_speed(s.v + KMH)
        if 0 < lower <= cap and objection(rig, grid, curves, care, s, hold, lower, lasting) == WISHED:
            return hold, lower, FOR_LIMIT
    if coast_fault == WISHED and (s.v > 0 or (free > 0 and why != FOR_PAUSE)):
        return COAST, 0.0, s.why if why == WISHED and s.mode == COAST else why
    if s.v <= 0:
        return AIR, 0.0, why
    if coast_fault == FOR_LIMIT and rig.modes[ELECTRIC].offered and (s.mode != AIR or recharges(rig)):
        lasting = 0.0 if s.mode == ELECTRIC else LEAST_BRAKING_S
        if objection(rig, grid, curves, care, s, plain(ELECTRIC), 0.0, lasting) == WISHED:
            return ELECTRIC, 0.0, FOR_LIMIT
    if s.mode != AIR and wait_for(rig, s, AIR_BRAKING) > 0:
        # A pause before braking is cut short only if the train would pass a limit, not if it would use up a margin.
        bare = Care(belief, care.speed_m_s / 4, care.position_m / 2, care.interval_s / 2, care.stop_m)
        waiting = plain(ELECTRIC if rig.modes[s.mode].family == REGENERATING else COAST)
        if objection(rig, grid, curves, bare, s, waiting, 0.0, 0.0) in (WISHED, FOR_TEST):
            return waiting, 0.0, coast_fault
    return AIR, 0.0, s.why if s.mode == AIR and s.why == FOR_TEST else coast_fault


@bare_kernel
def govern(
    rig: Rig, grid: Records, curves: Array, care: Care, belief: Belief, s: Records, wish: int, target: float
) -> None:
    """Puts into the state the order to give."""
    s.node = locate(grid, s.node, min(s.x, care.stop_m - 1e-3))
    node, family = grid[s.node], rig.modes[s.mode].family
    if family != FREE and s.v > 0:
        s.left[family] = s.t
    in_use = notch_in_use(rig, belief, node.zone, wish, s.v)
    just_under = 0 <= speed_of(rig.modes[s.mode].low) - s.v / belief.voltage < NOISE_M_S
    if just_under and rig.modes[s.mode].below == in_use and wish != in_use:
        in_use = s.mode  # noise alone must not take the notch back down
    mode, s.target, s.why = _choose(rig, grid, curves, care, belief, s, in_use, target)
    climbs = s.wish == wish != s.mode and mode == in_use  # going up through the notches is one spell
    s.wish = wish if mode == in_use and (s.v / belief.voltage) ** 2 / 2 < rig.modes[wish].low else mode
    if mode != s.mode:
        s.acts = s.t + (0.0 if family == AIR_BRAKING else preparation(rig, node.grade))
        s.mode, s.since, s.release = mode, s.since if climbs else s.t, math.inf
    test_at = curves[s.node, TEST_AT]
    if mode == AIR and s.tested < test_at < s.x + care.position_m + s.v * (until_brake_acts(s) + TEST_REACH_S):
        peak = s.v + max(response(rig, belief, node, COAST, 0.0, s.v, 0.0), -0.05) * until_brake_acts(s)
        s.tested, s.release = test_at, max(peak - rig.test_drop_m_s - care.speed_m_s / 2, CREEP_M_S)
        s.why = FOR_STOP if s.why == FOR_STOP else FOR_TEST
