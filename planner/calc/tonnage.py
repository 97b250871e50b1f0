"""The tonne-kilometre diagram: the mass that each section between two stations allows."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...common.units import KILO, PERMILLE, TONNE, Array
from ...models.calc import mass as method
from ...routes.line import Line
from .hauler import Hauler
from .result import Field, Listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEP_M = 50.0
_ROW = (
    Field("section", "Section"),
    Field("from_m", "From, m", ".0f"),
    Field("length_m", "Length, m", ".0f"),
    Field("ruling_grade_permille", "Ruling, ‰"),
    Field("ruling_at_km", "At km", ".2f"),
    Field("mass_t", "Mass, t", ".0f"),
    Field("rushed_mass_t", "Rushed, t", ".0f"),
    Field("starting_mass_t", "Starts, t", ".0f"),
)


@dataclass(frozen=True)
class Section:
    origin: str
    destination: str
    from_m: float
    to_m: float
    gradient: float  # the ruling one
    ruling_km: float  # chainage of the train's middle there
    mass_kg: float
    rushed_kg: float
    start_gradient: float
    starting_kg: float
    starts_from_rest: bool

    @property
    def name(self) -> str:
        return f"{self.origin} – {self.destination}"


def sections(hauler: Hauler, line: Line) -> list[Section]:
    """Positions are those of the train's middle, which a stop puts on the station's axis."""
    names = {0.0: "start", line.length_m: "end"} | {s.position_m: s.name for s in line.stations}
    x = np.union1d(np.arange(0, line.length_m, _STEP_M), list(names))
    length_m = hauler.train.length_m
    for _ in range(3):  # the grade under the train depends on its length, and the length on the mass
        length_m = hauler.length_m(max(float(_allowed(hauler, line, x, length_m)[2].min()), 0.0))
    # The mean grade peaks when the head or the tail is on a change of grade or curve.
    changes = np.union1d(line.gradient.starts, line.curvature.starts)
    x = np.union1d(x, np.clip(np.r_[changes - length_m / 2, changes + length_m / 2], 0, line.length_m))
    gradient, grip, allowed = _allowed(hauler, line, x, length_m)
    stops = [stop.position_m for stop in line.stops]
    ceiling = np.where(np.isin(x, stops), 0.0, _limit_m_s(hauler, line, x, length_m))
    lightest = min(max(float(allowed.min()), TONNE), method.HEAVIEST_KG)
    masses = np.geomspace(lightest, method.HEAVIEST_KG, 1000)
    middle = _allowed(hauler, line, (x[1:] + x[:-1]) / 2, length_m)[0]
    rushed = method.rushed_masses_kg(hauler.haulage, masses, np.diff(x), middle, grip[1:], ceiling[1:])
    rushed[rushed >= masses[-1]] = math.inf
    found = []
    for start, end in pairwise(sorted(names)):
        first, last = map(int, np.searchsorted(x, (start, end)))
        worst = first + int(np.lexsort((-gradient[first : last + 1], allowed[first : last + 1]))[0])
        section = Section(
            origin=names[start],
            destination=names[end],
            from_m=start,
            to_m=end,
            gradient=float(gradient[worst]),
            ruling_km=line.chainage.km(float(x[worst])),
            mass_kg=float(allowed[worst]),
            rushed_kg=float(max(rushed[first:last].min(), allowed[worst])),
            start_gradient=float(gradient[first]),
            starting_kg=hauler.starting_mass_kg(float(gradient[first])),
            starts_from_rest=start == 0 or start in stops,
        )
        found.append(section)
    return found


def _allowed(hauler: Hauler, line: Line, x: Array, length_m: float) -> tuple[Array, Array, Array]:
    """The reduced grade under the train, the share of its rated effort that curves leave, and the mass for both."""
    train, haulage, half = hauler.train, hauler.haulage, max(length_m, 0.1) / 2

    def height(position_m: Array) -> Array:
        return line.gradient.integral(position_m) + train.curve_constant_m * line.curvature.integral(position_m)

    gradient = np.round((height(x + half) - height(x - half)) / (2 * half), 9)
    adhesion_n = float(train.adhesion_n.at(haulage.rated_speed_m_s)) if train.adhesion_n else 0.0
    reserve = max(adhesion_n / haulage.rated_effort_n, 1.0)
    grip = np.minimum(train.adhesion_factor(line.curvature.at(x + half)) * reserve, 1.0)
    return gradient, grip, method.ruling_masses_kg(haulage, gradient, grip)


def _limit_m_s(hauler: Hauler, line: Line, x: Array, length_m: float) -> Array:
    """The lowest limit under any part of the train."""
    limits = line.limit_for(hauler.train.categories)
    lowest = np.full_like(x, hauler.train.max_speed_m_s)
    for start, end, speed in zip(limits.starts, np.r_[limits.starts[1:], np.inf], limits.values, strict=True):
        under = slice(*np.searchsorted(x, (start - length_m / 2, end + length_m / 2)))
        lowest[under] = np.minimum(lowest[under], speed)
    return lowest


def listing(found: list[Section]) -> Listing:
    rows = [
        (s.name, s.from_m, s.to_m - s.from_m, s.gradient / PERMILLE, s.ruling_km, *(m / TONNE for m in masses))
        for s in found
        for masses in [(s.mass_kg, s.rushed_kg, s.starting_kg)]
    ]
    return Listing("sections", "Sections", _ROW, rows)


def draw(figure: "Figure", line: Line, found: list[Section]) -> None:
    masses, heights = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    edges = np.array([*(s.from_m for s in found), line.length_m]) / KILO
    norm_t = min(s.mass_kg for s in found) / TONNE
    top_t = 1.1 * min(max(s.rushed_kg for s in found) / TONNE, 3 * norm_t)  # an easy section runs off the top
    ruling, rushed = (
        np.minimum([getattr(s, key) / TONNE for s in found], 2 * top_t) for key in ("mass_kg", "rushed_kg")
    )
    masses.stairs(ruling, edges, fill=True, alpha=0.4, label="by the ruling grade")
    masses.stairs(rushed, edges, baseline=None, color="C2", lw=1.5, label="if the climbs are rushed")
    masses.axhline(norm_t, color="C3", ls="--", label=f"through mass, {norm_t:.0f} t")
    masses.set(ylabel="Consist mass, t", ylim=(0, top_t), xlim=(0, edges[-1]))
    labels: dict[float, str] = {}
    for station in line.stations:
        if not labels or station.position_m / KILO - max(labels) > edges[-1] / 60:  # room for a line of text
            labels[station.position_m / KILO] = station.name[:20]
    turned = len(labels) > 5 or any(len(name) > 3 for name in labels.values())
    masses.secondary_xaxis("top").set_ticks(list(labels), list(labels.values()), rotation=90 * turned, fontsize=8)
    x = np.r_[line.gradient.starts, line.length_m]
    heights.plot(x / KILO, line.gradient.integral(x), color="0.3")
    heights.set(xlabel="Distance, km", ylabel="Height, m")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
