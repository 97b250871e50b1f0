"""SFERA journey profiles with their segment profiles, read as a line and as its timetable."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import InputError
from ...common.files import Fields, Source, limits, read_xml, shown
from ...common.files.cells import parse_moment
from ...common.files.wording import listed
from ...common.units import HOUR, KMH, MINUTE, PERMILLE
from ..chainage import SLACK_M, Chainage
from ..line import Line, Mark, Restriction, Station, Steps
from ..timetable import Entry
from . import values
from .checks import MAX_DWELL_S, check_length
from .features import join_marks

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_USUAL_DWELL_S = 30.0  # an estimate, for a stop whose times do not tell
_DURATION = re.compile(r"PT(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,6}(?:\.\d+)?)S)?")


@dataclass(frozen=True)
class Journey:
    line: Line
    entries: list[Entry]
    timetable_notes: tuple[str, ...]


@dataclass(frozen=True)
class _Segment:
    """A segment profile at its place in the journey."""

    where: str
    profile: "Element"
    reference: "Element"
    start_m: float
    length_m: float
    reverse: bool

    def fields(self, element: "Element") -> Fields:
        return Fields(element.attrib, self.where, element.tag)

    def position(self, element: "Element", key: str = "location", default: float | None = None) -> float:
        """Metres from the start of the journey, for a location in the segment's own direction."""
        fields = self.fields(element)
        if default is None or key in fields:
            default = min(fields.number(key, at_least=0, at_most=self.length_m + SLACK_M), self.length_m)
        return self.start_m + (self.length_m - default if self.reverse else default)

    def area(self, element: "Element") -> tuple[float, float]:
        """An area that began in an earlier segment, or goes on, has no location for that end."""
        a, b = self.position(element, "startLocation", 0.0), self.position(element, "endLocation", self.length_m)
        return min(a, b), max(a, b)

    def steps(self, tags: Sequence[str], read: Callable[[Fields], float]) -> list[tuple[float, float]]:
        """(position, value) in running order, from the first of these characteristics that the segment has."""
        found = next((e for tag in tags for e in self.profile.findall(f"SP_Characteristics/{tag}")), None)
        return [] if found is None else self.steps_of(found, read)

    def steps_of(self, parent: "Element", read: Callable[[Fields], float]) -> list[tuple[float, float]]:
        starts = [(0.0, read(self.fields(e))) for e in parent if e.tag.endswith("Start")]
        if not starts:
            raise InputError(f"{self.where}: {shown(parent.tag)} has no value for the start of the segment. Add it.")
        changes = [self.fields(e) for e in parent if e.tag.endswith("Change")]
        located = [(c.number("location", at_least=0, at_most=self.length_m + SLACK_M), read(c)) for c in changes]
        steps = Steps.of(*np.transpose(starts + sorted(located, key=lambda step: step[0])), length_m=self.length_m)
        steps = steps.between(self.length_m, 0.0) if self.reverse else steps
        return list(zip((self.start_m + steps.starts).tolist(), steps.values.tolist(), strict=True))


@dataclass
class _Point:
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


def read_journey(sources: Sequence[Source]) -> Journey:
    """The segment profiles may be in the journey's own message, or in other files."""
    roots = [(source.name, read_xml(source)) for source in sources]
    journeys = [(name, journey) for name, root in roots for journey in root.iter("JourneyProfile")]
    if len(journeys) != 1:
        raise InputError(
            f"{sources[0].name}: one SFERA JourneyProfile is needed, and this XML ({shown(roots[0][1].tag)}) holds "
            f"{len(journeys) or 'none'}."
        )
    name, journey = journeys[0]
    if (status := journey.get("JP_Status", "Valid")) in ("Invalid", "Unavailable"):
        raise InputError(f"{name}: the journey profile is marked {status}. Ask for a valid one.")
    segments = _segments(name, journey, [profile for _, root in roots for profile in root.iter("SegmentProfile")])
    length_m = segments[-1].start_m + segments[-1].length_m
    check_length(length_m, name)
    notes: list[str] = []
    points = _timing_points(segments)
    stations = [_station(point, name, notes, 0 < point.position_m < length_m) for point in points]
    if points and points[0].position_m == 0 and not points[0].stops:
        notes.append(f"{name}: the journey passes {shown(points[0].name)} at speed, but a run starts from rest.")
    if level := [s for s in segments if not _gradients(s)]:
        notes.append(f"{level[0].where}: no gradient is given, so it is level ({len(level)} such segments).")

    def along(read: Callable[[_Segment], list[tuple[float, float]]]) -> Steps:
        pairs = [pair for segment in segments for pair in read(segment) or [(segment.start_m, 0.0)]]
        return Steps.of(*np.transpose(pairs), length_m=length_m)

    number = journey.findtext(".//teltsi_OperationalTrainNumber") or journey.findtext(".//OperationalTrainNumber")
    line = Line(
        f"Train {listed([number])}" if number else sources[0].stem,
        length_m,
        along(_gradients),
        along(
            lambda s: s.steps(["Curves"], lambda f: abs(values.curvature(f, "curveRadius", f.value("curveRadius"), 1)))
        ),
        along(_speed_limits),
        tuple(stations),
        tuple(restriction for segment in segments for restriction in _restrictions(segment)),
        join_marks([mark for segment in segments for mark in _marks(segment)]),
        _chainage(segments),
        tuple(notes),
    )
    # A planned time is for the driver's information. It is kept at the stops and ends, which need one.
    free = [p.planned_only and not p.stops and p is not points[0] and p is not points[-1] for p in points]
    entries = [
        Entry(point.where, station, None if is_free else point.arrival_s, point.departure_s, point.stops)
        for point, station, is_free in zip(points, stations, free, strict=True)
    ]
    planned = f"{name}: where only a planned time is given, a stop keeps it and a passing point is free."
    return Journey(line, entries, (f"{name}: times are UTC.", *[planned] * any(p.planned_only for p in points)))


