"""Logs as recorders really write them: their faults, their forms, and their place on the line."""

import json
from dataclasses import replace

import numpy as np
import pytest
from logbook import Run, as_source, driven_trip, figures, stepless_train

from coastpoint.common.files import Source
from coastpoint.planner import InputError, plan
from coastpoint.planner.trips.driven import Recording
from coastpoint.planner.trips.logs.log import Log
from coastpoint.planner.trips.logs.reader import read_drive, read_log
from coastpoint.planner.trips.logs.speeds import ground_steps_m
from coastpoint.routes.chainage import Chainage
from coastpoint.routes.line import Restriction


def rows(columns, index):
    return as_source({name: values[index] for name, values in columns.items()})


def kinds(trip):
    return [fault.kind for fault in trip.faults]


@pytest.fixture
def columns(unit_run):
    return unit_run.columns("position_m")


@pytest.fixture
def sound(hills, unit, unit_run):
    """Gives a log's trip, once it has checked that the faults in it left the figures alone."""

    def check(log, recording=None, line=hills):
        trip = figures(line, unit, log, recording)
        assert trip.used == pytest.approx(unit_run.used[-1], rel=0.02)
        assert trip.distance_m == pytest.approx(20_000, abs=15)
        assert trip.time_s == pytest.approx(unit_run.time_s[-1], abs=2)
        return trip

    return check


def test_a_gap_is_bridged_and_reported(sound, columns):
    (fault,) = sound(rows(columns, np.r_[:150, 190 : columns["time_s"].size])).faults
    assert (fault.kind, fault.from_s, fault.to_s) == ("gap", 149, 190)


def test_a_stop_hidden_in_a_gap_is_found_from_the_distance(hills, unit, columns):
    kept = (abs(columns["position_m"] - 9000) > 500).nonzero()[0]
    trip = figures(hills, unit, rows(columns, kept))
    assert trip.distance_m == pytest.approx(20_000, abs=15)
    assert "gap" in kinds(trip)
    assert min(trip.profile.speed_kmh[600:750]) < 15


def test_spikes_and_dropouts_of_the_speed(sound, columns):
    speed = columns["speed_kmh"]
    speed[100], speed[130], speed[200:208], speed[600] = 250, 9999, 0, -40
    trip = sound(as_source(columns))
    assert [(fault.kind, fault.from_s) for fault in trip.faults] == [("jump", t) for t in (100, 130, 200, 600)]
    assert len(trip.stops) == 1


@pytest.mark.parametrize(("span", "shift"), [(slice(200, 201), 900), (slice(200, None), -3000), (slice(0, 1), 5000)])
def test_jumps_of_the_position(sound, columns, span, shift):
    columns["position_m"][span] += shift
    assert set(kinds(sound(as_source(columns)))) == {"jump"}


