"""The routes under /v1/tablets, for the office, and under /v1/tablet, for a tablet with its own key."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.responses import JSONResponse, Response

from ..errors import UnauthorizedError
from ..service import Current, Paged, listed, refusals
from ..store.tablets import TabletRow
from . import schemas
from .schemas import Doubted, Invitation, ListedRun, SignOnState, TabletKey, TabletState, TabletSummary, UsualTrain
from .signing import doubts

router = APIRouter(prefix="/v1", tags=["tablets"], responses=refusals(401, 403, 422))


async def _own(request: Request, service: Current) -> TabletRow:
    if request.state.holder.kind != "tablet":
        raise UnauthorizedError("This needs the key of a paired tablet.")
    return service.store.tablets.get(request.state.holder.id)


Own = Annotated[TabletRow, Depends(_own)]


@router.post("/tablets", status_code=201, responses=refusals(400, 413, 503))
async def invite_tablet(body: schemas.NewTablet, request: Request, service: Current) -> Invitation:
    """Make a code with which one tablet can pair itself."""
    import segno

    row, code = service.access.invite(body.name, body.antenna_m)
    url = f"{body.origin or str(request.base_url).rstrip('/')}/cab#code={code}"
    qr = ["".join(map(str, line)) for line in segno.make_qr(url).matrix]
    return Invitation.model_validate(vars(row) | {"state": row.state, "code": code, "url": url, "qr": qr})


@router.get("/tablets")
async def list_tablets(service: Current, window: Paged, response: Response) -> list[TabletSummary]:
    """The tablets, newest first."""
    rows = listed(service.store.tablets.page(window), response)
    return [TabletSummary.model_validate(vars(row) | {"state": row.state}) for row in rows]


@router.delete("/tablets/{id}", status_code=204, responses=refusals(404, 503))
async def revoke_tablet(id: str, service: Current) -> None:
    """Revoke a tablet's key or code, and cut off its display."""
    tablet = service.store.tablets.get(id)
    service.store.tablets.revoke(id)
    service.sign_ons.end(tablet)
    service.trips.end_streams(tablet=id)


@router.post("/tablet/pairing", responses=refusals(400, 413, 429, 503))
async def pair_tablet(body: schemas.Pairing, service: Current) -> TabletKey:
    """Exchange a code for the tablet's key. It needs no token."""
    return TabletKey(key=service.access.pair(body.code))


@router.get("/tablet")
async def get_tablet(tablet: Own, service: Current) -> TabletState:
    """The tablet's sign-on, if it has one. After a flat battery this leads back to its trip."""
    return TabletState(name=tablet.name, sign_on=service.sign_ons.state(tablet))


@router.get("/tablet/runs")
async def list_tablet_runs(_: Own, service: Current) -> list[ListedRun]:
    """The runs that a driver can sign on to."""
    return [ListedRun.model_validate(vars(row)) for row in service.store.runs.newest()]


@router.get("/tablet/runs/{id}", responses=refusals(404, 429, 503))
async def get_usual_train(id: str, _: Own, service: Current) -> UsualTrain:
    """The run's usual train."""
    return await service.sign_ons.usual(service.store.runs.get(id))


@router.put(
    "/tablet/sign-on",
    status_code=202,
    response_model=SignOnState,
    responses=refusals(400, 404, 413, 429, 503) | {422: {"model": Doubted, "description": "A figure looks wrong"}},
)
async def sign_on(body: schemas.SignOn, tablet: Own, service: Current) -> SignOnState | Response:
    """Plan the run with today's train, and start a trip on it. `GET /v1/tablet` tells when it is ready."""
    run = service.store.runs.get(body.run_id)
    usual = await service.sign_ons.usual(run)
    found = list(doubts(body, usual))
    if any(not (doubt.possible and body.confirmed) for doubt in found):
        detail = f"mass_t: {body.mass_t:g} t looks like a slip. This train usually has {usual.mass_t:.0f} t."
        return JSONResponse(Doubted(detail=detail, doubts=found).model_dump(), 422)
    service.sign_ons.begin(tablet, run, body, usual)
    return SignOnState(status="planning")


@router.delete("/tablet/sign-on", status_code=204, responses=refusals(503))
async def sign_off(tablet: Own, service: Current) -> None:
    """Leave the trip. The tablet can still upload its fixes."""
    service.sign_ons.end(tablet)
