"""Notches and groupings as drivers name them in each language."""

import re
from typing import Final

_CYRILLIC: Final = {"S": "С", "SP": "СП", "P": "П", "WF": "ОП", "FF": "ПП", "Z": "з"}
_WORDS: Final = {
    "ru": _CYRILLIC | {"start": "пуск", "full": "полная тяга"},
    "uk": _CYRILLIC | {"start": "пуск", "full": "повна тяга"},
}


def notch_name(name: str, language: str) -> str:
    """Translates a name that is made of the library's terms alone. Any other is the user's own, and stays.

    >>> notch_name("SP-WF2", "ru"), notch_name("P notch", "ru")
    ('СП-ОП2', 'P notch')
    """
    words = _WORDS.get(language, {})
    if any(word not in words for word in re.findall("[A-Za-z]+", name)):
        return name
    return re.sub("[A-Za-z]+", lambda found: words[found[0]], name)
