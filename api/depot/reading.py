"""What was understood of a line or a train, and trains made to order. These run in workers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.units import KILO, TONNE
from ...models.readers import revised, train_toml
from ...models.train import Train
from ...routes.line import Line
from ..plans.order import Order, line_of, train_of

MAP_M, MAP_PIXELS = 2.0, 10_000  # how closely the map follows the track
_OF_THE_LOAD = ("count", "share_percent", "mass_t", "axle_load_t", "empty")


def read_line(order: Order, line_km: float) -> tuple[Line, dict[str, Any]]:
    from ...planner.output.line_report import describe

    line = line_of(order)
    if line.length_m > 10 * line_km * KILO:
        raise InputError(f"{line.name}: the line is {line.length_m / KILO:,.0f} km long. Keep it in sections.")
    drawn = line.track.thinned(max(MAP_M, line.length_m / MAP_PIXELS)) if line.track else None
    return line, describe(line) | {"chainage": line.chainage.stretches, "pickets": line.chainage.pickets, "map": drawn}


def describe_train(order: Order) -> dict[str, Any]:
    from ...planner.output.train_report import describe

    return describe(train_of(order))


def compose(document: Mapping[str, Any]) -> bytes:
    """A train file from the library's names."""
    return train_toml(document).encode()


def remake(order: Order, mass_t: float | None, wagons: int | None, locomotive: str | Order | None) -> bytes:
    """The file of a usual train with today's mass, wagons and locomotive: a class, or that of another train."""
    train, keys = train_of(order), dict[str, Any]()
    if train.makeup is None:
        raise InputError(f"{train.name} cannot be changed.")
    if isinstance(locomotive, Order):
        other = train_of(locomotive)
        keys |= {"locomotive": other.makeup and other.makeup.document["locomotive"], "name": other.locomotive}
    elif locomotive:
        keys |= {"locomotive": locomotive, "name": locomotive}
    if wagons is not None:
        mass_t = mass_t or train.consist_mass_kg / TONNE
        keys["wagons"] = _wagons(train, wagons, mass_t)
    return train_toml(revised(train, mass_t=mass_t, **keys)).encode()


def _wagons(train: Train, count: int, mass_t: float) -> list[dict[str, Any]]:
    """So many of the usual wagons in the usual mix, loaded to make up the mass."""
    if train.makeup is None or not train.makeup.wagons:
        raise InputError(f"{train.name} has no wagons, so their number cannot be changed.")
    tables = [each for each in train.makeup.document["wagons"] if each.get("count", each.get("share_percent", 1))]
    usual = np.array([(group.count, group.mass_kg / TONNE) for group in train.makeup.wagons])
    counts = np.diff(np.r_[0, np.round(usual[:, 0].cumsum() / usual[:, 0].sum() * count)])
    masses_t = usual[:, 1] * mass_t / (counts @ usual[:, 1])
    return [
        {key: value for key, value in table.items() if key not in _OF_THE_LOAD} | {"count": int(n), "mass_t": each_t}
        for table, n, each_t in zip(tables, counts.tolist(), masses_t.tolist(), strict=True)
        if n
    ]
