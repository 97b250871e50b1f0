"""What a train is made of and the day it runs on, before they are assembled into a `Train`. SI units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from ..common.units import KILO, TONNE
from .braking import BrakeKind, Shoes
from .curve import BySpeed, Curve
from .energy import EnergySource
from .grouping import Grouping
from .heating import Heating, Season, Winding
from .resistance import EMPTY_AXLE_LOAD_KG, Track, Triple
from .stopping import Distances

Position: TypeAlias = Literal["head", "middle", "tail"]


@dataclass(frozen=True, eq=False)
class Locomotive:
    """One locomotive as built, at nominal voltage in standard air. Its curves may reach above `adhesion_n`."""

    name: str
    mass_kg: float
    length_m: float
    max_speed_m_s: float
    powered_resistance: Triple
    coasting_resistance: Triple
    notches: tuple[Curve, ...]
    axles: int = 4
    energy: EnergySource = field(default_factory=EnergySource)
    stepless: bool = False
    multiple_unit: bool = False
    adhesion_n: BySpeed | None = None
    electric_brake: Curve | None = None
    heating: Heating | None = None
    winding: Winding = "armature"
    auxiliary_w: float = 0.0
    idle_kg_s: float = 0.0
    engine: str | None = None  # a key of `traction.ENGINES`
    rated_speed_m_s: float | None = None
    rated_effort_n: float | None = None
    groupings: tuple[Grouping, ...] = ()
    brake_groupings: tuple[Grouping, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class WagonGroup:
    """Like wagons. The count is fractional where the consist is given by mass."""

    name: str
    count: float
    mass_kg: float  # gross, each
    length_m: float
    axles: int
    resistance: Triple
    starting_resistance: float  # share of weight
    axle_force_n: float  # calculated shoe force, cast-iron equivalent
    coach: bool = False
    generator_w: float = 0.0

    @property
    def total_kg(self) -> float:
        return self.count * self.mass_kg

    @property
    def whole_count(self) -> int:
        return max(int(self.count + 0.5), 1)

    @property
    def axle_load_kg(self) -> float:
        return self.mass_kg / self.axles

    @property
    def compression_limit_n(self) -> float:
        limits_kn = {(True, True): 490, (True, False): 980, (False, True): 980, (False, False): math.inf}
        return limits_kn[self.axles <= 4, self.axle_load_kg <= 12 * TONNE] * KILO

    @property
    def empty(self) -> bool:
        return not self.coach and self.axle_load_kg <= EMPTY_AXLE_LOAD_KG


@dataclass(frozen=True)
class AirBrake:
    """A shoe brake by its ratio, or an ideal one by its constant force or deceleration."""

    kind: BrakeKind
    ratio: float | None  # None: an ideal brake
    friction: Shoes = "cast iron"  # the kind of shoe in whose terms the ratio is stated
    service_share: float = 0.5
    force_n: float | None = None
    deceleration_m_s2: float | None = None
    handling: Mapping[str, Any] = field(default_factory=dict)  # fields of `Brakes` that the file sets
    stepped: bool = False  # it has steps, with the rules that go with them
    step_shares: tuple[float, ...] | None = None  # the file's own, of the emergency force
    reductions_kpa: tuple[float, ...] | None = None  # the file's own
    locomotive_force_n: float | None = None  # the file's own, of one locomotive at rest; 0: not to be used
    distances: Distances | None = None  # permitted for an emergency stop; None: no such rule


@dataclass(frozen=True)
class Conditions:
    track: Track = "jointed"
    adhesion: float = 1.0  # under 1 on bad rail
    line_voltage_v: float | None = None
    regeneration_share: float = 1.0  # of the regenerated energy that the line takes
    season: Season | None = None
    air_c: float | None = None
    air_pa: float | None = None
    wind_m_s: float = 0.0
    cold_factor: float | None = None  # the user's own, in place of the tables
    wind_factor: float | None = None


@dataclass(frozen=True, eq=False)
class Banker:
    locomotive: Locomotive
    count: int
    stretches_m: tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Makeup:
    name: str
    locomotive: Locomotive
    locomotives: int
    wagons: tuple[WagonGroup, ...]
    brake: AirBrake
    conditions: Conditions
    document: Mapping[str, Any]  # a train file's content that needs no other file and gives this makeup
    ptr: bool = False  # the PTR's general rules hold: resistance floor, starting resistance, coupler limits
    distributed: bool = False  # the locomotives are spread along the train, so no coupler takes all their effort
    banker: Banker | None = None
    rotating_mass_factor: float = 1.06
    max_speed_m_s: float | None = None
    curve_constant_m: float = 0.7
    resistance_factor: float = 1.0
    efficiency_factor: float = 1.0
    categories: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    positions: tuple[Position, ...] = ()  # of each locomotive; empty: all at the head
    max_current_a: float | None = None  # of one motor of a stepless drive, in traction and in electric braking

    @property
    def compression_limit_n(self) -> float:
        """What pushing or braking from the head may put on the lightest wagons without squeezing them out."""
        return min((group.compression_limit_n for group in self.wagons), default=math.inf)

    @property
    def length_m(self) -> float:
        return self.locomotive.length_m * self.locomotives + sum(g.whole_count * g.length_m for g in self.wagons)

    @property
    def wagons_kg(self) -> float:
        return sum(group.total_kg for group in self.wagons)

    @property
    def axles(self) -> int:
        return sum(group.whole_count * group.axles for group in self.wagons)
