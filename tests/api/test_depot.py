import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest
from serving import KM_LINE, LINE, in_thread

RELEASED = Path(__file__).parents[1] / "released" / "0.1.0"
TIMETABLE = ("times.csv", "station,arrival,departure\nБерёзовка,,10:00:00\nMiddle,10:06:30,\n")


@pytest.fixture
def line(office):
    return office.line(KM_LINE, name="Main")


def test_a_line_is_kept_with_what_was_understood(office):
    line = office.line(KM_LINE.replace("station\n", "station,colour\n").replace("Middle", "Middle,red"))
    understood = line["understood"]
    assert (understood["length_m"], understood["summary"]["from"], line["version"]) == (6000, "km 2140", 1)
    assert [station["name"] for station in understood["stations"]] == ["Берёзовка", "Middle", "<b>Ost</b>"]
    assert any("colour" in note for note in line["notes"])
    office.service.depot._read.clear()
    assert office.json("GET", f"/v1/lines/{line['id']}") == line
    assert office.delete(f"/v1/lines/{line['id']}").status_code == 204
    office.json("GET", f"/v1/lines/{line['id']}", 404)


def test_a_line_that_cannot_be_read_is_not_kept_and_no_folder_is_asked_for(office):
    before = office.json("GET", "/v1/lines")
    profile = ("profile.csv", "from_m,to_m,gradient_permille\n0,1500,2\n")
    detail = office.json("POST", "/v1/lines", 422, files={"line": profile})["detail"]
    assert "profile.csv" in detail and "folder" not in detail
    assert office.json("GET", "/v1/lines") == before


def test_a_changed_line_is_a_new_version_and_outdates_its_cards(office, line, train):
    plan = office.plan(line_id=line["id"], train_id=train["id"], to_station="Middle", time_s=390)
    assert (plan["title"], plan["outdated"]) == ("Берёзовка → Middle · VL10 · 3150 t · 0:06:30", None)
    route = f"/v1/lines/{line['id']}"
    assert office.json("PUT", route, files={"line": ("same.csv", KM_LINE)}, data={"name": "Main 2"})["version"] == 1
    changed = office.json("PUT", route, files={"line": ("new.csv", KM_LINE.replace("2139,4,80", "2139,4,70"))})
    assert (changed["name"], [v["files"] for v in changed["versions"]]) == ("Main 2", [["line.csv"], ["new.csv"]])
    assert len(office.json("GET", f"{route}?version=1")["understood"]["limits"]) == 1
    assert office.json("GET", f"/v1/plans/{plan['id']}")["outdated"] == "line"
    again = office.settled(office.json("POST", f"/v1/plans/{plan['id']}/again", 202)["id"])
    assert (again["outdated"], again["title"]) == (None, f"{plan['title']} (2)")
    assert [1000, 70] in again["card"]["route"]["limits_kmh"]
    office.json("DELETE", route, 409)
    name = office.get(f"/v1/plans/{plan['id']}/card.json").headers["content-disposition"]
    assert "Берёзовка-Middle_VL10_3150_t_0.06.30.json" in unquote(name)


def test_an_uploaded_line_is_kept_for_as_long_as_its_plans(office, uploads):
    files = uploads | {"line": ("once.csv", LINE.replace("900,4", "900,3"))}
    first, second = (office.json("GET", f"/v1/plans/{office.submit(files)}") for _ in range(2))
    assert (first["line_id"], first["line_name"]) == (second["line_id"], "once")
    for plan, status in ((first, 200), (second, 404)):
        office.delete(f"/v1/plans/{plan['id']}")
        office.json("GET", f"/v1/lines/{first['line_id']}", status)


def test_the_readers_notes_come_with_the_answer(office, uploads):
    noted = LINE.replace("dwell_s\n", "dwell_s,surveyor\n").replace("900,4,80,,", "900,4,80,,,someone")
    accepted = office.json("POST", "/v1/plans", 202, files=uploads | {"line": ("a.csv", noted)})
    assert any("surveyor" in note for note in accepted["notes"])
    assert office.json("GET", f"/v1/plans/{accepted['id']}")["notes"] == accepted["notes"]
    office.delete(f"/v1/plans/{accepted['id']}")


