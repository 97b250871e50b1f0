"""What was understood of a train, in a depot's units: as one JSON-ready document, and as a drawing."""

import math
from typing import TYPE_CHECKING, Any, Final

import numpy as np

from ...common.units import HOUR, KILO, KMH, MINUTE, PERMILLE, TONNE, Array
from ...models.characteristic import efficiency, upper_envelope
from ...models.energy import DIESEL_J_PER_KG
from ...models.readers.margins import KEYS as MARGIN_KEYS
from ...models.train import Brakes, Curve, Train
from .figures import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT: Final = 1


def describe(train: Train) -> dict[str, Any]:
    """Efforts, powers and fuel rates are those of all the locomotives at the head; currents are those of one motor."""
    diesel, makeup = train.energy.diesel, train.makeup
    heating, banker = train.heating, makeup.banker if makeup else None
    return {
        "format": FORMAT,
        "name": train.name,
        "locomotive": train.locomotive,
        "locomotives": makeup.locomotives if makeup else 1,
        "source": train.energy.kind,
        "supply": train.energy.supply,
        "voltages_v": list(train.energy.voltages_v),
        "stepless": train.stepless,
        "mass_t": _figure(train.mass_kg / TONNE),
        "consist_mass_t": _figure(train.consist_mass_kg / TONNE),
        "length_m": _figure(train.length_m),
        "max_speed_kmh": _figure(train.max_speed_m_s / KMH),
        "rotating_mass_factor": _figure(train.inertia_kg / train.mass_kg),
        "axles": train.axles,
        "categories": sorted(train.categories),
        **(
            {"idle_fuel_kg_h": _figure(train.idle_rate * HOUR)}
            if diesel
            else {"auxiliary_kw": _figure(train.auxiliary_rate / KILO)}
        ),
        "wagons": [
            {
                "name": group.name,
                "count": group.whole_count,
                "mass_t": _figure(group.mass_kg / TONNE),
                "axle_load_t": _figure(group.axle_load_kg / TONNE),
                "total_t": _figure(group.total_kg / TONNE),
            }
            for group in (makeup.wagons if makeup else ())
        ],
        "notches": [_notch(notch, diesel=diesel) for notch in train.notches],
        "electric_brake": train.electric_brake and _curve(train.electric_brake, "power_kw", -KILO),
        "brakes": _brakes(train.brakes, makeup.brake.ratio if makeup else None),
        "stopping": _stopping(train),
        "margins": _margins(train),
        "groupings": [{"name": g.name, "from_kmh": _figure(g.from_m_s / KMH)} for g in train.groupings],
        "max_current_a": makeup and makeup.max_current_a,
        "by_speed": _by_speed(train),
        "heating": heating
        and {
            "time_constant_min": _figure(heating.time_constant_s / MINUTE),
            "initial_rise_c": heating.initial_rise_c,
            "limit_c": heating.limit_c,
            "factor": _figure(heating.factor),
            "current_a": _figures(heating.current_a),
            "steady_rise_c": _figures(heating.steady_rise_c),
        },
        "banker": banker
        and {"locomotive": banker.locomotive.name, "count": banker.count, "stretches_m": banker.stretches_m},
        "notes": list(train.notes),
    }


def _figure(value: float) -> float:
    return round(float(value), 3) + 0.0


def _figures(values: Array) -> list[float]:
    return [_figure(value) for value in values]


def _curve(curve: Curve, rate_key: str, unit: float) -> dict[str, Any]:
    return {
        "estimated": curve.estimated,
        "speed_kmh": _figures(curve.speed_m_s / KMH),
        "effort_kn": _figures(curve.effort_n / KILO),
        rate_key: _figures(curve.rate / unit),
        "motor_current_a": _figures(curve.current_a),
    }


def _notch(notch: Curve, *, diesel: bool) -> dict[str, Any]:
    table = _curve(notch, "fuel_kg_h", 1 / HOUR) if diesel else _curve(notch, "power_kw", KILO)
    efficiencies = efficiency(notch, DIESEL_J_PER_KG if diesel else 1.0)
    return {"name": notch.name, "running": notch.running, **table, "efficiency": _figures(efficiencies)}


