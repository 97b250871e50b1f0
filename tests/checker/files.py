"""The explicit line and train formats, and TTOBench's. SI units, but a rate is in kWh or kg a second."""

import csv
import json
import math
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

G = 9.81
CURVE_M = 0.7  # over the radius, this is the gradient that a curve is worth


@dataclass
class Line:
    length_m: float
    slope_from_m: np.ndarray
    slopes: np.ndarray  # rise over run, curves included
    limit_from_m: np.ndarray
    limits: np.ndarray
    stops: dict  # the dwell at each place on the way

    def height_m(self, x):
        """The first slope continues behind the start."""
        edges = np.r_[self.slope_from_m, self.length_m]
        heights = np.r_[0, np.cumsum(np.diff(edges) * self.slopes)]
        return np.interp(x, edges, heights) + np.minimum(x, 0) * self.slopes[0]

    def slope_under(self, head_m, train_m):
        span = max(train_m, 1e-3)
        return (self.height_m(head_m) - self.height_m(head_m - span)) / span


@dataclass
class Notch:
    running: bool
    speed: np.ndarray
    effort: np.ndarray
    rate: np.ndarray
    current: np.ndarray


@dataclass
class Train:
    mass: float
    inertia: float
    top_speed: float
    davis: dict  # N from powers of m/s, by whether the motors work
    air_brake: float
    length: float = 0.0
    engine_mass: float = 0.0
    max_deceleration: float = math.inf
    notches: dict = field(default_factory=dict)
    traction: tuple = (0.0, 0.0)  # a stepless train's greatest force and power
    electric_brake: tuple = (0.0, 0.0)
    efficiency: float = 1.0
    recovered: float = 0.0
    key: str = "energy_kwh"
    auxiliary_rate: float = 0.0
    idle_rate: float = 0.0
    heating: dict | None = None

    def drag(self, v, powered):
        a, b, c = self.davis[powered]
        return a + v * (b + v * c)

    def full_effort(self, v):
        return _under(v, *self.traction)

    def full_electric_brake(self, v):
        return _under(v, *self.electric_brake)


def _under(v, force, power):
    return power / np.maximum(v, power / force) if force else 0.0 * v


def read_line(path):
    text = Path(path).read_text("utf-8")
    return _track(json.loads(text)) if str(path).endswith(".json") else _table(list(csv.DictReader(text.splitlines())))


def _table(rows):
    def column(name):
        return np.array([float(row.get(name) or 0) for row in rows[:-1]])

    places = column("position_m")
    curves = [CURVE_M / abs(radius) if radius else 0 for radius in column("curve_radius_m")]
    stops = {float(row["position_m"]): float(row["dwell_s"]) for row in rows[1:-1] if row.get("dwell_s")}
    slopes = column("gradient_permille") / 1000 + curves
    return Line(float(rows[-1]["position_m"]), places, slopes, places, column("speed_limit_kmh") / 3.6, stops)


def _track(document):
    def steps(name):
        return {float(row[0]): [float(cell) for cell in row[1:]] for row in document.get(name, {}).get("values", [])}

    gradients, radii, limits = steps("gradients"), steps("curvatures"), steps("speed limits")
    places, slopes, gradient, ends = sorted({0.0, *gradients, *radii}), [], [0.0], [math.inf] * 2
    for place in places:
        gradient, ends = gradients.get(place, gradient), radii.get(place, ends)
        slopes.append(gradient[0] / 1000 + CURVE_M * _mean_size(1 / ends[0], 1 / ends[1]))
    _, *between, end = document["stops"]["values"]
    speeds = np.array([kmh / 3.6 for (kmh,) in limits.values()])
    return Line(end, np.array(places), np.array(slopes), np.array([*limits]), speeds, dict.fromkeys(between, 0.0))


def _mean_size(a, b):
    """Of a curvature that goes evenly from a to b, perhaps through straight."""
    return abs(a + b) / 2 if a * b >= 0 else (a * a + b * b) / (2 * abs(a - b))


def read_train(path):
    text = Path(path).read_text("utf-8")
    return _unit(json.loads(text)) if str(path).endswith(".json") else _hauled(tomllib.loads(text))


TO_SI = {"kg": 1, "kN": 1e3, "kW": 1e3, "%": 0.01, "km/h": 1 / 3.6, "m/s^2": 1}
TO_SI |= {"kN/(km/h)": 1e3 * 3.6, "kN/(km/h)^2": 1e3 * 3.6**2}


def _unit(document):
    def si(name):
        return document[name]["value"] * TO_SI[document[name]["unit"]]

    davis = [si(f"rolling resistance r{power}") for power in range(3)]
    return Train(
        mass=si("mass"),
        inertia=si("mass") * (1 + si("rho")),
        top_speed=si("max speed"),
        davis={True: davis, False: davis},
        air_brake=si("max pn braking force"),
        max_deceleration=si("max deceleration"),
        traction=(si("max traction force"), si("max traction power")),
        electric_brake=(si("max reg braking force"), si("max reg braking power")),
        efficiency=si("efficiency traction"),
        recovered=si("efficiency reg brake"),
    )


def _hauled(document):
    engine = document["locomotive"]
    wagons = [group for group in document["wagons"] for _ in range(group["count"])]
    tonnes = engine["mass_t"] + sum(wagon["mass_t"] for wagon in wagons)
    inertia = 1e3 * tonnes * document["rotating_mass_factor"]

    def davis(own):
        parts = [(engine["mass_t"], engine[own]), *((w["mass_t"], w["resistance_n_per_kn"]) for w in wagons)]
        return [sum(G * mass * terms[power] for mass, terms in parts) * 3.6**power for power in range(3)]

    def notch(table):
        kmh = np.array(table["speed_kmh"], float)
        hourly, amperes = table.get("power_kw", table.get("fuel_kg_h")), table.get("motor_current_a", 0 * kmh)
        effort = 1e3 * np.array(table["effort_kn"])
        return Notch(table.get("running", True), kmh / 3.6, effort, np.array(hourly) / 3600, np.array(amperes))

    return Train(
        mass=1e3 * tonnes,
        inertia=inertia,
        top_speed=engine["max_speed_kmh"] / 3.6,
        davis={True: davis("resistance_n_per_kn"), False: davis("coasting_resistance_n_per_kn")},
        air_brake=inertia * document["brakes"]["service_deceleration_m_s2"],
        length=engine["length_m"] + sum(wagon["length_m"] for wagon in wagons),
        engine_mass=1e3 * engine["mass_t"],
        notches={table["name"]: notch(table) for table in engine["notches"]},
        key="fuel_kg" if "idle_fuel_kg_h" in engine else "energy_kwh",
        auxiliary_rate=engine.get("auxiliary_kw", 0) / 3600,
        idle_rate=engine.get("idle_fuel_kg_h", 0) / 3600,
        heating=engine.get("heating"),
    )
