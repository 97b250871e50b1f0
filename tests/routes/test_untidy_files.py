"""Files as depots keep them, each of a kind that is easy to misread."""

import json

import pytest
from pytest import approx

from coastpoint.common.errors import ImpossibleRunError, InputError
from coastpoint.common.files import Source
from coastpoint.models.readers import read_train
from coastpoint.planner import plan
from coastpoint.planner.planning.run import read_run
from coastpoint.routes.readers import read_line, read_restrictions, read_timetable


def text(name, *rows):
    return Source(name, "\n".join(rows).encode())


def spans(restrictions):
    return [(r.from_m, r.to_m, round(r.speed_m_s * 3.6)) for r in restrictions]


def noted(thing, words):
    return any(words in note for note in thing.notes)


def test_a_tracks_number_is_not_taken_for_a_position(faults, example_line):
    assert spans(read_restrictions(faults / "lines" / "track-column.csv", read_line(example_line))) == [
        (14000, 14400, 25)
    ]
    assert read_line(faults / "lines" / "track-column-line.csv").length_m == 4500


def test_a_complete_row_is_never_a_total(faults, example_line):
    assert len(read_restrictions(faults / "lines" / "total-row.csv", read_line(example_line))) == 2


def test_a_row_of_formulas_without_values_is_refused(faults):
    with pytest.raises(InputError, match=r"row \d+.*formula"):
        read_restrictions(faults / "lines" / "r_formula_row.xlsx", read_line(faults / "lines" / "x_base.xlsx"))
    with pytest.raises(InputError, match=r"row \d+.*formula"):
        read_line(faults / "lines" / "x_formula_row.xlsx")


@pytest.mark.parametrize("name", ["second-limit.csv", "second-limit-ru.csv"])
def test_the_lower_of_two_columns_of_limits_holds(faults, name):
    line = read_line(faults / "lines" / name)
    assert line.limit_for().values.min() < line.limit.values.max() and noted(line, "lowest holds")


def test_units_and_curves(faults):
    assert read_line(faults / "lines" / "miles-chains.csv").length_m == approx(4808, abs=1)
    assert noted(read_line(faults / "lines" / "mixed-units.csv"), "mph")
    assert noted(read_line(faults / "lines" / "mass-changes.csv"), "'mass_t'")
    assert read_line(faults / "lines" / "tto_s_curve.json").curvature.values.max() == approx(1 / 600)


def test_no_current_is_drawn_without_the_right_wire(faults):
    line = faults / "lines" / "no-wires.csv"
    assert max(s.to_m for s in plan(line, faults / "vl10-3600t.toml").segments if s.regime == "traction") <= 3000
    with pytest.raises(ImpossibleRunError, match="no current"):
        plan(Source("climb.csv", line.read_bytes().replace(b"3000,0,80", b"3000,5,80")), faults / "vl10-3600t.toml")


def test_trains(faults):
    with pytest.raises(InputError):
        read_train(faults / "trains" / "tiny-consist.toml")
    assert noted(read_train(faults / "trains" / "osrd_small_a.json"), "resistance")
    assert read_train(faults / "trains" / "tto_no_regforce.json").electric_brake.effort_n.max() > 0
    for name in ("rho_factor", "no_pn", "no_force", "r2_kgm", "negative"):
        assert read_train(faults / "trains" / f"tto_{name}.json").mass_kg > 0


def timed(faults, line, timetable):
    return read_run(
        faults / "timetables" / line, faults / "plain-1000t.toml", timetable=faults / "timetables" / timetable
    )


def test_timetables(faults):
    assert timed(faults, "line.csv", "tt_local.csv").start_clock_s == 10 * 3600
    assert noted(timed(faults, "line.csv", "eq.csv").line, "has a stop of 30 s")
    for line, timetable in (("loop.csv", "looptt.csv"), ("same.csv", "sametT.csv")):
        run = timed(faults, line, timetable)
        assert run.timings[-1].position_m == read_line(faults / "timetables" / line).length_m


