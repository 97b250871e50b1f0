"""`coastpoint feed`."""

import sys
from collections.abc import Iterator
from typing import Annotated

import typer

from ...common.errors import InputError
from .common import tell
from .run_options import Given, option

GPSD_PORT = 2947


def feed(
    link: Annotated[str, typer.Argument(metavar="CAB_LINK", envvar="COASTPOINT_CAB", help="The trip's cab link.")],
    nmea: Annotated[Given, option("--nmea", "FILE", "NMEA sentences from a file, or - for standard input.")] = None,
    serial: Annotated[Given, option("--serial", "PORT", "NMEA sentences from a serial port.")] = None,
    baud: Annotated[int, typer.Option("--baud", metavar="N", min=300, help="Of the serial port.")] = 9600,
    gpsd: Annotated[Given, option("--gpsd", "HOST[:PORT]", "Fixes from gpsd.")] = None,
    as_recorded: Annotated[
        bool, typer.Option("--as-recorded", help="Send a recording at once, with its times.")
    ] = False,
    ca_cert: Annotated[Given, option("--ca-cert", "FILE", "Trust this certificate, if the depot made its own.")] = None,
) -> None:
    """Send a satellite receiver's fixes to a trip, from a computer on board.

    It ends when the train arrives. Without a network it keeps the fixes, and sends them later.
    """
    from ...routes.geometry.nmea import NmeaReader
    from ..advice.feeding import Feeder, gpsd_epochs, readings

    if sum(source is not None for source in (nmea, serial, gpsd)) != 1:
        raise InputError("give one of --nmea, --serial and --gpsd.")
    feeder, reader = Feeder(link, ca_cert, tell), NmeaReader()
    if gpsd is not None:
        host, _, port = gpsd.partition(":")
        if port and not (port.isdecimal() and int(port) < 65536):
            raise InputError(f"--gpsd: {port!r} is not a port.")
        epochs = gpsd_epochs(host, int(port or GPSD_PORT))
    else:
        epochs = reader.epochs(_lines(nmea, serial, baud))
    sent = feeder.feed(readings(epochs, paced=nmea is not None, as_recorded=as_recorded))
    if not sent:
        raise InputError("the receiver gave no fix. It must send NMEA sentences of the kinds RMC, GGA or GLL.")
    tell(f"sent {sent} fixes" + (f"; {reader.damaged} damaged sentences were left out" if reader.damaged else ""))


def _lines(path: str | None, port: str | None, baud: int) -> Iterator[str]:
    if path == "-":
        yield from (line.decode("ascii", "replace") for line in sys.stdin.buffer)
    elif path is not None:
        with open(path, encoding="ascii", errors="replace") as file:
            yield from file
    else:
        import serial

        with serial.Serial(port, baud) as connection:
            while True:
                yield connection.readline().decode("ascii", "replace")
