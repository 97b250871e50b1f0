"""What cards and the cab say, in English, Russian and Ukrainian. The phrases are in words.toml."""

import tomllib
from functools import cache
from pathlib import Path

from ...common.errors import InputError

LANGUAGES = ("en", "ru", "uk")


@cache
def _phrases() -> dict[str, list[str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def check_language(language: str) -> str:
    """The language's code. "RU", "uk_UA" and "ua" are understood."""
    code = language.strip().lower().replace("_", "-").split("-")[0]
    code = {"ua": "uk"}.get(code, code)
    if code not in LANGUAGES:
        raise InputError(f"there is no card text in {language!r}. Use en (English), ru (Russian) or uk (Ukrainian).")
    return code


def phrases(language: str = "en") -> dict[str, str]:
    """Every phrase of a language by its key, with `{name}` where a value goes."""
    column = LANGUAGES.index(check_language(language))
    return {key: versions[column] for key, versions in _phrases().items()}


def say(key: str, language: str = "en", **values: object) -> str:
    """One phrase. The name of a regime is its key.

    >>> say("coast", "ru")
    'выбег'
    """
    return _phrases()[key][LANGUAGES.index(check_language(language))].format(**values)


def number(value: float, decimals: int = 0, language: str = "en") -> str:
    """A figure with the language's decimal sign, and never "-0"."""
    text = f"{value:z.{decimals}f}"
    return text if language == "en" else text.replace(".", ",")


def duration(seconds: float) -> str:
    """h:mm:ss, to the nearest second."""
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' if round(seconds) < 0 else ''}{minutes // 60}:{minutes % 60:02}:{second:02}"


def clock(seconds: float, start_clock_s: float | None) -> str:
    """A moment of the run: the time of day where there is a timetable, else the time since the departure."""
    return duration(seconds) if start_clock_s is None else duration(round(start_clock_s + seconds) % 86400).zfill(8)
