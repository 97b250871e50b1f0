"""`coastpoint compare` and `calibrate` on a depot's folder, and the files that they write."""

import csv
import json
import shutil
import sys
from html.parser import HTMLParser

import pytest
from logbook import with_needless_braking
from openpyxl import load_workbook

from coastpoint.models.readers import read_train, revised, train_toml
from coastpoint.planner import InputError, compare
from coastpoint.planner.cli import main

HOSTILE = "=cmd|<script>$x^$[red]"


@pytest.fixture(scope="module")
def depot(tmp_path_factory, example_line, example_train, textbook, vl10, vl10_run):
    folder = tmp_path_factory.mktemp("depot")
    shutil.copy(example_line, folder / "line.csv")
    shutil.copy(example_train, folder / "vl10.toml")
    (folder / "logs").mkdir()
    (folder / "logs" / "good.csv").write_bytes(vl10_run.log("notch", "energy_kwh").data)
    for name, drop_kmh in (("fair", 8), ("poor", 25)):
        run = with_needless_braking(textbook, vl10, vl10_run, 9900, drop_kmh)
        (folder / "logs" / f"{name}.csv").write_bytes(run.log("notch").data)
    (folder / "trips.csv").write_text(
        "Поездки за март\n"
        "Файл;Название;Машинист;Смена;train;Нагрузка на ось, т\n"
        f"logs\\poor.csv;{HOSTILE};Б;ночь;vl10.toml;23\n"
        "logs/good.csv;;А;ночь;vl10.toml;\n"
        "logs/fair.csv;;б;@день;vl10.toml;\n",
        "cp1251",
    )
    (folder / "norms.csv").write_text("locomotive,axle_load_t,norm\nВЛ10,16,170\nВЛ10,18,160\nВЛ10,20,152\n", "utf-8")
    return folder


@pytest.fixture(scope="module")
def fleet(depot):
    return compare(depot / "line.csv", trips=depot / "trips.csv", norms=depot / "norms.csv", tariff=2.0)


