"""The simulator against closed forms, and the replay against runs that break one rule each."""

from dataclasses import replace

import numpy as np
import pytest
from block_train import BRAKES, NOTCH, TRAIN, level

from coastpoint.models.train import Heating
from coastpoint.routes.line import Mark, Steps
from coastpoint.solvers.formulation import layout as at
from coastpoint.solvers.formulation.ceilings import ceiling_of
from coastpoint.solvers.formulation.grid import coarsen
from coastpoint.solvers.formulation.pose import pose
from coastpoint.solvers.formulation.sequence import Sequence
from coastpoint.solvers.search.secant import Secant
from coastpoint.solvers.simulation.replay import replay

HEATING = Heating(600, 15, 130, np.array([0.0, 500]), np.array([0.0, 200]))
POWER = at.FIRST_NOTCH
SOUND = [(POWER, 0), (at.COAST, 400), (at.AIR, 2600)]
SLOW_TEST = [(POWER, 0), (at.COAST, 64), (at.AIR, 1000), (POWER, 1050), (at.COAST, 1436), SOUND[2]]
SHORT_TEST = [*SOUND[:2], (at.AIR, 1000), (POWER, 1020), (at.COAST, 1040), SOUND[2]]


def drive(steps=SOUND, line=None, train=TRAIN):
    modes, starts = zip(*steps, strict=True)
    return replay(pose(line or level(), train), Sequence(np.array(modes), np.array([*starts, 3000.0])))


def test_constant_forces_give_the_textbook_figures():
    run = drive(train=replace(TRAIN, heating=HEATING))
    assert run.faults == {}
    assert run.seconds == pytest.approx([40, 110, 40], abs=1e-3)
    assert run.problem.used(run.cost, run.time_s) == pytest.approx(50e3 * 400 / 0.8)
    assert run.samples.rise.max() == pytest.approx(200 - 185 * np.exp(-40 / 600))
    assert run.arrivals_s(np.array([100.0, 1400.0])) == pytest.approx([20, 90], abs=0.02)


def test_the_ceiling_is_the_braking_parabola_under_the_limit():
    problem = pose(level(), TRAIN)
    grid = coarsen(problem.grid, 100)
    assert ceiling_of(problem, grid) == pytest.approx(np.minimum(200, 0.5 * (3000 - grid.x)) * (grid.x > 0), abs=1e-6)


def test_a_limit_binds_until_the_tail_has_left_it():
    grid = pose(level([(0, 20), (1000, 10), (1200, 20)]), replace(TRAIN, length_m=300)).grid
    assert grid.x[grid.limit == 50][[0, -1]].tolist() == [1000, 1500]


@pytest.mark.parametrize(
    ("fault", "changes"),
    [
        ("speed limit", {"line": level([(0, 20), (1000, 19.9), (1010, 20)])}),
        ("stop", {"steps": [*SOUND[:2], (at.AIR, 2601)]}),
        ("stall", {"steps": [*SOUND[:2], (at.AIR, 2500)]}),
        ("heating", {"train": replace(TRAIN, heating=replace(HEATING, limit_c=26))}),
        ("notch range", {"train": replace(TRAIN, notches=(replace(NOTCH, speed_m_s=np.array([0, 19.0])),))}),
        ("neutral section", {"line": level(marks=(Mark("neutral", 390, 600),))}),
        ("brake test", {"line": level(marks=(Mark("brake_test", 1500, 1500),))}),
        ("no change", {"line": level(marks=(Mark("no_change", 2500, 2700),))}),
        ("pause", {"train": replace(TRAIN, brakes=replace(BRAKES, power_to_brake_s=120))}),
        ("lowest speed", {"steps": [(POWER, 0), (at.COAST, 1), (POWER, 1500), (at.COAST, 1899), SOUND[2]]}),
        ("brake test speed", {"steps": SLOW_TEST, "line": level(marks=(Mark("brake_test", 1000, 1000),))}),
        ("brake test drop", {"steps": SHORT_TEST, "line": level(marks=(Mark("brake_test", 1000, 1000),))}),
        (
            "release speed",
            {"steps": SHORT_TEST, "train": replace(TRAIN, brakes=replace(BRAKES, min_release_speed_m_s=20))},
        ),
        ("brake preparation", {"train": replace(TRAIN, brakes=replace(BRAKES, preparation_s=7))}),
    ],
)
def test_each_broken_rule_is_found(fault, changes):
    assert fault in drive(**changes).faults


def test_a_notched_train_cannot_hold_a_speed_uphill():
    hill = replace(level(), gradient=Steps(np.array([0, 1000, 1100.0]), np.array([0, 0.002, 0])))
    held = [SOUND[0], (at.HOLD_BRAKE, 400), SOUND[2]]
    assert drive(held).faults == {}
    assert drive(held, hill).faults == {"hold": pytest.approx(1020, abs=25)}


def test_a_short_spell_of_power_is_counted_as_a_burst():
    assert drive().drivability == (3, 0)
    assert drive([(POWER, 0), (at.COAST, 300), (POWER, 1000), (at.COAST, 1100), SOUND[2]]).drivability == (5, 1)


def test_the_secant_closes_in_on_a_jump():
    dial = Secant(0.0, -10, 10, slope=-1)
    for _ in range(12):
        dial.observe(0.3 if dial.value < 2 else -0.5)
    assert dial.value == pytest.approx(2, abs=0.05)
