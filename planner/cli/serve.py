"""`coastpoint serve`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from .common import tell


def serve(
    host: Annotated[
        str, typer.Option(metavar="H", help="Address to listen on. Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free port.")] = 8000,
    db: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="SQLite database: coastpoint.db, or a temporary one with --demo."),
    ] = None,
    token: Annotated[
        str | None,
        typer.Option(
            envvar="COASTPOINT_TOKEN", help="Access token. Prefer the variable: other users can read a command line."
        ),
    ] = None,
    workers: Annotated[int, typer.Option(metavar="N", min=1, max=64, help="Plans solved at once.")] = 2,
    demo: Annotated[bool, typer.Option("--demo", help="Run a simulated train over the bundled example.")] = False,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate chain.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's private key.")] = None,
    log: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Log of requests and failures: beside the database, or - for standard error."
        ),
    ] = None,
) -> None:
    """Serve the cab display, the office page and the HTTP API."""
    # The service is built on the planner, so the planner finds it only when asked to.
    server = import_module("...api.server", __package__)
    server.serve(
        host=host,
        port=port,
        database=db,
        token=token,
        workers=workers,
        demo=demo,
        tell=tell,
        tls_cert=tls_cert,
        tls_key=tls_key,
        log=log,
    )
