"""The worked examples, each at its stated tolerance."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from coastpoint.common.units import KMH, KWH, G
from coastpoint.models.adhesion import adhesion_coefficient
from coastpoint.models.braking import preparation_constants
from coastpoint.models.calc import braking, descent, mass, sizing, steady, stepping, straightening
from coastpoint.models.readers import train_from_document
from coastpoint.planner.calc.braking import of_train, of_wagons
from coastpoint.planner.calc.mass import hauler_of


def check(case, found):
    """Against the recomputed values, and against the printed ones unless the case names a misprint."""
    assert found.keys() == case["expected"].keys()
    for key, value in found.items():
        for reference in ("recomputed",) if key in case["misprints"] else ("recomputed", "expected"):
            wanted = pytest.approx(case[reference][key], abs=case["tolerance"][key] + 1e-9)
            assert value == wanted, (key, reference)


def train_of(given):
    wagons = [
        {"axles": w["axles"], "mass_t": w["wagon_mass_t"], "share_percent": w["mass_share_percent"]}
        | {"length_m": w.get("length_m", 14)}
        for w in given["wagons"]
    ]
    document = {"locomotive": given.get("locomotive", "VL10"), "consist_mass_t": given.get("consist_mass_t", 1000)}
    brakes = {"brakes": {"braking_ratio": given["braking_ratio"]}} if "braking_ratio" in given else {}
    return train_from_document(document | {"wagons": wagons} | brakes)


@pytest.mark.parametrize("number", range(6))
def test_ruling_grade_and_start(worked, number):
    case = worked("train-mass")[number]
    given = case["inputs"]
    if "ruling_grade_permille" in given:
        haulage = hauler_of(train_of(given), given["rated_effort_kN"] * 1e3, given["rated_speed_kmh"] * KMH).haulage
        mass_kg = mass.ruling_mass_kg(haulage, given["ruling_grade_permille"] / 1e3)
        found = {
            "w_loco_power_N_per_kN": haulage.locomotive_resistance(haulage.rated_speed_m_s) * 1e3,
            "w_consist_N_per_kN": haulage.consist_resistance(haulage.rated_speed_m_s) * 1e3,
            "consist_mass_t": mass_kg / 1e3,
            "rounded_mass_t": mass.rounded_kg(mass_kg) / 1e3,
        }
    else:
        hauler = replace(hauler_of(train_of(given)), starting_effort_n=given["starting_effort_kN"] * 1e3)
        most_t = hauler.starting_mass_kg(given["grade_permille"] / 1e3) / 1e3
        found = {
            "w_start_N_per_kN": hauler.starting_resistance * 1e3,
            "max_starting_mass_t": most_t,
            "can_start": most_t >= given["consist_mass_t"],
        }
    check(case, found)


def test_train_length_and_speed_steps(worked):
    length, steps = worked("train-mass")[6:]
    hauler = hauler_of(train_of(length["inputs"]))
    found_m = hauler.length_m(3150e3)
    counts = mass.wagon_counts(3150e3, hauler.wagons)
    check(length, {"wagon_count": counts, "train_length_m": found_m, "half_length_m": found_m / 2})
    acceleration = np.array(steps["inputs"]["f_net_N_per_kN"]) / 1e3 * G / stepping.HAULED_ROTATING_FACTOR
    time, distance = stepping.speed_steps(np.array(steps["inputs"]["speed_kmh"]) * KMH, acceleration)
    totals = {"time_min": time.sum() / 60, "distance_m": distance.sum()}
    check(steps, {"step_time_min": time / 60, "step_distance_m": distance} | totals)


@pytest.mark.parametrize("number", [3, 4, 5])
def test_retarding_force(worked, number):
    case = worked("braking")[number]
    brake, share = of_train(train_of(case["inputs"]), None, None)
    speed = np.array(case["inputs"]["speed_kmh"]) * KMH
    found = {
        "b_emergency_N_per_kN": brake.emergency_force(speed) * 1e3,
        "b_service_N_per_kN": share * brake.emergency_force(speed) * 1e3,
        "retarding_service_N_per_kN": replace(brake, share=share).retarding_force(speed) * 1e3,
    }
    check(case, {key: found[key] for key in case["expected"]})


def test_the_three_braking_problems(worked):
    preparation, by_grade, level, slowing, ratio, speed, coaches, coach_ratio = worked("braking")[6:]
    train = train_of({"locomotive": "VL80S", "consist_mass_t": 3850, "braking_ratio": 0.39} | {
        "wagons": [{"axles": 4, "wagon_mass_t": 4 * 17.824, "mass_share_percent": 100}]
    })  # fmt: skip
    long = of_train(train, None, None)[0]
    assert long.preparation == preparation_constants("freight", 216)
    grades = [replace(long, gradient=i / 1e3) for i in by_grade["inputs"]["grade_permille"]]
    stops = [braking.stop(brake, 110 * KMH) for brake in grades]
    times, runs = [s.time_s[1] for s in stops], [s.preparation_m for s in stops]
    check(preparation, {"preparation_time_s": times, "preparation_distance_m": runs})
    check(by_grade, {"permitted_speed_kmh": [braking.permitted_speed_m_s(brake, 1200) / KMH for brake in grades]})

    wagons = replace(of_wagons("freight", 200, 17.5e3), ratio=0.4)
    from_90, from_60 = (braking.distance_m(wagons, v * KMH) for v in (90, 60))
    check(level, {"braking_distance_m": [from_90, from_60]})
    check(slowing, {"difference_of_stopping_distances_m": from_90 - from_60})
    assert braking.distance_m(wagons, 90 * KMH, 60 * KMH) == pytest.approx(623, abs=1)  # what the train really needs
    check(ratio, {"braking_ratio": braking.required_ratio(wagons, 1000, 90 * KMH)})
    check(speed, {"permitted_speed_kmh": braking.permitted_speed_m_s(replace(wagons, ratio=0.3), 900) / KMH})

    kinds = {"electropneumatic": "electro-pneumatic", "pneumatic": "passenger"}
    brakes = {name: replace(of_wagons(kind, 60, 14e3), ratio=0.6, gradient=-0.01) for name, kind in kinds.items()}
    check(coaches, {f"distance_{name}_m": braking.distance_m(b, 100 * KMH) for name, b in brakes.items()})
    check(coach_ratio, {f"ratio_{name}": braking.required_ratio(b, 800, 100 * KMH) for name, b in brakes.items()})


def turn(curves):
    return sum(np.radians(c["angle_deg"]) if "angle_deg" in c else c["length_m"] / c["radius_m"] for c in curves)


def test_straightening(worked):
    for case in worked("straightening"):
        given = case["inputs"]
        elements = [
            straightening.Element(
                e["length_m"],
                e.get("grade_permille", 0) / 1e3,
                turn(e["curves"]) + (turn(given.get("curves_within_group", [])) if k == 0 else 0),
                e.get("number") in given.get("station_elements", []),
            )
            for k, e in enumerate(given.get("elements", [given]))
        ]
        spans = [range(len(elements))]
        if "groups" in given:
            spans = [range(numbers[0] - 1, numbers[-1]) for numbers in given["groups"]]
            assert straightening.fewest_groups(elements) == spans
        groups = [straightening.Group(tuple(elements[k] for k in span)) for span in spans]
        found = {
            "length_m": [g.length_m for g in groups],
            "mean_grade_permille": [g.gradient * 1e3 for g in groups],
            "curve_grade_permille": [g.curve_gradient() * 1e3 for g in groups],
            "reduced_grade_permille": [(g.gradient + g.curve_gradient()) * 1e3 for g in groups],
            "allowed": [g.refusal is None for g in groups],
        }
        check(case, {key: found[key] if "groups" in given else found[key][0] for key in case["expected"]})


@pytest.mark.parametrize(
    "variant", ["solved_linear_interpolation", "solved_monotone_cubic_effort", "from_printed_speed_and_effort"]
)
def test_steady_speed(worked, variant):
    case = worked("steady-speed")
    given, printed, tolerance = case["inputs"], case["expected"], case["tolerance"]
    speeds, efforts = np.array(given["table_speed_kmh"]) * KMH, np.array(given["tractive_effort_kN"]) * 1e3
    effort = PchipInterpolator(speeds, efforts) if "cubic" in variant else lambda v: np.interp(v, speeds, efforts)
    runs = []
    for k, element in enumerate(given["elements"]):

        def resistance(v, element=element):
            curve = 700 / (element["curve_radius_m"] or np.inf)
            basic = np.interp(v, speeds, given["basic_resistance_N_per_kN"])
            return given["train_mass_t"] * G * (basic + element["grade_permille"] + curve)

        wanted = pytest.approx(printed["resistance_kN_by_element"][k], abs=tolerance["resistance_abs_kN"])
        assert resistance(speeds) / 1e3 == wanted
        if "printed" in variant:
            runs.append(
                steady.Running(element["length_m"], printed["speed_kmh"][k] * KMH, printed["effort_kN"][k] * 1e3)
            )
        else:
            runs.append(steady.balance(element["length_m"], effort, resistance, speeds[0], speeds[-1]))
    efficiency, work = given["locomotive_efficiency"], sum(run.work_j for run in runs) / KWH
    billed = work / efficiency / (steady.NETWORK_EFFICIENCY * steady.SUBSTATION_EFFICIENCY)
    found = {
        "speed_kmh": [run.speed_m_s / KMH for run in runs],
        "effort_kN": [run.effort_n / 1e3 for run in runs],
        "power_kW": [run.power_w / 1e3 for run in runs],
        "mechanical_energy_kWh": [run.work_j / KWH for run in runs],
        "dc_current_A": [steady.dc_current_a(run.power_w / efficiency) for run in runs],
        "ac_current_A": [steady.ac_current_a(run.power_w / efficiency) for run in runs],
        "time_min": sum(run.time_s for run in runs) / 60,
        "total_mechanical_kWh": work,
        "pantograph_kWh": work / efficiency,
        "substation_input_kWh": billed,
        "cost_UAH": billed * given["tariff_UAH_per_kWh"],
        "specific_Wh_per_tkm": 1e3 * billed / (4000 * 17),
        "specific_kWh_per_1e4_tkm": 1e4 * billed / (4000 * 17),
    }
    rel = tolerance["chain_from_printed_rel" if "printed" in variant else "solved_against_recomputed_rel"]
    for key, value in case["recomputed"][variant].items():
        assert found[key] == pytest.approx(value, rel=rel), key
    assert found["speed_kmh"] == pytest.approx(printed["speed_kmh"], abs=2.5)
    assert found["effort_kN"] == pytest.approx(printed["effort_kN"], rel=0.065)


@pytest.mark.parametrize(
    ("name", "drive", "family"), [("dc", "dc", "dc"), ("ac", "ac", "ac_tap"), ("asynchronous", "induction", None)]
)
def test_locomotive_sizing(worked, name, drive, family):
    case = worked("locomotive-sizing")
    given, recomputed = case["inputs"]["constructed"], case["recomputed"]
    duty = sizing.Duty(
        drive,
        given["consist_mass_t"] * 1e3,
        given["starting_speed_kmh"] * KMH,
        given["starting_acceleration_m_s2"],
        given["max_speed_kmh"] * KMH,
        given["locomotive_resistance_N_per_kN_poly_in_kmh"],
        given["coach_resistance_N_per_kN_poly_in_kmh"],
        constant_power_end_m_s=given["asynchronous_constant_power_end_kmh"] * KMH,
    )
    design = sizing.Design(duty, sizing.fitted_mass_ratio(duty))
    found = {
        "k_p": design.mass_ratio,
        "locomotive_mass_t": design.locomotive_mass_kg / 1e3,
        "starting_specific_effort_N_per_kN": design.starting_specific_effort * 1e3,
        "starting_effort_kN": design.starting_effort_n / 1e3,
        "rated_power_kW": design.rated_power_w / 1e3,
        "specific_effort_N_per_kN": design.specific_effort(np.array(given["output_speed_kmh"]) * KMH) * 1e3,
        "residual_acceleration_m_s2": design.residual_acceleration_m_s2,
    }
    rel = case["tolerance"]["against_recomputed_rel"]
    for key, value in recomputed[name].items():
        assert found[key] == pytest.approx(value, rel=rel), key
    if family:
        exact = sizing.adhesion_mass_ratio(duty, adhesion_coefficient(family, duty.starting_speed_m_s))
        assert exact == pytest.approx(recomputed["k_p_exact_formula"][name], rel=rel)
        universal = recomputed["universal_effort_at_relative_speed_0.85_1_1.5_2"][name]
        assert sizing.universal_effort(drive, [0.85, 1, 1.5, 2]) == pytest.approx(universal, rel=rel)


def test_tram_descent(worked):
    case = worked("tram-descent")
    given, recomputed, tolerance = case["inputs"], case["recomputed"], case["tolerance"]
    for name, tram in given["trams"].items():
        power_w, mass_kg = tram["motors"] * tram["motor_power_kW"] * 1e3, tram["full_mass_kg"]
        resistance = descent.tram_resistance(mass_kg)
        speeds = [
            descent.power_limited_speed_m_s(power_w, mass_kg, resistance, i / 1e3)
            for i in given["constructed_grade_permille"]
        ]
        wanted = recomputed["full_load_speed_kmh_by_grade_uncapped"][name]
        assert [v and v / KMH for v in speeds] == pytest.approx(wanted, abs=tolerance["speed_abs_kmh"]), name
        held = [
            descent.steepest_fall(v * KMH, power_w / (v * KMH), mass_kg, resistance) * 1e3
            for v in given["constructed_speed_kmh"]
        ]
        wanted = recomputed["full_load_grade_permille_by_speed"][name]
        assert held == pytest.approx(wanted, abs=tolerance["grade_abs_permille"]), name
