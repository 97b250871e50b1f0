"""The parts of one running service, as the routes reach them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

from fastapi import Depends, Query, Request, UploadFile
from fastapi.responses import Response

from .access.keys import Access
from .depot.keeper import Depot
from .errors import TooLargeError
from .limits import Limits
from .plans.queue import Plans
from .reports.desk import Reports
from .schemas import Problem
from .store.database import Store
from .store.rows import Upload, Window
from .tablets.signing import SignOns
from .trips.fleet import Trips

T = TypeVar("T")


class Service:
    def __init__(
        self,
        database: Path,
        token: str | None = None,
        workers: int = 2,
        limits: Limits | None = None,
        *,
        warm: bool = False,
    ) -> None:
        """With `warm`, the advisor is loaded at the start, and not when it is first needed."""
        self._warm = warm
        self.limits = limits = limits or Limits()
        self.store = Store(database)
        self.access = Access(token, self.store)
        self.plans = Plans(self.store, limits, workers)
        self.depot = Depot(self.store, self.plans, limits)
        self.trips = Trips(self.store, self.plans, limits)
        self.sign_ons = SignOns(self.store, self.depot, self.plans, self.trips)
        self.reports = Reports(self.store, self.plans)

    async def start(self) -> None:
        if self._warm:
            self.plans.guides.warm_up()
        self.plans.resume()
        self.trips.resume()

    async def close(self) -> None:
        for part in (self.reports, self.sign_ons, self.trips, self.plans):
            await part.close()
        self.store.close()


async def _current(request: Request) -> Service:
    return request.app.state.service


Current = Annotated[Service, Depends(_current)]


async def _window(
    count: Annotated[int, Query(ge=1, le=1000, description="How many to list")] = 100,
    skip: Annotated[int, Query(ge=0, le=10**9, description="How many of the newest to leave out")] = 0,
    search: Annotated[str, Query(max_length=200, description="Words that each must hold, in any letter case")] = "",
) -> Window:
    return Window(count, skip, search)


Paged = Annotated[Window, Depends(_window)]


def listed(page: tuple[list[T], int], response: Response) -> list[T]:
    """A page's rows. How many there are on all pages goes into a header, since the body is a plain list."""
    response.headers["X-Total-Count"] = str(page[1])
    return page[0]


async def uploads_of(most: int, **given: Sequence[UploadFile | None]) -> tuple[Upload, ...]:
    # A browser sends a file input that was left empty as a part with no name and no bytes.
    sent = [(field, file) for field, each in given.items() for file in each if file and (file.filename or file.size)]
    if len(sent) > most:
        raise TooLargeError(f"A request takes at most {most} files.")
    return tuple([Upload(field, file.filename or field, await file.read()) for field, file in sent])


_REFUSALS = {
    400: "The body cannot be parsed",
    401: "The token or key is missing or wrong",
    403: "The request comes from another site",
    404: "There is no such thing",
    409: "It is not in a state for this",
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
    """`name` may hold a user's text: only letters, digits and a few signs of it reach the header."""
    stem, _, suffix = name.rpartition(".")
    stem = re.sub(r"[^\w.()-]+", "_", stem.replace(" → ", "-").replace(":", ".")).strip("._")[:100]
    full, plain = f"{stem}.{suffix}", re.sub(r"[^!-~]+", "_", f"{stem}.{suffix}")
    disposition = (
        "attachment; " + (f"filename*=UTF-8''{quote(full)}; " if full != plain else "") + f'filename="{plain}"'
    )
    return Response(data, media_type=media_type, headers={"Content-Disposition": disposition})
