import json
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import dask.config
import logbook
import pytest
from distributed import Client, LocalCluster

from coastpoint.common.files import Source
from coastpoint.planner import Card, plan
from coastpoint.planner.batch import cluster, runner
from coastpoint.planner.batch.fingerprint import program_fingerprint
from coastpoint.planner.batch.jobs import read_jobs
from coastpoint.planner.batch.results import Folder
from coastpoint.planner.batch.work import work
from coastpoint.planner.planning.run import TEXTBOOK_LINE, TEXTBOOK_TRAIN

HEADER = "name,line,train,time_s\n"


@pytest.fixture
def depot(tmp_path, monkeypatch):
    """The working folder, with the example line and train."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(TEXTBOOK_LINE, "line.csv")
    shutil.copy(TEXTBOOK_TRAIN, "train.toml")
    return tmp_path


@pytest.fixture
def batch(command, depot):
    def run(table, *flags):
        Path("jobs.csv").write_text(table, "utf-8")
        code, printed, told = command("batch", "jobs.csv", "--out", "out", "--json", *flags)
        return code, {job["name"]: job["status"] for job in json.loads(printed)["jobs"]} if printed else None, told

    return run


@pytest.fixture
def in_process(monkeypatch):
    """Runs the tasks here, for the tests that are not about the cluster."""
    monkeypatch.setattr(runner, "connected", lambda *_: nullcontext())
    monkeypatch.setattr(runner, "completed", lambda _, tasks, __: ((key, work(*task)) for key, task in tasks))


def result(name):
    return json.loads(Path("out", f"{name}.json").read_text())


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text("utf-8").replace(old, new), "utf-8")


def test_plans_comparisons_and_bad_jobs_on_a_local_cluster(batch):
    card = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=1200)
    Path("log.csv").write_bytes(logbook.Run.of(card).log("notch", "position_m").data)
    table = """name,line,train,time_s,log
