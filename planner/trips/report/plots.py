"""The report's plots. Build them inside `output.figures.drawing()`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..patterns import Drift, Place
from ..ranking import Group
from ..trip import Profile, Trip
from .tables import Tables

DRIVEN, BEST, LIMIT, PLACE, FAINT = "#c2410c", "#1d4ed8", "#6b7280", "#fde68a", "#e5e7eb"

_MOST_BARS = 80
_MOST_STATIONS = 25


def trip_figure(trip: Trip, words: Tables) -> Figure:
    """Speeds, the excess as it builds up, and the height, along the line."""
    assert trip.profile is not None
    profile, compared, say = trip.profile, trip.profile.excess is not None, words.say
    heights = [3, 1.7, 0.8] if compared else [3, 0.8]
    figure = Figure(figsize=(10, sum(heights) + 0.5), layout="constrained")
    axes: list[Axes] = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    speed, ground, x = axes[0], axes[-1], np.array(profile.position_m)

    top = 1.3 * max(*profile.speed_kmh, *(profile.optimal_kmh or [0.0]))
    speed.plot(x, profile.speed_kmh, color=DRIVEN, lw=1.6, label=say("Driven"), zorder=4)
    if profile.optimal_kmh is not None:
        label = say("Best card" if trip.optimum == "same_time" else "Fastest card")
        speed.plot(x, profile.optimal_kmh, color=BEST, lw=1.4, ls=(0, (5, 1.5)), label=label, zorder=3)
    if min(profile.limit_kmh) < top:
        speed.plot(x, profile.limit_kmh, color=LIMIT, lw=0.9, label=say("Limit"))
    speed.set(ylabel=say("Speed, km/h"), ylim=(0, top), xlim=(x[0], x[-1]))
    speed.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.1)

    if profile.excess is not None and profile.lost is not None:
        axes[1].axhline(0, color=LIMIT, lw=0.6)
        axes[1].plot(x, profile.excess, color=LIMIT, lw=1, label=say("Drawn above the card"))
        axes[1].plot(x, profile.lost, color=DRIVEN, lw=1.6, label=say("Lost, allowing for speed and time in hand"))
        axes[1].set_ylabel(say(f"Excess, {trip.unit}"))
        axes[1].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0.1)
    for number, finding in enumerate(trip.findings, 1):
        middle, half = (finding.from_m + finding.to_m) / 2, max(finding.to_m - finding.from_m, np.ptp(x) / 200) / 2
        for panel in axes[:2]:
            panel.axvspan(middle - half, middle + half, color=PLACE, alpha=0.6, lw=0)
        speed.text(middle, 0.97 * top, str(number), ha="center", va="top", weight="bold")
    for each in (each for each in trip.disturbances if each.kind != "orders"):
        speed.axvspan(each.from_m, each.to_m, color=FAINT, lw=0)

    lowest = min(profile.height_m) - 0.1 * max(np.ptp(profile.height_m), 10)
    ground.fill_between(x, profile.height_m, lowest, color=FAINT, ec=LIMIT, lw=0.6)
    ground.set(ylabel=say("Height, m"), xlabel=say("km"), ylim=(lowest, max(max(profile.height_m), lowest + 10)))
    _label_line(ground, speed, profile)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color=FAINT, lw=0.6)
    figure.align_ylabels()
    return figure


def _label_line(ground: Axes, speed: Axes, profile: Profile) -> None:
    """Ticks fall on round kilometres of the railway's own chainage wherever that runs one way."""
    x, km = np.array(profile.position_m), np.array(profile.chainage_km)
    ground.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{round(float(np.interp(at, x, km)), 2) + 0.0:g}"))
    if abs(abs(km[-1] - km[0]) * 1000 / np.ptp(x) - 1) < 0.05:
        rising = np.argsort(km)
        ticks = np.asarray(ground.xaxis.get_major_locator().tick_values(km.min(), km.max()))
        ground.set_xticks(np.interp(ticks[(ticks >= km.min()) & (ticks <= km.max())], km[rising], x[rising]))
    last = -np.inf
    for name, at in profile.stations:
        if at - last > np.ptp(x) / (2 * _MOST_STATIONS):
            side = "left" if at < x[0] + 0.98 * np.ptp(x) else "right"
            speed.axvline(at, color=FAINT, lw=0.8, zorder=0)
            speed.text(at, 0, f" {name[:24]}", rotation=90, ha=side, va="bottom", fontsize=8, color=LIMIT)
            last = at


def _panels(height: float, count: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, height), layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_axisbelow(True)
    return figure, panels


def ranking_figure(groups: Sequence[Group], words: Tables) -> Figure:
    placed = [group for group in groups if group.rank][:_MOST_BARS]
    figure, (axes,) = _panels(0.8 + 0.24 * len(placed))
    scores, margins = np.array([(group.driving_percent, group.margin) for group in placed], float).T
    axes.errorbar(scores, np.arange(len(placed)), xerr=margins, fmt="o", color=DRIVEN, capsize=3)
    axes.set_yticks(range(len(placed)), [group.name[:40] for group in placed])
    axes.axvline(0, color=LIMIT, lw=0.8)
    axes.set(xlabel=words.say("Driving, % of the day's best cards"), ylim=(len(placed) - 0.4, -0.6))
    axes.grid(color=FAINT, lw=0.6)
    return figure


def trend_figure(total: Group, words: Tables) -> Figure:
    series = {
        f"Per 10⁴ t·km, {total.unit}": [point.per_10k_tkm for point in total.trend],
        "Driving, % of the day's best cards": [point.driving_percent for point in total.trend],
    }
    series = {title: values for title, values in series.items() if any(value is not None for value in values)}
    figure, panels = _panels(2.4, max(len(series), 1))
    steps = np.arange(len(total.trend))
    for axes, (title, values) in zip(panels, series.items(), strict=False):
        axes.plot(steps, np.array(values, float), "o-", color=DRIVEN)
        shown = steps[:: len(steps) // 6 + 1]
        axes.set_xticks(shown, [total.trend[i].start for i in shown], fontsize=8)
        axes.set_title(words.say(title), loc="left", fontsize=10)
        axes.grid(axis="y", color=FAINT, lw=0.6)
    return figure


def drift_figure(drifts: Sequence[Drift], words: Tables) -> Figure:
    figure, (axes,) = _panels(2.6)
    lines = [
        axes.plot(np.array([d for d, _ in each.points], "datetime64[D]"), [v for _, v in each.points], "o")[0]
        for each in drifts[:8]
    ]
    axes.legend(lines, [each.locomotive[:40] for each in drifts[:8]], frameon=False)
    axes.set_ylabel(words.say("Above that, %"))
    axes.grid(axis="y", color=FAINT, lw=0.6)
    return figure


def places_figure(places: Sequence[Place], words: Tables) -> Figure:
    """Along the line, direction and unit in which most is lost."""
    own = [
        place
        for place in places
        if (place.line, place.rising, place.unit) == (places[0].line, places[0].rising, places[0].unit)
    ]
    figure, (axes,) = _panels(2.6)
    km, driving, traffic = np.array([(place.from_km + 0.5, place.driving, place.traffic) for place in own]).T
    axes.bar(km, driving, 0.9, color=DRIVEN, label=words.say("Driving"))
    axes.bar(km, traffic, 0.9, bottom=driving, color=LIMIT, label=words.say("Traffic"))
    axes.set(xlabel=f"{own[0].line[:60]}, {words.say('km')}", ylabel=words.say(own[0].unit))
    axes.xaxis.set_inverted(not own[0].rising)
    axes.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)
    return figure
