"""The worked cases, each at its own tolerance. Forces come through trains read from files wherever they can."""

import numpy as np
from pytest import approx

from coastpoint.common.units import KMH, KWH, G
from coastpoint.models import adhesion, braking, energy, estimates, heating, resistance, traction
from coastpoint.models.characteristic import upper_envelope
from coastpoint.models.readers import train_from_document


def topic(cases, word):
    (found,) = (c for c in cases if word in c["topic"])
    return found["inputs"], found


def train_of(inputs, **keys):
    wagons = [
        {"axles": w["axles"], "mass_t": w["wagon_mass_t"], "share_percent": w["mass_share_percent"], "length_m": 14}
        for w in inputs["wagons"]
    ]
    mass_t = inputs.get("consist_mass_t", 3000)
    return train_from_document(
        {"locomotive": inputs.get("locomotive", "VL10"), "consist_mass_t": mass_t, "wagons": wagons, **keys}
    )


def check(case, ours):
    """Against the recomputed values, and against the printed ones unless the case names them as misprints."""
    for key, tolerance in case["tolerance"].items():
        assert ours[key] == approx(np.array(case["recomputed"][key]), abs=min(tolerance, 0.06)), key
        if key not in case["misprints"]:
            printed = np.array(case["expected"][key], float)
            assert np.nanmax(abs(ours[key] - printed)) <= tolerance, key


def test_resistance(worked):
    cases = worked("resistance")
    assert len(cases) == 13
    for each in cases:
        inputs = each["inputs"]
        if "radius_m" in inputs:
            check(each, {"w_curve_N_per_kN": 1e3 * resistance.curve_resistance(inputs["radius_m"])})
            continue
        train, v = train_of(inputs), np.array(inputs.get("speed_kmh", 0)) * KMH
        groups, head, per_kn = train.makeup.wagons, train.makeup.locomotive, train.weight_n / 1e3
        by_group = [1e3 * resistance.specific_resistance(group.resistance, v) for group in groups]
        powered = train.resistance_n(v, powered=True)
        ours = {
            "w_loco_power": 1e3 * resistance.specific_resistance(head.powered_resistance, v),
            "w_loco_coast": 1e3 * resistance.specific_resistance(head.coasting_resistance, v),
            "w_4axle": by_group[0],
            "w_4axle_loaded": by_group[0],
            "w_4axle_empty": by_group[1],
            "w_8axle": by_group[-1],
            "w_consist": np.average(by_group, axis=0, weights=[group.total_kg for group in groups]),
            "w_train_power": powered / per_kn,
            "w_train_coast": train.resistance_n(v, powered=False) / per_kn,
            "w_start_by_group": np.array([1e3 * group.starting_resistance for group in groups]),
            "w_start_consist": train.starting_resistance_n / per_kn,
            "f_net": (1e3 * np.array(inputs.get("tractive_effort_kN", 0)) - powered) / per_kn,
        }
        check(each, {f"{key}_N_per_kN": value for key, value in ours.items()})


def test_adhesion(worked):
    c = worked("adhesion")
    for name, given in c["inputs"]["locomotives"].items():
        kmh = np.array(given["speed_kmh"])
        family = given["family"].removesuffix("_reconstructed")
        ours = adhesion.adhesion_limit_n(family, given["adhesive_mass_t"] * 1e3, kmh * KMH) / 1e3
        assert ours == approx(c["recomputed"]["effort_kN"][name], rel=c["tolerance"]["against_recomputed_rel"])
        sound = [f"{name} at {v:g} km/h" not in c["tolerance"]["skip_expected"] for v in kmh]
        printed = np.array(c["expected"]["effort_kN"][name])
        assert ours[sound] == approx(printed[sound], rel=c["tolerance"]["against_expected_rel"])
    curvature = 1 / np.array(c["inputs"]["curve_radius_m"])
    for name, kind in (("VL10", "electric"), ("2TE116", "diesel")):
        ours = train_from_document({"locomotive": name}).adhesion_factor(curvature)
        assert ours == approx(c["recomputed"][f"curve_factor_{kind}"], rel=1e-3)


