"""`coastpoint line`."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from ...common.errors import InputError
from ..output.figures import FIGURE_SUFFIXES, save_figure
from ..output.files import check_writable, printable
from .common import JsonFlag, console, print_json, print_table, tell

_BRIEF_ROWS = 40


def line(
    files: Annotated[list[str], typer.Argument(metavar="LINE...", help="A file, a folder, or the line's tables.")],
    first: Annotated[
        str | None, typer.Option("--from", metavar="STATION", help="Show the line from here.", show_default=False)
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="STATION", help="Show it up to here.", show_default=False)
    ] = None,
    restrictions: Annotated[
        str | None,
        typer.Option("--restrictions", metavar="FILE", help="Show where these restrictions fall.", show_default=False),
    ] = None,
    track: Annotated[
        str | None,
        typer.Option(
            "--track",
            metavar="FILE",
            help="Its place on the map: GPX, GeoJSON, NMEA, a table of posts, or an OpenStreetMap extract.",
            show_default=False,
        ),
    ] = None,
    via: Annotated[
        list[str] | None,
        typer.Option(
            "--via",
            metavar="[NAME=]LAT,LON",
            help="A point that the track goes by. Give the start, the end and any between, in running order.",
            show_default=False,
        ),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Print every element and curve of a long line.")] = False,
    out: Annotated[
        list[str] | None, typer.Option("--out", metavar="FILE", help="Plot as PDF, SVG or PNG.", show_default=False)
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what was understood of a line, and warn of gaps, overlaps and unlikely values."""
    from ...routes.geometry.placing import with_track
    from ...routes.readers import read_line, read_restrictions
    from ..output.line_report import describe, draw
    from ..output.track_map import draw_map

    inputs = [*files, *filter(None, [restrictions, track])]
    paths = [check_writable(path, FIGURE_SUFFIXES, inputs=inputs) for path in out or ()]
    understood = read_line(files[0] if len(files) == 1 else files)
    if track is not None:
        understood = with_track(understood, track, via or ())
    elif via:
        raise InputError("--via chooses the way along a track. Give the track too, with --track FILE.")
    if restrictions is not None:
        notes = list(understood.notes)
        added = read_restrictions(restrictions, understood, notes)
        understood = replace(understood, restrictions=understood.restrictions + added, notes=tuple(notes))
    if first is not None or last is not None:
        understood = understood.stretch(
            0.0 if first is None else understood.station(first).position_m,
            understood.length_m if last is None else understood.station(last).position_m,
        )
    for path in paths:
        maps = [draw_map(understood, understood.track)] if understood.track else []
        save_figure(path, [draw(understood), *maps])
    if as_json:
        print_json(describe(understood))
    else:
        _print(describe(understood), full)
    for path in paths:
        tell(f"Wrote {path}")


def _print(sheet: dict[str, Any], full: bool) -> None:
    out, summary = console(), sheet["summary"]
    out.print(printable(sheet["name"]), style="bold")
    out.print(f"Length:    {sheet['length_m'] / 1000:.3f} km, from {summary['from']} to {summary['to']}")
    out.print(
        f"Profile:   {summary['lowest_permille']:+g} to {summary['highest_permille']:+g} ‰ (+ is uphill); the end lies "
        f"{abs(summary['rise_m']):.1f} m {'below' if summary['rise_m'] < 0 else 'above'} the start"
    )
    tightest = min((curve["radius_m"] for curve in sheet["curves"]), default=None)
    out.print(
        f"Curves:    {len(sheet['curves'])}, down to a radius of {tightest:.0f} m" if tightest else "Curves:    none"
    )
    minutes, seconds = divmod(round(summary["time_at_limits_s"]), 60)
    out.print(f"At limits: {minutes // 60}:{minutes % 60:02}:{seconds:02}, which no train can beat")
    if track := sheet["track"]:
        fit = (
            f"{len(track['anchors'])} anchors, the worst {track['worst_misfit_m']:.0f} m out"
            if track["anchors"]
            else ""
        )
        out.print(
            "Track:     from {:.5f},{:.5f} to {:.5f},{:.5f}; ".format(*track["start"], *track["end"])
            + f"{track['longer_percent']:+.2f} % on the line's length; {fit or 'tied by its ends'}"
        )
        sheet = sheet | {"anchors": track["anchors"]}

    def table(key: str, title: str, columns: dict[str, str], most: int | None = None) -> None:
        rows = sheet[key]
        if not rows:
            return
        out.print()
        if most is not None and len(rows) > most and not full:
            out.print(f"{title}: {len(rows)}. Add --full to list them.")
            return
        columns = {name: title for name, title in columns.items() if any(_says(row, name) for row in rows)}
        print_table(list(columns.values()), [[_cell(row[name]) for name in columns] for row in rows], title)

    span = {"from": "From", "to": "To", "from_m": "From, m", "length_m": "Length, m"}
    table("profile", "Profile elements", span | {"gradient_permille": "Gradient, ‰"}, _BRIEF_ROWS)
    table("curves", "Curves", span | {"radius_m": "Radius, m"}, _BRIEF_ROWS)
    table("limits", "Speed limits", span | {"speed_limit_kmh": "km/h"}, 2 * _BRIEF_ROWS)
    scope = {"track": "Track", "direction": "Direction"}
    terms = {"speed_limit_kmh": "km/h", "applies_to": "Trains", "temporary": "Temporary"} | scope
    period = {"valid_from": "Valid from", "valid_until": "Until", "reason": "Reason"}
    table("restrictions", "Lower limits", span | terms | period)
    point = {"name": "Name", "at": "At", "position_m": "Position, m"}
    table("stations", "Stations", point | {"dwell_s": "Stop, s", "aliases": "Also called"})
    table("marks", "Marks", {"kind": "Kind"} | span | scope)
    table("objects", "Lineside objects", {"kind": "Kind"} | point | scope, 2 * _BRIEF_ROWS)
    table("supplies", "Supply", span | {"voltages_v": "Voltage, V"})
    if track:
        fit = {"name": "Name", "position_m": "Position, m", "off_m": "Off the track, m", "misfit_m": "Misfit, m"}
        table("anchors", "Anchors", fit, _BRIEF_ROWS)
    table("jumps", "Jumps in the chainage", {"position_m": "Position, m", "km_before": "From km", "km_after": "To km"})
    if sheet["warnings"]:
        out.print()
    for warning in sheet["warnings"]:
        out.print(f"Warning: {printable(warning)}", soft_wrap=True)


def _says(row: dict[str, Any], key: str) -> bool:
    return bool(_cell(row[key])) and (key, row[key]) != ("direction", "both")


def _cell(value: object) -> str:
    if value is None or isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
