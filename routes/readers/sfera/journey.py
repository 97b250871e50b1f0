"""A journey profile put together: the line, and the calls of its timetable."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ....common.errors import InputError
from ....common.files import Fields, Source, each, read_xml, shown, together
from ....common.files.dates import DAY_S, stamp_at
from ....common.files.documents import text_of
from ....common.files.wording import listed
from ....common.units import PERMILLE
from ...chainage import Chainage
from ...line import Line, LinesideObject, Steps
from ...timetable import Entry
from ...validity import Occasion
from .. import values
from ..checks import check_length
from . import constraints
from .calls import Point, compulsory_stops, station_at, timing_points
from .segments import Segment, segments_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ZONE_STEP_S, _UTC_STEP = 900, 56  # UTC_Offset counts quarters of an hour, from 14 hours behind


@dataclass(frozen=True)
class Journey:
    line: Line
    entries: list[Entry]  # in UTC
    timetable_notes: tuple[str, ...]
    zone_s: int


def read_journey(sources: Sequence[Source]) -> Journey:
    """The segment profiles may be in the journey's own message, or in other files."""
    roots = [(source.name, read_xml(source)) for source in sources]
    name, journey = _the_journey(roots)
    profiles, trains = (
        [e for _, root in roots for e in root.iter(t)] for t in ("SegmentProfile", "TrainCharacteristics")
    )
    segments = segments_of(name, journey, profiles)
    check_length(length_m := segments[-1].end_m, name)
    notes: list[str] = []

    def along(read: Callable[[Segment], list[tuple[float, float]]]) -> Steps:
        pairs = [pair for steps in each(lambda s: read(s) or [(s.start_m, 0.0)], segments) for pair in steps]
        return Steps.of(*np.transpose(pairs), length_m=length_m)

    points, (gradient, curvature, limit), restrictions = together(
        lambda: timing_points(segments, notes),
        lambda: each(along, (_gradients, _curvatures, _speed_limits)),
        lambda: constraints.restrictions(segments, trains, notes),
    )
    stations = each(lambda point: station_at(point, name, notes, 0 < point.position_m < length_m), points)
    if points and points[0].position_m == 0 and not points[0].stops:
        notes.append(f"{name}: the journey passes {shown(points[0].name)} at speed, but a run starts from rest.")
    if level := [s for s in segments if not any(e.tag.startswith("Gradient") for e in s.profile.iterfind("*/*"))]:
        notes.append(f"{level[0].where}: no gradient is given, so it is level ({len(level)} such segments).")
    marks = tuple(constraints.marks(segments, _occasion(points), notes))
    objects = sorted((o for segment in segments for o in _objects(segment, notes)), key=lambda o: o.position_m)
    number = text_of(journey.find(".//teltsi_OperationalTrainNumber")) or text_of(
        journey.find(".//OperationalTrainNumber")
    )
    line = Line(
        f"Train {listed([number])}" if number else sources[0].stem,
        length_m,
        gradient,
        curvature,
        limit,
        (*stations, *(stop for segment in segments for stop in compulsory_stops(segment))),
        restrictions,
        marks,
        _chainage(segments),
        tuple(notes),
        objects=tuple(objects),
        supplies=tuple(constraints.supplies(segments)),
    )
    # A planned time is for the driver's information. It is kept at the stops and ends, which need one.
    free = [p.planned_only and not p.stops and p is not points[0] and p is not points[-1] for p in points]
    entries = [
        Entry(p.where, station, None if is_free else p.arrival_s, p.departure_s, p.stops, p.early_s)
        for p, station, is_free in zip(points, stations, free, strict=True)
    ]
    step = segments[0].fields(segments[0].profile).number("UTC_Offset", _UTC_STEP, at_least=0, at_most=2 * _UTC_STEP)
    said = [f"{name}: times are UTC."] * (step == _UTC_STEP)
    if any(p.planned_only for p in points):
        said.append(f"{name}: where only a planned time is given, a stop keeps it and a passing point is free.")
    return Journey(line, entries, tuple(said), round(step - _UTC_STEP) * _ZONE_STEP_S)


