"""A passenger electric locomotive sized for a duty."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.errors import ImpossibleRunError, InputError
from ...common.units import KILO, KMH, PERMILLE, TONNE
from ...models.adhesion import adhesion_coefficient
from ...models.calc import sizing as method
from ...models.characteristic import geometric_speeds
from ...models.readers import train_toml
from .result import Field, Listing, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ADHESION_FAMILY = {"dc": "dc", "ac": "ac_tap"}
_ROW = (
    Field("speed_kmh", "Speed, km/h", ".0f"),
    Field("specific_effort_n_per_kn", "Effort, N/kN", ".2f"),
    Field("effort_kn", "Effort, kN"),
    Field("power_kw", "Power, kW", ".0f"),
    Field("resistance_kn", "Resistance on the level, kN"),
)


def size(
    duty: method.Duty, *, name: str, adhesion: float | None, fit: bool, reserve_m_s2: float, efficiency: float
) -> Sheet:
    start, top = duty.starting_speed_m_s, duty.max_speed_m_s
    if start >= top:
        raise InputError("--start-kmh, where constant effort ends, must lie below --max-kmh.")
    if not start <= (duty.constant_power_end_m_s or top) <= top:
        raise InputError("--constant-power-kmh must lie between --start-kmh and --max-kmh.")
    if adhesion is None and duty.drive in _ADHESION_FAMILY:
        adhesion = float(adhesion_coefficient(_ADHESION_FAMILY[duty.drive], start))
    fitted = method.fitted_mass_ratio(duty)
    exact = None if adhesion is None else method.adhesion_mass_ratio(duty, adhesion)
    fit = fit or adhesion is None
    ratio = fitted if fit else exact
    if ratio is None:
        raise ImpossibleRunError(
            f"with an adhesion of {adhesion:.3f} a locomotive cannot give even itself {duty.acceleration_m_s2:g} m/s² "
            f"at {start / KMH:g} km/h on this grade. Ask for less acceleration."
        )
    if ratio <= 0:
        raise InputError("the fit of the mass gives nothing for so light a duty. Leave out --fit, and give --adhesion.")
    design = method.Design(duty, ratio)
    residual = design.residual_acceleration_m_s2
    notes = ["The characteristic is the universal one of its drive, and is an estimate."]
    if fit and duty.gradient:
        notes.append(
            "The fitted mass takes no account of the grade. Give --adhesion, without --fit, for one that does."
        )
    if residual < reserve_m_s2:
        notes.append(f"The reserve of {reserve_m_s2:g} m/s² at the top speed is not met. Raise --start-kmh.")

    def row(speed_kmh: float) -> tuple[float, ...]:
        share, resisted = float(design.specific_effort(speed_kmh * KMH)), float(design.resistance(speed_kmh * KMH))
        effort_kn = share * design.weight_n / KILO
        return speed_kmh, share / PERMILLE, effort_kn, effort_kn * speed_kmh * KMH, resisted * design.weight_n / KILO

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        speed, _, effort, _, resisted = np.array([row(v) for v in np.union1d(np.linspace(0, top), start) / KMH]).T
        axes.plot(speed, effort, lw=2, label="limiting characteristic")
        axes.plot(speed, resisted, color="0.3", label="resistance on the level")
        if duty.gradient:
            label = f"resistance on {duty.gradient / PERMILLE:g} ‰"
            axes.plot(speed, resisted + duty.gradient * design.weight_n / KILO, "--", color="0.3", label=label)
        label = f"continuous rating, {design.rated_power_w / KILO:.0f} kW"
        axes.plot(design.rated_speed_m_s / KMH, design.rated_effort_n / KILO, "o", color="C3", label=label)
        axes.set(xlabel="Speed, km/h", ylabel="Force, kN", xlim=(0, None), ylim=(0, None))
        figure.legend(loc="outside lower center", ncols=4, frameon=False)

    speeds_kmh = sorted({round(v, 6) for v in (*np.arange(0.0, top / KMH, 20), start / KMH, top / KMH)})
    return Sheet(
        f"Locomotive ({duty.drive}) for {duty.consist_mass_kg / TONNE:g} t of coaches and {top / KMH:g} km/h",
        [
            (Field("locomotive_mass_t", "Locomotive mass, t"), design.locomotive_mass_kg / TONNE),
            (Field("rated_power_kw", "Rated power, kW", ".0f"), design.rated_power_w / KILO),
            (Field("starting_effort_kn", "Starting effort, kN"), design.starting_effort_n / KILO),
            (Field("mass_from", "The mass follows"), "the fit" if fit else "adhesion"),
            (Field("adhesion_mass_ratio", "Mass over the consist's, by adhesion", ".4f"), exact),
            (Field("fitted_mass_ratio", "Mass over the consist's, by the fit", ".4f"), fitted if fitted > 0 else None),
            (Field("residual_acceleration_m_s2", "Acceleration left at the top speed, m/s²", ".3f"), residual),
            (Field("reserve_met", f"It is {reserve_m_s2:g} m/s² or more"), residual >= reserve_m_s2),
        ],
        [Listing("points", "Limiting characteristic", _ROW, [row(float(v)) for v in speeds_kmh])],
        draw,
        notes,
        lambda: train_toml(_document(design, name, efficiency)),
    )


def _document(design: method.Design, name: str, efficiency: float) -> dict[str, Any]:
    duty = design.duty
    speeds = np.r_[0.0, geometric_speeds(duty.starting_speed_m_s, duty.max_speed_m_s)]
    curve = {
        "speed_kmh": np.round(speeds / KMH, 4),
        "effort_kn": np.round(design.specific_effort(speeds) * design.weight_n / KILO, 2),
        "efficiency": efficiency,
        "estimated": True,
    }
    return {
        "consist_mass_t": duty.consist_mass_kg / TONNE,
        "rotating_mass_factor": duty.rotating_factor,
        "wagons": [{"type": "coach", "mass_t": 56, "resistance_n_per_kn": duty.coach_resistance}],
        "locomotive": {
            "name": name,
            "notes": ["The locomotive is a design, sized from its duty alone."],
            "mass_t": max(round(design.locomotive_mass_kg / TONNE, 1), 1),
            "length_m": 20 * max(round(design.locomotive_mass_kg / (100 * TONNE)), 1),
            "max_speed_kmh": round(duty.max_speed_m_s / KMH, 4),
            "stepless": True,
            "resistance_n_per_kn": duty.locomotive_resistance,
            "rated_speed_kmh": round(design.rated_speed_m_s / KMH, 1),
            "rated_effort_kn": round(design.rated_effort_n / KILO, 1),
            "notches": [curve],
        },
    }
