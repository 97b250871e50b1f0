"""What a regime card holds: all that a plan says, in the units that users read. It can be drawn with nothing else."""

from dataclasses import dataclass, field
from typing import Literal

FORMAT = 1

Regime = Literal["traction", "hold", "coast", "electric_brake", "air_brake"]
HeldBy = Literal["power", "electric_brake", "air_brake", "both"]
# recharge: a stop on the way, only to recharge the brake.
# locomotive_brake: an `air_brake` segment on the locomotive's own brake alone.
Purpose = Literal["stop", "brake_test", "neutral", "recharge", "locomotive_brake"]
Ending = Literal["place", "speed", "either", "stop"]


@dataclass(frozen=True)
class Summary:
    """Figures from the replay. An electric train has the `_kwh` ones and a diesel the `_kg` ones."""

    time_s: float
    scheduled_time_s: float
    fastest_time_s: float
    distance_m: float
    consist_mass_t: float  # without locomotives: the divisor of `per_10k_tkm`
    per_10k_tkm: float
    instructions: int  # a notch passed in under 20 s on the way to another is not counted
    energy_kwh: float | None = None
    fuel_kg: float | None = None
    peak_temperature_rise_c: float | None = None
    temperature_limit_c: float | None = None
    steady_kwh: float | None = None  # the steady driver who arrives at the same time
    steady_kg: float | None = None
    saving_percent: float | None = None  # against that driver
    fastest_kwh: float | None = None
    fastest_kg: float | None = None
    floor_kwh: float | None = None
    floor_kg: float | None = None
    method: str | None = None  # "search" or "casadi"
    margins_kept: bool | None = None  # every margin, in full
    margins_share: float | None = None  # of the margins, 0 to 1; None where none were asked for
    margins_time_s: float | None = None  # what they add to the fastest run,
    margins_kwh: float | None = None  # and to the energy or fuel at the card's time
    margins_kg: float | None = None
    coupler_tension_kn: float | None = None  # the highest 2 s means
    coupler_compression_kn: float | None = None
    rehearsal_holds: bool | None = None
    mass_band_t: tuple[float, float] | None = None  # without locomotives: where the printed rows pass the rehearsal
    printed_time_s: float | None = None  # of the rows as they are printed, with their rounded places and speeds
    printed_kwh: float | None = None
    printed_kg: float | None = None

    @property
    def used(self) -> float:
        """Energy in kWh or fuel in kg, whichever this train takes."""
        return self.energy_kwh if self.energy_kwh is not None else self.fuel_kg or 0.0


@dataclass(frozen=True)
class Segment:
    """One setting of the controls."""

    from_m: float
    to_m: float
    regime: Regime
    from_kmh: float
    to_kmh: float
    from_s: float
    to_s: float
    notch: str | None = None
    effort_percent: float | None = None  # stepless traction below full effort
    motor_current_a: tuple[float, float] | None = None  # least and most, where the train has currents
    held_by: HeldBy | None = None  # in `hold`; both: power and brake
    leads_on: bool = False  # a notch on the way up to the next segment's: the two are one instruction
    purpose: Purpose | None = None
    brake_step: int | None = None  # of an air brake that has steps, from 1
    reduction_kpa: float | None = None  # in the brake pipe
    release_m: float | None = None  # where the handle goes to release; the force lasts until `to_m`
    release_kmh: float | None = None


@dataclass(frozen=True)
class Proviso:
    """Part of a row: if the train is faster than `above_kmh`, make a first application down to `to_kmh`."""

    above_kmh: float
    to_kmh: float
    at_m: float | None = None  # the one place at which to look; None: anywhere in the row


@dataclass(frozen=True)
class Instruction:
    """One printed row, with its places and speeds as they are printed. Its text follows from its other fields."""

    from_m: float
    to_m: float  # where a row that ends at a speed is expected to end
    regime: Regime
    from_kmh: float
    to_kmh: float
    from_s: float = 0.0
    text: str = ""  # in English
    ends: Ending = "place"  # at `to_m`, at `to_kmh`, at whichever comes first, or at rest
    notch: str | None = None
    notches_up: bool = False  # it is reached by way of the lower notches, as the speed allows
    via: tuple[tuple[str, float], ...] = ()  # notches to stay on first, each up to a speed in km/h
    effort_percent: float | None = None
    grouping: str | None = None  # of the motors of a regulated drive,
    current_a: tuple[float, float] | None = None  # whose driver sets the middle of this range at part power
    hold_kmh: float | None = None  # the speed to keep; under `traction`, once it is reached
    held_by: HeldBy | None = None
    between_kmh: tuple[float, float] | None = None  # a sawtooth: the regime and coasting in turn
    brake_step: int | None = None
    reduction_kpa: float | None = None
    purpose: Purpose | None = None
    releases: bool = False  # it begins by releasing the air brake on the move
    provisos: tuple[Proviso, ...] = ()
    power_below_kmh: float | None = None  # take power if the speed falls to this
    wait_s: float | None = None  # at a stop to recharge the brake
    ramp_s: float | None = None  # the motors' effort is changed in steps, over this time for the whole of it
    bunches: bool = False  # the train is bunched with the locomotive's brake before each application


