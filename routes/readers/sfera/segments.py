"""The segment profiles of a journey, each at its place and in its direction."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ....common.errors import InputError
from ....common.files import Fields, each, limits, shown
from ....common.files.dates import DAY_S, Stamp, parse_stamp
from ....common.files.documents import text_of
from ....common.files.wording import listed
from ....common.units import HOUR, MINUTE
from ...chainage import SLACK_M
from ...line import Steps

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_FIGURE = r"(\d{1,9}(?:[.,]\d{1,9})?)"
_DURATION = rf"P(?!$)(?:0+Y)?(?:0+M)?(?:{_FIGURE}D)?(?:T(?!$)(?:{_FIGURE}H)?(?:{_FIGURE}M)?(?:{_FIGURE}S)?)?"


@dataclass(frozen=True)
class Segment:
    where: str
    profile: "Element"
    reference: "Element"
    start_m: float
    length_m: float
    reverse: bool

    @property
    def end_m(self) -> float:
        return self.start_m + self.length_m

    def fields(self, element: "Element") -> Fields:
        return Fields(element.attrib, self.where, element.tag)

    def position(self, element: "Element", key: str = "location", default: float | None = None) -> float:
        """Metres from the start of the journey, for a location in the segment's own direction."""
        fields = self.fields(element)
        if default is None or key in fields:
            default = min(fields.number(key, at_least=0, at_most=self.length_m + SLACK_M), self.length_m)
        return self.start_m + (self.length_m - default if self.reverse else default)

    def faces(self, element: "Element") -> bool:
        """Whether a signal or the like is for trains in the journey's direction."""
        way = self.fields(element).choice("directionOfApplicationOnSP", ("Nominal", "Reverse", "Both"), "Nominal")
        return way == "Both" or (way == "Reverse") == self.reverse

    def steps(self, tags: Sequence[str], read: Callable[[Fields], float]) -> list[tuple[float, float]]:
        """(position, value) in running order, from the first of these characteristics that the segment has."""
        found = next((e for tag in tags for e in self.profile.findall(f"SP_Characteristics/{tag}")), None)
        return [] if found is None else self.steps_of(found, lambda element: read(self.fields(element)))

    def steps_of(self, parent: "Element", read: "Callable[[Element], float]") -> list[tuple[float, float]]:
        starts = [(0.0, read(e)) for e in parent if e.tag.endswith("Start")]
        if len(starts) != 1:
            raise InputError(f"{self.where}: {shown(parent.tag)} needs one value for the start of the segment.")
        located = each(
            lambda e: (self.fields(e).number("location", at_least=0, at_most=self.length_m + SLACK_M), read(e)),
            (e for e in parent if e.tag.endswith("Change")),
        )
        steps = Steps.of(*np.transpose(starts + sorted(located, key=lambda step: step[0])), length_m=self.length_m)
        steps = steps.between(self.length_m, 0.0) if self.reverse else steps
        return list(zip((self.start_m + steps.starts).tolist(), steps.values.tolist(), strict=True))

    def pieces(self, steps: list[tuple[float, float]]) -> list[tuple[float, float, float]]:
        """Steps as (from, to, value)."""
        ends = [*(position for position, _ in steps[1:]), self.end_m]
        return [(from_m, to_m, value) for (from_m, value), to_m in zip(steps, ends, strict=False)]


def segments_of(name: str, journey: "Element", profiles: "list[Element]") -> list[Segment]:
    by_id: dict[str | None, list[Element]] = {}
    for profile in profiles:
        by_id.setdefault(profile.get("SP_ID"), []).append(profile)
    references = [e for e in journey if e.tag in ("SegmentProfileReference", "SegmentProfileList")]
    if not references:
        raise InputError(f"{name}: the journey profile refers to no segments.")
    if missing := [r.get("SP_ID") for r in references if r.get("SP_ID") not in by_id]:
        raise InputError(
            f"{name}: the segment profiles {listed(map(shown, missing), 6)} are not included, and they hold the track. "
            "Give the message that has them, or a folder with the journey's and the segments' files."
        )
    segments: list[Segment] = []
    elements = 0

    def add(reference: "Element") -> None:
        nonlocal elements
        where = f"{name}, segment {shown(reference.get('SP_ID'))}"
        fitting = [p for p in by_id[reference.get("SP_ID")][:100] if _same_edition(reference, p)]
        if not fitting:
            raise InputError(f"{where}: the journey needs another version or zone of it than the one included.")
        if (elements := elements + sum(1 for _ in fitting[0].iter())) > limits.DOCUMENT_VALUES // 10:
            raise InputError(
                f"{name}: the segments hold more than the limit of {limits.DOCUMENT_VALUES // 10:,} elements."
            )
        own, asked = Fields(fitting[0].attrib, where), Fields(reference.attrib, where)
        for key in ("SP_ID", "SP_VersionMajor", "SP_VersionMinor"):  # they were matched above
            own.get(key), asked.get(key)  # pyright: ignore[reportUnusedExpression]
        if own.choice("SP_Status", ("Valid", "Invalid"), "Valid") == "Invalid":
            raise InputError(f"{where}: the segment profile is marked Invalid. Ask for a valid one.")
        reverse = asked.choice("SP_Direction", ("Nominal", "Reverse"), "Nominal") == "Reverse"
        start_m = segments[-1].end_m if segments else 0.0
        segments.append(
            Segment(where, fitting[0], reference, start_m, own.number("SP_Length", at_least=0.001), reverse)
        )

    each(add, references)
    return segments


def _same_edition(reference: "Element", profile: "Element") -> bool:
    pairs = [(reference.get(key, ""), profile.get(key, "")) for key in ("SP_VersionMajor", "SP_VersionMinor")]
    if all(a.strip() == b.strip() for a, b in pairs if a and b):
        zones = {text_of(element.find("SP_Zone/IM_ID")) for element in (reference, profile)}
        return len(zones - {""}) < 2
    return False


def stamp(fields: Fields, *keys: str) -> Stamp | None:
    """The first of these times that is given. SFERA's times are UTC unless they say otherwise."""
    if (key := next((key for key in keys if key in fields), None)) is None:
        return None
    found = parse_stamp(fields.text(key))
    if found is None or found.clock_s is None:
        raise fields.error(key, f"{shown(fields.get(key))} is not a time such as 2024-03-01T14:05:00Z.")
    return found._replace(zone_s=found.zone_s or 0)


def duration_s(fields: Fields, key: str) -> float | None:
    if key not in fields:
        return None
    if not (found := re.fullmatch(_DURATION, fields.text(key), re.ASCII)):
        raise fields.error(key, f"{shown(fields.get(key))} is not a duration such as PT5M30S.")
    parts = [float(part.replace(",", ".")) for part in found.groups("0")]
    return float(np.dot(parts, (DAY_S, HOUR, MINUTE, 1.0)))
