"""Cards driven through the chain of vehicles, their mending, and the risky places."""

import json
from dataclasses import replace

import numpy as np
import pytest
from random_runs import write_line

from coastpoint.planner import Card, Settings, plan
from coastpoint.planner.checking.trials import Trials
from coastpoint.planner.couplers.forces import overloads, ride
from coastpoint.planner.couplers.risky import survey
from coastpoint.planner.planning.run import read_run
from coastpoint.solvers.simulation.chain.assembly import chain_of
from coastpoint.solvers.simulation.chain.layout import Gear

EMPTIES, LOADS = '{ type = "gondola", mass_t = 24, count = 25 }', '{ type = "gondola", mass_t = 90, count = 45 }'
DESCENT = [(0, 0, 80, "", "A", 0), (3000, -6, 80), (6000, 2, 40), (7000, 0, 60), (11000, 0, 60, "", "B", 0)]
DIP = [(0, 0, 80, "", "A", 0), (3000, -8, 80), (5000, 8, 80), (7000, 0, 80), (12000, 0, 80, "", "B", 0)]


@pytest.fixture
def files(tmp_path):
    def write(rows, wagons=LOADS, more=""):
        (tmp_path / "train.toml").write_text(f'locomotive = "2ES6"\nwagons = [{wagons}]\n{more}')
        return write_line(tmp_path / "line.csv", rows), tmp_path / "train.toml"

    return write


def test_a_stiff_chain_without_slack_runs_as_the_rigid_train(files):
    given = files(DIP)
    card, trials = plan(*given), Trials(read_run(*given))
    stiff = chain_of(trials.run.train)._replace(gear=Gear(0.0, 1.0, 2e8, 2e8, 2e8, 0.0, 1e6))
    done = ride(trials, [replace(row, ramp_s=0.1) for row in card.instructions], stiff)
    rigid = trials.drive(card.instructions)[0].samples
    pulled = (rigid.curve != 1) * (rigid.action <= 2) * rigid.share
    cells = ((rigid.v + np.r_[0, rigid.v[:-1]]) / 2 * 14.4).round().astype(int)
    work_j = (
        trials.run.train.inertia_kg
        * (pulled * trials.course.motors[0, rigid.curve, cells, 0])
        @ np.diff(rigid.x, prepend=0)
    )
    assert done.time_s == pytest.approx(card.summary.printed_time_s, rel=0.005)
    assert done.traction_j == pytest.approx(work_j, rel=0.005)
    assert work_j / 3.6e6 == pytest.approx(card.balance.traction, rel=0.05)


def test_empties_ahead_of_loads_are_overloaded_until_the_card_is_mended(files):
    given = files(DESCENT, f"{EMPTIES}, {LOADS}")
    plain, trials = plan(*given), Trials(read_run(*given))
    done = ride(trials, plain.instructions)
    found = overloads(done)
    assert {(overload.kind, overload.peak.limit_kn) for overload in found} == {("compression", 490)}
    finer = ride(trials, plain.instructions, dt=0.0025).record
    assert finer.compression.max() == pytest.approx(done.record.compression.max(), rel=0.03)

    mended = plan(*given, settings=Settings(couplers=True))
    forces = mended.couplers
    assert all(np.less_equal(forces.compression_kn, forces.compression_limit_kn))
    assert mended.summary.time_s == pytest.approx(plain.summary.time_s, abs=1)
    said = " ".join([*mended.notes, *(row.text for row in mended.instructions)])
    assert "in steps" in said or "bunch the train" in said or "To spare the couplers" in said
    assert Card.from_dict(mended.to_dict()).couplers.compression.coupler == forces.compression.coupler


def test_where_no_driving_helps_the_card_says_so(files, command, tmp_path):
    given = files(DIP, more="[couplings]\nstarting_tension_kn = 200\ntension_kn = 200\n")
    code, out, _ = command("plan", *given, "--couplers", "--out", "card.json", "--out", "card.svg", "--lang", "ru")
    card = json.loads((tmp_path / "card.json").read_text())
    assert code == 0 and "Автосцепка перегружена" in out and card["summary"]["coupler_tension_kn"] > 200
    assert "No way of driving keeps" in card["notes"][-1] and "No way" not in out
    code, out, _ = command("check", *given, "card.json", "--couplers", "--json")
    assert code == 3 and "kN of tension, over its limit of 200 kN" in json.loads(out)["faults"][0]


def test_a_train_without_vehicles_says_that_it_has_no_couplers(faults):
    card = plan(faults / "search/tram.csv", faults / "search/tram.toml", settings=Settings(couplers=True))
    assert card.couplers is None and "no couplers" in card.notes[-1]


def test_a_dip_is_risky_and_level_track_is_not_and_the_card_keeps_clear(files, command, tmp_path):
    given = files(DIP)
    run = read_run(*given)
    places = survey(run.line, run.train).places
    assert any(5000 < place.from_m < place.to_m < 5100 + run.train.length_m for place in places)
    assert not any(place.to_m < 3000 or place.from_m > 8000 for place in places)
    code, out, _ = command("risky", *given, "--out", "risky.png", "--out", "risky.csv", "--json")
    assert code == 0 and len(json.loads(out)["places"]) == len(places) and (tmp_path / "risky.png").stat().st_size

    card = plan(*given, settings=Settings(avoid_risky=True))
    changes = [
        s.from_m for before, s in zip(card.segments, card.segments[1:], strict=False) if s.regime != before.regime
    ]
    assert not [x for x in changes for place in places if place.from_m < x < place.to_m]
