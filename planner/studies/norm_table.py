"""A table of norms per 10⁴ t·km by consist mass and axle load, from the best card for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import ImpossibleRunError, InputError, OutOfTimeError
from ...common.units import HOUR, KILO
from ...models.readers import revised
from ...models.train import Train
from ...routes.line import Line, Restriction
from ..calc.result import Field, Listing, Sheet, Value
from ..card import Summary
from ..planning import plan as planning
from .depot_norms import Norms

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Cell:
    mass_t: float
    axle_load_t: float
    train: Train
    summary: Summary | None = None
    note: str | None = None  # why there is no card


def plan_cells(
    line: Line,
    train: Train,
    masses_t: Sequence[float],
    axle_loads_t: Sequence[float],
    *,
    time_s: float | None = None,
    supplement_percent: float | None = None,
    longest_m: float | None = None,
    from_station: str | None = None,
    to_station: str | None = None,
    restrictions: Sequence[Restriction] = (),
    progress: Callable[[str], None] = lambda _: None,
) -> list[Cell]:
    """Every train keeps one running time, as under a timetable. Without `time_s`, the slowest train sets it."""
    pairs = [(mass, load) for mass in sorted(set(masses_t), reverse=True) for load in sorted(set(axle_loads_t))]
    cells = [Cell(mass, load, revised(train, mass_t=mass, axle_load_t=load)) for mass, load in pairs]

    def planned(cell: Cell, time_s: float | None) -> Cell:
        if longest_m is not None and cell.train.length_m > longest_m:
            return replace(cell, note=f"the train is {cell.train.length_m:.0f} m long.")
        progress(f"planning {cell.mass_t:g} t at {cell.axle_load_t:g} t per axle")
        try:
            card = planning.plan(
                line,
                cell.train,
                time_s=time_s,
                supplement_percent=None if time_s else supplement_percent,
                from_station=from_station,
                to_station=to_station,
                restrictions=restrictions,
            )
        except (ImpossibleRunError, OutOfTimeError) as error:
            return replace(cell, note=str(error))
        return replace(cell, summary=card.summary)

    done = []
    for cell in cells:  # the heaviest and longest come first
        done.append(planned(cell, time_s))
        if time_s is None and (summary := done[-1].summary):
            time_s = summary.scheduled_time_s
    if not any(cell.summary for cell in done):
        raise ImpossibleRunError(f"no train of the table can make the run. The lightest: {done[-1].note}")
    return sorted(done, key=lambda cell: (cell.mass_t, cell.axle_load_t))


def norm_table(cells: Sequence[Cell], section: str, allowance: float = 0.0, depot: Norms | None = None) -> Sheet:
    """`allowance` is the share added to the optimum for real driving. The rows can be read back as a depot's norms."""
    train, run = cells[0].train, next(cell.summary for cell in cells if cell.summary)
    unit = train.energy.unit
    norms = [
        cell.summary.per_10k_tkm + allowance * abs(cell.summary.per_10k_tkm) if cell.summary else None for cell in cells
    ]
    notes = [f"{cell.mass_t:g} t at {cell.axle_load_t:g} t per axle: {cell.note}" for cell in cells if cell.note]
    theirs = [_depot_norm(depot, cell, section, notes) for cell in cells]
    if depot is not None and not any(theirs):
        raise InputError(notes[-1])
    excesses = [100 * (ours / other - 1) if ours and other else None for ours, other in zip(norms, theirs, strict=True)]
    common = (section, run.distance_m / KILO, run.scheduled_time_s / HOUR, train.locomotive)
    keys = ["section", "length_km", "time_h", "locomotive", "mass_t", "axle_load_t", f"norm_{unit.lower()}_per_1e4_tkm"]
    rows = [
        [*common, cell.mass_t, cell.axle_load_t, norm, cell.train.length_m, *((other, excess) if depot else ())]
        for cell, norm, other, excess in zip(cells, norms, theirs, excesses, strict=True)
    ]
    keys += ["train_length_m", *(("depot_per_10k_tkm", "excess_percent") if depot else ())]
    masses, loads = (sorted({getattr(cell, key) for cell in cells}) for key in ("mass_t", "axle_load_t"))

    def by_mass(values: Sequence[float | None]) -> list[Sequence[float | None]]:
        return [values[i : i + len(loads)] for i in range(0, len(values), len(loads))]

    def grid(title: str, values: Sequence[float | None], style: str) -> Listing:
        header = [Field("mass_t", "Mass, t", "g"), *(Field(f"{q:g}", f"{q:g} t/axle", style) for q in loads)]
        return Listing(None, title, header, [(mass, *row) for mass, row in zip(masses, by_mass(values), strict=True)])

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for number, (mass, ours, other) in enumerate(zip(masses, by_mass(norms), by_mass(theirs), strict=True)):
            axes.plot(loads, np.array(ours, float), "o-", color=f"C{number}", label=f"{mass:g} t")
            if depot:
                label = "the depot's norms" if number == len(masses) - 1 else None
                axes.plot(loads, np.array(other, float), "k--", marker=".", lw=1, label=label)
        axes.set(xlabel="Axle load, t", ylabel=f"{unit} per 10⁴ t·km")
        figure.legend(loc="outside lower center", ncols=6, frameon=False)

    listings = [
        Listing("norms", "", [Field(key, None) for key in keys], rows),
        grid(f"{unit} per 10⁴ t·km of the consist, without locomotives", norms, ".1f"),
    ]
    if depot:
        listings += [
            grid("The depot's norms", theirs, ".1f"),
            grid("Excess over the depot's norms, %", excesses, "+.1f"),
        ]
    figures: list[tuple[Field, Value]] = [
        (Field("time_s", "Running time, s", ".0f"), run.scheduled_time_s),
        (Field("distance_m", "Distance, m", ".0f"), run.distance_m),
        (Field("allowance_percent", "Allowance over the best card, %", "g"), 100 * allowance),
    ]
    notes = [
        *dict.fromkeys(notes),
        *(depot.notes if depot else ()),
        "These are calculated figures, not official norms.",
    ]
    return Sheet(f"Norms for {train.locomotive} on {section}", figures, listings, draw, notes)


def _depot_norm(depot: Norms | None, cell: Cell, section: str, notes: list[str]) -> float | None:
    try:
        return None if depot is None else depot.for_train(cell.train, section)
    except InputError as error:
        notes.append(str(error))
        return None
