"""The energy of a trip from each kind of log, against what the simulator really used."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from logbook import UNIT, Run, as_source, driven_trip, figures, made_line

from coastpoint.common.files import Source
from coastpoint.models.readers import revised, train_from_document
from coastpoint.planner import plan
from coastpoint.planner.trips.driven import Recording
from coastpoint.planner.trips.logs.broken_line import find_corners, fit_corners
from coastpoint.planner.trips.logs.log import MotorReadings
from coastpoint.planner.trips.logs.motors import Drive, imbalance, motor_efforts
from coastpoint.planner.trips.logs.reader import read_drive
from coastpoint.routes.line import Mark


def test_a_broken_line_finds_its_corners_in_noise():
    time = np.arange(600.0)
    truth = np.interp(time, [0, 100, 333, 350, 599], [0, 20, 20, 12, 15])
    noisy = truth + np.random.default_rng(3).normal(0, 0.1, time.size)
    corners = find_corners(time, noisy, 0.1)
    assert corners.tolist() == pytest.approx([0, 100, 333, 350, 599], abs=1)
    assert abs(np.interp(time, time[corners], fit_corners(time, noisy, corners)) - truth).max() < 0.15


@pytest.mark.parametrize("seed", range(5))
def test_speed_alone_gives_a_stepless_trains_energy(hills, unit, unit_run, seed):
    trip = figures(hills, unit, unit_run.log(seed=seed))
    assert trip.source == "speed"
    assert trip.used == pytest.approx(unit_run.used[-1], rel=0.02)
    assert trip.faults == []
    assert [(stop.name, round(stop.position_m, -2)) for stop in trip.stops] == [("Mid", 9000)]
    assert trip.stops[0].dwell_s == pytest.approx(45, abs=1.5)


@pytest.mark.parametrize("seed", range(5))
def test_the_notch_gives_a_notched_trains_energy(textbook, vl10, vl10_run, seed):
    trip = figures(textbook, vl10, vl10_run.log("notch", seed=seed))
    assert trip.source == "notch"
    assert trip.used == pytest.approx(vl10_run.used[-1], rel=0.02)
    assert trip.per_10k_tkm == pytest.approx(1e4 * trip.used / (3150.1 * 19.5), rel=1e-4)


def test_a_regenerating_train_from_speed_alone(shared):
    folder = shared / "data" / "ttobench"
    line, train = folder / "tracks" / "CH_Fribourg_Bern.json", folder / "trains" / "NL_Intercity_VIRM6.json"
    card = plan(line, train, time_s=1250)
    trip = figures(line, train, Run.of(card).log())
    assert trip.used == pytest.approx(card.summary.energy_kwh, rel=0.02)
    assert -trip.balance.regenerated == pytest.approx(card.balance.regenerated, rel=0.05)


def test_noise_while_coasting_is_no_energy(unit):
    speed = [30.0]
    for _ in range(600):
        speed.append(speed[-1] - float(unit.resistance_n(speed[-1], powered=False)) / unit.inertia_kg)
    noisy = 3.6 * np.array(speed) + np.random.default_rng(0).normal(0, 0.3, 601)
    trip = figures(made_line(20_000), unit, as_source({"time_s": np.arange(601.0), "speed_kmh": noisy}))
    assert trip.traction_kwh < 0.005 * trip.balance.resistance


@pytest.mark.parametrize("step_s", [0.1, 5.0])
def test_fast_and_slow_recorders(hills, unit, unit_run, step_s):
    trip = figures(hills, unit, unit_run.log(step_s=step_s))
    assert trip.used == pytest.approx(unit_run.used[-1], rel=0.02)
    assert len(trip.stops) == 1


def test_a_speed_in_whole_kmh(hills, unit, unit_run):
    columns = unit_run.columns(noise_kmh=0)
    trip = figures(hills, unit, as_source(columns | {"speed_kmh": columns["speed_kmh"].round()}))
    assert trip.used == pytest.approx(unit_run.used[-1], rel=0.02)


def test_the_balance_closes_and_matches_the_cards(textbook, vl10):
    card = plan(textbook, vl10, time_s=1200)
    balance = figures(textbook, vl10, Run.of(card).log("notch")).balance
    assert abs(balance.unexplained) < 0.005 * balance.total
    assert sum(value for key, value in asdict(balance).items() if key != "total") == pytest.approx(balance.total)
    for item in ("resistance", "grade", "air_braking", "auxiliaries"):
        assert getattr(balance, item) == pytest.approx(getattr(card.balance, item), rel=0.02), item
    assert balance.drive + balance.rheostat == pytest.approx(card.balance.drawn - card.balance.traction, rel=0.03)
    assert 10 < balance.rheostat < 40


def test_a_diesel_in_kg_with_standard_fuel(textbook):
    wagons = [{"type": "gondola", "mass_t": 68, "share_percent": 100}]
    train = train_from_document({"locomotive": "2TE116", "consist_mass_t": 3000, "wagons": wagons})
    run = Run.of(plan(textbook, train))
    trip = figures(textbook, train, run.log("notch"))
    assert trip.to_dict()["fuel_kg"] == pytest.approx(run.used[-1], rel=0.02)
    assert trip.standard_fuel_kg == pytest.approx(1.43 * trip.used, rel=1e-3)
    assert trip.substation_kwh is None
    assert abs(trip.balance.unexplained) < 0.005 * trip.balance.total

    tank = run.columns("fuel_kg")
    from_tank = figures(textbook, train, as_source(tank | {"fuel_kg": 5000 - 1.1 * tank["fuel_kg"]}))
    assert (from_tank.source, from_tank.used) == ("meter", pytest.approx(1.1 * run.used[-1], rel=1e-3))


def test_a_tunnel_adds_to_the_resistance(hills, unit):
    line = replace(hills, marks=(Mark("tunnel", 1000, 8000, 3.0),))
    run = Run.of(plan(line, unit))
    assert figures(line, unit, run.log()).used == pytest.approx(run.used[-1], rel=0.01)
    assert figures(hills, unit, run.log()).used < 0.95 * run.used[-1]


def test_the_strongest_source_is_used_and_the_others_are_shown(textbook, vl10, vl10_run):
    columns = vl10_run.columns("notch", "line_voltage_v", "line_current_a", "energy_kwh")
    truth = vl10_run.used[-1]
    trip = figures(textbook, vl10, as_source(columns | {"energy_kwh": 1.05 * columns["energy_kwh"]}))
    assert (trip.source, trip.used) == ("meter", pytest.approx(1.05 * truth, rel=1e-4))
    assert trip.balance.unexplained == pytest.approx(0.05 * truth, rel=0.1)
    for source in ("speed", "notch", "voltage_current"):
        assert trip.estimates[source] == pytest.approx(truth, rel=0.02)

    del columns["energy_kwh"]
    assert figures(textbook, vl10, as_source(columns)).source == "voltage_current"
    reactive = figures(textbook, vl10, as_source(columns), Recording(power_factor=0.8))
    assert reactive.used == pytest.approx(0.8 * truth, rel=0.01)


def test_a_meter_read_only_at_the_ends(textbook, vl10, vl10_run):
    columns = vl10_run.columns()
    meter = np.full(columns["time_s"].size, np.nan)
    meter[[0, -1]] = 70_000, 71_050
    assert figures(textbook, vl10, as_source(columns | {"energy_kwh": meter})).used == pytest.approx(1050)
    assert figures(textbook, vl10, as_source(columns), Recording(metered_j=1050 * 3.6e6)).used == pytest.approx(1050)


def test_a_meter_that_is_reset_is_reported(textbook, vl10, vl10_run):
    columns = vl10_run.columns("energy_kwh")
    columns["energy_kwh"][300:] -= columns["energy_kwh"][300]
    trip = figures(textbook, vl10, as_source(columns))
    assert trip.used == pytest.approx(vl10_run.used[-1], rel=0.002)
    assert [(fault.kind, fault.to_s) for fault in trip.faults] == [("meter", 300)]


def test_a_regeneration_counter_is_taken_off(textbook, vl10, vl10_run):
    columns = vl10_run.columns("energy_kwh")
    columns["regenerated_kwh"] = 900 + np.clip(columns["time_s"] - 1100, 0, 60)
    assert figures(textbook, vl10, as_source(columns)).used == pytest.approx(vl10_run.used[-1] - 60, abs=0.1)


@pytest.mark.parametrize("factor", [0, 0.01, 1000])
def test_a_dead_or_misnamed_meter_never_becomes_the_figure(textbook, vl10, vl10_run, factor):
    columns = vl10_run.columns("notch", "energy_kwh")
    trip = figures(textbook, vl10, as_source(columns | {"energy_kwh": factor * columns["energy_kwh"]}))
    assert trip.source == "notch"
    assert any("meter" in note and "ot used" in note for note in trip.notes)


def test_a_wrong_mass_is_pointed_out(textbook, vl10, vl10_run):
    trip = figures(textbook, revised(vl10, mass_t=2400), vl10_run.log("energy_kwh"))
    assert any("Check the mass" in note for note in trip.notes)


def test_notches_as_a_depot_types_them(textbook, vl10, vl10_run):
    columns = vl10_run.columns("notch")
    typed = [name.lower().replace("-", " ") or "выбег" for name in columns["notch"]]
    clean = figures(textbook, vl10, as_source(columns))
    assert figures(textbook, vl10, as_source(columns | {"notch": typed})).used == clean.used
    russian = [
        n.replace("start", "пуск").replace("WF", "ОП").replace("S", "С").replace("P", "П") for n in columns["notch"]
    ]
    assert figures(textbook, vl10, as_source(columns | {"notch": russian})).used == clean.used


def test_notches_that_the_train_lacks_fall_back_on_the_speed(textbook, vl10, vl10_run):
    columns = vl10_run.columns("notch")
    trip = figures(textbook, vl10, as_source(columns | {"notch": ["37" if n else "0" for n in columns["notch"]]}))
    assert trip.source == "speed"
    assert trip.used == pytest.approx(vl10_run.used[-1], rel=0.03)
    assert any("no notch '37'" in note for note in trip.notes)


def test_the_telemetry_case(worked):
    case = worked("telemetry-effort")
    given, expected, tolerance = case["inputs"], case["recomputed"], case["tolerance"]["against_recomputed_rel"]
    voltage, current, flux, diameters = (
        np.array([[motor[key] for motor in given["motors"]]])
        for key in ("voltage_V", "current_A", "flux_Wb", "wheel_diameter_m")
    )
    readings, speed = MotorReadings(tuple("1234"), voltage, current, flux), np.array([given["speed_kmh"] / 3.6])
    drive = Drive(given["C_M"], given["gear_ratio"], given["resistance_ohm"], tuple(diameters[0]))
    efforts = motor_efforts(readings, drive, speed)
    assert efforts.each_n[0] / 1e3 == pytest.approx(expected["motor_effort_kN"], rel=tolerance)
    assert efforts.total_n[0] / 1e3 == pytest.approx(expected["total_effort_kN"], rel=tolerance)
    assert efforts.implied_speed_m_s[0] * 3.6 == pytest.approx(expected["implied_speed_kmh"], rel=tolerance)
    rpm = efforts.implied_speed_m_s[0] * 60 * given["gear_ratio"] / (np.pi * diameters[0])
    assert rpm == pytest.approx(expected["shaft_speed_rpm"], rel=tolerance)
    torque = efforts.each_n[0] * diameters[0] / (2 * given["gear_ratio"] * given["gear_efficiency"])
    assert torque == pytest.approx(expected["shaft_torque_Nm"], rel=tolerance)
    shares = list(imbalance(readings, efforts).effort_percent.values())
    assert shares == pytest.approx(expected["one_motor_times_four_error_percent"], abs=0.06)
    by_power = motor_efforts(readings, Drive(), speed).total_n[0] / 1e3
    assert by_power == pytest.approx(expected["power_method_total_kN"], rel=tolerance)


def motor_columns(train, run, *, flux):
    """Four of eight motors, loaded +6, +2, −3 and −5 %."""
    columns = run.columns("notch")
    speed = run.columns(noise_kmh=0)["speed_kmh"] / 3.6
    notches = {notch.name: notch for notch in train.notches}
    effort = [
        np.interp(v, notches[name].speed_m_s, notches[name].effort_n) if name else 0.0
        for v, name in zip(speed, columns.pop("notch"), strict=True)
    ]
    for n, share in enumerate((1.06, 1.02, 0.97, 0.95), 1):
        current = np.array(effort) / 8 * share * 1.25 / (2 * 3.83 * 0.975) / (131.14 * 0.11 * 0.97)
        columns[f"motor_{n}_current_a"] = current
        columns[f"motor_{n}_voltage_v"] = 131.14 * 0.11 * speed * 2 * 3.83 / 1.25 * (1.0 if flux else 0.97 / 0.94)
        if flux:
            columns[f"motor_{n}_flux_wb"] = np.full(speed.size, 0.11)
    return columns


@pytest.mark.parametrize("method", ["flux", "power"])
def test_effort_is_summed_over_unevenly_loaded_motors(textbook, vl10, vl10_run, method):
    drive = read_drive(Source("motors.toml", b"c_m = 131.14\ngear_ratio = 3.83\nresistance_ohm = 0\ncount = 8"))
    log = as_source(motor_columns(vl10, vl10_run, flux=method == "flux"))
    trip = figures(textbook, vl10, log, Recording(drive=drive))
    assert (trip.source, trip.motors.method, trip.faults) == ("motors", method, [])
    assert trip.used == pytest.approx(vl10_run.used[-1], rel=0.02)
    assert list(trip.motors.effort_percent.values()) == pytest.approx([6, 2, -3, -5], abs=0.01)


def test_a_slipping_motor_is_reported(textbook, vl10, vl10_run):
    columns = motor_columns(vl10, vl10_run, flux=True)
    columns["motor_3_voltage_v"][300:310] *= 1.4
    drive = Drive(131.14, 3.83, 0.0, count=8)
    (fault,) = driven_trip(textbook, vl10, as_source(columns), Recording(drive=drive)).faults
    assert (fault.kind, fault.from_s, fault.to_s) == ("motor", 300, 309)
    assert "motor 3" in fault.text


def test_a_light_engine_has_no_figure_per_tonne_kilometre(hills, unit_run):
    engine = train_from_document({key: value for key, value in UNIT.items() if key != "wagons"})
    assert figures(hills, replace(engine, locomotive_mass_kg=engine.mass_kg), unit_run.log()).per_10k_tkm is None
