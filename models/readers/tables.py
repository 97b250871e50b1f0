"""A locomotive from a depot's tables: main data, traction, electric braking, heating and resistance."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from ...common.files import Column, Source, Table, fold, read_tables, shown
from ...common.files import quantities as q
from ...common.files.wording import suggestion
from ...common.units import HOUR, KILO, KMH, MINUTE, TONNE, G
from ..library import class_key
from ..resistance import Track
from . import table_curves
from .locomotive import TOP_KMH
from .section import Section
from .table_curves import CURVE_COLUMNS, is_one_of

_POWER_FACTOR: Final = 0.8  # of AC auxiliaries, an estimate
_USUAL_NAME: Final = re.compile(r"(vehicles?|traction|regeneration|braking|thermal|resistance)\.(csv|tsv|xlsx)", re.I)
_COLUMNS: Final = (
    Column("id", ("class", "series", "locomotive", "серия", "серія", "локомотив")),
    Column("name", ("название", "наименование", "назва")),
    Column("service", ("род службы", "рід служби")),
    Column("line_voltage", ("voltage", "напряжение", "напруга"), q.VOLTAGE, "V"),
    Column("mass", ("масса", "маса"), q.MASS, "t"),
    Column("length", ("длина", "довжина"), q.LENGTH, "m"),
    Column("max_speed", ("конструкционная скорость", "конструкційна швидкість", "vmax"), q.SPEED, "km/h"),
    Column("rated_speed", ("расчетная скорость", "розрахункова швидкість"), q.SPEED, "km/h"),
    Column("rated_effort", ("rated_force", "расчетная сила тяги", "розрахункова сила тяги"), q.FORCE),
    Column("aux_power", ("auxiliary", "собственные нужды", "власні потреби"), q.POWER, "kW"),
    Column("aux_current", ("ток собственных нужд", "струм власних потреб"), q.CURRENT, "A"),
    Column("idle_fuel", ("расход на холостом ходу", "витрата на холостому ходу"), q.FUEL_RATE),
    Column("allowed_rise", ("допустимый перегрев", "допустимий перегрів"), q.TEMPERATURE_RISE),
    Column("thermal_time_constant", ("time_constant", "постоянная времени", "стала часу"), q.DURATION, "min"),
    Column(
        "steady_rise", ("установившийся перегрев", "усталений перегрів", "перегрев", "перегрів"), q.TEMPERATURE_RISE
    ),
    Column("track", ("путь", "тип пути", "колія", "тип колії")),
    Column("mode", ("режим",)),
    *(Column(key, (), q.NUMBER) for key in "abc"),
    *CURVE_COLUMNS,
)
_TRACK_WORDS: Final = {"jointed": ("jointed", "звен", "ланк"), "welded": ("welded", "бесстык", "безстик", "cwr")}
_MODE_WORDS: Final = {
    "resistance_n_per_kn": ("power", "traction", "под ток", "під струм", "тяг"),
    "coasting_resistance_n_per_kn": ("coast", "на холост", "холост", "выбег", "вибіг"),
}


@dataclass(frozen=True)
class _Rows:
    """One locomotive's rows of a table."""

    table: Table
    indices: list[int]


def is_usual_name(name: str) -> bool:
    return _USUAL_NAME.fullmatch(re.split(r"[/\\]", name)[-1]) is not None


