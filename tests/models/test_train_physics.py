"""What the settings of a train file do to the train."""

import itertools
import pickle

import numpy as np
import pytest
from pytest import approx

from coastpoint.common.units import KMH, G
from coastpoint.models import library
from coastpoint.models.characteristic import efficiency, first_gap, resampled, upper_envelope
from coastpoint.models.readers import revised, train_from_document

CLASSES = ["VL10", "VL80S", "2TE116", "2TE10V"]


def freight(locomotive="VL10", wagons=None, **keys):
    wagons = wagons or [{"type": "gondola", "mass_t": 80, "count": 40}]
    return train_from_document({"locomotive": locomotive, "wagons": wagons, **keys})


def notch(train, name):
    return next(n for n in train.notches if n.name == name)


def at(curve, kmh, column="effort_n"):
    return np.interp(np.multiply(kmh, KMH), curve.speed_m_s, getattr(curve, column))


def test_the_library_has_every_running_notch():
    assert set(CLASSES) <= set(library.locomotive_names())
    running = {name: [n.name for n in freight(name).notches if n.running] for name in CLASSES}
    fields = ["", "-WF1", "-WF2", "-WF3", "-WF4"]
    assert running["VL10"] == [grouping + field for grouping in ("S", "SP", "P") for field in fields]
    assert running["VL80S"] == [*map(str, range(5, 34, 4)), "33-WF1", "33-WF2", "33-WF3"]
    assert running["2TE116"] == running["2TE10V"] == [str(n) for n in range(1, 16)]
    assert [n.name for n in freight().notches if not n.estimated] == ["start", "P", "P-WF1", "P-WF2", "P-WF3"]


@pytest.mark.parametrize("name", CLASSES)
def test_notches_chain_from_rest_under_the_limit_in_any_conditions(name):
    nominal = library.locomotive(name).get("voltage_v")
    for adhesion, voltage, count in itertools.product((0.3, 0.85, 1, 1.2), (0.7, 1, 1.3), (1, 3)):
        supply = {"line_voltage_v": voltage * nominal} if nominal else {"air_temperature_c": 35 * voltage}
        train = freight({"class": name, "count": count}, conditions={"adhesion": adhesion, **supply})
        assert first_gap(train.notches) is None
        assert max(n.speed_m_s[-1] for n in train.notches) >= train.max_speed_m_s - 1e-6
        for curve in train.notches:
            assert np.diff(curve.speed_m_s).min() > 0
            dense = resampled(curve, np.linspace(*curve.speed_m_s[[0, -1]], 400))
            assert (dense.effort_n <= 1.003 * train.adhesion_n.at(dense.speed_m_s)).all()
            assert efficiency(dense, 41.9e6 if train.energy.diesel else 1).max() < (0.96 if nominal else 0.36)


@pytest.mark.parametrize("name", CLASSES)
def test_the_design_point_is_on_a_running_notch(name):
    train = freight(name)
    best = upper_envelope([n for n in train.notches if n.running])
    assert at(best, train.rated_speed_m_s / KMH + 0.5) == approx(train.rated_effort_n, rel=0.04)


def test_a_weak_field_notch_begins_where_it_drops_under_the_adhesion():
    good, bad = freight(), freight(conditions={"adhesion": 0.85})
    for train in (good, bad):
        step = notch(train, "P-WF2")
        assert step.effort_n[0] == approx(train.adhesion_n.at(step.speed_m_s[0]), rel=1e-3)
    assert notch(good, "P-WF2").speed_m_s[0] / KMH == approx(54.2, abs=0.1)
    assert notch(bad, "start").speed_m_s[-1] == notch(bad, "P").speed_m_s[0] > 48 * KMH
    assert bad.rated_effort_n == approx(0.85 * 451e3, rel=0.005)


def test_line_voltage_moves_speeds_and_not_forces():
    nominal, low = freight(), freight(conditions={"line_voltage_v": 2700})
    for column, factor in (("effort_n", 1), ("current_a", 1), ("rate", 0.9)):
        assert at(notch(low, "P"), 63, column) == approx(factor * at(notch(nominal, "P"), 70, column))
    assert at(notch(low, "start"), [0, 30]) == approx(at(notch(nominal, "start"), [0, 30]), rel=0.002)


def test_a_dc_start_pays_for_its_rheostat_and_an_ac_start_does_not():
    dc, ac = (notch(freight(name), "start") for name in ("VL10", "VL80S"))
    assert at(dc, 25) * 25 * KMH / at(dc, 25, "rate") == approx(0.49, abs=0.02)
    assert at(ac, 25) * 25 * KMH / at(ac, 25, "rate") == approx(0.88, abs=0.02)


