"""The command line. Each command has a module here, and imports its heavy parts only when it runs."""

import sys

import typer

from ...routes.errors import CoastpointError, ImpossibleRunError, OutOfTimeError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def coastpoint() -> None:
    """Energy-optimal regime cards and driving advice for trains."""


def main() -> None:
    try:
        app(prog_name="coastpoint")
    except CoastpointError as error:
        print(f"coastpoint: {error}", file=sys.stderr)
        sys.exit({ImpossibleRunError: 3, OutOfTimeError: 4}.get(type(error), 2))
