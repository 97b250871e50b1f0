import signal

import psutil
import pytest
from serving import as_command, fixes_along, is_gone, next_link, until


def test_after_kill_9_nothing_acknowledged_is_lost_and_the_advice_goes_on(tmp_path, uploads):
    database = tmp_path / "trips.db"
    with as_command("--db", database) as client:
        plan = client.plan(uploads, supplement_percent=12)
        trip, fixes = client.trip(plan), fixes_along(plan)
        client.drive(trip, fixes[:20])
        client.tell(trip, "restrictions", from_m=100, to_m=1500, speed_limit_kmh=70)
        client.drive(trip, fixes[20:39])
        (last,) = client.drive(trip, fixes[39:40])
        workers = psutil.Process(client.process.pid).children(recursive=True)
        unsolved = [client.submit(uploads, supplement_percent=percent) for percent in (15, 20)]
        assert client.json("GET", f"/v1/plans/{unsolved[-1]}")["status"] in ("queued", "solving")
        workers += psutil.Process(client.process.pid).children(recursive=True)
        client.process.kill()
    assert workers and until(lambda: all(map(is_gone, workers)), 30)

    with as_command("--db", database) as client:
        assert client.json("GET", f"/v1/plans/{plan['id']}") == plan
        state = client.json("GET", f"/v1/trips/{trip['id']}")
        assert state["fixes"] == 40
        for name in ("regime", "notch", "limit_kmh", "time_s", "position_m", "mass_t"):
            assert state["advice"][name] == pytest.approx(last[name])
        with client.events(trip) as events:
            assert next(events)["age_s"] > 0.2  # the restart did not make the old fix fresh
        advice = client.drive(trip, fixes[40:])
        assert (advice[0]["regime"], advice[0]["limit_kmh"], advice[-1]["reason"]) == ("traction", 70, "arrived")
        assert client.get(f"/v1/trips/{trip['id']}/log.csv").text.count("\n") == len(fixes) + 1
        assert [client.settled(plan_id)["status"] for plan_id in unsolved] == ["ready", "ready"]


def test_the_demo_moves_a_train_and_ctrl_c_leaves_nothing_behind(tmp_path):
    with as_command("--demo", cwd=tmp_path) as client:
        link = next_link(client.process, "Cab display")
        (trip,) = client.json("GET", "/v1/trips")
        assert link == client.url + trip["cab_url"]
        workers = psutil.Process(client.process.pid).children()
        with client.events(trip) as events:
            moving = next(advice for advice in events if advice["speed_kmh"] > 1)
            assert moving["regime"] == "traction"
            client.process.send_signal(signal.SIGINT)
            list(events)  # an open stream does not hold up the end
        assert (client.process.wait(), client.process.stderr.read()) == (0, "")
    assert all(map(is_gone, workers))
    assert list(tmp_path.iterdir()) == []
