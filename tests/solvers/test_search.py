"""The value tables, the beam and the refinement, each on its own, against closed forms.

With no resistance, the block train reaches v in 2v seconds and v² metres, for v²/2 / 0.8 J/kg, and brakes likewise.
So 3000 m take 2v + 3000/v seconds, and at a price p for a second the best speed solves v / 0.8 = p (3000/v² − 2).
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from block_train import BRAKES, TRAIN, level
from scipy.optimize import brentq

from coastpoint.routes.line import Mark, Station
from coastpoint.solvers.failures import DeadEndError, Deadline
from coastpoint.solvers.formulation import layout as at
from coastpoint.solvers.formulation.ceilings import ceiling_of
from coastpoint.solvers.formulation.grid import coarsen
from coastpoint.solvers.formulation.objective import Objective
from coastpoint.solvers.formulation.pose import pose
from coastpoint.solvers.optimiser import Optimiser
from coastpoint.solvers.refine.edits import grafted
from coastpoint.solvers.refine.switching import Goal, polish
from coastpoint.solvers.search.forward import Effort, new_prices, search, value_tables
from coastpoint.solvers.simulation.replay import replay

POWER, CHANGE = at.FIRST_NOTCH, 1.0


def best_speed(price):
    return brentq(lambda v: v / 0.8 - price * (3000 / v**2 - 2), 1, 38)


def tables_at(price, problem):
    grid = coarsen(problem.grid, 25)
    ceiling = ceiling_of(problem, grid)
    prices = new_prices(problem, grid, ceiling)
    prices.second[:], prices.change[:] = price, CHANGE
    return value_tables(problem, grid, ceiling, prices, 200)


def drafted(price, line=None, train=TRAIN):
    problem = pose(line or level(), train)
    return problem, search(problem, tables_at(price, problem), [Effort(500, 2000)], False, Deadline(60), [])


def test_the_tables_value_a_speed_by_the_time_that_it_saves():
    """Half-way, a train too fast to be worth more power coasts, and brakes: 1500/v + v seconds."""
    given = tables_at(0.5, pose(level(), TRAIN))
    values = given.values[np.searchsorted(given.grid.x, 1500), :, -1]
    slow, fast = (round(v / given.speed_step) for v in (14, 18))
    assert values[slow] - values[fast] == pytest.approx(0.5 * (1500 / 14 + 14 - 1500 / 18 - 18), rel=0.03)


@pytest.mark.parametrize("price", [1.0, 3.0])
def test_the_beam_pulls_to_the_speed_that_the_price_of_time_pays_for(price):
    _, draft = drafted(price)
    assert draft.sequence.modes.tolist() == [POWER, at.COAST, at.AIR]
    assert np.sqrt(2 * draft.e[1]) == pytest.approx(best_speed(price), abs=1.0)


def test_the_beam_keeps_a_minimum_time_that_the_tables_do_not_know():
    assert 2 * best_speed(0.05) < 12
    assert drafted(0.05)[1].seconds[0] >= 19.5 * pose(level(), TRAIN).modes.min_s[POWER] / 20


def test_the_beam_keeps_a_pause_that_the_tables_do_not_know():
    slow_to_brake = replace(TRAIN, brakes=replace(BRAKES, power_to_brake_s=100))
    line = level([(0, 38)])
    assert drafted(30, line)[1].seconds[1] < 50
    assert drafted(30, line, slow_to_brake)[1].seconds[1] >= 99.9


def test_the_beam_names_the_place_where_no_candidate_gets_through():
    with pytest.raises(DeadEndError) as dead_end:
        drafted(1.0, level([(0, 20), (1500, 5)], marks=(Mark("no_change", 2, 2900),)))
    assert 0 <= dead_end.value.position_m <= 3000


@pytest.mark.parametrize("time_s", [200, 260])
def test_the_refinement_moves_the_switching_points_to_the_closed_form(time_s):
    problem, draft = drafted(2.0)
    refined = polish(problem, draft, Goal(np.array([float(time_s)]), 2.0), Deadline(60))
    v = (time_s - np.sqrt(time_s**2 - 24000)) / 4
    assert refined.sequence.edges == pytest.approx([0, v**2, 3000 - v**2, 3000], abs=0.2)
    assert replay(problem, refined.sequence).faults == {}


def test_the_refinement_of_the_fastest_run_stops_at_the_limit():
    problem, draft = drafted(2.0)
    refined = polish(problem, draft, Goal(None, 300.0), Deadline(60))
    assert refined.sequence.edges == pytest.approx([0, 400, 2600, 3000], abs=0.2)


def test_a_graft_takes_only_the_faulty_leg_from_the_sound_draft():
    line = replace(level(), stations=(Station("", 1000.0, 30.0), Station("", 2000.0, 30.0)))
    (problem, slow), (_, quick) = drafted(0.3, line), drafted(3.0, line)
    mixed = grafted(problem, slow, quick, [1500.0]).sequence.edges
    for draft, from_m in ((slow, 0), (quick, 1000), (slow, 2000)):
        own, taken = (x[(from_m <= x) & (x <= from_m + 1000)] for x in (draft.sequence.edges, mixed))
        assert taken.tolist() == own.tolist()
    assert grafted(problem, slow, quick, [500.0, 1500.0]) is None


def test_the_cost_of_a_change_does_not_depend_on_the_rest_of_the_run():
    slow_stretch = level([(0, 20), (1000, 2), (1500, 20)])
    plain, slowed = (Optimiser(pose(line, TRAIN), Deadline(60)) for line in (level(), slow_stretch))
    slowed.fastest()
    assert slowed.drafter.tariff.objective == plain.objective == Objective.of(plain.problem.modes)


def test_a_burst_of_power_has_a_price_and_does_not_outrank_all_energy():
    optimiser = Optimiser(pose(level(), TRAIN), Deadline(60), CHANGE)

    def rank(cost, bursts):
        return optimiser._rank(
            SimpleNamespace(on_time=True, run=SimpleNamespace(cost=cost, drivability=(9, bursts))), 0
        )

    assert rank(1010, 0) < rank(1000, 1) < rank(1500, 0)
