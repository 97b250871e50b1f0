"""From a line, a train and a time to a card."""

from collections.abc import Callable, Sequence

from ...common.files import SourceLike
from ...models.train import Train
from ...routes.line import Line, Restriction
from ...routes.timetable import Timetable
from ..card import Card
from .depot_margins import with_margins_file
from .occasion import When
from .run import Run, read_run
from .settings import Settings


def plan(
    line: SourceLike | Line | None = None,
    train: SourceLike | Train | None = None,
    *,
    time_s: float | None = None,
    supplement_percent: float | None = None,
    timetable: SourceLike | Timetable | None = None,
    fastest: bool = False,
    from_station: str | None = None,
    to_station: str | None = None,
    non_stop: bool = False,
    restrictions: SourceLike | Sequence[Restriction] | None = None,
    mass_t: float | None = None,
    start_kmh: float = 0.0,
    end_kmh: float = 0.0,
    certify: bool = False,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
    date: When | None = None,
    on_track: str | None = None,
    direction: str | None = None,
    margins_file: SourceLike | None = None,
) -> Card:
    """The cheapest drivable card for the run. With no line and no train, plans the bundled example.

    Give at most one of `time_s`, `supplement_percent` (7 by default), `timetable` and `fastest`.
    `date`, `on_track` and `direction` (odd, even, up or down) pick the restrictions in force; without them all apply.
    `margins_file` holds the depot's own margins; those of the train's file outrank them.
    Raises `InputError`, `ImpossibleRunError` or `OutOfTimeError`.
    """
    run = read_run(
        line,
        train,
        time_s=time_s,
        supplement_percent=supplement_percent,
        timetable=timetable,
        fastest=fastest,
        from_station=from_station,
        to_station=to_station,
        non_stop=non_stop,
        restrictions=restrictions,
        mass_t=mass_t,
        start_kmh=start_kmh,
        end_kmh=end_kmh,
        date=date,
        on_track=on_track,
        direction=direction,
    )
    run, settings = with_margins_file(run, settings or Settings(), margins_file)
    return plan_run(run, certify=certify, settings=settings, progress=progress)


def plan_run(
    run: Run,
    *,
    certify: bool = False,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
    bare: bool = False,
) -> Card:
    """The card for a run that has been read and checked. A `bare` one has only the driving and its own figures."""
    report = progress or (lambda stage: None)
    report("loading the solver")
    from .solve import solve

    return solve(run, settings or Settings(), certify=certify, report=report, bare=bare)
