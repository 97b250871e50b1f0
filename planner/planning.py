"""From a line, a train and a time to a card."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike

from ..models.train import Train
from ..routes.line import Line, Restriction
from ..routes.timetable import Timetable
from .card import Card

FilePath = str | PathLike[str]


@dataclass(frozen=True)
class Settings:
    """How drivable a card must be, and how long it may take to make."""

    min_time_s: float = 20.0  # the shortest spell on one notch
    change_cost: float | None = None  # kWh or kg that a change of regime must save; None scales it to the train
    deadline_s: float = 120.0


def plan(
    line: FilePath | Line | None = None,
    train: FilePath | Train | None = None,
    *,
    time_s: float | None = None,
    supplement_percent: float | None = None,
    timetable: FilePath | Timetable | None = None,
    fastest: bool = False,
    from_station: str | None = None,
    to_station: str | None = None,
    non_stop: bool = False,
    restrictions: FilePath | Sequence[Restriction] | None = None,
    mass_t: float | None = None,
    start_kmh: float = 0.0,
    end_kmh: float = 0.0,
    certify: bool = False,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
) -> Card:
    """The cheapest drivable card for the run. With no line and no train, plans the bundled example."""
    raise NotImplementedError