def test_a_diesel_is_most_efficient_on_its_middle_notches():
    train = freight("2TE10V")
    assert 7 <= int(max(train.notches, key=lambda n: at(n, 50) / at(n, 50, "rate")).name) <= 11
    assert [60 * at(notch(train, n), 50, "rate") for n in ("6", "13", "15")] == approx([6.0, 14.8, 17.1], abs=0.02)
    assert (notch(train, "9").heat_factor, notch(train, "15").heat_factor) == (1.2, 1.0)


def test_a_sharp_curve_clips_efforts_and_keeps_the_notches():
    train = freight()
    share = train.adhesion_factor(np.array([0, 1 / 300]))
    assert share == approx([1, 715 / 830])
    local = train.local(adhesion=share[1])
    for before, after in zip(train.notches, local.notches, strict=True):
        assert after.name == before.name and np.array_equal(after.speed_m_s, before.speed_m_s)
        assert (after.effort_n <= share[1] * train.adhesion_n.at(after.speed_m_s) + 1e-6).all()
        assert (efficiency(after) <= efficiency(before) + 1e-9).all()
    assert at(notch(local, "P"), 70) == at(notch(train, "P"), 70)
    assert at(local.electric_brake, 20) == approx(share[1] * at(train.electric_brake, 20), rel=0.01)


def test_cold_and_wind_add_and_a_tunnel_has_no_wind():
    v = 60 * KMH
    calm, stormy = freight(), freight(conditions={"air_temperature_c": -40, "wind_m_s": 10})
    basic = calm.resistance_n(v, powered=True)
    assert stormy.resistance_n(v, powered=True) == approx(basic * (1 + 0.07 + 0.20))
    in_tunnel = basic + calm.powered_resistance.c_n_s2_m2 * v**2
    assert stormy.local(tunnel=2).resistance_n(v, powered=True) == approx(in_tunnel * 1.07)
    assert freight(conditions={"wind_m_s": 10, "wind_factor": 1.5}).resistance_n(v, powered=True) == approx(1.5 * basic)


def test_resistance_by_track_bearings_and_load():
    def triple(track="jointed", **wagon):
        return freight(wagons=[{"count": 1, **wagon}], conditions={"track": track}).makeup.wagons[0].resistance

    assert triple("welded", type="tank", axle_load_t=20) == approx((0.85, 0.0045, 0.0001))
    assert triple(type="tank", axle_load_t=20, bearings="plain") == approx((1.1, 0.005, 0.000125))
    assert triple(type="gondola-6", axle_load_t=20) == approx((1.1, 0.005, 0.000125))
    assert triple(type="tank", empty=True) == (1.0, 0.044, 0.00024)
    assert freight().resistance_n(0, powered=False) == freight().resistance_n(10 * KMH, powered=False)


def test_axle_generators_drag_from_20_kmh():
    plain, fed = (freight(wagons=[{"type": "coach", "count": 10, "mass_t": 56, "generator_kw": p}]) for p in (0, 2))
    extra = [(fed.resistance_n(v * KMH, powered=True) - plain.resistance_n(v * KMH, powered=True)) for v in (15, 60)]
    assert np.array(extra) / (560 * G) == approx([0, 0.324], abs=0.002)
    assert fed.categories == {"passenger"} and fed.brakes.holds_speed and fed.brakes.preparation_s == 2


def test_season_and_air_correct_the_heating():
    def heating(**conditions):
        return freight(conditions=conditions).heating

    assert heating().factor == 1
    assert heating(air_temperature_c=20).factor == approx(0.98)
    assert heating(air_temperature_c=-20).factor == approx(1.1 * 0.90)
    assert heating(season="winter").factor == approx(1.1)
    assert heating(air_temperature_c=45).limit_c == 125
    assert heating().steady(719) > heating().steady(700) + 25  # the table ends at 700 A


def test_a_freight_brake_works_in_cycles_and_every_rule_can_be_changed():
    brakes = freight().brakes
    assert (brakes.holds_speed, brakes.recharge_s, brakes.preparation_s, brakes.min_release_speed_m_s) == (
        False,
        60,
        7,
        0,
    )
    assert brakes.at(60 * KMH) == approx(0.5 * 0.108 * 69 / (20 * G) * freight().weight_n)
    assert brakes.preparation_on(-0.01, 60 * KMH) == approx(7 + 10 * 10 / (108 * 69 / (20 * G)))
    empties = freight(wagons=[{"type": "gondola", "empty": True, "count": 80}])
    assert empties.categories == {"freight", "empty"}
    assert empties.brakes.preparation_s == 12
    assert (empties.brakes.min_release_speed_m_s, empties.brakes.test_drop_m_s) == approx((20 * KMH, 5 * KMH))
    own = freight(brakes={"recharge_s": 90, "holds_speed": True, "preparation_s": 0}).brakes
    assert (own.recharge_s, own.holds_speed, own.preparation_on(-0.01, 10.0)) == (90, True, 0)