def test_a_train_is_composed_from_the_library(office):
    assert "VL80S" in office.json("GET", "/v1/library")["locomotives"]
    wagons = [{"type": "gondola", "count": 30, "mass_t": 80}, {"type": "tank", "count": 5, "empty": True}]
    train = office.json("POST", "/v1/library/trains", 201, json={"locomotive": "ВЛ80С", "wagons": wagons})
    assert train["understood"]["consist_mass_t"] == 30 * 80 + 5 * 24
    assert office.delete(f"/v1/trains/{train['id']}").status_code == 204
    refusal = office.json("POST", "/v1/library/trains", 422, json={"locomotive": "VL8OS", "wagons": wagons})
    assert "VL8OS" in refusal["detail"]


def test_a_run_is_planned_for_todays_train_and_an_equal_plan_is_used_again(office, line, train):
    fields = {"number": "2401", "line_id": line["id"], "train_id": train["id"]}
    run = office.json("POST", "/v1/runs", 201, data=fields, files={"timetable": TIMETABLE})
    assert [run[key] for key in ("to_station", "departure_s", "time_s")] == ["Middle", 36000, 390]
    office.json("DELETE", f"/v1/trains/{train['id']}", 409)
    route, today = f"/v1/runs/{run['id']}", {"mass_t": 2000, "wagons": 30, "locomotive": "VL80S"}
    plan = office.settled(office.json("POST", f"{route}/plans", 202, json=today)["id"])
    assert plan["title"] == "Берёзовка → Middle · VL80S · 2000 t · 0:06:30"
    assert 30 * 14 < plan["card"]["route"]["train_length_m"] < 30 * 14 + 70
    assert office.json("POST", f"{route}/plans", 202, json=today)["id"] == plan["id"]
    changed = office.json("PUT", route, data=fields | {"number": "2403", "keep_timetable": "true"})
    assert (changed["number"], changed["time_s"]) == ("2403", 390)
    assert "Nowhere" in office.json("PUT", route, 422, data=fields | {"to_station": "Nowhere"})["detail"]
    assert office.delete(route).status_code == 204


def test_lists_are_searched_in_any_case_and_paged(office):
    for name in ("Ёлки <i> 100%", "ёлки 2", "Палки"):
        office.line(KM_LINE, name=name)
    page = office.get("/v1/lines", params={"search": "ЁЛКИ", "count": 1, "skip": 1})
    assert ([line["name"] for line in page.json()], page.headers["x-total-count"]) == (["Ёлки <i> 100%"], "2")
    assert len(office.json("GET", "/v1/lines", params={"search": "% ёлки"})) == 1


def test_the_released_database_opens_with_its_line_and_train_kept(tmp_path):
    with in_thread(Path(shutil.copy(RELEASED / "service.sqlite", tmp_path))) as client:
        (plan,), (trip,), (line,), (train,) = (
            client.json("GET", f"/v1/{s}") for s in ("plans", "trips", "lines", "trains")
        )
        assert (plan["line_id"], plan["outdated"], plan["facts"]["time_s"]) == (line["id"], None, 1260)
        assert (line["name"], train["name"]) == ("textbook-line", "VL10 with 3150 t")
        assert (trip["name"], trip["state"], round(trip["position_m"])) == ("2401", "out_of_coverage", 850)
        assert client.json("GET", f"/v1/trains/{train['id']}")["understood"]["locomotive"] == "VL10"
        assert client.json("GET", f"/v1/plans/{plan['id']}/tables")["instructions"]["rows"]
        assert client.json("GET", f"/v1/trips/{trip['id']}")["fixes"] == 120
        client.warn(line, km_start=3, km_end=3.5, speed_limit_kmh=35)
        limits = client.json("GET", f"/v1/trips/{trip['id']}/outlook")["limits_kmh"]
        assert [1100, 55] in limits and [3000, 35] in limits
        assert client.json("GET", f"/v1/plans/{plan['id']}")["outdated"] == "warnings"
