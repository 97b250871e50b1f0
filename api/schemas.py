"""What the bodies of all requests and answers share. The OpenAPI document is made from these and each subject's own."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

# Wide enough for any faulty sensor: what to make of a fix is for the advisor to say.
Number = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
Name = Annotated[str, Field(max_length=100)]


class Body(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")


class SignIn(Body):
    token: Annotated[str, Field(max_length=1000)]


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and what to change")


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Accepted(BaseModel):
    id: str
