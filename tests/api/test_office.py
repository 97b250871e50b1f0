"""The office's pages in real Chromium, against a real service."""

import os
import re
from pathlib import Path

import pytest
from made_tracks import winding
from playwright.sync_api import expect
from serving import KM_LINE, LINE, TOKEN, fixes_along

expect.set_options(timeout=30_000)

OFFICE = Path(__file__).parents[2] / "api" / "static" / "office"
PAGES = ("cards", "trips", "warnings", "lines", "trains", "runs", "tablets", "report")
MARKUP = "<img src=x onerror=hacked=1>"


@pytest.fixture
def desk(page, office):
    """Signed in, by keyboard. `desk.go` opens a page."""
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto(office.url)
    for token in ("wrong", TOKEN):
        page.get_by_label("token").fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert" if token == "wrong" else "navigation")).to_contain_text(
            "token" if token == "wrong" else "Cards"
        )

    def go(address):
        page.goto(f"{office.url}/#/{address}")
        page.reload()
        expect(page.locator("main section").first).to_be_visible()

    page.go = go
    yield page
    assert page.evaluate("[window.hacked, document.querySelector('main img, main script')]") == [None, None]


@pytest.fixture(scope="module")
def kept(office, train):
    line = office.line(KM_LINE.replace("2139,4", "2139,3"), name=f"Kept {MARKUP}")
    return line, office.plan(line_id=line["id"], train_id=train["id"], time_s=600)


def file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text if isinstance(text, bytes) else text.encode()}


def test_a_line_is_kept_with_its_map_and_a_corrected_file_is_no_lost_service(desk, tmp_path):
    desk.go("lines")
    path = tmp_path / "line.csv"
    path.write_text(LINE.replace("900,4", "900,<b>up</b>"))
    desk.set_input_files("[name=line]", path)
    desk.get_by_label("Name", exact=True).press("Enter")
    fault = desk.locator("form .fault")
    expect(fault).to_contain_text("<b>up</b>")
    expect(fault).to_be_in_viewport()
    path.write_text(LINE.replace("900,4", "900,5"))
    os.utime(path, (1e9, 1e9))
    desk.get_by_role("button", name="Add the line").click()
    expect(fault).to_contain_text("The file has changed")
    desk.set_input_files("[name=line]", path)
    expect(fault).to_be_hidden()
    desk.set_input_files("[name=track]", file("t.geojson", winding(6000).geojson()))
    desk.get_by_role("button", name="Add the line").click()
    expect(desk.locator(".map")).to_contain_text("<script>")
    desk.set_input_files("[name=line]", file("line.csv", LINE.replace("900,4", "900,6")))
    desk.get_by_role("button", name="Save").click()
    expect(desk.get_by_role("link", name="version 2")).to_be_visible()


def test_a_train_is_composed_and_a_run_and_a_tablet_are_added(desk, kept):
    desk.go("trains")
    desk.locator("[name=name]").first.fill(MARKUP)
    desk.select_option("[name=locomotive]", "VL80S")
    desk.select_option("[name=type0]", "gondola")
    desk.fill("[name=count0]", "40")
    desk.fill("[name=mass0]", "72,5")
    desk.keyboard.press("Enter")
    expect(desk.locator("main")).to_contain_text("2,900 t")
    desk.go("runs")
    desk.fill("[name=number]", "<i>2401")
    desk.keyboard.press("Enter")
    expect(desk.locator("tr", has_text="<i>2401")).to_contain_text(MARKUP)
    desk.go("tablets")
    desk.fill("[name=name]", "Cab <7>")
    desk.keyboard.press("Enter")
    expect(desk.locator(".code")).to_have_text(re.compile(r"^\d{4} \d{4}$"))
    desk.once("dialog", lambda dialog: dialog.accept())
    desk.locator("tr", has_text="Cab <7>").get_by_role("button", name="Revoke").press("Enter")
    expect(desk.locator("tr", has_text="Cab <7>")).to_contain_text("revoked")


