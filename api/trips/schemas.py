"""The bodies of the requests and answers about trips."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...planner.advice.messages import Advice
from ...planner.card import Passing, Route
from ..schemas import Body, Kilometre, Name, Number

Position = Annotated[Number, Field(description="Metres from the start of the trip")]
Time = Annotated[Number, Field(description="Seconds from the scheduled departure")]


State = Literal["waiting", "running", "out_of_coverage", "arrived"]


class NewTrip(Body):
    plan_id: Name
    name: Name = ""
    reaction_s: float = Field(default=3.0, strict=True, ge=0, le=15, description="Advice comes this much early")
    lateness_weight: float | None = Field(
        default=None, strict=True, ge=0.1, le=14, description="The most seconds at full power spent to make up one"
    )
    simulated: bool = Field(default=False, strict=True, description="A simulated driver sends the fixes, in real time")
    driver: Name | None = Field(default=None, description="For the energy report, as is the next")
    locomotive: Name | None = None
    departure: Annotated[float, Field(ge=0, le=1e11)] | None = Field(
        default=None, description="The scheduled one in Unix seconds, for fixes that give only `recorded_at`"
    )
    antenna_m: float = Field(default=0.0, ge=0, le=5000, description="How far behind the head the receiver is")


class FixBody(Body):
    """Where the train is: `position_m`, `km`, or coordinates. With none, as in a tunnel, it is reckoned on.

    Unknown fields are ignored.
    """

    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)

    time_s: Time | None = Field(
        default=None, description="From the scheduled departure; by default, from `recorded_at`"
    )
    position_m: Number | None = Field(default=None, description="Of the head, by the train's own odometer")
    km: Annotated[Number, Field(ge=-1e6, le=1e6)] | None = Field(
        default=None, description="Of the head, in the railway's count"
    )
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    accuracy_m: Annotated[Number, Field(ge=0)] | None = None
    speed_kmh: Number | None = Field(default=None, description="Coordinates can do without it")
    line_voltage_v: Number | None = None
    notch: Name | None = Field(default=None, description="The notch that the driver really has on")
    temperature_rise_c: Number | None = Field(default=None, description="Of the motors, where it is measured")
    recorded_at: Number | None = Field(
        default=None, description="Unix seconds. An old fix is logged, and not shown as live"
    )
    effort_percent: Number | None = Field(default=None, description="The effort that the driver really has on")
    braking: bool | None = Field(default=None, strict=True, description="Whether the driver has a brake on")
    energy_kwh: Number | None = Field(default=None, description="The meter's reading. It goes into the trip's log")


class Batch(Body):
    fixes: list[FixBody] = Field(max_length=500, description="In order, each with `recorded_at`")
    zone_s: float | None = Field(
        default=None, ge=-86400, le=86400, description="The cab's offset from UTC, for a timetable"
    )


class Receipt(BaseModel):
    taken: int = Field(description="How many were new")
    departure: float | None = Field(description="The scheduled one in Unix seconds, once it is known")
    now: float = Field(description="The service's clock")
    advice: Advice


class RestrictionBody(Body):
    """Give the ends as `from_m` and `to_m`, or in either order as `km_start` and `km_end`."""

    from_m: Position | None = None
    to_m: Position | None = None
    km_start: Kilometre | None = None
    km_end: Kilometre | None = None
    speed_limit_kmh: Number | None = Field(description="Null lifts the restriction that has these ends")


class SignalBody(Body):
    position_m: Position
    speed_kmh: Number | None = Field(0.0, description="The speed to pass it at: 0 is danger, null is clear")


class StopBody(Body):
    position_m: Position
    dwell_s: Number | None = Field(0.0, description="Null calls the stop off")


class ArrivalBody(Body):
    arrival_s: Time


class OdometerBody(Body):
    """Give one of `km` and `position_m`. Later fixes keep the odometer's own count."""

    km: Number | None = Field(default=None, description="The post at the head, in the railway's chainage")
    position_m: Position | None = None
    reading_m: Number | None = Field(
        default=None, description="The odometer at that place; by default, at the last fix"
    )


class TripSummary(BaseModel):
    id: str
    plan_id: str
    name: str
    created: datetime
    simulated: bool
    cab_url: str = Field(description="The cab display, relative to the service")
    cab_key: str | None = Field(description="Opens this trip alone; null if the service has no token")
    state: State
    heard: datetime | None = Field(description="When the last live fix came")
    position_m: float | None = None
    place: str | None = Field(default=None, description="In the railway's own kilometres")
    length_m: float | None = Field(default=None, description="Of the whole trip")
    speed_kmh: float | None = None
    delay_s: float | None = None
    driver: str | None = None
    unkept: int = Field(description="How many of the line's warnings it could not keep, or did not")


class TripState(TripSummary):
    fixes: int = Field(description="How many have been acknowledged")
    advice: Advice


@dataclass(frozen=True, kw_only=True)
class TripRoute(Route):
    """The line as the cab display draws it."""

    length_m: float
    stations: list[Passing]
    start_clock_s: float | None
    simulated: bool


class Comparison(BaseModel):
    """As `coastpoint compare --json` prints it."""

    format: int
    trips: list[dict[str, Any]]