plan,line.csv,train.toml,0:20:00,
trip,line.csv,train.toml,,log.csv
hurry,line.csv,train.toml,600,
lost,nowhere.csv,train.toml,1200,
typo,line.csv,train.toml,12OO,
"""
    code, statuses, told = batch(table, "--workers", "1", "--summary", "summary.csv")
    assert (code, list(statuses.values())) == (2, ["done", "done", "impossible", "bad_input", "bad_input"])
    assert "job typo: jobs.csv, row 6, column 'time_s'" in told and "Traceback" not in told
    assert sorted(os.listdir("out")) == ["plan.json", "report.html", "report.xlsx", "trip.json"]
    assert Card.from_dict(result("plan")).summary.energy_kwh == pytest.approx(card.summary.energy_kwh, abs=0.001)
    assert result("trip")["trips"][0]["optimal_kwh"] == pytest.approx(card.summary.energy_kwh, rel=0.02)
    assert "hurry,impossible" in Path("summary.csv").read_text("utf-8-sig")


def test_a_killed_worker_loses_no_result(depot, tmp_path_factory):
    times = range(1200, 1320, 10)
    Path("jobs.csv").write_text(HEADER + "".join(f"t{t},line.csv,train.toml,{t}\n" for t in times))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, **local) as scheduler, Client(scheduler) as watcher, ThreadPoolExecutor(1) as pool:
        address = scheduler.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--no-nanny"]
        start += ["--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        elsewhere = tmp_path_factory.mktemp("elsewhere")  # from here the jobs' paths lead nowhere
        workers = [subprocess.Popen([*start, "--name", name], cwd=elsewhere) for name in ("victim", "survivor")]
        try:
            watcher.wait_for_workers(2, timeout=120)
            victim = scheduler.scheduler.aliases["victim"]
            running = pool.submit(
                runner.run_batch, read_jobs("jobs.csv")[0], Folder(Path("out"), []), scheduler=address
            )
            while not (list(Path("out").glob("*.json")) and watcher.processing().get(victim)):
                assert not running.done(), "the batch ended before a busy worker could be killed"
                time.sleep(0.02)
            workers[0].kill()
            outcomes = running.result(timeout=300)
            assert len(watcher.nthreads()) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
            scheduler.close()
    assert [outcome.status for outcome in outcomes] == ["done"] * len(times)
    assert [result(f"t{t}")["summary"]["time_s"] for t in times] == pytest.approx(list(times), abs=1)


class Fatal:
    def __reduce__(self):
        return os._exit, (1,)


def test_a_job_that_kills_its_workers_takes_no_other_with_it():
    parcels = {"fatal": Fatal(), "beside it": {"time_s": -1}}
    tasks = [(key, (pickle.dumps(parcel), program_fingerprint(), {}, None)) for key, parcel in parcels.items()]
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), cluster.connected(None, 1, 2) as client:
        outcomes = dict(cluster.completed(client, iter(tasks), lambda _: None))
    assert "died" in outcomes["fatal"].message
    assert outcomes["beside it"].status == "bad_input"


def test_a_worker_of_another_version_refuses():
    assert "another version" in work(pickle.dumps({}), "other", {}, None).message


def test_no_scheduler_there(batch, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        for address, message in ((f"127.0.0.1:{silent.getsockname()[1]}", "no Dask scheduler"), ("8786", "no address")):
            code, _, told = batch(HEADER + "a,line.csv,train.toml,1200", "--scheduler", address)
            assert code == 2 and message in told


def test_resuming_keeps_only_what_is_current(batch, in_process):
    Path("short.toml").write_text('locomotive = "engine.toml"\nconsist_mass_t = 2000\nwagons = [{type = "tank"}]\n')
    Path("engine.toml").write_text('[locomotive]\nclass = "VL10"\nauxiliary_kw = 100\n')
    table = HEADER + "same,line.csv,train.toml,1200\ncut,line.csv,train.toml,1210\nretimed,line.csv,train.toml,1220\n"
    table += "rebuilt,line.csv,short.toml,1200\n"
    assert batch(table)[:2] == (0, dict.fromkeys(("same", "cut", "retimed", "rebuilt"), "done"))
    Path("out/cut.json").write_bytes(Path("out/cut.json").read_bytes()[:-5])
    edit("engine.toml", "100", "200")  # a file that the job reaches only through another
    edit("train.toml", "# A VL10", "# Our VL10")
    statuses = batch(table.replace("1220", "1300"))[1]
    assert statuses == {"same": "kept", "cut": "done", "retimed": "done", "rebuilt": "done"}
    assert result("retimed")["summary"]["scheduled_time_s"] == 1300
    assert len(os.listdir("out")) == 4


@pytest.mark.parametrize(
    "changed", ["a,line.csv,train.toml,600", "a,gone.csv,train.toml,1200", "a,line.csv,train.toml,x"]
)
def test_a_job_that_goes_bad_leaves_no_result_and_gets_it_back(batch, in_process, changed):
    good = HEADER + "a,line.csv,train.toml,1200"
    batch(good)
    assert batch(HEADER + changed)[0] in (2, 3)
    assert os.listdir("out") == ["a.stale"]
    assert batch(good)[:2] == (0, {"a": "kept"})
    assert os.listdir("out") == ["a.json"]


def test_another_process_finds_the_results_current(batch, in_process):
    Path("slow.csv").write_text("from_m,to_m,speed_limit_kmh\n15000,15500,60\n")
    edit("train.toml", "rotating_mass_factor", 'categories = ["freight", "empty", "heavy"]\nrotating_mass_factor')
    batch("name,line,train,restrictions,from,mass_t\na,line.csv,train.toml,slow.csv,B,2000\n")
    assert (result("a")["summary"]["distance_m"], result("a")["summary"]["consist_mass_t"]) == (9600, 2000)
    again = [sys.executable, "-m", "coastpoint.planner", "batch", "jobs.csv", "--out", "out"]
    assert subprocess.run(again, capture_output=True, text=True, check=True).stdout.startswith("0 done, 1 kept")


def test_other_files_in_the_folder_are_not_lost(batch, in_process):
    Path("out").mkdir()
    Path("out/notes.json").write_text('{"mine": 1}')
    shutil.copy("line.csv", "out/line.json")
    code, _, told = batch(HEADER + "notes,line.csv,train.toml,1200\nline,out/line.json,train.toml,1200\n")
    assert code == 2 and "is not a result" in told and "is also an input" in told
    assert result("notes") == {"mine": 1} and sorted(os.listdir("out")) == ["line.json", "notes.json"]


def jobs_of(text, encoding="utf-8"):
    return read_jobs(Source("jobs.csv", text.encode(encoding)))[0]


@pytest.mark.parametrize("name", ["../up", "/tmp/a", "a\\b", "c:a", ".hidden", "NUL", "aux.1", "", "я" * 120, "FIRST"])
def test_an_unsafe_or_repeated_name_is_a_bad_job(name):
    first, second = jobs_of(HEADER + f"first,l,t,1200\n{name},l,t,1200\n")
    assert first.fault is None
    assert not second.named and "row 3, column 'name'" in second.fault


@pytest.mark.parametrize("cell", ["0", "-5", "nan", "1e400", "20:00", '"1,200"', "20 furlongs"])
def test_a_bad_time_spoils_its_job_alone(cell):
    bad, good = jobs_of(HEADER + f"a,l,t,{cell}\nb,l,t,1200\n")
    assert "row 2, column 'time_s'" in bad.fault and good.options == {"time_s": 1200}


def test_a_point_between_thousands_is_not_taken_for_a_decimal_one():
    bad, good = jobs_of("name;line;train;time_s;mass_t\na;l;t;1200,5;3.150\nb;l;t;1200;2500\n")
    assert "two ways" in bad.fault and good.options["mass_t"] == 2500


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
def test_ctrl_c_ends_the_batch_quietly(depot):
    Path("jobs.csv").write_text(HEADER + "".join(f"t{t},line.csv,train.toml,{t}\n" for t in range(1200, 1400)))
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); from coastpoint.planner.cli import main; main()"
    )
    arguments = [sys.executable, "-c", start, "batch", "jobs.csv", "--out", "out", "--workers", "1"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while not list(Path("out").glob("*.json")) and process.poll() is None:
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        told = process.communicate(timeout=120)[1]
    assert process.returncode == 130 and "Traceback" not in told
    assert all(json.loads(path.read_text())["job"] for path in Path("out").iterdir())


def test_a_depots_table_of_jobs():
    text = "Задания на май\n\nНазвание;Линия;Поезд;Время, мин;Масса, т\nитого;л.csv;п.toml;20,5;3 150\nВсего;;;20,5;\n"
    [job] = jobs_of(text, "cp1251")
    assert (job.name, job.options, job.files["line"]) == ("итого", {"time_s": 1230, "mass_t": 3150}, Path("л.csv"))
