"""A job's files, read into arguments that can travel to a worker."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...models.readers import read_train
from ...routes import readers
from ..trips.jobs import Loader
from ..trips.kept import self_contained
from .fingerprint import fingerprint, program_fingerprint
from .jobs import Job


@dataclass(frozen=True)
class Inputs:
    arguments: dict[str, Any]  # of `plan`, or of `worked_out` for a trip
    fingerprint: str


class Reader:
    """Reads a line or a train once for all the jobs that share it.

    The fingerprint is of what was read, not of the file, so it covers every table that a file refers to.
    """

    def __init__(self) -> None:
        self._shared = lru_cache(maxsize=128)(_read_shared)
        self._loader, self._print = Loader(), lru_cache(maxsize=128)(fingerprint)

    def inputs(self, job: Job) -> Inputs:
        if job.fault:
            raise InputError(job.fault)
        if job.trip:
            trip = self_contained(self._loader, job.trip)
            content = replace(trip, line=self._print(trip.line), train=self._print(trip.train))
            digest = fingerprint((program_fingerprint(), content, job.has_norms))
            return Inputs({"job": trip, "has_norms": job.has_norms}, digest)
        line, line_print = self._shared("line", job.files["line"])
        train, train_print = self._shared("train", job.files["train"])
        own: dict[str, Any] = dict(job.options)
        if "timetable" in job.files:
            own["timetable"] = readers.read_timetable(job.files["timetable"], line)
        if "restrictions" in job.files:
            own["restrictions"] = readers.read_restrictions(job.files["restrictions"], line)
        digest = fingerprint((program_fingerprint(), line_print, train_print, own))
        return Inputs({"line": line, "train": train, **own}, digest)


def _read_shared(kind: str, path: Path) -> tuple[Any, str]:
    read = readers.read_line(path) if kind == "line" else read_train(path)
    return read, fingerprint(read)
