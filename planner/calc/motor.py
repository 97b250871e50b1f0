"""A tractive characteristic from a motor's nameplate, and a locomotive built on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.errors import InputError
from ...common.units import KILO, KMH, TONNE, Array, G
from ...models import library
from ...models.adhesion import adhesion_limit_n
from ...models.calc import motor as method
from ...models.energy import Supply
from ...models.readers import train_toml
from .result import Field, Listing, Sheet, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURRENTS = np.geomspace(method.RELATIVE_CURRENT[-1], method.RELATIVE_CURRENT[0], 25)  # by rising speed
# Estimates for what a nameplate does not say. They are written into the file, where they can be changed.
_STARTING_ADHESION = 0.3
_STARTING_SHARE = {True: 0.16, False: 0.08}  # starting effort over weight, of a tram and of a suburban train
_MOST_AXLE_LOAD_KG = 25 * TONNE
_LENGTH_PER_MOTOR_M = 4.0
_UNIT_LENGTH_PER_MOTOR_M = 10.0  # every second car of a suburban train has four motors
_LEAST_CONSIST_KG = 20 * TONNE
_TRAM = "T3"  # of the library, whose resistance, brake and rules any tram gets
_AUXILIARY_SHARE = 0.025
_CONVERTER_EFFICIENCY = 0.96
_SAMPLE_LOAD = 0.0125  # resistance and grade, over weight, that the sample train meets with its rated effort
_RUNNING_TAPS = (5, 9, 13, 17, 21, 25, 29, 33)


@dataclass(frozen=True)
class Body:
    """The locomotive around the motors."""

    name: str
    supply: Supply = "dc"
    fields: Sequence[float] = ()  # weak-field ratios, at full voltage
    mass_kg: float | None = None
    max_speed_m_s: float | None = None
    consist_mass_kg: float | None = None  # 0: a multiple unit, which carries its own load
    line_voltage_v: float | None = None
    tram: bool = False


def motor(plate: method.Nameplate, body: Body, *, has_winding: bool) -> Sheet:
    """`has_winding`: the machine constant is the real one, so the flux means something."""
    if plate.resistance_ohm * plate.current_a > (1 - plate.efficiency) * plate.voltage_v + 1e-9:
        most = (1 - plate.efficiency) * plate.voltage_v / plate.current_a
        raise InputError(
            f"a winding of {plate.resistance_ohm:.3g} Ω alone loses more than an efficiency of {plate.efficiency:g} "
            f"allows. Give --resistance-ohm under {most:.3g}, or a lower --efficiency."
        )
    curve = method.characteristic(plate)
    rated = method.characteristic(plate, np.ones(1))
    columns = {
        Field("current_a", "Current, A"): curve.current_a,
        **({Field("flux_wb", "Flux, Wb", ".4f"): curve.flux_wb} if has_winding else {}),
        Field("shaft_rpm", "Shaft, rpm", ".0f"): curve.shaft_rad_s / method.RPM,
        Field("speed_kmh", "Speed, km/h"): curve.speed_m_s / KMH,
        Field("motor_effort_kn", "One motor, kN", ".2f"): curve.motor_effort_n / KILO,
        Field("effort_kn", "Locomotive, kN"): curve.effort_n / KILO,
        Field("power_kw", "Drawn, kW", ".0f"): curve.power_w / KILO,
    }
    figures: list[tuple[Field, Value]] = [
        (Field("rated_current_a", "Rated current, A"), plate.current_a),
        (Field("rated_speed_kmh", "Rated speed, km/h"), rated.speed_m_s[0] / KMH),
        (Field("rated_effort_kn", "Rated effort, kN"), rated.effort_n[0] / KILO),
        (Field("resistance_ohm", "Winding resistance, Ω", ".4f"), plate.resistance_ohm),
    ]
    if has_winding:
        figures.append((Field("c_m", "C_M", ".2f"), plate.constant))
        figures.append((Field("c_n", "C_n", ".3f"), plate.constant * method.RPM))
        figures.append((Field("rated_flux_wb", "Rated flux, Wb", ".4f"), plate.flux_wb))

    def draw(figure: "Figure") -> None:
        efforts, currents = figure.subplots(1, 2)
        for name, share, field in _notches(plate, body):
            notch = method.characteristic(plate, _CURRENTS, voltage_share=share, field=field)
            width = 2.5 if share == field == 1 else 1
            efforts.plot(notch.speed_m_s / KMH, notch.effort_n / KILO, lw=width, label=name)
            currents.plot(notch.speed_m_s / KMH, notch.current_a, lw=width)
        top = body.max_speed_m_s or float(curve.speed_m_s[0])
        speeds = np.linspace(0, top, 100)
        efforts.plot(speeds / KMH, _adhesion_n(plate, body, speeds) / KILO, "k--", lw=1, label="adhesion")
        efforts.plot(curve.speed_m_s / KMH, curve.effort_n / KILO, "k.", label="the table's points")
        efforts.set(xlabel="Speed, km/h", ylabel="Effort, kN", xlim=(0, 1.03 * top / KMH), ylim=(0, None))
        currents.set(xlabel="Speed, km/h", ylabel="Motor current, A", xlim=(0, 1.03 * top / KMH), ylim=(0, None))
        figure.legend(loc="outside lower center", ncols=7, frameon=False)

    return Sheet(
        f"Tractive characteristic of {plate.motors} series motors of {plate.power_w / KILO:g} kW",
        figures,
        [
            Listing(
                "points", "At rated voltage and full field", list(columns), list(zip(*columns.values(), strict=True))
            )
        ],
        draw,
        ["The magnetisation curve is a generic one, and the table is not cut to adhesion."],
        lambda: _train_file(plate, body),
    )


def _notches(plate: method.Nameplate, body: Body) -> list[tuple[str, float, float]]:
    """Name, share of the rated voltage and field ratio of each running notch."""
    if body.supply == "ac":
        steps = {str(tap): tap / _RUNNING_TAPS[-1] for tap in _RUNNING_TAPS}
    elif plate.motors % 8 == 0:
        steps = {"S": 1 / 4, "SP": 1 / 2, "P": 1.0}
    elif plate.motors % 6 == 0:
        steps = {"S": 1 / 3, "SP": 2 / 3, "P": 1.0}
    else:
        steps = {"S": 1 / 2, "P": 1.0} if plate.motors % 2 == 0 else {"P": 1.0}
    stalled = 1.2 * _CURRENTS[0] * plate.current_a * plate.resistance_ohm / plate.voltage_v
    weakened = enumerate(sorted(set(body.fields), reverse=True), 1)
    full_field = [(name, share, 1.0) for name, share in steps.items() if share > stalled]
    return full_field + [(f"{list(steps)[-1]}-WF{n}", 1.0, field) for n, field in weakened]


def _mass_kg(plate: method.Nameplate, body: Body) -> float:
    starting_n = float(method.characteristic(plate).effort_n[-1])
    carries = body.tram or body.consist_mass_kg == 0
    usual_kg = (
        starting_n / (_STARTING_SHARE[body.tram] * G)
        if carries
        else min(starting_n / (_STARTING_ADHESION * G), plate.motors * _MOST_AXLE_LOAD_KG)
    )
    return body.mass_kg or max(round(usual_kg / TONNE), 1) * TONNE


def _adhesion_n(plate: method.Nameplate, body: Body, speed_m_s: Array) -> Array:
    return adhesion_limit_n(_family(body), _mass_kg(plate, body), speed_m_s)


def _family(body: Body) -> str:
    return "dc" if body.supply == "dc" else "ac_tap"


def _table(name: str, speed_m_s: Array, effort_n: Array, power_w: Array, current_a: Array) -> dict[str, Any]:
    columns = {"speed_kmh": speed_m_s / KMH, "effort_kn": effort_n / KILO, "power_kw": power_w / KILO}
    columns["motor_current_a"] = current_a
    return {"name": name, "estimated": True} | {key: [float(f"{x:.5g}") for x in row] for key, row in columns.items()}


def _start(plate: method.Nameplate, body: Body, losses: float) -> dict[str, Any]:
    """From rest at the highest current. A rheostat draws a grouping's full power; a tap changer, what is used."""
    shares = [share for _, share, field in _notches(plate, body) if field == 1]
    ends = [method.characteristic(plate, _CURRENTS[:1], voltage_share=share) for share in shares]
    current, effort = ends[-1].current_a[0], ends[-1].effort_n[0]
    if body.supply == "ac":
        points = [(0.0, plate.motors * current**2 * plate.resistance_ohm), (ends[-1].speed_m_s[0], ends[-1].power_w[0])]
    else:
        points, begins = [], 0.0
        for end in ends:
            points += [(begins, end.power_w[0]), (end.speed_m_s[0], end.power_w[0])]
            begins = 1.005 * end.speed_m_s[0]
    speed, power = np.array(points).T
    table = _table("start", speed, np.full_like(speed, effort), power * losses, np.full_like(speed, current))
    return table | {"running": False}