def test_a_position_in_pickets_is_no_fault(sound, columns):
    assert sound(as_source(columns | {"position_m": columns["position_m"] // 100 * 100})).faults == []


def test_positions_alone(sound, columns):
    del columns["speed_kmh"]
    assert sound(as_source(columns | {"position_m": columns["position_m"].round()})).source == "position"


def test_a_worn_wheel_is_corrected(sound, columns):
    trip = sound(as_source(columns | {"speed_kmh": 1.03 * columns["speed_kmh"]}))
    assert any("+3.0 %" in note for note in trip.notes)
    trip = sound(as_source({"time_s": columns["time_s"], "speed_kmh": 1.03 * columns["speed_kmh"]}))
    assert any("corrected by -2.9 %" in note for note in trip.notes)


def test_the_clock(sound, columns):
    time, count = columns["time_s"], columns["time_s"].size
    assert sound(rows(columns, np.arange(count)[::-1])).faults == []
    assert sound(rows(columns, np.random.default_rng(0).permutation(count))).faults == []
    assert sound(rows(columns, np.r_[:300, 250:count])).faults == []
    assert sound(as_source(columns | {"time_s": (time + 86_000) % 86_400})).faults == []
    assert kinds(sound(as_source(columns | {"time_s": time - 3600 * (time > 200)}))) == ["clock"]
    assert kinds(sound(as_source(columns | {"time_s": np.where(time == 200, 1e9, time)}))) == ["clock"]


def test_a_clock_coarser_than_the_recorder(sound, unit_run):
    columns = unit_run.columns(step_s=0.25)
    assert sound(as_source(columns | {"time_s": columns["time_s"] // 1})).faults == []


def test_a_few_unreadable_cells_are_left_out(sound, columns):
    speed = list(columns["speed_kmh"])
    speed[50], speed[51], speed[90] = "ERR", "nan", ""
    assert any("row 52" in note and "'ERR'" in note for note in sound(as_source(columns | {"speed_kmh": speed})).notes)


def test_what_the_train_could_not_have_driven(hills, unit_run):
    weak = stepless_train(consist_mass_t=1500)
    faults = figures(hills, weak, unit_run.log()).faults
    assert faults[0].kind == "impossible"
    assert faults[0].from_s < 5
    assert "kN of traction" in faults[0].text


def test_a_breach_of_the_limit(hills, unit, unit_run):
    line = replace(hills, restrictions=(Restriction(3000, 4000, 60 / 3.6),))
    (fault,) = figures(line, unit, unit_run.log()).faults
    assert fault.kind == "overspeed"
    assert np.interp([fault.from_s, fault.to_s], unit_run.time_s, unit_run.position_m) == pytest.approx(
        [3000, 4000 + unit.length_m], abs=40
    )


def test_the_railways_own_falling_kilometres(sound, hills, columns):
    line = replace(hills, chainage=Chainage(((0.0, 2149.5, -1e-3),)))
    columns["km"] = 2149.5 - columns.pop("position_m") / 1000
    assert sound(as_source(columns), line=line).profile.chainage_km[-1] == pytest.approx(2129.5)
    with pytest.raises(InputError, match=r"between km 2129\.5 and 2149\.5"):
        sound(as_source(columns))


def test_a_trip_against_the_lines_direction(hills, unit):
    run = Run.of(plan(hills, unit, from_station="East", to_station="West"))
    columns = run.columns("position_m")
    falling = as_source(columns | {"position_m": 20_000 - columns["position_m"]})
    for log, recording in ((falling, None), (run.log(), Recording(from_station="East"))):
        trip = figures(hills, unit, log, recording)
        assert trip.used == pytest.approx(run.used[-1], rel=0.02)
        assert [stop.name for stop in trip.stops] == ["Mid"]


def test_a_part_of_the_line(hills, unit):
    run = Run.of(plan(hills, unit, from_station="Mid"))
    odometer = run.columns("position_m")
    odometer["odometer_m"] = odometer.pop("position_m") + 731_000
    for log, recording in ((run.log(), Recording(start_m=9000)), (as_source(odometer), Recording(from_station="Mid"))):
        trip = figures(hills, unit, log, recording)
        assert (trip.from_m, trip.distance_m) == (9000, 11_000)
        assert trip.balance.grade == pytest.approx(unit.weight_n * -17 / 3.6e6, rel=0.01)
    assert any("If it began elsewhere" in note for note in figures(hills, unit, run.log()).notes)


def test_a_degree_of_the_ellipsoid():
    east, north = ground_steps_m(np.array([45.0, 45.0, 45.01]), np.array([179.995, -179.995, -179.995]))
    assert (east[0], north[1]) == (pytest.approx(788.47, abs=0.05), pytest.approx(1111.32, abs=0.05))


@pytest.mark.parametrize(("noise_m", "tolerance"), [(0.05, 0.02), (2.0, 0.05)])
def test_gnss_fixes_alone(hills, unit, unit_run, columns, noise_m, tolerance):
    angle = columns["position_m"] / 8000
    east, north = 8000 * np.array([np.sin(angle), 1 - np.cos(angle)])
    east, north = np.array([east, north]) + np.random.default_rng(4).normal(0, noise_m, (2, angle.size))
    north[150:170] += 200
    latitude = north / 110_574
    fixes = {"time_s": columns["time_s"], "lat": latitude + 1e-3, "lon": 30 + east / 111_319.5}
    trip = figures(hills, unit, as_source(fixes))
    assert (trip.source, kinds(trip), len(trip.stops)) == ("gnss", ["jump", "jump"], 1)
    assert trip.used == pytest.approx(unit_run.used[-1], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "distance_m", "top_kmh", "jumps", "gaps"),
    [
        ("log_28876_L36-B", (5490, 5560), (80, 85), False, 0),
        ("log_29304_L36-B_to_L36N-B", (4770, 4830), (114, 119), False, 0),
        ("log_29083_L36-A", (5300, 5700), (105, 118), True, 0),
        ("log_28573_L36-A_to_L36C-A_to_L25N-B", (6900, 7400), (100, 108), True, 1),
    ],
)
def test_the_real_gnss_logs(shared, unit, name, distance_m, top_kmh, jumps, gaps):
    driven = driven_trip(None, unit, shared / "data" / "logs" / f"{name}.csv")
    speed = driven.forces.speed_m_s
    assert distance_m[0] < driven.to_m < distance_m[1]
    assert top_kmh[0] < 3.6 * speed.max() < top_kmh[1]
    assert abs(np.diff(speed) / driven.forces.step_s).max() < 1.5
    assert ("jump" in kinds(driven)) == jumps
    assert [f.to_s - f.from_s for f in driven.faults if f.kind == "gap"] == pytest.approx([35.2] * gaps, abs=1)


def test_a_depots_export():
    text = (
        "Поездка 12\n\nВремя;Скорость;Координата, км;Позиция;Напряжение, кВ;Ток, А;Расход, кВт·ч\n"
        "23:59:59;36,0;1,5;П;3,1;1 200;100,5\n00:00:00;36,5;1,51;П;3,0;1 210;101,5\n00:00:01;-;1,52;0;3,2;40;101,6\n"
    )
    log = read_log(Source("поездка.csv", text.encode("cp1251")))
    assert (log.name, log.time_s.tolist()) == ("поездка", [86_399, 0, 1])
    assert log.speed_m_s == pytest.approx([10, 36.5 / 3.6, np.nan], nan_ok=True)
    assert log.position_m == pytest.approx([1500, 1510, 1520])
    assert [log.notch_names[code] for code in log.notch] == ["П", "П", "0"]
    assert (log.line_voltage_v[0], log.line_current_a[1], log.energy_j[0]) == (3100, 1210, 100.5 * 3.6e6)


def test_a_speed_without_a_unit_is_not_guessed():
    log = Source("log.csv", b"time,speed\n0,10\n1,10\n2,10\n")
    with pytest.raises(InputError, match="km/h or m/s"):
        read_log(log)
    assert read_log(log, speed_unit="m/s").speed_m_s[0] == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed_kmh\n1\n2\n3", "no column 'time_s'"),
        ("time_s,notch\n0,1\n1,1\n2,1", "no column 'speed_kmh'"),
        ("time_s,speed_kmh\n0,50\n1,50", "3 or more different times"),
        ("time_s,speed_kmh\n0,0\n1,0\n2,0\n3,0", "moves only 0 m"),
        ("time_s,speed_kmh\n0,fast\n1,fast\n2,slow", "row 2, column 'speed_kmh'"),
        ("time_s,speed_kmh\n0,100\n600,100\n1200,100", "the line made is 20000 m long"),
        ("time_s,speed_kmh\n0,50\n1e8,50\n2e8,50\n3e8,50\n4e8,50", "Check the unit of its time"),
        ("time_s,speed_kmh,position_m\n0,10,0\n10,10,100\n20,10,200\n30,10,300", "3.6 times as fast"),
        ("time_s,speed_kmh,motor_1_current_a\n0,50,1\n1,50,1\n2,50,1", "motor_1_voltage"),
    ],
)
def test_a_log_that_cannot_be_used_is_named_with_the_cause(hills, unit, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        driven_trip(hills, unit, Source("day.csv", text.encode()))
    assert str(refusal.value).startswith("day")


def test_there_and_back_in_one_log_is_two_trips(hills, unit, columns):
    both = {name: np.r_[values, values[::-1]] for name, values in columns.items()}
    with pytest.raises(InputError, match="this has 2"):
        driven_trip(hills, unit, as_source(both | {"time_s": np.arange(both["time_s"].size * 1.0)}))


@pytest.mark.parametrize(
    ("text", "message"), [("gear_ration = 3", "gear_ratio"), ("c_m = 130", "go together"), ("count = 0", "count")]
)
def test_a_wrong_motor_file(text, message):
    with pytest.raises(InputError, match=message):
        read_drive(Source("motors.toml", text.encode()))


def damaged_log(run, rng):
    columns = run.columns("position_m", "energy_kwh", step_s=rng.choice([0.5, 1, 3, 20]))
    first = rng.integers(columns["time_s"].size - 3)
    part = slice(first, first + rng.choice([3, 5, 12, 60, 2000]))
    time, speed, position, meter = (values[part] for values in columns.values())
    for values in (time, speed, position, meter):
        for _ in range(rng.integers(3)):
            at = rng.integers(values.size)
            span = slice(at, at + rng.choice([1, 4, 40, 2000]))
            values[span] = values[span] * rng.choice([0, 1, 1, -1, 1e6]) + rng.choice([0, 30, -5000, np.nan])
    channels = {"speed_m_s": speed / 3.6, "position_m": position, "energy_j": meter * 3.6e6}
    channels |= {"latitude_deg": 50 + position / 111_200, "longitude_deg": 0 * position + 30}
    return Log("damaged", time, **{name: values for name, values in channels.items() if rng.random() < 0.65})


@pytest.mark.filterwarnings("error")
def test_any_damage_gives_finite_figures_or_a_refusal(hills, unit, unit_run):
    reported = 0
    for seed in range(300):
        try:
            trip = figures(hills, unit, damaged_log(unit_run, np.random.default_rng(seed)))
        except InputError:
            continue
        json.dumps(trip.to_dict(), allow_nan=False)
        assert 0 <= trip.from_m < trip.from_m + trip.distance_m <= 20_000 + 1e-6, seed
        reported += 1
    assert reported > 100