def translate(files: Sequence[Source], written: Section, track: Track) -> dict[str, Any]:
    """The tables as the content of a `[locomotive]` table. `written` is the train file's own, which outranks them."""
    tables = _by_role([table for file in files for table in read_tables(file, _COLUMNS)], written)
    identity = _identity(tables, written)
    parts = {role: rows for role, table in tables.items() if (rows := _rows_of(table, identity)).indices}
    if "traction" not in parts:
        raise tables["traction"].error(None, None, f"there are no rows for {shown(identity)}.")
    notes = [note for table in tables.values() for note in table.notes]
    entry: dict[str, Any] = {"name": identity or files[0].stem, "smooth": True}
    main = _main_data(parts["vehicles"]) if "vehicles" in parts else {}
    limit_c, time_constant_min = main.pop("limit_c", None), main.pop("time_constant_min", None)
    aux_current_a = main.pop("aux_current_a", None)
    entry |= main
    known = Section(entry | written.values, written.file, written.path)
    voltage_v = known.optional("voltage_v", 100, 60_000)
    if "auxiliary_kw" not in known and "idle_fuel_kg_h" not in known:
        if aux_current_a and voltage_v:
            entry["auxiliary_kw"] = aux_current_a * voltage_v / KILO * (_POWER_FACTOR if voltage_v > 6000 else 1)
            notes.append(f"The auxiliary power, {entry['auxiliary_kw']:.0f} kW, follows from the auxiliary current.")
        else:
            notes.append("The tables give no auxiliary power, so none is counted; set auxiliary_kw to add it.")
    weight_n = known.number("mass_t", 1, 20_000) * TONNE * G
    top_m_s = known.number("max_speed_kmh", 5, TOP_KMH) * KMH
    traction = parts["traction"]
    entry |= table_curves.traction(traction.table, traction.indices, known, weight_n, notes)
    if "braking" in parts and known.switch("electric_brake") is not False:
        braking = parts["braking"]
        entry["electric_brake"] = table_curves.braking(braking.table, braking.indices, known, weight_n, top_m_s, notes)
    if "thermal" in parts and ((limit_c and time_constant_min) or "heating" in written):
        ratings = {"limit_c": limit_c, "time_constant_min": time_constant_min}
        entry["heating"] = _thermal(parts["thermal"]) | {key: value for key, value in ratings.items() if value}
    elif "heating" not in written:
        notes.append("The tables lack the heating curve, its limit or its time constant, so heating is not checked.")
    if "resistance" in parts:
        entry |= _resistance(parts["resistance"], track)
    return entry | {"notes": notes}


def _role(table: Table) -> str | None:
    if "steady_rise" in table:
        return "thermal"
    if "speed" in table or "force" in table or "braking_force" in table:
        named = any(word in table.label.casefold() for word in ("regen", "brak", "рекуп", "торм", "гальм"))
        plainly = "braking_force" in table or fold(table.header("position")) == "curve"
        return "braking" if named or (plainly and "traction" not in table.label.casefold()) else "traction"
    if any(key in table for key in ("a", "b", "c", "mode", "track")):
        return "resistance"
    return "vehicles" if any(key in table for key in ("mass", "max_speed", "line_voltage")) else None


def _by_role(tables: list[Table], written: Section) -> dict[str, Table]:
    roles: dict[str, Table] = {}
    for table in tables:
        role = _role(table)
        if role is None and table.sheet is None:
            raise table.error(None, None, "no header of a locomotive's table was found. Check the column names.")
        if role in roles:
            raise table.error(
                None, None, f"this and {roles[role].name} are both {role} tables. Keep one, or rename it."
            )
        if role is not None and not len(table) and table.sheet is None:
            raise table.error(None, None, "there are no rows under the header. Fill the table in, or leave it out.")
        if role is not None:
            roles[role] = table
    if "traction" not in roles:
        raise written.error("tables", "none of them gives traction, with the columns position, speed_kmh and force_kN")
    return roles


def _carried_down(texts: list[str]) -> list[str]:
    """A name that is written once holds for the rows under it."""
    for i in range(1, len(texts)):
        texts[i] = texts[i] or texts[i - 1]
    return texts


def _identity(tables: dict[str, Table], written: Section) -> str:
    """The id of the locomotive that is meant; empty if the tables have no ids."""
    ids = [name for name in dict.fromkeys(tables["traction"].texts("id")) if name]
    if not ids:
        return written.text("class", "")
    wanted = written.text("class" if "class" in written else "name", "")
    aliases = {name: name for name in ids}
    if "vehicles" in tables:
        pairs = zip(tables["vehicles"].texts("name"), tables["vehicles"].texts("id"), strict=True)
        aliases |= {name: key for name, key in pairs if name and key in ids and name not in ids}
    match = aliases.get(wanted) or next((v for k, v in aliases.items() if class_key(k) == class_key(wanted)), None)
    if match is None and (len(ids) > 1 or "class" in written):
        problem = f"{shown(wanted)} is not in the tables." if wanted else "is needed: the tables hold several."
        raise written.error("class", f"{problem} {suggestion(wanted, ids)}")
    return match or ids[0]


