"""The forward search: candidate runs with exact speed, clocks and temperature, pruned by the value tables."""

import math

import numpy as np

from ...common.units import Array
from ..formulation.layout import (
    AIR,
    AIR_BRAKING,
    BRAKE_TEST,
    ELECTRIC,
    FREE,
    PASSING_S,
    PREPARE,
    PULLING,
    REGENERATING,
    Records,
)
from ..formulation.motion import permitted, rung, speed_of, stride, warmed
from ..jit import bare_kernel, part
from .cost_to_go import ON_CEILING, charge, value_at

# A candidate at a node, and how it came over the step behind it.
LABEL = np.dtype(
    [
        ("e", "f8"),
        ("time", "f8"),
        ("cost", "f8"),
        ("spent", "f8"),  # the cost with all charges
        ("score", "f8"),  # spent so far, and the tables' value of the rest
        ("rise", "f8"),
        ("held", "f8"),  # seconds on the present notch
        ("since", "f8"),  # when the present regime began, with the notches that lead up to it
        ("pull_at", "f8"),  # the times from which each family may act
        ("regenerate_at", "f8"),
        ("air_at", "f8"),
        ("release", "f8"),  # during a brake test, the e to get down to
        ("share", "f8"),  # of the step, run before a change; 1 if there was none
        ("change_e", "f8"),
        ("regime", "i4"),  # an index into `regimes`
        ("trail", "i4"),  # its last entry in the trail
        ("bucket", "i4"),
        ("rushed", "i4"),  # spells of power that were too short
    ],
    align=True,
)
TRAIL = np.dtype(
    [(name, "f4") for name in ("e", "time", "rise", "share", "change_e")] + [("parent", "i4"), ("regime", "i4")]
)

RULES = np.dtype(
    [
        ("speed_step", "f8"),  # of the value tables
        ("bucket_speed", "f8"),  # candidates this close in speed, and alike otherwise, compete for one place
        ("bucket_rise", "f8"),
        ("margin", "f8"),  # in changes: candidates further than this behind the best are dropped
        ("width", "i8"),  # and at most this many are kept
        ("test_drop", "f8"),
        ("rise_limit", "f8"),
        ("time_constant", "f8"),
    ],
    align=True,
)

LOCK_CLASSES = 8  # by how long a candidate is still bound,
LOCK_CLASS_S = 11.0  # in steps of this
RISE_CLASSES = 8
SHORT_POWER = 40.0  # in changes: a spell of power that is too short is the last resort
SHORT_POWER_S = 25.0  # and where time is dear, it costs this many seconds too
SHORT_LAST_NOTCH = 8.0  # a light train may reach the limit while it is still notching up
SHORT_OTHER = 3.0


@part
def _bucket(label: Records, modes: Records, mode: int, rules: Records) -> int:
    bound = max(modes[mode].min_s - label.held, max(label.pull_at, label.regenerate_at, label.air_at) - label.time)
    lock = min(math.ceil(max(bound, 0.0) / LOCK_CLASS_S), LOCK_CLASSES - 1)
    warmth = int(label.rise / rules.bucket_rise) % RISE_CLASSES
    return (int(speed_of(label.e) / rules.bucket_speed) * LOCK_CLASSES + lock) * RISE_CLASSES + warmth


@part
def _advance(label: Records, price: Records, rules: Records, seconds: float, cost: float, heat: float) -> None:
    label.time += seconds
    label.held += seconds
    label.cost += cost
    label.spent += charge(price, seconds, cost, heat)
    if heat > 0 or label.rise > 0:
        label.rise = warmed(label.rise, heat / max(seconds, 1e-9), seconds, rules.time_constant)


@part
def _notch_up(label: Records, price: Records, seconds_ago: float) -> None:
    """Restarts the clock if the notch has changed on the way up. One that was held for long is an instruction."""
    if label.held - seconds_ago >= PASSING_S:
        label.spent += price.change
    label.held = min(label.held, seconds_ago)


