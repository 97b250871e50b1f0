"""The driver outranks the advice, and a trip is always in one clear state."""

import time
from dataclasses import replace
from itertools import groupby, product
from typing import get_args

import advised_trips as made
import pytest

from coastpoint.planner import Advisor, Fix, NewRestriction, UnplannedStop
from coastpoint.planner.advice.driver import Aspect, Conditions
from coastpoint.planner.advice.messages import State
from coastpoint.planner.advice.states import Signs, following


def states(advice):
    return [state for state, _ in groupby(each.state for each in advice)]


def test_braking_for_a_signal_that_nobody_reported_withdraws_the_advice(example_line, example_train):
    advisor, x, v, told = Advisor.plan(example_line, example_train, time_s=1265), 14700.0, 71 / 3.6, {}
    for t in range(975, 1200):
        told[t] = advisor.advise(Fix(t, x, 3.6 * v))
        slowed = max(v - 0.2 * (t >= 981), 0.0)
        x, v = x + (v + slowed) / 2, slowed
    assert told[980].regime is not None
    assert {(a.regime, a.reason, a.state) for t, a in told.items() if t >= 987} == {(None, "driver", "withdrawn")}


def test_advice_comes_back_calmly_once_he_has_taken_power(guide, trip):
    run = trip(guide, Conditions(aspects=(Aspect(9000, 0, 60),))).run()
    run.assert_safe()
    assert states(run.advice) == ["waiting", "running", "withdrawn", "running", "arrived"]
    back = next(i for i in range(1, len(run.advice)) if run.advice[i - 1].reason == "driver" and run.advice[i].regime)
    assert run.advice[back].speed_kmh > 0
    assert len({(a.regime, a.notch) for a in run.advice[back : back + 10]}) == 1


@pytest.mark.parametrize("reported", [{"braking": True}, {"effort_percent": -40.0}])
def test_a_reported_brake_withdraws_the_advice_at_once(guide, trip, reported):
    run = trip(guide).run(2000)
    assert run.advice[-1].regime == "traction"
    assert run.run(for_s=1, alter=lambda fix: replace(fix, **reported)).advice[-1].reason == "driver"


def test_the_first_order_is_shown_while_waiting_and_holds_only_when_the_signal_allows(guide):
    advisor = Advisor(guide)
    waiting, due = advisor.advise(Fix(-20, 0, 0)), advisor.advise(Fix(-2, 0, 0))
    assert (waiting.reason, waiting.departure_s, waiting.next.regime) == ("dwell", 0, "traction")
    assert (due.state, due.regime, due.purpose) == ("waiting", "traction", "depart")
    assert due.station == guide.card.stations[0].name


def test_a_train_that_stands_where_it_cannot_start_is_stalled_until_it_moves(faults):
    advisor = Advisor.plan(faults / "advice" / "climb.csv", faults / "vl10-3600t.toml")
    advisor.advise(Fix(400, 4900, 0))
    told = [advisor.report(UnplannedStop(4900, 5)), *(advisor.advise(Fix(401 + t, 4900, 0)) for t in range(20))]
    assert {a.reason for a in told} == {"stalled"}
    moving = [advisor.advise(Fix(421 + t, 4900 + 0.05 * t * t, 0.36 * t)) for t in range(80)]
    assert moving[-1].regime in ("traction", "coast") and "arrived" not in states(moving)


def test_a_stop_is_made_beyond_a_neutral_section_that_ends_just_before_it(faults, trip):
    guide = Advisor.plan(faults / "advice" / "ns60.csv", faults / "advice" / "vl80.toml").guide
    run = trip(guide).run()
    run.assert_safe()
    assert 2940 + guide.train.locomotive_length_m < run.driver.stops[0].position_m <= 3000


def test_a_freight_train_brakes_in_steps_and_is_told_to_release(trip):
    run = trip(made.guide_of("air-brake cycles, rules"), Conditions(brake_factor=0.8)).run()
    run.assert_safe()
    pairs = list(zip(run.advice, run.advice[1:], strict=False))
    assert {(b.brake_step, b.reduction_kpa) for a, b in pairs if b.brake_step and not a.brake_step} == {(1, 69)}
    releases = [(a, b) for a, b in pairs if a.brake_step and b.regime and not b.brake_step]
    assert len(releases) >= 3 and all(b.release and a.next.release for a, b in releases)
    assert run.advice[-1].brake_factor == pytest.approx(0.8, abs=0.06)


