"""Cards made up without the planner, to try the outputs on shapes that are hard to draw. Not physical."""

import random
from dataclasses import replace

import numpy as np

from coastpoint.planner.card import Balance, Card, Passing, RestrictionCost, Route, Segment, Summary, Trace

LONG_NAMES = (
    "Екатеринбург-Сортировочный (парк отправления)",
    "Остановочный пункт 1243 километр имени Героев-Железнодорожников",
    "Івано-Франківськ-Вантажний",
    "Щучье-Озеро",
)


def made_card(moves, *, stations=None, mass_t=3150, limits=((0, 80),), grade_every_m=1300, chainage=None, marks=()):
    """`moves` are (length in m, regime, km/h at its end, other fields of the segment). A stop lasts 30 s."""
    x, t, v, segments, stops = [0.0], [0.0], [0.0], [], {}
    for length_m, regime, to_kmh, fields in moves:
        if v[-1] == 0 and x[-1] > 0:
            stops[x[-1]] = t[-1]
            x, t, v = [*x, x[-1]], [*t, t[-1] + 30], [*v, 0.0]
        x0, t0, v0 = x[-1], t[-1], v[-1]
        for share in np.linspace(0, 1, int(length_m // 25) + 2)[1:].tolist():
            speed = (v0**2 * (1 - share) + to_kmh**2 * share) ** 0.5
            t.append(t[-1] + 7.2 * (x0 + share * length_m - x[-1]) / (speed + v[-1]))
            x.append(x0 + share * length_m)
            v.append(speed)
        segments.append(Segment(x0, x[-1], regime, v0, float(to_kmh), t0, t[-1], **fields))
    length_m, dice = x[-1], random.Random(1)
    passings = []
    for name, at_m in stations or (("A", 0), ("B", length_m / 2), ("C", length_m)):
        arrival_s = stops.get(at_m, float(np.interp(at_m, x, t)))
        stopping = at_m in stops or at_m in (0, length_m)
        passings.append(Passing(name, float(at_m), arrival_s, arrival_s + 30 * (at_m in stops), stopping))
    rise = (60 + 45 * np.sin(np.array(x) / 4000 - 1.5) * mass_t / 8000).tolist()
    used = length_m * mass_t * 160 / 1e7
    summary = Summary(
        t[-1], t[-1], t[-1] / 1.07, length_m, mass_t, 160.0, sum(not s.leads_on for s in segments), energy_kwh=used,
        peak_temperature_rise_c=max(rise), temperature_limit_c=130.0, steady_kwh=used / 0.9, saving_percent=10.0,
        fastest_kwh=used * 1.2,
    )  # fmt: skip
    starts = np.arange(0, length_m, grade_every_m).tolist()
    grades = [(at + dice.uniform(0, 0.8) * grade_every_m * (at > 0), round(dice.uniform(-12, 12), 1)) for at in starts]
    radii = [(at, dice.choice([0, 0, 350, 640, 1200, 4000])) for at in np.arange(0, length_m, 450.0).tolist()]
    chainage = list(chainage or [(0.0, 0.0, 1e-3)])
    route = Route("test line", 635.0, [(float(a), float(b)) for a, b in limits], grades, radii, list(marks), chainage)
    trace = Trace(x, t, v, [used * at / length_m for at in x], rise)
    return Card("VL10", summary, segments, trace, passings, route, Balance(*[1.0] * 10))


def notch(name, length_m, to_kmh, **fields):
    return length_m, "traction", to_kmh, {"notch": name, "motor_current_a": (402.0, 548.0), **fields}


def start(to_kmh=70):
    return [notch("start", 500, 46, leads_on=True), notch("P", 150, 52, leads_on=True), notch("P-WF3", 1850, to_kmh)]


STOP = (800, "air_brake", 0, {"purpose": "stop"})


def short(**options):
    moves = [*start(), notch("P-WF2", 5000, 55), (4000, "coast", 76, {}), (1500, "hold", 76, {"held_by": "air_brake"})]
    return made_card([*moves, notch("P", 2000, 70), (3700, "coast", 55, {}), STOP], **options)


def metro():
    moves, stations, limits, at_m = [], [(LONG_NAMES[0], 0)], [], 0
    for index in range(13):
        coast_m = 300 + 170 * (index % 5)
        moves += [
            (220, "traction", 62, {}),
            (130, "traction", 70, {"effort_percent": 60.0, "motor_current_a": (300.0, 350.0)}),
            (250, "hold", 70, {"held_by": "power"}),
            (coast_m, "coast", 55, {}),
            (60, "electric_brake", 45, {}),
            (110, "air_brake", 0, {"purpose": "stop"}),
        ]
        limits += [(at_m, 55), (at_m + 130, 80), (at_m + 700 + coast_m, 55)]
        at_m += 770 + coast_m
        stations.append((f"{LONG_NAMES[index % 4]} {index}", at_m))
    return made_card(moves, stations=stations, limits=limits, grade_every_m=300, mass_t=280)


def sawtooth():
    cycle = [(420, "coast", 79, {}), (230, "air_brake", 58, {})]
    return made_card([*start(60), *cycle * 23, (300, "coast", 66, {}), STOP], mass_t=4000)


def long_line(mass_t=6300, blocks=12):
    """About 200 km with falling chainage, a jump in it, every kind of mark, restrictions and a timetable."""
    shift = mass_t // 10
    block = [
        notch("СП-ОП2", 5000 + shift, 74),
        (3000 - shift, "coast", 66, {}),
        (350, "air_brake", 52, {"purpose": "brake_test"}),
        (400, "coast", 50, {"purpose": "neutral"}),
        (4000, "traction", 60 + shift / 60, {"effort_percent": 70.0, "motor_current_a": (400.0, 450.0)}),
        (3650, "electric_brake", 58, {}),
    ]
    moves = [*start(), *block * blocks, STOP]
    length_m = sum(move[0] for move in moves)
    stations = [(LONG_NAMES[i % 4], at) for i, at in enumerate([*range(0, length_m - 2000, 11_500), length_m])]
    limits, marks = [], [("banker", 2000.0, 31_000.0), ("tunnel", 12_000.0, 14_500.0), ("restriction", 400.0, 600.0)]
    for at in range(2500, length_m - 9000, 16_400):
        limits += [(at, 80), (at + 8400, 60), (at + 8600, 55), (at + 8700, 75)]
        marks += [("brake_test", at + 8000.0, at + 8000.0), ("neutral", at + 8400.0, at + 8700.0)]
        marks += [("no_change", at + 2000.0, at + 2000.0), ("no_change", at + 2900.0, at + 3600.0)]
    card = made_card(
        moves, stations=stations, mass_t=mass_t, limits=[(0, 70), (400, 50), (600, 70), *limits], marks=marks,
        chainage=[(0.0, 2149.5, -1e-3), (30_300.0, 88.0, 1e-3 / 1.013)],
    )  # fmt: skip
    notes = ["The notch curves of this locomotive are estimates. " * 3]
    return replace(
        card, restrictions=[RestrictionCost(400.0, 600.0, 50.0, 14.2, 6.31)], start_clock_s=85_000.0, notes=notes
    )
