import io
import os
import signal
import zipfile
from functools import partial

import psutil
import pytest
from serving import LINE, in_thread, until

from coastpoint.api.limits import Limits
from coastpoint.api.plans.order import Order, read_order
from coastpoint.api.store.rows import Upload
from coastpoint.common.errors import OutOfTimeError
from coastpoint.planner import plan as plan_here
from coastpoint.routes.readers import read_line

HEADER = "position_m,gradient_permille,speed_limit_kmh\n"


def test_the_card_is_the_planners_own(plan, example_train, tmp_path):
    (tmp_path / "short.csv").write_text(LINE)
    assert plan["card"] == plan_here(tmp_path / "short.csv", example_train, supplement_percent=12).to_dict()
    assert plan["error"] is None


def test_timetable_restrictions_stations_and_mass_reach_the_plan(office):
    files = {
        "timetable": ("times.csv", "station,arrival,departure\nB,,10:00:00\nC,10:14:00,\n"),
        "restrictions": ("slow.csv", "from_m,to_m,speed_limit_kmh\n14000,14500,50\n"),
    }
    card = office.plan(files, example=True, from_station="B", to_station="C", mass_t=2000)["card"]
    summary = card["summary"]
    assert (summary["distance_m"], summary["scheduled_time_s"], card["start_clock_s"]) == (9600, 840, 36000)
    assert summary["consist_mass_t"] == pytest.approx(2000)
    assert [4100, 50] in card["route"]["limits_kmh"]


@pytest.mark.parametrize(
    ("suffix", "start"), [("pdf", b"%PDF"), ("png", b"\x89PNG"), ("svg", b"<?xml"), ("xlsx", b"PK"), ("json", b"{")]
)
def test_the_card_downloads_in_every_format(office, plan, suffix, start):
    response = office.get(f"/v1/plans/{plan['id']}/card.{suffix}")
    assert response.content.startswith(start)
    assert response.headers["content-disposition"].endswith(f'.{suffix}"')


def test_the_card_downloads_in_every_language(office, plan):
    for language, word in {"en": "coast", "ru": "выбег", "uk": "вибіг"}.items():
        book = office.get(f"/v1/plans/{plan['id']}/card.xlsx", params={"language": language}).content
        with zipfile.ZipFile(io.BytesIO(book)) as parts:
            assert any(word in parts.read(name).decode().lower() for name in parts.namelist())
    assert office.get(f"/v1/plans/{plan['id']}/card.csv").text.count("\n") > 3
    office.json("GET", f"/v1/plans/{plan['id']}/card.pdf?language=xx", 422)


def test_an_impossible_run_fails_with_its_reason(office, uploads):
    failed = office.settled(office.submit(uploads, time_s=60))
    assert (failed["status"], failed["card"]) == ("failed", None)
    assert "shortest possible time" in failed["error"]
    office.json("POST", "/v1/trips", 409, json={"plan_id": failed["id"]})
    office.json("GET", f"/v1/plans/{failed['id']}/card.pdf", 409)
    assert office.delete(f"/v1/plans/{failed['id']}").status_code == 204
    office.json("GET", f"/v1/plans/{failed['id']}", 404)


@pytest.mark.parametrize(
    ("files", "fields", "said"),
    [
        ({"line": ("a.csv", HEADER + "0,0,80\n500,steep,80\n900,0,80\n")}, {}, "steep"),
        ({"line": ("a.csv", HEADER + "0,0,80\n1200000,0,80\n")}, {}, "limit is 1,000 km"),
        ({"train": ("a.toml", "")}, {}, "a.toml"),
        ({}, {"time_s": "nan"}, "time_s"),
        ({}, {"time_s": "-5"}, "time_s"),
        ({}, {"time": "600"}, "time"),
        ({}, {"time_s": "600", "supplement_percent": "5"}, "only one"),
        ({}, {"from_station": "Nowhere"}, "Nowhere"),
        ({}, {"example": "true"}, "example"),
    ],
)
def test_bad_input_is_refused_at_once_and_not_stored(office, uploads, files, fields, said):
    before = office.json("GET", "/v1/plans")
    assert said in office.json("POST", "/v1/plans", 422, files=uploads | files, data=fields)["detail"]
    assert office.json("GET", "/v1/plans") == before


