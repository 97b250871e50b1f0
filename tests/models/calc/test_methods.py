"""The methods against closed forms, brute force and each other."""

import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from coastpoint.common.units import G
from coastpoint.models.calc import braking, descent, mass, steady
from coastpoint.models.calc.straightening import Element, Group, fewest_groups
from coastpoint.models.train import Curve, Resistance

# 400 kN at any speed and no resistance, so that every run has a closed form.
HAULAGE = mass.Haulage(200e3, 400e3, 10.0, np.zeros_like, np.zeros_like, lambda v: np.full_like(v, 400e3), 1.0)
BRAKE = braking.Braking(0.33, lambda v: np.full_like(v, 0.002), (7, 10), gradient=-0.008)


@pytest.mark.parametrize("seed", range(30))
def test_grouping_is_legal_and_has_the_fewest_groups(seed):
    rng = np.random.default_rng(seed)
    grades = np.round(np.cumsum(rng.normal(0, 1.5, 8))) / 1e3
    elements = [Element(rng.uniform(100, 2500), i, station=rng.random() < 0.1) for i in grades]

    def legal(edges):
        return all(
            Group(tuple(elements[a:b])).refusal is None and np.ptp(grades[a:b]) < 0.0031 for a, b in pairwise(edges)
        )

    found = fewest_groups(elements)
    assert [k for span in found for k in span] == list(range(8))
    assert legal([0, *(span.stop for span in found)])
    assert not any(legal([0, *cuts, 8]) for n in range(len(found) - 1) for cuts in combinations(range(1, 8), n))


def test_momentum_mass_is_that_of_the_energy_balance():
    # ½·m·(20² − 10²) + F·s = m·g·i·s
    whole_kg = 400e3 * 1500 / (G * 0.02 * 1500 - 150)
    assert mass.momentum_mass_kg(HAULAGE, 0.02, 1500, 20.0) == pytest.approx(whole_kg - 200e3, rel=1e-6)
    assert mass.momentum_mass_kg(HAULAGE, 0.02, 500, 20.0) == math.inf


def test_rushing_a_line_agrees_with_the_single_climb_and_a_stop_spoils_it():
    gradient = np.r_[np.zeros(400), np.full(30, 0.02), np.zeros(5)]
    masses, ceiling = np.arange(1000e3, 6000e3, 10e3), np.full_like(gradient, 20.0)

    def rushed():
        return mass.rushed_masses_kg(HAULAGE, masses, np.full_like(gradient, 50), gradient, 0 * gradient + 1, ceiling)

    assert 0 <= mass.momentum_mass_kg(HAULAGE, 0.02, 1500, 20.0) - rushed().min() < 10e3
    assert rushed()[-1] == masses[-1]
    ceiling[399] = 0
    assert 0 <= mass.ruling_mass_kg(HAULAGE, 0.02) - rushed().min() < 10e3


def test_the_siding_takes_whole_wagons_and_room_to_stop():
    wagons = [mass.WagonShare(1.0, 80e3, 14.0)]
    assert mass.wagon_counts(mass.siding_mass_kg(850, wagons, 33), wagons) == [57]
    assert mass.wagon_counts(mass.siding_mass_kg(855, wagons, 33), wagons) == [58]


def test_the_braking_problems_invert_each_other():
    distance = braking.distance_m(BRAKE, 22.0, 5.0)
    assert braking.permitted_speed_m_s(BRAKE, distance, 5.0) == pytest.approx(22.0)
    assert braking.required_ratio(BRAKE, distance, 22.0, 5.0) == pytest.approx(0.33)
    assert braking.distance_m(replace(BRAKE, delay_s=14), 22.0, 5.0) == pytest.approx(distance + 14 * 22)


def test_a_brake_that_the_grade_outweighs_at_speed():
    steep = replace(BRAKE, gradient=-0.04)
    assert braking.stop(steep, 25.0) is None
    assert 0 < braking.permitted_speed_m_s(steep, 1000) < 15
    assert braking.permitted_speed_m_s(replace(BRAKE, gradient=-0.2), 1000) is None
    assert braking.required_ratio(BRAKE, 100, 25.0) is None


def test_steady_speed_at_the_limit_on_a_fall_and_in_a_stall():
    def run(resistance_n):
        return steady.balance(1000, lambda v: 2e6 / v, lambda v: resistance_n + 0 * v, 5.0, 25.0)

    assert run(200e3).speed_m_s == pytest.approx(10)
    assert (run(50e3).speed_m_s, run(50e3).effort_n, run(-50e3).effort_n) == (25, 50e3, 0)
    assert run(500e3) is None


def test_a_tabulated_brake_holds_a_band_of_speeds():
    brake = Curve(np.array([2.0, 6, 10, 30]), np.array([0, 400e3, 400e3, 0]), np.zeros(4), np.zeros(4))
    assert descent.held_speeds_m_s(brake, 200e3 / G / 0.01, Resistance(0, 0, 0), 0.01, 25) == pytest.approx((4, 20))
    assert descent.held_speeds_m_s(brake, 500e3 / G / 0.01, Resistance(0, 0, 0), 0.01, 25) is None


def test_a_dip_between_groupings_does_not_set_the_speed():
    speed, effort = np.array([2.0, 6, 7, 8, 10, 30]), np.array([0, 400e3, 0, 400e3, 400e3, 0])
    brake = Curve(speed, effort, 0 * speed, 0 * speed)
    assert descent.held_speeds_m_s(brake, 200e3 / G / 0.01, Resistance(0, 0, 0), 0.01, 25) == pytest.approx((7.5, 20))
