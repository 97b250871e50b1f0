"""A journey's timing points: where the train stops or passes, and when."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ....common.errors import InputError
from ....common.files import shown
from ....common.files.documents import text_of
from ...chainage import SLACK_M
from ...line import MEASURES, Station
from ..checks import MAX_DWELL_S
from .constraints import signals
from .segments import Segment, duration_s, stamp

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

USUAL_DWELL_S = 30.0  # an estimate, for a stop whose times do not tell
_KINDS = ("Stopping_Point", "Passing_Point", "Skipped_Stopping_Point")


@dataclass
class Point:
    """A timing point. One at the joint of two segments is listed in both."""

    where: str
    name: str
    position_m: float
    stops: bool = False
    arrival_s: float | None = None
    departure_s: float | None = None
    dwell_s: float | None = None
    planned_only: bool = False
    aliases: list[str] = field(default_factory=list)
    early_s: float = 0.0
    offset_m: float = 0.0
    train_share: float = 0.0


def timing_points(segments: Sequence[Segment], notes: list[str]) -> list[Point]:
    points: list[Point] = []
    for segment in segments:
        known: dict[tuple[str, str | None], list[Element]] = {}
        for point in segment.profile.iter("TimingPoint"):
            known.setdefault(("TP_ID", point.get("TP_ID")), []).append(point)
            for zone in point.findall("TimingPointZone"):
                known.setdefault(("identifier", zone.get("identifier")), []).append(point)
        for constraint in segment.reference.findall("TimingPointConstraints"):
            element = _referred_to(segment, constraint, known, notes)
            position_m = segment.position(element)
            own_id = segment.fields(element).text("TP_ID", "")
            names = [segment.fields(e).text("name", "") for e in element.findall("TP_Name")]
            names = [*filter(None, names)] or [own_id or f"{position_m:.0f} m"]
            if points and position_m < points[-1].position_m - SLACK_M:
                raise InputError(f"{segment.where}: the timing point {shown(names[0])} lies before the one above it.")
            if not points or position_m > points[-1].position_m + SLACK_M:
                points.append(Point(f"{segment.where}, timing point {shown(names[0])}", names[0], position_m))
            points[-1].aliases += [name for name in names if name != points[-1].name]
            _add_times(points[-1], segment, constraint)
    for point in points:
        moved_m = point.position_m + point.offset_m
        point.position_m = min(max(moved_m, 0.0), segments[-1].end_m)
        if point.position_m != moved_m:
            notes.append(f"{point.where}: the offset puts the stop beyond the segments, so it stays at their end.")
    return points


def _referred_to(
    segment: Segment, constraint: "Element", known: "dict[tuple[str, str | None], list[Element]]", notes: list[str]
) -> "Element":
    """The point itself. Of a zone's several the farthest is taken, at which the longest train fits."""
    for tag, key in (("TP_ID_Reference", "TP_ID"), ("TimingPointZoneReference", "identifier")):
        if (reference := constraint.find(f"TimingPointReference/{tag}")) is None:
            reference = constraint.find(tag)
        if reference is None:
            continue
        wanted = segment.fields(reference).get(key)
        if not (found := known.get((key, wanted))):
            raise InputError(f"{segment.where}: the journey's timing point {shown(wanted)} is not in this segment.")
        if len(found) > 1:
            notes.append(f"{segment.where}: of the timing points in {shown(wanted)}, the farthest is taken.")
        point = max(found, key=segment.position)
        for zone in point.findall("TimingPointZone") if key == "identifier" else ():
            segment.fields(zone).get(key)
        return point
    if (placed := constraint.find(".//TP_LocationReference")) is None:
        raise InputError(f"{segment.where}: the journey's timing point is not in this segment.")
    return placed


def _add_times(point: Point, segment: Segment, constraint: "Element") -> None:
    fields = segment.fields(constraint)
    stops = fields.choice("TP_StopSkipPass", _KINDS, "Passing_Point") == "Stopping_Point"
    point.stops |= stops
    point.train_share = MEASURES[fields.choice("TP_alignment", list(MEASURES), "front")] or point.train_share
    if point.arrival_s is None and (due := stamp(fields, "TP_latestArrivalTime", "TP_PlannedLatestArrivalTime")):
        point.arrival_s, point.planned_only = due.seconds, "TP_latestArrivalTime" not in fields
        point.early_s = duration_s(fields, "arrivalWindow") or 0.0
    for details in map(segment.fields, constraint.findall("StoppingPointDepartureDetails") if stops else ()):
        if leaves := stamp(details, "departureTime", "plannedDepartureTime"):
            point.departure_s = leaves.seconds
        if (dwell_s := duration_s(details, "minimumDwellTime")) is not None:
            point.dwell_s = dwell_s
    for information in constraint.findall("StoppingPointInformation[@stoppingPointOffset]") if stops else ():
        point.offset_m = segment.fields(information).number("stoppingPointOffset")


def station_at(point: Point, name: str, notes: list[str], on_the_way: bool) -> Station:
    dwell_s = point.dwell_s
    if point.arrival_s is not None and point.departure_s is not None:
        dwell_s = point.departure_s - point.arrival_s
        if 0 <= dwell_s < (point.dwell_s or 0.0):
            notes.append(f"{point.where}: its times leave less than its minimum dwell of {point.dwell_s:g} s.")
    if point.stops and dwell_s is None and on_the_way:
        dwell_s = USUAL_DWELL_S
        notes.append(f"{name}: a stop without both its times is given the estimate of {USUAL_DWELL_S:g} s.")
    if dwell_s is not None and not 0 <= dwell_s <= MAX_DWELL_S:
        raise InputError(f"{point.where}: the departure must follow the arrival, within 24 hours.")
    return Station(point.name, point.position_m, dwell_s, tuple(dict.fromkeys(point.aliases)), point.train_share)


def compulsory_stops(segment: Segment) -> Iterator[Station]:
    """Before a crossing without protection, and at a signal that must not be passed without stopping."""
    for crossing in segment.profile.findall("SP_Points/UnprotectedLevelCrossingStop"):
        name, at_m = segment.fields(crossing).text("identifier", "level crossing"), segment.position(crossing)
        if "directionOfApplicationOnSP" not in crossing.attrib or segment.faces(crossing):
            yield Station(name, at_m, 0.0)
    for signal in signals(segment):
        for order in signal.findall("SignalInformation/*"):
            place = signal.find("Signal_ID")
            if order.tag in ("StopBeforePassingSignal", "AbsoluteStop") and place is not None:
                dwell_s = min(duration_s(segment.fields(order), "stopTime") or 0.0, MAX_DWELL_S)
                if text_of(order).lower() not in ("false", "0") and segment.faces(signal):
                    name = segment.fields(place).text("signal_ID_Physical", "signal")
                    yield Station(name, segment.position(place), dwell_s)