def journey(faults, name):
    path = faults / "sfera" / name / "journey.xml"
    return read_run(path, faults / "trains" / "tto_train.json", timetable=path)


def test_sfera_as_its_owners_define_it(faults):
    base = journey(faults, "base").line
    assert journey(faults, "axle_load").line.limit_for().values.min() == approx(30 / 3.6)
    assert {mark.kind for mark in journey(faults, "zero_current").line.marks} & {"neutral", "unpowered"}
    assert "no_regeneration" in {mark.kind for mark in journey(faults, "no_regen").line.marks}
    with pytest.raises(InputError):
        journey(faults, "invalid_segment")
    assert sum(r.to_m - r.from_m for r in journey(faults, "starts_ends").line.restrictions) == 100
    assert journey(faults, "expired_asr").line.restrictions == base.restrictions
    assert journey(faults, "dwell_days").line.stops[0].dwell_s == 300
    assert journey(faults, "offset").line.stops[0].position_m == 4000 + 200
    assert journey(faults, "zone").timings
    path = faults / "sfera" / "window" / "journey.xml"
    assert plan(path, faults / "trains" / "tto_train.json", timetable=path).summary.time_s > 0


def test_signals_and_restrictions_are_echoed(command, faults, example_line, example_train):
    code, out, _ = command("line", faults / "cards" / "with-signals", "--json")
    assert code == 0 and "signal" in {thing["kind"] for thing in json.loads(out)["objects"]}
    code, out, _ = command("plan", example_line, example_train, "--restrictions", faults / "lines" / "track-column.csv")
    assert code == 0 and "14.0" in out and "14.4" in out and "25 km/h" in out


LINE = "position_m,gradient_permille,speed_limit_kmh,station\n0,0,80,A\n3000,1,80,B\n6000,,,C"


def test_ordinary_spellings():
    line = read_line(
        text("l.csv", "Координата, м;Крутизна уклона;Скорость", "0;1 in 200;60/40", "2000;-3;80", "4000;;")
    )
    assert line.gradient.values[0] == approx(0.005)
    assert [line.limit_for({kind}).values[0] * 3.6 for kind in ("passenger", "freight")] == approx([60, 40])
    times = read_timetable(
        text("t.csv", "station;arrival;departure", "A;;23.52", "C;23-59;"), read_line(text("l.csv", LINE))
    )
    assert times.calls[-1].arrival_s == 420
    mixed = {"locomotive": "VL10", "wagons": [{"type": "полувагон", "count": 9}, {"type": "цистерна", "count": 9}]}
    assert read_train(Source("t.json", json.dumps(mixed).encode())).axles == 72


@pytest.mark.parametrize(
    ("asked", "applies"),
    [
        ({}, True),
        ({"date": "2024-03-02"}, True),
        ({"date": "2024-04-02"}, False),
        ({"on_track": "2"}, False),
        ({"direction": "even"}, False),
    ],
)
def test_a_restriction_applies_by_date_track_and_direction(example_train, asked, applies):
    listed = text(
        "r.csv",
        "from_m,to_m,speed_limit_kmh,track,direction,valid_from,valid_until",
        "1000,1500,40,1,odd,1 Mar 2024,45360",
    )
    line = read_run(text("l.csv", LINE), example_train, restrictions=listed, **asked).line
    assert bool(line.restrictions) == applies
    assert noted(line, "no date") == (not asked.get("date") and applies) and noted(line, "not applied") != applies


def test_all_of_a_files_errors_are_reported_at_once():
    with pytest.raises(InputError) as refusal:
        read_line(
            text("l.csv", "position_m,gradient_permille,speed_limit_kmh", "0,x,80", "100,y,80", "200,1,fast", "300,,")
        )
    assert len(str(refusal.value).splitlines()) == 3
