"""An instructor's check of a card against the rules of the road. It reads the segments and the trace, and no solver."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

G = 9.81
KMH_SLACK, METRE_SLACK, SECOND_SLACK = 0.15, 0.05, 0.1


@dataclass(frozen=True)
class Rules:
    """What binds one run, in metres from its start and km/h. The defaults are those of a long freight train."""

    length_m: float
    train_m: float
    limits: list  # (from, to, km/h) on the track; they may overlap
    locomotive_m: float = 33.0
    neutral: list = ()  # (from, to)
    brake_tests: list = ()  # positions
    no_change: list = ()  # (from, to)
    stops: list = ()  # (position, dwell)
    times: list = ()  # (position, arrival)
    banked: list = ()  # (from, to) of the head
    grades: list = field(default_factory=list)  # (from, per mille with curves); without them no force is checked
    holds_speed: bool = False
    preparation_s: float = 7.0
    recharge_s: float = 60.0
    release_to_power_s: float = 60.0
    power_to_brake_s: float = 10.0
    min_release_kmh: float = 0.0
    test_drop_kmh: float = 10.0


def broken_rules(card, rules):
    """The rules that the card breaks, by name, each with the first place where it does."""
    x, t, v = (np.array(column) for column in (card.trace.position_m, card.trace.time_s, card.trace.speed_kmh))
    found = {}
    for check in (_cover, _limits, _neutral, _brake_tests, _no_change, _pauses, _air_brake, _times):
        for name, place in check(card.segments, rules, x, t, v):
            found.setdefault(name, round(float(place), 1))
    return found


def pulls(segment):
    return segment.regime == "traction" or segment.held_by in ("power", "both")


def on_air(segment):
    """The train's brake. The locomotive's own takes no air from the pipe, and needs no recharge."""
    return "air_brake" in (segment.regime, segment.held_by) and segment.purpose != "locomotive_brake"


def on_electric(segment):
    return "electric_brake" in (segment.regime, segment.held_by)


def _cover(segments, rules, x, t, v):
    """The segments run end to end, and tell the same story as the trace, whose times follow from its speeds."""
    edges = [0.0, *(edge for s in segments for edge in (s.from_m, s.to_m)), rules.length_m]
    yield from (("cover", a) for a, b in zip(edges[::2], edges[1::2], strict=True) if abs(a - b) > METRE_SLACK)
    for s in segments:
        for place, moment, kmh in ((s.from_m, s.from_s, s.from_kmh), (s.to_m, s.to_s, s.to_kmh)):
            if abs(np.interp(moment, t, x) - place) > 0.5 or abs(np.interp(moment, t, v) - kmh) > KMH_SLACK:
                yield "trace", place
    run_m = np.cumsum((v[1:] + v[:-1]) / 7.2 * np.diff(t))
    yield from (("trace", place) for place in x[1:][abs(run_m - x[1:]) > 1 + 2e-4 * x[1:]])


def _limits(segments, rules, x, t, v):
    for start, end, kmh in rules.limits:
        first, last = max(start, 0), min(end + rules.train_m, rules.length_m)
        places = np.r_[first, x[(x > first) & (x < last)], last]
        yield from (("speed limit", p) for p in places[np.sqrt(np.interp(places, x, v**2)) > kmh + KMH_SLACK])


def _neutral(segments, rules, x, t, v):
    for start, end in rules.neutral:
        banked = any(a < end + rules.train_m and start < b for a, b in rules.banked)
        clear = end + (rules.train_m if banked else rules.locomotive_m)
        for s in segments:
            if s.from_m < clear - METRE_SLACK and s.to_m > start + METRE_SLACK and (pulls(s) or on_electric(s)):
                yield "neutral section", max(s.from_m, start)


def _brake_tests(segments, rules, x, t, v):
    for place in rules.brake_tests:
        here = [s for s in segments if s.regime == "air_brake" and s.from_m - METRE_SLACK <= place < s.to_m]
        if not here:
            yield "brake test", place
        elif here[0].to_kmh > max(v[(x >= here[0].from_m) & (x <= here[0].to_m)].max() - rules.test_drop_kmh, 0) + 0.15:
            yield "brake test drop", place


def _no_change(segments, rules, x, t, v):
    for start, end in rules.no_change:
        inside = (s for s in segments[1:] if start + METRE_SLACK < s.from_m < end + rules.train_m - METRE_SLACK)
        yield from (("no change", s.from_m) for s in inside)


def _pauses(segments, rules, x, t, v):
    """Each pause counts from the last end of one thing to the start of another. A stand ends them all."""
    waits = [
        ("pause before braking", pulls, lambda s: on_air(s) or on_electric(s), rules.power_to_brake_s),
        ("pause after the electric brake", on_electric, pulls, rules.power_to_brake_s),
        ("pause after a release", on_air, pulls, rules.release_to_power_s),
        ("recharge", on_air, on_air, rules.recharge_s),
    ]
    for name, before, after, seconds in waits:
        ended = -math.inf
        for s in segments:
            deepened = on_air(s) and s.from_s == ended and before is on_air
            if after(s) and not deepened and s.from_s - ended < seconds - SECOND_SLACK:
                yield name, s.from_m
            ended = -math.inf if s.to_kmh == 0 else s.to_s if before(s) else ended
    if rules.power_to_brake_s:
        yield from (("pause before braking", s.from_m) for s in segments if s.held_by == "both")


def _air_brake(segments, rules, x, t, v):
    for (before, s), after in zip(pairwise([None, *segments]), [*segments[1:], None], strict=True):
        if not on_air(s):
            continue
        if after and on_air(after) and s.to_kmh > 0 and after.brake_step <= s.brake_step:
            yield "brake eased", s.to_m
        if not rules.holds_speed and (s.regime == "hold" or _level_s(s, t, v) > rules.preparation_s + 30):
            yield "speed held on the air brake", s.from_m
        if after and not on_air(after) and 0 < s.to_kmh < rules.min_release_kmh - KMH_SLACK:
            yield "release speed", s.to_m
        if rules.preparation_s and rules.grades and not (before and on_air(before)):
            ready_s = s.from_s + rules.preparation_s
            if s.to_s < ready_s - SECOND_SLACK or _retarding(rules, x, t, v, s.from_s, ready_s) > 8:
                yield "brake preparation", s.from_m


def _level_s(segment, t, v):
    """The longest that the speed stays within a band of 0.2 km/h."""
    kmh = np.interp(np.arange(segment.from_s, segment.to_s), t, v)
    return max((int(np.argmax(np.r_[abs(kmh[i:] - kmh[i]) > 0.1, True])) for i in range(len(kmh))), default=0)


def _retarding(rules, x, t, v, from_s, to_s):
    """N/kN of resistance and brakes between two moments. Resistance is under 8, and a service brake over 12."""
    (first, last), (before, after) = np.interp([from_s, to_s], t, x), np.interp([from_s, to_s], t, v)
    starts, values = np.array(rules.grades, float).T
    under = np.linspace(first, last, 9)[:, None] - np.linspace(0, rules.train_m, 50)
    grade = values[np.maximum(np.searchsorted(starts, under, "right") - 1, 0)].mean()
    return (before - after) / 3.6 / (to_s - from_s) * 1.06 / G * 1000 - grade


def _times(segments, rules, x, t, v):
    for place, dwell in rules.stops:
        standing = t[(abs(x - place) < METRE_SLACK) & (v == 0)]
        if len(standing) < 2 or abs(np.ptp(standing) - dwell) > SECOND_SLACK:
            yield "stop", place
    allowed = np.array([0.0, rules.length_m, *(place for place, _ in rules.stops)])
    yield from (("stop", place) for place in x[v == 0] if abs(allowed - place).min() > METRE_SLACK)
    for place, due in rules.times:
        upto = min(int(np.searchsorted(x, place - 1e-3)), len(x) - 1) + 1
        if abs(np.interp(place, x[:upto], t[:upto]) - due) > 1:
            yield "timing point", place
