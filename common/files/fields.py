"""Checked access to the keys of a document, with messages that name the file and the key."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar, overload

import numpy as np

from ..errors import InputError
from ..units import Array
from . import limits
from .account import open_account
from .cells import could_group, parse_number
from .columns import fold
from .faults import each, refusal
from .quantities import Units
from .wording import legible, nearest, plain, shown, suggestion

T = TypeVar("T")
_REQUIRED: Any = object()


@lru_cache(maxsize=1024)
def _key(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


class Fields:
    """One table of a document: `Fields(read_document(source), source.name)`.

    Keys match in any letter case, with spaces, hyphens or underscores. A key without a default is required, and a
    null counts as absent.
    """

    def __init__(self, data: Any, name: str, path: str = "") -> None:
        self.name, self.path = name, path
        if not isinstance(data, dict):
            raise self.error(None, f"must be a table of keys and values, not {shown(data)}.")
        self.data: dict[str, Any] = data
        self._taken = open_account().keys_taken(data)
        self._written: dict[str, str] = {}
        for key in data:
            if self._written.setdefault(_key(key), key) != key:
                raise self.error(None, f"{shown(key)} and {shown(self._written[_key(key)])} are one key. Keep one.")

    def __contains__(self, key: str) -> bool:
        return self.peek(key) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def get(self, key: str) -> Any:
        """The value as it stands, or None."""
        self._taken.add(written := self._written.get(_key(key), key))
        return self.data.get(written)

    def peek(self, key: str) -> Any:
        """As `get`, but the key does not count as used."""
        return self.data.get(self._written.get(_key(key), key))

    def where(self, key: str | None = None) -> str:
        path = self._path(key) if key else self.path
        return f"{self.name}, {legible(path)[:200]}" if path else self.name

    def error(self, key: str | None, message: str) -> InputError:
        return InputError(f"{self.where(key)}: {message}")

    def only(self, *keys: str) -> "Fields":
        """Refuses any other key, and names the nearest right one."""
        known = set(map(_key, keys))
        if strange := [key for folded, key in self._written.items() if folded not in known]:
            raise refusal(self.error(None, f"the key {shown(k)} is not known. {suggestion(k, keys)}") for k in strange)
        return self

    def no_slips(self, *keys: str) -> "Fields":
        """For formats that allow keys of their own: refuses only what looks like a misspelling of an absent key."""
        known = set(map(_key, keys))
        absent = [key for key in keys if _key(key) not in self._written]
        for folded, key in self._written.items():
            if folded not in known and (close := nearest(key, absent, 0.82)):
                raise self.error(None, f"the key {shown(key)} is not known. Did you mean {shown(close)}?")
        return self

    def value(self, key: str) -> Any:
        if (value := self.get(key)) is None:
            close = nearest(key, (k for k in self.data if _key(k) != _key(key)), 0.75)
            advice = f"Is {shown(close)} meant? Rename it." if close else "Add it."
            raise self.error(None, f"the key '{key}' is missing. {advice}")
        return value

    @overload
    def number(self, key: str, *, above: float = ..., at_least: float = ..., at_most: float = ...) -> float: ...
    @overload
    def number(
        self, key: str, default: T, *, above: float = ..., at_least: float = ..., at_most: float = ...
    ) -> float | T: ...
    def number(
        self,
        key: str,
        default: Any = _REQUIRED,
        *,
        above: float = -math.inf,
        at_least: float = -math.inf,
        at_most: float = math.inf,
    ) -> Any:
        """A finite number within the bounds. It may be written as text, with a decimal comma too."""
        if key not in self and default is not _REQUIRED:
            return default
        return self.as_number(self.value(key), key, above=above, at_least=at_least, at_most=at_most)

    def as_number(
        self, value: Any, key: str, *, above: float = -math.inf, at_least: float = -math.inf, at_most: float = math.inf
    ) -> float:
        """The same check for a value taken from a list. `key` is for the message."""
        number = value
        if isinstance(value, str):
            if could_group(value, ","):
                raise self.error(key, f"{shown(value)} may be thousands or decimals. Write it without the comma.")
            parsed = parse_number(value)
            number = parsed[0] if parsed and not parsed[1] else None
        if isinstance(number, bool) or not isinstance(number, int | float):
            raise self.error(key, f"{shown(value)} is not a number.")
        if not abs(number) <= limits.MAGNITUDE:
            raise self.error(key, "must be a finite number of an ordinary size.")
        for bad, words, bound in (
            (number <= above, "above", above),
            (number < at_least, "at least", at_least),
            (number > at_most, "at most", at_most),
        ):
            if bad:
                raise self.error(key, f"must be {words} {bound:g}, and is {number:g}.")
        return float(number)

    def numbers(
        self, key: str, *, above: float = -math.inf, at_least: float = -math.inf, at_most: float = math.inf
    ) -> Array:
        bounds = {"above": above, "at_least": at_least, "at_most": at_most}
        items = enumerate(self.items(key), 1)
        return np.array(each(lambda item: self.as_number(item[1], f"{key}[{item[0]}]", **bounds), items), float)

    def text(self, key: str, default: str | None = None) -> str:
        if key not in self and default is not None:
            return default
        if isinstance(value := self.value(key), dict | list | bool):
            raise self.error(key, f"must be text, not {shown(value)}.")
        return plain(str(value))

    def choice(self, key: str, choices: Sequence[str], default: str | None = None) -> str:
        """One of the choices, as it is spelt there."""
        text = self.text(key, default)
        for choice in choices:
            if fold(choice) == fold(text):
                return choice
        raise self.error(key, f"{shown(text)} is not known. {suggestion(text, choices)}")

    def unit(self, key: str, units: Units, default: str | None = None) -> float:
        """The factor into SI of the unit that the key names."""
        return units[self.choice(key, list(units), default)]

    def flag(self, key: str, default: bool = False) -> bool:
        word = str(self.get(key) if key in self else default).strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise self.error(key, f"must be true or false, not {shown(self.get(key))}.")
        return word in ("true", "yes", "on", "1")

    def items(self, key: str) -> list[Any]:
        """A list that is not empty."""
        if not isinstance(value := self.value(key), list) or not value:
            raise self.error(key, f"must be a list with something in it, not {shown(value)}.")
        return value

    def table(self, key: str, *, required: bool = True) -> "Fields":
        """A table inside this one. One that is absent and not required is empty."""
        return Fields(self.value(key) if required or key in self else {}, self.name, self._path(key))

    def tables(self, key: str, *, required: bool = True) -> "list[Fields]":
        """A list of tables, counted from 1 in messages. A single table is a list of one."""
        if not required and self.get(key) in (None, []):
            return []
        if isinstance(self.get(key), dict):
            return [self.table(key)]
        return [Fields(item, self.name, f"{self._path(key)}[{i}]") for i, item in enumerate(self.items(key), 1)]

    def _path(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key
