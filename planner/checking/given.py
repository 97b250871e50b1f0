"""A card to be checked, as rows: a stored one, our own spreadsheet after editing, or a depot's table of currents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, get_args

import numpy as np

from ...common.errors import InputError
from ...common.files import Column, Source, Table, accounting, fold, read_table, shown
from ...common.files.quantities import CURRENT, MASS, NUMBER
from ...common.files.wording import listed, suggestion
from ...common.units import TONNE
from ...models.notch_names import notch_name
from ..card_record import CardRecord, HeldBy, Instruction, Purpose, Regime
from ..output.stored import read_cards
from ..planning.run import Pin, Run
from ..rows.drafting import draft_rows

SAME_M, SAME_T = 1.0, 1.0
AT_AN_END_M = 200.0  # a depot's row that misses an end of the run by less is meant to reach it
ATTENTIVE_FLOOR_KMH = 20.0  # under which such a driver takes full power
MOST_ROWS = 5000

_NUMBERS = "from_m to_m from_km to_km planned_to_m effort_percent from_kmh to_kmh to_s brake_step reduction_kpa"
_RESTATED = ("from_s", "release_m", "instruction", "text")  # of our own sheet: they follow from the other columns
_COLUMNS = (
    *(Column(key, units=NUMBER) for key in (*_NUMBERS.split(), "release_kmh")),
    *(Column(key) for key in ("held_by", "purpose", "pin", *_RESTATED)),
    Column("regime", ("mode", "режим"), required=True),
    Column("notch", ("motor_grouping", "grouping", "соединение", "позиция", "з'єднання", "позиція")),
    Column("mass", ("train_mass", "масса", "масса состава", "маса"), MASS, "t"),
    Column("km_start", ("км начала", "от км", "від км"), NUMBER),
    Column("km_end", ("км конца", "до км"), NUMBER),
    Column("min_current", ("current_min", "ток от", "струм від"), CURRENT, "A"),
    Column("max_current", ("current_max", "ток до", "струм до"), CURRENT, "A"),
)
_REGIMES: dict[str, Regime] = {fold(name): name for name in get_args(Regime)} | {
    fold(word): regime
    for regime, words in (
        ("traction", "power|тяга"),
        ("coast", "coasting|выбег|вибіг"),
        ("electric_brake", "electric_braking|regeneration|рекуперация|рекуперація"),
    )
    for word in words.split("|")
}  # pyright: ignore[reportAssignmentType]


@dataclass(frozen=True)
class Given:
    rows: list[Instruction]
    attentive: bool = False  # the rows leave the limits, the stops and the marks to the driver
    pins: tuple[Pin, ...] = ()
    time_s: float | None = None  # that it was planned for
    margins_share: float | None = None


class CardFile:
    """A file may hold cards for several masses."""

    def __init__(self, path: str) -> None:
        self.name, self.notes = Source.of(path).name, list[str]()
        self._path, self._stored = path, read_cards(path) if path.lower().endswith(".json") else []
        if self._stored:
            self.masses_t = [card.summary.consist_mass_t for card in self._stored]
        else:
            with accounting():
                self.masses_t = sorted(set(_masses_t(read_table(path, _COLUMNS)).tolist()) - {0.0})

    def mass_t(self, asked_t: float | None, train_t: float) -> float | None:
        """The mass of the card that is meant, where the file gives any."""
        wanted_t = train_t if asked_t is None else asked_t
        found = [mass for mass in self.masses_t if abs(mass - wanted_t) <= SAME_T]
        if found or len(self.masses_t) < 2:
            return next(iter(found or self.masses_t), None)
        masses = listed([f"{mass:g}" for mass in self.masses_t])
        raise InputError(f"{self.name} has cards for {masses} t, and none for {wanted_t:g} t. Pick one with --mass.")

    def given(self, run: Run, mass_t: float | None) -> Given:
        if self._stored:
            return self._from_stored(self._stored[self.masses_t.index(mass_t or 0.0)], run)
        with accounting() as account:
            table = read_table(self._path, _COLUMNS)
            table.at_most(MOST_ROWS)
            chosen = np.flatnonzero(np.isin(_masses_t(table), (0.0, mass_t or 0.0))).tolist()
            given = (_from_depot if "km_start" in table else _from_sheet)(table, chosen, run)
        self.notes = list(account.notes)
        return given

    def _from_stored(self, card: CardRecord, run: Run) -> Given:
        _check_length(self.name, card.segments[-1].to_m, run)
        known = {notch.name for notch in run.train.notches}
        if strange := [s.notch for s in card.segments if s.notch is not None and s.notch not in known]:
            raise InputError(f"{self.name}: the train has no notch {shown(strange[0])}. Give the card's own train.")
        rows = [_within_steps(row, run) for row in card.instructions or draft_rows(card, run.train)]
        return Given(rows, time_s=card.summary.time_s, margins_share=card.summary.margins_share)


def _masses_t(table: Table) -> np.ndarray:
    return table.numbers("mass", empty=0.0) / TONNE


def _within_steps(row: Instruction, run: Run) -> Instruction:
    steps = len(run.train.brakes.steps)
    return replace(row, brake_step=min(row.brake_step, steps) or None) if row.brake_step else row


def _check_length(name: str, end_m: float, run: Run) -> None:
    if abs(end_m - run.line.length_m) > SAME_M:
        raise InputError(
            f"{name} ends at {end_m:.0f} m and the run at {run.line.length_m:.0f} m. "
            "Name the card's own stretch with --from and --to."
        )


def _choice(table: Table, index: int, key: str, cell: str, known: dict[str, Any]) -> Any:
    if cell and fold(cell) not in known:
        raise table.error(
            index, key, f"{shown(cell)} is not known here. {suggestion(cell, sorted(set(known.values())))}"
        )
    return known.get(fold(cell))


def _regimes(table: Table, chosen: Sequence[int]) -> dict[int, Regime]:
    cells = table.texts("regime")
    table.check("regime", [bool(cell) for cell in cells], "must name a regime.")
    return {index: _choice(table, index, "regime", cells[index], _REGIMES) for index in chosen}


def _spellings(names: Sequence[str]) -> dict[str, str]:
    """Cyrillic comes last and so wins, as «Р» and «P» fold alike."""
    return {fold(notch_name(name, language)): name for language in ("en", "uk", "ru") for name in names}


def _position_m(table: Table, index: int, key: str, km: float, run: Run, near_m: float) -> float:
    places = run.line.chainage.positions(km)
    if not places:
        raise table.error(index, key, f"km {km:g} is not on this line.")
    return float(min(places, key=lambda at_m: abs(at_m - near_m)))


def _from_depot(table: Table, chosen: Sequence[int], run: Run) -> Given:
    train, end_m, regimes = run.train, run.line.length_m, _regimes(table, chosen)
    starts, ends, names = table.numbers("km_start"), table.numbers("km_end"), table.texts("notch")
    least, most = table.numbers("min_current", empty=math.nan), table.numbers("max_current", empty=math.nan)
    rows, reached_m = list[Instruction](), 0.0

    def coast_to(at_m: float) -> None:
        if at_m > reached_m:
            rows.append(Instruction(reached_m, at_m, "coast", 0.0, 0.0))

    for index in chosen:
        from_m = _position_m(table, index, "km_start", starts[index], run, reached_m)
        to_m, regime = _position_m(table, index, "km_end", ends[index], run, from_m), regimes[index]
        if to_m <= from_m or (rows and from_m < reached_m - SAME_M):
            raise table.error(index, "km_start", "the row runs against the train, or overlaps the one before it.")
        if regime in ("hold", "air_brake"):
            raise table.error(index, "regime", "this layout has no speeds. Leave a gap, and the driver will brake.")
        if to_m <= 0 or from_m >= end_m:
            continue  # of another stretch of the line
        from_m = 0.0 if from_m < AT_AN_END_M and not rows else max(from_m, reached_m)
        coast_to(from_m)
        row = Instruction(from_m, min(to_m, end_m), regime, 0.0, 0.0)
        if regime == "traction" and not train.stepless:
            notch = _choice(table, index, "notch", names[index] or "?", _spellings([n.name for n in train.notches]))
            row = replace(row, notch=notch)
        elif regime != "coast":
            groupings = [g.name for g in (train.groupings if regime == "traction" else train.brake_groupings)]
            amperes = [float(value) for value in (least[index], most[index]) if not math.isnan(value)]
            if regime == "electric_brake" and train.electric_brake is None:
                raise table.error(index, "regime", "this train has no electric brake.")
            if amperes and (min(amperes) < 0 or not train.notches[0].current_a.any()):
                raise table.error(
                    index, "max_current", "a current must be 0 or more, and the train must have currents."
                )
            grouping = _choice(table, index, "notch", names[index], _spellings(groupings)) if groupings else None
            setting = {"current_a": (min(amperes), max(amperes)), "effort_percent": 100.0} if amperes else {}
            row = replace(row, grouping=grouping, **setting)
        rows.append(row)
        reached_m = row.to_m
    if not rows:
        raise InputError(f"{table.name}: none of its rows lies on this run.")
    coast_to(end_m)
    return Given([replace(row, power_below_kmh=ATTENTIVE_FLOOR_KMH) for row in rows], attentive=True)


def _from_sheet(table: Table, chosen: Sequence[int], run: Run) -> Given:
    table.require("to_m", "to_kmh")
    figures = {key: table.numbers(key, empty=math.nan) for key in (*_NUMBERS.split(), "release_kmh")}
    words = {
        key: table.texts(key)
        for key in ("notch", "held_by", "purpose", "pin", *_RESTATED, "min_current", "max_current")
    }
    table.check("effort_percent", ~(abs(figures["effort_percent"] - 50) > 50), "must lie between 0 and 100.")
    steps = figures["brake_step"]
    table.check("brake_step", np.isnan(steps) | np.isin(steps, (1, 2, 3)), "must be 1, 2 or 3.")
    edges = [0.0, *(_edge_m(table, figures, pair, run) for pair in pairwise([*chosen, None]))]
    _check_length(table.name, edges[-1], run)
    regimes, notches = _regimes(table, chosen), _spellings([notch.name for notch in run.train.notches])
    rows, pins = list[Instruction](), list[Pin]()
    for index, (from_m, to_m) in zip(chosen, pairwise(edges), strict=True):
        if to_m < from_m:
            raise table.error(index, "to_m", f"the row ends at {to_m:.0f} m, before it begins at {from_m:.0f} m.")
        cell = {key: None if math.isnan(column[index]) else float(column[index]) for key, column in figures.items()}
        regime, to_kmh = regimes[index], cell["to_kmh"]
        if to_kmh is None and regime in ("hold", "air_brake"):
            raise table.error(index, "to_kmh", "the cell is empty. Give the speed to hold or to brake to.")
        named = regime == "traction" and not run.train.stepless
        row = Instruction(
            from_m,
            to_m,
            regime,
            cell["from_kmh"] or 0.0,
            cell["release_kmh"] or to_kmh or 0.0,
            notch=_choice(table, index, "notch", words["notch"][index] or "?", notches) if named else None,
            effort_percent=cell["effort_percent"],
            hold_kmh=to_kmh if regime == "hold" else None,
            held_by=_choice(table, index, "held_by", words["held_by"][index], {fold(w): w for w in get_args(HeldBy)}),
            purpose=_choice(table, index, "purpose", words["purpose"][index], {fold(w): w for w in get_args(Purpose)}),
            brake_step=None if cell["brake_step"] is None else int(cell["brake_step"]),
            reduction_kpa=cell["reduction_kpa"],
        )
        rows.append(_within_steps(_with_ending(row, to_kmh == 0, run), run))
        if fold(words["pin"][index]) not in ("", "0", "no", "false", fold("нет"), fold("ні")):
            pins.append(Pin(from_m, to_m, regime, row.notch, row.effort_percent))
    time_s = float(figures["to_s"][chosen[-1]])
    return Given(rows, pins=tuple(pins), time_s=time_s if time_s > 0 else None)


def _with_ending(row: Instruction, at_rest: bool, run: Run) -> Instruction:
    if at_rest and row.purpose == "recharge":
        return replace(row, ends="speed", wait_s=run.train.brakes.restart_wait_s)
    if at_rest:
        return replace(row, ends="stop")
    return replace(row, ends="speed") if row.regime == "air_brake" and row.to_kmh < row.from_kmh else row


def _edge_m(table: Table, figures: dict[str, np.ndarray], pair: tuple[int | None, int | None], run: Run) -> float:
    """Four cells give the place between two rows. Whichever has been edited outranks the others."""
    index, following = pair
    assert index is not None
    planned_m, given = float(figures["planned_to_m"][index]), list[float]()
    for row, end in ((index, "to"), (following, "from")):
        if row is not None:
            given.append(float(figures[f"{end}_m"][row]))
            if not math.isnan(km := float(figures[f"{end}_km"][row])):
                given.append(_position_m(table, row, f"{end}_km", km, run, np.nan_to_num(given[0])))
    given = [at_m for at_m in given if not math.isnan(at_m)]
    edited = [at_m for at_m in given if not abs(at_m - planned_m) <= SAME_M] or given
    if not edited:
        raise table.error(index, "to_m", "the cell is empty. Say where the row ends.")
    if max(edited) - min(edited) > SAME_M:
        places = f"{min(edited):.0f} m and {max(edited):.0f} m"
        raise table.error(index, "to_m", f"this row and the next give two places between them, {places}. Keep one.")
    return edited[0]
