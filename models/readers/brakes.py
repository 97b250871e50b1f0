"""The `[brakes]` table of a train file."""

from dataclasses import replace
from typing import Any, Final, get_args

import numpy as np

from ...common.units import KILO, KMH
from .. import braking, stopping
from ..makeup import AirBrake, Locomotive, WagonGroup
from .locomotive import TOP_KMH
from .section import Section

_HANDLING: Final = {  # key: the field of Brakes, its unit, its range
    "max_deceleration_m_s2": ("max_deceleration_m_s2", 1.0, 0.01, 5),
    "preparation_s": ("preparation_s", 1.0, 0, 120),
    "recharge_s": ("recharge_s", 1.0, 0, 600),
    "release_to_power_s": ("release_to_power_s", 1.0, 0, 600),
    "power_to_brake_s": ("power_to_brake_s", 1.0, 0, 120),
    "min_release_speed_kmh": ("min_release_speed_m_s", KMH, 0, 60),
    "test_drop_kmh": ("test_drop_m_s", KMH, 1, 40),
    "test_speed_kmh": ("test_speed_m_s", KMH, 5, 200),
    "release_s": ("release_s", 1.0, 0, 300),
    "longest_step_s": ("longest_step_s", 1.0, 30, 1e5),
    "restart_wait_s": ("restart_wait_s", 1.0, 0, 1200),
    "locomotive_brake_top_kmh": ("locomotive_top_m_s", KMH, 0, 200),
    "locomotive_brake_longest_s": ("locomotive_longest_s", 1.0, 0, 600),
}
FORCE_KEYS: Final = ("service_deceleration_m_s2", "service_force_kn", "braking_ratio")
_KEYS: Final = (
    *FORCE_KEYS, "friction", "kind", "service_share",
    "holds_speed", "eases", "steps", "step_shares", "reductions_kpa", "locomotive_brake_kn", "stopping_distances",
    *_HANDLING,
)  # fmt: skip
_LIGHT_ENGINE_RATIO: Final = 0.5  # an estimate


def read_air_brake(
    top: Section, head: Locomotive, groups: tuple[WagonGroup, ...], passenger: bool, ptr: bool, notes: list[str]
) -> AirBrake:
    table = top.table("brakes", _KEYS)
    brake = _force(table, head, groups, passenger, ptr, notes)
    shares, reductions = _by_step(table, "step_shares", 0.02, 1), _by_step(table, "reductions_kpa", 10, 400)
    stepped = table.flag("steps", ptr or bool(shares or reductions))
    if (shares or reductions) and not stepped:
        raise table.error("steps", "is false, so step_shares and reductions_kpa do nothing; remove one or the other")
    if shares and "service_share" in table and shares[1] != brake.service_share:
        raise table.error("step_shares", f"gives step 2 as {shares[1]:g}, and service_share differs; keep one")
    return replace(
        brake,
        service_share=shares[1] if shares else brake.service_share,
        stepped=stepped,
        step_shares=shares,
        reductions_kpa=reductions,
        locomotive_force_n=table.optional("locomotive_brake_kn", 0, 2000, KILO),
        distances=_distances(table, brake, head, ptr),
    )


def _by_step(table: Section, key: str, low: float, high: float) -> tuple[float, ...] | None:
    if key not in table:
        return None
    values = table.numbers(key, low, high, length=3)
    if (np.diff(values) <= 0).any():
        raise table.error(key, "must rise from step 1 to step 2 to full service")
    return tuple(values.tolist())


def _distances(table: Section, brake: AirBrake, head: Locomotive, ptr: bool) -> stopping.Distances | None:
    key = "stopping_distances"
    wanted = table.switch(key) is not False if key in table else ptr and brake.ratio is not None
    if not wanted:
        return None
    if brake.ratio is None:
        raise table.error(key, "needs a braking_ratio, from which the emergency force follows")
    if key not in table or table.switch(key):
        return stopping.usual_distances(head.max_speed_m_s, freight=brake.kind == "freight")
    rows = [
        stopping.Permitted(
            row.number("up_to_kmh", 5, TOP_KMH, TOP_KMH) * KMH,
            row.number("distance_m", 10, 20_000),
            row.number("steep_distance_m", 10, 20_000, row.number("distance_m", 10, 20_000)),
        )
        for row in table.tables(key, ("up_to_kmh", "distance_m", "steep_distance_m"), most=20)
    ]
    if not rows or (np.diff([row.up_to_m_s for row in rows]) <= 0).any():
        raise table.error(key, "needs rows whose up_to_kmh rises; false turns the rule off")
    return tuple(rows)


def _force(
    table: Section, head: Locomotive, groups: tuple[WagonGroup, ...], passenger: bool, ptr: bool, notes: list[str]
) -> AirBrake:
    handling: dict[str, Any] = table.given(_HANDLING)
    handling |= {key: table.flag(key) for key in ("holds_speed", "eases") if key in table}
    kind = table.choice("kind", get_args(braking.BrakeKind), "electro-pneumatic" if passenger else "freight")
    given = table.one_of(*FORCE_KEYS)
    if given not in (None, "braking_ratio"):
        if idle := [key for key in ("friction", "service_share") if key in table]:
            raise table.error(idle[0], f"goes with a braking_ratio, and does nothing beside {given}; remove one")
        force = table.optional("service_force_kn", 0.1, 1e6, KILO)
        deceleration = table.optional("service_deceleration_m_s2", 0.001, 5)
        return AirBrake(kind, None, force_n=force, deceleration_m_s2=deceleration, handling=handling)
    if given is None and not ptr:
        raise table.error("", "needs service_deceleration_m_s2 (an ideal brake) or braking_ratio (a shoe brake)")
    if given is None and "friction" in table:
        raise table.error("friction", "says in whose terms braking_ratio is stated; give that too, or remove it")
    if given is not None:
        ratio = table.number("braking_ratio", 0.02, 1.5)
    elif groups:
        force_n = sum(group.count * group.axles * group.axle_force_n for group in groups)
        ratio = braking.braking_ratio(force_n, sum(group.total_kg for group in groups))
        if ratio < 0.02:
            raise table.error("braking_ratio", "is missing, and the wagons' own shoe forces give next to none")
        notes.append(f"The braking ratio {ratio:.2f} follows from the wagons' brake modes, with every axle braked.")
    else:
        ratio = braking.least_passenger_ratio(head.max_speed_m_s) if head.multiple_unit else _LIGHT_ENGINE_RATIO
        notes.append(f"The braking ratio is taken as {ratio}.")
    friction = table.choice("friction", get_args(braking.Shoes), "cast iron")
    if friction != "composite" and ratio < braking.LEAST_FREIGHT_RATIO - 0.005:
        notes.append(
            "The braking ratio is under 0.33, the least for 90 km/h: check the speed that the train may run at."
        )
    share = table.number("service_share", 0.05, 1, braking.SERVICE_SHARE[kind])
    return AirBrake(kind, ratio, friction, share, handling=handling)
