"""The account of an input: each row, column, sheet, key and XML element is used, or is named as left out.

Tables and documents enter themselves in the open account and record what is taken from them, so a reader cannot
forget a part that it does not know of:

    with accounting() as account:
        thing = read(...)
    notes = account.notes
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ..errors import InputError
from .faults import refusal
from .wording import listed, shown

_ROWS_QUOTED = 3
_MOST_NAMED = 60

Part: TypeAlias = Literal[
    "file", "table", "hidden sheet", "column", "row", "title", "comment", "key", "element", "attribute"
]


@dataclass(frozen=True)
class LeftOut:
    """A part of an input that its reader did not use."""

    place: str  # the file, or its sheet
    part: Part
    name: str  # a header, a key's path, a tag, or a row's text
    row: int | None = None
    cells: Callable[[], Sequence[str]] = tuple  # what it holds; fetched only if asked for

    @property
    def where(self) -> str:
        if self.row is not None:
            return f"{self.place}, row {self.row}"
        return self.place if self.part in ("table", "comment") else f"{self.place}, {self.part} {shown(self.name)}"


Vital: TypeAlias = Callable[[LeftOut], str | None]  # why a part must not be left out, and what to do; or None


class Account:
    def __init__(self) -> None:
        self.notes: tuple[str, ...] = ()  # filled in when the account closes
        self.remarks: list[Callable[[], Iterable[str]]] = []
        self.inputs: list[Callable[[], Iterable[LeftOut]]] = []
        self.unknown: list[Callable[[], Iterable[LeftOut]]] = []  # of those, what is left out however the reading goes
        self._taken: dict[int, tuple[object, set[str]]] = {}  # the object is held, so that its id stays its own

    def keys_taken(self, mapping: object) -> set[str]:
        """The keys read so far from one table of a document. The caller adds to it."""
        return self._taken.setdefault(id(mapping), (mapping, set()))[1]

    def was_opened(self, mapping: object) -> bool:
        return id(mapping) in self._taken


_open: ContextVar[Account | None] = ContextVar("account", default=None)


def open_account() -> Account:
    """The innermost open one. Outside any, one that nobody reads."""
    return _open.get() or Account()


@contextmanager
def accounting(vital: Vital | None = None) -> Iterator[Account]:
    """Accounts for all that is read inside. What `vital` objects to is refused, and the rest is named in `notes`."""
    account = Account()
    token = _open.set(account)
    try:
        yield account
    except InputError as error:
        faults = [error]
        for find in account.unknown if vital else ():
            with suppress(InputError):  # the input's own fault again
                faults += _objections(find(), vital)
        raise refusal(faults) from None
    finally:
        _open.reset(token)
    left = [part for find in account.inputs for part in find()]
    if faults := _objections(left, vital):
        raise refusal(faults)
    account.notes = tuple(dict.fromkeys((*(note for find in account.remarks for note in find()), *named(left))))


def _objections(parts: Iterable[LeftOut], vital: Vital | None) -> list[InputError]:
    return [InputError(f"{part.where}: {why}") for part in parts if vital and (why := vital(part))]


def named(parts: Iterable[LeftOut]) -> Iterator[str]:
    """A note for each kind of part of each input."""
    groups: dict[tuple[str, Part], list[LeftOut]] = {}
    for part in parts:
        groups.setdefault((part.place, "row" if part.part == "title" else part.part), []).append(part)
    for (place, kind), group in groups.items():
        if kind == "table":
            yield f"{place}: not used, as {group[0].name}."
        elif kind == "row":
            yield from (f"{row.where}: {shown(row.name)} is not data, and is left out." for row in group[:_ROWS_QUOTED])
            if rest := list(dict.fromkeys(row.row for row in group[_ROWS_QUOTED:])):
                yield f"{place}: left out too, as not data: row{'s' * (len(rest) > 1)} {listed(rest, _MOST_NAMED)}."
        else:
            names = list(dict.fromkeys(shown(part.name) for part in group))
            many = len(names) > 1
            yield f"{place}: {kind}{'s' * many} {listed(names, _MOST_NAMED, 70)} {'are' if many else 'is'} left out."
