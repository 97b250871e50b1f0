"""The heavy calls that the service makes, mostly in workers. The solvers are imported when first needed."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from ...common.files import Source
from ...common.units import KILO
from ...models.readers import read_train
from ...planner.card import Card
from ...planner.output import render
from ...planner.planning.plan import plan_run
from ...planner.planning.run import EXAMPLE_LINE, EXAMPLE_TRAIN, Run, read_run
from ...planner.planning.settings import Settings
from ...routes.readers import read_line
from ..store.plans import Upload

if TYPE_CHECKING:
    from ...planner.advice.advisor import Advisor
    from ...planner.advice.guide import Guide


@dataclass(frozen=True)
class Order:
    """All that a plan is made from. It is stored as it came, so a plan can be solved or resumed after a restart."""

    options: dict[str, Any]  # `plan`'s keywords
    uploads: tuple[Upload, ...]


def example_uploads() -> tuple[Upload, ...]:
    files = {"line": EXAMPLE_LINE, "train": EXAMPLE_TRAIN}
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


def read_order(order: Order) -> Run:
    """Sources made from bytes have no path, so nothing in an upload can lead to a file on the server."""
    files = defaultdict[str, list[Source]](list)
    for upload in order.uploads:
        files[upload.field].append(Source(upload.name, upload.data))
    train = _train_file(files["train"])
    return read_run(
        read_line(files["line"]),
        read_train(Source(train.name, train.data, companions=tuple(f for f in files["train"] if f is not train))),
        timetable=next(iter(files["timetable"]), None),
        restrictions=next(iter(files["restrictions"]), None),
        **order.options,
    )


def check(order: Order, line_km: float) -> str:
    """Refuses what can be refused without solving, and gives the plan a title."""
    run = read_order(order)
    if run.line.length_m > line_km * KILO:
        raise InputError(
            f"{run.line.name}: the run is {run.line.length_m / KILO:,.1f} km long, and the limit is {line_km:,g} km. "
            "Plan a part of it with from_station and to_station."
        )
    return f"{run.line.name} · {run.train.name}"[:200]


def solve(order: Order, deadline_s: float) -> bytes:
    # The solver's own deadline comes first: it may have a card to show, or a better reason.
    return render(plan_run(read_order(order), settings=Settings(deadline_s=0.75 * deadline_s)), ".json")


def prepare(order: Order, card: bytes) -> "Guide":
    from ...planner.advice import guide

    run = read_order(order)
    return guide.prepare(run.line, run.train, Card.from_dict(json.loads(card)), timed_m=run.timed_m)


def rehearse() -> None:
    from ...planner.advice import rehearsal

    rehearsal.rehearse()


def is_rehearsed() -> bool:
    from ...planner.advice import rehearsal

    return rehearsal.is_rehearsed()


def rehearse_ahead() -> None:
    from ...planner.advice import rehearsal

    rehearsal.rehearse_ahead()


def advisor(guide: "Guide", reaction_s: float) -> "Advisor":
    from ...planner.advice.advisor import Advisor

    return Advisor(guide, reaction_s=reaction_s, background=True)


def draw(card: bytes, suffix: str, language: str) -> bytes:
    return render(Card.from_dict(json.loads(card)), suffix, language)
