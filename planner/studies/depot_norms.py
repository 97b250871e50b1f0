"""A depot's own norms per 10⁴ t·km, by section, locomotive, mean axle load and, where it has them, mass."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...common.errors import InputError
from ...common.files import Column, SourceLike, fold, read_table, shown
from ...common.files.quantities import MASS, NUMBER, spelt
from ...common.files.wording import listed, suggestion
from ...common.units import TONNE
from ...models.library import class_key
from ...models.train import Train

Unit = Literal["kWh", "kg"]

_WORK = ("1e4 tkm", "10^4 tkm", "10k tkm", "10000 tkm", "10^4 ткм", "10000 ткм", "10 тыс. ткм", "10 тис. ткм")
_PER_WORK = ("", *(per + work for per in ("/", " per ", " на ") for work in _WORK))
_UNITS: dict[Unit, tuple[str, ...]] = {"kWh": ("kWh", "кВт·ч", "кВт·год"), "kg": ("kg", "кг")}
_SPELLINGS = {unit: [name + per for name in names for per in _PER_WORK] for unit, names in _UNITS.items()}
_COLUMNS = (
    Column(
        "norm",
        ("норма", "норма расхода", "норма витрати", "удельная норма", "питома норма"),
        {**NUMBER, **spelt((1.0, "|".join([*_SPELLINGS["kWh"], *_SPELLINGS["kg"]])))},
        required=True,
    ),
    Column("axle_load", ("нагрузка на ось", "осевая нагрузка", "навантаження на вісь"), MASS, "t", required=True),
    Column("locomotive", ("class", "локомотив", "серия", "серия локомотива", "серія", "серія локомотива")),
    Column("section", ("route", "участок", "направление", "плечо", "дільниця", "ділянка", "напрямок")),
    Column("mass", ("consist_mass", "масса", "масса состава", "вес поезда", "маса", "маса складу"), MASS, "t"),
)
_AXLE_LOAD_ROUNDING_T = 0.5  # depots round the axle load to a whole tonne
_MASS_ROUNDING_T = 25.0


@dataclass(frozen=True)
class Norm:
    section: str  # empty: any, as is the next
    locomotive: str
    axle_load_t: float
    mass_t: float | None
    value: float


@dataclass(frozen=True)
class Norms:
    name: str
    rows: tuple[Norm, ...]
    unit: Unit | None = None  # where the header names it
    notes: tuple[str, ...] = ()

    def norm(
        self, *, locomotive: str, axle_load_t: float, section: str | None = None, mass_t: float | None = None
    ) -> float:
        """The norm per 10⁴ t·km, read between the rows but never beyond them."""
        rows = self._matching(self.rows, "section", section, fold)
        rows = self._matching(rows, "locomotive", locomotive, class_key)
        loads = sorted({row.axle_load_t for row in rows})

        def at_load(load: float) -> float:
            by_mass = {row.mass_t or 0.0: row.value for row in rows if row.axle_load_t == load}
            if 0.0 in by_mass:
                return by_mass[0.0]
            if mass_t is None:
                raise InputError(f"{self.name}: the norms depend on the train's mass, which is not known.")
            return self._between(sorted(by_mass), by_mass.__getitem__, mass_t, _MASS_ROUNDING_T, "a mass")

        return self._between(loads, at_load, axle_load_t, _AXLE_LOAD_ROUNDING_T, "an axle load")

    def for_train(self, train: Train, section: str | None = None) -> float:
        section = self.covering(train, section)
        if train.makeup is None or not train.makeup.wagons:
            raise InputError(f"{self.name}: the norms go by axle load, and {train.name} has no wagons.")
        axles = sum(group.count * group.axles for group in train.makeup.wagons)  # unrounded, as the mass is
        mass_t = train.consist_mass_kg / TONNE
        return self.norm(locomotive=train.locomotive, axle_load_t=mass_t / axles, section=section, mass_t=mass_t)

    def covering(self, train: Train, section: str | None) -> str:
        """The section's name as the norms spell it. Refuses a section, locomotive or unit that they do not cover."""
        unit = train.energy.unit
        if self.unit not in (None, unit):
            raise InputError(f"{self.name}: the norms are in {self.unit}, but {train.name} takes {unit}.")
        rows = self._matching(self.rows, "section", section, fold)
        return self._matching(rows, "locomotive", train.locomotive, class_key)[0].section

    def _matching(self, rows: Sequence[Norm], field: str, wanted: str | None, key: Callable[[str], str]) -> list[Norm]:
        names = {key(name): name for name in dict.fromkeys(getattr(row, field) for row in rows)}
        if list(names) == [""] or (not wanted and len(names) == 1):
            return list(rows)
        if not wanted:
            raise InputError(
                f"{self.name}: there are norms for several {field}s. Name one of {listed(names.values())}."
            )
        if key(wanted) not in names:
            raise InputError(
                f"{self.name}: there is no norm for the {field} {shown(wanted)}. {suggestion(wanted, names.values())}"
            )
        return [row for row in rows if key(getattr(row, field)) == key(wanted)]

    def _between(self, known: list[float], at: Callable[[float], float], x: float, margin: float, what: str) -> float:
        """Linear in the reciprocal, since norms go as a + b / axle load, and as a + b / mass."""
        if not known[0] - margin <= x <= known[-1] + margin:
            raise InputError(
                f"{self.name}: there is no norm for {what} of {x:.5g} t. "
                f"The rows cover {known[0]:g} to {known[-1]:g} t."
            )
        x = min(max(x, known[0]), known[-1])
        low, high = max(k for k in known if k <= x), min(k for k in known if k >= x)
        return at(low) if low == high else at(low) + (at(high) - at(low)) * (1 / x - 1 / low) / (1 / high - 1 / low)


def read_norms(given: SourceLike) -> Norms:
    """A table with a row for each norm. A row whose norm is empty or a dash is left out."""
    table = read_table(given, _COLUMNS)
    values, loads = table.numbers("norm", empty=math.nan), table.numbers("axle_load") / TONNE
    masses = table.numbers("mass") / TONNE if "mass" in table else None
    table.check("norm", ~(values <= 0), "must be above 0. Leave the cell empty where there is no norm.")
    table.check("axle_load", (loads >= 1) & (loads <= 45), "is not an axle load. Give it in tonnes, from 1 to 45.")
    if masses is not None:
        table.check("mass", masses > 0, "must be above 0.")
    sections, locomotives = table.texts("section"), table.texts("locomotive")
    for key, names in (("section", sections), ("locomotive", locomotives)):
        if any(names):
            table.check(key, [bool(fold(name)) for name in names], f"names no {key}. Fill it in on every row.")
    found: dict[tuple[object, ...], Norm] = {}
    for i in map(int, np.flatnonzero(~np.isnan(values))):
        mass_t = None if masses is None else float(masses[i])
        row = Norm(sections[i], locomotives[i], float(loads[i]), mass_t, float(values[i]))
        first = found.setdefault((fold(row.section), class_key(row.locomotive), row.axle_load_t, mass_t), row)
        if first.value != row.value:
            raise table.error(i, "norm", f"an earlier row gives {first.value:g} for the same train. Remove one.")
    if not found:
        raise table.error(None, "norm", "every cell is empty.")
    header = fold(table.header("norm"))
    units: list[Unit] = [unit for unit, names in _UNITS.items() if any(fold(name) in header for name in names)]
    return Norms(table.name, tuple(found.values()), units[0] if units else None, table.notes)
