"""The bundled locomotives and wagon types. Each locomotive's file holds what a `[locomotive]` table would."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from ...common.files import fold

_FOLDER = Path(__file__).parent
_LATIN = str.maketrans(dict(zip("АВДЕЭКЛМНОПРСТУ", "AVDEEKLMNOPRSTU", strict=True)) | {"Ч": "CH"})
_WAGON_WORDS = {
    "gondola": "gondolas|open wagon|полувагон|полувагоны|пв|піввагон|піввагони|напіввагон|напіввагони",
    "flat": "flat wagon|flatcar|платформа|платформы|платформи|пл",
    "covered": "covered wagon|boxcar|крытый|крытые|крытый вагон|крытые вагоны|кр|"
    "критий|криті|критий вагон|криті вагони",
    "tank": "tank wagon|tank car|цистерна|цистерны|цистерни|вагон-цистерна|цс",
    "hopper": "hoppers|хоппер|хопперы|хопер|хопери|вагон-хоппер|вагон-хопер|зерновоз|цементовоз|окатышевоз|минераловоз",
    "refrigerator": "reefer|рефрижератор|рефрижераторы|рефрижератори|рефрижераторный|рефрижераторний|рф|"
    "рефрижераторный вагон|рефрижераторний вагон",
    "coach": "coaches|passenger|пассажирский|пассажирские|пассажирский вагон|пассажирские вагоны|пасс|"
    "пасажирський|пасажирські|пасажирський вагон|пасажирські вагони",
}
_COUNTS = {"четыр": "4", "чотир": "4", "шести": "6", "восьми": "8"}
_AXLES = re.compile(r"(?P<digit>\d)(?:-?(?:х|ми|ти)?[- ]?(?:осн|вісн|axle)\w*)?|(?P<word>четыр|чотир|шести|восьми)\w+")


def class_key(name: str) -> str:
    """A locomotive class without its spelling: ВЛ80С, vl-80s and VL80S are one."""
    upper = re.sub(r"[\W_]", "", name.upper())
    if re.search("[А-Я]", upper):  # Latin letters in a Cyrillic name are look-alikes
        upper = upper.translate(str.maketrans("ABCEHKMOPTY", "АВСЕНКМОРТУ"))
    return upper.translate(_LATIN)


def locomotive_names() -> list[str]:
    return sorted(path.stem for path in (_FOLDER / "locomotives").glob("*.toml"))


def hauling_names() -> list[str]:
    """Those that are no multiple unit or tram."""
    return [name for name in locomotive_names() if not _entry(name).get("multiple_unit")]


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


def wagon_type(name: str) -> str | None:
    """The type that an English, Russian or Ukrainian name stands for. It may give the axles: «8-осный полувагон»."""
    found = _AXLES.search(name.casefold())
    count = "4" if found is None else found["digit"] or _COUNTS[found["word"]]
    bare = fold(_AXLES.sub("", name.casefold(), count=1))
    kind = next((key for key, words in _WAGON_WORDS.items() if bare in map(fold, (key, *words.split("|")))), None)
    key = kind if count == "4" else f"{kind}-{count}"
    return key if key in wagon_types() else None
