"""Notes in the card's language.

A note is written and stored in English. As it is printed it is matched against the patterns of the TOML files here,
`"The banker from {x} m is left out." = ["Russian", "Ukrainian"]`. What a `{name}` stands for is translated in turn, so
patterns nest. A note that matches none stays as it is.
"""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..words import LANGUAGES

_FIELD = re.compile(r"\{(\w+)\}")
_DECIMAL = re.compile(r"[-+−]?\d+\.\d+")
_LONGEST_NOTE = 2000  # letters; matching a longer one could take long


class Pattern(NamedTuple):
    english: str
    words: list[str]  # the fixed parts, longest first
    expression: re.Pattern[str]
    translations: list[str]


@cache
def patterns() -> list[Pattern]:
    """Those with the most fixed text come first, so that a general pattern never hides a particular one."""
    found = []
    for path in sorted(Path(__file__).parent.glob("*.toml")):
        for english, translations in tomllib.loads(path.read_text("utf-8")).items():
            parts = _FIELD.split(english)
            expression = "".join(_field(part) if i % 2 else re.escape(part) for i, part in enumerate(parts))
            words = sorted(parts[::2], key=len, reverse=True)
            found.append(Pattern(english, words, re.compile(expression, re.DOTALL), translations))
    return sorted(found, key=lambda pattern: -sum(map(len, pattern.words)))


def _field(name: str) -> str:
    """`{n}`, `{n2}` and so on take only a number."""
    return rf"(?P<{name}>[-+−]?\d[\d.,+]*)" if re.fullmatch(r"n\d?", name) else f"(?P<{name}>.*?)"


def translated(note: str, language: str) -> str:
    """The note in a language, as far as it is known."""
    if language == "en" or len(note) > _LONGEST_NOTE:
        return note
    if _DECIMAL.fullmatch(note):
        return note.replace(".", ",")
    for pattern in patterns():
        if all(word in note for word in pattern.words) and (match := pattern.expression.fullmatch(note)):
            values = {name: translated(value, language) for name, value in match.groupdict().items()}
            return pattern.translations[LANGUAGES.index(language) - 1].format(**values)
    return note
