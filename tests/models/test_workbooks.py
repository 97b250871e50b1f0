"""The depots' locomotive workbooks, as they are."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from train_samples import LIMIT, MAIN, POSITIONS, REGENERATION, WAGONS, facts, form, workbook

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.common.units import KMH, G
from coastpoint.models.characteristic import first_gap, upper_envelope
from coastpoint.models.readers import read_train, train_toml

REAL = {"2ES10": "2ES10", "2ES6": "2ES6", "CHS7": "ChS7", "Desiro-Rus-DC": "ES1-DC"}
REAL |= {"ED4": "ED4", "EP2K": "EP2K", "VL10Y": "VL10U", "VL80R": "VL80R"}
NAMES = ("document", "notes", "name")


def read(**parts):
    return read_train(workbook(form(**parts)))


def hauling(book):
    return read_train(Source("t.toml", f'{WAGONS}locomotive.tables = "{book.name}"'.encode(), companions=(book,)))


def effort_kgf(train, kmh):
    envelope = upper_envelope(train.notches)
    return np.interp(np.multiply(kmh, KMH), envelope.speed_m_s, envelope.effort_n) / G


def test_every_sheet_of_the_form_is_read():
    train = read()
    assert (train.name, train.mass_kg, train.length_m, train.auxiliary_rate) == ("Х1 «Проба»", 100e3, 20, 50e3)
    assert [notch.name for notch in train.notches] == ["start", "С", "П"]
    assert effort_kgf(train, [0, 50, 80]) == approx([30_000, 19_600, 7700])
    assert train.makeup.locomotive.coasting_resistance == (3, 0.01, 0.0003)
    assert (train.heating.limit_c, train.heating.time_constant_s, train.heating.steady(300)) == (120, 1500, 80)
    assert train.electric_brake.effort_n[[0, -1]] == approx([5000 * G, 15_000 * G])
    assert any("Мощность часового режима" in note for note in train.notes)
    assert effort_kgf(read_train(Source("t.toml", train_toml(train).encode())), 65) == approx(effort_kgf(train, 65))


def test_sheets_are_known_by_their_content():
    sheets = form()
    renamed = {f"Лист{n}": rows for n, rows in enumerate(reversed(sheets.values()))}
    assert facts(read_train(workbook(renamed))) == facts(read())


def test_empty_sheets_mean_no_brake_and_no_heating():
    blank = {"Огранич. рекуп.": [], "Макс. рекуп.": [(0, 0, 0, 0)] * 2}
    train = read(regeneration=blank, heating=(None, None, [], []), main=MAIN | {"Назначение, род службы": "электричка"})
    assert (train.electric_brake, train.heating, train.categories) == (None, None, {"passenger"})


def test_positions_may_be_named_by_numbers_or_twice():
    low, high = POSITIONS["С"], POSITIONS["П"]
    train = read(positions=[("Огранич.", LIMIT), (1, low), (30, high), (30, [(v + 5, *rest) for v, *rest in high])])
    assert [notch.name for notch in train.notches] == ["start", "1", "30", "30 (2)"]


def test_a_regulated_drive_gets_its_groupings_from_the_currents():
    train = read(positions={"Огранич.": LIMIT, "Максим.": POSITIONS["П"]})
    assert [(g.name, g.from_m_s / KMH) for g in train.groupings] == [("S", 0), ("P", approx(20.05))]


def test_a_high_speed_set_with_token_motor_currents():
    top = [(v, 3e6 / v, 400, 380, 370) for v in (100, 150, 250, 400, 450)]
    main = {"Назначение, род службы": "электричка", "Номинальное напряжение, В": 25_000, "Масса, т": 680}
    main |= {"Конструкционная скорость, км/ч": 400, "Тип тягового двигателя": "Асинхр.", "Длина, м": 0}
    positions = {"Огранич.": [(0, 33_000, 400, 20, 18), (100, 30_000, 400, 380, 370)], "Тяга": top}
    train = read(main=MAIN | main, positions=positions, regeneration={}, heating=(None, None, [], []))
    assert train.stepless and not train.notches[0].current_a.any() and train.length_m > 200
    assert effort_kgf(train, 400) == approx(7500) and train.stopping_speed_m_s(0.0) > 350 * KMH


@pytest.mark.parametrize(
    ("position", "points", "words"),
    [
        ("С", [*POSITIONS["С"][:2], (2.8, 9000, 200, 300), POSITIONS["С"][2]], "row 36.*must rise.*left out"),
        ("С", [*POSITIONS["С"], (45, None, 100, 100)], "row 37.*is empty.*left out"),
        ("С", [*POSITIONS["С"], (None, 4000, 100, 100)], "row 37.*left out"),
        ("С", POSITIONS["С"][:1], "one point only"),
        ("Огранич.", [(0, 0, 0, 0), (2, 30_000, 500, 500), *LIMIT[1:]], "no effort at rest"),
        ("Огранич.", [(0, 30_000, 500, 500), (10, 28_000, 470, 470)], "No curve covers 10 to 15 km/h"),
        (None, POSITIONS["П"], "row 96.*left out"),
    ],
)
def test_a_stray_point_or_a_gap_is_named_and_the_rest_is_read(position, points, words):
    train = read(positions=POSITIONS | {position: points})
    assert any(re.search(words, note) for note in train.notes), train.notes
    assert first_gap(train.notches) is None and effort_kgf(train, [0, 80]) == approx([30_000, 7700])


def test_braking_may_be_written_with_minus_signs():
    negative = {name: [(v, -b, -i, -j) for v, b, i, j in points] for name, points in REGENERATION.items()}
    assert facts(read(regeneration=negative)) == facts(read())


def test_a_fault_is_named_by_the_users_own_row():
    with pytest.raises(InputError, match=r"'Основные параметры', row 5, 'Масса, т': 'много' is not a number"):
        read(main=MAIN | {"Масса, т": "много"})
    with pytest.raises(InputError, match=r"row 5, 'Масса, т': there is no figure"):
        read(main=MAIN | {"Масса, т": None})
    with pytest.raises(InputError, match="Check the column's unit"):
        read(positions={name: [(v, f / 100, i, j) for v, f, i, j in points] for name, points in POSITIONS.items()})


def test_the_train_command_shows_a_workbook(command, tmp_path):
    (tmp_path / "x1.xlsx").write_bytes(workbook(form()).data)
    code, out, _ = command("train", "x1.xlsx")
    assert code == 0 and "Х1 «Проба»" in out and "limit 120 °C" in out


def extracted(shared, identity):
    files = tuple(map(Source.of, (shared / "data/locomotives/electric").glob("*.csv")))
    text = f'{WAGONS}locomotive = {{ tables = ".", class = "{identity}" }}'
    return replace(read_train(Source("t.toml", text.encode(), companions=files)), locomotive="")


@pytest.mark.parametrize("name", REAL)
def test_a_real_workbook_gives_the_same_train_as_its_extracted_tables(shared, name):
    train = hauling(Source.of(shared / f"data/locomotives/workbooks/{name}.xlsx"))
    ours, theirs = replace(train, locomotive=""), extracted(shared, REAL[name])
    assert facts(ours, NAMES) == facts(theirs, NAMES)
    assert [notch.name for notch in ours.notches] == [notch.name for notch in theirs.notches]


def test_the_other_real_locomotives_give_the_same_trains_when_put_back_into_the_form(shared):
    def rows(table, identity=None):
        with open(shared / f"data/locomotives/electric/{table}.csv", encoding="utf-8") as file:
            return [row[1:] if identity else row for row in list(csv.reader(file))[1:] if identity in (None, row[0])]

    def curves(table, identity):
        found = {}
        for name, *figures in rows(table, identity):
            found.setdefault(name, []).append([float(x) if x else None for x in figures])
        return found

    services = {"freight": "груз", "passenger": "пасс", "emu": "электричка"}
    for identity, name, service, *data in (row for row in rows("vehicles") if row[0] not in REAL.values()):
        thermal = rows("thermal", identity)
        sheets = form(
            dict(zip(MAIN, [name, services[service], *data[:8]], strict=True)),
            curves("traction", identity),
            curves("regeneration", identity),
            (*data[8:10], [row[0] for row in thermal], [row[1] for row in thermal]),
            [row[2:] for row in rows("resistance", identity)],
        )
        train = replace(hauling(workbook(sheets)), locomotive="")
        assert facts(train, NAMES) == facts(extracted(shared, identity), NAMES), identity
