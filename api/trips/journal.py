"""What a trip's journal says: the advisor's messages, the trip's log, and the restrictions that the train met."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...common.units import KMH
from ...planner.advice import messages
from ...planner.advice.messages import Event, Fix, NewRestriction
from ...planner.output.files import table_bytes
from ...routes.line import Restriction
from ..store.trips import Entry


@dataclass(frozen=True)
class Adoption:
    """The first release noted here that the advisor took up refreshed tables. Nothing depends on it now."""


Message = Fix | Event | Adoption

# The keys are stored, so they never change.
KINDS: dict[str, type[Message]] = {
    "fix": Fix,
    "restriction": NewRestriction,
    "signal": messages.Signal,
    "stop": messages.UnplannedStop,
    "arrival": messages.NewArrival,
    "odometer": messages.OdometerCorrection,
    "adoption": Adoption,
}
LOGGED = ("time_s", "position_m", "speed_kmh", "notch", "line_voltage_v", "energy_kwh", "effort_percent", "braking")
SIGNAL_SIGHT_M = 2000.0
_NAMES = {kind: name for name, kind in KINDS.items()}


def to_entry(message: Message, received: float, reason: str | None, shift_m: float = 0.0) -> Entry:
    given = {name: value for name, value in vars(message).items() if value is not None or not isinstance(message, Fix)}
    return Entry(received, _NAMES[type(message)], json.dumps(given), reason, shift_m)


def to_message(entry: Entry) -> Message:
    return KINDS[entry.kind](**json.loads(entry.body))


def _aspect(signals: dict[float, float | None], x: float) -> str | None:
    """Of a restrictive signal that the service knew to be near. It knows nothing of the others."""
    near = [speed for at, speed in signals.items() if speed is not None and 0 <= at - x < SIGNAL_SIGHT_M]
    return None if not near else "yellow" if min(near) else "red"


def trip_log(entries: Iterable[Entry], scheduled_s: float | None = None) -> bytes:
    """The fixes as the CSV that `compare` reads: in order of time, once each, without the impossible ones.

    An odometer drifts gradually, so each correction is spread over the time since the one before.
    """
    by_time: dict[float, Fix] = {}
    shifts: dict[float, float] = {}  # the sum of the corrections, by the time of the fix before each
    time_s, shift_m, signals, due_s = None, 0.0, dict[float, float | None](), None
    told: dict[float, tuple[str | None, float | None]] = {}  # by a fix's time: the signal ahead, and the time due
    for entry in entries:
        message = to_message(entry)
        if isinstance(message, Fix) and entry.reason != "bad_fix":
            by_time.setdefault(message.time_s, message)
            time_s = time_s if entry.reason == "late_fix" else message.time_s
            told.setdefault(message.time_s, (_aspect(signals, message.position_m + shift_m), due_s))
        elif isinstance(message, messages.Signal):
            signals[message.position_m] = message.speed_kmh
        elif isinstance(message, messages.NewArrival):
            due_s = message.arrival_s
        elif entry.shift_m and time_s is not None:
            shifts[time_s] = shift_m = shift_m + entry.shift_m
    times = sorted(by_time)
    fixes = [by_time[time_s] for time_s in times]
    columns: dict[str, list[float | str | None]] = {
        name: [int(v) if isinstance(v := getattr(fix, name), bool) else v for fix in fixes]
        for name in LOGGED
        if name in LOGGED[:3] or any(getattr(fix, name) is not None for fix in fixes)
    }
    if signals:
        columns["signal"] = [told[time_s][0] for time_s in times]
    if due_s is not None and scheduled_s is not None:
        columns["due_s"] = [told[time_s][1] or scheduled_s for time_s in times]
    if shifts:
        knots = np.array(sorted(({times[0]: 0.0} | shifts).items()))
        positions = np.array(columns["position_m"]) + np.interp(times, knots[:, 0], knots[:, 1])
        columns["position_m"] = positions.round(3).tolist()
    return table_bytes(list(columns), list(zip(*columns.values(), strict=True)), ".csv")


def restrictions_met(entries: Iterable[Entry]) -> list[Restriction]:
    """The parts of the reported restrictions that were in force when the head came to them."""
    met: list[Restriction] = []
    in_force: dict[tuple[float, float], tuple[float, float]] = {}  # by its ends: where it began to bind, and km/h
    reading_m = shift_m = 0.0

    def close(ends: tuple[float, float], until_m: float) -> None:
        from_m, speed_kmh = in_force.pop(ends)
        if (to_m := min(ends[1], until_m)) > from_m:
            met.append(Restriction(from_m, to_m, speed_kmh * KMH))

    for entry in entries:
        message = to_message(entry)
        shift_m += entry.shift_m
        if isinstance(message, Fix) and entry.reason not in ("bad_fix", "late_fix", "off_line", "implausible_fix"):
            reading_m = message.position_m
        elif isinstance(message, NewRestriction):
            ends = (message.from_m, message.to_m)
            if ends in in_force:
                close(ends, reading_m + shift_m)
            if message.speed_limit_kmh is not None:
                in_force[ends] = (max(message.from_m, reading_m + shift_m), message.speed_limit_kmh)
    for ends in list(in_force):
        close(ends, ends[1])
    return met
