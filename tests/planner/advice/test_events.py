import pickle
from dataclasses import replace

import advised_trips as made
import pytest

from coastpoint.planner import (
    Advisor,
    Fix,
    InputError,
    NewArrival,
    NewRestriction,
    OdometerCorrection,
    Signal,
    UnplannedStop,
    plan,
)
from coastpoint.planner.advice.driver import Conditions
from coastpoint.planner.advice.guide import prepare
from coastpoint.routes.chainage import Chainage
from coastpoint.routes.line import Restriction

SLOW = NewRestriction(13000, 13600, 40)


def restricted(guide):
    return replace(guide.line, restrictions=(Restriction(SLOW.from_m, SLOW.to_m, SLOW.speed_limit_kmh / 3.6),))


@pytest.mark.parametrize("refreshed", [True, False])
def test_a_new_restriction_is_kept_with_or_without_a_refresh(guide, trip, refreshed):
    run = trip(guide, Conditions(mass_factor=0.93), background=not refreshed, line=restricted(guide)).run(1000)
    run.report(SLOW)
    run.run().assert_safe()
    assert {a.limit_kmh for a in run.advice if 13020 < a.position_m < 13580 + guide.train.length_m} == {40}
    assert (13000, 40) in run.advisor.outlook().limits_kmh
    assert not refreshed or abs(run.late_s) <= 15


def test_the_time_that_a_restriction_costs_is_that_of_a_new_plan(guide, trip):
    run = trip(guide, Conditions(late_s=300)).run(for_s=5)
    before = run.advisor.advice.unrecoverable_s
    cost_s = plan(restricted(guide), guide.train, fastest=True).summary.time_s - guide.card.summary.fastest_time_s
    assert run.report(SLOW).unrecoverable_s - before == pytest.approx(cost_s, abs=15)
    assert run.report(replace(SLOW, speed_limit_kmh=None)).unrecoverable_s == pytest.approx(before, abs=0.2)


def test_a_restriction_too_near_to_keep_gets_the_brake_at_once(guide, trip):
    run = trip(guide, background=True).run(10000)
    advice = run.report(NewRestriction(10100, 11000, 25))
    assert (advice.regime, advice.purpose) == ("air_brake", "limit")
    assert advice.target_speed_kmh <= advice.permitted_kmh < advice.speed_kmh


def test_a_refresh_is_handed_out_once_and_a_stale_one_is_ignored(guide, trip):
    run = trip(guide, Conditions(late_s=300), background=True).run(for_s=5)
    advisor, before = run.advisor, run.advisor.advice.unrecoverable_s
    assert advisor.refresh_job() is None
    advisor.report(SLOW)
    first = pickle.loads(pickle.dumps(advisor.refresh_job()))
    assert advisor.refresh_job() is None
    advisor.report(NewRestriction(17000, 17500, 25))
    both = advisor.refresh().unrecoverable_s
    assert both > before + 60
    assert advisor.adopt(first()).unrecoverable_s == both


def test_trips_of_one_plan_do_not_touch_each_other(guide, trip):
    alone = trip(guide).run(for_s=30).advice
    stored = pickle.dumps(guide)
    other = trip(guide).run(for_s=5)
    other.report(SLOW), other.report(UnplannedStop(2000, 60)), other.run(for_s=20)
    assert trip(guide).run(for_s=30).advice == alone
    assert pickle.dumps(guide) == stored


def test_advice_is_withdrawn_before_a_signal_at_danger_and_comes_back_when_it_clears(guide, trip):
    run = trip(guide).run(8000)
    assert run.report(Signal(11500)).signal_in_m == pytest.approx(3500, abs=50)
    run.run(for_s=420)
    assert run.driver.speed_m_s == 0
    assert run.driver.position_m < 11500
    first = next(i for i, a in enumerate(run.advice) if a.reason == "signal")
    assert all(a.regime is None and a.reason == "signal" for a in run.advice[first:])
    braking_m = (run.advice[first].speed_kmh / 3.6) ** 2 / (2 * 0.2)
    assert run.advice[first].signal_in_m > braking_m + 200
    assert max(a.speed_kmh for a in run.advice) <= max(a.speed_kmh for a in trip(guide).run(11500).advice) + 1
    assert run.report(Signal(11500, None)).regime == "traction"
    run.run().assert_safe()


def test_a_signal_with_a_speed_is_passed_at_it(guide, trip):
    run = trip(guide).run(8000)
    run.report(Signal(11500, 40))
    assert 30 < run.run(11500).driver.speed_m_s * 3.6 <= 40
    assert "signal" in {a.purpose for a in run.advice}


@pytest.mark.parametrize("refreshed", [True, False])
def test_an_unplanned_stop_is_made_and_waited_out(guide, trip, refreshed):
    run = trip(guide, background=not refreshed).run(6000)
    before = run.advisor.advice.expected_arrival_s
    advice = run.report(UnplannedStop(10333.3333, 120))
    assert advice.next_stop.name == ""
    run.run().assert_safe()
    stop = run.driver.stops[0]
    assert 0 <= 10333.3333 - stop.position_m <= 60
    assert next(m.time_s for m in run.driver.moves if m.time_s > stop.time_s) - stop.time_s == pytest.approx(121, abs=2)
    assert "held" in {a.reason for a in run.advice}
    if refreshed:
        assert advice.expected_arrival_s > before + 60
        assert advice.expected_arrival_s == pytest.approx(run.driver.stood_s, abs=25)


