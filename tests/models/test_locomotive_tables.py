"""A user's own locomotive, and the library against independent tables."""

import csv

import numpy as np
import pytest
from pytest import approx
from train_samples import TABLES, WAGONS

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.common.units import KMH
from coastpoint.models.characteristic import efficiency, first_gap, resampled, upper_envelope
from coastpoint.models.readers import read_train, train_from_document, train_toml


def own(tmp_path, keys="", encoding="utf-8", **changed):
    for name, text in (TABLES | changed).items():
        (tmp_path / f"{name}.csv").write_text(text, encoding=encoding)
    (tmp_path / "train.toml").write_text(f'{WAGONS}[locomotive]\ntables = "."\n{keys}')
    return read_train(tmp_path / "train.toml")


def at(curve, kmh, column="effort_n"):
    return np.interp(np.multiply(kmh, KMH), curve.speed_m_s, getattr(curve, column))


def same_curves(a, b):
    for one, other in zip((*a.notches, a.electric_brake), (*b.notches, b.electric_brake), strict=True):
        assert at(one, [20, 45, 70]) == approx(at(other, [20, 45, 70]), rel=1e-3)
        assert at(one, [20, 45, 70], "rate") == approx(at(other, [20, 45, 70], "rate"), rel=1e-3)


def test_notches_are_clipped_by_the_envelope(tmp_path):
    train = own(tmp_path)
    start, low, high = train.notches
    assert (start.name, start.running, low.name, train.stepless) == ("start", False, "low", False)
    assert high.speed_m_s[0] / KMH == approx(35 * (400 / 250) ** 0.5, abs=0.1)  # the given points lie on 1/v²
    assert start.speed_m_s[-1] == high.speed_m_s[0]
    assert at(start, 20, "rate") == approx(2.7e6) and train.auxiliary_rate == 50e3
    assert train.heating.steady([0, 300, 450]) == approx([0, 80, 140])
    assert train.makeup.locomotive.coasting_resistance == (3, 0.01, 0.0003)
    assert not train.brakes.holds_speed


def test_an_efficiency_above_one_is_reported_and_capped_at_the_usual_one(tmp_path):
    train = own(tmp_path)
    assert any("high at 80 km/h (1.43)" in note for note in train.notes)
    assert efficiency(train.notches[-1])[-1] == approx(0.9, abs=0.02)
    assert any("regeneration" in note and "limit at 60 km/h" in note for note in train.notes)
    brake = train.electric_brake
    assert at(brake, [20, 55, 80]) == approx([200e3, 200e3, 150e3])
    assert (-brake.rate <= 0.85 * brake.effort_n * brake.speed_m_s).all()


def test_an_envelope_under_another_name_is_never_offered_as_a_notch(tmp_path):
    train = own(tmp_path, traction=TABLES["traction"].replace("limit", "Fcц"))
    assert [(n.name, n.running) for n in train.notches] == [("start", False), ("low", True), ("high", True)]


def test_the_train_file_outranks_the_tables(tmp_path):
    train = own(tmp_path, "stepless = true\nelectric_brake = false\nmass_t = 110\nheating.limit_c = 100")
    (envelope,) = train.notches
    assert at(envelope, [0, 30, 50, 80]) == approx([300e3, 250e3, 196e3, 77e3], rel=0.002)
    assert (train.electric_brake, train.locomotive_mass_kg, train.heating.limit_c) == (None, 110e3, 100)


def test_a_russian_spreadsheet_in_kgf_gives_the_same_locomotive(tmp_path):
    clean = own(tmp_path)
    lines, last = ["Тяговые характеристики", "", "Название позиции;V, км/ч;Fк, кгс;Iдв, А;Iэ (Id), А"], None
    for _, name, v, force, motor, line in list(csv.reader(TABLES["traction"].splitlines()))[1:]:
        if name != last:
            lines += [";0;0;0;0"] * bool(last) + [{"limit": "Огранич.", "low": "С", "high": "П"}[name] + ";;;;"]
        last = name
        lines.append(f";{v};{float(force) * 1000 / 9.81:.1f};{motor};{line}".replace(".", ","))
    russian = own(tmp_path, encoding="cp1251", traction="\r\n".join(lines))
    assert [notch.name for notch in russian.notches] == ["start", "С", "П"]
    same_curves(russian, clean)


