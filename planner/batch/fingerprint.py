"""Digests that tell whether a stored result still belongs to its job."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import numpy as np


def fingerprint(value: object) -> str:
    """A digest of what was read, the same in every process. A pickle is not: sets and shared strings move in it."""
    digest = hashlib.sha256()
    for part in _parts(value):
        digest.update(b"%d:" % len(part) + part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    elif isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _parts(item)
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    else:
        yield value if isinstance(value, bytes) else repr(value).encode(errors="backslashreplace")


@cache
def program_fingerprint() -> str:
    """The source itself, since a version number does not change between releases."""
    root, packages = Path(__file__).resolve().parents[2], ("common", "routes", "models", "solvers", "planner")
    files = [path for package in packages for path in (root / package).rglob("*.py")]
    return fingerprint({path.relative_to(root).as_posix(): path.read_bytes().replace(b"\r\n", b"\n") for path in files})
