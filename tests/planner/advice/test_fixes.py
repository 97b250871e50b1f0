"""Any fix gets sound advice, or none with a reason."""

import json
import math
from dataclasses import asdict, replace

import advised_trips as made
import numpy as np
import pytest
from advised_trips import guide_of

from coastpoint.planner import Advisor, Fix, InputError, NewRestriction, Signal, UnplannedStop
from coastpoint.planner.advice.driver import Conditions
from coastpoint.planner.advice.messages import Advice


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"speed_kmh": math.nan}, "bad_fix"),
        ({"position_m": math.inf}, "bad_fix"),
        ({"time_s": 1e300}, "bad_fix"),
        ({"speed_kmh": -20}, "bad_fix"),
        ({"speed_kmh": 900}, "bad_fix"),
        ({"speed_kmh": "60"}, "bad_fix"),
        ({"time_s": None}, "bad_fix"),
        ({"position_m": -500}, "off_line"),
        ({"position_m": 25000}, "off_line"),
        ({"time_s": 10}, "late_fix"),
        ({"position_m": 9000}, "implausible_fix"),
        ({"speed_kmh": 0}, "implausible_fix"),
    ],
)
def test_a_wrong_fix_gets_a_reason_and_changes_nothing(guide, trip, change, reason):
    run, twin = trip(guide).run(for_s=150), trip(guide).run(for_s=150)
    refused = run.advisor.advise(replace(run.entries[-1], **{"time_s": 149.5, **change}))
    assert (refused.regime, refused.reason, refused.next) == (None, reason, None)
    assert run.advisor.advice == run.advice[-1]
    assert run.run(for_s=5).advice == twin.run(for_s=5).advice


def test_a_repeated_fix_gets_the_same_advice(guide, trip):
    run = trip(guide).run(for_s=100)
    assert run.advisor.advise(run.entries[-1]) == run.advice[-1]


def test_a_delayed_burst_does_not_turn_time_back(guide, trip):
    run = trip(guide).run(for_s=100)
    assert {run.advisor.advise(fix).reason for fix in run.entries[50:70]} == {"late_fix"}


def test_one_wild_clock_does_not_silence_the_trip(guide, trip):
    run = trip(guide).run(for_s=100)
    run.advisor.advise(replace(run.entries[-1], time_s=86400))
    run.run().assert_safe()
    assert abs(run.late_s) <= 15


def test_fixes_that_agree_outvote_the_old_position(guide):
    advisor = Advisor(guide)
    advisor.advise(Fix(500, 3000, 54))
    reasons = [advisor.advise(Fix(501 + i, 9000 + 15 * i, 54)).reason for i in range(4)]
    assert reasons == ["implausible_fix", "implausible_fix", None, None]


@pytest.mark.parametrize(
    ("fix", "regime", "reason"),
    [
        (Fix(0, 0, 0), "traction", None),
        (Fix(0, -4, -0.4), "traction", None),
        (Fix(-60, 0, 0), None, "dwell"),
        (Fix(700, 10000, 95), "air_brake", None),
        (Fix(1100, 19200, 75), "air_brake", None),
        (Fix(1250, 19520, 8), "air_brake", None),
        (Fix(1250, 19490, 0), None, "arrived"),
        (Fix(1250, 19200, 0), None, "driver"),
        (Fix(900, 4000, 55), "traction", None),
        (Fix(820, 12500, 60), "coast", None),
    ],
)
def test_a_first_fix_anywhere_gets_advice_for_that_place(guide, fix, regime, reason):
    advice = Advisor(guide).advise(fix)
    assert (advice.regime, advice.reason) == (regime, reason)


def test_a_train_that_cannot_start_is_told_so():
    line = made.made_line("hump", [(0, 0, 80), (4000, 22, 80), (4900, 0, 80), (7000, 0, 80)])
    advice = Advisor.plan(line, made.freight("VL10", 3000)).advise(Fix(400, 4800, 0))
    assert (advice.regime, advice.reason) == (None, "stalled")