def _brakes(brakes: Brakes, ratio: float | None) -> dict[str, Any]:
    capped = math.isfinite(brakes.max_deceleration_m_s2)
    return {
        "braking_ratio": ratio and _figure(ratio),
        "max_deceleration_m_s2": brakes.max_deceleration_m_s2 if capped else None,
        "holds_speed": brakes.holds_speed,
        "preparation_s": brakes.preparation_s,
        "recharge_s": brakes.recharge_s,
        "release_to_power_s": brakes.release_to_power_s,
        "power_to_brake_s": brakes.power_to_brake_s,
        "min_release_speed_kmh": _figure(brakes.min_release_speed_m_s / KMH),
        "test_drop_kmh": _figure(brakes.test_drop_m_s / KMH),
        "test_speed_kmh": _figure(brakes.test_speed_m_s / KMH),
        "steps": [{"share": _figure(step.share), "reduction_kpa": step.reduction_kpa} for step in brakes.steps],
        "eases": brakes.eases,
        "release_s": brakes.release_s,
        "longest_step_s": brakes.longest_step_s if math.isfinite(brakes.longest_step_s) else None,
        "restart_wait_s": brakes.restart_wait_s,
        "locomotive_brake_kn": brakes.locomotive_n and _figure(brakes.locomotive_n.values[0] / KILO),
    }


def _stopping(train: Train) -> dict[str, list[float]] | None:
    """The highest speed that the emergency stopping distance permits, by grade."""
    if train.stopping is None:
        return None
    grades = np.array([0, -3, -5.9, -6, -8, -10, -12, -15, -20, -25, -30])
    speeds = np.minimum(train.stopping_speed_m_s(grades * PERMILLE), train.max_speed_m_s)
    return {"grade_permille": _figures(grades), "speed_kmh": _figures(speeds / KMH)}


def _margins(train: Train) -> dict[str, Any]:
    """As the keys of a train file."""
    figures = {key: getattr(train.margins, name) / unit for key, (name, unit, *_) in MARGIN_KEYS.items()}
    return {"on_by_default": train.follows_ptr} | {
        k: _figure(v) if math.isfinite(v) else None for k, v in figures.items()
    }


def _within(curve: Curve | None, speed_m_s: Array) -> Array:
    if curve is None:
        return np.zeros_like(speed_m_s)
    inside = np.clip(speed_m_s, curve.speed_m_s[0], curve.speed_m_s[-1])
    return np.where(abs(inside - speed_m_s) < 1e-6, np.interp(inside, curve.speed_m_s, curve.effort_n), 0.0)


def _by_speed(train: Train) -> dict[str, list[float]]:
    top_kmh = train.max_speed_m_s / KMH
    v = np.r_[np.arange(0, top_kmh - 0.5, 10 if top_kmh <= 130 else 20 if top_kmh <= 260 else 50), top_kmh] * KMH
    effort, per_kn = _within(upper_envelope(train.notches), v), train.weight_n * PERMILLE
    powered = train.resistance_n(v, powered=True)
    return {
        "speed_kmh": _figures(v / KMH),
        "effort_kn": _figures(effort / KILO),
        "resistance_n_per_kn": _figures(powered / per_kn),
        "coasting_resistance_n_per_kn": _figures(train.resistance_n(v, powered=False) / per_kn),
        "balancing_grade_permille": _figures((effort - powered) / per_kn),
        "service_brake_kn": _figures(_service_brake_n(train, v) / KILO),
        "electric_brake_kn": _figures(_within(train.electric_brake, v) / KILO),
    }


def _service_brake_n(train: Train, speed_m_s: Array) -> Array:
    """On level track, where a cap on the deceleration may leave some of the force unused."""
    capped = train.brakes.max_deceleration_m_s2 * train.inertia_kg - train.resistance_n(speed_m_s, powered=False)
    return np.clip(capped, 0, train.brakes.at(speed_m_s))


def draw(train: Train) -> "Figure":
    """One A4 landscape page."""
    from matplotlib.figure import Figure

    with drawing():
        figure = Figure(figsize=(11.69, 8.27), layout="constrained")
        axes = figure.subplot_mosaic(
            [["effort", "draw"], ["effort", "brakes"], ["effort", "heat"]], width_ratios=[2, 1]
        )
        figure.suptitle(f"{train.name[:100]}: {train.mass_kg / TONNE:.0f} t in all, {train.length_m:.0f} m")
        _draw_efforts(axes["effort"], train)
        _draw_rates(axes["draw"], train)
        _draw_brakes(axes["brakes"], train)
        _draw_heating(axes["heat"], train)
        for name, panel in axes.items():
            panel.grid(alpha=0.25)
            panel.set_ylim(bottom=0)
            if name != "heat":
                panel.set(xlim=(0, train.max_speed_m_s / KMH), xlabel="Speed, km/h")
    return figure


