import json
import shutil

import pytest
from typer.testing import CliRunner

from coastpoint.common.errors import InputError
from coastpoint.planner import plan
from coastpoint.planner.cli import app
from coastpoint.planner.output.line_report import draw
from coastpoint.routes.readers import read_line

TABLES = {
    "profile": "km_start,km_end,grade_permille\n125,124.2,0\n124.2,122.6,5\n122.5,121,-3.5\n",
    "limits": "km_start,km_end,speed_kmh,applies_to\n125,121,80,all\n124,123,60,empty\n",
    "stations": "km,station,dwell_s\n125,[red]A,\n123,$x^{$,30\n121,C,\n",
    "marks": "km_start,km_end,kind\n124.5,124.3,neutral\n",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "branch").mkdir()
    for name, content in TABLES.items():
        (tmp_path / "branch" / f"{name}.csv").write_text(content)
    return tmp_path / "branch"


def run(*arguments):
    result = CliRunner().invoke(app, ["line", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_the_print_shows_names_as_typed_and_warns(folder):
    printed = run(folder)
    assert "4.000 km, from km 125 to km 121" in printed and "[red]A" in printed
    assert "Warning:" in printed and "row 4: a gap of 100 m" in printed


def test_json_of_a_reversed_part_with_restrictions(folder, tmp_path):
    (tmp_path / "today.csv").write_text("km_start,km_end,speed_kmh\n122,121.5,25\n")
    arguments = "--from", "C", "--to", "$x^{$", "--restrictions", tmp_path / "today.csv", "--json"
    sheet = json.loads(run(*sorted(folder.iterdir()), *arguments))
    assert [(e["from"], e["gradient_permille"]) for e in sheet["profile"]] == [("km 121", 3.5), ("km 122.5", -5)]
    assert [(r["from_m"], r["to_m"], r["temporary"]) for r in sheet["restrictions"]] == [(500, 1000, True)]


def test_the_plot_is_labelled_in_the_lines_own_kilometres(folder, tmp_path):
    labels = [label.get_text() for label in draw(read_line(folder)).axes[4].get_xticklabels()]
    assert (labels[0], labels[-1]) == ("125", "121")
    run(folder, "--out", tmp_path / "line.svg")
    assert "$x^{$" in (tmp_path / "line.svg").read_text("utf-8")


def test_nothing_is_written_for_a_bad_line(folder, tmp_path):
    with pytest.raises(InputError, match="speed_limit_kmh"):
        run(folder / "profile.csv", "--out", tmp_path / "line.png")
    assert not (tmp_path / "line.png").exists()


def test_the_real_lines_separate_tables_give_the_card_of_its_merged_table(shared, example_train, tmp_path):
    real = shared / "data/lines/voynovka-koksharovsky"
    for name in ("profile", "curves", "speed_limits", "stations"):  # the merged table has no marks
        shutil.copy(real / f"{name}.csv", tmp_path)
    separate, merged = (plan(line, example_train, time_s=10800) for line in (tmp_path, real / "line.csv"))
    for part in ("summary", "segments", "trace"):
        assert separate.to_dict()[part] == merged.to_dict()[part]


def test_the_sfera_journey_plans_to_its_own_timetable(shared):
    journey = shared / "data/sfera/SFERA_G2B_Reply_JP_request_9232.xml"
    train = shared / "data/ttobench/trains/NL_Intercity_VIRM6.json"
    card = plan(journey, train, timetable=journey, from_station="Noorderkempen", to_station="Mechelen")
    assert card.summary.time_s == pytest.approx(36 * 60, abs=1)
