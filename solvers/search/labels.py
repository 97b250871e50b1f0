"""One candidate run of the forward search, and how the rules let it go on or change its regime."""

import math
from typing import Annotated, Generic, NamedTuple, TypeAlias

from ...common.units import Array
from ..formulation.ceilings import outlasts
from ..formulation.layout import (
    AIR_BRAKING,
    BRAKE_TEST,
    FREE,
    LOCOMOTIVE_BRAKING,
    PASSING_S,
    PULLING,
    REGENERATING,
    Mode,
    Node,
    Rules,
)
from ..formulation.motion import permitted, rung, speed_of, stride, warmed
from ..formulation.objective import BURST, MAKESHIFT, SHORT_LAST_NOTCH, SHORT_OTHER
from ..formulation.rules import least_s, may_follow, pause_s, tested_down_to
from ..jit import part
from ..records import F, Ints, N, Table
from .cost_to_go import ON_CEILING, Pass, Price, charge, entry_fee, surcharge

ON_TIME_S = 0.02
LEEWAY = 0.99  # on the speed's square in the look ahead, whose steps are rougher than the search's own


class _Label(Generic[F, N]):
    """A candidate at a node, and how it came over the step behind it."""

    e: F
    time: F
    cost: F
    spent: F  # the cost with all charges
    score: F  # spent so far, and the tables' value of the rest
    rise: F
    held: F  # seconds on the present notch
    since: F  # when the present regime began, with the notches that lead up to it
    ready: Annotated[Array, (FREE + 1,)]  # the time from which each family may act
    off_at: F  # and from which the air brake may have come off
    tested: F  # during a brake test, the e to get down to
    share: F  # of the step, run before a change; 1 if there was none
    change_e: F
    regime: N  # an index into `Pass.regimes`
    trail: N  # its last entry in the trail
    bucket: N
    rushed: N  # spells of power that were too short


Label: TypeAlias = _Label[float, int]


class Labels(_Label[Array, Ints], Table[Label]): ...


class Onward(NamedTuple):
    """The step ahead in a label's own regime: the results of `stride`, and what they mean."""

    end: float
    seconds: float
    cost: float
    heat: float
    since: float
    reach: float  # the share of the step after which a change is needed, or worth trying
    goes_on: bool  # the whole step can be run
    overshoots: bool  # the braking curve


@part
def _share_at(seconds: float, of_seconds: float, e: float, end: float) -> float:
    """The share of a step's length that is run in some of its time."""
    part_of, v, after = seconds / of_seconds, speed_of(e), speed_of(end)
    return part_of * (2 * v + part_of * (after - v)) / (v + after) * (e / (e - end) if end < 0 else 1.0)


@part
def _worth_changing_at(given: Pass, k: int, label: Label, end: float, seconds: float) -> float:
    """The share of the step at which a slowing train passes a speed that it may want to stay at; 1 if it does not."""
    node, price, e = given.grid[k], given.prices[k], label.e
    applied = given.modes[given.regimes[label.regime]].step > 0
    level = price.level if label.tested == math.inf else label.tested * (1 - 1e-9)
    if applied and label.tested == math.inf:
        exit_e = min(price.exits[AIR_BRAKING], given.prices[k + 1].exits[AIR_BRAKING])
        level = exit_e if end < exit_e < min(e, given.ceiling[k + 1] - 0.1) else level
        level = node.release * (1 + 1e-9) if end < node.release < e else level
    share = (level - e) / (end - e) if end < level < e else 1.0
    if applied and label.time < label.off_at < label.time + seconds:
        return max(share if share < 1 else 0.0, _share_at(label.off_at - label.time, seconds, e, end))
    return share


