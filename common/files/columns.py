"""What a reader asks of a table, and how a header cell is recognised."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from .quantities import Units

# Typists mix Cyrillic letters with their Latin look-alikes, so both fold to one.
_ALIKE = str.maketrans("авеёкмнорстухіїєґъ", "abeekmhopctyxiieгь")
_NOT_A_LETTER = re.compile(r"[^\w%‰\x00]|_")
_LONGEST_UNIT = 16  # letters
_UNIT_PART = re.compile(r"(.+)[,(\[] ?([^,(\[]*)")
_FILLER = re.compile(r"\s(?:in|в|у)\s|\s[a-ln-z][а-я]{0,3}(?=\s*[,(\[])", re.IGNORECASE)  # "Length in m", "Уклон i, ‰"


def fold(text: str) -> str:
    """The text without letter case, spaces, punctuation, or the difference between look-alike letters."""
    return _NOT_A_LETTER.sub("", unicodedata.normalize("NFKC", text).casefold()).translate(_ALIKE)


@dataclass(frozen=True, eq=False)
class Column:
    """A column that a reader wants.

    A header matches if it is the key or an alias, alone or with one of `units` before or after it. So
    `Column("speed", ("скорость",), SPEED, "km/h")` takes `speed_kmh`, `Speed (m/s)` and `Скорость, км/ч`.
    """

    key: str
    aliases: tuple[str, ...] = ()
    units: Units | None = None  # None for text; `quantities.NUMBER` for a number without a unit
    default_unit: str | None = None  # where the header names none. None: it must, if there is a choice
    required: bool = False
    repeats: bool = True  # a cell merged down several rows holds for each. False: for the first only, as a length

    @cached_property
    def factors(self) -> dict[str, float]:
        return {fold(unit): factor for unit, factor in (self.units or {}).items()}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(fold("\x00".join((self.key, *self.aliases))).split("\x00")))

    @property
    def default_factor(self) -> float | None:
        if self.default_unit is not None:
            return self.factors[fold(self.default_unit)]
        choices = set(self.factors.values()) or {1.0}
        return choices.pop() if len(choices) == 1 else None

    @property
    def title(self) -> str:
        """The header to suggest in a message."""
        unit = self.default_unit or next(iter(self.units or ()), "")
        unit = re.sub(r"\W", "", unit.replace("‰", "permille").replace("%", "percent")).lower()
        return f"{self.key}_{unit}" if unit and not self.key.lower().endswith(f"_{unit}") else self.key

    @property
    def unit_choices(self) -> str:
        first = {factor: unit for unit, factor in reversed(list((self.units or {}).items()))}
        return ", ".join(unit for unit, factor in (self.units or {}).items() if first[factor] == unit)


@dataclass(frozen=True)
class Match:
    column: Column
    factor: float | None  # None: the header names no unit
    rank: int = 0  # of the alias: where two headers fit, an exact key beats a loose alias
    strange_unit: str | None = None  # what stands where the unit should, and is none of the column's


@cache
def _by_name(columns: tuple[Column, ...]) -> dict[str, Match]:
    names: dict[str, Match] = {}
    for column in reversed(columns):
        names |= dict.fromkeys(column.names, Match(column, None, 1))
    return names | {column.names[0]: Match(column, None) for column in reversed(columns)}


@cache
def _by_title(columns: tuple[Column, ...]) -> dict[str, Match]:
    titles = {c.title: Match(c, c.default_factor or next(iter(c.factors.values()), None)) for c in reversed(columns)}
    return titles | {column.key: Match(column, None) for column in reversed(columns)}


def recognise(header: str, columns: Sequence[Column]) -> Match | None:
    if not header or len(header) > 200:
        return None
    if header in (usual := _by_title(tuple(columns))):  # a clean file never pays for the table of aliases
        return usual[header]
    names = _by_name(tuple(columns))
    for text in dict.fromkeys((fold(header), fold(_FILLER.sub(" ", header)))):
        if text in names:
            return names[text]
        first_word = fold(re.split(r"[\s_,.]", header.strip(), maxsplit=1)[0])  # the unit may lead, as in km_start
        splits = [(text[:-n], text[-n:]) for n in range(1, min(len(text), _LONGEST_UNIT + 1))]
        for name, unit in (*splits, (text.removeprefix(first_word), first_word)):
            if (found := names.get(name)) and unit in found.column.factors and _splits_before(header, unit, name):
                return Match(found.column, found.column.factors[unit], found.rank)
    parts = _UNIT_PART.fullmatch(header.strip().rstrip(")] ")) if len(re.findall(r"[,(\[]", header)) < 6 else None
    if parts and (found := recognise(parts[1].strip(), columns)):
        second = found.column.factors.get(fold(parts[2])) if fold(parts[2]) else None
        if found.factor is not None and second is not None:  # the unit again, in a row of units
            return found if second == found.factor else Match(found.column, None, 3, parts[2])
        if found.factor is not None or not any(found.column.factors):  # a remark, such as "Station (name)"
            return Match(found.column, found.factor, 2)
        return Match(found.column, None, 3, parts[2])
    return None


def _splits_before(header: str, unit: str, name: str) -> bool:
    """Whether the unit is a word of its own: "times" is not "time" in seconds, but "timeS" and "time_s" are."""
    words = re.findall(r"[%‰]|[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    return len(unit) > 1 or unit in map(fold, words) or len(name) > 7
