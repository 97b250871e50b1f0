"""The bodies of the requests and answers about plans."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from fastapi import UploadFile
from pydantic import BaseModel, Field

from ...common.errors import InputError
from ...planner.card import Card
from ...planner.planning.settings import MarginRule, Method
from ..schemas import Body, Moment, Name, Via
from ..store.plans import Status


class RunOptions(Body):
    """Give at most one of `time_s`, `supplement_percent`, `timetable` and `fastest`."""

    time_s: float | None = Field(None, gt=0, le=1e6, description="The running time, dwell included")
    supplement_percent: float | None = Field(None, ge=0, le=1000, description="On the fastest run's time")
    fastest: bool = False
    from_station: Name | None = None
    to_station: Name | None = None
    non_stop: bool = False
    mass_t: float | None = Field(None, gt=0, le=1e6, description="Of the consist, in place of the train file's")
    on_track: Name | None = Field(
        None, description="The track that the run takes; by default, limits of any track bind"
    )
    direction: Literal["odd", "even", "up", "down"] | None = Field(None, description="As the railway names the run's")
    method: Method = "search"
    margins: MarginRule | None = Field(None, description="By default, standard for a train that follows the PTR")
    couplers: bool = Field(False, description="Work out the forces in the couplers")

    def options(self, *, timetable: bool) -> dict[str, Any]:
        """Those that were given, as an `Order` keeps them."""
        timings = {
            "time_s": self.time_s is not None,
            "supplement_percent": self.supplement_percent is not None,
            "timetable": timetable,
            "fastest": self.fastest,
        }
        if sum(timings.values()) > 1:
            names = " and ".join(name for name, is_given in timings.items() if is_given)
            raise InputError(f"{names}: each of these sets the running time. Give only one.")
        return self.model_dump(include=set(RunOptions.model_fields), exclude_defaults=True)


class NewPlan(RunOptions):
    """Give at most one of `time_s`, `supplement_percent`, `timetable` and `fastest`."""

    line: list[UploadFile] = Field([], description="The line: one file, or all the files of one line")
    train: list[UploadFile] = Field([], description="The train, with any files that it names")
    line_id: Name | None = Field(None, description="A kept line, in place of an upload")
    train_id: Name | None = Field(None, description="A kept train, in place of an upload")
    track: UploadFile | None = Field(None, description="Where the line lies on the map")
    via: Via = None
    timetable: UploadFile | None = None
    restrictions: UploadFile | None = None
    departure: Moment | None = Field(None, description="Which warnings and dated restrictions count")
    example: bool = Field(False, description="Use the bundled line and train in place of uploads")


class PlanFacts(BaseModel):
    """What the title is made of."""

    from_station: str | None = None
    to_station: str | None = None
    train: str | None = None
    mass_t: float | None = None
    time_s: float | None = None
    copy_number: int | None = Field(None, description="Sets it apart from earlier plans of the same name")


class PlanSummary(BaseModel):
    id: str
    title: str
    created: datetime
    status: Status
    error: str | None
    stage: str | None = Field(description="What the worker is doing")
    notes: list[str] = Field(description="What the readers assumed, or left out of the files")
    line_id: str | None
    line_name: str | None
    line_version: int | None
    outdated: Literal["line", "warnings"] | None = Field(description="What has changed since the card was made")
    facts: PlanFacts
    options: dict[str, Any]


class PrintedTable(BaseModel):
    title: str
    header: list[str]
    rows: list[list[str]]
    align: str = Field(description="l or r for each column")


class CardTables(BaseModel):
    """The tables of the printed card."""

    summary: PrintedTable
    instructions: PrintedTable
    stations: PrintedTable
    restrictions: PrintedTable
    notes: PrintedTable
    spans_m: list[tuple[float, float]] = Field(description="Where each row of `instructions` begins and ends")
    warning: str = Field(description="What must be seen before the card is signed; mostly empty")


@dataclass(frozen=True)
class CardDocument(Card):
    """The card as `coastpoint plan --json` prints it."""

    format: int = 1


class PlanState(PlanSummary):
    card: CardDocument | None
