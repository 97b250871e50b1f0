"""The application: its routes, and how each kind of failure is answered."""

import logging
import sqlite3
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI, Request, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from fastapi.security import HTTPBearer

from ..common.errors import CoastpointError, OutOfTimeError
from .access.guard import Guard, refusal
from .access.keys import COOKIE
from .errors import RefusalError, UnauthorizedError, WorkerError
from .limits import Limits
from .pages import asset, page
from .plans import routes as plan_routes
from .schemas import Health, SignIn
from .service import Current, Service, refusals
from .trips import routes as trip_routes

DESCRIPTION = (
    "Energy-optimal regime cards, and driving advice from where the train really is. Positions are metres from the "
    "start of the run, and times are seconds from the scheduled departure. It advises: signals and rules outrank it."
)

# Only tells the OpenAPI document. The guard does the checking, before a body is read.
bearer = Security(HTTPBearer(auto_error=False, description="The service's token, or a cab's key for its own trip"))

ROUTERS = (
    trip_routes.router,  # first, as most requests are fixes
    plan_routes.router,
)
router = APIRouter()


@router.get("/health", tags=["service"], responses=refusals(403))
async def health() -> Health:
    """Liveness. It needs no token."""
    return Health()


@router.get("/v1/limits", tags=["service"], dependencies=[bearer], responses=refusals(401, 403))
async def get_limits(service: Current) -> Limits:
    """The limits on size, length, rate and time."""
    return service.limits


@router.get("/", include_in_schema=False)
async def office_page() -> Response:
    return page("office.html")


@router.get("/docs", include_in_schema=False)
async def docs_page() -> Response:
    return page("docs.html")


@router.get("/cab/{id}", include_in_schema=False)
async def cab_page(id: str, service: Current) -> Response:
    service.store.trips.get(id)
    return page("cab.html")


@router.get("/static/{name:path}", include_in_schema=False)
async def static_file(name: str) -> Response:
    return asset(name)


@router.post("/sign-in", include_in_schema=False)
async def sign_in(body: SignIn, request: Request, service: Current) -> Response:
    if (cookie := service.access.sign_in(body.token.strip())) is None:
        raise UnauthorizedError("That is not the service's token.")
    response = Response(status_code=204)
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(COOKIE, cookie, httponly=True, samesite="strict", secure=secure)
    return response


async def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, RefusalError):
        return refusal(error)
    if isinstance(error, sqlite3.Error):
        logging.getLogger(__name__).error("The database failed: %s", error)
        return refusal(WorkerError(f"The database failed ({error}), and nothing of this request was stored."))
    if isinstance(error, RequestValidationError):
        # The values are not echoed: they may be huge, NaN or broken text, and none of those makes a JSON answer.
        faults = [f"{'.'.join(map(str, f['loc'][1:] or f['loc']))[:100]}: {f['msg']}" for f in error.errors()[:10]]
        detail = "; ".join(faults)
    else:
        detail = str(error)
    return JSONResponse(
        {"detail": detail.encode(errors="replace").decode()}, 503 if isinstance(error, OutOfTimeError) else 422
    )


def create_app(service: Service) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncGenerator[None]:
        try:
            await service.start()
            yield
        finally:
            await service.close()

    app = FastAPI(
        title="coastpoint",
        version="1",
        description=DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for subject in ROUTERS:
        app.include_router(subject, dependencies=[bearer])
    app.include_router(router)
    app.add_middleware(Guard, access=service.access, limits=service.limits)
    for kind in (CoastpointError, RequestValidationError, sqlite3.Error):
        app.add_exception_handler(kind, _explain)
    return app
