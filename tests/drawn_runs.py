"""Seeded random lines and trains for the optimum and the floor."""

from dataclasses import replace

import numpy as np

from coastpoint.models.readers import train_from_document
from coastpoint.routes.line import Line, Mark, Station, Steps


def drawn_line(rng, longest_m=20000):
    length = float(rng.integers(1500, longest_m))

    def steps(mean_m, draw):
        starts = np.unique(np.r_[0, rng.uniform(0, length - 50, int(length / mean_m)).round(-1)])
        return Steps(starts, draw(len(starts)))

    stops = np.unique(rng.uniform(400, length - 400, rng.integers(0, 3)).round(-2))
    between = [Station(f"S{i}", float(x), float(rng.choice([0, 60, 300]))) for i, x in enumerate(stops)]
    neutral = float(rng.uniform(0.3, 0.7) * length // 10 * 10)
    clear = min(abs(np.r_[0, stops, length] - neutral)) > 1500
    return Line(
        "drawn",
        length,
        gradient=steps(1200, lambda n: rng.normal(0, 0.004, n).clip(-0.011, 0.009)),
        curvature=steps(2500, lambda n: rng.choice([0, 0, 1 / 1200, 1 / 450], n)),
        limit=steps(4000, lambda n: rng.choice([25, 40, 60, 80, 80, 100, 120], n) / 3.6),
        stations=(Station("first", 0.0, 0.0), *between, Station("last", length, 0.0)),
        marks=(Mark("neutral", neutral, neutral + 150),) if clear and rng.random() < 0.4 else (),
    )


def multiple_unit(mass_t=300.0, effort_kn=220.0, power_kw=2400.0):
    speeds = np.r_[0, np.geomspace(3.6 * power_kw / effort_kn, 140, 60)]
    curve = {"speed_kmh": speeds.tolist(), "effort_kn": (3.6 * power_kw / np.maximum(speeds, speeds[1])).tolist()}
    unit = {
        "name": "unit",
        "multiple_unit": True,
        "stepless": True,
        "mass_t": mass_t,
        "length_m": 80,
        "max_speed_kmh": 140,
        "resistance_n_per_kn": [1.5, 0.006, 0.0003],
        "notches": [curve | {"efficiency": 0.87}],
        "electric_brake": curve | {"efficiency": 0.7},
    }
    brakes = {"service_deceleration_m_s2": 0.5, "max_deceleration_m_s2": 0.8}
    return train_from_document({"locomotive": unit, "brakes": brakes})


def drawn_train(rng):
    """Electric, diesel or stepless, with the rules of the road or without, and some with motors that run hot."""
    kind = str(rng.choice(["VL10", "VL80S", "2TE116", "2TE10V", "unit", "unit"]))
    if kind == "unit":
        return multiple_unit(float(rng.uniform(150, 500)), power_kw=float(rng.uniform(1200, 4000)))
    train = train_from_document(
        {
            "locomotive": kind,
            "consist_mass_t": float(rng.uniform(800, 3400)),
            "wagons": [{"type": "gondola", "mass_t": 70, "share_percent": 100}],
        }
        | ({"rules": "none", "brakes": {"service_deceleration_m_s2": 0.2}} if rng.random() < 0.5 else {})
    )
    return with_heat_limit(train, float(rng.uniform(45, 80))) if train.heating and rng.random() < 0.5 else train


def with_heat_limit(train, limit_c):
    return replace(train, heating=replace(train.heating, limit_c=limit_c))
