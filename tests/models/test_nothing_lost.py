"""Change, add or drop any one part of a train's files: the train changes, a note names the part, or it is refused."""

import csv
import json
import random
import tomllib

import pytest
from changes import altered, parts, table_changes, with_change
from train_samples import DIESEL, MAIN, OSRD, RAILTOOLKIT, TABLES, TTOBENCH, WAGONS, facts, form, workbook

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.models.readers import read_train

SHARE = 0.3  # of the changes to tables that are tried
# No sample states a default, since dropping that rightly changes nothing.
SHORT = {
    "name": "2401",
    "locomotive": {"class": "2ES6", "count": 2, "mass_t": 196, "heating": {"limit_c": 150}, "other_voltages_v": [1500]},
    "wagons": [
        {"type": "tank", "count": 30, "mass_t": 80, "bearings": "plain"},
        {"type": "flat", "count": 9, "empty": True},
    ],
    "brakes": {"braking_ratio": 0.35, "release_s": 44, "step_shares": [0.25, 0.45, 0.7], "locomotive_brake_kn": 200}
    | {"reductions_kpa": [60, 100, 150], "stopping_distances": [{"distance_m": 900, "steep_distance_m": 1100}]},
    "margins": {"speed_kmh": 3, "approach_m": 300},
    "conditions": {"track": "welded", "adhesion": 0.9, "air_temperature_c": -30, "wind_m_s": 7, "line_voltage_v": 2900},
    "banker": {"locomotive": "VL10", "from_m": 100, "to_m": 900},
    "max_current_a": 600,
    "max_speed_kmh": 80,
}
BRAKING = {"max reg braking force": {"unit": "kN", "value": 90}, "efficiency reg brake": {"unit": "%", "value": 70}}
DOCUMENTS = {
    "short": SHORT,
    "written out": tomllib.loads(DIESEL.replace("[1.9,", "[1.8,").replace("[2.4,", "[2.5,")),
    "TTOBench": TTOBENCH | BRAKING | {"metadata": {"id": "unit", "license": "CC0"}},
    "OSRD": OSRD,
    "railtoolkit": RAILTOOLKIT,
}
# These say which format a file is in, or repeat what its other keys show.
LABELS = {"schema", "schema_version", "railjson_version", "type", "is_electric", "power_type"}


def lost(read, given, changed, name=""):
    """Whether a change goes unseen."""
    try:
        train = read(changed)
    except InputError:
        return False
    named = bool(name) and any(f"{name}'" in note for note in train.notes)
    return (facts(train), train.notes) == (facts(given), given.notes) and not named


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_no_key_of_a_document_is_lost(kind):
    def read(document):
        return read_train(Source("train.json", json.dumps(document).encode()))

    rng, document, unseen = random.Random(1), DOCUMENTS[kind], []
    given = read(document)
    unseen += ["a new key"] * lost(read, given, document | {"zq": 1})
    for path, value in parts(document):
        changes = {} if path[-1] in LABELS else {"dropped": lambda node, key: node.pop(key)}
        if isinstance(value, dict):
            changes["with a new key"] = lambda node, key: node[key].update(zq=1)
        elif isinstance(value, list):
            changes["with one more"] = lambda node, key: node[key].append(node[key][-1])
        elif path[-1] != "schema":
            changes["changed"] = lambda node, key: node.__setitem__(key, altered(node[key], rng))
        for how, change in changes.items():
            if lost(read, given, with_change(document, path, change), str(path[-1])):
                unseen.append((path, how))
    assert unseen == []


def unseen_in(sheets, read, data, share):
    """The changes that go unseen, among a random share of them all."""
    rng, given, unseen = random.Random(2), read(sheets), []
    left_out = " ".join(note for note in given.notes if "left out" in note)
    for title, rows in sheets.items():
        for r, c, what, changed in table_changes(rows, rng, lambda r, c, t=title: data(t, r, c)):
            names = [rows[0][c]] if c is not None and c < len(rows[0]) else []
            names += rows[r][:1] if r is not None else []
            welded = r is not None and any(word in str(rows[: r + 1]) for word in ("welded", "Бесстык"))
            named = any(f"'{name}'" in left_out for name in names) or (welded and "welded" in left_out)
            if rng.random() < share and not named and lost(read, given, sheets | {title: changed}):
                unseen.append((title, r, c, what))
    return unseen


def test_no_cell_of_a_locomotives_tables_is_lost():
    def number(text):
        return float(text) if text[:1].isdigit() else text

    def read(tables):
        texts = {
            name: "\n".join(",".join("" if c is None else str(c) for c in row) for row in rows)
            for name, rows in tables.items()
        }
        files = tuple(Source(f"{name}.csv", text.encode()) for name, text in texts.items())
        return read_train(Source("t.toml", f'{WAGONS}locomotive.tables = "."'.encode(), companions=files))

    tables = {name: [list(map(number, row)) for row in csv.reader(text.splitlines())] for name, text in TABLES.items()}
    tables = {name: [row[1:] for row in rows] for name, rows in tables.items()}  # one locomotive needs no id
    tables["resistance"][1][0], tables["resistance"][2][0] = None, None  # for any track
    tables["regeneration"][4:] = [["max", 50, 240, 400, 800], [None, 80, 150, 390, 800]]
    assert unseen_in(tables, read, lambda title, r, c: (title, r, c) != ("regeneration", 4, 0), SHARE) == []


def test_no_cell_of_a_workbook_is_lost():
    sheets = form(MAIN | {"Назначение, род службы": "электричка"}, size=5)

    def data(title, r, c):
        cell = [*sheets[title][r], *[None] * c][c]
        counts = ("Хар." in title and c == 0 and isinstance(cell, int)) or ("Теплов" in title and r == 2)
        return (
            not counts
            and "ИЛИ" not in str(cell)
            and cell not in ("Коэффициенты", "B", "C", "D", "Ida, А", "Макс. рекуп.")
        )

    assert unseen_in(sheets, lambda changed: read_train(workbook(changed)), data, SHARE) == []
