"""The decision at a fix. The script is kept from fix to fix, and gives way only to a rival that rides better.

A rival comes from the look-ahead or, just before a change, from moving that change by one fix.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.units import Array
from ..formulation.layout import AIR, COAST, PULLING, Records
from ..jit import bare_kernel, part, routine
from .aim import LEAD_S, SURPRISE, WARM_COST, Aim, Scene, firmness, relative_price, rest_of_run
from .cycle import begins_cycle, see_through
from .guard import WINDOW_M, Care, draw_curves, govern, until_brake_acts, wait_for
from .lookahead import Desk, look_ahead
from .motion import Belief, Rig, locate, plain
from .rollout import MOST_STEPS, NOW, STEP, TALLY, Saddle, new_saddle, ride, tick_of
from .script import FROM_M, WISH, WISH_SPEED, new_scripts, row_at, same_from, splice
from .stage import SHORTFALL_COST

KEPT, RIVAL = 0, 1
NEW_STAKE, MOVED_STAKE = 0.2, 0.05  # costs of a change by which a new script, or a moved change, must win
TAIL_M = 600.0  # so near its end, a script is bent by what the tables leave out

BOOK = np.dtype(
    [
        ("rows", "i8", (2,)),
        ("node", "i8"),  # where the tables take over
        ("stop_m", "f8"),
        ("score", "f8"),  # of the kept script
        ("firmness", "f8"),
        ("looked", "?"),  # the last fix looked ahead
    ],
    align=True,
)


class Contest(NamedTuple):
    """The kept script and a rival, with their rides. The first three are [KEPT or RIVAL, ...]."""

    scripts: Array
    tallies: Records
    steps: Records
    book: Records
    saddle: Saddle


def new_contest() -> Contest:
    return Contest(new_scripts(2), np.zeros(2, TALLY), np.zeros((2, MOST_STEPS), STEP), np.zeros(1, BOOK), new_saddle())


def forget(contest: Contest) -> None:
    contest.book["rows"], contest.tallies["steps"] = 0, 0


def ridden(contest: Contest) -> Records:
    """The steps of the kept script's last ride."""
    return contest.steps[KEPT, : contest.tallies["steps"][KEPT]]


@routine
def _score(
    rig: Rig, scene: Scene, care: Care, belief: Belief, aim: Aim, start: Records, contest: Contest, which: int
) -> float:
    """Rides a script, and returns its cost with all that follows it."""
    book, tally, saddle = contest.book[0], contest.tallies[which], contest.saddle
    stages, future, k = scene.stages, scene.future, book.node
    saddle.states[NOW] = start
    goal_m = stages[aim.goal].x if aim.goal < k else math.inf
    ride(
        rig, scene, care, belief, contest.scripts[which], book.rows[which], goal_m, saddle, tally, contest.steps[which]
    )
    if not tally.done:
        return math.inf
    s = saddle.states[NOW]
    e, seconds, cost = s.v**2 / 2, s.t - start.t, tally.cost
    faults = tally.faults + WARM_COST * max(s.rise - scene.warmest[k], 0.0)
    if s.v > 0:
        seconds += (stages[k].x - s.x) / s.v
    if s.v > 0 and (s.mode == AIR or s.mode == COAST):
        wait_s = math.inf if begins_cycle(rig, future.bounds[k], s.mode, e) else wait_for(rig, s, PULLING)
        idle_s, node = until_brake_acts(s), saddle.node[0]
        k, e, more_s, more, lacking = see_through(rig, belief, stages, future.bounds, node, k, e, wait_s, idle_s)
        seconds, cost, faults = seconds + more_s, cost + more, faults + lacking
    rest, rest_s, give_s = rest_of_run(future, belief, aim.price, k, e)
    late_s = seconds + rest_s + scene.lag_s[k] - aim.time_s
    if tally.goal_t < math.inf:
        e, give_s = tally.goal_v**2 / 2, aim.goal_give
        rest_s = rest_of_run(future, belief, aim.price, aim.goal, e)[1]
        late_s = tally.goal_t + rest_s + scene.lag_s[aim.goal] - aim.time_s
        faults += SHORTFALL_COST * max(stages[aim.goal].floor - e, 0.0)
    if which == KEPT:  # rivals are judged by the same measure
        book.firmness = firmness(rig, aim.price, give_s - aim.goal_give)
    relative = relative_price(aim.price)
    cost += relative * rig.top_rate * seconds + tally.changes * rig.change_cost + (1 + relative) * faults
    return cost + rest + book.firmness * late_s**2 / 2


