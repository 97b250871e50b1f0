"""`coastpoint timetable`: the running times in whole steps that use least energy."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import InputError
from ..output.figures import FIGURE_SUFFIXES, save_figure
from ..output.files import TABLE_SUFFIXES, check_writable, write_table
from .common import JsonFlag, console, parse_number, parse_time, print_json, print_table, progress

if TYPE_CHECKING:
    from ..timetabling.proposal import Proposal
    from ..timetabling.windows import Window


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def timetable(
    line: Annotated[Path, typer.Argument(metavar="LINE", help="The line, with its stations and stops.")],
    train: Annotated[Path, typer.Argument(metavar="TRAIN", help="The train.")],
    time: Annotated[str | None, _option("--time", "TIME", "The total with dwell: seconds or h:mm:ss.")] = None,
    supplement: Annotated[str | None, _option("--supplement", "PERCENT", "Or over the fastest run; default 7.")] = None,
    step: Annotated[str, _option("--step", "TIME", "Running times are multiples of this; default 1min.")] = "60",
    depart: Annotated[str, _option("--depart", "HH:MM", "The first departure; default 00:00.")] = "00:00",
    leg: Annotated[
        list[str] | None,
        _option("--leg", "STATION=MIN..MAX", "Window on the running time to a station: B=8min..11min."),
    ] = None,
    arrive: Annotated[
        list[str] | None, _option("--arrive", "STATION=FROM..TO", "Window on the arrival at a station: B=08:10..08:15.")
    ] = None,
    passing: Annotated[bool, typer.Option("--passing", help="Time the stations passed as well as the stops.")] = False,
    from_station: Annotated[str | None, _option("--from", "STATION", "Start here.")] = None,
    to_station: Annotated[str | None, _option("--to", "STATION", "End here.")] = None,
    restrictions: Annotated[Path | None, _option("--restrictions", "FILE", "Temporary speed restrictions.")] = None,
    mass: Annotated[str | None, _option("--mass", "TONNES", "Rescale the consist to this mass.")] = None,
    deadline: Annotated[str, _option("--deadline", "TIME", "Give up after this long; default 10min.")] = "600",
    out: Annotated[
        list[Path] | None, _option("--out", "FILE", "The timetable (.csv, .xlsx) or the plot (.pdf, .svg, .png).")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Propose the running times, in whole minutes, that use least energy for a given total."""
    if time is not None and supplement is not None:
        raise InputError("--time and --supplement both set the total. Give one.")
    step_s = parse_time(step, "--step")
    if step_s != round(step_s):
        raise InputError(f"--step is {step}. It must be a whole number of seconds.")
    asked = {
        "time_s": None if time is None else parse_time(time),
        "supplement_percent": None if supplement is None else parse_number(supplement, "--supplement", zero=True),
        "start_clock_s": _parse_clock(depart, "--depart"),
        "running_s": _parse_windows(leg or [], "--leg", parse_time, "B=8min..11min"),
        "arrival_clock_s": _parse_windows(arrive or [], "--arrive", _parse_clock, "B=08:10..08:15"),
    }
    for name, (least, most) in asked["running_s"].items():
        if least is not None and most is not None and least > most:
            raise InputError(f"--leg {name}: the window ends before it begins. Write the shorter time first.")
    mass_t, deadline_s = None if mass is None else parse_number(mass, "--mass"), parse_time(deadline, "--deadline")
    targets = [
        check_writable(path, TABLE_SUFFIXES + FIGURE_SUFFIXES, (line, train, restrictions)) for path in out or []
    ]

    with progress("reading") as stage:
        from ...models.readers import read_train
        from ...routes.readers import read_line, read_restrictions
        from ..timetabling import report
        from ..timetabling.legs import Planner
        from ..timetabling.proposal import Request, propose

        route = read_line(line)
        laid_over = read_restrictions(restrictions, route) if restrictions else ()
        planner = Planner(route, read_train(train, mass_t=mass_t), laid_over, deadline_s, stage)
        request = Request(
            step_s=round(step_s), from_station=from_station, to_station=to_station, passing=passing, **asked
        )
        proposal = propose(planner, request)
        for target in targets:
            stage(f"writing {target.name}")
            if target.suffix.lower() in TABLE_SUFFIXES:
                write_table(target, report.TIMETABLE_HEADER, report.timetable_rows(proposal))
            else:
                save_figure(target, report.draw(proposal))
    if as_json:
        print_json(report.to_dict(proposal))
    else:
        _print(proposal)


def _parse_clock(text: str, flag: str) -> float:
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text.strip())
    if not match:
        raise InputError(f"{flag}: {text!r} is not a time of day. Write one such as 08:15 or 23:59:30.")
    return int(match[1]) * 3600.0 + int(match[2]) * 60 + int(match[3] or 0)


def _parse_windows(
    texts: list[str], flag: str, parse: Callable[[str, str], float], example: str
) -> "dict[str, Window]":
    """STATION=A..B, where A or B may be left out, and STATION=A fixes the time."""
    windows = {}
    for text in texts:
        name, _, span = (part.strip() for part in text.rpartition("="))
        ends = span.split("..")
        if not name or len(ends) > 2 or not any(end.strip() for end in ends):
            raise InputError(f"{flag} {text} is not a window. Write one such as {example}; either end may be left out.")
        if name in windows:
            raise InputError(f"{flag} names {name} twice. Give one window.")
        least, most = (parse(end, f"{flag} {name}") if end.strip() else None for end in (ends[0], ends[-1]))
        windows[name] = least, most
    return windows


def _print(proposal: "Proposal") -> None:
    from ..output.words import duration
    from ..timetabling.report import timetable_rows, unit, used_by_leg

    first, *rest = timetable_rows(proposal)
    rows = [[first[0], "0.0", *first[1:], "", "", "", ""]]
    for leg, count, used, (name, arrival, departure) in zip(
        proposal.legs, proposal.steps, used_by_leg(proposal), rest, strict=True
    ):
        running_s, passes = count * leg.step_s, not leg.end.stops and leg is not proposal.legs[-1]
        times = duration(running_s), duration(leg.fastest_s), f"{100 * (running_s / leg.fastest_s - 1):z.1f}"
        rows.append(
            [name, f"{leg.end.position_m / 1000:.1f}", "—" if passes else arrival, departure, *times, f"{used:.1f}"]
        )
    header = "Station", "km run", "Arrival", "Departure", "Running", "Fastest", "Slack, %", unit(proposal)
    print_table(header, rows, f"{proposal.card.route.name}, {proposal.card.train}")
    summary, free = proposal.card.summary, proposal.free.summary
    console().print(
        f"\n{summary.used:.1f} {unit(proposal)} in {duration(summary.scheduled_time_s)}, planned as one run. "
        f"With every time on the way left free: {free.used:.1f} {unit(proposal)}.",
        *proposal.notes,
        sep="\n",
    )
