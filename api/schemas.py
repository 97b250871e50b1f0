"""The bodies of requests and answers. The OpenAPI document is made from these."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field

from ..planner.advice.messages import Advice
from ..planner.card import Card, Passing, Route
from .store import Status

# Wide enough for any faulty sensor: what to make of a fix is for the advisor to say.
Number = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
Position = Annotated[Number, Field(description="Metres from the start of the trip")]
Time = Annotated[Number, Field(description="Seconds from the scheduled departure")]
Name = Annotated[str, Field(max_length=100)]


class Body(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")


class PlanOptions(Body):
    time_s: float | None = Field(None, gt=0, le=1e6, description="The running time, dwell included")
    supplement_percent: float | None = Field(None, ge=0, le=1000, description="On the fastest run's time")
    fastest: bool = False
    from_station: Name | None = None
    to_station: Name | None = None
    non_stop: bool = False
    mass_t: float | None = Field(None, gt=0, le=1e6, description="Of the consist, in place of the train file's")


class NewPlan(PlanOptions):
    """Give at most one of `time_s`, `supplement_percent`, `timetable` and `fastest`."""

    line: list[UploadFile] = Field([], description="The line: one file, or all the files of one line")
    train: list[UploadFile] = Field([], description="The train, with any files that it names")
    timetable: UploadFile | None = None
    restrictions: UploadFile | None = None
    example: bool = Field(False, description="Use the bundled line and train in place of uploads")


class NewTrip(Body):
    plan_id: Name
    name: Name = ""
    reaction_s: float = Field(default=3.0, strict=True, ge=0, le=15, description="Advice comes this much early")
    simulated: bool = Field(default=False, strict=True, description="A simulated driver sends the fixes, in real time")


class FixBody(Body):
    """Where the train is. Unknown fields are ignored."""

    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)

    time_s: Time
    position_m: Annotated[Number, Field(description="Of the head, by the train's own odometer")]
    speed_kmh: Number
    line_voltage_v: Number | None = None
    notch: Name | None = Field(None, description="The notch that the driver really has on")
    temperature_rise_c: Number | None = Field(None, description="Of the motors, where it is measured")


class RestrictionBody(Body):
    from_m: Position
    to_m: Position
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

    km: Number | None = Field(None, description="The post at the head, in the railway's chainage")
    position_m: Position | None = None
    reading_m: Number | None = Field(None, description="The odometer at that place; by default, at the last fix")


class SignIn(Body):
    token: Annotated[str, Field(max_length=1000)]


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and what to change")


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Accepted(BaseModel):
    id: str


class PlanSummary(BaseModel):
    id: str
    title: str
    created: datetime
    status: Status
    error: str | None


@dataclass(frozen=True)
class CardDocument(Card):
    """The card as `coastpoint plan --json` prints it."""

    format: int = 1


class PlanState(PlanSummary):
    card: CardDocument | None


class TripSummary(BaseModel):
    id: str
    plan_id: str
    name: str
    created: datetime
    simulated: bool
    cab_url: str = Field(description="The cab display, relative to the service")
    cab_key: str | None = Field(description="Opens this trip alone; null if the service has no token")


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
