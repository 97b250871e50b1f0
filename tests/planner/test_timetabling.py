import itertools
import json
import sys

import numpy as np
import pytest
from drawn_runs import multiple_unit, with_heat_limit

from coastpoint.models.readers import read_train, train_toml
from coastpoint.planner import ImpossibleRunError, InputError, OutOfTimeError, plan
from coastpoint.planner.cli import main
from coastpoint.planner.timetabling import report
from coastpoint.planner.timetabling.legs import Planner, cut_legs
from coastpoint.planner.timetabling.proposal import Request, propose
from coastpoint.routes.readers import read_line

LINE = """position_m,gradient_permille,speed_limit_kmh,station,dwell_s
0,0,100,Alder,
1000,8,100,,
3000,0,100,Birch,45
4500,-5,80,Cedar,
7000,0,80,Damson,60
9000,0,80,Elm,
"""
LEGS = [("Alder", "Birch"), ("Birch", "Damson"), ("Damson", "Elm")]
DWELL_S = 105
TOTAL = 12  # minutes of running, two more than the least


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("timetable")
    (folder / "line.csv").write_text(LINE)
    (folder / "unit.toml").write_text(train_toml(multiple_unit()))
    return folder / "line.csv", folder / "unit.toml"


def proposed(files, deadline_s=600, **request):
    return propose(Planner(read_line(files[0]), read_train(files[1]), deadline_s=deadline_s), Request(**request))


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["coastpoint", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
            sys.exit(0)
        return ended.value.code or 0, *capsys.readouterr()

    return run


def test_equals_the_best_of_every_timetable_planned_as_a_whole(files, tmp_path):
    proposal, whole = proposed(files, time_s=TOTAL * 60 + DWELL_S), {}
    for first, second in itertools.product(range(2, 8), repeat=2):
        at = [first * 60, first * 60 + 45, (first + second) * 60 + 45, (first + second) * 60 + 105, TOTAL * 60 + 105]
        minutes = first, second, TOTAL - first - second
        if all(count >= leg.fewest_steps for count, leg in zip(minutes, proposal.legs, strict=True)):
            text = "station,arrival,departure\nAlder,,0:00:00\nBirch,{},{}\nDamson,{},{}\nElm,{},\n"
            (tmp_path / "t.csv").write_text(text.format(*(f"0:{s // 60:02}:{s % 60:02}" for s in at)))
            whole[minutes] = plan(*files, timetable=tmp_path / "t.csv").summary.used
    assert len(whole) >= 6
    assert proposal.steps == min(whole, key=whole.get)
    assert proposal.card.summary.used == pytest.approx(min(whole.values()))
    assert sum(report.used_by_leg(proposal)) == pytest.approx(proposal.card.summary.used)


def test_a_sampled_curve_finds_the_least_energy_of_a_full_one(files, monkeypatch):
    monkeypatch.setattr("coastpoint.planner.timetabling.proposal.PLAN_ALL_UP_TO", 0)
    proposal = proposed(files, time_s=450, step_s=3, to_station="Damson")
    first, second = proposal.legs
    total = sum(proposal.steps)
    assert len(first.used) < total - first.fewest_steps - second.fewest_steps
    options = range(first.fewest_steps, total - second.fewest_steps + 1)
    first.measure(options)
    second.measure([total - count for count in options])
    used = {count: first.used[count] + second.used[total - count] for count in options}
    assert used[proposal.steps[0]] < 1.002 * min(used.values())  # cards 3 s apart are rough by about 0.1 %


def test_command_writes_a_timetable_that_plan_keeps_across_midnight(files, command, tmp_path):
    table, plot = tmp_path / "t.csv", tmp_path / "t.svg"
    windows = "--leg", "birch=5min..", "--arrive", "Cedar=..00:05"
    asked = "--time", "15min", "--depart", "23:57", "--out", table, "--out", plot, "--json"
    code, out, err = command("timetable", *files, *windows, *asked)
    assert code == 0, err
    document = json.loads(out)
    assert document["time_s"] == 13 * 60 + DWELL_S and "0:14:45" in document["notes"][0]
    assert [leg["to"] for leg in document["legs"]] == ["Birch", "Cedar", "Damson", "Elm"]
    assert [leg["running_time_s"] for leg in document["legs"][:2]] == [300, 120]
    assert b"<svg" in plot.read_bytes()
    card = plan(*files, timetable=table)
    assert [station.arrival_s for station in card.stations[1:3]] == pytest.approx([300, 465], abs=1)
    assert [station.stops for station in card.stations] == [True, True, False, True, True]
    assert card.summary.used == pytest.approx(document["energy_kwh"], abs=0.01)


def test_command_prints_a_reversed_run(files, command):
    code, out, _ = command("timetable", *files, "--from", "Elm", "--to", "Damson", "--depart", "8:00")
    assert code == 0
    assert out.index("Elm") < out.index("08:00:00") < out.index("Damson")


def test_a_leg_starts_on_the_grade_and_under_the_limit_behind_it(example_train, tmp_path):
    (tmp_path / "l.csv").write_text(
        "position_m,gradient_permille,speed_limit_kmh,station,dwell_s\n"
        "0,8,25,A,\n750,8,80,,\n800,0,80,B,0\n3000,0,80,C,\n"
    )
    planner = Planner(read_line(tmp_path / "l.csv"), read_train(example_train))
    whole = planner.run(fastest=True)
    card = planner.card(whole)
    alone = planner.card(cut_legs(planner, whole, card, (), 60)[1].run).summary
    reached_s = card.stations[1].arrival_s
    assert alone.time_s == pytest.approx(card.summary.time_s - reached_s, abs=2)
    before = np.interp(reached_s, card.trace.time_s, card.trace.used)
    assert alone.used == pytest.approx(card.summary.used - before, rel=0.03)


def test_heat_carries_over_a_stop(example_train, tmp_path):
    (tmp_path / "climb.csv").write_text(
        "position_m,gradient_permille,speed_limit_kmh,station,dwell_s\n0,7,80,A,\n4000,7,80,B,0\n8000,7,80,C,\n"
    )
    line, train = read_line(tmp_path / "climb.csv"), with_heat_limit(read_train(example_train), 70)
    proposal = propose(Planner(line, train), Request(supplement_percent=3, step_s=30))
    assert proposal.legs[1].run.train.heating.initial_rise_c > 40
    assert proposal.legs[1].fastest_s > plan(line, train, from_station="B", fastest=True).summary.time_s + 5
    assert proposal.card.summary.peak_temperature_rise_c <= 70.01
    assert proposal.card.stations[1].arrival_s == pytest.approx(30 * proposal.steps[0], abs=1)


def test_a_timetable_that_the_whole_run_refuses_gives_way(files, monkeypatch):
    offered, card = [], Planner.card

    def refuse_the_first(planner, run, **options):
        if len(run.timings) > 1:
            offered.append(run.timings[0].time_s)
            if len(offered) == 1:
                raise ImpossibleRunError("too hot")
        return card(planner, run, **options)

    monkeypatch.setattr(Planner, "card", refuse_the_first)
    proposal = proposed(files, time_s=585, to_station="Damson")
    assert offered[0] != offered[1] == 60 * proposal.steps[0]
    assert "was left out" in proposal.notes[0]


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"time_s": 660}, "the run takes at least 0:11:45"),
        ({"running_s": {"Birch": (None, 120)}}, "Alder – Birch takes at least"),
        ({"running_s": {"Birch": (190, 230)}}, "holds no whole step"),
        ({"arrival_clock_s": {"Damson": (None, 400)}}, "Damson closes before 00:07:45"),
        ({"running_s": {"Birch": (None, 240)}, "arrival_clock_s": {"Birch": (300, None)}}, "opens after 00:04:00"),
        ({"running_s": {name: (None, 240) for _, name in LEGS}, "time_s": 1000}, "allow at most 0:13:45"),
    ],
)
def test_infeasible_says_which_window_and_why(files, asked, said):
    with pytest.raises(ImpossibleRunError, match=f"No timetable fits: .*{said}"):
        proposed(files, **{"time_s": 825} | asked)


