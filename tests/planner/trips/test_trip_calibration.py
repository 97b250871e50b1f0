import numpy as np
import pytest
from logbook import as_source, driven_trip, made_line

from coastpoint.common.files import Source
from coastpoint.models.readers import read_train, revised
from coastpoint.planner import InputError
from coastpoint.planner.trips.calibration import calibrate


def fitted(line, train, *logs, only=None):
    return calibrate(train, [driven_trip(line, train, log) for log in logs], only)


@pytest.mark.parametrize("off", [1.15, 0.85])
@pytest.mark.parametrize("kind", ["notched", "stepless"])
def test_a_resistance_that_is_15_percent_off(textbook, vl10, vl10_run, hills, unit, unit_run, kind, off):
    line, truth, run = (textbook, vl10, vl10_run) if kind == "notched" else (hills, unit, unit_run)
    result = fitted(line, revised(truth, resistance_factor=off), run.log("energy_kwh"))
    assert result.separable
    assert abs(result.resistance.factor - 1 / off) < result.resistance.margin
    assert result.efficiency.factor == pytest.approx(1, abs=0.01)
    assert result.error_after_percent < result.error_before_percent / 2

    written = read_train(Source("fitted.toml", result.toml().encode()))
    assert written.resistance_n(20, powered=False) == pytest.approx(truth.resistance_n(20, powered=False), rel=0.03)


def test_both_factors_from_voltage_and_current(hills, unit, unit_run):
    wrong = revised(unit, resistance_factor=1.2, efficiency_factor=1.06)
    logs = [unit_run.log("line_voltage_v", "line_current_a", seed=seed) for seed in (1, 2)]
    result = fitted(hills, wrong, *logs, unit_run.log())
    assert result.train.makeup.resistance_factor == pytest.approx(1, abs=0.03)
    assert result.train.makeup.efficiency_factor == pytest.approx(1, abs=0.01)
    assert (result.trips, result.notes) == (2, ["1 of the logs have no meter, and were left out."])


def test_steady_running_cannot_separate_them(unit):
    time = np.arange(1500.0)
    power_w = 1.15 * float(unit.resistance_n(25, powered=True)) * 25 / 0.86 + unit.auxiliary_rate
    speed = 90 + np.random.default_rng(0).normal(0, 0.3, time.size)
    log = as_source({"time_s": time, "speed_kmh": speed, "energy_kwh": power_w * time / 3.6e6})
    result = fitted(made_line(40_000), unit, log)
    assert (result.separable, result.resistance, result.train) == (False, None, None)
    assert "cannot separate" in result.verdict
    assert (result.resistance_alone.factor, result.efficiency_alone.factor) == pytest.approx((1.15, 1 / 1.15), rel=0.01)
    with pytest.raises(InputError, match="cannot separate"):
        result.toml()

    chosen = fitted(made_line(40_000), unit, log, only="resistance").train.makeup
    assert (chosen.resistance_factor, chosen.efficiency_factor) == pytest.approx((1.15, 1), rel=0.01)


def test_one_reading_for_the_whole_trip_cannot_separate_them(hills, unit, unit_run):
    columns = unit_run.columns("energy_kwh")
    columns["energy_kwh"][1:-1] = np.nan
    result = fitted(hills, revised(unit, resistance_factor=0.85), as_source(columns))
    assert (result.separable, result.stretches) == (False, 1)
    assert result.resistance_alone.factor == pytest.approx(1 / 0.85, rel=0.05)


def test_there_must_be_a_meter(hills, unit, unit_run):
    with pytest.raises(InputError, match="needs a meter"):
        fitted(hills, unit, unit_run.log())
