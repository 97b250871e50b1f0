"""The pages and their scripts. They are fixed files: all data reaches them through the API."""

import json
from functools import cache
from hashlib import sha256
from pathlib import Path

from starlette.responses import Response

from .errors import NotFoundError

STATIC = Path(__file__).parent / "static"
MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".webmanifest": "application/manifest+json",
}

# Looked up by name, so no address ever becomes a path.
FILES = {file.relative_to(STATIC).as_posix(): file for file in STATIC.rglob("*") if file.suffix in MEDIA_TYPES}


def page(name: str, status: int = 200) -> Response:
    return Response(FILES[name].read_bytes(), status, media_type=MEDIA_TYPES[FILES[name].suffix])


@cache
def cab_worker() -> str:
    """The service worker, told which files to keep. A change to any of them changes it, so tablets fetch them anew."""
    names = sorted(name for name in FILES if name.startswith("cab/") or name in ("dom.js", "icon.svg"))
    version = sha256(b"".join(FILES[name].read_bytes() for name in names)).hexdigest()[:16]
    kept = json.dumps([f"/static/{name}" for name in names if not name.endswith(".html")])
    return f'const VERSION = "{version}";\nconst FILES = {kept};\n{FILES["cab/worker.js"].read_text("utf-8")}'


def asset(name: str) -> Response:
    if name not in FILES or name.endswith(".html"):
        raise NotFoundError("There is no such file.")
    return page(name)
