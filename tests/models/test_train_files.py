"""Reading and writing train files."""

import copy
import json
import random
import tomllib

import checker
import numpy as np
import pytest
from pytest import approx
from train_samples import DIESEL, OSRD, RAILTOOLKIT, SHORT, TTOBENCH, facts

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.common.units import KMH, G
from coastpoint.models.readers import read_train, train_from_document, train_toml


def upload(content, name="train.toml", **options):
    return read_train(Source(name, (content if isinstance(content, str) else json.dumps(content)).encode()), **options)


def assert_agree(ours, theirs):
    v = np.linspace(0, ours.max_speed_m_s, 200)
    facts = (ours.mass_kg, ours.inertia_kg, ours.length_m, ours.max_speed_m_s, ours.locomotive_mass_kg)
    assert facts == approx((theirs.mass, theirs.inertia, theirs.length, theirs.top_speed, theirs.engine_mass))
    assert ours.resistance_n(v, powered=True) == approx(theirs.drag(v, powered=True))
    assert ours.resistance_n(v, powered=False) == approx(theirs.drag(v, powered=False))
    assert ours.brakes.at(v) == approx(theirs.air_brake)
    assert ours.brakes.max_deceleration_m_s2 == theirs.max_deceleration
    unit = 3.6e6 if theirs.key == "energy_kwh" else 1.0
    assert (ours.auxiliary_rate, ours.idle_rate) == approx((theirs.auxiliary_rate * unit, theirs.idle_rate * unit))
    for notch in () if ours.stepless else ours.notches:
        other = theirs.notches[notch.name]
        assert notch.running == other.running
        for key, values in (("speed", notch.speed_m_s), ("effort", notch.effort_n), ("current", notch.current_a)):
            assert values == approx(getattr(other, key))
        assert notch.rate == approx(other.rate * unit)


def test_explicit_files_agree_with_the_checker(example_train, tmp_path):
    (tmp_path / "diesel.toml").write_text(DIESEL)
    for path in (example_train, tmp_path / "diesel.toml"):
        assert_agree(read_train(path), checker.read_train(path))


def test_a_ttobench_train_agrees_with_the_checker(shared):
    path = shared / "data/ttobench/trains/NL_Intercity_VIRM6.json"
    ours, theirs = read_train(path), checker.read_train(path)
    assert_agree(ours, theirs)
    v = np.linspace(0, ours.max_speed_m_s, 999)
    for curve, force, rate in (
        (ours.notches[0], theirs.full_effort(v), 1 / theirs.efficiency),
        (ours.electric_brake, theirs.full_electric_brake(v), -theirs.recovered),
    ):
        assert np.interp(v, curve.speed_m_s, curve.effort_n) == approx(force, rel=5e-5)
        assert np.interp(v, curve.speed_m_s, curve.rate) == approx(force * v * rate, rel=1e-6)


def test_an_explicit_file_gets_no_rule_that_it_does_not_ask_for(example_train):
    train = read_train(example_train)
    brakes = train.brakes
    assert brakes.holds_speed and brakes.preparation_s == brakes.recharge_s == brakes.power_to_brake_s == 0
    assert train.resistance_n(0, powered=True) < train.resistance_n(10 * KMH, powered=True)
    assert train.starting_resistance_n == 0 and train.adhesion_factor(np.array([1 / 200])) == [1]
    assert max(n.effort_n[0] for n in train.notches if n.name == "P-WF1") == approx(517.8e3)
    assert train.notes == ()


def test_ttobench_units_are_read():
    train = upload(TTOBENCH, "x")
    (curve,) = train.notches
    assert (train.mass_kg, train.inertia_kg, train.resistance_n(20, powered=True)) == approx((200e3, 216e3, 5000))
    assert np.interp([5, 20], curve.speed_m_s, curve.effort_n) == approx([200e3, 100e3], rel=1e-4)
    assert curve.rate[-1] == approx(2.5e6) and train.electric_brake is None
    loaded = upload(TTOBENCH, "x", mass_t=300)
    assert loaded.mass_kg == loaded.consist_mass_kg == 300e3
    assert (loaded.powered_resistance.a_n, loaded.powered_resistance.c_n_s2_m2) == approx((3000, 6))