def test_lost_repeated_and_wild_fixes_do_not_spoil_a_trip(guide, trip):
    random, run = np.random.default_rng(1), trip(guide, Conditions(30, 1.05))

    def spoil(fix):
        faults = [replace(fix, position_m=fix.position_m + 400), replace(fix, speed_kmh=math.nan), *run.entries[-3:-2]]
        return faults[random.integers(len(faults))] if random.random() < 0.08 else fix

    run.run(alter=spoil).assert_safe()
    assert abs(run.late_s) <= 15


def test_a_driver_who_ignores_advice_teaches_nothing_false(guide, trip):
    run = trip(guide).run(1500)
    for _ in range(70):
        run.advisor.advise(run.driver.fix())
        run.driver.follow(Advice("coast"), 1.0)
    assert run.advisor.advice.speed_kmh == pytest.approx(run.driver.speed_m_s * 3.6, abs=1)
    assert run.advisor.advice.mass_t == pytest.approx(guide.train.mass_kg / 1000, rel=0.03)
    run.run().assert_safe()


def test_a_train_that_has_not_yet_left_teaches_nothing_and_stays_cool(guide):
    advisor = Advisor(guide)
    advice = [advisor.advise(Fix(t, 0, 0)) for t in range(120)]
    assert {a.regime for a in advice} == {"traction"}
    assert (advice[-1].mass_t, advice[-1].delay_s) == (advice[0].mass_t, 119)
    assert advice[-1].temperature_rise_c <= advice[0].temperature_rise_c


def test_a_reported_notch_teaches_the_mass_whatever_was_advised(guide, trip):
    run = trip(guide, Conditions(mass_factor=0.9))
    for _ in range(200):
        notch = "start" if run.driver.speed_m_s < 13 else "P"
        run.advisor.advise(replace(run.driver.fix(), notch=run.driver.moves[-1].notch if run.driver.moves else "0"))
        run.driver.follow(Advice("traction", notch), 1.0)
    assert run.advisor.advice.mass_t == pytest.approx(0.9 * guide.train.mass_kg / 1000, rel=0.02)


@pytest.mark.parametrize("case", ["notched, limits, a stop", "stepless, two stops", "air-brake cycles, rules"])
def test_any_stream_of_fixes_and_events_gives_sound_advice_or_a_reason(case):
    guide, random = made.guide_of(case), np.random.default_rng(7)
    length = guide.line.length_m
    for _ in range(25):
        advisor, (t, x, v) = Advisor(guide, background=True), random.uniform((-50, -80, 0), (1500, length + 80, 90))
        for _ in range(30):
            dt = random.choice([0.01, 1, 1, 2, 12, 100])
            v = max(v + random.normal() * 4, 0) * (random.random() > 0.03)
            t, x = t + dt, x + v / 3.6 * dt + random.normal() * 10
            advice = advisor.advise(Fix(t, x, v, line_voltage_v=random.choice([None, 0, 2500, 1e308, math.nan])))
            at = min(max(x, 0) + random.choice([0, 20, 300, 3000]), length)
            events = [NewRestriction(at, at + 200, 15), Signal(at), Signal(at, 25), UnplannedStop(at, 30)]
            if random.random() < 0.1:
                try:
                    advice = advisor.report(events[random.integers(4)])
                except InputError as error:
                    assert "behind the train" in str(error)
            advice = advisor.refresh() if random.random() < 0.03 else advice
            json.dumps([asdict(advice), asdict(advisor.outlook())], allow_nan=False)
            assert (advice.regime is None) != (advice.reason is None)
            if advice.regime is not None:
                assert 0 <= advice.target_speed_kmh <= advice.permitted_kmh <= advice.limit_kmh
                assert advice.regime != "traction" or advice.speed_kmh <= advice.permitted_kmh + 3


def test_a_rough_fix_never_ends_the_trip():
    advisor = Advisor(guide_of("notched, textbook line"))
    for second in range(3):
        advice = advisor.advise(Fix(1000 + second, 19_000, 0, accuracy_m=900))
    assert advice.reason == "uncertain"
