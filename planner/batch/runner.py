"""Running a table of jobs: set aside what is stale, keep what is current, and send the rest to the cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from ...common.errors import InputError
from .cluster import Arguments, completed, connected
from .fingerprint import program_fingerprint
from .inputs import Reader
from .jobs import Job
from .results import Folder
from .work import Failure

DONE, KEPT = "done", "kept"


@dataclass(frozen=True)
class Outcome:
    name: str
    status: str  # done, kept, or a failure's
    error: str | None = None
    figures: dict[str, float] = field(default_factory=dict)


def run_batch(
    jobs: Sequence[Job],
    folder: Folder,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    deadline_s: float | None = None,
    on_outcome: Callable[[Outcome], None] = lambda _: None,
    on_workers: Callable[[int], None] = lambda _: None,
) -> list[Outcome]:
    """The outcomes in the jobs' order. No cluster is started if there is nothing for it to do."""
    outcomes: dict[int, Outcome] = {}
    reader = Reader()

    def record(index: int, result: Failure | dict[str, float], status: str = DONE) -> None:
        name = jobs[index].name
        failed = isinstance(result, Failure)
        outcomes[index] = (
            Outcome(name, result.status, result.message) if failed else Outcome(name, status, None, result)
        )
        on_outcome(outcomes[index])

    # Stale results go before any work starts, so that an interrupted run leaves none behind.
    for index, job in enumerate(jobs):
        try:
            if (kept := _current(job, folder, reader)) is not None:
                record(index, kept, KEPT)
        except Exception as error:
            record(index, Failure.of(error))
    waiting = [index for index in range(len(jobs)) if index not in outcomes]

    def tasks() -> Iterator[tuple[int, Arguments]]:
        for index in waiting:
            try:
                inputs = reader.inputs(jobs[index])
                parcel = pickle.dumps(inputs.arguments)
            except Exception as error:
                record(index, Failure.of(error))
                continue
            stamp = {"name": jobs[index].name, "fingerprint": inputs.fingerprint}
            yield index, (parcel, program_fingerprint(), stamp, deadline_s)

    pending = tasks()
    if first := next(pending, None):
        with connected(scheduler, workers, len(jobs) - len(outcomes)) as client:
            for index, result in completed(client, chain([first], pending), on_workers):
                try:
                    record(index, result if isinstance(result, Failure) else folder.store(jobs[index].name, result))
                except InputError as error:
                    record(index, Failure.of(error))
    return [outcomes[index] for index in range(len(jobs))]


def _current(job: Job, folder: Folder, reader: Reader) -> dict[str, float] | None:
    if not job.named or not folder.holds(job.name):
        if job.fault:
            raise InputError(job.fault)
        return None
    try:
        fingerprint = reader.inputs(job).fingerprint
    except Exception:
        folder.claim(job.name, None)
        raise
    return folder.claim(job.name, fingerprint)