def test_osrd_brakes_at_a_constant_rate_and_states_what_it_assumes():
    train = upload(OSRD, "x")
    assert train.resistance_n(10, powered=True) == approx(1500)
    assert train.brakes.max_deceleration_m_s2 == 0.6 and train.brakes.at(0) > 1.5 * train.inertia_kg
    assert train.notches[0].speed_m_s[-1] == approx(40) and train.notches[0].effort_n[-1] == 4e4
    assert any("efficiency of 0.85" in note for note in train.notes)
    per_kg = upload(OSRD | {"rolling_resistance": {"A": 0.01, "B": 2e-4, "C": 3e-5}}, "x")
    assert per_kg.resistance_n(10, powered=True) == approx(1500)


def test_railtoolkit_follows_the_formulas_of_trainruns():
    train = upload(RAILTOOLKIT, "x")
    air = ((100 + 15) / 100) ** 2
    per_g = 2.5 * 60 + 1.2 * 20 + 6 * 80 * air + 100 * (1.5 + 0.7 + 3.6 * air)
    assert train.resistance_n(100 * KMH, powered=True) == approx(G * per_g)
    assert (train.mass_kg, train.length_m, train.max_speed_m_s) == approx((180e3, 71, 140 * KMH))
    assert train.inertia_kg == approx(180e3 * 1.07) and train.brakes.max_deceleration_m_s2 == 0.375


@pytest.mark.parametrize("content", [SHORT, DIESEL, TTOBENCH, OSRD, RAILTOOLKIT])
def test_a_written_file_gives_the_same_train(content):
    train = upload(content, "x", mass_t=900)
    again = upload(train_toml(train))
    assert (again.name, again.notes, again.categories) == (train.name, train.notes, train.categories)
    assert (again.mass_kg, again.length_m, again.brakes.at(9)) == approx(
        (train.mass_kg, train.length_m, train.brakes.at(9))
    )
    assert again.resistance_n(20, powered=False) == approx(train.resistance_n(20, powered=False))
    for a, b in zip(again.notches, train.notches, strict=True):
        assert np.interp(b.speed_m_s, a.speed_m_s, a.rate) == approx(b.rate, rel=1e-3)


def test_a_name_stays_text_in_a_written_file():
    name = 'a "b" \\ [c] # 🚂'
    assert upload(train_toml({"name": name, "locomotive": "VL10"})).name == name


@pytest.mark.parametrize("name", ["vl-80s", "ВЛ80С", "ВЛ80C", " VL 80 S"])
def test_a_class_is_found_however_it_is_spelt(name):
    assert upload(SHORT.replace("VL10", name)).locomotive == "VL80S"


def test_keys_laid_over_the_library_leave_it_unchanged():
    hot = train_from_document({"locomotive": {"class": "VL10", "mass_t": 200, "heating": {"initial_rise_c": 60}}})
    usual = train_from_document({"locomotive": "VL10"})
    assert (hot.heating.initial_rise_c, hot.heating.limit_c, usual.heating.initial_rise_c) == (60, 130, 15)
    assert hot.adhesion_n.at(0) == approx(667e3, rel=1e-3)


def test_a_locomotive_in_a_file_of_its_own(tmp_path):
    (tmp_path / "engine.toml").write_text(DIESEL)
    (tmp_path / "train.toml").write_text(text := SHORT.replace("VL10", str(tmp_path / "engine.toml")))
    train = read_train(tmp_path / "train.toml")
    assert (train.energy.kind, train.mass_kg, train.brakes.holds_speed) == ("diesel", approx(3120e3), False)
    assert upload(train_toml(train)).mass_kg == approx(3120e3)
    assert read_train(
        Source("t.toml", text.encode(), companions=(Source("engine.toml", DIESEL.encode()),))
    ).mass_kg == approx(3120e3)


@pytest.mark.parametrize(
    "reference",
    [
        'locomotive = "{}/engine.toml"',
        'locomotive.tables = "{}"',
        'locomotive = "VL10"\nbanker.locomotive.file = "{}/engine.toml"',
    ],
)
def test_an_upload_never_leads_to_another_file(tmp_path, reference):
    (tmp_path / "engine.toml").write_text(DIESEL)
    (tmp_path / "traction.csv").write_text("position,speed_kmh,force_kN\na,0,100\na,100,50\n")
    with pytest.raises(InputError, match="uploaded file can refer only"):
        upload(reference.format(tmp_path))