def test_composite_shoes_do_not_change_the_friction_that_goes_with_the_ratio():
    fitted = freight(wagons=[{"type": "gondola", "mass_t": 80, "count": 40, "shoes": "composite"}])
    assert fitted.brakes.at(20.0) == approx(freight().brakes.at(20.0))


def test_electric_brakes():
    assert at(freight().electric_brake, 12.5) == 0 and at(freight().electric_brake, 60, "rate") < 0
    rheostatic = freight("VL80S").electric_brake
    assert not rheostatic.rate.any() and 800 <= rheostatic.current_a.max() <= 830
    assert freight({"class": "VL10", "electric_brake": False}).electric_brake is None
    half = freight(conditions={"regeneration_share": 0.5}).electric_brake
    assert half.rate == approx(freight().electric_brake.rate / 2)


def test_two_locomotives_keep_within_the_coupler_limits():
    one, two = freight(), freight({"class": "VL10", "count": 2})
    assert two.mass_kg == one.mass_kg + 184e3 and two.auxiliary_rate == 2 * one.auxiliary_rate
    assert at(notch(two, "P"), 70) == approx(2 * at(notch(one, "P"), 70))
    assert two.heating.steady(500) == approx(one.heating.steady(520))
    assert at(notch(two, "start"), 0) == approx(930e3)
    assert at(notch(freight({"class": "VL10", "count": 2}, distributed=True), "start"), 0) == approx(1227e3, rel=1e-3)
    light = freight({"class": "VL10", "count": 2}, [{"type": "flat", "empty": True, "count": 60}])
    assert light.electric_brake.effort_n.max() == approx(490e3)


@pytest.mark.parametrize("pusher", CLASSES)
def test_a_banker_adds_its_effort_and_its_mass_where_it_pushes(pusher):
    train = freight(banker={"locomotive": pusher, "from_m": 3000, "to_m": 8000})
    alone, banked = train.local(), train.local(banked=True)
    assert train.banked_m == ((3000, 8000),) and alone.mass_kg == freight().mass_kg
    assert banked.mass_kg == alone.mass_kg + 1e3 * library.locomotive(pusher)["mass_t"]
    assert [n.name for n in banked.notches] == [n.name for n in alone.notches]
    own = upper_envelope(freight(pusher).notches)
    assert at(notch(banked, "P-WF4"), 80) == approx(at(notch(alone, "P-WF4"), 80) + at(own, 80), rel=0.005)
    if pusher.startswith("2TE"):
        assert any("fuel is not in the figures" in note for note in train.notes)
    else:
        assert max(efficiency(n).max() for n in banked.notches) < 0.95
    assert pickle.loads(pickle.dumps(train)).with_banker.mass_kg == banked.mass_kg


def test_rescaling_keeps_the_mix_and_moves_length_and_brakes():
    wagons = [
        {"type": "gondola", "mass_t": 68, "share_percent": 80},
        {"type": "tank-8", "mass_t": 152, "share_percent": 20},
    ]
    train = freight(wagons=wagons, consist_mass_t=3150)
    assert (train.length_m, train.axles, train.name) == (635, 180, "VL10 with 3150 t")
    heavy = revised(train, mass_t=6300)
    assert heavy.consist_mass_kg == approx(6300e3) and (heavy.length_m, heavy.name) == (1237, "VL10 with 6300 t")
    assert heavy.brakes.preparation_s == 12
    light = revised(train, axle_load_t=10)
    assert light.consist_mass_kg == approx(3150e3) and light.axle_load_kg == approx(10e3, rel=0.01)
    assert light.resistance_n(20, powered=True) > 1.3 * train.resistance_n(20, powered=True)


def test_calibration_factors_never_lift_the_efficiency_above_one():
    train = freight()
    fitted = revised(train, resistance_factor=1.1, efficiency_factor=1.05)
    assert fitted.resistance_n(20, powered=False) == approx(1.1 * train.resistance_n(20, powered=False))
    assert notch(fitted, "P").rate == approx(notch(train, "P").rate / 1.05)
    absurd = revised(train, efficiency_factor=2)
    assert max(efficiency(n).max() for n in absurd.notches) == approx(1)
    assert (
        -absurd.electric_brake.rate <= absurd.electric_brake.effort_n * absurd.electric_brake.speed_m_s + 1e-6
    ).all()
    assert any("capped at 1" in note for note in absurd.notes)
