"""The options that say which run is meant, which `plan` and `check` share."""

from typing import Annotated, Any

import typer

Given = str | None


def option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


Origin = Annotated[Given, option("--from", "STATION", "Start here.")]
Destination = Annotated[Given, option("--to", "STATION", "End here; it may lie behind the start.")]
NonStop = Annotated[bool, typer.Option("--non-stop", help="Pass the stops on the way.")]
Restrictions = Annotated[Given, option("--restrictions", "FILE", "Table of temporary speed limits.")]
Date = Annotated[Given, option("--date", "'DATE [TIME]'", "Of the departure; picks the restrictions.")]
OnTrack = Annotated[Given, option("--on-track", "NAME", "The track run on; picks the restrictions.")]
Direction = Annotated[Given, option("--direction", "odd|even|up|down", "The railway's name for it.")]
Margins = Annotated[
    Given, option("--margins", "standard|strict|none", "Default: standard for a PTR train, none for a written-out one.")
]
Couplers = Annotated[bool, typer.Option("--couplers", help="Work out the forces in the couplers.")]
MarginsFile = Annotated[Given, option("--margins-file", "FILE", "The depot's own margins, for all its trains.")]
