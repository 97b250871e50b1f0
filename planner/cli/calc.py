"""`coastpoint calc`: the calculators for a train on a line."""

import re
from typing import Annotated, Literal

import typer

from ...common.errors import InputError
from . import design
from .calc_common import (
    FromOption,
    LineArgument,
    OutOption,
    ToOption,
    TrainArgument,
    checked_outputs,
    deliver,
    number,
    read_stretch,
    scaled,
)
from .common import JsonFlag

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Stand-alone traction calculations.")

Maybe = float | None
ConsistMass = Annotated[
    Maybe, number("--mass", 1, 100_000, "Gross mass without locomotives, in place of the file's.", "T")
]


@app.command()
def mass(
    train: TrainArgument,
    grade: Annotated[Maybe, number("--grade", 0, 250, "The ruling grade, curves included.", "PERMILLE")] = None,
    line: Annotated[
        str | None, typer.Option("--line", metavar="FILE", help="Find each section's ruling grade.")
    ] = None,
    origin: FromOption = None,
    destination: ToOption = None,
    start_grade: Annotated[
        Maybe, number("--start-grade", -250, 250, "Grade at the stop. Default: level, or the line's.", "PERMILLE")
    ] = None,
    siding_m: Annotated[Maybe, number("--siding-m", 20, 20_000, "Useful length of the sidings.", "M")] = None,
    climb: Annotated[Maybe, number("--momentum-grade", 0, 250, "A short climb to be rushed.", "PERMILLE")] = None,
    climb_m: Annotated[Maybe, number("--momentum-m", 10, 100_000, "Its length.", "M")] = None,
    entry_kmh: Annotated[Maybe, number("--entry-kmh", 1, 400, "The speed at its foot.", "KMH")] = None,
    rated_kmh: Annotated[Maybe, number("--rated-kmh", 1, 400, "Rated speed, in place of the file's.", "KMH")] = None,
    rated_kn: Annotated[
        Maybe, number("--rated-kn", 1, 20_000, "Rated effort of all locomotives together.", "KN")
    ] = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """The mass that a locomotive hauls up a grade or over a line.

    The wagons are mixed as in the train's file. With --line, the plot is the tonne-kilometre diagram.
    """
    if (grade is None) == (line is None):
        raise InputError("give either --grade PERMILLE or --line FILE.")
    if line is None and (origin or destination):
        raise InputError("--from and --to choose a part of a line. Give --line too, in place of --grade.")
    if 0 < (climb, climb_m, entry_kmh).count(None) < 3:
        raise InputError("the momentum check needs all of --momentum-grade, --momentum-m and --entry-kmh.")
    paths = checked_outputs(out, (train, line))
    from ...common.units import KILO, KMH, PERMILLE
    from ...models.readers import read_train
    from ..calc import mass as calc

    hauler = calc.hauler_of(read_train(train), scaled(rated_kn, KILO), scaled(rated_kmh, KMH))
    rushed = (
        calc.Climb(climb * PERMILLE, climb_m, entry_kmh * KMH) if climb is not None and climb_m and entry_kmh else None
    )
    checks = calc.Checks(scaled(start_grade, PERMILLE), siding_m, rushed)
    if line is None:
        sheet = calc.on_grade(hauler, (grade or 0.0) * PERMILLE, checks)
    else:
        sheet = calc.on_line(hauler, read_stretch(line, origin, destination), checks)
    deliver(sheet, paths, as_json=as_json)


@app.command()
def braking(
    train: Annotated[str | None, typer.Argument(metavar="[TRAIN]", help="Default: four-axle wagons alone.")] = None,
    speed_kmh: Annotated[Maybe, number("--speed-kmh", 1, 400, "Speed when the brake is applied.", "KMH")] = None,
    distance_m: Annotated[Maybe, number("--distance-m", 10, 50_000, "Distance available.", "M")] = None,
    ratio: Annotated[
        Maybe, number("--ratio", 0.02, 3, "Braking ratio: 0.33 is 33 tf per 100 t. Default: the train's.")
    ] = None,
    grade: Annotated[
        list[float] | None, number("--grade", -250, 250, "Negative downhill. Repeatable. Default: 0.", "PERMILLE")
    ] = None,
    to_kmh: Annotated[float, number("--to-kmh", 0, 390, "Slow to this speed.", "KMH")] = 0.0,
    application: Annotated[
        Literal["emergency", "full-service", "service"], typer.Option(help="How hard the brake is applied.")
    ] = "emergency",
    kind: Annotated[
        Literal["freight", "passenger", "electro-pneumatic"] | None,
        typer.Option(help="Sets the preparation time. Default: the train's, or freight."),
    ] = None,
    composite: Annotated[
        bool, typer.Option("--composite", help="--ratio is in true composite forces, not cast-iron equivalents.")
    ] = False,
    axles: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="Wagon axles. Default: the train's, or 200.")
    ] = None,
    axle_load_t: Annotated[
        Maybe, number("--axle-load-t", 1, 45, "Default: the train's, 17.5, or 14 for coaches.", "T")
    ] = None,
    train_stop: Annotated[
        bool, typer.Option("--train-stop", help="An automatic train stop applies the brake.")
    ] = False,
    mass_t: ConsistMass = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Braking distance, permitted speed or required braking ratio.

    Give two of --speed-kmh, --distance-m and --ratio, and get the third. A train's own ratio stands in for --ratio.
    """
    finds_ratio = speed_kmh is not None and distance_m is not None
    if (speed_kmh is None and distance_m is None) or (finds_ratio and ratio is not None):
        raise InputError("give two of --speed-kmh, --distance-m and --ratio. The third is the answer.")
    if speed_kmh is not None and to_kmh >= speed_kmh:
        raise InputError("--to-kmh must lie below --speed-kmh.")
    if train is None and mass_t is not None:
        raise InputError("--mass changes a train's mass. Name the train's file too.")
    if composite and ratio is None and not finds_ratio:
        raise InputError("--composite says in whose terms --ratio is stated. Give that too.")
    paths = checked_outputs(out, (train,))
    from dataclasses import replace

    from ...common.units import KMH, PERMILLE, TONNE
    from ...models.braking import FULL_SERVICE_SHARE, SERVICE_SHARE
    from ...models.calc.braking import TRAIN_STOP_DELAY_S
    from ...models.readers import read_train
    from ..calc import braking as calc

    if train is None:
        kind = kind or "freight"
        load_t = axle_load_t or (17.5 if kind == "freight" else 14.0)
        brake, service = calc.of_wagons(kind, axles or 200, load_t * TONNE), SERVICE_SHARE[kind]
        subject = f"{kind} brake" + (f", {axles or 200} axles" if kind == "freight" else "")
        notes = (f"Four-axle stock at {load_t:g} t per axle on jointed track; the locomotive is ignored.",)
    else:
        read = read_train(train, mass_t=mass_t, axle_load_t=axle_load_t)
        brake, service = calc.of_train(read, kind, axles)
        subject, notes = read.name, read.notes
    if composite:
        brake = replace(brake, shoes="composite", ratio=brake.ratio if brake.shoes == "composite" else 0.0)
    elif ratio is not None:
        brake = replace(brake, shoes="cast iron")
    brake = replace(
        brake,
        ratio=ratio or brake.ratio,
        share={"emergency": 1.0, "full-service": FULL_SERVICE_SHARE, "service": service}[application],
        delay_s=TRAIN_STOP_DELAY_S if train_stop else 0.0,
    )
    if not brake.ratio and not finds_ratio:
        whose = "" if train is None else f"{subject} has an ideal brake in its file, so "
        raise InputError(f"{whose}the braking ratio is not known. Give --ratio, such as 0.33.")
    sheet = calc.braking(
        f"{subject}, {application}",
        brake,
        [i * PERMILLE for i in grade or (0.0,)],
        speed_m_s=scaled(speed_kmh, KMH),
        within_m=distance_m,
        to_m_s=to_kmh * KMH,
        notes=notes,
    )
    deliver(sheet, paths, as_json=as_json)


@app.command()
def straighten(
    line: LineArgument,
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="FIRST-LAST", help="Merge and check these elements, such as 2-4. Repeatable."),
    ] = None,
    spread: Annotated[
        float, number("--spread", 0, 100, "Without --group: how far grades in a group may differ.", "PERMILLE")
    ] = 3.0,
    origin: FromOption = None,
    destination: ToOption = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Straighten a line's profile, and check the groups.

    Without --group, finds the fewest groups that pass the check. A group that fails it exits with 3.
    """
    spans = []
    for text in (part for given in group or () for part in given.split(",")):
        match = re.fullmatch(r"\s*(\d{1,7})\s*[-–]\s*(\d{1,7})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"--group {text}: write the first and the last element, counted from 1, such as 2-4.")
        spans.append(range(int(match[1]) - 1, int(match[2])))
    paths = checked_outputs(out, (line,))
    from ...common.units import PERMILLE
    from ..calc.straighten import straighten

    deliver(straighten(read_stretch(line, origin, destination), spans, spread * PERMILLE), paths, as_json=as_json)


@app.command()
def steady(
    line: LineArgument,
    train: TrainArgument,
    origin: FromOption = None,
    destination: ToOption = None,
    mass_t: ConsistMass = None,
    notch: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the strongest at each speed.")] = None,
    straightened: Annotated[bool, typer.Option("--straighten", help="Straighten the profile first.")] = False,
    efficiency: Annotated[
        Maybe, number("--efficiency", 0.05, 1, "The locomotive's. Default: by its own tables.")
    ] = None,
    supply: Annotated[Maybe, number("--supply-efficiency", 0.3, 1, "Contact line times substation.")] = None,
    tariff: Annotated[
        Maybe, number("--tariff", 0, 1e9, "Price of a kWh at the substation, or of a kg.", "PRICE")
    ] = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Estimate time, current, energy and cost at steady speeds."""
    paths = checked_outputs(out, (line, train))
    from ...models.readers import read_train
    from ..calc.steady import steady

    sheet = steady(
        read_stretch(line, origin, destination),
        read_train(train, mass_t=mass_t),
        notch=notch,
        straightened=straightened,
        efficiency=efficiency,
        supply_efficiency=supply,
        tariff=tariff,
    )
    deliver(sheet, paths, as_json=as_json)


app.command()(design.motor)
app.command()(design.size)


@app.command()
def descent(
    grade: Annotated[float, number("--grade", -500, 500, "The descent, with either sign.", "PERMILLE")],
    power_kw: Annotated[Maybe, number("--power-kw", 0.1, 100_000, "Rated power of all motors together.", "KW")] = None,
    mass_t: Annotated[
        Maybe, number("--mass-t", 0.5, 100_000, "Mass at full load. With --train: without locomotives.", "T")
    ] = None,
    train: Annotated[
        str | None, typer.Option(metavar="FILE", help="Use this train's resistance and braking curve, not a tram's.")
    ] = None,
    max_kmh: Annotated[
        Maybe, number("--max-kmh", 1, 400, "Highest speed for the brake. A tram's: 59.8.", "KMH")
    ] = None,
    rated_kmh: Annotated[
        Maybe, number("--rated-kmh", 1, 400, "Motors' rated speed, to check the current.", "KMH")
    ] = None,
    adhesion: Annotated[Maybe, number("--adhesion", 0.01, 0.6, "Coefficient of adhesion. Default: 0.2.")] = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """The safe descent speed on the electric brake alone."""
    if train is None and (power_kw is None or mass_t is None):
        raise InputError("give --power-kw and --mass-t, or a --train with an electric brake.")
    if power_kw is None and (rated_kmh or adhesion):
        raise InputError("--rated-kmh and --adhesion go with --power-kw. A train's braking curve has its own limits.")
    paths = checked_outputs(out, (train,))
    from ...common.units import KILO, KMH, PERMILLE, TONNE
    from ...models.calc.descent import ADHESION
    from ...models.readers import read_train
    from ..calc import descent as calc

    fall, top = abs(grade) * PERMILLE, scaled(max_kmh, KMH)
    read = None if train is None else read_train(train, mass_t=mass_t)
    vehicle = calc.tram((mass_t or 0.0) * TONNE, top) if read is None else calc.vehicle_of(read, top)
    if read is not None and power_kw is None:
        sheet = calc.by_curve(vehicle, fall, read)
    else:
        sheet = calc.by_power(vehicle, fall, (power_kw or 0.0) * KILO, adhesion or ADHESION, scaled(rated_kmh, KMH))
    deliver(sheet, paths, as_json=as_json)
