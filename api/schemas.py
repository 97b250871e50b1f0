"""What the bodies of all requests and answers share. The OpenAPI document is made from these and each subject's own."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

# Wide enough for any faulty sensor: what to make of a fix is for the advisor to say.
Number = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
Name = Annotated[str, Field(max_length=100)]
Via = Annotated[
    str | None, Field(max_length=2000, description="For an OpenStreetMap extract, points on the way: lat,lon;lat,lon")
]
Kilometre = Annotated[
    Number | Name, Field(description="A place in the railway's own count: 124.235, '124+235' or '125 км 3 пк'")
]
Language = Literal["en", "ru", "uk"]


def _within_reason(given: datetime) -> datetime:
    if not 1970 < given.year < 3000:
        raise ValueError("the year is out of range")
    return given


Moment = Annotated[AwareDatetime, AfterValidator(_within_reason), Field(description="With its offset from UTC")]


class Body(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")


class SignIn(Body):
    token: Annotated[str, Field(max_length=1000)]


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and what to change")


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(BaseModel):
    status: Literal["ready", "loading", "compiling", "database"] = Field(
        description="Ready; loading or compiling the advisor; or unable to write to the database"
    )
    compiling: bool = Field(description="Whether anything is being compiled, the planner included")


class Accepted(BaseModel):
    id: str
    notes: list[str] = Field([], description="What the readers assumed, or left out of the files")


def moment(unix_s: float | None) -> datetime | None:
    return None if unix_s is None else datetime.fromtimestamp(unix_s, UTC)
