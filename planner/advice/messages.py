"""What goes into an advisor and what comes out, in the units that users read.

Positions are metres run from the start of the trip, and times are seconds from the scheduled departure.
`dataclasses.asdict` turns each of these into JSON-ready values.
"""

from dataclasses import dataclass
from typing import Any, Final, Literal, TypeAlias

from ..card import Regime

# Why there is no advice.
Reason = Literal[
    "no_fix",  # none has come yet
    "bad_fix",  # a value is negative, not finite or beyond any train
    "late_fix",  # older than the last one taken
    "off_line",  # before the start or past the end
    "implausible_fix",  # the train cannot have got there from where it was
    "signal",  # close to a signal at danger, where the driver alone decides
    "held",  # standing at an unplanned stop
    "dwell",  # standing at a station, or at the start, until `departure_in_s` has passed
    "stalled",  # standing where no notch can start the train
    "arrived",
    "driver",  # he is braking or standing of his own accord
    "overrun",  # standing beyond a stop
    "old_fix",  # recorded too long ago to advise on
    "uncertain",  # the position is known too roughly
]

# Where a trip stands. Advice is given while `running`, and while `waiting` or `dwelling` once it is time to go.
State = Literal["waiting", "running", "withdrawn", "dwelling", "stalled", "overrun", "arrived"]

# What a piece of advice is for, where it is not simply the cheapest way to keep time.
# `depart` is the order to start from a stand, which holds only when the signal allows.
# `approach` slows the train for a stop without ending in it.
Purpose = Literal[
    "stop", "limit", "signal", "brake_test", "neutral", "pause", "heat", "depart", "approach", "locomotive_brake"
]


@dataclass(frozen=True)
class Fix:
    time_s: float
    position_m: float  # of the head, by the train's own odometer
    speed_kmh: float
    line_voltage_v: float | None = None
    notch: str | None = None  # the notch that the driver really has on, where the cab reports it
    temperature_rise_c: float | None = None  # of the motors, where it is measured
    recorded_at: float | None = None  # Unix seconds, so that a fix which was queued is not taken as live
    effort_percent: float | None = None  # of the full effort at this speed; negative in electric braking
    braking: bool | None = None  # whether any brake is on
    energy_kwh: float | None = None  # the meter's reading, which is only logged
    accuracy_m: float | None = None  # how far along the line the position may be out
    latitude: float | None = None  # where the position comes from coordinates; they are only logged
    longitude: float | None = None


@dataclass(frozen=True)
class NewRestriction:
    """A speed limit from now on. One with the same two ends replaces it, and a limit of None lifts it."""

    from_m: float
    to_m: float
    speed_limit_kmh: float | None


@dataclass(frozen=True)
class Signal:
    """A signal ahead that may be passed at no more than a speed: 0 is danger, and None says that it has cleared."""

    position_m: float
    speed_kmh: float | None = 0.0


@dataclass(frozen=True)
class UnplannedStop:
    """A stop that the plan does not have. A dwell of None calls it off."""

    position_m: float
    dwell_s: float | None = 0.0


@dataclass(frozen=True)
class NewArrival:
    """The time at which the train is now due at the end."""

    arrival_s: float


@dataclass(frozen=True)
class OdometerCorrection:
    """When the odometer read `reading_m` (by default, at the last fix), the head was at the post `km` of the
    railway's chainage, or at `position_m`. Give one of the two. Later fixes keep the odometer's own count."""

    km: float | None = None
    position_m: float | None = None
    reading_m: float | None = None


Event: TypeAlias = NewRestriction | Signal | UnplannedStop | NewArrival | OdometerCorrection


@dataclass(frozen=True)
class Change:
    """The next advice, and how far off it is."""

    regime: Regime
    notch: str | None
    in_m: float
    in_s: float
    effort_percent: float | None = None
    target_speed_kmh: float | None = None
    purpose: Purpose | None = None
    brake_step: int | None = None
    reduction_kpa: float | None = None
    release: bool = False


@dataclass(frozen=True)
class Notice:
    """A restriction that was reported during the trip, and that the tail has not yet left."""

    from_m: float
    to_m: float
    speed_limit_kmh: float
    from_km: float
    to_km: float
    in_m: float  # 0 once the head is inside
    can_meet: bool  # False if even the full service brake cannot bring the train down to it in time
    reported_s: float | None  # the time of the last fix before it came


@dataclass(frozen=True)
class NextStop:
    name: str  # empty for an unplanned stop, or an end with no station
    in_m: float
    arrival_s: float  # expected


@dataclass(frozen=True)
class Advice:
    """What to do now, given early by the driver's reaction time. With no advice, `regime` is None: see `reason`."""

    regime: Regime | None
    notch: str | None = None
    effort_percent: float | None = None  # a stepless train's traction
    target_speed_kmh: float | None = None  # kept in `hold`; otherwise where the regime ends, and 0 for a stop
    limit_kmh: float | None = None  # the lowest limit under the train
    delay_s: float | None = None  # against the card at this place; plus is late
    next: Change | None = None
    reason: Reason | None = None
    purpose: Purpose | None = None
    time_s: float | None = None  # of the last fix taken, as are the next three
    position_m: float | None = None  # filtered, with odometer corrections
    km: float | None = None
    speed_kmh: float | None = None
    permitted_kmh: float | None = None  # the limit, or the braking curve where that is lower
    scheduled_arrival_s: float | None = None
    expected_arrival_s: float | None = None
    unrecoverable_s: float | None = None  # lateness at the end that even the fastest driving leaves
    next_stop: NextStop | None = None
    departure_in_s: float | None = None  # while standing
    signal_in_m: float | None = None  # to the nearest restrictive signal that the advisor knows of
    temperature_rise_c: float | None = None
    temperature_limit_c: float | None = None
    hot: bool = False
    mass_t: float | None = None  # as learned, locomotives included
    resistance_factor: float | None = None  # as learned, on the declared running resistance
    state: State = "waiting"
    brake_step: int | None = None  # of an `air_brake`, from 1, where the train's brake has steps
    reduction_kpa: float | None = None  # of the brake pipe, for that step
    release: bool = False  # the order is "Release": the air brake comes off, and `regime` follows it
    notices: tuple[Notice, ...] = ()  # the newest last
    departure_s: float | None = None  # while `waiting` or `dwelling`; `next` is then the first order
    station: str | None = None  # at which the train stands
    brake_factor: float | None = None  # as learned, on the declared brake
    accuracy_m: float | None = None  # of the position, where the fix has one


# The fields of an advice that make up its order, as they are when there is none.
NO_ORDER: Final[dict[str, Any]] = {
    "regime": None,
    "notch": None,
    "effort_percent": None,
    "target_speed_kmh": None,
    "next": None,
    "purpose": None,
    "brake_step": None,
    "reduction_kpa": None,
    "release": False,
}


@dataclass(frozen=True)
class Phase:
    from_m: float
    to_m: float
    regime: Regime
    notch: str | None
    from_kmh: float
    to_kmh: float


@dataclass(frozen=True)
class Outlook:
    """The way ahead as the advisor now means to drive it. The profile and the stations are on the card."""

    phases: list[Phase]
    speeds_kmh: list[tuple[float, float]]  # (position, speed)
    limits_kmh: list[tuple[float, float]]  # steps on the track over the whole trip, new restrictions included
    signals: list[tuple[float, float]]  # (position, speed in km/h)
    stops_m: list[float]  # unplanned ones too
