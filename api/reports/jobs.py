"""Works out a report from the service's own trips and from uploaded logs. It runs in a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import InputError
from ...common.files import Source
from ...common.files.dates import Stamp
from ..plans.order import Order, line_of, read_order, train_of
from ..store.trips import TripRow, read_journal
from ..trips.journal import restrictions_met, trip_log
from ..workers.progress import report

if TYPE_CHECKING:
    from ...planner.trips.jobs import Job
    from ...planner.trips.summary import Summary


@dataclass(frozen=True)
class ReportOrder:
    period: str | None
    files: Order  # logs, trips and norms, with the line and the train of those logs
    own: Sequence[tuple[TripRow, Order]]  # the service's trips, each with its plan's order
    database: Path


def job_of(row: TripRow, order: Order, database: Path) -> "Job":
    from ...planner.trips.driven import Recording
    from ...planner.trips.jobs import Entry, Job

    run, journal, options = read_order(order), list(read_journal(database, row.id)), row.settings
    log = Source("log.csv", trip_log(journal, run.timings[-1].time_s if run.timings else None))
    return Job(
        run.line,
        run.train,
        log,
        row.name,
        restrictions=restrictions_met(journal),
        recording=Recording(date=Stamp(datetime.fromtimestamp(row.arrived or row.created).date(), None, None)),
        entry=Entry(driver=options.get("driver") or "", locomotive=options.get("locomotive") or "", advised=True),
    )


def work_out(order: ReportOrder) -> "Summary":
    from ...planner.trips import comparison
    from ...planner.trips.assessment import entered
    from ...planner.trips.jobs import Job, Loader
    from ...planner.trips.kept import worked_out_once
    from ...planner.trips.period import read_period

    files, loader = order.files, Loader()
    logs, listed, norms = files.sources("logs"), files.sources("trips"), next(iter(files.sources("norms")), None)
    jobs = [job_of(row, plan, order.database) for row, plan in order.own]
    if logs or listed:
        defaults = Job(
            line_of(files) if files.sources("line") else "", train_of(files) if files.sources("train") else "", None
        )
        trips = replace(listed[0], companions=tuple(logs)) if listed else None
        jobs += comparison.gather(loader, defaults, () if listed else logs, trips)
    if not jobs:
        raise InputError("No trip of the service arrived in this period, and no log was uploaded.")
    accounting, kept, results = comparison.accounting_of(norms=norms), Path(f"{order.database}.kept"), []
    for number, job in enumerate(comparison.distinctly_named(jobs), 1):
        report(f"{number} / {len(jobs)}")
        results.append(entered(worked_out_once(kept, loader, job, None, has_norms=norms is not None), job, accounting))
    return comparison.comparison_of(
        results, accounting, loader.notes, None, read_period(order.period) if order.period else None
    )


def draw(summary: "Summary", suffix: str, language: str) -> bytes:
    from ...planner.trips.report import render

    return render(summary, suffix, language)
