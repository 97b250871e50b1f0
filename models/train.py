"""A train as the solvers see it, whatever file it came from. SI units throughout."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import Array, G
from .adhesion import curve_factor
from .air_brake import Brakes
from .braking import Shoes
from .calc.braking import Braking
from .consist import Coupling, Vehicle, vehicles_in_order
from .curve import BySpeed, Curve
from .energy import EnergySource
from .grouping import Grouping
from .heating import Heating
from .makeup import Makeup
from .margins import Margins
from .stopping import StoppingRule, StoppingSpeeds


@dataclass(frozen=True)
class Resistance:
    """Running resistance on level, straight track: A + Bv + Cv², in N with v in m/s."""

    a_n: float
    b_n_s_m: float
    c_n_s2_m2: float
    floor_m_s: float = 0.0  # below it the formula keeps its value at this speed
    cold: BySpeed | None = None  # shares of the basic resistance that the weather adds
    wind: BySpeed | None = None
    generators_n: BySpeed | None = None  # drag of the coaches' axle generators

    def at(self, speed_m_s: ArrayLike) -> Array:
        v = np.maximum(np.asarray(speed_m_s, float), self.floor_m_s)
        basic = self.a_n + (self.b_n_s_m + self.c_n_s2_m2 * v) * v
        weather = sum(share.at(v) for share in (self.cold, self.wind) if share is not None)
        return basic * (1 + weather) + (0.0 if self.generators_n is None else self.generators_n.at(speed_m_s))

    def in_tunnel(self, factor: float) -> Self:
        """More air drag, and no wind."""
        return self if factor == 1 else replace(self, c_n_s2_m2=self.c_n_s2_m2 * factor, wind=None)


@dataclass(frozen=True, eq=False)
class Train:
    name: str
    mass_kg: float  # locomotives included
    locomotive_mass_kg: float  # 0 for a multiple unit
    inertia_kg: float  # mass with the rotating parts' allowance
    length_m: float  # 0 is a point
    max_speed_m_s: float
    powered_resistance: Resistance
    coasting_resistance: Resistance
    notches: tuple[Curve, ...]  # a stepless train has one: its envelope, from rest to its top speed
    brakes: Brakes
    stepless: bool = False
    electric_brake: Curve | None = None  # its full force
    heating: Heating | None = None
    energy: EnergySource = field(default_factory=EnergySource)
    auxiliary_rate: float = 0.0  # W or kg/s at all times
    idle_rate: float = 0.0  # W or kg/s whenever no power is on
    curve_constant_m: float = 0.7  # curve resistance over weight is this over the radius
    locomotive_length_m: float = 0.0
    starting_resistance_n: float = 0.0  # breakaway from rest, for the can-it-start check only
    categories: frozenset[str] = field(default_factory=frozenset)  # "freight", "passenger", "empty"
    banked_m: tuple[tuple[float, float], ...] = ()  # head positions between which a banker pushes
    notes: tuple[str, ...] = ()  # what was assumed, estimated or capped
    adhesion_n: BySpeed | None = None  # on straight track; None: the effort curves are taken as they stand
    with_banker: "Train | None" = None  # the whole train where `banked_m` holds, the banker's mass included
    locomotive: str = ""  # its class
    axles: int = 0  # of the wagons; 0 where unknown
    rated_speed_m_s: float | None = None  # the design point on the ruling grade,
    rated_effort_n: float | None = None  # of all the locomotives at the head, in the day's air and on its rail
    makeup: Makeup | None = None  # the vehicles and settings that it was assembled from
    follows_ptr: bool = False  # its margins are then on unless the user turns them off
    margins: Margins = field(default_factory=Margins)  # the standard ones, as its file or its depot adjusts them
    stopping: StoppingRule | None = None  # None: the emergency stopping distance does not cap the speed
    groupings: tuple[Grouping, ...] = ()  # of a stepless drive's motors, by rising speed
    brake_groupings: tuple[Grouping, ...] = ()  # the same in electric braking
    coupling: Coupling = field(default_factory=Coupling)

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        """From head to tail, without the banker. Empty for a train that was not read from a file."""
        return () if self.makeup is None else vehicles_in_order(self.makeup)

    @property
    def axle_load_kg(self) -> float | None:
        """The consist's mean, by which depots look up their norms."""
        return self.consist_mass_kg / self.axles if self.axles else None

    @property
    def weight_n(self) -> float:
        return self.mass_kg * G

    @property
    def consist_mass_kg(self) -> float:
        """The divisor of the figure per 10⁴ t·km."""
        return self.mass_kg - self.locomotive_mass_kg

    def resistance_n(self, speed_m_s: ArrayLike, *, powered: bool) -> Array:
        """Basic resistance. `powered` covers traction and electric braking."""
        return (self.powered_resistance if powered else self.coasting_resistance).at(speed_m_s)

    def emergency_braking(self, ratio: float, shoes: Shoes) -> Braking:
        """This train with a shoe brake of that ratio, on level track."""
        return Braking(
            ratio=ratio,
            resistance=lambda v: self.resistance_n(v, powered=False) / self.weight_n,
            preparation=(self.brakes.preparation_s, self.brakes.preparation_grade_s),
            shoes=shoes,
            rotating_factor=self.inertia_kg / self.mass_kg,
        )

    def stopping_speed_m_s(self, gradient: ArrayLike) -> Array:
        """The highest speed from which the emergency brake stops within the permitted distance on each gradient (m/m).

        Infinite where the rule is off, or allows more than the train's top speed.
        """
        table = self._stopping_speeds
        return np.full(np.shape(gradient), np.inf) if table is None else table.at(gradient)

    @cached_property
    def _stopping_speeds(self) -> StoppingSpeeds | None:
        rule = self.stopping
        if rule is None:
            return None
        return StoppingSpeeds.of(self.emergency_braking(rule.ratio, rule.shoes), rule.distances, self.max_speed_m_s)

    def adhesion_factor(self, curvature_per_m: Array) -> Array:
        """The share of its adhesion that the locomotive keeps in a curve."""
        if self.adhesion_n is None:
            return np.ones_like(curvature_per_m, float)
        return curve_factor(curvature_per_m, diesel=self.energy.diesel)

    def local(self, *, adhesion: float = 1.0, tunnel: float = 1.0, banked: bool = False) -> "Train":
        """This train at one place. Its notches keep their order, names and speed ranges.

        With a banker, its mass, inertia, auxiliaries and idle rate are greater too.
        """
        train = self.with_banker if banked and self.with_banker is not None else self
        if adhesion < 1 and train.adhesion_n is not None:
            limit, brake = train.adhesion_n.scaled(adhesion), train.electric_brake
            if brake is not None:
                brake = brake.braking_on(adhesion, train.adhesion_n)
            notches = tuple(n.held_to(limit.at(n.speed_m_s), train.idle_rate) for n in train.notches)
            train = replace(train, notches=notches, electric_brake=brake, adhesion_n=limit)
        return replace(
            train,
            powered_resistance=train.powered_resistance.in_tunnel(tunnel),
            coasting_resistance=train.coasting_resistance.in_tunnel(tunnel),
        )
