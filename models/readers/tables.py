"""A locomotive from a depot's tables: main data, traction, electric braking, heating and resistance."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from ...common.errors import InputError
from ...common.files import Column, Source, Table, each, fold, shown, together
from ...common.files import quantities as q
from ...common.files.wording import listed, suggestion
from ...common.units import HOUR, KILO, KMH, MINUTE, TONNE, G
from ..energy import LEAST_AC_V
from ..library import class_key
from ..resistance import Track
from . import table_curves
from .form import MODE_WORDS, TRACK_WORDS, Sheet, tables_of, word_in
from .locomotive import TOP_KMH
from .points import longest_rising, set_aside
from .section import Section
from .table_curves import CURVE_COLUMNS, is_one_of

_POWER_FACTOR: Final = 0.8  # of AC auxiliaries, an estimate
_TONNES_PER_M: Final = {False: 5.5, True: 2.3}  # of a locomotive, and of a multiple unit; on the long side
_USUAL_NAME: Final = re.compile(r"(vehicles?|traction|regeneration|braking|thermal|resistance)\.(csv|tsv|xlsx)", re.I)
_COLUMNS: Final = (
    Column("id", ("class", "series", "locomotive", "серия", "серія", "локомотив")),
    Column("name", ("название", "наименование", "назва", "серия, наименование", "серія, назва")),
    Column("service", ("род службы", "рід служби", "назначение", "призначення", "назначение, род службы")),
    Column("motor", ("тип тягового двигателя", "тип тягового двигуна", "тип двигателя")),
    Column(
        "line_voltage",
        ("voltage", "напряжение", "напруга", "номинальное напряжение", "номінальна напруга"),
        q.VOLTAGE,
        "V",
    ),
    Column("mass", ("масса", "маса"), q.MASS, "t"),
    Column("length", ("длина", "довжина"), q.LENGTH, "m"),
    Column(
        "max_speed",
        (
            "конструкционная скорость",
            "конструкційна швидкість",
            "vmax",
            "максимальная скорость",
            "допустимая скорость",
            "speed_limit",
        ),
        q.SPEED,
        "km/h",
    ),
    Column("rated_speed", ("расчетная скорость", "розрахункова швидкість"), q.SPEED, "km/h"),
    Column("rated_effort", ("rated_force", "расчетная сила тяги", "розрахункова сила тяги"), q.FORCE),
    Column(
        "aux_power",
        ("auxiliary", "собственные нужды", "власні потреби", "мощность собств. нужд", "мощность собственных нужд"),
        q.POWER,
        "kW",
    ),
    Column("aux_current", ("ток собственных нужд", "струм власних потреб", "ток собств. нужд"), q.CURRENT, "A"),
    Column("idle_fuel", ("расход на холостом ходу", "витрата на холостому ходу"), q.FUEL_RATE),
    Column(
        "allowed_rise",
        ("допустимый перегрев", "допустимий перегрів", "допустимое превышение температуры обмотки"),
        q.TEMPERATURE_RISE,
    ),
    Column(
        "thermal_time_constant",
        ("time_constant", "постоянная времени", "стала часу", "тепловая постоянная"),
        q.DURATION,
        "min",
    ),
    Column(
        "steady_rise",
        ("установившийся перегрев", "усталений перегрів", "перегрев", "перегрів", "установившаяся температура"),
        q.TEMPERATURE_RISE,
    ),
    Column("track", ("путь", "тип пути", "колія", "тип колії")),
    Column("mode", ("режим",)),
    *(Column(key, (), q.NUMBER) for key in "abc"),
    *CURVE_COLUMNS,
)
_RESISTANCE_KEYS: Final = {"power": "resistance_n_per_kn", "coast": "coasting_resistance_n_per_kn"}
_MULTIPLE_UNITS: Final = ("emu", "dmu", "multiple", "электропоезд", "електропоїзд", "электрич", "електрич", "мвпс")
_LOCOMOTIVES: Final = ("freight", "passenger", "груз", "пас", "вантаж", "shunt", "манев")
_MAIN_DATA: Final = (  # column, key of the train file, its unit, its range
    ("mass", "mass_t", TONNE, 1, 20_000),
    ("length", "length_m", 1.0, 1, 5000),
    ("max_speed", "max_speed_kmh", KMH, 5, TOP_KMH),
    ("line_voltage", "voltage_v", 1.0, 100, 60_000),
    ("rated_speed", "rated_speed_kmh", KMH, 1, TOP_KMH),
    ("rated_effort", "rated_effort_kn", KILO, 0.1, 20_000),
    ("aux_power", "auxiliary_kw", KILO, 0, 1e4),
    ("aux_current", "aux_current_a", 1.0, 0, 1e4),
    ("idle_fuel", "idle_fuel_kg_h", 1 / HOUR, 0, 5000),
)
_RATINGS: Final = (
    ("allowed_rise", "limit_c", 1.0, 25, 2000),
    ("thermal_time_constant", "time_constant_min", MINUTE, 0.1, 1000),
)


@dataclass(frozen=True)
class _Rows:
    """One locomotive's rows of a table."""

    table: Table
    indices: list[int]

    def text(self, key: str) -> str:
        return self.table.texts(key)[self.indices[0]]

    def figures(self, wanted: Sequence[tuple[str, str, float, float, float]]) -> dict[str, float]:
        """Those that are given once for the locomotive, by their keys in a train file. Zero stands for unknown."""

        def figure(column: str, key: str, unit: float, low: float, high: float) -> dict[str, float]:
            values = self.table.numbers(column, empty=0.0) / unit
            given = [i for i in self.indices if values[i]]
            for i in given:
                if values[i] != values[given[0]]:
                    raise self.table.error(i, column, "differs from the value before it. Give just one.")
                if not low <= values[i] <= high:
                    problem = f"{values[i]:g} is outside {low:g} to {high:g} for {key}. Check it and its unit."
                    raise self.table.error(i, column, problem)
            return {key: float(values[given[0]])} if given else {}

        return {key: value for one in each(lambda row: figure(*row), wanted) for key, value in one.items()}


