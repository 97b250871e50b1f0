"""Seeded runs of library trains under the PTR, on lines with limits, stops, warnings and marked places."""

from dataclasses import replace

import numpy as np

from coastpoint.models.readers import train_from_document
from coastpoint.routes.line import Line, Mark, Restriction, Station, Steps

FREIGHT = {"VL10": 3600, "VL80S": 4200, "2TE116": 3800, "2TE10V": 3800, "2ES6": 4500}  # the most tonnes
PASSENGER = ("EP2K", "ChS4T")


def ptr_train(rng):
    name = str(rng.choice([*FREIGHT, *FREIGHT, *PASSENGER, "ER2"]))
    if name == "ER2":
        return train_from_document({"locomotive": name})
    if name in PASSENGER:
        return train_from_document(
            {"locomotive": name, "wagons": [{"type": "coach", "count": int(rng.integers(8, 19))}]}
        )
    wagons = [{"type": str(rng.choice(["gondola", "tank"])), "mass_t": float(rng.choice([60, 80, 90]))}]
    mass_t = float(round(rng.uniform(0.35, 1) * FREIGHT[name], -1))
    return train_from_document({"locomotive": name, "consist_mass_t": mass_t, "wagons": wagons})


def ptr_line(rng, longest_m=30000):
    length = float(rng.integers(50, longest_m // 100) * 100)

    def steps(mean_m, draw):
        starts = np.unique(np.r_[0, rng.uniform(0, length - 300, int(length / mean_m)).round(-2)])
        return Steps(starts, draw(len(starts)))

    stops = [float(round(rng.uniform(0.35, 0.65) * length, -2))] if length > 9000 and rng.random() < 0.4 else []
    neutral = float(round(rng.uniform(0.25, 0.75) * length, -2))
    clear = min(abs(np.r_[0, stops, length] - neutral)) > 2500 and rng.random() < 0.3
    return Line(
        "drawn",
        length,
        gradient=steps(1500, lambda n: rng.normal(0, 0.004, n).clip(-0.011, 0.008).round(4)),
        curvature=steps(2500, lambda n: rng.choice([0, 0, 1 / 1200, 1 / 650], n)),
        limit=steps(6000, lambda n: rng.choice([40, 60, 70, 80, 80, 100], n) / 3.6),
        stations=(Station("A", 0.0, 0.0), *(Station("B", x, 120.0) for x in stops), Station("C", length, 0.0)),
        marks=(Mark("neutral", neutral, neutral + 150),) if clear else (),
    )


def ptr_run(seed):
    """A line, a train and a supplement in percent."""
    rng = np.random.default_rng(seed)
    return ptr_line(rng), ptr_train(rng), float(rng.choice([4, 7, 7, 12, 20]))


def warned_descent(seed):
    """A warning of 15 or 25 km/h on a descent of up to 12 ‰, and a train to meet it."""
    rng = np.random.default_rng(seed)
    fall, start = rng.uniform(0.002, 0.012), float(round(rng.uniform(3000, 4500), -2))
    line = Line(
        "descent",
        9000.0,
        gradient=Steps(np.array([0.0, 1500.0, 7000.0]), np.array([0.0, -round(fall, 4), 0.0])),
        curvature=Steps(np.zeros(1), np.zeros(1)),
        limit=Steps(np.zeros(1), np.array([80 / 3.6])),
        stations=(Station("A", 0.0, 0.0), Station("B", 9000.0, 0.0)),
    )
    warning = Restriction(start, start + float(rng.choice([100, 300, 600])), float(rng.choice([15, 25])) / 3.6)
    return line.with_restrictions([replace(warning, temporary=False)]), ptr_train(rng)
