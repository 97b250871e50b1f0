import json
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import replace

import checker
import made_cards
import pytest

from coastpoint.planner import ImpossibleRunError, InputError, OutOfTimeError, Settings
from coastpoint.planner.cli import common
from coastpoint.planner.planning import plan as planning


@pytest.fixture
def calls(monkeypatch):
    """Puts a noisy stand-in for the planner, and lists what it is asked."""
    asked = []

    def stand_in(**arguments):
        asked.append(arguments)
        print("a solver's banner")
        return made_cards.short(mass_t=arguments["mass_t"] or 3150)

    monkeypatch.setattr(planning, "plan", stand_in)
    return asked


def test_the_example_is_planned_printed_and_drawn_again(command, tmp_path):
    code, table, _ = command("plan", "--time", "0:20:00", "--out", "card.json")
    assert code == 0
    assert re.search(r"accelerate to \S+", table) and "brake for the stop" in table and "(C)" in table
    assert re.search(r"Running time +0:(20:0[01]|19:59)", table) and "Steady driver" in table
    assert command("card", "card.json", "--out", "card.pdf")[:2] == (0, table)
    assert (tmp_path / "card.pdf").read_bytes().startswith(b"%PDF")


def test_the_printed_json_passes_the_checker(command, example_line, example_train):
    code, out, _ = command("plan", example_line, example_train, "--json")
    verdict = checker.check(example_line, example_train, card := json.loads(out))
    assert (code, verdict["faults"]) == (0, [])
    assert verdict["instructions"] == card["summary"]["instructions"]


def test_a_certified_sheet_of_two_masses_keeps_one_timetable(command):
    code, out, _ = command("plan", "--mass", "2000,3000", "--to", "B", "--certify", "--out", "sheet.json")
    assert code == 0 and out.count("% above the best possible") == 2
    heavy, light = (card["summary"] for card in json.loads(command("card", "sheet.json", "--json")[1])["cards"])
    assert (heavy["consist_mass_t"], light["consist_mass_t"]) == pytest.approx((3000, 2000), rel=0.02)
    assert light["time_s"] == pytest.approx(heavy["time_s"], abs=1)
    assert light["energy_kwh"] < heavy["energy_kwh"]


def test_too_short_a_time_is_impossible_and_writes_nothing(command, tmp_path):
    code, out, err = command("plan", "--time", "600", "--json", "--out", "card.pdf")
    assert (code, out, list(tmp_path.iterdir())) == (3, "", [])
    assert re.search(r"9\d\d|16:\d\d", err)  # the shortest possible time


def test_every_flag_reaches_the_planner(command, calls):
    flags = (
        "l.csv t.toml --time 1:00:05 --from B --to A --non-stop --restrictions r.csv --mass 4000 --start-speed 20 "
        "--end-speed 30,5 --min-time 40 --change-cost 0 --deadline 2min --certify --json --date 2026-03-01 "
        "--on-track 2 --direction odd --method casadi --margins STRICT --margins-file depot.toml"
    )
    code, out, _ = command("plan", *flags.split())
    assert code == 0 and json.loads(out)["format"] == 1
    assert calls[0] | {"progress": None} == {
        "line": "l.csv", "train": "t.toml", "time_s": 3605, "timetable": None, "fastest": False, "from_station": "B",
        "to_station": "A", "non_stop": True, "restrictions": "r.csv", "mass_t": 4000, "start_kmh": 20, "end_kmh": 30.5,
        "certify": True, "progress": None, "date": "2026-03-01", "on_track": "2", "direction": "odd",
        "settings": Settings(min_time_s=40, change_cost=0, deadline_s=120, method="casadi", margins="strict"),
        "margins_file": "depot.toml",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("line.csv", "the train's file is missing"),
        ("--time 1200 --fastest", "--time and --fastest each set the running time"),
        ("--supplement 0 --timetable t.csv", "--supplement and --timetable"),
        *((f"--time {bad}", "--time is .* above 0") for bad in ("0", "-5", "nan", "inf", "1e999", "0:00:00")),
        ("--time 20:00", "Write 0:20:00 for minutes and seconds, or 20:00:00"),
        ("--time 0:75:00", "is not a time"),
        ("--time 1,200", "Write 1200 or 1.200"),
        ("--supplement -1", "--supplement is -1"),
        ("--mass 0", "--mass is 0"),
        ("--mass 3,150", "can be read in two ways"),
        ("--mass 3150,5", "can be read in two ways"),
        ("--mass 3150,25", "can be read in two ways"),
        ("--mass heavy", "'heavy' is not a number"),
        ("--start-speed -1", "--start-speed"),
        ("--deadline 0", "--deadline"),
        ("--language de", "no card text in 'de'"),
        ("--out card.docx", r"must end in one of \.pdf"),
        ("--out nowhere/card.pdf", "there is no folder nowhere"),
        ("--tiem 5", "--time"),
    ],
)
def test_bad_flags_are_refused_before_planning(command, calls, flags, message):
    code, out, err = command("plan", *flags.split())
    assert (code, out, calls) == (2, "", [])
    assert re.search(message, err)