def _train_file(plate: method.Nameplate, body: Body) -> str:
    try:
        return train_toml(_document(plate, body))
    except InputError as error:
        raise InputError(
            f"these figures make no workable locomotive. Check --gear-ratio, --mass-t and --field. ({error})"
        ) from None


def _document(plate: method.Nameplate, body: Body) -> dict[str, Any]:
    losses = 1 / _CONVERTER_EFFICIENCY if body.supply == "ac" else 1.0
    top_m_s = body.max_speed_m_s or float(method.characteristic(plate).speed_m_s[0])
    notches = [_start(plate, body, losses)]
    for name, share, field in _notches(plate, body):
        curve = method.characteristic(plate, _CURRENTS, voltage_share=share, field=field)
        kept = np.searchsorted(curve.speed_m_s, top_m_s) + 1  # up to the first point beyond the top speed
        columns = curve.speed_m_s, curve.effort_n, curve.power_w * losses, curve.current_a
        if kept > 1:
            notches.append(_table(name, *(column[:kept] for column in columns)))
    rated, mass_kg = method.characteristic(plate, np.ones(1)), _mass_kg(plate, body)
    rated_n = float(np.minimum(rated.effort_n, _adhesion_n(plate, body, rated.speed_m_s))[0])
    consist_kg = body.consist_mass_kg or max(rated_n / (_SAMPLE_LOAD * G) - mass_kg, _LEAST_CONSIST_KG)
    consist_t = consist_kg / TONNE if body.consist_mass_kg else float(f"{consist_kg / TONNE:.2g}")
    hauled = {"consist_mass_t": consist_t, "wagons": [{"type": "gondola", "mass_t": min(consist_t, 80)}]}
    own, unit = {}, body.consist_mass_kg == 0 and not body.tram
    if body.tram:
        hauled = library.train_defaults(_TRAM)
        own["resistance_n_per_kn"] = (library.locomotive(_TRAM) or {})["resistance_n_per_kn"]
    elif unit:
        hauled = {"rules": "ptr"}
    return {
        **hauled,
        "locomotive": {
            **own,
            **({} if "wagons" in hauled else {"multiple_unit": True}),
            "name": body.name,
            "notes": ["The curves follow from the motor's nameplate and a generic magnetisation curve."],
            "mass_t": mass_kg / TONNE,
            "length_m": (_UNIT_LENGTH_PER_MOTOR_M if unit else _LENGTH_PER_MOTOR_M) * plate.motors,
            "max_speed_kmh": int(top_m_s / KMH + 1e-6),
            "voltage_v": body.line_voltage_v or (600 if body.tram else 25_000 if body.supply == "ac" else 3000),
            "auxiliary_kw": round(_AUXILIARY_SHARE * plate.motors * plate.power_w / KILO),
            "adhesion": _family(body),
            "rated_speed_kmh": round(float(rated.speed_m_s[0]) / KMH, 1),
            "rated_effort_kn": round(rated_n / KILO, 1),
            "notches": notches,
        },
    }
