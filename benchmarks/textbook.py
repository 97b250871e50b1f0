"""The textbook's three worked runs, driven as it drives them, through the product's simulator.

Each is driven twice: with the case's own tables written out as a train file, and with the library's locomotive.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from coastpoint.common.units import KMH, PERMILLE, G
from coastpoint.models.readers import train_from_document
from coastpoint.models.train import Train
from coastpoint.routes.line import Line, Steps
from coastpoint.solvers.formulation.layout import AIR, COAST, FIRST_NOTCH
from coastpoint.solvers.formulation.pose import pose
from coastpoint.solvers.formulation.problem import Problem
from coastpoint.solvers.formulation.sequence import Sequence
from coastpoint.solvers.simulation.simulator import simulate

CASES = Path(__file__).resolve().parents[1] / "tests" / "cases"
RUNS = ("run-dc", "run-ac", "run-diesel")
# The notches that the textbook uses, each from the speed at which it takes it.
LADDERS = {
    "VL10": {"start": 0, "P": 46.7, "P-WF1": 48.5, "P-WF2": 52, "P-WF3": 56},
    "VL80S": {"start": 0, "33": 49.5, "33-WF1": 51.5, "33-WF2": 54.5},
    "2TE10V": {"15": 0},
}


@dataclass(frozen=True)
class Result:
    time_min: float
    used: float  # kWh with auxiliaries, or kg
    peak_rise_c: float
    braking_from_m: float


def line_of(inputs: dict[str, Any]) -> Line:
    line, flat = inputs["line"], np.zeros(1)
    starts, grades = np.array([(e["start_m"], e["grade_permille"]) for e in line["elements"]], float).T
    limit = Steps(flat, flat + line["speed_limit_kmh"] * KMH)
    return Line("textbook", float(line["length_m"]), Steps(starts, grades * PERMILLE), Steps(flat, flat), limit)


def _train(inputs: dict[str, Any], locomotive: dict[str, Any], **keys: Any) -> Train:
    """The textbook's train is a point, and its brake acts at once."""
    consist = inputs["consist"]
    wagons = [
        {"axles": w["axles"], "mass_t": w["wagon_mass_t"], "share_percent": 100 * w["mass_share"], "length_m": 0}
        for w in consist["wagons"]
    ]
    document = {
        "rules": "ptr",
        "rotating_mass_factor": G * PERMILLE * 12960 / inputs["model"]["zeta_kmh2_per_N_per_kN"],
        "consist_mass_t": consist["mass_t"],
        "wagons": wagons,
        "brakes": {"braking_ratio": consist["brake"]["braking_ratio"], "preparation_s": 0},
        "locomotive": locomotive | {"length_m": 0},
    }
    return train_from_document(document | keys)


def case_train(inputs: dict[str, Any]) -> Train:
    """Full power is one notch."""
    given = inputs["locomotive"]
    curve = given["full_power_curves"][inputs["driving"]["full_power_curve"]]
    locomotive = {"name": given["series"], "mass_t": given["mass_t"], "max_speed_kmh": given["max_speed_kmh"]}
    notch = {"name": "full", "speed_kmh": curve["speed_kmh"], "effort_kn": curve["effort_kN"]}
    if fuel := given.get("fuel"):
        steps = np.array(fuel["full_power_speed_kmh"]) - [0, 0.01, 0, 0.01, 0, 0]
        speeds = np.union1d(curve["speed_kmh"], steps)
        notch["effort_kn"] = list(np.interp(speeds, curve["speed_kmh"], curve["effort_kN"]))
        notch |= {
            "speed_kmh": list(speeds),
            "fuel_kg_h": list(60 * np.interp(speeds, steps, fuel["full_power_kg_per_min"])),
        }
        locomotive["idle_fuel_kg_h"] = 60 * fuel["idle_kg_per_min"]
    else:
        thermal = given["thermal"]
        notch["power_kw"] = [given["line_voltage_V"] * amperes / 1000 for amperes in curve["line_current_A"]]
        notch["motor_current_a"] = curve["motor_current_A"]
        locomotive["auxiliary_kw"] = 60 * given["auxiliaries_kWh_per_min"]
        locomotive["heating"] = {
            "time_constant_min": thermal["time_constant_min"],
            "limit_c": thermal["allowed_rise_C"],
            "current_a": thermal["motor_current_A"],
            "steady_rise_c": thermal["steady_rise_C"],
        }
    return _train(inputs, locomotive | {"notches": [notch]})


