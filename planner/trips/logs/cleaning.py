"""The steps that make a log fit to be laid on a line."""

from dataclasses import replace

import numpy as np

from ....common.errors import InputError
from ....common.units import KILO, Array
from ....routes.geometry.rides import locate_ride
from ....routes.line import Line
from .clock import in_time_order
from .frozen import thawed
from .log import Log
from .speeds import is_fix

MOST_OVERRUN = 0.05  # of the line's length: how far beyond its ends an odometer's error may carry a log


def cleaned(log: Log, line: Line | None) -> Log:
    """In order of time, without what stuck sensors repeated, and with the railway's kilometres as metres."""
    if log.is_clean:
        return log
    log = in_time_order(log)
    if log.position_m is None and log.chainage_km is not None:
        log = replace(log, position_m=_positions(line, log.name, log.chainage_km), chainage_km=None)
    return replace(thawed(log), is_clean=True)


def on_the_map(log: Log, line: Line | None, antenna_m: float) -> Log:
    """One trip's GNSS fixes as metres of a line that has a track. A fix that the locator disbelieves is left out."""
    if log.latitude_deg is None or log.longitude_deg is None or log.position_m is not None:
        return log
    if line is None or line.track is None:
        unused = ["The accuracy column was not used, because the line has no track."] * (log.accuracy_m is not None)
        return replace(log, notes=(*log.notes, *unused))
    fixed = np.where(is_fix(log.latitude_deg, log.longitude_deg), 1.0, np.nan)
    fixes = log.time_s, fixed * log.latitude_deg, fixed * log.longitude_deg
    try:
        ride = locate_ride(line.track, *fixes, accuracy_m=log.accuracy_m, speed_m_s=log.speed_m_s, antenna_m=antenna_m)
    except InputError as error:
        raise InputError(f"{log.name}: {error}") from None
    notes = (*log.notes, *ride.notes)
    return replace(log, position_m=np.where(ride.matched, ride.position_m, np.nan), notes=notes)


def _positions(line: Line | None, name: str, chainage_km: Array) -> Array:
    """A kilometre that the line lacks, or has twice, is unknown."""
    if line is None:
        return chainage_km * KILO
    stretches = line.chainage.stretches
    position, found = np.full(chainage_km.size, np.nan), np.zeros(chainage_km.size, int)
    margin = MOST_OVERRUN * line.length_m
    edges = [-margin, *(stretch[0] for stretch in stretches[1:]), line.length_m + margin]
    for (at_m, km, rate), from_m, to_m in zip(stretches, edges, edges[1:], strict=False):
        here = at_m + (chainage_km - km) / rate
        inside = (here >= from_m) & (here < to_m)
        position[inside] = here[inside]
        found += inside
    if (found == 1).sum() < np.isfinite(chainage_km).sum() / 2:
        raise InputError(
            f"{name}: the log runs between km {np.nanmin(chainage_km):.1f} and {np.nanmax(chainage_km):.1f}, and the "
            f"line from km {line.chainage.km(0):.1f} to {line.chainage.km(line.length_m):.1f}. Give its own line."
        )
    return np.where(found == 1, position, np.nan)
