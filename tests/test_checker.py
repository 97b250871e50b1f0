"""The independent checker passes a card worked out by hand, and finds each thing that is then spoilt."""

import ast
import json
from pathlib import Path

import checker
import numpy as np
import pytest
from random_runs import write_line

TRAIN = """
rotating_mass_factor = 1.0
brakes = { service_deceleration_m_s2 = 0.5 }
wagons = [{ count = 9, mass_t = 100, length_m = 20, resistance_n_per_kn = [0, 0, 0] }]
[locomotive]
mass_t = 100
length_m = 20
max_speed_kmh = 100
resistance_n_per_kn = [0, 0, 0]
coasting_resistance_n_per_kn = [0, 0, 0]
heating = { time_constant_min = 1, initial_rise_c = 0, limit_c = 60, current_a = [0, 500], steady_rise_c = [0, 100] }
[[locomotive.notches]]
name = "1"
speed_kmh = [0, 100]
effort_kn = [500, 500]
power_kw = [9000, 9000]
motor_current_a = [500, 500]
"""
LINE = [(0, 0, 80), (1000, 0, 80), (1800, 0, 80)]


def by_hand():
    """0.5 m/s² for 40 s, 50 s of coasting at 20 m/s, and 40 s of braking."""
    t = np.arange(131.0)
    v = np.minimum(np.minimum(t / 2, 20), (130 - t) / 2)
    x = np.r_[0, np.cumsum((v[1:] + v[:-1]) / 2)]
    rows = [(0, 400, "traction", 0, 72), (400, 1400, "coast", 72, 72), (1400, 1800, "air_brake", 72, 0)]
    segments = [dict(zip(("from_m", "to_m", "regime", "from_kmh", "to_kmh"), row, strict=True)) for row in rows]
    segments[0]["notch"] = "1"
    summary = {"time_s": 130, "energy_kwh": 100, "per_10k_tkm": 617.3, "peak_temperature_rise_c": 48.7}
    trace = {"position_m": x.tolist(), "time_s": t.tolist(), "speed_kmh": (3.6 * v).tolist()}
    return json.dumps({"summary": summary, "segments": segments, "trace": trace})


def verdict(folder, line=LINE, train=("", ""), card=("", "")):
    (folder / "train.toml").write_text(TRAIN.replace(*train))
    document = json.loads(by_hand().replace(*card))
    return checker.check(write_line(folder / "line.csv", line), folder / "train.toml", document)


def test_a_card_worked_by_hand_passes(tmp_path):
    found = verdict(tmp_path)
    assert (found["faults"], found["instructions"], found["short_bursts"]) == ([], 3, 0)
    assert (found["time_s"], found["energy_kwh"]) == pytest.approx((130, 100))
    assert found["peak_temperature_rise_c"] == pytest.approx(100 * (1 - np.exp(-40 / 60)))


@pytest.mark.parametrize(
    ("spoilt", "fault"),
    [
        ({"train": ("[500, 500]\npower", "[490, 490]\npower")}, "the notch gives another speed"),
        ({"train": ("[0, 100]\neffort", "[0, 70]\neffort")}, "outside its speeds"),
        ({"train": ("m_s2 = 0.5", "m_s2 = 0.49")}, "more brake than there is"),
        ({"train": ("limit_c = 60", "limit_c = 48")}, "over their limit"),
        ({"train": ("[9000, 9000]", "[9100, 9100]")}, "energy_kwh is 101.11"),
        ({"train": ("max_speed_kmh = 100", "max_speed_kmh = 71")}, "over the limit"),
        ({"line": [(0, 0, 80), (600, 1, 80), (1000, 0, 80), (1800, 0, 80)]}, "coasting gives another speed"),
        ({"line": [(0, 0, 60), (150, 0, 80), (1800, 0, 80)]}, "over the limit at 350 m"),
        ({"line": [(0, 0, 80), (1000, 0, 80, "", "B", 30), (1800, 0, 80)]}, "no stop at 1000 m"),
        ({"line": [(0, 0, 80), (1900, 0, 80)]}, "does not cover the line"),
        ({"card": ('"coast"', '"drift"')}, "no regime"),
        ({"card": ('"traction"', '"air_brake"')}, "more effort than there is"),
        ({"card": ('"air_brake"', '"electric_brake"')}, "more brake than there is"),
        ({"card": ('"air_brake"', '"hold"')}, "not held"),
        ({"card": ('"notch": "1"', '"notch": "2"')}, "no notch"),
        ({"card": ('"time_s": 130', '"time_s": 128')}, "time_s is 130"),
        ({"card": ("129.0, 130.0", "129.0, 132.0")}, "does not follow"),
        ({"card": ('"to_kmh": 0', '"to_kmh": 5')}, "not the trace's"),
        ({"card": ('"from_m": 400', '"from_m": 420')}, "end to end"),
    ],
)
def test_each_fault_is_found(tmp_path, spoilt, fault):
    assert fault in "; ".join(verdict(tmp_path, **spoilt)["faults"])


def test_it_shares_no_code_with_the_product():
    for path in Path(checker.__file__).parent.glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
        assert imports and "coastpoint" not in " ".join(imports)
