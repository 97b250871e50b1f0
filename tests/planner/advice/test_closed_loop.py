"""A simulated driver follows the advice on a train that is not quite the declared one."""

from dataclasses import replace
from itertools import pairwise

import advised_trips as made
import numpy as np
import pytest
from made_tracks import Tablet, winding

from coastpoint.common.files import Source
from coastpoint.models.readers import read_train, revised
from coastpoint.planner import Advisor, plan
from coastpoint.planner.advice.driver import Aspect, Conditions, SimulatedDriver
from coastpoint.planner.advice.guide import prepare
from coastpoint.planner.advice.messages import Advice
from coastpoint.planner.advice.receiver import Receiver
from coastpoint.routes.geometry.placing import with_track
from coastpoint.routes.timetable import Call, Timetable

CYCLES = "air-brake cycles, rules"


@pytest.mark.parametrize("seed", range(100, 116))
def test_imperfect_drivers_on_every_kind_of_train_keep_limits_and_stops(seed):
    guide = made.drawn_guide(seed % 8 + 96)
    conditions = made.drawn_conditions(guide, seed)
    outcome = made.judge(guide, *made.drive(Advisor(guide), conditions, 1.0 + seed % 2))
    assert outcome.arrived and outcome.power_into_braking_s <= 8
    if not conditions.deaf_s:
        assert outcome.overspeed_kmh <= 0 and min(outcome.short_m) >= 0 and outcome.overheat_c <= 0


@pytest.mark.parametrize("tunnel_m", [(950, 1290), (1500, 1800)])
def test_in_a_tunnel_the_train_is_taken_to_brake_and_to_pull_as_it_was_advised(tunnel_m):
    line, train = made.made_line("", [(0, 0, 70), (3000, 0, 70)], ((1400, 30),)), made.multiple_unit()
    rails = winding(3000)
    line = with_track(line, Source("track.geojson", rails.geojson()))
    advisor = Advisor(prepare(line, train, plan(line, train, supplement_percent=8)))
    tablet, receiver, errors_m = Tablet(rails, 0, [tunnel_m]), Receiver(advisor), []

    def fix_of(driver):
        fix = receiver.fix(driver.time_s, **tablet.read(driver.position_m, driver.speed_m_s))
        errors_m.append(abs(fix.position_m - driver.position_m))
        return fix

    outcome = made.judge(advisor.guide, *made.drive(advisor, Conditions(), fix_of=fix_of))
    assert max(errors_m) < 25 and outcome.overspeed_kmh <= 0 and min(outcome.short_m) >= 0


def test_a_brake_test_is_in_the_outlook_long_before_it_is_ordered():
    advisor = Advisor.plan(supplement_percent=10)  # the example has one at 3600 m
    driver, foreseen = SimulatedDriver(advisor.guide), []
    while driver.position_m < 3300:
        driver.follow(advisor.advise(driver.fix()), 1.0)
        foreseen.append(any(p.regime == "air_brake" and 3400 < p.from_m < 3620 for p in advisor.outlook().phases))
    assert all(foreseen[-60:])


@pytest.mark.parametrize("limit_kmh", [15, 30])
def test_a_lively_tram_is_not_kept_standing_under_a_low_limit(limit_kmh):
    line = made.made_line("", [(0, -2, limit_kmh), (200, 0, 40), (600, 0, 40)])
    train = made.drawn_train("tram", np.random.default_rng(0))
    guide = prepare(line, train, plan(line, train, supplement_percent=15))
    driver, told = made.drive(Advisor(guide), Conditions())
    assert driver.arrived and told[0][0].regime != "air_brake"


@pytest.mark.parametrize("seed", range(3))
def test_a_trip_is_on_time_and_near_the_card_that_knew_the_truth(guide, seed):
    driver, told = made.drive(Advisor(guide), made.drawn_conditions(guide, seed, "obedient"))
    outcome = made.judge(guide, driver, told)
    assert abs(outcome.late_s) <= 15 and 0 <= outcome.short_m[0] <= 60
    assert (outcome.brief, outcome.withdrawals) == (0, 0) and outcome.unannounced <= 2
    assert made.excess_percent(guide, driver) <= 3.5


