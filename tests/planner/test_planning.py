"""Whole plans: near the ideal, on time, drivable, and passed by a checker that shares no code with the planner."""

from dataclasses import replace
from itertools import pairwise

import checker
import numpy as np
import pytest
from _rows import BUNDLED, LONG, STEPLESS
from random_runs import random_run, write_diesel, write_line, write_unit, write_vl10

from coastpoint.planner import ImpossibleRunError, InputError, OutOfTimeError, Settings, plan
from coastpoint.planner.planning.run import TEXTBOOK_LINE, TEXTBOOK_TRAIN
from coastpoint.solvers.direct import continuous
from coastpoint.solvers.failures import DeadlineError
from coastpoint.solvers.search.strategies import Strategies

STATIONS = [
    (0, 2, 80, "", "A"),
    (1500, 6, 60, 700),
    (4000, -3, 80, "", "B", 45),
    (7000, -7, 70),
    (9000, 1, 80, "", "C", 30),
    (12000, 0, 80, "", "D"),
]


@pytest.fixture
def judged():
    """Asserts that a card passes the checker, is on time and can be driven; returns the checker's figures."""

    def judge(card, line, train, non_stop=False, min_time_s=None):
        """Left to the planner, the minimum time is 20 s for a locomotive on a long leg, and never under 2 s."""
        verdict = checker.check(line, train, card.to_dict(), non_stop, (min_time_s or 2) - 0.5)
        assert verdict["faults"] == []
        assert verdict["time_s"] == pytest.approx(card.summary.scheduled_time_s, abs=1)
        assert verdict["short_bursts"] == 0
        assert verdict["instructions"] == card.summary.instructions or min_time_s is None
        return verdict

    return judge


def regimes(card):
    return [segment.regime for segment in card.segments if not segment.leads_on]


def traction(card):
    return card.balance.drawn - card.balance.regenerated


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("row", STEPLESS, ids=lambda row: row.name)
def test_stepless_cards_are_within_three_per_mille_of_the_ideal(judged, row):
    verdict = judged(plan(row.line, row.train, time_s=row.time_s), row.line, row.train)
    assert verdict["energy_kwh"] == pytest.approx(row.ideal_kwh, rel=0.003)


@pytest.mark.parametrize("row", [*BUNDLED, LONG], ids=lambda row: f"{row.name} {row.time_s}")
def test_notched_cards_are_within_one_percent_of_the_ideal(judged, row, request):
    if row is LONG:
        request.getfixturevalue("shared")
    verdict = judged(plan(row.line, row.train, time_s=row.time_s), row.line, row.train, min_time_s=20)
    assert verdict["energy_kwh"] == pytest.approx(row.ideal_kwh, rel=0.01)
    assert verdict["instructions"] <= 70


def test_the_example_at_twenty_minutes():
    summary = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=1200).summary
    assert summary.time_s == pytest.approx(1200, abs=0.5)
    assert summary.energy_kwh == pytest.approx(BUNDLED[0].ideal_kwh, rel=0.01)
    assert summary.steady_kwh == pytest.approx(1071, rel=0.005)
    assert summary.fastest_time_s == pytest.approx(1106.3, rel=0.005)
    assert summary.per_10k_tkm == pytest.approx(summary.energy_kwh / (3150.1 * 19.5) * 1e4)
    assert summary.saving_percent == pytest.approx(100 * (1 - summary.energy_kwh / summary.steady_kwh))


@pytest.mark.parametrize("factor", [1.0, 1.002, 1.02, 1.3, 1.8, 2.5])
@pytest.mark.parametrize("write_train", [write_vl10, write_diesel, write_unit])
def test_arrival_is_on_time_from_the_fastest_to_far_slower(judged, example_line, tmp_path, write_train, factor):
    train = write_train(tmp_path / ("train.json" if write_train is write_unit else "train.toml"))
    fastest = round(plan(example_line, train, fastest=True).summary.time_s, 1)
    judged(plan(example_line, train, time_s=factor * fastest), example_line, train)


def test_a_level_run_pulls_holds_coasts_and_brakes(tmp_path):
    line = write_line(tmp_path / "level.csv", [(0, 0, 160), (60000, 0, 160)])
    card = plan(line, write_unit(tmp_path / "unit.json", regeneration=0), supplement_percent=25)
    assert regimes(card)[:3] == ["traction", "hold", "coast"]
    assert set(regimes(card)[3:]) <= {"electric_brake", "air_brake"}
    # Optimal control: without regeneration, braking begins at V² R'(V) / (R(V) + V R'(V)).
    held, braked = card.segments[1].to_kmh, card.segments[2].to_kmh
    drag, slope = 3.9 + 0.018 * held + 7e-4 * held**2, 0.018 + 14e-4 * held
    assert braked == pytest.approx(held**2 * slope / (drag + held * slope), rel=0.06)