def library_train(inputs: dict[str, Any]) -> Train:
    """The textbook takes each field step with a peak above the mean adhesion, which a card never asks for."""
    series = inputs["locomotive"]["series"]
    conditions = {} if series == "2TE10V" else {"adhesion": 1.2}
    return _train(inputs, {"class": series, "electric_brake": False}, conditions=conditions)


def _notching(problem: Problem, train: Train, until_m: float) -> tuple[list[int], list[float]]:
    """Full power: up or down a notch whenever the speed passes one of the ladder's steps."""
    names = [notch.name for notch in train.notches]
    ladder = {"full": 0} if names == ["full"] else LADDERS[train.locomotive]
    steps = np.r_[[(kmh * KMH) ** 2 / 2 for kmh in ladder.values()], np.inf]
    rungs, edges = [0], [0.0]
    while True:
        modes = [FIRST_NOTCH + names.index(list(ladder)[rung]) for rung in rungs]
        run = simulate(problem, Sequence(np.array(modes), np.array([*edges, until_m])))
        last = run[run.segment == len(rungs) - 1][1:]
        left = np.flatnonzero((last.e > steps[rungs[-1] + 1]) | (last.e < steps[rungs[-1]]))
        if len(left) == 0 or last.x[left[0]] >= until_m:
            return modes, edges
        i = left[0]
        up = bool(last.e[i] > steps[rungs[-1] + 1])
        past = (last.e[i] - steps[rungs[-1] + up]) / last.a[i]
        edges.append(max(last.x[i] - past, edges[-1] + 1.0))
        rungs.append(rungs[-1] + (1 if up else -1))


def drive(inputs: dict[str, Any], train: Train, card: list[dict[str, Any]]) -> Result:
    """The card's regimes by position, then the service brake from where it stops the train at the end."""
    line = line_of(inputs)
    problem = pose(line, train)
    modes, edges = _notching(problem, train, card[1]["from_m"])
    modes += [{"coast": COAST, "brake": AIR}[step["regime"]] for step in card[1:]]
    edges += [step["from_m"] for step in card[1:]]
    early, late = float(edges[-1]), line.length_m
    for _ in range(40):
        middle = (early + late) / 2
        run = simulate(problem, Sequence(np.array([*modes, AIR]), np.array([*edges, middle, line.length_m], float)))
        early, late = (middle, late) if run.e[-1] < 0 else (early, middle)
    run = simulate(problem, Sequence(np.array([*modes, AIR]), np.array([*edges, late, line.length_m], float)))
    used = problem.used(run.cost[-1], run.time[-1]) / train.energy.per_unit
    return Result(float(run.time[-1]) / 60, float(used), float(run.rise.max()), late)


def stated(figures: dict[str, Any]) -> Result:
    used = figures.get("total_energy_kWh") or figures["fuel_kg"]
    return Result(figures["time_min"], used, figures.get("peak_rise_C") or 0, figures.get("final_braking_from_m", 0))


def results(case: dict[str, Any]) -> dict[str, Result]:
    """The library has no mean of the saw-tooth, so it is set against the case's figures for the stepped curve."""
    inputs, recomputed = case["inputs"], case["recomputed"]
    stepped = recomputed.get("textbook_driving_on_stepped_curve", recomputed["textbook_driving"])
    return {
        "printed": stated(case["expected"]),
        "recomputed": stated(recomputed["textbook_driving"]),
        "simulator, the case's tables": drive(inputs, case_train(inputs), inputs["driving"]["card"]),
        "recomputed, stepped curve": stated(stepped),
        "simulator, the library": drive(inputs, library_train(inputs), stepped.get("card", inputs["driving"]["card"])),
    }


def main() -> None:
    print(f"{'run':12}{'':30}{'min':>8}{'kWh or kg':>11}{'peak °C':>9}")
    for name in RUNS:
        for label, result in results(json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))).items():
            rise = f"{result.peak_rise_c:.1f}" if name != "run-diesel" else ""
            print(f"{name:12}{label:30}{result.time_min:8.2f}{result.used:11.1f}{rise:>9}")


if __name__ == "__main__":
    main()