@part
def _change(label: Records, modes: Records, pauses: Array, old: int, new: int, node: Records, price: Records) -> bool:
    """Moves the controls, if the rules allow it now."""
    left, entered, cost = modes[old].family, modes[new].family, price.change
    if left == entered and rung(modes, old, label.e)[0] == rung(modes, new, label.e)[0]:
        label.spent += cost  # the same notch, on the way to another
        return True
    if old == AIR and not node.release <= label.e <= label.release:
        return False
    if left != entered and left != FREE:
        label.pull_at = max(label.pull_at, label.time + pauses[left, PULLING])
        label.regenerate_at = max(label.regenerate_at, label.time + pauses[left, REGENERATING])
        label.air_at = max(label.air_at, label.time + pauses[left, AIR_BRAKING])
    if left != entered and entered != FREE:
        ready = label.pull_at if entered == PULLING else label.air_at if entered == AIR_BRAKING else label.regenerate_at
        if ready > label.time:
            return False
    if label.held < modes[old].min_s:
        power = left == PULLING and not modes[old].holds
        burst = power and (entered == PULLING or label.time - label.since < modes[old].min_s)
        label.spent += cost * (SHORT_POWER if burst else SHORT_LAST_NOTCH if power else SHORT_OTHER)
        label.spent += burst * SHORT_POWER_S * price.second
        label.rushed += burst
    label.spent += cost
    label.held, label.release, label.since = 0.0, math.inf, label.time
    return True


@part
def _choose_leaders(
    labels: Records,
    modes: Records,
    regimes: np.ndarray,
    values: np.ndarray,
    k: int,
    grid: Records,
    prices: Records,
    pauses: Array,
    rules: Records,
    slots: np.ndarray,
) -> None:
    """Of candidates that are alike but for their regime, only the cheapest tries the other regimes."""
    node, total = grid[k], len(regimes)
    setting_off = node.stop or k == 0
    for i in range(len(labels)):
        label = labels[i]
        if setting_off:
            label.time, label.rise = label.time + node.dwell, warmed(label.rise, 0.0, node.dwell, rules.time_constant)
            label.pull_at = label.regenerate_at = 0.0
            label.air_at, label.release = label.time + pauses[REGENERATING, AIR_BRAKING], math.inf
        label.score = label.spent + value_at(values, k, prices[k], rules.speed_step, label.e, total)
        mode = modes[regimes[label.regime]]
        if setting_off or label.held >= mode.min_s:
            rival = slots[label.bucket, total + mode.family]
            if rival < 0 or label.score < labels[rival].score:
                slots[label.bucket, total + mode.family] = i


@part
def _keep_best(
    fresh: Records,
    best: float,
    margin: float,
    width: int,
    slots: np.ndarray,
    histogram: np.ndarray,
    labels: Records,
    trail: Records,
    written: int,
) -> int:
    """Moves about `width` of the best candidates to `labels` and the trail, and returns how many."""
    cut = best + margin
    if len(fresh) > width:
        for b in range(len(histogram)):
            histogram[b] = 0
        for i in range(len(fresh)):
            if fresh[i].score < cut:
                histogram[int(math.sqrt((fresh[i].score - best) / margin) * (len(histogram) - 1))] += 1
        under = 0
        for b in range(len(histogram)):
            under += histogram[b]
            if under > width:
                cut = best + margin * (max(b, 1) / (len(histogram) - 1)) ** 2
                break
    count = 0
    for i in range(len(fresh)):
        child = fresh[i]
        slots[child.bucket, child.regime] = -1
        if (child.score < cut and count < width) or (child.score == best and count <= width):
            step = trail[written + count]
            step.e, step.time, step.share, step.change_e = child.e, child.time, child.share, child.change_e
            step.rise, step.regime, step.parent, child.trail = child.rise, child.regime, child.trail, written + count
            labels[count] = child
            count += 1
    return count


