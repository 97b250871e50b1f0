"""The folder of results. A result carries its job's fingerprint inside it, so the two are written in one step."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ..output.files import check_writable, write_atomically

_FIGURES = ("time_s", "energy_kwh", "fuel_kg", "per_10k_tkm", "optimal_kwh", "optimal_kg")


class Folder:
    def __init__(self, path: Path, inputs: Iterable[Path]) -> None:
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = "it is a file" if path.is_file() else (error.strerror or "").lower()
            raise InputError(f"cannot make the folder {path}: {cause}. Choose another --out.") from None
        check_writable(path / ".probe")
        self._path, self._inputs = path, {os.path.realpath(file) for file in inputs}

    def holds(self, name: str) -> bool:
        return any(os.path.lexists(path) for path in self._files(name))

    def claim(self, name: str, fingerprint: str | None) -> dict[str, float] | None:
        """The figures of a stored result with this fingerprint, if there is one.

        Any other result is renamed to NAME.stale, where nobody takes it for current. It comes back if its job
        does, so an input that is out of reach for one run costs no work.
        """
        result, stale = self._files(name)
        if os.path.realpath(result) in self._inputs:
            raise InputError(f"{result} is also an input, and would be lost. Rename the job, or choose another --out.")
        check_writable(result)
        try:
            current = _document(result)
            if current is not None and not (isinstance(current, dict) and {"summary", "trips"} & current.keys()):
                raise InputError(f"{result} is not a result, and would be lost. Move it, or rename the job.")
            if fingerprint and _stamp(current) == fingerprint:
                return figures(current)
            if fingerprint and _stamp(earlier := _document(stale)) == fingerprint:
                os.replace(stale, result)
                return figures(earlier)
            if result.exists():
                os.replace(result, stale)
        except OSError as error:
            raise InputError(f"cannot use {result}: {(error.strerror or '').lower()}. Move it away.") from None
        return None

    def store(self, name: str, content: bytes) -> dict[str, float]:
        result, stale = self._files(name)
        write_atomically(result, content)
        if stale.is_file():
            stale.unlink()
        return figures(json.loads(content))

    def worked(self, name: str) -> str:
        return _document(self._files(name)[0])["worked"]

    def free(self, name: str) -> Path:
        """A place for another output."""
        return check_writable(self._path / name, inputs=self._inputs)

    def _files(self, name: str) -> tuple[Path, Path]:
        return self._path / f"{name}.json", self._path / f"{name}.stale"


def figures(document: Any) -> dict[str, float]:
    found = document["summary"] if "summary" in document else document["trips"][0]
    return {key: found[key] for key in _FIGURES if found.get(key) is not None}


def _document(path: Path) -> Any:
    """None for a file that is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return None


def _stamp(document: Any) -> str | None:
    stamp = document.get("job") if isinstance(document, dict) else None
    return stamp.get("fingerprint") if isinstance(stamp, dict) else None
