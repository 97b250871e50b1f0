"""`coastpoint whatif` and `coastpoint norms`: several plans of one run, side by side."""

import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import InputError
from .calc_common import (
    FromOption,
    LineArgument,
    OutOption,
    ToOption,
    TrainArgument,
    bounded,
    checked_outputs,
    deliver,
    ends_m,
    number,
)
from .common import JsonFlag, parse_number, parse_numbers, parse_time, progress, tell
from .exits import ending_on_interrupt

if TYPE_CHECKING:
    from ...routes.line import Line, Restriction
    from ..studies.whatif import Change

Several = list[str] | None
TimeOption = Annotated[str | None, typer.Option("--time", metavar="S|H:MM:SS", help="Running time, with dwell.")]
Supplement = Annotated[
    float | None, number("--supplement", 0, 500, "Time over the fastest run. Default: 7.", "PERCENT")
]
Restrictions = Annotated[str | None, typer.Option("--restrictions", metavar="FILE", help="Temporary speed limits.")]

_AXLE_LOADS_T = (6.0, 10.0, 14.0, 18.0, 22.0)
_MOST_CELLS = 1000


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def _time_s(time: str | None, supplement: float | None) -> float | None:
    if time is not None and supplement is not None:
        raise InputError("--time and --supplement each set the running time. Give only one.")
    return None if time is None else parse_time(time)


def _restrictions(file: str | None, line: "Line") -> "tuple[Restriction, ...]":
    from ...routes.readers import read_restrictions

    notes: list[str] = []
    found = () if file is None else read_restrictions(file, line, notes)
    for note in notes:
        tell(note)
    return found


