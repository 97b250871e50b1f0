"""The forward search: candidate runs with exact speed, clocks and temperature, pruned by the value tables."""

import math
from typing import NamedTuple

import numpy as np

from ..formulation.layout import BRAKE_TEST, FREE
from ..formulation.motion import permitted, speed_of, stride
from ..formulation.rules import least_s
from ..jit import bare_kernel, part
from ..simulation.draft import Trail
from .cost_to_go import ON_CEILING, Pass, value_at
from .labels import Label, Labels, Onward, is_doomed, look_onward, run_step, set_off

LOCK_CLASSES = 8  # by how long a candidate is still bound,
LOCK_CLASS_S = 11.0  # in steps of this
RISE_CLASSES = 8


class Beam(NamedTuple):
    """How widely to look, and the working space."""

    margin: float  # in changes: candidates further than this behind the best are dropped
    width: int  # and about this many at most are kept
    bucket_speed: float  # candidates this close in speed, and alike otherwise, compete for one place
    bucket_rise: float
    labels: Labels  # at the present node
    fresh: Labels  # at the next
    slots: np.ndarray  # [bucket, regime and then family]: who holds the place. All -1 between steps
    histogram: np.ndarray
    trail: Trail


@part
def _bucket(given: Pass, beam: Beam, k: int, label: Label) -> int:
    mode = given.modes[given.regimes[label.regime]]
    bound = max(least_s(mode, given.grid[k].pace) - label.held, (label.off_at - label.time) * (mode.step > 0))
    for family in range(FREE):
        bound = max(bound, label.ready[family] - label.time)
    lock = min(math.ceil(max(bound, 0.0) / LOCK_CLASS_S), LOCK_CLASSES - 1)
    warmth = int(label.rise / beam.bucket_rise) % RISE_CLASSES
    return (int(speed_of(label.e) / beam.bucket_speed) * LOCK_CLASSES + lock) * RISE_CLASSES + warmth


@part
def _leader_slot(given: Pass, label: Label) -> int:
    return len(given.regimes) + given.modes[given.regimes[label.regime]].family


@part
def _choose_leaders(given: Pass, beam: Beam, k: int, count: int, setting_off: bool) -> None:
    """Of candidates that are alike but for their regime, only the cheapest tries the other regimes."""
    for i in range(count):
        label = beam.labels[i]
        if setting_off:
            set_off(label, given.grid[k], given.rules[0])
        label.score = label.spent + value_at(given, k, label.e, len(given.regimes) - 1)
        if setting_off or label.held >= least_s(given.modes[given.regimes[label.regime]], given.grid[k].pace):
            rival = beam.slots[label.bucket, _leader_slot(given, label)]
            if rival < 0 or label.score < beam.labels[rival].score:
                beam.slots[label.bucket, _leader_slot(given, label)] = i


@part
def _late_share(given: Pass, k: int, e: float, ahead: Onward, new: int) -> tuple[float, bool]:
    """Where within the step to change to `new`, or -1; and whether the train then just meets the ceiling."""
    if not ahead.overshoots:
        return ahead.reach, False
    node, ceiling = given.grid[k], given.ceiling[k + 1]
    instead = stride(given.tables, given.modes, new, e, node.length, node)[0]
    if instead > ceiling + ON_CEILING:
        return -1.0, False
    meets = max((ceiling - instead) / (ahead.end - instead), 0.0)
    return min(meets, ahead.reach), meets <= ahead.reach + 1e-9


@part
def _admit(given: Pass, beam: Beam, k: int, made: int, best: float) -> tuple[int, float]:
    """Scores the newest child, and keeps it if it is the best of its kind. Returns their number and the best score."""
    child = beam.fresh[made]
    child.score = child.spent + value_at(given, k + 1, min(child.e, child.tested), child.regime)
    if child.score > best + beam.margin * given.prices[k].change:
        return made, best
    child.bucket = _bucket(given, beam, k, child)
    rival = beam.slots[child.bucket, child.regime]
    if (rival >= 0 and child.score >= beam.fresh[rival].score) or is_doomed(given, k + 1, child):
        return made, best
    if rival >= 0:
        beam.fresh[rival] = child
    elif made < len(beam.fresh) - 1:
        beam.slots[child.bucket, child.regime] = made
        made += 1
    return made, min(best, child.score)


