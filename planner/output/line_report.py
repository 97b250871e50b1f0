"""What was understood of a line, as plain data and as a drawing."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.units import KILO, KMH, PERMILLE
from ...routes.line import Line, LinesideObject, Mark, Restriction, Station, Steps
from .figures import drawing
from .track_map import describe_track

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKS = {
    "neutral": ("neutral section", "s"),
    "brake_test": ("brake test", "v"),
    "no_change": ("no change", "x"),
    "tunnel": ("tunnel", "o"),
    "unpowered": ("no current", "s"),
    "no_regeneration": ("no regeneration", "D"),
}
_OBJECTS = {
    "signal": ("signals", "^"),
    "crossing": ("crossings", "X"),
    "detector": ("detectors", "d"),
    "other": ("other objects", "."),
}
_DASHES = {"all": "-", "empty": "--", "freight": "-.", "passenger": ":"}
_NAMES_ACROSS = 70  # slanted station names that fit side by side
_LETTERS_ACROSS = 150


def _pieces(steps: Steps, length_m: float) -> Iterator[tuple[float, float, float]]:
    return zip(steps.starts.tolist(), [*steps.starts[1:].tolist(), length_m], steps.values.tolist(), strict=True)


def _scope(item: Restriction | Mark | LinesideObject) -> dict[str, str]:
    return {"track": item.track, "direction": item.direction}


def _terms(r: Restriction) -> dict[str, Any]:
    start, end = (moment and moment.isoformat(timespec="minutes") for moment in (r.valid_from, r.valid_until))
    period = {"valid_from": start, "valid_until": end}
    return {"applies_to": r.applies_to, "temporary": r.temporary} | _scope(r) | period | {"reason": r.reason}


def describe(line: Line) -> dict[str, Any]:
    label = line.chainage.label

    def span(from_m: float, to_m: float) -> dict[str, Any]:
        metres = {"from_m": round(from_m, 3), "to_m": round(to_m, 3), "length_m": round(to_m - from_m, 3)}
        return metres | {"from": label(from_m), "to": label(to_m)}

    def point(position_m: float) -> dict[str, Any]:
        return {"position_m": round(position_m, 3), "at": label(position_m)}

    def pieces(steps: Steps) -> list[tuple[dict[str, Any], float]]:
        return [(span(a, b), value) for a, b, value in _pieces(steps, line.length_m)]

    return {
        "format": 1,
        "name": line.name,
        "length_m": round(line.length_m, 3),
        "summary": {
            "from": label(0.0),
            "to": label(line.length_m),
            "rise_m": round(float(line.gradient.integral(line.length_m)), 3),
            "lowest_permille": round(float(line.gradient.values.min()) / PERMILLE, 3),
            "highest_permille": round(float(line.gradient.values.max()) / PERMILLE, 3),
            "time_at_limits_s": round(sum((b - a) / v for a, b, v in _pieces(line.limit, line.length_m)), 1),
        },
        "profile": [at | {"gradient_permille": round(value / PERMILLE, 3)} for at, value in pieces(line.gradient)],
        "curves": [at | {"radius_m": round(1 / value, 1)} for at, value in pieces(line.curvature) if value > 1e-9],
        "limits": [at | {"speed_limit_kmh": round(value / KMH, 2)} for at, value in pieces(line.limit)],
        "restrictions": [
            span(r.from_m, r.to_m) | {"speed_limit_kmh": round(r.speed_m_s / KMH, 2)} | _terms(r)
            for r in line.restrictions
        ],
        "stations": [
            {"name": s.name, **point(s.position_m), "dwell_s": s.dwell_s, "aliases": list(s.aliases)}
            for s in line.stations
        ],
        "marks": [{"kind": m.kind, **span(m.from_m, m.to_m), "factor": m.factor} | _scope(m) for m in line.marks],
        "objects": [{"kind": o.kind, "name": o.name, **point(o.position_m)} | _scope(o) for o in line.objects],
        "supplies": [span(s.from_m, s.to_m) | {"voltages_v": list(s.voltages_v)} for s in line.supplies],
        "jumps": [
            {"position_m": round(x, 3), "km_before": round(before, 3), "km_after": round(after, 3)}
            for x, before, after in line.chainage.jumps()
            if 0 < x < line.length_m
        ],
        "track": line.track and describe_track(line.track, line.length_m),
        "warnings": list(line.notes),
    }


def draw(line: Line) -> "Figure":
    """Height, gradient, limits, curves and marks in strips along the line, on one A4 page."""
    from matplotlib.figure import Figure

    with drawing():
        figure = Figure(figsize=(11.69, 8.27), layout="constrained")
        figure.suptitle(f"{line.name[:80]}: {line.length_m / KILO:.3f} km", fontweight="bold")
        rows = len({item.kind for item in (*line.marks, *line.objects)}) + bool(line.supplies)
        ratios = [3, 2, 2.5, 1.5] + [max(0.45 * rows, 1)] * bool(rows)
        strips: list[Axes] = list(figure.subplots(len(ratios), 1, sharex=True, height_ratios=ratios))
        height, gradient, limits, curves = strips[:4]
        at = np.r_[line.gradient.starts, line.length_m]
        height.plot(at, line.gradient.integral(at), color="black", linewidth=1.2)
        height.set_ylabel("Height above\nthe start, m")
        for axes, steps, unit, title in (
            (gradient, line.gradient, PERMILLE, "Gradient, ‰"),
            (curves, line.curvature, 1 / KILO, "Curves,\n1000 m / R"),
        ):
            edges, values = np.r_[steps.starts, line.length_m], np.r_[steps.values, steps.values[-1]] / unit
            axes.fill_between(edges, values, step="post", facecolor="0.7", edgecolor="0.2", linewidth=0.5)
            axes.set_ylabel(title)
        curves.set_ylim(0, max(1.1 * KILO * line.curvature.values.max(), 0.5))
        _draw_limits(limits, line)
        if rows:
            _draw_marks(strips[-1], line)
        for axes in strips:
            axes.grid(axis="y", color="0.9")
            axes.set_axisbelow(True)
            places = [station.position_m for station in line.stations]
            axes.vlines(places, 0, 1, transform=axes.get_xaxis_transform(), color="0.75", linewidth=0.6, zorder=0)
        _draw_station_names(height, line)
        _draw_chainage(strips[-1], line)
        figure.align_ylabels()
    return figure


def _draw_limits(axes: "Axes", line: Line) -> None:
    limit = line.limit
    edges, values = np.r_[limit.starts, line.length_m], np.r_[limit.values, limit.values[-1]] / KMH
    axes.step(edges, values, where="post", color="firebrick", label="all trains")
    for temporary, trains in dict.fromkeys((r.temporary, r.applies_to) for r in line.restrictions):
        xs, ys = [], []
        for r in line.restrictions:
            if (r.temporary, r.applies_to) == (temporary, trains):
                xs += [r.from_m, r.from_m, r.to_m, r.to_m, math.nan]
                ys += [limit.at(r.from_m), r.speed_m_s, r.speed_m_s, limit.at(r.to_m - 1e-3), math.nan]
        name = "temporary" * temporary + ", " * (temporary and trains != "all") + trains * (trains != "all")
        colour = "black" if temporary else "royalblue"
        axes.plot(xs, np.array(ys, float) / KMH, _DASHES.get(trains, "-"), color=colour, linewidth=1, label=name)
    if line.restrictions:
        axes.legend(loc="lower left", ncols=6, fontsize=8, frameon=False)
    axes.set_ylim(0, 1.15 * values.max())
    axes.set_ylabel("Limit, km/h")


def _draw_marks(axes: "Axes", line: Line) -> None:
    kinds = [kind for kind in _MARKS if any(mark.kind == kind for mark in line.marks)]
    for row, kind in enumerate(kinds):
        starts, ends = np.transpose([(mark.from_m, mark.to_m) for mark in line.marks if mark.kind == kind])
        axes.hlines(np.full(len(starts), row), starts, ends, color="0.4", linewidth=4)
        axes.plot((starts + ends) / 2, np.full(len(starts), row), _MARKS[kind][1], color="black", markersize=4)
    titles = [_MARKS[kind][0] for kind in kinds]
    for kind, (title, marker) in _OBJECTS.items():
        if things := [thing for thing in line.objects if thing.kind == kind]:
            places = [thing.position_m for thing in things]
            axes.plot(places, np.full(len(places), len(titles)), marker, color="black", markersize=4)
            _write_along(axes, line, len(titles), [(thing.position_m, thing.name) for thing in things])
            titles.append(title)
    if line.supplies:
        starts, ends = np.transpose([(supply.from_m, supply.to_m) for supply in line.supplies])
        axes.hlines(np.full(len(starts), len(titles)), starts, ends, color="0.8", linewidth=8)
        _write_along(axes, line, len(titles), [(s.from_m, kilovolts(s.voltages_v)) for s in line.supplies])
        titles.append("supply")
    axes.set_yticks(range(len(titles)), titles, fontsize=8)
    axes.set_ylim(-0.6, len(titles) - 0.4)


def kilovolts(voltages_v: Iterable[float]) -> str:
    return "/".join(f"{volts / KILO:g}" for volts in voltages_v) + " kV"


def _write_along(axes: "Axes", line: Line, row: int, texts: list[tuple[float, str]]) -> None:
    """Each text to the right of its place, where the one before has left room."""
    free_m = -math.inf
    for position_m, text in texts:
        if text and position_m >= free_m:
            at = (position_m, row)
            axes.annotate(text[:20], at, (4, 0), textcoords="offset points", va="center", fontsize=7, clip_on=True)
            free_m = position_m + (len(text[:20]) + 2) * line.length_m / _LETTERS_ACROSS


def _draw_station_names(axes: "Axes", line: Line) -> None:
    """Stops are bold. Where names would overlap, a stop's wins."""
    named: list[Station] = []
    for station in sorted(line.stations, key=lambda s: s.dwell_s is None):
        if all(abs(station.position_m - other.position_m) > line.length_m / _NAMES_ACROSS for other in named):
            named.append(station)
    top = axes.secondary_xaxis("top")
    top.set_xticks([s.position_m for s in named], [s.name[:24] for s in named], rotation=60, ha="left", fontsize=7)
    for text, station in zip(top.get_xticklabels(), named, strict=True):
        text.set(fontweight="normal" if station.dwell_s is None else "bold", rotation_mode="anchor")


