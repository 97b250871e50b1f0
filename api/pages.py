"""The pages and their scripts. They are fixed files: all data reaches them through the API."""

from pathlib import Path

from starlette.responses import Response

from .errors import NotFoundError

STATIC = Path(__file__).parent / "static"
MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}

# Looked up by name, so no address ever becomes a path.
FILES = {file.relative_to(STATIC).as_posix(): file for file in STATIC.rglob("*") if file.suffix in MEDIA_TYPES}


def page(name: str, status: int = 200) -> Response:
    return Response(FILES[name].read_bytes(), status, media_type=MEDIA_TYPES[FILES[name].suffix])


def asset(name: str) -> Response:
    if name not in FILES or name.endswith(".html"):
        raise NotFoundError("There is no such file.")
    return page(name)