def test_the_line_is_not_overwritten_by_its_card(command, calls, tmp_path):
    (tmp_path / "line.csv").write_text("mine")
    assert command("plan", "line.csv", "t.toml", "--out", "./line.csv")[0] == 2
    assert command("plan", ".", "t.toml", "--out", "line.csv")[0] == 2  # a line as a folder of tables
    assert (tmp_path / "line.csv").read_text() == "mine"


def test_a_light_train_that_cannot_keep_the_time_gets_its_own(command, monkeypatch):
    def stand_in(mass_t, time_s=None, **_):
        if time_s is not None and mass_t == 1000:
            raise ImpossibleRunError("too short")
        return replace(made_cards.short(mass_t=mass_t), notes=["shared"])

    monkeypatch.setattr(planning, "plan", stand_in)
    out = command("plan", "--mass", "1000", "--mass", "4000,2000")[1]
    assert "2000 t: The running time is that of the 4000 t train" in out
    assert "1000 t: This train cannot keep the time" in out
    assert out.count("shared") == 1
    assert command("plan", "--mass", "1000,4000", "--time", "900")[::2] == (3, "coastpoint: with 1000 t: too short\n")


def test_a_mass_that_cannot_be_hauled_leaves_the_others_their_sheet(command, monkeypatch, tmp_path):
    def stand_in(mass_t, **_):
        if mass_t == 12000:
            raise ImpossibleRunError("stalls")
        return made_cards.short(mass_t=mass_t)

    monkeypatch.setattr(planning, "plan", stand_in)
    code, out, err = command("plan", "--mass", "2500,12000", "--out", "card.json")
    assert code == 3 and err.endswith("coastpoint: with 12000 t: stalls\n") and "no card for 12000 t" in out
    assert json.loads((tmp_path / "card.json").read_text())["summary"]["consist_mass_t"] == 2500


def test_any_line_can_be_written_in_pickets(command, calls):
    assert re.search(r"1 +1 pk 1 +3 pk 6 +accelerate", command("plan", "--pickets")[1])


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (InputError("line.csv, row 3: \x1b[2J"), 2, "line.csv, row 3:  [2J"),
        (ImpossibleRunError("stalls"), 3, "stalls"),
        (OutOfTimeError("late"), 4, "late"),
        (ZeroDivisionError("oops"), 1, "internal error (ZeroDivisionError"),
        (MemoryError(), 1, "out of memory"),
    ],
)
def test_every_failure_is_one_plain_line(command, monkeypatch, error, code, message):
    def fail(**_):
        raise error

    monkeypatch.setattr(planning, "plan", fail)
    ended, out, err = command("plan", "--json")
    assert (ended, out, err.count("\n")) == (code, "", 1)
    assert err.startswith(f"coastpoint: {message}")


@pytest.mark.parametrize(
    ("text", "seconds"), [("1200", 1200), ("90.5", 90.5), ("25:00:01", 90_001), ("1h05m", 3900), ("20 min", 1200)]
)
def test_times(text, seconds):
    assert common.parse_time(text) == seconds


def test_only_slow_stages_reach_a_log(capsys, monkeypatch):
    monkeypatch.setattr(common, "_PATIENCE_S", 0.05)
    heard = ""
    with common.progress("reading") as stage:
        stage("compiling")
        for _ in range(600):
            time.sleep(0.05)
            if "compiling" in (heard := heard + capsys.readouterr().err):
                break
    assert heard.endswith("compiling ...\n")
    monkeypatch.setattr(common, "_PATIENCE_S", 1000)
    with common.progress("reading"):
        pass
    assert tuple(capsys.readouterr()) == ("", "")


def test_ctrl_c_ends_the_command_even_if_a_solver_swallows_it(tmp_path):
    script = """
import signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
from coastpoint.planner import cli
from coastpoint.planner.planning import plan as planning
def stubborn(**_):
    try:
        print("solving", flush=True)
        time.sleep(60)
    except KeyboardInterrupt:
        sys.exit("carried on")
planning.plan = stubborn
cli.main()
"""
    arguments = [sys.executable, "-c", script, "plan", "--out", "card.pdf"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        assert "solving\n" in process.stderr
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("coastpoint: interrupted\n")
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [])


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_is_silent_and_the_files_are_still_written(tmp_path, flags):
    made_cards.short().save(tmp_path / "card.json")
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [sys.executable, "-m", "coastpoint.planner", "card", "card.json", "--out", "card.csv", *flags]
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, text=True, cwd=tmp_path)
    os.close(writer)
    assert done.returncode == 1 and not re.search("Error|Traceback|Exception", done.stderr)
    assert (tmp_path / "card.csv").exists()


@pytest.mark.parametrize(("redirection", "code", "message"), [(">&-", 0, ""), (">/dev/full", 1, "no space left")])
def test_an_output_that_takes_nothing_gives_no_traceback(tmp_path, redirection, code, message):
    made_cards.short().save(tmp_path / "card.json")
    line = f'"$0" -m coastpoint.planner card card.json {redirection}'
    done = subprocess.run(["sh", "-c", line, sys.executable], capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (code, code) and message in done.stderr


def test_a_console_without_cyrillic_is_no_failure(tmp_path):
    made_cards.short().save(tmp_path / "card.json")
    arguments = [sys.executable, "-m", "coastpoint.planner", "card", tmp_path / "card.json", "--language", "ru"]
    done = subprocess.run(arguments, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and b"VL10" in done.stdout
