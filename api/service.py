"""The parts of one running service, as the routes reach them."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Query, Request
from fastapi.responses import Response

from .access.keys import Access
from .limits import Limits
from .plans.queue import Plans
from .schemas import Problem
from .store.database import Store
from .trips.fleet import Trips


class Service:
    def __init__(
        self, database: Path, token: str | None = None, workers: int = 2, limits: Limits | None = None
    ) -> None:
        self.limits = limits = limits or Limits()
        self.access = Access(token)
        self.store = Store(database)
        self.plans = Plans(self.store, limits, workers)
        self.trips = Trips(self.store, self.plans, limits)

    async def start(self) -> None:
        self.plans.resume()
        await self.trips.resume()

    async def close(self) -> None:
        await self.trips.close()
        await self.plans.close()
        self.store.close()


async def _current(request: Request) -> Service:
    return request.app.state.service


Current = Annotated[Service, Depends(_current)]
Count = Annotated[int, Query(ge=1, le=1000, description="How many to list")]
Skip = Annotated[int, Query(ge=0, le=10**9, description="How many of the newest to leave out")]

_REFUSALS = {
    400: "The body cannot be parsed",
    401: "The token or key is missing or wrong",
    403: "The request comes from another site",
    404: "There is no such plan or trip",
    409: "The plan or trip is not in a state for this",
    413: "The request is too large",
    422: "A field or a file is wrong",
    429: "Too many requests; see Retry-After",
    503: "A worker or the database failed; the request may be sent again",
}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem, "description": _REFUSALS[status]} for status in statuses}


def files(*media_types: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {} for media_type in media_types}}}


def download(data: bytes, name: str, media_type: str) -> Response:
    """`name` goes into a header, so it is never a user's text."""
    return Response(data, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})