def test_braking_formulas(worked):
    actual, calculated, axle, *trains, preparation = worked("braking")[:7]
    v = np.array(actual["inputs"]["speed_kmh"]) * KMH
    shoes = ("cast iron", "phosphorous", "composite")
    force_n = actual["inputs"]["shoe_force_kN"] * 1e3
    check(actual, {f"phi_{s.replace(' ', '_')}": braking.shoe_friction(v, force_n, s) for s in shoes})
    v = np.array(calculated["inputs"]["speed_kmh"]) * KMH
    check(calculated, {f"phi_calc_{s.replace(' ', '_')}": braking.calculated_friction(v, s) for s in shoes})
    forces = {"cast iron": braking.coach_axle_force_n(54e3), "composite": 44e3}
    check(
        axle,
        {f"force_{s.replace(' ', '_')}_N": braking.calculated_friction(30 * KMH, s) * f for s, f in forces.items()},
    )
    for each in trains:
        train = train_of(each["inputs"], brakes={"braking_ratio": each["inputs"]["braking_ratio"]})
        v, per_kn = np.array(each["inputs"]["speed_kmh"]) * KMH, train.weight_n / 1e3
        ours = {
            "b_emergency_N_per_kN": 1e3 * train.brakes.emergency.at(v),
            "b_service_N_per_kN": train.brakes.at(v) / per_kn,
            "retarding_service_N_per_kN": (train.brakes.at(v) + train.resistance_n(v, powered=False)) / per_kn,
        }
        check(each, ours)
    given = preparation["inputs"]
    wagons = [{"type": "gondola", "count": given["axles"] // 4}]
    train = train_from_document({"locomotive": "VL80S", "wagons": wagons, "brakes": {"braking_ratio": 0.39}})
    v = given["initial_speed_kmh"] * KMH
    seconds = train.brakes.preparation_on(np.array(given["grade_permille"]) / 1e3, v)
    check(preparation, {"preparation_time_s": seconds, "preparation_distance_m": seconds * v})


def test_heating(worked):
    c = worked("heating")
    given, tolerance = c["inputs"], c["tolerance"]
    rises = [given["initial_rise_C"]]
    for steady, minutes in zip(given["steady_rise_C"], given["step_min"], strict=True):
        rises.append(heating.rise_after_c(rises[-1], steady, minutes * 60, given["time_constant_min"] * 60))
    exact = c["recomputed"]["exponential_rise_after_step_C"]
    assert rises[1:] == approx(exact, abs=tolerance["exponential_vs_recomputed_exponential_abs_C"])
    assert rises[1:] == approx(c["expected"]["rise_after_step_C"], abs=tolerance["exponential_vs_printed_abs_C"])
    design = max(rises) * heating.air_factor(given["ambient_C"], given["winding"])
    assert design == approx(c["recomputed"]["exponential_design_rise_C"], abs=0.05)
    assert heating.design_factor("summer", given["ambient_C"], "armature") == 0.98  # never taken below 15 °C


def test_energy_figures(worked):
    cases = worked("energy")
    assert energy.standard_fuel_kg(1) == approx(topic(cases, "standard_fuel")[1]["expected"]["equivalent"], abs=1e-3)
    assert energy.per_10k_tkm(1e-3, 1e3, 1e3) == approx(10)
    assert approx(topic(cases, "unit_conversion")[1]["expected"]["energy_kWh"], rel=1e-3) == 1 / KWH
    given, c = topic(cases, "auxiliaries")
    for name in ("VL10", "VL80S"):
        stated = c["recomputed"]["power_kW"][given["series"].index(name)]
        assert train_from_document({"locomotive": name}).auxiliary_rate / 1e3 == approx(stated, rel=0.01)
    _, c = topic(cases, "idle_diesel")
    idle = train_from_document({"locomotive": "2TE10V"}).idle_rate * 3600
    assert idle == approx(c["recomputed"]["fuel_kg"]) and idle == approx(c["expected"]["fuel_kg"], rel=0.15)


def test_energy_estimates(worked):
    cases = worked("energy")
    given, c = topic(cases, "passport")
    wagons = [{"type": "gondola", "axle_load_t": given["axle_load_t"]}]
    train = train_from_document({"locomotive": "VL80S", "consist_mass_t": given["consist_t"], "wagons": wagons})
    rim = energy.per_10k_tkm(train.resistance_n(60 * KMH, powered=True) * 1e3 / KWH, train.consist_mass_kg, 1e3)
    assert rim == approx(c["recomputed"]["rim_kWh_per_1e4_tkm"], rel=1e-3)
    assert rim / given["assumed_efficiency"] == approx(c["expected"]["kWh_per_1e4_tkm"], rel=c["tolerance"]["rel"])

    _, c = topic(cases, "stop_VL80S")
    lost = estimates.braking_loss_j(4192e3, 4192e3 * 1.06, 60 * KMH, 0.3, 1.3e-3) / KWH
    assert lost == approx(c["recomputed"]["brake_loss_kWh"], rel=1e-3)
    assert lost / 0.84 == approx(c["expected"]["extra_kWh"], rel=c["tolerance"]["rel"])
    for word, to_kmh, key in (("stop_diesel", 0, "extra_kg"), ("restriction_diesel", 20, "extra_kg_up_to")):
        _, c = topic(cases, word)
        fuel = estimates.slowing_loss_j(3276e3 * 1.06, 50 * KMH, to_kmh * KMH) / 0.28 / energy.DIESEL_J_PER_KG
        assert fuel == approx(c["recomputed"]["extra_kg"], abs=0.06)
        assert fuel == approx(c["expected"][key], rel=c["tolerance"]["rel"])

    given, c = topic(cases, "haulable_mass_spread")

    def between(low_t, high_t, w):  # the case takes g as 10
        low, high = (estimates.stall_probability(t * 1e4 / G, 400e3, 40e3, w, w / 10) for t in (low_t, high_t))
        return high - low

    density = [1e3 * between(t - 0.5, t + 0.5, 0.01) for t in given["mass_t"]]
    assert density == approx(c["recomputed"]["density_first_case_per_1000_t"], abs=1e-3)
    for low, w in ((4000, 0.01), (2000, 0.02), (2100, 0.02)):
        key = f"probability_{low}_to_{low + 100}_t"
        assert between(low, low + 100, w) == approx(c["recomputed"][key], abs=1e-3)
        assert between(low, low + 100, w) == approx(c["expected"][key], abs=c["tolerance"]["probability_abs"])


def test_analytical_balance(worked):
    _, c = topic(worked("energy"), "analytical_balance")
    mass = 3334e3
    parts = {
        "resistance": estimates.steady_work_j(mass, 1.6e-3, 20_000),
        "grade": estimates.steady_work_j(mass, 40 / 20_000, 20_000),
        "curves": estimates.steady_work_j(mass, 1e-3, 3000),
        "descent_braking": estimates.steady_work_j(mass, 8e-3 - 1.6e-3, 2000),
        "stop_braking": estimates.braking_loss_j(mass, mass * 1.06, 60 * KMH, 0.3, 1.3e-3),
    }
    rim = sum(parts.values())
    start = estimates.starting_work_j(mass, mass * 1.06, 46.7 * KMH, 0.1, 1.2e-3)
    parts |= {"rim_work": rim, "rheostat_loss": energy.rheostat_loss_coefficient([0.25, 0.5, 1]) * start}
    parts["total"] = rim / 0.88 + parts["rheostat_loss"] + 2.08 * 24 * KWH
    for key, joules in parts.items():
        assert joules / KWH == approx(c["recomputed"][f"{key}_kWh"], rel=c["tolerance"]["rel"]), key
    specific = energy.per_10k_tkm(parts["total"] / KWH, 3150e3, 20_000)
    assert specific == approx(c["recomputed"]["kWh_per_1e4_tkm"], rel=c["tolerance"]["rel"])


def test_dc_line_current(worked):
    c = worked("dc-line-current")
    for name in ("VL10", "ChS2"):
        ours = traction.dc_line_current_a(c["inputs"][name]["motor_current_A"], c["inputs"][name]["parallel_branches"])
        assert ours == approx(c["expected"][f"{name}_line_current_A"], rel=c["tolerance"]["rel"])
    notches = {n.name: n for n in train_from_document({"locomotive": "VL10"}).makeup.locomotive.notches}
    names = ["start"] * 6 + ["P", "P-WF1", "P-WF1", "P-WF2", "P-WF2", "P-WF3"]
    speeds = np.array(c["inputs"]["VL10"]["speed_kmh"]) + np.isin(np.arange(12), (3, 5)) * 0.1  # after regrouping
    drawn = [np.interp(v * KMH, notches[n].speed_m_s, notches[n].rate) for n, v in zip(names, speeds, strict=True)]
    assert drawn == approx(energy.line_power_w(3000, c["expected"]["VL10_line_current_A"]), rel=c["tolerance"]["rel"])


def test_diesel_derating(worked):
    c = worked("diesel-derating")
    assert traction.derating_factor("10D100", 30, 933e2) == approx(c["recomputed"]["effort_factor"], abs=1e-3)
    air = {"air_temperature_c": 30, "air_pressure_hpa": 933}
    train = train_from_document({"locomotive": "2TE10V", "conditions": air})
    top = train.notches[-1]
    efforts = [train.rated_effort_n, np.interp(23.4 * KMH, top.speed_m_s, top.effort_n)]
    assert efforts == approx([1e3 * c["recomputed"]["derated_design_effort_kN"]] * 2, rel=1e-3)
    assert top.effort_n[0] == approx(797e3, rel=1e-3)  # adhesion is not derated


def test_diesel_specific_effort(worked):
    c = worked("diesel-specific-effort")
    train = train_from_document({"locomotive": "2TE116", "consist_mass_t": 5000, "wagons": [{"type": "gondola"}]})
    full, kmh = upper_envelope(train.notches), np.array(c["inputs"]["speed_kmh"])
    ours = 1e3 * np.interp(kmh * KMH, full.speed_m_s, full.effort_n) / train.weight_n
    expected, tolerance = c["expected"]["specific_effort_N_per_kN"], c["tolerance"]["specific_effort_abs_N_per_kN"]
    assert 1e6 * np.array(c["inputs"]["effort_kN"]) / train.weight_n == approx(expected, abs=tolerance)
    assert ours[2:] == approx(expected[2:], abs=tolerance)
    assert ours[:2] == approx(expected[:2], rel=0.002)  # on the adhesion line the library follows the formula


def test_field_weakening(worked):
    c = worked("field-weakening")
    for ratio in c["inputs"]["field_ratio"]:
        ours = traction.weak_field_effort(c["inputs"]["full_field_effort_kN"], ratio)
        assert ours == approx(c["recomputed"]["effort_kN_by_field_ratio"][str(ratio)], rel=1e-3)
        table = c["expected"]["effort_kN_by_field_ratio"][str(ratio)]
        assert ours[:-1] == approx(table[:-1], rel=0.1) and ours[-1] == approx(table[-1], rel=0.25)


def test_starting_losses(worked):
    c = worked("starting-losses")
    for name, shares in c["inputs"]["motor_voltage_fraction_by_grouping"].items():
        assert energy.rheostat_loss_coefficient(shares) == approx(c["expected"]["loss_coefficient"][name], abs=1e-3)
