from dataclasses import replace

import numpy as np
import pytest
from drawn_runs import drawn_line, drawn_train, multiple_unit, with_heat_limit

from coastpoint.common.units import KWH
from coastpoint.models.readers import read_train
from coastpoint.routes.line import Mark
from coastpoint.routes.readers import read_line
from coastpoint.solvers.direct.continuous import MISS_PRICE, continuous_optimum
from coastpoint.solvers.formulation.ceilings import ceiling_of
from coastpoint.solvers.formulation.pose import pose
from coastpoint.solvers.simulation.steady import flat_out


@pytest.fixture(scope="module")
def line(example_line):
    return read_line(example_line)


@pytest.fixture(scope="module")
def train(example_train):
    return read_train(example_train)


def test_textbook_line_is_near_the_fine_grid_ideal_and_nothing_is_printed(line, train, capfd):
    problem = pose(line, train)
    optimum = continuous_optimum(problem, 1200)
    assert optimum.status == "solved"
    assert optimum.time_s[-1] == pytest.approx(1200, abs=0.1)
    assert problem.used(optimum.cost, 1200) / KWH == pytest.approx(1001.3, rel=0.012)
    assert optimum.degree_prices.max() < 1e-3
    assert capfd.readouterr() == ("", "")


def test_each_second_price_is_the_slope_of_the_cost(line):
    problem, times = pose(line, multiple_unit(), timed_m=[9900]), np.array([560.0, 1070.0])
    optimum = continuous_optimum(problem, times)
    assert np.interp(problem.timed_m, optimum.x, optimum.time_s) == pytest.approx(times, abs=0.1)
    for price, shift in zip(optimum.second_prices, ([2, 2], [0, 2]), strict=True):
        sooner, later = (continuous_optimum(problem, times + sign * np.array(shift)).cost for sign in (-1, 1))
        assert price == pytest.approx((sooner - later) / 4, rel=0.03)
    assert optimum.second_prices[0] != pytest.approx(optimum.second_prices[1], rel=0.1)


@pytest.mark.parametrize("time_s", [1190, None])
def test_the_degree_price_is_the_slope_of_the_objective(line, train, time_s):
    problem = pose(line, with_heat_limit(train, 65))
    optimum = continuous_optimum(problem, time_s)
    assert optimum.status == "solved"
    assert optimum.rise_c.max() == pytest.approx(65, abs=0.1)
    cooler, hotter = (continuous_optimum(replace(problem, initial_rise_c=rise), time_s) for rise in (14.8, 15.2))
    slope = (hotter.cost - cooler.cost if time_s else hotter.time_s[-1] - cooler.time_s[-1]) / 0.4
    assert optimum.degree_prices[0] == pytest.approx(slope, rel=0.1)
    assert optimum.degree_prices[-1] < 0.01 * slope  # heat costs nothing once the climbs are over


def test_a_time_too_short_gives_the_nearest_run(line, train):
    optimum = continuous_optimum(pose(line, train), 1000)
    assert optimum.status == "off_time"
    assert optimum.time_s[-1] == pytest.approx(1106.3, abs=4)
    assert optimum.second_prices == pytest.approx([MISS_PRICE], rel=1e-3)


def test_a_deadline_and_a_bad_time_are_told_apart(line, train):
    problem = pose(line, train)
    assert continuous_optimum(problem, 1200, deadline_s=0).status == "out_of_time"
    with pytest.raises(ValueError, match="finite time"):
        continuous_optimum(problem, np.nan)


def test_a_neutral_section_is_coasted_and_a_brake_test_takes_off_speed(line, train):
    marks = Mark("neutral", 4000, 4200), Mark("brake_test", 10000, 10000)
    optimum = continuous_optimum(pose(replace(line, marks=marks), train), 1250)
    before, after, tested, released = np.interp([4000, 4200, 10000, 10010], optimum.x, optimum.e)
    assert before - after > 200 * 0.0122 * 9.81 / 1.06
    assert 3.6 * (np.sqrt(2 * tested) - np.sqrt(2 * released)) > 8


@pytest.mark.parametrize("seed", range(8))
def test_random_runs_keep_their_times_limits_and_heat(seed):
    rng = np.random.default_rng(seed)
    line = drawn_line(rng)
    problem = pose(line, drawn_train(rng), timed_m=[stop.position_m for stop in line.stops])
    fastest = continuous_optimum(problem)
    assert fastest.status == "solved"
    physical = flat_out(problem, problem.grid, ceiling_of(problem, problem.grid)).node_time[-1]
    assert fastest.time_s[-1] > 0.995 * physical
    assert fastest.time_s[-1] < 1.01 * physical or fastest.rise_c.max() > problem.rise_limit_c - 0.5

    times = np.interp(problem.timed_m, fastest.x, fastest.time_s) * rng.choice([1.03, 1.1, 1.5])
    optimum = continuous_optimum(problem, times)
    assert optimum.status == "solved"
    assert np.interp(problem.timed_m, optimum.x, optimum.time_s) == pytest.approx(times, abs=0.2)
    assert (optimum.e <= np.interp(optimum.x, problem.grid.x, problem.grid.limit) + 1e-6).all()
    assert optimum.rise_c.max() < problem.rise_limit_c + 0.2
    assert optimum.cost < fastest.cost
