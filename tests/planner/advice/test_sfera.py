import pytest

from coastpoint.planner.advice.messages import Advice, Change
from coastpoint.planner.advice.sfera import iso_duration, sfera_advice


def test_the_present_and_the_next_advice_share_an_edge():
    stop = Change("air_brake", None, 850.0, 50.0, target_speed_kmh=0.0)
    advice = Advice("coast", target_speed_kmh=57.8, delay_s=30.0, next=stop, position_m=17000.0, speed_kmh=63.0)
    assert sfera_advice(advice) == {
        "C_DAS_C_Advice": [
            {
                "adviceType": "CoastingAdvice",
                "reasonCode": "energyOptimisation",
                "startValidity": {"location": 17000.0},
                "endValidity": {"location": 17850.0},
                "optimalSpeed": 57,
            },
            {"adviceType": "StopAdvice", "reasonCode": "energyOptimisation", "startValidity": {"location": 17850.0}},
        ],
        "PositionSpeed": {"location": 17000.0, "speed": 63.0},
        "Delay": "PT0M30S",
    }


@pytest.mark.parametrize(
    ("advice", "kind"),
    [
        (Advice("traction", "P", target_speed_kmh=70), "AccelerationAdvice"),
        (Advice("hold", target_speed_kmh=79.5), "ConstantspeedAdvice"),
        (Advice("electric_brake", target_speed_kmh=40), "ElectricalBrakingAdvice"),
        (Advice("air_brake", target_speed_kmh=40), "OperationalBrakingAdvice"),
        (Advice(None, reason="dwell", departure_in_s=20), "DepartureAdvice"),
        (Advice(None, reason="arrived"), "EndOfAdvice"),
        (Advice(None, reason="signal"), "DeleteAdvice"),
    ],
)
def test_advice_types(advice, kind):
    assert sfera_advice(advice)["C_DAS_C_Advice"][0]["adviceType"] == kind


@pytest.mark.parametrize(("seconds", "text"), [(90, "PT1M30S"), (-5.2, "-PT0M5S"), (-0.3, "PT0M0S"), (59.7, "PT1M0S")])
def test_durations(seconds, text):
    assert iso_duration(seconds) == text
