"""Typed, bounded access to one table of a train file, with errors that name the file and the key."""

import difflib
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ...routes.errors import InputError
from ...routes.units import Array

Word = TypeVar("Word", bound=str)
MOST_ITEMS = 2000


def plain(word: str) -> str:
    """A key or a name without its case, spaces and separators."""
    return "".join(c for c in word.casefold() if c not in " -_")


def nearest(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown word."""
    by_plain = {plain(k): k for k in known}
    close = difflib.get_close_matches(plain(word)[:100], by_plain, n=1)
    return f"did you mean '{by_plain[close[0]]}'?" if close else f"use one of: {', '.join(known)}"


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:39] + "…"


class Fields:
    """With `keys`, any other key is refused, and their letter case and separators do not matter."""

    def __init__(self, values: object, file: str, path: str = "", keys: Collection[str] | None = None) -> None:
        self.file, self.path = file, path
        if not isinstance(values, Mapping):
            raise self.error("", f"expected a table of keys and values, not {shown(values)}")
        spelling = {plain(key): key for key in keys or ()}
        self.values: dict[str, Any] = {}
        for written, value in values.items():
            key = str(written) if keys is None else spelling.get(plain(str(written)))
            if key is None:
                raise self.error("", f"unknown key {shown(written)}; {nearest(str(written), keys or ())}")
            if key in self.values:
                raise self.error(key, "is given twice; remove one")
            if value is not None:
                self.values[key] = value

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def place(self, key: str) -> str:
        return ".".join(part for part in (self.path, key) if part)

    def error(self, key: str, problem: str) -> InputError:
        return InputError(": ".join(part for part in (self.file, self.place(key), problem) if part))

    def required(self, key: str) -> Any:
        if key not in self.values:
            raise self.error(key, "is missing; add it")
        return self.values[key]

    def one_of(self, *keys: str) -> str | None:
        """Which of several keys that say the same thing is given."""
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise self.error("", f"{given[0]} and {given[1]} are both given; keep one")
        return given[0] if given else None

    def _number(self, key: str, value: object, low: float, high: float) -> float:
        try:
            if isinstance(value, bool) or not isinstance(value, int | float | str):
                raise ValueError
            number = float(value)
        except (ValueError, OverflowError):
            raise self.error(key, f"{shown(value)} is not a number; write one such as 12.5") from None
        if not (math.isfinite(number) and low <= number <= high):
            raise self.error(key, f"{number:g} is out of range; give a value from {low:g} to {high:g}")
        return number

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        return self._number(key, self.required(key), low, high)

    def optional(self, key: str, low: float, high: float, unit: float = 1.0) -> float | None:
        return self.number(key, low, high) * unit if key in self else None

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        number = self.number(key, low, high, default)
        if number != int(number):
            raise self.error(key, f"{number:g} must be a whole number")
        return int(number)

    def items(self, key: str, most: int = MOST_ITEMS) -> Sequence[Any]:
        value = self.required(key)
        if not isinstance(value, list | tuple):
            raise self.error(key, f"expected a list in square brackets, not {shown(value)}")
        if len(value) > most:
            raise self.error(key, f"has {len(value)} entries, and the most is {most}")
        return value

    def numbers(self, key: str, low: float, high: float, length: int | None = None) -> Array:
        items = self.items(key)
        if length is not None and len(items) != length:
            raise self.error(key, f"has {len(items)} values and needs {length}; check for a decimal comma or a gap")
        return np.array([self._number(f"{key}[{i}]", item, low, high) for i, item in enumerate(items, 1)])

    def rising(self, key: str, high: float) -> Array:
        """The axis of a table. A value given twice marks a step, and the second entry holds from there up."""
        values = self.numbers(key, 0, high)
        if len(values) < 2 or values[0] == values[-1]:
            raise self.error(key, "needs at least two different values")
        values[:-1] -= np.where((np.diff(values) == 0) & (values[:-1] > 0), 1e-3, 0.0)
        if (falls := np.flatnonzero(np.diff(values) <= 0)).size:
            i = falls[0] + 1
            raise self.error(f"{key}[{i + 1}]", f"{values[i]:.4g} follows {values[i - 1]:.4g}; the values must rise")
        return values

    def text(self, key: str, default: str | None = None) -> str:
        value = self.required(key) if default is None else self.values.get(key, default)
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error(key, f"expected text in quotes, not {shown(value)}")
        return " ".join("".join(c if c.isprintable() else " " for c in str(value)[:500]).split())

    def texts(self, key: str) -> tuple[str, ...]:
        items = self.items(key, 200) if key in self else ()
        return tuple(Fields({key: item}, self.file, self.path).text(key) for item in items)

    def choice(self, key: str, options: Collection[Word], default: Word | None = None) -> Word:
        written = self.text(key, default)
        for option in options:
            if plain(option) == plain(written):
                return option
        raise self.error(key, f"{shown(written)} is not known; {nearest(written, options)}")

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.values.get(key, default)
        if not isinstance(value, bool):
            raise self.error(key, f"expected true or false, not {shown(value)}")
        return value

    def table(self, key: str, keys: Collection[str] | None = None) -> "Fields":
        """A table within this one; empty if it is absent."""
        return Fields(self.values.get(key, {}), self.file, self.place(key), keys)

    def tables(self, key: str, keys: Collection[str] | None = None, most: int = 200) -> list["Fields"]:
        if isinstance(self.values.get(key), Mapping):
            return [self.table(key, keys)]
        items = self.items(key, most) if key in self else ()
        return [Fields(item, self.file, f"{self.place(key)}[{i}]", keys) for i, item in enumerate(items, 1)]
