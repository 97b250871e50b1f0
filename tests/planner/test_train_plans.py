"""Each kind of train file, through to a card."""

import pytest
from pytest import approx

from coastpoint.common.errors import ImpossibleRunError
from coastpoint.common.files import Source
from coastpoint.models.readers import read_train, train_from_document
from coastpoint.planner.planning.plan import plan

SHORTEST_S = {  # as TrainRuns.jl publishes them
    "freight": {"const": 745.070, "slope": 840.817, "speed": 750.453},
    "local": {"const": 391.615, "slope": 395.515, "speed": 523.315},
}


def summary(card):
    return card.to_dict()["summary"]


def freight(locomotive, mass_t=3000, **keys):
    wagons = [{"type": "gondola", "mass_t": 80}]
    return train_from_document({"locomotive": locomotive, "consist_mass_t": mass_t, "wagons": wagons, **keys})


@pytest.mark.parametrize(("train", "path"), [(train, path) for train in SHORTEST_S for path in SHORTEST_S[train]])
def test_the_shortest_times_of_trainruns(shared, train, path):
    folder = shared / "data" / "railtoolkit"
    card = plan(folder / "paths" / f"{path}.yaml", folder / "trains" / f"{train}.yaml", fastest=True)
    assert summary(card)["time_s"] == approx(SHORTEST_S[train][path], rel=0.01)


@pytest.mark.parametrize("name", ["fast", "electric", "short_slow"])
def test_the_osrd_trains_plan(shared, example_line, name):
    train = read_train(shared / "data" / "osrd" / f"{name}_rolling_stock.json")
    card = plan(example_line, train)
    assert summary(card)["time_s"] == approx(summary(card)["scheduled_time_s"], abs=1)
    assert any("Assumed" in note for note in card.notes)


@pytest.mark.parametrize("name", ["VL10", "VL80S", "2TE116", "2TE10V"])
def test_each_library_locomotive_plans(example_line, name):
    train = freight(name)
    figures = summary(plan(example_line, train))
    assert figures["time_s"] == approx(figures["scheduled_time_s"], abs=1)
    assert 15 < figures["peak_temperature_rise_c"] <= train.heating.limit_c


def test_a_banker_takes_over_a_climb_a_train_that_would_stall():
    rows = "position_m,gradient_permille,speed_limit_kmh\n0,0,60\n2000,13,60\n7000,0,60\n9000,0,60\n"
    line = Source("climb.csv", rows.encode())
    with pytest.raises(ImpossibleRunError):
        plan(line, freight("VL80S", 5500))
    figures = summary(plan(line, freight("VL80S", 5500, banker={"from_m": 0, "to_m": 8000})))
    assert figures["energy_kwh"] > (5500 + 2 * 192) * 9.81 * 65 / 3600 / 0.92  # the lift alone, banker included
