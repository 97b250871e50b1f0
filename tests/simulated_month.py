"""A month of trips by drivers of known skill, with wind, masses, signals and restrictions left to chance.

A driver follows the card for his mass and restrictions by position.
His carelessness, from 0 to 1, is all that sets him apart: it makes
him shut off late and brake for nothing. The train is the simulated one of the advice, which uses no solver.
"""

import math
from bisect import bisect_right
from dataclasses import replace
from functools import cache
from itertools import starmap

import numpy as np
from advised_trips import TEXTBOOK_LINE, TEXTBOOK_TRAIN

from coastpoint.models.readers import read_train, revised
from coastpoint.planner import plan
from coastpoint.planner.advice.plant import Controls, Plant, real_train
from coastpoint.routes.line import Restriction
from coastpoint.routes.readers import read_line

COAST, BRAKE = Controls("coast"), Controls("air_brake", step=2)
HEADER = "log,date,driver,locomotive,mass_t,restrictions,advised,shift,energy_kwh"


@cache
def card_for(mass_t, slow):
    line = read_line(TEXTBOOK_LINE).with_restrictions(Restriction(*each) for each in slow)
    train = revised(read_train(TEXTBOOK_TRAIN), mass_t=mass_t)
    return line, train, plan(line, train, supplement_percent=10)


def carelessness(driver, drivers):
    """Drivers come in pairs of equal skill."""
    return (driver // 2) / max((drivers - 1) // 2, 1)


def drive(seed, careless):
    """The log's text, the consist's mass, any restriction, and the meter's advance."""
    rng = np.random.default_rng(seed)
    mass_t = int(rng.choice([2700, 2950, 3150, 3400]))
    slow = ((x := float(rng.choice([9500, 10500, 15500])), x + 300, 50 / 3.6),) * int(rng.random() < 0.25)
    line, train, card = card_for(mass_t, slow)
    card_m, card_kmh = np.array(card.trace.position_m), np.array(card.trace.speed_kmh)
    plant = Plant(line, replace(real_train(train, rng.uniform(0.97, 1.03), rng.uniform(0.8, 1.3)), makeup=None))
    yellow_m = rng.uniform(11000, 16000) if rng.random() < 0.3 else np.inf
    lapse_m, drop = rng.uniform(2500, 9000), careless * rng.uniform(9, 15) / 3.6
    late_m, starts = careless * rng.uniform(300, 900), [segment.from_m for segment in card.segments]
    limits = line.limit_for()
    zones = [
        *zip(
            limits.starts.tolist(),
            [*(limits.starts[1:] + train.length_m).tolist(), np.inf],
            limits.values.tolist(),
            strict=True,
        )
    ]
    zones += [(yellow_m, yellow_m + 300, 30 / 3.6), (line.length_m - 3, np.inf, 0.5)]
    rows, down_to, rested = ["time_s,position_m,speed_kmh,energy_kwh,signal"], np.inf, True
    while plant.speed_m_s > 0 or plant.position_m < line.length_m - 50:
        x, v = plant.position_m, plant.speed_m_s
        if plant.time_s % 1 == 0:
            aspect = "yellow" if yellow_m - 1500 < x < yellow_m + 300 else "green"
            rows.append(
                f"{plant.time_s:.0f},{x:.1f},"
                f"{max(3.6 * v + rng.normal(0, 0.2) * (v > 0), 0):.2f},{plant.used:.2f},{aspect}"
            )
        slowing = 0.93 * plant.service_m_s2()
        safe = min(
            math.sqrt((top - 0.5) ** 2 + 2 * slowing * max(start - x - v, 0)) for start, end, top in zones if x < end
        )
        if x > lapse_m:
            lapse_m, down_to = np.inf, v - drop
        down_to = down_to if v > down_to else np.inf
        wished = [card.segments[max(bisect_right(starts, at) - 1, 0)] for at in (x, x - late_m)]
        notch = next((segment.notch for segment in wished if segment.regime == "traction"), None)
        usable = notch and any(n.name == notch and n.speed_m_s[0] <= v <= n.speed_m_s[-1] for n in train.notches)
        behind = v < 0.72 * np.interp(x, card_m, card_kmh) / 3.6 + 0.1 * (x < 1)
        rested = v < safe - (1.0 if plant.controls.regime == "traction" else 3.0) or (rested and v < 1)
        if v > safe or down_to < np.inf:
            plant.set(BRAKE)
        elif rested and (notch or behind):
            plant.set(Controls("traction", notch if usable else plant.strongest_notch()))
        else:
            plant.set(COAST)
        plant.step(0.5)
    rows.append(f"{plant.time_s + 1:.0f},{plant.position_m:.1f},0,{plant.used:.2f},green")
    return "\n".join(rows), mass_t, slow, round(plant.used, 2)


def write_month(folder, drivers, trips_each, first_seed=0, starmap=starmap):
    """Returns the trip list's path and the sum of its meters."""
    listed, total = [HEADER], 0.0
    asked = [(first_seed + number, carelessness(number % drivers, drivers)) for number in range(drivers * trips_each)]
    for number, (log, mass_t, slow, used) in enumerate(starmap(drive, asked)):
        driver, name = number % drivers, f"trip{first_seed + number}"
        (folder / f"{name}.csv").write_text(log)
        for start, end, speed in slow:
            (folder / f"{name}-slow.csv").write_text(f"from_m,to_m,speed_limit_kmh\n{start},{end},{3.6 * speed:.0f}\n")
        day, advised = 1 + 30 * number // (drivers * trips_each), "yes" if number // drivers % 2 else "no"
        cells = f"D{driver + 1:02},VL10-{number % 7 + 1},{mass_t},{f'{name}-slow.csv' * bool(slow)},{advised}"
        listed.append(f"{name}.csv,2026-11-{day:02},{cells},{'night' if number % 3 else 'day'},{used}")
        total += used
    (folder / "month.csv").write_text("\n".join(listed) + "\n")
    return folder / "month.csv", total
