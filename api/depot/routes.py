"""The routes under /v1/lines, /v1/trains and /v1/runs."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Form, Query
from fastapi.responses import Response

from ...common.errors import InputError
from ...models import library
from ..errors import NotFoundError
from ..plans.order import Order
from ..schemas import Accepted
from ..service import Current, Paged, Service, listed, refusals, uploads_of
from ..store.depot import LineRow, RunRow, TrainRow
from . import schemas
from .schemas import LineState, LineSummary, RunSummary, TrainState, TrainSummary

router = APIRouter(prefix="/v1", tags=["depot"], responses=refusals(401, 403, 422))
READS = refusals(404, 429, 503)
WRITES = refusals(400, 409, 413) | READS
MULTIPART = "multipart/form-data"
LineForm = Annotated[schemas.LineForm, Form(media_type=MULTIPART)]
RunForm = Annotated[schemas.RunForm, Form(media_type=MULTIPART)]


def _line_summary(row: LineRow, service: Service) -> dict[str, Any]:
    return vars(row) | {"warnings": len(service.store.warnings.current(row.id, time.time()))}


async def _line_state(row: LineRow, service: Service) -> LineState:
    line, understood = await service.depot.line(row)
    names = service.store.lines.file_names(row.id)
    versions = [
        {"version": version, "created": created, "files": [name for of, name in names if of == version]}
        for version, created, _ in service.store.lines.versions(row.id)
    ]
    more = {"versions": versions, "notes": line.notes, "understood": understood}
    return LineState.model_validate(_line_summary(row, service) | more)


@router.post("/lines", status_code=201, responses=WRITES)
async def add_line(form: LineForm, service: Current) -> LineState:
    """Keep a line, and say what was understood of it."""
    uploads = await uploads_of(service.limits.upload_files, line=form.line, track=[form.track])
    if not any(upload.field == "line" for upload in uploads):
        raise InputError("line: missing. Upload the line's file, or all of its files.")
    return await _line_state(await service.depot.add_line(form.name, uploads, form.via), service)


@router.get("/lines")
async def list_lines(service: Current, window: Paged, response: Response) -> list[LineSummary]:
    """The kept lines, newest first."""
    rows = listed(service.store.lines.page(window), response)
    return [LineSummary.model_validate(_line_summary(row, service)) for row in rows]


@router.get("/lines/{id}", responses=READS)
async def get_line(
    id: str, service: Current, version: Annotated[int | None, Query(ge=1, description="By default, the last")] = None
) -> LineState:
    """The line as it was understood."""
    row = service.store.lines.get(id)
    if (version or 0) > row.version:
        raise NotFoundError(f"The line's last version is {row.version}.")
    return await _line_state(replace(row, version=version or row.version), service)


@router.put("/lines/{id}", responses=WRITES)
async def change_line(id: str, form: LineForm, service: Current) -> LineState:
    """Change the line's name, files or track. Changed files make a new version, and older cards become outdated."""
    uploads = await uploads_of(service.limits.upload_files, line=form.line, track=[form.track])
    return await _line_state(await service.depot.revise_line(id, form.name, uploads, form.via), service)


@router.delete("/lines/{id}", status_code=204, responses=refusals(404, 409))
async def delete_line(id: str, service: Current) -> None:
    """Delete a line that has no plans and no runs, with its warnings."""
    service.store.lines.delete(id)


async def _train_state(row: TrainRow, service: Service) -> TrainState:
    understood = await service.depot.describe_train(row.id)
    return TrainState.model_validate(vars(row) | {"notes": understood["notes"], "understood": understood})


@router.get("/library")
async def get_library() -> schemas.Library:
    """The bundled locomotives and wagon types."""
    return schemas.Library(locomotives=library.locomotive_names(), wagons=library.wagon_types())


@router.post("/library/trains", status_code=201, responses=WRITES)
async def compose_train(body: schemas.Composition, service: Current) -> TrainState:
    """Keep a train that is made of the library's locomotives and wagons."""
    return await _train_state(await service.depot.compose_train(body.name, body.document()), service)


@router.post("/trains", status_code=201, responses=WRITES)
async def add_train(form: Annotated[schemas.TrainForm, Form(media_type=MULTIPART)], service: Current) -> TrainState:
    """Keep a train from its files, and say what was understood of it."""
    if not (uploads := await uploads_of(service.limits.upload_files, train=form.train)):
        raise InputError("train: missing. Upload the train's file.")
    return await _train_state(await service.depot.add_train(form.name, uploads), service)


@router.get("/trains")
async def list_trains(service: Current, window: Paged, response: Response) -> list[TrainSummary]:
    """The kept trains, newest first."""
    return [TrainSummary.model_validate(vars(row)) for row in listed(service.store.trains.page(window), response)]


@router.get("/trains/{id}", responses=READS)
async def get_train(id: str, service: Current) -> TrainState:
    """The train as it was understood."""
    return await _train_state(service.store.trains.get(id), service)


@router.delete("/trains/{id}", status_code=204, responses=refusals(404, 409))
async def delete_train(id: str, service: Current) -> None:
    """Delete a train that no run uses. Its plans have their own copy."""
    service.store.trains.delete(id)


def _run_summary(row: RunRow, notes: Sequence[str] = ()) -> RunSummary:
    return RunSummary.model_validate(vars(row) | {"options": row.settings, "notes": notes})


async def _put_run(run_id: str | None, form: schemas.RunForm, service: Service) -> RunSummary:
    uploads = await uploads_of(1, timetable=[form.timetable])
    if run_id and form.keep_timetable and not uploads and (kept := service.store.runs.timetable(run_id)):
        uploads = (kept,)
    order = Order(form.options(timetable=bool(uploads)), uploads)
    hours, _, minutes = (form.departure or "").partition(":")
    departure_s = 3600.0 * int(hours) + 60 * int(minutes) if form.departure else None
    put = await service.depot.put_run(run_id, form.number, form.line_id, form.train_id, order, departure_s)
    return _run_summary(*put)


@router.post("/runs", status_code=201, responses=WRITES)
async def add_run(form: RunForm, service: Current) -> RunSummary:
    """Keep a run, which drivers can then sign on to."""
    return await _put_run(None, form, service)


@router.get("/runs")
async def list_runs(service: Current, window: Paged, response: Response) -> list[RunSummary]:
    """The runs, newest first."""
    return [_run_summary(row) for row in listed(service.store.runs.page(window), response)]


@router.get("/runs/{id}", responses=refusals(404))
async def get_run(id: str, service: Current) -> RunSummary:
    """One run."""
    return _run_summary(service.store.runs.get(id))


@router.put("/runs/{id}", responses=WRITES)
async def change_run(id: str, form: RunForm, service: Current) -> RunSummary:
    """Replace a run."""
    return await _put_run(service.store.runs.get(id).id, form, service)


@router.delete("/runs/{id}", status_code=204, responses=refusals(404))
async def delete_run(id: str, service: Current) -> None:
    """Delete a run. Its plans and trips stay."""
    service.store.runs.delete(id)


@router.post("/runs/{id}/plans", status_code=202, responses=WRITES)
async def plan_run(id: str, body: schemas.TodaysTrain, service: Current) -> Accepted:
    """Plan the run with today's train and warnings. If there is a plan made from the same, that is the answer."""
    plan_id = await service.depot.plan_run(id, **vars(body))
    return Accepted(id=plan_id, notes=json.loads(service.store.plans.get(plan_id).facts)["notes"])