@pytest.fixture
def command(depot, monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.chdir(depot)
        monkeypatch.setenv("COASTPOINT_DEBUG", "1")
        monkeypatch.setattr(sys, "argv", ["coastpoint", *map(str, arguments)])
        with pytest.raises(SystemExit) as leaving:
            main()
        return leaving.value.code or 0, *capsys.readouterr()

    return run


def test_trips_are_ranked_and_grouped(fleet):
    assert [(trip.name, trip.rank) for trip in fleet.trips] == [(HOSTILE, 3), ("good", 1), ("fair", 2)]
    assert [(group.by, group.name.upper(), group.trips) for group in fleet.groups] == [
        ("Машинист", "А", 1),
        ("Машинист", "Б", 2),
    ]
    poor, _, fair = fleet.trips
    assert fleet.groups[1].excess_percent == pytest.approx(
        100 * (poor.excess + fair.excess) / (poor.optimal + fair.optimal)
    )


def test_the_bill_and_the_norm(fleet):
    poor, good, _ = fleet.trips
    assert good.substation_kwh == pytest.approx(good.used / (0.91 * 0.93))
    assert good.cost == pytest.approx(2 * good.substation_kwh)
    assert good.norm_per_10k_tkm == pytest.approx(162.28, abs=0.01)  # 17.5 t an axle, linear in 1 / load
    assert good.over_norm == pytest.approx(good.used - good.norm_per_10k_tkm * 3150.1 * 19.5 / 1e4)
    assert poor.over_norm is None
    assert any(note.startswith("No norm") for note in poor.notes)


def test_users_text_never_becomes_a_formula(fleet, tmp_path):
    fleet.save(tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["rank"], row["name"], row["Смена"]) for row in rows] == [
        ("1", "good", "ночь"),
        ("2", "fair", "'@день"),
        ("3", f"'{HOSTILE}", "ночь"),
    ]
    assert float(rows[2]["energy_kwh"]) == pytest.approx(fleet.trips[0].used, abs=1e-3)

    fleet.save(tmp_path / "out.xlsx")
    book = load_workbook(tmp_path / "out.xlsx")
    assert {"Trips", "Groups", "Findings"} <= set(book.sheetnames)
    assert book["Trips"]["B4"].value == HOSTILE
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_the_report_is_one_page_in_which_text_stays_text(fleet, tmp_path):
    tags, ids, links, texts = [], [], [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            ids.extend(value for name, value in attributes if name == "id")
            links.extend(value for name, value in attributes if name.endswith(("href", "src")))

        def handle_data(self, data):
            texts.append(data)

    fleet.save(tmp_path / "report.html")
    Page().feed((tmp_path / "report.html").read_text("utf-8"))
    assert "script" not in tags
    assert tags.count("svg") >= 4
    assert len(ids) == len(set(ids))
    assert links
    assert set(links) <= {f"#{name}" for name in ids}
    assert HOSTILE in texts
    assert fleet.trips[0].findings[0].text in texts


def test_json_is_one_document(command):
    code, out, _ = command("compare", "line.csv", "vl10.toml", "logs/good.csv", "--json")
    (trip,) = json.loads(out)["trips"]
    assert (code, trip["name"], trip["source"]) == (0, "good", "meter")
    assert trip["per_10k_tkm"] == pytest.approx(163.5, rel=0.01)
    assert trip["optimal_kwh"] == pytest.approx(trip["energy_kwh"], rel=0.005)


def test_the_terminal_shows_findings_and_groups(command):
    code, out, _ = command("compare", "line.csv", "--trips", "trips.csv", "--group-by", "смена")
    assert code == 0
    for text in (HOSTILE, "By Смена", "Where most was lost", "near B: braked from", "without locomotives"):
        assert text in out


def test_a_bad_log_spoils_only_the_exit_status(command):
    code, out, err = command("compare", "line.csv", "vl10.toml", "lost.csv", "logs/g*.csv", "logs/good.csv", "--json")
    document = json.loads(out)
    assert (code, [trip["name"] for trip in document["trips"]]) == (2, ["good", "good (2)"])
    assert document["failures"][0]["name"] == "lost"
    assert "no such file" in err


def test_a_log_needs_no_line(command):
    code, out, _ = command(
        "compare", "level", "vl10.toml", "logs/good.csv", "logs/fair.csv", "logs/poor.csv", "logs/good.csv"
    )
    assert code == 0
    assert "4 trips: No line was given" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare", "give a line, a train and one or more logs"),
        ("compare line.csv vl10.toml", "give a line, a train and one or more logs"),
        ("compare line.csv vl10.toml vl10.toml", "a trip log is a table"),
        ("compare --trips trips.csv", "no column 'line'"),
        ("compare line.csv --trips trips.csv --group-by depot", "no column 'depot'"),
        ("compare line.csv --trips trips.csv --out logs/good.csv", "also an input"),
        ("compare line.csv vl10.toml logs/*.csv --out logs/good.csv", "also an input"),
        ("compare line.csv vl10.toml logs/good.csv --out report.pdf", "must end in"),
        ("compare line.csv vl10.toml logs/good.csv --tariff nan", "--tariff"),
        ("compare line.csv vl10.toml logs/good.csv --power-factor 80", "power factor"),
        ("compare line.csv vl10.toml logs/good.csv --from Z", "'Z'"),
        ("compare line.csv vl10.toml logs/good.csv --to B", "9900 m to B"),
        ("calibrate line.csv vl10.toml logs/poor.csv", "needs a meter"),
        ("calibrate level vl10.toml logs/good.csv", "line's own profile"),
        ("calibrate line.csv vl10.toml logs/good.csv --only mass", "--only"),
        ("calibrate line.csv vl10.toml logs/good.csv --out vl10.toml", "also an input"),
    ],
)
def test_bad_input_gets_one_message(command, arguments, message):
    code, out, err = command(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("mass", ["-1", "3.150", "heavy"])
def test_a_trip_list_names_the_row_at_fault(depot, mass):
    (depot / "bad.csv").write_text(f"log,mass_t\nlogs/good.csv,3150\nlogs/fair.csv,{mass}\n")
    with pytest.raises(InputError, match=r"bad\.csv, row 3, column 'mass_t'"):
        compare(depot / "line.csv", depot / "vl10.toml", trips=depot / "bad.csv")


def test_calibration_writes_a_train_file(command, depot, vl10, tmp_path):
    (depot / "off.toml").write_text(train_toml(revised(vl10, resistance_factor=1.15)))
    code, out, _ = command("calibrate", "line.csv", "off.toml", "logs/good.csv", "--out", tmp_path / "fit.toml")
    assert (code, "The logs separate" in out) == (0, True)
    assert read_train(tmp_path / "fit.toml").makeup.resistance_factor == pytest.approx(1, abs=0.03)


def test_calibration_that_cannot_separate_writes_nothing(command, depot, tmp_path):
    (depot / "totals.csv").write_text("log,energy_kwh\nlogs/fair.csv,1100\n")
    code, out, err = command(
        "calibrate", "line.csv", "vl10.toml", "--trips", "totals.csv", "--out", tmp_path / "fit.toml", "--json"
    )
    assert (code, json.loads(out)["separable"], list(tmp_path.iterdir())) == (2, False, [])
    assert "was not written" in err
