"""The safe descent speed on the electric brake, from a power rating or from a train's own braking curve."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import ImpossibleRunError, InputError
from ...common.units import KILO, KMH, PERMILLE, TONNE
from ...models.calc import descent as method
from ...models.train import Resistance, Train
from .result import Field, Listing, Sheet, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROW = (
    Field("speed_kmh", "Speed, km/h", ".0f"),
    Field("brake_kn", "Brake force, kN"),
    Field("grade_permille", "Steepest descent held, ‰"),
)


@dataclass(frozen=True)
class Vehicle:
    name: str
    mass_kg: float
    braked_mass_kg: float  # on the driven axles
    resistance: Resistance
    top_m_s: float
    notes: tuple[str, ...] = ()


def tram(mass_kg: float, top_m_s: float | None) -> Vehicle:
    note = "The vehicle is taken for a tram: all axles driven, and 4.3 + 0.0036·v² N/kN. For a train, give --train."
    top_m_s = top_m_s or method.TRAM_ENTRY_SPEED_M_S
    return Vehicle(f"{mass_kg / TONNE:g} t", mass_kg, mass_kg, method.tram_resistance(mass_kg), top_m_s, (note,))


def vehicle_of(train: Train, top_m_s: float | None) -> Vehicle:
    top_m_s = min(top_m_s or train.max_speed_m_s, train.max_speed_m_s)
    braked_kg = train.locomotive_mass_kg or train.mass_kg
    return Vehicle(train.name, train.mass_kg, braked_kg, train.powered_resistance, top_m_s, train.notes)


def by_power(vehicle: Vehicle, fall: float, power_w: float, adhesion: float, rated_m_s: float | None) -> Sheet:
    """The motors brake with their rated power, within adhesion and, if the rated speed is known, the current limit."""
    limits = {"adhesion": method.adhesion_limit_n(vehicle.braked_mass_kg, adhesion)}
    if rated_m_s is not None:
        limits["the current limit"] = method.current_limit_n(power_w, rated_m_s)
    uncapped = method.power_limited_speed_m_s(power_w, vehicle.mass_kg, vehicle.resistance, fall)
    speed = min(uncapped or vehicle.top_m_s, vehicle.top_m_s)
    needed_n = float(method.surplus_n(speed, vehicle.mass_kg, vehicle.resistance, fall))
    for cause, most_n in limits.items():
        if needed_n > most_n:
            raise ImpossibleRunError(
                f"the electric brake alone cannot hold {vehicle.name} on {fall / PERMILLE:g} ‰ at any speed: that "
                f"takes {needed_n / KILO:.1f} kN, and {cause} allows {most_n / KILO:.1f} kN. "
                "Use the friction brake too."
            )
    figures = [
        (Field("uncapped_speed_kmh", "By motor power alone, km/h"), np.inf if uncapped is None else uncapped / KMH),
        (Field("specific_power_kw_t", "Specific power, kW/t", ".2f"), power_w / vehicle.mass_kg),
        (Field("adhesion_limit_kn", "Adhesion allows, kN"), limits["adhesion"] / KILO),
    ]
    notes = ["The resistors or the line must be able to take the whole power."]
    if rated_m_s is None:
        notes.append("The motors' current is not checked. Give --rated-kmh for that.")
    else:
        figures.append((Field("current_limit_kn", "The current limit allows, kN"), limits["the current limit"] / KILO))
    cause = "top speed" if speed == vehicle.top_m_s else "motor power"
    return _sheet(vehicle, fall, speed, cause, lambda v: min(power_w / v, *limits.values()), figures, notes)


def by_curve(vehicle: Vehicle, fall: float, train: Train) -> Sheet:
    if (brake := train.electric_brake) is None:
        raise InputError(f"{train.name} has no electric brake in its file. Add one, or give its power with --power-kw.")
    band = method.held_speeds_m_s(brake, vehicle.mass_kg, vehicle.resistance, fall, vehicle.top_m_s)

    def force_n(speed_m_s: float) -> float:
        return float(np.interp(speed_m_s, brake.speed_m_s, brake.effort_n, left=0.0, right=0.0))

    if band is None:
        speeds = np.linspace(0, vehicle.top_m_s, 200)
        most = max(method.steepest_fall(v, force_n(v), vehicle.mass_kg, vehicle.resistance) for v in map(float, speeds))
        raise ImpossibleRunError(
            f"the electric brake alone cannot hold {vehicle.name} on {fall / PERMILLE:g} ‰ at any speed: it holds "
            f"{most / PERMILLE:.1f} ‰ at most. Use the air brake too, or a smaller mass."
        )
    figures = [(Field("lowest_speed_kmh", "Lowest speed held, km/h"), band[0] / KMH)]
    notes = ["The train's braking curve is an estimate."] if brake.estimated else []
    cause = "top speed" if band[1] == vehicle.top_m_s else "braking curve"
    return _sheet(vehicle, fall, band[1], cause, force_n, figures, notes)


def _sheet(
    vehicle: Vehicle,
    fall: float,
    speed_m_s: float,
    cause: str,
    force_n: Callable[[float], float],
    figures: list[tuple[Field, float]],
    notes: list[str],
) -> Sheet:
    def held_permille(speed: float) -> float:
        return method.steepest_fall(speed, force_n(speed), vehicle.mass_kg, vehicle.resistance) / PERMILLE

    top_kmh = vehicle.top_m_s / KMH
    speeds_kmh = [*range(10, int(top_kmh - 0.5) + 1, 10), top_kmh]
    rows = [(float(v), force_n(v * KMH) / KILO, held_permille(v * KMH)) for v in speeds_kmh]
    needed_n = max(float(method.surplus_n(speed_m_s, vehicle.mass_kg, vehicle.resistance, fall)), 0.0)
    answer: list[tuple[Field, Value]] = [
        (Field("speed_kmh", "Safe speed, km/h"), speed_m_s / KMH),
        (Field("limited_by", "Limited by"), cause),
        (Field("brake_kn", "Brake force needed, kN"), needed_n / KILO),
    ]

    def draw(figure: "Figure") -> None:
        axes, speeds = figure.subplots(), np.linspace(0.005, 1, 300) * vehicle.top_m_s
        held = [held_permille(float(v)) for v in speeds]
        axes.fill_between(speeds / KMH, held, alpha=0.15)
        axes.plot(speeds / KMH, held, label="steepest descent that the electric brake holds")
        axes.axhline(fall / PERMILLE, color="C3", ls="--", label=f"this descent, {fall / PERMILLE:g} ‰")
        axes.plot(
            speed_m_s / KMH, fall / PERMILLE, "ko", clip_on=False, label=f"safe speed, {speed_m_s / KMH:.1f} km/h"
        )
        axes.set(xlabel="Speed, km/h", ylabel="Descent, ‰", xlim=(0, top_kmh), ylim=(0, None))
        figure.legend(loc="outside lower center", ncols=3, frameon=False)

    title = f"Electric brake alone: {vehicle.name} down {fall / PERMILLE:g} ‰"
    return Sheet(title, answer + figures, [Listing("speeds", "By speed", _ROW, rows)], draw, (*notes, *vehicle.notes))
