"""A train as the solvers see it, whatever file it came from. SI units throughout."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..common.units import Array, G
from .adhesion import BRAKING_SHARE, curve_factor
from .braking import preparation_time_s
from .energy import Supply

if TYPE_CHECKING:
    from .makeup import Makeup


@dataclass(frozen=True, eq=False)
class BySpeed:
    """A quantity against speed: linear in between, constant beyond the ends."""

    speed_m_s: Array
    values: Array

    def at(self, speed_m_s: ArrayLike) -> Array:
        return np.interp(np.asarray(speed_m_s, float), self.speed_m_s, self.values)

    def scaled(self, factor: float) -> Self:
        return replace(self, values=self.values * factor)


@dataclass(frozen=True, eq=False)
class Curve:
    """Force at the wheel against speed, and what it takes. It exists between its first and last speed only."""

    speed_m_s: Array  # strictly rising; values in between are linear
    effort_n: Array  # never negative, in braking too
    rate: Array  # W at the pantograph (negative when regenerating) or kg/s of fuel, without auxiliaries
    current_a: Array  # of one motor
    name: str = ""
    running: bool = True  # False: passed through while gaining speed, never held
    heat_factor: float = 1.0  # on the steady rise, where a notch gives less cooling air
    current_exponent: float = 1.0  # at part effort the current goes as the share to this power
    rheostatic: bool = False  # the draw follows the motor current, whatever the speed
    estimated: bool = False  # derived by a rule, not published or measured

    def eased(self, share: float) -> Self:
        """The curve at a share of its effort, for a stepless drive or an electric brake."""
        current = self.current_a * share**self.current_exponent
        return replace(self, effort_n=self.effort_n * share, rate=self.rate * share, current_a=current)

    def held_to(self, most_n: Array, idle_rate: float = 0.0) -> Self:
        """The curve with the driver easing off wherever its effort is above `most_n`, given at its own speeds.

        A rheostat burns what the motors do not take, so the draw falls no faster than the current.
        """
        share = np.minimum(most_n / np.maximum(self.effort_n, 1e-9), 1.0)
        current_share = share**self.current_exponent
        rate = idle_rate + (self.rate - idle_rate) * (current_share if self.rheostatic else share)
        return replace(self, effort_n=self.effort_n * share, rate=rate, current_a=self.current_a * current_share)

    def braking_on(self, adhesion: float, adhesion_n: BySpeed) -> Self:
        """An electric brake where only this share of the usual adhesion is left."""
        return self.held_to(adhesion * np.maximum(self.effort_n, BRAKING_SHARE * adhesion_n.at(self.speed_m_s)))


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
class Heating:
    """dθ/dt = (θ∞(I) − θ)/T. The rise times `factor` (season and air) must stay within `limit_c`."""

    time_constant_s: float
    initial_rise_c: float
    limit_c: float
    current_a: Array
    steady_rise_c: Array
    factor: float = 1.0

    def steady(self, current_a: ArrayLike) -> Array:
        return np.interp(np.asarray(current_a, float), self.current_a, self.steady_rise_c)


@dataclass(frozen=True, eq=False)
class Brakes:
    """The service air brake and the rules for handling it. The defaults are an ideal brake."""

    speed_m_s: Array
    force_n: Array  # linear in between, constant beyond the ends
    max_deceleration_m_s2: float = math.inf  # cap on the net deceleration, grade and resistance included
    holds_speed: bool = True  # False: apply, release and recharge cycles
    preparation_s: float = 0.0  # from the handle to the force, on level track
    recharge_s: float = 0.0  # from a release to the next application
    release_to_power_s: float = 0.0
    power_to_brake_s: float = 0.0  # coasting between power and either brake, and from the electric brake to power
    min_release_speed_m_s: float = 0.0  # below it the train must stop rather than release
    test_drop_m_s: float = 10 / 3.6  # a running brake test takes off at least this,
    test_speed_m_s: float = 40 / 3.6  # from at least this speed where the limit allows
    preparation_grade_s: float = 0.0  # C in A − C·i/b, where A is `preparation_s`
    emergency: BySpeed | None = None  # b: the emergency force over the train's weight

    def preparation_on(self, gradient: ArrayLike, speed_m_s: ArrayLike) -> Array:
        """The preparation time on a gradient (m/m): longer downhill."""
        emergency = np.ones_like(speed_m_s, float) if self.emergency is None else self.emergency.at(speed_m_s)
        return preparation_time_s((self.preparation_s, self.preparation_grade_s), gradient, emergency)

    def at(self, speed_m_s: ArrayLike) -> Array:
        return np.interp(np.asarray(speed_m_s, float), self.speed_m_s, self.force_n)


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
    source: Literal["electric", "diesel"] = "electric"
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
    supply: Supply | None = None
    axles: int = 0  # of the wagons; 0 where unknown
    rated_speed_m_s: float | None = None  # the design point on the ruling grade,
    rated_effort_n: float | None = None  # of all the locomotives at the head, in the day's air and on its rail
    makeup: "Makeup | None" = None  # the vehicles and settings that it was assembled from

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

    def adhesion_factor(self, curvature_per_m: Array) -> Array:
        """The share of its adhesion that the locomotive keeps in a curve."""
        if self.adhesion_n is None:
            return np.ones_like(curvature_per_m, float)
        return curve_factor(curvature_per_m, diesel=self.source == "diesel")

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
