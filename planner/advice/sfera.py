"""Advice in the vocabulary of SFERA (UIC IRS 90940), as JSON-ready values. Only its names are used, not its schema."""

import math
from typing import Any, Final

from .messages import Advice, Change

_ADVICE_TYPES: Final = {
    "traction": "AccelerationAdvice",
    "hold": "ConstantspeedAdvice",
    "coast": "CoastingAdvice",
    "electric_brake": "ElectricalBrakingAdvice",
    "air_brake": "OperationalBrakingAdvice",
}


def sfera_advice(advice: Advice) -> dict[str, Any]:
    """The present advice and the next, each with the stretch on which it holds, and the train's place and delay."""
    document: dict[str, Any] = {"C_DAS_C_Advice": _items(advice)}
    if advice.position_m is not None:
        document["PositionSpeed"] = {"location": advice.position_m, "speed": advice.speed_kmh}
    if advice.delay_s is not None:
        document["Delay"] = iso_duration(advice.delay_s)
    return document


def iso_duration(seconds: float) -> str:
    """A signed duration in whole seconds: 90 is PT1M30S."""
    minutes, rest = divmod(abs(round(seconds)), 60)
    return f"{'-' if round(seconds) < 0 else ''}PT{minutes}M{rest}S"


def _items(advice: Advice) -> list[dict[str, Any]]:
    if advice.regime is None:
        if advice.reason == "dwell":
            return [{"adviceType": "DepartureAdvice", "departureIn": iso_duration(advice.departure_in_s or 0.0)}]
        kind = "EndOfAdvice" if advice.reason == "arrived" else "DeleteAdvice"
        return [{"adviceType": kind, "reasonCode": "endOfReason", "text": advice.reason}]
    here = advice.position_m or 0.0
    items = [_item(advice, here, late=bool(advice.unrecoverable_s))]
    if advice.next is not None:
        change_m = round(here + advice.next.in_m, 1)
        items[0]["endValidity"] = {"location": change_m}
        items.append(_item(advice.next, change_m, late=bool(advice.unrecoverable_s)))
    return items


def _item(step: Advice | Change, from_m: float, *, late: bool) -> dict[str, Any]:
    stopping = step.regime == "air_brake" and step.target_speed_kmh == 0
    item: dict[str, Any] = {
        "adviceType": "StopAdvice" if stopping else _ADVICE_TYPES[step.regime or ""],
        "reasonCode": "fixedTime" if late else "energyOptimisation",
        "startValidity": {"location": from_m},
    }
    if not stopping and step.target_speed_kmh is not None:
        item["optimalSpeed"] = math.floor(step.target_speed_kmh)
    if step.notch is not None:
        item["text"] = step.notch
    return item
