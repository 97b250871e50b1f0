"""The air brake of a makeup, with the handling rules that its file does not set. All of those are estimates."""

from dataclasses import replace
from typing import Any, Final

import numpy as np

from ..common.units import KILO, KMH, Array, G
from . import braking
from .air_brake import Brakes, BrakeStep
from .curve import BySpeed
from .makeup import Makeup

_FIRST_STEP_SHARE: Final = 0.3  # of the emergency force
_REDUCTIONS_KGF_CM2: Final = {  # step 1, step 2 and full service: as usual, and in frost
    "loaded": ((0.7, 1.1, 1.6), (0.9, 1.4, 1.7)),
    "empty": ((0.5, 0.9, 1.6), (0.7, 1.2, 1.7)),
    "passenger": ((0.4, 1.0, 1.6), (0.6, 1.1, 1.7)),
}
KGF_CM2_KPA: Final = 98.1
_POWER_TO_BRAKE_S: Final = {"freight": 10.0, "passenger": 5.0, "electro-pneumatic": 5.0}
_FREIGHT: Final = {"holds_speed": False, "recharge_s": 60.0, "release_to_power_s": 60.0}
_CYCLED_STEPS: Final = {"eases": False, "longest_step_s": 150.0, "restart_wait_s": 90.0}
_FREIGHT_RELEASE: Final = ((300.0, 1500.0), (20.0, 60.0))  # the train's length in m, and the time in s
_RELEASE_S: Final = {"passenger": 10.0, "electro-pneumatic": 4.0}
_LOCOMOTIVE_AXLE_FORCE_N: Final = {"electric": 137 * KILO, "diesel": 118 * KILO}  # calculated shoe force
_HOLDING_FRICTION: Final = 0.25


def brakes_of(makeup: Makeup, mass_kg: float, top_m_s: float) -> Brakes:
    brake = makeup.brake
    if brake.ratio is None:
        force = brake.force_n or (brake.deceleration_m_s2 or 0.0) * mass_kg * makeup.rotating_mass_factor
        ideal = Brakes(np.array([0.0, top_m_s]), np.full(2, force), steps=_steps(makeup))
        return replace(ideal, **(_locomotive_brake(makeup, usual=False) | dict(brake.handling)))
    speeds = _speeds(top_m_s)
    emergency = BySpeed(speeds, braking.specific_brake_force(speeds, brake.ratio, brake.friction))
    level_s, grade_s = braking.preparation_constants(brake.kind, makeup.axles)
    rules: dict[str, Any] = {"preparation_s": float(level_s), "power_to_brake_s": _POWER_TO_BRAKE_S[brake.kind]}
    if brake.kind == "freight":
        rules |= _FREIGHT
        rules["min_release_speed_m_s"] = 20 * KMH if makeup.axles > 300 else 0.0
        if _all_empty(makeup):
            rules["test_drop_m_s"] = 5 * KMH
    if brake.stepped:
        rules["release_s"] = _RELEASE_S.get(brake.kind) or float(np.interp(makeup.length_m, *_FREIGHT_RELEASE).round())
        if not brake.handling.get("holds_speed", brake.kind != "freight"):
            rules |= _CYCLED_STEPS
    rules |= _locomotive_brake(makeup, usual=brake.stepped)
    force = emergency.values * brake.service_share * mass_kg * G
    brakes = replace(Brakes(speeds, force, emergency=emergency, steps=_steps(makeup)), **(rules | dict(brake.handling)))
    return replace(brakes, preparation_grade_s=grade_s * brakes.preparation_s / level_s)


def _speeds(top_m_s: float) -> Array:
    return np.r_[np.arange(0.0, 30.0, 1.0), np.arange(30.0, max(top_m_s / KMH, 30.0) + 5, 2.5)] * KMH


def _all_empty(makeup: Makeup) -> bool:
    return bool(makeup.wagons) and all(group.empty for group in makeup.wagons)


def _steps(makeup: Makeup) -> tuple[BrakeStep, ...]:
    """Step 2 is the service force. Where the file changes that, the reductions follow the shares."""
    brake, conditions = makeup.brake, makeup.conditions
    if not brake.stepped:
        return ()
    usual = (_FIRST_STEP_SHARE, braking.SERVICE_SHARE[brake.kind], braking.FULL_SERVICE_SHARE)
    second = usual[1] if brake.ratio is None else brake.service_share
    shares = brake.step_shares or (min(usual[0], 0.6 * second), second, max(usual[2], second))
    load = "passenger" if brake.kind != "freight" else "empty" if _all_empty(makeup) else "loaded"
    frost = conditions.season == "winter" or (conditions.air_c or 0.0) < 0
    by_share = np.interp(shares, usual, _REDUCTIONS_KGF_CM2[load][frost]).round(1) * KGF_CM2_KPA
    reductions = brake.reductions_kpa or by_share.round()
    return tuple(BrakeStep(share / shares[1], float(kpa)) for share, kpa in zip(shares, reductions, strict=True))


def _locomotive_brake(makeup: Makeup, *, usual: bool) -> dict[str, Any]:
    """The fields of `Brakes` for the locomotives' own brake. With no wagons, that is the train's brake."""
    head, at_rest_n = makeup.locomotive, makeup.brake.locomotive_force_n
    if at_rest_n is None and usual and makeup.wagons:
        at_rest_n = _HOLDING_FRICTION * head.axles * _LOCOMOTIVE_AXLE_FORCE_N[head.energy.kind]
    if not at_rest_n:
        return {}
    speeds = _speeds(head.max_speed_m_s)
    fade = np.minimum(braking.calculated_friction(speeds) / _HOLDING_FRICTION, 1.0)
    force = np.minimum(at_rest_n * makeup.locomotives * fade, makeup.compression_limit_n)
    return {"locomotive_n": BySpeed(speeds, force), "locomotive_top_m_s": 30 * KMH, "locomotive_longest_s": 60.0}
