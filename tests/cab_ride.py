"""A ride with nothing but a tablet, in real Chromium and in real time. The benchmark takes it with a longer outage."""

import csv
import io
import time
from urllib.parse import urlsplit

import numpy as np
from made_tracks import winding
from playwright.sync_api import expect
from serving import PATIENCE_S, TOKEN, in_thread, until

UNIT = 'locomotive = "ER2"\n'


def stock(office, length_m, train=UNIT):
    """A line with a track, a train and a run. Returns the rails and the run."""
    rails = winding(length_m)
    table = f"position_m,gradient_permille,speed_limit_kmh,station\n0,0,50,Alpha\n{length_m},0,50,<b>Omega</b>\n"
    line = office.json(
        "POST", "/v1/lines", 201, files={"line": ("l.csv", table), "track": ("t.geojson", rails.geojson())}
    )
    kept = office.json("POST", "/v1/trains", 201, files={"train": ("t.toml", train)})
    return rails, office.json(
        "POST", "/v1/runs", 201, data={"number": "2401", "line_id": line["id"], "train_id": kept["id"]}
    )


def ride(page, database, length_m, outage_s, seen=lambda name: None):
    """Signs on, rides, loses the service, reloads, regains it and arrives. Returns the times of the trip's log."""
    page.context.grant_permissions(["geolocation"])
    noise = np.random.default_rng(0)

    def stand_at(position_m):
        latitude, longitude = rails.at(position_m, *noise.normal(0, 0.3, 2))
        page.context.set_geolocation({"latitude": float(latitude), "longitude": float(longitude), "accuracy": 5})

    def run_until(done, patience_s=60):
        deadline = time.monotonic() + patience_s
        while not done():
            assert time.monotonic() < deadline, page.inner_text("body")
            stand_at(np.interp(time.monotonic() - left, trace["time_s"], trace["position_m"]))
            page.wait_for_timeout(250)

    def state():
        return page.get_attribute("body", "data-state")

    with in_thread(database, TOKEN) as office:
        rails, _ = stock(office, length_m)
        stand_at(0.0)
        page.goto(office.json("POST", "/v1/tablets", 201, json={"name": "Cab 1"})["url"])
        page.get_by_role("button", name="2401").click()
        page.fill("[name=driver]", "4711")
        usual = page.input_value("[name=mass_t]")
        page.fill("[name=mass_t]", usual[:-1])
        page.click("#sign-on")
        expect(page.locator("#signing .fault")).to_contain_text("Check for a lost or extra digit")
        seen("slip")
        page.fill("[name=mass_t]", usual)
        page.click("#sign-on")
        trace, left = {"time_s": [0.0], "position_m": [0.0]}, 0.0
        run_until(lambda: "when the signal allows" in page.text_content("#detail") and state() == "live", PATIENCE_S)
        page.wait_for_function("() => navigator.serviceWorker.controller !== null")
        seen("waiting")
        (trip,) = office.json("GET", "/v1/trips")
        trace, left = office.json("GET", f"/v1/plans/{trip['plan_id']}")["card"]["trace"], time.monotonic()
        run_until(lambda: time.monotonic() > left + 10 and state() == "live")
        seen("live")
    lost = time.monotonic()
    run_until(lambda: state() == "card")
    page.reload()
    run_until(lambda: state() == "card")
    expect(page.locator("#mode")).to_have_text("Card only", ignore_case=True)
    expect(page.locator("#notices")).to_contain_text("Restrictions")
    run_until(lambda: time.monotonic() > lost + outage_s, outage_s + 5)
    assert state() == "card"
    seen("card")
    with in_thread(database, TOKEN, port=urlsplit(office.url).port) as office:
        run_until(lambda: state() == "live")
        run_until(lambda: page.inner_text("#regime") == "Arrived", trace["time_s"][-1])
        expect(page.locator("#detail")).to_have_text("<b>Omega</b>")
        seen("arrived")
        assert until(lambda: office.json("GET", "/v1/trips")[0]["state"] == "arrived") and trip["driver"] == "4711"
        log = office.get(f"/v1/trips/{trip['id']}/log.csv").content.decode("utf-8-sig")
        rows = list(csv.DictReader(io.StringIO(log)))
        assert office.json("GET", f"/v1/trips/{trip['id']}")["fixes"] == len(rows), "a fix was stored twice"
    assert float(rows[-1]["position_m"]) > length_m - 30
    return np.array([float(row["time_s"]) for row in rows])
