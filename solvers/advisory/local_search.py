"""The decision at a fix. The programme is kept from fix to fix, and a few altered copies are tried against it.

One wins only by a stake, and by more if it takes back what the driver has been told. The work is fixed by a budget
of steps, and the random numbers are the trip's own, so the same fixes give the same advice.
"""

import math
from typing import Any, Generic, NamedTuple, TypeAlias

import numpy as np

from ...common.units import KMH, Array
from ..formulation.layout import COAST, FREE, PULLING
from ..formulation.motion import speed_of
from ..jit import bare_kernel, part, routine
from ..records import F, Ints, Table, W, dtype_of
from .curves import Scene, draw_curves, hold_speed
from .dynamics import NEVER, ORDER_S, Model, State, States, is_order, locate, new_states, plain
from .programme import FROM_M, MODE, ROWS, SPEED, overwrite, splice
from .rollout import MOST_STEPS, Aim, ending, fee_unit, roll_out

KEPT, RIVAL, DRAFT = range(3)
BUDGET, FRESH_BUDGET = 500, 8000  # steps at a fix, and when the programme has to be fitted to something new
LEAD_S = 10.0  # a change should have been announced for this long
ANNOUNCED_SHARE = 0.6  # of the way to the horizon: a change further off has not settled yet
CURVES_BEYOND_M = 8000.0  # the horizon
STAKE, RENAMING = 0.02, 1.2  # in costs of a change: to alter anything, and to announce something else
SURPRISE = 14.0  # in units of a fee: for a change with no warning at all
HASTY, PRESSING_S = 4.0, 35.0  # no greater surprise is sprung on the driver, unless the train stands this soon


class _Memory(Generic[F, W]):
    """What one decision leaves to the next."""

    random: W
    next_mode: W  # the change that has been announced; -1: none
    next_target: F
    next_t: F
    surprise: F  # the kept rollout's fee for departing from it
    turns: W  # how many orders the kept rollout has
    last: W  # its last step
    price: F  # and its `Ending`
    node: W
    t: F


Memory: TypeAlias = _Memory[float, int]
MEMORY = dtype_of(_Memory)


class Memories(_Memory[Array, Ints], Table[Memory]): ...


class Search(NamedTuple):
    programmes: Array  # [KEPT, RIVAL or DRAFT]
    kept: States  # the steps of the rollouts
    rival: States
    turns: Ints  # the steps of `kept` at which its orders begin, and then its last
    memory: Memories  # one record


def new_search(wishes: Array) -> Search:
    memory: Any = np.zeros(1, MEMORY)
    memory["random"], memory["next_mode"] = 1, -1
    steps, turns = (new_states(MOST_STEPS), new_states(MOST_STEPS)), np.zeros(MOST_STEPS + 1, np.int64)
    search = Search(np.zeros((3, ROWS, 3)), *steps, turns, memory)
    start_afresh(search, wishes, 0.0)
    return search


def start_afresh(search: Search, wishes: Array, x: float) -> None:
    """With the card's programme from x on."""
    splice(wishes, float(x), float(x), wishes, search.programmes[KEPT])


@part
def _draw(memory: Memory) -> float:
    """Evenly between 0 and 1, by Lehmer's generator."""
    memory.random = memory.random * 48271 % 2147483647
    return memory.random / 2147483647


@routine
def _surprise(model: Model, memory: Memory, steps: States, last: int) -> float:
    """The fee for how far a rollout's first change departs from the one that has been announced."""
    now, i = steps[0], 1
    while i <= last and is_order(now, steps[i].mode, steps[i].target):
        i += 1
    mode, in_s = (steps[i].mode, steps[i].t - now.t) if i <= last else (-1, NEVER)
    told_s = memory.next_t - now.t if memory.next_mode >= 0 else NEVER
    if now.v <= 0:
        return RENAMING * model.change_cost * (memory.next_mode >= 0 and mode != memory.next_mode)
    if mode == memory.next_mode:
        soonest = min(in_s, told_s)
        moved = max(abs(in_s - told_s) - 1.5 - 0.1 * max(soonest, 0.0), 0.0) / (5.0 + 0.2 * max(soonest, 0.0))
        return min(moved, 1.0) * (RENAMING / 2 * model.change_cost + fee_unit(model) * (soonest < LEAD_S))
    sudden = max(1 - in_s / LEAD_S, 0.0) + max(1 - max(told_s, 0.0) / (2 * LEAD_S), 0.0) / 3
    return RENAMING * model.change_cost * (memory.next_mode >= 0) + SURPRISE * fee_unit(model) * sudden


