"""Who may do what. The token opens everything; a cab's key opens one trip."""

import hmac
import ipaddress
from hashlib import sha256

from starlette.requests import HTTPConnection

from .errors import UnauthorizedError

COOKIE = "coastpoint_office"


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
    """Keys and the office's cookie derive from the token: none is stored, and a new token revokes them all."""

    def __init__(self, token: str | None) -> None:
        self._token = token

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
        return self._derive("office") if self._token is None or _same(token, self._token) else None

    def check(self, request: HTTPConnection, trip_id: str | None = None) -> None:
        """Let the office through, and the holder of that trip's key if a trip is named."""
        if self._token is None:
            return
        bearer = _bearer(request)
        if _same(bearer, self._token) or _same(request.cookies.get(COOKIE, ""), self._derive("office")):
            return
        if trip_id is None:
            raise UnauthorizedError("This needs the service's token, sent as 'Authorization: Bearer TOKEN'.")
        if not _same(bearer or request.query_params.get("key", ""), self.cab_key(trip_id) or ""):
            raise UnauthorizedError("This needs the key in this trip's cab link, or the service's token.")
