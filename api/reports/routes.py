"""The routes under /v1/reports."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import HTMLResponse, Response
from pydantic import BaseModel, Field

from ..errors import ConflictError
from ..plans.order import Order
from ..plans.routes import MEDIA_TYPES
from ..schemas import Body, Language, Name
from ..service import Current, download, files, refusals, uploads_of
from ..trips.routes import REPORT_POLICY
from . import jobs
from .desk import Report

MOST_FILES = 1000

router = APIRouter(prefix="/v1/reports", tags=["reports"], responses=refusals(401, 403, 422))


class NewReport(Body):
    period: Name | None = Field(None, description="Such as 2026-11, or 2026-11-01..2026-11-15")
    own_trips: bool = Field(True, description="Include the service's own trips that have arrived")
    logs: list[UploadFile] = Field([], description="Trip logs, and any other files that the trip list names")
    trips: UploadFile | None = Field(None, description="A trip list, as `coastpoint compare --trips` takes")
    norms: UploadFile | None = None
    line_id: Name | None = Field(None, description="The line of the uploaded logs")
    train_id: Name | None = Field(None, description="Their train")


class ReportState(BaseModel):
    id: str
    status: Literal["working", "ready", "failed"]
    stage: str | None = Field(description="The trip at hand, and how many there are")
    error: str | None


def _state(report: Report) -> ReportState:
    status = "failed" if report.error else "working" if report.summary is None else "ready"
    return ReportState(id=report.id, status=status, stage=report.stage, error=report.error)


@router.post("", status_code=202, responses=refusals(400, 404, 413, 429))
async def make_report(
    form: Annotated[NewReport, Form(media_type="multipart/form-data")], service: Current
) -> ReportState:
    """Begin the energy report of a period."""
    uploads, options = await uploads_of(MOST_FILES, logs=form.logs, trips=[form.trips], norms=[form.norms]), {}
    line = service.store.lines.get(form.line_id) if form.line_id else None
    if line:
        uploads += service.store.lines.files(line.id, line.version)
        options = {"via": via} if (via := service.store.lines.via(line.id, line.version)) else {}
    if form.train_id:
        uploads += service.store.trains.files(service.store.trains.get(form.train_id).id)
    order = Order(options, uploads, line and line.name)
    return _state(service.reports.begin(form.period, order, own_trips=form.own_trips))


@router.get("/{id}", responses=refusals(404))
async def get_report(id: str, service: Current) -> ReportState:
    """How far the report has got."""
    return _state(service.reports.get(id))


@router.get(
    "/{id}/report.{format}",
    response_class=Response,
    responses=files("text/html", MEDIA_TYPES["xlsx"], MEDIA_TYPES["json"]) | refusals(404, 409, 429, 503),
)
async def download_report(
    id: str, format: Literal["html", "xlsx", "json"], service: Current, language: Language = "en"
) -> Response:
    """The report as a page, a workbook or figures."""
    if (summary := service.reports.get(id).summary) is None:
        raise ConflictError("This report is not ready.")
    data = await service.plans.read(partial(jobs.draw, summary, f".{format}", language))
    if format == "html":
        return HTMLResponse(data, headers={"Content-Security-Policy": REPORT_POLICY})
    return download(data, f"energy report.{format}", MEDIA_TYPES[format])