def test_cards_for_two_masses_stand_side_by_side_and_back_keeps_the_form_true(desk, office, kept, train):
    desk.go("cards")
    desk.select_option("[name=line_id]", kept[0]["id"])
    desk.select_option("[name=train_id]", train["id"])
    desk.select_option("[name=to_station]", "<b>Ost</b>")
    desk.select_option("[name=timing]", "time_s")
    desk.fill("[name=time_s]", "660")
    desk.keyboard.press("Enter")
    expect(desk.locator("form .fault")).to_have_text("Time, h:mm: Write hours and minutes, such as 1:25.")
    expect(desk.locator("[name=time_s]")).to_be_focused()
    desk.fill("[name=time_s]", "0:11")
    desk.fill("[name=mass_t]", "2000; 3000")
    desk.keyboard.press("Enter")
    names = [f"Берёзовка → <b>Ost</b> · .* · {mass} t · 0:11" for mass in ("3,000", "2,000")]
    expect(desk.locator(".halves h2")).to_have_text([re.compile(name) for name in names])
    expect(desk.locator(".chart .speed")).to_have_count(2)
    printed = office.json("GET", f"/v1/plans/{desk.url.split('/')[-2]}/tables")["instructions"]["rows"]
    assert desk.locator(".halves section").first.locator("table").nth(1).locator("td").all_text_contents() == [
        c for r in printed for c in r
    ]

    before = desk.locator(".chart .limit").get_attribute("d")
    for key in ("+", "ArrowRight", "ArrowRight"):
        desk.locator(".chart").press(key)
    assert desk.locator(".chart .limit").get_attribute("d") != before
    expect(desk.locator("output")).to_have_text(re.compile(r"km 2139\.88 · \d+ km/h · \d+ km/h · limit 80"))
    desk.locator(".chart").hover()
    expect(desk.locator("output")).to_contain_text("km 2138.")
    with desk.expect_download() as download:
        desk.get_by_role("link", name="CSV").click()
    assert "3000_t" in download.value.suggested_filename

    desk.go_back()
    expect(desk.locator("[name=timing]")).to_have_value("supplement_percent")
    expect(desk.locator("[name=time_s]")).to_be_hidden()
    expect(desk.locator("[name=supplement_percent]")).to_be_visible()


def test_enter_twice_starts_one_trip_which_shows_live_and_takes_a_restriction_in_km(desk, office, kept):
    desk.go(f"cards/{kept[1]['id']}")
    desk.get_by_label("Train number or name").fill(f"Twice {MARKUP}")
    for _ in range(2):
        desk.keyboard.press("Enter")
    row = desk.locator("tr", has_text="Twice")
    expect(row).to_contain_text("waiting")
    (trip,) = office.json("GET", "/v1/trips?search=Twice")
    row.get_by_role("button", name="Restriction").focus()
    office.drive(trip, fixes_along(kept[1])[:30])
    expect(row).to_contain_text(re.compile(r"running\s*km 2139\."))
    desk.keyboard.press("Enter")  # the focus has outlived the update
    for name, value in {"km_start": "2135", "km_end": "2136", "speed_limit_kmh": "35"}.items():
        desk.fill(f"[name={name}]", value)
    desk.keyboard.press("Enter")
    expect(desk.locator("dialog")).to_contain_text("Sent to the cab")
    (notice,) = office.json("GET", f"/v1/trips/{trip['id']}")["advice"]["notices"]
    assert (notice["from_m"], notice["to_m"]) == (4000, 5000)
    desk.keyboard.press("Escape")
    desk.context.grant_permissions(["clipboard-read", "clipboard-write"])
    row.get_by_role("button", name="Copy link").click()
    assert desk.evaluate("navigator.clipboard.readText()") == office.url + trip["cab_url"]


