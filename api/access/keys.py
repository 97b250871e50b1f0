"""Who may do what. The token opens everything; each other kind of key opens what its own rule says."""

import hmac
import ipaddress
import re
import secrets
from collections.abc import Callable
from hashlib import sha256
from typing import NamedTuple

from starlette.requests import HTTPConnection

from ..errors import UnauthorizedError
from ..store.sessions import SessionTable

COOKIE = "coastpoint_office"
OF_ONE_TRIP = re.compile(r"/(?:cab|v1/trips)/([^/]+)(/[^/]+)?")


class Holder(NamedTuple):
    """Whose key let a request in. Routes find it in `request.state.holder`."""

    kind: str  # "office", "cab", or a kind added to `Access.kinds`
    id: str = ""


OFFICE = Holder("office")

# (key, method, path) → the holder, if that key is of this kind and opens that request.
KeyKind = Callable[[str, str, str], Holder | None]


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
    """A cab's key derives from the token, and so does what is stored of a session: a new token revokes them all."""

    def __init__(self, token: str | None, sessions: SessionTable) -> None:
        self._token, self._sessions = token, sessions
        self.kinds: list[KeyKind] = [self._cab]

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

    def _cab(self, key: str, method: str, path: str) -> Holder | None:
        trip_id = trip_of(method, path)
        return Holder("cab", trip_id) if trip_id and _same(key, self._derive(f"cab {trip_id}")) else None

    def check(self, request: HTTPConnection) -> Holder:
        """Whose request this is. A narrow key counts as itself even where the office's rights would do."""
        bearer, method, path = _bearer(request), request.scope["method"], request.scope["path"]
        if key := bearer or request.query_params.get("key", ""):
            for kind in self.kinds:
                if holder := kind(key, method, path):
                    return holder
        if self._token is None:
            return OFFICE
        cookie = request.cookies.get(COOKIE)
        if _same(bearer, self._token) or (cookie and self._sessions.has(self._derive(f"office {cookie}"))):
            return OFFICE
        if trip_of(method, path):
            raise UnauthorizedError("This needs the key in this trip's cab link, or the service's token.")
        raise UnauthorizedError("This needs the service's token, sent as 'Authorization: Bearer TOKEN'.")
