"""One trip against its best card, in the units that users read."""

from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal

from ...models.energy import Supply
from .causes import Causes, Disturbance, Unranked
from .consumption import Source
from .day import Day
from .findings import Finding
from .logs.log import Fault
from .logs.motors import Imbalance
from .optimum import OptimumKind

SOURCES: dict[Source, str] = {
    "gnss": "GNSS positions",
    "position": "positions",
    "speed": "speed",
    "notch": "notch",
    "motors": "motor readings",
    "voltage_current": "line voltage and current",
    "power": "power",
    "meter": "meter",
    "sheet": "trip sheet",
}
BALANCE_ITEMS = {
    "resistance": "Running resistance",
    "grade": "Height gained",
    "curves": "Curves",
    "kinetic": "Speed gained",
    "air_braking": "Air brake",
    "electric_braking": "Electric brake",
    "rheostat": "Rheostat",
    "drive": "Drive losses",
    "auxiliaries": "Auxiliaries and idling",
    "regenerated": "Regenerated",
    "unexplained": "Unexplained",
}
_PRIVATE = ("profile", "stock")


@dataclass(frozen=True)
class Balance:
    """In kWh; a diesel's are the heat of its fuel. The items add up to `total`, with `regenerated` negative."""

    resistance: float
    grade: float
    curves: float
    kinetic: float
    air_braking: float
    electric_braking: float
    rheostat: float
    drive: float
    auxiliaries: float
    regenerated: float
    unexplained: float  # measured beyond what the motion needs with this train on this line
    total: float


@dataclass(frozen=True)
class Stop:
    name: str
    position_m: float
    dwell_s: float


@dataclass(frozen=True)
class Profile:
    """The trip along the line, for plots. Amounts are kWh or kg since the start."""

    position_m: list[float]
    chainage_km: list[float]
    height_m: list[float]
    limit_kmh: list[float]
    speed_kmh: list[float]
    optimal_kmh: list[float] | None = None
    excess: list[float] | None = None  # drawn above the card
    lost: list[float] | None = None  # the same, allowing for speed and time in hand
    stations: list[tuple[str, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Stock:
    """What the norm and the bill need to know of the train."""

    locomotive_class: str
    axle_load_t: float | None
    locomotive_mass_t: float
    filed_mass_t: float  # the consist of the train file, for which a norm without masses is taken to be set
    supply: Supply | None
    stop_cost: float  # kWh or kg, to stop and regain the speed
    card_per_10k_tkm: float | None = None  # of a trip sheet's best card, where the depot gives no norms


@dataclass(frozen=True)
class NormParts:
    """Per 10⁴ t·km. They add up to the trip's norm."""

    base: float  # for its section, locomotive and axle load
    mass: float
    stops: float
    temperature: float


@dataclass(frozen=True)
class Failure:
    """A trip whose files could not be used."""

    name: str
    error: str


@dataclass(frozen=True)
class Trip:
    """Amounts are in `unit`: kWh net at the pantograph, or kg of fuel. Positions are along the direction of travel."""

    name: str
    line: str
    train: str
    unit: Literal["kWh", "kg"]
    source: Source
    time_s: float | None  # a trip sheet may not tell this, nor has it the other figures of a log
    waiting_s: float  # of `time_s`, at rest before the departure and after the arrival
    from_m: float
    distance_m: float
    top_speed_kmh: float | None
    consist_mass_t: float  # without locomotives: the divisor of `per_10k_tkm`
    used: float
    per_10k_tkm: float | None  # a light engine has none
    traction_kwh: float | None  # at the wheel
    balance: Balance | None
    estimates: dict[Source, float]  # `used` by each source that the log has
    stops: list[Stop]
    faults: list[Fault]
    notes: list[str]
    profile: Profile | None
    optimum: OptimumKind = "none"
    optimum_note: str | None = None
    optimal: float | None = None
    optimal_time_s: float | None = None
    optimal_traction_kwh: float | None = None
    optimal_balance: Balance | None = None
    excess: float | None = None
    excess_percent: float | None = None
    excess_base: float | None = None  # what the percentage is of: `optimal`, unless that is near zero
    avoidable: float | None = None  # the part of the excess that the driving explains
    findings: list[Finding] = field(default_factory=list)
    standard_fuel_kg: float | None = None
    substation_kwh: float | None = None
    cost: float | None = None
    avoidable_cost: float | None = None
    norm_per_10k_tkm: float | None = None
    over_norm: float | None = None
    over_norm_percent: float | None = None
    motors: Imbalance | None = None
    labels: dict[str, str] = field(default_factory=dict)  # the trip list's own columns
    rank: int | None = None  # 1 has the least `driving_percent`
    causes: Causes | None = None
    driving_percent: float | None = None  # of `driving_base`; None for a trip that is not ranked
    driving_base: float | None = None  # the best cards for the day's train, over the legs on which the driver is judged
    unranked: Unranked | None = None  # why
    day: Day | None = None
    disturbances: list[Disturbance] = field(default_factory=list)
    layover: float = 0.0  # of `used`: what the meter of a dump counted since the trip before
    date: str | None = None  # as 2026-03-01
    driver: str = ""
    locomotive: str = ""
    section: str = ""
    advised: bool | None = None
    from_km: float = 0.0
    to_km: float = 0.0
    unplanned_stops: int = 0
    stock: Stock | None = None
    norm_parts: NormParts | None = None

    @property
    def is_measured(self) -> bool:
        return self.source in ("voltage_current", "power", "meter", "sheet")

    @property
    def work_10k_tkm(self) -> float:
        return self.consist_mass_t * self.distance_m / 1e7

    def to_dict(self) -> dict[str, Any]:
        """Amounts carry their unit in their key, as on a card."""
        suffix = self.unit.lower()
        amounts = "optimal", "excess", "excess_base", "avoidable", "over_norm", "estimates", "causes", "driving_base"
        keys = {key: f"{key}_{suffix}" for key in (*amounts, "layover")}
        keys["used"] = "energy_kwh" if self.unit == "kWh" else "fuel_kg"
        return {keys.get(key, key): rounded(value) for key, value in vars(self).items() if key not in _PRIVATE}


def rounded(value: Any) -> Any:
    """Plain JSON values, to three decimals."""
    if isinstance(value, float):
        return round(float(value), 3) + 0.0
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    return value
