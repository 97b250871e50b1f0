import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from coastpoint.common.files import Source
from coastpoint.models.readers import read_train
from coastpoint.planner.cli import app

ROOT = Path(__file__).parents[2]
SHORT = ROOT / "planner" / "examples" / "vl80s-short.toml"


def run(*arguments):
    result = CliRunner().invoke(app, ["train", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_json_has_the_rescaled_train_and_its_curves():
    sheet = json.loads(run(SHORT, "--mass", "4200", "--json"))
    assert (sheet["consist_mass_t"], sheet["mass_t"], sheet["supply"]) == (4200, 4392, "ac")
    top = next(notch for notch in sheet["notches"] if notch["name"] == "33")
    assert (top["effort_kn"][top["speed_kmh"].index(60)], top["estimated"]) == (292, False)
    assert sheet["by_speed"]["balancing_grade_permille"][0] == approx(678e3 / 9.81 / 4392 - 1.05, abs=0.02)


def test_the_print_marks_estimates_and_says_what_was_assumed():
    text = run(SHORT)
    assert re.search(r"^25 .*estimated", text, re.M) and re.search(r"^start .*never held", text, re.M)
    assert "applied and released in cycles" in text and "Note: The braking ratio 0.45" in text
    assert "30 kg/h at idle" in run("2ТЭ116")


def test_a_plot_and_a_train_file_are_written(tmp_path):
    file = tmp_path / "in.toml"
    file.write_text('name = "$x^$ [red]"\nbanker = { from_m = 0, to_m = 900 }\n' + SHORT.read_text())
    text = run(file, "--mass", "2000", "--out", tmp_path / "a.svg", "--out", tmp_path / "a.toml")
    assert "$x^$ [red]" in text and "1 × VL80S over 0–900 m" in text
    assert "33-WF2" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert read_train(tmp_path / "a.toml").consist_mass_kg == approx(2000e3)


def test_the_input_is_never_overwritten(tmp_path):
    (file := tmp_path / "in.toml").write_text(SHORT.read_text())
    command = [sys.executable, "-m", "coastpoint.planner", "train", file, "--mass", "900", "--out", file]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert file.read_text() == SHORT.read_text()


@pytest.mark.parametrize("text", re.findall(r"```toml\n(.*?)```", (ROOT / "docs/trains.md").read_text("utf-8"), re.S))
def test_the_manual_s_examples_are_read(text):
    tables = {
        "vehicles.csv": "id,mass_t,length_m,max_speed_kmh\n2ES6,200,34,120\n",
        "traction.csv": "id,position,speed_kmh,force_kN\n2ES6,max,0,600\n2ES6,max,120,140\n",
    }
    companions = [Source(name, table.encode()) for name, table in tables.items()]
    assert read_train(Source("train.toml", text.encode(), companions=tuple(companions))).consist_mass_kg >= 800e3