@part
def look_onward(given: Pass, k: int, label: Label, setting_off: bool) -> Onward:
    node, old, e = given.grid[k], given.regimes[label.regime], label.e
    end, seconds, cost, heat, since = e, math.inf, 0.0, 0.0, math.inf
    if not setting_off and permitted(given.modes, old, node.rule):
        end, seconds, cost, heat, since = stride(given.tables, given.modes, old, e, node.length, node)
    mode, reach = given.modes[old], 1.0
    top = min(node.top, mode.high)
    if end > top:
        reach = (top - e) / (end - e)
    elif end < mode.low <= e:
        reach = (mode.low - e) / (end - e) * (1 - 1e-9)
    if math.inf > label.held + seconds > mode.longest_s and mode.strength < 1:
        reach = min(reach, _share_at(max(mode.longest_s - label.held, 0.0), seconds, e, end))
    overshoots = end > given.ceiling[k + 1] + ON_CEILING
    goes_on = seconds < math.inf and not overshoots and reach > 1 - 1e-7
    if goes_on:
        reach = _worth_changing_at(given, k, label, end, seconds)
    return Onward(end, seconds, cost, heat, since, reach, goes_on, overshoots)


@part
def _advance(label: Label, price: Price, rules: Rules, seconds: float, cost: float, heat: float, since: float) -> None:
    """`since` is the seconds since the notch changed on the way up. One that was held for long is an instruction."""
    label.time += seconds
    label.held += seconds
    label.cost += cost
    label.spent += charge(price, seconds, cost, heat) + price.change * (label.held - since >= PASSING_S)
    label.held = min(label.held, since)
    if heat > 0 or label.rise > 0:
        label.rise = warmed(label.rise, heat / max(seconds, 1e-9), seconds, rules.time_constant)


@part
def set_off(label: Label, node: Node, rules: Rules) -> None:
    """A stop ends all pauses, but the air brake still has to be prepared."""
    label.time, label.rise = label.time + node.dwell, warmed(label.rise, 0.0, node.dwell, rules.time_constant)
    for family in range(FREE):
        label.ready[family] = 0.0
    label.ready[AIR_BRAKING] = label.time + pause_s(rules, REGENERATING, AIR_BRAKING, node.pace)
    label.tested = math.inf


@part
def _keeps_pauses(label: Label, rules: Rules, old: Mode, new: Mode, node: Node) -> bool:
    """Whether the brakes' rules allow this change now. If so, starts the pauses that follow it."""
    if not may_follow(rules, old, new) or (old.lags and new.step == 0):
        return False
    if 0 < old.step < new.step and (label.e > label.tested or node.rule == BRAKE_TEST):
        return False
    released = old.step > 0 and new.step == 0
    if released and not (node.release <= label.e <= label.tested and label.time >= label.off_at - ON_TIME_S):
        return False
    if old.family != new.family and old.family != FREE:
        for family in range(FREE):
            label.ready[family] = max(label.ready[family], label.time + pause_s(rules, old.family, family, node.pace))
    if new.lags:
        if label.ready[AIR_BRAKING] > label.time + rules.preparation_s:
            return False
        label.ready[AIR_BRAKING] = label.time + rules.preparation_s - ON_TIME_S
    return old.family == new.family or label.ready[new.family] <= label.time


@part
def _change(given: Pass, k: int, label: Label, old: int, new: int, setting_off: bool) -> bool:
    """Moves the controls, if the rules allow it now."""
    modes, node, price, rules = given.modes, given.grid[k], given.prices[k], given.rules[0]
    left, entered = modes[old], modes[new]
    if setting_off:
        if entered.lags or label.ready[entered.family] > label.time:
            return False
    elif left.family == entered.family and rung(modes, old, label.e)[0] == rung(modes, new, label.e)[0]:
        label.spent += price.change  # the same notch, on the way to another
        return True
    elif not _keeps_pauses(label, rules, left, entered, node):
        return False
    elif not left.lags:
        label.spent += price.change
        least = least_s(left, node.pace)
        if label.held < least:
            power = left.pulls and not left.holds
            burst = power and (entered.family == PULLING or label.time - label.since < least)
            label.spent += surcharge(price, BURST if burst else SHORT_LAST_NOTCH if power else SHORT_OTHER)
            label.rushed += burst
    label.spent += entry_fee(price, entered)
    label.held, label.since = 0.0, label.time
    if entered.step == 0:
        label.tested = math.inf
    elif rules.lag_s > 0:
        label.off_at = label.time + rules.lag_s + least_s(entered, node.pace)
    return True