def is_usual_name(name: str) -> bool:
    return _USUAL_NAME.fullmatch(re.split(r"[/\\]", name)[-1]) is not None


def whole_workbook(source: Source) -> dict[str, Any] | None:
    """The content of a `[locomotive]` table, if the workbook holds a locomotive."""
    tables = tables_of(source, _COLUMNS)
    if not any("speed" in table and "force" in table for table in tables):
        return None
    return _translate(tables, source.stem, Section({}, source.name), "jointed")


def translate(files: Sequence[Source], written: Section, track: Track) -> dict[str, Any]:
    """The tables as the content of a `[locomotive]` table. `written` is the train file's own, which outranks them."""
    return _translate([table for file in files for table in tables_of(file, _COLUMNS)], files[0].stem, written, track)


def _translate(found: list[Table], file_name: str, written: Section, track: Track) -> dict[str, Any]:
    tables = _by_role(found, written)
    identity, notes = _identity(tables, written), list[str]()
    parts = {role: rows for role, table in tables.items() if (rows := _rows_of(table, identity)).indices}
    if "traction" not in parts:
        whose = f"for {shown(identity)}" if identity else "with figures"
        raise tables["traction"].error(None, None, f"there are no rows {whose}.")
    ids = dict.fromkeys(name for table in tables.values() for name in table.texts("id"))
    if others := [shown(name) for name in ids if name and identity and class_key(name) != class_key(identity)]:
        notes.append(f"The tables' rows of other locomotives are left out: {listed(others, 4)}.")
    vehicle = parts.get("vehicles")
    name = identity or (vehicle and (vehicle.text("name") or vehicle.text("id"))) or file_name
    entry: dict[str, Any] = {"name": name, "smooth": True} | (_main_data(vehicle, written, notes) if vehicle else {})
    _add_auxiliaries(entry, written, vehicle, notes)
    known = Section(entry | written.values, written.file, written.path)
    weight_n = known.number("mass_t", 1, 20_000) * TONNE * G
    top_m_s = known.number("max_speed_kmh", 5, TOP_KMH) * KMH
    induction = vehicle is not None and is_one_of(vehicle.text("motor"), ("асинхр", "asynch", "induction"))
    if vehicle and not induction:
        vehicle.table.give_back("motor")
    traction, braking = parts["traction"], parts.get("braking")
    if braking and known.switch("electric_brake") is False:
        braking.table.set_aside("the train file turns the electric brake off")
        braking = None
    for keys in together(
        lambda: table_curves.traction(traction.table, traction.indices, known, weight_n, notes, induction=induction),
        lambda: (
            table_curves.braking(braking.table, braking.indices, known, weight_n, top_m_s, notes) if braking else {}
        ),
        lambda: _heating(parts.get("thermal"), vehicle, written, notes),
        lambda: _resistance(parts["resistance"], track, notes) if "resistance" in parts else {},
    ):
        entry |= keys
    if not known.flag("stepless", "stepless" in entry):  # a notched locomotive's card names no groupings
        entry.pop("brake_groupings", None)
    if induction and "heating" not in entry and "heating" not in written:
        _drop_token_currents(entry, notes)
    if outranked := [key for key in written.values if key in entry and key not in ("name", "notes")]:
        notes.append(f"The train file's own {listed(outranked)} is used, and not that of the tables.")
    return entry | {"notes": list(dict.fromkeys(notes))}


