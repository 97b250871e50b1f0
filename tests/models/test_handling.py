"""Brake steps, the stopping rule, margins, the source of energy and a regulated drive's terms."""

import numpy as np
import pytest
from pytest import approx

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.common.units import KMH
from coastpoint.models.grouping import grouping_at, motor_current_a, share_at_current
from coastpoint.models.margins import FREIGHT, Margins
from coastpoint.models.notch_names import notch_name
from coastpoint.models.readers import read_train, revised, train_from_document, with_depot_margins

LOADED = [{"type": "gondola", "axle_load_t": 22}]


def train(locomotive="VL10", wagons=LOADED, mass=4500, **keys):
    return train_from_document({"locomotive": locomotive, "wagons": wagons, "consist_mass_t": mass, **keys})


def coaches(**keys):
    return train("EP2K", [{"type": "coach"}], 900, **keys)


def test_a_written_out_train_gets_none_of_the_rules(example_train):
    plain = read_train(example_train)
    brakes = plain.brakes
    assert (brakes.steps, brakes.release_s, brakes.eases, brakes.locomotive_n) == ((), 0, True, None)
    assert not plain.follows_ptr and plain.margins == FREIGHT and np.isinf(plain.stopping_speed_m_s([0, -0.03])).all()


@pytest.mark.parametrize(
    ("made", "shares", "first_kpa"),
    [
        (train, [0.3, 0.5, 0.8], 69),
        (lambda: train(wagons=[{"type": "gondola", "empty": True}], mass=1400), [0.3, 0.5, 0.8], 49),
        (lambda: train(conditions={"air_temperature_c": -20}), [0.3, 0.5, 0.8], 88),
        (coaches, [0.3, 0.6, 0.8], 39),
        (lambda: train(brakes={"service_share": 0.4}), [0.24, 0.4, 0.8], 69),
        (
            lambda: train(brakes={"step_shares": [0.2, 0.45, 0.7], "reductions_kpa": [55, 99, 140]}),
            [0.2, 0.45, 0.7],
            55,
        ),
    ],
)
def test_steps_are_shares_of_the_emergency_force(made, shares, first_kpa):
    one = made()
    brakes, emergency_n = one.brakes, one.brakes.emergency.at(15.0) * one.weight_n
    assert [step.share * brakes.at(15.0) / emergency_n for step in brakes.steps] == approx(shares)
    assert (brakes.steps[1].share, brakes.steps[0].reduction_kpa) == (1, first_kpa)


def test_a_longer_freight_train_releases_more_slowly_and_none_eases():
    short, long = train(mass=1000).brakes, train(mass=10_000).brakes
    assert (short.release_s, long.release_s, long.eases, long.longest_step_s, long.recharge_s) == (
        20,
        60,
        False,
        150,
        60,
    )
    assert coaches().brakes.eases and coaches().brakes.release_s < 10


def test_the_locomotives_brake_keeps_the_compression_limit():
    assert train().brakes.locomotive_n.at(0.0) == approx(0.25 * 8 * 137e3)
    empties = train({"class": "VL10", "count": 3}, [{"type": "flat", "empty": True}], 1400)
    assert empties.brakes.locomotive_n.values.max() == 490e3
    assert train(brakes={"locomotive_brake_kn": 0}).brakes.locomotive_n is None


def stopping_distance_m(one, ratio, kmh, permille):
    """By the published formulas, in steps of time."""

    def b(v):
        return 270 * (v + 100) / (5 * v + 100) * ratio

    v, distance = kmh, kmh / 3.6 * (10 - 15 * permille / b(kmh))
    while v > 0:
        drag = float(one.resistance_n(v / 3.6, powered=False)) / one.weight_n * 1e3
        distance += v / 3.6 * 0.05
        v -= (b(v) + drag + permille) * 9.81e-3 / 1.06 * 3.6 * 0.05
    return distance


