"""Pairing, signing on, fixes by coordinates, batches, and `coastpoint feed`."""

import json
import re
import socket
import threading
import time
from datetime import UTC, datetime
from functools import reduce

import pytest
from cab_ride import stock
from serving import TOKEN, Client, fixes_along, in_thread, until

FREIGHT = 'locomotive = "VL80S"\nconsist_mass_t = 3500\nwagons = [{ type = "gondola", mass_t = 70 }]\n'


@pytest.fixture(scope="module")
def depot(office):
    return stock(office, 4000, FREIGHT)


def paired(office):
    invitation = office.json("POST", "/v1/tablets", 201, json={"name": "Cab"})
    with Client(office.url) as stranger:
        key = stranger.json("POST", "/v1/tablet/pairing", json={"code": invitation["code"]})["key"]
        assert stranger.post("/v1/tablet/pairing", json={"code": invitation["code"]}).status_code == 401
    return invitation, Client(office.url, key)


def signed_on(tablet, run, **more):
    tablet.json("PUT", "/v1/tablet/sign-on", 202, json={"run_id": run["id"], "mass_t": 3500, "driver": "7"} | more)
    until(lambda: tablet.json("GET", "/v1/tablet")["sign_on"]["status"] != "planning")
    return tablet.json("GET", "/v1/tablet")["sign_on"]


@pytest.fixture(scope="module")
def riding(office, depot):
    """A tablet on a trip, and that trip's plan."""
    _, tablet = paired(office)
    with tablet:
        trip = tablet.json("GET", f"/v1/trips/{signed_on(tablet, depot[1])['trip_id']}")
        yield tablet, trip, office.json("GET", f"/v1/plans/{trip['plan_id']}")


def by_coordinates(rails, fix):
    latitude, longitude = map(float, rails.at(fix["position_m"]))
    return {"time_s": fix["time_s"], "latitude": latitude, "longitude": longitude, "speed_kmh": fix["speed_kmh"]}


def test_slips_are_caught_and_only_the_possible_can_be_confirmed(office, depot):
    with paired(office)[1] as tablet:
        assert tablet.json("GET", f"/v1/tablet/runs/{depot[1]['id']}")["wagons"] == 50
        given = {"run_id": depot[1]["id"], "driver": "7", "mass_t": 350}
        assert [d["code"] for d in tablet.json("PUT", "/v1/tablet/sign-on", 422, json=given)["doubts"]] == ["mass"]
        insisting = given | {"wagons": 50, "confirmed": True}
        assert [d["code"] for d in tablet.json("PUT", "/v1/tablet/sign-on", 422, json=insisting)["doubts"]] == [
            "mass",
            "light",
        ]
        state = signed_on(tablet, depot[1], mass_t=1200, wagons=50, confirmed=True, locomotive="2TE116")
        card = office.json("GET", f"/v1/plans/{tablet.json('GET', '/v1/trips/' + state['trip_id'])['plan_id']}")["card"]
        assert card["summary"]["consist_mass_t"] == 1200 and "fuel_kg" in card["summary"]
        assert "XYZ" in signed_on(tablet, depot[1], locomotive="XYZ")["error"]
        assert tablet.json("GET", "/v1/tablet")["sign_on"]["status"] == "failed"


def test_every_route_is_tried_with_every_kind_of_key(office, stranger, riding, trip):
    tablet, own, _ = riding
    (invitation, revoked), cab = paired(office), Client(office.url, own["cab_key"])
    office.delete(f"/v1/tablets/{invitation['id']}")
    tried = 0
    for path, methods in office.json("GET", "/openapi.json")["paths"].items():
        for method in set(methods) if not path.endswith(("/events", "/pairing")) else ():
            of_a_trip = path.startswith("/v1/trips/{id}") and method != "delete"
            public, of_a_tablet = path in ("/health", "/ready"), bool(re.match(r"/v1/tablet(/|$)", path))
            for trip_id in (own["id"], trip["id"]) if path.startswith("/v1/trips/") else ("none",):
                mine = of_a_trip and trip_id == own["id"]
                allowed = {
                    stranger: public,
                    revoked: public,
                    cab: public or mine,
                    tablet: public or mine or of_a_tablet,
                }
                allowed |= {} if method == "delete" and trip_id != "none" else {office: not of_a_tablet}
                for client, opens in allowed.items():
                    if (client, path, method) != (tablet, "/v1/tablet/sign-on", "delete"):
                        status = client.request(method, path.format(id=trip_id, format="json")).status_code
                        assert (status != 401) == opens and status != 500, (method, path, status)
                        tried += 1
    assert tried > 300
    for client in (revoked, cab):
        client.close()


def test_codes_cannot_be_guessed(tmp_path):
    with in_thread(tmp_path / "t.db", TOKEN) as office:
        code = office.json("POST", "/v1/tablets", 201, json={"name": "Cab"})["code"]
        statuses = [
            office.post("/v1/tablet/pairing", json={"code": given}).status_code for given in ["1"] * 10 + [code]
        ]
        assert statuses == [401] * 10 + [429]
    assert code.encode() not in (tmp_path / "t.db").read_bytes()