def test_a_driver_who_takes_a_notch_less_does_not_change_the_learned_mass(guide, trip):
    run = trip(guide, Conditions(notch_less=True)).run(12000)
    assert run.advice[-1].mass_t == pytest.approx(guide.train.mass_kg / 1000, rel=0.03)


def test_a_train_that_overruns_the_end_is_told_so_and_then_arrives(guide):
    advisor, end = Advisor(guide), guide.line.length_m
    told = [
        advisor.advise(Fix(1200 + t, end - 30 + 8 * min(t, 32) - 0.125 * min(t, 32) ** 2, 3.6 * max(8 - t / 4, 0)))
        for t in range(60)
    ]
    assert states(told) == ["running", "overrun", "arrived"]


def test_a_queued_fix_is_taken_but_never_shown_as_live(guide, trip):
    run = trip(guide).run(2000)
    old = run.run(for_s=3, alter=lambda fix: replace(fix, recorded_at=time.time() - 60)).advice[-1]
    assert (old.regime, old.reason, old.time_s) == (None, "old_fix", run.entries[-1].time_s)
    assert run.run(for_s=1, alter=lambda fix: replace(fix, recorded_at=time.time())).advice[-1].regime


def test_a_rough_position_widens_the_margins_and_too_rough_a_one_withdraws_the_advice(guide, trip):
    exact, rough = (trip(guide).run(alter=lambda fix, m=m: replace(fix, accuracy_m=m)) for m in (None, 40.0))
    assert rough.driver.position_m < exact.driver.position_m - 15
    assert trip(guide).run(for_s=100, alter=lambda fix: replace(fix, accuracy_m=400.0)).advice[-1].reason == "uncertain"


def test_a_new_restriction_is_announced_however_far_ahead_and_says_if_it_cannot_be_met(guide, trip):
    run = trip(guide).run(3000)
    (far,) = run.report(NewRestriction(18000, 18500, 25)).notices
    assert (far.from_km, far.speed_limit_kmh, far.can_meet) == (18, 25, True)
    assert not run.report(NewRestriction(3100, 3500, 15)).notices[-1].can_meet


def test_a_trip_goes_on_from_its_snapshot_with_the_same_advice(guide, trip):
    run = trip(guide, Conditions(20, 1.05)).run(2000)
    run.report(NewRestriction(5000, 5600, 40)), run.run(3000)
    twin = Advisor(guide)
    twin._restore(run.advisor._snapshot())
    assert twin.advice == run.advisor.advice
    twin._known = run.advisor._known
    twin._retime()
    twin._conduct.searched = True
    assert [twin.advise(fix) for fix in run.run(for_s=30).entries[-30:]] == run.advice[-30:]


def test_every_transition():
    edges = set()
    for state, flags in product(get_args(State), product([False, True], repeat=len(Signs._fields))):
        signs = Signs(*flags)
        after = following(state, signs)
        edges.add((state, after))
        assert after == "arrived" or signs.standing == (after != "running") or after == "withdrawn"
        assert after != "arrived" or state == "arrived" or signs.at_end
        assert after != "running" or not signs.overruled
        assert after != "stalled" or not signs.can_start
    on_the_move = {"running", "withdrawn", "arrived"}
    assert {state: {b for a, b in edges if a == state} for state in get_args(State)} == {
        "waiting": {"waiting", "stalled", *on_the_move},
        "dwelling": {"dwelling", "stalled", *on_the_move},
        "running": {"dwelling", "stalled", "overrun", *on_the_move},
        "withdrawn": {"dwelling", "stalled", "overrun", *on_the_move},
        "stalled": {"dwelling", "stalled", "overrun", *on_the_move},
        "overrun": {"overrun", "dwelling", *on_the_move},
        "arrived": {"arrived"},
    }
