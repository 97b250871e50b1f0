"""Seeded random lines and trains, written in the explicit formats."""

import json
import re
from pathlib import Path

import numpy as np

VL10 = (Path(__file__).resolve().parents[1] / "planner" / "examples" / "vl10-3150t.toml").read_text(encoding="utf-8")


def write_line(path, rows):
    """Rows of (position_m, gradient_permille, speed_limit_kmh[, curve_radius_m, station, dwell_s])."""
    body = "".join(",".join(str(cell) for cell in (*row, "", "", "")[:6]) + "\n" for row in rows)
    path.write_text("position_m,gradient_permille,speed_limit_kmh,curve_radius_m,station,dwell_s\n" + body, "utf-8")
    return path


def write_vl10(path, wagons=37, deceleration=0.2, initial_rise=15):
    text = VL10.replace("count = 37", f"count = {wagons}").replace(
        "initial_rise_c = 15", f"initial_rise_c = {initial_rise}"
    )
    path.write_text(re.sub(r"(service_deceleration_m_s2 = )0.2", rf"\g<1>{deceleration}", text), "utf-8")
    return path


def write_diesel(path, wagons=40, notches=8, power_kw=3300.0, deceleration=0.25):
    speeds = np.array([0, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100.0])
    text = (
        f'name = "Diesel"\nrotating_mass_factor = 1.06\n[brakes]\nservice_deceleration_m_s2 = {deceleration}\n'
        f"[[wagons]]\ncount = {wagons}\nmass_t = 80\nlength_m = 14\nresistance_n_per_kn = [0.85, 0.005, 0.000125]\n"
        '[locomotive]\nname = "D"\nmass_t = 276\nlength_m = 36\nmax_speed_kmh = 100\nidle_fuel_kg_h = 30\n'
        "resistance_n_per_kn = [1.9, 0.01, 0.0003]\ncoasting_resistance_n_per_kn = [2.4, 0.011, 0.00035]\n"
    )
    for notch in range(1, notches + 1):
        share = notch / notches
        effort = np.minimum(
            3.6 * power_kw * share / np.maximum(speeds, 1), (800 - 9 * np.minimum(speeds, 30)) * share**0.5
        )
        fuel = 30 + power_kw * share * (0.25 + 0.12 * (share - 0.7) ** 2)
        text += (
            f'[[locomotive.notches]]\nname = "{notch}"\nspeed_kmh = {speeds.tolist()}\n'
            f"effort_kn = {effort.round(1).tolist()}\nfuel_kg_h = {[round(fuel, 1)] * len(speeds)}\n"
        )
    path.write_text(text, "utf-8")
    return path


def write_unit(path, mass_t=300.0, power_kw=2400.0, force_kn=220.0, regeneration=70.0, deceleration=0.7):
    """A stepless multiple unit, in TTOBench's format."""
    values = {
        "mass": ("kg", mass_t * 1e3),
        "rho": ("%", 7.0),
        "max traction power": ("kW", power_kw),
        "max reg braking power": ("kW", power_kw),
        "max traction force": ("kN", force_kn),
        "max reg braking force": ("kN", 0.6 * force_kn),
        "max pn braking force": ("kN", 0.8 * mass_t),
        "max deceleration": ("m/s^2", deceleration),
        "max speed": ("km/h", 160),
        "rolling resistance r0": ("kN", 0.013 * mass_t),
        "rolling resistance r1": ("kN/(km/h)", 6e-5 * mass_t),
        "rolling resistance r2": ("kN/(km/h)^2", 7e-4),
        "efficiency traction": ("%", 86.0),
        "efficiency reg brake": ("%", regeneration),
    }
    document = {"metadata": {"id": "unit"}} | {key: {"unit": u, "value": v} for key, (u, v) in values.items()}
    path.write_text(json.dumps(document), "utf-8")
    return path


def random_run(seed, folder, longest_km=40):
    """The paths of a line and a train: by turns a notched electric, a diesel and a stepless unit."""
    rng = np.random.default_rng(seed)
    kind = seed % 3
    length = round(rng.uniform(2, longest_km) * 1000)
    steepness, spacing = rng.choice([2, 5, 8]) * (2 if kind == 2 else 1), rng.choice([300, 1200, 3000])
    limits = [40, 60, 80, 100, 120, 140, 160] if kind == 2 else [25, 40, 60, 70, 80, 80, 90]
    rows, x, limit = [], 0, rng.choice(limits[2:])
    while x < length - 200:
        limit = rng.choice(limits) if rng.random() < spacing / 7000 else limit
        stop = x > 0 and rng.random() < spacing / 18000
        grade = round(float(np.clip(rng.normal(0, steepness * 0.7), -1.8 * steepness, 1.5 * steepness)), 1)
        radius = rng.choice([400, 800, 2000]) if rng.random() < 0.2 else ""
        rows.append((x, grade, limit, radius, *((f"S{len(rows)}", rng.choice([0, 30, 120])) if stop else ())))
        x += round(spacing * rng.uniform(0.3, 1.7))
    line = write_line(folder / f"line{seed}.csv", [*rows, (length, 0, limit)])
    wagons, deceleration = int(rng.integers(5, 60)), round(rng.uniform(0.15, 0.45), 2)
    if kind == 0:
        return line, write_vl10(folder / f"train{seed}.toml", wagons, deceleration, int(rng.choice([15, 15, 100])))
    if kind == 1:
        return line, write_diesel(folder / f"train{seed}.toml", wagons, int(rng.choice([8, 15])), 3300, deceleration)
    mass = round(rng.uniform(80, 600))
    figures = mass * rng.uniform(4, 14), mass * rng.uniform(0.4, 1.0), rng.choice([0, 60, 80]), rng.uniform(0.5, 1.0)
    return line, write_unit(folder / f"train{seed}.json", mass, *(round(float(f), 2) for f in figures))
