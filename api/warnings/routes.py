"""The routes of warnings, and the record of changes."""

import json
import time
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Form, Query
from fastapi.responses import Response

from ...common.errors import InputError
from ..errors import ConflictError
from ..schemas import Name
from ..service import Current, Paged, Service, listed, refusals, uploads_of
from ..store.depot import LineRow
from ..store.warnings import WarningRow
from . import entry
from .schemas import Cab, Change, Laid, NewWarning, WarningForm, WarningSummary

router = APIRouter(prefix="/v1", tags=["warnings"], responses=refusals(401, 403, 422))
WRITES = refusals(400, 404, 409, 413, 429, 503)
Preview = Annotated[bool, Query(description="Only say where it would lie")]


def _summary(row: WarningRow, service: Service, *, stored: bool = True) -> WarningSummary:
    cabs = [
        Cab.model_validate(
            vars(each)
            | {"name": name, "state": "withdrawn" if each.withdrawn else "received" if each.received else "sent"}
        )
        for each, name in service.store.trips.deliveries_of(row.id)
    ]
    more = {"line_name": service.store.lines.get(row.line_id).name, "state": row.state(time.time()), "cabs": cabs}
    return WarningSummary.model_validate(vars(row) | more | {"id": row.id if stored else None})


async def _lay(line: LineRow, rows: list[WarningRow], notes: list[str], service: Service, *, preview: bool) -> Laid:
    if service.store.lines.get(line.id).version != line.version:
        raise ConflictError("The line was changed meanwhile. Send the warning again.")
    current = service.store.warnings.current(line.id, time.time())
    rows = entry.without_repeats(rows, current)
    new, most = [row for row in rows if row not in current], service.limits.warnings_per_line
    if len(current) + len(new) > most:
        raise ConflictError(f"A line takes at most {most} warnings at a time. Lift those that no longer hold.")
    if not preview:
        service.store.warnings.add(new)
        await service.trips.warn(line.id)
    return Laid(warnings=[_summary(row, service, stored=not preview or row in current) for row in rows], notes=notes)


@router.post("/lines/{id}/warnings", responses=WRITES)
async def lay_warning(id: str, body: NewWarning, service: Current, preview: Preview = False) -> Laid:
    """Lay a warning on a line. By the time of the answer it binds every running trip that it concerns."""
    kept = service.store.lines.get(id)
    line, _ = await service.depot.line(kept)
    return await _lay(kept, [entry.typed(kept, line, body)], [], service, preview=preview)


@router.post("/lines/{id}/warning-forms", responses=WRITES)
async def lay_form(
    id: str,
    form: Annotated[WarningForm, Form(media_type="multipart/form-data")],
    service: Current,
    preview: Preview = False,
) -> Laid:
    """Lay all the warnings of a form, or none."""
    kept = service.store.lines.get(id)
    entry.zone_of(form.zone)
    if not (uploads := await uploads_of(1, restrictions=[form.form])):
        raise InputError("form: missing. Upload the table of warnings.")
    line, _ = await service.depot.line(kept)
    rows, notes = await service.plans.read(partial(entry.from_form, kept, line, uploads[0], form.zone))
    return await _lay(kept, rows, notes, service, preview=preview)


@router.get("/warnings")
async def list_warnings(
    service: Current,
    window: Paged,
    response: Response,
    line_id: Name | None = None,
    past: Annotated[bool, Query(description="List the lifted and ended ones instead")] = False,
) -> list[WarningSummary]:
    """The warnings that are in force or coming, newest first."""
    return [_summary(row, service) for row in listed(service.store.warnings.page(window, line_id, past=past), response)]


@router.get("/warnings/{id}", responses=refusals(404))
async def get_warning(id: str, service: Current) -> WarningSummary:
    """A warning, with the cabs that it concerns."""
    return _summary(service.store.warnings.get(id), service)


@router.delete("/warnings/{id}", status_code=204, responses=refusals(404, 503))
async def lift_warning(id: str, service: Current) -> None:
    """Lift a warning from its line and from the running trips. It stays on record."""
    await service.trips.warn(service.store.warnings.lift(id).line_id)


@router.get("/changes")
async def list_changes(
    service: Current, window: Paged, response: Response, line_id: Name | None = None
) -> list[Change]:
    """The record of changes to warnings, lines, trains and runs, newest first."""
    rows = listed(service.store.warnings.changes(window, line_id), response)
    return [Change.model_validate(vars(row) | {"details": json.loads(row.details)}) for row in rows]