def test_out_of_time_does_not_claim_that_there_is_no_timetable(files):
    with pytest.raises(OutOfTimeError, match="may still exist"):
        proposed(files, deadline_s=1e-9, time_s=825)


def test_a_line_with_no_station_at_its_end_is_timed_to_its_last_one(files, tmp_path):
    (tmp_path / "open.csv").write_text(LINE.replace("Damson,60", ",").replace("Elm", "").replace("Birch,45", "Birch,"))
    proposal = proposed((tmp_path / "open.csv", files[1]))
    assert [call.station for call in proposal.timetable.calls] == ["Alder", "Cedar"]
    assert "without the 4.5 km" in proposal.notes[0]


def test_a_window_at_the_first_station_is_refused(files):
    with pytest.raises(InputError, match="does not arrive at Alder"):
        proposed(files, time_s=825, running_s={"Alder": (60, None)})


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--step", "0"], "above 0"),
        (["--step", "2.5"], "whole number"),
        (["--leg", "Birch"], "not a window"),
        (["--leg", "Birch=6min..4min"], "ends before it begins"),
        (["--leg", "Birch=4min", "--leg", "Birch=5min"], "twice"),
        (["--arrive", "Birch=25:00.."], "not a time of day"),
        (["--time", "900", "--supplement", "5"], "Give one"),
        (["--out", "timetable.doc"], "must end in"),
    ],
)
def test_bad_flags_get_one_plain_message(files, command, flags, said):
    code, out, err = command("timetable", *files, *flags)
    assert (code, out) == (2, "") and said in err
