"""The regime card: all that a plan says, in the units that users read. It can be drawn with nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal

FORMAT = 1

Regime = Literal["traction", "hold", "coast", "electric_brake", "air_brake"]
HeldBy = Literal["power", "electric_brake", "air_brake", "both"]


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
    purpose: Literal["stop", "brake_test", "neutral"] | None = None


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
class Route:
    """The line as this run meets it. A step holds from its position until the next one."""

    name: str
    train_length_m: float
    limits_kmh: list[tuple[float, float]]  # on the track, for this train, restrictions included
    gradients_permille: list[tuple[float, float]]
    radii_m: list[tuple[float, float]]  # 0 is straight
    marks: list[tuple[str, float, float]]  # kind ("restriction", "banker" or a line's mark), from, to
    chainage: list[tuple[float, float, float]]  # `Chainage.stretches`
    pickets: Literal["1-10", "0-9"] | None = None  # how they are counted, where the line's tables use them


@dataclass(frozen=True)
class Card:
    train: str
    summary: Summary
    segments: list[Segment]
    trace: Trace
    stations: list[Passing]
    route: Route
    balance: Balance | None  # None only in a stored card that came without one
    restrictions: list[RestrictionCost] = field(default_factory=list)
    start_clock_s: float | None = None  # the departure in seconds after midnight, from a timetable
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The card as its JSON document, with three decimals. Absent figures are left out."""
        from .output.stored import to_document

        return to_document(self)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Card":
        """The card of a JSON document. Raises `InputError` if it is damaged or of a newer format."""
        from .output.stored import from_document

        return from_document(document)

    def save(self, path: str | PathLike[str], language: str = "en") -> None:
        """Writes PDF, SVG, PNG, CSV, XLSX or JSON, by the path's suffix. The language is "en", "ru" or "uk"."""
        from .output import CARD_SUFFIXES, render
        from .output.files import check_writable, write_atomically

        write_atomically(path, render(self, check_writable(path, CARD_SUFFIXES).suffix, language))
