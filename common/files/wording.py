"""Users' text inside messages."""

import re
import unicodedata
from collections.abc import Iterable

# Terminal escapes, line breaks, direction overrides and lone surrogates.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\xad\u200b\u200e\u200f\ufeff]")  # colour codes, and what pasting leaves


def plain(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would obey."""
    return " ".join(_CONTROL.sub(" ", _INVISIBLE.sub("", unicodedata.normalize("NFC", text))).split())


def legible(text: str) -> str:
    """As `plain`, with a mark for each character that would not show. For messages only: names need their joiners."""
    return "".join(c if c.isprintable() else "\ufffd" for c in plain(text))


def shown(value: object) -> str:
    """A value quoted for a message, cut short if it is long."""
    text = legible(str(value)[:200])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def listed(values: Iterable[object], most: int = 12, longest: int = 60) -> str:
    names = [legible(str(value)[:longest]) for value in values]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most likely a misspelling of, if any is close."""
    from difflib import get_close_matches

    by_lower = {choice.casefold(): choice for choice in choices}
    found = get_close_matches(word[:100].casefold(), by_lower, 1, cutoff)
    return by_lower[found[0]] if found else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or else all of them."""
    choices = list(choices)
    close = nearest(word, choices)
    return f"Did you mean {shown(close)}?" if close else f"Choose from: {listed(choices, 25)}."
