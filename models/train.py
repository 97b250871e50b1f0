"""A train as the solvers see it, whatever file it came from. SI units throughout."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..routes.units import Array, G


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

    def eased(self, share: float) -> Self:
        """The curve at a share of its effort, for a stepless drive or an electric brake."""
        current = self.current_a * share**self.current_exponent
        return replace(self, effort_n=self.effort_n * share, rate=self.rate * share, current_a=current)


@dataclass(frozen=True)
class Resistance:
    """Running resistance on level, straight track: A + Bv + Cv², in N with v in m/s."""

    a_n: float
    b_n_s_m: float
    c_n_s2_m2: float

    def at(self, speed_m_s: ArrayLike) -> Array:
        v = np.asarray(speed_m_s, float)
        return self.a_n + (self.b_n_s_m + self.c_n_s2_m2 * v) * v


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
        return np.ones_like(curvature_per_m)

    def local(self, *, adhesion: float = 1.0, tunnel: float = 1.0, banked: bool = False) -> "Train":
        """This train at one place. Its notches keep their order, names and speed ranges."""
        powered, coasting = (
            replace(r, c_n_s2_m2=r.c_n_s2_m2 * tunnel) for r in (self.powered_resistance, self.coasting_resistance)
        )
        return replace(self, powered_resistance=powered, coasting_resistance=coasting)
