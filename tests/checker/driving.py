"""One segment, driven forward from the speed at which the card begins it."""

from dataclasses import dataclass

import numpy as np

from .files import G

OFF_KMH = 0.3  # how far the driven speed may stray from the card's, and a third as much again for each kilometre
PIECES = 16  # of a step of the trace, over which the slope is averaged


@dataclass
class Driven:
    seconds: np.ndarray  # for each step of the trace
    amperes: np.ndarray
    used: float  # kWh or kg, without auxiliaries
    faults: list


def drive(line, train, segment, x, v):
    regime, metres = segment["regime"], np.diff(x)
    inside = x[:-1, None] + metres[:, None] * (np.arange(PIECES) + 0.5) / PIECES
    weight = train.mass * G * line.slope_under(inside, train.length).mean(axis=1)
    seconds, mean = 2 * metres / (v[1:] + v[:-1]), (v[1:] + v[:-1]) / 2
    powered = regime == "traction"

    def strays(force, side=0):
        """Whether the card's speed leaves the one that this force gives. With a side, only above (1) or below (-1)."""
        squared, worst = v[0] ** 2, 0.0
        for ds, pull_back, stated in zip(metres, weight, v[1:], strict=True):

            def slope(e, pull_back=pull_back):
                speed = max(e, 0.0) ** 0.5
                return 2 * (force(speed) - train.drag(speed, powered) - pull_back) / train.inertia

            a = slope(squared)
            b = slope(squared + a * ds / 2)
            c = slope(squared + b * ds / 2)
            squared += (a + 2 * b + 2 * c + slope(squared + c * ds)) * ds / 6
            gap = (stated**2 - squared) / (2 * max(stated, 5.0))  # in m/s, but mild at a crawl
            if side * gap < 0:  # the driver used less than he could, and cannot make up for it later
                squared = stated**2
            else:
                worst = max(worst, abs(gap))
        return 3.6 * worst > OFF_KMH * (1 + (x[-1] - x[0]) / 3000 * (side == 0))

    if powered and train.notches:
        notch = train.notches.get(segment.get("notch"))
        if notch is None:
            return Driven(seconds, 0 * mean, 0.0, [f"the train has no notch {segment.get('notch')!r}"])
        wrong = {
            "the notch is used outside its speeds": v.min() < notch.speed[0] - 0.1 or v.max() > notch.speed[-1] + 0.1,
            "a starting notch is held as the train slows": not notch.running and v[-1] < v[0],
            "the notch gives another speed": strays(lambda u: np.interp(u, notch.speed, notch.effort)),
        }
        rate, amperes = (np.interp(mean, notch.speed, table) for table in (notch.rate, notch.current))
        return Driven(seconds, amperes, rate @ seconds, [text for text, so in wrong.items() if so])

    def brakes(u):
        return -train.full_electric_brake(u) - (0.0 if regime == "electric_brake" else train.air_brake)

    share = (segment.get("effort_percent") or 100) / 100
    over_distance = np.sqrt((v[1:] ** 2 + v[:-1] ** 2) / 2)
    if powered:
        wrong = {
            "the effort is not a share of the full one": not 0 < share <= 1,
            "the effort gives another speed": strays(lambda u: share * train.full_effort(u)),
        }
        force = share * train.full_effort(over_distance)
    elif regime == "coast":
        wrong, force = {"coasting gives another speed": strays(lambda u: 0.0)}, 0 * mean
    elif regime in ("hold", "electric_brake", "air_brake"):
        holds = regime == "hold"
        slowing = (v[:-1] ** 2 - v[1:] ** 2 - 0.002 * v.max()) / (2 * metres)  # less the rounding of the speeds
        wrong = {
            "the speed is not held": holds and 3.6 * np.ptp(v) > 0.5,
            "it needs more effort than there is": strays(lambda u: holds * train.full_effort(u), side=1),
            "it needs more brake than there is": strays(brakes, side=-1),
            "it slows harder than is allowed": (slowing[metres > 1] > train.max_deceleration + 0.005).any(),
        }
        force = train.inertia * np.diff(v**2) / (2 * metres) + train.drag(over_distance, powered) + weight
    else:
        wrong, force = {f"there is no regime {regime!r}": True}, 0 * mean
    taken_back = train.recovered * np.minimum(np.maximum(-force, 0), train.full_electric_brake(over_distance))
    joules = 0.0 if train.notches else (np.maximum(force, 0) / train.efficiency - taken_back) @ metres
    used = joules / 3.6e6 + train.idle_rate * seconds.sum()
    return Driven(seconds, 0 * mean, used, [text for text, so in wrong.items() if so])
