"""The routes under /v1/plans. Like all routes they are coroutines, since the store belongs to the event loop."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import Response

from ...common.errors import InputError
from ..errors import TooLargeError
from ..schemas import Accepted
from ..service import Count, Current, Skip, download, files, refusals
from ..store.plans import PlanRow, Upload
from .jobs import Order, example_uploads
from .schemas import NewPlan, PlanOptions, PlanState, PlanSummary

MEDIA_TYPES = {
    "pdf": "application/pdf",
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}

router = APIRouter(prefix="/v1/plans", tags=["plans"], responses=refusals(401, 403, 422))


def _summary(row: PlanRow) -> PlanSummary:
    created = datetime.fromtimestamp(row.created, UTC)
    return PlanSummary(id=row.id, title=row.title, created=created, status=row.status, error=row.error)


async def _order(form: NewPlan, most_files: int) -> Order:
    given: list[tuple[str, UploadFile | None]] = [
        *(("line", file) for file in form.line),
        *(("train", file) for file in form.train),
        ("timetable", form.timetable),
        ("restrictions", form.restrictions),
    ]
    # A browser sends a file input that was left empty as a part with no name and no bytes.
    uploads = tuple(
        [
            Upload(field, file.filename or field, await file.read())
            for field, file in given
            if file and (file.filename or file.size)
        ]
    )
    if len(uploads) > most_files:
        raise TooLargeError(f"A plan takes at most {most_files} files.")
    fields = {upload.field for upload in uploads}
    if form.example:
        if fields & {"line", "train"}:
            raise InputError("example: it stands in for the line and the train. Leave it out, or leave them out.")
        uploads += example_uploads()
    elif missing := [field for field in ("line", "train") if field not in fields]:
        raise InputError(f"{' and '.join(missing)}: missing. Upload a line and a train, or set example to true.")
    timings = {
        "time_s": form.time_s is not None,
        "supplement_percent": form.supplement_percent is not None,
        "timetable": "timetable" in fields,
        "fastest": form.fastest,
    }
    if sum(timings.values()) > 1:
        names = " and ".join(name for name, is_given in timings.items() if is_given)
        raise InputError(f"{names}: each of these sets the running time. Give only one.")
    return Order(form.model_dump(include=set(PlanOptions.model_fields), exclude_defaults=True), uploads)


@router.post("", status_code=202, responses=refusals(400, 413, 429, 503))
async def create_plan(
    form: Annotated[NewPlan, Form(media_type="multipart/form-data")], service: Current, response: Response
) -> Accepted:
    """Check the files, and queue the plan for a worker."""
    plan_id = await service.plans.submit(await _order(form, service.limits.upload_files))
    response.headers["Location"] = f"/v1/plans/{plan_id}"
    return Accepted(id=plan_id)


@router.get("")
async def list_plans(service: Current, count: Count = 100, skip: Skip = 0) -> list[PlanSummary]:
    """The plans, newest first."""
    return [_summary(row) for row in service.store.plans.newest(count, skip)]


@router.get("/{id}", response_model=PlanState, responses=refusals(404))
async def get_plan(id: str, service: Current) -> Response:
    """The plan's status, with its card once it is ready, or its error."""
    summary = _summary(service.store.plans.get(id)).model_dump_json().encode()
    # The stored card is spliced in: parsing and writing a long one again would hold up the fixes.
    body = b'%b,"card":%b}' % (summary[:-1], service.store.plans.card(id) or b"null")
    return Response(body, media_type="application/json")


@router.delete("/{id}", status_code=204, responses=refusals(404, 409))
async def delete_plan(id: str, service: Current) -> None:
    """Delete a plan that has no trips. A solve under way is stopped."""
    service.plans.delete(id)


@router.get(
    "/{id}/card.{format}",
    response_class=Response,
    responses=files(*MEDIA_TYPES.values()) | refusals(404, 409, 429, 503),
)
async def download_card(
    id: str,
    format: Literal["pdf", "svg", "png", "csv", "xlsx", "json"],
    service: Current,
    language: Literal["en", "ru", "uk"] = "en",
) -> Response:
    """The card as a file."""
    data = service.plans.card(id) if format == "json" else await service.plans.draw(id, f".{format}", language)
    return download(data, f"card-{id[:8]}.{format}", MEDIA_TYPES[format])
