"""The reports in the making, and the last few that were made. Each trip's result is kept on disk, by its content."""

from collections import OrderedDict
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

from ...common.errors import CoastpointError
from ..errors import BusyError, NotFoundError
from ..plans.order import Order
from ..plans.queue import Plans
from ..store.database import Store
from ..store.rows import new_id
from ..workers.tasks import Tasks
from . import jobs

REMEMBERED = 8
LONGEST_S = 3 * 3600.0


@dataclass
class Report:
    id: str
    stage: str | None = None
    error: str | None = None
    summary: Any = None


class Reports:
    def __init__(self, store: Store, plans: Plans) -> None:
        self._store, self._plans = store, plans
        self._made, self._making = OrderedDict[str, Report](), Tasks[None]()

    async def close(self) -> None:
        await self._making.close()

    def get(self, report_id: str) -> Report:
        if report_id not in self._made:
            raise NotFoundError("There is no such report, or no longer. Make it again.")
        return self._made[report_id]

    def begin(self, period: str | None, files: Order, *, own_trips: bool) -> Report:
        """One at a time, so that drivers' cards always have a worker. Simulated trips are left out."""
        from ...planner.trips.period import read_period

        if len(self._making):
            raise BusyError("Another report is being made. Try again when it is ready.")
        since, until = 0.0, float("inf")
        if period:
            days = read_period(period)
            since, until = (
                datetime.combine(d, time()).timestamp() for d in (days.before.first, days.last + timedelta(1))
            )
        rows = [row for row in self._store.trips.finished(since, until) if own_trips and not row.settings["simulated"]]
        orders = {plan_id: self._plans.order(plan_id) for plan_id in {row.plan_id for row in rows}}
        order = jobs.ReportOrder(period, files, [(row, orders[row.plan_id]) for row in rows], self._store.path)
        report = Report(new_id())
        self._made[report.id] = report
        if len(self._made) > REMEMBERED:
            self._made.popitem(last=False)
        self._making.start(report.id, partial(self._make, report, order))
        return report

    async def _make(self, report: Report, order: jobs.ReportOrder) -> None:
        tell = partial(setattr, report, "stage")
        try:
            report.summary = await self._plans.solvers.run(partial(jobs.work_out, order), LONGEST_S, lambda: None, tell)
        except CoastpointError as error:
            report.error = str(error)