def _segments(name: str, journey: "Element", profiles: "list[Element]") -> list[_Segment]:
    by_id: dict[str | None, list[Element]] = {}
    for profile in profiles:
        by_id.setdefault(profile.get("SP_ID"), []).append(profile)
    references = journey.findall("SegmentProfileReference") or journey.findall("SegmentProfileList")
    if not references:
        raise InputError(f"{name}: the journey profile refers to no segments.")
    if missing := [r.get("SP_ID") for r in references if r.get("SP_ID") not in by_id]:
        raise InputError(
            f"{name}: the segment profiles {listed(map(shown, missing), 6)} are not included, and they hold the track. "
            "Give the message that has them, or a folder with the journey's and the segments' files."
        )
    segments, start_m, elements = [], 0.0, 0
    for reference in references:
        where = f"{name}, segment {shown(reference.get('SP_ID'))}"
        fitting = [p for p in by_id[reference.get("SP_ID")][:100] if _same_edition(reference, p)]
        if not fitting:
            raise InputError(f"{where}: the journey needs another version or zone of it than the one included.")
        if (elements := elements + sum(1 for _ in fitting[0].iter())) > limits.DOCUMENT_VALUES // 10:
            raise InputError(
                f"{name}: the segments hold more than the limit of {limits.DOCUMENT_VALUES // 10:,} elements."
            )
        length_m = Fields(fitting[0].attrib, where).number("SP_Length", at_least=0.001)
        direction = Fields(reference.attrib, where).choice("SP_Direction", ("Nominal", "Reverse"), "Nominal")
        segments.append(_Segment(where, fitting[0], reference, start_m, length_m, direction == "Reverse"))
        start_m += length_m
    return segments


def _same_edition(reference: "Element", profile: "Element") -> bool:
    pairs = [(reference.get(key), profile.get(key)) for key in ("SP_VersionMajor", "SP_VersionMinor")]
    pairs.append((reference.findtext("SP_Zone/IM_ID"), profile.findtext("SP_Zone/IM_ID")))
    return all(a is None or b is None or a.strip() == b.strip() for a, b in pairs)


def _gradients(segment: _Segment) -> list[tuple[float, float]]:
    def read(fields: Fields) -> float:
        slope = values.gradient(fields, "gradientValue", fields.value("gradientValue"), PERMILLE)
        falls = slope != 0 and fields.choice("gradientDirection", ("Uphill", "Downhill")) == "Downhill"
        return (-abs(slope) if falls else slope) * (-1 if segment.reverse else 1)

    return segment.steps(["GradientAverage", "Gradient", "GradientSteepest"], read)


def _speed_limits(segment: _Segment) -> list[tuple[float, float]]:
    """The lowest of the segment's profiles: there is one for each train protection system."""
    profiles = [
        Steps(*np.transpose(segment.steps_of(e, lambda f: values.speed(f, "SSP_Speed", f.value("SSP_Speed"), KMH))))
        for e in segment.profile.findall("SP_Characteristics/StaticSpeedProfile")[:20]
    ]
    if not profiles:
        raise InputError(f"{segment.where}: there is no StaticSpeedProfile, so no speed limit is known. Add it.")
    starts = np.unique(np.concatenate([steps.starts for steps in profiles]))
    return list(zip(starts.tolist(), np.min([steps.at(starts) for steps in profiles], axis=0).tolist(), strict=True))