def test_one_workbook_an_upload_and_a_written_file_give_the_same_locomotive(tmp_path):
    import openpyxl

    clean, book = own(tmp_path), openpyxl.Workbook()
    for name, text in TABLES.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(text.splitlines()):
            sheet.append(row)
    book.save(tmp_path / "x1.xlsx")
    (tmp_path / "book.toml").write_text(WAGONS + 'locomotive.tables = "x1.xlsx"')
    same_curves(read_train(tmp_path / "book.toml"), clean)
    sent = [Source(f"{name}.csv", text.encode()) for name, text in TABLES.items()]
    same_curves(read_train(Source("t.toml", (tmp_path / "train.toml").read_bytes(), companions=tuple(sent))), clean)
    same_curves(read_train(Source("t.toml", train_toml(clean).encode())), clean)


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("traction", "force_kN", "force", "no unit is named"),
        ("traction", "force_kN", "force_kgf", "Check the column's unit"),
        ("traction", "force_kN", "force_tf", "row 2.*too large"),
        ("traction", "low,25", "low,45", "row 7.*speeds of position 'low' must rise"),
        ("traction", "low,25,144", "low,25,", "row 6.*is empty"),
        ("traction", "low,25", "lov,25", "row 6.*one point only"),
        ("traction", "limit,0,", "limit,5,", "no notch starts from rest"),
        ("traction", "X1,high", "X2,high", "class.*hold several"),
        ("vehicles", ",100,", ",100000,", "row 2.*mass"),
        ("thermal", "X1,200,40\nX1,400,120\n", "", "no rows under the header"),
        ("traction", "position", "stage", "no column 'position'"),
        ("thermal", "400,120", "400,20", "row 3.*must grow"),
        ("resistance", "coast", "idle", "row 3.*power or coast"),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, table, old, new, words):
    with pytest.raises(InputError, match=words):
        own(tmp_path, **{table: TABLES[table].replace(old, new)})


