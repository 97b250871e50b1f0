"""The bundled locomotives and wagon types. Each locomotive's file holds what a `[locomotive]` table would."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent
_LATIN = str.maketrans(dict(zip("АВДЕЭКЛМНОПРСТУ", "AVDEEKLMNOPRSTU", strict=True)) | {"Ч": "CH"})


def class_key(name: str) -> str:
    """A locomotive class without its spelling: ВЛ80С, vl-80s and VL80S are one."""
    upper = re.sub(r"[\W_]", "", name.upper())
    if re.search("[А-Я]", upper):  # Latin letters in a Cyrillic name are look-alikes
        upper = upper.translate(str.maketrans("ABCEHKMOPTY", "АВСЕНКМОРТУ"))
    return upper.translate(_LATIN)


def locomotive_names() -> list[str]:
    return sorted(path.stem for path in (_FOLDER / "locomotives").glob("*.toml"))


@cache
def _load(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _entry(name: str) -> dict[str, Any]:
    known = next((n for n in locomotive_names() if class_key(n) == class_key(name)), None)
    return {} if known is None else _load(_FOLDER / "locomotives" / f"{known}.toml")


def locomotive(name: str) -> dict[str, Any] | None:
    return {key: value for key, value in _entry(name).items() if key != "train"} or None


def train_defaults(name: str) -> dict[str, Any]:
    """Top-level keys of a train file that a class brings with it, as a tram does its brake."""
    return _entry(name).get("train", {})


def wagon_types() -> dict[str, dict[str, Any]]:
    return _load(_FOLDER / "wagons.toml")
