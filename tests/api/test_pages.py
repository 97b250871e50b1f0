"""Both pages in real Chromium, against a real service."""

import re
from typing import get_args
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from serving import LINE, TOKEN, fixes_along, in_thread

from coastpoint.planner.advice.messages import Purpose, Reason
from coastpoint.planner.card import Regime

expect.set_options(timeout=45_000)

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
    expect(page.locator("#now")).to_have_text(re.compile(r"No advice\s+This link no longer opens a trip"))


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


@pytest.mark.parametrize(("width", "height"), [(800, 480), (1024, 600), (1280, 800), (600, 1024)])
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
    words = page.evaluate("import('/static/words.js').then((module) => module.WORDS)")
    needed = [
        *get_args(Regime),
        *(f"why_{code}" for code in get_args(Reason)),
        *(f"for_{code}" for code in get_args(Purpose)),
    ]
    assert set(needed) <= set(words)
    assert all(
        len(texts) == 3 and all(texts) and len({"{}" in text for text in texts}) == 1 for texts in words.values()
    )


def sign_in(page, office, token=TOKEN):
    page.goto(office.url)
    page.get_by_label("token").fill(token)
    page.get_by_role("button", name="Sign in").click()


def test_the_office_goes_from_files_to_a_moving_cab(page, office, example_train):
    sign_in(page, office, "wrong")
    expect(page.get_by_role("alert")).to_contain_text("not the service's token")
    sign_in(page, office)
    page.set_input_files("[name=train]", example_train)
    for text in (LINE.replace("900,4", "900,<b>up</b>"), LINE):
        page.set_input_files("[name=line]", {"name": "<script>.csv", "mimeType": "text/csv", "buffer": text.encode()})
        page.select_option("#timing", "time_s")
        page.fill("[name=time_s]", "600")
        page.click("#plan")
        expect(page.locator("#figures" if text == LINE else "#new-plan .fault")).to_contain_text(
            "10:00" if text == LINE else "<b>up</b>"
        )
    expect(page.locator("#title")).to_contain_text("<script>")
    expect(page.locator("#drawing")).not_to_have_js_property("naturalWidth", 0)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.path().read_text().count("\n") > 3

    page.fill("#new-trip [name=name]", "<script>hacked=1</script>")
    page.get_by_label("With a simulated driver").check()
    page.click("#start")
    row = page.locator("#trips tr", has_text="<script>hacked=1</script>")
    row.get_by_role("button", name="Restriction").click()
    for name, value in {"from_m": "0", "to_m": "900", "speed_limit_kmh": "35"}.items():
        page.fill(f"[name={name}]", value)
    page.get_by_role("button", name="Send to the cab").click()
    with page.expect_popup() as popup:
        row.get_by_role("link", name="Open the cab display").click()
    expect(popup.value.locator("#limit")).to_have_text("35")
    expect(popup.value.locator("#speed")).to_have_text(re.compile(r"^[1-9]"))
    assert page.evaluate("[window.hacked, document.body.querySelector('script')]") == [None, None]
    page.once("dialog", lambda dialog: dialog.accept())
    row.get_by_role("button", name="Delete").click()
    expect(row).to_have_count(0)


def test_the_office_plans_the_example_and_says_when_the_service_is_gone(page, office):
    sign_in(page, office)
    page.click("#example")
    expect(page.locator("#figures")).to_contain_text("19.5 km")
    page.context.set_offline(True)
    expect(page.locator("#offline")).to_have_text("The service does not answer.")


def test_the_reference_page_lists_the_routes(page, office):
    sign_in(page, office)
    page.get_by_role("link", name="HTTP API").click()
    expect(page.get_by_role("heading", name="POST /v1/trips/{id}/fixes")).to_be_visible()
    expect(page.locator("#Advice")).to_contain_text("target_speed_kmh")