def _draw_chainage(axes: "Axes", line: Line) -> None:
    """Ticks at the railway's own round kilometres, wherever on the line they fall."""
    from matplotlib.ticker import MaxNLocator

    step = float(np.diff(MaxNLocator(14, steps=[1, 2, 5, 10]).tick_values(0, line.length_m / KILO))[0])
    chainage, ticks = line.chainage, []
    edges = [0.0, *(x for x, _, _ in chainage.stretches if 0 < x < line.length_m), line.length_m]
    for from_m, to_m in pairwise(edges):
        first, last = chainage.km(from_m), chainage.km(max(to_m - 1e-6, from_m))
        for n in range(math.ceil(min(first, last) / step - 1e-4), math.floor(max(first, last) / step + 1e-4) + 1):
            ticks.append((from_m + (to_m - from_m) * (n * step - first) / ((last - first) or 1), n * step))
    shown: list[tuple[float, float]] = []
    for tick in sorted(ticks):
        if not shown or tick[0] - shown[-1][0] > line.length_m / 25:
            shown.append(tick)
    axes.set_xticks([x for x, _ in shown], [f"{km:.8g}" for _, km in shown])
    axes.set_xlim(0, line.length_m)
    jumps = [f"{before:.8g} = {after:.8g}" for x, before, after in chainage.jumps() if 0 < x < line.length_m]
    axes.set_xlabel("km" + (f" (jumps: {', '.join(jumps[:5])}{', ...' * (len(jumps) > 5)})" if jumps else ""))
