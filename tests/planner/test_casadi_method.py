"""`--method casadi`: the continuous optimum, its rounding, and what the card says of them."""

import csv

import checker
import pytest
from random_runs import write_line, write_unit

from coastpoint.planner import Card, Settings, plan

CASADI = Settings(method="casadi")


def test_a_stepless_card_is_rounded_from_the_optimum_and_matches_the_search(tmp_path):
    line = write_line(tmp_path / "l.csv", [(0, 0, 120), (3000, 8, 100), (6000, -6, 120), (9000, 0, 120)])
    train = write_unit(tmp_path / "unit.json")
    card, searched = (plan(line, train, time_s=420, settings=settings) for settings in (CASADI, None))
    assert card.summary.method == "casadi" and card.optimum.rounded and searched.optimum is None
    assert card.summary.used == pytest.approx(searched.summary.used, rel=0.005)
    assert card.optimum.used == pytest.approx(card.summary.used, rel=0.02)
    assert checker.check(line, train, card.to_dict())["faults"] == []
    assert Card.from_dict(card.to_dict()).optimum.speed_kmh == pytest.approx(card.optimum.speed_kmh, abs=1e-3)

    slower = plan(line, train, time_s=424, settings=CASADI).optimum
    saved_wh_a_second = 1e3 * (card.optimum.used - slower.used) / 4
    assert saved_wh_a_second == pytest.approx((card.optimum.time_price[0] + slower.time_price[0]) / 2, rel=0.05)


def test_a_notched_card_is_exported_and_drawn_with_its_optimum(command, tmp_path, example_line, example_train):
    given = ("plan", example_line, example_train, "--time", "1200")
    code, out, _ = command(*given, "--method", "casadi", "--optimum", "o.csv", "--out", "card.svg")
    assert code == 0 and "Continuous optimum" in out and (tmp_path / "card.svg").stat().st_size
    with (tmp_path / "o.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {"speed_kmh", "force_kn", "temperature_rise_c", "time_price_wh_per_s"} <= set(rows[0])
    assert float(rows[-1]["time_s"]) == pytest.approx(1200, abs=0.5)
    assert command(*given, "--optimum", "o.csv")[0] == 2


def test_an_air_brake_cycle_is_completed_by_the_search_and_the_card_says_so(faults, tmp_path):
    line = write_line(tmp_path / "l.csv", [(0, 0, 40), (500, -9, 40), (4000, 0, 40), (4800, 0, 40)])
    card = plan(line, faults / "cards/diesel.toml", settings=CASADI)
    assert not card.optimum.rounded and any("the search completed the sequence" in note for note in card.notes)
