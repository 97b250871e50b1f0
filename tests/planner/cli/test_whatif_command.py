import json
import shlex

import pytest

from coastpoint.planner import plan
from coastpoint.planner.planning.run import TEXTBOOK_LINE, TEXTBOOK_TRAIN
from coastpoint.planner.studies.depot_norms import read_norms


@pytest.fixture
def run(command):
    return lambda name, flags: command(name, TEXTBOOK_LINE, TEXTBOOK_TRAIN, *shlex.split(flags), "--json")


def plans(result):
    assert result[0] == 0, result[2]
    return {row["name"]: row for row in json.loads(result[1])["plans"]}


def test_each_change_is_a_plan_at_the_bases_time(run, tmp_path):
    flags = "--with-mass 2500,9000 --with-time +60 --with-stop B=30 --with-limit 4000-4500=50 --with-locomotive 2TE116"
    found = plans(run("whatif", f"--time 1350 {flags} --tariff 0.1 --fuel-price 1 -o a.svg -o a.xlsx"))
    base, diesel, stop = found["base"], found["2TE116"], found["30 s stop at B"]
    assert base["energy_kwh"] == pytest.approx(plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=1350).summary.energy_kwh)
    assert found["2500 t"]["energy_kwh"] == pytest.approx(
        plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=1350, mass_t=2500).summary.energy_kwh
    )
    assert found["+60 s"]["time_change_s"] == pytest.approx(60, abs=1) and found["+60 s"]["energy_change_kwh"] < 0
    assert stop["time_s"] == pytest.approx(1350, abs=1) and stop["fastest_change_s"] > 100 < stop["energy_change_kwh"]
    assert found["50 km/h at 4000-4500 m"]["fastest_change_s"] > 5
    assert found["9000 t"]["energy_kwh"] is None and "stalls" in found["9000 t"]["note"]
    assert "s late" in diesel["note"]
    assert (diesel["change_percent"], diesel["per_10k_tkm_change"]) == (None, None)  # kg are not kWh
    assert diesel["cost_change"] == pytest.approx(diesel["fuel_kg"] - 0.1 * base["substation_kwh"], abs=0.01)
    assert "2500 t" in (tmp_path / "a.svg").read_text("utf-8")


def test_changes_together_with_their_own_time(run, tmp_path):
    (tmp_path / "slow.csv").write_text("from_m,to_m,speed_limit_kmh\n15000,15500,25\n")
    flags = "--from C --supplement 10 --restrictions slow.csv --without-restrictions --with-mass 2000"
    _, changed = plans(run("whatif", f"{flags} --together --own-time")).values()
    direct = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, from_station="C", supplement_percent=10, mass_t=2000).summary
    assert (changed["time_s"], changed["energy_kwh"]) == pytest.approx((direct.time_s, direct.energy_kwh), rel=0.002)


def test_a_norm_table_reads_back_as_norms(run, tmp_path):
    (tmp_path / "depot.csv").write_text("locomotive,axle_load_t,norm\nВЛ10,10,150\nВЛ10,20,100\n", "utf-8")
    flags = "--mass 2000,3000 --axle-load 6,20 --siding-m 1500 --allowance 10 --norms depot.csv -o n.csv -o n.svg"
    code, printed, _ = run("norms", flags)
    found = json.loads(printed)
    cells = {(row["mass_t"], row["axle_load_t"]): row for row in found["norms"]}
    norm = {key: row["norm_kwh_per_1e4_tkm"] for key, row in cells.items()}
    assert code == 0 and norm[3000, 6] is None and "the train is" in found["notes"][0]
    assert norm[2000, 6] > 1.2 * norm[2000, 20]
    assert norm[3000, 20] == pytest.approx(
        1.1 * plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=found["time_s"], mass_t=3000).summary.per_10k_tkm, rel=0.04
    )
    assert cells[3000, 20]["excess_percent"] == pytest.approx(norm[3000, 20] - 100, abs=0.01)
    assert cells[2000, 6]["excess_percent"] is None
    again = read_norms(tmp_path / "n.csv").norm(locomotive="VL10", section="A-C", axle_load_t=20, mass_t=3000)
    assert again == norm[3000, 20]


@pytest.mark.parametrize(
    ("name", "flags", "code", "message"),
    [
        ("whatif", "", 2, "nothing to compare"),
        ("whatif", "--with-stop A", 2, "between the run's two ends"),
        ("whatif", "--without-stop B", 2, "does not stop at B"),
        ("whatif", "--with-limit 30000-31000=40", 2, "covers no part"),
        ("whatif", "--with-locomotive VL99", 2, "not in the library"),
        ("whatif", "--with-mass 2000,3000 --together", 2, "only one train, one mass"),
        ("whatif", "--time 600 --with-mass 2000", 3, "shortest possible time"),
        ("norms", "--axle-load 17,5", 2, "two ways"),
        ("norms", "--mass 9000 --axle-load 20", 3, "no train of the table"),
    ],
)
def test_refusals(run, name, flags, code, message):
    found, printed, told = run(name, flags)
    assert (found, printed) == (code, "")
    assert message in told
