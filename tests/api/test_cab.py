"""The cab's page in real Chromium, against a real service."""

import re
from typing import get_args
from urllib.parse import urlsplit

import numpy as np
import pytest
from advised_trips import made_line
from cab_ride import ride
from made_tracks import Tablet, winding
from playwright.sync_api import expect
from serving import fixes_along, in_thread

from coastpoint.common.files import Source
from coastpoint.planner.advice.messages import Purpose, Reason
from coastpoint.planner.card import Regime
from coastpoint.routes.geometry.locator import Locator
from coastpoint.routes.geometry.placing import with_track

expect.set_options(timeout=30_000)

WORDS = {"traction": "Power", "coast": "Coast", "air_brake": "Brake"}

# The parts of the display whose text is cut off or has left the screen.
SPILLS = """() => [...document.querySelectorAll("header, section, footer, footer>*, #now-line, #next-regime, #actual")]
    .filter((node) => node.scrollWidth > node.clientWidth + 1 || node.getBoundingClientRect().bottom > innerHeight
        || (node.matches("section, footer") && node.scrollHeight > node.clientHeight + 1))
    .map((node) => node.id || node.textContent)"""


def open_cab(page, client, trip, **choices):
    query = "".join(f"&{name}={value}" for name, value in choices.items())
    page.goto(client.url + trip["cab_url"] + ("" if trip["cab_key"] else "?") + query)
    expect(page.locator("#ahead .limit")).to_have_count(1)


def test_the_cab_follows_the_advice_to_the_end(page, office, trip, fixes):
    open_cab(page, office, trip)
    expect(page.locator("#detail")).to_have_text("Waiting for the train's position")
    seen = []
    for fix in fixes:
        advice = office.tell(trip, "fixes", **fix)
        if advice["regime"] in WORDS and advice["regime"] not in seen:
            seen.append(advice["regime"])
            expect(page.locator("#regime")).to_have_text(WORDS[advice["regime"]])
            expect(page.locator("#notch")).to_have_text(advice["notch"] or "")
            expect(page.locator("#limit")).to_have_text(f"{advice['limit_kmh']:.0f}")
            expect(page.locator("#next-time")).to_have_text(re.compile(r"\d+ (s|min)") if advice["next"] else "")
        if advice["regime"] == "air_brake" and advice["target_speed_kmh"] == 0 and "stop" not in seen:
            seen.append("stop")
            expect(page.locator("#now")).to_have_text(re.compile(r"Brake\s+for the stop"))
    assert set(seen) == {*WORDS, "stop"}
    expect(page.locator("#regime")).to_have_text("Arrived")


def test_a_station_named_script_stays_text(page, office, trip, fixes):
    office.drive(trip, fixes[:10])
    open_cab(page, office, trip)
    expect(page.locator("#ahead .name", has_text=re.compile("^<script>$"))).to_have_count(1)
    expect(page.locator("#stop-name")).to_contain_text("<img src=x onerror=hacked=1>")
    assert page.evaluate("[window.hacked, document.body.querySelector('script, img')]") == [None, None]


def test_a_restriction_hot_motors_and_a_deleted_trip_show(page, office, trip, fixes):
    office.drive(trip, fixes[:10])
    open_cab(page, office, trip)
    office.tell(trip, "restrictions", from_m=1500, to_m=2200, speed_limit_kmh=35)
    expect(page.locator("#ahead .limit-value", has_text="35")).to_have_count(1)
    office.tell(trip, "fixes", **fixes[10], temperature_rise_c=135)
    expect(page.locator("#notices")).to_contain_text("Motors hot: 135")
    office.delete(f"/v1/trips/{trip['id']}")
    expect(page.locator("#message")).to_contain_text("link")


def test_the_cab_counts_in_the_railways_own_pickets(page, office, uploads):
    line = "km,pk (1-10),gradient_permille,speed_limit_kmh\n125,1,0,80\n126,1,2,80\n128,1,0,80\n"
    plan = office.plan(uploads | {"line": ("pickets.csv", line)})
    trip = office.trip(plan)
    office.tell(trip, "fixes", time_s=60, position_m=250, speed_kmh=28)
    open_cab(page, office, trip)
    expect(page.locator("#km")).to_have_text("km 125 pk 3")
    expect(page.locator("#ahead")).to_contain_text("125 | 126")


