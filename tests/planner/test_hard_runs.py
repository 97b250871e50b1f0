"""Runs on which a search can go astray: slow stretches, short legs, starts within a line and low limits downhill."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from advised_trips import drawn_conditions, drawn_guide, freight, made_line
from pytest import approx
from random_runs import write_line

from coastpoint.models.readers import train_from_document
from coastpoint.planner import ImpossibleRunError, Settings, plan
from coastpoint.planner.advice.plant import real_train
from coastpoint.planner.planning.plan import plan_run
from coastpoint.planner.planning.run import read_run
from coastpoint.routes.line import Mark
from coastpoint.routes.readers import read_line
from coastpoint.solvers.formulation.ceilings import ceiling_of
from coastpoint.solvers.formulation.pose import pose
from coastpoint.solvers.search.heat_price import HeatPricer
from coastpoint.solvers.simulation.steady import flat_out


@pytest.fixture
def planned(faults):
    def made(line, train, **asked):
        return plan(faults / line, faults / train, **asked)

    return made


def speeds(card, from_m, to_m):
    x = np.array(card.trace.position_m)
    return np.array(card.trace.speed_kmh)[(from_m <= x) & (x <= to_m)]


def has_note(card, words):
    return any(words in note for note in card.notes)


def test_one_slow_stretch_does_not_spoil_the_rest(planned, example_train):
    assert planned("search/crawl.csv", example_train, fastest=True).summary.time_s == approx(1088, abs=5)
    assert planned("search/crawl.csv", example_train, time_s=1400).summary.time_s == approx(1400, abs=0.5)


def test_a_hundredth_of_a_per_mille_changes_next_to_nothing(planned):
    a, b = (planned(f"search/nudge-{x}.csv", "search/nudge-train.toml", fastest=True).summary for x in "ab")
    assert a.time_s == approx(b.time_s, rel=0.005)


def test_a_unit_on_a_line_of_many_limits_beats_the_steady_driver(planned, shared):
    virm = shared / "data" / "ttobench" / "trains" / "NL_Intercity_VIRM6.json"
    assert planned("search/virm-line.csv", virm, time_s=496.5).summary.energy_kwh == approx(39.4, rel=0.02)
    suburban = plan(virm.parents[1] / "tracks" / "CH_Stadelhofen_Altstetten.json", virm, non_stop=True, time_s=310)
    assert suburban.summary.energy_kwh == approx(25.16, rel=0.015)


def test_a_tram_pulls_coasts_and_brakes_on_each_level_leg(planned):
    assert planned("search/tram.csv", "search/tram.toml").summary.saving_percent > 0
    card = planned("search/tramflat.csv", "search/tram.toml")
    letters = "".join({"traction": "P", "coast": "C"}.get(s.regime, "B") + " " * (s.to_kmh == 0) for s in card.segments)
    assert {"".join(dict.fromkeys(leg)) for leg in letters.split()} == {"PCB"} and "BC" not in letters


def test_a_train_that_balances_at_a_walk_gets_a_card_and_a_warning(planned):
    assert has_note(planned("search/crawl_path.yaml", "search/crawl_train.yaml", fastest=True), "It may stall")


def test_a_slow_run_still_keeps_its_speed_in_a_neutral_section(planned, example_train):
    card = planned("search/slow-neutral.csv", example_train, supplement_percent=100)
    ((start, end),) = [(a, b) for kind, a, b in card.route.marks if kind == "neutral"]
    assert speeds(card, start, end).min() >= 19.9


def test_a_run_from_within_a_line_stands_on_the_track_behind_it(planned):
    with pytest.raises(ImpossibleRunError, match="kN are missing"):
        planned("search/start-on-summit.csv", "vl10-3600t.toml", from_station="B")
    asked = {"fastest": True, "settings": Settings(margins="none")}
    leg = planned("search/start-before-climb.csv", "vl10-3600t.toml", from_station="B", **asked).summary
    whole = planned("search/start-before-climb.csv", "vl10-3600t.toml", **asked)
    assert leg.time_s == approx(whole.summary.time_s - whole.stations[1].departure_s, abs=1)
    assert (leg.time_s, leg.energy_kwh) == approx((380, 476), rel=0.02)


def test_a_supplement_leaves_dwell_alone(planned):
    card = planned("search/long-dwell.csv", "plain-1000t.toml", supplement_percent=7)
    dwell_s = sum(station.departure_s - station.arrival_s for station in card.stations)
    assert card.summary.time_s - dwell_s == approx(548, abs=2)


def test_the_strategies_are_logged_on_request(caplog):
    with caplog.at_level(logging.INFO, "coastpoint.search"):
        plan()
    assert "fastest: flat out wins" in caplog.messages


# Brakes and margins


def test_the_emergency_stopping_distance_caps_the_speed_downhill(planned):
    card = planned("cards/descent.csv", "cards/ratio33.toml", settings=Settings(margins="none"))
    (start, _), (end, _) = [(x, g) for x, g in card.route.gradients_permille][1:3]
    assert 75 < speeds(card, start + 1500, end - 1000).max() <= 78.9
    assert min(kmh for _, kmh in card.route.braking_limits_kmh) <= 78.9
    assert card.summary.steady_kwh < 0


def test_a_warning_on_a_descent_is_kept_with_first_steps(planned):
    card = planned("cards/warning25.csv", "cards/diesel.toml")
    within = [s for s in card.segments if s.brake_step and s.from_kmh < 26 and s.to_kmh > 0 and s.purpose is None]
    assert within and {s.brake_step for s in within} == {1}


def test_where_no_sawtooth_keeps_a_warning_the_train_stops_to_recharge(planned, faults):
    card = planned("cards/d6.csv", "cards/dsl50.toml", restrictions=faults / "cards" / "r15.csv", fastest=True)
    (warning,) = card.route.restrictions
    assert speeds(card, warning.from_m, warning.to_m + card.route.train_length_m).max() <= 15
    halts = [segment for segment in card.segments if segment.purpose == "recharge"]
    following = [card.segments[card.segments.index(halt) + 1] for halt in halts]
    assert halts and all(after.from_s - halt.to_s >= 60 for halt, after in zip(halts, following, strict=True))


def test_a_stop_to_recharge_on_a_no_change_place_is_owned_up_to(faults):
    line, cards = read_line(faults / "cards" / "d6.csv"), faults / "cards"
    asked = {"train": cards / "dsl50.toml", "restrictions": cards / "r15.csv", "fastest": True}
    halt_m = next(segment.to_m for segment in plan(line, **asked).segments if segment.purpose == "recharge")
    card = plan(replace(line, marks=(Mark("no_change", halt_m - 100, halt_m - 90),)), **asked)
    assert has_note(card, "stands astride the no-change place")


def test_a_brake_test_begins_at_its_mark(planned):
    card = planned("cards/hump.csv", "cards/vl10.toml")
    marks = [start for kind, start, _ in card.route.marks if kind == "brake_test"]
    assert [s.from_m for s in card.segments if s.purpose == "brake_test"] == approx(marks, abs=1)


def test_a_freight_train_approaches_its_stop_slowly(planned):
    card = planned("cards/approach.csv", "cards/diesel.toml")
    assert card.summary.margins_kept and card.summary.margins_time_s > 0
    assert speeds(card, card.summary.distance_m - 400, np.inf).max() <= 20.01


def test_margins_yield_to_a_time_unless_they_are_strict(planned):
    files = "cards/approach.csv", "cards/diesel.toml"
    kept, bare = (planned(*files, fastest=True, settings=Settings(margins=m)).summary for m in (None, "none"))
    between = (kept.time_s + bare.time_s) / 2
    card = planned(*files, time_s=between)
    assert 0 < card.summary.margins_share < 1 and not card.summary.margins_kept and has_note(card, "of the margins")
    assert card.summary.time_s == approx(between, abs=0.5)
    with pytest.raises(ImpossibleRunError, match="shortest possible time"):
        planned(*files, time_s=between, settings=Settings(margins="strict"))


def test_the_steady_driver_cannot_ride_a_low_limit_more_closely_than_the_card():
    line = made_line("", [(0, 2, 100), (2500, -2, 25), (3800, 2, 100), (4500, 2, 15), (5300, 3, 100), (8000, 0, 100)])
    summary = plan(line, freight("VL80S", 1500), supplement_percent=1).summary
    assert summary.saving_percent > -1


def test_a_brake_test_takes_off_its_drop_before_the_brake_is_deepened():
    line = made_line("", [(0, 0, 80), (6800, 0, 80)], marks=(Mark("brake_test", 5950, 5950),))
    card = plan(line, freight("VL80S", 1320), supplement_percent=3)
    test = next(segment for segment in card.segments if segment.purpose == "brake_test")
    assert test.from_kmh - test.to_kmh >= 9.5


def test_a_light_train_that_rolls_up_to_its_stop_needs_no_burst_of_power(tmp_path):
    rows = [(0, 1.7, 60), (1900, -1.1, 60), (3400, 2.3, 60, 400), (4850, 0, 60)]
    train = train_from_document({"locomotive": "VL80S", "consist_mass_t": 800, "wagons": [{"type": "gondola"}]})
    card = plan(write_line(tmp_path / "line.csv", rows), train)
    assert card.summary.saving_percent > 0 and not has_note(card, "under the minimum time")


def test_a_light_train_takes_a_burst_of_power_rather_than_roll_off_for_ten_minutes():
    line = made_line("", [(0, -1.9, 15), (800, -1.9, 70), (3000, 0, 70)])
    coaches = train_from_document({"locomotive": "VL10", "consist_mass_t": 750, "wagons": [{"type": "coach"}]})
    assert plan(line, coaches, fastest=True).summary.time_s < 600


def test_a_light_train_saws_up_a_climb_under_a_low_limit_and_keeps_its_margins():
    line = made_line("", [(0, 0, 60), (1500, 14, 15), (2000, 0, 60), (4000, 0, 60)])
    card = plan(line, freight("VL10", 860))
    assert card.summary.margins_share == 1 and not has_note(card, "under the minimum time")
    assert speeds(card, 1500, 2000).min() >= 4.9 and any(row.between_kmh for row in card.instructions)


def test_a_train_that_has_room_under_a_low_limit_keeps_the_whole_minimum_time(planned, example_train):
    card = planned("search/crawl.csv", example_train, fastest=True)
    assert min(s.to_s - s.from_s for s in card.segments if s.regime == "traction" and s.to_m < 1900) >= 19.9


def test_a_time_between_two_ladders_is_met_by_shutting_off_sooner_and_not_by_braking(example_train):
    line = made_line("", [(0, -1.5, 100), (900, -7, 100), (6500, 0, 100)])
    for supplement in (30, 35, 40, 45):
        card = plan(line, example_train, mass_t=1410, supplement_percent=supplement)
        assert [s.regime for s in card.segments if s.regime != "traction"] == ["coast", "air_brake"]


def test_a_dead_end_with_cold_motors_puts_no_price_on_heat(monkeypatch):
    monkeypatch.setattr(HeatPricer, "price", lambda *_: pytest.fail("heat was priced"))
    line = made_line("", [(0, 0, 60), (1500, -12, 60), (2500, -12, 15), (3300, 0, 60), (5000, 0, 60)])
    assert has_note(plan(line, freight("2TE10V", 2000), fastest=True), "to recharge")


def test_the_run_flat_out_knows_no_delay_of_the_brake_and_so_bounds_every_card():
    line = made_line("", [(0, 0, 40), (3000, 4, 40), (6000, 0, 40)], marks=(Mark("brake_test", 3500, 3500),))
    problem = pose(line, freight("2TE116", 3000))
    e = flat_out(problem, problem.grid, ceiling_of(problem, problem.grid)).node_e
    assert 3.6 * np.sqrt(2 * e[(problem.grid.x > 3400) & (problem.grid.x < 5000)].min()) == approx(30, abs=1)


def test_the_refinement_gets_over_the_kink_where_a_brake_is_regrouped():
    guide = drawn_guide(3019)
    real = drawn_conditions(guide, 21135)
    train = replace(real_train(guide.train, real.mass_factor, real.resistance_factor), makeup=None)
    run, strict = read_run(guide.line, train, fastest=True), Settings(margins="strict")
    assert plan_run(run, settings=strict, bare=True).summary.margins_kept


@pytest.mark.parametrize("neutral_m", range(4000, 4100, 25))
def test_neither_a_segment_nor_a_row_has_the_electric_brake_on_in_a_neutral_section(neutral_m):
    rows = [(0, 0, 100), (2500, -12, 100), (7000, 0, 100), (9000, 0, 100)]
    line = made_line("", rows, marks=(Mark("neutral", neutral_m, neutral_m + 100),))
    train = train_from_document({"locomotive": "VL80S", "consist_mass_t": 1150, "wagons": [{"type": "coach"}]})
    card = plan(line, train, supplement_percent=2)
    live = [
        part
        for part in (*card.segments, *card.instructions)
        if part.regime in ("traction", "electric_brake") or part.held_by in ("power", "electric_brake", "both")
    ]
    assert all(part.to_m <= neutral_m + 0.01 or part.from_m >= neutral_m + 100 for part in live)
