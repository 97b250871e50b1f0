"""The bodies of the requests and answers about plans."""

from dataclasses import dataclass
from datetime import datetime

from fastapi import UploadFile
from pydantic import BaseModel, Field

from ...planner.card import Card
from ..schemas import Body, Name
from ..store.plans import Status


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