def test_an_unplanned_stop_can_be_called_off(guide, trip):
    run = trip(guide).run(6000)
    run.report(UnplannedStop(10000, 120)), run.report(UnplannedStop(10000, None))
    assert len(run.run().driver.stops) == 1


@pytest.mark.parametrize("shift_s", [-70, 300])
def test_a_new_arrival_time_is_kept(guide, trip, shift_s):
    run, planned = trip(guide).run(1500), trip(guide).run()
    run.report(NewArrival(guide.card.summary.time_s + shift_s))
    run.run().assert_safe()
    assert abs(run.late_s) <= 15
    assert (run.driver.used < planned.driver.used) == (shift_s > 0)


def test_corrections_at_two_posts_mend_an_odometer_and_its_scale(guide, trip):
    line = replace(guide.line, chainage=Chainage.regular(500.0, -1))
    run = trip(replace(guide, line=line))

    def worn(fix):
        return replace(fix, position_m=fix.position_m * 0.98)

    for post_m in (2000, 7000):
        run.run(post_m, alter=worn)
        advice = run.report(OdometerCorrection(km=500 - post_m / 1000, reading_m=post_m * 0.98))
        assert advice.km == pytest.approx(500 - post_m / 1000, abs=0.03)
    run.run(alter=worn).assert_safe()
    assert run.driver.position_m > line.length_m - 50


def test_a_correction_without_a_reading_moves_the_last_fix(guide, trip):
    run = trip(guide).run(3000)
    assert run.report(OdometerCorrection(position_m=3400)).position_m == 3400
    assert run.run(for_s=1).advice[-1].position_m == pytest.approx(3420, abs=10)


@pytest.mark.parametrize(
    ("event", "named"),
    [
        (NewRestriction(5000, 4000, 40), "to_m"),
        (NewRestriction(-1, 4000, 40), "from_m"),
        (NewRestriction(90000, 91000, 40), "from_m"),
        (NewRestriction(4000, 5000, 0), "speed_limit_kmh"),
        (NewRestriction(4000, 5000, float("nan")), "speed_limit_kmh"),
        (NewRestriction(4000, "5000", 40), "to_m"),
        (NewRestriction(4000, 5000, None), "no restriction"),
        (Signal(10), "behind the train"),
        (Signal(5000, -3), "speed_kmh"),
        (UnplannedStop(float("inf")), "position_m"),
        (UnplannedStop(5000, -1), "dwell_s"),
        (NewArrival(0), "arrival_s"),
        (NewArrival(10**400), "arrival_s"),
        (OdometerCorrection(), "either km or position_m"),
        (OdometerCorrection(km=77), "not on this trip"),
        ("faster", "not an event"),
    ],
)
def test_a_senseless_event_is_refused_and_changes_nothing(guide, trip, event, named):
    run, twin = trip(guide).run(for_s=60), trip(guide).run(for_s=60)
    with pytest.raises(InputError, match=named):
        run.advisor.report(event)
    assert run.run(for_s=5).advice == twin.run(for_s=5).advice


def test_a_trip_is_rebuilt_from_its_journal_or_its_pickle(guide, trip):
    run = trip(guide, Conditions(20, 1.05)).run(2000)
    run.report(SLOW), run.report(NewArrival(1400)), run.run(4000)
    rebuilt = prepare(guide.line, guide.train, guide.card)
    fix = run.driver.fix()
    copies = Advisor.replay(rebuilt, run.entries), pickle.loads(pickle.dumps(run.advisor))
    assert [copy.advise(fix) for copy in copies] == [run.advisor.advise(fix)] * 2


def test_events_may_come_before_the_first_fix(guide):
    advisor = Advisor(guide)
    assert advisor.report(NewRestriction(0, 500, 25)).reason == "no_fix"
    assert advisor.outlook().phases == []
    assert advisor.advise(Fix(0, 0, 0)).limit_kmh == 25


def test_the_outlook_begins_with_the_advice_and_keeps_the_limits(guide, trip):
    run = trip(guide).run(11000)
    assert (13000, 40) not in run.advisor.outlook().limits_kmh
    advice, outlook = run.report(SLOW), run.advisor.outlook()
    assert (13000, 40) in outlook.limits_kmh
    assert (outlook.phases[0].regime, outlook.phases[1].regime) == (advice.regime, advice.next.regime)
    assert all(a.to_m == b.from_m for a, b in zip(outlook.phases, outlook.phases[1:], strict=False))
    assert 0 < max(v for x, v in outlook.speeds_kmh if 13000 <= x <= 13600) <= 40


def test_a_guide_needs_the_cards_own_line_and_train_and_keeps_its_restrictions(guide):
    with pytest.raises(InputError, match="stretch of line"):
        prepare(guide.line.stretch(0, 9900), guide.train, guide.card)
    with pytest.raises(InputError, match="Give the train"):
        prepare(guide.line, made.multiple_unit(), guide.card)
    advisor = Advisor(prepare(guide.line, guide.train, plan(restricted(guide), guide.train)))
    assert advisor.advise(Fix(800, 13300, 38)).limit_kmh == 40