@pytest.mark.parametrize("asked", [{"fastest": True}, {"supplement_percent": 1.5}], ids=["fastest", "timed"])
def test_a_long_climb_uses_nearly_all_of_the_heating_limit(judged, example_train, tmp_path, asked):
    line = write_line(tmp_path / "climb.csv", [(0, 0, 80), (2000, 11.5, 80), (22000, 0, 80), (25000, 0, 80)])
    unlimited = tmp_path / "cool.toml"
    unlimited.write_text(example_train.read_text("utf-8").replace("limit_c = 130", "limit_c = 400"), "utf-8")
    assert plan(line, unlimited, fastest=True).summary.peak_temperature_rise_c > 140
    card = plan(line, example_train, **asked)
    assert 127 < card.summary.peak_temperature_rise_c <= 130.01
    assert 127 < judged(card, line, example_train)["peak_temperature_rise_c"] <= 130.1


def test_rough_raw_gradients_plan(judged, shared, example_train):
    line = shared / "data" / "altrios" / "minneapolis_superior_profile.csv"
    judged(plan(line, example_train), line, example_train)


@pytest.mark.parametrize("ends", ["BD", "CA"], ids=["partial", "reversed"])
def test_a_stretch_is_driven_as_that_part_of_the_whole_run(example_train, tmp_path, ends):
    line, onward = write_line(tmp_path / "whole.csv", STATIONS), ends[0] < ends[1]
    whole = plan(line, example_train, fastest=True, from_station="A" if onward else "D", to_station=ends[1])
    part = plan(line, example_train, fastest=True, from_station=ends[0], to_station=ends[1])
    left_s = next(station.departure_s for station in whole.stations if station.name == ends[0])
    used_before = np.interp(left_s, whole.trace.time_s, whole.trace.used)
    assert part.summary.time_s == pytest.approx(whole.summary.time_s - left_s, abs=0.5)
    assert part.summary.energy_kwh == pytest.approx(whole.summary.energy_kwh - used_before, rel=0.01)


def test_stops_take_their_dwell_unless_the_run_is_non_stop(judged, example_train, tmp_path):
    line = write_line(tmp_path / "line.csv", STATIONS)
    calling, through = plan(line, example_train), plan(line, example_train, non_stop=True)
    assert [round(s.departure_s - s.arrival_s) for s in calling.stations] == [0, 45, 30, 0]
    assert [s.stops for s in through.stations] == [True, False, False, True]
    assert np.diff(calling.trace.time_s)[np.diff(calling.trace.position_m) > 0].max() <= 2
    judged(calling, line, example_train)
    judged(through, line, example_train, non_stop=True)


@pytest.fixture(scope="module", params=range(100, 112))
def random_cards(request, tmp_path_factory):
    line, train = random_run(request.param, tmp_path_factory.mktemp("random"), longest_km=20)
    settings = Settings(min_time_s=20) if request.param % 2 else Settings()
    cards = [plan(line, train, supplement_percent=percent, settings=settings) for percent in (0, 5, 25)]
    return line, train, cards, settings.fixed_min_time_s


def test_random_cards_pass_the_checker(judged, random_cards):
    line, train, cards, min_time_s = random_cards
    for card in cards:
        judged(card, line, train, min_time_s=min_time_s)


def test_more_time_never_costs_more(random_cards):
    for quicker, slower in pairwise(random_cards[2]):
        assert traction(slower) <= traction(quicker) + 0.01 * quicker.balance.drawn


