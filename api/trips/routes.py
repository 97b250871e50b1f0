"""The routes under /v1/trips."""

import asyncio
import math
import time
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse, Response

from ...common.errors import InputError
from ...planner.advice import messages
from ...planner.advice.messages import Advice, Outlook
from ..service import Current, Paged, Service, download, files, listed, refusals
from ..store.trips import TripRow, read_journal
from . import schemas
from .bundle import bundle_of, route_of
from .journal import trip_log
from .schemas import TripRoute, TripState, TripSummary
from .streams import as_json

# The report holds its own styles and pictures. The sandbox keeps it away from the office's cookie.
REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"

router = APIRouter(prefix="/v1/trips", tags=["trips"], responses=refusals(401, 403, 422))
READS = refusals(404, 409, 429, 503)
WRITES = refusals(400, 413) | READS


def _json(value: Any) -> Response:
    """The advisor's own values need no second validation on their way out."""
    return Response(as_json(value), media_type="application/json")


def _summary(row: TripRow, service: Service) -> TripSummary:
    options = row.settings
    return TripSummary.model_validate(
        vars(row)
        | service.trips.standing(row)
        | {
            "simulated": options["simulated"],
            "driver": options.get("driver"),
            "cab_url": service.access.cab_url(row.id),
            "cab_key": service.access.cab_key(row.id),
            "unkept": sum(each.trouble is not None for each in service.store.trips.deliveries_to(row.id)),
        }
    )


@router.post("/{id}/fixes", response_model=Advice, responses=WRITES)
async def send_fix(id: str, body: schemas.FixBody, service: Current) -> Response:
    """Store a fix, and answer with the advice. A fix that cannot be believed gets a null regime and a reason."""
    return _json(await service.trips.sense(id, body))


@router.post("/{id}/batch", response_model=schemas.Receipt, responses=WRITES)
async def send_batch(id: str, body: schemas.Batch, service: Current) -> Response:
    """Store the fixes that a cab has queued. One no later than the last stored is passed over as a repeat."""
    if any(fix.recorded_at is None for fix in body.fixes):
        raise InputError("recorded_at: missing. Each fix of a batch needs it.")
    taken = 0
    for fix in body.fixes:
        if (fix.recorded_at or 0.0) > ((await service.trips.get(id)).tally.recorded or -math.inf):
            await service.trips.sense(id, fix, body.zone_s)
            taken += 1
            await asyncio.sleep(0)  # live fixes of other trips come first
    trip = await service.trips.get(id)
    return _json({"taken": taken, "departure": trip.sensing.departure, "now": time.time(), "advice": trip.advice})


@router.post("", status_code=201, responses=WRITES)
async def start_trip(body: schemas.NewTrip, service: Current, response: Response) -> TripSummary:
    """Start a trip on a plan that is ready."""
    row = await service.trips.start(body)
    response.headers["Location"] = f"/v1/trips/{row.id}"
    return _summary(row, service)


@router.get("")
async def list_trips(
    service: Current, window: Paged, response: Response, state: schemas.State | None = None
) -> list[TripSummary]:
    """The trips with their state, place and delay, newest first."""
    return [_summary(row, service) for row in listed(service.trips.page(window, state), response)]


@router.get("/{id}", response_model=TripState, responses=READS)
async def get_trip(id: str, service: Current) -> Response:
    """The trip with its latest advice."""
    trip = await service.trips.get(id)
    return _json(
        vars(_summary(service.store.trips.get(id), service)) | {"fixes": trip.tally.fixes, "advice": trip.advice}
    )


@router.delete("/{id}", status_code=204, responses=refusals(404))
async def delete_trip(id: str, service: Current) -> None:
    """Delete the trip and its log. A cab's key cannot do this."""
    service.trips.delete(id)


@router.post("/{id}/restrictions", response_model=Advice, responses=WRITES)
async def report_restriction(id: str, body: schemas.RestrictionBody, service: Current) -> Response:
    """Lay, change or lift a speed restriction. The advice in the answer already respects it."""
    given = {name for name in ("from_m", "to_m", "km_start", "km_end") if getattr(body, name) is not None}
    if len(given) == 2 and body.from_m is not None and body.to_m is not None:
        ends = body.from_m, body.to_m
    elif len(given) == 2 and body.km_start is not None and body.km_end is not None:
        ends = (await service.trips.get(id)).shared.span_of(body.km_start, body.km_end)
    else:
        raise InputError("Give the ends as from_m and to_m, or as km_start and km_end.")
    return _json(await service.trips.tell(id, messages.NewRestriction(*ends, body.speed_limit_kmh)))


