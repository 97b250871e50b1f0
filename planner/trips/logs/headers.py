"""The user's word on what a column holds, where its header is none that a reader knows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

from ....common.errors import InputError
from ....common.files import Column, fold, shown
from ....common.files.columns import recognise
from ....common.files.wording import suggestion

Headers: TypeAlias = tuple[tuple[str, str], ...]  # (our name, with any unit; the header in the file)


@dataclass(frozen=True, eq=False)
class _Named(Column):
    """A column that answers to the user's header before its own names."""

    header: str = ""
    has_unit: bool = False

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(fold, (self.header, self.key, *self.aliases))))

    @property
    def title(self) -> str:
        return self.header if self.has_unit or self.units is None else super().title


def headers_of(given: Mapping[str, str] | Iterable[str] | None, known: Sequence[Column]) -> Headers:
    """From a mapping, or from texts such as `speed_kmh=Vф`."""
    pairs = given.items() if isinstance(given, Mapping) else [text.partition("=")[::2] for text in given or ()]
    for name, header in pairs:
        if not fold(header):
            raise InputError(f"the column {shown(name)} is given no header. Write it like speed_kmh=Vact.")
        match = recognise(name.strip(), known)
        if match is None or match.strange_unit:
            names = [column.title for column in known if not re.match(r"motor_(?!1_)\d", column.key)]
            raise InputError(f"no log or trip list has a column {shown(name)}. {suggestion(name, names)}")
    return tuple((name.strip(), header.strip()) for name, header in pairs)


@cache
def with_headers(columns: tuple[Column, ...], headers: Headers) -> tuple[Column, ...]:
    """A name that these columns lack is meant for another kind of table."""
    named: dict[str, Column] = {}
    for name, header in headers:
        if (match := recognise(name, columns)) is None:
            continue
        column = match.column
        in_header = recognise(f"{column.key} {re.split(r'[,(_[]', header)[-1].strip(' )]')}", (column,))
        factor = match.factor or (in_header and in_header.factor)
        unit = next((unit for unit, own in (column.units or {}).items() if own == factor), None)
        named[column.key] = _Named(
            column.key,
            column.aliases,
            column.units,
            unit or column.default_unit,
            column.required,
            header=header,
            has_unit=unit is not None,
        )
    taken = {header for _, header in headers}
    return (*named.values(), *(c for c in columns if c.key not in named and c.key not in taken))