def test_stale_data_is_marked_and_a_lost_service_withdraws_advice_until_it_returns(page, tmp_path):
    page.clock.install()
    with in_thread(tmp_path / "test.db") as client:
        plan = client.plan(example=True)
        trip, fixes = client.trip(plan), fixes_along(plan)
        open_cab(page, client, trip)
        client.drive(trip, fixes[:20])
        expect(page.locator("body")).to_have_attribute("data-state", "live")
        expect(page.locator("#notices")).to_have_text(re.compile(r"^Stale data: \d+ s old"))
        expect(page.locator("#regime")).to_have_text("Power")
        page.reload()  # which makes nothing fresh
        expect(page.locator("#notices")).to_contain_text("Stale data")
    expect(page.locator("#notices")).to_contain_text("No connection")
    page.clock.fast_forward(11_000)
    expect(page.locator("#now")).to_have_text(re.compile(r"No advice\s+Withdrawn"), timeout=2000)
    assert page.locator("#speed, #target, #next-regime").all_inner_texts() == ["–"] * 3
    expect(page.locator("#ahead .phase")).to_have_count(0)

    with in_thread(tmp_path / "test.db", port=urlsplit(client.url).port) as client:
        expect(page.locator("#notices")).not_to_contain_text("No connection")
        client.tell(trip, "fixes", **fixes[20])
        expect(page.locator("body")).to_have_attribute("data-state", "live")
        expect(page.locator("#regime")).to_have_text("Power")


@pytest.mark.parametrize(("width", "height"), [(800, 480), (1024, 600), (1280, 800), (600, 1024), (800, 1280)])
def test_all_fits_the_tablet_in_every_language(page, office, trip, fixes, width, height):
    page.set_viewport_size({"width": width, "height": height})
    office.drive(trip, fixes[:30])
    office.tell(trip, "signals", position_m=3000, speed_kmh=40)
    open_cab(page, office, trip)
    for fix, word in zip(fixes[30:], ("Next", "Далее", "Далі"), strict=False):
        office.tell(trip, "fixes", **fix, temperature_rise_c=135)
        expect(page.locator("#next-label")).to_have_text(word)
        expect(page.locator("#notices")).to_contain_text("135")
        assert page.evaluate(SPILLS) == []
        page.click("#language")


def luminance(colour):
    digits = colour[1:] if len(colour) == 7 else "".join(2 * digit for digit in colour[1:])
    shares = [int(digits[i : i + 2], 16) / 255 for i in (0, 2, 4)]
    linear = [share / 12.92 if share <= 0.04045 else ((share + 0.055) / 1.055) ** 2.4 for share in shares]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def test_night_comes_first_both_themes_have_contrast_and_the_choice_is_kept(page, office, trip):
    def shade(name):
        return luminance(page.evaluate(f"getComputedStyle(document.documentElement).getPropertyValue('--{name}')"))

    open_cab(page, office, trip)
    for dark in (True, False):
        assert (shade("page") < 0.01) == dark
        for ink in ("text", "soft", "traction", "hold", "coast", "brake"):
            low, high = sorted((shade(ink) + 0.05, shade("panel") + 0.05))
            assert high / low > 6.5, ink
        if dark:
            page.click("#theme")
            open_cab(page, office, trip)


def test_every_code_of_the_advisor_has_words_in_every_language(page, office, trip):
    open_cab(page, office, trip)
    words = page.evaluate("import('/static/cab/words.js').then((module) => module.WORDS)")
    needed = [
        *get_args(Regime),
        *(f"why_{code}" for code in get_args(Reason)),
        *(f"for_{code}" for code in get_args(Purpose)),
    ]
    assert set(needed) <= set(words)
    assert all(
        len(texts) == 3 and all(texts) and len({"{}" in text for text in texts}) == 1 for texts in words.values()
    )


