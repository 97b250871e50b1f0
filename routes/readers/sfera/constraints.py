"""What a journey forbids: speeds below the static limit, and the places without current or regeneration."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from ....common.files import Fields
from ....common.units import KMH
from ...line import Mark, MarkKind, Restriction, Supply
from ...validity import Occasion
from .. import values
from ..typed import POINT_M
from .areas import Area, areas
from .segments import Segment, stamp

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_AREA_MARKS: dict[str, MarkKind] = {
    "Tunnel": "tunnel",
    "SwitchOffRegenerativeBrakeArea": "no_regeneration",
    "DynamicBrakeForceInhibitionArea": "no_regeneration",
    "LimitedDynamicBrakeForceArea": "no_regeneration",
}
_CURRENT_MARKS: dict[str, MarkKind] = {
    "TractionTotalCurrent": "unpowered",
    "RegenerationTotalCurrent": "no_regeneration",
}
_SERVICES = {
    "Freight_Train_P_Position": "freight",
    "Freight_Train_G_Position": "freight",
    "Passenger_Train": "passenger",
}


def speed(fields: Fields, key: str) -> float:
    return values.speed(fields, key, fields.value(key), KMH)


def _fixed(segments: Sequence[Segment], tag: str, notes: list[str]) -> list[Area]:
    return areas(segments, lambda segment: segment.profile.findall(f"SP_Areas/{tag}"), notes)


def _temporary(segments: Sequence[Segment], kind: str, tag: str, notes: list[str]) -> list[tuple[Area, Fields]]:
    """The constraints of one type, each with its values. One part of a pair may leave these to the other."""

    def find(segment: Segment) -> "list[Element]":
        found = segment.reference.findall("TemporaryConstraints")
        return [e for e in found if e.get("temporaryConstraintType") == kind or e.find(tag) is not None]

    found = areas(segments, find, notes)
    valued = [(area, area.segment.fields(child)) for area in found for child in area.element.findall(tag)]
    spans = {(area.from_m, area.to_m) for area, _ in valued}
    for area in found:
        fields = area.segment.fields(area.element)
        fields.get("temporaryConstraintType")
        if (area.from_m, area.to_m) not in spans:
            raise fields.error(None, f"its {tag} is missing. Add it.")
    return valued


def _period(area: Area) -> tuple[datetime | None, datetime | None]:
    start, end = (stamp(area.segment.fields(area.element), key) for key in ("startTime", "endTime"))
    return start.moment if start and start.day else None, end.moment if end and end.day else None


def _restriction(area: Area, speed_m_s: float, length_m: float) -> Restriction:
    from_m = min(area.from_m, length_m - POINT_M)
    return Restriction(from_m, max(area.to_m, from_m + POINT_M), speed_m_s)


def restrictions(segments: Sequence[Segment], trains: "Sequence[Element]", notes: list[str]) -> tuple[Restriction, ...]:
    length_m, found = segments[-1].end_m, list[Restriction]()
    for area, fields in _temporary(segments, "ASR", "AdditionalSpeedRestriction", notes):
        reasons = [
            area.segment.fields(e).text("text", "") for e in area.element.findall("TemporaryConstraintReason")[:1]
        ]
        start, end = _period(area)
        restriction = _restriction(area, speed(fields, "ASR_Speed"), length_m)
        found.append(replace(restriction, valid_from=start, valid_until=end, reason="".join(reasons)))
    for area in _fixed(segments, "AxleLoadSpeedProfile", notes):
        fields = area.segment.fields(area.element)
        if (category := fields.text("axleLoadCategory", "A")) != "A":
            notes.append(f"{area.segment.where}: the limit from axle load category {category} is kept by every train.")
        restriction = _restriction(area, speed(fields, "newSpeedLevel"), length_m)
        found.append(replace(restriction, temporary=False, reason="axle load"))
    found += [r for segment in segments for r in (*_for_some_trains(segment), *_signalled(segment, length_m))]
    return tuple(sorted(dict.fromkeys((*found, *_top_speeds(segments, trains))), key=lambda r: r.from_m))


def _for_some_trains(segment: Segment) -> Iterator[Restriction]:
    """A specific profile counts where it is the lower. One by cant deficiency is kept by every train."""

    def lowest(step: "Element", service: str) -> float:
        speeds = [math.inf]
        for specific in step.findall("SpecificSSP"):
            named = {segment.fields(e).text("SSP_NC_DIFF", "") for e in specific.iter()} - {""}
            if {_SERVICES.get(name, "all") for name in named} == {service} or (service == "all" and len(named) != 1):
                speeds.append(speed(segment.fields(specific), "V_DIFF"))
        return min(speeds) if min(speeds) < speed(segment.fields(step), "SSP_Speed") else math.inf

    for profile in segment.profile.findall("SP_Characteristics/StaticSpeedProfile"):
        for service in ("all", "freight", "passenger") if profile.find("*/SpecificSSP") is not None else ():
            pieces = segment.pieces(segment.steps_of(profile, lambda step, kind=service: lowest(step, kind)))
            yield from (Restriction(a, b, value, service, False) for a, b, value in pieces if value < math.inf)


def _signalled(segment: Segment, length_m: float) -> Iterator[Restriction]:
    """A signal's own limit. One whose end is not stated is not read, and so is refused."""
    for signal in signals(segment):
        limit, place = signal.find("SignalInformation/MaxSpeed"), signal.find("Signal_ID")
        end = signal.find("SignalApplication/EndSignalApplication[@location]")
        if (
            limit is None
            or place is None
            or end is None
            or end.get("SP_ID") not in (None, segment.profile.get("SP_ID"))
        ):
            continue
        segment.fields(end).get("SP_ID")
        area = Area(segment, signal, *sorted((segment.position(place), segment.position(end))))
        restriction, (start, until) = _restriction(area, speed(segment.fields(limit), "speed"), length_m), _period(area)
        yield replace(restriction, temporary=signal.tag != "Signal", valid_from=start, valid_until=until)