@part
def _surprise(kept: Records, rival: Records) -> float:
    """The share of the fee for a surprise that is due if the rival's ride replaces the one that has been announced."""
    soonest, moved_s = 0.0, math.inf
    if rival.first == kept.first:
        soonest = min(rival.change_t, kept.change_t)
        moved_s = abs(rival.change_t - kept.change_t) if rival.change_to == kept.change_to else math.inf
    elif rival.first == kept.change_to:
        moved_s = kept.change_t
    elif kept.first == rival.change_to:
        moved_s = rival.change_t
    if soonest >= 3 * LEAD_S or moved_s <= 2.5 + soonest / 4:
        return 0.0
    return 1.0 if soonest < LEAD_S else 0.1


@routine
def _challenge(
    rig: Rig, scene: Scene, care: Care, belief: Belief, aim: Aim, s: Records, contest: Contest, stake: float
) -> None:
    """Keeps the rival if it wins by `stake` costs of a change, and by more if it would take the driver by surprise."""
    book, rival = contest.book[0], contest.tallies[RIVAL]
    score = _score(rig, scene, care, belief, aim, s, contest, plain(RIVAL))
    stake += (1 + relative_price(aim.price)) * SURPRISE * _surprise(contest.tallies[KEPT], rival)
    if score < book.score - stake * rig.change_cost or book.score == math.inf:
        book.rows[KEPT] = splice(contest.scripts[RIVAL], book.rows[RIVAL], s.x, contest.scripts[KEPT], plain(0))
        book.score, contest.tallies[KEPT] = score, rival
        for i in range(rival.steps):
            contest.steps[KEPT, i] = contest.steps[RIVAL, i]


@part
def _move_next_change(s: Records, contest: Contest, by_s: float) -> bool:
    """Makes the rival: the kept script with its next change later by `by_s`. False if it has no change left."""
    book, script = contest.book[0], contest.scripts[RIVAL]
    book.rows[RIVAL] = splice(contest.scripts[KEPT], book.rows[KEPT], s.x, script, plain(0))
    if book.rows[RIVAL] > 2:
        script[1, FROM_M] = min(max(script[1, FROM_M] + by_s * s.v, s.x), script[2, FROM_M] - 1)
    return book.rows[RIVAL] > 2


@part
def _take_plan(s: Records, plan: Array, rows: int, contest: Contest, renews: bool) -> None:
    """Makes the look-ahead's plan the rival, and lengthens the kept script with it, so that both end at one node."""
    book, kept = contest.book[0], contest.scripts[KEPT]
    book.rows[RIVAL] = splice(plan, rows, s.x, contest.scripts[RIVAL], plain(0))
    end_m, new_end_m = kept[book.rows[KEPT] - 1, FROM_M], plan[rows - 1, FROM_M]
    if renews or abs(end_m - new_end_m) > 1:
        from_m = s.x if renews else max(min(end_m, new_end_m) - TAIL_M, s.x)
        book.rows[KEPT] = splice(plan, rows, from_m, kept, (book.rows[KEPT] - 1) * (from_m > s.x))


@bare_kernel
def decide(
    rig: Rig, scene: Scene, care: Care, belief: Belief, aim: Aim, state: Records, k: int, desk: Desk, contest: Contest
) -> None:
    """One decision, from the state in stage k. Puts the order into the state."""
    s, book, kept, tick = state[0], contest.book[0], contest.scripts[KEPT], tick_of(care)
    s.node = locate(scene.grid, s.node, min(s.x, care.stop_m - 1e-3))
    draw_curves(rig, scene.grid, care, s.node, WINDOW_M, s.tested, scene.curves)
    last = book.rows[KEPT] - 1
    holds = last > 0 and book.stop_m == care.stop_m and s.x < kept[last, FROM_M] and s.v > 0
    turn = row_at(kept, last + 1, 0, s.x) + 1
    near = holds and turn < last and kept[turn, FROM_M] < s.x + LEAD_S * s.v and book.score < math.inf
    book.looked, book.stop_m = not (near and book.looked), care.stop_m
    if book.looked:
        rows, book.node = look_ahead(rig, scene, care, belief, aim, s, k, desk)
        _take_plan(s, desk.plan, rows, contest, not holds)

    aim = Aim(aim.price, aim.time_s + scene.lag_s[k], aim.goal, aim.goal_give, aim.served_m)
    book.score = _score(rig, scene, care, belief, aim, s, contest, plain(KEPT))
    if not book.looked:
        for by_s in (tick, -tick):
            if _move_next_change(s, contest, by_s):
                _challenge(rig, scene, care, belief, aim, s, contest, MOVED_STAKE)
    elif not same_from(kept, book.rows[KEPT], s.x, contest.scripts[RIVAL], book.rows[RIVAL]):
        _challenge(rig, scene, care, belief, aim, s, contest, NEW_STAKE)
    row = row_at(kept, book.rows[KEPT], 0, s.x + s.v * tick / 2)
    govern(rig, scene.grid, scene.curves, care, belief, s, int(kept[row, WISH]), kept[row, WISH_SPEED])