@part
def _branch(given: Pass, beam: Beam, k: int, i: int, made: int, best: float, hopeless: float) -> tuple[int, float]:
    """A label's children: it goes on, or changes to each regime at the node, or where it has to within the step."""
    label, node, modes, total = beam.labels[i], given.grid[k], given.modes, len(given.regimes)
    setting_off = node.stop or k == 0
    ahead = look_onward(given, k, label, setting_off)
    stuck = ahead.seconds == math.inf
    # Power that must end within the step may end at the node, whatever its minimum time: the limit may be too late.
    forced = stuck or (not ahead.goes_on and modes[given.regimes[label.regime]].pulls)
    leads = beam.slots[label.bucket, _leader_slot(given, label)] == i or (forced and not setting_off)
    early = leads and (setting_off or not (node.frozen and given.grid[k - 1].frozen))
    late = not stuck and (ahead.reach < 1 or not ahead.goes_on) and not node.frozen
    for option in range(-1, 2 * total if late else total if early else 0):
        regime, share, lands = label.regime if option < 0 else option % total, 1.0 if option < 0 else 0.0, False
        new = given.regimes[regime]
        if option < 0:
            if not ahead.goes_on:
                continue
        elif (
            (regime == label.regime and not setting_off)
            or label.e > modes[new].high
            or not permitted(modes, new, node.rule)
            or (modes[new].lags and not (node.rule == BRAKE_TEST and option < total and modes[new].min_s > 0))
        ):
            continue
        elif option >= total:
            share, lands = _late_share(given, k, label.e, ahead, new)
        elif not early or (not stuck and label.spent + value_at(given, k, label.e, regime) > hopeless):
            continue
        beam.fresh[made] = label
        child = beam.fresh[made]
        child.regime, child.share = regime, share
        if share >= 0 and run_step(given, k, label, ahead, child, lands, setting_off):
            made, best = _admit(given, beam, k, made, best)
    return made, best


@part
def _cut_off(beam: Beam, made: int, best: float, margin: float) -> float:
    """The score under which there are about `beam.width` children."""
    histogram, under = beam.histogram, 0
    if made > beam.width:
        for b in range(len(histogram)):
            histogram[b] = 0
        for i in range(made):
            if beam.fresh[i].score < best + margin:
                histogram[int(math.sqrt((beam.fresh[i].score - best) / margin) * (len(histogram) - 1))] += 1
        for b in range(len(histogram)):
            under += histogram[b]
            if under > beam.width:
                return best + margin * (max(b, 1) / (len(histogram) - 1)) ** 2
    return best + margin


@part
def _keep_best(given: Pass, beam: Beam, made: int, best: float, margin: float, written: int) -> int:
    """Moves the best children to the labels and the trail, and returns how many."""
    cut, count = _cut_off(beam, made, best, margin), 0
    for i in range(made):
        child = beam.fresh[i]
        beam.slots[child.bucket, child.regime] = -1
        if (child.score < cut and count < beam.width) or (child.score == best and count <= beam.width):
            step = beam.trail[written + count]
            step.e, step.time, step.share, step.change_e = child.e, child.time, child.share, child.change_e
            step.rise, step.mode = child.rise, given.regimes[child.regime]
            step.parent, child.trail = child.trail, written + count
            beam.labels[count] = child
            count += 1
    return count


@bare_kernel
def search_forward(given: Pass, beam: Beam, first: int, last: int, count: int, written: int) -> tuple[int, int, int]:
    """Takes `count` labels from node `first` to node `last`, adding their steps to the trail from `written` on.

    Returns the last node that any reached, and the new count and length of the trail.
    """
    leader = math.inf
    for k in range(first, last):
        change, made, best = given.prices[k].change, 0, math.inf
        _choose_leaders(given, beam, k, count, given.grid[k].stop or k == 0)
        for i in range(count):
            made, best = _branch(given, beam, k, i, made, best, leader + (beam.margin - 1) * change)
        for i in range(count):
            beam.slots[beam.labels[i].bucket, _leader_slot(given, beam.labels[i])] = -1
        if made == 0:
            return k, 0, written
        count = _keep_best(given, beam, made, best, beam.margin * change, written)
        leader, written = best, written + count
    return last, count, written
