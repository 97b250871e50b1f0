import csv
import io
import sqlite3
import threading
from contextlib import ExitStack
from dataclasses import replace

import pytest
from serving import LINE, until

from coastpoint.api.limits import Allowance
from coastpoint.api.trips.journal import restrictions_met, to_entry, trip_log
from coastpoint.planner import compare
from coastpoint.planner.advice.messages import Fix, NewRestriction, OdometerCorrection
from coastpoint.planner.advice.refresh import RefreshJob


def rows(log):
    return list(csv.DictReader(io.StringIO(log.decode("utf-8-sig"))))


def log_of(office, trip):
    return office.get(f"/v1/trips/{trip['id']}/log.csv").content


def test_a_whole_trip_is_advised_logged_and_compared(office, plan, trip, fixes, example_train, tmp_path):
    office.json("GET", f"/v1/trips/{trip['id']}/comparison", 409)
    advice = office.drive(trip, fixes)
    assert {"regime", "notch", "effort_percent", "target_speed_kmh", "limit_kmh", "delay_s", "next"} <= set(advice[0])
    assert advice[0]["regime"] == "traction"
    assert {"coast", "air_brake"} <= {each["regime"] for each in advice}
    assert (advice[-1]["regime"], advice[-1]["reason"]) == (None, "arrived")

    log = log_of(office, trip)
    assert [{name: float(cell) for name, cell in row.items()} for row in rows(log)] == fixes
    (tmp_path / "log.csv").write_bytes(log)
    (tmp_path / "line.csv").write_text(LINE)
    (here,) = compare(tmp_path / "line.csv", example_train, [tmp_path / "log.csv"]).to_dict()["trips"]
    (served,) = office.json("GET", f"/v1/trips/{trip['id']}/comparison")["trips"]
    assert [served[name] for name in ("energy_kwh", "optimal_kwh")] == [here["energy_kwh"], here["optimal_kwh"]]
    assert served["optimal_kwh"] == pytest.approx(plan["card"]["summary"]["energy_kwh"], rel=0.03)
    report = office.get(f"/v1/trips/{trip['id']}/comparison.html")
    assert "<svg" in report.text and "<script" not in report.text
    assert "sandbox" in report.headers["content-security-policy"]


def test_the_stream_gives_the_present_advice_and_then_each_new_one(office, trip, fixes):
    office.drive(trip, fixes[:3])
    with office.events(trip) as events:
        assert next(events)["time_s"] == fixes[2]["time_s"]
        answer = office.tell(trip, "fixes", **fixes[3])
        event = next(each for each in events if each["time_s"] == answer["time_s"])
        age_s = event.pop("age_s")
        assert event == answer | {"picket": None, "reckoned": False}
        assert office.tell(trip, "fixes", **fixes[0])["reason"] == "late_fix"
        office.tell(trip, "fixes", **fixes[3])
        repeated = next(events)
        assert repeated["regime"] == answer["regime"]
        assert repeated["age_s"] > age_s  # a repeated fix is no fresher than its first copy


def test_each_event_changes_the_advice(office, trip, fixes):
    now = office.drive(trip, fixes[:30])[-1]
    ahead = f"/v1/trips/{trip['id']}/outlook"
    assert office.tell(trip, "restrictions", from_m=0, to_m=1500, speed_limit_kmh=45)["limit_kmh"] == 45
    assert office.tell(trip, "restrictions", from_m=0, to_m=1500, speed_limit_kmh=None)["limit_kmh"] == 80
    assert office.tell(trip, "signals", position_m=3000)["signal_in_m"] == pytest.approx(
        3000 - now["position_m"], abs=1
    )
    assert office.tell(trip, "signals", position_m=3000, speed_kmh=None)["signal_in_m"] is None
    assert office.tell(trip, "stops", position_m=2500, dwell_s=30)["next_stop"]["in_m"] < 2500
    assert 2500 in office.json("GET", ahead)["stops_m"]
    assert office.tell(trip, "arrival", arrival_s=900)["scheduled_arrival_s"] == 900
    assert office.tell(trip, "odometer", km=(now["position_m"] + 40) / 1000)["position_m"] == pytest.approx(
        now["position_m"] + 40, abs=2
    )
    assert float(rows(log_of(office, trip))[-1]["position_m"]) == pytest.approx(now["position_m"] + 40, abs=2)
    assert "AccelerationAdvice" in office.get(f"/v1/trips/{trip['id']}/sfera").text


