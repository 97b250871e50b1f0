"""Trips against their best cards."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from altrios import PUBLISHED_TRACTION_GJ, START_M, altrios_train
from logbook import Run, as_source, made_line, stepless_train, with_needless_braking

from coastpoint.planner import compare, plan
from coastpoint.planner.trips.comparison import compare_trip
from coastpoint.planner.trips.logs.log import Log
from coastpoint.routes.line import Restriction, Station, Steps


def test_a_trip_driven_to_its_card_has_no_excess(textbook, vl10, vl10_run):
    trip = compare_trip(textbook, vl10, vl10_run.log("notch"))
    document = pickle.loads(pickle.dumps(trip)).to_dict()
    assert document["name"] == "trip"
    assert document["time_s"] == pytest.approx(1200, abs=1.5)
    assert document["optimal_kwh"] == pytest.approx(vl10_run.used[-1], rel=0.005)
    assert document["energy_kwh"] == pytest.approx(document["optimal_kwh"], rel=0.005)
    assert trip.findings == []


@pytest.mark.parametrize("at_m", [2300, 9900, 14_700])
def test_a_needless_braking_is_the_top_finding(textbook, vl10, vl10_run, at_m):
    run = with_needless_braking(textbook, vl10, vl10_run, at_m, 20)
    trip = compare_trip(textbook, vl10, run.log("notch"))
    top = trip.findings[0]
    assert (top.kind, top.from_m) == ("needless_braking", pytest.approx(at_m, abs=60))
    assert f"km {at_m / 1000:.1f}" in top.text
    assert 0.6 * trip.excess < top.lost <= 1.1 * trip.excess
    assert trip.profile.excess[-1] == pytest.approx(trip.excess, abs=1)
    assert trip.profile.lost[-1] == pytest.approx(trip.avoidable, abs=3)


def test_a_needless_braking_shows_from_speed_alone(hills, unit, unit_run):
    trip = compare_trip(hills, unit, with_needless_braking(hills, unit, unit_run, 4000, 15).log())
    assert (trip.findings[0].kind, trip.findings[0].from_m) == ("needless_braking", pytest.approx(4000, abs=60))


def test_a_driver_who_never_coasts_is_told_where_to(unit):
    line = made_line(12_000)
    steady = replace(line, limit=Steps(np.zeros(1), np.array([90 / 3.6])))
    trip = compare_trip(line, unit, Run.of(plan(steady, unit, fastest=True)).log())
    assert (trip.findings[0].kind, trip.findings[0].to_m) == ("late_coasting", pytest.approx(12_000, abs=30))
    assert "Coast from km" in trip.findings[0].text
    assert trip.excess_percent > 3


def test_dawdling_is_charged_where_the_time_was_lost(unit):
    line = made_line(40_000, limit_kmh=140)
    slow = replace(line, restrictions=(Restriction(0, 5000, 35 / 3.6),))
    run = Run.of(plan(slow, unit, supplement_percent=8))
    findings = compare_trip(line, unit, run.log()).findings
    assert any(f.kind == "too_slow" and f.from_m < 3000 for f in findings)
    assert len(findings) == 3

    assert abs(compare_trip(line, unit, run.log(), restrictions=slow.restrictions).excess_percent) < 1


def test_the_card_has_the_trips_own_stops_and_not_the_lines(hills, unit):
    held = replace(hills, stations=(hills.stations[0], Station("Signal", 15_500.0, 120.0), hills.stations[-1]))
    trip = compare_trip(hills, unit, Run.of(plan(held, unit)).log())
    assert [(stop.name, round(stop.dwell_s, -1)) for stop in trip.stops] == [("km 15.50", 120)]
    assert abs(trip.excess_percent) < 1


def test_standing_at_the_ends_is_no_running_time(hills, unit, unit_run):
    columns = unit_run.columns()
    speed = np.r_[abs(np.random.default_rng(0).normal(0, 0.3, 600)), columns["speed_kmh"], np.zeros(300)]
    trip = compare_trip(hills, unit, as_source({"time_s": np.arange(speed.size * 1.0), "speed_kmh": speed}))
    assert trip.waiting_s == pytest.approx(900, abs=3)
    assert trip.optimal == pytest.approx(unit_run.used[-1] + 60 * 900 / 3600, rel=0.005)
    assert abs(trip.excess_percent) < 1


def test_a_log_that_begins_and_ends_on_the_move(textbook, vl10, vl10_run):
    time, speed, position = (values[280:900] for values in vl10_run.columns("position_m").values())
    trip = compare_trip(textbook, vl10, Log.from_fixes(time + 5e4, position, speed))
    assert (trip.optimum, trip.from_m) == ("same_time", pytest.approx(position[0], abs=3))
    assert trip.optimal == pytest.approx(np.diff(np.interp(time[[0, -1]], vl10_run.time_s, vl10_run.used))[0], rel=0.01)
    assert abs(trip.optimal_balance.unexplained) < 0.005 * trip.optimal  # the card met the same heights


def test_a_trip_faster_than_the_fastest_card_is_shown_but_not_ranked(hills, unit, unit_run):
    slow = replace(hills, limit=Steps(np.zeros(1), np.array([70 / 3.6])))
    (trip,) = compare(slow, unit, unit_run.log()).trips
    assert (trip.optimum, trip.rank) == ("fastest", None)
    assert trip.optimal_time_s > trip.time_s + 60
    assert "faster than the fastest card" in trip.optimum_note


def test_a_trip_with_no_possible_card_is_still_reported(hills, unit_run):
    document = compare_trip(hills, stepless_train(consist_mass_t=9000), unit_run.log()).to_dict()
    assert (document["optimum"], document["optimal_kwh"], document["excess_kwh"]) == ("none", None, None)
    assert document["energy_kwh"] > 0
    assert document["optimum_note"].startswith("No card could be made")


def test_what_only_the_meter_shows_is_not_the_drivers(textbook, vl10, vl10_run):
    columns = vl10_run.columns("notch", "energy_kwh")
    trip = compare_trip(textbook, vl10, as_source(columns | {"energy_kwh": 1.08 * columns["energy_kwh"]}))
    assert trip.excess_percent == pytest.approx(8, abs=0.5)
    assert trip.avoidable < 0.005 * trip.used


def test_the_percentage_stays_sane_where_the_card_uses_nothing():
    line, train = made_line(8000, ((0, -15),), 80), stepless_train()
    train = replace(train, auxiliary_rate=0.0)
    trip = compare_trip(line, train, Run.of(plan(line, train, supplement_percent=60)).log())
    assert trip.optimal < 1
    assert abs(trip.excess_percent) < 3


def test_the_altrios_trace(shared):
    folder = shared / "data" / "altrios"
    line, log = folder / "minneapolis_superior_profile.csv", folder / "speed_trace.csv"
    (trip,) = compare(line, altrios_train(folder), log, speed_unit="m/s", start_m=START_M).trips
    assert trip.traction_kwh * 3.6e-3 == pytest.approx(PUBLISHED_TRACTION_GJ, rel=0.02)
    assert (trip.time_s, trip.distance_m) == (10_327, pytest.approx(187_013, abs=5))
    assert trip.optimal_time_s == pytest.approx(10_327, abs=5)
    assert 0.85 * trip.used < trip.optimal < 0.97 * trip.used
    assert trip.optimal_traction_kwh < 0.97 * trip.traction_kwh
