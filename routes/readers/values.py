"""Checked values for the lines that come as documents, and not as tables."""

from typing import Any

from ...common.files import Fields, shown
from .checks import MAX_GRADIENT, MAX_SPEED_M_S, MIN_RADIUS_M, MIN_SPEED_M_S, NO_SPEED, TOO_STEEP, TOO_TIGHT


def speed(fields: Fields, key: str, value: Any, factor: float) -> float:
    if not MIN_SPEED_M_S <= (speed_m_s := fields.as_number(value, key) * factor) <= MAX_SPEED_M_S:
        raise fields.error(key, f"{shown(value)} {NO_SPEED}")
    return speed_m_s


def gradient(fields: Fields, key: str, value: Any, factor: float) -> float:
    if abs(slope := fields.as_number(value, key) * factor) > MAX_GRADIENT:
        raise fields.error(key, f"{shown(value)} {TOO_STEEP}")
    return slope


def curvature(fields: Fields, key: str, radius: Any, factor: float) -> float:
    """Signed, from a radius. Both 0 and infinity are straight track."""
    if str(radius).strip().lower().lstrip("+-") in ("inf", "infinity"):
        return 0.0
    if 0 < abs(radius_m := fields.as_number(radius, key) * factor) < MIN_RADIUS_M:
        raise fields.error(key, f"{shown(radius)} {TOO_TIGHT}")
    return 1 / radius_m if radius_m else 0.0


def row(fields: Fields, key: str, value: Any, names: tuple[str, ...]) -> list[Any]:
    if not isinstance(value, list) or len(value) != len(names):
        raise fields.error(key, f"must be [{', '.join(names)}], not {shown(value)}.")
    return value
