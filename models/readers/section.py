"""One table of a train file. Unlike plain `Fields`, every number here has a range and every list a greatest length."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Final, TypeVar, cast

import numpy as np

from ...common.errors import InputError
from ...common.files import Fields, each, shown
from ...common.units import Array

Word = TypeVar("Word", bound=str)
MOST_POINTS: Final = 2000


class Section:
    """With `keys`, any other key is refused, and `values` spells the keys as `keys` does.

    Without, a key that is never asked for is named as left out.
    """

    def __init__(self, data: object, file: str, path: str = "", keys: Collection[str] | None = None) -> None:
        self.file, self.path = file, path
        self._fields = Fields(data, file, path) if keys is None else Fields(data, file, path).only(*keys)
        order, fetch = (self._fields, self._fields.peek) if keys is None else (keys, self._fields.get)
        self.values: dict[str, Any] = {key: fetch(key) for key in order if key in self._fields}

    def __contains__(self, key: str) -> bool:
        return key in self._fields

    def place(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def error(self, key: str, problem: str) -> InputError:
        return self._fields.error(key or None, problem if problem.endswith((".", "?")) else f"{problem}.")

    def no_slips(self, *keys: str) -> "Section":
        self._fields.no_slips(*keys)
        return self

    def required(self, key: str) -> Any:
        return self._fields.value(key)

    def one_of(self, *keys: str) -> str | None:
        """Which of several keys that say the same thing is given."""
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise self.error("", f"{given[0]} and {given[1]} are both given; keep one")
        return given[0] if given else None

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        return self._fields.number(key, at_least=low, at_most=high)

    def optional(self, key: str, low: float, high: float, unit: float = 1.0) -> float | None:
        return self.number(key, low, high) * unit if key in self else None

    def given(self, wanted: Mapping[str, tuple[str, float, float, float]]) -> dict[str, float]:
        """Those that are present, in SI. `wanted` has, for each key, its name in the result, its unit and its range."""
        rows = [(key, *how) for key, how in wanted.items() if key in self]
        return dict(each(lambda row: (row[1], self.number(row[0], row[3], row[4]) * row[2]), rows))

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        number = self.number(key, low, high, default)
        if number != int(number):
            raise self.error(key, f"must be a whole number, and is {number:g}")
        return int(number)

    def items(self, key: str, most: int = MOST_POINTS) -> Sequence[Any]:
        items = [] if self._fields.get(key) == [] else self._fields.items(key)
        if len(items) > most:
            raise self.error(key, f"has {len(items)} entries, and the most is {most}")
        return items

    def numbers(self, key: str, low: float, high: float, length: int | None = None) -> Array:
        count = len(self.items(key))
        if length is not None and count != length:
            raise self.error(key, f"has {count} values and needs {length}; look for a decimal comma or a missing value")
        return self._fields.numbers(key, at_least=low, at_most=high)

    def rising(self, key: str, high: float) -> Array:
        """The axis of a table. A value given twice marks a step, and the second entry holds from there up."""
        values = self.numbers(key, 0, high)
        if len(values) < 2 or values[-1] < 0.01:
            raise self.error(key, "needs at least two rising values")
        values[:-1] -= np.where((np.diff(values) == 0) & (values[:-1] >= 0.01), 1e-3, 0.0)
        if (falls := np.flatnonzero(np.diff(values) < 1e-4)).size:
            i = falls[0] + 1
            raise self.error(f"{key}[{i + 1}]", f"{values[i]:.4g} follows {values[i - 1]:.4g}; the values must rise")
        return values

    def text(self, key: str, default: str | None = None) -> str:
        return self._fields.text(key, default)[:500]

    def texts(self, key: str) -> tuple[str, ...]:
        """A list of texts; a single one is a list of one."""
        if key not in self or isinstance(self.required(key), str):
            return (self.text(key),) if key in self else ()
        return tuple(Section({key: item}, self.file, self.path).text(key) for item in self.items(key))

    def choice(self, key: str, options: Collection[Word], default: Word | None = None) -> Word:
        return cast(Word, self._fields.choice(key, list(options), default))

    def flag(self, key: str, default: bool = False) -> bool:
        return self._fields.flag(key, default)

    def switch(self, key: str) -> bool | None:
        """For a key that holds either a table or true or false: the latter, if that is what it holds."""
        value = self._fields.get(key)
        return {"true": True, "false": False}.get(str(value).lower()) if isinstance(value, bool | str) else None

    def table(self, key: str, keys: Collection[str] | None = None) -> "Section":
        """A table within this one; empty if it is absent."""
        return Section(self._fields.get(key) if key in self else {}, self.file, self.place(key), keys)

    def tables(self, key: str, keys: Collection[str] | None = None, most: int = 500) -> list["Section"]:
        if isinstance(value := self._fields.get(key), dict):
            return [self.table(key, keys)]
        if isinstance(value, str):
            raise self.error(key, f"must be a list of tables such as [{{ type = ... }}], not {shown(value)}")
        items = self.items(key, most) if key in self else ()
        return [Section(item, self.file, f"{self.place(key)}[{i}]", keys) for i, item in enumerate(items, 1)]
