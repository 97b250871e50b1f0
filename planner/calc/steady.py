"""The steady-speed estimate for a line and a train."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...common.errors import ImpossibleRunError, InputError
from ...common.files import fold, shown
from ...common.files.wording import suggestion
from ...common.units import HOUR, KILO, KMH, KWH, MINUTE, PERMILLE, Array
from ...models import energy
from ...models.calc import steady as method
from ...models.calc.straightening import Group, fewest_groups
from ...models.characteristic import upper_envelope
from ...models.train import Curve, Train
from ...routes.line import Line, Steps
from .result import Field, Listing, Sheet, Value
from .straighten import profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class _Piece:
    start_m: float
    gradient: float  # with curves
    limit_m_s: float
    running: method.Running
    rate: float  # W at the pantograph, or kg/s


def steady(
    line: Line,
    train: Train,
    *,
    notch: str | None = None,
    straightened: bool = False,
    efficiency: float | None = None,
    supply_efficiency: float | None = None,
    tariff: float | None = None,
) -> Sheet:
    diesel = train.energy.diesel
    if diesel and supply_efficiency is not None:
        raise InputError(f"--supply-efficiency is for electric trains, and {train.name} is a diesel. Leave it out.")
    pieces = _pieces(line, train, notch, straightened, efficiency)
    time_s = sum(piece.running.time_s for piece in pieces)
    used = sum(piece.rate * piece.running.time_s for piece in pieces) / (1.0 if diesel else KWH)
    allowance_s = method.HAULED_ALLOWANCE_S if train.locomotive_mass_kg else method.MULTIPLE_UNIT_ALLOWANCE_S
    allowances_s = allowance_s * (len(line.stops) + 1) + sum(stop.dwell_s or 0.0 for stop in line.stops)
    specific = energy.per_10k_tkm(used, train.consist_mass_kg, line.length_m)
    figures: list[tuple[Field, Value]] = [
        (Field("time_s", "Running time, s", ".0f"), time_s),
        (Field("time_with_stops_s", "With starts, stops and dwell, s", ".0f"), time_s + allowances_s),
        (Field("wheel_kwh", "Work at the wheel, kWh"), sum(piece.running.work_j for piece in pieces) / KWH),
        (Field("fuel_kg", "Fuel, kg") if diesel else Field("energy_kwh", "Energy at the pantograph, kWh"), used),
        (Field("per_10k_tkm", "Per 10⁴ t·km of the consist, without locomotives"), specific),
    ]
    billed = used
    if not diesel:
        usual = method.NETWORK_EFFICIENCY * method.SUBSTATION_EFFICIENCY
        billed = used / (
            supply_efficiency or (energy.SUPPLY_EFFICIENCY[train.energy.supply] if train.energy.supply else usual)
        )
        whole = energy.per_10k_tkm(billed, train.mass_kg, line.length_m)
        figures.append((Field("substation_kwh", "Energy at the substation, kWh"), billed))
        figures.append((Field("substation_per_10k_tkm", "Per 10⁴ t·km of the whole train, at the substation"), whole))
    if tariff is not None:
        figures.append((Field("cost", "Cost", ".2f"), tariff * billed))
    notes = ["An estimate: inertia, the energy of starts, auxiliaries and regeneration are left out."]
    slow = [p for p in pieces if p.running.speed_m_s < min(train.rated_speed_m_s or 0.0, p.limit_m_s) - 0.5 * KMH]
    if slow:
        length_m = sum(piece.running.length_m for piece in slow)
        notes.append(f"The train balances below its rated speed over {length_m:.0f} m: check the motors' heating.")
    if train.banked_m:
        notes.append("The banker is left out.")

    def draw(figure: "Figure") -> None:
        speeds, powers, heights = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))
        edges = np.array([*(piece.start_m for piece in pieces), line.length_m])
        speeds.stairs(
            [p.limit_m_s / KMH for p in pieces], edges / KILO, baseline=None, color="pink", lw=3, label="limit"
        )
        speeds.stairs([p.running.speed_m_s / KMH for p in pieces], edges / KILO, baseline=None, label="steady speed")
        speeds.set(ylabel="Speed, km/h", ylim=(0, 1.1 * max(p.limit_m_s for p in pieces) / KMH))
        speeds.legend(loc="lower right", ncols=2)
        powers.stairs([p.running.power_w / KILO for p in pieces], edges / KILO, fill=True)
        powers.set(ylabel="At the wheel, kW")
        heights.plot(edges / KILO, line.gradient.integral(edges), color="0.3")
        heights.set(xlabel="Distance, km", ylabel="Height, m")

    title = f"Steady-speed estimate: {train.name} on {line.name}"
    return Sheet(title, figures, [_listing(pieces, train)], draw, (*notes, *line.notes, *train.notes))


def _reduced_gradient(line: Line, train: Train, straightened: bool) -> Steps:
    if not straightened:
        starts = np.union1d(line.gradient.starts, line.curvature.starts)
        return Steps(starts, line.gradient.at(starts) + train.curve_constant_m * line.curvature.at(starts))
    edges, elements = profile(line)
    spans = fewest_groups(elements)
    groups = [Group(tuple(elements[span.start : span.stop])) for span in spans]
    values = np.array([group.gradient + group.curve_gradient(train.curve_constant_m) for group in groups])
    return Steps(edges[[span.start for span in spans]], values)


def _chosen_curve(train: Train, notch: str | None) -> Curve:
    running = [curve for curve in train.notches if curve.running]
    if notch is None:
        return upper_envelope(running)
    if train.stepless:
        raise InputError(f"{train.name} is stepless, and has no notches. Leave --notch out.")
    for curve in running:
        if fold(curve.name) == fold(notch):
            return curve
    raise InputError(f"--notch: {shown(notch)} is no running notch. {suggestion(notch, (c.name for c in running))}")


def _pieces(line: Line, train: Train, notch: str | None, straightened: bool, efficiency: float | None) -> list[_Piece]:
    reduced, limits = _reduced_gradient(line, train, straightened), line.limit_for(train.categories)
    starts = np.union1d(reduced.starts, limits.starts)
    starts = starts[starts < line.length_m]
    gradients, tops = reduced.at(starts), np.minimum(limits.at(starts), train.max_speed_m_s)
    changes = np.r_[True, (np.diff(gradients) != 0) | (np.diff(tops) != 0)]
    lengths = np.diff(np.r_[starts[changes], line.length_m])
    chosen, any_notch = _chosen_curve(train, notch), upper_envelope(train.notches)
    joules = train.energy.joules

    def piece(start_m: float, length_m: float, gradient: float, top_m_s: float) -> _Piece:
        curve = chosen if top_m_s >= chosen.speed_m_s[0] else any_notch  # a low limit is kept on lower notches

        def effort(speed_m_s: Array) -> Array:
            return np.interp(speed_m_s, curve.speed_m_s, curve.effort_n, left=0.0, right=0.0)

        def resistance(speed_m_s: Array) -> Array:
            return train.resistance_n(speed_m_s, powered=True) + train.weight_n * gradient

        running = method.balance(length_m, effort, resistance, float(curve.speed_m_s[0]), top_m_s)
        if running is None:
            raise ImpossibleRunError(
                f"{train.name} has no steady speed on the {length_m:.0f} m of {gradient / PERMILLE:.1f} ‰, curves "
                f"included, from {start_m:.0f} m: it needs {float(resistance(curve.speed_m_s[0])) / KILO:.0f} kN, and "
                f"has {curve.effort_n.max() / KILO:.0f} kN at most. This method knows no momentum. "
                f"Try {'' if straightened else '--straighten, '}a smaller --mass, or `coastpoint plan`."
            )
        if efficiency is not None and running.effort_n > 0:
            return _Piece(start_m, gradient, top_m_s, running, running.power_w / (efficiency * joules))
        share = running.effort_n / max(float(effort(np.array(running.speed_m_s))), 1.0)
        full = float(np.interp(running.speed_m_s, curve.speed_m_s, curve.rate))
        return _Piece(start_m, gradient, top_m_s, running, train.idle_rate + share * (full - train.idle_rate))

    rows = zip(starts[changes], lengths, gradients[changes], tops[changes], strict=True)
    return [piece(*map(float, row)) for row in rows]


def _listing(pieces: list[_Piece], train: Train) -> Listing:
    columns = {
        Field("from_m", "From, m", ".0f"): [p.start_m for p in pieces],
        Field("length_m", "Length, m", ".0f"): [p.running.length_m for p in pieces],
        Field("reduced_grade_permille", "Grade, ‰"): [p.gradient / PERMILLE for p in pieces],
        Field("speed_kmh", "km/h"): [p.running.speed_m_s / KMH for p in pieces],
        Field("effort_kn", "kN", ".0f"): [p.running.effort_n / KILO for p in pieces],
        Field("power_kw", "kW", ".0f"): [p.running.power_w / KILO for p in pieces],
        Field("time_min", "min", ".2f"): [p.running.time_s / MINUTE for p in pieces],
        Field("wheel_kwh", "kWh"): [p.running.work_j / KWH for p in pieces],
    }
    if train.energy.diesel:
        columns[Field("fuel_kg_h", "Fuel, kg/h", ".0f")] = [p.rate * HOUR for p in pieces]
    else:
        if train.energy.supply != "ac":
            columns[Field("dc_current_a", "A at 3 kV", ".0f")] = [method.dc_current_a(p.rate) for p in pieces]
        if train.energy.supply != "dc":
            columns[Field("ac_current_a", "A at 25 kV", ".0f")] = [method.ac_current_a(p.rate) for p in pieces]
    return Listing(
        "elements",
        "Elements (effort, power and work at the wheel)",
        list(columns),
        list(zip(*columns.values(), strict=True)),
    )
