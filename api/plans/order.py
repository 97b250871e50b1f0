"""All that a plan is made from, and reading it. Its sources have no paths, so no upload can lead to a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...common.errors import InputError
from ...common.files import Source
from ...common.units import KMH
from ...models.readers import read_train
from ...models.train import Train
from ...planner.planning.run import EXAMPLE_LINE, EXAMPLE_TRACK, EXAMPLE_TRAIN, Run, read_run
from ...planner.planning.settings import Settings
from ...routes.geometry.placing import with_track
from ...routes.line import Line, Restriction
from ...routes.readers import read_line
from ..store.rows import Upload

_SETTINGS = ("method", "margins", "couplers")
_NOT_OF_THE_RUN = (*_SETTINGS, "via", "departure", "train_name")


@dataclass(frozen=True)
class Order:
    """It is stored as it came, so a plan can be solved or resumed after a restart."""

    options: dict[str, Any]  # `RunOptions` without the defaults, and those of `_NOT_OF_THE_RUN`
    uploads: tuple[Upload, ...]
    line_name: str | None = None  # of a kept line, in place of its file's
    warnings: tuple[dict[str, Any], ...] = ()  # the line's that the card keeps, as `jobs.check` gives them

    def sources(self, field: str) -> list[Source]:
        return [Source(upload.name, upload.data) for upload in self.uploads if upload.field == field]

    def settings(self, **more: Any) -> Settings:
        return Settings(**{name: self.options[name] for name in _SETTINGS if name in self.options}, **more)


def example_uploads() -> tuple[Upload, ...]:
    files = {"line": EXAMPLE_LINE, "track": EXAMPLE_TRACK, "train": EXAMPLE_TRAIN}
    return tuple(Upload(field, path.name, path.read_bytes()) for field, path in files.items())


def _train_file(files: Sequence[Source]) -> Source:
    """The train among its uploads, which come in any order: the one document that no other names."""
    documents = [file for file in files if not file.is_table]

    def is_named(file: Source) -> bool:
        name = re.escape(re.split(r"[/\\]", file.name)[-1])
        return any(
            re.search(rf"[\"'/\\ ]{name}", other.text, re.IGNORECASE) for other in documents if other is not file
        )

    unnamed = [file for file in documents if not is_named(file)]
    if len(unnamed) > 1:
        raise InputError(
            f"train: {unnamed[0].name} and {unnamed[1].name} could each be the train. "
            "Upload one train file, and only the files that it names."
        )
    return (unnamed or files)[0]


def train_of(order: Order) -> Train:
    files = order.sources("train")
    train = _train_file(files)
    return read_train(Source(train.name, train.data, companions=tuple(file for file in files if file is not train)))


def line_of(order: Order) -> Line:
    """The whole line, with its track."""
    try:
        line = read_line(order.sources("line"))
    except InputError as error:  # the readers speak to the command line, where several files are a folder
        raise InputError(re.sub(r"name the folder that holds|a folder with", "upload", str(error))) from None
    line = replace(line, name=order.line_name or line.name)
    tracks = order.sources("track")
    return with_track(line, tracks[0], order.options.get("via", ())) if tracks else line


def run_on(whole: Line, order: Order) -> Run:
    laid = [Restriction(w["from_m"], w["to_m"], w["speed_limit_kmh"] * KMH, reason=w["reason"]) for w in order.warnings]
    return read_run(
        whole.with_restrictions(laid),
        train_of(order),
        timetable=next(iter(order.sources("timetable")), None),
        restrictions=next(iter(order.sources("restrictions")), None),
        **{name: value for name, value in order.options.items() if name not in _NOT_OF_THE_RUN},
    )


def read_order(order: Order) -> Run:
    """The run as a trip starts on it: without the line's warnings, which each trip is given as they come and go."""
    return run_on(line_of(order), replace(order, warnings=()))
