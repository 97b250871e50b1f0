"""The command line. Each command has a module here, and imports its heavy parts only when it runs."""

from typing import Annotated

import typer

from . import ahead, batch, calc, card, check, compare, feed, line, plan, risky, serve, timetable, train, whatif
from .exits import run

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help starts three times as fast
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"coastpoint {version('coastpoint')}")
        except PackageNotFoundError:
            print("coastpoint, run from its source")
        raise typer.Exit


@app.callback()
def coastpoint(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Energy-optimal regime cards and driving advice for trains.

    Start with `coastpoint plan`, which plans the bundled example.
    """


app.command("plan")(plan.plan)
app.command("card")(card.card)
app.command("check")(check.check)
app.command("risky")(risky.risky)
app.command("serve")(serve.serve)
app.command("feed")(feed.feed)
app.command("timetable")(timetable.timetable)
app.command("line")(line.line)
app.command("train")(train.train)
app.command("compare")(compare.compare)
app.command("calibrate")(compare.calibrate)
app.command("whatif")(whatif.whatif)
app.command("norms")(whatif.norms)
app.command("batch")(batch.batch)
app.command("compile")(ahead.compile_ahead)
app.add_typer(calc.app, name="calc")


def main() -> None:
    run(lambda: app(prog_name="coastpoint"))