@bare_kernel
def search_forward(
    tables: Array,
    modes: Records,
    grid: Records,
    prices: Records,
    regimes: np.ndarray,
    values: np.ndarray,
    pauses: Array,
    settings: Records,
    labels: Records,
    fresh: Records,
    slots: np.ndarray,
    histogram: np.ndarray,
    trail: Records,
    first: int,
    last: int,
    count: int,
    written: int,
) -> tuple[int, int, int]:
    """Takes `count` labels from node `first` to node `last`, adding their steps to `trail` from `written` on.

    Returns the last node that any reached, and the new count and length of the trail.
    The rest is working space. `slots` is [buckets, len(regimes) + 4] and all -1.
    """
    rules, total, leader = settings[0], len(regimes), math.inf
    for k in range(first, last):
        node, price, ahead = grid[k], prices[k], prices[k + 1]
        setting_off = node.stop or k == 0
        may_change = setting_off or not (node.frozen and grid[k - 1].frozen)
        margin = rules.margin * price.change

        _choose_leaders(labels[:count], modes, regimes, values, k, grid, prices, pauses, rules, slots)

        made, best = 0, math.inf
        for i in range(count):
            label = labels[i]
            old = int(regimes[label.regime])
            leads = slots[label.bucket, total + modes[old].family] == i
            end, seconds, cost, heat, since = label.e, math.inf, 0.0, 0.0, math.inf
            if not setting_off and permitted(modes, old, node.rule):
                end, seconds, cost, heat, since = stride(tables, modes, old, label.e, node.length, node)
            # How far into the step the regime may go before it leaves its range or passes the limit.
            reach, top = 1.0, min(node.top, modes[old].high)
            if end > top:
                reach = (top - label.e) / (end - label.e)
            elif end < modes[old].low <= label.e:
                reach = (modes[old].low - label.e) / (end - label.e) * (1 - 1e-9)
            overshoots = end > ahead.ceiling + ON_CEILING
            goes_on = seconds < math.inf and not overshoots and reach > 1 - 1e-7
            early = may_change and (leads or (seconds == math.inf and not setting_off))
            level = price.level if label.release == math.inf else label.release * (1 - 1e-9)
            levels_off = goes_on and end < level < label.e
            if levels_off:
                reach = (level - label.e) / (end - label.e)
            late = seconds < math.inf and (levels_off or not goes_on) and not node.frozen

            for option in range(-1, 2 * total if late else total if early else 0):
                s = label.regime if option < 0 else option % total
                new, share, lands = int(regimes[s]), 1.0 if option < 0 else 0.0 if option < total else reach, False
                if option < 0:
                    if not goes_on:
                        continue
                elif (
                    (option < total and not early)
                    or (new == old and not setting_off)
                    or label.e > modes[new].high
                    or not permitted(modes, new, node.rule)
                ):
                    continue
                elif option < total and not setting_off:
                    hope = label.spent + value_at(values, k, price, rules.speed_step, label.e, s) + price.change
                    if hope > leader + margin and seconds < math.inf:
                        continue
                elif option >= total and overshoots:
                    instead = stride(tables, modes, new, label.e, node.length, node)[0]
                    if instead > ahead.ceiling + ON_CEILING:
                        continue
                    meets = max((ahead.ceiling - instead) / (end - instead), 0.0)
                    share, lands = min(meets, reach), meets <= reach + 1e-9

                fresh[made] = label
                child = fresh[made]
                child.regime, child.share = s, share
                renotched = since
                if share > 0:
                    child.e = label.e + share * (end - label.e)
                    taken = share * (speed_of(label.e) + speed_of(end)) / (speed_of(label.e) + speed_of(child.e))
                    _advance(child, price, rules, taken * seconds, taken * cost, taken * heat)
                    _notch_up(child, price, max(since - (1 - taken) * seconds, 0.0))
                child.change_e = child.e
                if option >= 0:
                    if setting_off:
                        child.held, child.since = 0.0, child.time
                        if modes[new].family == AIR_BRAKING and child.air_at > child.time:
                            continue
                    elif not _change(child, modes, pauses, old, new, node, price):
                        continue
                    after, more, dearer, hotter, renotched = stride(
                        tables, modes, new, child.e, max(1 - share, 1e-9) * node.length, node
                    )
                    if more == math.inf or after > modes[new].high or after < modes[new].low <= child.e:
                        continue
                    child.e = ahead.ceiling if lands else after
                    _advance(child, price, rules, more, dearer, hotter)
                    _notch_up(child, price, renotched)
                if not grid[k + 1].floor - ON_CEILING <= child.e <= ahead.ceiling + ON_CEILING:
                    continue
                if child.rise > max(rules.rise_limit, label.rise) or (node.frozen and renotched < math.inf):
                    continue
                if grid[k + 1].stop and new != AIR and new != ELECTRIC:
                    continue
                child.e = max(min(child.e, ahead.ceiling), 0.0)
                if node.rule == BRAKE_TEST and child.release == math.inf:
                    child.release = max(speed_of(label.e) - rules.test_drop, 0.0) ** 2 / 2
                if node.frozen:  # the handle may not move in here either
                    child.air_at = max(child.air_at, child.time + modes[PREPARE].min_s)
                child.score = child.spent + value_at(
                    values, k + 1, ahead, rules.speed_step, min(child.e, child.release), s
                )
                if child.score > best + margin:
                    continue
                best = min(best, child.score)
                child.bucket = _bucket(child, modes, new, rules)
                rival = slots[child.bucket, s]
                if rival >= 0:
                    if child.score < fresh[rival].score:
                        fresh[rival] = child
                elif made < len(fresh) - 1:
                    slots[child.bucket, s] = made
                    made += 1

        for i in range(count):
            slots[labels[i].bucket, total + modes[regimes[labels[i].regime]].family] = -1
        if made == 0:
            return k, 0, written
        count = _keep_best(fresh[:made], best, margin, rules.width, slots, histogram, labels, trail, written)
        leader, written = best, written + count
    return last, count, written
