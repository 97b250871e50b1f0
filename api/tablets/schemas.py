"""The bodies of the requests and answers about tablets."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from ..depot.schemas import Given, Mass
from ..schemas import Body, Name, Problem


class NewTablet(Body):
    name: Given
    antenna_m: float = Field(0.0, ge=0, le=5000, description="How far behind the head it rides")
    origin: str | None = Field(
        None, pattern=r"^https?://[\w.:\[\]-]{1,200}$", description="Of the service, as the tablet reaches it"
    )


class TabletSummary(BaseModel):
    id: str
    name: str
    created: datetime
    state: Literal["waiting", "expired", "paired", "revoked"]
    trip_id: str | None


class Invitation(TabletSummary):
    code: str = Field(description="It works once, within 15 minutes")
    url: str
    qr: list[str] = Field(description="The url as a QR code: rows of 0 and 1")


class Pairing(Body):
    code: Name


class TabletKey(BaseModel):
    key: str


class ListedRun(BaseModel):
    id: str
    number: str
    line_name: str
    from_station: str | None
    to_station: str | None
    departure_s: float | None


class UsualTrain(BaseModel):
    mass_t: float
    wagons: int
    locomotive: str
    locomotives: list[str] = Field(description="Other classes that may be named")


class SignOn(Body):
    run_id: Name
    mass_t: Mass
    wagons: int | None = Field(None, ge=1, le=5000)
    locomotive: Name | None = Field(None, description="A class of the library, in place of the usual one")
    locomotive_number: Name | None = None
    driver: Given
    departure: Annotated[float, Field(ge=0, le=1e11)] | None = Field(None, description="Scheduled, in Unix seconds")
    confirmed: bool = Field(False, description="The driver has seen the doubts, and stands by his figures")


class Doubt(BaseModel):
    code: Literal["mass", "light", "heavy"] = Field(description="Against the usual mass, or for each wagon")
    given: float
    expected: float
    possible: bool = Field(description="Whether it can be confirmed")


class Doubted(Problem):
    doubts: list[Doubt] = Field([], description="About the driver's figures")


class SignOnState(BaseModel):
    status: Literal["planning", "ready", "failed"]
    trip_id: str | None = None
    error: str | None = None


class TabletState(BaseModel):
    name: str
    sign_on: SignOnState | None
