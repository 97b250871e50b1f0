"""The checks that every request passes before a byte of its body is read, and the headers on every answer."""

import re
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..errors import ForbiddenError, RefusalError, TooLargeError, UnauthorizedError
from ..limits import Limits
from ..pages import page
from .keys import Access, is_loopback

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "manifest-src 'self'; worker-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    b"content-security-policy": POLICY.encode(),
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"same-origin",  # a cab's key is in its address
    b"cross-origin-resource-policy": b"same-origin",
    b"cache-control": b"no-store",
}

# All else needs the token, so a new route is closed until it is listed here.
PUBLIC = (
    "/health",
    "/ready",
    "/sign-in",
    "/cab",
    r"/cab-worker\.js",
    "/v1/tablet/pairing",
    r"/static/[\w./-]+",
)
# These take files or batches. Any other body is small.
UPLOADS = (
    "/v1/(plans|reports)",
    "/v1/trips/[^/]+/batch",
    "/v1/(lines|trains|runs)(/[^/]+)?",
    "/v1/lines/[^/]+/warning-forms",
)
_is_public, _is_upload = (re.compile("|".join(paths)).fullmatch for paths in (PUBLIC, UPLOADS))


def refusal(error: RefusalError) -> Response:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}.get(error.status)
    return JSONResponse({"detail": str(error)}, error.status, headers)


def _door(path: str) -> str | None:
    """The page that says in words that this one needs a key."""
    return "sign-in.html" if path in ("/", "/docs") else "cab/index.html" if path.startswith("/cab/") else None


def check_host(request: HTTPConnection) -> None:
    """With no token, a page elsewhere could reach the service by pointing its own name at 127.0.0.1."""
    try:
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        host = ""
    if not is_loopback(host):
        raise ForbiddenError("Without a token the service answers only as localhost or a loopback address.")


def check_origin(request: HTTPConnection) -> None:
    """A browser lets any page send a form here. Another site may link to a page, and do nothing more."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        foreign = site not in ("same-origin", "none")
    else:  # browsers send that header only over HTTPS and to loopback
        foreign = "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
    if foreign and not (request.scope["method"] == "GET" and headers.get("sec-fetch-dest") == "document"):
        raise ForbiddenError("Requests from pages of another site are refused.")


class Guard:
    def __init__(self, app: ASGIApp, access: Access, limits: Limits) -> None:
        self._app, self._access, self._limits = app, access, limits

    def _admit(self, request: HTTPConnection) -> None:
        if self._access.open:
            check_host(request)
        check_origin(request)
        if not _is_public(request.scope["path"]):
            request.state.holder = self._access.check(request)

    async def _read(self, request: HTTPConnection, receive: Receive) -> Message:
        """The whole body within its limit, counted as it comes, since a client need not declare its length."""
        most = self._limits.upload_bytes if _is_upload(request.scope["path"]) else self._limits.json_bytes
        declared = request.headers.get("content-length", "")
        size, body = int(declared) if declared.isdecimal() else 0, bytearray()
        while max(size, len(body)) <= most:
            message = await receive()
            if message["type"] != "http.request":
                return message
            body += message.get("body", b"")
            if not message.get("more_body") and len(body) <= most:
                return {"type": "http.request", "body": bytes(body)}
        raise TooLargeError(f"The request is larger than the limit of {most:,} bytes.")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = list((HEADERS | dict(message.get("headers", ()))).items())
            await send(message)

        request = HTTPConnection(scope)
        try:
            self._admit(request)
            unread = [await self._read(request, receive)]
        except RefusalError as error:
            door = _door(scope["path"]) if isinstance(error, UnauthorizedError) else None
            answer = page(door, 401) if door else refusal(error)
            return await answer(scope, receive, send_guarded)

        async def receive_read() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, receive_read, send_guarded)