def test_the_energy_balance_closes(random_cards):
    for card in random_cards[2]:
        b = card.balance
        spent = b.resistance + b.grade + b.curves + b.electric_braking + b.air_braking + b.kinetic
        assert spent == pytest.approx(b.traction, abs=0.002 * (b.traction + abs(b.grade)))
        assert b.drawn + b.auxiliaries - b.regenerated == pytest.approx(card.summary.used)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_climb_is_refused_just_when_the_effort_is_lacking(tmp_path, seed):
    """The diesel has 800 kN at rest and less at any speed, against grade and about 1 N/kN of resistance."""
    rng = np.random.default_rng(seed)
    wagons, needed_kn = int(rng.integers(40, 90)), rng.uniform(850, 1100) if seed % 2 else rng.uniform(450, 650)
    grade = round(1000 * needed_kn / (9.81 * (276 + 80 * wagons)) - 1, 2)
    line = write_line(tmp_path / "climb.csv", [(0, 0, 60), (2000, grade, 60), (14000, 0, 60), (16000, 0, 60)])
    train = write_diesel(tmp_path / "diesel.toml", wagons)
    if needed_kn < 800:
        assert plan(line, train, fastest=True).summary.fuel_kg > 0
        return
    with pytest.raises(ImpossibleRunError, match=rf"stalls at km .* on {grade:.1f} ‰") as refusal:
        plan(line, train)
    assert int(str(refusal.value).split("so ")[1].split()[0]) == pytest.approx(needed_kn - 800, abs=8)


def test_too_short_a_time_is_refused_with_the_shortest():
    fastest = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, fastest=True).summary.time_s
    with pytest.raises(ImpossibleRunError, match=rf"shortest possible time.*\({np.ceil(10 * fastest) / 10:g} s\)"):
        plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=fastest - 2)


def test_a_descent_that_the_brakes_cannot_hold_is_named(tmp_path):
    line = write_line(tmp_path / "descent.csv", [(0, 0, 60), (2000, -25, 60), (12000, 0, 60), (15000, 0, 60)])
    with pytest.raises(ImpossibleRunError, match=r"brakes cannot hold .* 25\.0 ‰"):
        plan(line, write_vl10(tmp_path / "weak.toml", deceleration=0.1))


def test_a_climb_too_long_for_the_motors_is_refused(example_train, tmp_path):
    line = write_line(tmp_path / "climb.csv", [(0, 0, 80), (2000, 12.5, 80), (42000, 0, 80), (44000, 0, 80)])
    with pytest.raises(ImpossibleRunError, match="limit of 130 °C"):
        plan(line, example_train)


@pytest.mark.parametrize("value", [0, -5, float("nan"), float("inf")])
@pytest.mark.parametrize("name", ["time_s", "mass_t"])
def test_senseless_numbers_never_reach_a_solver(name, value):
    with pytest.raises(InputError):
        plan(**{name: value})


def test_the_settings_shape_the_card():
    usual = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, supplement_percent=1)
    calm = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, supplement_percent=1, settings=Settings(min_time_s=60, change_cost=30))
    assert calm.summary.instructions < usual.summary.instructions
    last_notches = [a for a, b in pairwise(calm.segments) if a.regime == "traction" and b.regime != "traction"]
    assert min(segment.to_s - segment.from_s for segment in last_notches) >= 60


def test_a_deadline_with_nothing_found_is_its_own_error():
    plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, fastest=True)  # compiling is not counted against a deadline
    with pytest.raises(OutOfTimeError, match="deadline"):
        plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, settings=Settings(deadline_s=1e-6))


def test_a_search_cut_short_gives_the_fastest_card_and_says_so(monkeypatch):
    def out_of_time(*_, **__):
        raise DeadlineError

    monkeypatch.setattr(Strategies, "_by_price", out_of_time)
    card = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=1300)
    assert card.summary.time_s == card.summary.fastest_time_s
    assert "early" in card.notes[-2]
    assert "deadline" in card.notes[-1]


def test_a_failed_continuous_optimum_still_gives_a_sound_card(monkeypatch, example_train, tmp_path):
    solve = continuous.continuous_optimum
    monkeypatch.setattr(continuous, "continuous_optimum", lambda *a, **k: replace(solve(*a, **k), status="failed"))
    line = write_line(tmp_path / "climb.csv", [(0, 0, 80), (2000, 11.5, 80), (20000, 0, 80), (22000, 0, 80)])
    card = plan(line, example_train, fastest=True)
    assert card.summary.peak_temperature_rise_c <= 130.01
    assert "continuous optimiser failed" in card.notes[-1]


def test_a_run_between_two_speeds_can_be_slower_than_its_cheapest(example_train, tmp_path):
    line = write_line(tmp_path / "dip.csv", [(0, -3, 80), (6000, 0, 80), (9000, 0, 80)])
    card = plan(line, example_train, time_s=700, start_kmh=65, end_kmh=60)
    assert card.summary.time_s == pytest.approx(700, abs=1)
    assert (card.trace.speed_kmh[0], card.trace.speed_kmh[-1]) == pytest.approx((65, 60), abs=0.01)
