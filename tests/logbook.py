"""Trip logs made by the product's simulator, as a recorder would have written them."""

import csv
import io
from dataclasses import dataclass, replace

import numpy as np

from coastpoint.common.files import Source
from coastpoint.models.readers import train_from_document
from coastpoint.planner import plan
from coastpoint.planner.trips.accounts import trip_figures
from coastpoint.planner.trips.driven import Recording
from coastpoint.planner.trips.jobs import Job, Loader
from coastpoint.planner.trips.norms import Accounting, billed
from coastpoint.routes.line import Line, Station, Steps
from coastpoint.solvers.formulation import layout
from coastpoint.solvers.formulation.pose import pose
from coastpoint.solvers.formulation.sequence import Sequence
from coastpoint.solvers.simulation.simulator import simulate

UNIT = {
    "name": "Stepless unit",
    "rotating_mass_factor": 1.06,
    "brakes": {"service_deceleration_m_s2": 0.5},
    "locomotive": {
        "name": "Unit",
        "mass_t": 90,
        "length_m": 20,
        "max_speed_kmh": 140,
        "stepless": True,
        "auxiliary_kw": 60,
        "resistance_n_per_kn": [1.9, 0.01, 0.0003],
        "coasting_resistance_n_per_kn": [1.9, 0.01, 0.0003],
        "notches": [
            {"speed_kmh": [0, 60, 80, 100, 120, 140], "effort_kn": [240, 240, 180, 144, 120, 103], "efficiency": 0.86}
        ],
    },
    "wagons": [{"count": 8, "mass_t": 55, "length_m": 25, "resistance_n_per_kn": [1.3, 0.012, 0.0002]}],
}


def stepless_train(**keys):
    return train_from_document(UNIT | keys)


def made_line(length_m, grades=((0, 0),), limit_kmh=120, stations=()):
    """`grades` are (position, per mille)."""
    starts, values = np.array(grades, float).T
    ends = (Station("West", 0.0), *stations, Station("East", float(length_m)))
    flat, limit = (Steps(np.zeros(1), np.array([value])) for value in (0.0, limit_kmh / 3.6))
    return Line("made", float(length_m), Steps(starts, values / 1000), flat, limit, ends)


@dataclass(frozen=True)
class Run:
    """The truth about a trip. `notch[i]` holds from sample i to the next."""

    time_s: np.ndarray
    position_m: np.ndarray
    speed_kmh: np.ndarray
    used: np.ndarray
    notch: np.ndarray

    @classmethod
    def of(cls, card):
        trace = card.trace
        time = np.array(trace.time_s)
        middle = np.r_[(time[1:] + time[:-1]) / 2, np.inf]
        notch = np.full(time.size, "", object)
        for segment in card.segments:
            notch[(middle > segment.from_s) & (middle < segment.to_s)] = segment.notch or ""
        return cls(time, np.array(trace.position_m), np.array(trace.speed_kmh), np.array(trace.used), notch)

    def until(self, position_m):
        count = np.searchsorted(self.position_m, position_m) + 1
        return Run(*(values[:count] for values in vars(self).values()))

    def then(self, other):
        return Run(
            np.r_[self.time_s[:-1], self.time_s[-1] + other.time_s],
            np.r_[self.position_m[:-1], self.position_m[-1] + other.position_m],
            np.r_[self.speed_kmh[:-1], other.speed_kmh],
            np.r_[self.used[:-1], self.used[-1] + other.used],
            np.r_[self.notch[:-1], other.notch],
        )

    def columns(self, *names, step_s=1.0, noise_kmh=0.3, seed=1):
        """Time and speed, and any of position_m, notch, energy_kwh, fuel_kg, line_voltage_v and line_current_a."""
        rng = np.random.default_rng(seed)
        time = np.arange(0, self.time_s[-1] + step_s, step_s)

        def at(values, shift=0.0):
            return np.interp(time + shift, self.time_s, values)

        voltage = 3000 + 150 * np.sin(time / 90)
        every = {
            "time_s": time,
            "speed_kmh": np.maximum(at(self.speed_kmh) + rng.normal(0, noise_kmh, time.size), 0),
            "position_m": at(self.position_m),
            "notch": self.notch[np.searchsorted(self.time_s, time, "right") - 1],
            "energy_kwh": 52_000 + at(self.used),
            "fuel_kg": at(self.used),
            "line_voltage_v": voltage,
            "line_current_a": (at(self.used, 0.05) - at(self.used, -0.05)) * 3.6e7 / voltage,
        }
        return {name: every[name] for name in ("time_s", "speed_kmh", *names)}

    def log(self, *names, **options):
        return as_source(self.columns(*names, **options))


def as_source(columns, name="trip.csv"):
    text = io.StringIO()
    cells = [
        [
            value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.7f}".rstrip("0") + "0"
            for value in c
        ]
        for c in columns.values()
    ]
    csv.writer(text).writerows([list(columns), *zip(*cells, strict=True)])
    return Source(name, text.getvalue().encode())


def driven_trip(line, train, log, recording=None):
    return Loader().driven(Job(line, train, log, recording=recording or Recording()))


def figures(line, train, log, recording=None):
    """A trip's figures, with no card planned."""
    return billed(trip_figures(driven_trip(line, train, log, recording), "trip"), Accounting())


def with_needless_braking(line, train, run, at_m, drop_kmh, supplement_percent=7):
    """The run up to a place, a full service braking there, and the best card for the rest.

    The train must stand on one grade there, since the line behind is cut off.
    """
    before = run.until(at_m)
    from_m, speed = before.position_m[-1], before.speed_kmh[-1] / 3.6
    problem = pose(line.stretch(from_m, line.length_m), train, min_time_s=20.0, start_m_s=speed)
    samples = simulate(problem, Sequence(np.array([layout.AIR]), np.array([0.0, 2000.0])))
    samples = samples[samples.e > (speed - drop_kmh / 3.6) ** 2 / 2]
    used = samples.cost * problem.cost_unit + (train.auxiliary_rate + train.idle_rate) * samples.time
    used = used / train.energy.per_unit
    braking = Run(samples.time, samples.x, np.sqrt(2 * samples.e) * 3.6, used, np.full(len(samples), "", object))
    rest = line.stretch(from_m + samples.x[-1], line.length_m)
    warm = replace(train, heating=None)
    card = plan(rest, warm, start_kmh=float(braking.speed_kmh[-1]), supplement_percent=supplement_percent)
    return before.then(braking).then(Run.of(card))
