"""The report in which a batch of trips ends. It is the one that `compare` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ..output.words import check_language
from ..trips.assessment import Worked, entered
from ..trips.comparison import accounting_of, comparison_of
from ..trips.kept import from_text
from ..trips.norms import Accounting
from ..trips.period import Period, read_period
from ..trips.trip import Failure
from .jobs import Job
from .results import Folder
from .runner import Outcome


@dataclass(frozen=True)
class Report:
    period: Period | None
    accounting: Accounting
    language: str

    @classmethod
    def of(cls, period: str | None, norms: str | None, tariff: float | None, language: str) -> Self:
        """Refuses bad options before any work is done."""
        days = None if period is None else read_period(period)
        return cls(days, accounting_of(tariff, norms=norms), check_language(language))

    def write(self, jobs: Sequence[Job], outcomes: Sequence[Outcome], folder: Folder, notes: list[str]) -> list[Path]:
        results = []
        for job, outcome in zip(jobs, outcomes, strict=True):
            if outcome.error and (job.trip or not job.files):
                results.append(Worked([], [Failure(job.name, outcome.error)]))
            elif job.trip:
                results.append(entered(from_text(folder.worked(job.name)), job.trip, self.accounting))
        if not any(result.trips for result in results):
            return []
        comparison = comparison_of(results, self.accounting, notes, period=self.period)
        paths = [folder.free(name) for name in ("report.html", "report.xlsx")]
        for path in paths:
            comparison.save(path, self.language)
        return paths
