"""The rules of driving, each written once. They take one record in a kernel, or whole arrays of them in Python."""

from typing import Any

import numpy as np

from ...common.units import KMH
from ...models.train import Train
from ..jit import formula
from . import layout as at
from .layout import Modes

CRAWL_M_S = 5 * KMH  # no card goes slower between stops
NEUTRAL_M_S = 20 * KMH  # nor slower than this through a neutral section, where the limit allows
GENTLEST_START, GENTLEST_STOP = 0.002, 0.02  # m/s²; the lowest speed rises from zero and falls to it no faster
MIN_TIME_S = 20.0  # on one notch of a heavy train
SHORTEST_MIN_TIME_S = 4.0
NOTICEABLE_M_S = 4.0  # a stepless drive's minimum time is what it takes to gain this speed at full effort
SPELLS_PER_LEG = 10  # a leg has room for at least this many minimum times
WIDEST_SAW = 0.6  # of the speeds between a crawl and a limit that leaves no room for the whole minimum time


def allowances(modes: Modes, pinned: list[int]) -> np.ndarray:
    """`Mode.allowed`. A pinned brake takes its preparation and its release with it."""
    index, applying = np.arange(len(modes)), modes.step > 0
    by_rule = {
        at.OPEN: index >= 0,
        at.NEUTRAL: ~(modes.pulls | modes.electric),
        at.BRAKE_TEST: applying ^ modes.lags,  # applied or being applied, but not released
        at.NO_REGENERATION: ~modes.electric | modes.pulls | modes.air,
    }
    for rule, mode in enumerate(pinned, at.FIRST_PIN):
        by_rule[rule] = (index == mode) | (index == modes.tail[mode]) | (applying[mode] & modes.lags & ~applying)
    return np.bitwise_or.reduce([allowed.astype(np.int64) << rule for rule, allowed in by_rule.items()])


@formula
def allows(mode: Any, rule: Any) -> Any:
    """Neutral sections, brake tests, bans on regeneration and pinned rows."""
    return (mode.allowed >> rule) & 1 == 1


@formula
def least_s(mode: Any, pace: Any) -> Any:
    """The minimum time in a mode. The brake's own delays do not yield to the pace."""
    return mode.min_s * np.maximum(pace, 1.0 * mode.lags)


@formula
def pause_s(rules: Any, left: Any, entered: Any, pace: Any) -> Any:
    """From the end of one family's force until another's may act."""
    least = rules.least_pauses[left, entered]
    return least + pace * (rules.pauses[left, entered] - least)


@formula
def tested_down_to(e: Any, drop_m_s: Any) -> Any:
    """The e that a brake test begun at e must get down to."""
    return np.maximum(np.sqrt(2 * np.maximum(e, 0.0)) - drop_m_s, 0.0) ** 2 / 2


@formula
def may_follow(rules: Any, old: Any, new: Any) -> Any:
    """A brake that does not ease can only be deepened, or released altogether."""
    return rules.eases | (new.step == 0) | (new.step >= old.step)


def pauses(train: Train, min_time_s: float) -> np.ndarray:
    """`Rules.pauses`: the brakes' own, and those that a driver needs between instructions."""
    brakes, wait = train.brakes, np.zeros((at.FREE + 1, at.FREE + 1))
    wait[at.PULLING, at.PULLING] = 0.0 if train.stepless else min_time_s
    wait[at.PULLING, at.REGENERATING : at.FREE] = wait[at.REGENERATING : at.FREE, at.PULLING] = brakes.power_to_brake_s
    wait[at.AIR_BRAKING, at.PULLING] = max(brakes.release_to_power_s, brakes.power_to_brake_s)
    wait[at.REGENERATING, at.REGENERATING] = min_time_s / 2
    for family in (at.AIR_BRAKING, at.LOCOMOTIVE_BRAKING):
        wait[family, family] = max(brakes.recharge_s, min_time_s / 2)
    if brakes.preparation_s:  # the train coasts while the brake builds up, and a coast has its own shortest spell
        before = wait[: at.FREE, at.AIR_BRAKING]
        before[:] = np.maximum(before, min_time_s / 2) + brakes.preparation_s
    return wait


def usual_min_time_s(train: Train) -> float:
    """A locomotive's notches are slow to work. A lever, and the controller of a lively unit, are quicker."""
    if not train.stepless and train.locomotive_mass_kg:
        return MIN_TIME_S
    return float(np.clip(NOTICEABLE_M_S / starting_m_s2(train), SHORTEST_MIN_TIME_S, MIN_TIME_S))


def leg_pace(train: Train, min_time_s: float, length_m: np.ndarray, top_m_s: np.ndarray) -> np.ndarray:
    """`Node.pace`, from about how long a leg takes flat out."""
    lively = starting_m_s2(train)
    speed = np.minimum(top_m_s, np.sqrt(lively * length_m))
    room_s = (length_m / speed + speed / lively) / SPELLS_PER_LEG
    return np.minimum(np.maximum(room_s, SHORTEST_MIN_TIME_S / 2) / min_time_s, 1.0)


def saw_pace(min_time_s: float, top_m_s: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """`Node.pace` under a low limit. `gains[node, setting]` are the accelerations to saw between; NaN where none."""
    up, down = (np.where(a > 0, a, np.inf).min(axis=1) for a in (gains, -gains))
    swing = np.maximum(np.nan_to_num(up, posinf=1e-6), np.nan_to_num(down, posinf=1e-6))
    room_s = (top_m_s - CRAWL_M_S) / swing
    return np.where(room_s < min_time_s, np.maximum(WIDEST_SAW * room_s, SHORTEST_MIN_TIME_S) / min_time_s, 1.0).clip(
        max=1
    )


def starting_m_s2(train: Train) -> float:
    return max(float(notch.effort_n.max()) for notch in train.notches) / train.inertia_kg