def _drop_token_currents(entry: dict[str, Any], notes: list[str]) -> None:
    """The form asks for a motor current, so for an induction drive one figure is put in every row."""
    currents = np.concatenate([notch["motor_current_a"] for notch in entry["notches"]])
    if (usual := float(np.median(currents))) and np.mean(currents == usual) > 0.7:
        for curve in (*entry["notches"], entry.get("electric_brake", {})):
            curve.pop("motor_current_a", None)
        notes.append(f"The motor current is {usual:g} A at any effort, so it is taken as unknown.")


def _add_auxiliaries(entry: dict[str, Any], written: Section, vehicle: _Rows | None, notes: list[str]) -> None:
    current_a, known = entry.pop("aux_current_a", None), Section(entry | written.values, written.file, written.path)
    voltage_v = known.optional("voltage_v", 100, 60_000)
    if "auxiliary_kw" in known or "idle_fuel_kg_h" in known:
        if vehicle:
            vehicle.table.give_back("aux_current")
    elif current_a and voltage_v:
        entry["auxiliary_kw"] = current_a * voltage_v / KILO * (_POWER_FACTOR if voltage_v >= LEAST_AC_V else 1)
        notes.append(f"The auxiliary power, {entry['auxiliary_kw']:.0f} kW, follows from the auxiliary current.")
    else:
        notes.append("The tables give no auxiliary power, so none is counted; set auxiliary_kw to add it.")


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
        if role is None:
            table.set_aside("it has no header of a locomotive's table")
        elif not len(table) and table.sheet is None and not isinstance(table, Sheet):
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


def _main_data(rows: _Rows, written: Section, notes: list[str]) -> dict[str, Any]:
    if len(rows.indices) > 1:
        raise rows.table.error(rows.indices[1], None, "this is a second row for the same locomotive. Keep one.")
    entry: dict[str, Any] = rows.figures(_MAIN_DATA)
    service = rows.text("service")
    if is_one_of(service, _MULTIPLE_UNITS):
        entry["multiple_unit"] = True
    elif service and not is_one_of(service, _LOCOMOTIVES):
        notes.append(f"The service {shown(service)} is not known, so this is taken as a locomotive.")
    if isinstance(rows.table, Sheet) and "length_m" not in entry and "length_m" not in written and "mass_t" in entry:
        entry["length_m"] = round(entry["mass_t"] / _TONNES_PER_M["multiple_unit" in entry]) or 1
        notes.append(f"The tables give no length, so {entry['length_m']} m is taken from the mass.")
    missing = [row for row in _MAIN_DATA[:3] if row[1] not in entry and row[1] not in written]
    if missing:
        column, key, *_ = missing[0]
        place = rows.table.where(rows.indices[0], column) if column in rows.table else rows.table.name
        raise InputError(f"{place}: there is no figure for {key}. Give it here, or in the train file's [locomotive].")
    return entry