def test_a_diesel_s_changes_of_notch_are_announced():
    outcomes = []
    for seed in (2, 42, 50):
        guide = made.drawn_guide(seed)
        outcomes.append(made.judge(guide, *made.drive(Advisor(guide), made.drawn_conditions(guide, 7 * seed))))
    assert sum(outcome.unannounced for outcome in outcomes) <= 0.06 * sum(outcome.orders for outcome in outcomes)


def test_the_judge_sees_a_driver_who_brakes_against_advice_that_is_not_withdrawn(guide):
    class Blind(Advisor):
        def advise(self, fix):
            advice = super().advise(fix)
            return replace(advice, regime="traction", notch="P", reason=None) if advice.reason == "driver" else advice

    conditions = Conditions(aspects=(Aspect(4000, 0),))
    assert made.judge(guide, *made.drive(Blind(guide), conditions)).power_into_braking_s > 30


@pytest.mark.parametrize("deaf_from_s", [45, 130, 400])
def test_the_filter_stays_sound_after_the_driver_has_ignored_the_advice(guide, deaf_from_s):
    advisor, driver, doubted = Advisor(guide), SimulatedDriver(guide, Conditions(mass_factor=1.05)), False
    while driver.time_s < deaf_from_s + 200:
        advice = advisor.advise(driver.fix())
        driver.follow(Advice("coast") if 0 <= driver.time_s - deaf_from_s < 15 else advice, 1.0)
        covariance, doubted = advisor._tracker.estimate["p"][0], doubted or advisor._tracker.doubts
        scale = np.sqrt(covariance.diagonal())
        correlation = covariance / np.outer(scale, scale)
        assert abs(correlation - correlation.T).max() < 1e-9
        assert np.linalg.eigvalsh(correlation).min() > 0
    assert doubted


def test_the_weight_of_lateness_decides_how_hard_lost_time_is_chased(guide):
    calm, usual, hurried = (
        made.drive(Advisor(guide, **weight), Conditions(late_s=300))[0]
        for weight in ({"lateness_weight": 0.4}, {}, {"lateness_weight": 14})
    )
    assert calm.used < usual.used < 0.95 * hurried.used
    assert calm.stood_s > usual.stood_s > hurried.stood_s


def test_the_simulated_train_shows_overspeed_and_overrun(guide):
    driver = SimulatedDriver(guide)
    while not driver.arrived:
        driver.follow(Advice("traction", "start" if driver.speed_m_s < 15.6 else "P-WF3"), 5.0)
    assert driver.overspeed_kmh > 10
    assert driver.position_m > guide.line.length_m


@pytest.mark.parametrize(("mass", "resistance"), [(1.1, 0.85), (0.9, 1.15), (0.8, 1.0)])
def test_mass_and_resistance_are_learned(guide, trip, mass, resistance):
    run = trip(guide, Conditions(mass_factor=mass, resistance_factor=resistance)).run()
    run.assert_safe()
    assert run.advice[-1].mass_t == pytest.approx(mass * guide.train.mass_kg / 1000, rel=0.03)
    assert run.advice[-1].resistance_factor == pytest.approx(resistance, abs=0.07)
    assert abs(run.late_s) <= 15


def test_lateness_that_cannot_be_recovered_is_told_early(guide, trip):
    run = trip(guide, Conditions(late_s=400)).run()
    run.assert_safe()
    assert run.advice[0].delay_s == 397
    assert 200 < run.advice[60].unrecoverable_s <= run.late_s + 10
    assert run.advice[60].expected_arrival_s == pytest.approx(run.driver.stood_s, abs=20)