def test_the_drivers_own_braking_and_a_restriction_that_cannot_be_met_are_shown(page, office, trip, fixes):
    office.drive(trip, fixes[:40])
    open_cab(page, office, trip)
    here = fixes[39]
    office.tell(trip, "restrictions", from_m=here["position_m"] + 30, to_m=2000, speed_limit_kmh=10)
    expect(page.locator("#news .unmet")).to_contain_text("10")
    office.tell(trip, "restrictions", from_m=here["position_m"] + 30, to_m=2000, speed_limit_kmh=None)
    office.tell(trip, "restrictions", from_m=5000, to_m=5200, speed_limit_kmh=25)
    expect(page.locator("#news .new")).to_contain_text("km 5.0 – km 5.2")
    for fix in fixes[40:46]:
        office.tell(trip, "fixes", **fix, braking=True)
    expect(page.locator("#regime")).to_have_text("No advice")
    page.click("#places")
    expect(page.locator("#news .new")).to_contain_text("km 6 pk 1")


def test_a_dead_link_gets_a_page_in_plain_words(page, office, trip):
    for address, status in (
        (f"/cab/{trip['id']}?key=wrong", 401),
        (f"/cab/gone?key={office.service.access.cab_key('gone')}", 404),
    ):
        assert office.get(address, headers={"Authorization": ""}).status_code == status
        page.goto(office.url + address)
        expect(page.locator("#message")).to_contain_text("link")


def test_a_tablet_says_when_it_may_not_know_its_place(page, office):
    trip = office.trip(office.plan(example=True))
    page.context.grant_permissions([])
    open_cab(page, office, trip)
    expect(page.locator("#detail")).to_contain_text(re.compile("allow|permi", re.IGNORECASE))


def test_a_driver_signs_on_and_rides_through_a_gap_in_coverage(page, tmp_path):
    times_s = ride(page, tmp_path / "test.db", length_m=450, outage_s=12)
    assert 0 < np.diff(times_s).min() <= np.diff(times_s[1:]).max() < 8


def test_the_tablet_finds_its_place_as_the_service_does(page, office, trip):
    rails = winding(5000, 3)
    track = with_track(made_line("a", [(0, 0, 80), (5000, 0, 80)]), Source("t.geojson", rails.geojson())).track
    tablet, locator = Tablet(rails, 1, [(2000, 2400)]), Locator(track)
    readings = [tablet.read(15.0 * second, 15.0) for second in range(300)]
    given = [
        {k: float(r[k]) for k in ("latitude", "longitude")} | {"accuracy": 8, "speed": r["speed_kmh"] / 3.6}
        if r
        else {}
        for r in readings
    ]
    ours = [
        locator.locate(t, g.get("latitude"), g.get("longitude"), accuracy_m=g.get("accuracy"), speed_m_s=g.get("speed"))
        for t, g in enumerate(given)
    ]
    open_cab(page, office, trip)
    theirs = page.evaluate(
        """async ([rows, given]) => {
            const { Track } = await import("/static/cab/geometry.js");
            const { Locator } = await import("/static/cab/locator.js");
            const locator = new Locator(new Track(rows));
            return given.map((reading, time) => locator.locate(time, reading).position);
        }""",
        [[list(row) for row in track.with_slack(1.0)], given],
    )
    assert theirs == pytest.approx([at.position_m for at in ours], abs=3)


def test_card_only_gives_no_power_against_the_drivers_braking(page, office, trip):
    open_cab(page, office, trip)
    shown = page.evaluate(
        """async (bundle) => {
            const { CardOnly } = await import("/static/cab/card.js");
            return [0.1, -0.3].map((gain) => {
                const card = new CardOnly(bundle);
                let at;
                for (let t = 0; t < 20; t++)
                    card.observe(t, (at = { position: 300 + 8 * t, speed: 8 + gain * t, uncertainty: 10 }));
                const advice = card.advice(19, 60, at, bundle.outlook);
                return advice.regime ?? advice.reason;
            });
        }""",
        office.json("GET", f"/v1/trips/{trip['id']}/bundle"),
    )
    assert shown == ["traction", "driver"]