def whatif(
    line: LineArgument,
    train: TrainArgument,
    time: TimeOption = None,
    supplement: Supplement = None,
    origin: FromOption = None,
    destination: ToOption = None,
    mass_t: Annotated[float | None, number("--mass", 1, 100_000, "The base's mass without locomotives.", "T")] = None,
    restrictions: Restrictions = None,
    trains: Annotated[Several, _option("--with-train", "FILE", "Another train.")] = None,
    locomotives: Annotated[Several, _option("--with-locomotive", "CLASS", "A library locomotive, same wagons.")] = None,
    masses: Annotated[Several, _option("--with-mass", "T[,T...]", "Another mass.")] = None,
    times: Annotated[Several, _option("--with-time", "[+-]S", "Another running time, or so much more or less.")] = None,
    stops: Annotated[Several, _option("--with-stop", "STATION[=S]", "A stop, with its dwell. Default: 0 s.")] = None,
    passes: Annotated[Several, _option("--without-stop", "STATION", "Pass this stop.")] = None,
    limits: Annotated[Several, _option("--with-limit", "M-M=KMH", "A speed limit, as 4000-4500=25.")] = None,
    warnings: Annotated[Several, _option("--with-restrictions", "FILE", "More temporary limits.")] = None,
    lifted: Annotated[bool, typer.Option("--without-restrictions", help="Lift those of --restrictions.")] = False,
    combine: Annotated[bool, typer.Option("--together", help="Make all the changes in one plan.")] = False,
    own_time: Annotated[
        bool, typer.Option("--own-time", help="Give each plan the base's supplement, not its arrival time.")
    ] = False,
    tariff: Annotated[float | None, number("--tariff", 0, 1e9, "Price of a kWh at the substation.", "PRICE")] = None,
    fuel_price: Annotated[float | None, number("--fuel-price", 0, 1e9, "Price of a kg of fuel.", "PRICE")] = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare a plan with others that differ in one thing each.

    Each --with... and --without... adds a plan, and may be repeated. All arrive when the base does, if they can.
    """
    if not (trains or locomotives or masses or times or stops or passes or limits or warnings or lifted):
        raise InputError("there is nothing to compare. Add a change, such as --with-mass 3500 or --with-time +60.")
    if lifted and restrictions is None:
        raise InputError("--without-restrictions lifts those of --restrictions FILE. Give that too.")
    time_s = _time_s(time, supplement)
    paths = checked_outputs(out, (line, train, restrictions, *(trains or ()), *(warnings or ())))
    with ending_on_interrupt(), progress("reading the files") as stage, redirect_stdout(sys.stderr):
        from ...models.readers import read_train
        from ...routes.readers import read_line
        from ..studies import whatif as study

        track = read_line(line)
        ends = ends_m(track, origin, destination)
        standing = _restrictions(restrictions, track)
        base = study.Scenario(track, read_train(train, mass_t=mass_t), standing, time_s)
        kinds = [
            [
                *(study.other_train(read_train(f), mass_t) for f in trains or ()),
                *map(study.other_locomotive, locomotives or ()),
            ],
            [study.other_mass(mass) for mass in parse_numbers(masses or (), "--with-mass")],
            [_time_change(text) for text in times or ()],
        ]
        if combine and any(len(kind) > 1 for kind in kinds):
            raise InputError("--together makes one plan, which can have only one train, one mass and one time.")
        changes = [
            *(change for kind in kinds for change in kind),
            *(_stop_change(text, track, ends) for text in stops or ()),
            *(study.other_stop(track, name, None, ends) for name in passes or ()),
            *([study.no_restrictions()] if lifted else []),
            *(_limit_change(text, ends) for text in limits or ()),
            *(study.more_restrictions(Path(file).stem, _restrictions(file, track)) for file in warnings or ()),
        ]
        variants = study.plan_variants(
            base,
            [study.together(changes)] if combine else changes,
            supplement_percent=supplement,
            own_time=own_time,
            progress=stage,
            from_station=origin,
            to_station=destination,
        )
    deliver(study.comparison(variants, tariff=tariff, fuel_price=fuel_price), paths, as_json=as_json)


def _time_change(text: str) -> "Change":
    from ..studies.whatif import other_time

    sign = {"+": 1, "-": -1, "−": -1}.get(text.strip()[:1])
    return other_time((sign or 1) * parse_time(text.strip()[1:] if sign else text, "--with-time"), relative=bool(sign))


def _stop_change(text: str, line: "Line", ends: tuple[float, float]) -> "Change":
    from ..studies.whatif import other_stop

    name, dwell = text.rsplit("=", 1) if "=" in text else (text, "0")
    return other_stop(line, name, 0.0 if dwell.strip() == "0" else parse_time(dwell, "--with-stop"), ends)


def _limit_change(text: str, ends: tuple[float, float]) -> "Change":
    from ...common.units import KMH
    from ...routes.line import Restriction
    from ..studies.whatif import more_restrictions

    if not (match := re.fullmatch(r"([^-=]+)-([^-=]+)=(.+)", text)):
        raise InputError(f"--with-limit {text}: write metres from the line's start and km/h, such as 4000-4500=25.")
    from_m, to_m = sorted(parse_number(match[i], "--with-limit", zero=True) for i in (1, 2))
    kmh = bounded(match[3], "--with-limit's speed", 1, 600)
    if from_m == to_m or to_m <= min(ends) or from_m >= max(ends):
        raise InputError(f"--with-limit {text} covers no part of the run, which is {min(ends):g}-{max(ends):g} m.")
    return more_restrictions(f"{kmh:g} km/h at {from_m:g}-{to_m:g} m", [Restriction(from_m, to_m, kmh * KMH)])


def norms(
    line: LineArgument,
    train: TrainArgument,
    masses: Annotated[Several, _option("--mass", "T[,T...]", "Default: 60, 80 and 100 % of the train's.")] = None,
    loads: Annotated[Several, _option("--axle-load", "T[,T...]", "Default: 6,10,14,18,22.")] = None,
    time: TimeOption = None,
    supplement: Supplement = None,
    origin: FromOption = None,
    destination: ToOption = None,
    restrictions: Restrictions = None,
    siding_m: Annotated[float | None, number("--siding-m", 20, 20_000, "Leave out longer trains.", "M")] = None,
    allowance: Annotated[float, number("--allowance", 0, 200, "Added to the best card's figure.", "PERCENT")] = 0.0,
    against: Annotated[str | None, _option("--norms", "FILE", "The depot's own norms, to compare with.")] = None,
    section: Annotated[str | None, _option("--section", "NAME", "The run's name, here and in --norms.")] = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """A table of energy norms by mass and axle load.

    Every train keeps the same running time: --time, or the slowest train's with the supplement.
    """
    time_s, masses_t = _time_s(time, supplement), parse_numbers(masses or (), "--mass")
    loads_t = [bounded(load, "--axle-load", 3, 45) for text in loads or () for load in _axle_loads(text)]
    if max(len(masses_t), 3) * max(len(loads_t), len(_AXLE_LOADS_T)) > _MOST_CELLS:
        raise InputError(
            f"the table would need over {_MOST_CELLS} plans. Give fewer masses, or use `coastpoint batch`."
        )
    paths = checked_outputs(out, (line, train, restrictions, against))
    with ending_on_interrupt(), progress("reading the files") as stage, redirect_stdout(sys.stderr):
        from ...common.units import TONNE
        from ...models.calc.mass import STOPPING_ALLOWANCE_M
        from ...models.readers import read_train
        from ...routes.readers import read_line
        from ..studies import norm_table
        from ..studies.depot_norms import read_norms

        track, read = read_line(line), read_train(train)
        depot = None if against is None else read_norms(against)
        if depot is not None:
            section = depot.covering(read, section) or section
        names = {station.position_m: station.name for station in track.stations}
        ends = [names.get(position) for position in ends_m(track, origin, destination)]
        cells = norm_table.plan_cells(
            track,
            read,
            masses_t
            or [float(f"{share * read.consist_mass_kg / TONNE:.2g}") for share in (0.6, 0.8)]
            + [round(read.consist_mass_kg / TONNE)],
            loads_t or _AXLE_LOADS_T,
            time_s=time_s,
            supplement_percent=supplement,
            longest_m=None if siding_m is None else siding_m - STOPPING_ALLOWANCE_M,
            from_station=origin,
            to_station=destination,
            restrictions=_restrictions(restrictions, track),
            progress=stage,
        )
    name = section or (track.name if None in ends else f"{ends[0]}-{ends[1]}")
    deliver(norm_table.norm_table(cells, name, allowance / 100, depot), paths, as_json=as_json)


def _axle_loads(text: str) -> list[str]:
    """A comma parts the values, unless it could be the decimal one of 17,5."""
    if re.fullmatch(r"\s*\d+,\d\s*", text):
        raise InputError(f"--axle-load {text} can be read in two ways. Write a point, or repeat the flag.")
    return re.split(";" if ";" in text else ",", text)
