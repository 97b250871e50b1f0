"""The routes under /v1/plans. Like all routes they are coroutines, since the store belongs to the event loop."""

import json
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query
from fastapi.responses import Response

from ...common.errors import InputError
from ..schemas import Accepted, Language, Name, moment
from ..service import Current, Paged, Service, download, files, listed, refusals, uploads_of
from ..store.plans import PlanRow
from . import jobs, names
from .order import Order, example_uploads
from .schemas import CardTables, NewPlan, PlanFacts, PlanState, PlanSummary

MEDIA_TYPES = {
    "pdf": "application/pdf",
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}

router = APIRouter(prefix="/v1/plans", tags=["plans"], responses=refusals(401, 403, 422))


def _summary(row: PlanRow, service: Service) -> PlanSummary:
    facts, line = json.loads(row.facts), service.store.lines.get(row.line_id) if row.line_id else None
    named = {"train": names.without_mass(facts.get("train") or "") or None, "copy_number": facts.get("copy")}
    return PlanSummary.model_validate(
        vars(row)
        | {
            "created": moment(row.created),
            "stage": service.plans.stages.get(row.id),
            "notes": facts.get("notes", []),
            "line_name": line and line.name,
            "outdated": service.plans.outdated(row, line) if line and row.status == "ready" else None,
            "facts": PlanFacts(**facts | named),
            "options": json.loads(row.options),
        }
    )


async def _order(form: NewPlan, service: Service) -> Order:
    single = {field: [getattr(form, field)] for field in ("track", "timetable", "restrictions")}
    uploads = await uploads_of(service.limits.upload_files, line=form.line, train=form.train, **single)
    fields = {upload.field for upload in uploads}
    kept = {field for field in ("line", "train") if getattr(form, f"{field}_id")}
    for field in sorted(fields & kept):
        raise InputError(f"{field} and {field}_id: give the files or the kept {field}, not both.")
    if form.example:
        if (fields | kept) & {"line", "train"}:
            raise InputError("example: it stands in for the line and the train. Leave it out, or leave them out.")
        uploads += tuple(upload for upload in example_uploads() if upload.field not in fields)
    elif missing := [field for field in ("line", "train") if field not in fields | kept]:
        raise InputError(f"{' and '.join(missing)}: missing. Upload a line and a train, or set example to true.")
    if form.via and "track" not in fields:
        raise InputError("via: these points lead through a track file, and none came with them.")
    options = form.options(timetable="timetable" in fields)
    options |= {"via": form.via} if form.via else {}
    options |= (
        {"departure": leaves.timestamp(), "date": leaves.isoformat(" ", "seconds")}
        if (leaves := form.departure)
        else {}
    )
    if form.train_id:
        uploads += service.store.trains.files(form.train_id)
        options["train_name"] = service.store.trains.get(form.train_id).name
    return Order(options, uploads)


def _accepted(plan_id: str, service: Service, response: Response) -> Accepted:
    response.headers["Location"] = f"/v1/plans/{plan_id}"
    return Accepted(id=plan_id, notes=json.loads(service.store.plans.get(plan_id).facts)["notes"])


@router.post("", status_code=202, responses=refusals(400, 404, 409, 413, 429, 503))
async def create_plan(
    form: Annotated[NewPlan, Form(media_type="multipart/form-data")], service: Current, response: Response
) -> Accepted:
    """Check the files, and queue the plan for a worker."""
    order = await _order(form, service)
    line = service.store.lines.get(form.line_id) if form.line_id else None
    return _accepted(await service.plans.submit(order, line), service, response)


@router.post("/{id}/again", status_code=202, responses=refusals(404, 409, 429, 503))
async def plan_again(id: str, service: Current, response: Response) -> Accepted:
    """Queue a new plan like this one, on the line's current version and with its present warnings."""
    return _accepted(await service.plans.again(id), service, response)


@router.get("")
async def list_plans(
    service: Current, window: Paged, response: Response, line_id: Name | None = None
) -> list[PlanSummary]:
    """The plans, newest first."""
    return [_summary(row, service) for row in listed(service.store.plans.page(window, line_id), response)]


@router.get("/{id}", response_model=PlanState, responses=refusals(404))
async def get_plan(id: str, service: Current) -> Response:
    """The plan's status, with its card once it is ready, or its error."""
    summary = _summary(service.store.plans.get(id), service).model_dump_json().encode()
    # The stored card is spliced in: parsing and writing a long one again would hold up the fixes.
    body = b'%b,"card":%b}' % (summary[:-1], service.store.plans.card(id) or b"null")
    return Response(body, media_type="application/json")


@router.delete("/{id}", status_code=204, responses=refusals(404, 409))
async def delete_plan(id: str, service: Current) -> None:
    """Delete a plan that has no trips. A solve under way is stopped."""
    service.plans.delete(id)


@router.get("/{id}/tables", responses=refusals(404, 409, 429, 503))
async def get_tables(id: str, service: Current, language: Language = "en") -> CardTables:
    """The rows of the printed card."""
    return CardTables(**await service.plans.read(partial(jobs.tabulate, service.plans.card(id), language)))


@router.get(
    "/{id}/card.{format}",
    response_class=Response,
    responses=files(*MEDIA_TYPES.values()) | refusals(404, 409, 429, 503),
)
async def download_card(
    id: str,
    format: Literal["pdf", "svg", "png", "csv", "xlsx", "json"],
    service: Current,
    language: Language = "en",
    also: Annotated[list[Name], Query(max_length=7, description="Other plans of this run for the same sheet")] = [],  # noqa: B006
) -> Response:
    """The card as a file."""
    if format == "json" and not also:
        data = service.plans.card(id)
    else:
        data = await service.plans.draw([id, *also], f".{format}", language)
    name = service.store.plans.get(id).title + (f" and {len(also)} more" if also else "")
    return download(data, f"{name}.{format}", MEDIA_TYPES[format])
