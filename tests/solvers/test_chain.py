"""The chain of vehicles against an outside simulator and closed forms."""

import numpy as np
import pytest

from coastpoint.solvers.simulation.chain import layout as at
from coastpoint.solvers.simulation.chain.dynamics import blank_record, drive, setting_off, step_s
from coastpoint.solvers.simulation.chain.layout import Chain, Commands, Gear, Road

LEVEL = Road(np.zeros(1), 0.0)
FRICTION_GEAR = Gear(0.025, 0.09, 2e7, 5e6, 2e8, 5e3, 5e4)


def spring(stiffness, damping=0.0, half_slack=0.0, in_slack=0.0):
    return Gear(half_slack, 10.0, stiffness, stiffness, stiffness, 0.0, damping, in_slack)


def chain_of(masses, gear, davis=None, motors=(0,)):
    masses, count = np.array(masses, float), len(masses)
    behind, drives = 15.0 * np.arange(count), np.isin(np.arange(count), motors)
    davis = np.zeros((count, 3)) if davis is None else np.array(davis)
    return Chain(
        masses,
        9.81 * masses,
        behind,
        davis,
        drives / drives.sum(),
        masses / masses.sum(),
        behind / 275,
        gear,
        10.0,
        20.0,
    )


def driven(chain, seconds, motor=0.0, ramp_s=0.0, road=LEVEL, motion=None, dt=None, air=0.0):
    commands = Commands.zeros(1)
    commands.to_m[0], commands.speed[0], commands.motor[0] = np.inf, -1, motor
    commands.rate[0], commands.air[0], commands.service[0] = abs(motor) / ramp_s if ramp_s else 1e12, air, 2e6
    motion, record = motion or setting_off(chain, 0.0, 13.411), blank_record(chain, 0.0, 1.0, 1e9)
    drive(chain, road, commands, motion, record, seconds, dt)
    return motion, record


@pytest.mark.parametrize("number", range(4))
def test_the_outside_simulators_peaks_are_met(worked, number):
    given = worked("coupler-forces")
    case, link = given["cases"][number], given["connection"]
    slack = (link["slack_each_way_m"], float(link["stiffness_within_slack_n_m"])) if case["slack"] else ()
    gear = spring(float(link["stiffness_n_m"]), float(link["damping_n_s_m"]), *slack)
    chain = chain_of([204116] + [90718] * 40, gear, [[1981.7, 67.17, 8.547]] + [[987.5, 29.85, 0.9816]] * 40)
    sharpest = driven(chain, case["within_s"], case["effort_n"], case["ramp_s"], dt=0.002)[1].sharpest
    forces, times = sharpest[:, [0, 1] if case["effort_n"] > 0 else [2, 3]].T
    assert forces.max() / 1e3 == pytest.approx(case["peak_kn"], rel=case["tolerance_percent"] / 100)
    if "coupler" in case:
        assert forces.argmax() + 1 == case["coupler"]
        assert times[forces.argmax()] == pytest.approx(case["at_s"], abs=0.2)


def test_the_steady_pull_on_a_grade_is_the_weight_behind_each_coupler():
    chain = chain_of([2e5] + [8e4] * 30, spring(2e7, 1e6))
    pull = 0.008 * chain.weight.sum()
    motion, _ = driven(chain, 300, pull, road=Road(np.full(1, 0.008), 0.0), dt=0.01)
    assert motion.gripped == pytest.approx(0.008 * 9.81 * 8e4 * np.arange(30, 0, -1), rel=1e-3)


def test_a_wave_travels_at_the_root_of_stiffness_over_mass():
    chain, vehicles_a_second = chain_of([8e4] * 200, spring(2e7)), (2e7 / 8e4) ** 0.5
    motion, _ = driven(chain, 8.0, 4e5, dt=0.002)
    front = np.flatnonzero(motion.gripped > 4e5 / 3).max() + 1  # a third of a step marks the front on a lattice
    assert front == pytest.approx(8 * vehicles_a_second, rel=0.01)


def test_a_uniform_chain_rings_at_its_first_period_and_keeps_its_momentum_and_energy():
    count, mass, stiffness = 40, 8e4, 2e7
    chain, shape = chain_of([mass] * count, spring(stiffness)), np.cos(np.pi * (np.arange(count) + 0.5) / count)
    period = np.pi / ((stiffness / mass) ** 0.5 * np.sin(np.pi / (2 * count)))
    motion = setting_off(chain, 0.0, 10.0)
    motion.speed[:] += 0.1 * shape
    driven(chain, 30.0, motion=motion, dt=0.002)
    swing = motion.speed - 10
    assert swing == pytest.approx(0.1 * shape * np.cos(2 * np.pi * 30 / period), abs=5e-4)
    assert motion.speed.mean() == pytest.approx(10, abs=1e-9)
    stored = (mass * swing @ swing + stiffness * motion.stretch @ motion.stretch) / 2
    assert stored == pytest.approx(mass * 0.01 * shape @ shape / 2, rel=5e-3)


def test_friction_gears_keep_the_momentum_and_lose_a_little_of_the_work():
    chain = chain_of([2e5] + [8e4] * 50, FRICTION_GEAR)
    motion, _ = driven(chain, 60, 4e5)
    assert chain.inertia @ (motion.speed - 13.411) == pytest.approx(4e5 * 60, rel=1e-9)
    gained = chain.inertia @ (motion.speed**2 - 13.411**2) / 2
    assert 0.99 < gained / motion.head[at.WORK] < 1


def peak(chain, forces=None, **how):
    motion = setting_off(chain, 0.0, 15.0, None if forces is None else np.full(len(chain.inertia) - 1, forces))
    return driven(chain, 40, motion=motion, **how)[1].sharpest[:, [0, 2]].max()


def test_the_effects_that_drivers_know():
    masses = [2e5] + [8e4] * 30 + [2e5] + [8e4] * 30
    usual, loose = (chain_of(masses, FRICTION_GEAR._replace(half_slack=m)) for m in (0.025, 0.06))
    power = {"forces": -1.0, "motor": 6e5}
    assert peak(loose, ramp_s=5, **power) > 1.1 * peak(usual, ramp_s=5, **power)
    assert peak(usual, ramp_s=2, **power) > 1.1 * peak(usual, ramp_s=25, **power)
    assert peak(usual, forces=1.0, air=1.0) > 1.1 * peak(usual, forces=-1.0, air=1.0)
    assert peak(chain_of(masses, FRICTION_GEAR, motors=(0, 31)), ramp_s=5, **power) < 0.9 * peak(
        usual, ramp_s=5, **power
    )


def test_halving_the_time_step_hardly_moves_the_means():
    chain = chain_of([2e5] + [2.4e4] * 20 + [9e4] * 40, FRICTION_GEAR)
    whole, half = (driven(chain, 40, -4e5, 5, dt=step_s(chain) / parts)[1] for parts in (1, 2))
    assert whole.compression.max() == pytest.approx(half.compression.max(), rel=0.03)