@pytest.mark.parametrize("noise", [0.0, 1.0, 3.0])
def test_advice_is_steady_announced_and_within_the_limits(guide, trip, noise):
    run = trip(guide, Conditions(30, 1.04, position_noise_m=3 * noise, speed_noise_kmh=0.3 * noise, seed=5)).run()
    run.assert_safe()
    given = [advice for advice in run.advice if advice.regime]
    assert all(a.target_speed_kmh <= a.permitted_kmh <= a.limit_kmh for a in given)
    changes = [i for i in range(1, len(given)) if given[i].regime != given[i - 1].regime]
    assert len(changes) <= 12
    warned = [given[i - 4].next and given[i - 4].next.regime == given[i].regime for i in changes]
    assert sum(map(bool, warned)) >= len(changes) - 2
    assert given[0].regime == "traction"
    assert (given[-1].regime, given[-1].target_speed_kmh, given[-1].purpose) == ("air_brake", 0, "stop")
    assert run.advice[-1].reason == "arrived"


def test_the_rules_of_the_brake_and_the_line_are_kept(trip):
    guide = made.guide_of(CYCLES)
    run = trip(guide, Conditions(40, 1.05, 0.9, seed=3)).run()
    run.assert_safe()
    brakes, moves = guide.train.brakes, run.driver.moves
    spells = list(pairwise(moves))
    released = [end.time_s for start, end in spells if start.regime == "air_brake"]
    unpowered = [end.time_s for start, end in spells if start.regime == "traction" and end.regime != "traction"]
    assert len(released) >= 3
    assert "hold" not in {move.regime for move in moves}
    for move in moves:
        since_release = min((move.time_s - t for t in released if t <= move.time_s), default=1e9)
        if move.regime == "air_brake":
            assert since_release >= brakes.recharge_s
            assert min(move.time_s - t for t in unpowered if t <= move.time_s) >= brakes.power_to_brake_s
        elif move.regime == "traction":
            assert since_release >= brakes.release_to_power_s
    test, neutral = made.RULES
    start, end = next((a, b) for a, b in spells if a.position_m <= test.from_m < b.position_m)
    assert start.regime == "air_brake"
    assert start.speed_m_s - end.speed_m_s >= brakes.test_drop_m_s
    crossing = [a for a, b in spells if a.position_m < neutral.to_m and b.position_m > neutral.from_m]
    assert {move.regime for move in crossing} <= {"coast", "air_brake"}


def test_hot_motors_are_tracked_warned_of_and_spared(example_line, example_train, trip):
    train = read_train(example_train)
    train = replace(train, heating=replace(train.heating, limit_c=85.0))
    run = trip(Advisor.plan(example_line, train, supplement_percent=8).guide, Conditions(90, 1.03)).run()
    run.assert_safe()
    assert 80 < run.driver.peak_rise_c <= 85
    assert max(a.temperature_rise_c for a in run.advice) == pytest.approx(run.driver.peak_rise_c, abs=1)
    assert any(a.hot for a in run.advice)
    assert not run.advice[0].hot


def test_a_measured_temperature_is_taken(guide, trip):
    run = trip(guide).run(for_s=20, alter=lambda fix: replace(fix, temperature_rise_c=125.0))
    assert (run.advice[-1].temperature_rise_c, run.advice[-1].hot) == (125.0, True)


def test_a_low_line_voltage_is_not_mistaken_for_mass(example_line, trip):
    declared = made.freight("VL10", 2500)
    sagging = revised(declared, conditions={"line_voltage_v": 2700})
    guide = Advisor.plan(example_line, declared, supplement_percent=14).guide
    told = trip(guide, train=sagging).run(alter=lambda fix: replace(fix, line_voltage_v=2700.0))
    untold = trip(guide, train=sagging).run(6000)
    told.assert_safe()
    assert abs(told.late_s) <= 15
    errors = [abs(run.advice[len(untold.advice) - 1].mass_t * 1000 / declared.mass_kg - 1) for run in (told, untold)]
    assert errors[0] < 0.05
    assert errors[0] < errors[1]


