"""Places that are typed one at a time, as on a warning form or in a request."""

import re

from ...common.errors import InputError
from ...common.files import shown
from ...common.units import KILO
from ..chainage import PICKET_M, SLACK_M
from ..line import Line
from .places import Written, parse_chainage

POINT_M = 1.0  # the length given to a restriction at a point, such as a crossing


def parse_stretch(text: str) -> tuple[Written, Written] | None:
    """The two ends of "2140 км 3 пк – 2138 км 5 пк" or "125 км 3-5 пк", which may follow the section's name."""
    text = text[:300]
    place = re.sub(r"^(?:.*?[,:;]\s*(?=\d+\s*км|км)|(?:с|от|з|від|from)\s+)", "", text, count=1, flags=re.I)
    place = text if re.search(r"\d", text[: len(text) - len(place)]) else place
    place = re.sub(r"^(\d+\s*км)\s*(\d+)\s*[-–—]\s*(\d+)\s*(пк)", r"\1 \2 \4 - \1 \3 \4", place, flags=re.I)
    found = [parse_chainage(part) for part in re.split(r"\s*[-–—]\s*(?![йг])|\s+(?:по|до|to)\s+", place)]
    first, last = found[0], found[-1]
    whole_km = any(p and p.picket is None and p.metres is None and p.km % 1 == 0 for p in found) and "км" in text
    if first is None or last is None or len(found) > 2 or whole_km or (len(found) == 1 and first.picket is None):
        return None
    return first, last


def position_of(line: Line, place: str | float) -> float:
    """Metres from the start of `line` for 124.235, "124+235" or "125 км 3 пк", where that picket begins."""
    return _edges(line, place)[0]


def span_of(line: Line, start: str | float, end: str | float) -> tuple[float, float]:
    """From and to in metres along `line`, for two places in either order. Whole pickets are covered."""
    edges = [*_edges(line, start), *_edges(line, end)]
    from_m = min(min(edges), line.length_m - POINT_M)
    return from_m, max(max(edges), from_m + POINT_M)


def _edges(line: Line, given: str | float) -> tuple[float, float]:
    """Where a place begins and ends: a picket that is counted from 1 is 100 m of track, and all else a point."""
    text, chainage = str(given)[:100], line.chainage
    place = parse_chainage(text)
    if place is None or re.fullmatch(r"\s*\d+ ?\+ ?[1-9]\d?\s*", text):
        raise InputError(f"{shown(text)} is not a place. Write 124.235, 124+235 or 125 км 3 пк.")
    km, metres, whole_m = place.km, place.metres, 0.0
    if place.picket is not None:
        pickets = chainage.pickets or ("0-9" if place.picket == 0 else "1-10")
        if (chainage.pickets is None and not place.ordinal and 0 < place.picket < 10) or (pickets, place.picket) == (
            "1-10",
            0,
        ):
            raise InputError(
                f"{shown(text)} may count pickets from 0 or from 1. Write 125 км 3 пк to count from 1, or 124.2."
            )
        first = float(pickets == "1-10")
        km, metres = km - first, (place.picket - first) * PICKET_M + (metres or 0.0)
        whole_m = PICKET_M * first * (place.metres is None)
    found = chainage.positions(km, metres)
    inside = [x for x in found if -SLACK_M - whole_m <= x <= line.length_m + SLACK_M + whole_m]
    ends = [(x, x + (whole_m if chainage.rising(x) else -whole_m)) for x in inside]
    ends = [pair for pair in ends if max(pair) >= -SLACK_M and min(pair) <= line.length_m + SLACK_M]
    if len(ends) != 1:
        extent = f"is not on {line.name}, which runs from {chainage.label(0)} to {chainage.label(line.length_m)}"
        fault = f"occurs twice on {line.name}. Give the place in metres" if ends else extent
        raise InputError(f"{shown(text)} (km {km + (metres or 0.0) / KILO:.3f}) {fault}.")
    a, b = (min(max(round(x, 3), 0.0), line.length_m) + 0.0 for x in ends[0])
    return a, b
