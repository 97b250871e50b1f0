"""The consist mass for a ruling grade or for a line, and its checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import ImpossibleRunError, InputError
from ...common.units import KILO, KMH, PERMILLE, TONNE, Array, G
from ...models.calc import mass as method
from ...models.characteristic import upper_envelope
from ...models.resistance import specific_resistance
from ...models.train import Train
from ...routes.line import Line
from . import tonnage
from .hauler import Hauler
from .result import Field, Listing, Sheet, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHECK = (
    Field("check", "Check"),
    Field("mass_t", "Allows, t", ".0f"),
    Field("passes", "The norm passes"),
    Field("detail", ""),
)


@dataclass(frozen=True)
class Climb:
    gradient: float
    length_m: float
    entry_m_s: float


@dataclass(frozen=True)
class Checks:
    start_gradient: float | None = None  # None: level track, or a line's own stops
    siding_m: float | None = None
    climb: Climb | None = None


def hauler_of(train: Train, rated_effort_n: float | None = None, rated_speed_m_s: float | None = None) -> Hauler:
    makeup = train.makeup
    if makeup is None or not makeup.wagons or not train.locomotive_mass_kg:
        raise InputError(f"{train.name} is not a locomotive with wagons, so it has no mass norm. Add [[wagons]] to it.")
    envelope = upper_envelope(train.notches)

    def full_effort_n(speed_m_s: Array) -> Array:
        return np.interp(speed_m_s, envelope.speed_m_s, envelope.effort_n, right=0.0)

    speed = rated_speed_m_s or train.rated_speed_m_s
    if speed is None:
        raise InputError(
            f"{train.name} has no rated point. Give --rated-kmh, or add rated_speed_kmh and rated_effort_kn to its "
            "[locomotive]."
        )
    own_effort = train.rated_effort_n if rated_speed_m_s is None else None
    effort = rated_effort_n or own_effort or float(full_effort_n(np.array(speed)))
    if speed > train.max_speed_m_s:
        raise InputError(f"the rated speed is above the top speed of {train.max_speed_m_s / KMH:g} km/h. Lower it.")
    floor, shares = train.powered_resistance.floor_m_s, [g.total_kg / makeup.wagons_kg for g in makeup.wagons]
    a, b, c = map(float, np.array(shares) @ np.array([group.resistance for group in makeup.wagons]))

    def parts(speed_m_s: Array) -> tuple[Array, Array]:
        """The train's resistance, with its weather and calibration, shared between locomotives and wagons."""
        own = specific_resistance(makeup.locomotive.powered_resistance, speed_m_s, floor)
        hauled = specific_resistance((a, b, c), speed_m_s, floor)
        basic_n = (own * train.locomotive_mass_kg + hauled * train.consist_mass_kg) * G
        factor = train.resistance_n(speed_m_s, powered=True) / np.maximum(basic_n, 1e-9)
        return own * factor, hauled * factor

    haulage = method.Haulage(
        train.locomotive_mass_kg,
        effort,
        speed,
        lambda v: parts(v)[0],
        lambda v: parts(v)[1],
        full_effort_n,
        train.inertia_kg / train.mass_kg,
    )
    groups = list(zip(shares, makeup.wagons, strict=True))
    return Hauler(
        name=(f"{makeup.locomotives} × " if makeup.locomotives > 1 else "") + train.locomotive,
        haulage=haulage,
        wagons=tuple(method.WagonShare(share, group.mass_kg, group.length_m) for share, group in groups),
        starting_effort_n=float(envelope.effort_n[0]),
        starting_resistance=sum(share * group.starting_resistance for share, group in groups),
        train=train,
    )


