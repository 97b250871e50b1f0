"""`coastpoint batch`."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.errors import InputError
from ..output.files import TABLE_SUFFIXES, check_writable, printable, write_table
from . import exits
from .common import JsonFlag, parse_number, parse_time, print_json, progress, tell
from .compare import Columns, Language, Norms, Period, Tariff

if TYPE_CHECKING:
    from ..batch.runner import Outcome

_EXITS = {
    "failed": exits.FAILED,
    "bad_input": exits.BAD_INPUT,
    "impossible": exits.IMPOSSIBLE,
    "out_of_time": exits.OUT_OF_TIME,
}


def batch(
    jobs: Annotated[
        str, typer.Argument(metavar="JOBS", help="Table of name, line, train, and time_s or a log; or a trip list.")
    ],
    out: Annotated[str, typer.Option("--out", "-o", metavar="DIR", help="Each job writes DIR/name.json.")],
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="An existing Dask cluster. Default: one on this machine.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, max=512, help="Local workers. Default: one a core.")] = None,
    deadline: Annotated[str | None, typer.Option(metavar="S", help="Time allowed for each card. Default: 120.")] = None,
    summary: Annotated[str | None, typer.Option(metavar="FILE", help="Write a row a job, as .csv or .xlsx.")] = None,
    line: Annotated[
        str | None, typer.Option(metavar="FILE", help="For the rows of a trip list that name none.")
    ] = None,
    train: Annotated[str | None, typer.Option(metavar="FILE", help="The same for the train.")] = None,
    period: Period = None,
    norms: Norms = None,
    tariff: Tariff = None,
    columns: Columns = None,
    language: Language = "en",
    as_json: JsonFlag = False,
) -> None:
    """Plan or compare many runs on a Dask cluster.

    Run it again to resume: results whose inputs have not changed are kept. A bad job is reported, and spoils only
    the exit status. Trips end in DIR/report.html and DIR/report.xlsx.
    """
    if scheduler is not None and workers is not None:
        raise InputError("--workers sizes the local cluster, and --scheduler names another. Give only one.")
    if not out.strip() or (scheduler is not None and not scheduler.strip()):
        raise InputError("--out and --scheduler may not be empty.")
    deadline_s = None if deadline is None else parse_time(deadline, "--deadline")
    from ..batch.jobs import read_jobs
    from ..batch.report import Report
    from ..batch.results import Folder
    from ..batch.runner import run_batch

    report = Report.of(period, norms, None if tariff is None else parse_number(tariff, "--tariff", zero=True), language)
    listed, notes = read_jobs(jobs, line, train, columns, has_norms=norms is not None)
    inputs = {Path(jobs), *(file for job in listed for file in job.files.values())}
    folder = Folder(Path(out), inputs)
    if summary is not None:
        check_writable(summary, TABLE_SUFFIXES, inputs)
    for note in notes:
        tell(note)
    with progress("checking the jobs") as stage, redirect_stdout(sys.stderr):
        meter = _Meter(len(listed), stage)
        outcomes = run_batch(
            listed,
            folder,
            scheduler=scheduler,
            workers=workers,
            deadline_s=deadline_s,
            on_outcome=meter.count,
            on_workers=meter.staff,
        )
        stage("writing the report")
        for path in report.write(listed, outcomes, folder, notes):
            tell(f"Wrote {path}")
    _report(outcomes, out, summary, as_json=as_json)


class _Meter:
    def __init__(self, total: int, stage: Callable[[str], None]) -> None:
        self._total, self._stage = total, stage
        self._ended = self._failed = 0
        self._workers: int | None = None
        self._done_s: list[float] = []

    def count(self, outcome: "Outcome") -> None:
        self._ended += 1
        if outcome.error:
            self._failed += 1
            tell(f"job {printable(outcome.name[:60]) or 'without a name'}: {outcome.error}")
        elif outcome.status == "done":
            self._done_s.append(time.monotonic())
        self._show()

    def staff(self, workers: int) -> None:
        self._workers = workers
        self._show()

    def _show(self) -> None:
        parts = [f"{self._ended} of {self._total} jobs"]
        if self._failed:
            parts.append(f"{self._failed} failed")
        if self._workers is not None:
            parts.append(f"workers: {self._workers}" if self._workers else "waiting for a worker")
        if len(recent := self._done_s[-200:]) > 4:
            left_s = (recent[-1] - recent[0]) / (len(recent) - 1) * (self._total - self._ended)
            parts.append(f"about {left_s / 60:.0f} min left" if left_s > 90 else f"about {left_s:.0f} s left")
        self._stage(", ".join(parts))


def _report(outcomes: "Sequence[Outcome]", out: str, summary: str | None, *, as_json: bool) -> None:
    counts = Counter("failed" if outcome.error else outcome.status for outcome in outcomes)
    if summary is not None:
        keys = list(dict.fromkeys(key for outcome in outcomes for key in outcome.figures))
        rows = [(o.name, o.status, *map(o.figures.get, keys), o.error) for o in outcomes]
        write_table(summary, ("name", "status", *keys, "error"), rows)
    if as_json:
        each = [{"name": o.name, "status": o.status, **o.figures, "error": o.error} for o in outcomes]
        print_json({"format": 1, **{key: counts[key] for key in ("done", "kept", "failed")}, "jobs": each})
    else:
        print(
            f"{counts['done']} done, {counts['kept']} kept from before, {counts['failed']} failed; in {printable(out)}"
        )
    if codes := [_EXITS[outcome.status] for outcome in outcomes if outcome.error]:
        raise typer.Exit(min(codes))
