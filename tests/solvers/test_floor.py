import numpy as np
import pytest
from drawn_runs import drawn_line, drawn_train, multiple_unit, with_heat_limit

from coastpoint.models.readers import read_train
from coastpoint.planner import Settings, plan
from coastpoint.planner.planning.run import TEXTBOOK_LINE, TEXTBOOK_TRAIN
from coastpoint.routes.line import Line, Steps
from coastpoint.routes.readers import read_line
from coastpoint.solvers.bound.bands import lay_bands
from coastpoint.solvers.bound.floor import cost_floor
from coastpoint.solvers.direct.continuous import continuous_optimum
from coastpoint.solvers.formulation.pose import pose

BARE = Settings(margins="none")


def floor_of(summary):
    return summary.floor_kg if summary.floor_kwh is None else summary.floor_kwh


def near(problem, times_s):
    optimum = continuous_optimum(problem, times_s)
    return optimum.x, optimum.e


def test_example_card_is_within_three_percent_of_a_floor_that_is_under_the_ideal():
    summary = plan(TEXTBOOK_LINE, TEXTBOOK_TRAIN, time_s=1200, certify=True).summary
    assert summary.energy_kwh / 1.03 < summary.floor_kwh < 1001.3
    assert summary.floor_kg is None


def test_stepless_floor_is_just_under_the_ideal(shared):
    folder = shared / "data" / "ttobench"
    line, train = folder / "tracks" / "CH_Fribourg_Bern.json", folder / "trains" / "NL_Intercity_VIRM6.json"
    assert 0.99 * 92.30 < plan(line, train, time_s=1250, certify=True).summary.floor_kwh < 92.30


def test_floor_of_a_level_run_between_equal_speeds_is_the_work_against_resistance():
    level = Steps(np.zeros(1), np.zeros(1))
    line, train = Line("level", 3000.0, level, level, Steps(np.zeros(1), np.array([30.0]))), multiple_unit()
    problem = pose(line, train, start_m_s=20.0, end_m_s=20.0)
    floor = cost_floor(problem, 150.0, (np.zeros(1), np.array([100.0])))  # a poor guess must do no harm
    by_hand = train.resistance_n(20.0, powered=True) * 3000 / 0.87
    assert floor.status == "converged"
    assert 0.99 * by_hand < problem.used(floor.cost, 150.0) <= by_hand * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_floor_is_under_random_cards(seed):
    rng = np.random.default_rng(seed)
    line, train = drawn_line(rng, 9000), drawn_train(rng)
    free_to_change = Settings(min_time_s=5, change_cost=0)  # the nearest that a card comes to the floor
    summary = plan(
        line, train, supplement_percent=rng.choice([2, 7, 30]), certify=True, settings=free_to_change
    ).summary
    assert summary.used - 0.3 * abs(summary.used) < floor_of(summary) <= summary.used


@pytest.mark.parametrize("seed", [5, 14])  # a unit, and an electric brake that cuts out at a low speed
def test_the_fastest_card_runs_just_under_the_top_of_the_bands(seed):
    rng = np.random.default_rng(seed)
    line, train = drawn_line(rng), drawn_train(rng)
    bands, trace = lay_bands(pose(line, train)), plan(line, train, fastest=True, settings=BARE).trace
    x, e = np.array(trace.position_m), (np.array(trace.speed_kmh) / 3.6) ** 2 / 2
    assert (e <= bands.top[np.searchsorted(bands.x[:-1], x, "right") - 1] + 0.02).all()
    assert np.trapezoid(e, x) <= bands.mean_top @ bands.length <= 1.3 * np.trapezoid(e, x)


def test_heating_raises_the_floor_but_not_above_the_optimum(example_line, example_train):
    problem = pose(read_line(example_line), with_heat_limit(read_train(example_train), 65))
    optimum = continuous_optimum(problem, 1170)
    cold, hot = (cost_floor(problem, 1170, (optimum.x, optimum.e), heated=h, step_m=250).cost for h in (False, True))
    assert 1.02 * cold < hot < optimum.cost


def test_an_awkward_timing_point_raises_the_floor(example_line):
    line, train = read_line(example_line), multiple_unit()
    free, timed, times = pose(line, train), pose(line, train, timed_m=[9900]), [700, 1160]
    lower = cost_floor(free, 1160, near(free, 1160), step_m=250).cost
    higher = cost_floor(timed, times, near(timed, times), step_m=250).cost
    assert 1.05 * lower < higher < continuous_optimum(timed, times).cost


def test_a_deadline_gives_no_floor_rather_than_a_wrong_one(example_line, example_train):
    problem = pose(read_line(example_line), read_train(example_train))
    floor = cost_floor(problem, 1200, near(problem, 1200), deadline_s=0)
    assert (floor.status, floor.cost) == ("out_of_time", -np.inf)