def signals(segment: Segment) -> "list[Element]":
    """The permanent and the temporary ones."""
    return [*segment.profile.findall("SP_Points/Signal"), *segment.reference.findall("TemporarySignalConstraints")]


def _top_speeds(segments: Sequence[Segment], trains: "Sequence[Element]") -> Iterator[Restriction]:
    """The train's own top speed, from where the journey refers to it until the next such reference."""
    features = {train.get("TC_ID"): train.find("TC_Features[@trainMaxSpeed]") for train in trains}
    changes: list[tuple[float, float | None]] = []
    for segment in segments:
        for reference in segment.reference.findall("TrainCharacteristicsRef"):
            given = reference if "trainMaxSpeed" in reference.attrib else features.get(reference.get("TC_ID"))
            if given is not None or changes:
                at_m = segment.position(reference, default=segment.length_m * segment.reverse)
                changes.append((at_m, None if given is None else speed(segment.fields(given), "trainMaxSpeed")))
    changes.sort(key=lambda change: change[0])
    ends = [*(at_m for at_m, _ in changes[1:]), segments[-1].end_m]
    for (from_m, top), to_m in zip(changes, ends, strict=False):
        if top is not None and from_m < to_m:
            yield Restriction(from_m, to_m, top, temporary=False, reason="the train's top speed")


def marks(segments: Sequence[Segment], occasion: Occasion, notes: list[str]) -> Iterator[Mark]:
    """`occasion` is the journey's own time. A constraint that is not in force then is left out."""
    for tag, kind in _AREA_MARKS.items():
        for area in _fixed(segments, tag, notes):
            if tag.startswith("Limited"):
                notes.append(f"{area.segment.where}: where the electric brake is limited, the card does not use it.")
            yield Mark(kind, area.from_m, area.to_m)
    for tag, kind in _CURRENT_MARKS.items():
        for area, fields in _temporary(segments, tag, tag, notes):
            start, end = _period(area)
            current_a = fields.number("maxCurValue", at_least=0)
            if why := occasion.outside(start, end):
                notes.append(f"{fields.where()}: not applied ({why}).")
            elif current_a == 0:
                yield Mark(kind, area.from_m, area.to_m)
            else:
                notes.append(_current_note(area.segment, current_a))
    for segment in segments:
        for from_m, to_m, current_a in segment.pieces(segment.steps(["CurrentLimitation"], _current_a)):
            if current_a == 0:
                yield Mark("neutral", from_m, to_m)
            else:
                notes.append(_current_note(segment, current_a))


def _current_a(fields: Fields) -> float:
    return fields.number("maxCurValue", at_least=0)


def _current_note(segment: Segment, current_a: float) -> str:
    file = segment.where.rpartition(", segment ")[0]
    return f"{file}: the card does not keep to the limit of {current_a:g} A on the line current. Set it in the cab."


def supplies(segments: Sequence[Segment]) -> Iterator[Supply]:
    """A voltage of 0 is track without a wire."""
    for segment in segments:
        steps = segment.steps(["RatedVoltage"], lambda fields: fields.number("voltageValue", at_least=0, at_most=1e5))
        yield from (Supply(from_m, to_m, (volts,)) for from_m, to_m, volts in segment.pieces(steps))
