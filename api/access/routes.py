"""Signing in to the office, and out."""

from fastapi import APIRouter, Request
from fastapi.responses import Response

from ..errors import UnauthorizedError
from ..schemas import SignIn
from ..service import Current
from ..store.sessions import SESSION_S
from .keys import COOKIE

router = APIRouter(include_in_schema=False)


@router.post("/sign-in")
async def sign_in(body: SignIn, request: Request, service: Current) -> Response:
    if (cookie := service.access.sign_in(body.token.strip())) is None:
        raise UnauthorizedError("That is not the service's token.")
    response = Response(status_code=204)
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(COOKIE, cookie, SESSION_S, httponly=True, samesite="strict", secure=secure)
    return response


@router.get("/session")
async def get_session(service: Current) -> dict[str, bool]:
    """Whether there is anything to sign out of."""
    return {"signed_in": not service.access.open}


@router.post("/sign-out")
async def sign_out(request: Request, service: Current) -> Response:
    service.access.sign_out(request.cookies.get(COOKIE, ""))
    response = Response(status_code=204)
    response.delete_cookie(COOKIE, httponly=True, samesite="strict")
    return response
