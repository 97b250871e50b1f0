import sqlite3
from datetime import UTC, datetime, timedelta

import pytest
from serving import KM_LINE, fixes_along, until

SLOW = {"km_start": 2135, "km_end": 2136, "speed_limit_kmh": 40}  # from 4000 m to 5000 m


def from_now(**span):
    return (datetime.now(UTC) + timedelta(**span)).isoformat()


@pytest.fixture(scope="module")
def line(office):
    return office.line(KM_LINE, name="Warned")


@pytest.fixture(scope="module")
def out(office, line, train):
    return office.plan(line_id=line["id"], train_id=train["id"], supplement_percent=12)


@pytest.fixture(scope="module")
def back(office, line, train):
    return office.plan(line_id=line["id"], train_id=train["id"], from_station="Middle", to_station="Берёзовка")


@pytest.fixture(autouse=True)
def clear(office, line, out, back):
    yield
    for warning in office.json("GET", f"/v1/warnings?line_id={line['id']}"):
        office.delete(f"/v1/warnings/{warning['id']}")
    for trip in office.json("GET", "/v1/trips?search=Берёзовка"):
        office.delete(f"/v1/trips/{trip['id']}")


def limits(office, trip):
    return [[round(at), kmh] for at, kmh in office.json("GET", f"/v1/trips/{trip['id']}/outlook")["limits_kmh"]]


def cabs(office, warning):
    return {cab["trip_id"]: cab for cab in office.json("GET", f"/v1/warnings/{warning['id']}")["cabs"]}


@pytest.mark.parametrize(
    ("start", "end", "metres"),
    [(2135, 2136, (4000, 5000)), (2136, "2135,5", (4000, 4500)), ("2136 км 3 пк", "2136 км 1 пк", (4700, 5000))],
)
def test_a_preview_places_a_warning_and_stores_nothing(office, line, start, end, metres):
    body = {"km_start": start, "km_end": end, "speed_limit_kmh": 40}
    (shown,) = office.json("POST", f"/v1/lines/{line['id']}/warnings?preview=true", json=body)["warnings"]
    assert (shown["from_m"], shown["to_m"], shown["id"]) == (*metres, None)
    assert office.json("GET", f"/v1/warnings?line_id={line['id']}") == []


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"km_start": 4000, "km_end": 5000}, "is not on"),
        ({"km_start": "near the bridge"}, "not a place"),
        ({"speed_limit_kmh": 0}, "speed_limit_kmh"),
        ({"valid_until": from_now(hours=-1)}, "over"),
        ({"valid_from": from_now(hours=3), "valid_until": from_now(hours=2)}, "before it begins"),
    ],
)
def test_a_senseless_warning_is_refused(office, line, wrong, said):
    assert said in office.warn(line, 422, **SLOW | wrong)


def test_a_warning_reaches_the_trips_that_it_concerns_and_no_other(office, line, out, back, trip):
    fixes = fixes_along(out)
    coming, past, opposite = office.trip(out), office.trip(out), office.trip(back)
    office.tell(coming, "fixes", **fixes[30])
    office.tell(past, "fixes", **next(fix for fix in fixes if fix["position_m"] > 3500))
    elsewhere = limits(office, trip)
    near = {"km_start": 2138, "km_end": 2138.4, "speed_limit_kmh": 50}
    warning = office.warn(line, **near, direction="falling")
    assert {key: cab["state"] for key, cab in cabs(office, warning).items()} == {coming["id"]: "sent"}
    assert limits(office, coming) == [[0, 80], [1600, 50], [2000, 80]]
    assert (limits(office, past), limits(office, opposite), limits(office, trip)) == ([[0, 80]], [[0, 80]], elsewhere)
    office.tell(coming, "fixes", **fixes[31])
    assert cabs(office, warning)[coming["id"]]["state"] == "received"

    assert cabs(office, office.warn(line, **near, applies_to="passenger")) == {}
    assert cabs(office, office.warn(line, **near, valid_from=from_now(hours=5))) == {}
    both = office.warn(line, **near | {"speed_limit_kmh": 60})
    assert limits(office, opposite) == [[0, 80], [1000, 60], [1400, 80]]
    office.delete(f"/v1/warnings/{warning['id']}")
    assert limits(office, coming) == [[0, 80], [1600, 60], [2000, 80]]  # the other one at the same place stays
    assert cabs(office, both)[coming["id"]]["state"] == "sent"
    lifted, *laid = office.json("GET", f"/v1/changes?line_id={line['id']}&count=5")
    assert (lifted["action"], lifted["details"]["place"]) == ("warning_lifted", "km 2138.4 – km 2138")
    assert [change["action"] for change in laid] == ["warning_laid"] * 4


def test_a_later_card_keeps_the_warning_and_its_trip_is_freed_when_it_is_lifted(office, line, train, out, back):
    warning = office.warn(line, **SLOW)
    outdated = [office.json("GET", f"/v1/plans/{plan['id']}")["outdated"] for plan in (out, back)]
    assert outdated == ["warnings", None]
    later = office.plan({"line": ("the same.csv", KM_LINE)}, train_id=train["id"])
    assert [4000, 40] in later["card"]["route"]["limits_kmh"] and later["outdated"] is None
    trip = office.trip(later)
    assert limits(office, trip) == [[0, 80], [4000, 40], [5000, 80]]
    office.delete(f"/v1/warnings/{warning['id']}")
    assert limits(office, trip) == [[0, 80]]
    assert office.json("GET", f"/v1/plans/{later['id']}")["outdated"] == "warnings"


