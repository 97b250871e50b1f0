"""A proposed timetable as JSON, as the file that `plan --timetable` reads, and as a plot."""

import textwrap
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ..output.figures import drawing
from ..output.words import clock, duration
from .proposal import Proposal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = 1
TIMETABLE_HEADER = ("station", "arrival", "departure")

_COLUMNS, _ROWS = 4, 3  # panels on a page


def unit(proposal: Proposal) -> str:
    return "kg" if proposal.card.summary.energy_kwh is None else "kWh"


def timetable_rows(proposal: Proposal) -> list[list[str]]:
    start = proposal.timetable.start_clock_s
    return [
        [call.station, *("" if at is None else clock(at, start) for at in (call.arrival_s, call.departure_s))]
        for call in proposal.timetable.calls
    ]


def used_by_leg(proposal: Proposal) -> list[float]:
    """What each leg uses in the whole run, with the dwell at its end."""
    trace = proposal.card.trace
    edges_s = [call.departure_s or 0.0 for call in proposal.timetable.calls[:-1]]
    used = [*np.interp(edges_s, trace.time_s, trace.used).tolist(), proposal.card.summary.used]
    return [after - before for before, after in pairwise(used)]


def to_dict(proposal: Proposal) -> dict[str, Any]:
    key = "energy_kwh" if unit(proposal) == "kWh" else "fuel_kg"
    rows = timetable_rows(proposal)
    legs = [
        {
            "from": leg.start.name,
            "to": leg.end.name,
            "distance_m": round(leg.end.position_m - leg.start.position_m, 3),
            "running_time_s": count * leg.step_s,
            "fastest_time_s": round(leg.fastest_s, 1),
            key: round(used, 3),
            "curve": [{"time_s": n * leg.step_s, key: round(leg.used[n], 3)} for n in sorted(leg.used)],
        }
        for leg, count, used in zip(proposal.legs, proposal.steps, used_by_leg(proposal), strict=True)
    ]
    return {
        "format": FORMAT,
        "step_s": proposal.legs[0].step_s,
        "time_s": proposal.timetable.calls[-1].arrival_s,
        key: round(proposal.card.summary.used, 3),
        f"free_{key}": round(proposal.free.summary.used, 3),
        "stations": [
            {"station": name, "arrival": arrival or None, "departure": departure or None, "stops": call.stops}
            for (name, arrival, departure), call in zip(rows, proposal.timetable.calls, strict=True)
        ],
        "legs": legs,
        "by_total": [{"time_s": time_s, key: round(used, 3)} for time_s, used in proposal.by_total],
        "notes": proposal.notes,
    }


def draw(proposal: Proposal) -> "list[Figure]":
    """A4 pages: the whole run, then each leg, with the proposed time ringed."""
    from matplotlib.figure import Figure

    total_s = proposal.timetable.calls[-1].arrival_s or 0.0
    panels = [("Whole run, from the legs' curves", dict(proposal.by_total), total_s)] + [
        (leg.name, {n * leg.step_s: leg.used[n] for n in sorted(leg.used)}, count * leg.step_s)
        for leg, count in zip(proposal.legs, proposal.steps, strict=True)
    ]
    columns = min(_COLUMNS, int(np.ceil(np.sqrt(len(panels)))))
    rows = min(_ROWS, -(-len(panels) // columns))
    title = f"{proposal.card.route.name}, {proposal.card.train}: {proposal.card.summary.used:.1f} {unit(proposal)}"
    pages = []
    with drawing():
        for first in range(0, len(panels), rows * columns):
            page = Figure(figsize=(11.69, 8.27), layout="constrained")
            page.suptitle(f"{title} in {duration(total_s)}", wrap=True)
            page.supxlabel("time, min (the ring is the proposal)", fontsize=10)
            page.supylabel("energy, kWh" if unit(proposal) == "kWh" else "fuel, kg", fontsize=10)
            for place, panel in enumerate(panels[first : first + rows * columns], 1):
                _draw_curve(page.add_subplot(rows, columns, place), *panel, width=130 // columns)
            pages.append(page)
    return pages


def _draw_curve(axes: "Axes", name: str, curve: dict[float, float], chosen_s: float, width: int) -> None:
    name = textwrap.fill(name, width, max_lines=2, placeholder="…")
    axes.plot([time_s / 60 for time_s in curve], list(curve.values()), "k.-", linewidth=1)
    if chosen_s in curve:
        point = chosen_s / 60, curve[chosen_s]
        axes.plot(*point, "o", color="black", markersize=11, fillstyle="none", markeredgewidth=1.5)
        name += f"\n{point[1]:.1f} in {duration(chosen_s)}"
    axes.set_title(name, fontsize=10)
    axes.margins(0.08)
    axes.ticklabel_format(useOffset=False)
    axes.tick_params(labelsize=8)
    axes.grid(color="0.88")
