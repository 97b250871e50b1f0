"""A job's files, read into arguments that can travel to a worker."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files import Source
from ...models.readers import read_train
from ...routes import readers
from .fingerprint import fingerprint, program_fingerprint
from .jobs import Job


@dataclass(frozen=True)
class Inputs:
    arguments: dict[str, Any]  # of `plan`, or of `compare_trip` where there is a log
    fingerprint: str


class Reader:
    """Reads a line or a train once for all the jobs that share it.

    The fingerprint is of what was read, not of the file, so it covers every table that a file refers to.
    """

    def __init__(self) -> None:
        self._shared = lru_cache(maxsize=128)(_read_shared)

    def inputs(self, job: Job) -> Inputs:
        if job.fault:
            raise InputError(job.fault)
        line, line_print = self._shared("line", job.files["line"])
        train, train_print = self._shared("train", job.files["train"])
        own: dict[str, Any] = dict(job.options)
        if "timetable" in job.files:
            own["timetable"] = readers.read_timetable(job.files["timetable"], line)
        if "restrictions" in job.files:
            own["restrictions"] = readers.read_restrictions(job.files["restrictions"], line)
        if "log" in job.files:
            own |= {"log": Source(job.files["log"].name, Source.of(job.files["log"]).data), "name": job.name}
        digest = fingerprint((program_fingerprint(), line_print, train_print, own))
        return Inputs({"line": line, "train": train, **own}, digest)


def _read_shared(kind: str, path: Path) -> tuple[Any, str]:
    read = readers.read_line(path) if kind == "line" else read_train(path)
    return read, fingerprint(read)