def test_a_fix_may_be_coordinates_or_kilometres_or_reckoned(office, depot, riding, trip):
    rails, own, fixes = depot[0], office.trip(riding[2]), fixes_along(riding[2])
    assert office.tell(own, "fixes", time_s=0, latitude=10, longitude=10)["reason"] == "off_line"
    for fix in fixes[:40]:
        advice = office.tell(own, "fixes", **by_coordinates(rails, fix))
    assert advice["position_m"] == pytest.approx(fix["position_m"], abs=8) and advice["regime"]
    reckoned = [office.tell(own, "fixes", time_s=fix["time_s"]) for fix in fixes[40:50]][-1]
    assert reckoned["accuracy_m"] > advice["accuracy_m"]
    assert reckoned["position_m"] == pytest.approx(fixes[49]["position_m"], abs=40)  # these fixes heed no advice
    by_km = office.tell(own, "fixes", time_s=100, km=fixes[50]["position_m"] / 1000, speed_kmh=fixes[50]["speed_kmh"])
    assert by_km["position_m"] == pytest.approx(fixes[50]["position_m"], abs=15)
    assert "no track" in office.tell(trip, "fixes", 422, time_s=0, latitude=50, longitude=30)["detail"]


def test_a_batch_is_logged_once_and_its_old_fixes_are_not_live(office, depot, riding):
    own, began = office.trip(riding[2]), time.time() - 1000
    fixes = [by_coordinates(depot[0], fix) for fix in fixes_along(riding[2])[:60]]
    queued = [{"recorded_at": began + fix.pop("time_s")} | fix for fix in fixes]
    first, again = (office.tell(own, "batch", fixes=some) for some in (queued[:40], queued[20:]))
    assert (first["taken"], again["taken"], again["advice"]["reason"]) == (40, 20, "old_fix")
    assert again["departure"] == pytest.approx(began, abs=3)
    assert office.tell(own, "batch", fixes=queued)["taken"] == 0


def sentence(rails, fix, began):
    north, east = rails.at(fix["position_m"])
    at, degrees = datetime.fromtimestamp(began + fix["time_s"], UTC), lambda v, n: f"{int(v):0{n}}{v % 1 * 60:08.5f}"
    body = (
        f"GPRMC,{at:%H%M%S},A,{degrees(north, 2)},N,{degrees(east, 3)},E,{fix['speed_kmh'] / 1.852:.2f},0,{at:%d%m%y},,"
    )
    return f"${body}*{reduce(lambda a, b: a ^ b, body.encode()):02X}\n"


def test_feed_sends_a_recording_to_the_end_and_the_report_has_the_trip(office, depot, riding, command, tmp_path):
    own, fixes, began = office.trip(riding[2], driver="Fed"), fixes_along(riding[2]), round(time.time()) - 3000
    (tmp_path / "ride.nmea").write_text("noise\n" + "".join(sentence(depot[0], fix, began) for fix in fixes))
    link = office.url + own["cab_url"]
    code, _, said = command("feed", link, "--nmea", "ride.nmea", "--as-recorded")
    assert code == 0 and f"sent {len(fixes)} fixes" in said
    office.tell(own, "fixes", time_s=fixes[-1]["time_s"] + 4, position_m=4000, speed_kmh=0)
    assert office.json("GET", f"/v1/trips/{own['id']}")["state"] == "arrived"
    assert "refuses" in command("feed", link[:-1], "--nmea", "ride.nmea", "--as-recorded")[2]
    assert command("feed", link, "--serial", tmp_path / "none")[0] == command("feed", link)[0] == 2

    log = office.get(f"/v1/trips/{own['id']}/log.csv").content
    stocked = {"line_id": depot[1]["line_id"], "train_id": depot[1]["train_id"]}
    uploads = {"logs": ("a.csv", log), "trips": ("list.csv", "log,driver\na.csv,Uploaded\n")}
    path = "/v1/reports/" + office.json("POST", "/v1/reports", 202, data=stocked, files=uploads)["id"]
    assert until(lambda: office.json("GET", path)["status"] != "working") and office.json("GET", path)["error"] is None
    by_driver = {trip["driver"]: trip["energy_kwh"] for trip in office.json("GET", f"{path}/report.json")["trips"]}
    assert by_driver["Fed"] == pytest.approx(by_driver["Uploaded"], rel=0.01)
    assert "Uploaded" in office.get(f"{path}/report.html?language=uk").text


def test_feed_listens_to_gpsd(office, depot, riding, command):
    own, (latitude, longitude) = office.trip(riding[2]), map(float, depot[0].at(500.0))
    with socket.create_server(("127.0.0.1", 0)) as gpsd:

        def answer():
            with gpsd.accept()[0] as connection:
                assert connection.recv(99).startswith(b"?WATCH")
                report = {"class": "TPV", "mode": 3, "lat": latitude, "lon": longitude, "speed": 10.0}
                connection.sendall(b'{"class":"VERSION"}\nnonsense\n' + json.dumps(report).encode() + b"\n")

        threading.Thread(target=answer).start()
        assert command("feed", office.url + own["cab_url"], "--gpsd", f"127.0.0.1:{gpsd.getsockname()[1]}")[0] == 0
    advice = office.json("GET", f"/v1/trips/{own['id']}")["advice"]
    assert (advice["position_m"], advice["speed_kmh"]) == pytest.approx((500, 36), abs=3)