def _rows_of(table: Table, identity: str) -> _Rows:
    ids = _carried_down(table.texts("id"))
    own = {name for name in set(ids) if not name or not identity or class_key(name) == class_key(identity)}
    return _Rows(table, [i for i, name in enumerate(ids) if name in own])


def _main_data(rows: _Rows) -> dict[str, Any]:
    table, (row, *others) = rows.table, rows.indices
    if others:
        raise table.error(others[0], None, "this is a second row for the same locomotive. Keep one.")
    entry: dict[str, Any] = {}
    for column, key, unit, low, high in (
        ("mass", "mass_t", TONNE, 1, 20_000),
        ("length", "length_m", 1.0, 1, 5000),
        ("max_speed", "max_speed_kmh", KMH, 5, TOP_KMH),
        ("line_voltage", "voltage_v", 1.0, 100, 60_000),
        ("rated_speed", "rated_speed_kmh", KMH, 1, TOP_KMH),
        ("rated_effort", "rated_effort_kn", KILO, 0.1, 20_000),
        ("aux_power", "auxiliary_kw", KILO, 0, 1e4),
        ("aux_current", "aux_current_a", 1.0, 0, 1e4),
        ("idle_fuel", "idle_fuel_kg_h", 1 / HOUR, 0, 5000),
        ("allowed_rise", "limit_c", 1.0, 25, 2000),
        ("thermal_time_constant", "time_constant_min", MINUTE, 0.1, 1000),
    ):
        value = float(table.numbers(column, empty=math.nan)[row] / unit)
        if value == 0 or math.isnan(value):  # zero stands for unknown
            continue
        if not low <= value <= high:
            raise table.error(
                row, column, f"{value:g} is outside {low:g} to {high:g} for {key}. Check it and its unit."
            )
        entry[key] = value
    if is_one_of(table.texts("service")[row], ("emu", "dmu", "multiple", "электропоезд", "електропоїзд", "мвпс")):
        entry["multiple_unit"] = True
    return entry


def _thermal(rows: _Rows) -> dict[str, Any]:
    table = rows.table
    table.require("motor_current")
    current, rise = (table.numbers(key, empty=math.nan) for key in ("motor_current", "steady_rise"))
    points = [(0.0, 0.0)]  # no current, no rise
    for i in sorted(
        (i for i in rows.indices if not (np.isnan(rise[i]) and np.isnan(current[i]))), key=lambda i: current[i]
    ):
        if current[i] == 0 and rise[i] == 0:
            continue
        if not (points[-1][0] < current[i] <= 20_000 and points[-1][1] <= rise[i] <= 5000):
            raise table.error(i, "steady_rise", "the rise must grow with the current, and both must be given.")
        points.append((float(current[i]), float(rise[i])))
    if len(points) < 2:
        raise table.error(None, None, "there is no point with a current above zero.")
    return {"current_a": [point[0] for point in points], "steady_rise_c": [point[1] for point in points]}


def _resistance(rows: _Rows, track: Track) -> dict[str, Any]:
    table = rows.table
    table.require("mode", "a", "b", "c")
    coefficients = np.array([table.numbers(key, empty=math.nan) for key in "abc"]).T
    tracks, modes = _carried_down(table.texts("track")), table.texts("mode")
    entry = {}
    for i in rows.indices:
        kind = next((k for k, words in _TRACK_WORDS.items() if is_one_of(tracks[i], words)), None)
        key = next((k for k, words in _MODE_WORDS.items() if is_one_of(modes[i], words)), None)
        if tracks[i] and kind is None:
            raise table.error(i, "track", f"{shown(tracks[i])} is not known. Write jointed or welded.")
        if key is None:
            raise table.error(i, "mode", f"{shown(modes[i])} is not known. Write power or coast.")
        if not ((coefficients[i] >= 0) & (coefficients[i] <= (100, 1, 0.1))).all():
            raise table.error(i, None, "a, b and c must give a + b·v + c·v² in N/kN with v in km/h. Check them.")
        if kind in (None, track):
            if key in entry:
                raise table.error(i, None, "this is a second row for the same track and mode. Keep one.")
            entry[key] = coefficients[i].tolist()
    return entry