@pytest.mark.parametrize(
    ("base", "old", "new", "words"),
    [
        (SHORT, "VL10", "VL11", "'VL11' is not in the library. Did you mean 'VL10'"),
        (SHORT, "gondola", "gondolla", r"wagons\[1\].type.*Did you mean 'gondola'"),
        (SHORT, "consist_mass_t", "consist_mas_t", "Did you mean 'consist_mass_t'"),
        (SHORT, "consist_mass_t = 3000", "", "need the mass of the consist"),
        (SHORT, "3000", "nan", "consist_mass_t.*finite"),
        (SHORT, "3000", "-3", "consist_mass_t.*at least"),
        (SHORT, "mass_t = 80", "mass_t = 3000", "gross mass of one wagon"),
        (SHORT, "mass_t = 80", "share_percent = 0.8", "add up to 0.8 %"),
        (SHORT, "mass_t = 80", "mass_t = 80, empty = true", "does not fit a gross mass"),
        (SHORT, "\nwagons", "\nbrakes.braking_ratio = 33\nwagons", "braking_ratio.*at most 1.5"),
        (SHORT, "\nwagons", "\nconditions.line_voltage_v = 3\nwagons", "line_voltage_v.*at least 1800"),
        (SHORT, "\nwagons", "\nbanker = { from_m = 9, to_m = 5 }\nwagons", "must end after it begins"),
        (SHORT, "\nwagons", "\nformat = 2\nnew_key = 1\nwagons", "format 2.*upgrade"),
        (DIESEL, "speed_kmh = [0,", "speed_kmh = [5,", "no notch starts from rest: the lowest, '4', begins at 5 km/h"),
        (DIESEL, "[0, 10, 40, 90]", "[0, 40, 10, 90]", r"speed_kmh\[3\]: 10 follows 40"),
        (DIESEL, "[200, 150, 45, 20]", "[200, 150, 45, 5, 20]", "has 5 values and needs 4"),
        (DIESEL, 'name = "8"', 'name = "4"', "already taken"),
        (DIESEL, "idle_fuel_kg_h = 20", "", "needs idle_fuel_kg_h"),
        (DIESEL, "brakes = { service_deceleration_m_s2 = 0.25 }", "", "needs service_deceleration_m_s2"),
        (DIESEL, "[0.9, 0.005, 0.0001]", "[0.0001, 0.005, 0.9]", "check the order"),
        (
            DIESEL.replace("[0, 10, 40, 90]", "[0, 5, 10, 15]"),
            "[0, 20,",
            "[18, 20,",
            "from 15 km/h to 18 km/h, where '8'",
        ),
    ],
)
def test_a_fault_is_named(base, old, new, words):
    assert old in base
    with pytest.raises(InputError, match=f"^train.toml.*{words}"):
        upload(base.replace(old, new))


def test_a_line_given_as_the_train_is_refused(example_line):
    with pytest.raises(InputError, match="The line comes first"):
        read_train(example_line)