def on_grade(hauler: Hauler, gradient: float, checks: Checks) -> Sheet:
    mass_kg = method.ruling_mass_kg(hauler.haulage, gradient)
    figures, listing = _checked(hauler, mass_kg, gradient, checks, (checks.start_gradient or 0.0, "the start"))

    def draw(figure: "Figure") -> None:
        axes = figure.subplots(1, 2 if checks.climb else 1, squeeze=False)[0]
        grades = np.linspace(gradient / 2, max(1.6 * gradient, 5 * PERMILLE), 100)
        ruling = [method.ruling_mass_kg(hauler.haulage, float(i)) / TONNE for i in grades]
        axes[0].plot(grades / PERMILLE, ruling, label="hauled at the rated speed")
        starting = [hauler.starting_mass_kg(float(i)) / TONNE for i in grades]
        axes[0].plot(grades / PERMILLE, starting, "--", label="started from rest on the grade")
        axes[0].plot(gradient / PERMILLE, mass_kg / TONNE, "ko", label=f"{mass_kg / TONNE:.0f} t")
        axes[0].set(xlabel="Reduced grade, ‰", ylabel="Consist mass, t", ylim=(0, None))
        axes[0].legend(loc="upper right")
        if climb := checks.climb:
            norm_kg = method.rounded_kg(mass_kg)
            distance, speed = method.momentum_run(hauler.haulage, norm_kg, climb.gradient, climb.entry_m_s)
            axes[1].plot(np.minimum(distance, 1e6), speed / KMH, label=f"{norm_kg / TONNE:.0f} t under full power")
            axes[1].axhline(hauler.haulage.rated_speed_m_s / KMH, color="C3", ls="--", label="rated speed")
            axes[1].axvline(climb.length_m, color="0.3", ls=":", label="summit")
            axes[1].set(xlabel=f"Distance up the {climb.gradient / PERMILLE:g} ‰ climb, m", ylabel="Speed, km/h")
            axes[1].set(xlim=(0, 1.3 * climb.length_m), ylim=(0, 1.1 * climb.entry_m_s / KMH))
            axes[1].legend(loc="lower left")

    title = f"Consist mass behind {hauler.name} on a ruling grade of {gradient / PERMILLE:g} ‰"
    return Sheet(title, figures, [listing], draw, _notes(hauler))


def on_line(hauler: Hauler, line: Line, checks: Checks) -> Sheet:
    """The through norm and the tonne-kilometre diagram."""
    sections = tonnage.sections(hauler, line)
    ruling = min(sections, key=lambda section: section.mass_kg)
    if math.isinf(ruling.mass_kg):
        raise ImpossibleRunError(f"{line.name} only falls, so no grade rules the mass. Try the other direction.")
    starts = [(s.start_gradient, s.origin) for s in sections if s.starts_from_rest]
    start = max(starts) if checks.start_gradient is None else (checks.start_gradient, "the start")
    figures, listing = _checked(hauler, ruling.mass_kg, ruling.gradient, checks, start)
    rushed_t = min(section.rushed_kg for section in sections) / TONNE
    figures.append((Field("ruling_section", "Ruling section"), ruling.name))
    figures.append((Field("rushed_mass_t", "Mass if every climb is rushed, t", ".0f"), rushed_t))
    notes = (
        f"Grades are means over the train's length of {hauler.length_m(ruling.mass_kg):.0f} m, with curves.",
        "The rushed mass counts on a clear run at the limits, and on power in neutral sections. Check it with `plan`.",
        *_notes(hauler),
        *line.notes,
    )
    title = f"Consist mass behind {hauler.name} on {line.name}"
    return Sheet(title, figures, [tonnage.listing(sections), listing], lambda f: tonnage.draw(f, line, sections), notes)


def _notes(hauler: Hauler) -> Sequence[str]:
    train = hauler.train
    notes = ["Masses are gross, without locomotives. The motors' heating is not checked here."]
    if train.banked_m:
        notes.append("The banker is left out.")
    if train.makeup and (heaviest := max(group.axle_load_kg for group in train.makeup.wagons)) > 33 * TONNE:
        notes.append(
            f"Some wagons come to {heaviest / TONNE:.0f} t per axle, which flatters the starting check. "
            "Give their `axles` in the train's file."
        )
    return [*notes, *train.notes]