def test_timing_points_and_departures_are_kept(trip):
    line = made.made_line("b", made.REGIONAL, ((5000, None), (9800, 45)))
    calls = (
        Call("start", 0, None, 0, True),
        Call("S1", 5000, 260, 260, False),
        Call("S2", 9800, 520, 600, True),
        Call("end", 24000, 1260, None, True),
    )
    guide = Advisor.plan(line, made.multiple_unit(), timetable=Timetable(calls)).guide
    run = trip(guide, Conditions(15, 0.95))
    assert run.run(5000).driver.time_s == pytest.approx(260, abs=12)
    run.run().assert_safe()
    assert run.driver.stops[0].time_s == pytest.approx(520, abs=15)
    left = next(move for move in run.driver.moves if move.time_s > run.driver.stops[0].time_s)
    assert 600 <= left.time_s <= 615
    waiting = [a.departure_in_s for a in run.advice if a.reason == "dwell"]
    assert waiting == sorted(waiting, reverse=True)
    assert len(waiting) > 60
    assert abs(run.late_s) <= 15


@pytest.mark.parametrize("conditions", [Conditions(3), Conditions(15, 0.92)])
def test_a_notched_train_passes_timing_points_on_notches_that_exist(example_train, trip, conditions):
    times = {5000: 400, 9800: 740, 14000: 1030}
    line = made.made_line("a", made.ROLLING, tuple((x, None) for x in times))
    passing = (Call(s.name, s.position_m, t, t, False) for s, t in zip(line.stations, times.values(), strict=True))
    timetable = Timetable((Call("start", 0, None, 0, True), *passing, Call("end", 18000, 1330, None, True)))
    run = trip(Advisor.plan(line, example_train, timetable=timetable).guide, conditions)
    assert {x: run.run(x).driver.time_s for x in times} == pytest.approx(times, abs=15)
    run.run().assert_safe()
    # A notch that would be passed within an order's time is left out, so the next one comes a little early.
    ranges = {notch.name: notch.speed_m_s[[0, -1]] * 3.6 for notch in run.driver.train.notches}
    assert all(ranges[a.notch][0] - 7 < a.speed_kmh < ranges[a.notch][1] + 3 for a in run.advice if a.notch)


def test_a_run_may_begin_and_end_on_the_move(trip):
    line, train = made.made_line("b", [(0, 0, 120), (3000, 2, 100), (6000, 0, 100)]), made.multiple_unit()
    run = trip(prepare(line, train, plan(line, train, supplement_percent=15, start_kmh=80, end_kmh=60))).run()
    assert run.advice[-1].reason == "arrived"
    assert run.driver.overspeed_kmh <= 0
    assert run.advice[-1].speed_kmh == pytest.approx(60, abs=8)
    assert abs(run.late_s) <= 15


def test_the_long_real_line(shared, example_train, trip):
    line = shared / "data" / "lines" / "voynovka-koksharovsky" / "line.csv"
    run = trip(Advisor.plan(line, example_train, time_s=10800).guide, Conditions(100, 1.06, 1.1)).run(for_s=12000)
    run.assert_safe()
    assert abs(run.late_s) <= 15


@pytest.mark.parametrize(
    "conditions", [Conditions(60, 1.1, 0.85, speed_noise_kmh=0.6, seed=1), Conditions(10, 1.05, 1.15)]
)
def test_an_electric_brake_too_weak_for_the_descent_never_cuts_a_recharge_short(trip, conditions):
    rows = [
        (0, 0, 70),
        (2000, -12, 70),
        (9000, -12, 50),
        (10000, -4, 70),
        (12000, 8, 25),
        (12400, 0, 70),
        (14000, 0, 70),
    ]
    guide = Advisor.plan(made.made_line("steep", rows), made.freight("VL10", 3000), supplement_percent=10).guide
    run = trip(guide, conditions).run()
    run.assert_safe()
    spells = [(a.time_s, b.time_s) for a, b in pairwise(run.driver.moves) if a.regime == "air_brake"]
    applied = [move.time_s for move in run.driver.moves if move.regime == "air_brake"]
    assert spells
    assert all(not 0 < start - end < guide.train.brakes.recharge_s for _, end in spells for start in applied)