def _the_journey(roots: "list[tuple[str, Element]]") -> "tuple[str, Element]":
    journeys = [(name, journey) for name, root in roots for journey in root.iter("JourneyProfile")]
    if len(journeys) != 1:
        raise InputError(
            f"{roots[0][0]}: one SFERA JourneyProfile is needed, and this XML ({shown(roots[0][1].tag)}) holds "
            f"{len(journeys) or 'none'}."
        )
    name, journey = journeys[0]
    status = Fields(journey.attrib, name, journey.tag).choice(
        "JP_Status", ("Valid", "Update", "Overwrite", "Invalid", "Unavailable"), "Valid"
    )
    if status in ("Invalid", "Unavailable"):
        raise InputError(f"{name}: the journey profile is marked {status}. Ask for a valid one.")
    return name, journey


def _occasion(points: Sequence[Point]) -> Occasion:
    times = [time for p in points for time in (p.arrival_s, p.departure_s) if time is not None and time > 1000 * DAY_S]
    return Occasion(stamp_at(min(times), 0).moment, stamp_at(max(times), 0).moment) if times else Occasion()


def _gradients(segment: Segment) -> list[tuple[float, float]]:
    def read(fields: Fields) -> float:
        slope = values.gradient(fields, "gradientValue", fields.value("gradientValue"), PERMILLE)
        way = fields.choice("gradientDirection", ("Uphill", "Downhill")) if slope else fields.get("gradientDirection")
        return (-abs(slope) if way == "Downhill" else slope) * (-1 if segment.reverse else 1)

    return segment.steps(["GradientAverage", "Gradient", "GradientSteepest"], read)


def _curvatures(segment: Segment) -> list[tuple[float, float]]:
    return segment.steps(["Curves"], lambda f: abs(values.curvature(f, "curveRadius", f.value("curveRadius"), 1)))


def _speed_limits(segment: Segment) -> list[tuple[float, float]]:
    """The lowest of the segment's profiles: there is one for each train protection system."""
    profiles = [
        Steps(*np.transpose(segment.steps_of(e, lambda step: constraints.speed(segment.fields(step), "SSP_Speed"))))
        for e in segment.profile.findall("SP_Characteristics/StaticSpeedProfile")[:20]
    ]
    if not profiles:
        raise InputError(f"{segment.where}: there is no StaticSpeedProfile, so no speed limit is known. Add it.")
    starts = np.unique(np.concatenate([steps.starts for steps in profiles]))
    return list(zip(starts.tolist(), np.min([steps.at(starts) for steps in profiles], axis=0).tolist(), strict=True))


def _objects(segment: Segment, notes: list[str]) -> Iterator[LinesideObject]:
    """Signals and level crossings. They do not bear on the run, so one without a place is only noted."""
    try:
        for signal in segment.profile.findall("SP_Points/Signal"):
            for place in signal.findall("Signal_ID"):
                name = segment.fields(place).text("signal_ID_Physical", "")
                for seen in signal.findall("SignalPhysicalCharacteristics[@visualIdentifier]"):
                    name = segment.fields(seen).text("visualIdentifier")
                way = "forward" if segment.faces(signal) else "backward"
                yield LinesideObject("signal", name, segment.position(place), way)
        for crossing in segment.profile.findall("SP_ContextInformation/LevelCrossingArea[@startLocation]"):
            name = segment.fields(crossing).text("identifier", "")
            yield LinesideObject("crossing", name, segment.position(crossing, "startLocation"))
    except InputError as error:
        notes.append(f"{error} It is left out, with the segment's later signals and crossings.")


def _chainage(segments: list[Segment]) -> Chainage:
    posts = [
        (segment.position(point), segment.fields(reference).number("kmRef"))
        for segment in segments
        for point in segment.profile.iter("KilometreReferencePoint")
        for reference in point.findall("KM_Reference")[:1]
    ]
    return Chainage.through(sorted(posts, key=lambda post: post[0])) if posts else Chainage()
