"""The bodies of the requests and answers about warnings."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import UploadFile
from pydantic import BaseModel, Field

from ..schemas import Body, Kilometre, Moment, Name
from ..store.trips import Trouble
from ..store.warnings import Direction

SLOWEST_KMH, FASTEST_KMH = 5, 1000  # as the advisor takes them

Way = Annotated[Direction, Field(description="Of the trains: by their kilometres, or by the railway's own name")]


class NewWarning(Body):
    """The two ends may come in either order. A picket that is counted from one is covered whole."""

    km_start: Kilometre
    km_end: Kilometre
    speed_limit_kmh: float = Field(ge=SLOWEST_KMH, le=FASTEST_KMH, strict=True)
    direction: Way = "both"
    track: Name = Field("", description="As the railway names it; empty for every track")
    applies_to: Literal["all", "freight", "passenger", "empty"] = "all"
    valid_from: Moment | None = Field(None, description="By default, at once")
    valid_until: Moment | None = Field(None, description="By default, until it is lifted")
    reason: Annotated[str, Field(max_length=300)] = ""


class WarningForm(Body):
    form: UploadFile = Field(description="A table of restrictions, as `coastpoint plan --restrictions` takes")
    zone: Name | None = Field(None, description="Of its times, such as Europe/Kyiv; by default, the service's")


class Cab(BaseModel):
    """A trip that a warning concerns."""

    trip_id: str
    name: str
    state: Literal["sent", "received", "withdrawn"] = Field(
        description="Sent: the advice keeps it. Received: the cab has since been answered with that advice"
    )
    sent: datetime
    received: datetime | None
    trouble: Trouble | None = Field(description="Why the train could not keep it, or did not")
    highest_kmh: float | None


class WarningSummary(BaseModel):
    id: str | None = Field(description="Null in a preview")
    line_id: str
    line_name: str
    created: datetime
    state: Literal["in_force", "coming", "ended", "lifted"]
    place: str = Field(description="Both ends, as the line's own tables write places")
    from_m: float = Field(description="On version `version` of the line")
    to_m: float
    version: int
    speed_limit_kmh: float
    direction: Way
    track: str
    applies_to: str
    valid_from: datetime | None
    valid_until: datetime | None
    reason: str
    lifted: datetime | None
    cabs: list[Cab]


class Laid(BaseModel):
    warnings: list[WarningSummary] = Field(description="One that the line already has is not laid twice")
    notes: list[str] = Field(description="What the reader assumed or left out")


class Change(BaseModel):
    at: datetime
    action: str = Field(description="Such as warning_laid, warning_lifted, line_changed or run_added")
    line_id: str | None
    subject: str = Field(description="The name of the line or train, or the number of the run")
    details: dict[str, Any]