def test_a_warning_is_seen_before_it_is_laid_reaches_a_cab_and_is_lifted(desk, office, kept):
    trip = office.trip(kept[1], name="Heedful")
    office.drive(trip, fixes_along(kept[1])[:5])
    desk.go("warnings")
    desk.locator("[name=line]").first.select_option(kept[0]["id"])
    for name, value in {"km_start": "2134+500", "km_end": "9999", "speed_limit_kmh": "40"}.items():
        desk.fill(f"[name={name}]", value)
    desk.keyboard.press("Enter")
    expect(desk.locator("form .fault").first).to_contain_text("9999")
    expect(desk.locator("form .fault").first).not_to_contain_text("km_")
    desk.fill("[name=km_end]", "2135")
    desk.keyboard.press("Enter")
    expect(desk.locator(".chart .marked")).to_have_count(1)
    expect(desk.get_by_role("button", name="Confirm")).to_be_in_viewport()
    assert office.json("GET", f"/v1/warnings?line_id={kept[0]['id']}") == []
    desk.get_by_role("button", name="Confirm").press("Enter")
    row = desk.locator("tr", has_text="Heedful")
    expect(row).to_contain_text("40 km/h")
    desk.go("cards")
    expect(desk.locator("tr", has_text="Kept").first).to_contain_text("outdated: the warnings")
    desk.go("warnings")
    row.get_by_role("button", name="Lift").click()
    expect(row).to_have_count(0)
    expect(desk.locator("main")).to_contain_text("Warning: lifted")


def test_lists_are_searched_and_paged(desk, office, kept):
    for number in range(17):
        office.trip(kept[1], name=f"Paged {number}")
    desk.go("trips")
    desk.get_by_label("Search").fill("paged")
    expect(desk.locator("main")).to_contain_text("1–15 of 17")
    desk.get_by_role("button", name="Older").press("Enter")
    expect(desk.locator("tbody tr")).to_have_text([re.compile("Paged 1"), re.compile("Paged 0")])


def test_the_report_says_when_it_has_nothing_and_opens_when_it_has(desk, office, kept, train):
    trip = office.trip(kept[1], driver=MARKUP)
    office.drive(trip, fixes_along(kept[1]))
    desk.go("report")
    for period in ("2001-01", ""):
        desk.fill("[name=period]", period)
        desk.keyboard.press("Enter")
        expect(desk.locator("form")).to_contain_text(
            "No trip of the service arrived" if period else "Open the report", timeout=200_000
        )
    with desk.expect_popup() as popup:
        desk.get_by_role("link", name="Open the report").click()
    expect(popup.value.locator("body")).to_contain_text(MARKUP)


def test_every_page_fits_in_every_language_and_every_text_is_translated(desk, kept):
    phrases = desk.evaluate("import('/static/office/phrases.js').then((module) => module.PHRASES)")
    assert all(
        len(texts) == 2 and {t.count("{}") for t in texts} == {key.count("{}")} for key, texts in phrases.items()
    )
    source = "".join(path.read_text("utf-8") for path in OFFICE.glob("*.js") if path.name != "phrases.js")
    used = re.findall(r'(?:\b(?:t|field|files|choice|tick|badge|part)\(|hint: )"([^"]+)"', source)
    assert len(used) > 150 and set(used) <= set(phrases)
    for code, word in (("ru", "Поездки"), ("uk", "Поїздки")):
        desk.locator("header select").select_option(code)
        for address in (*PAGES, f"cards/{kept[1]['id']}", f"lines/{kept[0]['id']}"):
            desk.evaluate("(address) => (location.hash = address)", f"/{address}")
            expect(desk.locator("main h2").first).to_be_visible()
            expect(desk.get_by_role("navigation")).to_contain_text(word)
            assert desk.evaluate("document.documentElement.scrollWidth") <= 1280


def test_a_lost_service_is_said_only_while_it_is_true_and_signing_out_closes_the_door(desk):
    desk.context.set_offline(True)
    expect(desk.locator("#banner")).to_have_text("The service does not answer.")
    desk.context.set_offline(False)
    expect(desk.locator("#banner")).to_be_hidden()
    desk.get_by_role("link", name="HTTP API").click()
    expect(desk.get_by_role("heading", name="POST /v1/trips/{id}/fixes")).to_be_visible()
    desk.go("cards")
    desk.get_by_role("button", name="Sign out").click()
    expect(desk.get_by_label("token")).to_be_visible()