def _heating(rows: _Rows | None, vehicle: _Rows | None, written: Section, notes: list[str]) -> dict[str, Any]:
    ratings = {key: value for part in (vehicle, rows) if part for key, value in part.figures(_RATINGS).items()}
    curve = _thermal(rows, notes) if rows else {}
    if curve and (len(ratings) == len(_RATINGS) or "heating" in written):
        return {"heating": curve | ratings}
    if "heating" not in written:
        notes.append("The tables lack the heating curve, its limit or its time constant, so heating is not checked.")
    return {}


def _thermal(rows: _Rows, notes: list[str]) -> dict[str, Any]:
    table = rows.table
    table.require("motor_current")
    current, rise = (table.numbers(key, empty=math.nan) for key in ("motor_current", "steady_rise"))
    given = [i for i in rows.indices if np.nan_to_num(current[i]) or np.nan_to_num(rise[i])]
    sound = sorted((i for i in given if 0 < current[i] <= 20_000 and 0 <= rise[i] <= 5000), key=lambda i: current[i])
    sound = [i for n, i in enumerate(sound) if not n or current[i] > current[sound[n - 1]] + 1e-3]
    kept = [sound[n] for n in longest_rising([rise[i] + 1e-9 * current[i] for i in sound])]
    if not isinstance(table, Sheet):  # the fault is where the rise falls
        kept = [i for n, i in enumerate(sound) if not n or rise[i] >= rise[sound[n - 1]]]
    problem = "the rise must grow with the current, and both must be given."
    set_aside(table, [(i, "steady_rise", problem) for i in sorted(set(given) - set(kept))], notes)
    if not rise[kept].any():
        if isinstance(table, Sheet):
            return {}
        raise table.error(None, None, "there is no point with a current above zero.")
    return {"current_a": [0.0, *current[kept].tolist()], "steady_rise_c": [0.0, *rise[kept].tolist()]}


def _resistance(rows: _Rows, track: Track, notes: list[str]) -> dict[str, Any]:
    table = rows.table
    table.require("mode", "a", "b", "c")
    coefficients = np.array([table.numbers(key, empty=math.nan) for key in "abc"]).T
    tracks, modes = _carried_down(table.texts("track")), table.texts("mode")
    entry = {}
    for i in rows.indices:
        kind, mode = word_in(tracks[i], TRACK_WORDS), word_in(modes[i], MODE_WORDS)
        if tracks[i] and kind is None:
            raise table.error(i, "track", f"{shown(tracks[i])} is not known. Write jointed or welded.")
        if mode is None:
            raise table.error(i, "mode", f"{shown(modes[i])} is not known. Write power or coast.")
        if kind not in (None, track):
            notes.append(f"The tables' resistance on {kind} track is left out, as the train's track is {track}.")
        elif not np.nan_to_num(coefficients[i]).any():
            notes.append(f"{table.where(i)}: there are no figures, so the row is left out.")
        elif not ((coefficients[i] >= 0) & (coefficients[i] <= (100, 1, 0.1))).all():
            raise table.error(i, None, "a, b and c must give a + b·v + c·v² in N/kN with v in km/h. Check them.")
        elif _RESISTANCE_KEYS[mode] in entry:
            raise table.error(i, None, "this is a second row for the same track and mode. Keep one.")
        else:
            entry[_RESISTANCE_KEYS[mode]] = coefficients[i].tolist()
    return entry
