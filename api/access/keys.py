"""Who may do what. The token opens everything; each other kind of key opens what its own rule says."""

import hmac
import ipaddress
import re
import secrets
import time
from collections import deque
from contextlib import suppress
from hashlib import sha256
from typing import NamedTuple

from starlette.requests import HTTPConnection

from ..errors import BusyError, NotFoundError, UnauthorizedError
from ..store.database import Store
from ..store.tablets import TabletRow

COOKIE = "coastpoint_office"
OF_ONE_TRIP = re.compile(r"/(?:cab|v1/trips)/([^/]+)(/[^/]+)?")
OF_A_TABLET = re.compile(r"/v1/tablet(/.*)?")
CODE_DIGITS = 8
MOST_WRONG_CODES, WRONG_CODES_S = 10, 60.0  # from all comers together, so that a code cannot be guessed


class Holder(NamedTuple):
    """Whose key let a request in. Routes find it in `request.state.holder`."""

    kind: str  # "office", "cab" or "tablet"
    id: str = ""


OFFICE = Holder("office")


def trip_of(method: str, path: str) -> str | None:
    """The trip that a request uses, if it is one that a cab may make."""
    found = OF_ONE_TRIP.fullmatch(path)
    return found[1] if found and (found[2] or method != "DELETE") else None


def is_loopback(host: str) -> bool:
    """Judged from the text alone: what a name resolves to can change."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def _bearer(request: HTTPConnection) -> str:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    return value.strip() if scheme.lower() == "bearer" else ""


class Access:
    """Keys, and what is stored of sessions and tablets, derive from the token: a new one revokes them all."""

    def __init__(self, token: str | None, store: Store) -> None:
        self._token, self._sessions, self._tablets, self._trips = token, store.sessions, store.tablets, store.trips
        self._wrong_codes = deque[float](maxlen=MOST_WRONG_CODES)

    @property
    def open(self) -> bool:
        return self._token is None

    def _derive(self, purpose: str) -> str:
        return hmac.new((self._token or "").encode(), purpose.encode(errors="replace"), sha256).hexdigest()[:32]

    def cab_key(self, trip_id: str) -> str | None:
        return None if self.open else self._derive(f"cab {trip_id}")

    def cab_url(self, trip_id: str) -> str:
        return f"/cab/{trip_id}" if self.open else f"/cab/{trip_id}?key={self.cab_key(trip_id)}"

    def sign_in(self, token: str) -> str | None:
        """The office's cookie, if the token is right."""
        if self._token is not None and not _same(token, self._token):
            return None
        cookie = secrets.token_urlsafe(24)
        self._sessions.add(self._derive(f"office {cookie}"))
        return cookie

    def sign_out(self, cookie: str) -> None:
        self._sessions.delete(self._derive(f"office {cookie}"))

    def invite(self, name: str, antenna_m: float) -> tuple[TabletRow, str]:
        """A new tablet, and the code with which it pairs."""
        code = f"{secrets.randbelow(10**CODE_DIGITS):0{CODE_DIGITS}}"
        return self._tablets.add(name, antenna_m, self._derive(f"code {code}")), code

    def pair(self, code: str) -> str:
        """The tablet's key."""
        wrong, now = self._wrong_codes, time.monotonic()
        if len(wrong) == MOST_WRONG_CODES and now - wrong[0] < WRONG_CODES_S:
            raise BusyError("Too many wrong codes have been tried. Wait a minute.")
        key, digits = secrets.token_urlsafe(24), re.sub(r"[\s-]", "", code)
        if self._tablets.pair(self._derive(f"code {digits}"), self._derive(f"tablet {key}")) is None:
            wrong.append(now)
            raise UnauthorizedError("That code is wrong, used or too old. Ask the office for another.")
        return key

    def _tablet(self, key: str, method: str, path: str) -> Holder | None:
        """It opens the tablet's own routes and the trips that it started."""
        trip_id = trip_of(method, path)
        if (trip_id or OF_A_TABLET.fullmatch(path)) and (
            tablet := self._tablets.holding(self._derive(f"tablet {key}"))
        ):
            with suppress(NotFoundError):
                if trip_id is None or self._trips.get(trip_id).settings.get("tablet") == tablet.id:
                    return Holder("tablet", tablet.id)
        return None

    def _cab(self, key: str, method: str, path: str) -> Holder | None:
        trip_id = trip_of(method, path)
        return Holder("cab", trip_id) if trip_id and _same(key, self._derive(f"cab {trip_id}")) else None

    def check(self, request: HTTPConnection) -> Holder:
        """Whose request this is. A narrow key counts as itself even where the office's rights would do."""
        bearer, method, path = _bearer(request), request.scope["method"], request.scope["path"]
        key = bearer or request.query_params.get("key", "")
        if holder := key and (self._cab(key, method, path) or self._tablet(key, method, path)):
            return holder
        if self._token is None:
            return OFFICE
        cookie = request.cookies.get(COOKIE)
        if _same(bearer, self._token) or (cookie and self._sessions.has(self._derive(f"office {cookie}"))):
            return OFFICE
        if trip_of(method, path):
            raise UnauthorizedError("This needs the key in this trip's cab link, or the service's token.")
        raise UnauthorizedError("This needs the service's token, sent as 'Authorization: Bearer TOKEN'.")