@pytest.mark.parametrize(("permille", "allowed_m"), [(0, 1300), (-5.9, 1000), (-6, 1500), (-10, 1200), (-17.3, 1200)])
def test_the_stopping_speed_just_fits_the_permitted_distance(permille, allowed_m):
    one = train(brakes={"braking_ratio": 0.33})
    kmh = float(one.stopping_speed_m_s(permille / 1000)) / KMH
    assert 0.985 * allowed_m < stopping_distance_m(one, 0.33, kmh, permille) < 1.002 * allowed_m
    assert permille != -10 or kmh == approx(78.9, abs=0.01)


def test_the_stopping_distances_can_be_changed_or_turned_off():
    own = train(brakes={"braking_ratio": 0.33, "stopping_distances": [{"distance_m": 800}]})
    assert stopping_distance_m(own, 0.33, own.stopping_speed_m_s(-0.01) / KMH, -10) == approx(800, rel=0.01)
    assert np.isinf(train(brakes={"stopping_distances": False}).stopping_speed_m_s(-0.02))
    assert train(brakes={"braking_ratio": 0.1}).stopping_speed_m_s(-0.04) == 0


def test_margins_scale_down_to_none():
    assert (FREIGHT.scaled(0), FREIGHT.scaled(1)) == (Margins(), FREIGHT)
    assert FREIGHT.scaled(0.5) == Margins(KMH, 25, 25, 50, 2.5, 40 * KMH, 400)
    assert coaches().margins.approach_m == 0


def test_a_trains_own_margins_outrank_the_depots():
    depot = Source("depot.toml", b"speed_kmh = 3\nheating_c = 8\napproach_m = 500\n[passenger]\nspeed_kmh = 1")
    freight = revised(with_depot_margins(train(margins={"heating_c": 2}), depot), mass_t=3000).margins
    assert (freight.speed_m_s, freight.heating_c, freight.approach_m, freight.no_change_m) == (3 * KMH, 2, 500, 100)
    passenger = with_depot_margins(coaches(), depot).margins
    assert (passenger.speed_m_s, passenger.heating_c, passenger.approach_m) == (KMH, 8, 0)
    with pytest.raises(InputError, match=r"depot\.toml.*'sped_kmh' is not known"):
        with_depot_margins(train(), Source("depot.toml", b"[passenger]\nsped_kmh = 3"))


def test_the_supplies_that_a_train_runs_under():
    def under(one):
        return [volts for volts in (0, 750, 1500, 3000, 3300, 15_000, 25_000, 27_500) if one.energy.runs_under(volts)]

    assert under(train()) == [3000, 3300] and under(train("VL80S")) == [25_000, 27_500]
    assert under(train({"class": "VL10", "other_voltages_v": [1500]})) == [1500, 3000, 3300]
    assert len(under(train("2TE116"))) == 8


def test_a_cap_on_current_lowers_the_effort_only_where_it_binds():
    free, capped = train("2ES6"), train("2ES6", max_current_a=500)
    assert max(capped.notches[0].current_a.max(), capped.electric_brake.current_a.max()) == approx(500)
    efforts = [np.interp([70 * KMH, 115 * KMH], t.notches[0].speed_m_s, t.notches[0].effort_n) for t in (capped, free)]
    assert efforts[0] / efforts[1] == approx([500 / motor_current_a(free.notches[0], 70 * KMH, 1), 1], rel=0.01)
    with pytest.raises(InputError, match="regulated drive"):
        train(max_current_a=500)


def test_a_grouping_and_a_current_give_the_power_of_its_branches():
    one = train("2ES6")
    assert [grouping_at(one.groupings, kmh * KMH).name for kmh in (10, 40, 70)] == ["S", "SP", "P"]
    for grouping, branches in zip(one.groupings[1:], (2, 4), strict=True):
        curve = grouping.curve(one.notches[0])
        power_w = np.interp(70 * KMH, curve.speed_m_s, curve.rate) * share_at_current(curve, 70 * KMH, 450)
        assert power_w == approx(3000 * branches * 450, rel=0.01)


def test_notch_names_by_language():
    assert [notch_name(name, "ru") for name in ("SP-WF2", "33-WF1", "8", "Shunt")] == ["СП-ОП2", "33-ОП1", "8", "Shunt"]
    assert notch_name("SP", "en") == "SP"