@routine
def _adopt(scene: Scene, aim: Aim, search: Search, last: int) -> None:
    """Notes the turns and the ending of the kept rollout."""
    kept, memory, count = search.kept, search.memory[0], 1
    search.turns[0] = 1
    for i in range(2, last + 1):
        if not is_order(kept[i - 1], kept[i].mode, kept[i].target):
            search.turns[count], count = i, count + 1
    search.turns[count], memory.turns, memory.last = last, count, last
    _, memory.price, memory.node, memory.t = ending(scene, aim, kept[last])


@routine
def _any_wish(scene: Scene, memory: Memory, s: State, to_m: float) -> tuple[int, float]:
    """A mode that exists about the speed of s. A hold is near that speed, or at the limit further on."""
    model, mode = scene.model, plain(COAST)
    for _ in range(8 * (_draw(memory) > 0.2)):
        mode = model.choices[int(_draw(memory) * len(model.choices))]
        row = model.modes[mode]
        if s.v**2 / 2 <= row.high and (speed_of(row.low) < s.v + 3.0 or _draw(memory) < 0.2):
            break
    if not model.modes[mode].holds:
        return mode, 0.0
    if _draw(memory) < 0.25:
        return mode, hold_speed(model, speed_of(scene.grid[locate(scene.grid, s.node, to_m)].top))
    return mode, max(round(s.v / KMH + 60 * (_draw(memory) - 0.45) ** 3 * 2), 5) * KMH


@part
def _wish(model: Model, s: State) -> tuple[int, float]:
    """The wish that gives the order of s."""
    row = model.modes[s.mode]
    return model.steps[0] if row.step > 0 else plain(COAST) if row.makeshift else s.wish, s.target


@routine
def _alter(scene: Scene, aim: Aim, search: Search) -> float:
    """Makes the rival by one random alteration of one order of the kept rollout. Returns from where it differs."""
    model, kept, memory, turns = scene.model, search.kept, search.memory[0], search.turns
    source, rival, here = search.programmes[KEPT], search.programmes[RIVAL], kept[0].x
    i = int(memory.turns * _draw(memory) ** 1.3)
    first, end, before = kept[turns[i]], kept[turns[i + 1]], kept[turns[max(i - 1, 0)]]
    from_m, to_m = first.x, end.x if i + 1 < memory.turns else NEVER
    seconds, kind = 0.3 * math.exp(6.3 * _draw(memory)), _draw(memory)
    mode, speed = _wish(model, first)
    if kind < 0.04:  # the card takes over, from here or from somewhere in it
        from_m += (end.x - from_m) * max(kind * 50 - 1, 0.0)
        splice(source, here, from_m, aim.wishes, rival)
        return from_m
    if kind < 0.2:  # it begins sooner
        from_m -= seconds * max(first.v, 2.0)
        if (
            model.modes[mode].step > 0 and kind < 0.16
        ):  # or the need for it is met by the electric brake, or by coasting
            mode = model.electric_brake if model.electric_brake >= 0 and kind < 0.12 else plain(COAST)
    elif kind < 0.38:  # it ends later
        from_m, to_m = (end.x - 1.0, to_m + seconds * max(end.v, 2.0)) if to_m < NEVER else (from_m, to_m)
    elif kind < 0.54:  # both its ends move, and a neighbour fills the gap
        shift = seconds * max(first.v, 2.0) * (1 if kind < 0.46 else -1)
        other, other_speed = _wish(model, before if shift > 0 else end)
        overwrite(source, here, from_m, to_m, other, other_speed, search.programmes[DRAFT])
        source, from_m, to_m = search.programmes[DRAFT], from_m + shift, min(to_m + shift * 2 * _draw(memory), NEVER)
    elif kind < 0.62:  # a neighbour takes its place
        mode, speed = _wish(model, before if kind < 0.58 else end)
    else:  # another wish takes its place, or that of its beginning, its end, or a piece of the way from inside it
        inside = kept[turns[i] + int(_draw(memory) * (turns[i + 1] - turns[i] + 1))]
        if kind >= 0.8:
            from_m = inside.x + _draw(memory) * 4 * inside.v
        if kind >= 0.88:
            to_m = from_m + (ORDER_S + 2 * seconds) * max(inside.v, 2.0)
        elif 0.72 <= kind < 0.8:
            to_m = max(inside.x, from_m + ORDER_S * first.v)
        mode, speed = _any_wish(scene, memory, inside, min(to_m, end.x))
    to_m = min(to_m, kept[memory.last].x + 300)  # beyond the horizon the card's wishes stay
    overwrite(source, here, from_m, to_m, mode, speed, rival)
    return min(from_m, first.x) if kind >= 0.38 and kind < 0.54 else from_m


