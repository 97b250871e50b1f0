"""`coastpoint calc motor` and `calc size`: the calculators that make a locomotive."""

from typing import Annotated, Literal

import typer

from ...common.errors import InputError
from .calc_common import bounded, checked_outputs, deliver, number, scaled
from .common import JsonFlag

Maybe = float | None
Name = Annotated[str, typer.Option("--name", metavar="TEXT", help="The locomotive's name in the train file.")]
OutOption = Annotated[
    list[str] | None,
    typer.Option(
        "--out",
        "-o",
        metavar="FILE",
        help="Write a train file (.toml), .csv, .xlsx, .json, .html, or a plot: .png, .svg, .pdf. Repeatable.",
    ),
]


def motor(
    power_kw: Annotated[float, number("--power-kw", 5, 5000, "One motor's rated power at the shaft.", "KW")],
    rpm: Annotated[float, number("--rpm", 50, 10_000, "Its rated speed.")],
    gear_ratio: Annotated[float, number("--gear-ratio", 0.5, 30, "Motor turns per wheel turn.")],
    voltage_v: Annotated[
        Maybe,
        number("--voltage-v", 50, 6000, "Its rated voltage; sets only the currents. Default: 1500; tram 300.", "V"),
    ] = None,
    motors: Annotated[int | None, typer.Option(min=1, max=48, help="Number of motors. Default: 8; tram 4.")] = None,
    wheel_m: Annotated[Maybe, number("--wheel-m", 0.3, 2.5, "Wheel diameter. Default: 1.25; tram 0.7.", "M")] = None,
    efficiency: Annotated[float, number("--efficiency", 0.6, 0.99, "The motor's, at its rating.")] = 0.94,
    gear_efficiency: Annotated[float, number("--gear-efficiency", 0.7, 1, "The gear's.")] = 0.975,
    resistance_ohm: Annotated[
        Maybe, number("--resistance-ohm", 1e-4, 10, "Windings. Default: a 4 % drop.", "OHM")
    ] = None,
    poles: Annotated[int | None, typer.Option(min=2, max=24, help="2p. With the next two, gives the flux.")] = None,
    parallel: Annotated[int | None, typer.Option("--paths", min=2, max=48, help="Parallel paths, 2a.")] = None,
    conductors: Annotated[int | None, typer.Option(min=10, max=20_000, help="Armature conductors.")] = None,
    supply: Annotated[Literal["dc", "ac"], typer.Option(help="Notches by grouping, or by transformer tap.")] = "dc",
    field: Annotated[
        list[float] | None, number("--field", 0.2, 0.99, "A weak-field ratio. Repeatable.", "BETA")
    ] = None,
    mass_t: Annotated[Maybe, number("--mass-t", 1, 2000, "The locomotive's. Default: by adhesion.", "T")] = None,
    max_kmh: Annotated[Maybe, number("--max-kmh", 5, 400, "Top speed. Default: where the curve ends.", "KMH")] = None,
    consist_t: Annotated[
        Maybe, number("--consist-t", 0, 100_000, "Wagons in the train file; 0 for a multiple unit.", "T")
    ] = None,
    tram: Annotated[bool, typer.Option("--tram", help="Write a tram: no wagons, 600 V, a tram's brake.")] = False,
    line_v: Annotated[Maybe, number("--line-voltage-v", 100, 60_000, "Default: 3000, or 25000 on AC.", "V")] = None,
    name: Name = "Locomotive",
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """A tractive characteristic from a series DC motor's nameplate."""
    if 0 < (poles, parallel, conductors).count(None) < 3:
        raise InputError("--poles, --paths and --conductors go together. Give all three or none.")
    if tram and (consist_t or supply == "ac"):
        raise InputError("A tram has no wagons and runs on DC. Leave out --consist-t and --supply.")
    if line_v and (line_v >= 6000) != (supply == "ac"):
        raise InputError(f"A line of {line_v:g} V is not {supply.upper()}. Check --line-voltage-v and --supply.")
    paths = checked_outputs(out, (), ".toml")
    from ...common.units import KILO, KMH, TONNE
    from ...models.calc.motor import RPM, Nameplate, machine_constant
    from ..calc import motor as calc

    plate = Nameplate(
        power_w=power_kw * KILO,
        voltage_v=voltage_v or (300 if tram else 1500),
        speed_rad_s=rpm * RPM,
        gear_ratio=gear_ratio,
        wheel_diameter_m=wheel_m or (0.7 if tram else 1.25),
        motors=motors or (4 if tram else 8),
        efficiency=efficiency,
        gear_efficiency=gear_efficiency,
        winding_ohm=resistance_ohm,
        constant=machine_constant(poles, parallel, conductors) if poles and parallel and conductors else 1.0,
    )
    body = calc.Body(
        name, supply, field or (), scaled(mass_t, TONNE), scaled(max_kmh, KMH), scaled(consist_t, TONNE), line_v, tram
    )
    deliver(calc.motor(plate, body, has_winding=poles is not None), paths, as_json=as_json)


def size(
    drive: Annotated[Literal["dc", "ac", "induction"], typer.Option(help="ac has commutator motors.")],
    consist_t: Annotated[float, number("--consist-t", 10, 10_000, "Mass of the coaches.", "T")],
    start_kmh: Annotated[float, number("--start-kmh", 5, 300, "Where constant effort ends.", "KMH")],
    acceleration: Annotated[float, number("--acceleration", 0.01, 2, "Required at that speed.", "M/S2")],
    max_kmh: Annotated[float, number("--max-kmh", 10, 400, "Top speed.", "KMH")],
    grade: Annotated[float, number("--grade", 0, 100, "Climb on which the train starts.", "PERMILLE")] = 0.0,
    field: Annotated[Maybe, number("--field", 0.15, 1, "Lowest field ratio (dc, ac). Default: 0.4.", "BETA")] = None,
    constant_power_kmh: Annotated[
        Maybe,
        number("--constant-power-kmh", 5, 400, "Where constant power ends (induction). Default: top speed.", "KMH"),
    ] = None,
    adhesion: Annotated[
        Maybe, number("--adhesion", 0.02, 0.6, "Coefficient at --start-kmh. Default: the drive's.")
    ] = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="Take the mass from the published fit, not from adhesion.")
    ] = False,
    reserve: Annotated[float, number("--reserve", 0, 1, "Acceleration required at the top speed.", "M/S2")] = 0.0,
    coach_resistance: Annotated[
        tuple[str, str, str], typer.Option(metavar="A B C", help="a + b·v + c·v² in N/kN, with v in km/h.")
    ] = ("1.2", "0.012", "0.0002"),
    rotating_factor: Annotated[float, number("--rotating-factor", 1, 1.5, "1 + γ of the train.")] = 1.06,
    efficiency: Annotated[float, number("--efficiency", 0.3, 1, "Pantograph to wheel, for the train file.")] = 0.87,
    name: Name = "Locomotive",
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Size a passenger electric locomotive for a duty."""
    if (field if drive == "induction" else constant_power_kmh) is not None:
        raise InputError("--field is for the dc and ac drives, and --constant-power-kmh for induction. Leave one out.")
    a, b, c = (
        bounded(x, "--coach-resistance", 0, most) for x, most in zip(coach_resistance, (20, 1, 0.1), strict=True)
    )
    paths = checked_outputs(out, (), ".toml")
    from ...common.units import KMH, PERMILLE, TONNE
    from ...models.calc.sizing import Duty
    from ...models.resistance import locomotive_coefficients
    from ..calc import size as calc

    duty = Duty(
        drive=drive,
        consist_mass_kg=consist_t * TONNE,
        starting_speed_m_s=start_kmh * KMH,
        acceleration_m_s2=acceleration,
        max_speed_m_s=max_kmh * KMH,
        locomotive_resistance=locomotive_coefficients(powered=True),
        coach_resistance=(a, b, c),
        gradient=grade * PERMILLE,
        rotating_factor=rotating_factor,
        min_field_ratio=field or Duty.min_field_ratio,
        constant_power_end_m_s=scaled(constant_power_kmh, KMH),
    )
    sheet = calc.size(duty, name=name, adhesion=adhesion, fit=fit, reserve_m_s2=reserve, efficiency=efficiency)
    deliver(sheet, paths, as_json=as_json)