def test_a_senseless_event_is_refused_and_not_stored(office, trip, fixes):
    office.tell(trip, "restrictions", 422, from_m=100, to_m=900, speed_limit_kmh=-40)
    office.tell(trip, "restrictions", 422, from_m=100, to_m=900, speed=40)
    office.tell(trip, "odometer", 422)
    assert trip["id"] not in office.service.store.trips.heard_since(0)


@pytest.mark.parametrize("value", ["NaN", "Infinity", "1e999", '"fast"', "true", "null", '"\\ud800"'])
def test_a_fix_that_is_no_number_gets_422(office, trip, value):
    body = f'{{"time_s": 1, "position_m": 0, "speed_kmh": {value}}}'
    answer = office.json(
        "POST", f"/v1/trips/{trip['id']}/fixes", 422, content=body, headers={"Content-Type": "application/json"}
    )
    assert answer["detail"].startswith("speed_kmh")


def test_the_rate_limit_runs_on_the_trips_own_clock(office, plan, trip, fixes):
    url = f"/v1/trips/{trip['id']}/fixes"
    burst = office.service.limits.burst
    assert [office.post(url, json=fixes[0]).status_code for _ in range(burst + 2)] == [200] * burst + [429] * 2
    assert office.post(f"/v1/trips/{office.trip(plan)['id']}/fixes", json=fixes[0]).status_code == 200
    office.tell(trip, "signals", position_m=3000)  # a flood of fixes never keeps a signal out
    office.tell(trip, "fixes", **fixes[1])
    assert office.json("GET", f"/v1/trips/{trip['id']}")["fixes"] == burst + 1


def test_the_full_rate_passes_even_after_a_fix_from_the_future():
    allowance = Allowance(per_s=10, burst=2)
    for time_s in (1e9, *(tenth / 10 for tenth in range(1000))):
        allowance.advance(time_s)
        assert allowance.take()


def test_streams_are_limited_and_end_with_their_trip(office, trip):
    with ExitStack() as stack:
        streams = [stack.enter_context(office.events(trip)) for _ in range(office.service.limits.streams_per_trip)]
        office.json("GET", f"/v1/trips/{trip['id']}/events", 429)
        assert office.delete(f"/v1/trips/{trip['id']}").status_code == 204
        assert all(list(stream) == [] for stream in streams)
    office.tell(trip, "fixes", 404, time_s=0, position_m=0, speed_kmh=0)


def test_a_closed_stream_frees_its_place(office, trip):
    listeners = office.service.trips._running[trip["id"]].listeners
    with office.events(trip):
        assert until(lambda: listeners, 30)
    assert until(lambda: not listeners, 30)


def test_an_idle_trip_leaves_memory_and_comes_back_as_it_was(office, plan, trip, fixes):
    twin, trips = office.trip(plan), office.service.trips
    office.drive(trip, fixes[:15])
    office.drive(twin, fixes[:15])
    with office.events(twin) as events:
        next(events)
        trips.release_idle(0)
        assert (trip["id"] in trips._running, twin["id"] in trips._running) == (False, True)
    assert office.drive(trip, fixes[15:20]) == office.drive(twin, fixes[15:20])


@pytest.fixture
def may_refresh(monkeypatch):
    """Refreshes wait until this is set."""
    allowed, refresh = threading.Event(), RefreshJob.__call__
    monkeypatch.setattr(RefreshJob, "__call__", lambda job: allowed.wait(60) and refresh(job))
    yield allowed
    allowed.set()


