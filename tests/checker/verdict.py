"""A whole card: its shape, the limits, the stops, and every figure that it states."""

import math
from itertools import groupby

import numpy as np

from .driving import drive
from .files import read_line, read_train

BRIEF_S = 19.5  # with a minimum time of 20 s, power for less cannot be an instruction of its own


def check(line_path, train_path, card, non_stop=False, brief_s=BRIEF_S):
    """The figures of a card's JSON document, worked out afresh, and its `faults` as texts."""
    line, train = read_line(line_path), read_train(train_path)
    stops = {} if non_stop else line.stops
    x, t, kmh = (np.array(card["trace"][name], float) for name in ("position_m", "time_s", "speed_kmh"))
    v, segments = kmh / 3.6, card["segments"]
    if faults := list(_shape(line, segments, x, t, v)):
        return {"faults": faults}
    faults = [*_limits(line, train, x, v), *_stops(line, stops, x, v)]
    clock, used, durations, load = 0.0, 0.0, [], []
    for segment in segments:
        first = np.searchsorted(x, segment["from_m"] + 5e-4) - 1
        last = np.searchsorted(x, segment["to_m"] - 5e-4)
        own = first + np.flatnonzero(np.r_[True, np.diff(x[first : last + 1]) > 0])
        driven = drive(line, train, segment, x[own], v[own])
        clock += driven.seconds.sum()
        if abs(clock - t[last]) > 0.5 + 2e-4 * clock:
            driven.faults.append("the trace's time does not follow from its speeds")
        if max(abs(segment["from_kmh"] - kmh[first]), abs(segment["to_kmh"] - kmh[last])) > 0.1:
            driven.faults.append("its speeds are not the trace's")
        faults += [f"{segment['regime']} from {segment['from_m']:.0f} m: {text}" for text in driven.faults]
        dwell = sum(seconds for place, seconds in stops.items() if abs(place - x[last]) < 0.5 and v[last] == 0)
        clock, used = clock + dwell, used + driven.used + dwell * train.idle_rate
        durations.append(driven.seconds.sum())
        load += [*zip(driven.seconds, driven.amperes, strict=True), (dwell, 0.0)]
    used += clock * train.auxiliary_rate
    per_unit = 1e4 / ((train.mass - train.engine_mass) / 1e3 * line.length_m / 1e3)
    found = {"time_s": clock, train.key: used, "per_10k_tkm": used * per_unit}
    leeway = {"time_s": 0.5 + 2e-4 * clock, train.key: 0.2 + 0.003 * abs(used), "peak_temperature_rise_c": 1.0}
    leeway["per_10k_tkm"] = leeway[train.key] * per_unit
    if train.heating:
        found["peak_temperature_rise_c"] = peak = _hottest(train.heating, load)
        if peak > train.heating["limit_c"] + 0.3:
            faults.append(f"the motors rise by {peak:.1f} °C, which is over their limit")
    for name, value in found.items():
        if not abs(card["summary"].get(name, math.nan) - value) <= leeway[name]:
            faults.append(f"{name} is {value:.2f}, and the summary says {card['summary'].get(name)}")
    return {**found, **_instructions(segments, durations, brief_s), "faults": faults}


def _shape(line, segments, x, t, v):
    if not np.isfinite([x, t, v]).all() or min(v.min(), np.diff(x).min(), np.diff(t).min()) < 0:
        yield "the trace does not run forward"
    if x[0] != 0 or abs(x[-1] - line.length_m) > 0.5 or np.diff(x).max() > 25.01:
        yield "the trace does not cover the line every 25 m"
    starts, ends = ([segment[name] for segment in segments] for name in ("from_m", "to_m"))
    if [*starts, x[-1]] != [0, *ends] or not (np.diff([0, *ends]) > 0).all() or not np.isin(ends, x).all():
        yield "the segments do not run end to end, from one sample of the trace to another"


def _limits(line, train, x, v):
    for start, end, limit in zip(line.limit_from_m, [*line.limit_from_m[1:], x[-1]], line.limits, strict=True):
        clear = end + train.length
        places = np.r_[start, x[(start < x) & (x < clear)], clear]
        over = 3.6 * (np.interp(places, x, v**2) ** 0.5 - min(limit, train.top_speed))
        if over.max() > 0.05:
            yield f"{over.max():.2f} km/h over the limit at {places[over.argmax()]:.0f} m"


def _stops(line, stops, x, v):
    standing = x[v < 0.01]
    for place in (0, *stops, line.length_m):
        if not (abs(standing - place) < 0.5).any():
            yield f"no stop at {place:.0f} m"


def _hottest(heating, load):
    rises = [heating["initial_rise_c"]]
    for seconds, amperes in load:
        gap = np.interp(amperes, heating["current_a"], heating["steady_rise_c"]) - rises[-1]
        rises.append(rises[-1] - gap * math.expm1(-seconds / (60 * heating["time_constant_min"])))
    return max(rises)


def _instructions(segments, durations, brief_s):
    """A brief notch is free on the way to a new one. Turning back, or alone, it is a burst."""
    count = bursts = 0
    for powered, group in groupby(zip(segments, durations, strict=True), lambda pair: pair[0]["regime"] == "traction"):
        spell = [((s.get("notch"), s.get("effort_percent")), seconds < brief_s) for s, seconds in group]
        count += len(spell)
        if not powered:
            continue
        bursts += len(spell) == 1 and spell[0][1]
        since = 0  # the last setting that was held
        for i, (_, brief) in enumerate(spell[:-1]):
            if not brief:
                since = i
            elif spell[i + 1][0] in [setting for setting, _ in spell[since:i]]:
                bursts += 1
            else:
                count -= 1
    return {"instructions": count, "short_bursts": int(bursts)}
