"""What a train draws for the forces of a trip, by its own tables."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Curve, Train
from .forces import Forces, electric_brake_n

_RANGE_SLACK_M_S = 1 * KMH


@dataclass(frozen=True, eq=False)
class Draw:
    """For each step. The work at the wheel is in J; the rest is in J at the pantograph, or in kg of fuel."""

    traction_j: Array
    electric_braking_j: Array
    air_braking_j: Array
    drawn: Array
    rheostat: Array  # a part of `drawn`
    auxiliaries: Array  # idling included
    regenerated: Array

    @property
    def used(self) -> Array:
        return self.drawn + self.auxiliaries - self.regenerated

    @property
    def gross(self) -> float:
        return float(self.drawn.sum() + self.auxiliaries.sum())

    def between(self, first: int, last: int) -> "Draw":
        return Draw(*(values[first:last] for values in vars(self).values()))

    def with_electric_braking(self, most_j: Array) -> "Draw":
        """The air brake takes over whatever the electric brake is known not to have done."""
        electric = np.minimum(self.electric_braking_j, most_j)
        return replace(
            self,
            electric_braking_j=electric,
            air_braking_j=self.air_braking_j + self.electric_braking_j - electric,
            regenerated=self.regenerated * electric / np.maximum(self.electric_braking_j, 1e-9),
        )


@dataclass(frozen=True, eq=False)
class NotchShares:
    """The share of each step that a log puts on each notch, by its place in `Train.notches`, and on any or none."""

    on: dict[int, Array]
    known: Array


def cost_per_joule(train: Train) -> float:
    """J or kg for a joule at the wheel, on a typical running notch."""
    notches = [notch for notch in train.notches if notch.running] or train.notches
    work = sum(float((n.effort_n * n.speed_m_s).mean()) for n in notches)
    return sum(float(n.rate.mean()) for n in notches) / work


def draw_for(forces: Forces, wheel_n: Array | None = None, notches: NotchShares | None = None) -> Draw:
    """From the logged notch where there is one, and otherwise from the force, by default that of the motion."""
    wheel = forces.wheel_n if wheel_n is None else wheel_n
    speed, step_s, step_m = forces.mean_speed_m_s, forces.step_s, forces.step_m
    pull, electric, air, rate, rheostat, auxiliaries, regeneration = np.zeros((7, speed.size))
    for here, train in forces.zones:
        v, needed = speed[here], np.maximum(wheel[here], 0.0)
        guessed = np.ones_like(v) if notches is None else 1 - notches.known[here]
        shares = {index: guessed * share for index, share in _nearest_notches(train, v, needed).items()}
        powered = np.minimum(sum(shares.values(), 0 * v), guessed)
        for index, share in ({} if notches is None else notches.on).items():
            shares[index] = shares.get(index, 0.0) + share[here]
            powered = powered + share[here]
        for index, share in shares.items():
            notch = train.notches[index]
            effort, taken = (share * np.interp(v, notch.speed_m_s, table) for table in (notch.effort_n, notch.rate))
            pull[here] += effort
            rate[here] += taken
            if _has_rheostat(train, notch):
                rheostat[here] += np.maximum(taken - effort * v * cost_per_joule(train), 0.0)
        auxiliaries[here] = train.auxiliary_rate + train.idle_rate * (1 - powered)

        # The electric brake is taken to work first, as it does on a card.
        braking, most = np.maximum(-wheel[here], 0.0) * (1 - powered), electric_brake_n(train, v)
        electric[here] = np.minimum(braking, most)
        air[here] = braking - electric[here]
        if (brake := train.electric_brake) is not None:
            regeneration[here] = -np.interp(v, brake.speed_m_s, brake.rate) * electric[here] / np.maximum(most, 1.0)
    return Draw(
        pull * step_m,
        electric * step_m,
        air * step_m,
        rate * step_s,
        rheostat * step_s,
        (auxiliaries + np.maximum(-regeneration, 0.0)) * step_s,  # a rheostatic brake may draw for its field and fans
        np.maximum(regeneration, 0.0) * step_s,
    )


def _has_rheostat(train: Train, notch: Curve) -> bool:
    return not train.energy.diesel and (notch.rheostatic or (not notch.running and train.energy.supply != "ac"))


def _nearest_notches(train: Train, speed: Array, needed_n: Array) -> dict[int, Array]:
    """The notch whose effort is nearest to the need, and the need as a share of that effort."""
    best, chosen, share = np.full(speed.size, np.inf), np.full(speed.size, -1), np.zeros(speed.size)
    for index, notch in enumerate(train.notches):
        ratio = needed_n / np.maximum(np.interp(speed, notch.speed_m_s, notch.effort_n), 1.0)
        outside = np.maximum(notch.speed_m_s[0] - speed, speed - notch.speed_m_s[-1])
        miss = abs(np.log(np.maximum(ratio, 1e-6))) + np.where(outside > _RANGE_SLACK_M_S, 100 + outside, 0.0)
        better = (miss < best) & (needed_n > 0)
        best[better], chosen[better], share[better] = miss[better], index, ratio[better]
    return {index: np.where(chosen == index, share, 0.0) for index in np.unique(chosen[chosen >= 0]).tolist()}