@routine
def _drop_idle_brakes(model: Model, search: Search) -> None:
    """A wish to brake that the rollout did not act on has not been judged, and could come true at a later fix."""
    programme, kept, last = search.programmes[KEPT], search.kept, search.memory[0].last
    for row in range(ROWS - 1):
        if programme[row, FROM_M] >= NEVER:
            break
        mode, used = model.modes[int(programme[row, MODE])], False
        if mode.family not in (PULLING, FREE) and (mode.step > 0 or programme[row + 1, FROM_M] < kept[last].x):
            for i in range(1, last + 1):
                inside = programme[row, FROM_M] - 60 <= kept[i].x < programme[row + 1, FROM_M]
                used |= inside and model.modes[kept[i].mode].family == mode.family
            if not used:
                programme[row, MODE], programme[row, SPEED] = COAST, 0.0


@part
def _is_pressing(kept: States, last: int) -> bool:
    """Whether the train is soon at rest, or is so now."""
    return kept[0].v <= 0 or kept[last].t < kept[0].t + PRESSING_S


@routine
def _challenge(scene: Scene, aim: Aim, search: Search, from_m: float, score: float) -> tuple[float, int]:
    """Rolls out the rival from where it differs, and keeps it if it wins. Returns the best score and the work done."""
    kept, rival, memory, shared = search.kept, search.rival, search.memory[0], plain(0)
    while shared < memory.last - 1 and kept[shared + 1].x + kept[shared + 1].v * scene.care.tick_s < from_m - 1:
        shared += 1
    for i in range(shared + 1):
        rival[i] = kept[i]
    last = roll_out(scene, aim, search.programmes[RIVAL], rival, shared)
    surprise = _surprise(scene.model, memory, rival, last)
    rivals = ending(scene, aim, rival[last]).score + surprise
    # Trouble that is still far off can be met by a change that is announced.
    hasty = surprise > max(HASTY * fee_unit(scene.model), memory.surprise) and not _is_pressing(kept, memory.last)
    if rivals < score - STAKE * scene.model.change_cost and not hasty:
        for i in range(last + 1):
            kept[i] = rival[i]
        for row in range(ROWS):
            for column in range(3):
                search.programmes[KEPT, row, column] = search.programmes[RIVAL, row, column]
        _adopt(scene, aim, search, last)
        _drop_idle_brakes(scene.model, search)
        score, memory.surprise = rivals, surprise
    return score, last - shared + 3


@bare_kernel
def decide(scene: Scene, aim: Aim, search: Search, state: States, budget: int) -> None:
    """Improves the programme for about `budget` steps, and puts its first order into the state."""
    model, kept, memory, s = scene.model, search.kept, search.memory[0], state[0]
    s.node, s.cost = locate(scene.grid, s.node, s.x), 0.0
    draw_curves(scene, s.node, aim.stages[aim.horizon].x + CURVES_BEYOND_M, s.tested)
    kept[0] = s
    last = roll_out(scene, aim, search.programmes[KEPT], kept, plain(0))
    _adopt(scene, aim, search, last)
    memory.surprise = _surprise(model, memory, kept, last)
    score = ending(scene, aim, kept[last]).score + memory.surprise
    if memory.surprise > fee_unit(model):  # first try to put the change off until it has been announced
        mode, speed = _wish(model, s)
        rival = search.programmes[RIVAL]
        overwrite(search.programmes[KEPT], s.x, s.x, s.x + s.v * LEAD_S * 0.8, mode, speed, rival)
        score = _challenge(scene, aim, search, s.x, score)[0]
        if memory.next_mode >= 0 and not is_order(s, kept[1].mode, kept[1].target):  # or else give what was announced
            until_m = s.x + s.v * LEAD_S * 1.2
            overwrite(search.programmes[KEPT], s.x, s.x, until_m, memory.next_mode, memory.next_target, rival)
            score = _challenge(scene, aim, search, s.x, score)[0]
    while budget > 0:
        score, work = _challenge(scene, aim, search, _alter(scene, aim, search), score)
        budget -= work

    state[0], coming = kept[1], kept[search.turns[1]]
    settled = aim.horizon == len(aim.stages) - 1 or coming.x < s.x + ANNOUNCED_SHARE * (aim.end_m - s.x)
    announced = memory.turns > 1 and (settled or coming.mode == memory.next_mode)
    memory.next_mode, memory.next_target, memory.next_t = coming.mode if announced else -1, coming.target, coming.t
