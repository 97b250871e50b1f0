"""The report's plots. Build them inside `output.figures.drawing()`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from .tables import figure as worded
from .trip import Trip

DRIVEN, BEST, LIMIT, PLACE, FAINT = "#c2410c", "#1d4ed8", "#6b7280", "#fde68a", "#e5e7eb"

_MOST_BARS = 30
_MOST_STATIONS = 25


def trip_figure(trip: Trip) -> Figure:
    """Speeds, the excess as it builds up, and the height, along the line."""
    profile, compared = trip.profile, trip.profile.excess is not None
    heights = [3, 1.7, 0.8] if compared else [3, 0.8]
    figure = Figure(figsize=(10, sum(heights) + 0.5), layout="constrained")
    axes: list[Axes] = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    speed, ground, x = axes[0], axes[-1], np.array(profile.position_m)

    top = 1.3 * max(trip.top_speed_kmh, *(profile.optimal_kmh or [0.0]))
    speed.plot(x, profile.speed_kmh, color=DRIVEN, lw=1.6, label="driven", zorder=4)
    if profile.optimal_kmh is not None:
        label = "best card" if trip.optimum == "same_time" else "fastest card"
        speed.plot(x, profile.optimal_kmh, color=BEST, lw=1.4, ls=(0, (5, 1.5)), label=label, zorder=3)
    if min(profile.limit_kmh) < top:
        speed.plot(x, profile.limit_kmh, color=LIMIT, lw=0.9, label="limit")
    speed.set(ylabel="Speed, km/h", ylim=(0, top), xlim=(x[0], x[-1]))
    speed.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.1)

    if profile.excess is not None and profile.lost is not None:
        axes[1].axhline(0, color=LIMIT, lw=0.6)
        axes[1].plot(x, profile.excess, color=LIMIT, lw=1, label="drawn above the card")
        axes[1].plot(x, profile.lost, color=DRIVEN, lw=1.6, label="lost, allowing for speed and time in hand")
        axes[1].set_ylabel(f"Excess, {trip.unit}")
        axes[1].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0.1)
    for number, finding in enumerate(trip.findings, 1):
        middle, half = (finding.from_m + finding.to_m) / 2, max(finding.to_m - finding.from_m, np.ptp(x) / 200) / 2
        for panel in axes[:2]:
            panel.axvspan(middle - half, middle + half, color=PLACE, alpha=0.6, lw=0)
        speed.text(middle, 0.97 * top, str(number), ha="center", va="top", weight="bold")

    lowest = min(profile.height_m) - 0.1 * max(np.ptp(profile.height_m), 10)
    ground.fill_between(x, profile.height_m, lowest, color=FAINT, ec=LIMIT, lw=0.6)
    ground.set(ylabel="Height, m", xlabel="km", ylim=(lowest, max(max(profile.height_m), lowest + 10)))
    _label_line(ground, speed, trip)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color=FAINT, lw=0.6)
    figure.align_ylabels()
    return figure


def _label_line(ground: Axes, speed: Axes, trip: Trip) -> None:
    """Ticks fall on round kilometres of the railway's own chainage wherever that runs one way."""
    x, km = np.array(trip.profile.position_m), np.array(trip.profile.chainage_km)
    ground.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{round(float(np.interp(at, x, km)), 2) + 0.0:g}"))
    if abs(abs(km[-1] - km[0]) * 1000 / np.ptp(x) - 1) < 0.05:
        rising = np.argsort(km)
        ticks = np.asarray(ground.xaxis.get_major_locator().tick_values(km.min(), km.max()))
        ground.set_xticks(np.interp(ticks[(ticks >= km.min()) & (ticks <= km.max())], km[rising], x[rising]))
    last = -np.inf
    for name, at in trip.profile.stations:
        if at - last > np.ptp(x) / (2 * _MOST_STATIONS):
            side = "left" if at < x[0] + 0.98 * np.ptp(x) else "right"
            speed.axvline(at, color=FAINT, lw=0.8, zorder=0)
            speed.text(at, 0, f" {name[:24]}", rotation=90, ha=side, va="bottom", fontsize=8, color=LIMIT)
            last = at


def ranking_figure(ranked: list[Trip]) -> Figure:
    """A bar for each trip, or for a fleet how the excess is spread."""
    excess = [trip.excess_percent or 0.0 for trip in ranked]
    few = len(ranked) <= _MOST_BARS
    figure = Figure(figsize=(10, 0.7 + 0.27 * len(ranked) if few else 3), layout="constrained")
    axes = figure.subplots()
    if few:
        bars = axes.barh(range(len(ranked)), excess, color=DRIVEN, height=0.6)
        axes.set_yticks(range(len(ranked)), [trip.name[:40] for trip in ranked])
        axes.bar_label(bars, [worded(value, signed=True) for value in excess], padding=3, fontsize=9)
        axes.invert_yaxis()
        axes.margins(x=0.08)
    else:
        axes.hist(excess, bins=30, color=DRIVEN)
        axes.set_ylabel("Trips")
    axes.set_xlabel("Excess over the trip's own best card, %")
    axes.spines[["top", "right"]].set_visible(False)
    return figure