def test_a_warning_ends_with_its_period(office, line, out):
    trip = office.trip(out)
    warning = office.warn(line, **SLOW, valid_until=from_now(hours=1))
    assert len(limits(office, trip)) == 3
    with sqlite3.connect(office.service.store.path) as db:
        db.execute("UPDATE warnings SET valid_until = valid_until - 3600 WHERE id = ?", (warning["id"],))
    until(lambda: limits(office, trip) == [[0, 80]], 60)
    assert office.json("GET", "/v1/warnings?past=true&count=1")[0]["state"] == "ended"


def test_the_office_sees_who_could_not_keep_it(office, line, out):
    fixes = [fix for fix in fixes_along(out) if 3930 < fix["position_m"] < 4100]
    close, heedless = office.trip(out), office.trip(out)
    office.tell(close, "fixes", **fixes[0])
    warning = office.warn(line, **SLOW | {"speed_limit_kmh": 15})
    office.tell(heedless, "fixes", **fixes[-1])
    told = cabs(office, warning)
    assert told[close["id"]]["trouble"] == "too_late"
    assert told[heedless["id"]]["highest_kmh"] == pytest.approx(fixes[-1]["speed_kmh"], abs=1)
    assert office.json("GET", f"/v1/trips/{heedless['id']}")["unkept"] == 1


def test_a_trip_that_is_out_of_memory_or_could_not_store_it_has_it_when_it_comes_back(office, line, out, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    trips = office.service.trips
    asleep = office.trip(out)
    trips.release_idle(0)
    unlucky = office.trip(out)
    with monkeypatch.context() as patch:
        patch.setattr(office.service.store.trips, "append", fail)
        office.warn(line, **SLOW)
        until(lambda: not trips.resuming)
    assert limits(office, asleep) == limits(office, unlucky) == [[0, 80], [4000, 40], [5000, 80]]


def test_a_cab_cannot_lift_the_lines_warning(office, line, out):
    trip = office.trip(out)
    office.warn(line, **SLOW)
    (given,) = office.service.trips._running[trip["id"]].warnings.values()
    office.tell(trip, "restrictions", 409, from_m=given.from_m, to_m=given.to_m, speed_limit_kmh=None)
    office.tell(trip, "restrictions", 422, km_start=2135, km_end=2136, speed_limit_kmh=None)
    assert [4000, 40] in limits(office, trip)


def test_a_trips_own_restriction_takes_kilometres(office, back):
    trip = office.trip(back)
    office.tell(trip, "restrictions", km_start=2139, km_end="2138+500", speed_limit_kmh=30)
    office.tell(trip, "restrictions", km_start=2136, km_end=2137.2, speed_limit_kmh=60)
    assert limits(office, trip) == [[0, 60], [200, 80], [1500, 30], [2000, 80]]
    office.tell(trip, "restrictions", km_start=2138.5, km_end=2139, speed_limit_kmh=None)
    assert limits(office, trip) == [[0, 60], [200, 80]]
    assert "not on this trip" in office.tell(trip, "restrictions", 422, **SLOW)["detail"]
    office.tell(trip, "restrictions", 422, km_start=2138, to_m=100, speed_limit_kmh=30)


def test_a_form_is_laid_whole_and_once(office, line):
    route, head = f"/v1/lines/{line['id']}/warning-forms", "km_start,km_end,speed_limit_kmh\n2136,2135,40\n"
    office.json("POST", route, 422, files={"form": ("form.csv", head + "3000,3001,25\n")})
    assert office.json("GET", f"/v1/warnings?line_id={line['id']}") == []
    first = office.json("POST", route, files={"form": ("form.csv", head)})["warnings"]
    second = office.json("POST", route, files={"form": ("form.csv", head + "2138,2138.2,25\n")})["warnings"]
    assert first[0] in second and len(office.json("GET", f"/v1/warnings?line_id={line['id']}")) == 2


def test_a_warning_keeps_its_kilometres_on_another_version_of_the_line(office, train):
    line = office.line(KM_LINE.replace("Middle", "Midway"))
    route = f"/v1/lines/{line['id']}"
    trip = office.trip(office.plan(line_id=line["id"], train_id=train["id"]))
    first = office.warn(line, **SLOW)
    short = KM_LINE.replace("2134,", "2136.5,")
    assert "Lift it first" in office.json("PUT", route, 409, files={"line": ("short.csv", short)})["detail"]
    office.json("PUT", route, files={"line": ("longer.csv", KM_LINE.replace("2140,", "2142,"))})
    assert office.json("GET", f"/v1/warnings/{first['id']}")["from_m"] == pytest.approx(6000, abs=0.1)
    office.warn(line, km_start=2138, km_end=2137, speed_limit_kmh=25)
    assert limits(office, trip) == [[0, 80], [2000, 25], [3000, 80], [4000, 40], [5000, 80]]
