"""Section times with their allowances, and the places of no restart."""

import pytest
from pytest import approx

from coastpoint.common.files import Source
from coastpoint.models.readers import train_from_document
from coastpoint.planner.planning.restarts import no_restart_places
from coastpoint.planner.planning.run import read_run
from coastpoint.planner.planning.sections import section_times

BLOCK = {  # gains 0.5 m/s² and loses 1 m/s² on the level
    "rotating_mass_factor": 1,
    "brakes": {"service_deceleration_m_s2": 1},
    "locomotive": {"mass_t": 100, "length_m": 0, "max_speed_kmh": 100, "stepless": True, "multiple_unit": True}
    | {"resistance_n_per_kn": [0, 0, 0], "notches": [{"speed_kmh": [0, 100], "effort_kn": [50, 50], "efficiency": 1}]},
}


def run(*rows):
    text = "\n".join(["position_m,gradient_permille,speed_limit_kmh,station", *rows])
    return read_run(Source("line.csv", text.encode()), train_from_document(BLOCK))


def test_the_allowances_are_half_the_time_spent_gaining_or_losing_speed():
    sections = section_times(run("0,0,72,A", "3000,0,72,B", "5000,0,72,C"))
    assert [(s.from_station, s.to_station) for s in sections] == [("A", "B"), ("B", "C")]
    for section, running_s in zip(sections, (150, 100), strict=True):
        assert (section.running_s, section.start_s, section.stop_s) == approx((running_s, 20, 10), abs=0.3)


def test_a_train_must_not_stop_on_a_climb_that_it_can_only_rush_nor_just_before_it():
    grade = 0.6 / 9.81 * 1000  # takes 0.1 m/s² more than it has: 1,000 m of it need a run-up of 200 m
    rushed = run("0,0,72,A", f"3000,{grade},72,", f"3500,{grade},72,B", "4000,0,72,", "6000,0,72,C")
    assert no_restart_places(rushed) == [approx((2800, 4000), abs=26)]
    first, second = section_times(rushed)
    assert (first.start_s, first.stop_s, second.start_s, second.stop_s) == (
        approx(20, abs=0.3),
        None,
        None,
        approx(10, abs=0.3),
    )
    assert no_restart_places(run("0,0,72,A", "3000,45,72,", "4000,0,72,", "6000,0,72,C")) == []


@pytest.mark.parametrize(("mass_t", "barred"), [(2000, False), (3600, True)])
def test_the_places_depend_on_the_mass(mass_t, barred):
    line = Source("l.csv", b"position_m,gradient_permille,speed_limit_kmh\n0,0,80\n4000,18,80\n5000,0,80\n9000,0,80")
    train = train_from_document({"locomotive": "VL10", "wagons": [{"type": "gondola"}], "consist_mass_t": mass_t})
    assert any(start < 4900 < end for start, end in no_restart_places(read_run(line, train))) == barred