def _restrictions(segment: _Segment) -> Iterator[Restriction]:
    for constraint in segment.reference.findall("TemporaryConstraints"):
        for fields in map(segment.fields, constraint.findall("AdditionalSpeedRestriction")):
            from_m, to_m = segment.area(constraint)
            if "ASR_Speed" in fields and from_m < to_m:
                yield Restriction(from_m, to_m, values.speed(fields, "ASR_Speed", fields.value("ASR_Speed"), KMH))


def _marks(segment: _Segment) -> Iterator[Mark]:
    """Tunnels, and as neutral sections the places where no current may be drawn."""
    for tunnel in segment.profile.findall("SP_Areas/Tunnel"):
        yield Mark("tunnel", *segment.area(tunnel))
    currents = segment.steps(["CurrentLimitation"], lambda fields: fields.number("maxCurValue", 1.0))
    ends = [*(position for position, _ in currents[1:]), segment.start_m + segment.length_m]
    for (from_m, current), to_m in zip(currents, ends, strict=False):
        if current == 0:
            yield Mark("neutral", from_m, to_m)


def _chainage(segments: list[_Segment]) -> Chainage:
    posts = [
        (segment.position(point), segment.fields(reference).number("kmRef"))
        for segment in segments
        for point in segment.profile.iter("KilometreReferencePoint")
        for reference in point.findall("KM_Reference")[:1]
    ]
    return Chainage.through(sorted(posts, key=lambda post: post[0])) if posts else Chainage()


def _timing_points(segments: list[_Segment]) -> list[_Point]:
    points: list[_Point] = []
    for segment in segments:
        known = {point.get("TP_ID"): point for point in segment.profile.iter("TimingPoint")}
        for constraint in segment.reference.findall("TimingPointConstraints"):
            by_id, by_place = (constraint.find(f".//{tag}") for tag in ("TP_ID_Reference", "TP_LocationReference"))
            element = by_place if by_id is None else known.get(by_id.get("TP_ID"))
            if element is None:
                wanted = "" if by_id is None else f" {shown(by_id.get('TP_ID'))}"
                raise InputError(f"{segment.where}: the journey's timing point{wanted} is not in this segment.")
            position_m = segment.position(element)
            names = [segment.fields(e).text("name", "") for e in element.findall("TP_Name")]
            names = [*filter(None, names)] or [segment.fields(element).text("TP_ID", "") or f"{position_m:.0f} m"]
            if points and position_m < points[-1].position_m - SLACK_M:
                raise InputError(f"{segment.where}: the timing point {shown(names[0])} lies before the one above it.")
            if not points or position_m > points[-1].position_m + SLACK_M:
                points.append(_Point(f"{segment.where}, timing point {shown(names[0])}", names[0], position_m))
            points[-1].aliases += [name for name in names if name != points[-1].name]
            _add_times(points[-1], segment, constraint)
    return points


def _add_times(point: _Point, segment: _Segment, constraint: "Element") -> None:
    fields = segment.fields(constraint)
    kinds = ("Stopping_Point", "Passing_Point", "Skipped_Stopping_Point")
    stops = fields.choice("TP_StopSkipPass", kinds, "Passing_Point") == "Stopping_Point"
    point.stops |= stops
    if point.arrival_s is None:
        point.arrival_s = _moment(fields, "TP_latestArrivalTime", "TP_PlannedLatestArrivalTime")
        point.planned_only = point.arrival_s is not None and "TP_latestArrivalTime" not in fields
    for details in map(segment.fields, constraint.findall("StoppingPointDepartureDetails") if stops else ()):
        point.departure_s = _moment(details, "departureTime", "plannedDepartureTime") or point.departure_s
        if found := _DURATION.fullmatch(details.text("minimumDwellTime", "")):
            point.dwell_s = float(np.dot([float(part) for part in found.groups("0")], (HOUR, MINUTE, 1.0)))


def _moment(fields: Fields, *keys: str) -> float | None:
    key = next((key for key in keys if key in fields), None)
    if key is None:
        return None
    if (seconds := parse_moment(fields.text(key))) is None:
        raise fields.error(key, f"{shown(fields.get(key))} is not a time such as 2024-03-01T14:05:00Z.")
    return seconds


def _station(point: _Point, name: str, notes: list[str], on_the_way: bool) -> Station:
    dwell_s = (
        point.dwell_s if point.arrival_s is None or point.departure_s is None else point.departure_s - point.arrival_s
    )
    if point.stops and dwell_s is None and on_the_way:
        dwell_s = _USUAL_DWELL_S
        notes.append(f"{name}: a stop without both its times is given the estimate of {_USUAL_DWELL_S:g} s.")
    if dwell_s is not None and not 0 <= dwell_s <= MAX_DWELL_S:
        raise InputError(f"{point.where}: the departure must follow the arrival, within 24 hours.")
    return Station(point.name, point.position_m, dwell_s, tuple(dict.fromkeys(point.aliases)))
