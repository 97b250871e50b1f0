"""Rows as the orders that the compiled driver follows."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...common.units import KMH, Array
from ...models.train import Train
from ...solvers.simulation.rehearsal import layout as at
from ...solvers.simulation.rehearsal.course import FIRST_NAMED, curve_names
from ...solvers.simulation.rehearsal.layout import Orders
from ..card_record import Instruction

_ACTIONS = {
    "coast": at.COAST,
    "traction": at.POWER,
    "hold": at.HOLD,
    "electric_brake": at.ELECTRIC,
    "air_brake": at.AIR,
}
_CLEARLY_KMH = 2.0  # a brake that is to take off more is not needed by a train that is already that slow

Fields = dict[str, Any]


class OrderWriter:
    """The notches, groupings and steps that the rows name must be the train's own."""

    def __init__(self, train: Train, service_step: int, *, attentive: bool = False) -> None:
        pulling, braking = curve_names(train)
        self._pulling = {name: FIRST_NAMED + index for index, name in enumerate(pulling)}
        self._braking = {name: FIRST_NAMED + len(pulling) + index for index, name in enumerate(braking)}
        self._service_step, self._attentive = service_step, attentive
        self._written: dict[int, tuple[Instruction, bytes]] = {}  # by identity, as a row is slow to hash

    def orders(self, rows: Sequence[Instruction]) -> Orders:
        parts = [self._orders_of(row) for row in rows]
        orders: Any = np.frombuffer(bytearray().join(parts), at.ORDER)  # numpy is slow to join records
        orders["row"] = np.repeat(np.arange(len(rows)), [len(part) // at.ORDER.itemsize for part in parts])
        return orders

    def _orders_of(self, row: Instruction) -> bytes:
        if id(row) not in self._written:
            parts = list(self._parts(row))
            orders = np.zeros(len(parts), at.ORDER)
            for index, fields in enumerate(parts):
                for name, value in fields.items():
                    orders[name][index] = value
            self._written[id(row)] = row, orders.tobytes()
        return self._written[id(row)][1]

    def _parts(self, row: Instruction) -> Iterator[Fields]:
        order = self._setting(row) | _watched(row) | {"from_m": row.from_m, "to_m": row.to_m}
        for notch, up_to_kmh in row.via:
            yield order | {"curve": self._pulling[notch], "sense": 1, "until": up_to_kmh * KMH}
        if row.regime == "traction" and row.hold_kmh is not None:
            yield order | {"sense": 1, "until": row.hold_kmh * KMH}
            order |= {"action": at.HOLD, "curve": at.FULL_POWER, "share": 1.0, "current": 0.0}
        elif row.ends in ("speed", "either"):
            order |= {"sense": -1 if order["action"] >= at.ELECTRIC else 1, "until": row.to_kmh * KMH}
            order["needless"] = row.purpose is None and row.to_kmh < row.from_kmh - _CLEARLY_KMH
        yield order | {"to_m": math.inf if row.ends == "speed" else row.to_m, "stops": row.ends == "stop"}

    def _setting(self, row: Instruction) -> Fields:
        action = at.LOCOMOTIVE if row.purpose == "locomotive_brake" else _ACTIONS[row.regime]
        curve = at.FULL_ELECTRIC if action == at.ELECTRIC else at.FULL_POWER
        part = row.effort_percent is not None
        by_current = part and row.current_a is not None and row.notch is None
        if row.notch is not None:
            curve = self._pulling[row.notch]
        elif by_current and row.grouping is not None:
            curve = (self._braking if action == at.ELECTRIC else self._pulling).get(row.grouping, curve)
        held_by = row.held_by or "both"
        return {
            "action": action,
            "curve": curve,
            "share": (100.0 if row.effort_percent is None else row.effort_percent) / 100,
            "current": sum(row.current_a or ()) / 2 if by_current else 0.0,
            "step": (row.brake_step or self._service_step) * (action == at.AIR),
            "hold": (row.hold_kmh or 0.0) * KMH,
            "pulls": held_by in ("power", "both"),
            "electric": row.hold_kmh is not None and held_by != "power",
            "air": held_by in ("air_brake", "both"),
            "releases": row.releases,
            "attentive": self._attentive,
            "wait_s": row.wait_s or 0.0,
        }


def _watched(row: Instruction) -> Fields:
    low, high = row.between_kmh or (0.0, 0.0)
    fields = {"low": low * KMH, "high": high * KMH, "power_below": (row.power_below_kmh or 0.0) * KMH}
    for proviso in (proviso for proviso in row.provisos if proviso.at_m is None):
        fields |= {"brake_above": proviso.above_kmh * KMH, "brake_to": proviso.to_kmh * KMH}
    return fields


def checkpoints(rows: Sequence[Instruction]) -> Array:
    found = ((p.at_m, p.above_kmh * KMH, p.to_kmh * KMH) for row in rows for p in row.provisos if p.at_m is not None)
    return np.array(sorted(found), float).reshape(-1, 3)