def leaves(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from leaves(node[key])


def assert_sound(train):
    for each in (train, train.local(adhesion=0.8, tunnel=2, banked=True)):
        assert 0 < each.mass_kg <= each.inertia_kg < np.inf and each.consist_mass_kg > 0 and each.max_speed_m_s > 0
        assert 0 < each.brakes.at(5) < np.inf and 0 <= each.resistance_n(5, powered=True) < np.inf
        assert min(n.speed_m_s[0] for n in each.notches) == 0
        for curve in (*each.notches, *filter(None, [each.electric_brake])):
            assert np.isfinite([curve.speed_m_s, curve.effort_n, curve.rate, curve.current_a]).all()
            assert np.diff(curve.speed_m_s).min() > 0 and curve.effort_n.min() >= 0


def damaged_files(seed, rounds):
    from coastpoint.models import library

    rich = tomllib.loads(SHORT) | {
        "locomotive": copy.deepcopy(library.locomotive("VL10")),
        "conditions": {"adhesion": 0.9, "line_voltage_v": 2900, "air_temperature_c": -30, "wind_m_s": 7},
        "banker": {"locomotive": {"class": "2TE116"}, "from_m": [0], "to_m": [900]},
    }
    bases = [rich, tomllib.loads(SHORT), tomllib.loads(DIESEL), TTOBENCH, OSRD, RAILTOOLKIT]
    bases.append(tomllib.loads(SHORT) | {"locomotive": library.locomotive("2TE10V")})
    values = [
        0,
        -1,
        1e-300,
        1e-3,
        0.5,
        1,
        3,
        500,
        1e300,
        10**400,
        float("nan"),
        "",
        "x",
        True,
        False,
        None,
        [],
        {},
        [[]],
        [0, 0],
    ]
    rng = random.Random(seed)
    for _ in range(rounds):
        document = copy.deepcopy(rng.choice(bases))
        for _ in range(rng.choice((1, 1, 2))):
            node, key = rng.choice(list(leaves(document)))
            if rng.random() < 0.2:
                del node[key]
            else:
                node[key] = copy.deepcopy(rng.choice(values))
        yield document


def test_a_damaged_file_gives_a_sound_train_or_a_message():
    refused = 0
    for document in damaged_files(seed=1, rounds=600):
        try:
            assert_sound(upload(document, "train.json"))
        except InputError as error:
            assert all(line.startswith("train.json") for line in str(error).split("\n"))
            refused += 1
    assert 200 < refused < 550


def ttobench(*without, **changed):
    keys = {key.replace("_", " "): {"unit": unit, "value": value} for key, (unit, value) in changed.items()}
    return upload({key: value for key, value in (TTOBENCH | keys).items() if key not in without}, "t.json")


def force_at(curve, m_s):
    return np.interp(m_s, curve.speed_m_s, curve.effort_n)


def test_ttobench_spellings_that_its_owners_reader_takes():
    usual = facts(ttobench())
    assert facts(ttobench(rho=("-", 1.08))) == facts(ttobench(rho=("-", 0.08))) == usual
    assert facts(ttobench(rolling_resistance_r2=("kg/m", 6))) == usual
    assert facts(ttobench(max_pn_braking_force=("kN", -150))) == usual
    assert ttobench(max_deceleration=("m/s^2", -0.7)).brakes.max_deceleration_m_s2 == 0.7


def test_a_ttobench_limit_that_is_left_out_is_no_limit():
    regenerating = ttobench(max_reg_braking_power=("kW", -1500), efficiency_reg_brake=("%", 70))
    assert force_at(regenerating.electric_brake, [5, 30]) == approx([300e3, 50e3], rel=1e-3)
    assert force_at(ttobench("max traction force").notches[0], [5, 40]) == approx([400e3, 50e3], rel=1e-3)
    free = ttobench("max pn braking force", max_deceleration=("m/s^2", 0.8))
    assert free.brakes.at(10) > 0.8 * free.inertia_kg and "no max pn braking force" in free.notes[0]
    with pytest.raises(InputError, match="neither a max traction force nor"):
        ttobench("max traction force", "max traction power")


def test_next_to_no_resistance_at_rest_gets_a_warning():
    light = upload(OSRD | {"mass": 2e6, "rolling_resistance": {"A": 25, "B": 70, "C": 11}}, "t.json")
    assert any("resistance at rest is only" in note for note in light.notes)
    assert not any("resistance at rest" in note for note in upload(OSRD, "t.json").notes)


def test_a_consist_lighter_than_one_wagon_is_refused():
    with pytest.raises(InputError, match=r"3\.35 t is less than one wagon"):
        upload(SHORT.replace("3000", "3.350"))


@pytest.mark.parametrize(
    ("word", "kind"),
    [
        ("полувагон", "gondola"),
        ("Піввагони", "gondola"),
        ("4-осный полувагон", "gondola"),
        ("полувагон 6-осный", "gondola-6"),
        ("восьмиосная цистерна", "tank-8"),
        ("цистерна 8-вісна", "tank-8"),
        ("Крытый вагон", "covered"),
        ("критий", "covered"),
        ("платформа", "flat"),
        ("хопер", "hopper"),
        ("рефрижератор", "refrigerator"),
        ("пасажирський вагон", "coach"),
        ("Gondola-8", "gondola-8"),
    ],
)
def test_wagon_types_in_russian_and_ukrainian(word, kind):
    assert upload(SHORT.replace("gondola", word)).makeup.wagons[0].name == kind


def test_a_wagon_with_other_axles_than_its_type_has_is_refused():
    with pytest.raises(InputError, match="8-осная платформа"):
        upload(SHORT.replace("gondola", "8-осная платформа"))


def test_the_errors_of_a_file_come_together():
    with pytest.raises(InputError) as refusal:
        upload(
            SHORT.replace("gondola", "barge")
            + "rotating_mass_factor = 7\nconditions.track = 'wet'\nmargins.speed_kmh = -1"
        )
    assert all(word in str(refusal.value) for word in ("barge", "rotating_mass_factor", "wet", "speed_kmh"))


def test_what_was_left_out_is_still_named_after_a_change_of_mass_and_in_a_written_file():
    train = upload(RAILTOOLKIT | {"depot": "North"}, "t.json", mass_t=300)
    assert any("'depot'" in note for note in train.notes)
    assert upload(train_toml(train)).notes == train.notes