def rows_of(shared, name):
    with open(shared / "data/locomotives" / name, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def from_shared(shared, tmp_path, name):
    folder = (shared / "data/locomotives/electric").as_posix()
    (tmp_path / "train.toml").write_text(f'{WAGONS}locomotive = {{ tables = "{folder}", class = "{name}" }}', "utf-8")
    return read_train(tmp_path / "train.toml")


def test_every_real_locomotive_is_read_and_none_beats_an_efficiency_of_one(shared, tmp_path):
    stepless = set()
    for row in rows_of(shared, "electric/vehicles.csv"):
        train = from_shared(shared, tmp_path, row["id"])
        assert first_gap(train.notches) is None
        for curve in train.notches:
            assert efficiency(resampled(curve, np.linspace(*curve.speed_m_s[[0, -1]], 300))).max() < 1.001
        stepless |= {row["id"]} if train.stepless else set()
    assert stepless == {"2ES5K", "2ES6", "2ES6-sverdlovsk", "2ES10", "VL85", "ES1-DC"}
    assert from_shared(shared, tmp_path, "2ЭС6 «Синара»").locomotive == "2ES6"


def speed_errors(shared, identity, name, names):
    """For each tabulated point that the library's notch can match in effort: the errors of speed and current."""
    notches = {n.name: n for n in train_from_document({"locomotive": name}).makeup.locomotive.notches}
    errors = {}
    for row in rows_of(shared, "electric/traction.csv"):
        if row["id"] == identity and (notch := notches.get(names(row["position"]))):
            force = float(row["force_kgf"]) * 9.80665
            if notch.effort_n[-1] <= force <= notch.effort_n[0]:
                speed, current = (np.interp(-force, -notch.effort_n, x) for x in (notch.speed_m_s, notch.current_a))
                error = speed / KMH - float(row["speed_kmh"]), current / float(row["motor_current_A"]) - 1
                errors.setdefault(notch.name, []).append(error)
    return {key: abs(np.array(values)).max(axis=0) for key, values in errors.items()}


def test_the_electric_library_against_independent_tables(shared):
    """The curves are steep, so they are compared by the speed at which they give an effort."""
    latin = str.maketrans({"С": "S", "П": "P"})
    dc = speed_errors(shared, "VL10", "VL10", lambda p: p.replace("-ПП", "").replace("ОП", "WF").translate(latin))
    ac = speed_errors(shared, "VL80ST", "VL80S", lambda p: p.replace("П ОП", "-WF").removesuffix("П"))
    assert (len(dc), len(ac)) == (15, 10)
    for name, (kmh, current) in (dc | ac).items():
        published = name in ("P", "P-WF1", "P-WF2", "P-WF3", "33", "33-WF1", "33-WF2")
        assert kmh < (1.0 if published else 4.0), name
        assert current < 0.15, name


def test_the_estimated_brake_and_heating_against_independent_tables(shared, tmp_path):
    for name, identity, published_a in (("VL10", "VL10", (410, 650)), ("VL80S", "VL80ST", (520, 1170))):
        ours, theirs = train_from_document({"locomotive": name}), from_shared(shared, tmp_path, identity)
        currents = np.linspace(*published_a, 8)
        assert ours.heating.steady(currents) == approx(theirs.heating.steady(currents), rel=0.06)
    ours, theirs = train_from_document({"locomotive": "VL10"}), from_shared(shared, tmp_path, "VL10")
    kmh = np.arange(20, 101, 10)
    assert at(ours.electric_brake, kmh) == approx(at(theirs.electric_brake, kmh), rel=0.21)


def test_the_diesel_part_notches_against_independent_settings(shared):
    train = train_from_document({"locomotive": "2TE116"})
    shares = [at(notch, 50) / at(train.notches[-1], 50) for notch in train.notches]
    theirs = [float(row["shaft_power_share"]) for row in rows_of(shared, "diesel/2te116_notches.csv")[1:]]
    assert shares == approx(theirs, abs=0.05)
    assert at(train.notches[-1], 50, "rate") * 60 == approx(2 * 7.5, rel=0.05)


@pytest.mark.parametrize(
    ("name", "units", "most"), [("2ES6", 1, 0.08), ("EP2K", 1, 0.16), ("ChS4T", 1, 0.1), ("ER2", 5, 0.14)]
)
def test_the_nameplate_estimates_against_independent_tables(shared, tmp_path, name, units, most):
    """Full effort and its current. Below the last regrouping, the tables dip where the estimates use the rheostat."""
    ours, theirs = train_from_document({"locomotive": name}), from_shared(shared, tmp_path, name)
    kmh = np.arange({"EP2K": 85, "ER2": 35}.get(name, 5), ours.max_speed_m_s / KMH, 10)
    one, other = upper_envelope(ours.notches), upper_envelope(theirs.notches)
    assert at(one, kmh) == approx(units * at(other, kmh), rel=most)
    assert at(one, kmh, "current_a") == approx(at(other, kmh, "current_a"), rel=most + 0.01)
    assert at(one, kmh, "rate") / at(one, kmh) == approx(
        at(other, kmh, "rate") / at(other, kmh), rel={"ChS4T": 0.35, "ER2": 0.08}.get(name, 0.06)
    )
    assert all(notch.estimated or notch.name == "start" for notch in ours.notches)


def test_the_tram_meets_its_nameplate_and_keeps_no_railway_rules():
    tram = train_from_document({"locomotive": "T3", "brakes": {"preparation_s": 1}})
    full_field = next(notch for notch in tram.notches if notch.name == "P")
    assert at(full_field, 31) * 31 * KMH == approx(4 * 40e3, rel=0.04) and at(full_field, 31, "current_a") == approx(
        150, rel=0.02
    )
    assert not tram.follows_ptr and tram.brakes.at(5.0) == approx(tram.inertia_kg) and tram.brakes.preparation_s == 1