@dataclass(frozen=True)
class Trace:
    position_m: list[float]
    time_s: list[float]
    speed_kmh: list[float]
    used: list[float]  # kWh or kg since the start
    temperature_rise_c: list[float] | None = None


@dataclass(frozen=True)
class Passing:
    """A station on the card. Times count from the departure."""

    name: str
    position_m: float
    arrival_s: float
    departure_s: float
    stops: bool


@dataclass(frozen=True)
class SectionTime:
    """The running time between two stations, passing both, and what a start or a stop adds to it."""

    from_station: str
    to_station: str
    from_m: float
    to_m: float
    running_s: float
    start_s: float | None = None  # at the first station; None where the train could not start there
    stop_s: float | None = None  # at the second


@dataclass(frozen=True)
class Balance:
    """Where the energy went, in kWh.

    At the wheel: traction = resistance + grade + curves + electric_braking + air_braking + kinetic.
    At the pantograph: energy = drawn + auxiliaries − regenerated. A diesel's last three are kg of fuel.
    """

    traction: float
    resistance: float
    grade: float
    curves: float
    electric_braking: float
    air_braking: float
    kinetic: float
    drawn: float
    auxiliaries: float
    regenerated: float


@dataclass(frozen=True)
class RestrictionCost:
    """What one temporary restriction adds: time to the fastest run, and kWh or kg at the card's time."""

    from_m: float
    to_m: float
    speed_limit_kmh: float
    time_s: float
    used: float


@dataclass(frozen=True)
class TemporaryLimit:
    """A restriction as it was understood."""

    from_m: float
    to_m: float
    speed_limit_kmh: float
    reason: str = ""
    track: str = ""
    valid_from: str = ""  # ISO 8601, to the minute
    valid_until: str = ""


@dataclass(frozen=True)
class Route:
    """The line as this run meets it. A step holds from its position until the next one."""

    name: str
    train_length_m: float
    limits_kmh: list[tuple[float, float]]  # on the track, for this train, restrictions included
    gradients_permille: list[tuple[float, float]]
    radii_m: list[tuple[float, float]]  # 0 is straight
    marks: list[tuple[str, float, float]]  # kind ("restriction", "banker", "no_stop" or a line's mark), from, to
    chainage: list[tuple[float, float, float]]  # `Chainage.stretches`
    pickets: Literal["1-10", "0-9"] | None = None  # how they are counted, where the line's tables use them
    braking_limits_kmh: list[tuple[float, float]] = field(default_factory=list)  # by the emergency stopping distance
    objects: list[tuple[str, str, float]] = field(default_factory=list)  # signals and the like: kind, name, position
    restrictions: list[TemporaryLimit] = field(default_factory=list)


@dataclass(frozen=True)
class ContinuousOptimum:
    """The relaxed problem's solution, by node. A force holds from its node to the next. Prices are its multipliers."""

    rounded: bool  # False: the search completed the card's sequence
    on_time: bool  # False: it cannot keep the times, and comes as near as it can
    used: float  # kWh or kg
    price_unit: Literal["Wh", "g", "ms"]  # of energy, of fuel, or in the fastest run of time
    position_m: list[float]
    time_s: list[float]
    speed_kmh: list[float]
    force_kn: list[float]  # of the motors, negative in electric braking
    air_brake_kn: list[float]
    time_price: list[float]  # what one more second in this timed section would save,
    speed_price: list[float]  # and one more km/h here
    temperature_rise_c: list[float] | None = None
    heat_price: list[float] | None = None  # what one more °C here would cost

    @property
    def curves(self) -> dict[str, list[float]]:
        return {name: value for name, value in vars(self).items() if isinstance(value, list)}


@dataclass(frozen=True)
class CouplerPeak:
    position_m: float  # of the head
    coupler: int  # 1 is behind the first vehicle
    force_kn: float  # a mean over 2 s
    limit_kn: float
    sharpest_kn: float  # at any instant


@dataclass(frozen=True)
class CouplerForces:
    """The highest 2 s means by stretch of `bin_m` that the head is on. A curve is of the coupler nearest its limit."""

    bin_m: float
    count: int
    tension: CouplerPeak
    compression: CouplerPeak
    tension_kn: list[float]
    tension_limit_kn: list[float]
    compression_kn: list[float]
    compression_limit_kn: list[float]
    by_coupler_kn: list[
        list[int]
    ]  # for equal groups of couplers from the head: the greater force; compression is negative

    @property
    def curves(self) -> list[list[float]]:
        return [self.tension_kn, self.tension_limit_kn, self.compression_kn, self.compression_limit_kn]


@dataclass(frozen=True)
class CardRecord:
    train: str
    summary: Summary
    segments: list[Segment]
    trace: Trace
    stations: list[Passing]
    route: Route
    balance: Balance | None  # None only in a stored card that came without one
    restrictions: list[RestrictionCost] = field(default_factory=list)
    start_clock_s: float | None = None  # the departure in seconds after midnight, from a timetable
    notes: list[str] = field(default_factory=list)  # in English; they are translated as they are printed
    instructions: list[Instruction] = field(default_factory=list)  # empty in a stored card that came without them
    sections: list[SectionTime] = field(default_factory=list)
    optimum: ContinuousOptimum | None = None  # of the casadi method
    couplers: CouplerForces | None = None
    label: Literal["checked", "ours"] | None = None  # names it in place of its mass, beside a card for the same train