@part
def _keep_marks(given: Pass, k: int, label: Label, child: Label, changed: bool) -> None:
    """What brake tests, no-change places and the longest step ask of a candidate that has run a step."""
    node, price, rules = given.grid[k], given.prices[k], given.rules[0]
    mode = given.modes[given.regimes[child.regime]]
    if node.rule == BRAKE_TEST and child.tested == math.inf:
        child.tested = tested_down_to(label.e, rules.test_drop)
        if not (mode.lags or (changed and rules.preparation_s == 0)):
            child.spent += surcharge(price, MAKESHIFT)
    if rules.strict_test and mode.step > 0 and label.e > child.tested:  # the handle stays until the drop is off
        early = max(child.tested - child.e, 0.0) / max(label.e - child.e, 1e-9) * (child.time - label.time)
        child.off_at = max(child.off_at, child.time - early + rules.lag_s)
    if node.frozen:  # the handle may not move in here either
        child.ready[AIR_BRAKING] = max(child.ready[AIR_BRAKING], child.time + rules.preparation_s)
        child.off_at = child.time + rules.lag_s
    if not changed and label.held <= mode.longest_s < child.held:
        child.spent += surcharge(price, MAKESHIFT)


@part
def run_step(given: Pass, k: int, label: Label, ahead: Onward, child: Label, lands: bool, setting_off: bool) -> bool:
    """Takes `child`, a copy of `label`, over the step: for `child.share` of it as before, then in `child.regime`."""
    modes, node, price, rules = given.modes, given.grid[k], given.prices[k], given.rules[0]
    new, share, since, ceiling = given.regimes[child.regime], child.share, ahead.since, given.ceiling[k + 1]
    changed = setting_off or child.regime != label.regime
    if share > 0:
        child.e = label.e + share * (ahead.end - label.e)
        taken = share * (speed_of(label.e) + speed_of(ahead.end)) / (speed_of(label.e) + speed_of(child.e))
        if ahead.end < 0:
            taken *= 1 - ahead.end / label.e
        notched_s = max(since - (1 - taken) * ahead.seconds, 0.0)
        _advance(child, price, rules, taken * ahead.seconds, taken * ahead.cost, taken * ahead.heat, notched_s)
    child.change_e = child.e
    if changed:
        if not _change(given, k, child, given.regimes[label.regime], new, setting_off):
            return False
        after, seconds, cost, heat, since = stride(
            given.tables, modes, new, child.e, max(1 - share, 1e-9) * node.length, node
        )
        ends = max(after, 0.0) if lands else after  # a braking that lands on a stop may come to rest a hair short
        if seconds == math.inf or after > modes[new].high or ends < modes[new].low <= child.e:
            return False
        child.e = ceiling if lands else after
        _advance(child, price, rules, seconds, cost, heat, since)
    if not given.grid[k + 1].floor - ON_CEILING <= child.e <= ceiling + ON_CEILING:
        return False
    if child.rise > max(rules.rise_limit, label.rise) or (node.frozen and since < math.inf):
        return False
    if given.grid[k + 1].stop and not modes[new].stops:
        return False
    child.e = max(min(child.e, ceiling), 0.0)
    _keep_marks(given, k, label, child, changed)
    return True


@part
def is_doomed(given: Pass, k: int, label: Label) -> bool:
    """Whether a candidate at node k will pass the ceiling before its pauses let it brake."""
    mode, rules = given.modes[given.regimes[label.regime]], given.rules[0]
    if mode.family != FREE or mode.lags or label.ready[AIR_BRAKING] <= label.time:
        return False
    air_s, electric_s = label.ready[AIR_BRAKING] - label.time, label.ready[REGENERATING] - label.time
    own_s, e = label.ready[LOCOMOTIVE_BRAKING] - label.time, LEEWAY * label.e
    return not outlasts(given.tables, given.modes, given.grid, given.ceiling, rules, k, e, air_s, electric_s, own_s)