def _checked(
    hauler: Hauler, mass_kg: float, gradient: float, checks: Checks, start: tuple[float, str]
) -> tuple[list[tuple[Field, Value]], Listing]:
    haulage, norm_kg = hauler.haulage, method.rounded_kg(min(mass_kg, method.HEAVIEST_KG))
    if mass_kg <= 0:
        raise ImpossibleRunError(
            f"{hauler.name} can haul nothing up {gradient / PERMILLE:.1f} ‰: its rated effort of "
            f"{haulage.rated_effort_n / KILO:.0f} kN does not lift its own weight. Check that the grade is per mille."
        )
    start_detail = f"{hauler.starting_effort_n / KILO:.0f} kN on {start[0] / PERMILLE:z.1f} ‰ at {start[1]}"
    limits = {"starting": (hauler.starting_mass_kg(start[0]), start_detail)}
    if checks.siding_m is not None:
        fitting_kg = method.siding_mass_kg(checks.siding_m, hauler.wagons, hauler.train.locomotive_length_m)
        needed_m = hauler.length_m(norm_kg) + method.STOPPING_ALLOWANCE_M
        limits["siding"] = (fitting_kg, f"the norm needs {needed_m:.0f} m of {checks.siding_m:g} m")
    if climb := checks.climb:
        if not haulage.rated_speed_m_s < climb.entry_m_s <= hauler.train.max_speed_m_s + 1e-9:
            raise InputError(
                f"--entry-kmh must lie above the rated speed of {haulage.rated_speed_m_s / KMH:g} km/h, and not above "
                f"the top speed of {hauler.train.max_speed_m_s / KMH:g} km/h."
            )
        distance, speed = method.momentum_run(haulage, norm_kg, climb.gradient, climb.entry_m_s)
        detail = f"the norm is down to the rated speed after {distance[-1]:.0f} m of {climb.length_m:g} m"
        if distance[-1] >= climb.length_m:
            detail = f"the norm tops the climb at {np.interp(climb.length_m, distance, speed) / KMH:.1f} km/h"
        limits["momentum"] = (method.momentum_mass_kg(haulage, climb.gradient, climb.length_m, climb.entry_m_s), detail)
    tightest = min(limits, key=lambda name: limits[name][0])
    bound = limits[tightest][0] < norm_kg
    # A check is a hard limit, so its mass is rounded down.
    permitted_kg = limits[tightest][0] // method.NORM_STEP_KG * method.NORM_STEP_KG if bound else norm_kg
    figures: list[tuple[Field, Value]] = [
        (Field("mass_t", "Mass by the ruling grade, t", ".0f"), mass_kg / TONNE),
        (Field("rounded_mass_t", "Norm, to the nearest 50 t", ".0f"), norm_kg / TONNE),
        (Field("permitted_mass_t", "Norm after the checks, t", ".0f"), permitted_kg / TONNE),
        (Field("limited_by", "Limited by"), tightest if bound else "ruling grade"),
        (Field("wagons", "Wagons", ".0f"), sum(method.wagon_counts(permitted_kg, hauler.wagons))),
        (Field("train_length_m", "Train length, m", ".0f"), hauler.length_m(permitted_kg)),
        (Field("ruling_grade_permille", "Ruling grade, ‰"), gradient / PERMILLE),
        (Field("rated_effort_kn", "Rated effort, kN"), haulage.rated_effort_n / KILO),
        (Field("rated_speed_kmh", "Rated speed, km/h"), haulage.rated_speed_m_s / KMH),
    ]
    rows = [(name, most_kg / TONNE, most_kg >= norm_kg, detail) for name, (most_kg, detail) in limits.items()]
    return figures, Listing("checks", "Checks", _CHECK, rows)