@router.post("/{id}/signals", response_model=Advice, responses=WRITES)
async def report_signal(id: str, body: schemas.SignalBody, service: Current) -> Response:
    """Report a restrictive signal ahead, or that it has cleared."""
    return _json(await service.trips.tell(id, messages.Signal(**vars(body))))


@router.post("/{id}/stops", response_model=Advice, responses=WRITES)
async def report_stop(id: str, body: schemas.StopBody, service: Current) -> Response:
    """Add an unplanned stop, or call it off."""
    return _json(await service.trips.tell(id, messages.UnplannedStop(**vars(body))))


@router.post("/{id}/arrival", response_model=Advice, responses=WRITES)
async def change_arrival(id: str, body: schemas.ArrivalBody, service: Current) -> Response:
    """Change the time at which the train is due at the end."""
    return _json(await service.trips.tell(id, messages.NewArrival(**vars(body))))


@router.post("/{id}/odometer", response_model=Advice, responses=WRITES)
async def correct_odometer(id: str, body: schemas.OdometerBody, service: Current) -> Response:
    """Correct the odometer at a kilometre post or another known place."""
    return _json(await service.trips.tell(id, messages.OdometerCorrection(**vars(body))))


@router.get("/{id}/events", response_class=Response, responses=files("text/event-stream") | READS)
async def stream_advice(
    id: str, service: Current, outlook: Annotated[bool, Query(description="Add events named `outlook`")] = False
) -> Response:
    """The advice as server-sent events, each with `age_s`: the seconds since the fix behind it came."""
    return (await service.trips.get(id)).stream(outlook=outlook)


@router.get("/{id}/sfera", response_model=dict[str, Any], responses=READS)
async def get_sfera_advice(id: str, service: Current) -> Response:
    """The latest advice in the vocabulary of SFERA (UIC IRS 90940)."""
    from ...planner.advice.sfera import sfera_advice

    return _json(sfera_advice((await service.trips.get(id)).advice))


@router.get("/{id}/route", response_model=TripRoute, responses=READS)
async def get_route(id: str, service: Current) -> Response:
    """The profile, the planned limits, the stations and the chainage of the trip's line."""
    return _json(route_of(await service.trips.get(id)))


@router.get("/{id}/bundle", response_model=dict[str, Any], responses=READS)
async def get_bundle(id: str, service: Current) -> Response:
    """What the cab's page holds for use without a network. Its form is that page's own, and may change."""
    return _json(bundle_of(await service.trips.get(id)))


@router.get("/{id}/outlook", response_model=Outlook, responses=READS)
async def get_outlook(id: str, service: Current) -> Response:
    """The regimes and speeds ahead as the advisor now means to drive them, with the present limits."""
    return _json((await service.trips.get(id)).advisor.outlook())


@router.get("/{id}/log.csv", response_class=Response, responses=files("text/csv") | refusals(404))
async def download_log(id: str, service: Current) -> Response:
    """The trip's fixes in the format that `coastpoint compare` reads."""
    row = service.store.trips.get(id)
    log = await asyncio.to_thread(trip_log, read_journal(service.store.path, id))
    return download(log, f"{datetime.fromtimestamp(row.created):%Y-%m-%d} {row.name}.csv", "text/csv")


@router.get("/{id}/comparison", response_model=schemas.Comparison, responses=READS)
async def compare_trip(id: str, service: Current) -> Response:
    """The trip as driven, against the best card at its own time and stops. This waits for a solve."""
    document, _ = await service.trips.compare(id)
    return Response(document, media_type="application/json")


@router.get("/{id}/comparison.html", response_class=Response, responses=files("text/html") | READS)
async def report_trip(id: str, service: Current) -> Response:
    """The same comparison as a page with plots."""
    _, report = await service.trips.compare(id)
    return HTMLResponse(report, headers={"Content-Security-Policy": REPORT_POLICY})