def test_an_upload_cannot_name_a_file_on_the_server(office, uploads, example_train, example_line):
    train = (
        f'locomotive = "{example_train.as_posix()}"\nconsist_mass_t = 2000\n[[wagons]]\ntype = "gondola"\nmass_t = 68\n'
    )
    naming = [("line", uploads["line"]), ("train", ("train.toml", train))]
    assert "upload" in office.json("POST", "/v1/plans", 422, files=naming)["detail"]
    office.json("POST", "/v1/plans", 422, files=uploads | {"line": (str(example_line), "")})
    office.json("POST", "/v1/plans", 422, data={"line": str(example_line), "train": str(example_train)})
    # The same train is sound once the file that it names comes with it, in either order.
    locomotive = ("train", (example_train.name, example_train.read_bytes()))
    for files in ([*naming, locomotive], [locomotive, *naming]):
        assert office.plan(files)["card"]["summary"]["consist_mass_t"] == pytest.approx(2000)


def test_what_is_too_large_gets_413_whether_or_not_it_says_its_size(office, uploads):
    limits = office.json("GET", "/v1/limits")
    office.json("POST", "/v1/plans", 413, files=uploads | {"line": ("a.csv", b"0" * limits["upload_bytes"])})
    office.json("POST", "/v1/trips", 413, content=iter([b" " * limits["json_bytes"], b"{}"]))
    office.json("POST", "/v1/plans", 413, files=[("line", ("a.csv", "1"))] * (limits["upload_files"] + 1))


def test_a_killed_or_stuck_worker_fails_only_its_own_plan(tmp_path, uploads):
    with in_thread(tmp_path / "test.db", limits=Limits(waiting_jobs=1), workers=1) as client:

        def solver():
            (worker,) = client.service.plans.solvers._workers
            return psutil.Process(until(lambda: worker._process).pid)

        killed = client.submit(uploads)
        solver().suspend()
        stuck = client.submit(uploads)
        full = client.post("/v1/plans", files=uploads)
        assert (full.status_code, full.headers["retry-after"]) == (429, "1")
        assert [plan["status"] for plan in client.json("GET", "/v1/plans")] == ["queued", "solving"]

        os.kill(solver().pid, signal.SIGKILL)
        assert "died" in client.settled(killed)["error"]
        solver().suspend()
        sound = client.submit(uploads)
        assert client.delete(f"/v1/plans/{stuck}").status_code == 204
        assert client.settled(sound)["status"] == "ready"


def test_a_plan_past_its_deadline_fails(tmp_path, uploads):
    with in_thread(tmp_path / "test.db", limits=Limits(solve_s=0.01)) as client:
        assert "deadline" in client.settled(client.submit(uploads))["error"]


@pytest.mark.parametrize(("is_warm", "status"), [(partial(bool, 0), "ready"), (partial(bool, 1), "failed")])
def test_only_a_plan_that_ran_out_of_time_beside_the_first_compilation_is_solved_again(
    tmp_path, uploads, monkeypatch, is_warm, status
):
    monkeypatch.setattr("coastpoint.api.plans.jobs.is_warm", is_warm)
    with in_thread(tmp_path / "test.db") as client:
        plans = client.service.plans
        run, tries = plans.solvers.run, []

        async def late_once(*job):
            tries.append(job)
            if len(tries) > 1:
                return await run(*job)
            await plans.guides.warmed()
            raise OutOfTimeError("past its deadline")

        monkeypatch.setattr(plans.solvers, "run", late_once)
        assert client.settled(client.submit(uploads))["status"] == status


def test_a_line_comes_as_several_tables(office, uploads):
    files = [
        ("line", ("limits.csv", "from_m,to_m,speed_limit_kmh\n0,1000,60\n1000,3000,80\n")),
        ("line", ("profile.csv", "from_m,to_m,gradient_permille\n0,1500,2\n1500,3000,-1\n")),
        ("train", uploads["train"]),
    ]
    route = office.plan(files)["card"]["route"]
    assert (route["limits_kmh"], route["gradients_permille"]) == ([[0, 60], [1000, 80]], [[0, 2], [1500, -1]])


def test_a_depots_folders_are_read_as_uploads_as_they_are_from_disk(shared):
    section, tables = shared / "data/lines/voynovka-koksharovsky", shared / "data/locomotives/electric"
    train = b'locomotive = { tables = "x", class = "2ES6" }\n[[wagons]]\ntype = "gondola"\ncount = 50\nmass_t = 80\n'
    files = [
        Upload(field, path.name, path.read_bytes())
        for field, folder in (("line", section), ("train", tables))
        for path in folder.glob("*.csv")
    ]
    run = read_order(Order({}, (*files, Upload("train", "train.toml", train))))
    on_disk = read_line(section)
    assert (run.line.length_m, run.line.stations, run.train.locomotive) == (on_disk.length_m, on_disk.stations, "2ES6")
