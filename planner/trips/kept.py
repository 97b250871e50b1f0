"""Worked-out trips, kept by the content of all that went into them."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files import Source
from ..batch.fingerprint import fingerprint, program_fingerprint
from ..output.files import write_atomically
from ..planning.settings import Settings
from .assessment import Worked, worked_out
from .jobs import Entry, Job, Loader
from .logs.log import Log


@cache
def _adapter() -> Any:
    from pydantic import ConfigDict, TypeAdapter

    return TypeAdapter(list[Worked], config=ConfigDict(ser_json_inf_nan="constants"))


def to_text(worked: Worked) -> str:
    return _adapter().dump_json([worked], warnings=False).decode()


def from_text(text: str | bytes) -> Worked:
    return _adapter().validate_json(text)[0]


def self_contained(loader: Loader, job: Job) -> Job:
    """The job with its files read, so that it can go to another machine."""
    log = job.log if job.log is None or isinstance(job.log, Log) else Source.of(job.log)
    log = Source(Path(log.name).name, log.data) if isinstance(log, Source) else log
    line, train = loader.line_of(job), loader.train(job.train)
    return replace(job, name=job.title, line=line, train=train, log=log, restrictions=None, track=None)


def worked_out_once(folder: Path, loader: Loader, job: Job, settings: Settings | None, *, has_norms: bool) -> Worked:
    """A result is read back only by the very program that wrote it, so the folder is no stored format."""
    try:
        content = replace(self_contained(loader, job), name="", entry=Entry())
    except InputError:
        return worked_out(loader, job, settings, has_norms=has_norms)
    path = folder / f"{fingerprint((program_fingerprint(), content, settings, has_norms))}.json"
    with suppress(OSError, ValueError):
        return from_text(path.read_bytes())
    worked = worked_out(loader, job, settings, has_norms=has_norms)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    write_atomically(path, to_text(worked))
    return worked
