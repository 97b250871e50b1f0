import numpy as np
import pytest

from coastpoint.common.units import KMH
from coastpoint.models.calc import motor

PLATE = motor.Nameplate(620e3, 1500, 890 * motor.RPM, 3.83)


def test_published_variants(worked):
    case = worked("motor-characteristic")
    for name, given in case["inputs"]["variants"].items():
        constant = motor.machine_constant(given["poles_2p"], given["parallel_paths_2a"], given["armature_conductors"])
        plate = motor.Nameplate(
            given["rated_shaft_power_kW"] * 1e3,
            given["rated_voltage_V"],
            given["rated_speed_rpm"] * motor.RPM,
            given["gear_ratio"],
            constant=constant,
        )
        curve = motor.characteristic(plate)
        found = {
            "rated_current_A": plate.current_a,
            "resistance_ohm": plate.resistance_ohm,
            "C_n": constant * motor.RPM,
            "C_M": constant,
            "rated_flux_Wb": plate.flux_wb,
            "current_A": curve.current_a,
            "flux_Wb": curve.flux_wb,
            "shaft_speed_rpm": curve.shaft_rad_s / motor.RPM,
            "speed_kmh": curve.speed_m_s / KMH,
            "motor_effort_kN": curve.motor_effort_n / 1e3,
            "locomotive_effort_kN": curve.effort_n / 1e3,
        }
        for key, value in case["recomputed"][name].items():
            assert found[key] == pytest.approx(value, rel=case["tolerance"]["against_recomputed_rel"]), (name, key)


def test_rim_power_at_the_rating():
    curve = motor.characteristic(PLATE, np.array([1.0]))
    assert curve.motor_effort_n * curve.speed_m_s == pytest.approx([0.9659 * 620e3], rel=1e-4)


def test_voltage_and_winding_data_cancel_out_of_speed_and_effort():
    one = motor.characteristic(PLATE)
    other = motor.characteristic(motor.Nameplate(620e3, 750, 890 * motor.RPM, 3.83, constant=150))
    assert other.speed_m_s == pytest.approx(one.speed_m_s)
    assert other.effort_n == pytest.approx(one.effort_n)


def test_lower_voltage_moves_the_speed_and_keeps_the_effort():
    full, half = motor.characteristic(PLATE), motor.characteristic(PLATE, voltage_share=0.5)
    assert half.effort_n == pytest.approx(full.effort_n)
    assert half.speed_m_s[3] / full.speed_m_s[3] == pytest.approx((0.5 - 0.04) / (1 - 0.04))