def _style(train: Train, index: int) -> dict[str, Any]:
    notch = train.notches[index]
    line = ":" if not notch.running else "--" if notch.estimated else "-"
    return {"color": f"C{index % 10}" if notch.running else "black", "linestyle": line}


def _draw_efforts(panel: "Axes", train: Train) -> None:
    top_kmh, top_kn = train.max_speed_m_s / KMH, 1.08 * max(n.effort_n.max() for n in train.notches) / KILO
    taken: list[tuple[float, float, float]] = []
    for index, notch in enumerate(train.notches):
        x, y, style = notch.speed_m_s / KMH, notch.effort_n / KILO, _style(train, index)
        panel.plot(x, y, linewidth=1.3, **style)
        if notch.name:
            at = _free_place(x / top_kmh, y / top_kn, len(notch.name[:16]), taken)
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.9}
            text = {"color": style["color"], "fontsize": 7.5, "ha": "center", "va": "center", "bbox": box}
            panel.text(at[0] * top_kmh, at[1] * top_kn, notch.name[:16], **text)
    v = np.linspace(0, train.max_speed_m_s, 100)
    panel.fill_between(v / KMH, train.resistance_n(v, powered=True) / KILO, color="0.88", label="resistance, level")
    for present, line, label in (
        (any(not n.running for n in train.notches), ":", "start: passed through, never held"),
        (any(n.estimated for n in train.notches), "--", "estimated curve"),
    ):
        if present:
            panel.plot([], [], color="black", linestyle=line, label=label)
    panel.legend(loc="upper right", fontsize=8)
    panel.set(ylabel="Tractive effort, kN", ylim=(0, top_kn))


def _free_place(x: Array, y: Array, letters: int, taken: list[tuple[float, float, float]]) -> tuple[float, float]:
    """A point on a curve, in shares of the panel, where its label is clear of the earlier ones."""
    half_width, height = 0.005 * letters + 0.004, 0.024
    along = np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))]
    shares = np.linspace(0.05, 0.95, 61)
    places = shares[np.argsort(abs(shares - 0.6))] * along[-1]
    xs, ys = np.clip(np.interp(places, along, x), half_width, 1 - half_width), np.interp(places, along, y)
    room = np.full(len(xs), 1.3)
    for other_x, other_y, other_half in taken:
        room = np.minimum(room, np.maximum(abs(xs - other_x) / (half_width + other_half), abs(ys - other_y) / height))
    best = int(room.argmax())
    taken.append((float(xs[best]), float(ys[best]), half_width))
    return taken[-1][:2]


def _draw_rates(panel: "Axes", train: Train) -> None:
    unit, label = (1 / HOUR, "Fuel, kg/h") if train.energy.diesel else (KILO, "Power drawn, kW")
    for index, notch in enumerate(train.notches):
        panel.plot(notch.speed_m_s / KMH, notch.rate / unit, linewidth=0.9, **_style(train, index))
    panel.set_ylabel(label)


def _draw_brakes(panel: "Axes", train: Train) -> None:
    v = np.linspace(0, train.max_speed_m_s, 200)
    panel.plot(v / KMH, _service_brake_n(train, v) / KILO, color="black", label="service brake")
    if (brake := train.electric_brake) is not None:
        line = "--" if brake.estimated else "-"
        panel.plot(brake.speed_m_s / KMH, brake.effort_n / KILO, color="C0", linestyle=line, label="electric brake")
    panel.set(ylabel="Braking force, kN", ylim=(0, 1.35 * panel.get_ylim()[1]))
    panel.legend(loc="upper right", fontsize=8, ncols=2)


def _draw_heating(panel: "Axes", train: Train) -> None:
    if (heating := train.heating) is None:
        panel.set_axis_off()
        panel.text(0.5, 0.5, "No heating data", ha="center", transform=panel.transAxes)
        return
    panel.plot(heating.current_a, heating.steady_rise_c * heating.factor, color="black", label="steady rise")
    panel.axhline(heating.limit_c, color="C3", linestyle="--", label="limit")
    panel.set(xlabel="Motor current, A", ylabel="Temperature rise, °C", xlim=(0, None))
    panel.legend(loc="upper left", fontsize=8)