@pytest.mark.parametrize("taken_up", [20, 23, 28, 34, 40])
def test_a_trip_comes_back_as_it_was_however_late_its_tables_were_refreshed(office, trip, fixes, may_refresh, taken_up):
    trips, route = office.service.trips, f"/v1/trips/{trip['id']}"
    office.drive(trip, fixes[:20])
    office.tell(trip, "restrictions", from_m=100, to_m=1500, speed_limit_kmh=70)
    office.tell(trip, "restrictions", from_m=1500, to_m=1900, speed_limit_kmh=40)
    office.drive(trip, fixes[20:taken_up])
    may_refresh.set()
    until(lambda: trip["id"] not in trips._refreshing)
    office.drive(trip, fixes[taken_up:40])
    before = office.json("GET", route)
    trips.release_idle(0)
    assert trip["id"] not in trips._running
    after = office.json("GET", route)
    kept = ("regime", "notch", "position_m", "time_s", "limit_kmh", "notices", "mass_t")
    assert after | {"advice": None} == before | {"advice": None}
    assert [after["advice"][name] for name in kept] == [before["advice"][name] for name in kept]


def test_a_refresh_that_was_cut_off_is_made_when_the_trip_comes_back(office, trip, fixes, may_refresh):
    trips, route = office.service.trips, f"/v1/trips/{trip['id']}"
    office.drive(trip, fixes[:20])
    office.tell(trip, "restrictions", from_m=3000, to_m=5500, speed_limit_kmh=20)
    assert trips._running[trip["id"]].advisor._known.version == 0
    trips.release_idle(0)
    may_refresh.set()
    until(lambda: office.json("GET", route) and trips._running[trip["id"]].advisor._known.version > 0, 20)
    assert office.json("GET", route)["advice"]["unrecoverable_s"] > 200


def test_running_trips_are_limited(office, plan, trip, fixes, monkeypatch):
    trips = office.service.trips
    monkeypatch.setattr(trips, "_running", {trip["id"]: trips._running[trip["id"]]})
    monkeypatch.setattr(trips, "_limits", replace(office.service.limits, running_trips=1))
    office.json("POST", "/v1/trips", 429, json={"plan_id": plan["id"]})
    office.drive(trip, fixes)
    office.trip(plan)  # a trip that has arrived gives way


def test_a_fix_that_could_not_be_stored_is_not_acknowledged_or_remembered(office, trip, fixes, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    office.drive(trip, fixes[:5])
    with monkeypatch.context() as patch:
        patch.setattr(office.service.store.trips, "append", fail)
        assert "disk is full" in office.tell(trip, "fixes", 503, **fixes[5])["detail"]
    state = office.json("GET", f"/v1/trips/{trip['id']}")
    assert (state["fixes"], state["advice"]["time_s"]) == (5, fixes[4]["time_s"])


def test_the_log_is_in_order_with_corrections_spread_and_text_kept_as_text():
    entries = [
        to_entry(Fix(0, 0, 36), 0, None),
        to_entry(Fix(20, 200, 36, notch="=1+1"), 0, None),
        to_entry(Fix(10, 100, 36), 0, "late_fix"),
        to_entry(Fix(20, 200, 36), 0, None),
        to_entry(Fix(25, 250, -1), 0, "bad_fix"),
        to_entry(OdometerCorrection(position_m=210), 0, None, shift_m=10),
        to_entry(Fix(30, 300, 36), 0, None),
    ]
    log = rows(trip_log(entries))
    assert [(float(row["time_s"]), float(row["position_m"])) for row in log] == [
        (0, 0),
        (10, 105),
        (20, 210),
        (30, 310),
    ]
    assert log[2]["notch"] == "'=1+1"


def test_a_trip_is_judged_by_the_restrictions_that_it_met():
    messages = [
        NewRestriction(500, 600, 36),
        NewRestriction(100, 400, 36),
        Fix(20, 200, 36),
        NewRestriction(500, 600, None),  # lifted before the train came
        NewRestriction(100, 400, None),  # lifted under the train
        NewRestriction(0, 150, 18),  # laid behind it
        NewRestriction(150, 900, 72),
    ]
    met = restrictions_met(to_entry(message, 0, None) for message in messages)
    assert [(each.from_m, each.to_m, round(each.speed_m_s)) for each in met] == [(100, 200, 10), (200, 900, 20)]
