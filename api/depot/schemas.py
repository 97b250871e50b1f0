"""The bodies of the requests and answers about lines, trains and runs."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import UploadFile
from pydantic import BaseModel, Field, StringConstraints

from ..plans.schemas import RunOptions
from ..schemas import Body, Name, Via

Given = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
Mass = Annotated[float, Field(gt=0, le=1e5)]


class LineForm(Body):
    name: Given | None = Field(None, description="By default, the line's own")
    line: list[UploadFile] = Field([], description="One file, or all the files of one line")
    track: UploadFile | None = Field(None, description="Where the line lies on the map")
    via: Via = None


class LineSummary(BaseModel):
    id: str
    name: str
    created: datetime
    version: int
    warnings: int = Field(description="How many are in force or coming")


class LineVersion(BaseModel):
    version: int
    created: datetime
    files: list[str]


class LineState(LineSummary):
    versions: list[LineVersion]
    notes: list[str] = Field(description="What the readers assumed, or left out of the files")
    understood: dict[str, Any] = Field(description="As `coastpoint line --json` prints it, with the chainage and map")


class TrainForm(Body):
    name: Given | None = Field(None, description="By default, the train's own")
    train: list[UploadFile] = Field([], description="The train, with any files that it names")


class WagonGroup(Body):
    type: Name
    count: int = Field(ge=1, le=5000)
    mass_t: Mass | None = Field(None, description="The gross mass of one; by default, that of a loaded one")
    empty: bool = False


class Composition(Body):
    """A train made of the library's locomotives and wagons."""

    name: Given | None = None
    locomotive: Name
    locomotives: int = Field(1, ge=1, le=10)
    wagons: list[WagonGroup] = Field(max_length=20)
    max_speed_kmh: float | None = Field(None, gt=0, le=1000)

    def document(self) -> dict[str, Any]:
        """The content of its train file."""
        wagons = [group.model_dump(exclude_defaults=True) for group in self.wagons]
        top = self.model_dump(include={"name", "max_speed_kmh"}, exclude_none=True)
        return top | {"locomotive": {"class": self.locomotive, "count": self.locomotives}, "wagons": wagons}


class Library(BaseModel):
    locomotives: list[str]
    wagons: dict[str, dict[str, Any]] = Field(description="By type: axles, length_m, tare_t and loaded_t")


class TrainSummary(BaseModel):
    id: str
    name: str
    created: datetime


class TrainState(TrainSummary):
    notes: list[str] = Field(description="What the readers assumed, or left out of the files")
    understood: dict[str, Any] = Field(description="As `coastpoint train --json` prints it")


class RunForm(RunOptions):
    number: Given = Field(description="The train's number in the timetable")
    line_id: Name
    train_id: Name = Field(description="The usual train")
    timetable: UploadFile | None = None
    keep_timetable: bool = Field(False, description="When a run is replaced, its timetable stays")
    departure: str | None = Field(
        None, pattern=r"^([01]?[0-9]|2[0-3]):[0-5][0-9]$", description="The time of day, h:mm"
    )


class RunSummary(BaseModel):
    id: str
    created: datetime
    number: str
    line_id: str
    line_name: str
    train_id: str
    train_name: str
    from_station: str | None
    to_station: str | None
    departure_s: float | None = Field(description="Seconds after midnight")
    time_s: float | None = Field(description="The running time, where it is fixed")
    timetable_name: str | None
    options: dict[str, Any]
    notes: list[str] = Field([], description="Of the readers, in the answer to a change")


class TodaysTrain(Body):
    """What differs from a run's usual train."""

    mass_t: Mass | None = None
    wagons: int | None = Field(None, ge=1, le=5000)
    locomotive: Name | None = Field(None, description="A class of the library, or the id of a kept train")
    train_id: Name | None = Field(None, description="Another kept train in place of the usual one")
