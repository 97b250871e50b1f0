"""The application: its routes, and how each kind of failure is answered."""

import logging
import sqlite3
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI, Request, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from fastapi.security import HTTPBearer
from starlette.routing import Route

from ..common.errors import CoastpointError, OutOfTimeError
from .access import routes as access_routes
from .access.guard import Guard, refusal
from .depot import routes as depot_routes
from .errors import NotFoundError, RefusalError, WorkerError
from .limits import Limits
from .monitor import Metrics, Monitor
from .pages import asset, cab_worker, page
from .plans import routes as plan_routes
from .reports import routes as report_routes
from .schemas import Health, Readiness
from .service import Current, Service, files, refusals
from .tablets import routes as tablet_routes
from .trips import routes as trip_routes
from .warnings import routes as warning_routes

DESCRIPTION = (
    "Energy-optimal regime cards, and driving advice from where the train really is. Positions are metres from the "
    "start of the run, and times are seconds from the scheduled departure. It advises: signals and rules outrank it."
)

# Only tells the OpenAPI document. The guard does the checking, before a body is read.
bearer = Security(HTTPBearer(auto_error=False, description="The service's token, or a cab's key for its own trip"))

ROUTERS = (
    trip_routes.router,  # first, as most requests are fixes
    plan_routes.router,
    depot_routes.router,
    warning_routes.router,
    tablet_routes.router,
    report_routes.router,
    access_routes.router,
)
router = APIRouter()


@router.get("/health", tags=["service"], responses=refusals(403))
async def health() -> Health:
    """Liveness. It needs no token."""
    return Health()


@router.get("/ready", tags=["service"], responses={503: {"model": Readiness, "description": "Not yet"}} | refusals(403))
async def ready(service: Current, response: Response) -> Readiness:
    """Readiness: whether a fix can be answered and stored now. It needs no token."""
    service.plans.guides.warm_up()
    status = service.plans.guides.kernels if service.store.is_writable() else "database"
    response.status_code = 200 if status == "ready" else 503
    return Readiness(status=status, compiling=service.plans.compiling)


@router.get(
    "/metrics",
    tags=["service"],
    dependencies=[bearer],
    response_class=Response,
    responses=files("text/plain") | refusals(401, 403),
)
async def get_metrics(request: Request) -> Response:
    """Metrics for Prometheus."""
    return Response(request.app.state.metrics.text(), media_type="text/plain; version=0.0.4")


@router.get("/v1/limits", tags=["service"], dependencies=[bearer], responses=refusals(401, 403))
async def get_limits(service: Current) -> Limits:
    """The limits on size, length, rate and time."""
    return service.limits


@router.get("/", include_in_schema=False)
async def office_page() -> Response:
    return page("office/index.html")


@router.get("/docs", include_in_schema=False)
async def docs_page() -> Response:
    return page("docs.html")


@router.get("/cab/{id}", include_in_schema=False)
async def cab_page(id: str, service: Current) -> Response:
    try:
        service.store.trips.get(id)
    except NotFoundError:
        return page("cab/index.html", 404)  # which says so in the driver's language
    return page("cab/index.html")


@router.get("/cab", include_in_schema=False)
async def cab_app() -> Response:
    return page("cab/index.html")


@router.get("/cab-worker.js", include_in_schema=False)
async def cab_service_worker() -> Response:
    return Response(cab_worker(), media_type="text/javascript")


@router.get("/static/{name:path}", include_in_schema=False)
async def static_file(name: str) -> Response:
    return asset(name)


async def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, WorkerError | OutOfTimeError):
        logging.getLogger(__name__).error("A job failed: %s", error)
    if isinstance(error, RefusalError):
        return refusal(error)
    if isinstance(error, sqlite3.Error):
        logging.getLogger(__name__).error("The database failed: %s", error)
        return refusal(WorkerError(f"The database failed ({error}), and nothing of this request was stored."))
    if isinstance(error, UnicodeEncodeError):  # JSON can carry half a character, and the database cannot
        detail = "A text in the request is not valid Unicode."
    elif isinstance(error, RequestValidationError):
        # The values are not echoed: they may be huge, NaN or broken text, and none of those makes a JSON answer.
        faults = [f"{'.'.join(map(str, f['loc'][1:] or f['loc']))[:100]}: {f['msg']}" for f in error.errors()[:10]]
        detail = "; ".join(faults)
    else:
        detail = str(error)
    return JSONResponse(
        {"detail": detail.encode(errors="replace").decode()}, 503 if isinstance(error, OutOfTimeError) else 422
    )


def _pattern_of(path: str) -> str:
    """The route that a path would take, also where the guard has refused it."""
    routes = (route for each in (*ROUTERS, router) for route in each.routes if isinstance(route, Route))
    return next((route.path for route in routes if route.path_regex.match(path)), "other")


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
    app.state.metrics = Metrics(service)
    app.add_middleware(Monitor, metrics=app.state.metrics, pattern_of=_pattern_of)
    for kind in (CoastpointError, RequestValidationError, sqlite3.Error, UnicodeEncodeError):
        app.add_exception_handler(kind, _explain)
    return app
