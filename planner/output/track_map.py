"""A line's track as plain data and as a map, with how well its anchors fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.units import KILO
from ...routes.geometry import earth
from ...routes.geometry.track import Track
from ...routes.line import Line
from .figures import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMES_ACROSS = 14  # names that fit along the map's longer side
_POSTS = 12


def describe_track(track: Track, length_m: float) -> dict[str, Any]:
    ends = np.transpose(track.coordinates([0.0, length_m])).round(6).tolist()
    return {
        "source": track.source,
        "from_m": round(max(float(track.position_m[0]), 0.0), 1),
        "to_m": round(min(float(track.position_m[-1]), length_m), 1),
        "start": ends[0],
        "end": ends[1],
        "longer_percent": round(100 * (track.scale - 1), 3) + 0.0,
        "worst_misfit_m": round(max((abs(anchor.misfit_m) for anchor in track.anchors), default=0.0), 1),
        "anchors": [
            vars(a) | {key: round(getattr(a, key), 1) + 0.0 for key in ("position_m", "off_m", "misfit_m")}
            for a in track.anchors
        ],
    }


def draw_map(line: Line, track: Track) -> "Figure":
    """North is up. Below the map, the misfit of each stretch between two anchors."""
    from matplotlib.figure import Figure

    centre = earth.to_points(*track.coordinates(line.length_m / 2))

    def spots(position_m: Any) -> np.ndarray:
        return earth.flattened(earth.to_points(*track.coordinates(position_m)), centre).reshape(-1, 2) / KILO

    with drawing():
        figure = Figure(figsize=(11.69, 8.27), layout="constrained")
        figure.suptitle(f"{line.name[:80]} on the map", fontweight="bold")
        ratios = [5, 1] if len(track.anchors) > 1 else [1]
        axes, *below = figure.subplots(len(ratios), height_ratios=ratios, squeeze=False)[:, 0]
        on_line = spots(np.unique(np.clip(track.position_m, 0, line.length_m)))
        axes.plot(*spots(track.position_m).T, color="0.8", linewidth=1)
        axes.plot(*on_line.T, color="black", linewidth=1.6)
        if track.anchors:
            given = earth.to_points([a.latitude for a in track.anchors], [a.longitude for a in track.anchors])
            axes.plot(*earth.flattened(given, centre).T / KILO, "x", color="firebrick", markersize=5, label="anchors")
            axes.legend(loc="best", frameon=False)
        places = [(s.position_m, s.name[:24], True) for s in sorted(line.stations, key=lambda s: s.dwell_s is None)]
        places += [(x, line.chainage.label(x), False) for x in (0.0, line.length_m, *_round_posts(line))]
        places = [place for place in places if track.position_m[0] - 1 <= place[0] <= track.position_m[-1] + 1]
        _name(axes, spots([place[0] for place in places]), places, np.ptp(on_line, axis=0).max() / _NAMES_ACROSS)
        latitude, longitude = earth.to_degrees(centre)
        axes.set(xlabel=f"km east of {float(longitude):.4f}°", ylabel=f"km north of {float(latitude):.4f}°")
        axes.set_aspect("equal", "datalim")
        axes.margins(0.08)
        axes.grid(color="0.93")
        for strip in below:
            edges = [anchor.position_m / KILO for anchor in track.anchors]
            strip.stairs([anchor.misfit_m for anchor in track.anchors[1:]], edges, fill=True, color="0.6")
            strip.set(xlabel="km from the start", ylabel="Track longer\nthan line, m", xlim=(0, line.length_m / KILO))
            strip.set_ylim(np.array([-1.1, 1.1]) * max(10.0, *(abs(anchor.misfit_m) for anchor in track.anchors)))
    return figure


def _round_posts(line: Line) -> list[float]:
    step = next((km for km in (1, 2, 5, 10, 20, 50, 100, 200) if line.length_m / KILO / km <= _POSTS), 1000)
    kms = {round(line.chainage.km(x) / step) * step for x in np.linspace(0, line.length_m, 4 * _POSTS).tolist()}
    return sorted(x for km in kms for x in line.chainage.positions(km) if 0 < x < line.length_m)


def _name(axes: "Axes", spots: np.ndarray, places: list[tuple[float, str, bool]], room_km: float) -> None:
    """Where names would overlap, the earlier in the list wins."""
    named: list[np.ndarray] = []
    for spot, (_, text, station) in zip(spots, places, strict=True):
        if all(np.hypot(*(spot - other)) > room_km for other in named):
            named.append(spot)
            axes.plot(*spot, "o", color="black", markerfacecolor="white", markersize=7 if station else 3.5)
            style: dict[str, Any] = (
                {"fontweight": "bold", "fontsize": 9} if station else {"color": "0.35", "fontsize": 8}
            )
            backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
            axes.annotate(text, tuple(spot), (6, 6), textcoords="offset points", bbox=backing, **style)
